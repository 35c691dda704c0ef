"""Which way the lines of benchmark text lay out their times, and why they fit no way."""

import re
from itertools import pairwise
from typing import NamedTuple

from fsmp_deap.errors import InputError
from fsmp_deap.formats.foreign import is_job_shop_text, job_shop_advice
from fsmp_deap.formats.matrix_extras import EXTRAS, split_extra
from fsmp_deap.formats.matrix_lines import Line, cell_count
from fsmp_deap.formats.notes import Notes

LAYOUTS = {
    "job-rows": "a row per job",
    "stage-rows": "a row per stage",
    "pairs": "machine-time pairs",
}


class Size(NamedTuple):
    jobs: int
    stages: int

    def shape(self, layout: str) -> tuple[int, int]:
        """The rows of the matrix, and the numbers in each."""
        if layout == "stage-rows":
            return self.stages, self.jobs
        return self.jobs, self.stages * (2 if layout == "pairs" else 1)

    def __str__(self) -> str:
        return f"{self.jobs} jobs and {self.stages} stages"


def fitting_layouts(lines: list[Line], size: Size) -> list[str]:
    return [
        layout
        for layout in LAYOUTS
        if len(lines) == size.shape(layout)[0]
        and all(line.width == size.shape(layout)[1] for line in lines)
    ]


def split_counts(lines: list[Line], size: Size) -> tuple[Line | None, list[Line]]:
    """The line of machines per stage, if there is one, and the lines of times."""
    if not lines or lines[0].width != size.stages or fitting_layouts(lines, size):
        return None, lines
    if are_skipping_pairs(lines, size):
        return None, lines
    rest = lines[1:]
    if _is_matrix(rest, size) or could_be_counts(lines[0]):
        return lines[0], rest
    return None, lines


def could_be_counts(line: Line) -> bool:
    return all(re.fullmatch("[1-9]|10", cell) for cell in line.cells)


def _is_matrix(lines: list[Line], size: Size) -> bool:
    return bool(fitting_layouts(grouped_triangles(lines, size) or lines, size)) or (
        are_skipping_pairs(lines, size)
    )


def are_skipping_pairs(lines: list[Line], size: Size) -> bool:
    """Whether each job's row is pairs whose machines ascend, and each stage has some job."""
    if len(lines) != size.jobs or any(x.width % 2 or x.width > 2 * size.stages for x in lines):
        return False
    routes = [line.cells[::2] for line in lines]
    if not all(re.fullmatch("[0-9]{1,3}", machine) for route in routes for machine in route):
        return False
    numbers = [[int(machine) for machine in route] for route in routes]
    used = set().union(*numbers)
    ascending = all(a < b for route in numbers for a, b in pairwise(route))
    return ascending and any(used == set(range(first, first + size.stages)) for first in (0, 1))


def grouped_triangles(lines: list[Line], size: Size) -> list[Line] | None:
    """The lines with brackets around each three numbers, where all of those ascend."""
    if _numbers_per_time(lines, size) != 3 or fitting_layouts(lines, size):
        return None
    grouped = []
    for line in lines:
        cells = line.cells
        triangles = list(zip(cells[::3], cells[1::3], cells[2::3], strict=True))
        if not all(re.fullmatch(r"\d+(\.\d+)?", cell) for cell in cells):
            return None
        if not all(float(a) <= float(b) <= float(c) for a, b, c in triangles):
            return None
        grouped.append(Line(line.number, " ".join(f"({'; '.join(x)})" for x in triangles)))
    return grouped


def _numbers_per_time(lines: list[Line], size: Size) -> int | None:
    for rows, width in (size.shape("job-rows"), size.shape("stage-rows")):
        for count in (2, 3, 4):
            if len(lines) == rows and all(line.width == count * width for line in lines):
                return count
    return None


def choose_layout(
    lines: list[Line], size: Size, given: str | None, usual: str | None, notes: Notes
) -> str | None:
    """None where the lines fit no layout. `usual` is that of the sets with such a header."""
    fitting = fitting_layouts(lines, size)
    if (given == "pairs" or not (given or fitting)) and are_skipping_pairs(lines, size):
        return "pairs"
    if not fitting:
        rows, width = size.shape(given or "job-rows")
        return given if cell_count(lines) == rows * width else None  # Long rows, wrapped.
    if given:
        if given not in fitting:
            raise InputError(f"with {size}, the file has {LAYOUTS[fitting[0]]}; leave --layout out")
        return given
    if len(fitting) == 1 or size.jobs == 1:
        notes.tell(f"{size}, read as {LAYOUTS[fitting[0]]}")
        return fitting[0]
    if usual is None:
        raise InputError(
            "the matrix is square, so its rows may be jobs or stages; "
            "say --layout job-rows or --layout stage-rows"
        )
    notes.warn(
        f"the matrix is square; read as {LAYOUTS[usual]}, as the benchmark sets with this header "
        "are; --layout says otherwise"
    )
    return usual


def misfit(body: list[Line], size: Size, given: str | None, usual: str | None) -> str:
    """What the lines after the header seem to be instead of a matrix, or their first fault."""
    for layout, extra in EXTRAS.items():
        split = split_extra(layout, body, *size)
        if not split or (layout == "due-dates" and body[0].width != size.jobs):
            continue  # Several rows that add up to the jobs are likelier too many rows of times.
        if _is_matrix(split_counts(split[0], size)[1], size):
            return f"the file seems to hold {extra}; if so, say --layout {layout}"
    if len(body) == size.jobs and is_job_shop_text([line.cells for line in body[:50]]):
        return job_shop_advice()
    lines = split_counts(body, size)[1]
    if count := _numbers_per_time(lines, size):
        example = {2: "(3, 6)", 3: "(3, 4, 6)", 4: "(3, 4, 5, 6)"}[count]
        return (
            f"each row has {count} numbers per operation, so these seem to be fuzzy times; put "
            f"brackets around the ascending points of each, as in {example}"
        )
    widths = [line.width for line in lines[:1000]]
    layouts = [given] if given else [usual or "job-rows", *LAYOUTS]
    rows, width = size.shape(max(layouts, key=lambda x: widths.count(size.shape(x)[1])))
    if len(lines) <= 2 * rows:
        for line in lines:
            if line.width != width:
                return (
                    f"row {line.number}: {line.width} numbers, "
                    f"where a header of {size} calls for {width}"
                )
    return f"{len(lines)} rows of times, where a header of {size} calls for {rows}"
