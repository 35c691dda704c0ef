"""Quality indicators of fronts, on one scale per instance."""

from collections.abc import Iterable
from dataclasses import dataclass

import moocore
import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.analysis.dominance import front_of
from fsmp_deap.analysis.space import MAKESPAN_PLANE, ObjectiveSpace

INDICATORS = ("hypervolume", "igd_plus", "epsilon_additive", "igd")
SMALLER_IS_BETTER = ("igd_plus", "epsilon_additive", "igd")
REFERENCE = 1.1  # On the normalised scale: beyond the worst point, so that it still counts.


@dataclass(frozen=True, eq=False)
class ReferenceFront:
    """The best that any method found, and the scale on which the others are measured against it.

    Each objective runs from 0 at `ideal` to 1 at a value that is worse by `span`.
    """

    space: ObjectiveSpace
    front: np.ndarray
    ideal: np.ndarray
    span: np.ndarray

    @classmethod
    def of(
        cls, fronts: Iterable[ArrayLike], space: ObjectiveSpace = MAKESPAN_PLANE
    ) -> "ReferenceFront":
        """The scale on which all these fronts fit, so that even a weak one has some volume."""
        points = np.concatenate([space.points([]), *map(space.points, fronts)])
        if not len(points):
            return cls(space, points, np.zeros(len(space)), np.ones(len(space)))
        span = np.ptp(points, axis=0)
        # As for Ψ, an empty range counts as one unit.
        span[span <= space.rounding(points).max(axis=0)] = 1
        ideal = np.where(space.maximise, points.max(axis=0), points.min(axis=0))
        return cls(space, front_of(points, space), ideal, span)

    @property
    def reference_point(self) -> np.ndarray:
        """The corner up to which hypervolume is measured, in true values."""
        return self.ideal + REFERENCE * self.space.costs([self.span])[0]

    def scale(self, points: ArrayLike) -> np.ndarray:
        return self.space.costs(self.space.points(points) - self.ideal) / self.span

    def measure(self, points: ArrayLike) -> tuple[float, float, float, float]:
        """The INDICATORS. An empty set has no volume and is infinitely far from the best front."""
        # A dominated point can lie nearer to the best front, and would flatter the IGD.
        scaled, best = self.scale(front_of(points, self.space)), self.scale(self.front)
        if not len(scaled) or not len(best):
            return 0.0, np.inf, np.inf, np.inf
        if len(self.space) == 1:  # Both fronts are one value.
            gap = (scaled - best).item()
            return max(REFERENCE - scaled.item(), 0.0), max(gap, 0.0), gap, abs(gap)
        return (
            moocore.hypervolume(scaled, ref=np.full(len(self.space), REFERENCE)),
            moocore.igd_plus(scaled, ref=best),
            moocore.epsilon_additive(scaled, ref=best),
            moocore.igd(scaled, ref=best),
        )
