"""MOEA/D (Zhang and Li 2007), with the mating and replacement limits of Li and Zhang (2009).

Place i of the population holds the best found for the i-th of evenly spaced Tchebycheff weights.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.errors import InputError
from fsmp_deap.search.algorithms.breeding import random_indices
from fsmp_deap.search.algorithms.ranking import costs_of
from fsmp_deap.search.chance import below, new_stream

_NEIGHBOURS = 20
_MOST_REPLACED = 2
_ONE_FAR_PARENT_IN = 10


def register(toolbox: Any) -> None:
    toolbox.register("select", select)
    toolbox.register("parents", neighbours)


def neighbours(individuals: Sequence[Any], k: int) -> list[Any]:
    """For each place a parent, nearly always from its neighbourhood."""
    size = len(individuals)
    width = min(_NEIGHBOURS, size)
    near = np.clip(np.arange(k) - width // 2, 0, size - width) + random_indices(width, k)
    chosen = np.where(random_indices(_ONE_FAR_PARENT_IN, k), near, random_indices(size, k))
    return [individuals[index] for index in chosen.tolist()]


def select(individuals: Sequence[Any], k: int) -> list[Any]:
    """The first k hold the places. Child i, behind them, may take those around place i."""
    rows = costs_of(individuals)
    violations, costs = rows[:, 0].copy(), rows[:, 1:]
    if costs.shape[1] != 2:
        raise InputError("moead decomposes two objectives; use nsga2 for others")
    leading = costs[violations == violations.min()]
    ideal = leading.min(axis=0)
    ends = leading[[np.lexsort(leading.T[::way])[0] for way in (1, -1)]]
    extent = ends.max(axis=0) - ideal
    if not extent.all():  # One point leads in both, so the front gives no scale yet.
        extent = np.ones(2)
    holders = np.arange(min(k, len(individuals)))
    _replace(new_stream(), np.ascontiguousarray((costs - ideal) / extent), violations, holders)
    return [individuals[index] for index in holders.tolist()]


@kernel
def _replace(
    stream: np.ndarray, costs: np.ndarray, violations: np.ndarray, holders: np.ndarray
) -> None:
    size = len(holders)
    width = min(_NEIGHBOURS, size)
    for child in range(size, len(costs)):
        first = min(max(child % size - width // 2, 0), size - width)
        start, replaced = below(stream, width), 0
        for step in range(width):
            place = first + (start + step) % width
            weight, holder = (place + 0.5) / size, holders[place]
            new = max(weight * costs[child, 0], (1 - weight) * costs[child, 1])
            old = max(weight * costs[holder, 0], (1 - weight) * costs[holder, 1])
            if replaced < _MOST_REPLACED and (violations[child], new) <= (violations[holder], old):
                holders[place] = child
                replaced += 1
