"""Putting a table's cells into a draft, whatever the layout that they came in."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain, islice
from operator import eq
from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.clock import serial_day
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import DoubtError, Notes, at
from fsmp_deap.formats.options import parse_machines
from fsmp_deap.formats.tables.cells import CellReader, Cells, Decimals
from fsmp_deap.formats.tables.rows import CLOCK, Number, is_blank, is_date, looks_like_time, part
from fsmp_deap.formats.times import ZERO, to_due, to_power, to_weight
from fsmp_deap.formats.vocabulary import cell_unit, key, words

Place = tuple[StageDraft, str | None]  # A stage and a machine; None is all of the stage's.
Roster = Mapping[str, Sequence[str]]  # The stages and machines that a sheet of machines names.

# What notes call a role.
TOLD = {"machines": "machine counts", "available": "availability", "due": "due dates"}
TOLD |= {"weight": "weights", "setup": "set-up times", "idle": "idle power"}
# By role: what the shop calls it, and its value from a cell's numbers. Only objectives read these.
_OBJECTIVE_DATA: dict[str, tuple[str, Callable[[Sequence[float]], object]]] = {
    "due": ("due", to_due),
    "weight": ("weights", to_weight),
    "power": ("power", to_power),
    "idle": ("power", to_power),
}
# Dates that would pass for numbers: 20260105, 5/1/26 and 5/1.
_DAY = r"(0?[1-9]|[12]\d|3[01])"
_SHORT_DATE = re.compile(
    rf"20[2-9]\d(0[1-9]|1[0-2])[0-3]\d|{_DAY}/{_DAY}|{_DAY}[-/.]{_DAY}[-/.]\d\d"
)
# Times of day, and dates such as 02.03 or 3/2027. With a plan start, also 03-05 and 270302.
_PART_OF_DATE = re.compile(rf"{CLOCK.pattern}|^0\d[./](0\d|1[0-2])\.?$|^\d\d?/20\d\d$")
_CODE = re.compile(r"\d{6,8}|0\d[-./]\d+|\d\d?-0\d")
_NO_TIME = re.compile(r"(?<!\d)0\d|\d{8}")  # No time is written as 01/03/27 or 20270301.
_SAYS_DAYS = {"day", "week", "tag", "woche", "kw", "cw", "jour", "semaine", "día", "dia", "semana"}
_SAYS_START = {"from", "at", "ready", "free", "start", "earliest", "ab", "a0"}
_SAYS_AMOUNT = re.compile("time|hours|hrs|minutes|mins|per|day|shift|week|可用时间")
_SHIFT_HOURS = 7  # From so many on, a number may be the hours of a working day.
_SKIPS_LISTED = 10


class _Column(NamedTuple):
    """Each value belongs in one of the draft's mappings, its `slots`, under one of the `keys`."""

    role: str
    cells: Cells
    slots: Sequence[dict[Any, Any]]
    keys: Sequence[object]
    strict: bool  # Whether a fault in it is an error, even if only objectives read it.


class Filling:
    """Collects a table's cells with the places where they belong; `finish` reads them all."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.options, self.notes = draft, draft.options, draft.notes
        self.reader = CellReader(draft.options, draft.notes, draft.clock)
        self.is_own_table = False  # Whether `write` made it, so that no heading is in doubt.
        self.roster: Roster = {}
        self._columns: list[_Column] = []

    def put(
        self,
        role: str,
        cells: Cells,
        jobs: Sequence[int] = (),
        places: Sequence[Place] = (),
        *,
        units: Sequence[str] = (),
        strict: bool = False,
    ) -> None:
        """Take a column of a role, such as "time" or "due", with each value's job or place or both.

        `units` are those that the rows name for themselves. Values for one thing must agree.
        """
        slots, keys = self._slots(role, jobs, places)
        if role in ("family", "factory"):
            named = [index for index, name in enumerate(cells.texts[0]) if name]
            column = _Column(role, cells.only(named), part(slots, named), part(keys, named), True)
            _store(column, list(map(str, column.cells.texts[0])))
            return
        filled, strict = cells.filled(), strict or role in self.options.columns
        by_row = list(map(cell_unit, units)) if any(units) else []
        for unit in dict.fromkeys(by_row or [None]):
            some = [i for i in filled if by_row[i] == unit] if by_row else filled
            own = cells.only(some)._replace(units=[unit] * 4 if unit else cells.units)
            if some:
                column = _Column(role, own, part(slots, some), part(keys, some), strict)
                self._columns.append(column)

    def set_count(self, stage: StageDraft, cell: str, row: int, heading: str = "") -> None:
        """Take a stage's number of machines from a cell."""
        if is_blank(cell) or cell == str(stage.machines):
            return
        with at(f"row {row}, stage {stage.name!r}"):
            count = self.count(cell, heading)
            if stage.count not in (None, count):
                raise InputError(f"{count} machines, but {stage.count} elsewhere; give one count")
        stage.machines = stage.machines or count

    def count(self, cell: str, heading: str) -> int:
        """A number of machines, which a spreadsheet may have formatted as 2,00 or 2.0E+00."""
        text = cell if isinstance(cell, Number) else unicodedata.normalize("NFKC", cell)
        alone = Decimals([text], self.options.decimal, self.reader.separator, Notes())
        number = alone.value(text) if looks_like_time(cell) else 0.5
        is_settled = self.options.machines or "machines" in self.options.columns
        if key(heading) == "capacity" and number >= _SHIFT_HOURS and not is_settled:
            raise InputError(
                f"a {heading} of {cell} may be machines, or for how long they can work; give the "
                f"counts with --machines, and if these are none, say --ignore {heading!r} too"
            )
        return parse_machines([int(number) if number.is_integer() else cell])[0]

    def finish(self) -> None:
        """Read what was put. Durations come first, since they settle the unit."""
        by_role = defaultdict[str, list[_Column]](list)
        for column in self._columns:
            by_role[column.role].append(column)
        self._columns = []
        self._read_times(by_role["time"] + by_role["setup"] + by_role["transport"], durations=True)
        if by_role["time"]:
            self._note_skips()
        starts = by_role["release"] + by_role["available"]
        self._read_times(list(map(self._without_dates, starts)), durations=False)
        if by_role["available"] and not ("available" in self.options.columns or self.is_own_table):
            self._check_no_capacity(by_role["available"])
        for role in _OBJECTIVE_DATA:
            for column in by_role[role]:
                self._read_objective_data(column)

    def _slots(
        self, role: str, jobs: Sequence[int], places: Sequence[Place]
    ) -> tuple[Sequence[dict[Any, Any]], Sequence[object]]:
        if role == "time":
            times = {x: x[0].times.setdefault(x[1], {}) for x in dict.fromkeys(places)}
            return list(map(times.__getitem__, places)), jobs
        if role in self.draft.job_data:
            return [self.draft.job_data[role]] * len(jobs), jobs
        if role == "setup":
            return [stage.job_setups for stage, _ in places], jobs
        machines = [None if role == "transport" else machine for _, machine in places]
        return [stage.machine_data[role] for stage, _ in places], machines

    def _read_times(self, columns: list[_Column], durations: bool) -> None:
        arrays = self.reader.times([column.cells for column in columns], durations=durations)
        for column, array in zip(columns, arrays, strict=True):
            _store(column, list(zip(*array.T.tolist(), strict=True)))

    def _read_objective_data(self, column: _Column) -> None:
        """A fault here does not stop the reading; it only bars the objectives that need these."""
        (name, convert), is_due = _OBJECTIVE_DATA[column.role], column.role == "due"
        try:
            column = self._without_dates(column) if is_due else column
            (numbers,) = self.reader.numbers([column.cells], "moments" if is_due else None)
            given = [tuple(x for x in row if not math.isnan(x)) for row in numbers.tolist()]
            values = {}
            for index, each in enumerate(given):
                if each not in values:
                    with at(column.cells.place(index)):
                        values[each] = convert(each)
            _store(column, [values[each] for each in given])
        except InputError as error:
            if column.strict or isinstance(error, DoubtError):
                raise
            self.draft.give_up(name, str(error))

    def _without_dates(self, column: _Column) -> _Column:
        """The column of due dates, releases or availability, with each date as its time."""
        cells, clock, is_due = column.cells, self.draft.clock, column.role == "due"
        texts: dict[str, int] = {}
        for index, text in chain.from_iterable(map(enumerate, cells.texts)):
            texts.setdefault(text, index)
        # The numbers that `write` wrote are times, however large, unless an option speaks of dates.
        are_times = self.is_own_table and not (self.options.plan_start or self.options.dates)
        may_be_codes = clock.plan_start and clock.unit not in ("s", "ms") and not are_times
        are_serials = not are_times and self._are_serials(cells)
        are_all = are_serials or self._are_short_dates(texts, is_due)
        has_dates = any(map(is_date, texts))
        dates = {
            text: cells.place(index)
            for text, index in texts.items()
            if (are_all and text != "0")
            or is_date(text)
            or (has_dates and (_SHORT_DATE.fullmatch(text) or serial_day(text)))
            or ((are_all or has_dates) and is_due and text == "0")  # A formula's empty cell.
        }
        for text in texts if (is_due or clock.plan_start) and self.options.dates != "none" else ():
            is_code = may_be_codes and _CODE.fullmatch(text) and not any(cells.units)
            if text not in dates and (is_code or _PART_OF_DATE.search(text)):
                raise InputError(
                    f"{cells.place(texts[text])}: {text} may be a time of day or a date; write it "
                    "as 2027-03-01 14:30, with --plan-start, or say --dates none if it counts "
                    "from the start"
                )
        if not dates:
            self._check_no_days(cells)
            return column
        times = clock.times(dates, due=is_due, is_column=True)
        spelled = {text: Number(f"{time!r} {clock.unit}") for text, time in times.items()}
        parts = [[spelled.get(text, text) for text in each] for each in cells.texts]
        return column._replace(cells=cells._replace(texts=parts))

    def _are_short_dates(self, texts: Collection[str], is_due: bool) -> bool:
        if self.options.dates == "none" or not all(map(_SHORT_DATE.fullmatch, texts)):
            return False
        # Unlike the ends of triangles, the years of dates hardly differ.
        years = [int(parts[-1]) for text in texts if len(parts := re.split("[-/.]", text)) == 3]
        start, are_padded = self.draft.clock.plan_start, any(map(_NO_TIME.search, texts))
        if start and years and all(abs(year - start.year % 100) <= 1 for year in years):
            return True
        are_alike = np.ptp(years or [0]) <= (are_padded or len(texts) > 3)
        return bool((is_due or start or are_padded) and are_alike)

    def _check_no_days(self, cells: Cells) -> None:
        """`Due day` may count days or name them, but is not in the hours of the other columns."""
        unit, said = self.draft.clock.unit, set(words(cells.title))
        says_days = said & _SAYS_DAYS and "of" not in said  # As in `end of day`.
        is_bare = not (any(cells.units) or re.search(r"[^\W\d]", "".join(cells.texts[0])))
        if says_days and is_bare and unit not in (None, "days", "weeks"):
            raise DoubtError(
                f"{cells.place(0)}: this may be in days or weeks, while the times are in {unit}; "
                f"end the heading in its unit, such as (days), or say --ignore {cells.title!r}"
            )

    def _are_serials(self, cells: Cells) -> bool:
        """Whether these are a spreadsheet's numbers for dates, being far beyond all the work.

        A formula gives 0 for an empty cell. A unit shorter than a day explains large numbers.
        """
        texts, has_start = cells.texts[0], self.draft.clock.plan_start is not None
        given = [text for text in texts if text != "0"]
        least = min((serial_day(text) or 0 for text in given), default=0)
        if set(cells.units) - {None, "days"} or self.options.dates == "none" or not least:
            return False
        is_far = 2 * sum(self._longest_times()) < least
        if is_far and has_start:
            self.notes.warn(f"took {cells.column} for dates; --dates none says otherwise")
        elif has_start and self.options.dates:
            return True
        elif is_far or has_start:
            remedy = "--dates day-first" if has_start else "--plan-start and --unit"
            raise DoubtError(
                f"{cells.place(texts.index(given[0]))}: {given[0]} may be a spreadsheet's "
                f"serial number of a date; if so, give {remedy}, and if not, --dates none"
            )
        return is_far

    def _check_no_capacity(self, columns: list[_Column]) -> None:
        """`Available` may say for how long a machine can work, or in which shift."""
        cells, times = columns[0].cells, self._longest_times()
        said = set(words(cells.title))
        given = [slots[name] for x in columns for slots, name in zip(x.slots, x.keys, strict=True)]
        a1, a2, _, _ = np.array(given).T
        waits = []  # Whether each machine is said to be busy at the start.
        for stage in self.draft.stages:
            starts = stage.machine_data["available"]
            waits += [starts.get(x, starts.get(None, ZERO))[1] > 0 for x in stage.names or [None]]
        share, least = np.mean(waits), a2[a2 > 0].min(initial=np.inf)
        # In a real plan some machine is free at the start, and none waits until all is done.
        is_workday = self.draft.clock.unit == "h" and a2.max() in (7.5, 8, 16, 24)
        is_shift = least == a2.max() >= _SHIFT_HOURS or is_workday
        is_amount = (
            (share >= 1 and (least >= max(times) or is_shift or any(cells.units)))
            or (share > 0.5 and (a2.max() <= 1 or any(map(_SAYS_AMOUNT.fullmatch, said))))
            or sum(times) < least < np.inf
        )
        has_dashes = "-" in "".join(cells.texts[0])
        is_window = np.any(a2 - a1 > (0 if has_dashes else max(times)))
        if is_window or (is_amount and not said & _SAYS_START and not is_date(cells.texts[0][0])):
            doubt = "a shift, from when until when" if is_window else "a capacity, for how long"
            raise InputError(
                f"{cells.place(0)}: this may be {doubt} a machine can work. If so, say --ignore "
                f"{cells.title!r}; --working-hours gives the whole shop its shifts. If it says "
                f"when each machine can start, say --columns {'available=' + cells.title!r}"
            )

    def _longest_times(self) -> list[float]:
        """Each operation's time, on each machine that has its own."""
        columns = (times for stage in self.draft.stages for times in stage.times.values())
        return [time[1] + time[3] for times in columns for time in times.values()] or [0]

    def _note_skips(self) -> None:
        stages = self.draft.stages
        if any(ZERO in times.values() for stage in stages for times in stage.times.values()):
            self.notes.tell("a time of 0 still takes a machine; an empty cell skips the stage")
        visits = [set().union(*stage.times.values()) for stage in stages]
        if count := sum(len(self.draft.jobs) - len(jobs) for jobs in visits):
            skips = (
                f"job {name!r} skips {stage.name!r}"
                for job, name in enumerate(self.draft.jobs)
                for stage, jobs in zip(stages, visits, strict=True)
                if job not in jobs
            )
            rest = f", and {count - _SKIPS_LISTED} more" * (count > _SKIPS_LISTED)
            listed = ", ".join(islice(skips, _SKIPS_LISTED))
            self.notes.warn(f"{count} operation(s) with no time taken as skipped: {listed}{rest}")


def _store(column: _Column, values: Sequence[object]) -> None:
    stored = list(map(dict.setdefault, column.slots, column.keys, values))
    if stored != list(values):
        index = list(map(eq, stored, values)).index(False)
        raise InputError(
            f"{column.cells.place(index)}: {column.cells.texts[0][index]} differs from what an "
            "earlier row says for the same thing; give one value"
        )
