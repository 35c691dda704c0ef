"""Putting a table's cells into a draft, whatever the layout that they came in."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import parse_machines
from fsmp_deap.formats.tables.cells import TimeReader
from fsmp_deap.formats.tables.entries import Cells, Entry
from fsmp_deap.formats.tables.forms import Form
from fsmp_deap.formats.tables.rows import is_blank, looks_like_time
from fsmp_deap.formats.times import ZERO

Slots = dict[Any, Any]  # One of a draft's mappings, such as a machine's times by job.
_Placed = tuple[Cells, Sequence[Slots], Sequence[object]]
_SKIPS_LISTED = 10


class Filling:
    """Collects cells with the places where their times belong; `finish` reads them all."""

    def __init__(self, reader: TimeReader, notes: Notes, draft: Draft | None = None) -> None:
        self.draft, self.reader, self.notes = draft or Draft({}, []), reader, notes
        self._columns: list[_Placed] = []
        self._single = defaultdict[tuple[str, int, Form | None, str | None], list[Any]](list)
        self._steps: list[Callable[[], None]] = []

    def put(self, times: Slots, key: object, entry: Entry) -> None:
        """Have `times[key]` set from the entry. Entries for one slot must agree."""
        alike = entry.column, len(entry.texts), entry.form, entry.unit
        self._single[alike].append((entry.row, times, key, *entry.texts))

    def put_column(self, times: Sequence[Slots], keys: Sequence[object], cells: Cells) -> None:
        """`put` for each entry of a column."""
        filled = cells.filled()
        if len(filled) < len(keys):
            times, keys = [times[i] for i in filled], [keys[i] for i in filled]
        if filled:
            self._columns.append((cells.only(filled), times, keys))

    def then(self, step: Callable[[], None]) -> None:
        """Have something done once the times are read."""
        self._steps.append(step)

    def set_count(self, stage: StageDraft, cell: str, row: int) -> None:
        """Take a stage's number of machines from a cell."""
        if is_blank(cell) or cell == str(stage.machines):
            return
        with at(f"row {row}, stage {stage.name!r}"):
            count = self.count(cell)
            if stage.count not in (None, count):
                raise InputError(f"{count} machines, but {stage.count} elsewhere; give one count")
        stage.machines = stage.machines or count

    def count(self, cell: str) -> int:
        """A number of machines, which a spreadsheet may have formatted as 2,00 or 2.0E+00."""
        number = self.reader.machine_count(cell) if looks_like_time(cell) else None
        is_whole = number is not None and number.is_integer()
        return parse_machines([int(number or 0) if is_whole else cell])[0]

    def finish(self) -> Draft:
        for (column, _, form, unit), entries in self._single.items():
            rows, times, names, *texts = zip(*entries, strict=True)
            self.put_column(times, names, Cells(rows, column, texts, form, unit))
        arrays = self.reader.read([cells for cells, _, _ in self._columns])
        for (cells, all_slots, keys), array in zip(self._columns, arrays, strict=True):
            placed = zip(all_slots, keys, zip(*array.T.tolist(), strict=True), strict=True)
            for index, (slots, key, time) in enumerate(placed):
                if slots.setdefault(key, time) != time:
                    raise InputError(differs(cells.entry(index)))
        for step in self._steps:
            step()
        self._note_skips()
        if any(ZERO in each.values() for s in self.draft.stages for each in s.times.values()):
            self.notes.tell("a time of 0 still takes a machine; an empty cell skips the stage")
        return self.draft

    def _note_skips(self) -> None:
        visits = [set().union(*stage.times.values()) for stage in self.draft.stages]
        count = sum(len(self.draft.jobs) - len(jobs) for jobs in visits)
        skips = (
            f"job {name!r} skips {stage.name!r}"
            for job, name in enumerate(self.draft.jobs)
            for stage, jobs in zip(self.draft.stages, visits, strict=True)
            if job not in jobs
        )
        if count:
            listed = [text for text, _ in zip(skips, range(_SKIPS_LISTED), strict=False)]
            rest = f", and {count - len(listed)} more" if count > len(listed) else ""
            self.notes.warn(
                f"{count} operation(s) with no time taken as skipped: {', '.join(listed)}{rest}"
            )


def differs(entry: Entry) -> str:
    return (
        f"{entry.place}: {entry.texts[0]} differs from what an earlier row says for the same "
        "thing; give one value"
    )
