"""Finding the header among titles, and the body among footnotes."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.tables.rows import Row, counts_up, holds_times, is_blank, looks_like_time
from fsmp_deap.formats.vocabulary import (
    MACHINE_NAME,
    PARTS,
    UNITS,
    is_total,
    key,
    ranked_role,
    role_named,
)
from fsmp_deap.shop.limits import LIMITS

_SAMPLE = 100
_MAX_COLUMNS = LIMITS["jobs"] + 10  # A column per job, and some to spare.
_FOOTNOTE = re.compile(
    r"(?i)[*†]|(source|notes?|注|来源|quelle|end)\b|.*:|(\S+\s+){3}\S|\S+ .*\.$|\(?\d+ rows"
)
_KEYS = ("job", "stage", "machine")


@dataclass
class Table:
    """`groups` is the upper row of a header of two. `sample` is the start of `rows`."""

    header: list[str] | None
    groups: list[str] | None
    margin: int  # Empty columns on the left, which the rows no longer have.
    sample: list[Row]
    rows: Iterator[Row]

    def column(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.sample]

    def roles(self, named: Mapping[str, str]) -> dict[str, int]:
        """The column of each role: the one that the user names, or else the surest heading."""
        header = self.header or []
        chosen = {role: _position(heading, header) for role, heading in named.items()}
        ranked = [(found, i) for i, name in enumerate(header) if (found := ranked_role(name))]
        for (role, _), index in sorted(ranked):
            if index not in chosen.values():
                chosen.setdefault(role, index)
        return chosen


def find_table(
    rows: Iterator[Row], separator: str, named: Mapping[str, str], notes: Notes
) -> Table:
    rows = (row for row in rows if not _is_comment(row))
    head = list(map(_check_width, islice(rows, _SAMPLE)))
    data = [row for row in head if any(map(looks_like_time, row.cells))] or head
    if not any(re.search(r"\w", cell) for row in data for cell in row.cells):
        raise InputError("the table is empty")
    extents = Counter(row.extent for row in data if len(row.filled) > 1 or len(data) == 1)
    width = max(extents, key=lambda extent: (extents[extent], extent), default=data[-1].extent)
    index, is_header = _find_header(head, width, {key(name) for name in named.values()})
    upper, header, start = None, head[index] if is_header else None, index + is_header
    if header and start < len(head) and _is_lower(head[start], header):
        upper, header, start = header, head[start], start + 1
    elif header and index and _is_upper(head[index - 1], header):
        upper, index = head[index - 1], index - 1
    if header and counts_up(header.cells):
        notes.warn(f"took row {header.number}, which counts up, as the header")
    if index:
        notes.tell(f"skipped the title above row {head[index].number}")
    counts = [row for row in head[:index] if _counts_machines(row, width)]
    body = counts + [row for row in head[start:] if not _is_subheading(row)]
    if body:
        _check_titles([row for row in head[:index] if row not in counts], body[-1])
    margin = min(_margin(row) for row in [*body, *filter(None, (upper, header))])
    kept = _body(chain(body, rows), header, margin, notes)
    sample = list(islice(kept, _SAMPLE))
    if not sample:
        raise InputError("the table has a header but no rows; add a row per job or per operation")
    names, groups = _headings(header, upper, margin)
    if names and not groups and _lacks_corner(names, sample, separator):
        notes.warn("the header is one cell short, so the first column is taken as row names")
        names = ["", *names]
    return Table(names, groups, margin, sample, _within(chain(sample, kept), names))


def _check_width(row: Row) -> Row:
    if row.extent > _MAX_COLUMNS:
        raise InputError(f"row {row.number} is over the limit of {_MAX_COLUMNS:,} columns")
    return row


def _find_header(head: list[Row], width: int, named: set[str]) -> tuple[int, bool]:
    """Where the table starts, and whether with a header."""
    texts = []
    for index, row in enumerate(head):
        if _is_surely_header(row, width, named):
            return index, True
    for index, row in enumerate(head):
        filled = row.filled
        numbers = [cell for cell in filled if looks_like_time(cell)]
        full = row.extent >= width and 2 * len(filled) >= width - _margin(row)
        if _counts_machines(row, width):
            continue
        if full and (not numbers or _numbers_are_names(row, numbers)):
            texts.append(index)
        elif row.extent == width - 1 and len(filled) > 1 and not numbers:
            texts.append(index)  # R leaves out the heading of its row names.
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
        return row.extent >= width, any(role_named(c) in _KEYS for c in row.filled), joined

    return max(texts, key=sureness), True


def _is_surely_header(row: Row, width: int, named: set[str]) -> bool:
    if named and named <= {key(cell) for cell in row.filled}:
        return True
    if row.extent < width - 1 or any(map(looks_like_time, row.cells)):
        return False
    known = {role_named(cell) for cell in row.filled} & {*_KEYS, "time", *PARTS}
    return len(known) > 1 and len(row.filled) >= width - _margin(row) - 2


def _counts_machines(row: Row, width: int) -> bool:
    """Machine counts may stand above the header, as wide as it."""
    counts = role_named(row.filled[0]) == "machines" and holds_times(row.filled[1:])
    return counts and row.extent >= width


def _check_titles(titles: list[Row], first: Row) -> None:
    """Sorting a sheet with its header, for one, leaves data above the header."""

    def pattern(row: Row) -> list[bool | None]:
        return [looks_like_time(cell) if cell else None for cell in row.cells[: row.extent]]

    for row in titles:
        if pattern(row) == pattern(first) and sum(map(looks_like_time, row.cells)) > (
            row.extent < 3
        ):
            raise InputError(f"row {row.number} looks like data but is above the header; move it")


def _numbers_are_names(row: Row, numbers: list[str]) -> bool:
    """Stages or jobs may be numbered, as in `Job, 1, 2, 3`."""
    if not all(cell.isdecimal() for cell in numbers) or len(set(numbers)) < len(numbers):
        return False
    corner = re.split(r"[\\/]", row.filled[0])[0]
    if role_named(corner) in _KEYS:
        return len(numbers) > 1 or counts_up(numbers) or len(row.filled) > 2
    return counts_up(row.filled) and (not row.cells[0] or row.cells[0] == "0" or len(numbers) > 4)


def _is_lower(row: Row, upper: Row) -> bool:
    corner = row.cell(_margin(upper) if role_named(upper.filled[0]) == "job" else 0)
    if corner and role_named(corner) != "job":
        return False
    return _names_subcolumns(row) and not any(map(looks_like_time, row.cells))


def _is_upper(row: Row, lower: Row) -> bool:
    names = [cell for cell in row.cells[1:] if cell]
    wide = len(names) > 1 and not any(map(looks_like_time, names[:1] if row.cells[0] else ()))
    return wide and row.number >= lower.number - 1 and _names_subcolumns(lower)


def _names_subcolumns(row: Row) -> bool:
    names = [cell for cell in row.cells[1:] if cell]
    if all(key(name) in UNITS or is_blank(name) for name in names) or len(names) < 2:
        return False
    return len(set(names)) < len(names) or all(map(MACHINE_NAME.fullmatch, names))


def _is_subheading(row: Row) -> bool:
    """A row of units, or the row in which pandas names its index."""
    if len(row.filled) == 1 and key(row.cells[0]) == "job":
        return True
    return not row.cells[0] and all(key(cell) in UNITS or is_blank(cell) for cell in row.filled)


def _is_comment(row: Row) -> bool:
    """A name may start with # too, and then has times beside it."""
    if not row.cells[0].startswith(("#", "//")) or any(map(looks_like_time, row.cells[1:])):
        return False
    heads = any(role_named(cell) in _KEYS for cell in row.cells[:2])
    spaced = row.cells[0].startswith(("# ", "// ")) and not heads
    return spaced or (len(row.filled) == 1 and not re.fullmatch(r"#\w+", row.cells[0]))


def _margin(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if cell)


def _body(rows: Iterator[Row], header: Row | None, margin: int, notes: Notes) -> Iterator[Row]:
    """Without repeated headers, and without the totals and footnotes at the end."""
    held: list[Row] = []
    # A total leaves the stage empty, unlike a job that is named Total.
    keys = [
        i - margin
        for i, cell in enumerate(header.cells if header else ())
        if role_named(cell) in _KEYS
    ]
    for row in rows:
        if header and row.cells == header.cells:
            continue
        shifted = Row(row.number, row.cells[margin:]) if margin else row
        if any(row.cells[:margin]):
            raise InputError(f"row {row.number}: a cell lies left of the table; remove it")
        if _is_footer(shifted) and not (len(keys) > 1 and all(map(shifted.cell, keys))):
            held.append(shifted)
        else:
            yield from held
            held.clear()
            yield shifted
    for row in held:
        notes.warn(f"skipped row {row.number} ({row.cells[0]!r:.40}) as a total or a footnote")


def _is_footer(row: Row) -> bool:
    first = row.cells[0][:200]
    timelike = (looks_like_time(cell) or is_blank(cell) for cell in row.cells[1:] if cell)
    return all(timelike) if is_total(first) else bool(_FOOTNOTE.match(first)) and not any(timelike)


def _headings(
    header: Row | None, upper: Row | None, margin: int
) -> tuple[list[str] | None, list[str] | None]:
    if header is None:
        return None, None
    names = [" ".join(cell.splitlines()) for cell in header.cells[margin:]]
    if upper is None:
        return names, None
    groups = upper.cells[margin:]
    names += [""] * (len(groups) - len(names))
    groups += [""] * (len(names) - len(groups))
    for index, name in enumerate(names):
        if not name or role_named(name) == "job":  # One heading, merged over both rows.
            names[index], groups[index] = name or groups[index], ""
        elif index and not groups[index]:
            groups[index] = groups[index - 1]
    return names, groups


def _lacks_corner(names: list[str], sample: list[Row], separator: str) -> bool:
    """R writes row names without a heading. In a comma file, decimal commas look the same."""
    labels = [row.cells[0] for row in sample]
    if not all(len(row.cells) == len(names) + 1 and row.cells[-1] for row in sample):
        return False
    if "job" in map(role_named, names):
        return counts_up(labels) and separator != ","
    return not any(map(looks_like_time, labels))


def _within(rows: Iterator[Row], header: list[str] | None) -> Iterator[Row]:
    for row in rows:
        if header and any(map(looks_like_time, row.cells[len(header) :])):
            raise InputError(
                f"row {row.number}: {row.extent} cells under a header of {len(header)}; "
                "a cell that holds the separator, such as 2,5 in a comma file, needs quotes"
            )
        yield row


def _position(heading: str, header: list[str]) -> int:
    if heading in header:
        return header.index(heading)
    keys = [key(name) for name in header]
    if key(heading) not in keys:
        raise InputError(f"--columns: {unknown('column', heading, filter(None, header))}")
    return keys.index(key(heading))
