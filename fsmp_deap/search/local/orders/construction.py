"""Building a first order: priority rules, then NEH, and on a flow shop beam searches."""

import math
from collections.abc import Iterator

import numpy as np

from fsmp_deap.search.encodings.listing import list_ends, with_separators
from fsmp_deap.search.encodings.ticks import Ticks
from fsmp_deap.search.local.orders.beam import Beam, midpoint_tables
from fsmp_deap.search.local.orders.beam_guide import Guide
from fsmp_deap.search.local.orders.chain import CURRENT, Annealer, Chain
from fsmp_deap.search.local.orders.pricing import FLOW_TIME, TARDINESS, JobTerms, Pricing
from fsmp_deap.search.local.orders.priorities import priority_orders
from fsmp_deap.search.local.orders.sweep import Sweep

LAST_PROGRESS = 0.4  # Construction may take this share of a search.
_FIRST_WIDTH, _GROWTH = 8, 1.5
_MOST_NODES = 6_000_000  # In one beam search, which keeps 6 bytes for each.
# Between two looks at the clock. Pieces that are paced by Python take long for their evaluations.
_PIECES_AT_ONCE, _JOBS_AT_ONCE = 16, 8


class Construction:
    """It leaves the best order that it finds in the chain."""

    def __init__(
        self,
        ticks: Ticks,
        direction: int,
        annealer: Annealer,
        chain: Chain,
        pricing: Pricing,
        terms: JobTerms,
    ) -> None:
        self._ticks, self._direction, self._annealer = ticks, direction, annealer
        self._chain, self._pricing, self._terms = chain, pricing, terms
        self._allowed, self._progress = 0, 0.0
        self.is_done = self.has_beam_order = False
        self._pieces = self._build()

    def advance(self, evaluations: int, progress: float) -> int:
        """Spend at most this many evaluations, and say how many it took."""
        self._allowed, self._progress = evaluations, progress
        for _ in range(_PIECES_AT_ONCE):
            if not self.is_done and self._allowed >= self._annealer.step:
                self._allowed -= next(self._pieces)
        return evaluations - self._allowed

    def _build(self) -> Iterator[int]:
        """Works in pieces of at most what is allowed, and yields the evaluations of each."""
        orders, costs = priority_orders(self._ticks, self._pricing, self._terms), []
        for order in orders:
            costs.append(self._score(order))
            yield self._annealer.step
            if self._progress > LAST_PROGRESS:
                break
        yield from self._insert_jobs(orders[np.argmin(costs)])
        weights = self._pricing.weights(slice(self._pricing.planes))
        if isinstance(self._annealer, Sweep) and weights[[FLOW_TIME, TARDINESS]].any():
            yield from self._search_beams(self._annealer)
        self.is_done = True
        yield 0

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
        while placed < len(order) and self._progress <= LAST_PROGRESS:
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
        while self._progress + expected < LAST_PROGRESS and width * jobs <= _MOST_NODES:
            ends = list_ends(self._ticks, self._chain.best)
            guide = Guide(shop, self._pricing, self._terms, ends, random)
            beam, began = Beam(shop, setups, guide, int(width)), self._progress
            while not beam.is_done:
                yield beam.advance(self._allowed)
                if self._progress > 2 * LAST_PROGRESS:
                    return
            self._score(beam.best_order())
            self.has_beam_order = True
            yield annealer.step
            if not beam.was_full:
                return
            width, expected = width * _GROWTH, (self._progress - began) * _GROWTH
