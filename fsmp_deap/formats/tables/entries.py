"""Cells that are still text, with their places for messages."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from fsmp_deap.formats.tables.forms import Form
from fsmp_deap.formats.tables.rows import is_blank

Key = TypeVar("Key", bound=Hashable)

_NUMBER = r"[0-9]++(?:\.[0-9]++)?"
_TUPLE = re.compile(rf"[(\[]{_NUMBER}([,;] ?){_NUMBER}(?:\1{_NUMBER})?[)\]]")
_AS_SPACES = str.maketrans("()[],;", "      ")


class Entry(NamedTuple):
    """One value: a cell, or a cell per number. `form` and `unit` are what the headings say."""

    row: int
    column: str
    texts: tuple[str, ...]
    form: Form | None = None
    unit: str | None = None

    @property
    def blank(self) -> bool:
        return all(map(is_blank, self.texts))

    @property
    def place(self) -> str:
        return f"row {self.row}, {self.column}"


class Cells(NamedTuple):
    """A column of entries. `texts` holds a sequence of cells for each number of an entry."""

    rows: Sequence[int]
    column: str
    texts: Sequence[Sequence[str]]
    form: Form | None = None
    unit: str | None = None

    def entry(self, index: int) -> Entry:
        texts = tuple([part[index] for part in self.texts])
        return Entry(self.rows[index], self.column, texts, self.form, self.unit)

    def entries(self) -> Iterator[Entry]:
        return map(self.entry, range(len(self.rows)))

    def filled(self) -> Sequence[int]:
        """The indices of the entries that are not blank."""
        if not any(map(is_blank, set(self.texts[0]))):
            return range(len(self.rows))
        entries = enumerate(zip(*self.texts, strict=True))
        return [index for index, texts in entries if not all(map(is_blank, texts))]

    def only(self, indices: Sequence[int]) -> "Cells":
        if len(indices) == len(self.rows):
            return self
        texts = [[part[index] for index in indices] for part in self.texts]
        return self._replace(rows=[self.rows[index] for index in indices], texts=texts)

    def by_key(self, keys: Sequence[Key]) -> list[tuple[Key, Entry]]:
        """Each row's key with its entry, unless that is empty or repeats an earlier row."""
        first: dict[tuple[Hashable, ...], int] = {}
        for index, row in enumerate(zip(keys, *self.texts, strict=True)):
            first.setdefault(row, index)
        return [(keys[index], self.entry(index)) for row, index in first.items() if any(row[1:])]


def unpacked_tuples(columns: Sequence[Cells], plain: Sequence[bool]) -> list[Cells] | None:
    """The columns with a cell per number in place of (10, 12, 17), which is faster to read.

    None unless all cells of the columns that are not `plain` are written in just one such way.
    """
    packed = [column for column, is_plain in zip(columns, plain, strict=True) if not is_plain]
    if not packed or any(column.form or len(column.texts) > 1 for column in packed):
        return None
    if not (first := _TUPLE.fullmatch(packed[0].texts[0][0])):
        return None
    sign, size = first[1], packed[0].texts[0][0].count(first[1]) + 1
    cells = re.compile(rf"(?:[(\[]{sign.join([_NUMBER] * size)}[)\]]\n)*+")
    found = {}
    for column in packed:
        text = "\n".join(column.texts[0]) + "\n"
        if not cells.fullmatch(text) or text.count("\n") > len(column.rows):
            return None
        numbers = text.translate(_AS_SPACES).split()
        texts = [numbers[start::size] for start in range(size)]
        found[id(column)] = column._replace(texts=texts, form=Form("points", tuple(range(size))))
    return [found.get(id(column), column) for column in columns]
