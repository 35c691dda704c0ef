"""The times in a table's cells. They are read together, since they settle each other's form."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.clock import AS_CLOCK, Clock
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.rows import (
    CACHED_CELLS,
    CLOCK,
    Formula,
    Item,
    Number,
    is_blank,
    is_date,
    part,
)
from fsmp_deap.formats.times import to_time, to_times
from fsmp_deap.formats.vocabulary import MINUTES_SECONDS, UNITS

_SIGNS = str.maketrans("−–—〜、。’【】〈〉⟨⟩", "---~,.'[]<><>")
_BRACKETED = re.compile(r"(?i)(?:tr?fn)?\s*[(\[{<](.*)[)\]}>]\s*(?:_?lr)?")
_UNIT = re.compile(rf"(?i)(?<=[\d)\]])\s*({'|'.join(UNITS)})(?![^\W\d])\.?")
_HOURS_AND_MINUTES = re.compile(r"(?i)(?<![\d.,])(\d+) ?h(?:rs?)? ?([0-5]?\d)(?: ?m(?:ins?)?)?$")
_BETWEEN = re.compile(r"\s*(?:[;|/~]|\.{2,3}|\bto\b)\s*|(?<=\d)(?:-|\s+-\s+)(?=\d)")
_PLAIN = re.compile(r"[0-9]++(?:\.[0-9]++)?")
_PLAIN_TUPLE = re.compile(rf"[(\[]{_PLAIN.pattern}(?:, {_PLAIN.pattern})++[)\]]")
_PAIR = re.compile(r"(\d+),(\d+)")
_NAMES = {"lr": "(a1, a2, β1, β2)", "points": "a trapezoid's ascending points"}
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(inf|infinity|nan)", re.I)
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLED = {
    ".": re.compile(r"[-+]?([1-9]\d{0,2}([,' ]\d{3})+|\d*)(\.\d*)?(e[-+]?\d+)?", re.I),
    ",": re.compile(r"[-+]?([1-9]\d{0,2}([.' ]\d{3})+|\d+)(,\d+)?(e[-+]?\d+)?", re.I),
}
_OTHER = {".": ",", ",": "."}
_ASK_DECIMAL = "say --decimal point or --decimal comma"
_COMPUTE = (
    " but a formula that was never computed; open the file in a spreadsheet, recalculate "
    "(Ctrl+Shift+F9 in LibreOffice), and save it"
)


class Form(NamedTuple):
    """The columns, or the places within a cell, of a fuzzy value's numbers, in their `order`.

    Without a notation, the numbers must tell.
    """

    notation: str | None
    order: tuple[int, ...]
    has_average: bool = False  # Which then stands for the peak.


class Cells(NamedTuple):
    """A column of values as text. `texts` has a sequence of cells for each of its own columns.

    `form` and `units`, one for each of those columns, are what the headings say. `column` is
    what messages call it, and `title` what options do.
    """

    rows: Sequence[int]
    column: str
    texts: Sequence[Sequence[str]]
    form: Form | None = None
    units: Sequence[str | None] = (None,) * 4
    title: str = ""

    def place(self, index: int) -> str:
        """Where a value stands, for messages."""
        return f"row {self.rows[index]}, {self.column}"

    def filled(self) -> Sequence[int]:
        """The indices of the values that are not blank."""
        if not any(map(is_blank, set(self.texts[0]))):
            return range(len(self.rows))
        values = enumerate(zip(*self.texts, strict=True))
        return [index for index, texts in values if not all(map(is_blank, texts))]

    def only(self, indices: Sequence[int]) -> "Cells":
        """The values at these indices."""
        texts = [part(each, indices) for each in self.texts]
        return self._replace(rows=part(self.rows, indices), texts=texts)


@dataclass(eq=False, slots=True)
class _Text:
    """What `count` cells of a column hold. It is read once for them all."""

    cells: Cells
    part: int
    text: str
    count: int
    numbers: Sequence[str] = ()
    unit: str | None = None

    @property
    def place(self) -> str:
        return self.cells.place(self.cells.texts[self.part].index(self.text))


class Decimals:
    """Settles the decimal sign from all of a file's numbers. One odd cell settles nothing."""

    def __init__(
        self, texts: Iterable[str], given: str | None, separator: str, notes: Notes
    ) -> None:
        self.given, self.separator, self._notes = given, separator, notes
        self._votes = Counter[str | None]()
        self.vote((text, 1) for text in texts)

    def vote(self, counts: Iterable[tuple[str, int]]) -> None:
        """Take more numbers into account, each with how often it stands."""
        for text, times in counts:
            if not (text.isdecimal() or isinstance(text, Number)):
                self._votes[_sure_sign(text)] += times
        if self._votes[","] and not self.given:
            mixed = ", though other cells have a decimal point" if self._votes["."] else ""
            tell = self._notes.warn if mixed or self.separator != ";" else self._notes.tell
            tell(f"read commas within numbers as decimal commas{mixed}")

    def value(self, text: str) -> float:
        """The number that a text spells."""
        if text.isdecimal() or (isinstance(text, Number) and _FLOAT.fullmatch(text)):
            return float(text)
        sign = self.given or _sure_sign(text) or self._doubtful_sign(text)
        if sign == "." and _FLOAT.fullmatch(text):
            return float(text)
        if not _SPELLED[sign].fullmatch(text) or not re.match(r"[-+]?\.?\d", text):
            spelled = f" with the decimal sign {sign!r}" if self.given else ""
            formula = _COMPUTE if text.startswith("=") else ""
            raise InputError(f"{text!r:.60} is not a number{spelled}{formula}")
        return float(re.sub(f"[{_OTHER[sign]}' ]", "", text).replace(",", "."))

    def _doubtful_sign(self, text: str) -> str:
        match, votes = _DOUBTFUL.fullmatch(text), self._votes
        # Programs write 1.234 with a decimal point, unless the file hints at a European locale.
        is_european = votes[","] or (self.separator == ";" and not votes["."])
        if not match or (match[1] == "." and not is_european):
            return "."
        for sign in (sign for sign in _OTHER if votes[sign] > 1 and not votes[_OTHER[sign]]):
            if sign != match[1]:
                self._notes.warn(f"read {match[1]!r} before three digits as a thousands separator")
            return sign
        small, large = text.replace(",", "."), text.replace(match[1], "")
        raise InputError(f"{text} may be {float(small):g} or {large}; {_ASK_DECIMAL}")


class CellReader(Decimals):
    """Reads all the numbers of one file, whose `separator` hints at its decimal sign."""

    def __init__(self, options: ReadOptions, notes: Notes, clock: Clock) -> None:
        super().__init__((), options.decimal, "", notes)
        self._options, self._clock = options, clock
        self._notation: str | None = None  # As the last vote found it.

    def times(self, columns: Sequence[Cells], *, durations: bool = True) -> list[np.ndarray]:
        """Per column, a row (a₁, a₂, β₁, β₂) for each of its values, none of which is blank."""
        if not columns:
            return []
        values = np.concatenate(self.numbers(columns, "durations" if durations else "moments"))
        ends = np.cumsum([len(cells.rows) for cells in columns])

        def place(index: np.intp) -> str:
            column = int(np.searchsorted(ends, index, side="right"))
            return columns[column].place(index - ends[column])

        sizes, named = np.sum(~np.isnan(values), axis=1), np.concatenate(list(map(_named, columns)))
        given, unnamed = self._options.notation, (named == "") & (sizes > 1)
        if given and (against := (sizes == 4) & ~np.isin(named, ["", given])).any():
            says = f"the headings say {_NAMES[named[against][0]]}"
            raise InputError(f"{place(against.argmax())}: {says}; leave --notation out")
        notation = given or "points"
        if not given and (fours := unnamed & (sizes == 4)).any():
            with at(place(fours.argmax())):
                notation = self._notation = self._needed_notation(values[fours])
        usual = np.bincount(sizes[unnamed], minlength=1).argmax()
        if (odd := unnamed & (sizes != usual)).any():
            fault = f"{sizes[odd][0]} numbers, where most times have {usual}"
            if notation == "lr":
                raise InputError(f"{place(odd.argmax())}: {fault}; complete the cell")
            self._notes.warn(f"{place(odd.argmax())} has {fault}")
        elif usual in (2, 3) and notation == "points":
            self._notes.tell(f"read the cells as {'triangles' if usual == 3 else 'intervals'}")
        times = to_times(values, np.where(unnamed, notation == "lr", named == "lr"))
        for index in np.flatnonzero(np.isnan(times[:, 0])):
            hint = f" (read as {_NAMES[notation]})" * bool(unnamed[index] and sizes[index] == 4)
            with at(place(index) + hint):
                to_time(values[index, : sizes[index]].tolist(), named[index] or notation)
        return np.split(times, ends[:-1])

    def numbers(self, columns: Sequence[Cells], kind: str | None = None) -> list[np.ndarray]:
        """Per column, a row for each value: its numbers, filled up to four with NaN.

        If they are of the `kind` "durations" or "moments", they are brought to the shop's unit.
        """
        texts = [
            _Text(cells, index, text, times)
            for cells in columns
            for index, own in enumerate(cells.texts)
            for text, times in Counter(own).items()
        ]
        _for_each(texts, self._split)
        tuples = [text for text in texts if len(text.numbers) > 1]
        if tuples and all(re.match(r"(\d+ )?[13]/[24]$", text.text) for text in tuples):
            doubt = f"{tuples[0].text} may be a fraction or an interval"
            raise InputError(f"{tuples[0].place}: {doubt}; write it as 0.5 or as [1, 2]")
        self._settle_commas([text for text in texts if len(text.cells.texts) == 1])
        self.vote((number, text.count) for text in texts for number in text.numbers)
        table = np.array(_for_each(texts, self._values)).reshape(-1, 4)
        if kind:
            self._convert(table, texts, kind)
        found, rows = [], count()
        for cells in columns:
            parts = []
            for own in cells.texts:  # The table's rows come in this order.
                row = dict(zip(dict.fromkeys(own), rows, strict=False))
                parts.append(table[list(map(row.__getitem__, own))])
            for index, values in enumerate(parts[1:], 1):
                parts[0][:, index] = values[:, 0]
            found.append(parts[0])
        return found

    def _split(self, text: _Text) -> None:
        unit, is_whole = text.cells.units[text.part], len(text.cells.texts) == 1
        text.numbers, text.unit = split_cell(text.text, unit, is_whole, self.given)

    def _values(self, text: _Text) -> list[float]:
        values, form = list(map(self.value, text.numbers)), text.cells.form
        if len(values) > 4 or not math.isfinite(sum(values)):
            to_time(values)  # Which words the fault.
        if form and len(values) > 1:
            if len(values) != len(form.order):
                raise InputError(
                    f"{len(values)} numbers, where the heading names {len(form.order)}"
                )
            values = [values[place] for place in form.order]
        return values + [math.nan] * (4 - len(values))

    def _convert(self, table: np.ndarray, texts: list[_Text], kind: str) -> None:
        """Bring each text's row of the table to the shop's unit. Zero needs no unit."""
        units, first = np.array([text.unit or "" for text in texts]), dict[str | None, _Text]()
        for text, is_zero in zip(texts, ~np.nan_to_num(table).any(axis=1), strict=True):
            if text.unit or not is_zero:
                first.setdefault(text.unit, text)
        places = {unit: text.place for unit, text in first.items()}
        self._clock.meet(places, durations=kind == "durations")
        for unit in first:
            rows = units == (unit or "")
            table[rows] = self._clock.convert(table[rows], unit)
        if clock := first.get(AS_CLOCK):
            minutes = ", ".join(clock.numbers)
            self._notes.warn(f"read times such as {clock.text} in minutes, here {minutes}")

    def _settle_commas(self, texts: list[_Text]) -> None:
        """A comma within a cell may part two numbers, or the decimals of one."""
        given, tight = self.given, [text for text in texts if re.search(r"\d[,，]\d", text.text)]
        spaced = {x: parts for x in tight if 1 < len(parts := _split_at_spaces(x)) < len(x.numbers)}
        sizes = {len(text.numbers) for text in texts if text not in spaced} - {1}
        if given == "," or not (given or {len(text.numbers) for text in spaced} <= sizes):
            are_even = len(sizes | set(map(len, spaced.values()))) == 1
            is_sure = sum(text.count for text in spaced) > 1 or self.separator == ";"
            for text, parts in spaced.items():
                if not (given or (are_even and is_sure)):
                    doubt = f"the commas in {text.text} are unclear"
                    raise InputError(f"{text.place}: {doubt}; {_ASK_DECIMAL}")
                text.numbers = parts
        pairs = {x: pair for x in tight if (pair := _PAIR.fullmatch(" ".join(x.numbers)))}
        if pairs and not given:
            rising = all(int(pair[1]) <= int(pair[2]) for pair in pairs.values())
            bare = any(re.fullmatch(r"[\d.]+(,[\d.]+){2,}", text.text) for text in tight)
            only_pairs = len(pairs) == len(texts) and sum(text.count for text in pairs) > 3
            if bare or (rising and only_pairs and self.separator != ";"):
                text = next(iter(pairs))
                doubt = f"{text.text} may be one number or an interval"
                raise InputError(f"{text.place}: {doubt}; {_ASK_DECIMAL}")

    def _needed_notation(self, fours: np.ndarray) -> str:
        """The notation that clearly most times need. The others are then refused as mistyped."""
        lr, points = (~np.isnan(to_times(fours, is_lr)[:, 0]) for is_lr in (True, False))
        if not (lr | points).any() or not fours.any():
            return "points"
        votes = {"lr": np.sum(lr & ~points), "points": np.sum(points & ~lr)}
        winner, loser = sorted(votes, key=lambda name: -votes[name])
        if votes[winner] >= max(2 * votes[loser], min(2, len(fours))):
            self._notes.warn(
                f"read four numbers as {_NAMES[winner]}, since the other reading gives impossible "
                "times; --notation says otherwise"
            )
            return winner
        if self._notation is None:
            raise InputError(
                f"four numbers may be {_NAMES['lr']} or {_NAMES['points']}, and the file does not "
                "settle which; say --notation lr or --notation points"
            )
        return self._notation


def _for_each(texts: list[_Text], read: Callable[[_Text], Item]) -> list[Item]:
    """What `read` gives for each text. A fault is put after the place of its text."""
    found: list[Item] = []
    try:
        found.extend(map(read, texts))
    except InputError as error:
        raise InputError(f"{texts[len(found)].place}: {error}") from None
    return found


@lru_cache(CACHED_CELLS)
def _sure_sign(text: str) -> str | None:
    if _DOUBTFUL.fullmatch(text):
        return None
    signs = [sign for sign, pattern in _SPELLED.items() if pattern.fullmatch(text)]
    return signs[0] if len(signs) == 1 else None


def _named(cells: Cells) -> np.ndarray:
    """Per value, the notation that its heading names, or its own mark, as in (15, 19, 3, 4)LR."""
    named = np.full(len(cells.rows), (cells.form and cells.form.notation) or "", dtype="U6")
    if cells.form is None and "LR" in "".join(cells.texts[0]):
        named[[x.endswith("LR") and len(re.findall("[,;]", x)) == 3 for x in cells.texts[0]]] = "lr"
    return named


@lru_cache(CACHED_CELLS, typed=True)
def split_cell(
    text: str, unit: str | None = None, is_whole: bool = True, decimal: str | None = None
) -> tuple[Sequence[str], str | None]:
    """A cell's numbers and their unit, which is the heading's unless the cell has its own.

    A cell that is not a whole value holds one number of it.
    """
    if is_blank(text):
        raise InputError("a number is missing; fill them all, or none to skip the stage")
    in_seconds, unit = unit == MINUTES_SECONDS, None if unit == MINUTES_SECONDS else unit
    if isinstance(text, Number):
        number, _, own = text.partition(" ")
        return [Number(number)], own or unit
    if isinstance(text, Formula) or _PLAIN.fullmatch(text):
        return [text], unit
    if is_whole and _PLAIN_TUPLE.fullmatch(text):
        return text[1:-1].split(", "), unit
    text = _tidy(text)
    units = {UNITS.get(word.casefold()) for word in _UNIT.findall(text)}
    if len(units) > 1 or re.search(r"^\d+ ?#\s*\d+$", _UNIT.sub("#", text)):  # Or 2 min 30.
        raise InputError(f"{text!r} is not in one unit; write it in one")
    text, unit = _UNIT.sub("", text), next(iter(units), unit)
    if clock := CLOCK.search(text):
        if unit not in (None, "h") and not clock[3]:
            raise InputError(
                f"{clock[0]} {unit} may be hours and minutes, or minutes and seconds; "
                "write (h:mm) or (mm:ss) in the heading"
            )
        text = CLOCK.sub(lambda x: _minutes(x, in_seconds), text.replace(",", ";"))
        return [Number(x) for x in _parts(text, ".")], AS_CLOCK
    return _parts(text, decimal) if is_whole else [text], unit


def _tidy(text: str) -> str:
    if len(text) > 200:
        raise InputError(f"{text!r:.40}… is too long for a time")
    text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}\b)", "'", text)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    if is_date(text):
        raise InputError(
            f"{text!r} is a date, where a duration or a number is due; format cells such as "
            "3/4/6 as text, or a spreadsheet makes dates of them"
        )
    match = _HOURS_AND_MINUTES.fullmatch(text)
    return f"{match[1]}:{match[2]:0>2}:00" if match else text


def _minutes(clock: re.Match[str], in_seconds: bool) -> str:
    """The minutes of h:mm or h:mm:ss; with `in_seconds`, two numbers are mm:ss."""
    minutes = 60 * int(clock[1]) + int(clock[2]) + float(clock[3] or 0) / 60
    return f"{minutes / 60 if in_seconds and not clock[3] else minutes:.12g}"


def _parts(text: str, decimal: str | None) -> list[str]:
    """Without brackets, 2,5 is a number, while 3,4,6 and 95,100,120 are triangles."""
    match = _BRACKETED.fullmatch(text)
    is_number = any(pattern.fullmatch(text) for pattern in _SPELLED.values())
    if not match and is_number and not re.fullmatch(r"\d{2,}([, ]\d{3}){2,}", text):
        if re.fullmatch(r"\d+ \d{3}", text) and not decimal:
            raise InputError(f"{text!r} may be one number or two; remove the space or add brackets")
        if decimal != "." or not re.fullmatch(r"\d+,\d\d?", text):
            return [text]
    inner = match[1].strip() if match else text
    parts = _BETWEEN.split(inner) if _BETWEEN.search(inner) else re.split(r"\s*,\s*|\s+", inner)
    return parts if all(re.match(r"(?i)[-+.]*(\d|inf|nan)", x) for x in parts) else [text]


def _split_at_spaces(text: _Text) -> list[str]:
    """The numbers of `(2,5, 3, 4)`, if a comma with no space after it is a decimal comma."""
    inner = _UNIT.sub("", _tidy(text.text)).strip("()[]{}<> ")
    return [] if _BETWEEN.search(inner) else re.split(r"\s*,\s+|\s+,?", inner)
