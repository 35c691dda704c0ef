"""Energy: a machine is on from its first start until its last job leaves, and idle unless busy."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.shop.lanes import yager
from fsmp_deap.shop.objectives.base import BuiltIn, Terms
from fsmp_deap.shop.recurrence import Clocks
from fsmp_deap.shop.stage import BUSY, IDLE
from fsmp_deap.shop.tables import MACHINE, SKIP, Tables, time_row
from fsmp_deap.simd import load, vector

if TYPE_CHECKING:
    from fsmp_deap.shop.timetable import Timetable


def _plain(timed: "Timetable") -> float:
    shop, energy = timed.shop, 0.0
    for (index, machine), group in groupby(timed.timing.steps, lambda s: (s.stage, s.machine)):
        stage, steps = shop.stages[index], list(group)
        if stage.power is not None:
            times = stage.machine_times[[step.job for step in steps], machine]
            busy = shop.shape.yager(times).sum()
            on = timed.arithmetic.yager(steps[-1].leaves) - timed.arithmetic.yager(steps[0].start)
            energy += stage.power[machine, BUSY] * busy + stage.power[machine, IDLE] * (on - busy)
    return energy


@helper
def _compiled(tables: Tables, terms: Terms, clocks: Clocks, slot: int, plan: np.ndarray) -> float:
    zero = vector(tables.arithmetic.zero)
    energy = zero  # Y is linear, so it can be taken once, of the sum.
    for stage in range(plan.shape[1]):
        for job in range(plan.shape[2]):
            machine = plan[MACHINE, stage, job]
            if machine != SKIP:
                power = terms.power[tables.first_machine[stage] + machine]
                time = load(tables.times, time_row(tables, stage, job, machine), zero)
                energy = energy + time * (power[BUSY] - power[IDLE])
    for machine in range(len(terms.power)):
        row = machine * clocks.slots + slot
        if clocks.last_family[row]:
            on = load(clocks.free, row, zero) - load(clocks.first_start, row, zero)
            energy = energy + on * terms.power[machine, IDLE]
    return yager(tables.arithmetic, energy)


ENERGY = BuiltIn(
    "energy",
    _plain,
    label="Energy",
    needs=frozenset({"power"}),
    compiled=_compiled,
    is_time=False,
    reads_machines=True,
)
