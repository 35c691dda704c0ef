"""When each operation of a schedule starts and ends."""

from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.fuzzy.shape import Side
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.reference import check_arithmetic, walk_eei, walk_offsets
from fsmp_deap.shop.schedule import as_schedule

_LEVELS = 512


class Moment(NamedTuple):
    """A fuzzy point in time: its support, expected interval and core."""

    low: float
    e_left: float
    a_left: float
    a_right: float
    e_right: float
    high: float


class Operation(NamedTuple):
    job: str
    stage: str
    machine: str
    start: Moment
    end: Moment


def timetable(shop: Instance, schedule: Any, arithmetic: str = "eei") -> list[Operation]:
    """The operations by stage, machine and position. Supports are true under either arithmetic."""
    check_arithmetic(arithmetic)
    sequences = as_schedule(schedule).indices(shop)
    levels = _LEVELS if arithmetic == "exact" and not shop.is_crisp else 1
    left, right = (
        np.append(band_offsets(side, levels), [0, 1])
        for side in (shop.shape.left, shop.shape.right)
    )
    _, steps = walk_offsets(shop, sequences, left, right)
    intervals = walk_eei(shop, sequences)[1] if arithmetic == "eei" else None

    def moment(position: int, which: str) -> Moment:
        ends = getattr(steps[position], which).reshape(2, -1)
        (a_left, low), (a_right, high) = ends[:, -2:].tolist()
        e_left, e_right = ends[:, :-2].mean(axis=1).tolist()
        if intervals:
            interval = getattr(intervals[position], which)
            e_left, e_right = interval.e_left, interval.e_right
        return Moment(low, e_left, a_left, a_right, e_right, high)

    return [
        Operation(
            shop.jobs[step.job],
            shop.stages[step.stage].name,
            shop.stages[step.stage].machines[step.machine],
            moment(position, "start"),
            moment(position, "end"),
        )
        for position, step in enumerate(steps)
    ]


def band_offsets(side: Side, bands: int) -> np.ndarray:
    """The mean offset u within each of `bands` equal bands of α.

    The plain mean of a makespan over these offsets is its integral wherever one path is critical
    throughout a band, and never above it.
    """
    alphas = np.linspace(0, 1, bands + 1)
    offsets = side.offset(alphas)
    integral_above = side.area(offsets) - alphas * offsets
    return -np.diff(integral_above) * bands
