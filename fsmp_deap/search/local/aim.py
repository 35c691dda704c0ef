"""The one number that a local search lowers, in units of time."""

import math
from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.search.psi import excess

PENALTY = 3.0  # Per unit of G above ε. Padding buys a unit of G for about one of Eᴸ.


class Aim(NamedTuple):
    """The larger of two planes over (Eᴸ, Eᴿ), with a penalty where G exceeds ε."""

    left: float
    right: float
    other_left: float
    other_right: float
    other_offset: float
    epsilon: float

    @classmethod
    def weighted(cls, left: float, epsilon: float | None) -> "Aim":
        return cls.from_planes(np.array([[left, 1 - left, 0]] * 2), epsilon)

    @classmethod
    def from_planes(cls, planes: np.ndarray, epsilon: float | None) -> "Aim":
        first, other = (planes / np.abs(planes[:, :2]).sum(axis=1).max()).tolist()
        limit = math.inf if epsilon is None else float(epsilon)
        return cls(first[0], first[1], other[0], other[1], other[2] - first[2], limit)

    def grade(self, point: np.ndarray) -> tuple[float, float]:
        """Lower is better, and feasible comes first."""
        return max(excess(point[0], point[1], min(self.epsilon, point[1])), 0), cost(self, *point)

    def left_weight(self, point: np.ndarray) -> float:
        """How much Eᴸ counts beside Eᴿ around this point, for searches that cannot pad."""
        if self.grade(point)[0]:
            return 0.1
        left, right = max(self.left + self.other_left, 0), self.right + self.other_right
        return left / (left + right) if left + right else 0.5


@kernel
def cost(aim: Aim, e_left: float, e_right: float) -> float:
    first = aim.left * e_left + aim.right * e_right
    other = aim.other_left * e_left + aim.other_right * e_right + aim.other_offset
    return max(first, other) + PENALTY * max(e_right - e_left - aim.epsilon, 0.0)
