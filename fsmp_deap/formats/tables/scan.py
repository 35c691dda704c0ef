"""The names in some columns of a large table, found far faster than by reading its rows.

A scan yields them a slice at a time. It leaves out whatever is not plain, so that its count is
never too high.
"""

import re
from collections.abc import Callable, Iterator
from html import unescape
from itertools import islice
from typing import IO

import numpy as np

from fsmp_deap.formats.tables.rows import text_lines

Names = set[tuple[str, ...]]  # Each holds cells of one row.
Scan = Callable[[int, list[int]], Iterator[Names]]  # From a first row, in these columns.

_SLICE, _OVERLAP = 2**20, 2**12
_HASHED_BYTES = 128
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)


def text_names(text: str, separator: str, first_row: int, columns: list[int]) -> Iterator[Names]:
    sign = re.escape(separator)
    # Brackets can hide a separator, and a full-width sign can be one.
    cell = rf' *+(?:"[^"\n]*+"|[^{sign}"\n(\[{{（【，；]*+)'
    cells = [f"(?P<c{i}>{cell})" if i in columns else cell for i in range(max(columns) + 1)]
    # Not a comment, nor a line within quotes or Markdown's bars, whose columns lie elsewhere.
    data_row = rf'\n(?!\|| *"?(?:# |// ))(?={cell}{sign}[^\n]*\d)'
    line = re.compile(rf"{data_row}{sign.join(cells)}(?![^{sign}\n])")
    groups = [f"c{column}" for column in columns]
    start = max(sum(map(len, islice(text_lines(text), first_row - 1))) - 1, 0)
    while start < len(text):
        stop = text.find("\n", start + _SLICE)
        stop = len(text) if stop < 0 else stop
        lines = _one_line_per_value(text[start:stop], separator, columns)
        yield {
            tuple([match[group].strip().strip('"') for group in groups])
            for match in line.finditer(lines)
        }
        start = stop


def _one_line_per_value(text: str, separator: str, columns: list[int]) -> str:
    """Cells are told apart by a hash. A collision only loses a name."""
    padding = max(columns) + 2
    content = text.encode(errors="replace") + b"\n" * padding + bytes(_HASHED_BYTES)
    signs = np.frombuffer(content, np.uint8)
    marks = np.flatnonzero((signs == ord(separator)) | (signs == ord("\n")))
    if '"' in text:
        marks = _unquoted(marks, signs)
    breaks = np.flatnonzero(signs[marks] == ord("\n"))
    words = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))
    hashes = np.zeros(len(breaks) - padding, np.uint64)
    for column in columns:
        before = breaks[:-padding] + column
        starts = marks[before] + 1
        lengths = marks[before + 1] - starts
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
    source: IO[bytes], shared: list[str], first_row: int, letters: list[str]
) -> Iterator[Names]:
    """From a worksheet's XML, whose cells may point into the workbook's `shared` strings."""
    ordered = sorted(letters, key=lambda letter: (len(letter), letter))
    value = r'\d+"([^>]*+)>(?:<v>|<is><t[^>]*+>)([^<]++)</[vt]>(?:</is>)?</c>'
    # The column's letter leads the pattern because it is rare, and so quick to search for.
    pattern = f'{ordered[0]}(?<=<c r="{ordered[0]}){value}'
    pattern += "".join(f'(?:(?!</row>).)*?<c r="{letter}{value}' for letter in ordered[1:])
    if len(letters) == 1:  # A lone cell may be a footnote.
        pattern += "(?=<c )"
    cells, places = re.compile(pattern.encode()), [2 * ordered.index(each) for each in letters]

    def name(kind: bytes, text: bytes) -> str:
        return shared[int(text)] if b't="s"' in kind else unescape(text.decode())

    xml, start, first = b"", -1, f'<row r="{first_row}"'.encode()
    while more := source.read(_SLICE):
        xml = xml[max(len(xml) - _OVERLAP, start, 0) :] + more
        start = xml.find(first) if start < 0 else 0
        found = set(cells.findall(xml, start)) if start >= 0 else ()
        yield {tuple([name(*groups[at : at + 2]) for at in places]) for groups in found}
