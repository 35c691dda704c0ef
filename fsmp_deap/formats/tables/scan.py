"""The names in a column of a large table, found far faster than by reading its rows.

A scan yields them a slice at a time. It leaves out whatever is not plain, so that its count is
never too high.
"""

import re
from collections.abc import Iterator
from html import unescape
from itertools import islice
from typing import IO

import numpy as np

from fsmp_deap.formats.tables.rows import text_lines

_SLICE, _OVERLAP = 2**20, 2**12
_HASHED_BYTES = 128
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)


def text_names(text: str, separator: str, first_row: int, column: int) -> Iterator[set[str]]:
    sign = re.escape(separator)
    # Brackets can hide a separator, and a full-width sign can be one.
    cell = rf' *+(?:"[^"\n]*+"|[^{sign}"\n(\[{{（【，；]*+)'
    line = re.compile(rf"\n(?:{cell}{sign}){{{column}}}({cell}){sign}(?=[^\n]*\d)")
    start = sum(map(len, islice(text_lines(text), first_row - 1))) - 1
    for offset in range(max(start, 0), len(text), _SLICE):
        lines = _one_line_per_value(text[offset : offset + _SLICE + _OVERLAP], separator, column)
        yield {name.strip().strip('"') for name in line.findall(lines)}


def _one_line_per_value(text: str, separator: str, column: int) -> str:
    """Cells are told apart by a hash. A collision only loses a name."""
    content = text.encode(errors="replace") + b"\n" * (column + 2) + bytes(_HASHED_BYTES)
    signs = np.frombuffer(content, np.uint8)
    marks = np.flatnonzero((signs == ord(separator)) | (signs == ord("\n")))
    if '"' in text:
        marks = _unquoted(marks, signs)
    breaks = np.flatnonzero(signs[marks] == ord("\n"))
    before = breaks[: -column - 2] + column
    starts = marks[before] + 1
    lengths = marks[before + 1] - starts
    words = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))
    hashes = np.zeros(len(starts), np.uint64)
    for done in range(0, min(lengths.max(initial=0), _HASHED_BYTES), 8):
        hashes ^= words[starts + done] & _LOW_BYTES[np.clip(lengths - done, 0, 8)]
        hashes *= _MIX
        hashes ^= hashes >> np.uint64(32)
    chosen = np.unique(hashes, return_index=True)[1]
    spans = zip(marks[breaks[chosen]].tolist(), marks[breaks[chosen + 1]].tolist(), strict=True)
    return b"".join([content[start:end] for start, end in spans]).decode()


def _unquoted(marks: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The line ends, and the separators that follow an even number of quotes in their line."""
    quotes = np.cumsum(signs == ord('"'), dtype=np.int32)[marks]
    at_line_start = np.maximum.accumulate(np.where(signs[marks] == ord("\n"), quotes, 0))
    return marks[(quotes - at_line_start) & 1 == 0]


def sheet_names(
    source: IO[bytes], shared: list[str], first_row: int, letter: str
) -> Iterator[set[str]]:
    """From a worksheet's XML, whose cells may point into the workbook's `shared` strings."""
    # The column's letter leads the pattern because it is rare, and so quick to search for.
    cell = re.compile(
        rf'{letter}(?<=<c r="{letter})\d+"([^>]*+)>(?:<v>|<is><t[^>]*+>)([^<]++)</[vt]>'
        r"(?=(?:</is>)?</c><c )".encode()
    )
    xml, start, first = b"", -1, f'<row r="{first_row}"'.encode()
    while more := source.read(_SLICE):
        xml = xml[max(len(xml) - _OVERLAP, start, 0) :] + more
        start = xml.find(first) if start < 0 else 0
        found = set(cell.findall(xml, start)) if start >= 0 else ()
        yield {
            shared[int(text)] if b't="s"' in kind else unescape(text.decode())
            for kind, text in found
        }
