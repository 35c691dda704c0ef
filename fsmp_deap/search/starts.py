"""The schedules that a search starts from."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.schedules import read_schedules
from fsmp_deap.search.result import Result
from fsmp_deap.search.run import Run
from fsmp_deap.search.saved import RESULT
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.new_jobs import former_jobs, missing_jobs, with_jobs, without_jobs
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.schedule import Schedule, ScheduleLike, as_schedule
from fsmp_deap.shop.timetable import timetable

_MOST_TIMED = 60_000  # Operations, over all the places that are tried for missing jobs.
_LOG = logging.getLogger(__name__)

Genes: TypeAlias = Mapping[str, Sequence[int]]  # A model's, by name.
OneStart: TypeAlias = ScheduleLike | Genes | Result | str | os.PathLike[str]
Start: TypeAlias = OneStart | Sequence[OneStart]


def begin_with(run: Run, start: Start) -> list[np.ndarray]:
    """Score the starts, so that the result is no worse, and make them the first individuals."""
    problem = run.problem
    try:
        current = _without_former_jobs(_schedules(problem.shop, start), problem.shop)
        schedules = _whole(current, problem.shop, run.settings)
        plans = [problem.scorer.plan_of(schedule) for schedule in schedules]
    except InputError as error:
        raise InputError(f"start: {error}") from None
    if len(plans) > run.budget.evaluations_left:
        raise InputError(f"the {len(plans)} schedules of start need as many evaluations")
    genomes = [genes for genes in map(problem.encoding.encode, plans) if genes is not None]
    if len(genomes) < len(plans):
        count = f"{len(plans) - len(genomes)} of the {len(plans)} starts"
        cause = problem.cannot_express("the start" if len(plans) == 1 else count)
        if "evaluate" in run.own_entries:
            raise InputError(f"{cause}, and your evaluate needs its genes")
        _LOG.warning(
            f"The result will be no worse than the start, but is not searched from it: {cause}."
        )
    if "evaluate" in run.own_entries and genomes:
        run.evaluate([problem.individual(genes.tolist()) for genes in genomes])
    else:
        for plan in plans:
            run.score_plans(plan[None])
    if len(genomes) > run.settings.population:  # Spread over a front, rather than from one end.
        chosen = np.linspace(0, len(genomes) - 1, run.settings.population).round().astype(int)
        genomes = [genomes[index] for index in chosen]
    run.starts = genomes
    return plans


def _without_former_jobs(
    schedules: list[Schedule | Genes], shop: Instance
) -> list[Schedule | Genes]:
    """Jobs that are done or cancelled are no longer in the shop."""
    plain = [each for each in schedules if type(each) is Schedule]
    if not (names := dict.fromkeys(name for each in plain for name in former_jobs(shop, each))):
        return schedules
    _LOG.warning(f"The shop lacks {len(names)} of the start's jobs, left out: {listing(names)}.")
    return [without_jobs(x, names) if type(x) is Schedule else x for x in schedules]


def _whole(
    schedules: list[Schedule | Genes], shop: Instance, settings: Settings
) -> list[Schedule | Genes]:
    """The schedules with the jobs that they lack, each where the first objective suffers least."""
    first = OBJECTIVES["makespan"] if settings.is_paper else settings.definitions[0]

    def cost(schedule: Schedule) -> float:
        value = first.value(timetable(shop, schedule, settings.arithmetic))
        return -value if first.maximise else value

    # A model's genes, and the schedules that it timed, have no place for another job.
    lacking = [missing_jobs(shop, x) if type(x) is Schedule else [] for x in schedules]
    if not any(lacking):
        return schedules
    tries = _MOST_TIMED // (shop.operation_count * sum(map(len, lacking)))
    whole = [
        with_jobs(shop, schedule, jobs, cost, tries)
        if jobs and isinstance(schedule, Schedule)
        else schedule
        for schedule, jobs in zip(schedules, lacking, strict=True)
    ]
    names = dict.fromkeys(shop.jobs[job] for jobs in lacking for job in jobs)
    _LOG.warning(
        f"The start lacks {len(names)} of the shop's jobs, which were inserted: {listing(names)}."
    )
    return whole


def _schedules(shop: Instance, start: object) -> list[Schedule | Genes]:
    if isinstance(start, Mapping):
        return [start]
    if isinstance(start, Result):
        return [solution.schedule for solution in start.solutions]
    if isinstance(start, str | os.PathLike):
        path = os.path.join(start, RESULT) if os.path.isdir(start) else os.fspath(start)
        return list(read_schedules([path], shop, is_whole=False).values())
    if isinstance(start, list | tuple) and not _is_one_schedule(start):
        return [schedule for each in start for schedule in _schedules(shop, each)]
    return [as_schedule(start)]  # type: ignore[arg-type]


def _is_one_schedule(nested: Sequence[object], depth: int = 2) -> bool:
    """Whether these are lists per stage, of lists per machine, of job names."""
    if not depth:
        return not any(isinstance(job, list | tuple) for job in nested)
    return len(nested) > 0 and all(
        isinstance(each, list | tuple) and _is_one_schedule(each, depth - 1) for each in nested
    )
