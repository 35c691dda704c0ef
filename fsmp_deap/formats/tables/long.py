"""Long tables: a row per operation, or per operation and machine."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions, parse_shape
from fsmp_deap.formats.tables.cells import Entry
from fsmp_deap.formats.tables.filling import Filling, set_count
from fsmp_deap.formats.tables.header import Table
from fsmp_deap.formats.tables.long_columns import LongColumns, listed_machines, long_columns
from fsmp_deap.formats.tables.long_sizes import check_sizes
from fsmp_deap.formats.tables.rows import Row, is_blank
from fsmp_deap.formats.tables.scan import Scan
from fsmp_deap.formats.tables.stages import by_counts, by_number, by_prefix, stage_order
from fsmp_deap.formats.vocabulary import folded
from fsmp_deap.shop.limits import LIMITS, check_count
from fsmp_deap.shop.stage import machine_names


@dataclass(slots=True)
class _Record:
    """A row with its names. An empty machine is any machine of the stage."""

    row: Row
    job: str
    stage: str
    machine: str


def long_draft(
    table: Table, filling: Filling, options: ReadOptions, notes: Notes, scan: Scan | None
) -> Draft:
    columns = long_columns(table, options, notes)
    roles, header = columns.roles, table.header or []
    if scan:
        check_sizes(table, roles, scan)
    records = _records(table, columns)
    if not records:
        return filling.draft
    _fill_merged(records, "job", notes)
    if "stage" in roles:
        _fill_merged(records, "stage", notes)
    # Steps number the stages, so with them one job may pass both `a` and `A`.
    _unify_case(records, "stage", ("job",) if "step" in roles else ("job", "machine"), notes)
    _unify_case(records, "job", ("stage", "machine"), notes)
    for _, alike in groupby(sorted(records, key=attrgetter("stage")), attrgetter("stage")):
        _unify_case(list(alike), "machine", ("job",), notes)
    order = None if "stage" in roles else _stages_from_machines(records, options, notes)
    stages = _stages(records, roles)
    if order is None and options.stages is None:
        order = stage_order(list(stages), _routes(records, roles), "step" in roles, notes)
    filling.draft.stages = [stages[name] for name in order or stages]
    _fill(filling, records, stages, columns, header)
    for cell, number in {r.row.cell(roles.get("shape")): r.row.number for r in records}.items():
        with at(f"row {number}"):
            shape = parse_shape(cell) if cell else filling.draft.shape
            if filling.draft.shape not in (None, shape):
                raise InputError("the shape differs from that of other rows; a shop has one shape")
            filling.draft.shape = shape
    return filling.finish()


def _records(table: Table, columns: LongColumns) -> list[_Record]:
    roles = columns.roles
    records, jobs, machines = [], set(), defaultdict[str, set[str]](set)
    job_column, stage_column = roles["job"], roles.get("stage")
    for row in table.rows:
        job, stage = row.cell(job_column), row.cell(stage_column)
        if not job and not any(map(row.cell, (*roles.values(), *columns.times))):
            continue  # A remark beside the table.
        listed = listed_machines(row.cell(roles.get("eligible")))
        for machine in listed if "eligible" in roles else [row.cell(roles.get("machine"))]:
            records.append(_Record(row, job, stage, machine))
            machines[stage].add(machine)
        jobs.add(job)
        if len(jobs) > LIMITS["jobs"] or len(records) % 1000 == 0:
            with at(f"row {row.number}"):
                check_count("jobs", len(jobs - {""}))
                check_count("stages", len(machines.keys() - {""}))
                check_count("machines in a stage", len(machines[stage]) - 1 if stage else 0)
                check_count("processing times", len(records))
    return records


def _fill_merged(records: list[_Record], name: str, notes: Notes) -> None:
    """Merged cells give a name once, over several rows. A lone gap is a mistake instead."""
    names = [getattr(record, name) for record in records]
    if all(names):
        return
    rows = dict(zip((record.row.number for record in records), names, strict=True))
    repeated = any(text and len(list(run)) > 1 for text, run in groupby(rows.values()))
    lone = name == "stage" and names.count("") == 1
    if repeated or lone or not names[0]:
        raise InputError(f"row {records[names.index('')].row.number}: the {name} has no name")
    for index, record in enumerate(records):
        setattr(record, name, names[index] or getattr(records[index - 1], name))
    notes.warn(f"an empty {name} cell repeats the one above, as merged cells do")


def _unify_case(records: list[_Record], name: str, others: tuple[str, ...], notes: Notes) -> None:
    """`weld` is `Weld`, unless that would repeat an operation."""
    spellings = defaultdict(list)
    for text in dict.fromkeys(getattr(record, name) for record in records):
        spellings[folded(text)].append(text)
    first = {text: texts[0] for texts in spellings.values() if len(texts) > 1 for text in texts}
    affected = [record for record in records if getattr(record, name) in first]
    uses = {(getattr(record, name), attrgetter(*others)(record)) for record in affected}
    if not first or len({(first[text], beside) for text, beside in uses}) < len(uses):
        return
    for record in affected:
        setattr(record, name, first[getattr(record, name)])
    notes.warn(f"took {name} names that differ only in case or spacing as one: {listing(first)}")


def _stages_from_machines(
    records: list[_Record], options: ReadOptions, notes: Notes
) -> list[str] | None:
    """Give each record a stage. Returns the stages' order, where that follows too."""
    machines, order = list(dict.fromkeys(record.machine for record in records)), None
    if machines == [""]:
        stages = {"S1": machines}
    elif "" in machines:
        number = next(record.row.number for record in records if not record.machine)
        raise InputError(f"row {number}: the machine has no name")
    elif found := by_prefix(machines):
        stages = found
        notes.warn(f"took the stages {listing(stages)} from the start of the machines' names")
    elif len(options.machines or ()) == len(machines) and set(options.machines or ()) != {1}:
        notes.warn("took the machine column as the stages, since --machines has a count for each")
        for record in records:
            record.stage, record.machine = record.machine, ""
        return None
    elif set(options.machines or ()) == {1} or options.stages:
        stages = {machine: [machine] for machine in machines}
    elif options.machines:
        stages = by_counts(by_number(machines) or machines, options.machines, notes)
        order = list(stages)
    else:
        raise InputError(
            f"no column says which stage the machines {listing(machines)} belong to; name one with "
            "--columns stage=…, or count them off with --machines (1 makes each a stage)"
        )
    owner = {machine: stage for stage, names in stages.items() for machine in names}
    for record in records:
        record.stage = owner[record.machine]
    return order


def _stages(records: list[_Record], roles: dict[str, int]) -> dict[str, StageDraft]:
    stages = {name: StageDraft(name) for name in dict.fromkeys(r.stage for r in records)}
    check_count("stages", len(stages))
    users = {name: defaultdict[str, list[str]](list) for name in stages}
    for record in records:
        set_count(stages[record.stage], record.row.cell(roles.get("machines")), record.row.number)
        if record.machine:
            users[record.stage][record.machine].append(record.job)
    for name, stage in stages.items():
        if not (named := list(users[name])):
            continue
        if len({jobs[0] for jobs in users[name].values()}) > 1:  # No one job shows their order.
            named = by_number(named) or named
        if stage.count and set(named) <= set(machine_names(name, stage.count)):
            continue
        if stage.count not in (None, len(named)):
            raise InputError(
                f"stage {name!r} has {stage.count} machines, but the rows name {listing(named)}"
            )
        stage.machines = named
    return stages


def _routes(records: list[_Record], roles: dict[str, int]) -> list[list[str]]:
    steps = defaultdict[str, dict[str, float]](dict)
    for record in records:
        cell = record.row.cell(roles["step"]) if "step" in roles else str(record.row.number)
        if not (match := re.fullmatch(r"\D{0,20}(\d{1,15})([.,]0+)?", cell)):
            raise InputError(f"row {record.row.number}: the step {cell!r:.40} is no whole number")
        steps[record.job].setdefault(record.stage, int(match[1]))
    return [sorted(route, key=route.__getitem__) for route in steps.values()]


def _fill(
    filling: Filling,
    records: list[_Record],
    stages: dict[str, StageDraft],
    columns: LongColumns,
    header: list[str],
) -> None:
    draft, indices = filling.draft, dict[str, int]()
    seen = defaultdict[tuple[str, str], dict[str, int]](dict)
    labels = {role: f"column {header[index]!r}" for role, index in columns.roles.items()}
    label = f"column{'s' * (len(columns.times) > 1)} {listing(header[i] for i in columns.times)}"
    for record in records:
        row, stage, machine = record.row, stages[record.stage], record.machine or None
        if record.job not in indices:
            indices[record.job], draft.jobs[record.job] = len(indices), f"row {row.number}"
        rows = seen[record.job, record.stage]
        if rows and (not machine or machine in rows or "" in rows):
            where = f" on {machine!r}" if machine else ""
            raise InputError(
                f"row {row.number}: the operation of job {record.job!r} at stage {stage.name!r}"
                f"{where} is repeated from row {rows.get(record.machine, min(rows.values()))}; "
                "keep one, or tell the rows apart by a machine column"
            )
        rows[record.machine], job = row.number, indices[record.job]
        entry = Entry(row.number, label, tuple(map(row.cell, columns.times)), columns.form)
        filling.put(stage.times.setdefault(machine, {}), job, entry)
        for role, slots, slot in (
            ("release", draft.releases, job),
            ("available", stage.available, machine),
        ):
            if role in labels and not is_blank(cell := row.cell(columns.roles[role])):
                filling.put(slots, slot, Entry(row.number, labels[role], (cell,)))
