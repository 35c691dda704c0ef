"""Long tables: a row per operation, or per operation and machine."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from operator import itemgetter

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions, parse_shape
from fsmp_deap.formats.tables.entries import Entry
from fsmp_deap.formats.tables.evidence import SUMMED, Candidate, are_alike, choose_names
from fsmp_deap.formats.tables.extras import check_units, put_job_data, put_machine_data
from fsmp_deap.formats.tables.fields import Field
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.long_columns import LongColumns, long_columns
from fsmp_deap.formats.tables.operations import (
    Operations,
    check_sizes,
    read_operations,
    stages_of_machines,
)
from fsmp_deap.formats.tables.rows import is_blank
from fsmp_deap.formats.tables.stages import Roster, by_number, by_prefix, stage_order
from fsmp_deap.formats.tables.table import SAMPLE, Table
from fsmp_deap.formats.vocabulary import JOB_DATA
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import machine_names

_BRACKETS = re.compile(r"[(\[](\w+)[)\]]$")
_WORDS = {"due": "due dates", "weight": "weights", "setup": "set-up times", "idle": "idle power"}


def long_draft(table: Table, filling: Filling, roster: Roster, options: ReadOptions) -> Draft:
    draft, notes = filling.draft, filling.notes
    columns = long_columns(table, options, notes)
    roles = columns.roles
    check_sizes(table, roles, roster, options)
    found = read_operations(table, columns, notes)
    if not found.rows:
        return draft
    found = _without_totals(found, columns, options, notes)
    order = None if "stage" in roles else _add_stages(found, roster, options, notes)
    stages = _stages(found, roles, filling)
    if order is None and options.stages is None:
        order = stage_order(list(stages), _routes(found, roles), "step" in roles, notes)
    draft.stages = [stages[name] for name in order or stages]
    _check_repeats(found)
    draft.jobs = {job: f"row {row}" for (job,), row in _first_rows(found, found.jobs).items()}
    _fill(filling, found, stages, columns, options)
    shapes = _first_rows(found, found.column(roles["shape"])) if "shape" in roles else {}
    for (cell,), number in shapes.items():
        with at(f"row {number}"):
            shape = parse_shape(cell) if cell else draft.shape
            if draft.shape not in (None, shape):
                raise InputError("the shape differs from that of other rows; a shop has one shape")
            draft.shape = shape
    return filling.finish()


def _first_rows(found: Operations, *columns: Sequence[str]) -> dict[tuple[str, ...], int]:
    """Each different combination of cells, in order, with the first row that has it."""
    backwards = zip(*map(reversed, columns), strict=True)
    rows = dict(zip(backwards, reversed(found.rows), strict=True))
    return dict(sorted(rows.items(), key=itemgetter(1)))


def _without_totals(
    found: Operations, columns: LongColumns, options: ReadOptions, notes: Notes
) -> Operations:
    """A job or a stage may be a total, unless every row has its step and its machine count."""
    roles = columns.roles
    is_sure = all(all(found.column(roles.get(role))) for role in ("step", "machines"))
    if is_sure and not options.ignore:
        return found
    places = found.stages if "stage" in roles else found.machines
    jobs, stages = list(dict.fromkeys(found.jobs)), list(dict.fromkeys(places))

    def chosen(
        kind: str, names: list[str], own: Sequence[str], other: Sequence[str], sample: list[str]
    ) -> set[str]:
        """Weigh the names of one column by their times at a sample of the other's names."""

        def settled(name: str) -> bool | None:
            is_named = is_sure or (kind == "stage" and name in (options.stages or ()))
            return True if is_named and options.keeps(name) is None else options.keeps(name)

        if are_alike(names) and not options.ignore:
            return set(names)
        rows = zip(own, other, *found.cells(columns.times).texts, strict=True)
        times = {row[:2]: row[2:] for row in compress(rows, map(set(sample).__contains__, other))}
        candidates = [
            Candidate(name, [times.get((name, x), ("",)) for x in sample], settled=settled(name))
            for name in names
        ]
        return set(
            compress(names, choose_names(candidates, kind, notes, totals_only=kind == "job"))
        )

    kept_stages = chosen("stage", stages, places, found.jobs, jobs[:SAMPLE])
    summed = [stage for stage in stages if stage in kept_stages][:SUMMED]
    kept_jobs = chosen("job", jobs, found.jobs, places, summed)
    if len(kept_jobs) == len(jobs) and len(kept_stages) == len(stages):
        return found
    pairs = enumerate(zip(found.jobs, places, strict=True))
    return found.only([i for i, (job, s) in pairs if job in kept_jobs and s in kept_stages])


def _add_stages(
    found: Operations, roster: Roster, options: ReadOptions, notes: Notes
) -> list[str] | None:
    """Give each row the stage of its machine. Returns the stages' order, where that follows too."""
    machines = list(dict.fromkeys(found.machines))
    if "" in machines and len(machines) > 1:
        raise InputError(f"row {found.rows[found.machines.index('')]}: the machine has no name")
    stages = stages_of_machines(machines, roster, options, notes)
    if stages is None:
        found.stages, found.machines = found.machines, [""] * len(found.rows)
        return None
    owner = {machine: stage for stage, names in stages.items() for machine in names}
    found.stages = [owner[machine] for machine in found.machines]
    counted_off = set(options.machines or (1,)) != {1} and not (roster or by_prefix(machines))
    return list(stages) if counted_off and not options.stages else None


def _stages(found: Operations, roles: dict[str, int], filling: Filling) -> dict[str, StageDraft]:
    stages = {name: StageDraft(name) for name in dict.fromkeys(found.stages)}
    check_count("stages", len(stages))
    counts = found.column(roles.get("machines"))
    for (name, cell), row in _first_rows(found, found.stages, counts).items():
        filling.set_count(stages[name], cell, row)
    first_jobs = {name: dict[str, str]() for name in stages}
    rows = zip(found.jobs, found.stages, found.machines, strict=True)
    for job, name, machine in compress(rows, found.machines):
        first_jobs[name].setdefault(machine, job)
    for name, stage in stages.items():
        if not (named := list(first_jobs[name])):
            continue
        if len(set(first_jobs[name].values())) > 1:  # No one job shows their order.
            named = by_number(named) or named
        if stage.count and set(named) <= set(machine_names(name, stage.count)):
            continue
        if stage.count not in (None, len(named)):
            raise InputError(
                f"stage {name!r} has {stage.count} machines, but the rows name {listing(named)}"
            )
        stage.machines = named
    return stages


def _routes(found: Operations, roles: dict[str, int]) -> list[list[str]]:
    positions = found.rows
    if "step" in roles:
        cells, numbers = found.column(roles["step"]), {}
        for (cell,), row in _first_rows(found, cells).items():
            if not (match := re.fullmatch(r"\D{0,20}(\d{1,15})([.,]0+)?", cell)):
                raise InputError(f"row {row}: the step {cell!r:.40} is no whole number")
            numbers[cell] = int(match[1])
        positions = [numbers[cell] for cell in cells]
    steps = defaultdict[str, dict[str, int]](dict)
    for job, stage, position in zip(found.jobs, found.stages, positions, strict=True):
        steps[job].setdefault(stage, position)
    routes = (tuple(sorted(route, key=route.__getitem__)) for route in steps.values())
    return list(map(list, dict.fromkeys(routes)))


def _check_repeats(found: Operations) -> None:
    if len(set(map(hash, zip(found.jobs, found.stages, strict=True)))) == len(found.rows):
        return
    seen = defaultdict[tuple[str, str], dict[str, int]](dict)
    for row, job, stage, machine in zip(
        found.rows, found.jobs, found.stages, found.machines, strict=True
    ):
        rows = seen[job, stage]
        if rows and (not machine or machine in rows or "" in rows):
            where = f" on {machine!r}" if machine else ""
            raise InputError(
                f"row {row}: the operation of job {job!r} at stage {stage!r}{where} is repeated "
                f"from row {rows.get(machine, min(rows.values()))}; keep one, or tell the rows "
                "apart by a machine column"
            )
        rows[machine] = row


def _fill(
    filling: Filling,
    found: Operations,
    stages: dict[str, StageDraft],
    columns: LongColumns,
    options: ReadOptions,
) -> None:
    indices = {job: index for index, job in enumerate(filling.draft.jobs)}
    jobs = list(map(indices.__getitem__, found.jobs))
    times = {
        (s, m): stages[s].times.setdefault(m or None, {}) for s, m in dict.fromkeys(found.places())
    }
    filling.put_column(
        list(map(times.__getitem__, found.places())), jobs, found.cells(columns.times)
    )
    if "step" not in columns.roles:
        named = _first_rows(found, found.stages).items()
        units = [(row, match[1]) for (name,), row in named if (match := _BRACKETS.search(name))]
        check_units(filling, [Entry(row, "the stage", (unit,)) for row, unit in units])
    for role, field in columns.data.items():
        cells, strict = found.cells(field), role in options.columns
        if not (strict or _can_hold(role, field, found, filling.notes)):
            continue
        if role in JOB_DATA:
            put_job_data(filling, role, cells.by_key(jobs), strict=strict)
        elif role == "unit":
            check_units(filling, [entry for _, entry in cells.by_key(found.stages)])
        elif role == "setup":
            filling.put_column([stages[name].job_setups for name in found.stages], jobs, cells)
        else:
            entries = [
                (stages[s], m or None, entry)
                for (s, m), entry in cells.by_key(list(found.places()))
            ]
            put_machine_data(filling, role, entries, strict=strict)
        if role not in ("release", "available", "unit"):
            filling.notes.tell(f"took the {_WORDS.get(role, role)} from {field.title!r}")


def _can_hold(role: str, field: Field, found: Operations, notes: Notes) -> bool:
    """Whether a column of that name is what a shop has, such as one transport time per stage."""
    keys: dict[str, tuple[str, tuple[Sequence[str], ...]]] = {
        "setup": ("job and stage", (found.jobs, found.stages)),
        "family": ("job", (found.jobs,)),
        "transport": ("stage", (found.stages,)),
        "factory": ("machine", (found.stages, found.machines)),
    }
    if role not in keys:
        return True
    (per, names), texts = keys[role], found.cells(field).texts
    given = {row for row in zip(*names, *texts, strict=True) if not is_blank(row[len(names)])}
    is_one_each = len({row[: len(names)] for row in given}) == len(given)
    if is_one_each and (role != "factory" or (all(found.machines) and all(texts[0]))):
        return True
    notes.warn(f"ignored the column {field.title!r}, which must have one value per {per}")
    return False
