"""Constrained non-dominated sorting."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import moocore
import numpy as np

from fsmp_deap.search.psi import TOLERANCE


def costs_of(individuals: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """What to minimise, a row per individual, and the violations.

    Where the values are ⟨Eᴸ, Eᴿ, G⟩, Eᴿ is left out: it is the sum of the other two. Values are
    snapped to a fine grid, so that those which differ by rounding alone are equal.
    """
    fitnesses = [individual.fitness for individual in individuals]
    values = chain.from_iterable([fitness.wvalues for fitness in fitnesses])
    costs = -np.fromiter(values, float).reshape(len(fitnesses), -1)
    violations = np.array([getattr(fitness, "violation", 0.0) for fitness in fitnesses])
    scale = np.abs(costs).max(axis=0)
    if costs.shape[1] == 3 and np.abs(costs @ [1, -1, 1]).max() <= TOLERANCE * scale[1]:
        costs, scale = costs[:, ::2], scale[[1, 1]]
    grid = np.ldexp(1.0, np.frexp(scale * TOLERANCE)[1])
    return np.rint(costs / grid) * grid, np.rint(violations / grid[0])


def front_ranks(costs: np.ndarray, violations: np.ndarray) -> np.ndarray:
    """Each row's front, from 0. Infeasible rows follow the feasible, by their violation."""
    if not violations.any():
        return _pareto_ranks(costs)
    ranks, feasible = np.zeros(len(costs), dtype=int), violations == 0
    if feasible.any():
        ranks[feasible] = _pareto_ranks(costs[feasible])
    behind = np.unique(violations[~feasible], return_inverse=True)[1]
    ranks[~feasible] = behind + (ranks.max() + 1) * feasible.any()
    return ranks


def distinct_first(costs: np.ndarray, violations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of distinct rows, in ascending order of the rows, and those of the repeats.

    Of equal rows the last counts as the distinct one, so that a search drifts across plateaus.
    """
    order = np.lexsort((violations, *costs.T[::-1]))
    rows, last = costs[order], np.ones(len(order), dtype=bool)
    last[:-1] = (rows[1:] != rows[:-1]).any(axis=1) | (np.diff(violations[order]) != 0)
    return order[last], order[~last]


def _pareto_ranks(costs: np.ndarray) -> np.ndarray:
    if costs.shape[1] == 1:
        return np.unique(costs[:, 0], return_inverse=True)[1]
    return moocore.pareto_rank(costs)
