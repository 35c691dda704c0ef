"""Arrays of fuzzy times, each (a₁, a₂, β₁, β₂) along the last axis: their checks and their text."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.errors import InputError
from fsmp_deap.fuzzy.interval import points_text

MAX_TIME = 1e15  # Sums and squares of times stay far from overflow.


def frozen(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float) + 0.0  # A copy, and -0.0 becomes 0.0.
    array.flags.writeable = False
    return array


def time_fault(a1: float, a2: float, beta1: float, beta2: float) -> str | None:
    """Why these four numbers are no time, if they are not."""
    if not all(abs(value) <= MAX_TIME for value in (a1, a2, beta1, beta2)):
        return f"a time must be a finite number up to {MAX_TIME:g}"
    if a1 < 0:
        return f"the time {a1:g} is negative"
    if a1 > a2:
        return f"the core descends from {a1:g} to {a2:g}"
    if beta1 < 0 or beta2 < 0:
        return f"the spread {min(beta1, beta2):g} is negative"
    if beta1 > a1:
        return f"the support starts below zero, at {a1 - beta1:g}"
    return None


def check_times(numbers: np.ndarray, place: Callable[..., str]) -> None:
    """Refuse the first that is no time. `place` words where it is, from its indices."""
    a1, a2, beta1, _ = np.moveaxis(numbers, -1, 0)
    sound = ((numbers >= 0) & (numbers <= MAX_TIME)).all(axis=-1) & (a1 <= a2) & (beta1 <= a1)
    if not sound.all():
        index = tuple(np.argwhere(~sound)[0])
        raise InputError(f"{place(*index)}: {time_fault(*numbers[index])}")


def due_numbers(due: np.ndarray) -> np.ndarray:
    """Turn triangles (a, b, c) into (a₁, a₂, β₁, β₂)."""
    low, mode, high = np.moveaxis(due, -1, 0)
    return np.stack([mode, mode, mode - low, high - mode], axis=-1)


def number_text(numbers: Sequence[float], as_triangle: bool = False) -> str:
    """A crisp value, or (a₁, a₂, β₁, β₂); with `as_triangle`, (a, b, c)."""
    a1, a2, beta1, beta2 = numbers
    if np.isnan(a1):
        return "–"
    if as_triangle or (a1 == a2 and not beta1 and not beta2):
        return points_text((a1 - beta1, a1, a2, a2 + beta2))
    return "(" + ", ".join(f"{value:.10g}" for value in numbers) + ")"
