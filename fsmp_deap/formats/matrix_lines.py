"""Benchmark text as its instances and their lines of numbers, and other tools' text that is not.

A line is split into cells only when they are asked for, so a file over the limits costs little.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from fsmp_deap.errors import InputError
from fsmp_deap.formats.tables.rows import text_lines
from fsmp_deap.shop.limits import check_count

_COMMENT = re.compile("#|//|%")
_SIZE_LABEL = re.compile(
    r"(?i)^(n|m|s|f|(number of |no\.? of )?(jobs|stages|machines|factories)( per stage)?)"
    r"\s*[:=]\s*(?=\d)"
)
_NUMBER = re.compile(r"[(\[]?[-+]?\.?\d|-$")
_WORD = re.compile(r"[^\W\d_]{3}")
_PLAIN = re.compile(r"[-\d. \t]*+")
_NEXT_INSTANCE = re.compile(r"(?i)number of jobs|instance|\+\+\+")
_COLLECTION = re.compile(r"(?im)^[ \t]*+\+{3,}+\s++instance \S++[ \t]*+$")
# Headings within an instance. `Reldue` and `SSD` are those of Ruiz's sets.
_SECTION = re.compile(
    r"(?i)(?:(?P<reldue>reldue)|(?P<due>due[ _-]?(?:dates?)?)|(?P<weights>(?:job )?weights?)"
    r"|(?P<releases>releases?(?:[ _-](?:dates?|times?))?)"
    r"|(?P<setups>ssd|sdst|set-?ups?(?:[ _-]times?)?)"
    r"|(?P<times>(?:processing[ _-])?times))\s*[:=]?\s*(?P<numbers>[-(\[\d].*)?"
)

_TABLE_HEADER = re.compile(r"(?im)^[^\w\n#]*(job|task|order)([ _]?id)?[\"\\,;\t ]++[^\n:=]*$")
# `times = [`, as OPL, MiniZinc, MATLAB and Python have it; AMPL's `param p :=`; GAMS's tables.
_MODEL_DATA = re.compile(
    r"(?im)^[ \t]*+(?:(?:[\w.]++[ \t]++)?[\w.]++(?:\[[^\]\n]*+\])*+[ \t]*+:?=\s*+"
    r"(?:[\w.]++\([^\[\n]*+)?#?[\[{]|param\s++\w++[^;]{0,2000}?:=|table\s++\w++\(\w++,\s*+\w++\))"
)
# The end of a statement or of a matrix, which a title such as `machines = [3, 2]` lacks.
_CODE = re.compile(r"(?m)[\d\])}][ \t]*+;[ \t]*+$|\][\s,]*+\]|^[ \t]*+\]?;")


@dataclass
class Line:
    """`number` is the row as an editor counts it."""

    number: int
    text: str

    @property
    def cells(self) -> list[str]:
        """Commas part numbers, unless spaces or semicolons do: then they are decimal commas."""
        if _PLAIN.fullmatch(self.text):
            return self.text.split()
        parting = "" if re.search(r"\d[\s;]+\d", self.text) and "(" not in self.text else ","
        return re.findall(rf'[(\[][^()\[\]]{{1,120}}[)\]]|[^\s;"{parting}]+', self.text)

    @cached_property
    def width(self) -> int:
        return len(self.cells)


@dataclass
class Block:
    """One instance of a file that may hold several. `sections` are the lines under a heading."""

    caption: str = ""
    lines: list[Line] = field(default_factory=list)
    sections: dict[str, list[Line]] = field(default_factory=dict)

    @property
    def is_taillards(self) -> bool:
        return "number of jobs" in self.caption.lower()


def has_size_header(text: str, layout: str | None) -> bool:
    """Whether the first numbers are the counts of jobs and stages rather than a table's row."""
    if _collection_start(text) is not None:
        return True
    start = "".join(islice(text_lines(text[:500_000]), 60))
    block = _blocks(start)[0]
    if layout == "long" or len(block.lines) < 2 or _TABLE_HEADER.search(start):
        return False
    sizes, widths = block.lines[0].cells, {line.width for line in block.lines[1:]}
    if len(sizes) == 3 and min(widths) > 3:
        refuse_job_shop(block.lines[1:])
    if not all(cell.isdecimal() for cell in sizes) or sizes == ["0", "1"] or len(sizes) > 5:
        return False
    if len(sizes) == 3 and not layout and (max(widths) != 3 or len(widths) > 1):
        # The third may be the number of factories, if the first two are those of the lines below.
        jobs, stages = int(sizes[0][:18]), int(sizes[1][:18])
        if block.lines[-1].width in (jobs, stages, 2 * stages):
            return True
    if len(sizes) == 3 and sizes[:2] == [str(text.strip().count("\n")), str(block.lines[1].width)]:
        return True
    if len(sizes) > 2:  # Taillard adds a seed and two bounds.
        fitting = {str(width) for width in widths} == {sizes[0]} and widths != {len(sizes)}
        return fitting or block.is_taillards
    if widths != {len(sizes)}:
        narrow = sizes[-1] == "1" or (sizes[-1] == "2" and block.lines[1].width == 1)
        return len(sizes) == 1 or max(widths) > 2 or narrow or bool(block.sections)
    # Every line is as long as the first, so this may as well be a narrow matrix with no header.
    rows = text.strip().count("\n")
    if layout and not block.sections and not {str(rows - extra) for extra in range(3)} & set(sizes):
        return False
    return not block.caption and (len(sizes) == 1 or "2" in sizes or len(sizes[0]) > 6)


def choose_block(text: str, sheet: str | None) -> Block:
    """The only instance, or the one that --sheet names."""
    blocks = _blocks(text)
    if sheet is None and len(blocks) == 1:
        return blocks[0]
    for number, block in enumerate(blocks, 1):
        if sheet == str(number) or f"instance {sheet}\n".lower() in block.caption.lower():
            return block
    raise InputError(
        f"the file holds {len(blocks)} instance(s); choose one with --sheet 1 to {len(blocks)}"
    )


def _collection_start(text: str) -> int | None:
    """Where the first instance starts, in a file that has prose before it as OR-Library's do."""
    found = _COLLECTION.search(text, 0, 100_000)
    return found.start() if found else None


def _blocks(text: str) -> list[Block]:
    blocks, section = [Block()], "times"
    for line in _lines(text):
        block = blocks[-1]
        heading = _SECTION.fullmatch(line.text) if block.lines else None
        if heading:
            section = next(name for name, found in heading.groupdict().items() if found)
            line = Line(line.number, heading["numbers"] or "")
        if _holds_numbers(line) and (block.lines or not _WORD.search(line.text)):
            lines = block.lines if section == "times" else block.sections.setdefault(section, [])
            lines.append(line)
        elif len(block.lines) > 1 and _NEXT_INSTANCE.search(line.text):
            blocks.append(Block(line.text + "\n"))
            section = "times"
        elif not block.lines:
            block.caption = block.caption[-1000:] + line.text + "\n"
    return [block for block in blocks if block.lines] or blocks[:1]


def _lines(text: str) -> Iterator[Line]:
    check_count("rows of benchmark text", text.count("\n"))
    prose = text.count("\n", 0, _collection_start(text) or 0)
    for number, whole in enumerate(text_lines(text), 1):
        line = _SIZE_LABEL.sub("", _COMMENT.split(whole, maxsplit=1)[0].strip())
        if line and number > prose:
            yield Line(number, line)


def _holds_numbers(line: Line) -> bool:
    """Mostly numbers, so that a mistyped one is named later rather than its row dropped."""
    sample = Line(line.number, line.text[:400]).cells[:8]
    return 2 * sum(bool(_NUMBER.match(cell)) for cell in sample) >= len(sample) + (len(sample) < 3)


def refuse_model_data(text: str) -> None:
    """Refuse text that assigns arrays, as the data file of a solver's model does."""
    if (found := _MODEL_DATA.search(text, 0, 100_000)) and _CODE.search(text, 0, 1_000_000):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"row {line}: this seems to be the data file of a model (OPL, MiniZinc, AMPL or the "
            "like), whose arrays are not read; in a plain text file, write the numbers of jobs "
            "and stages in the first line, the machines per stage in the second, and then a row "
            "of times per job"
        )


def refuse_job_shop(lines: list[Line]) -> None:
    """Refuse lines of which each is a job as flexible job shop files have it."""
    if lines and all(_is_list_of_operations(line.cells) for line in lines[:50]):
        raise InputError(
            "this seems to be a flexible job shop (FJSP) file, which lists each operation's "
            "machines, and is not read. If all jobs pass the same stages, make a table with the "
            "columns job, stage, machine and time, and a row for each machine that can do one"
        )


def _is_list_of_operations(cells: list[str]) -> bool:
    """A count of operations, and for each a count of machines and so many machine-time pairs."""
    position, operations = 1, 0
    while position < len(cells) and re.fullmatch("[1-9][0-9]{0,2}", cells[position]):
        position, operations = position + 1 + 2 * int(cells[position]), operations + 1
    return position == len(cells) and cells[0] == str(operations) != "0"
