"""A table among titles, comments and footnotes: its header of one or more rows, and its data."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, pairwise, product, takewhile
from typing import NamedTuple

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.rows import (
    CLOCK,
    Block,
    Grid,
    Row,
    Source,
    counts_up,
    holds_times,
    is_blank,
    is_date,
    looks_like_time,
)
from fsmp_deap.formats.vocabulary import PARTS, cell_unit, is_measure, is_total, key, role_named
from fsmp_deap.shop.limits import check_count

SAMPLE = 100  # Rows, from which the layout is told.
KEYS = ("job", "stage", "machine")
_MOMENTS = ("due", "release", "available")
_TIMED = (None, "time", "setup", "transport", *_MOMENTS, *PARTS)  # The roles that have a unit.
_COMMENT_STARTS = ("#", "//")
# `In hours`, `Unit: hours` or `(hours per order)`, but not a capacity in `hours per day`.
_TITLE_UNIT = re.compile(r"(?:\bin |\bunits?:? +|[(\[])(\w\w+)(?!\w| (?!per (?!day|week|shift))\w)")
_FOOTNOTE = re.compile(
    r"(?i)[*†]|(source|notes?|注|来源|quelle|end)\b|.*:|(\S+\s+){3}\S|\S+ .*\.$|\(?\d+ rows"
)


class Heading(NamedTuple):
    """A column's labels from the top down, its cell in a row of units, and the title's unit."""

    labels: tuple[str, ...]
    unit_cell: str = ""
    title_unit: str | None = None

    @property
    def text(self) -> str:
        """The heading in one line, without a general label such as `Times` above it."""
        last = self.labels[-1] if self.labels else ""
        if role_named(last) not in (None, "time", *PARTS):
            return last
        return " ".join(specific(self.labels))

    @property
    def unit(self) -> str | None:
        """The unit of time, if the heading names one."""
        # Under a stage, `min` is the start of `min, max`.
        labels = [x for x in self.labels if len(self.labels) == 1 or key(x) not in vocabulary.UNITS]
        units = [cell_unit(self.unit_cell), *map(vocabulary.heading_unit, labels)]
        return next(filter(None, units), None)

    @property
    def is_measured(self) -> bool:
        """Whether the heading names a unit of anything but time."""
        return is_measure(self.unit_cell) or any(map(vocabulary.has_measure, self.labels))


def specific(labels: tuple[str, ...]) -> tuple[str, ...]:
    """The labels but for those that say only that these are times, stages or machines."""
    general = ("time", "stage", "machine", "machines")
    upper = [label for label in labels[:-1] if role_named(label) not in general]
    # At the bottom, p and t may be points, as in `o, m, p`.
    last = [x for x in labels[-1:] if role_named(x) != "time" or re.fullmatch("[a-zA-Z]{1,2}", x)]
    return (*upper, *last) or labels[-1:]


def is_comment(row: Row) -> bool:
    """A name may start with # too, and then has times beside it."""
    if not row.cells[0].startswith(_COMMENT_STARTS) or any(map(looks_like_time, row.cells[1:])):
        return False
    heads = any(role_named(cell) in KEYS for cell in row.cells[:2])
    spaced = row.cells[0].startswith(("# ", "// ")) and not heads
    return spaced or (len(row.filled) == 1 and not re.fullmatch(r"#\w+", row.cells[0]))


def first_rows(source: Source, count: int = SAMPLE) -> Iterator[Row]:
    """The start of a source, without comments."""
    for row in islice((row for row in source.rows() if not is_comment(row)), count):
        check_count("columns", row.extent, row.number)
        yield row


class Table:
    """The table in a source, read with these options.

    `headings` is empty where it has no header, and `header` has each as one text. `head` is the
    start of its rows of data, and `sample` the same by column. `unit_column` holds the unit of
    each row's times; it is -1 where there is none.
    """

    def __init__(self, source: Source, options: ReadOptions, notes: Notes) -> None:
        self.source, self.options, self.notes = source, options, notes
        titles, self._levels, rows = _divide(list(first_rows(source)), options, notes)
        self._above = {row.number for row in titles + self._levels}
        self._margin = min(row.margin for row in rows + self._levels)  # Empty columns on the left.
        self.head = list(islice((row for x in self._blocks() for row in x.rows()), SAMPLE))
        self.head = self.head[: len(self.head) - len(self._footers(Block.of(self.head)))]
        if not self.head:
            raise InputError(
                "the table has a header but no rows; add a row per job or per operation"
            )
        self.headings = _headings(self._levels, self._margin, _title_unit(titles, source.title))
        if len(self._levels) == 1 and _lacks_corner(self.headings, self.head, source.separator):
            notes.warn("the header is one cell short, so the first column is taken as row names")
            self.headings.insert(0, Heading(()))
        self.sample = Grid.of(self.head)
        self._companions = self._find_companions()
        self.header = [heading.text for heading in self.headings]
        self.unit_column = self._find_unit_column()
        self.is_stacked = any(len(heading.labels) > 1 for heading in self.headings)
        self._check_widths(self.head)

    def roles(self, named: Mapping[str, str] | None = None) -> dict[str, int]:
        """The column of each role: the one that is `named` for it, or else the surest heading."""
        header, keys, chosen = self.header, [key(name) for name in self.header], dict[str, int]()
        for role, name in (self.options.columns if named is None else named).items():
            if key(name) in keys:
                chosen[role] = header.index(name) if name in header else keys.index(key(name))
            elif role not in vocabulary.DATA:  # Those may head a row, or several columns.
                raise InputError(f"--columns: {unknown('column', name, filter(None, header))}")
        ranked = [(x, i) for i, name in enumerate(header) if (x := vocabulary.ranked_role(name))]
        for (role, _), index in sorted(ranked):
            if index not in chosen.values() and self.options.keeps(header[index]) is None:
                chosen.setdefault(role, index)
        return chosen

    def rows(self, check_size: Callable[[int], None] | None = None) -> list[Row]:
        """The rows of data, without the totals and footnotes at the end.

        A wide table has `check_size` called with their number as it grows. It also keeps a total
        that is filled like the other rows, since that may be a job.
        """
        rows: list[Row] = []
        for block in self._blocks():
            rows += block.rows()
            if check_size:
                check_size(len(rows))
        footers, filled = self._footers(Block.of(rows)), min(len(row.filled) for row in self.head)
        del rows[len(rows) - len(footers) :]
        for row in reversed(footers):
            name = row.cells[0]
            if check_size and is_total(name) and len(row.filled) >= filled:
                rows.append(row)
            else:
                skipped = f"skipped row {row.number} ({name!r:.40}) as a total or a footnote"
                self.notes.warn(skipped + f"; --keep {name!r} makes it a job" * is_total(name))
        self._check_widths(rows)
        for column, row in product(self._companions, rows):
            value, rest = row.cell(column - 1), row.cell(column)
            if (cell_unit(rest) or CLOCK.match(rest)) and re.search(r"[\d)\]]$", value):
                row.cells[column - 1] = type(value)(f"{value} {cell_unit(rest) or rest}")
            if CLOCK.match(rest):
                row.cells[column] = ""
        return rows

    def grid(self, roles: Mapping[str, int]) -> Grid:
        """The rows of data by column. The columns of these roles go by them too."""
        grid = Grid.of(self.rows())
        for role, index in {**roles, "unit": self.unit_column}.items():
            grid[role] = grid[index]
        return grid

    def new_cells(self, *groups: Sequence[int]) -> Iterator[list[list[tuple[str, ...]]]]:
        """Per block and group of columns, the combinations of cells that no earlier block had.

        No row is kept, so this counts names cheaply: one too many may follow millions of rows.
        """
        seen = [set[object]() for _ in groups]
        for block in self._blocks():
            block = block._replace(raw=block.raw[: len(block.raw) - len(self._footers(block))])
            found = []
            for columns, known in zip(groups, seen, strict=True):
                new = block.distinct(*columns) - known if columns else set()
                known |= new
                raw = new if len(columns) > 1 else zip(new)
                found.append(sorted(tuple(map(block.clean, cells)) for cells in raw))
            yield found

    def _find_companions(self) -> list[int]:
        """The columns that complete the one on their left: with its unit, or its time of day.

        They lose their headings, unless the only unit is headed `unit`: that holds for its row.
        """
        units, clocks, header = [], [], [*(heading.text for heading in self.headings), ""]
        for index, (left, own) in enumerate(pairwise(header), 1):
            values, cells = (set(filter(None, self.sample[i])) for i in (index - 1, index))
            if not cells or self.options.keeps(own) is not None:
                continue
            says_unit = not own or "unit" in map(role_named, vocabulary.words(own))
            if says_unit and all(map(cell_unit, cells)):
                units += [index] * (role_named(left) in _TIMED and holds_times(values))
            elif all(map(CLOCK.match, cells)) and _is_time_of_day(own, left, header):
                clocks += [index] * all(is_date(x) and ":" not in x for x in values)
        unheaded = clocks + units * ([role_named(header[index]) for index in units] != ["unit"])
        self.headings = [Heading(()) if i in unheaded else x for i, x in enumerate(self.headings)]
        return units + clocks

    def _find_unit_column(self) -> int:
        column = self.roles().get("unit", -1) if self.headings else -1
        units = set(filter(None, map(cell_unit, self.sample[column])))
        for each in self.headings if column not in self._companions else ():
            if each.unit and units - {each.unit} and role_named(each.text) in (None, "time"):
                raise InputError(
                    f"{each.text!r} is in {each.unit}, but the column of units says otherwise; "
                    "move that to the right of the time that it is for"
                )
        return column if units else -1

    def _blocks(self) -> Iterator[Block]:
        """Without the margin, the titles, comments, and the header, which pages may repeat."""
        levels, margin = self._levels, self._margin
        starts, headers = {0, *(x.margin for x in levels)}, [level.cells for level in levels]
        for block in self.source.blocks():
            # Its first cells tell whether a block needs a look at each row.
            firsts = set(map(block.clean, set().union(*map(block.distinct, starts))))
            is_odd = any(x.startswith(_COMMENT_STARTS) and not x[1:].isalnum() for x in firsts)
            is_odd |= any(level.filled[0] in firsts for level in levels)
            if not (margin or is_odd or self._above.intersection(block.numbers)):
                yield block
                continue
            rows = []
            for row in block.rows():
                if row.number in self._above or is_comment(row) or row.cells in headers:
                    continue
                if any(row.cells[:margin]):
                    raise InputError(f"row {row.number}: a cell lies left of the table; remove it")
                rows.append(Row(row.number, row.cells[margin:]) if margin else row)
            yield Block.of(rows)

    def _footers(self, block: Block) -> list[Row]:
        """The totals and footnotes at the end of a block, from the last upwards."""
        backwards = block._replace(numbers=block.numbers[::-1], raw=block.raw[::-1])
        return list(takewhile(self._is_footer, backwards.rows()))

    def _is_footer(self, row: Row) -> bool:
        first = row.cells[0][:200]
        if not (is_total(first) or _FOOTNOTE.match(first)) or self.options.keeps(first):
            return False
        # A total leaves the stage empty, unlike a job that is named Total.
        header = self._levels[0].cells[self._margin :] if self._levels else ()
        keys = [column for column, cell in enumerate(header) if role_named(cell) in KEYS]
        if len(keys) > 1 and all(map(row.cell, keys)):
            return False
        timelike = (looks_like_time(x) or is_blank(x) for x in row.cells[1:] if x)
        return all(timelike) if is_total(first) else not any(timelike)

    def _check_widths(self, rows: list[Row]) -> None:
        width = len(self.header)
        for row in rows:
            if 0 < width < len(row.cells) and any(map(looks_like_time, row.cells[width:])):
                raise InputError(
                    f"row {row.number}: {row.extent} cells under a header of {width}; "
                    "a cell that holds the separator, such as 2,5 in a comma file, needs quotes"
                )


def _is_time_of_day(heading: str, date: str, header: list[str]) -> bool:
    """`Due time` beside `Due date` is. So is `Time`, unless no other column may hold the times."""
    first_word, roles = vocabulary.words(heading)[:1], [*map(role_named, header)]
    if role_named(date) not in _MOMENTS:
        return False
    if role_named(heading) != "time":
        return first_word in ([], ["uhrzeit"], vocabulary.words(date)[:1])
    has_times = roles.count("time") > 1 or any(role in PARTS for role in roles)
    return key(heading) == "time" and (has_times or not {"stage", "machine"} & {*roles})


def _divide(head: list[Row], options: ReadOptions, notes: Notes) -> tuple[list[Row], ...]:
    """The first rows of a source as its titles, the levels of its header, and its data."""
    data = [row for row in head if row.has_times] or head
    if not any(re.search(r"\w", cell) for row in data for cell in row.cells):
        raise InputError("the table is empty")
    extents = Counter(row.extent for row in data if len(row.filled) > 1 or len(data) == 1)
    width = max(extents, key=lambda extent: (extents[extent], extent), default=data[-1].extent)
    named = {key(x) for role, x in options.columns.items() if role not in vocabulary.MACHINE_DATA}
    top, has_header = _find_header(head, width, named)
    bottom, left = top + has_header, min(row.margin for row in head[top:])
    while has_header and bottom < len(head) and _is_lower(head[bottom], head[bottom - 1], left):
        bottom += 1
    while has_header and top and _is_upper(head[top - 1], head[top], left):
        top -= 1
    if has_header and counts_up(head[bottom - 1].cells):
        notes.warn(f"took row {head[bottom - 1].number}, which counts up, as the header")
    if top:
        notes.tell(f"skipped the title above row {head[top].number}")
    titles = [row for row in head[:top] if not _counts_machines(row, width)]
    rows = [row for row in head[:top] if row not in titles] + head[bottom:]
    for row in titles if rows else ():  # As when a sheet was sorted together with its header.
        has_numbers = sum(map(looks_like_time, row.cells)) > (row.extent < 3)
        if has_numbers and _pattern(row) == _pattern(rows[-1]):
            raise InputError(f"row {row.number} looks like data but is above the header; move it")
    return titles, head[top:bottom], rows


def _pattern(row: Row) -> list[bool | None]:
    return [looks_like_time(cell) if cell else None for cell in row.cells[: row.extent]]


def _title_unit(titles: list[Row], sheet: str) -> str | None:
    """A title such as `Times in hours` gives the unit of columns that have none."""
    text = ", ".join([sheet, *(" ".join(row.filled) for row in titles)]).casefold()
    said = _TITLE_UNIT.findall(text)
    units = {vocabulary.UNITS[word] for word in said if word in vocabulary.UNITS}
    return units.pop() if len(units) == 1 else None


def _find_header(head: list[Row], width: int, named: set[str]) -> tuple[int, bool]:
    """Where the table starts, and whether with a header."""
    texts = []
    for index, row in enumerate(head):
        if _is_surely_header(row, width, named):
            return index, True
    for index, row in enumerate(head):
        filled = row.filled
        numbers = [cell for cell in filled if looks_like_time(cell)]
        full = row.extent >= width and 2 * len(filled) >= width - row.margin
        if _counts_machines(row, width):
            continue
        # R leaves out the heading of its row names.
        lacks_corner = row.extent == width - 1 and len(filled) > 1 and not numbers
        if lacks_corner or (full and (not numbers or _numbers_are_names(row, numbers))):
            texts.append(index)
        elif (full and holds_times(filled[1:])) or (texts and (full or len(numbers) > 1)):
            break
    else:
        index = next((i for i, row in enumerate(head) if row.extent >= width), 0)
    if not texts:
        while index and len(head[index - 1].filled) > 1 and holds_times(head[index - 1].cells[1:]):
            index -= 1  # A short row of times is a fault, not a title.
        return index, False

    def sureness(index: int) -> tuple[bool, ...]:
        row = head[index]
        joined = index + 1 < len(head) and head[index + 1].number <= row.number + 1
        return row.extent >= width, any(role_named(c) in KEYS for c in row.filled), joined

    return max(texts, key=sureness), True


def _is_surely_header(row: Row, width: int, named: set[str]) -> bool:
    if named and named <= {key(cell) for cell in row.filled}:
        return True
    if row.extent < width - 1 or row.has_times:
        return False
    known = {role_named(cell) for cell in row.filled} & {*KEYS, "time", *PARTS}
    return len(known) > 1 and len(row.filled) >= width - row.margin - 2


def _counts_machines(row: Row, width: int) -> bool:
    """Machine counts may stand above the header, as wide as it."""
    counts = role_named(row.filled[0]) == "machines" and holds_times(row.filled[1:])
    return counts and row.extent >= width


def _numbers_are_names(row: Row, numbers: list[str]) -> bool:
    """Stages or jobs may be numbered, as in `Job, 1, 2, 3`."""
    if not all(cell.isdecimal() for cell in numbers) or len(set(numbers)) < len(numbers):
        return False
    corner = re.split(r"[\\/]", row.filled[0])[0]
    if role_named(corner) in KEYS:
        return len(numbers) > 1 or counts_up(numbers) or len(row.filled) > 2
    return counts_up(row.filled) and (not row.cells[0] or row.cells[0] == "0" or len(numbers) > 4)


def _lacks_corner(found: list[Heading], sample: list[Row], separator: str) -> bool:
    """R writes row names without a heading. In a comma file, decimal commas look the same."""
    labels = [row.cells[0] for row in sample]
    if not all(len(row.cells) == len(found) + 1 and row.cells[-1] for row in sample):
        return False
    if any(role_named(heading.text) == "job" for heading in found):
        return counts_up(labels) and separator != ","
    return not any(map(looks_like_time, labels))


def _is_lower(row: Row, upper: Row, margin: int) -> bool:
    """Whether a row goes on with the header above it. The data start after `margin` columns."""
    start = upper.margin if role_named(upper.filled[0]) == "job" else margin
    corner, cells = row.cell(start), row.cells[start + 1 :]
    is_corner = role_named(corner) in ("job", "unit") or corner in ("", upper.cell(start))
    # pandas puts the name of a level of its columns in the corner.
    if not (is_corner or (role_named(corner) == "stage" and not upper.cell(start))):
        return False
    names = [cell for i, cell in enumerate(cells, start + 1) if cell and cell != upper.cell(i)]
    if row.has_times:
        numbered = all(name.isdecimal() for name in names) and _counts_within_groups(row, upper)
        return numbered and not looks_like_time(corner)
    return len(names) != 1 or is_units(row) or _spans(upper, row) or not corner


def _is_upper(row: Row, lower: Row, margin: int) -> bool:
    """Whether a row is the start of the header below it, rather than a title."""
    names = [cell for cell in row.cells[1:] if cell]
    if row.number < lower.number - 1 or not names:
        return False
    if is_units(row) and max(map(len, names)) > 1:
        return True
    below = [cell for cell in lower.cells[1:] if cell]
    repeats = len(set(below)) < len(below) or all(map(vocabulary.MACHINE_NAME.fullmatch, below))
    if repeats and len(names) > 1 and len(below) > 1 and not is_units(lower):
        return not (row.cells[0] and looks_like_time(names[0]))
    if row.has_times or not _is_lower(lower, row, margin):
        return False
    if any(role_named(cell) in ("stage", "machine") for cell in below):
        return all(
            cell == lower.cell(i) or role_named(cell) for i, cell in enumerate(row.cells) if cell
        )
    if role_named(row.filled[0]) == "job" or is_units(lower):
        return True
    return len(names) > 1 and not row.cells[0] and _spans(row, lower)


def _headings(levels: list[Row], margin: int, title_unit: str | None) -> list[Heading]:
    """A label that is followed by empty cells stands for them too, as a merged cell does."""
    width = max((len(level.cells) for level in levels), default=0)
    units = [level for level in levels if is_units(level)]
    units = units[len(units) == len(levels) :]  # Some row must name the columns.
    named = [level for level in levels if level not in units]
    found, left = list[Heading](), list[str]()
    for column in range(margin, width):
        cells = [" ".join(level.cell(column).splitlines()) for level in named]
        if any(cells) and left:
            first = next(level for level, cell in enumerate(cells) if cell)
            # Only a label with others below it spans several columns.
            spans = first and len(set(filter(None, left[first - 1 :]))) > 1
            cells[:first] = left[:first] if spans else cells[:first]
        labels = list({vocabulary.folded(cell): cell for cell in cells if cell}.values())
        left = cells
        if column == margin and "job" in map(role_named, labels):
            labels, left = [label for label in labels if role_named(label) == "job"][-1:], []
        found.append(Heading(tuple(labels), units[0].cell(column) if units else "", title_unit))
    return found


def is_units(row: Row) -> bool:
    """Whether a row only names the unit of each column."""
    if row.has_times:
        return False
    cells = [x for x in row.filled if not is_blank(x) and role_named(x) not in ("job", "unit")]
    if unknown := [cell for cell in cells if not (cell_unit(cell) or is_measure(cell))]:
        # These may be units too, unless they are points, as in `min, max`.
        timed = sum(len(cell) > 1 and cell_unit(cell) is not None for cell in cells)
        return timed > len(unknown) and not any(role_named(cell) in PARTS for cell in unknown)
    if not cells:  # Dashes say that there is no unit.
        return any(map(is_blank, row.filled))
    return not {"l", "m", "h"} <= {cell.casefold() for cell in cells}


def _spans(upper: Row, lower: Row) -> bool:
    """Whether some upper label stands over several lower ones."""
    return any(
        lower.cell(column)
        and lower.cell(column - 1)
        and upper.cell(column - 1)
        and upper.cell(column) in ("", upper.cell(column - 1))
        for column in range(1, len(lower.cells))
    )


def _counts_within_groups(row: Row, upper: Row) -> bool:
    """Machines may be numbered under their stages: 1, 2, 1, 2, 3, or 1, 2, 3, 4, 5."""
    before = 0
    for column, cell in enumerate(row.cells):
        if re.fullmatch("[0-9]{1,3}", cell):
            starts = upper.cell(column) not in ("", upper.cell(column - 1))
            if int(cell) != before + 1 and not (starts and cell == "1"):
                return False
            before = int(cell)
    return before > 0 and _spans(upper, row)
