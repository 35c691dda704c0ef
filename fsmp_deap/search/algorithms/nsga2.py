"""NSGA-II's selection (Deb, Pratap, Agarwal and Meyarivan 2002), without duplicates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsmp_deap.search.algorithms.breeding import random_indices
from fsmp_deap.search.algorithms.ranking import costs_of, distinct_first, front_ranks


def register(toolbox: Any) -> None:
    toolbox.register("select", select)
    toolbox.register("parents", tournament_by_place)


def select(individuals: Sequence[Any], k: int) -> list[Any]:
    """The best k, best first: by front, then by crowding distance. Repeats only fill up."""
    if not individuals:
        return []
    costs, violations = costs_of(individuals)
    distinct, repeats = distinct_first(costs, violations)
    ranks = front_ranks(costs[distinct], violations[distinct])
    order = distinct[np.lexsort((-crowding(costs[distinct], ranks), ranks))]
    return [individuals[index] for index in np.append(order, repeats)[:k].tolist()]


def tournament_by_place(individuals: Sequence[Any], k: int) -> list[Any]:
    """Binary tournaments among individuals that stand best first, as `select` leaves them."""
    winners = random_indices(len(individuals), 2, k).min(axis=0)
    return [individuals[index] for index in winners.tolist()]


def crowding(costs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The crowding distance within each front. An objective that is constant there adds nothing."""
    distance, sizes = np.zeros(len(costs)), np.bincount(ranks)
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    for column in costs.T:
        order = np.lexsort((column, ranks))
        values, gaps = column[order], np.empty(len(costs))
        gaps[1:-1] = values[2:] - values[:-2]
        gaps[first] = gaps[last] = np.inf
        spans = np.repeat(values[last] - values[first], sizes)
        distance[order] += np.divide(gaps, spans, out=np.zeros(len(costs)), where=spans > 0)
    distance[sizes[ranks] == 1] = np.inf
    return distance
