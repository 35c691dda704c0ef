"""Rows of text cells, which every kind of table is turned into."""

import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import filterfalse
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.vocabulary import UNITS
from fsmp_deap.shop.limits import LIMITS

MAX_ROWS = 2_100_000
MAX_ROW_LENGTH = 1_000_000
MAX_COLUMNS = LIMITS["jobs"] + 10  # A column per job, and some to spare.
CACHED_CELLS = 2**16

_EDGES = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_TIME = re.compile(rf"(?i)(?:tr?fn)?\W{{0,3}}\d(?: to |[\d\W]|e[-+]?\d|_?lr|{_UNIT})*+")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?i)\d\d?([-/.])\d\d?\1(19|20)\d\d( .*)?|(19|20)\d\d([-/.年])\d\d?(\5|月)\d\d?([ T日].*)?"
    rf"|\d\d?[-. ]+{_MONTH}\b.*|{_MONTH}[-. ]+\d.*|the date .*"
)
_BLANKS = {"", *"- -- --- – — − － / na n/a n.a. null none skip 无".split(" ")}  # noqa: SIM905


class Row(NamedTuple):
    """`number` is the row as an editor or a spreadsheet counts it. Empty rows are left out."""

    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def margin(self) -> int:
        """The number of empty cells at the start."""
        return next(index for index, cell in enumerate(self.cells) if cell)

    @property
    def extent(self) -> int:
        """The width without empty cells at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


class Block(NamedTuple):
    """Some rows as their source holds them. `clean` gives the text of such a raw cell.

    A cell is cleaned only when it is asked for, so a pass that counts names costs little.
    """

    numbers: Sequence[int]
    raw: Sequence[Sequence[Any]]
    clean: Callable[[Any], str]
    text: str | None = None  # That the rows were cut from, if any.

    def row(self, index: int) -> Row:
        return Row(self.numbers[index], list(map(self.clean, self.raw[index])))

    def rows(self) -> Iterator[Row]:
        return (row for row in map(self.row, range(len(self.raw))) if any(row.cells))

    def cell(self, index: int, column: int) -> str:
        raw = self.raw[index]
        return self.clean(raw[column]) if column < len(raw) else ""

    def may_hold(self, *texts: str) -> bool:
        """False if the cells surely lack one of these texts."""
        return self.text is None or all(x[:1] in self.text and x in self.text for x in texts)

    def only(self, indices: Iterable[int]) -> "Block":
        kept = list(indices)
        return self._replace(
            numbers=[self.numbers[i] for i in kept], raw=[self.raw[i] for i in kept]
        )


class NewCells:
    """Picks from each block the combinations of cells, in some columns, that no earlier one had."""

    def __init__(self, *columns: int) -> None:
        self._columns, self._seen = columns, set[object]()

    def __call__(self, block: Block) -> set[tuple[str, ...]]:
        columns = self._columns
        if not columns:
            return set()
        try:
            found = set(filterfalse(self._seen.__contains__, map(itemgetter(*columns), block.raw)))
        except IndexError:
            return {tuple([block.cell(i, c) for c in columns]) for i in range(len(block.raw))}
        self._seen |= found
        return {tuple(map(block.clean, raw if len(columns) > 1 else [raw])) for raw in found}


class Source(NamedTuple):
    """A table that can be gone through again, a block at a time.

    `separator` is empty where the cells never were one text. `title` is a worksheet's.
    """

    blocks: Callable[[], Iterator[Block]]
    separator: str = ""
    title: str = ""

    def rows(self) -> Iterator[Row]:
        return (row for block in self.blocks() for row in block.rows())


class Number(str):
    """A cell that its source holds as a number, so that its decimal sign is in no doubt."""

    __slots__ = ()


class Formula(str):
    """A workbook's formula that was never computed. It stands where a number should."""

    __slots__ = ()


def text_lines(text: str) -> Iterator[str]:
    """The lines one by one, so that a file over the limits is refused before it is all split."""
    check_rows(text.count("\n"))
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > MAX_ROW_LENGTH:
            raise InputError(f"row {number} is over the limit of {MAX_ROW_LENGTH:,} characters")
        yield match[0]


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the file has more rows than the limit of {MAX_ROWS:,}")


def check_columns(count: int, row: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"row {row} is over the limit of {MAX_COLUMNS:,} columns")


def trim(text: str) -> str:
    return text.strip() if text.isascii() else _EDGES.sub("", text)


def cell_text(value: Any) -> str:
    """A value of a workbook or a DataFrame as a cell."""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return Number(str(value).removesuffix(".0"))
    if isinstance(value, list | tuple | np.ndarray):
        return (
            "("
            + "; ".join(
                reprlib.repr(x) if isinstance(x, list | dict) else str(x).removesuffix(".0")
                for x in value
            )
            + ")"
        )
    return "" if value is None else reprlib.repr(value) if isinstance(value, dict) else str(value)


@lru_cache(maxsize=4096, typed=True)
def looks_like_time(cell: str) -> bool:
    """A rough test that tells data from headings. `cells.py` does the real reading."""
    if isinstance(cell, Formula):
        return True
    return len(cell) < 200 and bool(_TIME.fullmatch(unicodedata.normalize("NFKC", cell)))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell[:200]))


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no time."""
    return cell.lower() in _BLANKS


def holds_times(cells: Iterable[str]) -> bool:
    """Whether a column is of times, even if a few are mistyped."""
    given = [cell for cell in cells if not is_blank(cell)]
    return bool(given) and 2 * sum(map(looks_like_time, given)) >= len(given)


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 1, 2, 3, … or 0, 1, 2, …"""
    return any(all(c == str(n) for n, c in enumerate(cells, first)) for first in (0, 1))


def filled_down(cells: Iterable[str]) -> list[str]:
    """The cells with each empty one as that above it, as merged cells are meant."""
    above = ""
    return [above := cell or above for cell in cells]
