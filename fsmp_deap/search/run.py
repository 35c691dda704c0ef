"""One search under way: it scores individuals, keeps what is worth keeping, and counts."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from itertools import islice
from typing import Any

import numpy as np

from fsmp_deap.search.archive import Archive
from fsmp_deap.search.budget import Budget
from fsmp_deap.search.logbook import Logbook
from fsmp_deap.search.own_answer import OwnAnswer
from fsmp_deap.search.problem import Problem
from fsmp_deap.shop.bounds import lower_bound
from fsmp_deap.shop.kernels import score_plans

_BATCH_OPERATIONS = 500_000  # Between looks at the clock.
_OWN_BATCH = 4  # The same for a user's own Python operators, which may be slow.
_THREAD_OPERATIONS = 50_000  # A smaller batch is scored sooner than a thread wakes.
_SECONDS_TO_REPORT = 2e-7  # Per operation of the answer: turning plans into named schedules.

active_run: ContextVar["Run | None"] = ContextVar("active_run", default=None)


class Run:
    def __init__(
        self, problem: Problem, budget: Budget, own_entries: frozenset[str] = frozenset()
    ) -> None:
        self.problem, self.budget, self.settings = problem, budget, problem.settings
        self.own_entries = own_entries
        self.archive = Archive(problem.lanes)
        self.bound = lower_bound(problem.shop)
        self.logbook = Logbook(self.settings, budget)
        self.on_progress: Callable[[Run], None] = lambda run: None
        self.own_answer = OwnAnswer(self.settings.scalar) if "evaluate" in own_entries else None
        self.local_search: Any = None  # Its state lasts for the run.
        self.operations = len(problem.shop.jobs) * len(problem.shop.stages)
        self.batch = max(_BATCH_OPERATIONS // self.operations, 1)
        if own_entries and self.settings.time_limit:
            self.batch = min(self.batch, _OWN_BATCH)
        self._direct = not own_entries & {"evaluate", "map"}
        self._threads = ThreadPoolExecutor(self.settings.workers)
        self._changes_seen = 0
        self._verdict: str | None = None

    @property
    def status(self) -> str | None:
        """Why the search must end, if it must."""
        return self._verdict or self.budget.exhausted

    def complete(self) -> None:
        self._verdict = self._verdict or "complete"

    def evaluate(self, toolbox: Any, individuals: Iterable[Any]) -> list[Any]:
        """Give fitnesses to as many of these as the budget allows, and return those."""
        pending, scored = iter(individuals), []
        while not (self.budget.evaluations and self.status):
            batch = list(islice(pending, min(self.batch, self.budget.evaluations_left)))
            if not batch:
                break
            self.assess(toolbox, batch)
            scored += batch
        return scored

    def assess(self, toolbox: Any, batch: list[Any]) -> None:
        plans, goal = self.problem.plans(batch), self.problem.goal
        points = self.score(plans)
        if self._direct:  # What the stock map and evaluate would give, without scoring twice.
            for individual, values in zip(batch, goal.fitnesses(points), strict=True):
                individual.fitness.values = values
            return
        fitnesses, violations = toolbox.map(toolbox.evaluate, batch), goal.violations(points)
        for individual, values, violation in zip(batch, fitnesses, violations, strict=True):
            individual.fitness.values = values
            individual.fitness.violation = float(violation)
        if self.own_answer:
            self.own_answer.add(batch, points, plans)

    def score(self, plans: np.ndarray) -> np.ndarray:
        """Eᴸ and Eᴿ of each plan, counted and archived."""
        lanes, workers = self.problem.lanes, self.settings.workers
        if workers > 1 and len(plans) * self.operations > _THREAD_OPERATIONS:
            parts = np.array_split(plans, workers)
            points = np.concatenate(self.in_parallel(lambda part: score_plans(lanes, part), parts))
        else:
            points = score_plans(lanes, plans)
        self.archive.add(points, plans)
        self.spend(len(plans))
        return points

    def in_parallel(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Map on the workers' threads; kernels release the interpreter's lock."""
        others = [self._threads.submit(function, item) for item in items[1:]]
        return [function(items[0]), *(other.result() for other in others)]

    def spend(self, evaluations: int) -> None:
        """Count work, and take note of what it added to the archive."""
        self.budget.evaluations += evaluations
        if self.archive.changes != self._changes_seen and not self.own_answer:
            self._changes_seen = self.archive.changes
            answer = self.archive.points[self.answer(self.archive.points)]
            self.logbook.note(answer)
            self.budget.reserve = len(answer) * self.operations * self._cost_to_report()
            if len(answer) == 1 and self._is_optimal(answer[0]):
                self._verdict = "optimal"
        self.on_progress(self)

    def next_generation(self) -> bool:
        """Log the generation just made. False once the search must end."""
        self.budget.generation += 1
        if self.own_answer:
            self.logbook.note(self.own_answer.feasible_points())
        self.logbook.log()
        return not self.status

    def answer(self, points: np.ndarray) -> np.ndarray:
        """Which points of an archive the user gets; none where all miss ε."""
        feasible = np.flatnonzero(self.problem.goal.violations(points) == 0)
        return feasible[self.problem.goal.answer(points[feasible])] if len(feasible) else feasible

    def close(self) -> None:
        self._threads.shutdown()

    def _is_optimal(self, point: np.ndarray) -> bool:
        if not self.problem.goal.is_met(point, self.bound):
            return False
        if self.problem.is_approximate:
            plans = self.archive.plans(self.answer(self.archive.points))
            precise = self.problem.integral(plans)
            goal = self.problem.goal
            return not goal.violations(precise)[0] and goal.is_met(precise[0], self.bound)
        return True

    def _cost_to_report(self) -> float:
        kinks = math.sqrt(self.operations) / 50 if self.problem.is_approximate else 0
        return _SECONDS_TO_REPORT * (1 + kinks)
