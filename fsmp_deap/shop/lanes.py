"""The shop as kernels see it: every time is a short vector of lanes, under max and plus.

A *plan* is a schedule as an int16 array of 2 × stages × jobs. `plan[ORDER, stage]` lists all jobs
so that each machine's come in its sequence, and `plan[MACHINE, stage, job]` is the job's machine,
or SKIP.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from fsmp_deap.compiled import helper
from fsmp_deap.errors import InputError
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule
from fsmp_deap.shop.timetable import band_offsets
from fsmp_deap.simd import Vector, halves, joined, maximum, total, where

GENE = np.int16
ORDER, MACHINE = 0, 1
SKIP = -1
NOTHING = -1e30  # A release or availability of zero, which is no operand of max.
EXACT_BANDS = 8
EEI_WIDTH = 4


class Lanes(NamedTuple):
    """The time of (stage, job, machine) is row `time_row(...)` of `times`; NaN where barred."""

    times: np.ndarray
    releases: np.ndarray
    available: np.ndarray  # A row per machine, through all stages.
    first_row: np.ndarray  # Per stage.
    columns: np.ndarray  # Per stage: 1 where its machines share their times.
    first_machine: np.ndarray  # Per stage, and one past the last.
    zero: tuple[Any, ...]  # Its length picks the arithmetic, when a kernel is compiled.


def build_lanes(shop: Instance, convert: Callable[[np.ndarray], np.ndarray]) -> Lanes:
    """Lay out the shop, with `convert` turning rows of (a₁, a₂, β₁, β₂) into rows of lanes."""
    if len(shop.jobs) > np.iinfo(GENE).max:
        raise InputError(f"a search takes at most {np.iinfo(GENE).max} jobs")

    def moments(numbers: np.ndarray) -> np.ndarray:
        values = convert(numbers)
        return aligned(np.where(numbers.any(axis=1, keepdims=True), values, NOTHING), values.dtype)

    times = convert(np.concatenate([stage.times.reshape(-1, 4) for stage in shop.stages]))
    columns = np.array([stage.times.shape[1] for stage in shop.stages], dtype=np.int64)
    return Lanes(
        aligned(times, times.dtype),
        moments(shop.releases),
        moments(np.concatenate([stage.available for stage in shop.stages])),
        (np.cumsum(columns) - columns) * len(shop.jobs),
        columns,
        np.cumsum([0, *shop.machine_counts], dtype=np.int64),
        (times.dtype.type(0),) * times.shape[1],
    )


def arithmetic_lanes(shop: Instance, arithmetic: str) -> Lanes:
    """One lane for a crisp shop, (Eᴸ, Eᴿ, aᴸ, aᴿ) for `eei`, and bands of α for `exact`."""
    if shop.is_crisp:
        return build_lanes(shop, lambda numbers: numbers[:, :1])
    if arithmetic == "eei":
        return build_lanes(shop, shop.shape.expected)
    return band_lanes(shop, EXACT_BANDS)


def band_lanes(shop: Instance, bands: int) -> Lanes:
    """A lane per band of α on the left, then on the right."""
    left, right = (band_offsets(side, bands) for side in (shop.shape.left, shop.shape.right))
    return build_lanes(shop, lambda numbers: shop.shape.ends(numbers, left, right))


def aligned(values: np.ndarray, dtype: Any = float) -> np.ndarray:
    """A copy that starts on a cache line, so that no vector straddles two."""
    size = values.size * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    copy = memory[start : start + size].view(dtype).reshape(values.shape)
    copy[...] = values
    return copy


def empty_plans(lanes: Lanes, count: int) -> np.ndarray:
    return np.empty((count, 2, len(lanes.columns), len(lanes.releases)), dtype=GENE)


def plan_schedule(shop: Instance, plan: np.ndarray) -> Schedule:
    taken = np.take_along_axis(plan[MACHINE], plan[ORDER], axis=1)
    by_machine = np.take_along_axis(plan[ORDER], taken.argsort(axis=1, kind="stable"), axis=1)
    sequences = []
    for count, machines, jobs in zip(shop.machine_counts, taken, by_machine.tolist(), strict=True):
        names = tuple([shop.jobs[job] for job in jobs])
        ends = np.bincount(machines - SKIP, minlength=count + 1).cumsum().tolist()
        sequences.append(tuple([names[start:stop] for start, stop in pairwise(ends)]))
    return Schedule._of(tuple(sequences))


@helper
def time_row(lanes: Lanes, stage: int, job: int, machine: int) -> int:
    columns = lanes.columns[stage]
    return lanes.first_row[stage] + job * columns + (machine if columns > 1 else 0)


@helper
def machine_count(lanes: Lanes, stage: int) -> int:
    return lanes.first_machine[stage + 1] - lanes.first_machine[stage]


@helper
def can_take(lanes: Lanes, stage: int, job: int, machine: int) -> bool:
    return lanes.times[time_row(lanes, stage, job, machine), 0] >= 0


@helper
def copy_plan(source: np.ndarray, target: np.ndarray) -> None:
    for part in range(2):
        for stage in range(source.shape[1]):
            copy_row(source[part, stage], target[part, stage])


@helper
def copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


def later(x: Vector, y: Vector) -> Vector:
    """The max of two moments, in kernels."""


def expected_ends(x: Vector) -> Any:
    """Eᴸ and Eᴿ of a moment, in kernels."""


@helper
def eei_max(x: Vector, y: Vector) -> Vector:
    (e_x, a_x), (e_y, a_y) = halves(x), halves(y)
    at_one = a_x - a_y
    at_zero = (e_x - e_y) * 2.0 - at_one
    apart = maximum(at_one - at_zero, at_zero - at_one)
    crossed = where(at_one >= 0.0, e_x, e_y) + at_zero * at_zero / (apart + apart)
    return joined(where(at_zero * at_one < 0.0, crossed, maximum(e_x, e_y)), maximum(a_x, a_y))


@overload(later, strict=False, jit_options={"forceinline": True})
def _later(x: Any, y: Any) -> Any:
    if x.width == EEI_WIDTH:
        return lambda x, y: eei_max(x, y)
    return lambda x, y: maximum(x, y)


@overload(expected_ends, strict=False, jit_options={"forceinline": True})
def _expected_ends(x: Any) -> Any:
    if x.width <= EEI_WIDTH:
        right = min(x.width - 1, 1)
        return lambda x: (x[0], x[right])
    bands = x.width // 2
    return lambda x: (total(halves(x)[0]) / bands, total(halves(x)[1]) / bands)
