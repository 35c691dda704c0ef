"""What the steps of a local search share. Each says what it supports, and runs one compiled search
on each worker."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmp_deap.search.encodings.permutation import Permutation
from fsmp_deap.search.local.cost import Cost, Directions
from fsmp_deap.search.local.orders.own import OwnObjectives, StandIn
from fsmp_deap.search.local.orders.temperature import find_scales
from fsmp_deap.search.local.parameters import SearchParameters
from fsmp_deap.search.local.phase import Allowance
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.run import Run

_LEAST_FIDELITY = 0.1  # Of a stand-in that is worth following.


class Aim(NamedTuple):
    """What one worker is to lower, and from which plan; with none, from a constructed one.

    A `heat` of 1 forgets the start, and 0.1 only polishes it. Given the start's `row` of the score
    table, nothing worse replaces the start. Its `origin` is the annealer's plan that it came from.
    """

    cost: Cost
    start: np.ndarray | None = None
    heat: float = 1.0
    row: np.ndarray | None = None
    origin: np.ndarray | None = None


class Step(ABC):
    """It lasts for a run. Its methods take an aim for each worker."""

    def __init__(self, run: Run, directions: Directions, parameters: SearchParameters) -> None:
        self._run, self._directions, self._parameters = run, directions, parameters
        self._problem, self._workers = run.problem, range(run.settings.workers)

    @staticmethod
    @abstractmethod
    def supports(problem: Problem) -> bool: ...

    @property
    @abstractmethod
    def full_length(self) -> float:
        """Evaluations in one search, beyond which a new start pays better."""

    def worth(self, cost: Cost, allowance: Allowance) -> float:
        """A factor on its part of the time, for this cost. With 0 it is left out."""
        return 1

    @abstractmethod
    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        """The best plan for each aim. What else is found goes to the run's archive."""

    @cached_property
    def _listing(self) -> Permutation:
        encoding = self._problem.encoding
        assert isinstance(encoding, Permutation)
        return encoding

    @cached_property
    def _mean_time(self) -> float:
        ticks = self._listing.ticks
        return find_scales(self._problem.shop, ticks).mean_time * ticks.length

    @cached_property
    def _own(self) -> OwnObjectives | None:
        scorer = self._problem.scorer
        return None if scorer.makespan_only else OwnObjectives(scorer, self._listing.ticks)

    @property
    def _own_names(self) -> tuple[str, ...]:
        return self._own.names if self._own else ()

    def _stand_ins(self, costs: Sequence[Cost]) -> list[StandIn]:
        """One for each cost, or none."""
        if not (self._own and self._own.names and self._parameters.stand_in):
            return []
        found = {id(cost): self._own.stand_in(cost) for cost in costs}
        useful = [x for cost in costs if (x := found[id(cost)]) and x.fidelity > _LEAST_FIDELITY]
        return useful if len(useful) == len(costs) else []

    def _offer(self, plans: Sequence[np.ndarray]) -> None:
        """Score these, as far as that leaves an evaluation for each worker's result."""
        spare = self._run.budget.evaluations_left - len(self._workers) - 1
        if plans and spare > 0:
            self._run.score_plans(np.array(plans[:spare]))


def are_one(costs: Sequence[object]) -> bool:
    return all(cost is costs[0] for cost in costs)
