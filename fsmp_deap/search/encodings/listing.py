"""List scheduling: a job order for the first stage, then first come, first served.

Backward listing does the same from the last stage to the first, in reversed time. Both work on
the midpoints of the times, in whole ticks, so that equal times are equal.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.shop.bounds import time_grain
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.lanes import CRISP
from fsmp_deap.shop.tables import GENE, MACHINE, ORDER, SKIP, build_tables

FORWARD, BACKWARD = 0, 1
_FINEST = 2**12  # Ticks in the longest time, where times have no coarser common step.
_NEVER = 2**62


class Ticks(NamedTuple):
    """Laid out as `Tables` is, with -1 where a machine cannot take a job."""

    times: np.ndarray
    releases: np.ndarray
    available: np.ndarray
    first_row: np.ndarray
    columns: np.ndarray
    first_machine: np.ndarray
    length: float  # Of one tick.
    # Scratch: jobs in order of arrival, when each job is ready, and when each machine is free.
    queue: np.ndarray
    ready: np.ndarray
    free: np.ndarray


def _tick_length(midpoints: Instance) -> float:
    """The times' common step; or a coarser one, so that a moment and a job fit in 31 bits."""
    times = [np.nan_to_num(stage.times[..., 0]).max(axis=1) for stage in midpoints.stages]
    longest, grain = np.max(times), time_grain(midpoints.all_numbers()[:, 0])
    busiest = (np.sum(times, axis=1) / midpoints.machine_counts).max()
    horizon = 3 * (busiest + np.sum(times, axis=0).max())
    finest = max(longest / _FINEST, horizon / 2 ** (31 - job_bits(len(midpoints.jobs))))
    return float(max(grain, finest)) or 1.0


def job_bits(jobs: int) -> int:
    return (jobs - 1).bit_length()


def build_ticks(shop: Instance) -> Ticks:
    midpoints = shop.crisp()
    tables, tick = build_tables(midpoints, CRISP), _tick_length(midpoints)

    def count(values: np.ndarray, missing: int) -> np.ndarray:
        ticks = np.where(values >= 0, np.minimum(np.rint(values / tick), 2**50), missing)
        return ticks.ravel().astype(np.int64)

    releases, available = count(tables.releases, 0), count(tables.available, 0)
    scratch = np.empty(len(releases), GENE), np.empty_like(releases), np.empty_like(available)
    layout = tables.first_row, tables.columns, tables.first_machine
    return Ticks(count(tables.times, -1), releases, available, *layout, tick, *scratch)


def list_plan(ticks: Ticks, order: np.ndarray, direction: int) -> np.ndarray:
    plan = np.empty((2, len(ticks.columns), len(order)), GENE)
    list_schedule(ticks, order, direction, plan)
    return plan


@kernel
def list_schedule(ticks: Ticks, jobs: np.ndarray, direction: int, plan: np.ndarray) -> int:
    """Plan these jobs, which need not be all. Gives the makespan in ticks."""
    count, stages = len(jobs), len(ticks.columns)
    queue, ready, free = ticks.queue, ticks.ready, ticks.free
    for position in range(count):
        queue[position] = job = jobs[position]
        ready[job] = ticks.releases[job] if direction == FORWARD else 0
    makespan = 0
    for step in range(stages):
        stage = step if direction == FORWARD else stages - 1 - step
        first, last = ticks.first_machine[stage], ticks.first_machine[stage + 1]
        for machine in range(first, last):
            free[machine] = ticks.available[machine] if direction == FORWARD else 0
        for position in range(count):
            job = queue[position]
            machine, end = _soonest(ticks, stage, job)
            plan[ORDER, stage, position if direction == FORWARD else count - 1 - position] = job
            plan[MACHINE, stage, job] = machine
            if machine != SKIP:
                ready[job] = free[first + machine] = end
                # In reversed time, what had to be waited for is left to do afterwards.
                wait = max(ticks.releases[job], ticks.available[first + machine])
                makespan = max(makespan, end + wait * direction)
            # Insertion sort by (time, job): the queue is nearly in order already.
            while position and (ready[queue[position - 1]], queue[position - 1]) > (
                ready[job],
                job,
            ):
                queue[position] = queue[position - 1]
                position -= 1
            queue[position] = job
    return makespan


@helper
def _soonest(ticks: Ticks, stage: int, job: int) -> tuple[int, int]:
    """The machine that ends the job first, and when. Of equals, the one that was free first."""
    first, columns = ticks.first_machine[stage], ticks.columns[stage]
    row, ready = ticks.first_row[stage] + job * columns, ticks.ready[job]
    best, best_end, best_free = SKIP, _NEVER, _NEVER
    for machine in range(ticks.first_machine[stage + 1] - first):
        time, free = ticks.times[row + (machine if columns > 1 else 0)], ticks.free[first + machine]
        end = max(ready, free) + time
        if (time >= 0) & ((end < best_end) | ((end == best_end) & (free < best_free))):
            best, best_end, best_free = machine, end, free
    return best, best_end
