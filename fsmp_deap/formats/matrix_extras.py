"""What benchmark text holds beside its times: due dates, weights, releases, set-ups, factories."""

import re
from collections.abc import Iterator

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.draft import Draft
from fsmp_deap.formats.matrix_lines import Line, cell_count, leading_lines
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import parse_factories
from fsmp_deap.formats.times import to_due, to_time
from fsmp_deap.shop.checks import weight_fault
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import Setups

Sections = dict[str, list[Line]]

EXTRAS = {
    "due-dates": "a due date per job before the times",
    "factories": "the number of factories before the times",
    "setups": "a jobs × jobs matrix of set-ups per stage after the times",
}
_PER_JOB = {"due": "due dates", "weights": "weights", "releases": "releases"}


def split_extra(
    layout: str, lines: list[Line], jobs: int, stages: int
) -> tuple[list[Line], Sections] | None:
    """Take from the lines after the header what the layout adds. None where that is not there."""
    if layout == "setups":
        count = leading_lines(lines[::-1], stages * jobs**2)
        return (lines[:-count], {"setups": lines[-count:]}) if count else None
    section, cells = ("due", jobs) if layout == "due-dates" else ("factories", 1)
    count = leading_lines(lines, cells)
    return (lines[count:], {section: lines[:count]}) if count else None


def read_sections(draft: Draft, sections: Sections, notes: Notes) -> None:
    for section, lines in sections.items():
        if section == "factories":
            with at(f"row {lines[0].number}"):
                draft.copies = parse_factories(lines[0].cells[0])
        elif section == "setups":
            _read_setups(draft, lines, notes)
        elif section == "reldue":
            _read_reldue(draft, lines, notes)
        else:
            _check_size(lines, len(draft.jobs), _PER_JOB[section], f"{len(draft.jobs)} jobs")
            for job, (row, cell) in enumerate(_cells(lines)):
                with at(f"row {row}, job {job + 1}"):
                    _set(draft, section, job, cell)
            notes.tell(f"read {_PER_JOB[section]} from row {lines[0].number}")


def _read_reldue(draft: Draft, lines: list[Line], notes: Notes) -> None:
    """A row per job: release, due date, a weight for earliness, weight. −1 stands for none."""
    _check_size(lines, 4 * len(draft.jobs), "numbers under Reldue", f"{len(draft.jobs)} jobs")
    for index, (row, cell) in enumerate(_cells(lines)):
        job, section = index // 4, ("releases", "due", "", "weights")[index % 4]
        with at(f"row {row}, job {job + 1}"):
            if _numbers(cell) == [-1]:
                continue
            if section:
                _set(draft, section, job, cell)
            else:
                notes.warn("ignored the third column under Reldue")
    notes.tell("read the columns under Reldue as release, due date, (unused) and weight")


def _set(draft: Draft, section: str, job: int, cell: str) -> None:
    if cell == "-":
        return
    values = _numbers(cell)
    if section == "due":
        draft.due[job] = to_due(values)
    elif section == "releases":
        draft.releases[job] = _time(values)
    elif fault := weight_fault(values[0]) if len(values) == 1 else "a weight is one number":
        raise InputError(fault)
    else:
        draft.weights[job] = values[0]


def _read_setups(draft: Draft, lines: list[Line], notes: Notes) -> None:
    jobs, stages = len(draft.jobs), len(draft.stages)
    check_count("set-up times", stages * jobs**2)
    _check_size(lines, stages * jobs**2, "set-up times", f"{stages} matrices of {jobs} × {jobs}")
    tables = np.concatenate([_setup_times(line) for line in lines]).reshape(stages, jobs, jobs, 4)
    diagonal = np.arange(jobs)
    if np.any(tables[:, diagonal, diagonal] > 0):
        notes.warn("ignored the diagonals of the set-up matrices, since no job follows itself")
    tables[:, diagonal, diagonal] = 0
    for stage, table in zip(draft.stages, tables, strict=True):
        stage.setups = Setups(tuple(draft.jobs), table, np.zeros((jobs, 4)))
    notes.tell("set-ups go from the row's job to the column's, and are anticipatory")


def _setup_times(line: Line) -> np.ndarray:
    """Negative times pass here: the diagonal may hold −1, and the Instance names the others."""
    cells = line.cells
    if line.is_plain and not re.search(r"[-.]", line.text):
        return np.array(cells, dtype=float)[:, None] * np.array([1, 1, 0, 0])
    with at(f"row {line.number}"):
        values = [[-1.0] if cell == "-" else _numbers(cell) for cell in cells]
        return np.array(
            [(*each, *each, 0, 0) if len(each) == 1 else _time(each) for each in values]
        )


def _time(values: list[float]) -> tuple[float, float, float, float]:
    if len(values) > 3:
        raise InputError("here a time is a number, an interval or a triangle; JSON takes others")
    return to_time(values, "points")


def _numbers(cell: str) -> list[float]:
    """One number, or several in brackets."""
    inner = cell.strip("()[] ")
    parts = [cell] if inner == cell else re.split(r"\s*;\s*" if ";" in cell else r"[,\s]+", inner)
    if not all(re.fullmatch(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?", x) for x in parts):
        raise InputError(f"{cell!r:.40} is not a number")
    if any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", part) for part in parts):
        raise InputError(f"the comma in {cell} may part thousands or decimals; write it without")
    return [float(part.replace(",", ".")) for part in parts]


def _cells(lines: list[Line]) -> Iterator[tuple[int, str]]:
    return ((line.number, cell) for line in lines for cell in line.cells)


def _check_size(lines: list[Line], expected: int, what: str, reason: str) -> None:
    if (found := cell_count(lines)) != expected:
        raise InputError(
            f"rows {lines[0].number} to {lines[-1].number}: {found:,} {what}, where {reason} call "
            f"for {expected:,}"
        )
