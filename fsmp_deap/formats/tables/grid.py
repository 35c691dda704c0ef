"""A wide table as job names and headed columns, whichever way round it was written."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.fields import Columns
from fsmp_deap.formats.tables.levels import Heading
from fsmp_deap.formats.tables.lexicon import mentions_amount, names_other_data
from fsmp_deap.formats.tables.orientation import rows_are_stages
from fsmp_deap.formats.tables.rows import Row, counts_up, holds_times, is_blank, looks_like_time
from fsmp_deap.formats.tables.stages import by_number
from fsmp_deap.formats.tables.table import Table, as_columns
from fsmp_deap.formats.vocabulary import JOB_DATA, STAGE_NAME, is_index, key, role_named
from fsmp_deap.shop.limits import check_count

_TIME_START = re.compile(r"(?i)(tr?fn)?\W*(\d|nan$|inf$)|=|the date")
_NO_JOBS = 20  # So many rows may be of machine counts, totals and the like.
_CELLS_PER_TIME = 5  # Four numbers, and a set-up time.


class Name(NamedTuple):
    row: int
    text: str


@dataclass
class Grid:
    """`names` lists the jobs, among entries such as `machines`. Each heading has a cell per name.

    `labels` and `columns` are the table's own rows and columns of data. If the table is `turned`,
    its rows are the grid's columns.
    """

    names: list[Name]
    headings: dict[int, Heading]
    table: Table
    labels: list[Name]
    columns: list[int]
    turned: bool

    def row_numbers(self, column: int, positions: Sequence[int]) -> list[int]:
        if self.turned:
            return [self.labels[column].row] * len(positions)
        return [self.labels[position].row for position in positions]

    def some_cells(self, positions: Sequence[int]) -> Columns:
        """By column, the cells of the names at these ascending positions."""
        if not self.turned:
            numbers = {self.labels[position].row for position in positions}
            return as_columns(list(self.table.rows(numbers)), max(self.columns) + 1)
        numbers, margin = {label.row for label in self.labels}, self.table.body.margin
        return [
            [block.cell(index, margin + self.columns[position]) for position in positions]
            for block in self.table.body.blocks()
            for index, number in enumerate(block.numbers)
            if number in numbers
        ]

    def all_cells(self) -> Columns:
        rows = list(_checked(self.table, self.table.rows()))
        if self.turned:
            return [[row.cell(column) for column in self.columns] for row in rows]
        return as_columns(rows, max(self.columns) + 1)


def read_grid(table: Table, options: ReadOptions, notes: Notes) -> Grid:
    """No row is kept yet, so that a table over the limits costs little."""
    list(_checked(table, table.sample))
    header = table.header or [""] * _width(table)
    if not table.stacked:
        check_count("stages", sum(map(bool, map(STAGE_NAME.fullmatch, header))))
    label = _label_column(table, header, options, notes)
    columns = [index for index in range(len(header)) if index != label]
    columns = _data_columns(table, columns, options, notes) if table.header else columns
    if not columns:
        raise InputError(
            f"row {table.sample[0].number}: found no column of times; a table needs a header and a "
            "row per job or per operation, parted by commas, semicolons, tabs or spaces"
        )
    labels = _labels(table, label, len(columns))
    across = [header[index] for index in columns]
    corner = header[label] if label is not None else "job" * bool(table.header)
    if table.stacked or not rows_are_stages(
        corner, [x.text for x in labels], across, options, notes
    ):
        found = table.headings or [
            Heading((f"S{n + (label is None)}",)) for n in range(len(header))
        ]
        return Grid(labels, {i: found[i] for i in columns}, table, labels, columns, turned=False)
    names = [Name(labels[0].row - 1, name or str(n)) for n, name in enumerate(across, 1)]
    headings = {i: Heading(("S" * (label is None) + x.text,)) for i, x in enumerate(labels)}
    return Grid(names, headings, table, labels, columns, turned=True)


def _labels(table: Table, label: int | None, width: int) -> list[Name]:
    labels, column = list[Name](), table.body.margin + (label or 0)
    for block in table.body.blocks():
        for index, number in enumerate(block.numbers):
            text = block.cell(index, column)
            if text or any(block.row(index).cells):
                labels.append(Name(number, str(len(labels) + 1) if label is None else text))
        with at(f"row {block.numbers[-1]}"):
            check_count("jobs", len(labels) - _NO_JOBS)
            check_count("processing times", (len(labels) - 2) * (width - 4) // _CELLS_PER_TIME)
    return labels


def _width(table: Table) -> int:
    extents = Counter(row.extent for row in table.sample)
    return Row(0, table.header).extent or extents.most_common(1)[0][0]


def _checked(table: Table, rows: Iterable[Row]) -> Iterator[Row]:
    width, header = _width(table), table.header
    # Editors drop tabs at the end of a line, and sheets have no such cells at all.
    may_be_short = header and table.body.source.separator in ("\t", "")
    unheaded = [index for index, heading in enumerate(header) if index and not heading]
    for row in rows:
        if (len(row.cells) < width and not may_be_short) or (not header and row.extent > width):
            raise InputError(
                f"row {row.number}: {len(row.cells)} cells, where the table has {width}; "
                "write - for a skipped stage"
            )
        for index in unheaded:
            if looks_like_time(row.cell(index)):
                raise InputError(f"row {row.number}: column {index + 1} has numbers but no heading")
        yield row


def _label_column(
    table: Table, header: list[str], options: ReadOptions, notes: Notes
) -> int | None:
    """The column of names, if there is one."""
    if not table.header:
        names = table.column(0)
        if not holds_times(names):
            return 0
        if counts_up(names) and len(names) > 2 and len(options.machines or ()) != len(header):
            notes.warn("took the first column, which counts up, as names")
            return 0
        return None
    first = int(len(header) > 2 and is_index(header[0]) and holds_times(table.column(0)))
    job = table.roles(options.columns).get("job")
    if job is not None and (
        "job" in options.columns
        or job <= first
        or key(header[job]).startswith("job")
        or not holds_times(table.column(job))
    ):
        return job
    if first and not holds_times(table.column(1)) and any(table.column(1)):
        return 1
    if mentions_amount(header[0]) and holds_times(table.column(0)):
        notes.warn("there is no column of job names, so the jobs are numbered by row")
        return None
    names = table.column(0)
    corner = re.split(r"[\\/]", header[0])[0]
    if (
        is_index(header[0])
        or not holds_times(names)
        or role_named(corner) in ("job", "stage", "machine")
    ):
        return 0
    stages = sum(not names_other_data(name) and role_named(name) not in JOB_DATA for name in header)
    given = len(options.machines or ())
    if by_number(header[:2]) or not all(map(str.isdecimal, names)) or given == stages:
        notes.warn("there is no column of job names, so the jobs are numbered by row")
        return None
    if given == stages - 1 or (counts_up(names) and len(names) > 2):
        notes.warn(f"took the column {header[0]!r} as the job names")
        return 0
    raise InputError(
        f"the column {header[0]!r} may hold job names or times; say --columns job={header[0]}, "
        "or give a count for every stage with --machines"
    )


def _data_columns(
    table: Table, indices: list[int], options: ReadOptions, notes: Notes
) -> list[int]:
    """Without the columns of words, and those that only number the rows."""
    kept, ignored = [], []
    named = {key(name) for name in (*(options.stages or ()), *options.columns.values())}
    for index in indices:
        heading = table.header[index]
        cells = (cell for row in table.sample if not is_blank(cell := row.cell(index)))
        given = list(cells) if not _TIME_START.match(table.sample[0].cell(index)) else ["0"]
        wordy = not any(map(_TIME_START.match, given)) and (
            len(given) > 1 or names_other_data(heading)
        )
        is_data = role_named(heading) in ("due", "weight", "family", "factory", "unit")
        is_wanted = key(heading) in named or options.keeps(heading) or is_data
        if heading and (is_wanted or not (is_index(heading) or wordy)):
            kept.append(index)
        elif heading and given:
            ignored.append(heading)
    if ignored:
        notes.warn(f"ignored the column(s) {listing(ignored)}, which hold no processing times")
    return kept
