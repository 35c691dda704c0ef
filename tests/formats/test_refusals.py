"""Bad or ambiguous input is refused with its place, its cause and the remedy."""

import io
import json
import zipfile

import pytest

import fsmp_deap as fsmp
from fsmp_deap import InputError
from fsmp_deap.formats.safe_text import Sheet, write_workbook

LONG = "job,stage,machines,low,mode,high\nx,A,1,1,2,3\nx,B,1,2,3,4\ny,A,1,4,5,6\n"
WIDE = "job,A,B\nmachines,1,1\nx,3,4\n"
FOURS = "job,A,B\nx,(15,19,3,4),(17,21,3,3)\ny,(16,18,2,1),"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "y,B,1,-1,2,3", r"row 5.*-1 is negative"),
        (LONG + "y,B,1,3,2,4", r"row 5.*descend from 3 to 2"),
        (LONG + "y,B,1,1,two,3", r"row 5.*'two' is not a number"),
        (LONG + "y,B,1,1,NaN,3", r"row 5.*finite"),
        (LONG + "y,B,1,1,2,inf", r"row 5.*finite"),
        (LONG + "y,B,1,1,2,1e999", r"row 5.*finite"),
        (LONG + "y,B,1,1,,3", r"row 5.*missing"),
        (LONG + "y,B,1,1,2,5,3", r"row 5: 7 cells"),
        (LONG + "y,B,2,1,2,3", r"row 5.*2 machines, but 1"),
        (LONG + "y,B,0,1,2,3", r"row 5.*1 or more"),
        (LONG + "x,B,1,1,2,3", r"row 5.*'x' at stage 'B' is repeated from row 3"),
        (LONG + "z,B,1,,,", r"row 5: no machine takes job 'z'"),
        (LONG + ",B,1,1,2,3", r"row 5: the job has no name"),
        (LONG + 'y,"B,1,1,2,3\nz,A,1,1,2,3\n', r"row 5: a quote"),
        ("job,stage,time\n1,A,1,5\n2,A,3,5", r"row 2: 4 cells"),
        ((LONG + "z,B,1,1,2,3\nz,A,1,1,2,3").replace("B", "X"), r"differing orders.*--stages"),
        (LONG + "y,X,1,1,2,3", r"'B', 'X' comes first.*--stages"),
        (LONG.replace("mode", "mdoe"), r"cannot tell the times.*--columns"),
        (LONG.replace("high", "hgih"), r"cannot tell the times.*--columns"),
        (LONG.replace("high", "low"), r"2 columns are headed 'low'"),
        (LONG.replace("job", "thing"), r"--columns job=thing"),
        ("job,stage,machines,a1,a2,beta1,beta2\nx,A,1,2,3,5,1", r"row 2.*below zero"),
        ("job,stage,machines,time,release\nx,A,1,2,5\nx,B,1,2,6", r"row 3.*'release'.*differs"),
        ("job,stage,time\nx,A,2\nx,B,2", r"--machines 2,2"),
        (WIDE + "y,5,NaN", r"row 4, column 'B'.*finite"),
        (WIDE + "y,5,-4", r"row 4, column 'B'.*negative"),
        (WIDE + "y,5,1O", r"row 4, column 'B'.*not a number"),
        (WIDE + "y,5,(1,2,3", r"row 4"),
        (WIDE + "y,5,(1,2,3,4,5)", r"row 4.*not 5"),
        (WIDE + "y,5,1:30", r"no unit.*row 4.*--unit"),
        (WIDE + "y,5,3/4/2006", r"row 4.*dates"),
        (WIDE + "y,5 h,6 min", r"no unit.*row 4.*--unit"),
        (WIDE + "y,5", r"row 4: 2 cells"),
        (WIDE + "y,,", r"row 4: no machine takes job 'y'"),
        (WIDE + "x,5,6", r"row 4: job 'x' is repeated from row 3"),
        (WIDE + 'y,5,"1,234"', r"row 4.*1.234 or 1234.*--decimal"),
        (WIDE + 'y,"2,5","1,234"', r"row 4.*--decimal"),
        (WIDE + 'y,"3,4,6","2,5"', r"row 4.*interval"),
        ("job;A;B\nx;1.234;2", r"row 2.*--decimal"),
        ("job,A,A\nx,1,2", r"named 'A'"),
        ("job,A,,B\nx,1,2,3", r"row 2: column 3 has numbers but no heading"),
        ("job,A low,A mode\nx,1,2", r"not a whole fuzzy time"),
        (FOURS + "(2,5,13,17)", r"row 3, column 'B'.*below zero"),
        (FOURS + "(21,25,3)", r"row 3, column 'B': 3 numbers"),
        ("job,A,B\nx,(1,2,3,4),(2,3,4,5)\ny,(3,4,5,6),(5,6,3,4)", r"row 3, column 'B'.*descend"),
        ("job,A,B\nx,(2,2,2,5),(3,3,3,4)", r"--notation lr or --notation points"),
        ("job,A,B\nx,(2,2,2,5),(3,3,3,4)\ny,(4,4,4,5),(5,6,1,1)", r"--notation"),
        ("J1 4 5\nJ2 7 8 9\nJ3 1 2 3", r"row 1: 3 cells"),
        ('""', "empty"),
        ("w,A,1,1,2,3\n" + LONG, "row 1 looks like data"),
        ("4 5 6\n7 8 9", r"ambiguous.*--layout"),
        ("2 2\n15 18\n16 19", r"square.*--layout"),
        ("3 2\n2 1\n5 6 7\n8 9", r"row 4: 2 numbers"),
        ("3 2\n2 1\n5 6 7", r"1 rows of times"),
        ("3 2\n2 1\n5 6 7\n8 9x 4", r"row 4, stage 2: '9x' is not a number"),
        ("3 2\n2 1\n5 6 7\n8 -9 4", r"row 4.*negative"),
        ("3\n2\n2 1\n15 18\n16 19", r"rows of times|--machines"),
        ("3 2\n0 5 1 8\n1 6 0 9\n0 7 1 4", r"row 3.*same route"),
        ("", "empty"),
        ("\ufeff \n\n", "empty"),
        (",,\n,,\n", "empty"),
        ("job,stage,time\n", "no rows"),
        ("Dear all,\nplease find the times attached.", "."),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
    ],
    ids=ascii,
)
def test_a_fault_is_named_with_its_file_and_row(read, caplog, text, message):
    with pytest.raises(InputError, match=rf"shop\.csv: .*(?:{message})"):
        read(text)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",A,B\nx,1,2\ny,3,4", {"machines": "1,1"}, "--layout"),
        ("job,M1,M2\nx,1,2", {"machines": 2}, "--layout machine-columns"),
        ("job,Cut,Weld,Paint\nx,1,2,3", {"machines": "2,1"}, "2 counts, but the file has 3"),
        ("job,stage,machine,time\nx,A,M1,2", {"machines": 2}, "1 machine.*2 in --machines"),
        ("job,stage,a1,a2,beta1,beta2\nx,A,2,2,2,5", {"notation": "points"}, "headings say"),
        (LONG, {"stages": "A"}, "leaves out 'B'"),
        (LONG, {"stages": "A,C"}, "unknown stage 'C'"),
        (LONG, {"columns": "job=jobb"}, "did you mean 'job'"),
        (LONG, {"columns": "jbo=job"}, "unknown column role"),
        (LONG, {"machine": 2}, "did you mean 'machines'"),
        (LONG, {"machines": "2.5"}, "whole number"),
        (LONG, {"shape": "0,1"}, "positive"),
        (LONG, {"shape": "steep"}, "0.5,2"),
        (LONG, {"layout": "tall"}, "unknown layout"),
        (LONG, {"charset": "hex"}, "unknown charset"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def document(jobs=({"name": "x", "times": [1]},), machines=1, **keys):
    return json.dumps({"stages": [{"name": "A", "machines": machines}], "jobs": jobs} | keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(format=4), "format 4.*upgrade"),
        (document(notaton="lr"), "did you mean 'notation'"),
        (document([{"times": [[15, 19, 3, 4]]}]), "job '1', stage 'A'.*descend.*\"lr\""),
        (document([{"times": [[15, 19, 3]]}], notation="lr"), "not 3 numbers"),
        (document([{"times": [True]}]), "True is not a number"),
        (document([{"times": [10**400]}]), "finite"),
        (document([{"times": [1, 2]}]), "2 values for 1 stages"),
        (document([{"times": 1}]), "job 1: times: expected object . array, got int"),
        (document([{"name": "x"}]), "job 1: object missing required field times"),
        (document([[1]]), "job 1: expected object, got array"),
        (document(machines=["a", ["b"]]), r"stage 1: machines\[1\]: expected .*str, got array"),
        (document([{"times": [{"A-2": 1}]}]), "unknown machine 'A-2'"),
        (document([{"times": [None]}]), "job 1: no machine takes"),
        (document([{"name": 7, "times": [1]}, {"name": "7", "times": [1]}]), "repeated"),
        ('{"jobs": [], "jobs": []}', "given twice"),
        ('{"jobs": [1,]}', "line 1, column 13"),
        ('{"sequences": []}', "a schedule"),
    ],
)
def test_a_fault_in_json_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"shop\.json: .*{message}"):
        read(text, "shop.json")


def packed(size):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * size)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "1000000000 5\n1 1 1 1 1\n1 2 3", "too many jobs"),
        (lambda: "1000000000 2\n1 1\n1 2", "too many jobs"),
        (lambda: "1000000000\n5\n", "too many jobs"),
        (lambda: "5 1000000000\n1 1 1\n1 2 3", "too many stages"),
        (lambda: "job,A\n" + "".join(f"j{n},1\n" for n in range(10_001)), "too many jobs"),
        (lambda: "job,stage,time\n" + "".join(f"{n},A,1\n" for n in range(10_001)), "many jobs"),
        (lambda: "job,stage,time\n" + "".join(f"x,S{n},1\n" for n in range(201)), "many stages"),
        (lambda: "job,stage,machines,time\nx,A,201,1", "too many machines"),
        (lambda: document(machines=10**9), "too many machines"),
        (lambda: document([{"times": [1]}] * 10_001), "too many jobs"),
        (lambda: "job,A\n" + "\n" * 2_100_000 + "x,1", "too many rows"),
        (lambda: "2 2\n1 1\n" + "\n" * 200_000 + "1 2\n3 4", "too many rows of benchmark"),
        (lambda: "job" + ",A" * 10_010 + "\nx,1", "row 1: too many columns"),
        (lambda: "job,A\n" + "x,1\n" * 99 + "y" * 2_000_000, "row 101: too many characters"),
        (lambda: "[" * 100_000, "nested"),
        (lambda: '{"jobs":' * 100_000, "nested"),
        (lambda: "jobs = " + "[" * 100_000, "nested"),
        (lambda: b"1" * 50_000_001, "50 MB"),
        (lambda: packed(50_000_001), "unpacked.*50 MB"),
    ],
)
def test_limits_are_refused(read, make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_the_job_limit_is_exact_in_a_large_long_table(read):
    def table(jobs):
        rows = (f'A,"{job:0100}",1\n' for job in range(jobs))
        return "Title,of,2024\nstage,job,time\n" + "".join(rows)

    assert len(read(table(10_000), machines=1).jobs) == 10_000
    with pytest.raises(InputError, match=r"csv: too many jobs: 10,001"):
        read(table(10_001))


def test_too_many_jobs_in_a_workbook_are_found_before_its_rows_are_read(tmp_path):
    """Reading row by row would meet the bad time first."""
    rows = [[f"J{job}", "A", "?" if job == 5000 else 1] for job in range(10_001)]
    write_workbook(tmp_path / "long.xlsx", [Sheet("Sheet1", ["job", "stage", "time"], rows)])
    with pytest.raises(InputError, match="'Sheet1': too many jobs: 10,001"):
        fsmp.read(tmp_path / "long.xlsx", machines=1)
