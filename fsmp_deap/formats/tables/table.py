"""A table whose header is known: its columns' roles, and its rows without comments and footers."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.levels import Heading
from fsmp_deap.formats.tables.lexicon import is_total
from fsmp_deap.formats.tables.rows import Block, NewCells, Row, Source, is_blank, looks_like_time
from fsmp_deap.formats.vocabulary import JOB_DATA, key, ranked_role, role_named

SAMPLE = 100  # Rows, from which the layout is told.
KEYS = ("job", "stage", "machine")
_COMMENT_STARTS = ("#", "//")
_FOOTNOTE = re.compile(
    r"(?i)[*†]|(source|notes?|注|来源|quelle|end)\b|.*:|(\S+\s+){3}\S|\S+ .*\.$|\(?\d+ rows"
)


def is_comment(row: Row) -> bool:
    """A name may start with # too, and then has times beside it."""
    if not row.cells[0].startswith(_COMMENT_STARTS) or any(map(looks_like_time, row.cells[1:])):
        return False
    heads = any(role_named(cell) in KEYS for cell in row.cells[:2])
    spaced = row.cells[0].startswith(("# ", "// ")) and not heads
    return spaced or (len(row.filled) == 1 and not re.fullmatch(r"#\w+", row.cells[0]))


@dataclass
class Body:
    """The rows of data. `above` numbers the rows of the title and the header's `levels`.

    `margin` counts the empty columns on the left, which blocks still have and rows do not.
    """

    source: Source
    above: set[int]
    levels: list[Row]
    margin: int
    options: ReadOptions
    notes: Notes

    def blocks(self) -> Iterator[Block]:
        """Without comments, repeated headers, and the totals and footnotes at the end."""
        held: list[Block] = []
        for block in filter(lambda each: each.raw, map(self._data, self.source.blocks())):
            end = len(block.raw)
            while end and self._is_footer(block, end - 1):
                end -= 1
            if end:
                yield from held
                held.clear()
                yield block if end == len(block.raw) else block.only(range(end))
            if end < len(block.raw):
                held.append(block.only(range(end, len(block.raw))))
        for row in (row for block in held for row in block.rows()):
            name = row.cell(self.margin)
            keep = f"; --keep {name!r} makes it a job" if is_total(name) else ""
            self.notes.warn(
                f"skipped row {row.number} ({name!r:.40}) as a total or a footnote{keep}"
            )

    def rows(self, numbers: Collection[int] | None = None) -> Iterator[Row]:
        """All rows, or those with these numbers."""
        last = None if numbers is None else max(numbers, default=0)
        for block in self.blocks():
            if numbers is not None:
                block = block.only(i for i, n in enumerate(block.numbers) if n in numbers)
            for row in block.rows():
                yield self.shifted(row)
                if row.number == last:
                    return

    def shifted(self, row: Row) -> Row:
        """A block's row without the margin."""
        if any(row.cells[: self.margin]):
            raise InputError(f"row {row.number}: a cell lies left of the table; remove it")
        return Row(row.number, row.cells[self.margin :])

    def _data(self, block: Block) -> Block:
        if block.numbers[0] <= max(self.above, default=-1):
            block = block.only(i for i, n in enumerate(block.numbers) if n not in self.above)
        marks = [*([start] for start in _COMMENT_STARTS), *self._header_words]
        if not any(block.may_hold(*texts) for texts in marks):
            return block
        # A look at the first cells tells which rows are worth a look at all their cells.
        firsts = {level.filled[0] for level in self.levels}
        odd = {
            column: {
                text
                for (text,) in NewCells(column)(block)
                if text in firsts or (text.startswith(_COMMENT_STARTS) and not text[1:].isalnum())
            }
            for column in {0, *(level.margin for level in self.levels)}
        }
        headers = [level.cells for level in self.levels]

        def is_data(index: int) -> bool:
            if not any(block.cell(index, column) in texts for column, texts in odd.items()):
                return True
            row = block.row(index)
            return not is_comment(row) and row.cells not in headers

        return block.only(filter(is_data, range(len(block.raw)))) if any(odd.values()) else block

    @cached_property
    def _header_words(self) -> list[list[str]]:
        return [re.findall(r"\w+", " ".join(level.filled[:4])) for level in self.levels]

    def _is_footer(self, block: Block, index: int) -> bool:
        first = block.cell(index, self.margin)[:200]
        if not first:
            return not any(block.row(index).cells)
        if not (is_total(first) or _FOOTNOTE.match(first)) or self.options.keeps(first):
            return False
        row = block.row(index)
        # A total leaves the stage empty, unlike a job that is named Total.
        header = self.levels[0].cells if self.levels else ()
        keys = [column for column, cell in enumerate(header) if role_named(cell) in KEYS]
        if len(keys) > 1 and all(map(row.cell, keys)):
            return False
        timelike = (looks_like_time(x) or is_blank(x) for x in row.cells[self.margin + 1 :] if x)
        return all(timelike) if is_total(first) else not any(timelike)


@dataclass
class Table:
    """`sample` is the start of `rows`."""

    headings: list[Heading] | None
    sample: list[Row]
    body: Body

    def __post_init__(self) -> None:
        for row in self.sample:
            self._checked(row)

    @cached_property
    def header(self) -> list[str]:
        """Each heading as one text; none where the table has no header."""
        return [heading.text for heading in self.headings or ()]

    @property
    def stacked(self) -> bool:
        """Whether some heading stands above another."""
        return any(len(heading.labels) > 1 for heading in self.headings or ())

    def column(self, index: int) -> list[str]:
        """The start of a column."""
        return [row.cell(index) for row in self.sample]

    def rows(self, numbers: Collection[int] | None = None) -> Iterator[Row]:
        return map(self._checked, self.body.rows(numbers))

    def columns(self) -> tuple[list[int], list[list[str]]]:
        """The rows' numbers, and the cells of each column under the header."""
        width, numbers = len(self.header), list[int]()
        columns = [list[str]() for _ in self.header]
        for block in self.body.blocks():
            parts: Iterable[Iterable[str]]
            if not self.body.margin and set(map(len, block.raw)) == {width}:
                numbers += block.numbers  # Even rows need no look at each.
                parts = (map(block.clean, part) for part in zip(*block.raw, strict=True))
            else:
                rows = [self._checked(self.body.shifted(row)) for row in block.rows()]
                numbers += [row.number for row in rows]
                parts = as_columns(rows, width)
            for column, part in zip(columns, parts, strict=False):
                column += part
        return numbers, columns

    def roles(self, named: Mapping[str, str]) -> dict[str, int]:
        """The column of each role: the one that the user names, or else the surest heading."""
        header, keys, chosen = self.header, [key(name) for name in self.header], dict[str, int]()
        for role, heading in named.items():
            if key(heading) in keys:
                chosen[role] = (
                    header.index(heading) if heading in header else keys.index(key(heading))
                )
            elif role not in JOB_DATA:  # These may also head a row, or several columns.
                raise InputError(f"--columns: {unknown('column', heading, filter(None, header))}")
        ranked = [(found, i) for i, name in enumerate(header) if (found := ranked_role(name))]
        for (role, _), index in sorted(ranked):
            if index not in chosen.values() and self.body.options.keeps(header[index]) is None:
                chosen.setdefault(role, index)
        return chosen

    def _checked(self, row: Row) -> Row:
        width = len(self.header)
        if 0 < width < len(row.cells) and any(map(looks_like_time, row.cells[width:])):
            raise InputError(
                f"row {row.number}: {row.extent} cells under a header of {width}; "
                "a cell that holds the separator, such as 2,5 in a comma file, needs quotes"
            )
        return row


def as_columns(rows: list[Row], width: int) -> list[tuple[str, ...]]:
    """The rows' cells by column, at least `width` of them."""
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))
