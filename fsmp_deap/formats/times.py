"""A time's numbers, in either notation, as (a₁, a₂, β₁, β₂)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.shop.checks import due_fault
from fsmp_deap.shop.numbers import MAX_TIME, check_times, time_fault

Time = tuple[float, float, float, float]
Due = tuple[float, float, float]
ZERO: Time = (0.0, 0.0, 0.0, 0.0)

_CORES = {1: (0, 0), 2: (0, 1), 3: (1, 1), 4: (1, 2)}  # Which of so many points span the core.


def to_time(values: Sequence[float], notation: str) -> Time:
    """One number is crisp. Three in `lr` are a peak and its two spreads."""
    if len(values) not in _CORES:
        raise InputError(f"a time is one to four numbers, not {len(values)}")
    for value in values:
        if not abs(value) <= MAX_TIME:
            raise InputError(f"a time must be a finite number up to {MAX_TIME:g}, not {value}")
    if notation == "lr" and len(values) > 2:
        time = (values[0], values[-3], values[-2], values[-1])
        if fault := time_fault(*time):
            raise InputError(fault)
        return time
    if min(values) < 0:
        raise InputError(f"the time {min(values):g} is negative")
    for before, after in pairwise(values):
        if before > after:
            raise InputError(f"the points descend from {before:g} to {after:g}; they must ascend")
    first, last = _CORES[len(values)]
    a1, a2 = values[first], values[last]
    return a1, a2, a1 - values[0], values[-1] - a2


def to_times(values: np.ndarray, notation: str) -> np.ndarray:
    """`to_time` of each row."""
    if notation == "lr" and values.shape[1] > 2:
        times = values[:, [0, -3, -2, -1]]
        check_times(times, str)
        return times
    if not (np.all((values >= 0) & (values <= MAX_TIME)) and np.all(np.diff(values) >= 0)):
        raise InputError("the points of a time must ascend from zero")
    a1, a2 = values[:, _CORES[values.shape[1]]].T
    return np.column_stack([a1, a2, a1 - values[:, 0], values[:, -1] - a2])


def to_due(values: Sequence[float]) -> Due:
    """A due date as a triangle, from d, the flexible (d₁, d₂), or (a, b, c)."""
    if not 1 <= len(values) <= 3:
        raise InputError(f"a due date is one to three ascending numbers, not {len(values)}")
    due = (values[0], values[1 if len(values) == 3 else 0], values[-1])
    if fault := due_fault(*due):
        raise InputError(fault)
    return due


def fits(values: Sequence[float], notation: str) -> bool:
    try:
        to_time(values, notation)
    except InputError:
        return False
    return True


def plain(value: float) -> float:
    """A whole number as an int, so that it is written without `.0`."""
    return int(value) if value.is_integer() else value
