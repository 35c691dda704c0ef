"""Annealing with random insertions and swaps, each list scheduled in its own lane."""

from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import below, uniform
from fsmp_deap.search.local.orders.batch import (
    BATCH,
    COLUMNS,
    ENERGY,
    GUIDE,
    MOST_OWN,
    JobTerms,
    Pricing,
    batch_rows,
    price,
    wholes,
)
from fsmp_deap.search.local.orders.chain import (
    CURRENT,
    IS_SWAP,
    SOURCE,
    TARGET,
    Chain,
    adopt,
    apply_move,
    cheapest_lane,
    draw_noise,
    draw_threshold,
    offer_neighbours,
    take_step,
)
from fsmp_deap.search.local.orders.general import score_general
from fsmp_deap.search.local.orders.general_tables import General
from fsmp_deap.search.local.orders.own import Calls, OwnObjectives, fill_own_columns
from fsmp_deap.search.local.orders.plain import Plain, Sides, score_plain
from fsmp_deap.search.local.orders.window import KEPT, LIVE, Window, add_rest, whole_order
from fsmp_deap.simd import Vector, full, load, maximum, minimum, store, where

_CALL_OPERATIONS = 1.5  # What an own objective takes for each job, in plain operations.
# Moves are drawn a batch at a time, from fractions of the order's length that were drawn ahead.
_DRAWS, _FRACTION_BITS = 4096, 15
_UNIFORM = np.random.default_rng(0).random((2, _DRAWS + BATCH))
_PLACES = (_UNIFORM[0] * 2**_FRACTION_BITS).astype(np.int32)
_REACHES = np.floor(0.75 * (2 * _UNIFORM[1] - 1) ** 3 * 2**_FRACTION_BITS).astype(np.int32)


class Work(NamedTuple):
    moves: np.ndarray  # SOURCE, TARGET and IS_SWAP, per lane.
    columns: np.ndarray
    window: Window
    jobs: int
    places: np.ndarray = _PLACES
    reaches: np.ndarray = _REACHES


class RandomMoves:
    """Takes any shop: a plain one with its `sides` if it is fuzzy, or else a general one."""

    step = BATCH

    def __init__(
        self,
        jobs: int,
        own: OwnObjectives | None,
        calls_own: bool,
        shop: Plain | General,
        sides: Sides | None = None,
    ) -> None:
        self._own, self._shop, self._sides = own, shop, sides
        if isinstance(shop, Plain):
            self.speed, self.hot, self.cold = 16.0, 0.14, 0.018
            stages, self._state = len(shop.machines), [shop.queue, *(sides[1:] if sides else [])]
        else:
            # Where jobs overtake, every move adds noise, and that takes more heat.
            is_noisy = not shop.job_by_job and shop.factories == 1
            self.speed, (self.hot, self.cold) = 3.5, (0.14, 0.03) if is_noisy else (0.08, 0.012)
            stages, self._state = shop.stages, shop.scratch.state
        self._empty_shop = [rows[KEPT, ..., :1].copy() for rows in self._state]
        self._whole = whole_order(stages)
        moves, columns = batch_rows(3, dtype=np.int32), batch_rows(COLUMNS + MOST_OWN)
        self._work = Work(moves, columns, self._whole, jobs)
        if calls_own:
            self.speed /= 1 + self.speed * _CALL_OPERATIONS / stages

    @property
    def columns(self) -> np.ndarray:
        """Of the order that was scored last, if no step has followed."""
        return self._work.columns[:COLUMNS, 0].astype(float)

    @property
    def loads(self) -> np.ndarray:
        return self._work.window.loads[:, 0].astype(float)

    def stop_at(self, staircase: np.ndarray) -> None:
        """List no stage beyond its row."""
        self._work = self._work._replace(window=self._whole._replace(stop=staircase[:-1].copy()))

    def start_at(self, staircase: np.ndarray) -> None:
        """Take orders for what follows the one that was scored last, which stopped here."""
        if staircase[0]:
            for rows in self._state:
                rows[KEPT] = rows[LIVE, ..., :1]  # The other lanes hold its neighbours.
        self._work = self._work._replace(window=self._whole._replace(first=staircase))

    def price_rest(self, rest: np.ndarray) -> None:
        window = self._work.window._replace(rest=rest, has_rest=True)
        self._work = self._work._replace(window=window)

    def close_window(self) -> None:
        if self._work.window is not self._whole:
            self._work = self._work._replace(window=self._whole)
            for rows, empty in zip(self._state, self._empty_shop, strict=True):
                rows[KEPT] = empty

    def insert(self, chain: Chain, pricing: Pricing, terms: JobTerms, positions: range) -> None:
        self._run(chain, pricing, terms, positions.start, positions.stop, 0, 0.0)

    def anneal(
        self, chain: Chain, pricing: Pricing, terms: JobTerms, steps: int, temperature: float
    ) -> None:
        self._run(chain, pricing, terms, 0, 0, steps, temperature)

    def _run(self, chain: Chain, pricing: Pricing, terms: JobTerms, *task: Any) -> None:
        """Numba compiles only the branches whose data is given. Our sums bring `calls` too, so
        that a user's objective finds the kernel compiled."""
        calls = self._own.calls if self._own else None
        if isinstance(self._shop, General):
            general = self._shop._replace(has_energy=ENERGY in pricing.columns)
            _run(self._work, None, None, general, terms, calls, pricing, chain, *task)
        else:
            sums = terms if terms.flow_time or terms.tardiness or terms.agreement or calls else None
            _run(self._work, self._shop, self._sides, None, sums, calls, pricing, chain, *task)
        if self._own:
            self._own.raise_fault()


@kernel
def _run(
    work: Work,
    plain: Plain | None,
    sides: Sides | None,
    general: General | None,
    terms: JobTerms | None,
    calls: Calls | None,
    pricing: Pricing,
    chain: Chain,
    placed: int,
    stop: int,
    steps: int,
    temperature: float,
) -> None:
    """NEH's steps up to `stop`, or else steps of annealing. One loop compiles faster than two."""
    window, first = work.window, work.window.first[0]
    while placed < stop or (not stop and (steps or chain.costs[CURRENT] == np.inf)):
        order = chain.order[: placed + 1] if stop else chain.order
        if stop:
            _spread_places(work.moves, chain.stream, placed)
        else:
            _draw_moves(work, chain, chain.costs[CURRENT] == np.inf)
        if plain is not None:
            _fill_lanes(work.moves, order, plain.queue[LIVE, plain.front + first :])
            score_plain(plain, sides, terms, window, first + len(order), work.columns)
        if general is not None:
            _fill_lanes(work.moves, order, general.scratch.orders[first:])
            score_general(general, terms, window, first + len(order), work.columns)  # type: ignore[arg-type]
        if calls is not None:
            fill_own_columns(calls, terms.ends, work.columns)  # type: ignore[union-attr]
        add_rest(window, work.columns)
        if stop:
            apply_move(order, work.moves, cheapest_lane(price(pricing, GUIDE, work.columns)))
            placed += 1
        elif chain.costs[CURRENT] == np.inf:
            adopt(chain, pricing, work.columns)
            chain.costs[CURRENT] = min(chain.costs[CURRENT], 1e300)
        else:
            noise, threshold = draw_noise(chain) * temperature, draw_threshold(chain, temperature)
            if calls is not None:  # The makespan alone has no front here, and so compiles sooner.
                offer_neighbours(chain, work.columns, work.moves)
            take_step(chain, pricing, work.columns, work.moves, noise, threshold)
            steps -= 1


@helper
def _spread_places(moves: np.ndarray, stream: np.ndarray, last: int) -> None:
    """Insertions of the last job: at all places, or at 32 that are spread evenly."""
    shift = uniform(stream)
    for lane in range(BATCH):
        moves[SOURCE, lane], moves[IS_SWAP, lane] = last, 0
        moves[TARGET, lane] = int((lane + shift) * (last + 1) / BATCH)
    moves[TARGET, 0], moves[TARGET, BATCH - 1] = 0, last


@helper
def _draw_moves(work: Work, chain: Chain, first_stays: bool) -> None:
    """Most go a short way, as with `near`. With factories, half go to about the same place in
    another one."""
    moves, size, stream, zero = work.moves, len(chain.order), chain.stream, wholes()
    place = load(work.places[below(stream, _DRAWS) :], 0, zero)
    reach = load(work.reaches[below(stream, _DRAWS) :], 0, zero)
    source = _wrapped(((place * size) >> _FRACTION_BITS) + below(stream, size), size)
    step = ((reach * (size - 1)) >> _FRACTION_BITS) + where(reach < 0, zero, 1)
    is_inside = (source + step >= 0) & (source + step < size)
    target = minimum(maximum(where(is_inside, source + step, source - step), 0), size - 1)
    factories = size - work.jobs + 1
    if factories > 1:
        shift = (1 + below(stream, factories - 1)) * size // factories
        target = _wrapped(target + ((place >> 1) & 1) * shift, size)
    store(moves, SOURCE, source)
    store(moves, TARGET, target)
    store(moves, IS_SWAP, place & 1)
    if first_stays:
        moves[TARGET, 0] = moves[SOURCE, 0]


@helper
def _wrapped(positions: Vector, size: int) -> Vector:
    return where(positions < size, positions, positions - size)


@helper
def _fill_lanes(moves: np.ndarray, order: np.ndarray, rows: np.ndarray) -> None:
    """Fill each lane of the rows with the order after that lane's move."""
    zero, last = wholes(), len(order) - 1
    source, target = load(moves, SOURCE, zero), load(moves, TARGET, zero)
    # Between its source and its target, an insertion shifts the jobs by one place.
    stop = where(load(moves, IS_SWAP, zero) == 0, target, source)
    for position in range(len(order)):
        jobs, here = full(order[position], zero), full(position, zero)
        jobs = where((here >= source) & (here < stop), order[min(position + 1, last)], jobs)
        jobs = where((source >= here) & (stop < here), order[max(position - 1, 0)], jobs)
        store(rows, position, jobs)
    for lane in range(BATCH):
        if moves[IS_SWAP, lane]:
            rows[moves[SOURCE, lane], lane] = order[moves[TARGET, lane]]
        rows[moves[TARGET, lane], lane] = order[moves[SOURCE, lane]]
