"""Building a first order: by priority rules, and then NEH and beams, or on the pooled shop.

The *pooled shop* has one machine a stage, as fast as that stage's machines together. On a hybrid
shop, a small change of the order reshuffles all later jobs, and that noise hides whether the change
was good. The pooled shop has the same bottlenecks and no such noise.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsmp_deap.search.encodings.listing import list_ends, shortest_times, with_separators
from fsmp_deap.search.encodings.ticks import FORWARD, Ticks
from fsmp_deap.search.local.orders.batch import (
    AGREEMENT,
    DUE_MIDDLE,
    DUE_WEIGHT,
    FLOW_TIME,
    TARDINESS,
    WEIGHT,
    JobTerms,
    Pricing,
)
from fsmp_deap.search.local.orders.beam import Beam, Guide, midpoint_tables
from fsmp_deap.search.local.orders.chain import CURRENT, Annealer, Chain
from fsmp_deap.search.local.orders.flow_shop import job_families
from fsmp_deap.search.local.orders.sweep import Sweep
from fsmp_deap.search.local.phase import Searcher
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage
from fsmp_deap.shop.tables import GENE

# Between two looks at the clock. Pieces that are paced by Python take long for their evaluations.
_PIECES_AT_ONCE = 16
_CAMPAIGN_LENGTHS = (3, 10, 30)  # Jobs of a family, on average.
_LAG_SHARE = 0.9  # Of the time that a mean job gains by passing through faster machines.
SHARE = 0.4  # Of a search, which construction may take.
_FIRST_WIDTH, _GROWTH = 8, 1.5
_MOST_NODES = 6_000_000  # In one beam search, which keeps 6 bytes for each.
_JOBS_AT_ONCE = 8  # That NEH inserts between two looks at the clock.


class Opening(ABC):
    """What comes before the annealing of the whole order. It leaves its best in the chain."""

    def __init__(self, step: int, speed: float) -> None:
        self.speed, self.is_done = speed, False
        self._step, self._allowed, self._progress = step, 0, 0.0
        self._pieces = self._work()

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, and say how many it took."""
        self._allowed, self._progress = evaluations, progress
        self._pieces_left = _PIECES_AT_ONCE
        while self._pieces_left > 0 and not self.is_done and self._allowed >= self._step:
            self._pieces_left -= 1
            spent = next(self._pieces, None)
            self._allowed, self.is_done = self._allowed - (spent or 0), spent is None
        return evaluations - self._allowed

    def _then_pause(self, spent: int) -> int:
        """For a piece after which the clock must be read."""
        self._pieces_left = 0
        return spent

    @abstractmethod
    def _work(self) -> Iterator[int]:
        """Works in pieces of at most what is allowed, and yields the evaluations of each."""


def priority_orders(ticks: Ticks, pricing: Pricing, terms: JobTerms) -> list[np.ndarray]:
    """Orders without separators that suit the cost.

    The makespan gets the most work first, as in NEH, flow time the least work per weight, and due
    dates the earliest. With releases each also comes with no job before its release, and with
    family set-ups in campaigns of several lengths.
    """
    work, weights = shortest_times(ticks).sum(axis=0), pricing.weights()
    table = terms.table[:, : len(work)]
    keys = []
    if weights[[TARDINESS, AGREEMENT]].any() or pricing.has_own:
        keys.append(np.where(table[DUE_WEIGHT] > 0, table[DUE_MIDDLE], np.inf))
    if weights[[FLOW_TIME, TARDINESS]].any() or pricing.has_own:
        keys.append(work / table[WEIGHT])
    orders = [np.argsort(key, kind="stable") for key in keys or [-work]]
    if np.ptp(ticks.releases):
        orders += [_after_releases(ticks, order) for order in orders]
    if ticks.rules is not None and ticks.rules.setups.any():
        families = job_families(ticks)
        sizes = [size * (families.max() + 1) for size in _CAMPAIGN_LENGTHS]
        sizes = [size for size in sizes if size < len(work)] + [len(work)]
        if families.max() + 1 < len(work):
            orders += [_in_campaigns(order, families, size) for order in orders for size in sizes]
    return [order.astype(GENE) for order in orders]


def _after_releases(ticks: Ticks, order: np.ndarray) -> np.ndarray:
    """Put off each job whose release is later than its turn at the busiest stage's pace."""
    pace = (shortest_times(ticks).mean(axis=1) / np.diff(ticks.first_machine)).max()
    turns = np.maximum(pace * np.arange(len(order)), ticks.releases[order])
    return order[np.argsort(turns, kind="stable")]


def _in_campaigns(order: np.ndarray, families: np.ndarray, size: int) -> np.ndarray:
    """In each stretch of this size, gather a family's jobs behind the first of them."""
    campaigns = np.arange(len(order)) // size * len(order) + families[order]
    _, first, campaign = np.unique(campaigns, return_index=True, return_inverse=True)
    return order[np.argsort(first[campaign], kind="stable")]


def pooled_shop(shop: Instance, ticks: Ticks, with_lag: bool) -> Instance:
    """It is crisp, and has buffers. A job is quicker through it, and the lag makes up for that:
    all releases and availabilities are so much later."""
    crisp, times = shop.crisp(), shortest_times(ticks) * ticks.length
    pooled = times / np.array(shop.machine_counts)[:, None]
    transport = sum(stage.transport[0] for stage in crisp.stages[1:] if stage.transport is not None)
    lag = _crisp(_LAG_SHARE * (times - pooled).sum(axis=0).mean() + transport) * with_lag
    stages = []
    for stage, own in zip(crisp.stages, pooled, strict=True):
        setups, available = stage.setups, stage.available.mean(axis=0, keepdims=True) + lag
        if setups is not None:
            scale = 1 / len(stage.machines)
            setups = replace(setups, times=setups.times * scale, first=setups.first * scale)
        stages.append(
            Stage(stage.name, stage.machines[:1], _crisp(own)[:, None], available, setups)
        )
    releases = crisp.releases + lag
    return replace(crisp, stages=tuple(stages), releases=releases, blocking=False, due=shop.due)


def _crisp(values: np.ndarray) -> np.ndarray:
    return np.multiply.outer(values, [1, 1, 0, 0])


class Construction(Opening):
    """`pooled` is a search of the pooled shop that has begun, where one is to be tried."""

    def __init__(
        self,
        ticks: Ticks,
        direction: int,
        annealer: Annealer,
        chain: Chain,
        pricing: Pricing,
        terms: JobTerms,
        pooled: Searcher | None,
        with_beams: bool = False,
    ) -> None:
        super().__init__(annealer.step, annealer.speed)
        self._ticks, self._direction, self._annealer = ticks, direction, annealer
        self._chain, self._pricing, self._terms = chain, pricing, terms
        self._pooled, self._with_beams, self.has_beam_order = pooled, with_beams, False

    def _work(self) -> Iterator[int]:
        orders, costs = priority_orders(self._ticks, self._pricing, self._terms), []
        for order in orders:
            costs.append(self._score(order))
            yield self._annealer.step
            if self._progress > SHARE:
                break
        if self._pooled is not None:
            yield from self._search_pooled(self._pooled)
            return
        yield from self._insert_jobs(orders[np.argmin(costs)])
        weights = self._pricing.weights(slice(self._pricing.planes))
        has_sums = weights[[FLOW_TIME, TARDINESS]].any()
        if self._with_beams and has_sums and isinstance(self._annealer, Sweep):
            yield from self._search_beams(self._annealer)

    def _search_pooled(self, pooled: Searcher) -> Iterator[int]:
        began, share = self._progress, 0.0
        while share < 1:
            self.speed = pooled.speed
            yield self._then_pause(pooled.advance(self._allowed, share))
            share = (self._progress - began) / max(SHARE - began, 1e-9)
        self.speed = self._annealer.speed
        self._score(pooled.best if self._direction == FORWARD else pooled.best[::-1])
        yield self._annealer.step

    def _score(self, order: np.ndarray) -> float:
        self._chain.order[:] = with_separators(self._ticks, order, self._direction)
        self._chain.costs[CURRENT] = math.inf
        self._annealer.anneal(self._chain, self._pricing, self._terms, 0, 0.0)
        return float(self._chain.costs[CURRENT])

    def _insert_jobs(self, jobs: np.ndarray) -> Iterator[int]:
        """Nawaz, Enscore and Ham (1983): each job in turn goes to its best place so far."""
        order, step = self._chain.order, self._annealer.step
        order[:] = np.append(np.arange(len(jobs), len(order)), jobs)
        placed = len(order) - len(jobs)
        while placed < len(order) and self._progress <= SHARE:
            positions = range(
                placed, min(placed + min(self._allowed // step, _JOBS_AT_ONCE), len(order))
            )
            self._annealer.insert(self._chain, self._pricing, self._terms, positions)
            placed = positions.stop
            yield len(positions) * step
        # Jobs for which time ran out are dealt out to the ends of the factories.
        is_separator = order >= len(jobs)
        factory: np.ndarray = np.cumsum(is_separator) - is_separator
        factory[placed:] = np.arange(len(order) - placed) % self._ticks.factories
        self._score(order[np.lexsort((is_separator, factory))])
        yield step

    def _search_beams(self, annealer: Sweep) -> Iterator[int]:
        """Ever wider ones, each with a new guide, for as long as the next is likely to finish."""
        shop, setups = midpoint_tables(*annealer.tables)
        random = np.random.default_rng(int(self._chain.stream[0]))
        jobs, width, expected = len(self._chain.order), float(_FIRST_WIDTH), 0.0
        while self._progress + expected < SHARE and width * jobs <= _MOST_NODES:
            ends = list_ends(self._ticks, self._chain.best)
            guide = Guide(shop, self._pricing, self._terms, ends, random)
            beam, began = Beam(shop, setups, guide, int(width)), self._progress
            while not beam.is_done:
                yield beam.advance(self._allowed)
                if self._progress > 2 * SHARE:
                    return
            self._score(beam.best_order())
            self.has_beam_order = True
            yield annealer.step
            if not beam.was_full:
                return
            width, expected = width * _GROWTH, (self._progress - began) * _GROWTH
