"""`improve`: one episode of local search on one individual."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsmp_deap.compiled import working_clock
from fsmp_deap.search.budget import EVALUATIONS_PER_GENERATION, Budget
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.sequences import Sequences
from fsmp_deap.search.goals import Scalar
from fsmp_deap.search.local.cost import Cost, costs_of
from fsmp_deap.search.local.directions import Directions
from fsmp_deap.search.local.episode import Episode, Searchers
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.run import Run
from fsmp_deap.shop.instance import RULES

# What the order search, the tabu search and the walk may each take of the budget then left.
_CRISP_SHARES, _FUZZY_SHARES = (0.6, 0.9, 0.0), (0.6, 0.5, 0.9)
_RESTARTS_BELOW, _RESTART_RATE = 0.3, 0.7  # If the first order search took less of the budget.
_SHARE_FOR_QUICK_END = 0.3  # A Pareto search first finds the end of its front with the least Eᴿ.
_FRONT_STEP = 0.02  # Of the whole budget, for each later search.


def register_local_search(toolbox: Any, problem: Problem) -> None:
    toolbox.register("improve", improve, problem)


def improve(problem: Problem, individual: Any) -> tuple[Any]:
    """Improve an individual in place. Under `solve`, the work counts against its budget."""
    run = problem.run
    if run is None:
        settings = replace(problem.settings, evaluations=EVALUATIONS_PER_GENERATION)
        run = Run(problem, Budget(settings, working_clock()))
    if run.budget.planned_left > 2:
        run.has_improved = True
        run.local_search = run.local_search or LocalSearch(run)
        genes = run.local_search.improve(problem.plan(individual))
        if genes is not None:
            problem.encoding.assign(individual, genes)
            del individual.fitness.values
    return (individual,)


class LocalSearch:
    """Decides what each episode aims at, which searches it runs, and for how long."""

    def __init__(self, run: Run) -> None:
        self._run, self._searchers = run, Searchers(run)
        self._directions = Directions(run.problem.goal)
        self._shop, self._goal = run.problem.shop, run.problem.goal
        self._has_sequences = isinstance(run.problem.encoding, Sequences)
        # Evaluations in one search, beyond which a new start pays better.
        self._order_length = 4 * len(self._shop.jobs) ** 4
        self._tabu_length = run.operations * max(100, run.operations / 2)
        self._walk_length = 500 * run.operations
        self._first, self._can_restart = True, False

    def improve(self, plan: np.ndarray) -> np.ndarray | None:
        """The genes of a better individual, or of a fresh one; None to leave it as it is."""
        if not self._run.settings.is_paper:
            goal = self._goal
            if isinstance(goal, Scalar):
                episode = self._descend(plan, self._directions.of_planes(goal.planes), 1)
            else:
                plane = sum(draws.random() * goal.shortfall(name) for name in goal.axes)
                episode = self._descend(plan, self._directions.of_planes(plane[None]), 0.1)
        elif self._shop.is_crisp:
            episode = self._descend(plan, self._weighted(0.5), 1)
        elif isinstance(self._goal, Scalar):
            episode = self._descend(plan, self._directions.of_planes(self._goal.planes), 1)
        elif self._first:
            episode = self._descend(plan, self._weighted(0.5), _SHARE_FOR_QUICK_END)
        else:
            episode = self._advance_front(plan)
        self._first = False
        return episode.plan.ravel() if self._has_sequences else episode.order

    def _descend(self, plan: np.ndarray, aim: Cost, share: float) -> Episode:
        run, episode = self._run, Episode(self._run, self._searchers, aim, plan)
        for_order, for_tabu, for_walk = _CRISP_SHARES if self._shop.is_crisp else _FUZZY_SHARES
        if self._shop.features & RULES or not run.problem.scorer.makespan_only:
            for_tabu, for_walk = 0, 0.9
        for_order = for_order if self._has_sequences else 1
        if self._first:
            episode.race_directions(self._order_length, share * for_order)
            self._can_restart = run.budget.share < _RESTARTS_BELOW
        elif not self._has_sequences or (self._can_restart and draws.random() < _RESTART_RATE):
            # The best order need not lie near the best schedule: short runs give other starts.
            episode.restart(self._order_length * _log_uniform(0.003, 1), share * for_order)
        if self._has_sequences and for_tabu and episode.is_feasible:
            episode.tabu(self._tabu_length, share * for_tabu)
        if self._has_sequences and for_walk:
            episode.walk(self._walk_length, share * for_walk)
        return episode

    def _advance_front(self, plan: np.ndarray) -> Episode:
        run, aim = self._run, self._draw_aim()
        if draws.random() < 0.5:
            plan = run.archive.plans(int(costs_of(aim, run.archive.table).argmin()))
        episode = Episode(run, self._searchers, aim, plan)
        share = _FRONT_STEP / max(1 - run.budget.share, _FRONT_STEP)
        if not self._has_sequences or draws.random() < 0.5:
            episode.restart(self._order_length / 4, share)
        if self._has_sequences:
            episode.walk(self._walk_length, share)
        return episode

    def _draw_aim(self) -> Cost:
        """Mostly a price of Eᴸ in units of G; else a limit on G, which reaches concave parts."""
        epsilon = self._run.settings.epsilon
        if "spread" not in self._goal.axes:
            return self._weighted(draws.random())
        if draws.random() < 0.7:
            return self._directions.of_times({"e_left": _log_uniform(0.05, 2) - 1, "e_right": 1})
        spreads = np.diff(self._run.archive.table[:, :2])
        limit = spreads.min() + np.ptp(spreads) * draws.random()
        limit = limit if epsilon is None else min(limit, epsilon)
        return self._weighted(0.3 + 0.7 * draws.random(), limit)

    def _weighted(self, left: float, epsilon: float | None = None) -> Cost:
        return self._directions.of_times({"e_left": left, "e_right": 1 - left}, epsilon)


def _log_uniform(low: float, high: float) -> float:
    return low * (high / low) ** draws.random()
