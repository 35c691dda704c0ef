"""The one number that a local search lowers. Its unit is about one unit of makespan."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel

PENALTY = 3.0  # Per unit by which a limit is missed. Padding buys a unit of G for about one of Eᴸ.


class Cost(NamedTuple):
    """The highest of some planes, plus how far each limit's plane rises above zero.

    A plane has a slope for each column of the score table, and then a constant.
    """

    planes: np.ndarray
    limits: np.ndarray


@kernel
def cost_of(cost: Cost, row: np.ndarray) -> float:
    value = -np.inf
    for plane in cost.planes:
        value = max(value, _height(plane, row))
    for limit in cost.limits:
        value += max(_height(limit, row), 0.0)
    return value


def costs_of(cost: Cost, table: np.ndarray) -> np.ndarray:
    values = np.empty(len(table))
    _fill_costs(cost, table, values)
    return values


@kernel
def _fill_costs(cost: Cost, table: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(table)):
        values[index] = cost_of(cost, table[index])


@helper
def _height(plane: np.ndarray, row: np.ndarray) -> float:
    height = 0.0
    for column in range(len(row)):
        height += plane[column] * row[column]
    return height + plane[len(plane) - 1]
