"""The order search as its callers see it: it picks an annealer, constructs, and cools."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fsmp_deap.search.chance import draws, new_stream
from fsmp_deap.search.encodings.listing import list_ends, with_separators
from fsmp_deap.search.encodings.ticks import (
    BACKWARD,
    FORWARD,
    Ticks,
    build_ticks,
    is_flow_shop,
    with_own_scratch,
)
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.orders.batch import (
    ENERGY,
    FLOW_TIME,
    LEFT,
    NAMES,
    TRUE,
    build_job_terms,
    build_pricing,
)
from fsmp_deap.search.local.orders.block_moves import BlockMoves
from fsmp_deap.search.local.orders.chain import (
    BEST,
    CURRENT,
    NO_FRONT,
    NOISE,
    Annealer,
    Chain,
    new_front,
    take_new_orders,
)
from fsmp_deap.search.local.orders.construction import SHARE, Construction, Opening, pooled_shop
from fsmp_deap.search.local.orders.general_tables import build_general
from fsmp_deap.search.local.orders.own import OwnObjectives, StandIn
from fsmp_deap.search.local.orders.plain import build_plain, is_plain
from fsmp_deap.search.local.orders.random_moves import RandomMoves
from fsmp_deap.search.local.orders.rolling import Rolling, suits_windows
from fsmp_deap.search.local.orders.sweep import Sweep
from fsmp_deap.search.local.orders.temperature import TemperatureUnit, find_scales
from fsmp_deap.search.local.parameters import SearchParameters
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.tables import GENE

_FULL_HEAT_EFFORT = 50  # Evaluations per jobs². A shorter run cannot recover from as much heat.
_MOST_SLACK = 1.0  # In mean processing times.
# A hot run forgets a beam search's order, which may well stay the best. So the end returns to that.
_POLISH_FROM, _POLISH_HEAT = 0.7, 0.6
_AFTER_ROLLING = 0.2  # The heat with which the whole order is then polished.
_KEEPS_PREFIX = 0.4  # The chance that windows leave a start's first jobs, and so their fit, alone.
_LONGEST_SHORT = 0.8 * np.iinfo(np.int16).max  # A makespan that leaves room to wander in 16 bits.


class OrderSearch:
    """Lowers a cost over the job orders of one direction of listing.

    `columns` names the score table's columns, to which a cost's slopes refer. After `begin`, each
    `advance` goes on from where the last one stopped. `best` is the best order so far, `best_cost`
    the estimate of its cost, and `order` the one that the search is at. Given `axes`, a plane per
    objective, it also keeps the front of all the orders that it prices.
    """

    def __init__(
        self,
        shop: Instance,
        ticks: Ticks,
        direction: int,
        columns: Sequence[str],
        parameters: SearchParameters = SearchParameters(),  # noqa: B008 (It is frozen.)
        axes: Cost | None = None,
        own: OwnObjectives | None = None,
    ) -> None:
        if direction == BACKWARD and not ticks.reversible:
            raise ValueError("this shop cannot be listed backward")
        self._shop, self._ticks, self.direction = shop, with_own_scratch(ticks), direction
        self._columns, self._scales = tuple(columns), find_scales(shop, ticks)
        self._annealers: dict[tuple[str, bool], Annealer] = {}
        self._pooled: dict[bool, OrderSearch] = {}
        self._openings: list[Opening] = []
        length = len(shop.jobs) + ticks.factories - 1
        self.order, self.best = np.zeros(length, GENE), np.zeros(length, GENE)
        self._costs, self._parameters = np.full(2, math.inf), parameters
        self._front, self._own, self._own_names = NO_FRONT, own, own.names if own else ()
        if axes is not None:
            self._front = new_front(
                build_pricing(shop, ticks, columns, axes, self._own_names), length
            )
        # Evaluations in one search, beyond which a new start pays better.
        self.full_length = (20.0 if is_flow_shop(shop) else 4.0) * len(shop.jobs) ** 4

    @property
    def best_cost(self) -> float:
        return float(self._costs[BEST])

    @property
    def step(self) -> int:
        return self._annealer.step

    @property
    def speed(self) -> float:
        return self._openings[0].speed if self._openings else self._annealer.speed

    def begin(
        self,
        order: np.ndarray | None,
        cost: Cost | StandIn,
        heat: float = 1.0,
        planned: Callable[[float], float] = lambda speed: math.inf,
    ) -> None:
        """Start from this order, or construct one.

        A `heat` of 1 forgets the start, and 0.1 only polishes it. `planned` gives the evaluations
        to expect at an annealer's speed. A search of few starts cooler.
        """
        shop, ticks, front, weights = self._shop, self._ticks, self._front, None
        if isinstance(cost, StandIn):
            pricing = build_pricing(shop, ticks, NAMES, cost.cost)
            front, weights = NO_FRONT, cost.job_weights
        else:
            pricing = build_pricing(shop, ticks, self._columns, cost, self._own_names)
        if self.direction == BACKWARD and pricing.weights()[FLOW_TIME:].any():
            raise ValueError("only the makespan can be searched backward")
        if not set(front.axes.columns[TRUE]) <= set(pricing.columns[TRUE]):
            front = NO_FRONT  # The lanes fill in only the columns that the cost reads.
        terms = build_job_terms(shop, ticks, pricing, self._scales.mean_time, weights)
        self._pricing, self._terms = pricing, terms
        self._unit_at = TemperatureUnit(shop, ticks, self._scales, pricing, terms, self._own)
        self._chain = Chain(self.order, self.best, self._costs, new_stream(), NOISE, front)
        self._openings = []
        self.restart(np.arange(len(shop.jobs), dtype=GENE) if order is None else order)
        self.best[:], self._costs[BEST] = self.order, math.inf
        self._annealer = self._pick_annealer()
        evaluations = planned(self._annealer.speed)
        self._openings = self._plan_openings(order is not None, cost, heat, evaluations)
        effort = evaluations / len(shop.jobs) ** 2
        self._calm = min(math.sqrt(effort / _FULL_HEAT_EFFORT) + 1e-3, 1)
        self._plan_cooling(heat, 0.0, 1.0)

    def restart(self, origin: np.ndarray) -> None:
        """Go on from here, and keep the best so far. The openings are finished first."""
        if not self._openings:
            self.order[:] = with_separators(self._ticks, origin, self.direction)
            self._costs[CURRENT] = math.inf

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, and say how many it took. Progress runs to 1."""
        spent = 0
        while self._openings:
            spent += self._openings[0].advance(evaluations - spent, progress)
            if not self._openings[0].is_done:
                return spent
            opening = self._openings.pop(0)
            self.restart(self.best)
            has_beam_order = isinstance(opening, Construction) and opening.has_beam_order
            heat = _AFTER_ROLLING if isinstance(opening, Rolling) else self._heat
            self._plan_cooling(heat, progress, _POLISH_FROM if has_beam_order else 1)
            if spent and self.speed != opening.speed:  # What is left was measured out for that one.
                return spent
        if self._cooling[1] < min(progress, 1):
            self.restart(self.best)
            self._plan_cooling(self._heat * _POLISH_HEAT, progress, 1.0)
        if steps := (evaluations - spent) // self.step:
            temperature = self._temperature(progress)
            self._annealer.anneal(self._chain, self._pricing, self._terms, steps, temperature)
        return spent + steps * self.step

    def end(self) -> np.ndarray:
        """Drop what is left of the openings, and give the best order."""
        self._openings = []
        if isinstance(self._annealer, RandomMoves):
            self._annealer.close_window()
        return self.best.copy()

    def explore(self, order: np.ndarray, evaluations: int) -> int:
        """Offer this order's neighbours to the front. A search must have ended before."""
        self.restart(order)
        steps, chain = evaluations // self.step, self._chain._replace(stays=True)
        self._annealer.anneal(chain, self._pricing, self._terms, steps, 0.0)
        return steps * self.step

    def new_orders(self) -> np.ndarray:
        """Those that have entered the front since the last call, and are still on it."""
        return take_new_orders(self._front)

    def _rolls(self) -> bool:
        """The pooled shop and the price of the rest know nothing of G, energy or own objectives."""
        pricing = self._pricing
        reads_spread = (pricing.forms[:, :-1][:, pricing.columns[TRUE] == LEFT] < 0).any()
        suits = self._parameters.windows and suits_windows(self._shop)
        return suits and not (reads_spread or pricing.weights()[ENERGY:].any())

    def _plan_openings(
        self, has_start: bool, cost: Cost | StandIn, heat: float, evaluations: float
    ) -> list[Opening]:
        ticks, direction, lanes = self._ticks, self.direction, self._annealer
        parts = self._chain, self._pricing, self._terms
        if isinstance(lanes, RandomMoves):
            lanes.close_window()
        is_short = evaluations < self.full_length
        if not (is_short and isinstance(lanes, RandomMoves) and self._rolls()):
            if has_start:
                return []
            return [Construction(ticks, direction, lanes, *parts, None, self._parameters.beam)]
        rolling = partial(Rolling, ticks, direction, lanes, *parts, self._unit_at, evaluations)
        if has_start:
            lanes.anneal(*parts, 0, 0.0)
            if heat < 1:
                return [rolling(draws.random() if draws.random() < _KEEPS_PREFIX else 0)]
        pooled = self._begin_pooled(cost, evaluations * SHARE * Sweep.speed / lanes.speed)
        return [Construction(ticks, direction, lanes, *parts, pooled), rolling()]

    def _begin_pooled(self, cost: Cost | StandIn, evaluations: float) -> "OrderSearch":
        # The makespan alone needs no lag, and without one it gets block moves.
        with_lag = bool(self._pricing.weights()[FLOW_TIME:ENERGY].any())
        if with_lag not in self._pooled:
            shop = pooled_shop(self._shop, self._ticks, with_lag)
            self._pooled[with_lag] = OrderSearch(
                shop, build_ticks(shop), FORWARD, self._columns, self._parameters
            )
        self._pooled[with_lag].begin(None, cost, planned=lambda _: evaluations)
        return self._pooled[with_lag]

    def _plan_cooling(self, heat: float, start: float, end: float) -> None:
        self._heat, self._cooling = heat, (start, end)
        self._unit, self._unit_holds_until = 0.0, -math.inf

    def _temperature(self, progress: float) -> float:
        if progress > self._unit_holds_until:
            self._unit, self._unit_holds_until = self._unit_at(self.order), progress + 0.1
        (start, end), cold = self._cooling, self._annealer.cold
        hot = max(self._annealer.hot * self._heat, cold)
        return (
            self._unit
            * self._calm
            * hot
            * (cold / hot) ** ((progress - start) / max(end - start, 1e-9))
        )

    def _pick_annealer(self) -> Annealer:
        """The fastest one that takes this shop and this cost."""
        shop, ticks, weights = self._shop, self._ticks, self._pricing.weights()
        is_forward = self.direction != BACKWARD
        if is_forward and not weights[FLOW_TIME:].any() and BlockMoves.takes(shop, ticks):
            kind = "int16" if self._fits_16_bits() else "float32"
        elif is_forward and not weights[ENERGY:].any() and Sweep.takes(shop, ticks):
            kind = "sweep"
        else:
            kind = "plain" if not weights[ENERGY] and is_plain(shop, ticks) else "general"
        key = kind, self._pricing.has_own
        if key not in self._annealers:
            self._annealers[key] = self._build_annealer(*key)
        return self._annealers[key]

    def _build_annealer(self, kind: str, calls_own: bool) -> Annealer:
        shop, ticks, direction = self._shop, self._ticks, self.direction
        jobs, most_slack = len(shop.jobs), _MOST_SLACK * self._scales.mean_time
        if kind == "sweep":
            return Sweep(shop, ticks)
        if kind == "plain":
            return RandomMoves(jobs, self._own, calls_own, *build_plain(shop, ticks, direction))
        if kind == "general":
            return RandomMoves(
                jobs, self._own, calls_own, build_general(shop, ticks, direction, most_slack)
            )
        return BlockMoves(shop, ticks, kind, most_slack)

    def _fits_16_bits(self) -> bool:
        ticks = self._ticks
        tables = [ticks.times, ticks.available]
        if ticks.rules is not None:
            tables += [ticks.rules.setups, ticks.rules.transport]
        longest, makespan = max(each.max() for each in tables), list_ends(ticks, self.order).max()
        return self._shop.is_crisp and max(4 * longest, makespan) < _LONGEST_SHORT
