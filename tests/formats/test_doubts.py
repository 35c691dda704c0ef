"""What the reader cannot tell is a question, and the option that it names settles it."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

import fsmp_deap as fsmp

FAULTS = Path(__file__).parent / "faults"
SHOP = {"Cut": [(4,), (5,), (6,)], "Weld": [(7,), (3,), (8,)]}
TEXT = "Job,Cut,Weld\nA,4,7\nB,5,3\nC,6,8\n"
SHEET = TEXT.strip().replace("\n", " / ")


def fault(name, **options):
    return fsmp.read(FAULTS / name, **options)


def with_column(heading, *cells):
    lines = zip(TEXT.split(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


def test_a_machine_at_two_stages_is_refused():
    with pytest.raises(fsmp.InputError, match=r"'Booth'.*'Coat'.*fsmp\.models\.reentrant"):
        fault("machine_at_two_stages.csv")
    assert fault("machine_at_two_stages.csv", keep="Booth").machine_counts == (1, 1, 1)


@pytest.mark.parametrize(
    "content",
    [
        "job,stage,machine,time\nA,Coat,Robot 1,1\nA,Dry,robot 1,2",
        "job,stage,machine,time\nA,Coat,M1,1\nA,Dry,M2,2\nA,Top,M1,3",
        "job,stage,machines,time\nA,Coat,Booth; Cabin,1\nA,Top,Booth,2",
        "job,Coat,,Top,\n,Booth 1,Booth 2,Booth 1,Booth 2\nA,1,2,3,4",
        "job,stage,machine,time\nA,Coat,CNC-1,1\nA,Dry,CNC 1,2",
        "job,stage,machine,time\nA,Cut,Line A,4\nA,Weld,Robot,7\nA,Trim,Line A,7",
        {"Times": SHEET, "Machines": "Stage,Machine / Cut,Anna / Weld,Anna"},
    ],
    ids=ascii,
)
def test_a_shared_machine_is_found_in_any_layout(read, workbook, content):
    with pytest.raises(fsmp.InputError, match="reentrant"):
        read(content if isinstance(content, str) else workbook(**content))


@pytest.mark.parametrize("labels", ["1,2", "0,1", "M1,M2", "Machine 1,Machine 2", "Line A,Line B"])
def test_labels_that_count_within_a_stage_are_no_shared_machines(read, labels):
    rows = (f"A,{stage},{name},4\n" for stage in ("Cut", "Weld") for name in labels.split(","))
    assert read("job,stage,machine,time\n" + "".join(rows)).machine_counts == (2, 2)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_stored_shop_opens_whatever_its_machines_are_called(tmp_path, suffix):
    stages = [{"machines": ["Booth"], "available": 480}] * 2
    shop = fsmp.read({"stages": stages, "jobs": [{"times": [1, 2]}]})
    fsmp.write(shop, path := tmp_path / f"shop.{suffix}")
    assert fsmp.read(path) == shop


@pytest.mark.parametrize(
    "name", ["Rush", "Hours per day", "Priority", "Customer order", "Total", "Soma", "Median"]
)
def test_a_name_alone_never_drops_a_row(read, name):
    text = (FAULTS / "rush_order.csv").read_text().replace("Rush", name)
    with pytest.raises(fsmp.InputError, match=f"'{name}' may be no job.*--ignore.*--keep"):
        read(text, machines=1)
    assert len(read(text, machines=1, keep=name).jobs) == 4
    assert len(read(text, machines=1, ignore=name).jobs) == 3


def test_a_row_named_capacity_between_the_jobs_may_be_one(read):
    text = "job,Cut,Weld\nA,4,7\nCapacity,2,3\nB,5,3"
    with pytest.raises(fsmp.InputError, match="'Capacity' may be no job"):
        read(text, machines=1)
    assert read(text, machines=1, keep="Capacity").jobs == ("A", "Capacity", "B")


def test_a_row_named_transport_with_a_time_at_the_first_stage_may_be_a_job(read):
    with pytest.raises(fsmp.InputError, match="'Transport' may be a job"):
        read(TEXT + "Transport,2,9", machines=1)
    assert read(TEXT + "Transport,0,9", machines=1).stages[1].transport[0] == 9


@pytest.mark.parametrize("row", ["Total,15,18", "Average,5,6", "Median,5,7", "Total,,33"])
def test_a_row_that_sums_up_the_others_is_left_out(read, times, row):
    assert times(read(TEXT + row, machines=1)) == SHOP


@pytest.mark.parametrize(
    ("name", "heading", "doubt"),
    [
        ("capacity_column.xlsx", "Available time (min)", "capacity"),
        ("available_window.xlsx", "Available", "shift"),
    ],
)
def test_availability_that_may_be_something_else_is_asked_about(name, heading, doubt):
    with pytest.raises(fsmp.InputError, match=f"'Machines': row 2.*{doubt}.*--ignore.*--columns"):
        fault(name)
    assert "availabilities" not in fault(name, ignore=heading).features
    assert fault(name, columns={"available": heading}).stages[0].available[0, 1] == 480


@pytest.mark.parametrize(
    ("heading", "cut", "weld", "is_start"),
    [
        ("Available", 480, 450, False),
        ("Available", 0, 480, False),
        ("Availability", 0.9, 0.85, False),
        ("Available hours", 8, 7, False),
        ("Available", 7.5, 7.5, False),
        ("Available", 9, 12, True),
        ("Available", "[0; 480]", "[0; 480]", False),
        ("Available", 0, 12, True),
        ("Available time", 0, 12, True),
        ("Available from", 60, 480, True),
    ],
)
def test_a_capacity_is_told_from_a_start_in_any_layout(read, heading, cut, weld, is_start):
    long = f"job,stage,time,{heading}\nA,Cut,14,{cut}\nA,Weld,17,{weld}"
    for text in (long, f"job,Cut,Weld\n{heading},{cut},{weld}\nA,14,17"):
        if not is_start:
            with pytest.raises(fsmp.InputError, match=r"capacity|shift"):
                read(text, machines=1, unit="h")
        options = {} if is_start else {"columns": {"available": heading}, "unit": "h"}
        assert read(text, machines=1, **options).stages[1].available.any()


def test_hours_of_capacity_are_no_machine_count(read, workbook):
    content = workbook(Times=SHEET, Machines="Stage,Machines,Capacity (h) / Cut,2,8 / Weld,1,8")
    assert read(content).machine_counts == (2, 1)
    with pytest.raises(fsmp.InputError, match="--machines"):
        read("job,stage,time,Capacity (h)\nA,Cut,4,8")


def test_a_capacity_that_may_be_hours_is_no_machine_count(read, workbook):
    def sources(capacity):
        yield TEXT + f"Capacity,{capacity},{capacity}"
        yield f"job,stage,time,Capacity\nA,Cut,4,{capacity}\nA,Weld,7,{capacity}"
        yield workbook(Times=SHEET, Machines=f"Stage,Capacity / Cut,{capacity} / Weld,{capacity}")

    for few, many in zip(sources(3), sources(40), strict=True):
        assert read(few).machine_counts == (3, 3)
        with pytest.raises(fsmp.InputError, match=r"Capacity of 40.*--machines.*--ignore"):
            read(many)
        assert read(many, machines=40).machine_counts == (40, 40)
        assert read(many, machines=1, ignore="Capacity").machine_counts == (1, 1)


@pytest.mark.parametrize("name", ["Daily capacity", "Kapasiteetti"])
def test_a_last_row_that_dwarfs_the_others_may_be_no_job(read, times, name):
    with pytest.raises(fsmp.InputError, match=f"'{name}' may be no job"):
        read(TEXT + f"{name},40,40", machines=1)
    assert times(read(TEXT + f"{name},40,40", machines=1, ignore=name)) == SHOP
    assert len(read(TEXT + "Frame,40,12", machines=1).jobs) == 4


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut,Edge\nA,4,7\nB,5,3\nC,6,8\nD,2,9",
        "job,Cut,Weld\nFrame,16,25\nDoor,5,8\nHood,6,7\nPanel,4,9",
        "Job,WC100,WC200\nFrame,4,7\nDoor,5,3\nHood,6,8\nPanel,3,3",
        "job,Cut,Paint (same day)\nA,4,7\nB,5,3\nC,6,8\nD,2,9",
    ],
    ids=ascii,
)
def test_an_ordinary_table_raises_no_doubt(read, text):
    shop = read(text, machines=1)
    assert (len(shop.jobs), len(shop.stages), shop.unit) == (4, 2, None)


def test_labels_may_have_gaps_and_stand_beside_names(read, workbook):
    machines = "Stage,Machine / Cut,M1 / Cut,M2 / Cut,M4 / Weld,M1 / Dry,Oven 200"
    shop = read(workbook(Times="Job,Cut,Weld,Dry / A,4,7,1 / B,5,3,1", Machines=machines))
    assert shop.machine_counts == (3, 1, 1)


def test_flags_for_machines_in_service_are_no_starts(read, workbook):
    machines = "Stage,Machine,Available / Cut,Saw,1 / Cut,Laser,0 / Weld,Robot,1"
    with pytest.raises(fsmp.InputError, match="--ignore 'Available'"):
        read(workbook(Times=SHEET, Machines=machines))


def test_a_hidden_sheet_is_named(read, workbook, caplog):
    content = workbook(lambda x: setattr(x, "sheet_state", "hidden"), Times=SHEET, Old=SHEET)
    assert len(read(content, machines=1).jobs) == 3
    assert "hidden sheet(s) 'Old'" in caplog.text


def test_one_tight_order_does_not_make_due_dates_a_stage(read):
    with pytest.raises(fsmp.InputError, match="--columns 'due=Uiterlijk'"):
        read(with_column("Uiterlijk", 30, 8, 40) + "D,3,3,50", machines=1)


@pytest.mark.parametrize("heading", ["Days to ship", "Promised (days)"])
def test_days_beside_minutes_may_be_due_dates(read, heading):
    text = f"job,Cut (min),Weld (min),{heading}\nA,40,70,5\nB,50,30,10"
    with pytest.raises(fsmp.InputError, match="only its times are in days; --columns 'due="):
        read(text, machines=1)
    assert read(text, machines=1, columns={"due": heading}).due[0, 0] == 5 * 24 * 60
    assert len(read(text.replace(heading, "Cure (days)"), machines=1).stages) == 3


@pytest.mark.parametrize(
    "text",
    ["job,Qty,Cut (min/pc)\nA,10,4", "job,stage,Quantity,time (min per piece)\nA,Cut,10,4"],
)
def test_times_for_one_piece_are_not_taken_for_those_of_an_order(read, text):
    with pytest.raises(fsmp.InputError, match=r"a time for one piece.*--ignore 'Q"):
        read(text, machines=1)
    assert read(text, machines=1, ignore="Qty,Quantity").time("A", "Cut").a1 == 4


def test_halves_and_quarters_may_be_fractions(read):
    with pytest.raises(fsmp.InputError, match="1/2 may be a fraction or an interval"):
        read("job,Cut (h),Weld (h)\nA,1/2,2\nB,3/4,1", machines=1)
    assert read("job,Cut\nA,1/2\nB,5/7", machines=1).time("A", "Cut").core == (1, 2)


def test_working_days_of_several_lengths_are_no_starts(read, workbook):
    machines = "Stage,Machine,Available / Cut,Saw1,8 / Cut,Saw2,4 / Weld,Robot,8"
    content = workbook(Orders="Job,Cut (h),Weld (h) / A,4,7 / B,6,9", Machines=machines)
    with pytest.raises(fsmp.InputError, match="may be a capacity"):
        read(content)


def test_a_hidden_row_is_asked_about():
    with pytest.raises(fsmp.InputError, match=r"row 5 \('Z'\) is hidden.*--keep 'Z'.*--ignore"):
        fault("filtered_row.xlsx", machines=1)
    for name in ("Z", "hidden"):
        assert fault("filtered_row.xlsx", machines=1, keep=name).jobs == tuple("ABCZ")
        assert fault("filtered_row.xlsx", machines=1, ignore=name).jobs == tuple("ABC")


def test_a_hidden_column_is_asked_about_unless_it_is_no_stage_anyway(read, workbook):
    def content(heading):
        rows = with_column(heading, 2, 1, 3).strip().replace("\n", " / ")
        return workbook(lambda page: setattr(page.column_dimensions["D"], "hidden", True), A=rows)

    with pytest.raises(fsmp.InputError, match=r"column 4 \('Paint'\) is hidden"):
        read(content("Paint"), machines=1)
    assert len(read(content("Paint"), machines=1, keep="Paint").stages) == 3
    assert len(read(content("Paint"), machines=1, ignore="hidden").stages) == 2
    assert len(read(content("Qty"), machines=1).stages) == 2


def test_a_hidden_machine_is_asked_about(read, workbook):
    machines = "Stage,Machine / Cut,Saw / Cut,Laser / Weld,Robot"
    content = workbook(lambda x: setattr(x.row_dimensions[3], "hidden", True), A=SHEET, B=machines)
    with pytest.raises(fsmp.InputError, match=r"'B': row 3.*hidden.*--ignore 'Laser'"):
        read(content)
    assert read(content, ignore="Laser").machine_counts == (1, 1)


def test_escaped_line_breaks_are_no_part_of_a_name(times):
    shop = fault("escaped_line_break.xlsx", machines=1)
    assert (shop.jobs, times(shop)) == (("A", "B", "C"), SHOP)


@pytest.mark.parametrize("heading", ["Needed by", "Finish by", "Latest finish"])
def test_more_words_for_a_due_date(read, times, heading):
    shop = read((FAULTS / "needed_by.csv").read_text().replace("Needed by", heading), machines=1)
    assert (times(shop), shop.due[:, 1].tolist()) == (SHOP, [30, 20, 40])


@pytest.mark.parametrize("heading", ["Not before", "Ready at"])
def test_more_words_for_a_release(read, heading):
    assert read(with_column(heading, 30, 20, 40), machines=1).releases[:, 0].tolist() == [
        30,
        20,
        40,
    ]


@pytest.mark.parametrize("heading", ["Määräaika", "Tähtaeg (min)"])
def test_a_column_that_exceeds_the_rest_of_every_row_is_doubtful_in_any_language(read, heading):
    text = with_column(heading, 30, 20, 40)
    with pytest.raises(fsmp.InputError, match=r"exceeds the rest of its rows.*--columns 'due="):
        read(text, machines=1)
    assert read(text, machines=1, columns={"due": heading}).due[:, 1].tolist() == [30, 20, 40]
    assert len(read(with_column("Oven", 30, 20, 40), machines=1).stages) == 3


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "stages_down_jobs_across.csv").read_text(),
        "Job,1,2,3\nLeikkaus,4,5,6\nHitsaus,7,3,8",
        "Order,WO-1,WO-2,WO-3\nCut,4,5,6\nWeld,7,3,8",
        "Auftrag,4711,4712,4713\nZuschnitt,4,5,6\nKanten,7,3,8",
        "Job,Frame,Door,Hood\nCut,4,5,6\nWeld,7,3,8",
        "j,1,2,3\np_1j,4,5,6\np_2j,7,3,8",
    ],
    ids=ascii,
)
def test_a_table_that_may_be_transposed_is_asked_about(read, times, text):
    with pytest.raises(fsmp.InputError, match=r"may be stages or jobs.*--layout stage-rows"):
        read(text, machines=1)
    assert [*times(read(text, machines=1, layout="stage-rows")).values()] == [*SHOP.values()]


@pytest.mark.parametrize(
    "text",
    [
        "4 2 2\n4 7\n5 3\n6 8\n2 9",
        "4 2 2\n0 4 1 7\n0 5 1 3\n0 6 1 8\n0 2 1 9",
        "4 2 2\n4 5 6 2\n7 3 8 9",
        "4 3 2\n4 7 1\n5 3 1\n6 8 1\n2 9 1",
    ],
    ids=ascii,
)
def test_a_header_of_three_numbers_is_named_as_such(read, text):
    with pytest.raises(fsmp.InputError, match=r"three numbers.*--layout factories"):
        read(text, "shop.txt", machines=1)
    shop = read(text, "shop.txt", layout="factories")
    assert (len(shop.jobs), len(shop.factories), shop.time("2", "S2", "F1-S2-1").a1) == (4, 2, 3)


def test_a_sheet_of_orders_may_hold_only_dates(read, workbook):
    orders = [["Job", "Due"], *([job, datetime.date(2027, 3, 2)] for job in "ABC")]
    shop = read(workbook(Orders=orders, Times=SHEET), machines=1, unit="h", plan_start="2027-03-01")
    assert shop.due[:, 1].tolist() == [48] * 3


def test_columns_names_a_heading_on_the_sheet_of_orders(read, workbook):
    content = workbook(Times="job,Cut / A,4 / B,5", Orders="job,Promised / A,20 / B,10")
    assert read(content, machines=1, columns="due=Promised").due[:, 0].tolist() == [20, 10]


@pytest.mark.parametrize(
    "periods",
    [
        "Team,From,To / Early,06:00,14:00 / Late,14:00,22:00",
        "Shift,From,To,Hours / Early,6,14,8 / Late,14,22,8",
        "From,To,Days / 2027-03-01,2027-03-03,3 / 2027-04-01,2027-04-01,1",
    ],
)
def test_shifts_and_holidays_are_no_changeovers(read, workbook, periods):
    content = workbook(Orders="job,Cut / A,4 / B,5", Periods=periods)
    with pytest.raises(fsmp.InputError, match="'Orders', 'Periods'; choose with --sheet"):
        read(content, machines=1)


def test_a_fronts_columns_go_by_any_letter_case_and_those_left_out_are_named(caplog):
    frame = pd.read_csv(FAULTS / "front_columns.csv")
    table = fsmp.indicators({"theirs": frame})
    assert table.attrs["ideal"] == {"makespan": 100, "tardiness": 20}
    assert "leaves out 'total_energy'" in caplog.text
    assert len(fsmp.indicators({"a": frame}, objectives="makespan,tardiness").attrs["ideal"]) == 2


def test_a_negated_agreement_is_refused():
    with pytest.raises(fsmp.InputError, match=r"agreement lies from 0 to 1.*-0\.55"):
        fsmp.indicators({"theirs": pd.read_csv(FAULTS / "front_negated.csv")})
