"""Bringing a schedule up to date with a shop whose jobs have come and gone since."""

from collections.abc import Callable, Collection
from contextlib import suppress

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule, Sequences


def former_jobs(shop: Instance, schedule: Schedule) -> list[str]:
    """The schedule's jobs that the shop lacks. If that is all of them, it is another shop's."""
    named = dict.fromkeys(job for stage in schedule.sequences for jobs in stage for job in jobs)
    known = set(shop.jobs)
    return [] if known.isdisjoint(named) else [name for name in named if name not in known]


def without_jobs(schedule: Schedule, names: Collection[str]) -> Schedule:
    """The schedule without these jobs. The others keep their machines and their order."""
    stages = schedule.sequences
    return Schedule([[[x for x in jobs if x not in names] for jobs in stage] for stage in stages])


def missing_jobs(shop: Instance, schedule: Schedule) -> list[int]:
    """The jobs that are at no stage of the schedule. A job that is at some is a fault in it."""
    named = {job for stage in schedule.sequences for jobs in stage for job in jobs}
    shape = [len(stage) for stage in schedule.sequences]
    if shape != list(shop.machine_counts) or not named <= set(shop.jobs):
        return []  # It is another shop's, which `Schedule.indices` will say.
    return [job for job, name in enumerate(shop.jobs) if name not in named]


def with_jobs(
    shop: Instance,
    schedule: Schedule,
    jobs: list[int],
    cost: Callable[[Schedule], float],
    tries: int,
) -> Schedule:
    """The schedule with these jobs too. The others keep their machines and their order.

    Each new job is first put last, which is always possible. It then moves to the cheapest of up
    to `tries` places, spread over the order in which the jobs enter the shop.
    """
    index = {name: job for job, name in enumerate(shop.jobs)}
    plan = [[[index[name] for name in queue] for queue in stage] for stage in schedule.sequences]
    for job in jobs:
        plan = _inserted(shop, plan, job, set())
    least = cost(_named(shop, plan))
    for job in jobs:
        rest = [[[each for each in queue if each != job] for queue in stage] for stage in plan]
        order = _entering(rest)
        for place in np.linspace(0, len(order), min(tries, len(order)), endpoint=False):
            tried = _inserted(shop, rest, job, set(order[int(place) :]))
            with suppress(InputError):  # Under blocking, a place may give a deadlock.
                if (value := cost(_named(shop, tried))) < least:
                    plan, least = tried, value
    return _named(shop, plan)


def _entering(plan: Sequences) -> list[int]:
    """The jobs, by how far along its machine's queue each one's first operation is."""
    shares: dict[int, float] = {}
    for queue in (queue for stage in plan for queue in stage):
        for position, job in enumerate(queue):
            shares.setdefault(job, (position + 0.5) / len(queue))
    return sorted(shares, key=shares.__getitem__)


def _inserted(shop: Instance, plan: Sequences, job: int, later: set[int]) -> Sequences:
    """Put the job ahead of the `later` ones, on the machines that then have the least work."""
    options = []
    for factory in np.flatnonzero(shop.job_factories[job]):
        work, machines = 0.0, {}
        for number, stage in enumerate(shop.stages):
            able = stage.eligible[job] & (shop.machine_factories(stage) == factory)
            loads = [
                (stage.machine_times[[job, *plan[number][machine]], machine, :2].sum(), machine)
                for machine in np.flatnonzero(able)
            ]
            if loads:
                load, machines[number] = min(loads)
                work += load
        options.append((work, machines))
    _, machines = min(options, key=lambda option: option[0])
    plan = [[list(queue) for queue in stage] for stage in plan]
    for number, machine in machines.items():
        queue = plan[number][machine]
        queue.insert(next((at for at, each in enumerate(queue) if each in later), len(queue)), job)
    return plan


def _named(shop: Instance, plan: Sequences) -> Schedule:
    return Schedule([[[shop.jobs[job] for job in queue] for queue in stage] for stage in plan])
