"""Dominance between points in any number of objectives, where rounding alone decides nothing."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.analysis.space import MAKESPAN_PLANE, ObjectiveSpace

_PAIRS_AT_ONCE = 4_000_000


def merge_ties(values: ArrayLike, tolerance: float) -> np.ndarray:
    """Give values that lie within the tolerance of a neighbour the smallest value among them."""
    array = np.asarray(values, dtype=float)
    order = np.argsort(array, kind="stable")
    ascending = array[order]
    starts = np.ones(len(array), dtype=bool)
    starts[1:] = ascending[1:] > ascending[:-1] + tolerance
    merged = np.empty_like(array)
    merged[order] = ascending[starts][np.cumsum(starts) - 1]
    return merged


def front_indices(points: ArrayLike, space: ObjectiveSpace = MAKESPAN_PLANE) -> np.ndarray:
    """The non-dominated points, best in the first objective first. Of equals, the first stays."""
    costs = space.costs(points)
    if len(costs) < 2:
        return np.arange(len(costs))
    merged = np.array([*map(merge_ties, costs.T, space.rounding(costs).max(axis=0))])
    order = np.lexsort(merged[::-1])
    if len(space) == 1:
        return order[:1]
    ascending = merged.T[order]
    is_new = np.append(True, (ascending[1:] != ascending[:-1]).any(axis=1))
    return order[is_new][moocore.is_nondominated(ascending[is_new])]


def front_of(points: ArrayLike, space: ObjectiveSpace = MAKESPAN_PLANE) -> np.ndarray:
    return space.points(points)[front_indices(points, space)]


def is_dominated(
    points: ArrayLike, others: ArrayLike, space: ObjectiveSpace = MAKESPAN_PLANE
) -> np.ndarray:
    """Per point, whether one of the others is as good in every objective and better in one."""
    costs, front = space.costs(points), space.costs(front_of(others, space))
    slack, dominated = space.rounding(costs), np.zeros(len(costs), dtype=bool)
    for better in range(len(space)):
        goals = costs + slack
        goals[:, better] = np.nextafter(costs[:, better] - slack[:, better], -np.inf)
        dominated |= is_attained(goals, front)
    return dominated


def coverage(first: ArrayLike, second: ArrayLike, space: ObjectiveSpace = MAKESPAN_PLANE) -> float:
    """The C-metric: the share of the second's points that one of the first equals or dominates.

    It is NaN if the second has no points.
    """
    costs = space.costs(second)
    covered = is_attained(costs + space.rounding(costs), space.costs(first))
    return float(covered.mean()) if len(covered) else np.nan


def is_attained(goals: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Per goal, whether some row of costs is at most the goal in every column."""
    if (
        goals.shape[1] == 2
    ):  # Only the least second cost among those with a low enough first counts.
        first, second = costs[np.argsort(costs[:, 0])].T
        least = np.minimum.accumulate(np.append(np.inf, second))
        return least[np.searchsorted(first, goals[:, 0], side="right")] <= goals[:, 1]
    attained = []
    for some in np.array_split(goals, 1 + len(goals) * len(costs) // _PAIRS_AT_ONCE):
        no_worse = np.ones((len(some), len(costs)), dtype=bool)
        for goal, cost in zip(some.T, costs.T, strict=True):
            no_worse &= cost <= goal[:, None]
        attained.append(no_worse.any(axis=1))
    return np.concatenate(attained)
