"""Rows from text: CSV with any separator, and tables pasted from papers, Markdown or LaTeX."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import accumulate, islice

from fsmp_deap.errors import InputError
from fsmp_deap.formats.safe_text import unprotect
from fsmp_deap.formats.tables import rows
from fsmp_deap.formats.tables.rows import Block, Source, is_date, looks_like_time
from fsmp_deap.formats.vocabulary import role_named
from fsmp_deap.shop.limits import LIMITS, check_count

_SEPARATORS = ("\t", ";", "|", "&", ",", ";；", ",，")  # On a tie, the first.
_ALIGNED = "  "  # Stands for gaps of two spaces or more.
_SAMPLE_LINES, _SAMPLE_LENGTH = 80, 2000
_BLOCK_LENGTH = 12_000  # Characters. Their cells stay in the processor's cache.
_LONGEST_CELL = csv.field_size_limit()
_GAP = re.compile("  +")
_HINT = re.compile(r'"?sep=([,;:|\t])"?\W*\n')
_INSIDE = r'[^()\[\]{}（）【】"\t\n]{1,120}+[)\]}）】]'
_GROUPS = {sign: re.compile(f"({re.escape(sign)}{_INSIDE})") for sign in "([{（【"}
_MASKS = dict(zip(",;|，； \u3000\xa0", "\x01\x02\x03\x04\x05\x06\x07\x08", strict=True))
_UNMASKS = str.maketrans({mask: sign for sign, mask in _MASKS.items()})
_RULE = re.compile(
    r"(?m)^(?:[ \t|+:]*+[-=─━_]{3}[-=─━_|+: \t]*+|[ \t]*\\(?:begin|end|caption|label|center).*)$"
)
_RULE_STARTS = ("---", "===", "___", "─", "━", "\\b", "\\e", "\\c", "\\l")
_LATEX_END = re.compile(r"\\\\.*")
_LATEX_WORD = re.compile(r"\\(?:hline|[a-z]+rule|textbf|left|right)\b")
_OTHER_SPACES = re.compile(r"[^\S \n]")
# By a word that it must follow: a space within a name, in a table that spaces part.
_WITHIN_NAME = {
    "stage ": re.compile(r" (?<=\b(?i:stage) )(?=(?:\d+|[A-Za-z])\b)"),
    **{
        f"{word} ": re.compile(rf" (?<=\b(?i:{word}) )(?=\d+\b)")
        for word in ("machine", "job", "station")
    },
    "most ": re.compile(r"(?i) (?<=\bmost )(?=likely\b)"),
    ": ": re.compile(r" (?<=: )(?=[(（])"),
}


def text_source(text: str) -> Source:
    """The table in a text, whose separator is found from its first lines."""
    if hint := _HINT.match(text):
        return Source(partial(_blocks, text, hint[1], start=hint.end() - 1), hint[1])
    lines = (line for line in rows.text_lines(text) if line.strip())
    sample = [line[:_SAMPLE_LENGTH].rstrip("\n") for line in islice(lines, _SAMPLE_LINES)]
    # A spreadsheet that expected another separator has saved each line as one cell.
    wrapped = all(re.fullmatch(r'"([^"]|"")*+"[;,\s]*', line) for line in sample)
    if wrapped:
        sample = _unwrap("\n".join(sample) + "\n").split("\n")[:-1]
    separator = _find_separator(sample)
    if separator == " " and _is_aligned(sample):
        separator = _ALIGNED
    return Source(partial(_blocks, text, separator, wrapped=wrapped), separator[0])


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
        found = list(Source(partial(_blocks, "\n".join(sample), separator)).rows())
    except InputError:
        return 1e-9  # Reading the whole will say where the quote is.
    widths, sense = Counter[int](), 0.0
    for row in (row for row in found if len(row.filled) > 1):
        known = [x for x in row.filled if looks_like_time(x) or role_named(x) or is_date(x)]
        if separator != " ":
            known = [cell for cell in known if not re.match(r"[\d.]+ +[\d(\[]", cell)] or known[:1]
        sense += len("".join(known)) / len("".join(row.cells))
        widths[len(row.cells)] += 1
    return sense and sense + max(widths.values())


def _blocks(text: str, separator: str, start: int = 0, wrapped: bool = False) -> Iterator[Block]:
    """Each step works on a whole slice of lines at once, which is what makes reading fast."""
    clean, number, length = lru_cache(rows.CACHED_CELLS)(_clean), 1, _BLOCK_LENGTH
    delimiter = "\t" if separator == _ALIGNED else separator[0]
    while start < len(text):
        stop = text.find("\n", start + length) + 1 or len(text)
        last_row = number + text.count("\n", start, stop - 1)
        check_count("characters in a row", stop - start - length, last_row)
        lines = text[start:stop].removesuffix("\n") + "\n"
        lines = _prepare(_unwrap(lines) if wrapped else lines, separator)
        numbers, raw = _split(lines, delimiter, number)
        if "".join(raw[-1][-1:]).endswith("\n") and stop < len(text) and length < 2 * _LONGEST_CELL:
            length *= 2  # The slice ends within a cell of several lines.
            continue
        if len(lines) > 2 * LIMITS["columns"]:  # Half of a row's cells may be empty, at its end.
            for row, cells in zip(numbers, raw, strict=True):
                check_count("columns", len(cells) // 2, row)
        yield Block(numbers, raw, clean)
        start, number, length = stop, last_row + 1, _BLOCK_LENGTH


def _split(lines: str, delimiter: str, first: int) -> tuple[Sequence[int], list[list[str]]]:
    """The rows' numbers and cells. A cell may have several lines, but not swallow whole rows."""
    reader = csv.reader(io.StringIO(lines), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    raw: list[list[str]] = []
    try:
        raw.extend(reader)
        if reader.line_num == len(raw):
            return range(first, first + len(raw)), raw
    except csv.Error:  # The cell has grown past all reason.
        raw.append(["\n" + 2 * delimiter])
    numbers = list(accumulate((1 + "".join(x).count("\n") for x in raw[:-1]), initial=first))
    for number, cells in zip(numbers, raw, strict=True):
        if any("\n" in cell[:-1] and cell.count(delimiter) > 1 for cell in cells):
            raise InputError(f'row {number}: a quote (") is opened and not closed')
    return numbers, raw


def _unwrap(lines: str) -> str:
    return re.sub(r'"[;, \t]*\n', "\n", ("\n" + lines).replace('\n"', "\n")[1:]).replace('""', '"')


def _prepare(lines: str, separator: str) -> str:
    """Leave one kind of separator, and that only between cells."""
    if any(start[0] in lines and start in lines for start in _RULE_STARTS):
        lines = _RULE.sub("", lines)
    if separator == "&":
        lines = _LATEX_WORD.sub("", _LATEX_END.sub("", lines))
        for sign in "$\\{}":
            lines = lines.replace(sign, "")
    if separator == _ALIGNED:
        return _GAP.sub("\t", lines).replace("\n\t", "\n").removeprefix("\t")
    lines = _mask_groups(lines, " \u3000\xa0" if separator == " " else separator)
    if separator == " ":
        return _prepare_spaced(lines)
    if separator == "|" and (lines.startswith("|") or "\n|" in lines):
        lines = ("\n" + _without_end_spaces(lines)).replace("\n|", "\n").replace("|\n", "\n")[1:]
    return lines.replace(separator[-1], separator[0])


def _mask_groups(lines: str, signs: str) -> str:
    """Hide the separators within brackets, so that (15, 19, 3, 4) needs no quotes."""
    for bracket, group in _GROUPS.items():
        quoted = f'{signs[0]}"{bracket}'  # These need no hiding.
        if bracket in lines and lines.count(bracket) > lines.count(quoted) and signs[0] in _MASKS:
            parts = group.split(lines)
            inner = "\n".join(parts[1::2])
            for sign in signs:
                inner = inner.replace(sign, _MASKS[sign])
            parts[1::2] = inner.split("\n") if inner else []
            lines = "".join(parts)
    return lines


def _prepare_spaced(lines: str) -> str:
    if "# " in lines:
        lines = re.sub(r"(?m)^# +(\S*).*", lambda x: x[0] if role_named(x[1]) else "", lines)
    lower = lines.lower()
    for word, space in _WITHIN_NAME.items():
        if word in lower:
            if f"{word}1 2" in lower or f"{word}0 1" in lower:
                lines = re.sub(r"(?m)^(\S+) ([01](?: \d+)+) *$", _keep_numbers_apart, lines)
            lines = space.sub(_MASKS[" "], lines)
    lines = lines.replace("\t", " ") if lines.isascii() else _OTHER_SPACES.sub(" ", lines)
    return _without_end_spaces(lines)


def _keep_numbers_apart(line: re.Match[str]) -> str:
    """`Job 1 2 3` heads three columns."""
    return f"{line[1]}  {line[2]}" if rows.counts_up(line[2].split()) else line[0]


def _without_end_spaces(lines: str) -> str:
    if " \n" not in lines:
        return lines
    return "\n".join(map(str.rstrip, lines.split("\n")))


def _clean(cell: str) -> str:
    cell = rows.trim(cell if cell.isprintable() else cell.translate(_UNMASKS))
    if cell.startswith('="') and cell.endswith('"'):  # How exports keep Excel off 007.
        return cell[2:-1]
    return unprotect(cell)
