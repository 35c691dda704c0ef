"""The answer of a search whose `evaluate` is a user's own: the best by that fitness."""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np

from fsmp_deap.errors import InputError


class OwnAnswer:
    def __init__(self, scalar: bool) -> None:
        self._scalar = scalar
        # Rows of (violation, weighted values), points and plans.
        self._kept: list[np.ndarray] = []

    @property
    def points(self) -> np.ndarray:
        return self._kept[1]

    @property
    def plans(self) -> np.ndarray:
        return self._kept[2]

    @property
    def is_empty(self) -> bool:
        return not self._kept

    def feasible_points(self) -> np.ndarray:
        return self.points[self._kept[0][:, 0] == 0]

    def add(self, individuals: Sequence[Any], points: np.ndarray, plans: np.ndarray) -> None:
        grades = np.array([(each.fitness.violation, *each.fitness.wvalues) for each in individuals])
        if np.isnan(grades).any():
            raise InputError("the registered evaluate returned NaN")
        if self._kept:
            pairs = zip(self._kept, (grades, points, plans), strict=True)
            grades, points, plans = map(np.concatenate, pairs)
        keep = np.flatnonzero(grades[:, 0] == grades[:, 0].min())
        if self._scalar or grades[keep[0], 0] or grades.shape[1] == 2:
            keep = keep[np.lexsort(-grades[keep].T[::-1])[:1]]
        else:
            keep = keep[moocore.is_nondominated(grades[keep, 1:], maximise=True)]
        keep = keep[np.argsort(points[keep, 0], kind="stable")]
        self._kept = [grades[keep], points[keep], plans[keep]]
