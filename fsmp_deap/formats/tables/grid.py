"""A wide table as job names and named columns, whichever way round it was written."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.header import Table
from fsmp_deap.formats.tables.rows import Row, counts_up, holds_times, is_blank, looks_like_time
from fsmp_deap.formats.tables.stages import by_number
from fsmp_deap.formats.vocabulary import (
    JOB_NAME,
    MACHINE_NAME,
    STAGE_NAME,
    is_index,
    is_remark,
    key,
    role_named,
)
from fsmp_deap.shop.limits import check_count

_TIME_START = re.compile(r"(?i)(tr?fn)?\W*(\d|nan$|inf$)|=|the date")


class Cell(NamedTuple):
    row: int
    text: str


@dataclass
class Column:
    """A cell per job, under a heading and perhaps a group heading above that."""

    heading: str
    group: str
    cell: Callable[[int], Cell]  # By job. Made on demand, so that the limits are checked first.


def read_grid(
    table: Table, separator: str, options: ReadOptions, notes: Notes
) -> tuple[list[Cell], list[Column]]:
    """The job names, and the columns of stages, machines or releases."""
    rows = _all_rows(table, separator)
    width = max(row.extent for row in rows)
    header = table.header or [""] * width
    header = header[: max(width, Row(0, header).extent)]
    label = _label_column(table, header, options, notes)
    kept = [index for index in range(len(header)) if index != label]
    if table.header:
        kept = _data_columns(table, kept, rows, options, notes)
    if not kept:
        raise InputError(
            f"row {rows[0].number}: found no column of times; a table needs a header and a row "
            "per job or per operation, parted by commas, semicolons, tabs or spaces"
        )
    labels = [Cell(row.number, row.cell(label)) for row in rows]
    if label is None:
        labels = [Cell(row.number, str(number)) for number, row in enumerate(rows, 1)]
    names, headings = [cell.text for cell in labels], [header[index] for index in kept]
    corner = header[label] if label is not None else "job" * bool(table.header)
    corner = "job" if table.groups else corner
    if _rows_are_stages(corner, names, headings, options, notes):
        jobs = [Cell(rows[0].number - 1, name or str(n)) for n, name in enumerate(headings, 1)]
        return jobs, [
            Column(
                name if label is not None else f"S{name}",
                "",
                partial(_along_row, row, kept),
            )
            for name, row in zip(names, rows, strict=True)
        ]
    groups = table.groups or [""] * len(header)
    return labels, [
        Column(header[i] or f"S{n}", groups[i], partial(_down_column, rows, i))
        for n, i in enumerate(kept, 1)
    ]


def _along_row(row: Row, columns: list[int], job: int) -> Cell:
    return Cell(row.number, row.cell(columns[job]))


def _down_column(rows: list[Row], column: int, job: int) -> Cell:
    return Cell(rows[job].number, rows[job].cell(column))


def _all_rows(table: Table, separator: str) -> list[Row]:
    rows, cells = [], 0
    width = Row(0, table.header or []).extent
    width = width or Counter(row.extent for row in table.sample).most_common(1)[0][0]
    if not table.groups:
        check_count("stages", sum(map(bool, map(STAGE_NAME.fullmatch, table.header or ()))))
    for row in table.rows:
        rows.append(row)
        cells += len(row.cells)
        # Editors drop tabs at the end of a line, and sheets have no such cells at all.
        short = len(row.cells) < width and not (table.header and separator in ("\t", ""))
        with at(f"row {row.number}"):
            if short or (not table.header and row.extent > width):
                raise InputError(
                    f"{len(row.cells)} cells, where the table has {width}; "
                    "write - for a skipped stage"
                )
            check_count("jobs", len(rows) - 2)  # Two may be of machines and availability.
            check_count("processing times", cells // 5)
    return rows


def _label_column(
    table: Table, header: list[str], options: ReadOptions, notes: Notes
) -> int | None:
    """The column of names, if there is one."""
    if table.header is None:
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
    names = table.column(0)
    corner = re.split(r"[\\/]", header[0])[0]
    if (
        is_index(header[0])
        or not holds_times(names)
        or role_named(corner) in ("job", "stage", "machine")
    ):
        return 0
    stages = sum(not is_remark(name) and role_named(name) != "release" for name in header)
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
    table: Table, indices: list[int], rows: list[Row], options: ReadOptions, notes: Notes
) -> list[int]:
    header, kept, ignored = table.header or [], [], []
    for index in indices:
        heading = header[index]
        if heading and _TIME_START.match(rows[0].cell(index)) and not _is_aside(heading):
            kept.append(index)  # Settled without a look at every row.
            continue
        given = [cell for row in rows if not is_blank(cell := row.cell(index))]
        wordy = len(given) > 1 and not any(map(_TIME_START.match, given))
        named = heading in (options.stages or ()) or heading == options.columns.get("release")
        if not heading and index and any(map(looks_like_time, given)):
            number = next(row.number for row in rows if row.cell(index))
            raise InputError(f"row {number}: column {index + 1} has numbers but no heading")
        if named or not (_is_aside(heading) or wordy):
            kept.append(index)
        elif heading and given:
            ignored.append(heading)
    if ignored:
        notes.warn(f"ignored the column(s) {listing(ignored)}, which hold no processing times")
    return kept


def _is_aside(heading: str) -> bool:
    return is_index(heading) or is_remark(heading)


def _rows_are_stages(
    corner: str, labels: list[str], headings: list[str], options: ReadOptions, notes: Notes
) -> bool:
    if options.layout == "pairs":
        raise InputError("machine-time pairs need a first row with the numbers of jobs and stages")
    if options.layout:
        return options.layout == "stage-rows"
    extras = ("machines", "available", "release")
    down, across = (
        [n for n in names if role_named(n) not in extras] for names in (labels, headings)
    )
    says = role_named(re.split(r"[\\/]", corner)[0])

    def all_like(names: list[str], *patterns: re.Pattern[str]) -> bool:
        return bool(names) and all(any(p.fullmatch(name) for p in patterns) for name in names)

    if all_like(across, STAGE_NAME, MACHINE_NAME) or all_like(down, JOB_NAME):
        return False
    numbered = says != "job" or all(map(str.isdecimal, across))
    turned = all_like(across, JOB_NAME) or (numbered and all_like(down, STAGE_NAME, MACHINE_NAME))
    counted = says != "job" and "machines" in map(role_named, headings)
    if turned or counted or says in ("stage", "machine"):
        notes.tell("read as a row per stage and a column per job, as the names say")
        return True
    if says == "job" or len(down) < len(labels) or len(across) < len(headings):
        return False
    given = len(options.machines or ())
    bare = not any(headings) and given not in {len(down), len(across)} - {1}
    if (bare and len(down) * len(across) > 1) or (given and len(down) == len(across) > 1):
        raise InputError(
            f"a table of {len(down)} × {len(across)} times is ambiguous: nothing says whether its "
            "rows are jobs or stages; say --layout job-rows or --layout stage-rows, and give the "
            "machines per stage with --machines"
        )
    turned = given == len(down) != len(across) and given > 1
    notes.warn(f"read as a row per {'stage' if turned else 'job'}; --layout says otherwise")
    return turned
