"""A table among titles, comments and footnotes: its columns, its rows of data and their units."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import filterfalse, islice, product, takewhile

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.header import KEYS, Heading, divide, find_headings, lacks_corner
from fsmp_deap.formats.tables.rows import (
    CLOCK,
    Block,
    Grid,
    Row,
    Source,
    holds_times,
    is_blank,
    is_date,
    looks_like_time,
)
from fsmp_deap.formats.vocabulary import PARTS, cell_unit, is_total, key, role_named
from fsmp_deap.shop.limits import check_count

SAMPLE = 100  # Rows, from which the layout is told.
_MOMENTS = ("due", "release", "available")
_TIMED = ("time", "setup", "transport", *_MOMENTS, *PARTS)  # The roles that have a unit.
_COMMENT_STARTS = ("#", "//")
_DUE_UNIT = re.compile(r"(?i)\b(due( dates?)?|deadlines?) (are )?(in |\()\w+")
_LEAD_UNIT = re.compile(r"(?i)\blead[ -]times? (are )?(in |\()\w+")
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


def first_rows(source: Source, count: int = SAMPLE) -> Iterator[Row]:
    """The start of a source, without comments."""
    for row in islice((row for row in source.rows() if not is_comment(row)), count):
        check_count("columns", row.extent, row.number)
        yield row


class Table:
    """The table in a source, read with these options.

    `headings` is empty where it has no header, and `header` has each as one text. `head` is the
    start of its rows of data, and `sample` the same by column. `unit_column` holds the unit of
    each row's times, if any column does.
    """

    def __init__(self, source: Source, options: ReadOptions, notes: Notes) -> None:
        self.source, self.options, self.notes = source, options, notes
        titles, self._levels, rows = divide(list(first_rows(source)), options, notes)
        self._titles = [_LEAD_UNIT.sub("", x) for x in (source.title, *(x.text for x in titles))]
        self._remarks = [row.text for row in islice(source.rows(), 20) if is_comment(row)]
        self._above = {row.number for row in titles + self._levels}
        self._margin = min(row.margin for row in rows + self._levels)  # Empty columns on the left.
        self.head = list(islice((row for x in self._blocks() for row in x.rows()), SAMPLE))
        self.head = self.head[: len(self.head) - len(self._footers(Block.of(self.head)))]
        if not self.head:
            raise InputError(
                "the table has a header but no rows; add a row per job or per operation"
            )
        self.headings = find_headings(self._levels, self._margin)
        if len(self._levels) == 1 and lacks_corner(self.headings, self.head, source.separator):
            notes.warn("the header is one cell short, so the first column is taken as row names")
            self.headings.insert(0, Heading(()))
        self.sample = Grid.of(self.head)
        self.header = [heading.text for heading in self.headings]
        self._companions = self._find_companions()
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
        self._check_whole_jobs()
        self._remarks += [row.text for row in footers]
        for column, row in product(self._companions, rows):
            value, rest = row.cell(column - 1), row.cell(column)
            if CLOCK.match(rest):
                day = value.removesuffix(" 00:00:00")
                row.cells[column - 1 : column + 1] = value if is_blank(day) else f"{day} {rest}", ""
            elif cell_unit(rest) and re.search(r"[\d)\]]$", value):
                row.cells[column - 1] = type(value)(f"{value} {cell_unit(rest)}")
        return rows

    def grid(self, roles: Mapping[str, int], rows: list[Row] | None = None) -> Grid:
        """All rows of data, or these, by column. The columns of these roles go by them too."""
        grid = Grid.of(self.rows() if rows is None else rows)
        grid.unit = self._said_unit()
        for role, index in {**roles, "unit": self.unit_column}.items():
            if index is not None:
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
        width = len(self.header)
        units = [index for index in range(1, width + 1) if self._is_unit_of_left(index)]
        found = units + [index for index in range(1, width) if self._is_time_of_day(index)]
        of_row = units if len(units) == 1 and self._is_unit_of_row(*units) else []
        for index in {*found} - {*of_row, width}:
            self.headings[index], self.header[index] = Heading(()), ""
        return found

    def _is_unit_of_left(self, column: int) -> bool:
        left, own = self.headings[column - 1], Row(0, self.header).cell(column)
        units = set(map(cell_unit, filter(None, self.sample[column])))
        if not units or None in units or self.options.keeps(own) is not None:
            return False
        if not own or "unit" in map(role_named, vocabulary.words(own)):
            is_meant = not (left.unit and role_named(own) == "unit")
        else:  # Under another heading, only minutes are sure: `Std` may be a kind of shipping.
            is_meant = "min" in units and not (left.unit or role_named(own) or self._is_named(own))
        is_time = role_named(left.text) in (None, *_TIMED) and holds_times(self.sample[column - 1])
        return is_meant and is_time

    def _is_unit_of_row(self, column: int) -> bool:
        """Not if it is that of other data on its left, such as a lead time. A quantity has none."""
        left, own = self.header[column - 1], Row(0, self.header).cell(column)
        is_taken = self._is_aside(column - 1) and not vocabulary.mentions_amount(left)
        return role_named(own) == "unit" and not is_taken

    def _is_time_of_day(self, column: int) -> bool:
        """`Due time` beside `Due date` is. So is `Time`, where stages have the other columns."""
        left, own = self.header[column - 1 : column + 1]
        added = {*vocabulary.words(own)} - {*vocabulary.words(left)}
        if role_named(left) not in _MOMENTS or added - {"time", "uhrzeit"} or self._is_named(own):
            return False
        is_wide = self.roles().keys().isdisjoint({"stage", "machine"})
        if key(own) == "time" and not (is_wide and any(each.unit for each in self.headings)):
            return False
        days, clocks = ([*filterfalse(is_blank, self.sample[i])] for i in (column - 1, column))
        are_days = all(is_date(x) and ":" not in x.removesuffix(" 00:00:00") for x in days)
        return bool(days and clocks) and are_days and all(map(CLOCK.match, clocks))

    def _is_named(self, heading: str) -> bool:
        """Whether an option says what this column is."""
        named = (*self.options.columns.values(), *(self.options.stages or ()))
        return key(heading) in map(key, named) or self.options.keeps(heading) is not None

    def _is_aside(self, column: int) -> bool:
        """Whether a column is ignored, or of other data than ours, such as a lead time."""
        name = self.header[column]
        is_other = vocabulary.names_other_data(name) and role_named(name) not in _TIMED
        return is_other or self.options.keeps(name) is False

    def _time_headings(self) -> list[Heading]:
        """Those of the columns that may hold processing times."""
        roles = self.roles()
        if "time" in roles and roles.keys() & {"stage", "machine"}:
            return [self.headings[roles["time"]]]
        return [
            each
            for i, each in enumerate(self.headings)
            if role_named(each.text) in (None, "time", *PARTS)
            and holds_times(self.sample[i])
            and not self._is_aside(i)
        ]

    def _find_unit_column(self) -> int | None:
        column = self.roles().get("unit") if self.headings else None
        if column is None or not (units := {*map(cell_unit, self.sample[column])} - {None}):
            return None
        own = {each.unit for each in self._time_headings()}
        if own and None not in own and units != own and column not in self._companions:
            raise InputError(
                f"the headings give the times in {listing(sorted(map(str, own)))}, but the column "
                f"{self.header[column]!r} says otherwise; mend either, or --ignore the column"
            )
        return column

    def _said_unit(self) -> str | None:
        """The unit that a title or a remark gives to the times."""
        units = vocabulary.said_units(self._titles, self._remarks)
        without_due = [_DUE_UNIT.sub("", title) for title in self._titles]
        if len(units) == 1 and units == vocabulary.said_units(without_due, self._remarks):
            self.notes.tell(f"times without a unit are in {listing(units)}, as the table says")
            return units.pop()
        in_cells = (cell_unit(x) or vocabulary.heading_unit(x) for x in self.head[-1].cells[1:])
        if units and not (any(each.unit for each in self.headings) or any(in_cells)):
            said = {*vocabulary.words(" ".join(self._titles))} - {"time", "times"}
            if "due" in self.roles({}) or said & {*vocabulary.words(" ".join(self.header[1:]))}:
                raise InputError(
                    f"the titles give {listing(sorted(units))} for only some of the columns; end "
                    "each heading in its unit, such as (min)"
                )
        return None

    def _check_whole_jobs(self) -> None:
        """Times for one piece, beside each order's quantity, are not those of the orders."""
        amounts = (x for x in self.header if vocabulary.QUANTITY.match(key(x)))
        for name in filterfalse(self._is_named, amounts):
            texts = (x for each in self._time_headings() for x in (*each.labels, each.unit_cell))
            if per_piece := next(filter(vocabulary.is_per_piece, texts), None):
                raise InputError(
                    f"{per_piece!r} is a time for one piece; multiply such times by {name!r} in "
                    f"the file or, if they are for whole jobs, say --ignore {name!r}"
                )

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
