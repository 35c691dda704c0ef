"""Putting a table's cells into a draft, whatever the layout that they came in."""

import unicodedata
from contextlib import suppress
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import parse_machines
from fsmp_deap.formats.tables.cells import Entry, TimeReader
from fsmp_deap.formats.tables.rows import is_blank
from fsmp_deap.formats.times import ZERO
from fsmp_deap.shop.limits import LIMITS, check_count

_SKIPS_LISTED = 10


class Filling:
    """Collects cells with the places where their times belong; `finish` reads them all."""

    def __init__(self, reader: TimeReader, notes: Notes) -> None:
        self.draft = Draft({}, [])
        self._reader, self._notes = reader, notes
        self._entries: list[Entry] = []
        self._slots: list[tuple[dict[Any, Any], Any]] = []

    def put(self, times: dict[Any, Any], key: Any, entry: Entry) -> None:
        """Have `times[key]` set from the entry. Entries for one slot must agree."""
        if not entry.blank:
            self._entries.append(entry)
            self._slots.append((times, key))
            if len(self._entries) > 3 * LIMITS["processing times"]:
                check_count("processing times", len(self._entries))

    def finish(self) -> Draft:
        times = self._reader.read(self._entries)
        for entry, (slots, key), time in zip(self._entries, self._slots, times, strict=True):
            if slots.setdefault(key, time) != time:
                raise InputError(
                    f"row {entry.row}, {entry.column}: {entry.texts[0]} differs from what an "
                    "earlier row says for the same job or machine; give one value"
                )
        self._note_skips()
        if any(ZERO in each.values() for s in self.draft.stages for each in s.times.values()):
            self._notes.tell("a time of 0 still takes a machine; an empty cell skips the stage")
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
            self._notes.warn(
                f"{count} operation(s) with no time taken as skipped: {', '.join(listed)}{rest}"
            )


def set_count(stage: StageDraft, cell: str, row: int) -> None:
    """Take a stage's number of machines from a cell."""
    if is_blank(cell) or cell == str(stage.machines):
        return
    with at(f"row {row}, stage {stage.name!r}"):
        count = parse_machines([_whole(cell)])[0]
        if stage.machines not in (None, count):
            raise InputError(f"{count} machines, but {stage.machines} elsewhere; give one count")
    stage.machines = count


def _whole(cell: str) -> int | str:
    """The count that a spreadsheet has formatted as 2,00 or 2.0E+00; otherwise the cell itself."""
    with suppress(ValueError):
        number = float(unicodedata.normalize("NFKC", cell).replace(",", "."))
        if number.is_integer():
            return int(number)
    return cell
