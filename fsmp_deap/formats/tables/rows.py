"""Rows of text cells, which every kind of table is turned into."""

import re
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from itertools import accumulate, zip_longest
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fsmp_deap.formats.notes import at
from fsmp_deap.formats.vocabulary import UNITS, WEEKDAY
from fsmp_deap.shop.limits import check_count

CACHED_CELLS = 2**16
CLOCK = re.compile(r"(?<![\d:.])(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?![\d:])")

Item = TypeVar("Item")

_EDGES = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_TIME = re.compile(rf"(?i)(?:tr?fn)?\W{{0,3}}\d(?: to |[\d\W]|e[-+]?\d|_?lr|{_UNIT})*+")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?i)\d\d?([-/.])\d\d?\1(19|20)\d\d( .*)?|(19|20)\d\d([-/.年])\d\d?(\5|月)\d\d?([ T日].*)?"
    rf"|\d\d?(st|nd|rd|th)?[-. ]*{_MONTH}(\b|\d).*|{_MONTH}[-. ]+\d.*"
    r"|\d\d?[-/.]\d\d?[-/.]\d\d,? \d\d?:\d\d.*"
)
_BLANKS = {"", *"- -- --- – — − － / na n/a n.a. null none skip 无".split(" ")}  # noqa: SIM905
_BLANKS |= {"9999-12-31", "9999-12-31 00:00:00", "31.12.9999", "31/12/9999", "12/31/9999"}  # Never.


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
    def text(self) -> str:
        return " ".join(self.filled)

    @property
    def has_times(self) -> bool:
        return any(map(looks_like_time, self.cells))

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
    raw: Sequence[Sequence[object]]
    clean: Callable[[Any], str] = lambda cell: cell
    hidden_rows: Collection[int] = ()  # By number.
    hidden_columns: Collection[int] = ()

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Block":
        """A block of rows that are clean already."""
        return cls([row.number for row in rows], [row.cells for row in rows])

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        for number, raw in zip(self.numbers, self.raw, strict=True):
            if any(cells := list(map(self.clean, raw))):
                yield Row(number, cells)

    def distinct(self, *columns: int) -> set[Any]:
        """The different raw cells in a column, or their combinations in several."""
        pick = itemgetter(*columns)
        try:
            return set(map(pick, self.raw))
        except IndexError:
            return {pick([*raw, *[""] * (max(columns) + 1)]) for raw in self.raw}


class Source(NamedTuple):
    """A table that can be gone through again, a block at a time.

    `separator` is empty where the cells never were one text. The rest is about a worksheet.
    """

    blocks: Callable[[], Iterable[Block]]
    separator: str = ""
    title: str = ""
    is_hidden: bool = False

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        return (row for block in self.blocks() for row in block.rows())

    def in_messages(self) -> AbstractContextManager[None]:
        """Put a worksheet's title before any message."""
        return at(f"sheet {self.title!r}") if self.title else nullcontext()


@dataclass
class Grid:
    """A table's cells by column. A column goes by its index, and may go by a role such as "job".

    `rows` are the rows' numbers. If the table was turned, `column_rows` has that of each column.
    `unit` is that of the durations that have no other.
    """

    rows: Sequence[int]
    columns: dict[int | str, Sequence[str]]
    unit: str | None = None
    column_rows: Sequence[int] = ()

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Grid":
        """The cells of these rows."""
        columns = zip_longest(*(row.cells for row in rows), fillvalue="")
        return cls([row.number for row in rows], dict(enumerate(columns)))

    def __getitem__(self, column: int | str) -> Sequence[str]:
        """A column that is not there has empty cells."""
        return self.columns.get(column) or [""] * len(self.rows)

    def __setitem__(self, role: str, cells: Sequence[str]) -> None:
        self.columns[role] = cells

    def fill_down(self, role: str) -> None:
        """Give each empty cell of a column the text above it, as merged cells are meant."""
        filled: Iterator[str] = accumulate(self[role], lambda above, cell: cell or above)
        self[role] = list(filled)

    def only(self, indices: Sequence[int]) -> "Grid":
        """The rows at these indices, which may repeat."""
        columns = {name: part(cells, indices) for name, cells in self.columns.items()}
        return Grid(part(self.rows, indices), columns, self.unit, self.column_rows)

    def where(self, tests: Iterable[object]) -> "Grid":
        """The rows whose test is true."""
        indices = [index for index, test in enumerate(tests) if test]
        return self if len(indices) == len(self.rows) else self.only(indices)

    def each(self, *columns: int | str) -> Iterator[tuple[str, ...]]:
        """Each row's cells in these columns."""
        return zip(*map(self.__getitem__, columns), strict=True)

    def first_rows(self, *columns: int | str) -> dict[tuple[str, ...], int]:
        """Each different combination of cells, in order, with the first row that has it."""
        found: dict[tuple[str, ...], int] = {}
        for cells, row in zip(self.each(*columns), self.rows, strict=True):
            found.setdefault(cells, row)
        return found


class Number(str):
    """A cell that its source holds as a number, so that its decimal sign is in no doubt.

    Its unit may follow, after a space.
    """

    __slots__ = ()


class Formula(str):
    """A workbook's formula that was never computed. It stands where a number should."""

    __slots__ = ()


def text_lines(text: str) -> Iterator[str]:
    """The lines one by one, so that a file over the limits is refused before it is all split."""
    check_count("rows", text.count("\n"))
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        check_count("characters in a row", match.end() - match.start(), number)
        yield match[0]


def trim(text: str) -> str:
    """Without the spaces at its ends, nor Excel's escape for half a line break."""
    text = text.replace("_x000D_", "") if "_" in text else text
    return text.strip() if text.isascii() else _EDGES.sub("", text)


def cell_text(value: object) -> str:
    """A value of a workbook or a DataFrame as a cell."""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return Number(str(value).removesuffix(".0"))
    if isinstance(value, list | tuple | np.ndarray):
        texts = (reprlib.repr(x) if isinstance(x, list | dict) else str(x) for x in value)
        return f"({'; '.join(text.removesuffix('.0') for text in texts)})"
    if isinstance(value, timedelta):
        minutes, rest = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" * (value < timedelta(0))
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return "" if value is None else reprlib.repr(value) if isinstance(value, dict) else str(value)


@lru_cache(maxsize=4096, typed=True)
def looks_like_time(cell: str) -> bool:
    """A rough test that tells data from headings. `cells.py` does the real reading."""
    if isinstance(cell, Formula):
        return True
    return len(cell) < 200 and bool(_TIME.fullmatch(unicodedata.normalize("NFKC", cell)))


def is_date(cell: str) -> bool:
    """Whether a cell can only be a date, which 3/4/6 need not be."""
    return bool(_DATE.fullmatch(WEEKDAY.sub("", cell[:200])))


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no time."""
    return cell.lower() in _BLANKS


def holds_times(cells: Iterable[str]) -> bool:
    """Whether a column is of times, even if a few are mistyped."""
    given = [cell for cell in cells if not is_blank(cell)]
    return bool(given) and 2 * sum(map(looks_like_time, given)) >= len(given)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 1, 2, 3, … or 0, 1, 2, …"""
    return any(all(c == str(n) for n, c in enumerate(cells, first)) for first in (0, 1))


def part(items: Sequence[Item], indices: Sequence[int]) -> Sequence[Item]:
    """The items at these indices."""
    return items if indices == range(len(items)) else [items[index] for index in indices]
