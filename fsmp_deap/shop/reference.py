"""The plain evaluator. Every compiled path is tested against it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.fuzzy.interval import ExpectedInterval
from fsmp_deap.fuzzy.shape import Side
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import as_schedule

ARITHMETICS = ("eei", "exact")
KINK_TOLERANCE = 1e-12  # Relative. A smaller rise above two tangents is rounding.

Sequences = list[list[list[int]]]


class Step(NamedTuple):
    """One operation, by indices, with its times in whatever arithmetic was walked."""

    job: int
    stage: int
    machine: int
    start: Any
    end: Any


def evaluate(shop: Instance, schedule: Any, arithmetic: str = "eei") -> ExpectedInterval:
    """The makespan of a Schedule, a Solution or nested lists of job names."""
    check_arithmetic(arithmetic)
    sequences = as_schedule(schedule).indices(shop)
    if arithmetic == "eei":
        return walk_eei(shop, sequences)[0]
    e_left, a_left = _exact_side(shop, sequences, shop.shape.left, lambda t: _Line(t[0], -t[2]))
    e_right, a_right = _exact_side(shop, sequences, shop.shape.right, lambda t: _Line(t[1], t[3]))
    return ExpectedInterval(e_left, e_right, a_left, a_right)


def makespan_cut(shop: Instance, schedule: Any, alphas: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The left and the right ends of the true makespan's α-cuts."""
    left, right = shop.shape.left.offset(alphas), shop.shape.right.offset(alphas)
    ends, _ = walk_offsets(shop, as_schedule(schedule).indices(shop), left, right)
    return ends[: len(ends) // 2], ends[len(ends) // 2 :]


def check_arithmetic(arithmetic: str) -> None:
    if arithmetic not in ARITHMETICS:
        raise InputError(unknown("arithmetic", arithmetic, ARITHMETICS))


def walk(
    shop: Instance,
    sequences: Sequences,
    value: Callable[[np.ndarray], Any],
    later: Callable[[Any, Any], Any],
) -> tuple[Any, list[Step]]:
    """The makespan and the operations, where `value` reads a time and `later` is the max."""

    def moment(numbers: np.ndarray) -> Any:
        return value(numbers) if numbers.any() else None  # Zero is no operand of max.

    ready = [moment(release) for release in shop.releases]
    zero, steps = value(np.zeros(4)), []
    for index, stage in enumerate(shop.stages):
        times = stage.machine_times
        for machine, jobs in enumerate(sequences[index]):
            free = moment(stage.available[machine])
            for job in jobs:
                waits = [time for time in (ready[job], free) if time is not None]
                start = reduce(later, waits) if waits else zero
                ready[job] = free = start + value(times[job, machine])
                steps.append(Step(job, index, machine, start, free))
    return reduce(later, ready), steps


def walk_eei(shop: Instance, sequences: Sequences) -> tuple[ExpectedInterval, list[Step]]:
    left, right = shop.shape.left.mean_offset, shop.shape.right.mean_offset

    def interval(numbers: np.ndarray) -> ExpectedInterval:
        a1, a2, beta1, beta2 = numbers.tolist()
        return ExpectedInterval(a1 - beta1 * left, a2 + beta2 * right, a1, a2)

    return walk(shop, sequences, interval, ExpectedInterval.max)


def walk_offsets(
    shop: Instance, sequences: Sequences, left: ArrayLike, right: ArrayLike
) -> tuple[np.ndarray, list[Step]]:
    """Crisp walks side by side, with all times at each offset u to the left, then to the right."""
    return walk(shop, sequences, lambda time: shop.shape.ends(time, left, right), np.maximum)


@dataclass(frozen=True, slots=True)
class _Line:
    """The length of a path when every time lies at offset u from its core."""

    base: float
    slope: float

    def __add__(self, other: "_Line") -> "_Line":
        return _Line(self.base + other.base, self.slope + other.slope)

    def at(self, u: float) -> float:
        return self.base + self.slope * u


def _exact_side(
    shop: Instance, sequences: Sequences, side: Side, line: Callable[[list[float]], _Line]
) -> tuple[float, float]:
    """E and a of one side of the makespan.

    In u, the makespan is the upper envelope of its paths' lines. Probing where two known lines
    cross finds every kink, so the integral over α needs no grid.
    """

    def longest(u: float) -> _Line:
        return walk(
            shop, sequences, lambda t: line(t.tolist()), lambda x, y: x if x.at(u) > y.at(u) else y
        )[0]

    current, ahead = longest(0), [longest(1)]
    core, mean = current.base, current.at(side.mean_offset)
    while ahead:
        bend = ahead[-1].slope - current.slope
        u = min(max((current.base - ahead[-1].base) / bend, 0), 1) if bend > 0 else 1
        probe = longest(u)
        if probe.at(u) - max(current.at(u), ahead[-1].at(u)) > KINK_TOLERANCE * probe.base:
            ahead.append(probe)
        else:
            mean += bend * (side.mean_offset - float(side.area(u)))
            current = ahead.pop()
    return mean, core
