"""The unit of a shop's times. Units are never converted, so all must agree."""

import re

from fsmp_deap.errors import InputError
from fsmp_deap.formats.vocabulary import MINUTES_SECONDS

CLOCK = re.compile(r"(?<![\d:.])(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?![\d:])")
AS_CLOCK = "h:mm"


def clock_text(seconds: float) -> str:
    """A duration as h:mm, or h:mm:ss."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{'-' * (seconds < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return f"{text}:{rest:06.3f}".removesuffix(".000") if rest else text


def clock_minutes(clock: re.Match[str], unit: str | None = None) -> float:
    if unit == MINUTES_SECONDS and not clock[3]:
        return int(clock[1]) + int(clock[2]) / 60
    return 60 * int(clock[1]) + int(clock[2]) + float(clock[3] or 0) / 60


class Units:
    """Where each unit was first met. None stands for a number without one."""

    def __init__(self) -> None:
        self._places: dict[str | None, str] = {}

    def __contains__(self, unit: str | None) -> bool:
        return unit in self._places

    def add(self, unit: str | None, place: str) -> None:
        self.check(unit)
        self._places.setdefault(unit, place)

    def check(self, unit: str | None) -> None:
        for other, place in self._places.items():
            if not _agree(unit, other):
                raise InputError(
                    f"this is {_described(unit)}, but {place} is {_described(other)}; "
                    "give all times in one unit"
                )


def _agree(one: str | None, other: str | None) -> bool:
    """Clock times are read as minutes. A bare number beside them could be hours as well."""
    both = {one, other}
    if None in both:
        return not both & {AS_CLOCK, MINUTES_SECONDS}
    return len(both) == 1 or both <= {"min", AS_CLOCK, MINUTES_SECONDS}


def _described(unit: str | None) -> str:
    return f"in {unit}" if unit else "a number without a unit"
