"""A shop from one table, or from a workbook's sheets of orders, machines and changeovers."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse, pairwise, takewhile

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import EXTENDED_LAYOUTS, ReadOptions
from fsmp_deap.formats.tables.changeovers import add_changeovers, has_directions, lists_periods
from fsmp_deap.formats.tables.fields import TIME_ROLES, find_data, note_unused
from fsmp_deap.formats.tables.filling import Filling, Place
from fsmp_deap.formats.tables.long import fill_long, is_long
from fsmp_deap.formats.tables.rows import Block, Row, Source, holds_times, is_blank, looks_like_time
from fsmp_deap.formats.tables.stages import listed_machines
from fsmp_deap.formats.tables.table import SAMPLE, Table, first_rows
from fsmp_deap.formats.tables.wide import fill_wide
from fsmp_deap.formats.vocabulary import DATA, JOB_DATA, MACHINE_DATA, folded, key, role_named
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import machine_names

TIMES, JOBS, MACHINES, CHANGEOVERS = "times", "jobs", "machines", "changeovers"
_COUNTS = ("count", "number", "quantity", "qty", "anzahl", "数量", "台数")
_Sheets = defaultdict[str | None, list[Source]]  # By kind; None for those without a table.


def fill_table(source: Source, filling: Filling, options: ReadOptions | None = None) -> None:
    """Read the table of times, which is long or wide."""
    options = options or filling.options
    if options.layout in EXTENDED_LAYOUTS:
        raise InputError(f"--layout {options.layout} is for benchmark text; leave it out")
    with source.in_messages():
        table = Table(_shown(source, options), options, filling.notes)
        filling.reader.separator = source.separator
        fill = fill_long if is_long(table) else fill_wide
        fill(table, filling)
        _check_machines_differ(filling)
        filling.finish()


def fill_sheets(book: Sequence[Source], filling: Filling) -> None:
    """Read the sheets that --sheet names, or else the visible ones, together."""
    options, visible = filling.options, [sheet for sheet in book if not sheet.is_hidden]
    chosen = _named_sheets(book, options.sheet) if options.sheet else visible or book
    if len(book) == 1:
        return fill_table(book[0], filling)
    if not options.sheet and (hidden := [sheet.title for sheet in book if sheet not in chosen]):
        filling.notes.warn(f"did not read the hidden sheet(s) {listing(hidden)}; see --sheet")
    if len(chosen) != 1 or not options.sheet:
        sheets = _by_kind(chosen, options)
        return _fill_together(_times_sheet(book, sheets, filling.notes), sheets, filling)
    # One named sheet is read alone, unless it then lacks its machines.
    others = _by_kind([sheet for sheet in visible if sheet is not chosen[0]], options)
    if others[MACHINES] and not options.machines:
        trial = Filling(Draft("", _options_for(TIMES, options, others), Notes()))
        fill_table(chosen[0], trial)
        if not all(stage.count for stage in trial.draft.stages):
            return _fill_together(chosen[0], others, filling)
    if left := [sheet.title for kind in (JOBS, MACHINES, CHANGEOVERS) for sheet in others[kind]]:
        both = ",".join([chosen[0].title, *left])
        remedy = f"--sheet {both!r} reads them too"
        filling.notes.warn(f"did not read the sheet(s) {listing(left)}; {remedy}")
    return fill_table(chosen[0], filling)


def fill_changeovers(book: Sequence[Source], filling: Filling) -> None:
    """Read a file that is said to hold changeovers."""
    visible = [sheet for sheet in book if not sheet.is_hidden]
    found = _by_kind(visible, filling.options)[CHANGEOVERS] if len(book) > 1 else []
    sources = [_shown(source, filling.options) for source in found or [only_table(book)]]
    add_changeovers(sources, filling)


def only_table(book: Sequence[Source], preferred: str = "") -> Source:
    """The sheet of this title, or else the only one with a table of numbers."""
    found = [sheet for sheet in book if sheet.title == preferred or len(book) == 1]
    found = found or [x for x in book if not x.is_hidden and _has_numbers(list(first_rows(x, 50)))]
    if len(found) != 1:
        raise InputError(f"the workbook has {_titles(book)}; save the one to read by itself")
    return found[0]


def _titles(book: Sequence[Source]) -> str:
    return f"the sheets {listing((sheet.title for sheet in book), 30)}"


def _named_sheets(book: Sequence[Source], option: str) -> list[Source]:
    known = {str(number): sheet for number, sheet in enumerate(book, 1)}
    known |= {folded(sheet.title): sheet for sheet in reversed(book)}
    names = [option] if folded(option) in known else option.split(",")
    for name in names:
        if folded(name) not in known:
            raise InputError(f"there is no sheet {name!r} among {_titles(book)}")
    return [known[folded(name)] for name in names]


def _shown(source: Source, options: ReadOptions) -> Source:
    """A sheet without the hidden rows and columns that --ignore names, if --keep names the rest."""
    block = next(iter(source.blocks()), None)  # A worksheet has only one.
    if not block or not (block.hidden_rows or block.hidden_columns):
        return source

    def is_kept(place: str, names: list[str], matters: bool) -> bool:
        verdicts = (options.keeps(*names), options.keeps("hidden"), None if matters else True)
        if set(verdicts) == {None}:
            raise InputError(
                f"{place} ({names[0]!r}) is hidden; say --keep {names[0]!r} or --ignore "
                f"{names[0]!r}, or for all that is hidden, --keep hidden or --ignore hidden"
            )
        return next(verdict for verdict in verdicts if verdict is not None)

    rows, uses = [], Counter(cell for row in block.rows() for cell in row.filled)
    for row in block.rows():
        names = [row.filled[0], *filterfalse(looks_like_time, row.filled)]
        names.sort(key=lambda name: uses[name] > 1)  # The message offers one that no other row has.
        is_hidden = row.number in block.hidden_rows
        if not is_hidden or is_kept(f"row {row.number}", names, len(row.filled) > 1):
            rows.append(row)
    for index in sorted(block.hidden_columns, reverse=True):
        if cells := [cell for row in rows[:SAMPLE] if (cell := row.cell(index))]:
            names = list(takewhile(lambda x: not looks_like_time(x), cells[:5]))[::-1] or cells[:1]
            is_aside = vocabulary.names_other_data(names[0]) and not role_named(names[0])
            if not is_kept(f"column {index + 1}", names, holds_times(cells) and not is_aside):
                rows = [Row(number, x[:index] + x[index + 1 :] or [""]) for number, x in rows]
    return source._replace(blocks=lambda: [Block.of(rows)])


def _check_machines_differ(filling: Filling) -> None:
    """A machine that serves two stages would become two machines, and the schedule impossible."""
    stages = [stage for stage in filling.draft.stages if isinstance(stage.machines, list)]
    owners: dict[str, StageDraft] = {}
    labels = [list(filter(vocabulary.is_machine_label, stage.names)) for stage in stages]
    firsts = (min(names, key=lambda name: (len(name), name)) for names in labels if names)
    numbers_restart = all(int(x) <= 1 for first in firsts for x in re.findall(r"\d{1,9}$", first))
    for stage, name in ((each, name) for each in stages for name in each.names):
        other = owners.setdefault(re.sub(r"(?<=\D)[ _-](?=\d)", "", folded(name)), stage)
        if other is stage or filling.is_own_table or filling.options.keeps(name):
            continue
        # Among proper names, a label that tells no machines of a stage apart is a name too.
        counts = all(labels) or len(stage.names + other.names) > 2
        if not (numbers_restart and counts and vocabulary.is_machine_label(name)):
            raise InputError(
                f"machine {name!r} is in both the stages {other.name!r} and {stage.name!r}. For "
                "jobs that come back to a machine, see fsmp.models.reentrant; if these are two "
                f"machines, rename one or say --keep {name!r}"
            )


def _by_kind(sources: Sequence[Source], options: ReadOptions) -> _Sheets:
    sheets: _Sheets = defaultdict(list)
    for source in sources:
        sheets[_kind(source, options)].append(source)
    # Where the cells leave the choice open, the titles make it.
    titled = [source for source in sheets[TIMES] if vocabulary.SETUP_WORD.search(source.title)]
    if len(titled) < len(sheets[TIMES]):
        sheets[CHANGEOVERS] += titled
        sheets[TIMES] = [source for source in sheets[TIMES] if source not in titled]
    return sheets


def _kind(source: Source, options: ReadOptions) -> str | None:
    with source.in_messages():
        rows = list(first_rows(source, 50))
    headers = (x for x, below in pairwise(rows[:11]) if not lists_periods(x, below))
    has_both_ends = any(has_directions(row) and not _names_jobs(row) for row in headers)
    if any(row.has_times for row in rows) and (has_both_ends or _is_square(rows)):
        return CHANGEOVERS
    headings = {key(cell) for row in rows[:10] for cell in row.cells}
    named = {role: x for role, x in options.columns.items() if role in DATA and key(x) in headings}
    try:
        kind = _kind_by_columns(Table(source, ReadOptions(columns=named), Notes()))
    except InputError:
        kind = None
    return kind or (TIMES if _has_numbers(rows) else None)


def _kind_by_columns(table: Table) -> str | None:
    roles, places = table.roles(), _machine_roles(table)
    if roles.keys() & {*TIME_ROLES} or not table.header:
        return None
    data = find_data(table, roles, DATA)
    used = {*roles.values(), *places.values(), *(i for x in data.values() for i in x.columns)}
    others = (i for i in range(len(table.header)) if i not in used and holds_times(table.sample[i]))
    names = (table.header[index] for index in others)
    has_times = not all(vocabulary.is_index(x) or vocabulary.names_other_data(x) for x in names)
    is_titled = role_named(table.source.title) in ("machine", "machines", "stage")
    about_machines = len(places) > 1 or (places and data.keys() & {*MACHINE_DATA})
    if "job" not in roles and about_machines and (is_titled or not has_times):
        return MACHINES
    about_jobs = data.keys() & {*JOB_DATA} and not roles.keys() & {"stage", "machine"}
    return JOBS if about_jobs and not has_times else None


def _has_numbers(rows: list[Row]) -> bool:
    return sum(len(row.filled) > 1 and row.has_times for row in rows) > 1


def _names_jobs(row: Row) -> bool:
    """Whether a row is a header with a column of jobs."""
    has_jobs = any(role_named(cell) == "job" for cell in row.filled)
    return has_jobs and len(row.filled) > 1 and not row.has_times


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


def _times_sheet(book: Sequence[Source], sheets: _Sheets, notes: Notes) -> Source:
    has_companions = bool(sheets[MACHINES] or sheets[CHANGEOVERS])
    of_jobs = [sheet for sheet in sheets[TIMES] if any(map(_names_jobs, first_rows(sheet, 10)))]
    if has_companions and len(of_jobs) == 1 < len(sheets[TIMES]):
        others = listing(sheet.title for sheet in sheets[TIMES] if sheet is not of_jobs[0])
        notes.warn(f"did not read the sheet(s) {others}, which have no column of jobs")
        return of_jobs[0]
    if len(sheets[TIMES]) != 1 or len(sheets[MACHINES]) > 1:
        several = ", or several, parted by commas" * has_companions
        raise InputError(f"the workbook has {_titles(book)}; choose with --sheet{several}")
    return sheets[TIMES][0]


def _options_for(kind: str, options: ReadOptions, sheets: _Sheets) -> ReadOptions:
    """--columns points to the kind of sheet that is about such a role, if there is one."""
    homes = {role: JOBS for role in JOB_DATA if sheets[JOBS]}
    homes |= {role: MACHINES for role in MACHINE_DATA if sheets[MACHINES]}
    columns = {role: x for role, x in options.columns.items() if homes.get(role, TIMES) == kind}
    return replace(options, columns=columns, stages=options.stages if kind == TIMES else None)


def _fill_together(times: Source, sheets: _Sheets, filling: Filling) -> None:
    options, notes, machines = filling.options, filling.notes, {}
    for kind, each in (sheets | {TIMES: [times]}).items():
        if kind and each:
            notes.tell(f"read the {kind} from the sheet {listing(x.title for x in each)}")

    def table(source: Source, kind: str) -> Table:
        return Table(_shown(source, options), _options_for(kind, options, sheets), notes)

    for source in sheets[MACHINES]:
        with source.in_messages():
            machines[source] = _MachineSheet(table(source, MACHINES))
        filling.roster = {**filling.roster, **machines[source].roster}
    fill_table(times, filling, _options_for(TIMES, options, sheets))
    for source in sheets[JOBS]:
        with source.in_messages():
            _fill_jobs(table(source, JOBS), filling)
    for source, sheet in machines.items():
        with source.in_messages():
            sheet.apply(filling)
            _check_machines_differ(filling)
            filling.finish()
    if options.changeovers is None:
        add_changeovers([_shown(source, options) for source in sheets[CHANGEOVERS]], filling)
    elif sheets[CHANGEOVERS]:
        notes.warn("--changeovers replaces the workbook's own changeovers")


def _fill_jobs(table: Table, filling: Filling) -> None:
    """A sheet of orders with their due dates and the like, whose times stand on another."""
    roles, names = table.roles(), list(filling.draft.jobs)
    data, label = find_data(table, roles, JOB_DATA), roles.get("job", 0)
    grid, indices = table.grid({}), {folded(name): job for job, name in enumerate(names)}
    grid = grid.where(table.options.keeps(name) is not False for name in grid[label])
    for (name,), row in grid.first_rows(label).items():
        if folded(name) not in indices:
            remedy = f"give it times, or say --ignore {name!r}"
            raise InputError(f"row {row}: {unknown('job', name, names)}; {remedy}")
    jobs = [indices[folded(name)] for name in grid[label]]
    if missing := [names[job] for job in sorted(set(range(len(names))) - set(jobs))]:
        filling.notes.warn(f"the sheet {table.source.title!r} lacks {listing(missing)}")
    for role, field in data.items():
        filling.put(role, field.cells(grid), jobs, units=field.row_units(grid))
    note_unused(table, [label], data.values())
    filling.finish()


class _MachineSheet:
    """It is read before the times, whose columns its `roster` helps to tell, and applied after."""

    def __init__(self, table: Table) -> None:
        roles = _machine_roles(table)
        self._data, self._grid = find_data(table, roles, MACHINE_DATA), table.grid(roles)
        note_unused(table, roles.values(), self._data.values())
        self._counted_by = Row(0, table.header).cell(roles.get("machines"))
        self._grid.fill_down("stage")
        self.roster = defaultdict[str, list[str]](list)
        # Per row, the machines that it names and their count. It may lack either, or both.
        self._lines: list[tuple[list[str], str]] = []
        for stage, name, count in self._grid.each("stage", "machine", "machines"):
            if name or is_blank(count) or looks_like_time(count):
                self._lines.append(([name] if name else [], count))
            else:
                self._lines.append((listed_machines(count), ""))
            if stage:
                self.roster[stage] += self._lines[-1][0]

    def apply(self, filling: Filling) -> None:
        """Give the stages their machines, and put what the sheet says about those."""
        grid, by_stage = self._grid, defaultdict[StageDraft, list[int]](list)
        for index, (name, (machines, _)) in enumerate(zip(grid["stage"], self._lines, strict=True)):
            with at(f"row {grid.rows[index]}"):
                by_stage[_stage_of(name, machines, filling.draft.stages)].append(index)
        order = [stage for stage in filling.draft.stages if stage in by_stage]
        if order != list(by_stage) and not filling.options.stages:
            filling.notes.warn(
                f"jobs pass the stages as their times have them, {listing(x.name for x in order)}, "
                "though the sheet of machines has another order; --stages says otherwise"
            )
        lines: dict[Place, int] = {}
        for stage, indices in by_stage.items():
            machines, count = self._lines[indices[0]]
            if len(indices) == 1 and [*map(folded, machines)] in ([], [folded(stage.name)]):
                filling.set_count(stage, count, grid.rows[indices[0]], self._counted_by)
                stage.machines = stage.machines or len(machines) or None
                lines[stage, None] = indices[0]
            else:
                named = self._named(stage, indices, filling)
                _set_machines(stage, [name for name, _ in named])
                lines |= {(stage, name): index for name, index in named}
        grid = grid.only(list(lines.values()))
        for role, field in self._data.items():
            units = field.row_units(grid)
            filling.put(role, field.cells(grid), places=list(lines), units=units, strict=True)

    def _named(
        self, stage: StageDraft, indices: list[int], filling: Filling
    ) -> list[tuple[str, int]]:
        """Each machine that these rows give a stage, with the index of its row."""
        named: list[tuple[str, int]] = []
        for index in indices:
            names, cell = self._lines[index]
            with at(f"row {self._grid.rows[index]}"):
                count = 1 if is_blank(cell) else filling.count(cell, self._counted_by)
                check_count("machines in a stage", len(named) + max(count, len(names)))
                if not names and is_blank(cell):
                    raise InputError("the machine has no name")
            if len(names) == 1 and count not in (1, len(indices)):  # Several of one kind.
                names = list(machine_names(names[0], count))
            counted = machine_names(stage.name, len(named) + count)[len(named) :]
            named += [(name, index) for name in names or counted]
        if "factory" in self._data and len(dict(named)) < len(named):
            factories = self._grid[self._data["factory"].columns[0]]
            if all(factories[index] for index in indices):
                named = [(f"{factories[index]}-{name}", index) for name, index in named]
        # The times' spelling stays, since they refer to it.
        spelled = {folded(name): name for name in stage.times if name is not None}
        return [(spelled.get(folded(name), name), index) for name, index in named]


def _machine_roles(table: Table) -> dict[str, int]:
    """The columns of the stage, the machine and the number of machines."""
    roles = {r: i for r, i in table.roles({}).items() if r in ("stage", "machine", "machines")}
    keys = [key(heading) for heading in table.header]
    counts = [index for index, name in enumerate(keys) if name in _COUNTS]
    if counts and keys[roles.get("machines", counts[0])] in (*_COUNTS, "capacity"):
        roles["machines"] = counts[0]
    if "machine" in roles and "machines" in roles and keys[roles["machines"]] == "capacity":
        del roles["machines"]  # Of a named machine, that is its size.
    # A first column without a known heading names the machines, or the stages that are counted.
    if keys and keys[0] in ("", "name", "id") and not holds_times(table.sample[0]):
        roles.setdefault("machine" if "stage" in roles or "machines" not in roles else "stage", 0)
    return roles


def _stage_of(named: str, machines: list[str], stages: list[StageDraft]) -> StageDraft:
    """The stage that a row names, or else that of its first machine."""
    known = {folded(stage.name): stage for stage in stages}
    if named:
        if folded(named) not in known:
            raise InputError(unknown("stage", named, (stage.name for stage in stages)))
        return known[folded(named)]
    name = machines[0] if machines else ""
    owners = [stage for stage in stages if isinstance(stage.machines, list) and name in stage.names]
    starts = [start for start in known if folded(name).startswith(start)]
    if len(owners) != 1 and not starts:
        raise InputError(f"nothing says which stage machine {name!r} is in; add a stage column")
    return owners[0] if len(owners) == 1 else known[max(starts, key=len)]


def _set_machines(stage: StageDraft, names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"stage {stage.name!r} has {listing(repeated)} more than once; keep one")
    if missing := [name for name in stage.times if name not in (None, *names)]:
        raise InputError(
            f"stage {stage.name!r} has times on {listing(missing)}, but this sheet gives it only "
            f"{listing(names)}; add the missing rows"
        )
    if isinstance(stage.machines, int) and stage.machines != len(names):
        raise InputError(
            f"stage {stage.name!r} has {len(names)} machine(s) here, but {stage.machines} beside "
            "its times; give one count"
        )
    stage.machines = names
