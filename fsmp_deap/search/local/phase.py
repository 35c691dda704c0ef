"""Runs a compiled search for a part of the budget, on all workers."""

from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run

# The work between two looks at the budget, in operations: about a millisecond.
_CHUNK_OPERATIONS = 400_000
_MOST_CHUNKS = 64  # Between two looks, over all workers: they may have to share one core.
_LEAST_CHUNKS = 20  # Annealing cools between chunks.
_OPERATIONS_PER_SECOND = 3e8  # Of plain evaluation, roughly. It only helps a search to plan.
_MEETINGS = 20  # How often in a phase the workers go on from the best of them.


class Searcher(Protocol):
    best: np.ndarray

    @property
    def speed(self) -> float:
        """Evaluations in the time of one plain evaluation, roughly."""

    @property
    def step(self) -> int:
        """The fewest evaluations that it can spend."""

    @property
    def best_cost(self) -> float: ...

    def restart(self, origin: np.ndarray) -> None:
        """Go on from here, and keep the best so far."""

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, and say how many it took."""


class Allowance:
    """Ends after so many evaluations, or at a share of the budget that is left."""

    def __init__(self, run: "Run", evaluations: float, share: float) -> None:
        budget = self._budget = run.budget
        self._operations, self._workers = run.operations, run.settings.workers
        self._first, self._start = budget.evaluations, budget.share
        # One evaluation stays for the loop, which scores the improved individual.
        self.length = int(max(min(evaluations, share * (budget.planned_left - 1), 2**62), 0))
        self.width = max(share * (1 - self._start), 1e-9)

    def planned(self, speed: float) -> float:
        """The evaluations that each worker can expect, at a searcher's speed."""
        per_second = _OPERATIONS_PER_SECOND * speed / self._operations
        return min(self.length / self._workers, self.width * self._budget.time_limit * per_second)

    @property
    def left(self) -> int:
        return self.length - (self._budget.evaluations - self._first)

    @property
    def progress(self) -> float:
        counted = 1 - self.left / self.length if self.length else 1.0
        return max(counted, (self._budget.share - self._start) / self.width)


def run_phase(
    run: "Run",
    team: Sequence[Searcher],
    allowance: Allowance,
    on_better: Callable[[np.ndarray], object] = lambda best: None,
) -> np.ndarray:
    """Advance the searchers in step, so that threads change nothing but the speed."""
    growth = min(len(team) ** 2, _MOST_CHUNKS / len(team))
    longest = allowance.length / len(team) / _LEAST_CHUNKS
    leader, record, meetings = team[0], team[0].best_cost, 0
    while not run.status and (progress := allowance.progress) < 1:
        if len(team) > 1 and progress * _MEETINGS > meetings + 1:
            meetings += 1
            for searcher in team:
                if searcher is not leader:
                    searcher.restart(leader.best)
        chunk = _CHUNK_OPERATIONS * team[0].speed * growth / run.operations
        chunk = max(min(chunk, longest), team[0].step)
        each = int(min(chunk, allowance.left // len(team)))
        spent = sum(run.in_parallel(methodcaller("advance", each, progress), team))
        if not spent:
            break
        run.spend(spent)
        leader = min(team, key=lambda searcher: searcher.best_cost)
        if leader.best_cost < record:
            record = leader.best_cost
            on_better(leader.best)
    return leader.best.copy()
