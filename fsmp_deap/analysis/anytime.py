"""What a method would have answered, had it been stopped early."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Progress(NamedTuple):
    """One run: `points[i]` entered its answer once `found[i]` of the budget was spent.

    A scalar run answers with its latest point alone. `final` is its answer after `spent`.
    """

    found: np.ndarray
    points: np.ndarray
    scalar: bool
    spent: float
    final: np.ndarray

    def answer(self, budget: float) -> np.ndarray:
        if budget >= self.spent:
            return self.final
        count = int(np.searchsorted(self.found, budget, side="right"))
        return self.points[max(count - 1, 0) if self.scalar else 0 : count]


def pooled_answers(runs: Sequence[Progress], budgets: np.ndarray) -> list[np.ndarray]:
    """The points of a sweep at each total budget.

    Its runs advance side by side, and one that has ended leaves its share to the others.
    """
    ends = np.unique([0, *(run.spent for run in runs)])
    totals = np.minimum.outer(ends, [run.spent for run in runs]).sum(axis=1)
    # The nudge keeps rounding from leaving a run just short of a whole count.
    shares = np.interp(budgets, totals, ends) * (1 + 1e-12)
    return [np.concatenate([run.answer(share) for run in runs]) for share in shares]
