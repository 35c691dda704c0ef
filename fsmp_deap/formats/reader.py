"""`read`: a shop from any source, whose kind is told by its content."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from typing import NoReturn

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.built_in import built_in_content
from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import as_json_data, is_json, parse_json, parse_toml
from fsmp_deap.formats.draft import Draft
from fsmp_deap.formats.files import PathLike, file_name, read_bytes
from fsmp_deap.formats.instance_json import fill_document
from fsmp_deap.formats.matrix import fill_benchmark
from fsmp_deap.formats.matrix_lines import has_size_header, refuse_model_data
from fsmp_deap.formats.notes import at, reading
from fsmp_deap.formats.options import EXTENDED_LAYOUTS, READ_OPTIONS, ReadOptions
from fsmp_deap.formats.tables.delimited import text_source
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.frame import frame_source, is_frame, record_source
from fsmp_deap.formats.tables.rows import Source
from fsmp_deap.formats.tables.sheets import fill_changeovers, fill_sheets, fill_table
from fsmp_deap.formats.tables.xlsx import is_workbook, skim, worksheets
from fsmp_deap.fuzzy.shape import Shape
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import LimitError

_TOML = re.compile(r"(?m)^[ \t]*(\[\[\s*(jobs|stages)\s*\]\]|(jobs|stages)\s*=\s*\[)")


def read(
    source: object,
    *,
    machines: Sequence[int] | int | str | None = None,
    shape: Shape | Sequence[float] | Mapping[str, object] | str | None = None,
    notation: str | None = None,
    layout: str | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | str | None = None,
    stages: Sequence[str] | str | None = None,
    decimal: str | None = None,
    charset: str | None = None,
    keep: Sequence[str] | str | None = None,
    ignore: Sequence[str] | str | None = None,
    blocking: bool | None = None,
    factories: int | None = None,
    changeovers: PathLike | None = None,
    unit: str | None = None,
    plan_start: datetime | str | None = None,
    working_hours: str | None = None,
    dates: str | None = None,
    **misspelt: NoReturn,
) -> Instance:
    """Read a shop from a path, an open file, a DataFrame, a dict or a built-in name.

    The names are "qiang2004", the paper's shop, and the benchmark's, such as "fhfs-20-setups".
    A file may be JSON, TOML, CSV, TSV, xlsx or benchmark text. The options say what it does not:

    machines: the count per stage, such as [3, 2].
    shape: the exponents of the left and the right side, such as (0.5, 2).
    notation: whether four numbers are "lr" (a₁, a₂, β₁, β₂) or the "points" of a trapezoid.
    layout: "long", "job-rows", "stage-rows", "machine-columns" or "pairs"; for benchmark text
        with more than times, "due-dates", "setups" or "factories".
    sheet: the worksheet's name or number (or several, parted by commas), or the instance in a
        benchmark file of several.
    columns: headings by role, such as {"job": "Lot", "time": "Minutes"}.
    stages: the stages in the order that jobs pass them.
    decimal: "point" or "comma".
    charset: the text encoding.
    keep: columns or rows of a table that are stages or jobs, whatever they look like.
    ignore: those that are not. For either, "hidden" stands for all that a workbook hides.
    blocking: whether there are no buffers between stages.
    factories: the number of identical copies of the shop.
    changeovers: a file with the set-up times from family to family.
    unit: that of all times and results: "s", "min", "h", "days" or "weeks". Times that state
        another are converted. The default is the smallest that the file states.
    plan_start: the date of time 0, such as "2027-03-01 08:00". Due dates, releases and
        availability may then be dates, and outputs show dates.
    working_hours: the hours that count as time, such as "Mon-Fri 08:00-16:00"; by default all.
    dates: whether 3/4/2027 is "day-first" or "month-first"; "none" if numbers only look like dates.

    What was inferred goes to the logger "fsmp_deap". Bad input raises InputError.

    >>> read("orders.csv", machines=[1, 2, 1])
    """
    given = {name: value for name, value in locals().items() if name in READ_OPTIONS}
    options = ReadOptions.from_options(given | misspelt)
    with reading(source) as notes:
        filling = Filling(Draft(file_name(source).stem, options, notes))
        _fill(source, filling)
        if options.changeovers is not None:
            with at(f"--changeovers {options.changeovers}"):
                _fill_changeovers(read_bytes(options.changeovers), filling)
        return filling.draft.build()


def _fill(source: object, filling: Filling) -> None:
    options = filling.options
    if isinstance(source, Instance):
        raise InputError("this is a shop already; use it as it is")
    if is_frame(source):
        return fill_table(frame_source(source), filling)
    if isinstance(source, Mapping) and not _are_columns(source):
        return _fill_data(as_json_data(source), filling)
    if isinstance(source, Mapping | list) or hasattr(source, "tolist"):
        return _fill_data(source.tolist() if hasattr(source, "tolist") else source, filling)
    content = (isinstance(source, str) and built_in_content(source)) or read_bytes(source)
    if is_workbook(content):
        return _fill_workbook(content, fill_sheets, filling)
    text, suffix = decode(content, options.charset, filling.notes), file_name(source).suffix
    del content  # It may be 50 MB.
    if is_json(text, suffix):
        return _fill_data(parse_json(text), filling)
    if suffix.lower() == ".toml" or _TOML.search(text, 0, 100_000):
        return _fill_data(parse_toml(text), filling)
    refuse_model_data(text)
    if options.layout in EXTENDED_LAYOUTS or has_size_header(text, options.layout):
        filling.options = replace(options, dates="none")
        return fill_benchmark(text, filling)
    return fill_table(text_source(text), filling)


def _fill_workbook(
    content: bytes, fill: Callable[[list[Source], Filling], None], filling: Filling
) -> None:
    """A large workbook is first tried on its bare values, only to find a limit quickly."""
    try:
        if sheets := skim(content):
            fill(sheets, deepcopy(filling))
    except InputError as error:
        if isinstance(error, LimitError):
            raise
    fill(worksheets(content), filling)


def _fill_changeovers(content: bytes, filling: Filling) -> None:
    if is_workbook(content):
        return _fill_workbook(content, fill_changeovers, filling)
    text = decode(content, filling.options.charset, filling.notes)
    return fill_changeovers([text_source(text)], filling)


def _fill_data(data: object, filling: Filling) -> None:
    """From a table's columns or rows, or from an instance document."""
    if isinstance(data, Mapping) and _are_columns(data):
        data = [list(data), *zip(*data.values(), strict=True)]
    _refuse_foreign_data(data)
    if isinstance(data, list) and data and all(isinstance(x, list | tuple | dict) for x in data):
        return fill_table(record_source(data), filling)
    return fill_document(data, filling.draft)


def _are_columns(data: Mapping[object, object]) -> bool:
    lengths = {len(value) if isinstance(value, list) else 0 for value in data.values()}
    keys = {str(name).lower() for name in data}
    return len(lengths) == 1 and lengths != {0} and not keys & {"jobs", "stages", "sequences"}


def _refuse_foreign_data(data: object) -> None:
    """Refuse JSON that holds a shop in another form than ours. Rows of a table pass."""
    items = data[:20] if isinstance(data, list) else [data]
    shops = [each for each in items if isinstance(each, Mapping) and _is_whole_shop(each)]
    if not shops or len(shops) < len(items):
        return
    parts = {str(key).lower(): value for key, value in shops[0].items()}
    is_ours = any(_is_list_of(dict, parts.get(key)) for key in ("stages", "jobs"))
    remedy = (
        f"its keys {listing(shops[0])} are not those of an instance file, which looks like "
        '{"stages": [{"machines": 2}, {"machines": 1}], "jobs": [{"times": [4, 7]}, ...]}'
    )
    if isinstance(data, list):
        raise InputError(
            f"this seems to be a JSON list of {len(data)} instance(s), and a file holds one; "
            + ("save each in a file of its own" if is_ours else remedy)
        )
    if not is_ours and not parts.keys() & {"sequences", "solutions"}:
        raise InputError(f"this seems to be an instance of another tool; {remedy}")


def _is_whole_shop(data: Mapping[str, object]) -> bool:
    """A table's row may hold a time's numbers, but never a matrix or a list of jobs."""
    return any(_is_list_of((list, dict), value) for value in data.values())


def _is_list_of(kind: type | tuple[type, ...], value: object) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(x, kind) for x in value[:20])
