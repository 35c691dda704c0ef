"""Compiled evaluation of many plans in one call."""

from typing import Any

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.shop.lanes import MACHINE, ORDER, Lanes, expected_ends, later, time_row
from fsmp_deap.simd import Vector, load, maximum, store, vector

_ABREAST = 8  # Plans scored side by side: each hides the latency of the others' divisions.


def score_plans(lanes: Lanes, plans: np.ndarray) -> np.ndarray:
    """Eᴸ and Eᴿ, a row per plan."""
    points = np.empty((len(plans), 2))
    ready, free = (
        np.empty((len(rows) * _ABREAST, rows.shape[1]))
        for rows in (lanes.releases, lanes.available)
    )
    _score(lanes, plans, ready, free, points)
    return points


@helper
def finish(ready: Vector, free: Vector, time: Vector) -> Vector:
    """When an operation ends. The max with zero only turns NOTHING into time zero."""
    return maximum(later(ready, free), 0.0) + time


@kernel
def _score(
    lanes: Lanes, plans: np.ndarray, ready: np.ndarray, free: np.ndarray, points: np.ndarray
) -> None:
    zero = vector(lanes.zero)
    count, _, stages, jobs = plans.shape
    for first in range(0, count, _ABREAST):
        abreast = min(_ABREAST, count - first)
        _repeat_rows(lanes.releases, ready, zero)
        _repeat_rows(lanes.available, free, zero)
        for stage in range(stages):
            first_machine = lanes.first_machine[stage]
            for position in range(jobs):
                for side in range(abreast):
                    plan = np.uint64(first + side)  # Unsigned: Numba skips its negative-index test.
                    job: Any = np.uint16(plans[plan, ORDER, stage, position])
                    machine = plans[plan, MACHINE, stage, job]
                    if machine >= 0:
                        job_row = job * _ABREAST + side
                        machine_row = (first_machine + machine) * _ABREAST + side
                        time = load(lanes.times, time_row(lanes, stage, job, machine), zero)
                        end = finish(
                            load(ready, job_row, zero), load(free, machine_row, zero), time
                        )
                        store(ready, job_row, end)
                        store(free, machine_row, end)
        for job in range(1, jobs):
            for side in range(abreast):
                end = load(ready, job * _ABREAST + side, zero)
                store(ready, side, later(load(ready, side, zero), end))
        for side in range(abreast):
            e_left, e_right = expected_ends(load(ready, side, zero))
            points[first + side, 0], points[first + side, 1] = e_left, e_right


@helper
def _repeat_rows(source: np.ndarray, target: np.ndarray, zero: Vector) -> None:
    for row in range(len(source)):
        for side in range(_ABREAST):
            store(target, row * _ABREAST + side, load(source, row, zero))
