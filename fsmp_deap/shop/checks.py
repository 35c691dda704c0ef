"""What makes an instance sound. Each refusal names the job, stage or cell."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.errors import InputError, listing
from fsmp_deap.shop.numbers import MAX_TIME, check_times
from fsmp_deap.shop.stage import Setups, Stage

if TYPE_CHECKING:
    from fsmp_deap.shop.instance import Instance


def check_instance(shop: "Instance") -> None:
    _check_names("job", shop.jobs, "")
    _check_names("stage", [stage.name for stage in shop.stages], "")
    _check_jobs(shop)
    for stage in shop.stages:
        _check_stage(stage, shop.jobs)
        if stage.setups is not None:
            _check_setups(shop, stage, stage.setups)
    idle = ~np.any([stage.visits for stage in shop.stages], axis=0)
    if idle.any():
        raise InputError(f"no machine takes job {shop.jobs[idle.argmax()]!r} at any stage")
    if shop.factories:
        _check_factories(shop)


def due_fault(low: float, mode: float, high: float) -> str | None:
    """Why this triangle is no due date, if it is not."""
    if not all(abs(point) <= MAX_TIME for point in (low, mode, high)):
        return f"a due date must be a finite number up to {MAX_TIME:g}"
    if low > mode or mode > high:
        before, after = (low, mode) if low > mode else (mode, high)
        return f"the due date descends from {before:g} to {after:g}"
    return None


def weight_fault(weight: float) -> str | None:
    if 0 < weight <= MAX_TIME:
        return None
    return f"a weight must be above zero and at most {MAX_TIME:g}, not {weight:g}"


def power_fault(power: float) -> str | None:
    if power < 0:
        return f"the power {power:g} is negative"
    return None if power <= MAX_TIME else f"power must be a finite number up to {MAX_TIME:g}"


def _check_jobs(shop: "Instance") -> None:
    jobs = shop.jobs
    if shop.releases.shape != (len(jobs), 4):
        raise InputError("there must be one release per job")
    check_times(shop.releases, lambda job: f"release of job {jobs[job]!r}")
    if shop.due is not None:
        if shop.due.shape != (len(jobs), 3):
            raise InputError("there must be three points of a due date per job")
        for job, due in zip(jobs, shop.due.tolist(), strict=True):
            if (fault := due_fault(*due)) and not np.isnan(due).all():
                raise InputError(f"job {job!r}: {fault}")
    if shop.weights is not None:
        if shop.weights.shape != (len(jobs),):
            raise InputError("there must be one weight per job")
        for job, weight in zip(jobs, shop.weights.tolist(), strict=True):
            if fault := weight_fault(weight):
                raise InputError(f"job {job!r}: {fault}")
    if shop.families is not None:
        named = all(isinstance(family, str) and family for family in shop.families)
        if len(shop.families) != len(jobs) or not named:
            raise InputError("there must be one family per job, with a name that is text")


def _check_stage(stage: Stage, jobs: tuple[str, ...]) -> None:
    _check_names("machine", stage.machines, f"stage {stage.name!r}: ")
    if len(stage.times) != len(jobs):
        raise InputError(f"stage {stage.name!r} must have one row of times per job")
    check_times(stage.available, lambda machine: f"availability of {stage.machines[machine]!r}")
    given = np.where(np.isnan(stage.times).all(axis=-1, keepdims=True), 0, stage.times)
    check_times(given, lambda job, _: f"job {jobs[job]!r}, stage {stage.name!r}")
    if stage.transport is not None:
        check_times(stage.transport[None], lambda _: f"transport to stage {stage.name!r}")
    if stage.power is not None:
        for (machine, _), power in np.ndenumerate(stage.power):
            if fault := power_fault(float(power)):
                raise InputError(f"machine {stage.machines[machine]!r}: {fault}")


def _check_setups(shop: "Instance", stage: Stage, setups: Setups) -> None:
    place, names = f"set-ups of stage {stage.name!r}", setups.families or shop.jobs
    if len(setups.first) != len(names):
        raise InputError(f"{place}: there must be one per job")
    _check_names("family", names, f"{place}: ")
    check_times(setups.first, lambda later: f"{place}, before {names[later]!r}")
    check_times(setups.times, lambda row, later: f"{place}, {names[row]!r} to {names[later]!r}")
    if setups.families is not None:
        known, families = set(setups.families), shop.job_families
        strangers = [job for job in np.flatnonzero(stage.visits) if families[job] not in known]
        if strangers:
            missing = dict.fromkeys(families[job] for job in strangers)
            raise InputError(
                f"{place}: the table has no family {listing(missing)}, which is that of job "
                f"{listing(shop.jobs[job] for job in strangers)}; it has {listing(setups.families)}"
            )


def _check_factories(shop: "Instance") -> None:
    for stage in shop.stages:
        if stage.factories is None:
            raise InputError(
                f"stage {stage.name!r} names no factory for its machines, but other stages do"
            )
        if not all(isinstance(name, str) and name for name in stage.factories):
            raise InputError(f"stage {stage.name!r}: every factory needs a name that is text")
    if stranded := [shop.jobs[job] for job in np.flatnonzero(~shop.job_factories.any(axis=1))]:
        raise InputError(
            f"no one factory can do job {listing(stranded)}: each lacks a machine for it at one of "
            "its stages"
        )


def _check_names(kind: str, names: Sequence[str], place: str) -> None:
    if not names:
        raise InputError(f"{place}there is no {kind}")
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{place}every {kind} needs a name that is text")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place}more than one {kind} is named {listing(repeated)}")
