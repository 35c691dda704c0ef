"""Simulated annealing on whole schedules, under the search's own arithmetic.

Critical paths say nothing about G, so this is the part that meets ε and fills a front.
"""

import math
from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.archive import Archive, Staircase, is_full, offer
from fsmp_deap.search.chance import below, near, new_stream, uniform
from fsmp_deap.search.encodings.permutation import move_item
from fsmp_deap.search.local.aim import Aim, cost
from fsmp_deap.search.z_bounds import draw_machine
from fsmp_deap.shop.lanes import expected_ends, later
from fsmp_deap.shop.recurrence import place
from fsmp_deap.shop.tables import (
    MACHINE,
    ORDER,
    SKIP,
    Tables,
    aligned,
    can_take,
    copy_plan,
    copy_row,
    empty_plans,
    machine_count,
    time_row,
)
from fsmp_deap.simd import load, store, vector

_CURRENT, _BEST = 0, 1


class Walker(NamedTuple):
    plan: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    costs: np.ndarray  # _CURRENT and _BEST.
    ends: np.ndarray  # Stages × 2 × jobs × lanes: a stage's completions in the plan and the trial.
    kept: np.ndarray  # Per stage, which of the two is the plan's.
    free: np.ndarray


class Walk:
    speed, step = 1.0, 1

    def __init__(self, tables: Tables, archive: Archive) -> None:
        self._tables, self.archive = tables, archive
        plan, trial, self.best = empty_plans(tables, 3)
        stages = len(tables.columns)
        ends = aligned(np.zeros((stages, 2, *tables.releases.shape)))
        kept, free = np.zeros(stages, np.int64), aligned(tables.available)
        self._walker = Walker(plan, trial, self.best, np.zeros(2), ends, kept, free)

    @property
    def best_cost(self) -> float:
        return self._walker.costs[_BEST]

    def begin(self, plan: np.ndarray, aim: Aim, hot: float, cold: float) -> None:
        self._aim, self._hot, self._cold, self._stream = aim, hot, cold, new_stream()
        self.best[:], self._walker.costs[_BEST] = plan, math.inf
        self.restart(plan)

    def restart(self, origin: np.ndarray) -> None:
        self._walker.plan[:] = self._walker.trial[:] = origin
        self._walker.costs[_CURRENT] = math.inf

    def advance(self, evaluations: int, progress: float) -> int:
        temperature = self._hot * (self._cold / self._hot) ** progress
        given = self._tables, self._walker, self.archive.with_room(), self._aim, self._stream
        return _anneal(*given, evaluations, temperature)


@kernel
def _anneal(
    tables: Tables,
    walker: Walker,
    staircase: Staircase,
    aim: Aim,
    stream: np.ndarray,
    steps: int,
    temperature: float,
) -> int:
    plan, trial, costs, stages = walker.plan, walker.trial, walker.costs, len(walker.kept)
    for step in range(steps):
        if is_full(staircase):
            return step
        first, stop = (0, 0) if costs[_CURRENT] == np.inf else _change(tables, stream, trial)
        e_left, e_right = _score_from(tables, walker, first)
        offer(staircase, e_left, e_right, trial)
        value = cost(aim, e_left, e_right)
        source, target = plan, trial
        if value <= costs[_CURRENT] or value < costs[_CURRENT] - temperature * np.log(
            uniform(stream)
        ):
            source, target, costs[_CURRENT] = trial, plan, value
            for stage in range(first, stages):
                walker.kept[stage] ^= 1
            if value < costs[_BEST]:
                costs[_BEST] = value
                copy_plan(trial, walker.best)
        for stage in range(first, stop):
            copy_row(source[ORDER, stage], target[ORDER, stage])
            copy_row(source[MACHINE, stage], target[MACHINE, stage])
    return steps


@helper
def _score_from(tables: Tables, walker: Walker, first: int) -> tuple[float, float]:
    """Eᴸ and Eᴿ of the trial, whose stages before `first` are those of the plan."""
    zero, trial, free = vector(tables.arithmetic.zero), walker.trial, walker.free
    ready = walker.ends[first - 1, walker.kept[first - 1]] if first else tables.releases
    for stage in range(first, len(walker.kept)):
        ends, first_machine = (
            walker.ends[stage, 1 - walker.kept[stage]],
            tables.first_machine[stage],
        )
        for machine in range(machine_count(tables, stage)):
            store(free, machine, load(tables.available, first_machine + machine, zero))
        for job in trial[ORDER, stage]:
            end, machine = load(ready, job, zero), trial[MACHINE, stage, job]
            if machine != SKIP:
                time = load(tables.times, time_row(tables, stage, job, machine), zero)
                _, _, end = place(tables.arithmetic, end, load(free, machine, zero), time, None)
                store(free, machine, end)
            store(ends, job, end)
        ready = ends
    latest = load(ready, 0, zero)
    for job in range(1, len(ready)):
        latest = later(tables.arithmetic, latest, load(ready, job, zero))
    return expected_ends(tables.arithmetic, latest)


@helper
def _change(tables: Tables, stream: np.ndarray, plan: np.ndarray) -> tuple[int, int]:
    """Make a random move. Gives the range of stages that it touched."""
    _, stages, jobs = plan.shape
    stage, position, kind = below(stream, stages), below(stream, jobs), uniform(stream)
    order, machines, target = plan[ORDER, stage], plan[MACHINE, stage], near(stream, position, jobs)
    job, other = order[position], order[target]
    if kind < 0.35:  # One operation gets another place and any machine.
        machines[job] = draw_machine(tables, stream, stage, job)
        move_item(order, position, target)
    elif kind < 0.5 and tables.columns[stage] == 1 and min(machines[job], machines[other]) != SKIP:
        one, two = machines[job], machines[other]  # Two machines exchange the rest of their jobs.
        for each in order[position:]:
            if machines[each] == one or machines[each] == two:
                machines[each] = one + two - machines[each]
    else:  # Two jobs trade places at this stage, and perhaps at all before it or all after it.
        first = 0 if uniform(stream) < 0.5 else stage
        stop = stages if uniform(stream) < 0.5 else stage + 1
        for each_stage in range(first, stop):
            _trade(tables, plan, each_stage, job, other)
        return first, stop
    return stage, stage + 1


@helper
def _trade(tables: Tables, plan: np.ndarray, stage: int, job: int, other: int) -> None:
    order, machines = plan[ORDER, stage], plan[MACHINE, stage]
    for position in range(len(order)):
        each = order[position]
        order[position] = other if each == job else job if each == other else each
    one, two = machines[job], machines[other]
    if (
        min(one, two) != SKIP
        and can_take(tables, stage, job, two)
        and can_take(tables, stage, other, one)
    ):
        machines[job], machines[other] = two, one
