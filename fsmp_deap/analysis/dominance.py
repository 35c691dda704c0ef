"""Dominance between points in two objectives, where rounding alone decides nothing."""

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.search.psi import TOLERANCE


def as_points(points: ArrayLike) -> np.ndarray:
    return np.asarray(points, dtype=float).reshape(-1, 2)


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


def front_indices(points: ArrayLike) -> np.ndarray:
    """The non-dominated points by ascending first objective, with one of each set of equals."""
    array = as_points(points)
    if len(array) < 2:
        return np.arange(len(array))
    first, second = (merge_ties(values, _tolerance(array)) for values in array.T)
    order = np.lexsort((second, first))
    lowest = np.minimum.accumulate(second[order])
    return order[np.append(True, lowest[1:] < lowest[:-1])]


def front_of(points: ArrayLike) -> np.ndarray:
    array = as_points(points)
    return array[front_indices(array)]


def is_dominated(points: ArrayLike, others: ArrayLike) -> np.ndarray:
    """Per point, whether one of the others is as good in both objectives and better in one."""
    array, front = as_points(points), front_of(others)
    slack = TOLERANCE * np.abs(array).max(axis=1)
    lowest = np.append(np.inf, front[:, 1])

    def lowest_up_to(first: np.ndarray) -> np.ndarray:
        return lowest[np.searchsorted(front[:, 0], first, side="right")]

    first, second = array.T
    better_second = lowest_up_to(first + slack) < second - slack
    return better_second | (lowest_up_to(np.nextafter(first - slack, -np.inf)) <= second + slack)


def _tolerance(points: np.ndarray) -> float:
    return TOLERANCE * float(np.abs(points).max())
