"""Rows from a sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.files import check_size
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.tables.rows import MAX_ROWS, Row, cell_text, looks_like_time
from fsmp_deap.formats.tables.scan import Names, Scan, sheet_names

_MAX_CELLS = 10_000_000  # Empty ones too, since a far-off cell pads its whole row.
_FORMULA = re.compile(rb"f(?<=[<:]f)[> ]")  # The rare letter leads, for a quick search.
_RESAVE = "save it again as xlsx or CSV"


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old .xls workbook, or one with a password; {_RESAVE}")
    return content.startswith(b"PK\x03\x04")


class Sheet(NamedTuple):
    rows: Iterator[Row]
    title: str
    quick_names: Scan


def read_sheet(content: bytes, sheet: str | None, notes: Notes, preferred: str = "") -> Sheet:
    from openpyxl import load_workbook

    with _damage_reported():
        unpacked, computed = _unpack(content)
        book = load_workbook(io.BytesIO(unpacked), read_only=True, data_only=True, keep_links=False)
        sheet = sheet or (preferred if preferred in book.sheetnames else None)
        page = _choose(book.worksheets, sheet, notes)
        # A formula that no spreadsheet has computed has no value, and must not pass for empty.
        formulas = load_workbook(io.BytesIO(unpacked), read_only=True) if computed else None
    rows = _rows(page, formulas and formulas[page.title])
    return Sheet(rows, page.title, partial(_quick_names, page))


def _unpack(content: bytes) -> tuple[bytes, bool]:
    """The workbook uncompressed, and whether it has formulas."""
    copy, computed = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(copy, "w") as plain:
        check_size(sum(part.file_size for part in archive.infolist()), "unpacked, the workbook")
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if "worksheets/" in name:
                computed |= bool(_FORMULA.search(part))
                # Where a sheet states no dimension, openpyxl parses all of it to open the book.
                part = part.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>', 1)
            plain.writestr(name, part)
    return copy.getvalue(), computed


def _quick_names(page: Any, first_row: int, columns: list[int]) -> Iterator[Names]:
    from openpyxl.utils import get_column_letter

    letters = [get_column_letter(column + 1) for column in columns]
    with _damage_reported(), page._get_source() as xml:
        yield from sheet_names(xml, page._shared_strings, first_row, letters)


def _choose(pages: list[Any], sheet: str | None, notes: Notes) -> Any:
    titles = [page.title for page in pages]
    if sheet is not None:
        folded = [title.strip().casefold() for title in titles]
        for names in (folded, [str(number + 1) for number in range(len(pages))]):
            if sheet.strip().casefold() in names:
                return pages[names.index(sheet.strip().casefold())]
        raise InputError(f"there is no sheet {sheet!r}; the sheets are {listing(titles, 30)}")
    if len(pages) == 1:
        return pages[0]
    tables = [page for page in pages if page.sheet_state == "visible" and _has_table(page)]
    if len(tables) != 1:
        raise InputError(f"the workbook has the sheets {listing(titles, 30)}; choose with --sheet")
    notes.tell(f"read the sheet {tables[0].title!r}, the only one with a table of numbers")
    return tables[0]


def _has_table(page: Any) -> bool:
    rows = [row.filled for row in islice(_rows(page, None), 50)]
    return sum(len(cells) > 1 and any(map(looks_like_time, cells)) for cells in rows) > 1


def _rows(page: Any, formulas: Any) -> Iterator[Row]:
    seen = 0
    for each in (page, formulas or page):
        each.reset_dimensions()  # Some programs write wrong ones.
    typed = formulas.iter_rows(values_only=True) if formulas else iter(())
    with _damage_reported():
        for number, cells in enumerate(page.iter_rows(), 1):
            seen += len(cells)
            if seen > _MAX_CELLS or number > MAX_ROWS:
                raise InputError(f"the sheet is over the limit of {_MAX_CELLS:,} cells")
            sources = next(typed, None) or [None] * len(cells)
            row = Row(number, [_text(*pair) for pair in zip(cells, sources, strict=True)])
            if any(row.cells):
                yield Row(number, row.cells[: row.extent])


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else cell_text(formula)
    if cell.is_date:
        return f"the date or clock time {value}"
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007.
    return cell_text(value)


@contextmanager
def _damage_reported() -> Iterator[None]:
    """A damaged workbook can fail in the zip, XML and openpyxl layers, with any kind of error."""
    warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"not a readable xlsx workbook ({error!s:.80}); {_RESAVE}") from None
