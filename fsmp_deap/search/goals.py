"""What a search aims at: how a makespan's (Eᴸ, Eᴿ) becomes a fitness."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fsmp_deap.search.individual import (
    GradedFitness,
    Infeasible,
    ScalarFitness,
    ThreeObjectiveFitness,
    TwoObjectiveFitness,
)
from fsmp_deap.search.psi import TOLERANCE, excess, z_ranges
from fsmp_deap.search.registry import OBJECTIVES
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.bounds import Bound
from fsmp_deap.shop.instance import Instance

# Each objective as a linear form of (Eᴸ, Eᴿ).
FORMS = {"e_left": (1.0, 0.0), "e_right": (0.0, 1.0), "spread": (-1.0, 1.0)}
_AUGMENTATION = 1e-4  # Small enough only to break ties, against weakly dominated points.


class Goal:
    fitness_type: type[GradedFitness]

    def __init__(self, shop: Instance, settings: Settings) -> None:
        self.shop, self.settings = shop, settings
        self.axes = OBJECTIVES[settings.objectives]

    def values(self, points: np.ndarray) -> np.ndarray:
        """The fitness values, a row per point."""
        raise NotImplementedError

    def answer(self, points: np.ndarray) -> np.ndarray:
        """Which of these feasible points, non-dominated and by ascending Eᴸ, the user gets."""
        raise NotImplementedError

    def is_met(self, point: np.ndarray, bound: Bound) -> bool:
        """Whether the bound proves that nothing improves on this one feasible point."""
        raise NotImplementedError

    def fitnesses(self, points: np.ndarray) -> list[Any]:
        rows: list[Any] = list(zip(*self.values(points).T.tolist(), strict=True))
        if self.settings.epsilon is not None:
            for index, violation in enumerate(self.violations(points).tolist()):
                if violation:
                    rows[index] = Infeasible(rows[index])
                    rows[index].violation = violation
        return rows

    def grade(self, individuals: Sequence[Any], points: np.ndarray) -> None:
        """Set these fitnesses as `fitnesses` gives them, but without a call for each."""
        weighted = self.values(points) * self.fitness_type.weights
        rows, violations = zip(*weighted.T.tolist(), strict=True), self.violations(points).tolist()
        for individual, row, violation in zip(individuals, rows, violations, strict=True):
            fitness = individual.fitness
            fitness.wvalues, fitness.violation = row, violation

    def violations(self, points: np.ndarray) -> np.ndarray:
        return excess(points[:, 0], points[:, 1], self.settings.epsilon)


class Pareto(Goal):
    def __init__(self, shop: Instance, settings: Settings) -> None:
        super().__init__(shop, settings)
        self._forms = np.array([FORMS[name] for name in settings.objectives]).T
        self.fitness_type = {2: TwoObjectiveFitness, 3: ThreeObjectiveFitness}[len(self._forms.T)]

    def values(self, points: np.ndarray) -> np.ndarray:
        return points[:, :1] * self._forms[0] + points[:, 1:] * self._forms[1]

    def answer(self, points: np.ndarray) -> np.ndarray:
        return np.arange(len(points)) if "spread" in self.axes else unpadded(points)

    def is_met(self, point: np.ndarray, bound: Bound) -> bool:
        at_bound = bool(
            np.all(point <= np.array(bound.under(self.settings.epsilon)) + TOLERANCE * point[1])
        )
        no_smaller_spread = point[1] - point[0] <= TOLERANCE * point[1]
        return at_bound and ("spread" not in self.axes or no_smaller_spread or self._proportional)

    @cached_property
    def _proportional(self) -> bool:
        """Whether all times are multiples of one fuzzy number. Then G rises with Eᴸ."""
        numbers = self.shop.all_numbers()
        longest = numbers[numbers.sum(axis=1).argmax()]
        scaled = numbers.sum(axis=1, keepdims=True) * longest
        return bool(np.allclose(numbers * longest.sum(), scaled, rtol=TOLERANCE, atol=0))


class Scalar(Goal):
    """Maximises 1 − cost, where the cost is the larger of two planes over (Eᴸ, Eᴿ, 1)."""

    fitness_type = ScalarFitness
    planes: np.ndarray

    def __init__(self, shop: Instance, settings: Settings) -> None:
        super().__init__(shop, settings)
        assert settings.z_bounds is not None
        left_min, _, right_min, _ = settings.z_bounds
        left_range, right_range = z_ranges(settings.z_bounds)
        left = np.array([1, 0, -left_min]) / left_range
        right = np.array([0, 1, -right_min]) / right_range
        # Spreads have no z bounds. Measure from half the bounds' own, in the time unit of Eᴸ.
        spread = np.array([-1, 1, (left_min - right_min) / 2]) / left_range
        self.planes = np.array(self._planes({"e_left": left, "e_right": right, "spread": spread}))

    def _planes(self, shortfall: dict[str, np.ndarray]) -> list[np.ndarray]:
        raise NotImplementedError

    def cost(self, points: np.ndarray) -> np.ndarray:
        left, right, constant = self.planes.T
        return (points[:, :1] * left + points[:, 1:] * right + constant).max(axis=1)

    def values(self, points: np.ndarray) -> np.ndarray:
        return 1 - self.cost(points)[:, None]

    def answer(self, points: np.ndarray) -> np.ndarray:
        # Of those tied up to rounding, the first is never dominated in (Eᴸ, Eᴿ).
        costs = self.cost(points)
        return np.flatnonzero(costs <= costs.min() + self._rounding(points[0]))[:1]

    def is_met(self, point: np.ndarray, bound: Bound) -> bool:
        rising = self.planes[(self.planes[:, :2] >= 0).all(axis=1)]
        floor = (rising @ [*bound.under(self.settings.epsilon), 1]).max(initial=-np.inf)
        return bool(self.cost(point[None])[0] <= floor + self._rounding(point))

    def _rounding(self, point: np.ndarray) -> float:
        return TOLERANCE * point[1] * np.abs(self.planes[:, :2]).max()


class WeightedPsi(Scalar):
    """The paper's Ψ."""

    def _planes(self, shortfall: dict[str, np.ndarray]) -> list[np.ndarray]:
        delta = self.settings.delta
        return [delta * shortfall["e_left"] + (1 - delta) * shortfall["e_right"]] * 2


class Tchebycheff(Scalar):
    """The augmented Tchebycheff function of Steuer and Choo (1983), weighted δ and 1 − δ."""

    def _planes(self, shortfall: dict[str, np.ndarray]) -> list[np.ndarray]:
        first, second = (shortfall[name] for name in self.axes)
        delta, both = self.settings.delta, _AUGMENTATION * (first + second)
        return [delta * first + both, (1 - delta) * second + both]


class EpsilonConstraint(Scalar):
    """The least Eᴸ with G ≤ ε, and of those the least Eᴿ."""

    def _planes(self, shortfall: dict[str, np.ndarray]) -> list[np.ndarray]:
        return [shortfall["e_left"] + _AUGMENTATION * shortfall["e_right"]] * 2


def unpadded(points: np.ndarray) -> np.ndarray:
    """Of points by ascending Eᴸ, those with a smaller Eᴿ than all before them."""
    before = np.minimum.accumulate(np.append(np.inf, points[:-1, 1]))
    return np.flatnonzero(points[:, 1] * (1 + TOLERANCE) < before)
