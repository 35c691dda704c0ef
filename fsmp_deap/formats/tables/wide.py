"""Wide tables: a row per job, and a column (or a few) per stage or machine."""

import re
from collections.abc import Sequence

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.draft import Draft
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.entries import Cells, Entry
from fsmp_deap.formats.tables.evidence import (
    SUMMED,
    Candidate,
    are_alike,
    choose_names,
    choose_stages,
)
from fsmp_deap.formats.tables.extras import check_units, put_job_data, put_machine_data
from fsmp_deap.formats.tables.fields import Columns, Field, data_fields, find_fields
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.grid import Grid, Name
from fsmp_deap.formats.tables.lexicon import is_other_data, mentions_total
from fsmp_deap.formats.tables.rows import is_blank, looks_like_time
from fsmp_deap.formats.tables.stages import Roster
from fsmp_deap.formats.tables.table import SAMPLE
from fsmp_deap.formats.tables.wide_stages import (
    WideStage,
    setup_fields,
    split_count,
    stage_key,
    wide_stages,
)
from fsmp_deap.formats.vocabulary import JOB_DATA, MACHINE_DATA, folded, key, role_named
from fsmp_deap.shop.limits import check_count

_TOLD = {"machines": "machine counts", "available": "machines' availability", "idle": "idle power"}


def wide_draft(grid: Grid, filling: Filling, roster: Roster, options: ReadOptions) -> Draft:
    roles = _row_roles(grid.names, options)
    jobs = [position for position in range(len(grid.names)) if position not in roles]
    least_jobs = sum(_is_surely_job(grid.names[position].text, options) for position in jobs)
    check_count("jobs", least_jobs)
    shown = sorted([*jobs[:SAMPLE], *roles])
    some = grid.some_cells(shown)
    sample = _part(some, [index for index, position in enumerate(shown) if position not in roles])
    counts = _part(
        some, [i for i, position in enumerate(shown) if roles.get(position) == "machines"]
    )
    fields = find_fields(grid.headings, filling.notes)
    data = _job_data(fields, sample, filling, options)
    fields = [field for field in fields if not any(field in each for each in data.values())]
    setups = setup_fields(fields, options)
    candidates = _candidates(fields, setups, sample, counts, roster, options)
    kept = choose_stages(list(candidates.values()), options, filling.notes)
    times = [field for field, is_stage in zip(candidates, kept, strict=True) if is_stage]
    counted = all(candidates[field].counted for field in times)
    stages = wide_stages(times, setups, counted, roster, options, filling)
    check_count("processing times", sum(len(s.times) for s in stages) * least_jobs)

    columns = grid.all_cells()
    jobs = _choose_jobs(grid, jobs, _part(columns, jobs), stages, options, filling)
    check_count("processing times", sum(len(stage.times) for stage in stages) * len(jobs))
    filling.draft.stages = [stage.draft for stage in stages]
    filling.draft.jobs = _job_places([grid.names[position] for position in jobs])
    for position, role in roles.items():
        _put_row(grid, position, role, _part(columns, [position]), stages, filling)
    _put_jobs(grid, jobs, _part(columns, jobs), stages, data, options, filling)
    return filling.finish()


def _job_places(names: list[Name]) -> dict[str, str]:
    places: dict[str, str] = {}
    for row, name in names:
        if not name:
            raise InputError(f"row {row}: the job has no name")
        if name in places:
            raise InputError(
                f"row {row}: job {name!r} is repeated from {places[name]}; keep one or, if each "
                "row is an operation, name the columns, as in --columns job=…,stage=…,time=…"
            )
        places[name] = f"row {row}"
    check_count("jobs", len(places))
    return places


def _is_surely_job(name: str, options: ReadOptions) -> bool:
    """As far as its name says, so that the limits are checked before the cells are read."""
    bare = re.sub(r"\d+", "1", name)
    is_aside = mentions_total(bare) or ("1" not in bare and is_other_data(bare))
    return bool(name) and not is_aside and options.keeps(name) is not False


def _part(columns: Columns, positions: Sequence[int]) -> Columns:
    if len(positions) == len(columns[0]):
        return columns
    return [[column[position] for position in positions] for column in columns]


def _row_roles(names: list[Name], options: ReadOptions) -> dict[int, str]:
    """The rows that are about machines, by position."""
    roles = {}
    for position, (_, name) in enumerate(names):
        if len(name) > 2 and not re.search(r"\d", name) and options.keeps(name) is None:
            role = "machines" if key(name) == "machine" else role_named(name)
            if role in ("machines", "unit", *MACHINE_DATA):
                roles[position] = role
    last = len(names) - 1
    if key(names[last].text) == "power" and last - 1 not in roles:
        roles.pop(last, None)  # Alone below the jobs, it is in doubt like any such name.
    # Between jobs, a name such as Power or Plant is that of a job too.
    jobs = [
        position
        for position, name in enumerate(names)
        if position not in roles and not (len(names) - position < 4 and is_other_data(name.text))
    ]
    return {
        position: role
        for position, role in roles.items()
        if role in ("machines", "available") or not (jobs and jobs[0] < position < jobs[-1])
    }


def _job_data(
    fields: list[Field], sample: Columns, filling: Filling, options: ReadOptions
) -> dict[str, list[Field]]:
    data = data_fields(fields, (*JOB_DATA, "available", "unit"), options, sample)
    if "available" in data:  # Of a job, that is its release.
        data["release"] = data.get("release", []) + data.pop("available")
    for role, (first, *others) in data.items():
        filling.notes.tell(
            f"took each job's {role.replace('due', 'due date')} from {first.title!r}"
        )
        if others:
            filling.notes.warn(
                f"ignored {listing(other.title for other in others)} beside {first.title!r}; "
                f"--columns {role}=… names another"
            )
    return data


def _candidates(
    fields: list[Field],
    setups: list[Field],
    sample: Columns,
    counts: Columns,
    roster: Roster,
    options: ReadOptions,
) -> dict[Field, Candidate]:
    """The fields that may hold times, each with what the file shows about it."""
    listed = {folded(name) for stage, machines in roster.items() for name in (stage, *machines)}

    def has_count(field: Field) -> bool:
        in_row = any(not is_blank(cell) for index in field.columns for cell in counts[index])
        in_heading = any(split_count(name)[1] for name in field.names)
        return in_row or in_heading or not listed.isdisjoint(map(folded, field.names))

    counted = {stage_key(field.names[0]) for field in fields if has_count(field)}
    named = {folded(name) for name in options.stages or ()}
    own_names = {field: {folded(split_count(x)[0]) for x in field.names} for field in fields}
    names_all = bool(named) and named <= set().union(*own_names.values())
    candidates = {}
    for field in (field for field in fields if field not in setups):
        settled = options.keeps(*field.spellings)
        if (
            settled is None
            and names_all
            and (len(field.names) == 1 or not own_names[field] & named)
        ):
            settled = bool(own_names[field] & named)
        candidates[field] = Candidate(
            split_count(field.names[-1])[0],
            list(zip(*(sample[index] for index in field.columns), strict=True)),
            above=field.names[:-1],
            counted=stage_key(field.names[0]) in counted if counted else None,
            timed=field.is_timed,
            measured=field.is_measured,
            settled=settled,
        )
    return candidates


def _choose_jobs(
    grid: Grid,
    positions: list[int],
    columns: Columns,
    stages: list[WideStage],
    options: ReadOptions,
    filling: Filling,
) -> list[int]:
    names = [grid.names[position].text for position in positions]
    if are_alike(names) and not options.ignore:
        return positions
    fields = [field for stage in stages for field in stage.times.values()][:SUMMED]
    entries = [zip(*(columns[index] for index in field.columns), strict=True) for field in fields]
    candidates = [
        Candidate(name, cells, settled=options.keeps(name))
        for name, *cells in zip(names, *entries, strict=True)
    ]
    kept = choose_names(candidates, "job", filling.notes)
    return [position for position, is_job in zip(positions, kept, strict=True) if is_job]


def _put_jobs(
    grid: Grid,
    positions: list[int],
    columns: Columns,
    stages: list[WideStage],
    data: dict[str, list[Field]],
    options: ReadOptions,
    filling: Filling,
) -> None:
    def cells(field: Field) -> Cells:
        return field.cells(grid.row_numbers(field.columns[0], positions), columns)

    jobs = range(len(positions))
    for stage in stages:
        for machine, field in stage.times.items():
            times = stage.draft.times.setdefault(machine, {})
            filling.put_column([times] * len(jobs), jobs, cells(field))
        if stage.setups:
            filling.put_column([stage.draft.job_setups] * len(jobs), jobs, cells(stage.setups))
    for role, (field, *_) in data.items():
        if role == "unit":
            check_units(filling, list(cells(field).entries()))
        else:
            put_job_data(filling, role, cells(field).by_key(jobs), strict=role in options.columns)


def _put_row(
    grid: Grid,
    position: int,
    role: str,
    columns: Columns,
    stages: list[WideStage],
    filling: Filling,
) -> None:
    """A row of machine counts, availabilities, power, transport times, factories or units."""
    name, entries = grid.names[position].text, []
    for stage in stages:
        fields = [*stage.times.items(), *([(None, stage.setups)] if stage.setups else [])]
        for machine, field in fields:
            entry = field.cells(grid.row_numbers(field.columns[0], [position]), columns).entry(0)
            if not entry.blank:
                entries.append((stage.draft, machine, _given_once(entry, role)))
    if role in ("factory", "unit") and any(looks_like_time(x.texts[0]) for _, _, x in entries):
        raise InputError(f"{name!r} may be a job or not; say --keep {name!r} or --ignore {name!r}")
    note = f"took the {_TOLD.get(role, role)} from {name!r}"
    if role in ("machines", "available"):
        filling.notes.tell(note)
    else:
        filling.notes.warn(f"{note}; --keep {name!r} makes it a job")
    if role == "machines":
        for draft, machine, entry in entries:
            for text in entry.texts if machine is None else ():
                filling.set_count(draft, text, entry.row)
    elif role == "unit":
        check_units(filling, [entry for _, _, entry in entries])
    else:
        put_machine_data(filling, role, entries, strict=False)


def _given_once(entry: Entry, role: str) -> Entry:
    """A value may be given once for all the columns of a time, as in a merged cell."""
    given = [text for text in entry.texts if not is_blank(text)]
    if len(set(given)) == 1 and len(entry.texts) > 1:
        entry = entry._replace(texts=(given[0],), form=None)
    return entry if role in ("available", "transport") else entry._replace(unit=None)
