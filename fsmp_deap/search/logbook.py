"""The course of a search: a row per generation, and each point as it enters the answer."""

from typing import Any

import numpy as np

from fsmp_deap.search.budget import Budget
from fsmp_deap.search.goals import Goal
from fsmp_deap.search.result import HISTORY_COLUMNS
from fsmp_deap.shop.objectives import PAPER_OBJECTIVES

_MOST_ROWS = 20_000  # Then every second row goes, so a long search keeps to this memory.


class Logbook:
    def __init__(self, goal: Goal, budget: Budget) -> None:
        self._goal, self._budget = goal, budget
        self._further = [goal.settings.definition(n) for n in goal.settings.further_objectives]
        self.columns = (*HISTORY_COLUMNS, *goal.settings.further_objectives)
        self.history: list[tuple[Any, ...]] = []
        self.trace: list[tuple[Any, ...]] = []
        self._best: tuple[float | None, ...] = (*[None] * 4, 0, *[None] * len(self._further))
        self._known: set[tuple[float, ...]] = set()
        self._stride, self._noted_at = 1, 0

    @property
    def is_due(self) -> bool:
        """Within a long generation, the trace follows the budget in steps of 2%."""
        return self._budget.evaluations > 1.02 * self._noted_at

    def note(self, answer: np.ndarray) -> None:
        """Take in the score table of the current answer."""
        self._noted_at = self._budget.evaluations
        if not len(answer):
            return
        values = self._goal.by_name(answer)
        least = [float(values[name].min()) for name in PAPER_OBJECTIVES]
        further = [values[each.name] for each in self._further]
        best = [
            float(column.max() if each.maximise else column.min())
            for each, column in zip(self._further, further, strict=True)
        ]
        self._best = (*least, float(self._goal.psi(values).max()), len(answer), *best)
        traced = values["e_left"], values["e_right"], *further
        points = set(zip(*(column.tolist() for column in traced), strict=True))
        when = self._budget.evaluations, self._budget.seconds
        self.trace += [(*when, *point) for point in sorted(points - self._known)]
        self._known = points

    def row(self) -> tuple[Any, ...]:
        """The present values of `columns`."""
        budget = self._budget
        return max(budget.generation, 0), budget.evaluations, budget.seconds, *self._best

    def log(self, final: bool = False) -> None:
        """Add a row. The final one takes the place of an earlier row for the same generation."""
        generation = max(self._budget.generation, 0)
        if final and self.history and self.history[-1][0] == generation:
            self.history.pop()
        if final or generation % self._stride == 0:
            self.history.append(self.row())
        if len(self.history) > _MOST_ROWS and not final:
            self.history, self._stride = self.history[::2], 2 * self._stride
