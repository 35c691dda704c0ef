"""The least time that each job of a crisp shop needs before, at and after each stage."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage


class StageLoad(NamedTuple):
    """What a stage must do. Each array has an entry for each of its `jobs`.

    A machine that takes jobs j₁ … jₖ ends them no sooner than the head of j₁ and the work of all.
    """

    stage: Stage
    jobs: np.ndarray
    heads: np.ndarray
    work: np.ndarray  # How long the job holds a machine after another job, with its set-up.
    tails: np.ndarray  # From its end here to its completion.
    setups: np.ndarray  # The least after another job.
    first_setups: np.ndarray
    changeovers: np.ndarray  # What the set-up takes beyond that, after a job of another family.
    total_work: float  # All the work, and one changeover for each family.


def least_times(crisp: Instance) -> tuple[np.ndarray, list[StageLoad]]:
    """Each job's earliest completion, and the load of each stage that has jobs."""
    stages, able = crisp.stages, crisp.job_factories.T
    visits = np.array([stage.visits for stage in stages])
    first_setups, setups, changeovers = np.stack([_setups(crisp, s) for s in stages], axis=1)
    any_setups = np.minimum(first_setups, setups)
    anticipatory = np.array([[bool(s.setups and s.setups.anticipatory)] for s in stages])
    transports = np.array([[0 if s.transport is None else s.transport[0]] for s in stages])
    transports = transports * (visits & (np.cumsum(visits, axis=0) > 1))

    # These have an axis of factories before that of jobs.
    times = np.array([_shortest_times(crisp, stage) for stage in stages])
    passing = times + (transports + any_setups * ~anticipatory)[:, None]
    tails = np.cumsum(passing[::-1], axis=0)[::-1] - passing
    ends = np.tile(crisp.releases[:, 0], (len(able), 1))

    def in_best_factory(values: np.ndarray) -> np.ndarray:
        return np.where(able, values, np.inf).min(axis=0)

    def start(index: int, setup: np.ndarray) -> np.ndarray:
        """At a stage, when each job could start after this set-up, if it were alone."""
        before, after = (setup, 0) if anticipatory[index] else (0, setup)
        free = stages[index].available[:, 0].min() + before
        if crisp.blocking:
            return np.maximum(free, ends) + transports[index] + after
        return np.maximum(free, ends + transports[index]) + after

    loads = []
    for index, stage in enumerate(stages):
        jobs = np.flatnonzero(stage.visits)
        # Without buffers, a machine also waits while its job is on the way.
        waiting = setups[index] + transports[index] * crisp.blocking
        heads = in_best_factory(start(index, first_setups[index])) - waiting
        work = in_best_factory(times[index]) + waiting
        _, one_per_family = np.unique(crisp.setup_columns(stage)[jobs], return_index=True)
        total = work.sum() + changeovers[index, jobs[one_per_family]].sum()
        if len(jobs):
            load = StageLoad(
                stage,
                jobs,
                heads[jobs],
                work[jobs],
                in_best_factory(tails[index])[jobs],
                setups[index, jobs],
                first_setups[index, jobs],
                changeovers[index, jobs],
                total,
            )
            loads.append(load)
        ends = np.where(stage.visits, start(index, any_setups[index]) + times[index], ends)
    return in_best_factory(ends), loads


def _shortest_times(crisp: Instance, stage: Stage) -> np.ndarray:
    """Factories × jobs; 0 where the factory has no machine for the job."""
    if not crisp.factories:
        return np.nan_to_num([np.fmin.reduce(stage.times[..., 0], axis=1)])
    times, factories = stage.machine_times[..., 0], crisp.machine_factories(stage)
    return np.nan_to_num(
        [
            np.fmin.reduce(times[:, factories == factory], axis=1, initial=np.nan)
            for factory in range(len(crisp.factories))
        ]
    )


def _setups(crisp: Instance, stage: Stage) -> np.ndarray:
    """Per job: its set-up as a machine's first; the least after another job; and the changeover."""
    rows, setups = np.zeros((3, len(crisp.jobs))), stage.setups
    if setups is None or not stage.visits.any():
        return rows
    columns = crisp.setup_columns(stage)[stage.visits]
    first = setups.first[columns, 0]
    if setups.families is None:
        rows[:2, stage.visits] = first
        return rows
    families, family, sizes = np.unique(columns, return_inverse=True, return_counts=True)
    table = setups.times[..., 0][np.ix_(families, families)]
    within = table.diagonal()
    from_another = np.where(np.eye(len(table)), np.inf, table).min(axis=0)
    if len(families) == 1:
        from_another = within
    least = np.where(sizes > 1, np.minimum(within, from_another), from_another)
    rows[:, stage.visits] = first, least[family], (from_another - least)[family]
    return rows
