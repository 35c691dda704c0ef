"""Stated units are converted, and dates become working time from the plan start."""

import datetime
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.vocabulary import heading_unit

FAULTS = Path(__file__).parent / "faults"
MIXED = {"Cut": [(4,), (5,), (6,)], "Weld": [(420,), (180,), (480,)]}
START = {"plan_start": "2027-03-01 08:00", "machines": 1}
WEEK = START | {"working_hours": "Mon-Fri 08:00-16:00"}


def with_column(heading, *cells):
    rows = (f"J{job},4,7,{cell}\n" for job, cell in enumerate(cells))
    return f"job,Cut (h),Weld (h),{heading}\n" + "".join(rows)


@pytest.mark.parametrize("name", ["mixed_units.csv", "units_in_number_format.xlsx"])
def test_mixed_units_become_the_smallest(name, times):
    shop = fsmp.read(FAULTS / name, machines=1)
    assert (shop.unit, times(shop)) == ("min", MIXED)
    in_hours = fsmp.read(FAULTS / name, machines=1, unit="h")
    assert (in_hours.unit, times(in_hours)["Weld"]) == ("h", [(7,), (3,), (8,)])
    assert in_hours.time("C", "Cut").a1 == 0.1


def test_elapsed_minutes_are_no_date(times):
    shop = fsmp.read(FAULTS / "elapsed_minutes_format.xlsx", machines=1)
    assert (shop.unit, times(shop)) == ("min", MIXED | {"Weld": [(7,), (3,), (8,)]})


@pytest.mark.parametrize(
    "text",
    [
        "job,stage,time,unit\nA,Cut,4,min\nA,Cure,4.1,h",
        "job,stage,time\nA,Cut (min),4\nA,Cure (h),4.1",
        "job,stage,time (min)\nA,Cut,4\nA,Cure,4.1 hours",
        "job,Cut,Cure\n,min,h\nA,4,4.1",
        "job,Cut,Cure\nA,4,4.1\nunit,min,h",
        "stage,unit,J1\nCut,min,4\nCure,h,4.1",
        ",Minutes,Hours\njob,Cut,Cure\nA,4,4.1",
        "job,Cut (min/pc),Cure (h/pc)\nA,4,4.1",
        "job,Cut (minutes per batch),Cure (working hours)\nA,4,4.1",
        "job,Minutes cutting,Hours curing\nA,4,4.1",
        "job,Cut,Cure\n,min/pc,h/pc\nA,4,4.1",
        "Unit: minutes\njob,Cut,Cure (h)\nA,4,4.1",
        "Times in hours per order\njob,Cut (min),Cure\nA,4,4.1",
        "job,Cut (mins std),Cure (h/m²)\nA,4,4.1",
        "job,Cut,Unit,Cure,Unit\nA,4,min,4.1,h",
        "job,Cut,,Cure,\nA,4,min,4.1,h",
        "job,stage,time,Unit of measure\nA,Cut,4,min\nA,Cure,4.1,h",
        "job,stage,time,\nA,Cut,4,min\nA,Cure,4.1,h",
        "job,Cut_min,Cure_h\nA,4,4.1",
        "job,Cut,Cure\nA,4min,4 h 6 min",
        "job,Cut,Cure\nA,4 min,4h06",
        "job,Cut (h),Cure (h)\nA,0:04,4.1",
        "job,Cut,Cure\nA,4 min,(4.1 h; 4.1 h; 4.1 h)",
        "job;Cut (min);Cure (Std.)\nA;4;4,1",
        "job,Cut (min),Cure low (min),Cure high (h)\nA,4,246,4.1",
        "Times in minutes\njob,Cut,Cure (h)\nA,4,4.1",
        "# Times in minutes\njob,Cut,Cure (h)\nA,4,4.1",
        "job,Cut,Cure (h)\nA,4,4.1\n\nAll other times in minutes",
        "Times in minutes\nstage,A\nCut,4\nCure (h),4.1",
        "job,CutMinutes,CureHours\nA,4,4.1",
        "job,stage,time,ZE\nA,Cut,4,MIN\nA,Cure,4.1,STD",
    ],
    ids=ascii,
)
def test_a_unit_may_stand_anywhere(read, times, text):
    shop = read(text, machines=1)
    assert (shop.unit, list(times(shop).values())) == ("min", [[(4,)], [(246,)]])


def test_a_column_of_units_holds_for_its_rows(read, times):
    shop = read("job,Cut,Weld,Unit\nA,4,7,min\nB,5,3,h", machines=1)
    assert times(shop) == {"Cut": [(4,), (300,)], "Weld": [(7,), (180,)]}


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut (min),Weld,unit\nA,4,7,h",
        "job,Cut (min),Weld (min),due,unit\nA,4,420,2,days",
        "job,Weld,unit,Cut (min)\nA,7,h,4",
        "job,Cut,Weld (h),unit\nA,4,7,min",
    ],
    ids=ascii,
)
def test_a_column_of_units_leaves_alone_a_heading_with_its_own(read, times, text):
    assert times(read(text, machines=1)) == {"Cut": [(4,)], "Weld": [(420,)]}


@pytest.mark.parametrize("text", ["job,unit,Cut (min)\nA,h,4", "job,unit,time (min)\nA,h,4"])
def test_a_column_of_units_that_contradicts_a_heading_is_refused(read, text):
    with pytest.raises(fsmp.InputError, match="in 'min', but the column 'unit' says otherwise"):
        read(text, machines=1)


@pytest.mark.parametrize("form", ["{},{}", "{1},{0}"])
def test_a_column_of_units_holds_on_the_sheets_of_jobs_and_machines(read, workbook, caplog, form):
    content = workbook(
        Times="job,Cut (min),Weld (min) / A,400,700 / B,500,300",
        Jobs=f"job,{form.format('due', 'unit')} / A,{form.format(30, 'h')}",
        Machines=f"stage,machines,{form.format('available from', 'unit')} / "
        f"Cut,1,{form.format(2, 'h')} / Weld,1,{form.format(0, 'h')}",
    )
    shop = read(content)
    assert (shop.due[0, 0], shop.stages[0].available[0, 0]) == (1800, 120)
    assert "ignored" not in caplog.text


@pytest.mark.parametrize(
    ("value", "form", "seconds"),
    [
        (1.5, '0.0" hours"', 5400),
        (1.5, r"0.0\ \h", 5400),
        (90, '#,##0\\ "s";[Red]\\-0', 90),
        (1 / 16, "[h]", 5400),
        (1 / 960, "[ss]", 90),
        (1 / 960, "mm:ss", 90),
        (1 / 16, '[h]:mm "h"', 5400),
    ],
)
def test_a_number_format_gives_the_unit(read, workbook, value, form, seconds):
    content = workbook(
        lambda page: setattr(page["B2"], "number_format", form), Data=[["job", "Cut"], ["A", value]]
    )
    assert read(content, machines=1, unit="s").time("A", "Cut").a1 == seconds


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut (h),Weld\nA,1,7",
        "job,Cut,Weld\nA,1 h,7",
        "job,Cut,Weld\nA,1:00,7",
        "job,stage,time,unit\nA,Cut,1,h\nA,Weld,7,",
        "job,Cut,Weld,Due (days)\nA,60,7,2",
        "job,Cut (h),Weld (min),Due\nA,1,7,2",
    ],
    ids=ascii,
)
def test_numbers_without_a_unit_beside_others_need_the_option(read, times, text):
    with pytest.raises(fsmp.InputError, match=r"has no unit, while .* is in .*--unit"):
        read(text, machines=1)
    assert times(read(text, machines=1, unit="min")) == {"Cut": [(60,)], "Weld": [(7,)]}


def test_a_bare_due_date_follows_the_times_whatever_unit_is_asked_for(read):
    assert read(with_column("Due", 30), machines=1, unit="min").due[0, 0] == 1800


def test_a_smaller_unit_that_comes_later_converts_what_came_before(read):
    shop = read(with_column("Due (min)", 30), machines=1)
    assert (shop.unit, shop.due[0, 0], shop.time("J0", "Cut").a1) == ("min", 30, 240)


def test_a_day_is_as_long_as_the_working_hours(read):
    text = with_column("Due (days)", 2)
    assert (read(text, machines=1).due[0, 0], read(text, **WEEK).due[0, 0]) == (48, 16)


def test_names_that_only_look_like_units_are_none(read):
    assert read("job,First,Second,Crush ore\nA,4,7,3", machines=1).unit is None


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_unit_and_the_calendar_are_written_and_converted_when_read(read, tmp_path, suffix):
    text = "job,release,Cut (h),Weld (h),due\ntransport,,,1,\nA,2,4,7,30"
    shop = read(text, **WEEK)
    fsmp.write(shop, path := tmp_path / f"written.{suffix}")
    assert (fsmp.read(path), fsmp.read(path).unit) == (shop, "h")
    converted = fsmp.read(path, unit="min")
    assert converted == read(text, unit="min", **WEEK)
    assert [converted.releases[0, 0], converted.stages[1].transport[0]] == [120, 60]


def test_due_dates_count_from_the_plan_start_in_working_hours():
    path = FAULTS / "due_calendar_dates.csv"
    assert fsmp.read(path, **START).due[:, 1].tolist() == [24, 12, 30.5]
    assert fsmp.read(path, **WEEK).due[:, 1].tolist() == [8, 8, 14.5]


def test_without_a_plan_start_only_objectives_that_need_the_dates_are_refused(caplog):
    shop = fsmp.read(FAULTS / "due_calendar_dates.csv", machines=1)
    assert "--plan-start" in caplog.text
    assert fsmp.evaluate(shop, [[["A", "C", "B"]], [["A", "C", "B"]]]).e_left == 22
    with pytest.raises(fsmp.InputError, match="--plan-start"):
        fsmp.solve(shop, objectives=["tardiness"])


@pytest.mark.parametrize(
    "cells",
    [
        ("2027-03-02T09:30", "2027/03/15"),
        ("2.3.2027 9:30", "16.03.27 00:00"),
        ("02/03/2027 09:30", "15/03/2027"),
        ("3/2/2027 9:30 AM", "3/15/2027"),
        ("2 Mar 2027 09:30", '"March 15, 2027"'),
        ("2 Mar 2027 09:30", "16 Mar 2027 00:00"),
        ("02-Mar-27 09:30", "20270315"),
        ('"Tue, 2 Mar 2027 09:30"', "Mon 15.3.2027"),
        ("2027年3月2日 9:30", "2027年3月15日"),
        ("46448.39583", "46461"),
    ],
    ids=ascii,
)
def test_dates_as_people_write_them(read, cells):
    """A due date without a time of day is the end of that day."""
    assert read(with_column("Due", *cells), **WEEK).due[:, 1].tolist() == [9.5, 88]


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut (h),Weld (h),Due date,Due time\nA,4,7,2027-03-02,14:30",
        "job,Cut (h),Weld (h),Due,Time\nA,4,7,2.3.2027,2:30 PM",
        "job,Cut (h),Weld (h),Termin,Uhrzeit\nA,4,7,02.03.2027,14:30:00",
        "job,stage,time (h),Delivery date,Delivery time\nA,Cut,4,2027-03-02,14:30",
    ],
    ids=ascii,
)
def test_a_time_of_day_beside_its_date_completes_it(read, text):
    shop = read(text, **START)
    assert (shop.due[0, 0], shop.time("A", "Cut").a1) == (30.5, 4)


def test_a_workbooks_cell_of_a_time_of_day_completes_its_date(read, workbook):
    row = ["A", 4, datetime.date(2027, 3, 2), datetime.time(14, 30)]
    content = workbook(Orders=[["job", "Cut (h)", "Release date", "Release time"], row])
    assert read(content, **START).releases[0, 0] == 30.5


@pytest.mark.parametrize(
    "header", ["job,stage,due,time", "job,stage,due,duration", "job,x,due,Cut"]
)
def test_a_duration_beside_a_date_is_no_time_of_day(read, header):
    shop = read(f"{header}\nA,Cut,2027-03-02,1:30\nB,Cut,2027-03-02,1:00", **START)
    assert (shop.due[0, 0], shop.time("A", "Cut").a1) == (40 * 60, 90)


def test_a_stages_time_beside_the_date_of_its_last_run_is_no_time_of_day(read):
    text = "job,Cut date,Cut time,Weld time\nA,2027-03-02,1:30,0:20"
    assert read(text, ignore="Cut date", **START).time("A", "Cut time").a1 == 90


def test_dates_in_workbooks_frames_and_toml(read, workbook):
    dates = [datetime.datetime(2027, 3, 2, 9, 30), datetime.date(2027, 3, 15)]
    rows = [["job", "Cut (h)", "Due"], ["A", 4, dates[0]], ["B", 4, dates[1]]]
    toml = 'unit = "h"\nstages = [{name = "Cut"}]\n' + "".join(
        f'[[jobs]]\nname = "{job}"\ntimes = [4]\ndue = {due}\n' for job, _, due in rows[1:]
    )
    shop = read(workbook(Data=rows), **WEEK)
    assert shop.due[:, 1].tolist() == [9.5, 88]
    assert fsmp.read(pd.DataFrame(rows[1:], columns=rows[0]), **WEEK) == shop
    assert read(toml, **WEEK) == shop
    days = pd.DataFrame({"job": ["A"], "Cut (h)": [4], "due": pd.to_datetime(dates[1:])})
    assert fsmp.read(days, **WEEK).due[0, 1] == 88


def test_a_date_that_may_begin_with_the_day_or_the_month_needs_the_option(read):
    text = with_column("Due", "03/04/2027 08:00")
    with pytest.raises(fsmp.InputError, match=r"row 2.*--dates day-first"):
        read(text, **START)
    assert read(text, dates="month-first", **START).due[0, 1] == 3 * 24
    assert read(text, dates="day-first", **START).due[0, 1] == 33 * 24


def test_serial_numbers_are_asked_about(read):
    path = FAULTS / "due_serial_numbers.csv"
    with pytest.raises(fsmp.InputError, match=r"row 2.*46095.*serial.*--plan-start.*--dates none"):
        fsmp.read(path, machines=1)
    with pytest.raises(fsmp.InputError, match="--unit"):
        fsmp.read(path, machines=1, plan_start="2026-03-14")
    dated = fsmp.read(path, machines=1, plan_start="2026-03-14", unit="days")
    assert dated.due[:, 1].tolist() == [1, 2, 5]
    assert fsmp.read(path, machines=1, dates="none").due[0, 1] == 46095
    assert read("job,Cut,Due\nA,30000,46095\nB,9000,50000", machines=1).due[0, 1] == 46095
    with pytest.raises(fsmp.InputError, match="serial"):
        read(with_column("Release", 46095, 46096), machines=1)


@pytest.mark.parametrize(
    "brackets", ["Oven D", "100 seconds", "pieces per hour", "LC-MS", "end of day", "hours:minutes"]
)
def test_what_only_mentions_a_unit_states_none(brackets):
    assert heading_unit(f"Cure ({brackets})") is None


def test_each_time_takes_the_unit_beside_it(read, workbook):
    shop = read("job,stage,Setup,Unit,Run time,Unit\nA,Cut,4,min,2,h", machines=1)
    assert (shop.time("A", "Cut").a1, shop.stages[0].setups.first[0, 0]) == (120, 4)
    times = "job,Cut (min) / A,4 / B,5"
    shop = read(workbook(Times=times, Changes="from,to,time,unit / A,B,1,h / B,A,2,h"), machines=1)
    setups = shop.stages[0].setups
    assert (setups.families, setups.times[:, :, 0].tolist()) == (("B", "A"), [[0, 120], [60, 0]])
    assert read(workbook(Times="job,stage,time / A,Cut,4,h"), machines=1).unit == "h"
    assert read("job,stage,time,Shift\nA,Cut,4,Day", machines=1).unit is None
    shop = read(workbook(Times=times, Setup="job,Cut (h) / A,1 / B,2"), machines=1)
    assert shop.stages[0].setups.first[:, 0].tolist() == [60, 120]
    with pytest.raises(fsmp.InputError, match="may add up"):
        read("job,stage,Hours,Minutes\nA,Cut,4,30", machines=1)


def test_a_title_gives_the_unit_of_times_but_not_that_of_a_capacity(read, workbook):
    shop = read(workbook(**{"Times (hours)": "job,Cut / A,4"}), machines=1, unit="min")
    assert shop.time("A", "Cut").a1 == 240
    assert read("Shifts (hours per day: 8)\njob,Cut,Weld\nA,4,7", machines=1).unit is None


@pytest.mark.parametrize("title", ["Times (h)", "Hours", "Run hours"])
def test_a_sheets_name_may_give_the_unit(read, workbook, title):
    content = workbook(**{title: "job,Cut / A,4"})
    assert read(content, machines=1, unit="min").time("A", "Cut").a1 == 240


@pytest.mark.parametrize(
    "title", ["Orders in weeks 10-12", "Opening hours Mon-Fri", "Lead times in days", "Due in days"]
)
def test_a_title_about_something_else_gives_no_unit(read, title):
    assert read(f"{title}\njob,Cut,Weld\nA,4,7\nB,5,3", machines=1).unit is None


@pytest.mark.parametrize(
    "title",
    [
        "Processing times in hours / setup times in minutes",
        "Cut in minutes and Weld in hours",
        "Due dates in days",
    ],
)
def test_a_title_with_units_for_only_some_columns_is_asked_about(read, title):
    with pytest.raises(fsmp.InputError, match="only some of the columns; end each heading in"):
        read(f"{title}\njob,Cut,Weld,Due\nA,4,7,2\nB,5,3,1", machines=1)
    text = f"{title}\njob,Cut (min),Weld (h),Due (days)\nA,4,7,2\nB,5,3,1"
    assert read(text, machines=1).time("A", "Weld").a1 == 420


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Changeover hours at Cut / ", " / Other times in minutes"),
        ("", " / All changeovers in hours"),
    ],
)
def test_a_title_or_a_footnote_gives_the_unit_of_a_matrix(read, workbook, above, below):
    matrix = above + "from\\to,A,B / A,0,1 / B,2,0" + below
    shop = read(workbook(Orders="job,Cut (min) / A,4 / B,5", Setups=matrix), machines=1)
    assert shop.stages[0].setups.times[..., 0].tolist() == [[0, 60], [120, 0]]


@pytest.mark.parametrize(
    "cells", [["02.03", "15.03"], ["03-05", "03-15"], ["03/2027"], ["270302"], ["2027-03-02", "0"]]
)
def test_what_may_be_a_date_is_never_taken_for_a_number(read, cells):
    shop = read(with_column("Due", *cells), **WEEK)
    assert shop.due is None
    assert "2027-03-01 14:30" in shop.unusable["due"]


def test_a_serial_number_among_dates_is_one_and_the_year_9999_is_none(read):
    cells = ["2nd March 2027", "46451", "15MAR2027", "9999-12-31"]
    due = read(with_column("Due", *cells), **WEEK).due[:, 1]
    assert (due[:3].tolist(), pd.isna(due[3])) == ([16, 40, 88], True)


@pytest.mark.parametrize("due", [50_000, 270_302])
def test_a_written_due_date_that_looks_like_a_date_reads_back(tmp_path, due):
    document = {"stages": [{"machines": 1}], "jobs": [{"times": [4], "due": due}]}
    shop = fsmp.read(document, unit="min", plan_start=START["plan_start"])
    fsmp.write(shop, tmp_path / "shop.csv")
    assert fsmp.read(tmp_path / "shop.csv") == shop


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"job,Cut,Weld\nA,4,7\nB,5,3\n\n{footnote}"
            for footnote in ["Note: due dates are in days", "Note: the paint dries in hours."]
        ),
        *(
            f"{title}\njob,Cut,Weld\nA,4,7\nB,5,3"
            for title in ["# horizon (days): 5", "# time limit in seconds", "Line (H)"]
        ),
        "job,Cut,Weld,Shipping\nA,4,7,Std\nB,5,3,Std",
        "job,Cut,Weld,Lead time,Unit\nA,4,7,3,days",
        "job,CutStd,WeldStd\nA,4,7",
        "job,stage,Qty,Rate (min/pc),time (min)\nA,Cut,2,2,4\nA,Weld,2,3.5,7",
    ],
    ids=ascii,
)
def test_the_unit_of_something_else_is_not_that_of_the_times(read, text):
    shop = read(text, machines=1, unit="min")
    assert [shop.time("A", stage.name).a1 for stage in shop.stages] == [4, 7]


def test_the_unit_of_something_else_is_not_that_of_another_sheet(read, workbook):
    content = workbook(
        Times="job,Cut (min) / A,4 / B,5",
        Orders="job,Due,Lead time,Unit / A,100,3,days / B,200,4,days",
        Setups="from\\to,A,B / A,0,4 / B,12,0 / Shift length (hours): 8",
    )
    shop = read(content, machines=1)
    assert (shop.due[0, 0], shop.stages[0].setups.times[0, 1, 0]) == (100, 4)


@pytest.mark.parametrize(
    "title",
    ["Shift plan - times in hours", "Times in hours\nDue dates in hours", "Delivery (hours)"],
)
def test_a_title_may_speak_of_more_than_the_unit(read, title):
    text = f"{title}\njob,Cut,Weld\nA,4,7\nB,5,3\n\nAll other times in minutes"
    assert read(text, machines=1).unit == "h"


@pytest.mark.parametrize("day", ["2027-03-02", ""])
def test_a_stage_that_is_named_like_the_date_beside_it_stays_one(read, day):
    text = f"job,Arrival,Arrival inspection,Cut\nA,{day},0:30,0:20\nB,{day},0:15,0:40"
    assert read(text, **START).time("A", "Arrival inspection").a1 == 30


def test_a_unit_after_a_quantity_is_that_of_the_times(read):
    assert read("job,stage,time,Qty,Unit\nA,Cut,1,5,h\nB,Cut,2,3,h", machines=1).unit == "h"


def test_the_only_column_of_times_is_no_time_of_day(read):
    shop = read("job,Due date,Time\nA,2027-03-02,1:30\nB,2027-03-03,2:15", **START)
    assert shop.time("A", "S1").a1 == 90


def test_many_seconds_are_no_date(read):
    assert read("job,Cut (s),Due\nA,3600,172800", **START).due[0, 0] == 172_800


@pytest.mark.parametrize("unit", ["s", "min", "h", "days"])
def test_written_changeovers_keep_their_unit(tmp_path, unit):
    shop = fsmp.generate(4, [2, 1], seed=1, due="crisp", setups=(1, 9))
    fsmp.write(replace(shop, unit=unit), tmp_path / "shop.xlsx")
    found = fsmp.read(tmp_path / "shop.xlsx")
    assert (found, found.unit) == (shop, unit)


def test_a_column_of_days_is_not_taken_in_the_hours_of_the_others(read):
    for heading in ("Due day", "Due (week)", "Release day"):
        with pytest.raises(fsmp.InputError, match=r"days or weeks.*\(days\)"):
            read(with_column(heading, 1, 2), machines=1)
    for heading in ("Due day (days)", "Due (working days)"):
        assert read(with_column(heading, 1, 2), **WEEK).due[:, 1].tolist() == [8, 16]


def test_due_dates_that_are_all_at_midnight_are_days(read, tmp_path):
    days = pd.to_datetime(["2027-03-02", "2027-03-03"])
    frame = pd.DataFrame({"job": ["A", "B"], "Cut (h)": [4, 5], "Due": days})
    frame.to_excel(tmp_path / "orders.xlsx", index=False)
    exported = read(with_column("Due", *map(str, days)), **WEEK)
    for shop in (exported, fsmp.read(tmp_path / "orders.xlsx", **WEEK), fsmp.read(frame, **WEEK)):
        assert shop.due[:, 1].tolist() == [16, 24]


def test_short_dates_are_no_triangles(read):
    text = with_column("Due", "12/15/26", "12/20/26", "1/8/27")
    shop = read(text, plan_start="2026-12-14", machines=1, unit="days")
    assert shop.due[:, 1].tolist() == [2, 7, 26]
    for cell in ("01/03/27", "20270301"):
        with pytest.raises(fsmp.InputError, match="--plan-start"):
            read(with_column("Release", cell), machines=1)
    assert read(with_column("Due", "10/15/20", "12/16/21"), **WEEK).due[:, 1].tolist() == [15, 16]
    assert read(with_column("Release", "5/10/15", "10/20/25"), **WEEK).releases[1, 0] == 20


def test_serial_numbers_are_known_among_zeros_and_in_any_format(read):
    assert read(with_column("Release", 46449, 0), **WEEK).releases[:, 0].tolist() == [16, 0]
    assert "'0'" in read(with_column("Due", 46448, 0), **WEEK).unusable["due"]
    for heading, cell in (("Due (days)", 46448), ("Due", '"46,448.00"')):
        assert read(with_column(heading, cell), **WEEK).due[0, 1] == 16


def test_releases_and_availability_may_be_dates(read):
    text = with_column("Release", "2027-02-20", "2027-03-02", "3") + "available,,2027-03-01 10:00,"
    shop = read(text, **WEEK)
    assert shop.releases[:, 0].tolist() == [0, 8, 3]
    assert [stage.available[0, 0] for stage in shop.stages] == [0, 2]
    with pytest.raises(fsmp.InputError, match=r"row 2.*--plan-start"):  # The makespan needs them.
        read(text, machines=1)
    with pytest.raises(fsmp.InputError, match="may be a time of day"):
        read(with_column("Release", "09:00"), **WEEK)


def test_the_example_workbook_gives_a_plan_across_a_weekend(examples, tmp_path):
    """By hand: hours 0 to 8 are Thursday 4 March, 8 to 16 Friday, 16 to 24 Monday, then Tuesday."""
    calendar = {"plan_start": "2027-03-04 08:00", "working_hours": "Mon-Fri 08:00-16:00"}
    shop = fsmp.read(examples / "workshop.xlsx", **calendar)
    assert (shop.unit, shop.due[:, 1].tolist()) == ("h", [28, 16, 12, 24])
    saw, booth = ["Railing", "Gate", "Stairs", "Canopy"], ["Railing", "Gate", "Canopy", "Stairs"]
    schedule = [[saw], [["Railing", "Gate", "Canopy"], ["Stairs"]], [booth]]
    right = [
        ("Railing", "Thu 04 08:00", "Thu 04 10:00"),
        ("Gate", "Thu 04 10:00", "Thu 04 13:00"),
        ("Stairs", "Thu 04 13:00", "Fri 05 10:00"),
        ("Canopy", "Fri 05 10:00", "Fri 05 14:00"),
        ("Railing", "Thu 04 10:00", "Thu 04 14:00"),
        ("Gate", "Thu 04 14:00", "Fri 05 12:00"),
        ("Canopy", "Fri 05 14:00", "Mon 08 11:00"),
        ("Stairs", "Fri 05 12:00", "Mon 08 12:00"),  # It waits for Welder 2.
        ("Railing", "Thu 04 14:00", "Fri 05 09:00"),
        ("Gate", "Fri 05 12:00", "Fri 05 14:00"),
        ("Canopy", "Mon 08 11:00", "Mon 08 13:30"),
        ("Stairs", "Mon 08 13:30", "Tue 09 09:30"),
    ]
    rows = fsmp.timetable(shop, schedule).operations
    starts, ends = (rows[name].dt.strftime("%a %d %H:%M") for name in ("start_date", "end_date"))
    assert list(zip(rows["job"], starts, ends, strict=True)) == right
    fsmp.write_schedule(shop, schedule, path := tmp_path / "plan.xlsx")
    plan = pd.read_excel(path, header=None, engine="openpyxl")
    assert (plan == datetime.datetime(2027, 3, 9, 9, 30)).any(axis=None)
