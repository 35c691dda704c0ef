"""An individual on its way through the toolbox's local searches."""

from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.search.individual import Individual
from fsmp_deap.search.local.cost import Cost, cost_of, costs_of
from fsmp_deap.search.local.searchers import Effort

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.toolboxes import Toolbox


class Candidate:
    """The individual always holds the genes to go on from, and `row` their scores."""

    def __init__(self, run: "Run", toolbox: "Toolbox", individual: Individual) -> None:
        self._run, self._toolbox, self._individual = run, toolbox, individual
        self._encoding = run.problem.encoding
        self._genes = self._encoding.genomes([individual])
        self.row = run.score_genomes(self._genes)[0]

    @property
    def is_feasible(self) -> bool:
        return not self._violation(self.row)

    def can(self, entry: str) -> bool:
        return hasattr(self._toolbox, entry)

    def search(self, entry: str, effort: Effort, even_if_worse: bool = False) -> None:
        """Run one of the toolbox's searches, and go on from its result if that is no worse."""
        run = self._run
        # One evaluation is for the search, one for its result, and one for the loop that called.
        if not self.can(entry) or run.status or run.budget.evaluations_left < 3:
            return
        (result,) = getattr(self._toolbox, entry)(self._individual, effort)
        if run.budget.evaluations_left:
            genes = self._encoding.genomes([result])
            row = run.score_genomes(genes)[0]
            new, old = ((self._violation(x), cost_of(effort.cost, x)) for x in (row, self.row))
            if even_if_worse or new <= old:
                self._genes, self.row = genes, row
        self._encoding.assign(self._individual, self._genes[0])

    def become_best_seen(self, cost: Cost) -> None:
        table = self._run.archive.table
        best = int(costs_of(cost, table).argmin())
        if (genes := self._encoding.encode(self._run.archive.plans(best))) is not None:
            self._genes, self.row = genes[None], table[best]
            self._encoding.assign(self._individual, genes)

    def _violation(self, row: np.ndarray) -> float:
        return self._run.problem.goal.violations(row[None])[0]
