"""The times in a table's cells. They are read together, since they settle each other's form."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from itertools import chain, compress, islice

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.decimals import Decimals, is_one_number
from fsmp_deap.formats.tables.entries import Cells, Entry, unpacked_tuples
from fsmp_deap.formats.tables.forms import Form
from fsmp_deap.formats.tables.rows import Formula, Number, is_blank, is_date
from fsmp_deap.formats.tables.units import AS_CLOCK, CLOCK, Units, clock_minutes
from fsmp_deap.formats.times import Time, fits, to_time, to_times
from fsmp_deap.formats.vocabulary import MINUTES_SECONDS, UNITS

_SIGNS = str.maketrans("−–—〜、。’【】〈〉⟨⟩", "---~,.'[]<><>")
_BRACKETED = re.compile(r"(?i)(?:tr?fn)?\s*[(\[{<](.*)[)\]}>]\s*(?:_?lr)?")
_UNIT = re.compile(rf"(?i)(?<=[\d)\]])\s*({'|'.join(UNITS)})\.?$")
_BETWEEN = re.compile(r"\s*(?:[;|/~]|\.{2,3}|\bto\b)\s*|(?<=\d)(?:-|\s+-\s+)(?=\d)")
_PLAIN, _PLAIN_PART = re.compile(r"[0-9]+(\.[0-9]+)?"), re.compile(r"[0-9]+([.,][0-9]+)?")
_LR = Form("lr", (0, 1, 2, 3))
_NAMES = {"lr": "(a1, a2, β1, β2)", "points": "a trapezoid's ascending points"}


class TimeReader:
    """`units` holds the units of the shop's other times, if some were read before."""

    def __init__(
        self, options: ReadOptions, separator: str, notes: Notes, units: Units | None = None
    ) -> None:
        self._options, self._separator, self._notes = options, separator, notes
        self.units = units or Units()
        self._entry = Entry(0, "", ())  # The one at hand, for messages.
        self._votes = Counter[str | None]()
        self._mixed: list[int] = []

    def read(self, columns: Sequence[Cells]) -> list[np.ndarray]:
        """Per column, a row (a₁, a₂, β₁, β₂) for each of its entries, none of which is blank."""
        plain = [self._is_plain(column) for column in columns]
        if self._options.notation != "lr" and (unpacked := unpacked_tuples(columns, plain)):
            size = max(len(new.texts) for new, old in zip(unpacked, plain, strict=True) if not old)
            self._notes.tell(f"read the cells as {'triangles' if size == 3 else 'intervals'}")
            columns, plain = unpacked, [True] * len(columns)
        others = (column for column, is_plain in zip(columns, plain, strict=True) if not is_plain)
        # (15, 19, 3, 4)LR, as the literature writes it, names its own notation.
        entries = [
            e._replace(form=_LR) if _is_marked(e) else e for c in others for e in c.entries()
        ]
        with self._placed():
            values, decimals = self._values(entries, list(compress(columns, plain)))
            notation = self._notation(entries, values)
            times = (
                self._time(v, notation) for v, _ in zip(values, self._each(entries), strict=True)
            )
            return [
                self._at_once(column, decimals)
                if is_plain
                else np.array(list(islice(times, len(column.rows))))
                for column, is_plain in zip(columns, plain, strict=True)
            ]

    def numbers(self, entries: list[Entry], *, timed: bool) -> list[list[float]]:
        """The numbers in cells that hold no times. They have no say in how the times are read.

        If they are `timed`, as due dates are, they must be in the unit of the times.
        """
        units = deepcopy(self.units) if timed else None
        reader = TimeReader(self._options, self._separator, self._notes, units)
        reader._votes = self._votes.copy()
        with reader._placed():
            return reader._values(entries, [])[0]

    def machine_count(self, cell: str) -> float:
        text = cell if isinstance(cell, Number) else unicodedata.normalize("NFKC", cell)
        return Decimals([text], self._options.decimal, self._separator, Notes()).value(text)

    def _values(
        self, entries: list[Entry], plain: list[Cells]
    ) -> tuple[list[list[float]], Decimals]:
        self._mixed = []
        items = [self._split(entry, index) for index, entry in enumerate(self._each(entries))]
        self._settle_commas(entries, items, all(len(column.texts) > 1 for column in plain))
        beside = (texts for column in plain for texts in column.texts)
        texts, given = chain.from_iterable(chain(items, beside)), self._options.decimal
        decimals = Decimals(texts, given, self._separator, self._notes, self._votes)
        pairs = zip(items, self._each(entries), strict=True)
        return [self._ordered([decimals.value(x) for x in each]) for each, _ in pairs], decimals

    def _is_plain(self, column: Cells) -> bool:
        """Whether each cell holds one number, in a known notation. These are read all at once."""
        notation = column.form and column.form.notation
        if len(column.texts) > 1 and (
            not notation or self._options.notation not in (None, notation)
        ):
            return False
        pattern = _PLAIN if len(column.texts) == 1 else _PLAIN_PART
        texts = set().union(*column.texts)
        return all(isinstance(text, Number) or pattern.fullmatch(text) for text in texts)

    def _at_once(self, column: Cells, decimals: Decimals) -> np.ndarray:
        notation = (column.form and column.form.notation) or "points"
        try:
            values = np.array([decimals.values(texts) for texts in column.texts]).T
            times = to_times(values, notation)
        except InputError:
            for entry in self._each(list(column.entries())):  # To find the cell.
                to_time([decimals.value(text) for text in entry.texts], notation)
            raise
        self._entry = column.entry(int(values.any(axis=1).argmax()))
        self._meet(column.unit, zero=not values.any())
        return times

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
        texts = [self._tidy(text) for text in entry.texts]
        if len(texts) > 1:
            if any(map(is_blank, texts)):
                raise InputError("a number is missing; fill them all, or none to skip the stage")
            return texts
        text = texts[0]
        if isinstance(text, Number | Formula) or _PLAIN.fullmatch(text):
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
        """The cell's text without its unit, and in plain signs."""
        unit = self._entry.unit
        if isinstance(text, Formula):
            return text
        if not (isinstance(text, Number) or _PLAIN.fullmatch(text)):
            if len(text) > 200:
                raise InputError(f"{text!r:.40}… is too long for a time")
            text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}\b)", "'", text)
            text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
            if is_date(text):
                raise InputError(
                    f"{text!r} is a date, not a number; give times as numbers from the start of "
                    "the plan, and format cells such as 3/4/6 as text, or a spreadsheet makes "
                    "dates of them"
                )
            if suffix := _UNIT.search(text):
                if unit and ":" not in text:
                    self._meet(unit)
                text, unit = text[: suffix.start()], UNITS[suffix[1].casefold()]
            if ":" in text and (clock := CLOCK.search(text)):
                return self._in_minutes(text, clock, unit)
        self._meet(unit, zero=not text.strip("0."))
        return text

    def _in_minutes(self, text: str, clock: re.Match[str], unit: str | None) -> str:
        if unit not in (None, "h", MINUTES_SECONDS) and not clock[3]:
            raise InputError(
                f"{clock[0]} {unit} may be hours and minutes, or minutes and seconds; "
                "write (h:mm) or (mm:ss) in the heading"
            )
        if AS_CLOCK not in self.units and MINUTES_SECONDS not in self.units:
            minutes = clock_minutes(clock, unit)
            self._notes.warn(f"read times such as {clock[0]} in minutes, here {minutes:g}")
        self._meet(unit if unit == MINUTES_SECONDS else AS_CLOCK)
        numbers = CLOCK.sub(lambda x: f"{clock_minutes(x, unit):.12g}", text.replace(",", ";"))
        return Number(numbers) if clock[0] == text else numbers

    def _meet(self, unit: str | None, zero: bool = False) -> None:
        if unit not in self.units and (unit or not zero):
            self.units.add(unit, f"row {self._entry.row}, {self._entry.column}")

    def _is_scalar(self, text: str) -> bool:
        """Without brackets, 2,5 is a number, while 3,4,6 and 95,100,120 are triangles."""
        if re.fullmatch(r"\d{2,}([, ]\d{3}){2,}", text) or not is_one_number(text):
            return False
        if re.fullmatch(r"\d+ \d{3}", text) and not self._options.decimal:
            raise InputError(f"{text!r} may be one number or two; remove the space or add brackets")
        return self._options.decimal != "." or not re.fullmatch(r"\d+,\d\d?", text)

    def _settle_commas(self, entries: list[Entry], items: list[list[str]], alone: bool) -> None:
        """A comma within a cell may part two numbers, or the decimals of one.

        The entries are `alone` if no column of plain numbers stands beside them.
        """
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
            only_pairs = alone and len(pairs) == len(cells) > 3
            if bare or (rising and only_pairs and self._separator != ";"):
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


def _is_marked(entry: Entry) -> bool:
    text = entry.texts[0]
    return text.endswith("LR") and len(re.findall("[,;]", text)) == 3 and entry.form is None


def _split_at_spaces(text: str) -> list[str]:
    """The numbers of `(2,5, 3, 4)`, if a comma with no space after it is a decimal comma."""
    inner = unicodedata.normalize("NFKC", text).strip("()[]{}<> ")
    return re.split(r"\s*,\s+|\s+,?", inner)
