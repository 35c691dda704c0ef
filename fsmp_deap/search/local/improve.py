"""`improve`: decides what a local search on one individual aims at, and how long each part runs."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fsmp_deap.compiled import working_clock
from fsmp_deap.search.budget import EVALUATIONS_PER_GENERATION, Budget
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.sequences import Sequences
from fsmp_deap.search.individual import Individual
from fsmp_deap.search.local import tabu
from fsmp_deap.search.local.candidate import Candidate
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.directions import Directions, log_uniform
from fsmp_deap.search.local.orders.pricing import NAMES as ESTIMATED
from fsmp_deap.search.local.searchers import (
    Effort,
    Searchers,
    annealer,
    order_search,
    path_annealer,
    tabu_search,
)
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.run import Run
from fsmp_deap.shop.scores import POINTS

if TYPE_CHECKING:
    from fsmp_deap.search.toolboxes import Toolbox


class _FrontShares(NamedTuple):
    """Of the whole budget: for three kinds of founder, and for two searches on one child."""

    ends: float
    centre: float
    between: float
    tabu: float
    annealer: float
    order_chance: float  # That a child gets an order search too.
    makespan_end: float  # Its share over another end's. The makespan has the quicker searches.


class _Split(NamedTuple):
    """How a founder's share is split among the searches."""

    order: float
    paths: float = 0
    tabu: float = 0
    annealer: float = 0


# Crossover lists a job order anew. That keeps most of what times depend on, so there the children
# get much of the budget. It loses the choices of machine that save energy.
_FRONT_IN_TIME = _FrontShares(0.46, 0.08, 0.05, 0.008, 0.0003, 1.0, 0.4)
_FRONT_IN_ENERGY = _FrontShares(0.48, 0.16, 0.14, 0.0, 0.001, 0.7, 1.0)
# Shares of the whole budget for the paper's one end, and for each further founder of a front.
_PAPER_END, _FURTHER = 0.3, 0.05
# And for one search on a child: under one cost, on the paper's front, and on any other.
_CHILD, _PAPER_FRONT_CHILD, _FRONT_CHILD = 0.01, 0.02, 0.002
# A front's child needs a whole pass of windows: so many evaluations a job, within this share.
_ROLLING_LENGTH, _ROLLING_CHILD = 1000, 0.03
_BRIEF_TABU = 1200  # Evaluations, on a front. It takes the quick gains in makespan.
# By whether the tabu search and the annealer take part. The first split that suits is taken.
_SPLITS = {
    (True, True): [_Split(0.46, 0.46, 0.03, 0.04), _Split(0.6, tabu=0.2, annealer=0.17)],
    (True, False): [_Split(0.35, 0.54, 0.08), _Split(0.65, tabu=0.32)],
    (False, True): [_Split(0.85, annealer=0.13)],
    (False, False): [_Split(1.0)],
}
_PATHS_STAGES, _PATHS_OPERATIONS = 10, 500  # With fewer, the others do as well without it.
_TABU_FROM = 30  # Operations. On a smaller fuzzy shop, the annealer does as well alone.
_POLISH = 0.3  # The heat of an order search that must stay near its start.


def register_local_search(toolbox: "Toolbox", problem: Problem) -> None:
    toolbox.register("improve", improve, toolbox, problem)
    if set(problem.scorer.columns) <= {*ESTIMATED, *POINTS}:
        toolbox.register("order_search", order_search)
    if isinstance(problem.encoding, Sequences):
        toolbox.register("annealer", annealer)
        shop = problem.shop
        is_worth_compiling = shop.is_crisp or shop.operation_count >= _TABU_FROM
        if shop.features <= tabu.SUPPORTED and is_worth_compiling:
            toolbox.register("tabu_search", tabu_search)
            if len(shop.stages) >= _PATHS_STAGES and shop.operation_count >= _PATHS_OPERATIONS:
                toolbox.register("path_annealer", path_annealer)


def improve(toolbox: "Toolbox", problem: Problem, individual: Individual) -> tuple[Individual]:
    """Improve an individual in place. Under `solve`, the work counts against its budget."""
    run = problem.run
    if run is None:
        settings = replace(problem.settings, evaluations=EVALUATIONS_PER_GENERATION)
        run = Run(problem, Budget(settings, working_clock()))
    if run.budget.planned_left > 2 and not run.status:
        run.local_search = run.local_search or LocalSearch(run)
        run.has_improved = True
        run.local_search.improve(Candidate(run, toolbox, individual))
        del individual.fitness.values
    return (individual,)


class LocalSearch:
    """The individuals that a run improves in generation 0 are its founders, and get long searches.
    Later ones are children, and get short searches near where they stand."""

    def __init__(self, run: Run) -> None:
        self._run, self._searchers = run, Searchers(run)
        self._directions, self._founders = Directions(run.problem.goal), 0
        self._front = _FRONT_IN_ENERGY if "energy" in run.problem.scorer.columns else _FRONT_IN_TIME
        # Evaluations in one search, beyond which a new start pays better.
        self._order_length = self._searchers.order_length
        self._tabu_length = run.operations * max(100, run.operations / 2)
        self._paths_length = 8000 * run.operations
        self._annealer_length = 500 * run.operations

    def improve(self, candidate: Candidate) -> None:
        if self._run.generation == 0 or not self._founders:
            self._improve_founder(candidate)
            self._founders += 1
        elif not self._directions.is_front:
            self._improve_child(candidate)
        elif self._run.settings.is_paper:
            self._advance_paper_front(candidate)
        else:
            self._advance_front(candidate)

    def _improve_founder(self, candidate: Candidate) -> None:
        cost, share = self._founders_aim()
        split = next(
            each
            for each in _SPLITS[self._parts(candidate, cost)]
            if not each.paths or self._paths_pay(candidate, cost, share * each.paths)
        )
        order = self._effort(cost, self._order_length, share * split.order)
        if self._run.has_starts and not self._founders:
            candidate.search("order_search", replace(order, heat=_POLISH))
        elif not self._founders or self._directions.is_front:
            candidate.search("order_search", replace(order, from_scratch=True))
        else:
            # The best order need not lie near the best schedule: short runs give other starts.
            length = order.length * (log_uniform(0.003, 1) if split.tabu else 1)
            again = replace(order, length=length, from_scratch=draws.random() < 0.5)
            candidate.search("order_search", again)
        if split.paths:
            paths = self._effort(cost, self._paths_length, share * split.paths)
            candidate.search("path_annealer", paths)
        if split.tabu:
            self._shorten(candidate, cost, self._tabu_length, share * split.tabu)
        elif self._directions.is_front and not self._run.settings.is_paper:
            self._shorten(candidate, cost, _BRIEF_TABU, self._front.tabu)
        if split.annealer:
            polish = self._effort(cost, self._annealer_length, share * split.annealer)
            candidate.search("annealer", polish)

    def _founders_aim(self) -> tuple[Cost, float]:
        """The next founder's cost, and its share of the budget."""
        directions = self._directions
        if not directions.is_front:
            return directions.of_goal(), 1 - self._run.progress
        front, number = self._run.archive.table, self._founders
        if self._run.settings.is_paper:
            if number:
                return directions.at_random(front), _FURTHER
            return directions.ends[0], _PAPER_END
        count = len(directions.ends)
        if number < count:
            is_makespan = list(map(directions.is_mostly_makespan, directions.ends))
            parts = np.where(is_makespan, self._front.makespan_end, 1)
            return directions.ends[number], self._front.ends * parts[number] / parts.sum()
        if number == count:
            return directions.of_weights(np.ones(count), front), self._front.centre
        if number <= 2 * count:
            leaning = 1 + 2 * np.eye(count)[number - count - 1]
            return directions.of_weights(leaning, front), self._front.between / count
        return directions.at_random(front), _FURTHER

    def _improve_child(self, candidate: Candidate) -> None:
        cost = self._directions.of_goal()
        with_tabu, with_annealer = self._parts(candidate, cost)
        # Where the searches on whole schedules do the main work, orders only give them new starts.
        as_start = with_tabu or (with_annealer and self._run.operations < _TABU_FROM)
        if not as_start or draws.random() < 0.4:
            length = self._order_length * log_uniform(0.003 if as_start else 0.1, 1)
            order = replace(self._effort(cost, length, 2 * _CHILD), heat=log_uniform(0.1, 1))
            candidate.search("order_search", order, even_if_worse=as_start or draws.random() < 0.5)
        if with_tabu:
            self._shorten(candidate, cost, self._tabu_length, _CHILD)
        if with_annealer:
            candidate.search("annealer", self._effort(cost, self._annealer_length, _CHILD))

    def _advance_paper_front(self, candidate: Candidate) -> None:
        cost, share = self._directions.at_random(self._run.archive.table), _PAPER_FRONT_CHILD
        if draws.random() < 0.5:
            candidate.become_best_seen(cost)
        if not candidate.can("annealer") or draws.random() < 0.5:
            order = self._effort(cost, self._order_length / 4, share)
            candidate.search("order_search", order, even_if_worse=True)
        candidate.search("annealer", self._effort(cost, self._annealer_length, share))

    def _advance_front(self, candidate: Candidate) -> None:
        cost = self._directions.through(candidate.row, self._run.archive.table)
        if not candidate.can("annealer") or draws.random() < self._front.order_chance:
            length, share = self._order_length / 16, _FRONT_CHILD
            if self._searchers.rolls(cost):
                length, share = _ROLLING_LENGTH * len(self._run.problem.shop.jobs), _ROLLING_CHILD
            order = self._effort(cost, length, share)
            candidate.search("order_search", replace(order, heat=_POLISH))
        # Even if the child then stays as it was, the archive keeps the shorter schedules.
        self._shorten(candidate, cost, _BRIEF_TABU, self._front.tabu)
        polish = self._effort(cost, self._annealer_length / 4, self._front.annealer)
        candidate.search("annealer", polish)

    def _shorten(self, candidate: Candidate, cost: Cost, length: float, share: float) -> None:
        """The tabu search. Critical paths say nothing about limits, or about other objectives."""
        if share and candidate.is_feasible and cost.planes[:, :2].any():
            candidate.search("tabu_search", self._effort(cost, length, share))

    def _parts(self, candidate: Candidate, cost: Cost) -> tuple[bool, bool]:
        """Whether the tabu search and the annealer have something to do for this cost."""
        problem = self._run.problem
        with_tabu = candidate.can("tabu_search") and self._directions.is_mostly_makespan(cost)
        tabu_sees_all = with_tabu and problem.scorer.makespan_only and problem.shop.is_crisp
        return with_tabu, candidate.can("annealer") and not tabu_sees_all

    def _paths_pay(self, candidate: Candidate, cost: Cost, share: float) -> bool:
        """The path annealer goes far from its start, and cannot see a limit."""
        if not candidate.can("path_annealer") or len(cost.limits):
            return False
        allowance = self._effort(cost, self._paths_length, share).allowance()
        search, longest = self._searchers.path_annealers[0], max(candidate.row[:2])
        return search.pays(allowance.planned(search.speed), longest, self._searchers.mean_time)

    def _effort(self, cost: Cost, length: float, share: float) -> Effort:
        """From a share of the whole budget."""
        left = 1 - self._run.progress
        return Effort(self._searchers, cost, length, share / left if share < left else 1.0)
