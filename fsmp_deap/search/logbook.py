"""The course of a search: a row per generation, and each point as it enters the answer."""

from typing import Any

import numpy as np

from fsmp_deap.search.budget import Budget
from fsmp_deap.search.psi import psi
from fsmp_deap.search.settings import Settings

_MOST_ROWS = 20_000  # Then every second row goes, so a long search keeps to this memory.


class Logbook:
    def __init__(self, settings: Settings, budget: Budget) -> None:
        self._settings, self._budget = settings, budget
        self.history: list[tuple[Any, ...]] = []
        self.trace: list[tuple[Any, ...]] = []
        self.best: tuple[Any, ...] = (None, None, None, None, 0)
        self._known: set[tuple[float, float]] = set()
        self._stride, self._noted_at = 1, 0

    @property
    def is_due(self) -> bool:
        """Within a long generation, the trace follows the budget in steps of 2%."""
        return self._budget.evaluations > 1.02 * self._noted_at

    def note(self, answer: np.ndarray) -> None:
        """Take in the points of the current answer."""
        self._noted_at = self._budget.evaluations
        if not len(answer):
            return
        left, right = answer.T
        assert self._settings.z_bounds is not None
        best_psi = psi(left, right, self._settings.delta, self._settings.z_bounds).max()
        least = left.min(), right.min(), (right - left).min(), best_psi
        self.best = (*map(float, least), len(answer))
        points = set(zip(left.tolist(), right.tolist(), strict=True))
        when = self._budget.evaluations, self._budget.seconds
        self.trace += [(*when, *point) for point in sorted(points - self._known)]
        self._known = points

    def log(self, final: bool = False) -> None:
        """Add a row. The final one takes the place of an earlier row for the same generation."""
        generation = max(self._budget.generation, 0)
        if final and self.history and self.history[-1][0] == generation:
            self.history.pop()
        if final or generation % self._stride == 0:
            spent = self._budget.evaluations, self._budget.seconds
            self.history.append((generation, *spent, *self.best))
        if len(self.history) > _MOST_ROWS and not final:
            self.history, self._stride = self.history[::2], 2 * self._stride
