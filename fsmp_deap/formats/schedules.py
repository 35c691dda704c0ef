"""Schedules from and to files: JSON documents, results, and tables of operations."""

import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import converted, is_json, parse_json, write_json
from fsmp_deap.formats.files import PathLike, file_name, read_bytes
from fsmp_deap.formats.notes import Notes, at, reading
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.safe_text import output_suffix, write_csv, write_workbook
from fsmp_deap.formats.tables.cells import Decimals
from fsmp_deap.formats.tables.delimited import text_source
from fsmp_deap.formats.tables.frame import frame_source, is_frame
from fsmp_deap.formats.tables.rows import Source
from fsmp_deap.formats.tables.sheets import only_table
from fsmp_deap.formats.tables.table import Table, first_rows
from fsmp_deap.formats.tables.xlsx import is_workbook, worksheets
from fsmp_deap.formats.timetable_sheets import (
    BY_MODEL,
    OPERATIONS,
    PLAN,
    SUMMARY,
    operations_sheet,
    schedule_id,
    workbook_sheets,
)
from fsmp_deap.formats.vocabulary import folded, key
from fsmp_deap.fuzzy.arithmetics import arithmetic_name
from fsmp_deap.migrations import RESULT_FORMAT, check_format
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import SCHEDULE_FORMAT, Schedule, ScheduleLike, as_schedule
from fsmp_deap.shop.timed_schedule import TIMED_FORMAT, stored_schedule
from fsmp_deap.shop.timetable import timetable

_STARTS = ("startaleft", "starteleft", "start", "starttime", "begin", "开始时间")


def read_schedule(source: object, shop: Instance, *, solution: int | None = None) -> Schedule:
    """Read a schedule, and check that it fits the shop.

    The source is a schedule or a result (JSON or a dict), or an operation table (CSV, xlsx or a
    DataFrame). `solution` picks from a result, counted from 1; the default is the first.

    >>> read_schedule("out/result.json", shop, solution=3)
    """
    with reading(source) as notes:
        schedule = _chosen(_content(source, shop, notes), shop, solution, notes)
        schedule.check(shop)
    return schedule


def read_schedules(
    paths: Sequence[str], shop: Instance, solution: int | None = None, *, is_whole: bool = True
) -> dict[str, Schedule]:
    """A result gives all of its solutions, named `path #1` and on, unless `solution` picks one.

    is_whole: whether a file's one schedule must have the shop's jobs, and no others.
    """
    schedules = {}
    for path in paths:
        with reading(path) as notes:
            found = _content(path, shop, notes, is_whole)
            if solution is None and isinstance(found, list) and len(found) > 1:
                for number, document in enumerate(found, 1):
                    with at(f"solution {number}"):
                        schedules[f"{path} #{number}"] = _document_schedule(document, shop)
            else:
                schedules[path] = _chosen(found, shop, solution, notes)
                if is_whole:
                    schedules[path].check(shop)
    return schedules


def write_schedule(
    shop: Instance, schedule: ScheduleLike, path: PathLike, *, arithmetic: str = "eei"
) -> None:
    """Write a Schedule or a Solution as .json, or as an operation table in .csv, .tsv or .xlsx.

    A workbook opens on a plain plan per machine, and also has a sheet of jobs, with their lateness,
    and one of the objectives. The times are those of `arithmetic`.

    >>> write_schedule(shop, result.best, "plan.xlsx")
    """
    schedule, suffix = as_schedule(schedule), output_suffix(path)
    timed = timetable(shop, schedule, arithmetic)  # This checks the schedule.
    if suffix == ".json":
        write_json(path, schedule.to_dict(shop))
    elif suffix == ".xlsx":
        write_workbook(path, workbook_sheets(timed, schedule, arithmetic_name(arithmetic)))
    else:
        operations = operations_sheet(timed, schedule)
        write_csv(path, operations.header, operations.rows)


def _content(
    source: object, shop: Instance, notes: Notes, is_whole: bool = True
) -> Schedule | list[object]:
    """The schedule of a table, or the schedule documents that JSON holds."""
    of_table = partial(_table_schedule, shop=shop, notes=notes, is_whole=is_whole)
    if is_frame(source):
        return of_table(frame_source(source))
    if not isinstance(document := source, Mapping | list):
        if is_workbook(content := read_bytes(source)):
            return _workbook_schedule(worksheets(content), of_table)
        if not is_json(text := decode(content, None, notes), file_name(source).suffix):
            return of_table(text_source(text))
        document = parse_json(text)
    if not isinstance(document, Mapping) or "solutions" not in document:
        return [{"sequences": document} if isinstance(document, list) else document]
    check_format(document, RESULT_FORMAT)
    if not isinstance(solutions := document["solutions"], list) or not solutions:
        raise InputError("the result holds no solution")
    return solutions


def _chosen(
    found: Schedule | list[object], shop: Instance, number: int | None, notes: Notes
) -> Schedule:
    if isinstance(found, Schedule):
        return found
    if number is None and len(found) > 1:
        notes.warn(f"took the first of {len(found)} solutions; --solution picks another")
    if number is not None and not (isinstance(number, int) and 1 <= number <= len(found)):
        raise InputError(f"there is no solution {number!r}; choose from 1 to {len(found)}")
    return _document_schedule(found[(number or 1) - 1], shop)


def _document_schedule(document: object, shop: Instance) -> Schedule:
    if not isinstance(document, Mapping) or "sequences" not in document:
        raise InputError(
            'a schedule is {"sequences": [...]}: per stage, per machine, the job names in order'
        )
    check_format(document, TIMED_FORMAT if "operations" in document else SCHEDULE_FORMAT)
    with at('"machines"'):
        machines = converted(document.get("machines") or [], list[list[str | int]])
    for stage, names in zip(shop.stages, machines, strict=False):  # `check` counts the stages.
        if tuple(map(str, names)) != stage.machines:
            raise InputError(
                f"stage {stage.name!r}: the schedule is for the machines {listing(names)}, but "
                f"the shop has {listing(stage.machines)}; use the instance that it was made for"
            )
    return stored_schedule(document)


def _workbook_schedule(book: list[Source], of_table: Callable[[Source], Schedule]) -> Schedule:
    """One of our workbooks has the schedule twice, and either sheet may be the edited one."""
    schedule = of_table(only_table(book, OPERATIONS))
    sheets = {sheet.title: sheet for sheet in book}
    if not {PLAN, OPERATIONS, SUMMARY} <= sheets.keys():
        return schedule
    with at(f"sheet {PLAN!r}"):
        both = {schedule, of_table(sheets[PLAN])}
    written = {row.cell(1) for row in first_rows(sheets[SUMMARY], 50)}
    edited = [each for each in both if schedule_id(each) not in written]
    if len(edited) > 1:
        raise InputError(f"the sheets {PLAN} and {OPERATIONS} were both edited; delete one of them")
    return edited[0] if edited else schedule


def _table_schedule(source: Source, shop: Instance, notes: Notes, is_whole: bool) -> Schedule:
    """The table's times play no part, except that starts give the order if positions do not."""
    table = Table(source, ReadOptions(), notes)
    header, roles = table.header, table.roles()
    if "job" not in roles or "machine" not in roles:
        raise InputError(
            "an operation table needs the columns job and machine, and may have stage and position"
            + (f"; found {listing(header)}" if header else "")
        )
    keys, body = [key(name) for name in header], table.rows()
    if key(BY_MODEL) in keys:
        raise InputError("a model timed this schedule, and a table lacks its genes; give its .json")
    ranking = roles.get("step", next((keys.index(name) for name in _STARTS if name in keys), None))
    if ranking is None:
        notes.warn("there is no position or start column, so machines take their jobs in row order")
    cells = [unicodedata.normalize("NFKC", row.cell(ranking)) for row in body]
    decimals = Decimals(cells, None, source.separator, Notes())
    find_job = _finder("job", shop.jobs)
    find_stage = _finder("stage", [stage.name for stage in shop.stages])
    find_machine = [_finder("machine", stage.machines) for stage in shop.stages]
    queues = [[list[tuple[float, int, str]]() for _ in stage.machines] for stage in shop.stages]
    positions: dict[tuple[int, int, float], int] = {}  # The row that has each.
    for row, cell in zip(body, cells, strict=True):
        with at(f"row {row.number}"):
            name, has_stage = row.cell(roles["machine"]), "stage" in roles
            stage = find_stage(row.cell(roles["stage"])) if has_stage else _owner(shop, name)
            machine = find_machine[stage](name)
            rank = 0 if ranking is None else decimals.value(cell)
            if not math.isfinite(rank):
                raise InputError(f"{cell!r} gives no place in the sequence")
            job = row.cell(roles["job"])
            with nullcontext() if is_whole or not job else suppress(InputError):
                job = shop.jobs[find_job(job)]
        queues[stage][machine].append((rank, row.number, job))
        first = positions.setdefault((stage, machine, rank), row.number)
        if "step" in roles and first != row.number:
            raise InputError(
                f"rows {first} and {row.number} both have position {rank:g} on one machine; "
                "renumber them (2.5 goes between 2 and 3)"
            )
    return Schedule([[[job for *_, job in sorted(queue)] for queue in stage] for stage in queues])


def _finder(kind: str, names: Sequence[str]) -> Callable[[str], int]:
    """Finds a name as it is, or as a spreadsheet may have changed it, where that is unique."""
    exact, counts = {name: index for index, name in enumerate(names)}, Counter(map(_loosely, names))
    loose = {_loosely(name): exact[name] for name in names if counts[_loosely(name)] == 1}
    if kind != "job" and not any(map(str.isdecimal, names)):
        loose = {str(index + 1): index for index in range(len(names))} | loose

    def find(name: str) -> int:
        if (index := exact[name] if name in exact else loose.get(_loosely(name))) is None:
            raise InputError(unknown(kind, name, names))
        return index

    return find


def _loosely(name: str) -> str:
    name = folded(name)
    return name.lstrip("0") if name.isdecimal() else name


def _owner(shop: Instance, machine: str) -> int:
    owners = [index for index, stage in enumerate(shop.stages) if machine in stage.machines]
    if not owners:
        raise InputError(unknown("machine", machine, [m for s in shop.stages for m in s.machines]))
    if len(owners) > 1:
        raise InputError(f"several stages have a machine {machine!r}; add a stage column")
    return owners[0]
