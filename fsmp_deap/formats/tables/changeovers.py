"""Changeover tables as planners keep them: from/to matrices, or rows of from, to and time."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, islice, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.cells import Cells
from fsmp_deap.formats.tables.fields import find_data, find_fields, note_unused, time_field
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.header import is_units
from fsmp_deap.formats.tables.rows import (
    CLOCK,
    Grid,
    Row,
    Source,
    is_blank,
    is_date,
    looks_like_time,
)
from fsmp_deap.formats.tables.stages import stage_key
from fsmp_deap.formats.tables.table import Table, first_rows, is_comment
from fsmp_deap.formats.vocabulary import folded, heading_unit, role_named, without_unit, words
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import Setups

Stages = tuple[str, ...]  # None at all stands for every stage.

# What stands for the earlier family before a machine's first job.
FIRST = {"", "-", "–", "start", "first", "first job", "initial", "idle", "empty", "clean", "none"}
FIRST |= {"(start)", "(first)", "0", "anfang", "leer", "début", "inicio", "初始"}
_FROM = {"from", "previous", "prev", "predecessor", "before", "earlier", "von", "vorgänger", "de"}
_FROM |= {"desde", "da", "从", "前", "前序", "紧前"}
_TO = {"to", "next", "successor", "after", "later", "following", "nach", "nachfolger", "auf", "à"}
_TO |= {"vers", "hacia", "para", "到", "至", "后", "后序", "紧后"}
_THINGS = {"family", "product", "job", "order", "item", "type", "group", "familie", "produkt"}
_EVERY = ("", "*", "-", "all", "any", "all stages", "alle")


class _Column(NamedTuple):
    """A column of set-up times, each from an `earlier` family to a `later` one."""

    stages: Stages
    earlier: Sequence[str]
    later: Sequence[str]
    cells: Cells


def add_changeovers(sources: list[Source], filling: Filling) -> None:
    """A table that names no stage holds for all stages that have none of their own."""
    if not sources:
        return
    draft, notes, filling.reader.separator = filling.draft, filling.notes, sources[0].separator
    tables, gathered = _Tables(filling), []
    for source in sources:
        with source.in_messages():
            gathered.append(tables.columns(source))
            filling.finish()
    for source, columns in zip(sources, gathered, strict=True):
        with source.in_messages():
            tables.read_times(columns)
    built, named = dict[str | None, Setups](), tables.by_stage.keys()
    for stage in draft.stages:
        if (name := stage.name if stage.name in named else None) not in named:
            continue
        with at(f"changeovers of stage {stage.name!r}"):
            setups = built[name] = built.get(name) or tables.setups(name)
            _check_pairs(stage, setups, draft)
        if stage.setups is not None:
            notes.warn(f"the changeover table replaces the set-ups of stage {stage.name!r}")
        times, first = np.nan_to_num(setups.times), np.nan_to_num(setups.first)
        stage.setups = Setups(setups.families, times, first)
        notes.tell("a changeover runs from the earlier family to the later; it may precede the job")
    others = [stage.name for stage in draft.stages if stage.name not in named]
    if others and None in named and len(draft.stages) > 1:
        notes.warn(f"a changeover table names no stage, so it holds for {listing(others)}")
    elif others and named and None not in named:
        notes.tell(f"there are no changeovers at {listing(others)}")


def has_directions(row: Row) -> bool:
    """Whether a row speaks of both from and to, in one cell or in two."""
    cells = [cell for cell in islice(filter(None, row.cells), 8) if not cell.isdecimal()]
    said = [words(cell) for cell in cells if len(cell) < 40]
    in_corner = any(len(x) <= 5 and _FROM & set(x) and _TO & set(x) for x in said[:2])
    return in_corner or {"from", "to"} <= set(map(_direction, cells))


def lists_periods(header: Row, below: Row) -> bool:
    """Whether from and to are those of shifts or holidays, and not of families."""
    ends = (x for heading, x in zip(header.cells, below.cells, strict=False) if _direction(heading))
    return any(CLOCK.match(x) or is_date(x) for x in ends) or words(header.filled[0]) == ["shift"]


def _direction(heading: str) -> str | None:
    """Whether a heading says only "from", or only "to"."""
    said = set(words(re.sub(r"[(\[].*", "", heading))) - _THINGS - {"id", "name"}
    return None if len(said) != 1 else "from" if said <= _FROM else "to" if said <= _TO else None


class _Tables:
    """Gathers the cells of changeover tables, and refuses too many before any is read."""

    def __init__(self, filling: Filling) -> None:
        self._filling, self._notes, given = filling, filling.notes, filling.draft.job_data["family"]
        self._stages = [stage.name for stage in filling.draft.stages]
        self._sizes: dict[Stages, int] = {}  # The number of families.
        usual = {folded(name): name for name, _ in Counter(given.values()).most_common()[::-1]}
        for job, name in given.items():
            given[job] = usual[folded(name)]
            if given[job] != name:
                self._notes.warn(f"took the family {name!r} for {given[job]!r}")
        self._families = set(filling.draft.families)
        self._spellings = {folded(name): name for name in reversed(filling.draft.families)}
        # Columns with their times, NaN where a cell is blank. None stands for every stage.
        self.by_stage = defaultdict[str | None, list[tuple[_Column, np.ndarray]]](list)

    def columns(self, source: Source) -> list[_Column]:
        """A source's columns of times. Those by job alone go to the stages at once."""
        head = [*first_rows(source, 31), Row(0, [])]
        for index, (row, below) in enumerate(pairwise(head)):
            said = [_direction(cell) for cell in row.cells[:30]]
            # `From` and `To` may also stand beside and above a matrix, with its header below.
            if {"from", "to"} <= {*said} and (row.filled[2:] or below.cell(said.index("from"))):
                return list(self._from_rows(source, head[:index], row))
        matrices = [list(self._from_matrix(source, *each)) for each in _matrices(source)]
        if not matrices:
            raise InputError("found no changeovers; give a matrix, or rows of from, to and time")
        return list(chain(*matrices))

    def read_times(self, columns: list[_Column]) -> None:
        """Add these columns, with their times, to `by_stage`."""
        filled = [each.cells.filled() for each in columns]
        given = [each.cells.only(x) for each, x in zip(columns, filled, strict=True) if x]
        arrays = iter(self._filling.reader.times(given))
        for each, indices in zip(columns, filled, strict=True):
            times = np.full((len(each.later), 4), np.nan)
            if indices:
                times[indices] = next(arrays)
            for stage in each.stages or [None]:
                self.by_stage[stage].append((each, times))

    def setups(self, stage: str | None) -> Setups:
        """A stage's set-ups, with NaN where the tables give no time."""
        tables = self.by_stage[stage]
        sides = [each.later for each, _ in tables] + [each.earlier for each, _ in tables]
        used = {name: self._family(name) for name in dict.fromkeys(chain(*sides))}
        families = list(dict.fromkeys(filter(None, used.values())))
        position = {family: index for index, family in enumerate([*families, None])}
        index = {name: position[family] for name, family in used.items()}
        table = np.full((len(position), len(position), 4), np.nan)
        for each, times in tables:
            rows = np.array([index[name] for name in each.earlier])
            columns = np.array([index[name] for name in each.later])
            given = np.flatnonzero(~np.isnan(times[:, 0]))
            cells, times = (rows[given], columns[given]), times[given]
            table[cells] = np.where(np.isnan(table[cells]), times, table[cells])
            if (clashes := given[(table[cells] != times).any(axis=1)]).size:
                clash = int(clashes[0])
                raise InputError(
                    f"{each.cells.place(clash)}: there are two times from "
                    f"{each.earlier[clash]!r} to {each.later[clash]!r}; keep one, or put each "
                    "table under its stage's name"
                )
        return Setups(tuple(families), table[:-1, :-1], table[-1, :-1])

    def _family(self, name: str) -> str | None:
        """A table's name as the jobs' families spell it; None before a machine's first job."""
        family = name if name in self._families else self._spellings.setdefault(folded(name), name)
        return None if folded(name) in FIRST and family not in self._families else family

    def _count(self, stages: Stages, families: int) -> None:
        self._sizes[stages] = max(families, self._sizes.get(stages, 0))
        own = {stage: count for each, count in self._sizes.items() for stage in each}
        counts = (own.get(stage, self._sizes.get((), 0)) for stage in self._stages)
        check_count("set-up times", sum(count**2 for count in counts))

    def _named_in(self, *texts: str) -> Stages:
        """The stages that the first of these titles to name any does name."""
        for text in texts:
            said = f" {' '.join(words(text))} "
            exact = [stage for stage in self._stages if stage_key(stage) == stage_key(text) != ""]
            within = [s for s in self._stages if len(s) > 1 and f" {' '.join(words(s))} " in said]
            # `Mix 2` does not name the stage Mix as well.
            within = [s for s in within if not any(s != x and s in x for x in within)]
            if exact or within:
                return tuple(exact[:1] or within)
        return ()

    def _stage_cell(self, cell: str) -> Stages:
        if cell in self._stages:
            return (cell,)
        if cell.casefold() in _EVERY:
            return ()
        if found := self._named_in(cell):
            return found
        raise InputError(unknown("stage", cell, self._stages))

    def _from_rows(self, source: Source, titles: list[Row], header: Row) -> Iterator[_Column]:
        named = {_direction(cell) or "": cell for cell in reversed(header.cells)}
        options = ReadOptions(columns={role: named[role] for role in ("from", "to")})
        table = Table(source, options, self._notes)
        roles = table.roles()
        keys = {role: roles[role] for role in ("from", "to")}
        if (place := roles.get("stage", roles.get("machine"))) is not None:
            keys["stage"] = place
        default = self._named_in(*(row.text for row in titles[::-1]), source.title)
        families = defaultdict[tuple[str, ...], set[str]](set)
        for (found,) in table.new_cells([*keys.values()][1:]):
            for cells in found:
                families[cells[1:]].add(cells[0])
            for where in sorted({cells[1:] for cells in found}):
                self._count(self._stage_cell(*where) if where else default, len(families[where]))
        grid = table.grid(keys)
        fields = find_fields({i: x for i, x in enumerate(table.headings) if i not in keys.values()})
        per_stage = {field: stages for field in fields if (stages := self._named_in(field.title))}
        if per_stage and "stage" not in keys:
            note_unused(table, keys.values(), per_stage)
            for field, stages in per_stage.items():
                self._count(stages, len(set(grid["to"])))
                yield _Column(stages, grid["from"], grid["to"], field.cells(grid))
            return
        times = find_data(table, roles, ["setup"]).get("setup") or time_field(table, roles)
        note_unused(table, keys.values(), [times])
        by_cell = defaultdict[str, list[int]](list)
        for index, (cell, earlier, later) in enumerate(grid.each("stage", "from", "to")):
            if earlier or later:
                by_cell[cell].append(index)
        for cell, indices in by_cell.items():
            own, stages = grid.only(indices), self._stage_cell(cell) if "stage" in keys else default
            yield _Column(stages, own["from"], own["to"], times.cells(own))

    def _from_matrix(
        self, source: Source, titles: list[str], header: Row, below: Iterator[Row]
    ) -> Iterator[_Column]:
        rows = (row for row in below if _is_about_a_family(row, header))
        if not (first := next(rows, None)):
            raise InputError(f"row {header.number}: this header has no rows of times below it")
        right = range(first.margin + 1, header.extent)
        indices = [index for index in right if _heads_family(header, first, index)]
        if not indices:
            raise InputError(f"row {header.number}: a matrix needs the families above its columns")
        label, names = indices[0] - 1, [header.cells[index] for index in indices]
        if len(set(names)) < len(names):
            raise InputError(
                f"row {header.number}: a family heads several columns; keep one, or put the "
                "matrices one below the other"
            )
        corner = " ".join(header.cells[: indices[0]]).strip()
        titles = [corner, *titles[::-1], source.title]
        unit = _matrix_unit(titles, source)
        turned = [x for x in map(_direction, words(corner)) if x] == ["to", "from"]
        stages, by_stage = self._named_in(*titles), defaultdict[Stages, list[Row]](list)
        for row in chain([first], rows):
            with at(f"row {row.number}"):
                # A stage left of a row's label holds for that row and those below it.
                if beside := [cell for cell in row.cells[:label] if cell and not _direction(cell)]:
                    stages = self._stage_cell(beside[0])
                if stages not in by_stage:
                    self._count(stages, len(names))
                if any(map(looks_like_time, row.cells[header.extent :])):
                    raise InputError(
                        f"{row.cell(label)!r} has more times than the header has families "
                        f"({listing(names)}); the matrix must be square"
                    )
                by_stage[stages].append(row)
                check_count("jobs", len(by_stage[stages]) - 1)
        for stages, each in by_stage.items():
            grid = Grid.of(each)
            labels = grid[label]
            columns = {
                x: Cells(grid.rows, f"column {x!r}", [grid[i]], None, [unit])
                for i, x in zip(indices, names, strict=True)
            }
            by_stages = {
                folded(without_unit(x)): cells._replace(units=[heading_unit(x) or unit])
                for x, cells in columns.items()
            }
            # Where the columns are stages, set-ups do not depend on the earlier job.
            known = {folded(without_unit(stage)) for stage in self._stages}
            if by_stages.keys() <= known - {*map(folded, labels)}:
                _put_by_job(labels, by_stages, self._filling)
                continue
            self._check_square(header.number, labels, names)
            for name, cells in columns.items():
                same = [name] * len(labels)
                earlier, later = (same, labels) if turned else (labels, same)
                yield _Column(stages, earlier, later, cells)

    def _check_square(self, row: int, labels: Sequence[str], names: list[str]) -> None:
        rows, columns = (set(filter(None, map(self._family, side))) for side in (labels, names))
        odd = {"a row but no column": rows - columns, "a column but no row": columns - rows}
        if faults := [f"{listing(sorted(x))} has {fault}" for fault, x in odd.items() if x]:
            raise InputError(f"row {row}: the matrix is not square: {', and '.join(faults)}")


def _matrix_unit(titles: list[str], source: Source) -> str | None:
    """That of a matrix's nearest title, or else the one that a remark on its sheet gives."""
    if unit := next(filter(None, map(heading_unit, titles)), None):
        return unit
    remarks = (row.text for row in islice(source.rows(), 200))
    units = vocabulary.said_units(titles) or vocabulary.said_units([], remarks)
    return units.pop() if len(units) == 1 else None


def _put_by_job(labels: Sequence[str], columns: dict[str, Cells], filling: Filling) -> None:
    """Set-up times with a row per job or family, and a column per stage."""
    draft, rows, indices = filling.draft, {folded(x): i for i, x in enumerate(labels)}, []
    if len(rows) < len(labels):
        raise InputError("a job or family has more than one row of set-up times; keep one")
    for name, family in zip(draft.jobs, draft.families, strict=True):
        if (index := rows.get(folded(name), rows.get(folded(family)))) is None:
            raise InputError(f"there is no row of set-up times for job {name!r}; add one")
        indices.append(index)
    stages = {folded(without_unit(stage.name)): stage for stage in draft.stages}
    for name, cells in columns.items():
        places = [(stages[name], None)] * len(indices)
        filling.put("setup", cells.only(indices), range(len(indices)), places)
    filling.notes.tell("the set-up times are by job and stage, whatever job came before")


def _check_pairs(stage: StageDraft, setups: Setups, draft: Draft) -> None:
    """Every change that the stage's jobs may need must have a time. No change takes none."""
    jobs, position = list(draft.jobs), {name: i for i, name in enumerate(setups.families or ())}
    visitors, families = sorted(set().union(*stage.times.values())), draft.families
    if strangers := [job for job in visitors if families[job] not in position]:
        missing = listing(dict.fromkeys(families[job] for job in strangers))
        cause = f"which is that of job {listing(jobs[job] for job in strangers)}"
        if not draft.job_data["family"]:
            cause = "and without a column of families (--columns family=…) each job is its own"
        raise InputError(f"the table has no family {missing}, {cause}; it has {listing(position)}")
    needed = list(dict.fromkeys(families[job] for job in visitors))
    indices = [position[family] for family in needed]
    gaps = np.isnan(setups.times[..., 0][np.ix_(indices, indices)])
    np.fill_diagonal(gaps, False)
    if gaps.any():
        pairs = [f"from {needed[a]!r} to {needed[b]!r}" for a, b in np.argwhere(gaps)[:4]]
        rest = f" and {gaps.sum() - len(pairs)} more" if gaps.sum() > len(pairs) else ""
        raise InputError(f"there is no time {', '.join(pairs)}{rest}; write 0 where none is needed")


def _matrices(source: Source) -> Iterator[tuple[list[str], Row, Iterator[Row]]]:
    """Each matrix of a source: the titles above it, its header, and its rows."""
    titles: list[str] = []
    for header, group in groupby(_with_headers(source), itemgetter(0)):
        rows = (row for _, row in group)
        if header is None:
            titles = [row.text for row in rows]
        else:
            yield titles, header, islice(rows, 1, None)
            titles = []


def _with_headers(source: Source) -> Iterator[tuple[Row | None, Row]]:
    """Each row with the header of its matrix, or with None if it is a title."""
    rows, header = (row for row in source.rows() if not is_comment(row)), None
    for row, following in pairwise(chain(rows, [Row(0, [""])])):
        if not (header and _goes_on(row, header)):
            header = row if _is_header(row, following) else None
            if not header and len(row.filled) > 2 and all(map(looks_like_time, row.filled[1:])):
                raise InputError(f"row {row.number}: these times have no families above them")
        yield header, row


def _is_about_a_family(row: Row, header: Row) -> bool:
    """Not a row of units, nor one of totals."""
    name = row.cells[row.margin]
    return (
        not (vocabulary.is_total(name) or (row.margin > 0 and is_units(row)))
        or name in header.cells
    )


def _heads_family(header: Row, first: Row, index: int) -> bool:
    """Whether a cell of a matrix's header is neither part of its corner nor above remarks."""
    cell = header.cells[index]
    is_corner = role_named(cell) == "family" or _direction(cell) or has_directions(Row(0, [cell]))
    is_remark = vocabulary.is_other_data(cell) and not looks_like_time(first.cell(index))
    return bool(cell) and not is_corner and (not is_remark or cell in first.cells)


def _has_times(row: Row) -> bool:
    cells = islice(row.cells, row.margin + 1, None)
    return any(x and (looks_like_time(x) or is_blank(x)) for x in cells) or is_units(row)


def _is_header(row: Row, following: Row) -> bool:
    """Families may be numbers, so a row with times below it may still be a title."""
    if not any(following.cells) or not _has_times(following) or has_directions(following):
        return False
    if len(row.filled) == 2 and row.margin <= following.margin:  # Such as `Plant, North`.
        is_corner = role_named(row.filled[0]) in ("job", "family") or has_directions(row)
        return is_corner or following.filled[0] == row.filled[1]
    if len(row.filled) == 1:
        return row.filled[0] == following.filled[0] and row.margin > following.margin
    return row.extent >= following.extent or not all(map(str.isdecimal, following.filled))


def _goes_on(row: Row, header: Row) -> bool:
    """Whether a row belongs to the matrix above it, and starts no other."""
    name, start = row.cells[row.margin], header.margin + 1
    is_header_again = row.cells[start:] == header.cells[start:] and name not in header.cells[start:]
    if is_header_again or has_directions(row):
        return False
    return _has_times(row) or (len(row.filled) == 1 and name in header.cells)
