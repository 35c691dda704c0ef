"""The units and the dates that a file states, brought to one unit and one start."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.notes import DoubtError, Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.vocabulary import WEEKDAY
from fsmp_deap.shop.calendar import UNIT_SECONDS, Calendar, WorkingHours, check_calendar
from fsmp_deap.shop.instance import Instance

AS_CLOCK = "h:mm"  # Stands for the unit of times such as 1:30, which are read in minutes.
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b,?(.*)")
_SERIAL_ZERO = datetime(1899, 12, 30)


class Clock:
    """Times are brought to `unit` as they are read, and by `finish` to the shop's own unit."""

    def __init__(self, options: ReadOptions, notes: Notes) -> None:
        self._options, self._notes = options, notes
        self.unit, self.plan_start = options.unit, options.plan_start
        self.working_hours = options.working_hours
        self._places: dict[str | None, str] = {}  # Where each unit was first met; None is no unit.
        self._has_bare_durations, self._bare_unit = False, options.unit

    def take(self, stated: ReadOptions) -> None:
        """Take what a file says of its calendar, unless the options say otherwise."""
        for name in ("plan_start", "working_hours"):
            own, given = getattr(stated, name), getattr(self, name)
            setattr(self, name, given or own)
            if own and given not in (None, own):
                self._notes.warn(
                    f"--{name.replace('_', '-')} replaces the file's {own}; due dates and releases "
                    "that are numbers count from the start, so their dates move with it"
                )
        self.unit = stated.unit or self.unit

    def meet(self, places: Mapping[str | None, str], *, durations: bool) -> None:
        """Take note of the units of some times, each with a place where it stands.

        A moment without a unit, such as a due date, is in the one unit that the file states. So is
        a table of durations, but only if that unit is minutes: changeovers in minutes beside times
        in hours are too common. Other bare numbers are in the unit of --unit, which is asked for.
        """
        known, given = {**places, **self._places}, self._options.unit
        known |= {None: places[None]} if None in places else {}  # The message is about this table.
        stated = [unit for unit in known if unit]
        are_bare = self._has_bare_durations or (durations and None in places)
        is_mixed = len(stated) > 1 or (durations and None in places and len(places) > 1)
        is_plain = not (is_mixed or AS_CLOCK in stated or (are_bare and stated != ["min"]))
        self._bare_unit = given
        if stated and None in known and is_plain and not (given and self._has_bare_durations):
            self._bare_unit = stated[0]
            tell = self._notes.warn if are_bare else self._notes.tell
            tell(f"took numbers without a unit, as in {known[None]}, to be in {stated[0]}")
        elif stated and None in known and not given:
            raise DoubtError(
                f"{known[None]} has no unit, while {known[stated[0]]} is in {stated[0]}; give "
                "each time its unit, or name that of the bare numbers with --unit"
            )
        self._places, self._has_bare_durations = known, are_bare
        self.unit = self.unit or self._smallest()

    def convert(self, values: np.ndarray, unit: str | None) -> np.ndarray:
        """Values in one of the units that were last met, or in none, as values in `self.unit`."""
        stated = "min" if unit == AS_CLOCK else unit or self._bare_unit
        return self._scaled(values, stated, self.unit)

    def finish(self, shop: Instance) -> Instance:
        """The shop with its calendar, in the unit of --unit or else the smallest that was met."""
        unit = self._options.unit or self._smallest()
        if unit != self.unit:
            shop = shop.map_numbers(lambda times: self._scaled(times, self.unit, unit))
            if shop.due is not None:
                shop = replace(shop, due=self._scaled(shop.due, self.unit, unit))
        if unit is self.plan_start is self.working_hours is None:
            return shop
        return replace(
            shop, unit=unit, plan_start=self.plan_start, working_hours=self.working_hours
        )

    def times(self, dates: Mapping[str, str], *, due: bool, is_column: bool) -> dict[str, float]:
        """The time in `self.unit` of each date. `dates` gives each one's place, for messages.

        A job that is due on a day is due by its end. What was ready before the start is ready at 0.
        A column that is all at midnight holds days, as pandas and databases write them.
        """
        text, place = next(iter(dates.items()))
        if self.plan_start is None:
            raise InputError(
                f"{place}: {text} is a calendar date; give the date of time 0 with --plan-start, "
                "and with --working-hours the hours that count, if not all do"
            )
        check_calendar(self.unit, self.plan_start, self.working_hours)
        calendar = Calendar(self.plan_start, WorkingHours(self.working_hours), self.unit or "")
        day_first, parsed, times = self._is_day_first(dates), {}, {}
        for text, place in dates.items():
            with at(place):
                parsed[text] = _parse_date(text, day_first)
        are_days = is_column and all(date.time() == time.min for date in parsed.values())
        for text, date in parsed.items():
            if due and date.time() == time.min and (are_days or ":" not in text):
                date += timedelta(days=1)
                self._notes.warn("a due date without a time of day counts as the end of that day")
            elif due and date.time() == time.min:
                self._notes.warn("beside other times of day, 00:00 is the start of a due day")
            if due and date < self.plan_start:
                self._notes.warn("some jobs are due before the plan starts")
            times[text] = calendar.time(date) if due else max(calendar.time(date), 0)
        return times

    def _is_day_first(self, dates: Mapping[str, str]) -> bool:
        """What --dates says, or else what a day above 12, or the dots of 1.3.2027, show."""
        found = [
            match for text in dates if (match := _DAY_AND_MONTH.fullmatch(WEEKDAY.sub("", text)))
        ]
        if self._options.dates in ("day-first", "month-first"):
            return self._options.dates == "day-first"
        if any(int(match[3]) > 12 for match in found):
            return False
        doubtful = [x[0] for x in found if x[2] != "." and int(x[1]) != int(x[3])]
        if doubtful and all(int(match[1]) <= 12 for match in found):
            place = next(place for text, place in dates.items() if doubtful[0] in text)
            raise DoubtError(
                f"{place}: {doubtful[0]} may begin with the day or with the month; "
                "say --dates day-first or --dates month-first"
            )
        return True

    def _smallest(self) -> str | None:
        stated = {"min" if unit == AS_CLOCK else unit for unit in self._places}
        return next((unit for unit in UNIT_SECONDS if unit in stated), None)

    def _scaled(self, values: np.ndarray, old: str | None, new: str | None) -> np.ndarray:
        if old is None or new is None or old == new:
            return values
        hours = WorkingHours(self.working_hours)
        for unit in {old, new} & {"days", "weeks"}:
            length = f"{hours.seconds(unit) / 3600:g} hours"
            self._notes.warn(f"counted {unit} of {length}; --working-hours sets their length")
        scaled = values * hours.seconds(old) / hours.seconds(new)
        rounded = scaled.round(9)  # 4.1 h are 246 min, and not 245.99999999999997.
        return np.where(np.isclose(scaled, rounded, rtol=1e-14, atol=0), rounded, scaled)


def serial_day(text: str) -> float | None:
    """The number, if it may be a spreadsheet's for a day from 2009 to 2064."""
    match = re.fullmatch(r"([45]\d)(?:[,.' ](?=\d{3}[.,]))?(\d{3})(?:[.,](\d+))?", text)
    return float(f"{match[1]}{match[2]}.{match[3] or 0}") if match else None


def _parse_date(text: str, day_first: bool) -> datetime:
    import pandas as pd

    if days := serial_day(text):
        return _SERIAL_ZERO + timedelta(minutes=round(1440 * days))
    spelled = re.sub("[年月]", "-", WEEKDAY.sub("", text)).replace("日", " ")
    if match := _DAY_AND_MONTH.fullmatch(spelled):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        spelled = f"{match[4]:0>4}-{month}-{day}{match[5]}".replace("00", "20", len(match[4]) == 2)
    with suppress(ValueError, OverflowError):
        date = pd.Timestamp(spelled)
        if 1970 <= date.year < 9999 and date.tzinfo is None:
            return date.to_pydatetime(warn=False)
    raise InputError(f"cannot read the date {text!r:.60}; write it as 2027-03-01 14:30")
