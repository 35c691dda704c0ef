"""The sheets of an xlsx workbook, as their cells are shown.

openpyxl takes ten seconds over a sheet at the size limit, and its streaming mode knows no merged
cells. So rows are cut from the XML here, and only cells that are asked for are parsed.
"""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

from fsmp_deap.errors import InputError
from fsmp_deap.formats.files import check_size
from fsmp_deap.formats.tables.rows import (
    CACHED_CELLS,
    Block,
    Formula,
    Number,
    Source,
    cell_text,
    check_columns,
    looks_like_time,
    trim,
)
from fsmp_deap.formats.tables.units import clock_text

_MAX_CELLS = 10_000_000  # Empty ones too, since a far-off cell pads its whole row.
_BLOCK_LENGTH = 60_000
_RESAVE = "save it again as xlsx or CSV"
_ROW = re.compile(rb'<row\b(?:[^>]*?\br=["\'](\d+))?')
_CELL = re.compile(rb'<c\b(?: r="([A-Z]+)\d+")?')
_REFERENCE = re.compile(rb"""[^>]*?\br=["']([A-Z]+)""")
_MERGED = re.compile(rb"""<mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_WHOLE_NUMBER = re.compile(rb'(?: s="(\d+)")?(?: t="n")?><v>([1-9]\d*)</v></c>')
_SHARED = re.compile(rb"<si\b")
_EMPTY = b"/>"
_YES = ("1", "true")
_FIRST_COLUMNS = [
    "".join(letters).encode()
    for size in (1, 2)
    for letters in product(ascii_uppercase, repeat=size)
]
# Number formats that workbooks refer to by number alone, as far as they matter here.
_BUILT_IN = dict.fromkeys([14, 15, 16, 17, 22, *range(27, 37), *range(50, 59)], "yyyy-mm-dd")
_BUILT_IN |= dict.fromkeys([18, 19, 20, 21, 45, 46, 47], "h:mm:ss")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|am/pm')


class _Merge(NamedTuple):
    columns: range
    last_row: int
    raw: bytes = _EMPTY


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old .xls workbook, or one with a password; {_RESAVE}")
    return content.startswith(b"PK\x03\x04")


class Workbook:
    """`sheets` holds the worksheets in order, and `hidden` the titles of those not shown."""

    def __init__(self, content: bytes) -> None:
        self.sheets: list[Source] = []
        self.hidden: set[str] = set()
        self._clean = lru_cache(CACHED_CELLS)(self._text)
        with _damage_reported():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            size = sum(part.file_size for part in self._archive.infolist())
            check_size(size, "unpacked, the workbook")
            main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
            book, links = fromstring(self._archive.read(main)), self._links(main)
            self._parts = dict(links.values())
            for sheet in book.iterfind("{*}sheets/{*}sheet"):
                link = next(value for name, value in sheet.items() if name.endswith("}id"))
                (kind, path), title = links[link], sheet.attrib["name"]
                if kind == "worksheet":
                    xml = cache(partial(self._xml, path))
                    self.sheets.append(Source(partial(self._blocks, xml), "", title))
                if sheet.get("state", "visible") != "visible":
                    self.hidden.add(title)
            self._formats = self._read_formats()
        # Programs that cannot compute store 0 for a formula, and ask the spreadsheet to compute.
        settings = book.find("{*}calcPr")
        self._computed = settings is not None and settings.get("fullCalcOnLoad") not in _YES
        from_1904 = any(each.get("date1904") in _YES for each in book.iterfind("{*}workbookPr"))
        self._day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the path of each part that this part refers to."""
        folder, name = posixpath.split(path)
        links = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in links
        }

    def _xml(self, path: str) -> bytes:
        """A part in UTF-8, without a prefix on its tags."""
        xml = self._archive.read(path)
        if xml.startswith((b"\xff\xfe", b"\xfe\xff")):
            xml = xml.decode("utf-16").encode()
        if root := re.search(rb"<(\w+:)(?:worksheet|sst)\b", xml[:2000]):
            xml = xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</")
        return xml

    @cached_property
    def _shared(self) -> list[bytes]:
        return _SHARED.split(self._xml(self._parts["sharedStrings"]))[1:]

    def _read_formats(self) -> dict[str, str]:
        """Each style's number format, without its literal text."""
        if "styles" not in self._parts:
            return {}
        styles = fromstring(self._archive.read(self._parts["styles"]))
        codes = _BUILT_IN | {
            int(each.attrib["numFmtId"]): _LITERAL.sub("", each.attrib["formatCode"].lower())
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style): codes.get(number, "") for style, number in enumerate(used)}

    def _blocks(self, read: Callable[[], bytes]) -> Iterator[Block]:
        with _damage_reported():
            xml = read()
            if not re.search(rb"</worksheet>\s*$", xml[-1000:]):
                raise ValueError("a sheet is cut short")
            start, end = xml.index(b"<sheetData"), xml.rfind(b"</sheetData>")
            merges, number, seen = _Merges(xml, max(end, 0), self._clean), 0, 0
            while start < end:
                stop = xml.find(b"</row>", start + _BLOCK_LENGTH, end)
                stop = end if stop < 0 else stop
                parts, numbers, rows = _ROW.split(xml[start:stop]), [], []
                for stated, content in zip(parts[1::2], parts[2::2], strict=True):
                    number = int(stated) if stated else number + 1
                    if cells := _cells(content, number):
                        numbers.append(number)
                        rows.append(merges.spread(cells, number) if merges.any else cells)
                        seen += len(cells)
                        if seen > _MAX_CELLS:
                            raise InputError(f"the sheet is over the limit of {_MAX_CELLS:,} cells")
                if rows:
                    yield Block(numbers, rows, self._clean)
                start = stop

    def _text(self, raw: bytes) -> str:
        if (whole := _WHOLE_NUMBER.match(raw)) and not self._formats.get(
            (whole[1] or b"0").decode()
        ):
            return Number(whole[2].decode())  # Most cells are such, and need no parser.
        with _damage_reported():
            cell = _element(b"c", raw)
            kind, value, formula = cell.get("t", "n"), cell.findtext("{*}v"), cell.findtext("{*}f")
            is_placeholder = value in (None, "", "0") and not self._computed
            if formula is not None and (is_placeholder or (not value and kind != "str")):
                return Formula(f"={formula or '…'}")
            if kind == "inlineStr":
                return "".join(map(_string, cell.iterfind("{*}is")))
            if not value:
                return ""
            if kind == "s":
                return _string(_element(b"si", self._shared[int(value)]))
            if kind == "n":
                return self._number(value, self._formats.get(cell.get("s", "0"), ""))
            return str(value == "1") if kind == "b" else trim(value)

    def _number(self, value: str, form: str) -> str:
        number = int(value) if value.lstrip("-").isdecimal() else float(value)
        if re.search("[hs]", form) and not re.search("[dy]", form) and number < 10_000:
            return clock_text(number * 86_400)
        if re.search("[dmyhs]", form) and 0 <= number < 2_900_000:
            return f"the date {self._day_zero + timedelta(number):%Y-%m-%d}"
        if isinstance(number, int) and re.fullmatch("00+", form):
            return value.zfill(len(form))  # 7, shown as 007.
        return cell_text(number)


class _Merges:
    """A merged value holds for all its cells. Text spreads only downwards, as across it is a title
    or a heading, which is read so anyway."""

    def __init__(self, xml: bytes, start: int, clean: Callable[[bytes], str]) -> None:
        self._clean, self._open = clean, list[_Merge]()
        self._by_row = defaultdict[int, list[_Merge]](list)
        for left, top, right, bottom in _MERGED.findall(xml, start):
            columns = range(_column(left), _column(right) + 1)
            self._by_row[int(top)].append(_Merge(columns, int(bottom)))
        self.any = bool(self._by_row)

    def spread(self, cells: list[bytes], row: int) -> list[bytes]:
        self._open = [merge for merge in self._open if merge.last_row >= row]
        for columns, last_row, _ in self._by_row.get(row, ()):
            if columns and columns[0] < len(cells) and (text := self._clean(cells[columns[0]])):
                spread = columns if looks_like_time(text) else columns[:1]
                self._open.append(_Merge(spread, last_row, cells[columns[0]]))
        for columns, _, raw in self._open:
            check_columns(columns.stop, row)
            cells += [_EMPTY] * (columns.stop - len(cells))
            cells[columns.start : columns.stop] = [raw] * len(columns)
        return cells


def _cells(row: bytes, number: int) -> list[bytes]:
    """Each column's XML, from after the cell's reference, up to the last cell with content."""
    parts = _CELL.split(row)
    letters, found = parts[1::2], parts[2::2]
    while found and b"</c>" not in found[-1]:
        found.pop()
    if letters[: len(found)] == _FIRST_COLUMNS[: len(found)]:
        return found
    cells = list[bytes]()
    for letter, raw in zip(letters, found, strict=False):
        letter = letter or ((match := _REFERENCE.match(raw)) and match[1])
        column = _column(letter) if letter else len(cells)
        check_columns(column + 1, number)
        cells += [_EMPTY] * (column + 1 - len(cells))
        cells[column] = raw
    return cells


@lru_cache(maxsize=2**14)
def _column(letters: bytes) -> int:
    """A is 0, Z is 25, and AA is 26."""
    return sum((sign - ord("@")) * 26**place for place, sign in enumerate(letters[:4][::-1])) - 1


def _element(tag: bytes, raw: bytes) -> Element:
    """An element from the XML that follows its tag's name."""
    content, end, _ = raw.partition(b"</%s>" % tag)
    return fromstring(b"<" + tag + content + end) if end else Element("empty")


def _string(text: Element) -> str:
    """Plain or formatted text, without its phonetic guide."""
    runs = [*text.iterfind("{*}t"), *text.iterfind("{*}r/{*}t")]
    return trim("".join(run.text or "" for run in runs).replace("_x005F_", "_"))


@contextmanager
def _damage_reported() -> Iterator[None]:
    """A damaged workbook can fail in the zip and XML layers, with any kind of error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"not a readable xlsx workbook ({error!s:.80}); {_RESAVE}") from None
