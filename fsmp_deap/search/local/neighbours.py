"""Scoring a batch of moves on a job order."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.encodings.listing import Ticks, list_schedule
from fsmp_deap.search.encodings.permutation import move_item
from fsmp_deap.search.local.aim import Aim, cost
from fsmp_deap.search.local.batch import BATCH, Batch, Sides, list_batch, zeros
from fsmp_deap.shop.tables import copy_row
from fsmp_deap.simd import full, load, maximum, store, where

SOURCE, TARGET, IS_SWAP = 0, 1, 2
TRUE, SMOOTH = 0, 1
# The makespan alone has wide plateaus. Mixing in the mean end of the last stage's machines
# rewards a move for tightening any of them.
_SMOOTHING = 0.7


class OneByOne(NamedTuple):
    """For shops that the batch cannot list: the scalar decoder, on midpoints."""

    ticks: Ticks
    direction: int
    order: np.ndarray
    plan: np.ndarray


class Lister(NamedTuple):
    moves: np.ndarray  # SOURCE, TARGET and IS_SWAP, per lane.
    costs: np.ndarray  # TRUE and SMOOTH, per lane.
    ends: np.ndarray  # Scratch: per side, the latest and the sum of the machines' ends.
    tick: float


@helper
def apply_move(order: np.ndarray, moves: np.ndarray, lane: int) -> None:
    source, target = moves[SOURCE, lane], moves[TARGET, lane]
    if moves[IS_SWAP, lane]:
        order[source], order[target] = order[target], order[source]
    else:
        move_item(order, source, target)


@kernel
def score_moves(
    lister: Lister,
    batch: Batch | None,
    sides: Sides | None,
    single: OneByOne | None,
    aim: Aim,
    order: np.ndarray,
) -> None:
    """Fill in the cost of each move. Numba compiles only the branches whose data is given."""
    if single is not None:
        for lane in range(BATCH):
            trial = single.order[: len(order)]
            copy_row(order, trial)
            apply_move(trial, lister.moves, lane)
            makespan = (
                list_schedule(single.ticks, trial, single.direction, single.plan) * lister.tick
            )
            lister.costs[TRUE, lane] = lister.costs[SMOOTH, lane] = makespan
    if batch is not None:
        _queue_moves(batch, lister.moves, order)
        list_batch(batch, sides, len(order))
        last, machines = batch.front + len(order), min(batch.machines[-1], len(order))
        if sides is not None:
            _sum_up(sides.left[last - machines : last], 0, lister.ends[0])
            _sum_up(sides.right[last - machines : last], 0, lister.ends[1])
        else:
            _sum_up(batch.queue[last - machines : last], batch.bits, lister.ends[0])
            _sum_up(batch.queue[last - machines : last], batch.bits, lister.ends[1])
        latest, mean = (1 - _SMOOTHING) * lister.tick, _SMOOTHING * lister.tick / machines
        for lane in range(BATCH):
            left, right = lister.ends[0, 0, lane], lister.ends[1, 0, lane]
            lister.costs[TRUE, lane] = cost(aim, left * lister.tick, right * lister.tick)
            lister.costs[SMOOTH, lane] = cost(
                aim,
                latest * left + mean * lister.ends[0, 1, lane],
                latest * right + mean * lister.ends[1, 1, lane],
            )


@helper
def _queue_moves(batch: Batch, moves: np.ndarray, order: np.ndarray) -> None:
    """Fill each lane of the queue with the order after that lane's move."""
    zero, last = zeros(), len(order) - 1
    source, target = load(moves, SOURCE, zero), load(moves, TARGET, zero)
    # Between its source and its target, an insertion shifts the jobs by one place.
    stop = where(load(moves, IS_SWAP, zero) == 0, target, source)
    for position in range(len(order)):
        jobs, here = full(order[position], zero), full(position, zero)
        jobs = where(
            (here >= source) & (here < stop), full(order[min(position + 1, last)], zero), jobs
        )
        jobs = where(
            (source >= here) & (stop < here), full(order[max(position - 1, 0)], zero), jobs
        )
        store(batch.queue, batch.front + position, jobs)
    for lane in range(BATCH):
        if moves[IS_SWAP, lane]:
            batch.queue[batch.front + moves[SOURCE, lane], lane] = order[moves[TARGET, lane]]
        batch.queue[batch.front + moves[TARGET, lane], lane] = order[moves[SOURCE, lane]]


@helper
def _sum_up(rows: np.ndarray, bits: int, ends: np.ndarray) -> None:
    latest = both = zeros()
    for row in range(len(rows)):
        end = load(rows, row, latest) >> bits
        latest, both = maximum(latest, end), both + end
    store(ends, 0, latest)
    store(ends, 1, both)
