"""The shortest makespan of a crisp shop, with like machines as one cumulative constraint."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from fsmp_deap.errors import InputError
from fsmp_deap.search.cp_sat.engine import Engine, OutOfTime, cp_model
from fsmp_deap.search.cp_sat.lane import Choices, Lane, choose_machines, longest_makespan
from fsmp_deap.search.cp_sat.loads import load_bound
from fsmp_deap.search.cp_sat.ticks import in_ticks
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences
from fsmp_deap.shop.reference import walk
from fsmp_deap.shop.schedule import Schedule
from fsmp_deap.shop.stage import Stage


class CrispOutcome(NamedTuple):
    """The best schedule, if one was found in time; a bound on all; and whether the solver ended."""

    schedule: Schedule | None
    bound: float
    finished: bool


def solve_crisp(shop: Instance, seconds: float, workers: int = 1, seed: int = 0) -> CrispOutcome:
    """The model on its own, with no hint and no bound of ours. `seconds` include building it."""
    cp_model()
    engine = Engine(perf_counter() + seconds, workers, seed)
    outcome = minimise_makespan(shop, engine)
    if engine.interrupted:
        raise KeyboardInterrupt
    return outcome


def minimise_makespan(
    shop: Instance, engine: Engine, start: Schedule | None = None
) -> CrispOutcome:
    """Given a `start`, the solver begins from it, and from a bound on the machines' loads."""
    if not shop.is_crisp:
        raise InputError("this model takes a crisp shop; `shop.crisp()` gives the midpoints")
    (ticks,), scale = in_ticks([shop])
    known = 0 if start is None else load_bound(ticks, engine)
    try:
        model = cp_model().CpModel()
        choices = [None if _pools(s) else choose_machines(model, s, engine) for s in ticks.stages]
        lane = Lane(model, ticks, choices, longest_makespan(ticks), engine)
        if start is not None:
            model.add(lane.makespan >= known)
            _hint(lane, choices, ticks, start.indices(shop))
        model.minimize(lane.makespan)
        value, bound, finished = engine.solve(model)
    except OutOfTime:
        return CrispOutcome(None, known / scale, False)
    schedule = named(shop, _read(lane, choices, ticks, value)) if value else None
    return CrispOutcome(schedule, max(bound, known) / scale, finished)


def named(shop: Instance, sequences: Sequences) -> Schedule:
    return Schedule([[[shop.jobs[job] for job in jobs] for jobs in stage] for stage in sequences])


def _pools(stage: Stage) -> bool:
    """A cumulative constraint overlooks a time of zero, which must wait for a machine too."""
    return len(stage.machines) == 1 or (stage.same_times and not (stage.times[..., 0] == 0).any())


def _hint(lane: Lane, choices: list[Choices], ticks: Instance, sequences: Sequences) -> None:
    model = lane.model
    timing = walk(ticks, sequences, lambda time: int(time[0]), max)
    makespan = timing.makespan
    model.add(lane.makespan <= makespan)
    model.add_hint(lane.makespan, makespan)
    for step in timing.steps:
        job, stage, machine, start, end = step.job, step.stage, step.machine, step.start, step.end
        lane.engine.check_time()
        model.add_hint(lane.starts[stage][job], start)
        if chosen := choices[stage]:
            model.add_hint(lane.ends[stage][job], end)
            model.add_hint(lane.sizes[stage][job], end - start)
            for other, taken in chosen[job].items():
                model.add_hint(taken, other == machine)


def _read(
    lane: Lane, choices: list[Choices], ticks: Instance, value: Callable[[Any], int]
) -> Sequences:
    """In order of start, each operation of a pool goes to the machine that is free first."""
    sequences: Sequences = []
    for stage, chosen, starts, ends in zip(
        ticks.stages, choices, lane.starts, lane.ends, strict=True
    ):
        free = stage.available[:, 0].tolist()
        sequences.append([[] for _ in free])
        for _, end, job in sorted((value(starts[job]), value(ends[job]), job) for job in starts):
            if chosen:
                machine = next(machine for machine, taken in chosen[job].items() if value(taken))
            else:
                machine = free.index(min(free))
            free[machine] = end
            sequences[-1][machine].append(job)
    return sequences
