"""The quick scan of a large table never sees a name that the rows do not hold."""

import csv
import io
import random

import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.safe_text import write_xlsx
from fsmp_deap.formats.tables import scan
from fsmp_deap.formats.tables.delimited import split_rows
from fsmp_deap.formats.tables.workbook import read_sheet

PLAIN = [
    "{}",
    "job {}",
    "Smith, order {}",
    "a;b;{}",
    "工件{}",
    "a long name, number {} of the order book",
]
ODD = ["lot ({}, 2)", "lot {{{}, 2}}", 'the "{}", twice', "（{}，2）", "two\nlines {}"]


def records(forms, seed):
    rng = random.Random(seed)
    names = [rng.choice(forms).format(number) for number in range(300)]
    return [["job", "stage", "time"]] + [[*rng.sample(names, 2), 5] for _ in range(1500)]


def as_text(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def scanned(text, separator, column):
    return {name for (name,) in set().union(*scan.text_names(text, separator, 2, [column]))}


@pytest.fixture
def small_slices(monkeypatch):
    monkeypatch.setattr(scan, "_SLICE", 5000)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("column", [0, 1])
def test_a_text_scan_finds_all_plain_names_and_invents_none(small_slices, separator, column):
    rows = records(PLAIN, 1)
    assert scanned(as_text(rows, separator), separator, column) == {r[column] for r in rows[1:]}
    rows = records(PLAIN + ODD, 2)
    assert scanned(as_text(rows, separator), separator, column) <= {r[column] for r in rows[1:]}


@pytest.mark.parametrize("line", ["j{}，A,1,5", "lot {{{}, x}},A,1,5", "lot （{0}, {0}）,A,1,5"])
def test_separators_that_only_the_rows_understand(line):
    text = "job,stage,machines,time\n" + "".join(line.format(n) + "\n" for n in range(50))
    rows, separator = split_rows(text)
    assert scanned(text, separator, 1) <= {row.cells[1] for row in rows}


def test_a_sheet_scan_finds_the_names_below_the_header(small_slices, tmp_path):
    rows = records([*PLAIN, "<b>&{}"], 3)
    write_xlsx(tmp_path / "long.xlsx", rows[0], rows[1:])
    sheet = read_sheet((tmp_path / "long.xlsx").read_bytes(), None, Notes())
    for first_row, column in [(2, 0), (2, 1), (1400, 0)]:
        found = set().union(*sheet.quick_names(first_row, [column]))
        assert found == {(row[column],) for row in rows[first_row - 1 :]}


def test_a_large_table_with_quoted_commas_is_within_the_limits():
    rows = [[f"{'Smith' * 200}, order {n}", stage, 5] for n in range(600) for stage in "AB"]
    text = as_text([["job", "stage", "time"], *rows], ",")
    assert len(text) > 1_000_000
    assert fsmp.read(io.StringIO(text), machines=1).operation_count == 1200


@pytest.mark.parametrize("columns", [[0, 1], [1, 0], [0, 2]])
def test_a_scan_of_two_columns_gives_the_pairs_of_the_rows(small_slices, tmp_path, columns):
    rows = records(PLAIN, 4)
    write_xlsx(tmp_path / "long.xlsx", rows[0], rows[1:])
    sheet = read_sheet((tmp_path / "long.xlsx").read_bytes(), None, Notes())
    pairs = {tuple(str(row[column]) for column in columns) for row in rows[1:]}
    assert set().union(*sheet.quick_names(2, columns)) == pairs
    assert set().union(*scan.text_names(as_text(rows, ","), ",", 2, columns)) == pairs


@pytest.mark.parametrize(
    "form",
    ["| {} | {} | {} |", "{}|{}|{}", '"{},{},{}"', '"{};{};{}",,', "{} & {} & {} \\\\", "{} {} {}"],
)
def test_a_table_whose_lines_are_dressed_up_is_within_the_limits(form):
    rows = [(f"Order-{job}", f"S{stage}", 5) for job in range(1000) for stage in range(11)]
    text = "".join(form.format(*row) + "\n" for row in [("job", "stage", "time"), *rows])
    assert len(text) > 100_000
    assert fsmp.read(io.StringIO(text), machines=1).operation_count == 11_000
