"""List scheduling of 32 job orders at once, one per vector lane.

A queue entry is a key: the moment in ticks, above the bits of the job. Among identical machines
the next job takes the machine that is free first, and that machine's last job is the next to
arrive downstream. So the m entries before a job in the queue *are* the machines, and a stage is
one pass of insertion sort over m places, with no branch. On a fuzzy shop each key carries the
moments that the same schedule has with all times at their Eᴸ, and at their Eᴿ.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.search.encodings.tick_length import job_bits
from fsmp_deap.search.encodings.ticks import BACKWARD, Ticks
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.tables import aligned
from fsmp_deap.simd import (
    TABLE_PAGE,
    Vector,
    full,
    load,
    look_up,
    maximum,
    minimum,
    store,
    vector,
    where,
)

BATCH = 32
_ZEROS = (np.int32(0),) * BATCH
_LONGEST = np.iinfo(np.int16).max


class Batch(NamedTuple):
    times: np.ndarray  # Stages × jobs, in the order in which the stages are listed.
    machines: np.ndarray
    bits: int
    front: int  # Rows before the first job, for the idle machines of any stage.
    queue: np.ndarray  # (front + jobs) × BATCH.


class Sides(NamedTuple):
    """What a fuzzy shop adds: half of each time's spread, and two rows in step with the queue."""

    half_spreads: np.ndarray
    left: np.ndarray
    right: np.ndarray


def can_batch(shop: Instance) -> bool:
    """Whether all jobs pass all stages, on identical machines, with nothing to wait for."""
    plain = (s.same_times and s.visits.all() and not s.available.any() for s in shop.stages)
    return all(plain) and not shop.releases.any()


def build_batch(shop: Instance, ticks: Ticks, direction: int) -> tuple[Batch, Sides | None]:
    jobs, step = len(shop.jobs), -1 if direction == BACKWARD else 1
    machines = np.minimum(shop.machine_counts, jobs)[::step].copy()
    front = int(machines.max())

    def table(values: np.ndarray) -> np.ndarray:
        rows = np.minimum(values.reshape(-1, jobs)[::step], _LONGEST)
        return aligned(np.pad(rows, [(0, 0), (0, -jobs % TABLE_PAGE)]), np.int16)

    def rows() -> np.ndarray:
        return aligned(np.zeros((front + jobs, BATCH)), np.int32)

    batch = Batch(table(ticks.times), machines, job_bits(jobs), front, rows())
    if shop.is_crisp:
        return batch, None
    expected = shop.shape.expected(np.array([stage.times[:, 0] for stage in shop.stages]))
    half_spreads = np.rint((expected[..., 1] - expected[..., 0]) / 2 / ticks.length)
    return batch, Sides(table(half_spreads), rows(), rows())


@helper
def zeros() -> Vector:
    return vector(_ZEROS)


@helper
def list_batch(batch: Batch, sides: Sides | None, jobs: int) -> None:
    """Turn a queue of jobs into the keys of their completions, in ascending order."""
    queue, zero, front = batch.queue, zeros(), batch.front
    bits, job_mask = full(batch.bits, zero), full((1 << batch.bits) - 1, zero)
    time_mask = full(-1 << batch.bits, zero)
    if sides is not None:
        for row in range(front + jobs):
            store(sides.left, row, zero)
            store(sides.right, row, zero)
    for stage in range(len(batch.machines)):
        machines, times = batch.machines[stage], batch.times[stage]
        free = zero
        for row in range(front - machines, front):
            store(queue, row, zero)
        for row in range(front, front + jobs):
            key, first = load(queue, row, zero), row - machines
            job = key & job_mask
            time = look_up(times, job)
            end = (maximum(free, key) & time_mask) + ((time << bits) | job)
            if sides is not None:
                half = look_up(sides.half_spreads[stage], job)
                left = _later_row(sides.left, first, row, zero) + (time - half)
                right = _later_row(sides.right, first, row, zero) + (time + half)
                for place in range(row, first + 1, -1):
                    passes = end < load(queue, place - 1, zero)
                    left = _sink(sides.left, place, passes, left)
                    right = _sink(sides.right, place, passes, right)
                    end = _sink(queue, place, passes, end)
                store(sides.left, first + 1, left)
                store(sides.right, first + 1, right)
            else:
                for place in range(row, first + 1, -1):
                    other = load(queue, place - 1, zero)
                    store(queue, place, maximum(other, end))
                    end = minimum(other, end)
            store(queue, first + 1, end)
            free = end


@helper
def _later_row(rows: np.ndarray, one: int, other: int, zero: Vector) -> Vector:
    return maximum(load(rows, one, zero), load(rows, other, zero))


@helper
def _sink(rows: np.ndarray, place: int, passes: Vector, value: Vector) -> Vector:
    """One step of insertion: fill `place`, and give what is still to be placed."""
    other = load(rows, place - 1, value)
    store(rows, place, where(passes, other, value))
    return where(passes, value, other)
