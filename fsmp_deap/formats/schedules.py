"""Schedules from and to files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import is_json, parse_json, write_json
from fsmp_deap.formats.files import PathLike, read_bytes
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.reader import source_label
from fsmp_deap.formats.safe_text import output_suffix, write_table, write_workbook
from fsmp_deap.formats.schedule_json import document_schedule
from fsmp_deap.formats.schedule_table import table_schedule
from fsmp_deap.formats.tables.delimited import text_source
from fsmp_deap.formats.tables.frame import frame_source, is_frame
from fsmp_deap.formats.tables.sheets import only_table
from fsmp_deap.formats.tables.xlsx import Workbook, is_workbook
from fsmp_deap.formats.timetable_sheets import (
    OPERATIONS,
    jobs_sheet,
    operations_sheet,
    summary_sheet,
)
from fsmp_deap.fuzzy.arithmetics import arithmetic_name
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule, ScheduleLike, as_schedule
from fsmp_deap.shop.timetable import timetable


def read_schedule(source: Any, shop: Instance, *, solution: int | None = None) -> Schedule:
    """Read a schedule, and check that it fits the shop.

    The source is a schedule or a result (JSON or a dict), or an operation table (CSV, xlsx or a
    DataFrame). `solution` picks from a result, counted from 1; the default is the first.

    >>> read_schedule("out/result.json", shop, solution=3)
    """
    notes, label = Notes(), source_label(source)
    with at(label):
        schedule = _schedule(source, shop, solution, notes)
        schedule.indices(shop)
    notes.log(label)
    return schedule


def write_schedule(
    shop: Instance, schedule: ScheduleLike, path: PathLike, *, arithmetic: str = "eei"
) -> None:
    """Write a Schedule or a Solution as .json, or as an operation table in .csv, .tsv or .xlsx.

    A workbook also has a sheet of jobs, with their lateness, and one of the objectives. The times
    are those of `arithmetic`.

    >>> write_schedule(shop, result.best, "plan.xlsx")
    """
    schedule = as_schedule(schedule)
    schedule.indices(shop)
    suffix = output_suffix(path)
    if suffix == ".json":
        write_json(path, schedule.to_dict(shop))
        return
    timed = timetable(shop, schedule, arithmetic)
    operations = operations_sheet(timed)
    if suffix == ".xlsx":
        summary = summary_sheet(timed, arithmetic_name(arithmetic))
        write_workbook(path, [operations, jobs_sheet(timed), summary])
    else:
        write_table(path, operations.header, operations.rows, operations.title)


def _schedule(source: Any, shop: Instance, solution: int | None, notes: Notes) -> Schedule:
    if isinstance(source, Mapping | list):
        return document_schedule(source, shop, solution, notes)
    if is_frame(source):
        return table_schedule(frame_source(source), shop, notes)
    content = read_bytes(source)
    if is_workbook(content):
        return table_schedule(only_table(Workbook(content), OPERATIONS), shop, notes)
    text = decode(content, None, notes)
    if is_json(text, Path(source_label(source)).suffix):
        return document_schedule(parse_json(text), shop, solution, notes)
    return table_schedule(text_source(text), shop, notes)
