"""Rows of text cells, which every kind of table is turned into."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.vocabulary import UNITS

MAX_ROWS = 2_100_000
MAX_ROW_LENGTH = 1_000_000

_EDGES = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_TIME = re.compile(rf"(?i)(?:tr?fn)?\W{{0,3}}\d(?: to |[\d\W]|e[-+]?\d|_?lr|{_UNIT})*+")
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
    def extent(self) -> int:
        """The width without empty cells at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


class Number(str):
    """A cell that its source holds as a number, so that its decimal sign is in no doubt."""

    __slots__ = ()


def text_lines(text: str) -> Iterator[str]:
    """The lines one by one, so that a file over the limits is refused before it is all split."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"the file has more rows than the limit of {MAX_ROWS:,}")
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > MAX_ROW_LENGTH:
            raise InputError(f"row {number} is over the limit of {MAX_ROW_LENGTH:,} characters")
        yield match[0]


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


@lru_cache(maxsize=4096)
def looks_like_time(cell: str) -> bool:
    """A rough test that tells data from headings. `cells.py` does the real reading."""
    return len(cell) < 200 and bool(_TIME.fullmatch(unicodedata.normalize("NFKC", cell)))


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
