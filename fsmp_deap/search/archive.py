"""Every schedule seen that no other dominates in (Eᴸ, G), feasible or not.

That one set answers every question about a search. Its part with G ≤ ε is the feasible front, and
holds the best Ψ. Its last point has the smallest G. It includes the front in (Eᴸ, Eᴿ), which
tells the padded points.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.shop.tables import Tables, copy_plan, empty_plans

SIZE, CHANGES = 0, 1
_COVERED = -1


class Staircase(NamedTuple):
    points: np.ndarray  # (Eᴸ, Eᴿ), by ascending Eᴸ and so by descending G.
    slots: np.ndarray  # Where each point's plan lies; past the size, the free slots.
    plans: np.ndarray
    counts: np.ndarray  # SIZE and CHANGES.


class Archive:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self.staircase = self._empty(16)

    def __len__(self) -> int:
        return int(self.staircase.counts[SIZE])

    @property
    def changes(self) -> int:
        return int(self.staircase.counts[CHANGES])

    @property
    def points(self) -> np.ndarray:
        return self.staircase.points[: len(self)]

    def plans(self, indices: np.ndarray | slice | int = slice(None)) -> np.ndarray:
        return self.staircase.plans[self.staircase.slots[: len(self)][indices]]

    def add(self, points: np.ndarray, plans: np.ndarray) -> None:
        done = 0
        while done < len(points):
            done += _offer_all(self.with_room(), points[done:], plans[done:])

    def newcomers(self, points: np.ndarray) -> np.ndarray:
        """Which of these points no kept one covers. Only their plans need be built."""
        indices = np.empty(len(points), np.int64)
        return indices[: _find_newcomers(self.points, points, indices)]

    def with_room(self) -> Staircase:
        """The arrays for a kernel, which must return once they are full."""
        size = len(self)
        if size == len(self.staircase.slots):
            larger = self._empty(2 * size)
            for old, new in zip(self.staircase, larger, strict=True):
                new[: len(old)] = old
            self.staircase = larger
        return self.staircase

    def _empty(self, room: int) -> Staircase:
        counts = np.zeros(2, dtype=np.int64)
        return Staircase(
            np.empty((room, 2)), np.arange(room), empty_plans(self._tables, room), counts
        )


@helper
def is_full(staircase: Staircase) -> bool:
    return staircase.counts[SIZE] == len(staircase.slots)


@helper
def offer(staircase: Staircase, e_left: float, e_right: float, plan: np.ndarray) -> None:
    """Keep the plan, unless a kept one is as good up to rounding."""
    points, slots, size = staircase.points, staircase.slots, staircase.counts[SIZE]
    spread, rounding = e_right - e_left, TOLERANCE * e_right
    first = last = _place(points[:size], e_left, e_right)
    if first == _COVERED:
        return
    while first and points[first - 1, 0] >= e_left - rounding:
        first -= 1
    while last < size and points[last, 1] - points[last, 0] >= spread - rounding:
        last += 1
    # The new point takes the place of first..last, which it dominates.
    if first == last:
        for index in range(size, first, -1):
            _swap(staircase, index, index - 1)
    elif last > first + 1:
        for index in range(last, size):
            _swap(staircase, index, index - (last - first - 1))
    points[first, 0], points[first, 1] = e_left, e_right
    copy_plan(plan, staircase.plans[slots[first]])
    staircase.counts[SIZE] += 1 - (last - first)
    staircase.counts[CHANGES] += 1


@helper
def _place(points: np.ndarray, e_left: float, e_right: float) -> int:
    """Where the point belongs by its Eᴸ, or _COVERED if one before that has no larger G."""
    first, last, rounding = 0, len(points), TOLERANCE * e_right
    while first < last:
        middle = (first + last) // 2
        if points[middle, 0] <= e_left + rounding:
            first = middle + 1
        else:
            last = middle
    if first and points[first - 1, 1] - points[first - 1, 0] <= e_right - e_left + rounding:
        return _COVERED
    return first


@kernel
def _find_newcomers(kept: np.ndarray, points: np.ndarray, indices: np.ndarray) -> int:
    found = 0
    for index in range(len(points)):
        indices[found] = index
        found += _place(kept, points[index, 0], points[index, 1]) != _COVERED
    return found


@helper
def _swap(staircase: Staircase, one: int, other: int) -> None:
    points, slots = staircase.points, staircase.slots
    slots[one], slots[other] = slots[other], slots[one]
    for side in range(2):
        points[one, side], points[other, side] = points[other, side], points[one, side]


@kernel
def _offer_all(staircase: Staircase, points: np.ndarray, plans: np.ndarray) -> int:
    for index in range(len(points)):
        if is_full(staircase):
            return index
        offer(staircase, points[index, 0], points[index, 1], plans[index])
    return len(points)
