"""A lower bound from how one stage's jobs can be divided among its machines.

A cumulative constraint cannot see that no division is even enough, and would search for long.
"""

import math
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from fsmp_deap.search.cp_sat.assignment import Assignment, single_machines
from fsmp_deap.search.cp_sat.engine import Engine, OutOfTime, cp_model
from fsmp_deap.search.cp_sat.operations import longest_makespan
from fsmp_deap.shop.bounds import makespan_bound
from fsmp_deap.shop.instance import Instance

_MOST_CHOICES = 300  # Jobs × machines. With more, an even division nearly always exists.
_STAGES = 3  # Only the busiest stages raise the bound.
_TIME_SHARE = 0.2


def whole_bound(ticks: Instance) -> int:
    """The stage-based bound of a shop in ticks."""
    return math.ceil(makespan_bound(ticks) * (1 - 1e-12))


def load_bound(ticks: Instance, engine: Engine) -> int:
    """A machine in use waits for some job, does its work, and leaves some job's remaining work."""
    work = np.nan_to_num([np.fmin.reduce(stage.times[..., 0], axis=1) for stage in ticks.stages])
    heads = ticks.releases[:, 0] + np.cumsum(work, axis=0) - work
    tails = np.cumsum(work[::-1], axis=0)[::-1] - work
    busiest = np.argsort(-work.sum(axis=1) / ticks.machine_counts, kind="stable")[:_STAGES]
    now, bound = perf_counter(), whole_bound(ticks)
    brief = replace(engine, deadline=now + _TIME_SHARE * (engine.deadline - now))
    with suppress(OutOfTime):
        for index in busiest:
            stage = ticks.stages[index]
            if len(stage.machines) > 1 and 0 < stage.eligible.sum() <= _MOST_CHOICES:
                bound = _stage_bound(ticks, index, heads[index], tails[index], bound, brief)
    engine.interrupted |= brief.interrupted
    return bound


def _stage_bound(
    ticks: Instance, index: int, heads: np.ndarray, tails: np.ndarray, known: int, engine: Engine
) -> int:
    model, stage = cp_model().CpModel(), ticks.stages[index]
    makespan = model.new_int_var(known, longest_makespan(ticks), "")
    choices = Assignment(model, stage, single_machines(stage), engine).literals
    for machine, available in enumerate(stage.available[:, 0]):
        taken = {job: options[machine] for job, options in choices.items() if machine in options}
        busy = sum(int(stage.machine_times[job, machine, 0]) * taken[job] for job in taken)
        unused = model.new_bool_var("")
        model.add_bool_and([~literal for literal in taken.values()]).only_enforce_if(unused)
        for waits in (np.maximum(heads, available), tails):
            at_end = {job: model.new_bool_var("") for job in taken}
            model.add_exactly_one([unused, *at_end.values()])
            for job, literal in at_end.items():
                model.add_implication(literal, taken[job])
                busy += int(waits[job]) * literal
        model.add(makespan >= busy)
    model.minimize(makespan)
    return max(known, int(engine.solve(model, linear=True).bound))
