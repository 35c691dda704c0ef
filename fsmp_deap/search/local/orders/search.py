"""The order search as its callers see it: it picks an annealer, a start and the temperatures."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fsmp_deap.search.chance import new_stream
from fsmp_deap.search.encodings.listing import list_schedule, shortest_times, with_separators
from fsmp_deap.search.encodings.ticks import BACKWARD, Ticks, with_own_scratch
from fsmp_deap.search.local.orders.block_moves import BlockMoves
from fsmp_deap.search.local.orders.chain import BEST, CURRENT, NOISE, Annealer, Chain
from fsmp_deap.search.local.orders.general_tables import build_general
from fsmp_deap.search.local.orders.plain import build_plain, is_plain
from fsmp_deap.search.local.orders.pricing import (
    AGREEMENT,
    DUE_MIDDLE,
    DUE_WEIGHT,
    ENERGY,
    FLOW_TIME,
    LEFT,
    RIGHT,
    TARDINESS,
    WEIGHT,
    Cost,
    build_job_terms,
    build_pricing,
)
from fsmp_deap.search.local.orders.priorities import priority_orders
from fsmp_deap.search.local.orders.random_moves import RandomMoves
from fsmp_deap.search.local.orders.sweep import Sweep
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import IDLE
from fsmp_deap.shop.tables import GENE

_FULL_HEAT_EFFORT = 50  # Evaluations per jobs². A shorter run cannot recover from as much heat.
_CONSTRUCTION_ENDS = 0.4  # Of a search. Jobs that NEH has not reached by then keep their order.
_MOST_SLACK = 1.0  # In mean processing times.
_SUM_HEAT = 1.0
_LONGEST_SHORT = 0.8 * np.iinfo(np.int16).max  # A makespan that leaves room to wander in 16 bits.


class OrderSearch:
    """Lowers a cost over the job orders of one direction of listing.

    `columns` names the score table's columns, to which a cost's weights refer. After `begin`, each
    `advance` goes on from where the last one stopped. `best` is the best order so far, `best_cost`
    the estimate of its cost, and `order` the one that the search is at.
    """

    def __init__(
        self, shop: Instance, ticks: Ticks, direction: int, columns: Sequence[str]
    ) -> None:
        if direction == BACKWARD and not ticks.reversible:
            raise ValueError("this shop cannot be listed backward")
        self._shop, self._ticks, self._direction = shop, with_own_scratch(ticks), direction
        self._columns, self._annealers = tuple(columns), dict[str, Annealer]()
        length = len(shop.jobs) + ticks.factories - 1
        self.order, self.best = np.zeros(length, GENE), np.zeros(length, GENE)
        self._costs = np.full(2, math.inf)
        # Evaluations in one search, beyond which a new start pays better.
        self.full_length = 4.0 * len(shop.jobs) ** 4

    @property
    def best_cost(self) -> float:
        return float(self._costs[BEST])

    @property
    def step(self) -> int:
        return self._annealer.step

    @property
    def speed(self) -> float:
        return self._annealer.speed

    def begin(
        self, order: np.ndarray | None, cost: Cost, heat: float = 1.0, evaluations: float = math.inf
    ) -> None:
        """Start from this order, or construct one.

        A `heat` of 1 forgets the start, and 0.1 only polishes it. A search that is planned for few
        `evaluations` starts cooler.
        """
        shop, ticks = self._shop, self._ticks
        self._pricing = pricing = build_pricing(shop, ticks, self._columns, cost)
        if self._direction == BACKWARD and pricing.weights()[FLOW_TIME:].any():
            raise ValueError("only the makespan can be searched backward")
        self._terms = build_job_terms(shop, ticks, pricing, self._mean_time)
        self._chain = Chain(self.order, self.best, self._costs, new_stream(), NOISE)
        self._rules = priority_orders(ticks, pricing, self._terms) if order is None else []
        self._rule_costs: list[float] = []
        self._placed = len(self.order)
        self.restart(self._rules[0] if order is None else order)
        self.best[:], self._costs[BEST] = self.order, math.inf
        self._annealer = self._pick_annealer()
        effort = evaluations / len(shop.jobs) ** 2
        self._heat, self._calm = heat, min(math.sqrt(effort / _FULL_HEAT_EFFORT) + 1e-3, 1)
        self._unit, self._unit_holds_until = 0.0, -1.0

    def restart(self, origin: np.ndarray) -> None:
        """Go on from here, and keep the best so far."""
        if self._placed < len(self.order):
            return  # NEH is under way, and what the others have is no better than its start.
        self.order[:] = with_separators(self._ticks, origin, self._direction)
        self._costs[CURRENT] = math.inf

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, at the temperature for this progress from 0 to 1."""
        steps = left = evaluations // self.step
        left -= self._try_rules(left)
        left -= self._construct(left, progress)
        if left:
            self._anneal(left, self._temperature(progress))
        return steps * self.step

    def _anneal(self, steps: int, temperature: float) -> None:
        self._annealer.anneal(self._chain, self._pricing, self._terms, steps, temperature)

    def _try_rules(self, steps: int) -> int:
        """Score the priority rules' orders, and hand the best of them to NEH."""
        waiting = self._rules[len(self._rule_costs) :][:steps]
        for order in waiting:
            self.restart(order)
            self._anneal(0, 0.0)
            self._rule_costs.append(self._costs[CURRENT])
        if waiting and len(self._rule_costs) == len(self._rules):
            separators = np.arange(len(self._shop.jobs), len(self.order))
            self.order[:] = np.append(separators, self._rules[np.argmin(self._rule_costs)])
            self._placed = len(separators)
        return len(waiting)

    def _construct(self, steps: int, progress: float) -> int:
        """Go on with the insertions of Nawaz, Enscore and Ham (1983)."""
        length = len(self.order)
        positions = range(self._placed, min(self._placed + steps, length))
        if not positions:
            return 0
        self._annealer.insert(self._chain, self._pricing, self._terms, positions)
        self._placed = positions.stop if progress < _CONSTRUCTION_ENDS else length
        if self._placed == length:
            self.restart(self._completed(positions.stop))
            self._anneal(0, 0.0)
            self.restart(self.best)
        return len(positions)

    def _completed(self, placed: int) -> np.ndarray:
        """The order with the jobs that NEH has not placed dealt out to the factories' ends."""
        order, jobs, factories = self.order, len(self._shop.jobs), self._ticks.factories
        is_separator = order >= jobs
        factory = np.cumsum(is_separator) - is_separator
        factory[placed:] = np.arange(len(order) - placed) % factories
        return order[np.lexsort((is_separator, factory))]

    def _pick_annealer(self) -> Annealer:
        """The fastest one that takes this shop and this cost."""
        shop, ticks, weights = self._shop, self._ticks, self._pricing.weights()
        jobs, most_slack, made = len(shop.jobs), _MOST_SLACK * self._mean_time, self._annealers
        is_forward = self._direction != BACKWARD
        if is_forward and not weights[FLOW_TIME:].any() and BlockMoves.takes(shop, ticks):
            name = "int16" if self._fits_16_bits() else "float32"
            made[name] = made.get(name) or BlockMoves(shop, ticks, name, most_slack)
        elif is_forward and not weights[ENERGY] and Sweep.takes(shop, ticks):
            name = "sweep"
            made[name] = made.get(name) or Sweep(shop, ticks)
        elif not weights[ENERGY] and is_plain(shop, ticks):
            name = "plain"
            made[name] = made.get(name) or RandomMoves(
                jobs, *build_plain(shop, ticks, self._direction)
            )
        else:
            name = "general"
            made[name] = made.get(name) or RandomMoves(
                jobs, build_general(shop, ticks, self._direction, most_slack)
            )
        return made[name]

    def _fits_16_bits(self) -> bool:
        ticks = self._ticks
        tables = [ticks.times, ticks.available]
        if ticks.rules is not None:
            tables += [ticks.rules.setups, ticks.rules.transport]
        longest = max(table.max() for table in tables)
        return self._shop.is_crisp and max(4 * longest, self._list_order()) < _LONGEST_SHORT

    def _list_order(self) -> int:
        plan = np.empty((2, len(self._shop.stages), len(self._shop.jobs)), GENE)
        return list_schedule(self._ticks, self.order, self._direction, plan)

    @cached_property
    def _mean_time(self) -> float:
        """Of an operation, in ticks. A big-M time does not count."""
        times = shortest_times(self._ticks)
        times = times[times > 0] if times.any() else np.ones(1)
        return float(times[times <= 100 * np.quantile(times, 0.9, method="lower")].mean())

    def _temperature(self, progress: float) -> float:
        if progress > self._unit_holds_until:
            self._unit, self._unit_holds_until = self._cost_of_a_delay(), progress + 0.1
        cold = self._annealer.cold
        hot = max(self._annealer.hot * self._heat, cold)
        return self._unit * self._calm * hot * (cold / hot) ** progress

    def _cost_of_a_delay(self) -> float:
        """The unit of temperature: about what the cost rises if a move wastes one mean time."""
        shop, table = self._shop, self._terms.table[:, : len(self._shop.jobs)]
        weights = self._pricing.weights(slice(self._pricing.planes))
        weights = weights if weights.any() else self._pricing.weights()
        rates = np.zeros(len(weights))
        rates[[LEFT, RIGHT]] = 1
        # A delay holds up the jobs that follow on one line of machines.
        share = _SUM_HEAT / np.mean(shop.machine_counts)
        rates[FLOW_TIME] = share * table[WEIGHT].sum()
        if weights[[TARDINESS, AGREEMENT]].any():
            self._list_order()
            lateness, due_weights = self._ticks.ready - table[DUE_MIDDLE], table[DUE_WEIGHT]
            one_job = due_weights[due_weights > 0].mean()
            rates[TARDINESS] = share * due_weights[lateness > 0].sum() + one_job
            rates[AGREEMENT] = one_job / self._mean_time
        powers = [stage.power[:, IDLE].mean() for stage in shop.stages if stage.power is not None]
        rates[ENERGY] = sum(powers)
        return float(weights @ rates) * self._mean_time or 1e-12
