"""The instance format, as JSON, TOML and plain dicts share it."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import Any, Literal, TypeVar

import msgspec
import numpy as np

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.formats.documents import converted
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions, parse_machines, parse_switch
from fsmp_deap.formats.tables.rows import is_date
from fsmp_deap.formats.times import Time, plain, to_due, to_power, to_time, to_times, to_weight
from fsmp_deap.migrations import INSTANCE_FORMAT, check_format, later_instance_keys
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import BUSY, IDLE, Setups, Stage, machine_names

_LATER_KEYS = later_instance_keys(1)
_ABSENT = (None, "-")  # TOML has no null.

_Name = str | int | float
_Value = TypeVar("_Value")
_Entry = TypeVar("_Entry", bound=msgspec.Struct)


# The document's objects. An `object` is read later, where more of its place is known.
class _Shop(msgspec.Struct):
    """A whole document. Its bounds are what `show --json` adds."""

    stages: list[object]
    jobs: list[object]
    name: _Name = ""
    recipe: dict[str, object] = {}
    unusable: dict[Literal["due", "weights", "power"], str] = {}
    format: object = None
    notation: object = None
    shape: object = None
    blocking: object = None
    unit: object = None
    plan_start: object = None
    working_hours: object = None
    lower_bound: object = None
    bounds: object = None


class _Stage(msgspec.Struct):
    """An entry of "stages"."""

    name: _Name | None = None
    machines: _Name | list[_Name] | None = None
    factory: _Name | list[_Name | None] | dict[str, _Name | None] | None = None
    available: object = None
    power: object = None
    transport: object = None
    setups: object = None


class _Power(msgspec.Struct):
    """A stage's "power"."""

    busy: object
    idle: object = None


class _Setups(msgspec.Struct):
    """A stage's "setups"."""

    families: list[_Name] | None = None
    times: list[list[object]] | None = None
    first: object = None
    by_job: object = None
    anticipatory: object = True


class _Job(msgspec.Struct):
    """An entry of "jobs"."""

    times: list[object] | dict[str, object]
    name: _Name | None = None
    family: _Name = ""
    release: object = None
    due: object = None
    weight: object = None


def instance_to_dict(shop: Instance) -> dict[str, Any]:
    """The content of an instance file, with times as (a₁, a₂, β₁, β₂)."""
    times = zip(*map(_stage_times, shop.stages), strict=True)
    optional = {
        "recipe": dict(shop.recipe),
        "unit": shop.unit,
        "plan_start": shop.plan_start and shop.plan_start.isoformat(" "),
        "working_hours": shop.working_hours,
        "blocking": shop.blocking,
        "unusable": dict(shop.unusable),
    }
    return {
        "format": INSTANCE_FORMAT,
        "name": shop.name,
        "notation": "lr",
        "shape": {"left": shop.shape.left.to_json(), "right": shop.shape.right.to_json()},
        **{key: value for key, value in optional.items() if value},
        "stages": list(map(_stage_to_dict, shop.stages)),
        "jobs": [_job_to_dict(shop, job) | {"times": list(row)} for job, row in enumerate(times)],
    }


def _job_to_dict(shop: Instance, job: int) -> dict[str, object]:
    entry: dict[str, object] = {"name": shop.jobs[job]}
    if shop.job_families[job] != shop.jobs[job]:
        entry["family"] = shop.job_families[job]
    if shop.releases[job].any():
        entry["release"] = plain(shop.releases[job])
    if shop.due is not None and not np.isnan(shop.due[job, 0]):
        low, mode, high = plain(shop.due[job])
        entry["due"] = low if low == high else [low, high] if low == mode else [low, mode, high]
    if shop.weights is not None:
        entry["weight"] = plain(shop.weights[job])
    return entry


def _stage_times(stage: Stage) -> Iterator[object]:
    """Each job's time, or its times by machine."""
    for row in plain(stage.times):
        given = zip(stage.machines, row, strict=not stage.same_times)
        times = {machine: time for machine, time in given if not math.isnan(time[0])}
        yield (row[0] if stage.same_times else times) if times else None


def _stage_to_dict(stage: Stage) -> dict[str, object]:
    count, power, setups = len(stage.machines), stage.power, stage.setups
    is_counted = stage.machines == machine_names(stage.name, count)
    machines = count if is_counted else list(stage.machines)
    entry: dict[str, object] = {"name": stage.name, "machines": machines}
    if stage.available.any():
        entry["available"] = plain(stage.available)
    if stage.factories is not None:
        entry["factory"] = list(stage.factories)
    if power is not None:
        entry["power"] = {"busy": plain(power[:, BUSY]), "idle": plain(power[:, IDLE])}
    if stage.transport is not None:
        entry["transport"] = plain(stage.transport)
    if setups is not None:
        table = {"by_job": _compact(setups.first)}
        if setups.families is not None:
            table = {"families": list(setups.families), "times": _compact(setups.times)}
            table |= {"first": _compact(setups.first)} if setups.first.any() else {}
        entry["setups"] = table | {"anticipatory": setups.anticipatory}
    return entry


def _compact(times: np.ndarray) -> object:
    """Set-up tables are large, so a crisp one has a number per time."""
    is_crisp = np.array_equal(times[..., 0], times[..., 1]) and not times[..., 2:].any()
    return plain(times[..., 0] if is_crisp else times)


def instance_from_dict(document: Mapping[str, object]) -> Instance:
    """The shop of an instance file's content, in any format so far."""
    fill_document(document, draft := Draft("shop", ReadOptions(), Notes()))
    return draft.build()


def fill_document(document: object, draft: Draft) -> None:
    """Put an instance file's content into an empty draft."""
    _Reader(draft).read(document)


class _Reader:
    """Reads one document."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.notes = draft, draft.notes
        self.has_format = False
        self.remarks: set[str] = set()  # The keys that the document's format did not have yet.
        self.notation = draft.options.notation or "points"
        self.setups: dict[StageDraft, _Setups] = {}  # They wait for the jobs' names.
        self.columns: dict[StageDraft, int] = {}  # How many times a job has at each stage.

    def read(self, document: object) -> None:
        if isinstance(document, Mapping):
            if "sequences" in document or "solutions" in document:
                raise InputError("this is a schedule or a result, where an instance is expected")
            self.has_format = "format" in document
            self.remarks = later_instance_keys(check_format(document, INSTANCE_FORMAT))
        shop = self._entry(document, _Shop)
        self._read_top(shop)
        check_count("stages", len(shop.stages))
        check_count("jobs", jobs := len(shop.jobs))
        for number, value in enumerate(shop.stages, 1):
            self._read_stage(value, number)
        tables = self.setups.values()
        sizes = (len(each.families or shop.jobs) ** 2 if each.times else jobs for each in tables)
        check_count("set-up times", sum(sizes))
        for number, value in enumerate(shop.jobs, 1):
            self._read_job(value, number, jobs)
        for stage, entry in self.setups.items():
            with at(f"set-ups of stage {stage.name!r}"):
                stage.setups = self._setups(entry, tuple(self.draft.jobs))

    def _entry(self, value: object, kind: type[_Entry]) -> _Entry:
        """A near miss of a key is an error; any other key is the user's remark."""
        if not isinstance(value, Mapping):
            return converted(value, kind)
        keys, known = kind.__struct_fields__, {}
        for given, content in value.items():
            if (key := given.strip().lower()) in known:
                raise InputError(f"the key {key!r} is given twice; keep one")
            if key not in keys:
                near = get_close_matches(key, keys, cutoff=0.7)
                if set(near) - self.remarks:
                    raise InputError(unknown("key", given, keys))
                near += [each for each in keys if each in key and each in _LATER_KEYS]
                hint = f"; did you mean {near[0]!r}?" if near else ""
                self.notes.warn(f"ignored the key {given!r}{hint}")
            elif key in ("transport", "setups") and key in self.remarks and _is_words(content):
                self.notes.warn(f"ignored the key {key!r}, which holds the text {content!r:.40}")
            elif content is not None:
                known[key] = content
        return converted(known, kind)

    def _read_top(self, shop: _Shop) -> None:
        draft = self.draft

        def options(*keys: str) -> ReadOptions:
            return ReadOptions.from_options({key: getattr(shop, key) for key in keys})

        stated, calendar = options("notation", "shape", "blocking"), ReadOptions()
        if stated.notation and draft.options.notation not in (None, stated.notation):
            raise InputError(f"the file says notation {stated.notation!r}; leave --notation out")
        self.notation = stated.notation or self.notation
        draft.name, draft.shape = _name(shop.name or draft.name), stated.shape
        draft.blocking = stated.blocking
        draft.unusable = {data: _name(reason) for data, reason in shop.unusable.items()}
        try:
            draft.recipe = json.loads(json.dumps(shop.recipe, allow_nan=False))
        except (ValueError, RecursionError):
            raise InputError('"recipe" must be an object of plain values') from None
        try:
            calendar = options("unit", "plan_start", "working_hours")
        except InputError as error:
            if "unit" not in self.remarks:
                raise
            self.notes.warn(f"ignored the unit and the calendar: {error}")
        draft.clock.take(calendar)
        draft.clock.meet({calendar.unit: "the instance file"}, durations=True)

    def _read_stage(self, value: object, number: int) -> None:
        with at(f"stage {number}"):
            entry = self._entry(value, _Stage)
            stage = StageDraft(f"S{number}" if entry.name is None else _name(entry.name))
            data, self.columns[stage] = stage.machine_data, 1
            if isinstance(entry.machines, list) and entry.machines:
                check_count("machines in a stage", len(entry.machines))
                stage.machines = list(map(_name, entry.machines))
            elif entry.machines is not None:
                stage.machines = parse_machines([entry.machines])[0]
            data["available"] = _by_machine("available", entry.available, stage, self._start)
            data["factory"] = _by_machine("factory", entry.factory, stage, _name)
            if entry.transport not in _ABSENT:
                with at("transport"):
                    data["transport"] = {None: self._time(entry.transport)}
        self.draft.stages.append(stage)
        if number == 1 and any(data["transport"].get(None, ())):
            self.notes.warn(
                f"no job comes to {stage.name!r} from another stage, so its transport has no "
                "effect; a transport belongs to the stage that it leads to"
            )
        if entry.power not in _ABSENT:
            with self._objective_data("power", f"power of stage {stage.name!r}", entry.power):
                power = self._entry(entry.power, _Power)
                data["power"] = _by_machine("busy", power.busy, stage, _power)
                data["idle"] = _by_machine("idle", power.idle, stage, _power)
        if entry.setups not in _ABSENT:
            with at(f"set-ups of stage {stage.name!r}"):
                self.setups[stage] = self._entry(entry.setups, _Setups)

    def _read_job(self, value: object, number: int, count: int) -> None:
        draft, data, job = self.draft, self.draft.job_data, number - 1
        with at(f"job {number}"):
            entry = self._entry(value, _Job)
            if (name := _name(number if entry.name is None else entry.name)) in draft.jobs:
                raise InputError(f"the name {name!r} is repeated from {draft.jobs[name]}")
        draft.jobs[name], place = f"job {number}", f"job {name!r}"
        data["family"][job] = _name(entry.family) or name
        with at(place):
            times = _each(entry.times, [stage.name for stage in draft.stages], "stage")
        for stage, given in zip(draft.stages, times, strict=True):
            if isinstance(given, dict) and any(time is not None for time in given.values()):
                self.columns[stage] = stage.count or 1
        check_count("processing times", sum(self.columns.values()) * count)
        if entry.release is not None:
            with at(f"{place}: release"):
                data["release"][job] = self._start(entry.release)
        if entry.due not in _ABSENT:
            with self._objective_data("due", f"{place}, due", entry.due):
                data["due"][job] = to_due(_numbers(self._dated(entry.due, due=True)))
        if entry.weight not in _ABSENT:
            with self._objective_data("weights", f"{place}, weight", entry.weight):
                data["weight"][job] = to_weight([_number(entry.weight)])
        for stage, given in zip(draft.stages, times, strict=True):
            try:
                for machine, time in _machine_values(given, stage, isinstance(given, dict)).items():
                    stage.times.setdefault(machine, {})[job] = self._time(time)
            except InputError as error:  # Not by `at`, which is slow for millions of times.
                raise InputError(f"{place}, stage {stage.name!r}: {error}") from None

    @contextmanager
    def _objective_data(self, kind: str, place: str, value: object) -> Iterator[None]:
        """Format 1 ignored these keys, so a fault there only bars the objectives that need them."""
        try:
            with at(place):
                yield
        except InputError as error:
            is_remark = "due" in self.remarks and (self.has_format or _is_words(value))
            if not (is_remark or (self.draft.clock.plan_start is None and is_date(str(value)))):
                raise
            self.draft.give_up(kind, str(error))

    def _setups(self, entry: _Setups, jobs: tuple[str, ...]) -> Setups:
        anticipatory = parse_switch('"anticipatory"', entry.anticipatory)
        if (entry.times is None) == (entry.by_job is None):
            raise InputError('give either "times", between families, or "by_job", a time per job')
        if entry.times is None:
            if entry.families is not None or entry.first is not None:
                raise InputError('"by_job" holds before every job; drop "families" and "first"')
            return Setups.by_job(self._before_each("by_job", entry.by_job, jobs), anticipatory)
        families = jobs if entry.families is None else tuple(map(_name, entry.families))
        shape = f"the table must be square, with a row and a column for each of {len(families)} "
        shape += 'jobs, since there is no "families"' if entry.families is None else "families"
        if len(entry.times) != len(families) or not families:
            raise InputError(f'"times" has {len(entry.times)} rows; {shape}')
        times = np.empty((len(families), len(families), 4))
        for index, (earlier, cells) in enumerate(zip(families, entry.times, strict=True)):
            if len(cells) != len(families):
                raise InputError(f"the row of {earlier!r} has {len(cells)} times; {shape}")
            if cells[index] in _ABSENT:
                cells[index] = 0
            times[index] = self._row(cells, families, f"{earlier!r} to")
        first = self._before_each("first", entry.first, families)
        return Setups(families, times, first, anticipatory)

    def _before_each(self, key: str, value: object, names: Sequence[str]) -> np.ndarray:
        with at(f'"{key}"'):
            cells = _each(value, names, "name")
        return self._row([0 if cell in _ABSENT else cell for cell in cells], names, "before")

    def _row(self, cells: list[object], names: Sequence[str], place: str) -> np.ndarray:
        """Rows as we write them are converted at once; the Instance then checks their values."""
        with suppress(msgspec.ValidationError):
            crisp = np.array(msgspec.convert(cells, list[float]))
            return np.column_stack([crisp, crisp, np.zeros((len(crisp), 2))])
        with suppress(msgspec.ValidationError):
            if self.notation == "lr":
                return np.array(msgspec.convert(cells, list[Time]))
        times = []
        for name, cell in zip(names, cells, strict=True):
            try:
                times.append(self._time(cell))
            except InputError as error:
                raise InputError(f"{place} {name!r}: {error}") from None
        return np.array(times)

    def _time(self, value: object) -> Time:
        """A number, or a list of them in the document's notation."""
        values = _numbers(value)
        if self.notation == "lr" and len(values) != 4 and isinstance(value, list | tuple):
            raise InputError(
                f'in "lr" notation a list is (a1, a2, β1, β2), not {len(values)} numbers'
            )
        try:
            return to_time(values, self.notation)
        except InputError as error:
            if len(values) == 4 and not np.isnan(to_times(np.array([values]), True)).any():
                raise InputError(f'{error}, or say "notation": "lr" for (a1, a2, β1, β2)') from None
            raise

    def _start(self, value: object) -> Time:
        """A release, or when a machine is available."""
        return self._time(self._dated(value, due=False))

    def _dated(self, value: object, due: bool) -> object:
        """The value, or its time if it is a date."""
        if _is_words(value) and is_date(text := str(value)):
            return self.draft.clock.times({text: "the date"}, due=due, is_column=False)[text]
        return value


def _each(value: object, names: Sequence[str], kind: str) -> Sequence[object]:
    """A value for each name, from a list, from an object by name, or from one for all."""
    if isinstance(value, dict):
        for name in value.keys() - names:
            raise InputError(unknown(kind, name, names))
        return [value.get(name) for name in names]
    if not isinstance(value, list | tuple):
        return [value] * len(names)
    if len(value) != len(names):
        raise InputError(
            f"{len(value)} values for {len(names)} {kind}s; give one for each, with null for none"
        )
    return value


def _machine_values(value: object, stage: StageDraft, is_each: bool) -> dict[str | None, object]:
    """Values by machine name if `is_each`, or else one for the whole stage, under None."""
    if not is_each:
        return {} if value in _ABSENT else {None: value}
    if stage.machines is None:
        raise InputError('values per machine need the stage\'s "machines"')
    names = stage.names
    values = zip(names, _each(value, names, "machine"), strict=True)
    return {name: each for name, each in values if each is not None}


def _by_machine(
    key: str, value: object, stage: StageDraft, convert: Callable[[object], _Value]
) -> dict[str | None, _Value]:
    with at(key):
        values = _machine_values(value, stage, isinstance(value, list | tuple | dict))
        return {machine: convert(each) for machine, each in values.items()}


def _name(value: object) -> str:
    """As text that can be written again: JSON may hold half of a surrogate pair."""
    return str(value).encode(errors="replace").decode()


def _number(value: object) -> float:
    """A number, which may be written as text."""
    try:
        return value if isinstance(value, float) else float(str(value))
    except ValueError:
        raise InputError(f"{value!r:.40} is not a number") from None


def _numbers(value: object) -> list[float]:
    return list(map(_number, value if isinstance(value, list | tuple) else [value]))


def _power(value: object) -> float:
    return to_power([_number(value)])


def _is_words(value: object) -> bool:
    with suppress(InputError):
        _number(value)
        return False
    return isinstance(value, str) and value not in _ABSENT
