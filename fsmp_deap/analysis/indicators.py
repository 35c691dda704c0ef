"""Quality indicators of fronts, on one scale per instance."""

from collections.abc import Iterable
from dataclasses import dataclass

import moocore
import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.analysis.dominance import as_points, front_of
from fsmp_deap.search.psi import TOLERANCE

INDICATORS = ("hypervolume", "igd_plus", "epsilon_additive")
SMALLER_IS_BETTER = ("igd_plus", "epsilon_additive")
REFERENCE = 1.1  # On the normalised scale: beyond the worst point, so that it still counts.


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Maps `ideal` to 0 and `ideal + span` to 1. `front` is the best that any method found."""

    ideal: np.ndarray
    span: np.ndarray
    front: np.ndarray

    @classmethod
    def of(cls, fronts: Iterable[ArrayLike]) -> "Yardstick":
        """The scale on which all these fronts fit, so that even a weak one has some volume."""
        points = np.concatenate([as_points([]), *map(as_points, fronts)])
        if not len(points):
            return cls(np.zeros(2), np.ones(2), points)
        span = np.ptp(points, axis=0)
        # As for Ψ, an empty range counts as one time unit.
        span[span <= TOLERANCE * np.abs(points).max()] = 1
        return cls(points.min(axis=0), span, front_of(points))

    @property
    def reference_point(self) -> np.ndarray:
        return self.ideal + REFERENCE * self.span

    def measure(self, points: ArrayLike) -> tuple[float, float, float]:
        """The INDICATORS. An empty set has no volume and is infinitely far from the best front."""
        scaled, best = ((as_points(each) - self.ideal) / self.span for each in (points, self.front))
        if not len(scaled) or not len(best):
            return 0.0, np.inf, np.inf
        return (
            moocore.hypervolume(scaled, ref=[REFERENCE, REFERENCE]),
            moocore.igd_plus(scaled, ref=best),
            moocore.epsilon_additive(scaled, ref=best),
        )
