"""The four local searches as toolbox entries. Each takes an individual and an Effort, changes the
individual in place, and returns it in a tuple, as `mutate` does."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.search.archive import Archive
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.listing import FORWARD, list_plan, shortest_times
from fsmp_deap.search.encodings.permutation import Permutation
from fsmp_deap.search.individual import Individual
from fsmp_deap.search.local.annealer import Annealer
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.orders import OrderSearch
from fsmp_deap.search.local.path_annealer import PathAnnealer
from fsmp_deap.search.local.phase import Allowance, run_phase
from fsmp_deap.search.local.tabu import TabuSearch
from fsmp_deap.shop.bounds import midpoint_shop
from fsmp_deap.shop.lanes import CRISP, band_layout
from fsmp_deap.shop.tables import Tables, build_tables

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run

_PILOT = 0.08  # Of an order search from scratch, for trying each direction of listing.
_PATH_BANDS = 2  # Of α, per side.
_ANNEALER_HOT = 0.05  # In mean processing times.
_FULL_HEAT_OPERATIONS = 100  # A larger shop cannot recover from as much heat.
_BIG_M = 100  # Times the typical time. What is longer stands for "never", and sets no temperature.


@dataclass(frozen=True)
class Effort:
    """What one search is to lower, and how long it may take.

    It ends after `length` evaluations, or at this `share` of the budget that is left. A `heat` of
    1 forgets the start, and 0.1 only polishes it. `from_scratch` asks for a constructed start.
    """

    searchers: "Searchers" = field(repr=False)
    cost: Cost
    length: float
    share: float
    heat: float = 1.0
    from_scratch: bool = False

    @property
    def evaluations(self) -> int:
        return self.allowance().length

    def allowance(self) -> Allowance:
        return Allowance(self.searchers.run, self.length, self.share)

    def part(self, fraction: float) -> "Effort":
        return replace(self, length=fraction * self.length, share=fraction * self.share)


class Searchers:
    """The compiled searches and their memory, one of each per worker. They last for a run."""

    def __init__(self, run: "Run") -> None:
        encoding = run.problem.encoding
        assert isinstance(encoding, Permutation)
        self.run, self.encoding, self._workers = run, encoding, range(run.settings.workers)
        self.direction = FORWARD  # The better direction of listing, as far as is known.
        self.order_speed: float | None = None

    @cached_property
    def orders(self) -> dict[int, list[OrderSearch]]:
        scorer, ticks = self.encoding.scorer, self.encoding.ticks
        shop = scorer.shop
        # Under `ranking`, a Y is just what the crisp shop of Y values gives.
        in_y = scorer.objectives.keys() <= {"makespan", "flow_time", "tardiness", "energy"}
        if scorer.arithmetic == "ranking" and in_y and self.run.settings.epsilon is None:
            shop = midpoint_shop(shop, scorer.arithmetic)
        return {
            direction: [OrderSearch(shop, ticks, direction, scorer.columns) for _ in self._workers]
            for direction in self.encoding.directions
        }

    @property
    def order_length(self) -> float:
        return self.orders[FORWARD][0].full_length

    def rolls(self, cost: Cost) -> bool:
        return self.orders[FORWARD][0].rolls(cost)

    @cached_property
    def _path_tables(self) -> Tables:
        """For the searches that follow paths. Each lane is a crisp shop."""
        shop = self.encoding.shop
        if shop.is_crisp or self.encoding.scorer.arithmetic == "ranking":
            return build_tables(shop.crisp(), CRISP)
        return build_tables(shop, band_layout(shop.shape, _PATH_BANDS))

    @cached_property
    def path_annealers(self) -> list[PathAnnealer]:
        return [PathAnnealer(self._path_tables) for _ in self._workers]

    @cached_property
    def tabus(self) -> list[TabuSearch]:
        return [TabuSearch(self._path_tables) for _ in self._workers]

    @cached_property
    def annealers(self) -> list[Annealer]:
        kept = self.run.archive
        archives = [kept, *(Archive(kept.criteria, kept.plan_shape) for _ in self._workers[1:])]
        return [Annealer(self.encoding.scorer, archive) for archive in archives]

    @cached_property
    def mean_time(self) -> float:
        times = shortest_times(self.encoding.ticks)
        times = times[times > 0] if times.any() else np.ones(1)
        usual = times[times <= _BIG_M * np.quantile(times, 0.9, method="lower")]
        return float(usual.mean()) * self.encoding.ticks.length

    def offer(self, plan: np.ndarray) -> None:
        """Score what a search has met, if that leaves an evaluation for its result."""
        if self.run.budget.evaluations_left > 1:
            self.run.score_plan(plan)


def order_search(individual: Individual, effort: Effort) -> tuple[Individual]:
    """Simulated annealing on the order in which jobs are list scheduled."""
    searchers = effort.searchers
    encoding, teams = searchers.encoding, searchers.orders
    if not effort.from_scratch:
        direction = searchers.direction
        if effort.heat >= 0.5:  # It forgets its start, so it may as well try the other direction.
            direction = draws.randrange(len(teams))
        start = encoding.order_of(searchers.run.problem.plan(individual), direction)
        order = _anneal_order(effort, direction, start)
    elif len(teams) == 1:
        direction, order = FORWARD, _anneal_order(effort, FORWARD, None)
    else:  # Which direction is better depends on where the shop's bottleneck lies.
        starts = {each: _anneal_order(effort.part(_PILOT), each, None) for each in teams}
        costs = {each: min(search.best_cost for search in team) for each, team in teams.items()}
        direction = searchers.direction = min(costs, key=costs.__getitem__)
        order = _anneal_order(effort.part(1 - _PILOT), direction, starts[direction])
    encoding.assign(individual, encoding.genes_of_order(order, direction))
    return (individual,)


def path_annealer(individual: Individual, effort: Effort) -> tuple[Individual]:
    """Simulated annealing on the machine sequences, by all paths. It lowers the makespan alone."""
    searchers = effort.searchers
    plan, team = searchers.run.problem.plan(individual), searchers.path_annealers
    for search in team:
        search.begin(plan, _left_weight(effort.cost), searchers.mean_time, effort.heat)
    best = run_phase(searchers.run, team, effort.allowance(), searchers.offer)
    searchers.encoding.assign(individual, best.ravel())
    return (individual,)


def tabu_search(individual: Individual, effort: Effort) -> tuple[Individual]:
    """Tabu search on the machine sequences, along critical paths. It lowers the makespan alone."""
    searchers = effort.searchers
    plan, team = searchers.run.problem.plan(individual), searchers.tabus
    for search in team:
        search.begin(plan, _left_weight(effort.cost))
    best = run_phase(searchers.run, team, effort.allowance(), searchers.offer)
    searchers.encoding.assign(individual, best.ravel())
    return (individual,)


def annealer(individual: Individual, effort: Effort) -> tuple[Individual]:
    """Simulated annealing on whole schedules."""
    searchers, run = effort.searchers, effort.searchers.run
    plan, team = run.problem.plan(individual), searchers.annealers
    hot = searchers.mean_time * _ANNEALER_HOT * min(_FULL_HEAT_OPERATIONS / run.operations, 1)
    hot *= effort.heat * 4 ** -draws.random()
    for search in team:
        search.begin(plan, effort.cost, hot, hot / 10)
    try:
        searchers.encoding.assign(individual, run_phase(run, team, effort.allowance()).ravel())
    finally:
        for search in team[1:]:
            run.archive.add(search.archive.table, search.archive.plans())
        run.spend(0)
    return (individual,)


def _left_weight(cost: Cost) -> float:
    """Eᴸ's part of the weight that the cost gives to the makespan."""
    left, right = cost.planes[:, :2].sum(axis=0).clip(0)
    return float(left / (left + right)) if left + right else 0.5


def _anneal_order(effort: Effort, direction: int, start: np.ndarray | None) -> np.ndarray:
    searchers, run = effort.searchers, effort.searchers.run
    team, ticks = searchers.orders[direction], searchers.encoding.ticks
    allowance = replace(effort, length=effort.length + 400 * len(team)).allowance()
    if searchers.order_speed is None:  # A search knows its speed only once it has seen a cost.
        team[0].begin(start, effort.cost)
        searchers.order_speed = team[0].speed
    planned = allowance.planned(searchers.order_speed)
    for search in team:
        search.begin(start, effort.cost, effort.heat, planned)
    return run_phase(
        run, team, allowance, lambda best: searchers.offer(list_plan(ticks, best, direction))
    )
