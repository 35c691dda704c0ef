"""The instance format, as JSON, TOML and plain dicts share it."""

import json
import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.formats.documents import check_format
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions, parse_machines, parse_shape
from fsmp_deap.formats.times import Time, fits, plain, to_time
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import LIMITS, check_count
from fsmp_deap.shop.stage import Stage, machine_names

INSTANCE_FORMAT = 1
_KEYS = ("format", "name", "notation", "shape", "stages", "jobs", "recipe", "lower_bound")


def instance_to_dict(shop: Instance) -> dict[str, Any]:
    """The content of an instance file, with every time as (a₁, a₂, β₁, β₂)."""
    columns = [_stage_times(stage) for stage in shop.stages]
    jobs = [
        {"name": name}
        | ({"release": _numbers(release)} if any(release) else {})
        | {"times": [column[job] for column in columns]}
        for job, (name, release) in enumerate(zip(shop.jobs, shop.releases.tolist(), strict=True))
    ]
    return {
        "format": INSTANCE_FORMAT,
        "name": shop.name,
        "notation": "lr",
        "shape": {"left": shop.shape.left.to_json(), "right": shop.shape.right.to_json()},
        **({"recipe": dict(shop.recipe)} if shop.recipe else {}),
        "stages": [_stage_entry(stage) for stage in shop.stages],
        "jobs": jobs,
    }


def instance_from_dict(document: Mapping[str, Any]) -> Instance:
    options, notes = ReadOptions(), Notes()
    return document_draft(document, options, notes).build("shop", options, notes)


def document_draft(document: Any, options: ReadOptions, notes: Notes) -> Draft:
    if isinstance(document, Mapping):
        check_format(document, INSTANCE_FORMAT)
        if "sequences" in document or "solutions" in document:
            raise InputError("this is a schedule or a result, where an instance is expected")
    top = _entry(document, _KEYS, ("stages", "jobs"), notes)
    notation = ReadOptions.from_options({"notation": top.get("notation")}).notation
    if notation and options.notation not in (None, notation):
        raise InputError(f"the file says notation {notation!r}; leave --notation out")
    notation = notation or options.notation or "points"
    stages, jobs = _list(top["stages"], "stages"), _list(top["jobs"], "jobs")
    check_count("stages", len(stages))
    check_count("jobs", len(jobs))
    draft = Draft({}, [], name=_name(top.get("name") or "", ""), recipe=_recipe(top.get("recipe")))
    draft.shape = None if top.get("shape") is None else parse_shape(top["shape"])
    for number, entry in enumerate(stages, 1):
        with at(f"stage {number}"):
            draft.stages.append(_read_stage(entry, number, notation, notes))
    _check_times(draft.stages, jobs)
    for number, entry in enumerate(jobs, 1):
        _read_job(draft, entry, number, notation, notes)
    return draft


def _check_times(stages: list[StageDraft], jobs: Sequence[Any]) -> None:
    """Count the times before converting millions of them. Malformed jobs are named later."""
    if len(jobs) * sum(stage.count or 1 for stage in stages) <= LIMITS["processing times"]:
        return
    columns = [1] * len(stages)
    for job in jobs:
        times = job.get("times") if isinstance(job, dict) else None
        if isinstance(times, dict):
            times = [times.get(stage.name) for stage in stages]
        for index, value in enumerate(times[: len(stages)] if isinstance(times, list) else ()):
            if isinstance(value, dict) and any(time is not None for time in value.values()):
                columns[index] = stages[index].count or 1
        check_count("processing times", sum(columns) * len(jobs))


def _read_stage(entry: Any, number: int, notation: str, notes: Notes) -> StageDraft:
    entry = _entry(entry, ("name", "machines", "available"), (), notes)
    stage = StageDraft(_name(entry.get("name"), f"S{number}"))
    machines, available = entry.get("machines"), entry.get("available")
    if isinstance(machines, list | tuple) and machines:
        check_count("machines in a stage", len(machines))
        stage.machines = [_name(machine, "") for machine in machines]
    elif machines is not None:
        stage.machines = parse_machines([machines])[0]
    with at("available"):
        if isinstance(available, list | tuple):
            if len(available) != stage.count:
                raise InputError(f"give one time for each of the {stage.count} machines")
            available = dict(zip(_machines(stage), available, strict=True))
        stage.available = _by_machine(available, stage, notation)
    return stage


def _read_job(draft: Draft, entry: Any, number: int, notation: str, notes: Notes) -> None:
    with at(f"job {number}"):
        entry = _entry(entry, ("name", "times", "release"), ("times",), notes)
        name, times = _name(entry.get("name"), str(number)), entry["times"]
        if name in draft.jobs:
            raise InputError(f"the name {name!r} is repeated from {draft.jobs[name]}")
    draft.jobs[name], place = f"job {number}", f"job {name!r}"
    with at(place):
        if isinstance(times, Mapping):
            names = [stage.name for stage in draft.stages]
            for stage_name in times.keys() - names:
                raise InputError(unknown("stage", stage_name, names))
            times = [times.get(stage_name) for stage_name in names]
        if len(_list(times, "times")) != len(draft.stages):
            raise InputError(
                f"{len(times)} times for {len(draft.stages)} stages; "
                "give one per stage, with null for a skipped one"
            )
        if entry.get("release") is not None:
            with at("release"):
                draft.releases[number - 1] = _time(entry["release"], notation)
    for stage, value in zip(draft.stages, times, strict=True):
        try:
            for machine, time in _by_machine(value, stage, notation).items():
                stage.times.setdefault(machine, {})[number - 1] = time
        except InputError as error:
            raise InputError(f"{place}, stage {stage.name!r}: {error}") from None


def _by_machine(value: Any, stage: StageDraft, notation: str) -> dict[str | None, Time]:
    if value is None or (isinstance(value, str) and value == "-"):  # TOML has no null.
        return {}
    if not isinstance(value, Mapping):
        return {None: _time(value, notation)}
    names = _machines(stage)
    for machine in set(map(str, value)).difference(names):
        raise InputError(unknown("machine", machine, names))
    return {str(name): _time(time, notation) for name, time in value.items() if time is not None}


def _machines(stage: StageDraft) -> list[str]:
    if stage.machines is None:
        raise InputError('times per machine need the stage\'s "machines"')
    if isinstance(stage.machines, list):
        return stage.machines
    return list(machine_names(stage.name, stage.machines))


def _time(value: Any, notation: str) -> Time:
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    values = [_number(each) for each in value] if listed else [_number(value)]
    if listed and notation == "lr" and len(values) != 4:
        raise InputError(f'in "lr" notation a list is (a1, a2, β1, β2), not {len(values)} numbers')
    try:
        return to_time(values, notation)
    except InputError as error:
        if len(values) == 4 and fits(values, "lr"):
            raise InputError(f'{error}, or say "notation": "lr" for (a1, a2, β1, β2)') from None
        raise


def _number(value: Any) -> float:
    if isinstance(value, int | float | str | Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return math.inf
        except ValueError:
            pass
    raise InputError(f"{_shown(value)} is not a number")


def _entry(
    value: Any, known: tuple[str, ...], needed: tuple[str, ...], notes: Notes
) -> dict[str, Any]:
    """An object's known keys. A near miss is an error; anything else is the user's own remark."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object with {', '.join(known)}; found {_shown(value)}")
    entry = {}
    for given, content in value.items():
        name = str(given).strip().lower()
        if name in entry:
            raise InputError(f"the key {name!r} is given twice; keep one")
        if name in known:
            entry[name] = content
        elif get_close_matches(name, known, cutoff=0.7):
            raise InputError(unknown("key", given, known))
        else:
            notes.warn(f"ignored the key {given!r}")
    for name in needed:
        if name not in entry:
            raise InputError(f'the key "{name}" is missing; the keys are {", ".join(known)}')
    return entry


def _list(value: Any, name: str) -> Any:
    if not isinstance(value, list | tuple):
        raise InputError(f'"{name}" must be a list; found {_shown(value)}')
    return value


def _name(value: Any, default: str) -> str:
    if (
        isinstance(value, bool)
        or not isinstance(value, str | Real | None)
        or (default and value == "")
    ):
        raise InputError(f"a name must be text; found {_shown(value)}")
    return default if value is None else str(value).encode(errors="replace").decode()


def _recipe(value: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(json.dumps(value or {}, allow_nan=False, default=str)))
    except (TypeError, ValueError, RecursionError):
        raise InputError('"recipe" must be an object of plain values') from None


def _shown(value: Any) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else f"{value!r:.40}"


def _stage_entry(stage: Stage) -> dict[str, Any]:
    count = len(stage.machines)
    counted = stage.machines == machine_names(stage.name, count)
    entry: dict[str, Any] = {"name": stage.name}
    entry["machines"] = count if counted else list(stage.machines)
    if stage.available.any():
        entry["available"] = [_numbers(time) for time in stage.available.tolist()]
    return entry


def _stage_times(stage: Stage) -> list[Any]:
    rows = stage.times.tolist()
    if stage.same_times:
        return [None if math.isnan(time[0]) else _numbers(time) for (time,) in rows]
    return [
        {m: _numbers(t) for m, t in zip(stage.machines, row, strict=True) if not math.isnan(t[0])}
        or None
        for row in rows
    ]


def _numbers(time: list[float]) -> list[float]:
    return [plain(value) for value in time]
