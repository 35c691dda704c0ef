"""The sheets of an xlsx workbook, as their cells are shown."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from fsmp_deap.errors import InputError
from fsmp_deap.formats.files import check_size
from fsmp_deap.formats.tables.frame import record_source
from fsmp_deap.formats.tables.rows import Block, Formula, Number, Source, cell_text, looks_like_time
from fsmp_deap.formats.vocabulary import cell_unit
from fsmp_deap.shop.limits import check_count

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_LARGE = 2_000_000  # Bytes, unpacked. openpyxl takes about half a second over them.
_RESAVE = "save it again as xlsx or CSV"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_DECORATION = re.compile(r"[_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|am/pm")
_ELAPSED = {"h": ("h", 24), "m": ("min", 1440), "s": ("s", 86_400)}  # The unit, and so many a day.
_EAST_ASIAN_DATES = {*range(27, 37), *range(50, 59)}  # Built-in formats that openpyxl lacks.


def is_workbook(content: bytes) -> bool:
    """Whether these bytes are a workbook's. The old kind is refused."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old .xls workbook, or one with a password; {_RESAVE}")
    return content.startswith(b"PK\x03\x04")


def skim(content: bytes) -> list[Source]:
    """The bare values of a large workbook's sheets; nothing for a small one.

    Calamine knows no number formats and no hidden rows. But it is ten times as fast as openpyxl,
    which is what it takes to refuse a workbook over the limits quickly.
    """
    from python_calamine import SheetVisibleEnum, load_workbook

    with _damage_reported():
        if _unpacked_size(content) < _LARGE:
            return []
        book, sheets = load_workbook(io.BytesIO(content)), []
        for sheet in book.sheets_metadata:
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            is_hidden = sheet.visible != SheetVisibleEnum.Visible
            sheets.append(record_source(rows)._replace(title=sheet.name, is_hidden=is_hidden))
        return sheets


def worksheets(content: bytes) -> list[Source]:
    """A workbook's worksheets in order. Each is parsed when it is first read."""
    return _Workbook(content).sheets


class _Workbook:
    """What the sheets share: their strings, their styles and whether they were computed."""

    def __init__(self, content: bytes) -> None:
        from openpyxl import load_workbook

        with _damage_reported():
            _unpacked_size(content)
            self._book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            parts = self._book._archive
            xml = b"".join(parts.read(x) for x in parts.namelist() if x.endswith("workbook.xml"))
        # Programs that cannot compute store 0 for a formula, and ask the spreadsheet to compute.
        self._is_computed = b"calcPr" in xml and not re.search(rb"fullCalcOnLoad=.(1|true)", xml)
        self._text = lru_cache(2**16, typed=True)(self._shown)
        self.sheets = [
            Source(cache(partial(self._blocks, x)), "", x.title, x.sheet_state != "visible")
            for x in self._book.worksheets
        ]

    def _blocks(self, sheet: "ReadOnlyWorksheet") -> list[Block]:
        """By openpyxl's sheet parser, which gives values, formulas and merges in a single pass."""
        from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Element) -> tuple[int, str]:
                for inline in element.findall(INLINE_STRING):  # A reading aid is not shown.
                    inline[:] = [run for run in inline if not run.tag.endswith("rPh")]
                cell, formula = super().parse_cell(element), element.findtext(FORMULA_TAG)
                is_lacking = (cell["value"], cell["data_type"]) == (None, "n")
                is_doubtful = cell["value"] in (None, 0) and not is_computed
                if formula is not None and (is_lacking or is_doubtful):
                    return cell["column"], Formula(f"={formula or '…'}")
                return cell["column"], text(cell["value"], cell["style_id"])

        text, is_computed, rows, size = self._text, self._is_computed, dict[int, list[str]](), 0
        with _damage_reported(), sheet._get_source() as xml:
            parser = Parser(xml, sheet._shared_strings, data_only=True)
            for number, found in parser.parse():
                if cells := {column: shown for column, shown in found if shown}:
                    check_count("columns", max(cells), number)
                    check_count("cells in a sheet", size := size + max(cells))
                    rows[number] = [cells.get(column, "") for column in range(1, max(cells) + 1)]
            if parser.merged_cells:
                _spread([merge.bounds for merge in parser.merged_cells.mergeCell], rows)
            hidden_rows = {int(n) for n, x in parser.row_dimensions.items() if _is_hidden(x)}
            hidden_columns = set[int]()
            for span in filter(_is_hidden, parser.column_dimensions.values()):
                hidden_columns.update(range(int(span["min"]) - 1, min(int(span["max"]), 2**14)))
        block = Block(list(rows), list(rows.values()))
        return [block._replace(hidden_rows=hidden_rows, hidden_columns=hidden_columns)]

    def _shown(self, value: object, style: int) -> str:
        """A cell's text. A number's format may make it a date or a duration, or give it a unit."""
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.utils.datetime import from_excel
        from openpyxl.utils.escape import unescape

        if isinstance(value, str):
            text = unescape(value).replace("\r\n", "\n").encode("utf-16", "surrogatepass")
            return cell_text(text.decode("utf-16", "replace"))
        if not style or isinstance(value, bool) or not isinstance(value, int | float):
            return cell_text(value)
        cell = ReadOnlyCell(self._book.worksheets[0], 1, 1, value, style_id=style)
        form = "yyyy" if cell.style_array.numFmtId in _EAST_ASIAN_DATES else cell.number_format
        form = form.lower().partition(";")[0]
        unit = cell_unit("".join(map("".join, _LITERAL.findall(form))))
        form = _DECORATION.sub("", _LITERAL.sub("", form)).strip()
        if re.fullmatch(r"\[(h+|m+|s+)\]", form):
            unit, per_day = _ELAPSED[form[1]]
            return Number(f"{value * per_day:.12g} {unit}")
        if re.search("[hs]", form) and not re.search("[dy]", form) and value < 10_000:
            return cell_text(timedelta(days=value))
        if re.search("[dmyhs]", form) and 1 <= value <= 2_958_465:
            date = from_excel(round(value * 86_400) / 86_400, self._book.epoch)
            return str(date if "h" in form or value % 1 else date.date())
        if isinstance(value, int) and re.fullmatch("00+", form) and not unit:
            return str(value).zfill(len(form))  # 7, shown as 007.
        return Number(f"{cell_text(value)} {unit}") if unit else cell_text(value)


def _spread(merges: list[tuple[int, int, int, int]], rows: dict[int, list[str]]) -> None:
    """A merged value holds for all its cells.

    Text spreads only downwards: across, it is a title or a heading, which is read so anyway.
    """
    numbers, size = sorted(rows), 0
    for left, top, right, bottom in merges:
        for text in filter(None, rows.get(top, [])[left - 1 : left]):
            right = right if looks_like_time(text) else left
            check_count("columns", right, top)
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                check_count("cells in a sheet", size := size + right)
                rows[number] += [""] * (right - len(rows[number]))
                rows[number][left - 1 : right] = [text] * (right - left + 1)


def _is_hidden(line: dict[str, str]) -> bool:
    return line.get("hidden") in ("1", "true") or float(line.get("ht", line.get("width", 1))) == 0


def _unpacked_size(content: bytes) -> int:
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    check_size(size, "unpacked, the workbook")
    return size


@contextmanager
def _damage_reported() -> Iterator[None]:
    """A damaged workbook can fail in the zip and XML layers, with any kind of error."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"not a readable xlsx workbook ({error!s:.80}); {_RESAVE}") from None
