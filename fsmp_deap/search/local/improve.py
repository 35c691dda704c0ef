"""One local search: the annealer on genes, and then each search on whole schedules that helps."""

from collections.abc import Sequence

import numpy as np

from fsmp_deap.search.chance import draws
from fsmp_deap.search.local.cost import Cost, Directions, costs_of
from fsmp_deap.search.local.gene_steps import Annealing, GeneStep, OrderAnnealing
from fsmp_deap.search.local.parameters import SearchParameters
from fsmp_deap.search.local.phase import Allowance
from fsmp_deap.search.local.schedule_steps import PathAnnealing, ScheduleAnnealing, TabuSearching
from fsmp_deap.search.local.steps import Aim, Step
from fsmp_deap.search.run import Run

POLISH = 0.3  # The heat of a search that must stay near its start.
_EXPLORED_AT_ONCE = 8  # Members, before the front is looked at again.


class Improver:
    """The steps that support a run's problem, each with its part of a search's time."""

    def __init__(self, run: Run, parameters: SearchParameters) -> None:
        self._run, self._heat = run, parameters.heat
        self.directions = directions = Directions(run.problem.goal)
        is_vectorised = parameters.order_search and OrderAnnealing.supports(run.problem)
        first = OrderAnnealing if is_vectorised else Annealing
        self._first: GeneStep = first(run, directions, parameters)
        later: dict[type[Step], float] = {
            PathAnnealing: parameters.path_annealing,
            TabuSearching: parameters.tabu_search,
            ScheduleAnnealing: parameters.schedule_annealing,
        }
        self._later = {
            kind(run, directions, parameters): part
            for kind, part in later.items()
            if part and kind.supports(run.problem)
        }
        self._explored: set[bytes] = set()

    def improve(self, aims: Sequence[Aim], share: float, length: float = 1) -> list[Aim]:
        """Each aim, with its result as its start. There is one for all workers, or one for each.

        It takes at most this `share` of the budget, and this part of the annealer's full `length`.
        A step's result counts only if it is no worse than the last one's, or than the aim's `row`.
        """
        return self._take_steps(aims, share, {self._first: 1.0}, length)

    def refine(self, aims: Sequence[Aim], share: float) -> list[Aim]:
        """The same without the annealer, which would undo what the starts have gained on their
        machines."""
        return self._take_steps(aims, share, {}, 1)

    def whole_share(self, aims: Sequence[Aim], share: float) -> float:
        """What `improve` needs, so that the annealer gets this `share`."""
        return share * (1 + sum(self._later_parts(aims, share).values()))

    @property
    def can_refine(self) -> bool:
        return bool(self._later)

    def explore(self, share: float) -> None:
        """Pareto local search: offer the archive the neighbours of each member that is new."""
        run, workers = self._run, self._run.settings.workers
        allowance, spent = Allowance(run, np.inf, share), None
        while spent != run.evaluations:
            spent = run.evaluations
            members = self._unexplored(_EXPLORED_AT_ONCE * workers)
            while members and not run.status and allowance.progress < 1:
                group = dict(members.popitem() for _ in range(min(workers, len(members))))
                self._explored.update(group)
                self._first.explore(list(group.values()), allowance)

    def best_member(self, cost: Cost) -> int:
        """The archive's best for this cost: of the feasible ones, if there are any."""
        table = self._run.archive.table
        return int(np.lexsort((costs_of(cost, table), self._run.problem.goal.violations(table)))[0])

    def best_seen(self, cost: Cost) -> np.ndarray:
        return self._run.archive.plans(self.best_member(cost))

    def _standing(self, cost: Cost, row: np.ndarray | None) -> tuple[float, float]:
        """The lesser of two is the better."""
        if row is None:
            return np.inf, np.inf
        return self._run.problem.goal.violations(row[None])[0], costs_of(cost, row[None])[0]

    def _take_steps(
        self, aims: Sequence[Aim], share: float, first: dict[Step, float], length: float
    ) -> list[Aim]:
        run, workers = self._run, self._run.settings.workers
        team = [aim._replace(heat=aim.heat * self._heat) for aim in aims] * (workers // len(aims))
        share = min(share, 1 - run.progress)
        standings = [self._standing(aim.cost, aim.row) for aim in team]
        parts = first | self._later_parts(team, share)
        for step, part in parts.items():
            # What a step leaves goes to later searches. The slower steps would gain less from it.
            evaluations = step.full_length * (length if step in first else 1)
            plans = step.search(
                team, Allowance(run, evaluations, share * part / sum(parts.values()))
            )
            del plans[run.budget.evaluations_left :]
            for worker, row in enumerate(run.score_plans(np.array(plans)) if plans else ()):
                standing = self._standing(team[worker].cost, row)
                for each in range(workers) if len(aims) == 1 else [worker]:
                    if standing <= standings[each]:
                        standings[each] = standing
                        plan = plans[worker]
                        origin = plan if step in first else team[each].origin
                        team[each] = team[each]._replace(start=plan, row=row, origin=origin)
            if run.status:
                break
        return team[: len(aims)]

    def _later_parts(self, aims: Sequence[Aim], share: float) -> dict[Step, float]:
        parts = {}
        for step, part in self._later.items():
            allowance = Allowance(self._run, step.full_length, share * part / (1 + part))
            if worth := sum(step.worth(aim.cost, allowance) for aim in aims) / len(aims):
                parts[step] = part * worth
        return parts

    def _unexplored(self, most: int) -> dict[bytes, np.ndarray]:
        """Plans by their scores, drawn at random."""
        table = self._run.archive.table
        members = [x for x in self._run.answer(table) if table[x].tobytes() not in self._explored]
        drawn = [members.pop(draws.randrange(len(members))) for _ in members[:most]]
        plans = self._run.archive.plans(np.array(drawn, int))
        return {table[member].tobytes(): plan for member, plan in zip(drawn, plans, strict=True)}
