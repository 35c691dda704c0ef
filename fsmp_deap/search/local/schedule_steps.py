"""The later steps of a local search, which change machines and let jobs overtake."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fsmp_deap.search.archive import Archive
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.sequences import Sequences
from fsmp_deap.search.encodings.ticks import is_flow_shop
from fsmp_deap.search.local import tabu
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.graph import lane_weights
from fsmp_deap.search.local.orders.batch import NAMES, due_weights, expected_due_dates
from fsmp_deap.search.local.orders.rolling import suits_windows
from fsmp_deap.search.local.path_annealer import PathAnnealer, Slopes, is_sharp_enough
from fsmp_deap.search.local.phase import Allowance, Searcher, run_phase
from fsmp_deap.search.local.schedule_annealer import ScheduleAnnealer
from fsmp_deap.search.local.steps import Aim, Step, are_one
from fsmp_deap.search.problem import Problem
from fsmp_deap.shop.lanes import CRISP, band_layout
from fsmp_deap.shop.tables import Tables, aligned, build_tables

_MAKESPAN, _SUMS, _MOSTLY = ("e_left", "e_right"), ("flow_time", "tardiness"), 0.8
_FOR_MACHINES = 40  # Times as much schedule annealing, for an objective that reads the machines.
_FOR_SUMS = 1 / 6  # Times as much of each step, where path annealing follows a sum over jobs.
_LEAST_SLOPE = 1e-6  # Of the makespan, in a cost whose unit is about one unit of it.
_PATH_BANDS = 2  # Of α, per side.
_PATHS_STAGES, _PATHS_OPERATIONS = 10, 500  # With fewer, the others do as well without it.
_SUMS_OPERATIONS = 250
_TABU_OPERATIONS = 30  # On a smaller fuzzy shop, the schedule annealer does as well alone.
_SCHEDULE_HOT = 0.05  # In mean processing times.
_FULL_HEAT_OPERATIONS = 100  # A larger shop cannot recover from as much heat.


class _ScheduleStep(Step):
    def _beside_paths(self, cost: Cost) -> float:
        """A factor on its time. Path annealing takes most of what a sum over jobs can gain."""
        has_paths = self._parameters.path_annealing and _PathStep.supports(self._problem)
        _, on_sums = self._path_shares(cost, _SUMS) if has_paths else (0, 0)
        return _FOR_SUMS if on_sums and self._paths_lower_sums else 1

    def _path_shares(self, cost: Cost, sums: Sequence[str]) -> tuple[float, float]:
        """Of the makespan and of these sums, or both 0 if path annealing cannot follow the cost.
        It goes far from its start, so it must see nearly all of that."""
        cost = _mean_plane(cost)
        rewards_delay = (cost.planes[0, :2] < 0).any()  # As G does.
        on_makespan = 0 if rewards_delay else self._directions.share_of(cost, _MAKESPAN)
        on_sums = self._directions.share_of(cost, sums)
        sees_all = not len(cost.limits) and on_makespan + on_sums >= _MOSTLY
        is_sharp = is_sharp_enough(self._run.bounds.get("makespan", 0.0), self._mean_time)
        return (on_makespan, on_sums) if sees_all and is_sharp else (0, 0)

    @cached_property
    def _paths_lower_sums(self) -> bool:
        """On a flow shop, path annealing is left with one of its seven moves. On a small shop,
        schedule annealing gains more in that time."""
        shop = self._problem.shop
        return not is_flow_shop(shop) and shop.operation_count >= _SUMS_OPERATIONS


class _PathStep(_ScheduleStep):
    """A search on the machine sequences that follows the paths through a schedule."""

    @staticmethod
    def supports(problem: Problem) -> bool:
        shop = problem.shop
        is_worth_compiling = shop.is_crisp or shop.operation_count >= _TABU_OPERATIONS
        fits = isinstance(problem.encoding, Sequences) and shop.features <= tabu.SUPPORTED
        return fits and is_worth_compiling

    @cached_property
    def _tables(self) -> Tables:
        """Each lane is a crisp shop."""
        shop = self._problem.shop
        if shop.is_crisp or self._problem.scorer.arithmetic == "ranking":
            return build_tables(shop.crisp(), CRISP)
        return build_tables(shop, band_layout(shop.shape, _PATH_BANDS))

    def _run_team(
        self, team: Sequence[Searcher], aims: Sequence[Aim], allowance: Allowance
    ) -> list[np.ndarray]:
        def collect(search: Searcher, has_new_best: bool) -> None:
            self._offer([search.best] * has_new_best)

        run_phase(self._run, team, allowance, collect, are_one([aim.cost for aim in aims]))
        return [search.best.copy() for search in team]


class PathAnnealing(_PathStep):
    @property
    def full_length(self) -> float:
        return 8000.0 * self._run.operations

    def worth(self, cost: Cost, allowance: Allowance) -> float:
        """Sums over jobs gain from a brief search. The makespan has the tabu search for that, and
        gains only from a long one on many stages, where no windows need the time."""
        shop = self._problem.shop
        own = self._own_names if self._stand_ins([_mean_plane(cost)]) else ()
        on_makespan, on_sums = self._path_shares(cost, (*_SUMS, *own))
        is_large = len(shop.stages) >= _PATHS_STAGES and shop.operation_count >= _PATHS_OPERATIONS
        if on_makespan >= _MOSTLY and is_large and not suits_windows(shop):
            search = self._team[0]
            if search.is_long(allowance.planned(search.speed)):
                return 1
        return _FOR_SUMS if on_sums and self._paths_lower_sums else 0

    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        for search, aim in zip(self._team, aims, strict=True):
            planned = allowance.planned(search.speed)
            search.begin(_start(aim), self._slopes(aim.cost), self._mean_time, aim.heat, planned)
        return self._run_team(self._team, aims, allowance)

    def _slopes(self, cost: Cost) -> Slopes:
        cost, names, job_weights = _mean_plane(cost), self._problem.scorer.columns, self._weights
        if stand_ins := self._stand_ins([cost]):
            names, cost, job_weights = NAMES, stand_ins[0].cost, stand_ins[0].job_weights
        slopes = dict(zip(names, cost.planes[0].clip(0), strict=False))
        lanes = lane_weights(self._tables, _left_weight(cost))
        return Slopes(
            np.maximum(lanes * (slopes["e_left"] + slopes["e_right"]), _LEAST_SLOPE),
            slopes.get("flow_time", 0.0) * job_weights[0] / len(lanes),
            slopes.get("tardiness", 0.0) * job_weights[1] / len(lanes),
            self._due,
        )

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.array([self._problem.shop.job_weights, due_weights(self._problem.shop)])

    @cached_property
    def _due(self) -> np.ndarray:
        """Jobs × lanes. The earliest completion meets the latest due date."""
        due, lanes = expected_due_dates(self._problem.shop), len(self._tables.arithmetic.zero)
        return aligned(due[:, ::-1].repeat(lanes // 2, 1) if lanes > 1 else due.mean(1)[:, None])

    @cached_property
    def _team(self) -> list[PathAnnealer]:
        return [PathAnnealer(self._tables) for _ in self._workers]


class TabuSearching(_PathStep):
    @property
    def full_length(self) -> float:
        return self._run.operations * max(100, self._run.operations / 2)

    def worth(self, cost: Cost, allowance: Allowance) -> float:
        share = self._directions.share_of(cost, _MAKESPAN)
        return share * self._beside_paths(cost) if share > 1 - _MOSTLY else 0

    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        for search, aim in zip(self._team, aims, strict=True):
            search.begin(_start(aim), _left_weight(aim.cost))
        return self._run_team(self._team, aims, allowance)

    @cached_property
    def _team(self) -> list[tabu.TabuSearch]:
        return [tabu.TabuSearch(self._tables) for _ in self._workers]


class ScheduleAnnealing(_ScheduleStep):
    @staticmethod
    def supports(problem: Problem) -> bool:
        return isinstance(problem.encoding, Sequences) and not problem.scorer.own

    @property
    def full_length(self) -> float:
        return 500.0 * self._run.operations

    def worth(self, cost: Cost, allowance: Allowance) -> float:
        """List scheduling picks machines for time, so only this step can pick them for energy."""
        problem = self._problem
        has_tabu = self._parameters.tabu_search and TabuSearching.supports(problem)
        if has_tabu and problem.scorer.makespan_only and problem.shop.is_crisp:
            return 0  # The tabu search sees all that there is to see.
        on_machines = self._directions.share_of(cost, self._on_machines)
        return self._beside_paths(cost) + _FOR_MACHINES * on_machines

    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        run = self._run
        hot = self._mean_time * _SCHEDULE_HOT * min(_FULL_HEAT_OPERATIONS / run.operations, 1)
        hot *= self._parameters.heat * 4 ** -draws.random()
        for search, aim in zip(self._team, aims, strict=True):
            search.begin(_start(aim), aim.cost, hot, hot / 10)
        try:
            run_phase(
                run, self._team, allowance, lambda *_: None, are_one([aim.cost for aim in aims])
            )
        finally:
            for search in self._team[1:]:
                run.archive.add(search.archive.table, search.archive.plans())
            run.spend(0)
        return [search.best.copy() for search in self._team]

    @cached_property
    def _on_machines(self) -> set[str]:
        reads = self._problem.scorer.reads
        return {"energy", *(name for name, fields in reads.items() if "machine" in (fields or ()))}

    @cached_property
    def _team(self) -> list[ScheduleAnnealer]:
        """The first writes to the run's archive, and each other one to its own."""
        kept = self._run.archive
        archives = [kept, *(Archive(kept.criteria, kept.plan_shape) for _ in self._workers[1:])]
        return [ScheduleAnnealer(self._problem.scorer, archive) for archive in archives]


def _start(aim: Aim) -> np.ndarray:
    assert aim.start is not None  # The first step has made one.
    return aim.start


def _mean_plane(cost: Cost) -> Cost:
    return cost._replace(planes=cost.planes.mean(axis=0, keepdims=True))


def _left_weight(cost: Cost) -> float:
    """Eᴸ's part of the weight that the cost gives to the makespan."""
    left, right = cost.planes[:, :2].sum(axis=0).clip(0)
    return float(left / (left + right)) if left + right else 0.5
