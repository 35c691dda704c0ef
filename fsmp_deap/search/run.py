"""One search under way: it scores individuals, keeps what is worth keeping, and counts."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import cached_property
from itertools import islice
from timeit import repeat
from typing import Any

import numpy as np

from fsmp_deap.compiled import working_clock
from fsmp_deap.errors import InputError
from fsmp_deap.search.archive import Archive
from fsmp_deap.search.budget import Budget
from fsmp_deap.search.logbook import Logbook
from fsmp_deap.search.own_answer import OwnAnswer
from fsmp_deap.search.problem import Problem
from fsmp_deap.shop.bounds import lower_bound
from fsmp_deap.shop.tables import plan_schedule

# Between two looks at the budget: operations, and at most so many individuals.
_BATCH_OPERATIONS, _OWN_BATCH = 500_000, 4
_THREAD_OPERATIONS = 50_000  # A smaller batch is scored sooner than a thread wakes.

active_run: ContextVar["Run | None"] = ContextVar("active_run", default=None)


class Run:
    def __init__(
        self, problem: Problem, budget: Budget, own_entries: frozenset[str] = frozenset()
    ) -> None:
        self.problem, self.budget, self.settings = problem, budget, problem.settings
        self.own_entries = own_entries
        self.archive = Archive(problem.tables)
        self.bound = lower_bound(problem.shop)
        self.logbook = Logbook(self.settings, budget)
        self.on_progress: Callable[[Run], None] = lambda run: None
        self.own_answer = OwnAnswer(self.settings.scalar) if "evaluate" in own_entries else None
        self.local_search: Any = None  # Its state lasts for the run.
        self.operations = len(problem.shop.jobs) * len(problem.shop.stages)
        self.batch = max(_BATCH_OPERATIONS // self.operations, 1)
        if self.settings.time_limit:  # A user's own operators may be slow.
            self.batch = min(self.batch // 4 + 1, _OWN_BATCH if own_entries else self.batch)
        self._direct = not own_entries & {"evaluate", "map", "individual", "population"}
        self._threads = ThreadPoolExecutor(self.settings.workers)
        self._changes_seen = 0
        self._unnoted: np.ndarray | None = None  # An answer that the logbook has yet to see.
        self._verdict: str | None = None

    @property
    def status(self) -> str | None:
        """Why the search must end, if it must."""
        return self._verdict or self.budget.exhausted

    def complete(self) -> None:
        self._verdict = self._verdict or "complete"

    def evaluate(self, toolbox: Any, individuals: Iterable[Any]) -> list[Any]:
        """Give fitnesses to as many of these as the budget allows, and return those."""
        pending, scored = iter(individuals), list[Any]()
        while not (self.budget.evaluations and self.status):
            batch = list(islice(pending, min(self.batch, self.budget.evaluations_left)))
            if not batch and not scored:  # A counted budget would never run out.
                raise InputError(
                    "a generation has no individual; check the registered population and selection"
                )
            if not batch:
                break
            self.assess(toolbox, batch)
            scored += batch
        return scored

    def assess(self, toolbox: Any, batch: list[Any]) -> None:
        genomes, goal = self.problem.encoding.genomes(batch), self.problem.goal
        points = self.score_genomes(genomes)
        if self._direct:  # What the stock map and evaluate would give, without scoring twice.
            goal.grade(batch, points)
            return
        fitnesses, violations = toolbox.map(toolbox.evaluate, batch), goal.violations(points)
        for individual, values, violation in zip(batch, fitnesses, violations, strict=True):
            individual.fitness.values = values
            individual.fitness.violation = float(violation)
        if self.own_answer:
            self.own_answer.add(batch, points, self.problem.encoding.decode(genomes))

    def score_genomes(self, genomes: np.ndarray) -> np.ndarray:
        """Eᴸ and Eᴿ of each genome, counted and archived."""
        encoding, workers = self.problem.encoding, self.settings.workers
        if workers > 1 and len(genomes) * self.operations > _THREAD_OPERATIONS:
            parts = np.array_split(genomes, workers)
            points = np.concatenate(self.in_parallel(encoding.score, parts))
        else:
            points = encoding.score(genomes)
        if len(new := self.archive.newcomers(points)):
            self.archive.add(points[new], encoding.decode(genomes[new]))
        self.spend(len(genomes))
        return points

    def score_plan(self, plan: np.ndarray) -> np.ndarray:
        """The same for one plan."""
        points = self.problem.scorer.score(plan[None])
        self.archive.add(points, plan[None])
        self.spend(1)
        return points[0]

    def in_parallel(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Map on the workers' threads; kernels release the interpreter's lock."""
        others = [self._threads.submit(function, item) for item in items[1:]]
        try:
            return [function(items[0]), *(other.result() for other in others)]
        finally:  # After Ctrl-C too, no thread may still be writing to an archive.
            wait(others)

    def spend(self, evaluations: int) -> None:
        """Count work, and see whether it ends the search."""
        self.budget.evaluations += evaluations
        if self.archive.changes != self._changes_seen and not self.own_answer:
            self._changes_seen = self.archive.changes
            self._unnoted = answer = self.archive.points[self.answer(self.archive.points)]
            if len(answer) == 1 and self._is_optimal(answer[0]):
                self._verdict = "optimal"
            if self.settings.time_limit:
                per_solution, per_point = self._seconds_to_report
                self.budget.reserve = len(answer) * per_solution + len(self.archive) * per_point
        if self.logbook.is_due:
            self._note()
        self.on_progress(self)

    def next_generation(self) -> bool:
        """Log the generation just made. False once the search must end."""
        self.budget.generation += 1
        if self.own_answer:
            self._unnoted = self.own_answer.feasible_points()
        self._note()
        self.logbook.log()
        return not self.status

    def answer(self, points: np.ndarray) -> np.ndarray:
        """Which points of an archive the user gets; none where all miss ε."""
        feasible = np.flatnonzero(self.problem.goal.violations(points) == 0)
        return feasible[self.problem.goal.answer(points[feasible])] if len(feasible) else feasible

    def close(self) -> None:
        self._threads.shutdown()
        self.local_search = None  # It refers back to the run, and holds much memory.

    def _is_optimal(self, point: np.ndarray) -> bool:
        if not self.problem.goal.is_met(point, self.bound):
            return False
        if self.problem.is_approximate:
            plans = self.archive.plans(self.answer(self.archive.points))
            precise = self.problem.integral(plans)
            goal = self.problem.goal
            return not goal.violations(precise)[0] and goal.is_met(precise[0], self.bound)
        return True

    def _note(self) -> None:
        if self._unnoted is not None:
            self.logbook.note(self._unnoted)
            self._unnoted = None

    @cached_property
    def _seconds_to_report(self) -> tuple[float, float]:
        """Timed on one plan: naming a solution's jobs, and integrating a point of the archive."""
        problem, plans = self.problem, self.archive.plans(slice(1))
        naming = _seconds(lambda: plan_schedule(problem.shop, plans[0]))
        return 1.5 * naming, problem.is_approximate and _seconds(lambda: problem.integral(plans))


def _seconds(function: Callable[[], object]) -> float:
    return min(repeat(function, timer=working_clock, number=1, repeat=2))
