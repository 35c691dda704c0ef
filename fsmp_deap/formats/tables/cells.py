"""The times in a table's cells. They are read together, since they settle each other's form."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from fsmp_deap.errors import InputError
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.decimals import Decimals, is_one_number
from fsmp_deap.formats.tables.forms import Form
from fsmp_deap.formats.tables.rows import Number, is_blank
from fsmp_deap.formats.times import Time, fits, to_time
from fsmp_deap.formats.vocabulary import UNITS, heading_unit

_SIGNS = str.maketrans("−–—〜、。’【】〈〉⟨⟩", "---~,.'[]<><>")
_BRACKETED = re.compile(r"(?i)(?:tr?fn)?\s*[(\[{<](.*)[)\]}>]\s*(?:_?lr)?")
_UNIT = re.compile(rf"(?i)(?<=[\d)\]])\s*({'|'.join(UNITS)})\.?$")
_BETWEEN = re.compile(r"\s*(?:[;|/~]|\.{2,3}|\bto\b)\s*|(?<=\d)(?:-|\s+-\s+)(?=\d)")
_DATE = re.compile(r"\d\d?([-/])\d\d?\1(19|20)\d\d|(19|20)\d\d-\d\d-\d\d.*|\d+(:\d\d)+|the date .*")
_LR = Form("lr", (0, 1, 2, 3))
_NAMES = {"lr": "(a1, a2, β1, β2)", "points": "a trapezoid's ascending points"}


class Entry(NamedTuple):
    """One time: a cell, or a cell per number. `form` is what the headings say about it."""

    row: int
    column: str
    texts: tuple[str, ...]
    form: Form | None = None

    @property
    def blank(self) -> bool:
        return all(map(is_blank, self.texts))


class TimeReader:
    def __init__(self, options: ReadOptions, separator: str, notes: Notes) -> None:
        self._options, self._separator, self._notes = options, separator, notes
        self._entry = Entry(0, "", ())  # The one at hand, for messages.
        self._units: dict[str, str] = {}
        self._mixed: list[int] = []

    def read(self, entries: list[Entry]) -> list[Time]:
        """A time for each of these entries, none of which is blank."""
        # (15, 19, 3, 4)LR, as the literature writes it, names its own notation.
        entries = [e._replace(form=_LR) if _is_marked(e) else e for e in entries]
        with self._placed():
            items = [self._split(entry, index) for index, entry in enumerate(self._each(entries))]
            self._settle_commas(entries, items)
            texts = (text for each in items for text in each)
            decimals = Decimals(texts, self._options.decimal, self._separator, self._notes)
            values = [
                self._ordered([decimals.value(text) for text in each])
                for each, _ in zip(items, self._each(entries), strict=True)
            ]
            notation = self._notation(entries, values)
            return [
                self._time(each, notation)
                for each, _ in zip(values, self._each(entries), strict=True)
            ]

    def _each(self, entries: list[Entry]) -> Iterator[Entry]:
        for self._entry in entries:
            yield self._entry

    @contextmanager
    def _placed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"row {self._entry.row}, {self._entry.column}: {error}") from None

    def _split(self, entry: Entry, index: int) -> list[str]:
        if unit := heading_unit(entry.column):
            self._check_unit(unit)
        texts = [self._tidy(text) for text in entry.texts]
        if len(texts) > 1:
            if any(map(is_blank, texts)):
                raise InputError("a number is missing; fill them all, or none to skip the stage")
            return texts
        text = texts[0]
        if _is_plain(text):
            return texts
        inner = match[1].strip() if (match := _BRACKETED.fullmatch(text)) else text
        if not match and self._is_scalar(text):
            return texts
        if _BETWEEN.search(inner):
            parts = _BETWEEN.split(inner)
        else:
            parts, spaced = re.split(r"\s*,\s*|\s+", inner), _split_at_spaces(inner)
            if 1 < len(spaced) < len(parts):
                self._mixed.append(index)
        return parts if all(re.match(r"(?i)[-+.]*(\d|inf|nan)", part) for part in parts) else texts

    def _tidy(self, text: str) -> str:
        if _is_plain(text):
            return text
        if len(text) > 200:
            raise InputError(f"{text!r:.40}… is too long for a time")
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}\b)", "'", text)
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
        if _DATE.fullmatch(text):
            raise InputError(
                f"{text!r} is no plain number; give times in one unit, and format cells such as "
                "3/4/6 as text, or the spreadsheet makes dates of them"
            )
        if unit := _UNIT.search(text):
            self._check_unit(UNITS[unit[1].casefold()])
            return text[: unit.start()]
        return text

    def _check_unit(self, unit: str) -> None:
        first = next(iter(self._units), unit)
        self._units.setdefault(unit, f"row {self._entry.row}, {self._entry.column}")
        if unit != first:
            raise InputError(f"this is in {unit}, but {self._units[first]} is in {first}; use one")

    def _is_scalar(self, text: str) -> bool:
        """Without brackets, 2,5 is a number, while 3,4,6 and 95,100,120 are triangles."""
        if re.fullmatch(r"\d{2,}([, ]\d{3}){2,}", text) or not is_one_number(text):
            return False
        if re.fullmatch(r"\d+ \d{3}", text) and not self._options.decimal:
            raise InputError(f"{text!r} may be one number or two; remove the space or add brackets")
        return self._options.decimal != "." or not re.fullmatch(r"\d+,\d\d?", text)

    def _settle_commas(self, entries: list[Entry], items: list[list[str]]) -> None:
        """A comma within a cell may part two numbers, or the decimals of one."""
        cells = [index for index, entry in enumerate(entries) if len(entry.texts) == 1]
        given, remedy = self._options.decimal, "say --decimal comma or --decimal point"
        if self._mixed and given != ".":
            spaced = {i: _split_at_spaces(entries[i].texts[0]) for i in self._mixed}
            sizes = {len(items[i]) for i in cells if i not in spaced} - {1}
            self._entry = entries[self._mixed[0]]
            if given or not sizes or not {len(items[i]) for i in spaced} <= sizes:
                settled = len(sizes | {len(parts) for parts in spaced.values()}) == 1
                if not given and not (settled and (len(spaced) > 1 or self._separator == ";")):
                    raise InputError(f"the commas in {self._entry.texts[0]} are unclear; {remedy}")
                for index, parts in spaced.items():
                    items[index] = parts
        pairs = [i for i in cells if len(items[i]) == 1 and re.fullmatch(r"\d+,\d+", items[i][0])]
        if pairs and not given:
            rising = all(int(a) <= int(b) for a, b in (items[i][0].split(",") for i in pairs))
            bare = any(re.fullmatch(r"[\d.]+(,[\d.]+){2,}", entries[i].texts[0]) for i in cells)
            if bare or (rising and len(pairs) == len(cells) > 3 and self._separator != ";"):
                self._entry = entries[pairs[0]]
                raise InputError(f"{items[pairs[0]][0]} may be one number or an interval; {remedy}")

    def _ordered(self, values: list[float]) -> list[float]:
        form = self._entry.form
        if form is None or len(self._entry.texts) > 1 or len(values) == 1:
            return values
        if len(values) != len(form.order):
            raise InputError(f"{len(values)} numbers, where the heading names {len(form.order)}")
        return [values[place] for place in form.order]

    def _notation(self, entries: list[Entry], values: list[list[float]]) -> str:
        """The notation of the times whose headings name none."""
        pairs = zip(entries, values, strict=True)
        open_ones = [(e, v) for e, v in pairs if len(v) > 1 and not (e.form and e.form.notation)]
        sizes = Counter(len(each) for _, each in open_ones)
        fours = [(entry, each) for entry, each in open_ones if len(each) == 4]
        notation = self._options.notation or (self._vote(fours) if fours else "points")
        if len(sizes) > 1:
            usual = sizes.most_common(1)[0][0]
            self._entry, odd = next(pair for pair in open_ones if len(pair[1]) != usual)
            fault = f"{len(odd)} numbers, where most times have {usual}"
            if notation == "lr":
                raise InputError(f"{fault}; complete the cell")
            self._notes.warn(f"row {self._entry.row}, {self._entry.column} has {fault}")
        elif sizes and not fours and notation == "points":
            self._notes.tell(f"read the cells as {'triangles' if 3 in sizes else 'intervals'}")
        return notation

    def _vote(self, fours: list[tuple[Entry, list[float]]]) -> str:
        """The notation that clearly most times need. The others are then refused as mistyped."""
        fitting = [tuple(name for name in _NAMES if fits(each, name)) for _, each in fours]
        votes = Counter(names[0] for names in fitting if len(names) == 1)
        (winner, most), (_, fewer) = sorted(((n, votes[n]) for n in _NAMES), key=lambda x: -x[1])
        if not any(fitting) or not any(any(each) for _, each in fours):
            return "points"
        if most >= max(2 * fewer, min(2, len(fours))):
            self._notes.warn(
                f"read four numbers as {_NAMES[winner]}, since the other reading gives impossible "
                "times; --notation says otherwise"
            )
            return winner
        self._entry = fours[0][0]
        raise InputError(
            f"four numbers may be {_NAMES['lr']} or {_NAMES['points']}, and the file does not "
            "settle which; say --notation lr or --notation points"
        )

    def _time(self, values: list[float], notation: str) -> Time:
        named = self._entry.form and self._entry.form.notation
        if named and len(values) == 4 and self._options.notation not in (None, named):
            raise InputError(f"the headings say {_NAMES[named]}; leave --notation out")
        try:
            return to_time(values, named or notation)
        except InputError as error:
            if named or len(values) != 4:
                raise
            raise InputError(f"{error} (four numbers are read as {_NAMES[notation]})") from None


def _is_plain(text: str) -> bool:
    return isinstance(text, Number) or (text.isascii() and text.replace(".", "", 1).isdecimal())


def _is_marked(entry: Entry) -> bool:
    text = entry.texts[0]
    return text.endswith("LR") and len(re.findall("[,;]", text)) == 3 and entry.form is None


def _split_at_spaces(text: str) -> list[str]:
    """The numbers of `(2,5, 3, 4)`, if a comma with no space after it is a decimal comma."""
    inner = unicodedata.normalize("NFKC", text).strip("()[]{}<> ")
    return re.split(r"\s*,\s+|\s+,?", inner)
