"""Constrained non-dominated sorting, in one sweep."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.psi import TOLERANCE


class Fronts(NamedTuple):
    """Individuals in ascending order of their costs. Fronts count from 0."""

    indices: np.ndarray
    costs: np.ndarray
    ranks: np.ndarray  # A repeat of another's costs ranks past all fronts, at len(ranks).


def costs_of(individuals: Sequence[Any]) -> np.ndarray:
    """A row per individual: its violation, then what to minimise.

    Where the values are ⟨Eᴸ, Eᴿ, G⟩, Eᴿ is left out: it is the sum of the other two. Values are
    snapped to a fine grid, so that those which differ by rounding alone are equal.
    """
    values: list[float] = []
    for individual in individuals:
        fitness = individual.fitness
        values.append(getattr(fitness, "violation", 0.0))
        values += fitness.wvalues
    rows = np.fromiter(values, float, len(values)).reshape(len(individuals), -1)
    return rows[:, : _snap(rows)]


def sort_fronts(individuals: Sequence[Any]) -> Fronts:
    """Infeasible individuals follow the feasible, with a front for each violation."""
    rows = costs_of(individuals)
    indices = np.lexsort(rows.T[::-1])
    rows, scratch = rows.take(indices, axis=0), np.empty((3, len(rows)), np.int64)
    _sweep(rows, scratch)
    return Fronts(indices, rows[:, 1:], scratch[0])


@kernel
def _snap(rows: np.ndarray) -> int:
    """Turn weighted values into snapped costs, in place. Gives the number of columns in use."""
    columns, is_sum = rows.shape[1], rows.shape[1] == 4
    for row in rows[: len(rows) * is_sum]:
        is_sum &= abs(row[1] - row[2] + row[3]) <= TOLERANCE * abs(row[2])
    for column in range(columns):
        scale = 0.0
        for row in rows:
            scale = max(scale, abs(row[2 if is_sum else column]))
        grid = math.ldexp(1.0, math.frexp(scale * TOLERANCE)[1]) if scale < np.inf else 0.0
        for row in rows:
            value = row[3] if is_sum and column == 2 else row[column]
            if grid:
                value = np.rint(value / grid) * grid
            row[column] = -value if column else value
        if is_sum and column == 2:
            return 3
    return columns


@kernel
def _sweep(rows: np.ndarray, scratch: np.ndarray) -> None:
    """Give each sorted row the first front with no member that dominates it, by bisection
    (Zhang, Tian, Cheng and Jin 2015). On two objectives, a front's last member decides."""
    ranks, latest, before, fronts = scratch[0], scratch[1], scratch[2], 0
    for index in range(len(rows)):
        row = rows[index]
        # Of equal rows the last stays, which is the child: a search then drifts across plateaus.
        if index + 1 < len(rows) and _covers(rows[index + 1], row):
            ranks[index] = len(rows)
            continue
        low, high = 0, fronts
        if row[0] > 0:
            low = high = fronts - (fronts > 0 and rows[latest[fronts - 1], 0] == row[0])
        while low < high:
            middle = (low + high) // 2
            member = latest[middle]
            while member >= 0 and not _covers(rows[member], row):
                member = before[member] if len(row) > 3 else -1
            low, high = (middle + 1, high) if member >= 0 else (low, middle)
        ranks[index], before[index] = low, latest[low] if low < fronts else -1
        latest[low], fronts = index, max(fronts, low + 1)


@helper
def _covers(one: np.ndarray, other: np.ndarray) -> bool:
    no_worse = True
    for column in range(len(one)):
        no_worse &= one[column] <= other[column]
    return no_worse
