"""NEH construction and simulated annealing on the job order, in one direction."""

import math

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.search.chance import below, near, new_stream, uniform
from fsmp_deap.search.encodings.listing import Ticks
from fsmp_deap.search.local.aim import Aim
from fsmp_deap.search.local.batch import BATCH, Batch, Sides, build_batch, can_batch
from fsmp_deap.search.local.neighbours import (
    IS_SWAP,
    SMOOTH,
    SOURCE,
    TARGET,
    TRUE,
    Lister,
    OneByOne,
    apply_move,
    score_moves,
)
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.tables import GENE, aligned, copy_row

_CURRENT, _BEST = 0, 1
_OUT_OF_REACH = 8  # Temperatures above the leading move: too small a weight to work out.


class OrderSearch:
    step = BATCH

    def __init__(self, shop: Instance, ticks: Ticks, direction: int) -> None:
        jobs = len(shop.jobs)
        moves, ends = (aligned(np.zeros((*rows, BATCH)), np.int32) for rows in ([3], [2, 2]))
        lister = Lister(moves, np.zeros((2, BATCH)), ends, ticks.length)
        self._data: tuple[Lister, Batch | None, Sides | None, OneByOne | None]
        if can_batch(shop):
            self._data, self.speed = (lister, *build_batch(shop, ticks, direction), None), 16.0
        else:
            own = ticks._replace(
                **{n: getattr(ticks, n).copy() for n in ("queue", "ready", "free")}
            )
            plan = np.empty((2, len(shop.stages), jobs), GENE)
            single = OneByOne(own, direction, np.empty(jobs, GENE), plan)
            self._data, self.speed = (lister, None, None, single), 0.25
        self._costs = np.zeros(2)
        self.order, self.best = np.zeros(jobs, GENE), np.zeros(jobs, GENE)

    @property
    def best_cost(self) -> float:
        return self._costs[_BEST]

    def begin(self, order: np.ndarray, aim: Aim, hot: float, cold: float) -> None:
        self._aim, self._hot, self._cold, self._stream = aim, hot, cold, new_stream()
        self.best[:], self._costs[_BEST] = order, math.inf
        self.restart(order)

    def restart(self, origin: np.ndarray) -> None:
        self.order[:], self._costs[_CURRENT] = origin, math.inf

    def advance(self, evaluations: int, progress: float) -> int:
        temperature = self._hot * (self._cold / self._hot) ** progress
        state = self.order, self.best, self._costs, self._stream
        _anneal(*self._data, self._aim, *state, evaluations // BATCH, temperature)
        return evaluations // BATCH * BATCH

    def insert(self, order: np.ndarray, aim: Aim, jobs: range) -> int:
        """The steps of Nawaz, Enscore and Ham (1983) for the jobs at these positions, each trying
        one batch of places. Gives the evaluations spent."""
        _insert(*self._data, aim, order, jobs.start, jobs.stop, new_stream())
        return BATCH * len(jobs)


@kernel
def _insert(
    lister: Lister,
    batch: Batch | None,
    sides: Sides | None,
    single: OneByOne | None,
    aim: Aim,
    order: np.ndarray,
    start: int,
    stop: int,
    stream: np.ndarray,
) -> None:
    moves, costs = lister.moves, lister.costs
    for last in range(start, stop):
        shift = uniform(stream)
        for lane in range(BATCH):
            moves[SOURCE, lane], moves[IS_SWAP, lane] = last, 0
            moves[TARGET, lane] = int((lane + shift) * (last + 1) / BATCH)
        moves[TARGET, 0], moves[TARGET, BATCH - 1] = 0, last
        score_moves(lister, batch, sides, single, aim, order[: last + 1])
        chosen = 0
        for lane in range(BATCH):
            if costs[SMOOTH, lane] < costs[SMOOTH, chosen]:
                chosen = lane
        apply_move(order, moves, chosen)


@kernel
def _anneal(
    lister: Lister,
    batch: Batch | None,
    sides: Sides | None,
    single: OneByOne | None,
    aim: Aim,
    order: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    stream: np.ndarray,
    steps: int,
    temperature: float,
) -> None:
    """Each step picks one of a batch of moves, or none, with Boltzmann's weights."""
    moves, costs = lister.moves, lister.costs
    for _ in range(steps):
        for lane in range(BATCH):
            source = below(stream, len(order))
            moves[SOURCE, lane], moves[TARGET, lane] = source, near(stream, source, len(order))
            moves[IS_SWAP, lane] = lane & 1
        if record[_CURRENT] == np.inf:  # One lane scores the order itself.
            moves[TARGET, 0] = moves[SOURCE, 0]
        score_moves(lister, batch, sides, single, aim, order)
        lowest = record[_CURRENT]
        for lane in range(BATCH):
            lowest = min(lowest, costs[SMOOTH, lane])
            if costs[TRUE, lane] < record[_BEST]:
                record[_BEST] = costs[TRUE, lane]
                copy_row(order, best)
                apply_move(best, moves, lane)
        chosen, weights = -1, np.exp((lowest - record[_CURRENT]) / temperature)
        for lane in range(BATCH):
            if costs[SMOOTH, lane] < lowest + _OUT_OF_REACH * temperature:
                weight = np.exp((lowest - costs[SMOOTH, lane]) / temperature)
                weights += weight
                if uniform(stream) * weights < weight:
                    chosen = lane
        if chosen >= 0:
            record[_CURRENT] = costs[SMOOTH, chosen]
            apply_move(order, moves, chosen)
