"""An episode: searches in turn, each going on from the best that those before it found."""

import math

import numpy as np

from fsmp_deap.search.archive import Archive
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.encodings.permutation import Permutation
from fsmp_deap.search.local.annealer import Annealer
from fsmp_deap.search.local.cost import Cost, cost_of
from fsmp_deap.search.local.orders import OrderSearch
from fsmp_deap.search.local.phase import Stretch, run_phase
from fsmp_deap.search.local.tabu import TabuSearch
from fsmp_deap.search.run import Run
from fsmp_deap.shop.lanes import CRISP, band_layout
from fsmp_deap.shop.tables import build_tables

_PILOT = 0.08  # Of the order search, for trying each direction.
_TABU_BANDS = 2  # Of α, per side.
# Temperatures, in mean processing times.
_WALK_HOT = 0.05
_FULL_HEAT_OPERATIONS = 100  # Nor can a walk on a larger shop.
_OPERATIONS_PER_SECOND = 3e8  # Of plain evaluation, roughly. It only sets a temperature.


class Searchers:
    """The compiled searches and their memory, one of each per worker. They last for a run."""

    def __init__(self, run: Run) -> None:
        problem, shop, workers = run.problem, run.problem.shop, range(run.settings.workers)
        assert isinstance(problem.encoding, Permutation)
        self.ticks = ticks = problem.encoding.ticks
        self.mean_time = max(ticks.times[ticks.times >= 0].mean(), 1) * ticks.length
        self.orders = [
            [OrderSearch(shop, ticks, way, problem.scorer.columns) for _ in workers]
            for way in problem.encoding.directions
        ]
        tables = build_tables(
            shop, CRISP if shop.is_crisp else band_layout(shop.shape, _TABU_BANDS)
        )
        self.tabus = [TabuSearch(tables) for _ in workers]
        archives = [
            run.archive,
            *(Archive(run.archive.criteria, run.archive.plan_shape) for _ in workers[1:]),
        ]
        self.walks = [Annealer(problem.scorer, archive) for archive in archives]


class Episode:
    """Each search runs for a length in evaluations, or a share of the budget left, if less."""

    def __init__(self, run: Run, searchers: Searchers, aim: Cost, plan: np.ndarray) -> None:
        self._run, self._searchers, self._aim = run, searchers, aim
        self.plan, self._point = plan, run.score_plan(plan)
        self._grade = self._grade_of(self._point)
        self.order: np.ndarray | None = None  # The job order behind the plan, if one is.

    @property
    def is_feasible(self) -> bool:
        return not self._grade_of(self._point)[0]

    def restart(self, length: float, share: float) -> None:
        """Anneal the job order in either direction, and go on from there even if it is worse."""
        self._grade, way = (math.inf, math.inf), draws.randrange(len(self._searchers.orders))
        self._anneal_order(way, self._own_order(way), length, share)

    def race_directions(self, length: float, share: float) -> None:
        """Construct and anneal briefly both ways. Which way is better depends on the shop."""
        orders = [
            self._anneal_order(way, None, _PILOT * length, _PILOT * share)
            for way in range(len(self._searchers.orders))
        ]
        way = int(np.argmin([min(s.best_cost for s in team) for team in self._searchers.orders]))
        self._anneal_order(way, orders[way], length, (1 - _PILOT) * share)

    def tabu(self, length: float, share: float) -> None:
        for searcher in self._searchers.tabus:
            searcher.begin(self.plan, self._left_weight())
        run_phase(self._run, self._searchers.tabus, Stretch(self._run, length, share), self._offer)

    def walk(self, length: float, share: float) -> None:
        run, walks = self._run, self._searchers.walks
        hot = self._searchers.mean_time * _WALK_HOT * min(_FULL_HEAT_OPERATIONS / run.operations, 1)
        hot *= 4 ** -draws.random()
        for walk in walks:
            walk.begin(self.plan, self._aim, hot, hot / 10)
        try:
            self._offer(run_phase(run, walks, Stretch(run, length, share)))
        finally:
            for walk in walks[1:]:
                run.archive.add(walk.archive.table, walk.archive.plans())
            run.spend(0)

    def _grade_of(self, row: np.ndarray) -> tuple[float, float]:
        """Lower is better, and feasible comes first."""
        over = np.maximum(self._aim.limits @ np.append(row, 1), 0).sum()
        return float(over) * bool(over > 3e-9 * row[1]), cost_of(self._aim, row)

    def _left_weight(self) -> float:
        """How much Eᴸ counts beside Eᴿ, for searches that cannot pad."""
        if not self.is_feasible:
            return 0.1
        left, right = self._aim.planes[:, :2].sum(axis=0)
        return max(left, 0) / (max(left, 0) + right) if max(left, 0) + right else 0.5

    def _own_order(self, way: int) -> np.ndarray:
        return self._run.problem.encoding.order_of(self.plan, way)

    def _anneal_order(
        self, way: int, order: np.ndarray | None, length: float, share: float
    ) -> np.ndarray:
        run, team, aim = self._run, self._searchers.orders[way], self._aim
        stretch = Stretch(run, length + 400 * len(team), share)
        in_time = share * run.budget.time_limit * _OPERATIONS_PER_SECOND * 16
        for searcher in team:
            searcher.begin(order, aim, 1, min(stretch.length, in_time / run.operations))
        return run_phase(run, team, stretch, lambda best: self._offer_order(way, best))

    def _offer_order(self, way: int, order: np.ndarray) -> None:
        if self._offer(list_plan(self._searchers.ticks, order, way)):
            self.order = (order if way == FORWARD else order[::-1]).copy()

    def _offer(self, plan: np.ndarray) -> bool:
        """Score a plan under the search's arithmetic, and go on from it if it is no worse."""
        if self._run.budget.evaluations_left < 2:
            return False
        point = self._run.score_plan(plan)
        if self._grade_of(point) > self._grade:
            return False
        self.plan, self._point, self._grade = plan.copy(), point, self._grade_of(point)
        return True
