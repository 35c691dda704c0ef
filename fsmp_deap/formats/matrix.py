"""Benchmark text: a header of sizes, perhaps the machines per stage, and a matrix of times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from fsmp_deap.errors import InputError
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions, parse_machines
from fsmp_deap.formats.tables.cells import Entry, TimeReader
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.rows import Row, text_lines
from fsmp_deap.shop.limits import LIMITS, check_count

_LABEL = re.compile(
    r"(?i)^(n|m|s|(number of |no\.? of )?(jobs|stages|machines)( per stage)?)\s*[:=]\s*(?=\d)"
)
_NUMBER = re.compile(r"[(\[]?[-+]?\.?\d|-$")
_ROWS = {
    "job-rows": "a row per job",
    "stage-rows": "a row per stage",
    "pairs": "machine-time pairs",
}
_SAMPLE = 60
_TABLE_HEADER = re.compile(r"(?im)^[^\w\n#]*(job|task|order)([ _]?id)?[\"\\,;\t ]++[^\n:=]*$")
_ASK = "say --layout job-rows or --layout stage-rows"


@dataclass
class _Block:
    """One instance of a file that may hold several."""

    caption: str = ""
    lines: list[Row] = field(default_factory=list)


def has_size_header(text: str, layout: str | None) -> bool:
    """Whether the first numbers are the counts of jobs and stages rather than a table's row."""
    start = "".join(islice(text_lines(text[:500_000]), _SAMPLE))
    block = _blocks(start)[0]
    if layout == "long" or len(block.lines) < 2 or _TABLE_HEADER.search(start):
        return False
    sizes, widths = block.lines[0].cells, {len(line.cells) for line in block.lines[1:]}
    if not all(cell.isdecimal() for cell in sizes) or sizes == ["0", "1"] or len(sizes) > 5:
        return False
    if len(sizes) > 2:  # Taillard adds a seed and two bounds.
        fitting = {str(width) for width in widths} == {sizes[0]} and widths != {len(sizes)}
        return fitting or "number of jobs" in block.caption.lower()
    if widths != {len(sizes)}:
        return len(sizes) == 1 or max(widths) > 2 or sizes[1] == "1"
    # Every line is as long as the first, so this may as well be a narrow matrix with no header.
    rows = text.strip().count("\n")
    if layout and not {str(rows - extra) for extra in range(3)} & set(sizes):
        return False
    return not block.caption and (len(sizes) == 1 or "2" in sizes or len(sizes[0]) > 6)


def benchmark_draft(text: str, options: ReadOptions, notes: Notes) -> Draft:
    block = _choose(_blocks(text), options.sheet)
    split = len(block.lines[0].cells) == 1
    head = [cell for line in block.lines[: 1 + split] for cell in line.cells]
    with at(f"row {block.lines[0].number}"):
        if len(head) < 2 or not all(re.fullmatch(r"0*[1-9]\d{0,17}", cell) for cell in head[:2]):
            raise InputError("the header must give the numbers of jobs and stages, each 1 or more")
        jobs, stages = int(head[0]), int(head[1])
        check_count("jobs", jobs)
        check_count("stages", stages)
        check_count("processing times", jobs * stages)
    lines, counts = block.lines[1 + split :], None
    if lines and _starts_with_counts(lines, jobs, stages):
        counts, lines = lines[0], lines[1:]
    taillard = len(head) == 5 or "number of jobs" in block.caption.lower()
    usual = "job-rows" if split else "stage-rows" if counts or taillard else None
    layout = _layout(lines, jobs, stages, options.layout, usual, notes)
    if counts:
        with at(f"row {counts.number}"):
            machines: Sequence[int | None] = parse_machines(counts.cells)
    elif options.machines or (layout == "job-rows" and _could_be_counts(lines[0])):
        machines = [None] * stages  # Were a job's row lost, the counts would pass for a job.
    else:
        machines = (1,) * stages
        notes.tell("no machine counts, so each stage has one machine; --machines gives others")
    filling = Filling(TimeReader(options, " ", notes), notes)
    return _draft(lines, jobs, layout, machines, filling)


def _blocks(text: str) -> list[_Block]:
    blocks, cells_seen = [_Block()], 0
    for number, whole in enumerate(text_lines(text), 1):
        line = _LABEL.sub("", re.split("#|//|%", whole, maxsplit=1)[0].strip())
        cells = _cells(line)
        if not cells:
            continue
        sample = cells[:8]
        if 2 * sum(bool(_NUMBER.match(cell)) for cell in sample) >= len(sample) + (len(sample) < 3):
            blocks[-1].lines.append(Row(number, cells))
            cells_seen += len(cells)
            check_count("processing times", cells_seen // 2)
            if len(blocks[-1].lines) in (2, LIMITS["jobs"] + 4):
                _check_claim(blocks[-1].lines)
        elif len(blocks[-1].lines) > 1 and re.search(r"(?i)number of jobs|instance|\+\+\+", line):
            blocks.append(_Block(line + "\n"))
        elif not blocks[-1].lines:
            blocks[-1].caption = blocks[-1].caption[-1000:] + line + "\n"
    return [block for block in blocks if block.lines] or blocks[:1]


def _cells(line: str) -> list[str]:
    """Commas part numbers, unless spaces or semicolons do: then they are decimal commas."""
    parting = "" if re.search(r"\d[\s;]+\d", line) and "(" not in line else ","
    return re.findall(rf'[(\[][^()\[\]]{{1,120}}[)\]]|[^\s;"{parting}]+', line)


def _check_claim(lines: list[Row]) -> None:
    """Refuse a shop over the limits before the rest of it is split into cells."""
    first = lines[0].cells
    with at(f"row {lines[0].number}"):
        if len(first) <= 2 < len(lines[1].cells) and re.fullmatch(r"\d{1,18}", first[0]):
            check_count("jobs", int(first[0]))
        check_count("jobs", len(lines) - 3)


def _choose(blocks: list[_Block], sheet: str | None) -> _Block:
    if sheet is None and len(blocks) == 1:
        return blocks[0]
    for number, block in enumerate(blocks, 1):
        if sheet == str(number) or f"instance {sheet}\n".lower() in block.caption.lower():
            return block
    raise InputError(
        f"the file holds {len(blocks)} instance(s); choose one with --sheet 1 to {len(blocks)}"
    )


def _shape(layout: str, jobs: int, stages: int) -> tuple[int, int]:
    return {"job-rows": (jobs, stages), "stage-rows": (stages, jobs)}.get(
        layout, (jobs, 2 * stages)
    )


def _shapes(lines: list[Row], jobs: int, stages: int) -> list[str]:
    """The layouts that these rows fit."""
    widths = {len(line.cells) for line in lines}
    return [x for x in _ROWS if {(len(lines), w) for w in widths} == {_shape(x, jobs, stages)}]


def _starts_with_counts(lines: list[Row], jobs: int, stages: int) -> bool:
    if len(lines[0].cells) != stages or _shapes(lines, jobs, stages):
        return False
    return bool(_shapes(lines[1:], jobs, stages)) or _could_be_counts(lines[0])


def _could_be_counts(line: Row) -> bool:
    return all(re.fullmatch("[1-9]|10", cell) for cell in line.cells)


def _layout(
    lines: list[Row], jobs: int, stages: int, given: str | None, usual: str | None, notes: Notes
) -> str:
    if given not in (None, *_ROWS):
        raise InputError(f"this file has a time per stage, so --layout {given} does not fit it")
    fitting, sizes = _shapes(lines, jobs, stages), f"{jobs} jobs and {stages} stages"
    if not fitting:
        rows, width = _shape(given or "job-rows", jobs, stages)
        if given and sum(len(line.cells) for line in lines) == rows * width:
            return given  # Long rows, wrapped.
        widths = [len(line.cells) for line in lines]
        layouts = [usual or "job-rows", *_ROWS]
        expected = given or max(layouts, key=lambda x: widths.count(_shape(x, jobs, stages)[1]))
        _check_rows(lines, *_shape(expected, jobs, stages), f"a header of {sizes}")
    if given:
        if given not in fitting:
            raise InputError(f"with {sizes}, the file has {_ROWS[fitting[0]]}; leave --layout out")
        return given
    if len(fitting) == 1 or jobs == 1:
        notes.tell(f"{sizes}, read as {_ROWS[fitting[0]]}")
        return fitting[0]
    if usual is None:
        raise InputError(f"the matrix is square, so its rows may be jobs or stages; {_ASK}")
    notes.warn(
        f"the matrix is square; read as {_ROWS[usual]}, as the benchmark sets with this header "
        "are; --layout says otherwise"
    )
    return usual


def _check_rows(lines: list[Row], rows: int, width: int, reason: str) -> None:
    for line in lines:
        if len(line.cells) != width:
            raise InputError(
                f"row {line.number}: {len(line.cells)} numbers, where {reason} calls for {width}"
            )
    if len(lines) != rows:
        raise InputError(f"{len(lines)} rows of times, where {reason} calls for {rows}")


def _draft(
    lines: list[Row], jobs: int, layout: str, machines: Sequence[int | None], filling: Filling
) -> Draft:
    cells, stages = [(line.number, cell) for line in lines for cell in line.cells], len(machines)
    if layout == "pairs":
        _check_routes(cells[::2], stages)
        cells = cells[1::2]
    filling.draft.jobs = {str(job + 1): f"job {job + 1}" for job in range(jobs)}
    for index, count in enumerate(machines):
        stage = StageDraft(f"S{index + 1}", count, {None: {}})
        filling.draft.stages.append(stage)
        by_stage = layout == "stage-rows"
        column = cells[index * jobs : (index + 1) * jobs] if by_stage else cells[index::stages]
        label = f"stage {index + 1}"
        for job, (number, cell) in enumerate(column):
            filling.put(stage.times[None], job, Entry(number, label, (cell,)))
    return filling.finish()


def _check_routes(machines: list[tuple[int, str]], stages: int) -> None:
    first = int(machines[0][1] == "1")
    for index, (number, machine) in enumerate(machines):
        if machine != str(first + index % stages):
            raise InputError(
                f"row {number}: machine {machine} stands where machine {first + index % stages} "
                "is due; in a flow shop every job takes the same route"
            )
