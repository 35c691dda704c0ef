"""NSGA-II's selection (Deb, Pratap, Agarwal and Meyarivan 2002), without duplicates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.search.algorithms.breeding import random_indices
from fsmp_deap.search.algorithms.ranking import sort_fronts


def register(toolbox: Any) -> None:
    toolbox.register("select", select)
    toolbox.register("parents", tournament_by_place)


def select(individuals: Sequence[Any], k: int) -> list[Any]:
    """The best k, best first: by front, then by crowding distance. Repeats only fill up."""
    if not individuals:
        return []
    indices, costs, ranks = sort_fronts(individuals)
    order = indices[np.lexsort((-crowding(costs, ranks), ranks))]
    return [individuals[index] for index in order[:k].tolist()]


def tournament_by_place(individuals: Sequence[Any], k: int) -> list[Any]:
    """Binary tournaments among individuals that stand best first, as `select` leaves them."""
    winners = random_indices(len(individuals), 2, k).min(axis=0)
    return [individuals[index] for index in winners.tolist()]


def crowding(costs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The crowding distance within each front. An objective that is constant there adds nothing."""
    distance = np.zeros(len(costs))
    _crowd(
        costs.T.copy(),
        ranks,
        costs.T.argsort(kind="stable"),
        np.empty((len(costs) + 1, 4)),
        distance,
    )
    return distance


@kernel
def _crowd(
    costs: np.ndarray,
    ranks: np.ndarray,
    orders: np.ndarray,
    fronts: np.ndarray,
    distance: np.ndarray,
) -> None:
    """A row of `fronts` holds one's least and greatest value, its last member met, and the rest."""
    for objective in range(len(costs)):
        values = costs[objective]
        for front in fronts:
            front[0], front[1], front[2], front[3] = np.inf, -np.inf, -1, 0
        for index in range(len(values)):
            front = fronts[ranks[index]]
            front[0], front[1] = min(front[0], values[index]), max(front[1], values[index])
            front[3] += 1
        for index in orders[objective]:
            front = fronts[ranks[index]]
            span, previous = front[1] - front[0], int(front[2])
            front[2], front[3] = index, front[3] - 1
            if span > 0 and (previous < 0 or front[3] == 0):
                distance[index] = np.inf
            if span > 0 and previous >= 0:
                gap = (values[index] - values[previous]) / span
                distance[index] += gap
                distance[previous] += gap
