"""Rows from text: CSV with any separator, and tables pasted from papers, Markdown or LaTeX."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from fsmp_deap.errors import InputError
from fsmp_deap.formats.safe_text import unprotect
from fsmp_deap.formats.tables.rows import Row, counts_up, looks_like_time, text_lines, trim
from fsmp_deap.formats.vocabulary import role_named

_SEPARATORS = ("\t", ";", "|", "&", ",", ";；", ",，")  # On a tie, the first.
_SAMPLE_LINES, _SAMPLE_LENGTH = 80, 2000
_GAP = re.compile(" {2,}")
_HINT = re.compile(r'"?sep=([,;:|\t])"?\W*\n')
_GROUP = re.compile(r'[(\[{（【][^()\[\]{}（）【】"\t\n]{1,120}[)\]}）】]')
_MASKS = {ord(sign): 0xFDD0 + index for index, sign in enumerate(",;|，； \u3000\xa0")}
_UNMASKS = {mask: sign for sign, mask in _MASKS.items()}
_RULE = re.compile(r"[\s|+:]*+[-=─━_]{3}[-=─━_|+:\s]*+|\s*\\(begin|end|caption|label|center).*\s*")
_NEEDS_CARE = re.compile(r"[='\x80-\U0010ffff]")
_LATEX = re.compile(r"\\\\.*|\\(hline|[a-z]+rule|textbf|left|right)\b|[$\\{}]")
_SPLIT_HEADING = re.compile(
    r"(?i)\b(?:(?:stage|machine|job|station) \d+|stage [A-Z]|most likely)\b"
)


def split_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows, and the separator that was found."""
    if hint := _HINT.match(text):
        return _rows(text_lines("\n" + text[hint.end() :]), hint[1]), hint[1]
    lines = (line for line in text_lines(text) if line.strip())
    sample = [line[:_SAMPLE_LENGTH] for line in islice(lines, _SAMPLE_LINES)]
    if sample and all(re.fullmatch(r'"([^"]|"")*+"[;,\s]*', line) for line in sample):
        # A spreadsheet that expected another separator has saved each line as one cell.
        return split_rows(re.sub(r'(?m)^"|"[;, \t]*$', "", text).replace('""', '"'))
    separator = _find_separator(sample)
    if separator == " " and _is_aligned(sample):
        lines = (_GAP.sub("\t", line.lstrip(" ")) for line in text_lines(text))
        return _rows(lines, "\t"), " "
    return _rows(text_lines(text), separator), separator[0]


def _is_aligned(sample: list[str]) -> bool:
    """Whether wide gaps part the columns, so that single spaces belong to names."""
    widths = {len(_GAP.split(line.strip())) for line in sample} - {1}
    spaced = [line for line in sample if _GAP.search(line.strip())]
    named = not any(re.search(r"(^|\s)[\d.]+ \d", line) for line in spaced)
    return len(widths) == 1 and len(spaced) >= max(len(sample) - 2, 2) and named


def _find_separator(sample: list[str]) -> str:
    scores = {sign: _score(sample, sign) for sign in _SEPARATORS if sign[-1] in "".join(sample)}
    best = max(scores, key=lambda sign: scores[sign], default=" ")
    if not scores.get(best):
        return " "
    # Spaces also stand within names, so they must do clearly better.
    spaced = _score(sample, " ")
    return " " if spaced > scores[best] * (1.15 if best == "," else 2) else best


def _score(sample: list[str], separator: str) -> float:
    """How even the rows are, and how much of them is times and known headings."""
    try:
        rows = [row for row in _rows(sample, separator) if len(row.filled) > 1]
    except InputError:
        return 1e-9  # Reading the whole will say where the quote is.
    widths, sense = Counter[int](), 0.0
    for row in rows:
        known = [cell for cell in row.filled if looks_like_time(cell) or role_named(cell)]
        if separator != " ":
            known = [cell for cell in known if not re.match(r"[\d.]+ +[\d(\[]", cell)] or known[:1]
        sense += len("".join(known)) / len("".join(row.cells))
        widths[len(row.cells)] += 1
    return sense and sense + max(widths.values())


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    prepared = (_prepare(line, separator) for line in lines)
    reader = csv.reader(prepared, delimiter=separator[0], skipinitialspace=separator != "\t")
    number = 1
    try:
        for cells in reader:
            broken = (cell for cell in cells if "\n" in cell)
            if reader.line_num > number and any(cell.count(separator[0]) > 1 for cell in broken):
                raise csv.Error
            clean = _clean if _NEEDS_CARE.search("".join(cells)) else str.strip
            row = Row(number, list(map(clean, cells)))
            number = reader.line_num + 1
            if any(row.cells):
                yield row
    except csv.Error:
        raise InputError(f'row {number}: a quote (") is opened and not closed') from None


def _prepare(line: str, separator: str) -> str:
    """Hide the separators within brackets, so that (15, 19, 3, 4) needs no quotes."""
    if _RULE.fullmatch(line):
        return "\n"
    if separator == "&":
        line = _LATEX.sub("", line)
    line = _GROUP.sub(lambda group: group[0].translate(_MASKS), line)
    if separator == " ":
        if line.startswith("# ") and not role_named("".join(line.split()[1:2])):
            return "\n"
        if not counts_up(line.split()[1:]):  # "Job 1 2 3" heads three columns.
            line = _SPLIT_HEADING.sub(lambda words: words[0].translate(_MASKS), line)
        line = re.sub(r": (?=[(（])", ": ".translate(_MASKS), line)
        return " ".join(line.split()) + "\n"
    if separator == "|":
        line = line.strip().removeprefix("|").removesuffix("|") if line[:1] == "|" else line
    return line.replace(separator[-1], separator[0])


def _clean(cell: str) -> str:
    cell = trim(cell if cell.isascii() else cell.translate(_UNMASKS))
    if cell.startswith('="') and cell.endswith('"'):  # How exports keep Excel off 007.
        return cell[2:-1]
    return unprotect(cell)
