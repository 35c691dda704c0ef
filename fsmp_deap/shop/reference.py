"""The plain evaluator. Every compiled path is tested against it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.fuzzy.arithmetics import Arithmetic, Exact, Numbers, Time, get_arithmetic
from fsmp_deap.fuzzy.interval import ExpectedInterval
from fsmp_deap.shop.instance import Instance, check_shop
from fsmp_deap.shop.precedence import Sequences, dependence_order
from fsmp_deap.shop.schedule import ScheduleLike, as_schedule


@dataclass(slots=True)
class Step(Generic[Time]):
    """One operation, by indices. `setup` and `transport` hold from when to when they last."""

    job: int
    stage: int
    machine: int
    setup: tuple[Time, Time] | None
    transport: tuple[Time, Time] | None
    start: Time
    end: Time
    leaves: Time


@dataclass(frozen=True)
class Timing(Generic[Time]):
    """A schedule's times, in whatever arithmetic was walked."""

    makespan: Time
    completions: list[Time]
    steps: list[Step[Time]]  # By stage, machine and position.


def evaluate(shop: Instance, schedule: ScheduleLike, arithmetic: str = "eei") -> ExpectedInterval:
    """The makespan of a schedule. `timetable` gives the other objectives too.

    shop: an Instance.
    schedule: a Schedule, a Solution, or per stage and machine a list of job names.
    arithmetic: "eei", "exact", "componentwise" or "ranking" ("lei"). Under the last two the
        makespan also has `points`, and is shown as (a, b, c).

    >>> evaluate(shop, result.best).e_right
    """
    check_shop(shop)
    chosen = get_arithmetic(arithmetic, shop.shape)
    return chosen.expected(
        time_schedule(shop, as_schedule(schedule).indices(shop), chosen).makespan
    )


def makespan_cut(
    shop: Instance, schedule: ScheduleLike, alphas: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The left and the right ends of the true makespan's α-cuts."""
    makespan = time_schedule(shop, as_schedule(schedule).indices(shop), Exact(shop.shape)).makespan
    left, right = shop.shape.left.offset(alphas), shop.shape.right.offset(alphas)
    return makespan.left.at(np.atleast_1d(left)), makespan.right.at(np.atleast_1d(right))


def time_schedule(
    shop: Instance, sequences: Sequences, arithmetic: Arithmetic[Time]
) -> Timing[Time]:
    return walk(shop, sequences, arithmetic.lift, arithmetic.later)


def walk(
    shop: Instance,
    sequences: Sequences,
    lift: Callable[[Numbers], Time],
    maximum: Callable[[Time, Time], Time],
) -> Timing[Time]:
    """The recurrence, where `lift` reads a time's four numbers and `maximum` takes the later."""
    zero = lift([0.0] * 4)

    def read(numbers: np.ndarray | None) -> Time:
        values = [] if numbers is None else numbers.tolist()
        return lift(values) if any(values) else zero

    def add(x: Time, y: Time) -> Time:
        return y if x is zero else x if y is zero else x + y

    def later(x: Time, y: Time) -> Time:
        return y if x is zero else x if y is zero else maximum(x, y)  # Zero is no operand.

    times = [stage.machine_times for stage in shop.stages]
    columns = [stage.setups and shop.setup_columns(stage).tolist() for stage in shop.stages]
    free_from = [[read(numbers) for numbers in stage.available] for stage in shop.stages]
    steps: list[list[list[Step[Time]]]] = [[[] for _ in stage.machines] for stage in shop.stages]
    latest: dict[int, Step[Time]] = {}  # Per job.
    for job, index, machine in dependence_order(shop, sequences):
        stage, earlier, previous = shop.stages[index], steps[index][machine], latest.get(job)
        setup, anticipatory, column = zero, False, columns[index]
        if stage.setups and column:
            before = column[earlier[-1].job] if earlier else None
            setup = read(stage.setups.between(before, column[job]))
            anticipatory = stage.setups.anticipatory
        transport = read(stage.transport) if previous else zero

        free = earlier[-1].leaves if earlier else free_from[index][machine]
        setup_from = free
        if anticipatory:
            free = add(free, setup)
        if previous is None:
            sets_out = start = later(read(shop.releases[job]), free)
        elif shop.blocking:
            sets_out = previous.leaves = later(previous.end, free)
            start = add(sets_out, transport)
        else:
            sets_out = previous.end
            start = later(add(sets_out, transport), free)
        if not anticipatory:
            setup_from, start = start, add(start, setup)
        end = add(start, read(times[index][job, machine]))

        setting_up = None if setup is zero else (setup_from, add(setup_from, setup))
        travelling = None if transport is zero else (sets_out, add(sets_out, transport))
        latest[job] = Step(job, index, machine, setting_up, travelling, start, end, leaves=end)
        earlier.append(latest[job])
    completions = [latest[job].end for job in range(len(shop.jobs))]
    in_order = [step for machines in steps for sequence in machines for step in sequence]
    return Timing(reduce(later, completions), completions, in_order)
