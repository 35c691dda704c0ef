"""From a goal to the costs that local search lowers: its own, or directions along a front."""

from collections.abc import Mapping

import numpy as np

from fsmp_deap.search.goals import Goal
from fsmp_deap.search.local.cost import PENALTY, Cost
from fsmp_deap.search.psi import z_ranges
from fsmp_deap.search.z_bounds import listed_z_bounds
from fsmp_deap.shop.objectives import OBJECTIVES


class Directions:
    def __init__(self, goal: Goal) -> None:
        self._goal, scorer = goal, goal.scorer
        # What a whole z range is worth in units of makespan.
        self.range_in_time = 1.0
        if not goal.settings.is_paper or goal.settings.limit:
            makespan = [OBJECTIVES["makespan"]]
            bounds = listed_z_bounds(scorer.shop, scorer.arithmetic, makespan)
            self.range_in_time = z_ranges(makespan, bounds)["makespan"].width

    def of_planes(self, planes: np.ndarray, epsilon: float | None = None) -> Cost:
        """The cost for planes over the columns and 1, under the limits and a further one on G."""
        goal = self._goal
        if goal.settings.is_paper:
            planes = planes / np.abs(planes[:, :-1]).sum(axis=1).max()
        else:
            planes = planes * self.range_in_time
        planes[:, -1] -= planes[0, -1]
        most, _, unit = goal.criteria.limit_terms.T
        limits = np.column_stack([goal.criteria.limits, -most])
        if goal.settings.limit:
            limits *= (self.range_in_time / unit)[:, None]
        if epsilon is not None:
            further = np.append(goal.scorer.form("spread"), -epsilon)
            limits = np.vstack([limits, further]) if goal.settings.limit else further[None]
        return Cost(planes, PENALTY * limits)

    def of_times(self, weights: Mapping[str, float], epsilon: float | None = None) -> Cost:
        """The cost for a weighted sum of the paper's objectives."""
        form = sum(weight * self._goal.scorer.form(name) for name, weight in weights.items())
        return self.of_planes(np.append(form, 0)[None], epsilon)
