"""A shop from one table, or from a workbook's sheets of orders, machines and changeovers."""

from collections import defaultdict
from dataclasses import replace

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats.draft import Draft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import EXTENDED_LAYOUTS, ReadOptions
from fsmp_deap.formats.tables.cells import TimeReader
from fsmp_deap.formats.tables.changeover_cells import has_directions
from fsmp_deap.formats.tables.changeovers import add_changeovers, within
from fsmp_deap.formats.tables.extras import put_job_data
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.grid import read_grid
from fsmp_deap.formats.tables.header import find_table, first_rows
from fsmp_deap.formats.tables.lexicon import names_other_data
from fsmp_deap.formats.tables.long import long_draft
from fsmp_deap.formats.tables.long_columns import find_data, is_long, note_unused
from fsmp_deap.formats.tables.machines import MachineSheet, machine_roles
from fsmp_deap.formats.tables.rows import Row, Source, holds_times, looks_like_time
from fsmp_deap.formats.tables.stages import Roster
from fsmp_deap.formats.tables.table import Table, as_columns
from fsmp_deap.formats.tables.units import Units
from fsmp_deap.formats.tables.wide import wide_draft
from fsmp_deap.formats.tables.xlsx import Workbook
from fsmp_deap.formats.vocabulary import (
    JOB_DATA,
    MACHINE_DATA,
    PARTS,
    SETUP_WORD,
    folded,
    is_index,
    role_named,
)
from fsmp_deap.shop.limits import check_count

TIMES, JOBS, MACHINES, CHANGEOVERS = "times", "jobs", "machines", "changeovers"
_Sheets = defaultdict[str | None, list[Source]]  # By kind; None for those without a table.


def table_draft(
    source: Source, options: ReadOptions, notes: Notes, units: Units, roster: Roster | None = None
) -> Draft:
    if options.layout in EXTENDED_LAYOUTS:
        raise InputError(f"--layout {options.layout} is for benchmark text; leave it out")
    with within(source):
        table = find_table(source, options, notes)
        filling = Filling(TimeReader(options, source.separator, notes, units), notes)
        if is_long(table, options):
            return long_draft(table, filling, roster or {}, options)
        return wide_draft(read_grid(table, options, notes), filling, roster or {}, options)


def sheets_draft(book: Workbook, options: ReadOptions, notes: Notes, units: Units) -> Draft:
    if len(book.sheets) == 1 and options.sheet is None:
        return table_draft(book.sheets[0], options, notes, units)
    chosen = None if options.sheet is None else _named_sheets(book, options.sheet)
    if chosen is None or len(chosen) > 1:
        sheets = _by_kind(chosen or _visible(book))
        return _together(_times_sheet(book, sheets, notes), sheets, options, notes, units)
    # One named sheet is read alone, unless it then lacks its machines.
    draft = table_draft(chosen[0], options, notes, units)
    others = _by_kind([sheet for sheet in _visible(book) if sheet is not chosen[0]])
    if others[MACHINES] and not options.machines and not all(s.count for s in draft.stages):
        return _together(chosen[0], others, options, notes, units)
    if left := [sheet.title for kind in (JOBS, MACHINES, CHANGEOVERS) for sheet in others[kind]]:
        both = ",".join([chosen[0].title, *left])
        notes.warn(f"did not read the sheet(s) {listing(left)}; --sheet {both!r} reads them too")
    return draft


def changeover_sheets(book: Workbook) -> list[Source]:
    """Of a workbook that is said to hold changeovers."""
    return _by_kind(_visible(book))[CHANGEOVERS] or [only_table(book)]


def only_table(book: Workbook, preferred: str = "") -> Source:
    """The sheet of this title, or else the only one with a table of numbers."""
    found = [sheet for sheet in book.sheets if sheet.title == preferred or len(book.sheets) == 1]
    found = found or [s for s in _visible(book) if _has_numbers(list(first_rows(s, 50)))]
    if len(found) != 1:
        titles = listing((sheet.title for sheet in book.sheets), 30)
        raise InputError(f"the workbook has the sheets {titles}; save the one to read by itself")
    return found[0]


def _visible(book: Workbook) -> list[Source]:
    return [sheet for sheet in book.sheets if sheet.title not in book.hidden]


def _named_sheets(book: Workbook, option: str) -> list[Source]:
    known = {str(number): sheet for number, sheet in enumerate(book.sheets, 1)}
    known |= {folded(sheet.title): sheet for sheet in reversed(book.sheets)}
    names = [option] if folded(option) in known else option.split(",")
    for name in names:
        if folded(name) not in known:
            titles = listing((sheet.title for sheet in book.sheets), 30)
            raise InputError(f"there is no sheet {name!r}; the sheets are {titles}")
    return [known[folded(name)] for name in names]


def _by_kind(sources: list[Source]) -> _Sheets:
    sheets: _Sheets = defaultdict(list)
    for source in sources:
        sheets[_kind(source)].append(source)
    # Where the cells leave the choice open, the titles make it.
    titled = [source for source in sheets[TIMES] if SETUP_WORD.search(source.title)]
    if len(titled) < len(sheets[TIMES]):
        sheets[CHANGEOVERS] += titled
        sheets[TIMES] = [source for source in sheets[TIMES] if source not in titled]
    return sheets


def _kind(source: Source) -> str | None:
    with within(source):
        rows = list(first_rows(source, 50))
    if any(map(looks_like_time, (cell for row in rows for cell in row.cells))):
        if any(has_directions(row) and not _names_jobs(row) for row in rows[:10]):
            return CHANGEOVERS
        if _is_square(rows):
            return CHANGEOVERS
    try:
        kind = _kind_by_columns(find_table(source, ReadOptions(), Notes()))
    except InputError:
        kind = None
    return kind or (TIMES if _has_numbers(rows) else None)


def _kind_by_columns(table: Table) -> str | None:
    roles, places = table.roles({}), machine_roles(table)
    if roles.keys() & {"time", *PARTS} or not table.header:
        return None
    data = find_data(table, roles, (*JOB_DATA, *MACHINE_DATA), ReadOptions())
    used = {*roles.values(), *places.values(), *(i for x in data.values() for i in x.columns)}
    numbers = [
        name
        for index, name in enumerate(table.header)
        if index not in used and holds_times(table.column(index)) and not is_index(name)
    ]
    has_times = not all(map(names_other_data, numbers))
    is_titled = role_named(table.body.source.title) in ("machine", "machines", "stage")
    about_machines = len(places) > 1 or (places and data.keys() & {*MACHINE_DATA})
    if "job" not in roles and about_machines and (is_titled or not has_times):
        return MACHINES
    about_jobs = data.keys() & {*JOB_DATA} and not roles.keys() & {"stage", "machine"}
    return JOBS if about_jobs and not has_times else None


def _has_numbers(rows: list[Row]) -> bool:
    return sum(len(row.filled) > 1 and any(map(looks_like_time, row.cells)) for row in rows) > 1


def _names_jobs(row: Row) -> bool:
    """Whether a row is a header with a column of jobs."""
    has_jobs = any(role_named(cell) == "job" for cell in row.filled)
    return has_jobs and len(row.filled) > 1 and not any(map(looks_like_time, row.cells))


def _is_square(rows: list[Row]) -> bool:
    """Whether the names above the columns also start the rows. Numbers do so in any matrix."""
    for index, header in enumerate(rows[:10]):
        if any(map(looks_like_time, header.filled[1:])):
            continue
        names = {folded(cell) for cell in header.filled[:30]}
        labels = {folded(cell) for row in rows[index + 1 :] for cell in row.filled[:-1][:2]}
        shared = {name for name in names & labels if not looks_like_time(name)}
        if len(shared) > max(1, len(names) - 3):
            return True
    return False


def _times_sheet(book: Workbook, sheets: _Sheets, notes: Notes) -> Source:
    has_companions = bool(sheets[MACHINES] or sheets[CHANGEOVERS])
    of_jobs = [sheet for sheet in sheets[TIMES] if any(map(_names_jobs, first_rows(sheet, 10)))]
    if has_companions and len(of_jobs) == 1 < len(sheets[TIMES]):
        others = listing(sheet.title for sheet in sheets[TIMES] if sheet is not of_jobs[0])
        notes.warn(f"did not read the sheet(s) {others}, which have no column of jobs")
        return of_jobs[0]
    if len(sheets[TIMES]) != 1 or len(sheets[MACHINES]) > 1:
        titles = listing((sheet.title for sheet in book.sheets), 30)
        several = ", or several, parted by commas" * has_companions
        raise InputError(f"the workbook has the sheets {titles}; choose with --sheet{several}")
    return sheets[TIMES][0]


def _together(
    times: Source, sheets: _Sheets, options: ReadOptions, notes: Notes, units: Units
) -> Draft:
    for kind, each in (sheets | {TIMES: [times]}).items():
        if kind and each:
            notes.tell(f"read the {kind} from the sheet {listing(x.title for x in each)}")
    machines = []
    for source in sheets[MACHINES]:
        with within(source):
            machines.append((source, MachineSheet(find_table(source, ReadOptions(), notes))))
    roster = {stage: names for _, sheet in machines for stage, names in sheet.roster.items()}
    # With a sheet of jobs, that is where --columns points for what it holds.
    about_jobs = {r: name for r, name in options.columns.items() if r in JOB_DATA and sheets[JOBS]}
    others = {role: name for role, name in options.columns.items() if role not in about_jobs}
    draft = table_draft(times, replace(options, columns=others), notes, units, roster)
    reader = TimeReader(options, "", notes, units)
    for source in sheets[JOBS]:
        with within(source):
            _add_job_sheet(source, Filling(reader, notes, draft), ReadOptions(columns=about_jobs))
    for source, sheet in machines:
        with within(source):
            sheet.apply(Filling(reader, notes, draft))
    if sheets[CHANGEOVERS] and options.changeovers is None:
        add_changeovers(draft, sheets[CHANGEOVERS], reader, notes)
    elif sheets[CHANGEOVERS]:
        notes.warn("--changeovers replaces the workbook's own changeovers")
    return draft


def _add_job_sheet(source: Source, filling: Filling, options: ReadOptions) -> None:
    """A sheet of orders with their due dates and the like, whose times stand on another."""
    table = find_table(source, options, filling.notes)
    roles, names = table.roles(options.columns), list(filling.draft.jobs)
    data, label = find_data(table, roles, JOB_DATA, options), roles.get("job", 0)
    indices = {folded(name): job for job, name in enumerate(names)}
    rows, jobs = list[Row](), list[int]()
    for row in table.rows():
        with at(f"row {row.number}"):
            check_count("jobs", len(rows))
            if folded(row.cell(label)) not in indices:
                raise InputError(f"{unknown('job', row.cell(label), names)}; give it times")
        rows.append(row)
        jobs.append(indices[folded(row.cell(label))])
    if missing := sorted(set(range(len(names))) - set(jobs)):
        filling.notes.warn(f"the sheet {source.title!r} lacks {listing(names[j] for j in missing)}")
    columns, numbers = as_columns(rows, len(table.header)), [row.number for row in rows]
    for role, field in data.items():
        entries = field.cells(numbers, columns).by_key(jobs)
        put_job_data(filling, role, entries, strict=role in options.columns)
    note_unused(table, {label}, data, filling.notes)
    filling.finish()
