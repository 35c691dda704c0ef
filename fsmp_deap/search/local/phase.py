"""Runs compiled searches for a part of the budget, one on each worker."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from fsmp_deap.search.run import Run

# The work between two looks at the budget, in operations: about a millisecond.
_CHUNK_OPERATIONS = 400_000
_MOST_CHUNKS = 64  # Between two looks, over all workers: they may have to share one core.
_LEAST_CHUNKS = 12  # Annealing cools between chunks.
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


Member = TypeVar("Member", bound=Searcher)


class Allowance:
    """Ends after so many evaluations for each worker, or at a share of the whole budget."""

    def __init__(self, run: Run, evaluations: float, share: float) -> None:
        self._run, budget = run, run.budget
        self._first, self._start = budget.evaluations, budget.share
        self._evaluations, self._share = evaluations, max(min(share, 1 - self._start), 1e-9)
        # One evaluation stays for the search's result, and one for a loop that called it.
        most = min(self._share * budget.planned, budget.planned - budget.evaluations - 2, 2**62)
        self.length = int(max(min(evaluations * run.settings.workers, most), 0))

    def part(self, fraction: float) -> "Allowance":
        """A fraction of this one, from now on."""
        return Allowance(self._run, fraction * self._evaluations, fraction * self._share)

    def planned(self, speed: float) -> float:
        """The evaluations that each worker can expect, at a searcher's speed."""
        run = self._run
        per_second = _OPERATIONS_PER_SECOND * speed / run.operations
        return min(
            self.length / run.settings.workers, self._share * run.budget.time_limit * per_second
        )

    @property
    def left(self) -> int:
        return self.length - (self._run.evaluations - self._first)

    @property
    def progress(self) -> float:
        counted = 1 - self.left / self.length if self.length else 1.0
        return max(counted, (self._run.progress - self._start) / self._share)


def chunk_length(run: Run, searcher: Searcher, planned: float = math.inf) -> float:
    """The evaluations of one worker between two looks at the budget, in a search of so many
    `planned` ones. Threads take longer chunks."""
    workers, usual = run.settings.workers, _CHUNK_OPERATIONS * searcher.speed / run.operations
    longest = usual * min(workers**2, _MOST_CHUNKS / workers)
    return max(min(longest, planned / _LEAST_CHUNKS), searcher.step)


def run_phase(
    run: Run,
    team: Sequence[Member],
    allowance: Allowance,
    collect: Callable[[Member, bool], object],
    have_one_cost: bool,
) -> None:
    """Advance the searchers in step, so that threads change nothing but the speed.

    `collect` takes what one has found to the run's archive, and is told if its best is new.
    """
    records, meetings = [searcher.best_cost for searcher in team], 0

    def advance(searcher: Searcher) -> int:
        chunk = chunk_length(run, searcher, allowance.planned(searcher.speed))
        return searcher.advance(int(min(chunk, allowance.left // len(team))), progress)

    while not run.status and (progress := allowance.progress) < 1:
        if have_one_cost and progress * _MEETINGS > meetings + 1:
            meetings, leader = meetings + 1, min(team, key=lambda searcher: searcher.best_cost)
            for searcher in team:
                if searcher is not leader:
                    searcher.restart(leader.best)
        if not (spent := sum(run.in_parallel(advance, team))):
            break
        run.spend(spent)
        for index, searcher in enumerate(team):
            collect(searcher, bool(searcher.best_cost < records[index]))
            records[index] = searcher.best_cost
