"""Wide tables: a row per job and a column (or a few) per stage or machine, or the other way."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables import evidence, stages
from fsmp_deap.formats.tables.fields import Field, data_fields, find_fields
from fsmp_deap.formats.tables.filling import TOLD, Filling, Place
from fsmp_deap.formats.tables.header import Heading
from fsmp_deap.formats.tables.rows import (
    Grid,
    Row,
    counts_up,
    holds_times,
    is_blank,
    looks_like_time,
)
from fsmp_deap.formats.tables.stages import by_number, split_count, stage_key
from fsmp_deap.formats.tables.table import SAMPLE, Table
from fsmp_deap.formats.vocabulary import JOB_DATA, MACHINE_DATA, folded, is_index, key, role_named
from fsmp_deap.shop.limits import check_count

_TIME_START = re.compile(r"(?i)(tr?fn)?\W*(\d|nan$|inf$)|=")
_NO_JOBS = 20  # So many rows may be of machine counts, totals and the like.
_CELLS_PER_TIME = 5  # Four numbers, and a set-up time.
_ASK = "say --layout job-rows or --layout stage-rows"


def fill_wide(table: Table, filling: Filling) -> None:
    """Put a wide table's jobs, stages and all that it says about them."""
    draft, options, (grid, headings) = filling.draft, table.options, _jobs_down(table)
    roles = _row_roles(grid["job"], options)
    for position in (position for position, role in roles.items() if role == "unit"):
        headings = {i: x._replace(unit_cell=grid[i][position]) for i, x in headings.items()}
    jobs = grid.where(position not in roles for position in range(len(grid.rows)))
    counts = grid.only([position for position, role in roles.items() if role == "machines"])
    sample = jobs.only(range(min(SAMPLE, len(jobs.rows))))
    fields = find_fields(headings, table.notes)
    wanted = {*JOB_DATA, "available"} - (options.columns.keys() & roles.values())
    data = data_fields(fields, wanted, options, sample)
    fields = [field for field in fields if not any(field in each for each in data.values())]
    setups = stages.setup_fields(fields, options)
    times = _add_stages([x for x in fields if x not in setups], sample, counts, filling)
    setup_places = stages.setup_places(setups, filling)
    _leave_out_stages(filling)
    times = {field: place for field, place in times.items() if place[0] in draft.stages}
    first = (jobs.each(*field.columns) for field in list(times)[: evidence.SUMMED])
    jobs = jobs.where(evidence.choose_names(jobs["job"], zip(*first, strict=True), "job", table))
    draft.jobs, indices = _job_places(jobs), range(len(jobs.rows))
    check_count("processing times", len(times) * len(draft.jobs))
    for position, role in roles.items():
        _put_row(grid.only([position]), role, times, filling)
    for role, places in (("time", times), ("setup", setup_places)):
        for field, place in places.items():
            if place[0] in draft.stages:
                cells, units = field.cells(jobs), field.row_units(jobs)
                filling.put(role, cells, indices, [place] * len(indices), units=units)
    _put_job_data(jobs, data, filling)


def _jobs_down(table: Table) -> tuple[Grid, dict[int, Heading]]:
    """The table with a row per "job", among rows such as `machines`, and its other headings."""
    header = table.header or [""] * Counter(x.extent for x in table.head).most_common(1)[0][0]
    if not table.is_stacked:
        check_count("stages", sum(map(bool, map(vocabulary.STAGE_NAME.fullmatch, header))))
    rows = _checked_rows(table, Row(0, header).extent or len(header))
    label = _label_column(table, header)
    indices = [index for index in range(len(header)) if index != label]
    indices = _data_columns(table, indices) if table.header else indices
    if not indices:
        raise InputError(
            f"row {rows[0].number}: found no column of times; a table needs a header and a "
            "row per job or per operation, parted by commas, semicolons, tabs or spaces"
        )
    down = [str(n) if label is None else row.cell(label) for n, row in enumerate(rows, 1)]
    across = [header[index] for index in indices]
    corner = header[label] if label is not None else "job" * bool(table.header)
    grid = table.grid({}, rows)
    if table.is_stacked or not _rows_are_stages(corner, down, across, table):
        grid["job"], first = down, int(label is None)
        headings = table.headings or [Heading((f"S{first + i}",)) for i in range(len(header))]
        return grid, {index: headings[index] for index in indices if index != table.unit_column}
    grid = Grid([rows[0].number - 1] * len(across), {}, grid.unit, [row.number for row in rows])
    grid.columns = {position: [row.cell(i) for i in indices] for position, row in enumerate(rows)}
    grid["job"] = [name or str(n) for n, name in enumerate(across, 1)]
    return grid, {i: Heading(("S" * (label is None) + name,)) for i, name in enumerate(down)}


def _checked_rows(table: Table, width: int) -> list[Row]:
    def check_size(count: int) -> None:
        check_count("jobs", count - _NO_JOBS)
        check_count("processing times", (count - 3) * (width - 5) // _CELLS_PER_TIME)

    header, rows = table.header, table.rows(check_size)
    # Editors drop tabs at the end of a line, and sheets have no such cells at all.
    may_be_short = header and table.source.separator in ("\t", "")
    unheaded = [index for index, heading in enumerate(header) if index and not heading]
    for row in rows:
        if (len(row.cells) < width and not may_be_short) or (not header and row.extent > width):
            raise InputError(
                f"row {row.number}: {len(row.cells)} cells, where the table has {width}; "
                "write - for a skipped stage"
            )
        for index in (index for index in unheaded if looks_like_time(row.cell(index))):
            raise InputError(f"row {row.number}: column {index + 1} has numbers but no heading")
    return rows


def _label_column(table: Table, header: list[str]) -> int | None:
    """The column of names, if there is one."""
    options, notes, names = table.options, table.notes, table.sample[0]
    given, are_numbers = len(options.machines or ()), holds_times(names)
    are_counted = counts_up(names) and len(names) > 2
    if not table.header:
        if are_counted and given != len(header):
            notes.warn("took the first column, which counts up, as names")
        return 0 if not are_numbers or (are_counted and given != len(header)) else None
    first = int(len(header) > 2 and is_index(header[0]) and are_numbers)
    job = table.roles().get("job")
    if job is not None:
        is_said = "job" in options.columns or key(header[job]).startswith("job")
        if is_said or job <= first or not holds_times(table.sample[job]):
            return job
    if first and not holds_times(table.sample[1]) and any(table.sample[1]):
        return 1
    is_amount = vocabulary.mentions_amount(header[0])
    is_named = is_index(header[0]) or _corner_role(header[0]) in ("job", "stage", "machine")
    if not are_numbers or (is_named and not is_amount):
        return 0
    count = sum(
        not vocabulary.names_other_data(x) and role_named(x) not in JOB_DATA for x in header
    )
    are_times = is_amount or by_number(header[:2]) or not all(map(str.isdecimal, names))
    if are_times or given == count:
        notes.warn("there is no column of job names, so the jobs are numbered by row")
        return None
    if given == count - 1 or are_counted:
        notes.warn(f"took the column {header[0]!r} as the job names")
        return 0
    raise InputError(
        f"the column {header[0]!r} may hold job names or times; say --columns job={header[0]}, "
        "or give a count for every stage with --machines"
    )


def _data_columns(table: Table, indices: list[int]) -> list[int]:
    """Without the columns of words, and those that only number the rows."""
    kept, ignored, options = [], [], table.options
    named = {key(name) for name in (*(options.stages or ()), *options.columns.values())}
    for index in indices:
        heading = table.header[index]
        given = [cell for cell in table.sample[index] if not is_blank(cell)]
        has_times = any(map(_TIME_START.match, given))
        is_wordy = not has_times and (len(given) > 1 or vocabulary.names_other_data(heading))
        is_data = role_named(heading) in (*JOB_DATA, "factory", "unit")
        is_wanted = key(heading) in named or options.keeps(heading) or is_data
        if heading and (is_wanted or not (is_index(heading) or is_wordy)):
            kept.append(index)
        elif heading and given:
            ignored.append(heading)
    if ignored:
        table.notes.warn(f"ignored the column(s) {listing(ignored)}, which hold no times")
    return kept


def _rows_are_stages(corner: str, labels: list[str], headings: list[str], table: Table) -> bool:
    options, notes = table.options, table.notes
    if options.layout == "pairs":
        raise InputError("machine-time pairs need a first row with the numbers of jobs and stages")
    if options.layout:
        return options.layout == "stage-rows"
    says, down, across = _corner_role(corner), _plain_names(labels), _plain_names(headings)
    if _all(_is_numbered_stage, across) or _all(vocabulary.JOB_NAME.fullmatch, down):
        return False
    # Under `Job`, a job may be called S1, but hardly Stage 1.
    numbered = _all(_is_numbered_stage, down)
    spelled_out = all(re.match(r"\w\D\D|[^ -~]", name) for name in down)
    is_sure = says != "job" or spelled_out or all(map(str.isdecimal, across))
    counted = says != "job" and "machines" in map(role_named, headings)
    by_names = _all(vocabulary.JOB_NAME.fullmatch, across) or (numbered and is_sure)
    if by_names or counted or says in ("stage", "machine"):
        notes.tell("read as a row per stage and a column per job, as the names say")
        return True
    roles = {role_named(name) for name in labels[:100]} & {"machines", "available"}
    roles |= {role_named(name) for name in headings} & {*JOB_DATA}
    given = len(options.machines or ())
    fits_across = 1 < given == len(across) != len(down)
    fits_down = 1 < given == len(down) != len(across)
    is_settled = roles or fits_across or (fits_down and not says)
    if not is_settled and _may_be_turned(says, down, across):
        raise InputError(f"the rows {listing(down, 3)} may be stages or jobs; {_ASK}")
    if says == "job" or roles:
        return False
    bare = not any(headings) and given not in {len(down), len(across)} - {1}
    if (bare and len(down) * len(across) > 1) or (given and len(down) == len(across) > 1):
        raise InputError(
            f"a table of {len(down)} × {len(across)} times is ambiguous: nothing says whether its "
            f"rows are jobs or stages; {_ASK}, and give the machines per stage with --machines"
        )
    notes.warn(f"read as a row per {'stage' if fits_down else 'job'}; --layout says otherwise")
    return fits_down


def _may_be_turned(says: str | None, down: list[str], across: list[str]) -> bool:
    """Whether the rows are named as stages are, or the columns as jobs are."""
    if len(down) < 2 or not _all(bool, across) or any(map(vocabulary.names_operation, across)):
        return False
    is_series = len(across) > 1 and by_number(across)
    # Orders are numbered 4711, 4712, and work centres 100, 200.
    like_orders = is_series and any(re.search(r"[1-9]\d+[1-9]\b", name) for name in across)
    operations = sum(map(vocabulary.names_operation, down))
    if like_orders and len(down) <= len(across) and not by_number(down):
        return True
    if len(down) < min(len(across), 2 * operations):
        return True
    if _all(_is_numbered_stage, down) or operations == len(down):
        like_jobs = re.compile("[A-Za-z]" if says == "job" else r"\D+")
        return bool(is_series) or _all(like_jobs.fullmatch, across)
    # Textbooks put `job j, 1, 2, 3` over the rows a_j and b_j. Jobs tend to be more.
    are_symbols = _all(re.compile(r"[a-z][_ ]?[({]?[\d,]*[ij][,\d]*[)}]?").fullmatch, down)
    is_flat = len(down) < len(across) and not all(map(str.isdecimal, down))
    return bool(is_series) and (are_symbols or (is_flat and counts_up(across)))


def _corner_role(corner: str) -> str | None:
    """Of `Job\\Stage`, the first word is about the rows."""
    return role_named(re.split(r"[\\/]", corner)[0])


def _plain_names(names: list[str]) -> list[str]:
    """Those that may be of jobs or stages."""

    def is_data(name: str) -> bool:
        is_role = role_named(name) in ("machines", "unit", *vocabulary.DATA)
        return is_role or vocabulary.is_surely_other_data(name) or vocabulary.is_total(name)

    return [name for name in names if name[-1:].isdecimal() or not is_data(name)]


def _is_numbered_stage(name: str) -> bool:
    return bool(vocabulary.STAGE_NAME.fullmatch(name) or vocabulary.MACHINE_NAME.fullmatch(name))


def _all(test: Callable[[str], object], names: list[str]) -> bool:
    return bool(names) and all(map(test, names))


def _job_places(jobs: Grid) -> dict[str, str]:
    places: dict[str, str] = {}
    for row, name in zip(jobs.rows, jobs["job"], strict=True):
        if not name:
            raise InputError(f"row {row}: the job has no name")
        if name in places:
            raise InputError(
                f"row {row}: job {name!r} is repeated from {places[name]}; keep one or, if each "
                "row is an operation, name the columns, as in --columns job=…,stage=…,time=…"
            )
        places[str(name)] = f"row {row}"
    check_count("jobs", len(places))
    return places


def _row_roles(names: Sequence[str], options: ReadOptions) -> dict[int, str]:
    """The rows that are about machines, by position."""
    roles, named = {}, {key(x): role for role, x in options.columns.items() if role in MACHINE_DATA}
    for position, name in enumerate(names):
        if len(name) > 2 and not re.search(r"\d", name) and options.keeps(name) is None:
            role = "machines" if key(name) == "machine" else named.get(key(name), role_named(name))
            if role in ("machines", "unit", *MACHINE_DATA):
                roles[position] = role
    last = len(names) - 1
    if key(names[last]) == "power" and last - 1 not in roles and "power" not in named:
        roles.pop(last, None)  # Alone below the jobs, it is in doubt like any such name.
    # Between jobs, a name such as Power or Plant is that of a job too.
    totals = [i for i in range(len(names))[-3:] if vocabulary.is_other_data(names[i])]
    jobs = sorted(set(range(len(names))) - {*roles, *totals})
    between = range(jobs[0], jobs[-1]) if jobs else ()
    sure = {i for i, x in roles.items() if x in ("machines", "available")}
    sure -= {i for i in sure if key(names[i]) == "capacity"}
    return {i: role for i, role in roles.items() if i in sure or i not in between}


def _add_stages(
    fields: list[Field], sample: Grid, counts: Grid, filling: Filling
) -> dict[Field, Place]:
    """Weigh which fields hold times, and give the draft their stages. Returns the place of each."""
    options = filling.options
    listed = {folded(x) for stage, machines in filling.roster.items() for x in (stage, *machines)}

    counted = {
        stage_key(field.names[0])
        for field in fields
        if any(split_count(x)[1] or folded(x) in listed for x in field.names)
        or field.cells(counts).filled()
    }
    named = {folded(name) for name in options.stages or ()}
    own_names = {field: {folded(split_count(x)[0]) for x in field.names} for field in fields}
    names_all = bool(named) and named <= set().union(*own_names.values())
    candidates = []
    for field in fields:
        settled, is_named = options.keeps(*field.spellings), bool(own_names[field] & named)
        if settled is None and names_all and (len(field.names) == 1 or not is_named):
            settled = is_named
        name, cells = split_count(field.names[-1])[0], list(sample.each(*field.columns))
        has_count = stage_key(field.names[0]) in counted if counted else None
        candidates.append(evidence.Candidate(name, cells, settled, field, has_count))
    times = list(compress(fields, evidence.choose_stages(candidates, options, filling.notes)))
    return stages.add_stages(times, all(stage_key(x.names[0]) in counted for x in times), filling)


def _leave_out_stages(filling: Filling) -> None:
    """--stages may name some of the stages that the columns of machines make."""
    found, named = filling.draft.stages, set(map(folded, filling.options.stages or ()))
    others = [stage.name for stage in found if folded(stage.name) not in named]
    if others and len(found) - len(others) == len(named) > 0:
        filling.notes.warn(f"ignored the column(s) {listing(others)}, which --stages leaves out")
        filling.draft.stages = [stage for stage in found if stage.name not in others]


def _put_job_data(grid: Grid, data: dict[str, list[Field]], filling: Filling) -> None:
    if "available" in data:  # Of a job, that is its release.
        data["release"] = data.get("release", []) + data.pop("available")
    for role, (first, *others) in data.items():
        filling.put(role, first.cells(grid), range(len(grid.rows)))
        filling.notes.tell(f"took the jobs' {TOLD.get(role, role)} from {first.title!r}")
        if others:
            ignored = f"ignored {listing(other.title for other in others)} beside {first.title!r}"
            filling.notes.warn(f"{ignored}; --columns {role}=… names another")


def _put_row(row: Grid, role: str, times: dict[Field, Place], filling: Filling) -> None:
    """A row of machine counts, availabilities, power, transport times, factories or units."""
    name, first = row["job"][0], filling.draft.stages[0]
    unit = vocabulary.heading_unit(name)
    for field, (stage, machine) in times.items():
        cells = field.cells(row)._replace(title=name)
        given = list(dict.fromkeys(text for (text,) in cells.texts if not is_blank(text)))
        # Names are no numbers, and nothing is carried to the first stage.
        is_odd = role in ("factory", "unit") or (role == "transport" and stage is first)
        has_numbers = any(looks_like_time(text) and text.strip("0.,") for text in given)
        if is_odd and has_numbers and role not in filling.options.columns:
            raise InputError(
                f"{name!r} may be a job or not; say --keep {name!r} or --ignore {name!r}"
            )
        if len(given) == 1 < len(cells.texts):  # Once for all of a time's columns, as if merged.
            cells = cells._replace(texts=[given], form=None)
        if role == "machines":
            for text in given if machine is None else ():
                filling.set_count(stage, text, cells.rows[0], name)
        elif role != "unit" and given:
            filling.put(role, cells, places=[(stage, machine)], units=[unit or ""])
    note = f"took the {TOLD.get(role, role)} from {name!r}"
    if role in ("machines", "available", "unit"):
        filling.notes.tell(note)
    else:
        filling.notes.warn(f"{note}; --keep {name!r} makes it a job")
