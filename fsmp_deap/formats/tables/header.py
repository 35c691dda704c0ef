"""A table's header of one or more rows, told apart from the titles above and the data below."""

import re
from collections import Counter
from typing import NamedTuple

from fsmp_deap.errors import InputError
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.rows import Row, counts_up, holds_times, is_blank, looks_like_time
from fsmp_deap.formats.vocabulary import PARTS, cell_unit, is_measure, key, role_named

KEYS = ("job", "stage", "machine")


class Heading(NamedTuple):
    """A column's labels from the top down, and its cell in a row of units."""

    labels: tuple[str, ...]
    unit_cell: str = ""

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


def divide(head: list[Row], options: ReadOptions, notes: Notes) -> tuple[list[Row], ...]:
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
        is_short = row.extent == width - 1 and len(filled) > 1 and not numbers
        if is_short or (full and (not numbers or _numbers_are_names(row, numbers))):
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


def lacks_corner(found: list[Heading], sample: list[Row], separator: str) -> bool:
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


def find_headings(levels: list[Row], margin: int) -> list[Heading]:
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
        found.append(Heading(tuple(labels), units[0].cell(column) if units else ""))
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
