"""What a shop's times mean outside it: their unit, and the dates that they stand for."""

import re
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

UNIT_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "days": 86_400, "weeks": 604_800}
_DAY, _WEEK = UNIT_SECONDS["days"], UNIT_SECONDS["weeks"]
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHIFT = r"(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?"
_DAYS = r"([a-z]{2,9})(?:-([a-z]{2,9}))?"
_LAST_DATE = np.datetime64("9999-12-31", "s")


class WorkingHours:
    """The shifts of a week, from text such as "Mon-Thu 08:00-12:00, 13:00-17:00; Fri 08:00-12:00".

    Hours without days hold for the days before them, or else for every day. Days without hours
    count whole. A shift may pass midnight, and belongs to the day on which it begins. The default
    is every hour of the week.
    """

    def __init__(self, text: str | None = None) -> None:
        self.text = "Mon-Sun" if text is None else text
        self.shifts = self._shifts()

    def _shifts(self) -> list[tuple[int, float, float]]:
        """In order: the weekday from Monday as 0, and the seconds from its 00:00 to either end."""
        text = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", self.text[:500].lower().strip())
        # An hour of one digit that follows a later one of the morning is meant for the afternoon.
        for before, after in re.findall(r"(?<![\d:])(\d+)(?::\d+)?[-,;& ]+(?=(\d)(?!\d))", text):
            if 0 < int(after) < int(before) <= 12:
                raise self._error("need the 24-hour clock")
        shifts: list[tuple[int, float, float]] = []
        are_days_last = text[:1].isdecimal() and text[-1:].isalpha()
        parting = r";|(?<=[a-z])[, ]+(?=\d)" if are_days_last else r";|(?<=\d)[, ]+(?=[a-z])"
        days = list(range(7))
        for part in re.split(parting, text.rstrip(";")):
            if not re.fullmatch(rf"(?:[,:& ]*(?:{_DAYS}\b|{_SHIFT}(?!\d)))+ *", part):
                raise self._error("cannot be read")
            days = [day for span in re.findall(_DAYS, part) for day in self._days(*span)] or days
            hours = [self._hours(*span) for span in re.findall(_SHIFT, part)]
            shifts += [(day, *span) for day in days for span in hours or [(0, _DAY)]]
        shifts.sort()
        edges = [day * _DAY + edge for day, *span in shifts for edge in span]
        if np.any(np.diff([*edges, edges[0] + _WEEK]) < 0):
            raise self._error("overlap")
        return shifts

    def seconds(self, unit: str) -> float:
        """How long a unit is. A day is a working day, and a week a working week."""
        if unit not in ("days", "weeks"):
            return UNIT_SECONDS[unit]
        days, opens, closes = np.array(self.shifts).T
        worked = np.bincount(days.astype(int), closes - opens)
        if unit == "weeks":
            return float(worked.sum())
        if len(set(worked[worked > 0])) > 1:
            raise InputError(
                f"the working days of {self.text!r} differ in length, so a time in days has no "
                "one meaning; give the times in hours"
            )
        return float(worked.max())

    def _days(self, first: str, last: str) -> list[int]:
        ends = []
        for word in (first, last or first):
            ends += [day for day, name in enumerate(_WEEKDAYS) if name.startswith(word)]
        if len(ends) != 2:
            raise self._error("name a day that is not one of Mon to Sun")
        return [(ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7 + 1)]

    def _hours(self, *parts: str) -> tuple[float, float]:
        hour, minute, last_hour, last_minute = (int(part or 0) for part in parts)
        opens, closes = 3600 * hour + 60 * minute, 3600 * last_hour + 60 * last_minute
        if opens >= _DAY or closes > _DAY:
            raise self._error("have an hour past 24:00")
        if closes <= opens and not parts[3]:  # "9-5" is no night shift.
            raise self._error("need the 24-hour clock, with minutes")
        return opens, closes + _DAY * (closes <= opens)

    def _error(self, cause: str) -> InputError:
        return InputError(
            f"the working hours {self.text!r:.80} {cause}; write them as "
            '"Mon-Fri 08:00-16:00" or "Mon-Thu 08:00-12:00, 13:00-17:00; Fri 08:00-12:00"'
        )


class Calendar:
    """Turns a shop's times into dates and back. Time 0 is `start`, and only working hours count.

    Dates are those of the clock on the wall: there are no time zones and no holidays. In seconds,
    `origin` is when the first week's first shift opens, from 1970; `opens` and `lengths` give that
    week's shifts, from the origin; and `zero` is the work from the origin to the start.
    """

    def __init__(self, start: datetime, hours: WorkingHours, unit: str) -> None:
        import pandas as pd

        self.unit_seconds = hours.seconds(unit)
        # One week of shifts is enough, since every week is alike.
        week = pd.date_range(start.date(), periods=7, unit="s")
        midnights = dict(zip(week.day_of_week, week.to_numpy().astype(np.int64), strict=True))
        shifts = np.array(sorted((midnights[day] + a, b - a) for day, a, b in hours.shifts))
        self.origin = shifts[0, 0]
        self.opens, self.lengths = shifts[:, 0] - self.origin, shifts[:, 1]
        self._worked = np.cumsum(self.lengths)  # By the end of each shift.
        self.zero = self._worked_by(start)

    def time(self, date: datetime) -> float:
        """The working time from the start to a date. It is negative for an earlier date."""
        return (self._worked_by(date) - self.zero) / self.unit_seconds

    def dates(self, times: ArrayLike, ends: bool = False) -> "pd.DatetimeIndex":
        """The date of each time, to the second. NaN, and what no calendar reaches, give NaT.

        A time at which one shift closes and the next opens has two dates. A start takes the
        later, and with `ends` the earlier is taken.
        """
        import pandas as pd

        seconds = np.round(np.ravel(np.asarray(times, dtype=float)) * self.unit_seconds)
        is_known, closing = np.isfinite(seconds), int(ends)
        worked = np.where(is_known, seconds, 0) + self.zero
        weeks, rest = np.divmod(worked - closing, self._worked[-1])
        shift = np.searchsorted(self._worked, rest, side="right")
        into_shift = rest + closing - (self._worked - self.lengths)[shift]
        dates = self.origin + weeks * _WEEK + self.opens[shift] + into_shift
        is_known &= (dates >= 0) & (dates <= _LAST_DATE.astype(np.int64))
        stamps = np.where(is_known, dates, 0).astype(np.int64).astype("datetime64[s]")
        return pd.DatetimeIndex(np.where(is_known, stamps, np.datetime64("NaT", "s")))

    def _worked_by(self, date: datetime) -> float:
        weeks, rest = divmod((date - datetime(1970, 1, 1)).total_seconds() - self.origin, _WEEK)
        return float(weeks * self._worked[-1] + np.clip(rest - self.opens, 0, self.lengths).sum())


def check_calendar(unit: str | None, start: datetime | None, hours: str | None) -> None:
    """Refuse a unit, a plan start and working hours that do not go together."""
    if unit is not None and unit not in UNIT_SECONDS:
        raise InputError(f"the unit is one of {', '.join(UNIT_SECONDS)}, not {unit!r:.40}")
    if start is None:
        if hours is not None:
            raise InputError(
                'working hours need the date of time 0, such as --plan-start "2027-03-01 08:00"'
            )
        return
    if not isinstance(start, datetime) or start.tzinfo or start.microsecond or start.year < 1970:
        raise InputError(
            "the plan start is a date from 1970 on, in whole seconds and without a time zone, "
            f'such as "2027-03-01 08:00"; found {str(start)!r:.60}'
        )
    if unit is None:
        raise InputError(
            "dates need the unit of the times, and none is stated; give it, such as --unit min"
        )
    WorkingHours(hours).seconds(unit)
