"""What a table says beside the times: due dates, weights, families, power, transport, factories.

Due dates, weights and power matter to some objectives only. So a fault in them does not stop the
reading: it is noted, and recorded for the objective that needs them.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

from fsmp_deap.errors import InputError
from fsmp_deap.formats.draft import StageDraft
from fsmp_deap.formats.notes import at
from fsmp_deap.formats.tables.entries import Entry
from fsmp_deap.formats.tables.filling import Filling, Slots, differs
from fsmp_deap.formats.tables.rows import is_date
from fsmp_deap.formats.tables.units import CLOCK
from fsmp_deap.formats.times import Due, Time, to_due
from fsmp_deap.formats.vocabulary import cell_unit
from fsmp_deap.shop.checks import power_fault, weight_fault

MachineEntry = tuple[StageDraft, str | None, Entry]  # The machine None is all of the stage's.
_Slotted = list[tuple[Slots, object, Entry]]

_WORDS = {"due": "due dates", "weights": "weights", "power": "power"}
# Dates that would pass for numbers: 20260105, 5/1/26 and 5/1.
_DAY = r"(0?[1-9]|[12]\d|3[01])"
_SHORT_DATE = re.compile(
    rf"20[2-9]\d(0[1-9]|1[0-2])[0-3]\d|{_DAY}/{_DAY}|{_DAY}[-/.]{_DAY}[-/.]\d\d"
)


def put_job_data(
    filling: Filling, role: str, entries: Sequence[tuple[int, Entry]], *, strict: bool
) -> None:
    """Entries by job index. If `strict`, the user has asked for them, and a fault is an error."""
    draft = filling.draft
    if role == "release":
        for job, entry in entries:
            filling.put(draft.releases, job, entry)
    elif role == "family":
        _put_names([(draft.families, job, entry) for job, entry in entries])
    else:
        datum, slots = ("due", draft.due) if role == "due" else ("weights", draft.weights)
        slotted: _Slotted = [(slots, job, entry) for job, entry in entries]
        filling.then(partial(_put_objective_data, filling, datum, slotted, strict))


def put_machine_data(
    filling: Filling, role: str, entries: Sequence[MachineEntry], *, strict: bool
) -> None:
    if role == "available":
        for stage, machine, entry in entries:
            filling.put(stage.available, machine, entry)
    elif role == "factory":
        _put_names([(stage.factories, machine, entry) for stage, machine, entry in entries])
    elif role == "transport":
        times: dict[str, Time] = {}
        for stage, _, entry in entries:
            filling.put(times, stage.name, entry)
        filling.then(partial(_set_transport, filling, times))
    else:
        slotted: _Slotted = [
            (stage.idle_power if role == "idle" else stage.busy_power, machine, entry)
            for stage, machine, entry in entries
        ]
        filling.then(partial(_put_objective_data, filling, "power", slotted, strict))


def check_units(filling: Filling, entries: Sequence[Entry]) -> None:
    """Entries that name the unit of their row's times."""
    for entry in entries:
        if unit := cell_unit(entry.texts[0]):
            with at(entry.place):
                filling.reader.units.add(unit, entry.place)


def _put_names(slotted: _Slotted) -> None:
    for slots, key, entry in slotted:
        if (name := str(entry.texts[0])) and slots.setdefault(key, name) != name:
            raise InputError(differs(entry))


def _set_transport(filling: Filling, times: dict[str, Time]) -> None:
    for stage in filling.draft.stages:
        stage.transport = times.get(stage.name, stage.transport)


def _put_objective_data(filling: Filling, datum: str, slotted: _Slotted, strict: bool) -> None:
    draft, slotted = filling.draft, [each for each in slotted if not each[2].blank]
    entries = [entry for _, _, entry in slotted]
    try:
        if datum == "due":
            _check_no_calendar(entries)
        numbers = filling.reader.numbers(entries, timed=datum == "due")
        for (slots, key, entry), values in zip(slotted, numbers, strict=True):
            with at(entry.place):
                value = _CONVERTERS[datum](values)
            if slots.setdefault(key, value) != value:
                raise InputError(differs(entry))
    except InputError as error:
        if strict:
            raise
        draft.unusable.setdefault(datum, str(error))
        filling.notes.warn(f"the {_WORDS[datum]} cannot be used, and all else is read: {error}")
    if datum in draft.unusable:
        powers = [each for s in draft.stages for each in (s.busy_power, s.idle_power)]
        filled: list[Slots] = [*powers] if datum == "power" else [s for s, _, _ in slotted[:1]]
        for slots in filled:
            slots.clear()


def _check_no_calendar(entries: list[Entry]) -> None:
    texts = [entry.texts[0] for entry in entries]
    # Unlike the ends of triangles, the years of dates hardly differ.
    years = {re.split("[-/.]", text)[-1] for text in texts if len(re.findall("[-/.]", text)) == 2}
    all_short = all(map(_SHORT_DATE.fullmatch, texts)) and len(years) <= 1 + (len(texts) > 3)
    for entry, text in zip(entries, texts, strict=True):
        if all_short or is_date(text) or CLOCK.search(text):
            raise InputError(
                f"{entry.place}: {text.removeprefix('the date ')} is a calendar date or a time of "
                "day; give due dates as the working time from the start of the plan, in the unit "
                "of the times (for hours around the clock, a formula such as =(B2-start)*24)"
            )


def _due(values: list[float]) -> Due:
    """A FuzzyNumber's triangle comes as four points."""
    is_triangle = len(values) == 4 and values[1] == values[2]
    return to_due(values[:2] + values[3:] if is_triangle else values)


def _one_number(fault: Callable[[float], str | None], values: list[float]) -> float:
    if problem := (len(values) > 1 and "this must be one number") or fault(values[0]):
        raise InputError(problem)
    return values[0]


_CONVERTERS: dict[str, Callable[[list[float]], object]] = {
    "due": _due,
    "weights": partial(_one_number, weight_fault),
    "power": partial(_one_number, power_fault),
}
