"""From a goal to the costs that local search lowers: its own, or directions along a front."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fsmp_deap.search.chance import draws
from fsmp_deap.search.goals import Goal, Scalar
from fsmp_deap.search.local.cost import PENALTY, Cost
from fsmp_deap.search.psi import z_ranges
from fsmp_deap.search.z_bounds import listed_z_bounds
from fsmp_deap.shop.objectives import OBJECTIVES

_OTHERS_AT_AN_END = 0.02  # The weight of the other objectives, in a search for one end of a front.
_LEAST_EXTENT = 0.02  # Of a z range. A front that is narrower so far gives no scale.
_BEYOND_IDEAL = 0.05  # Of the front's extent, so that no direction has a weight of zero.
_SHARPNESS = 0.3  # The part of a child's cost that is a Tchebycheff maximum, for concave fronts.
_MOSTLY = 4  # How far the makespan must outweigh the rest for the tabu search, which sees only it.


class Directions:
    def __init__(self, goal: Goal) -> None:
        self._goal, scorer = goal, goal.scorer
        # On a crisp shop, all objectives of the makespan are one.
        self._is_makespan = scorer.makespan_only and scorer.shop.is_crisp
        self.is_front = not (isinstance(goal, Scalar) or len(goal.axes) == 1 or self._is_makespan)

    def of_goal(self) -> Cost:
        """The one cost of a goal that is no front."""
        goal = self._goal
        if self._is_makespan:
            return self._of_times({"makespan": 1})
        return self._of_planes(goal.planes if isinstance(goal, Scalar) else self._shortfalls)

    @cached_property
    def ends(self) -> list[Cost]:
        """The costs that lead to a front's ends. For the paper's objectives, to the quick end."""
        if self._goal.settings.is_paper:
            return [self._of_times({"makespan": 1})]
        others = _OTHERS_AT_AN_END * self._shortfalls.sum(axis=0)
        return [self._of_planes((own + others)[None]) for own in self._shortfalls]

    def at_random(self, front: np.ndarray) -> Cost:
        """Any direction along this front, a score table.

        For the paper's objectives it is mostly a weighted sum of Eᴸ and G, and else a limit on G,
        which reaches the parts of the front that no weighted sum does.
        """
        goal = self._goal
        if not goal.settings.is_paper:
            weights = np.array([-math.log(1 - draws.random()) for _ in goal.axes])
            return self.of_weights(weights, front)
        if "spread" not in goal.axes:
            left = draws.random()
            return self._of_times({"e_left": left, "e_right": 1 - left})
        if draws.random() < 0.7:
            return self._of_times({"e_left": log_uniform(0.05, 2), "spread": 1})
        spreads = front @ goal.scorer.form("spread")
        limit, left = spreads.min() + np.ptp(spreads) * draws.random(), 0.3 + 0.7 * draws.random()
        limit = limit if goal.settings.epsilon is None else min(limit, goal.settings.epsilon)
        return self._of_times({"e_left": left, "e_right": 1 - left}, limit)

    def of_weights(self, weights: np.ndarray, front: np.ndarray) -> Cost:
        """The weighted sum, with each objective scaled to its extent on this front."""
        return self._blend(weights, *self._scaled_to(front), sharpness=0)

    def through(self, row: np.ndarray, front: np.ndarray) -> Cost:
        """The direction from this row of scores towards the front's ideal point."""
        planes, extents = self._scaled_to(front)
        place = np.maximum(planes @ np.append(row, 1), 0) + _BEYOND_IDEAL
        return self._blend(1 / place, planes, extents, _SHARPNESS)

    def is_mostly_makespan(self, cost: Cost) -> bool:
        scorer, slopes = self._goal.scorer, np.abs(cost.planes[:, :-1]).mean(axis=0)
        if scorer.makespan_only:
            return True
        ranges, columns = self._goal.ranges, zip(scorer.columns[2:], slopes[2:], strict=True)
        others = sum(slope * abs(ranges[name].width) for name, slope in columns if slope)
        return bool(slopes[:2].sum() * self._range_in_time > _MOSTLY * others)

    @cached_property
    def _range_in_time(self) -> float:
        """What a whole z range is worth in units of makespan."""
        scorer, makespan = self._goal.scorer, [OBJECTIVES["makespan"]]
        bounds = listed_z_bounds(scorer.shop, scorer.arithmetic, makespan)
        return z_ranges(makespan, bounds)["makespan"].width

    @cached_property
    def _shortfalls(self) -> np.ndarray:
        return np.array([self._goal.shortfall(name) for name in self._goal.axes])

    def _scaled_to(self, front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Per objective, the plane that is 0 at the front's best value and 1 at its worst; and
        that extent as a share of the z range."""
        planes = self._shortfalls.copy()
        values = front @ planes[:, :-1].T + planes[:, -1]
        planes[:, -1] -= values.min(axis=0)
        extents = np.maximum(np.ptp(values, axis=0), _LEAST_EXTENT)
        return planes / extents[:, None], extents

    def _blend(
        self, weights: np.ndarray, planes: np.ndarray, extents: np.ndarray, sharpness: float
    ) -> Cost:
        """A blend of the weighted sum and, by `sharpness`, the Tchebycheff maximum."""
        weighted = planes * (weights / (weights / extents).sum())[:, None]
        total = weighted.sum(axis=0, keepdims=True)
        if not sharpness:
            return self._of_planes(total)
        return self._of_planes(sharpness * len(planes) * weighted + (1 - sharpness) * total)

    def _of_times(self, weights: Mapping[str, float], epsilon: float | None = None) -> Cost:
        """A weighted sum of the makespan's objectives, perhaps under a tighter limit on G."""
        form = np.sum([weight * self._goal.scorer.form(n) for n, weight in weights.items()], axis=0)
        return self._under_limits(np.append(form, 0)[None] / np.abs(form).sum(), epsilon)

    def _of_planes(self, planes: np.ndarray) -> Cost:
        """From planes that are measured in z ranges."""
        if self._goal.scorer.makespan_only:
            return self._under_limits(planes / np.abs(planes[:, :-1]).sum(axis=1).max())
        return self._under_limits(planes * self._range_in_time)

    def _under_limits(self, planes: np.ndarray, epsilon: float | None = None) -> Cost:
        goal = self._goal
        planes[:, -1] -= planes[0, -1]
        most, _, unit = goal.criteria.limit_terms.T
        limits = np.column_stack([goal.criteria.limits, -most])
        if goal.settings.limit:
            limits *= (self._range_in_time / unit)[:, None]
        if epsilon is not None:
            tighter = np.append(goal.scorer.form("spread"), -epsilon)
            limits = np.vstack([limits, tighter]) if goal.settings.limit else tighter[None]
        return Cost(planes, PENALTY * limits)


def log_uniform(low: float, high: float) -> float:
    return low * (high / low) ** draws.random()
