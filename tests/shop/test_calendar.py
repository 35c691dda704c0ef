"""Times as dates, and back."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.instance_json import instance_from_dict, instance_to_dict
from fsmp_deap.shop.calendar import Calendar, WorkingHours

FRIDAY_NOON = datetime(2027, 3, 5, 12)
WEEK = "Mon-Fri 08:00-16:00"


def shown(dates):
    return list(dates.strftime("%a %d %H:%M"))


def test_work_that_ends_as_a_shift_closes_is_not_dated_after_the_weekend():
    calendar = Calendar(FRIDAY_NOON, WorkingHours(WEEK), "h")
    times = [0, 4, 4.5, -4, 44]
    starts = ["Fri 05 12:00", "Mon 08 08:00", "Mon 08 08:30", "Fri 05 08:00", "Mon 15 08:00"]
    ends = ["Fri 05 12:00", "Fri 05 16:00", "Mon 08 08:30", "Thu 04 16:00", "Fri 12 16:00"]
    assert shown(calendar.dates(times)) == starts
    assert shown(calendar.dates(times, ends=True)) == ends
    assert calendar.time(datetime(2027, 3, 7, 11)) == 4
    assert calendar.dates([np.nan, np.inf, 1e15]).isna().all()


@pytest.mark.parametrize(
    ("text", "days", "opens", "closes"),
    [
        (WEEK, "Mon Tue Wed Thu Fri", "08:00", "16:00"),
        (
            "sun – thursday 7:30-12, 13-17:30",
            "Sun Mon Tue Wed Thu",
            ["07:30", "13:00"],
            ["12:00", "17:30"],
        ),
    ],
)
def test_dates_are_those_of_pandas_business_hours(text, days, opens, closes):
    hour = pd.offsets.CustomBusinessHour(weekmask=days, start=opens, end=closes)
    start = datetime(2027, 3, 1, 3, 10)
    calendar, hours = Calendar(start, WorkingHours(text), "h"), list(range(1, 130, 3))
    expected = [pd.Timestamp(start) + count * hour for count in hours]
    assert list(calendar.dates(hours)) == expected
    assert [calendar.time(date) for date in expected] == hours


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Fri 08:00-12:00; 13:00-17:00", 40),
        ("08:00-12:00 Mon-Fri, 08:00-10:00 Sat", 22),
        ("Mon-Fri 22:00-6:00", 40),
        ("Mon-Fri 6:00-0:00", 90),
        ("08:00-16:00", 56),
    ],
)
def test_hours_go_with_the_days_beside_them(text, hours):
    assert WorkingHours(text).seconds("weeks") == hours * 3600


def test_what_was_due_yesterday_is_not_dated_at_the_start():
    calendar = Calendar(datetime(2027, 3, 4, 8), WorkingHours(WEEK), "h")
    assert shown(calendar.dates([calendar.time(datetime(2027, 3, 4))], ends=True)) == [
        "Wed 03 16:00"
    ]


def test_a_day_is_a_working_day():
    assert WorkingHours().seconds("days") == 24 * 3600
    assert WorkingHours(WEEK).seconds("days") == 8 * 3600
    short_friday = WorkingHours("Mon-Thu 08:00-16:00, Fri 08:00-12:00")
    assert short_friday.seconds("weeks") == 36 * 3600
    with pytest.raises(fsmp.InputError, match="differ in length"):
        short_friday.seconds("days")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"working_hours": "Mon-Fri 9-5"}, "24-hour clock"),
        ({"working_hours": "Mon-Fri 9:00-5:00"}, "24-hour clock"),
        ({"working_hours": "Mon-Fri 8:00-12:00, 1:00-5:00"}, "24-hour clock"),
        ({"working_hours": "Mon-Fri 08:00-16:00; Fri 12:00-18:00"}, "overlap"),
        ({"working_hours": "Mon-Fry 08:00-16:00"}, "Mon to Sun"),
        ({"working_hours": "Mon-Fri 08:00"}, "cannot be read"),
        ({"working_hours": "08:00-25:00"}, "past 24:00"),
        ({"working_hours": WEEK, "unit": "h"}, "--plan-start"),
        ({"plan_start": "2027-03-01"}, "--unit"),
        ({"plan_start": "01/03/2027", "unit": "h"}, "year first"),
        ({"plan_start": "2027-03-01 08:00+01:00", "unit": "h"}, "time zone"),
        ({"unit": "furlongs"}, "unknown unit"),
    ],
)
def test_a_calendar_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(fsmp.InputError, match=cause):
        fsmp.read("qiang2004", **options)


def test_the_calendar_is_stored_with_the_shop_and_no_search_depends_on_it():
    plain = fsmp.read("qiang2004")
    dated = fsmp.read("qiang2004", unit="hours", plan_start=FRIDAY_NOON, working_hours=WEEK)
    stored = instance_from_dict(instance_to_dict(dated))
    assert (stored.unit, stored.plan_start, stored.working_hours) == ("h", FRIDAY_NOON, WEEK)
    assert stored == dated != plain
    assert dated.keeping(()) == plain.keeping(())
    assert shown(stored.dates([5])) == ["Mon 08 09:00"]
    with pytest.raises(fsmp.InputError, match="--plan-start"):
        plain.dates([5])


def test_a_night_shift_belongs_to_the_day_on_which_it_begins():
    """By hand: pandas' own business hours are a week late here."""
    calendar = Calendar(datetime(2027, 3, 1, 3), WorkingHours("Mon,Wed,Sun 22:00-06:00"), "h")
    dates = ["Mon 01 05:00", "Tue 02 05:00", "Wed 03 23:00", "Sun 07 23:00", "Mon 08 22:00"]
    assert shown(calendar.dates([2, 10, 12, 20, 27])) == dates
