"""Which columns are stages, and which rows are jobs: one rule that weighs what the file shows.

Every sign counts for or against a candidate. At zero or more it is kept. At SURELY_NOT or less it
is left out, with a warning. In between, reading stops and asks.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import median_low

import numpy as np

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.cells import Decimals, split_cell
from fsmp_deap.formats.tables.fields import Field
from fsmp_deap.formats.tables.rows import counts_up, is_blank, is_date
from fsmp_deap.formats.tables.table import Table
from fsmp_deap.formats.vocabulary import JOB_DATA, MACHINE_NAME, SETUP_WORD, STAGE_NAME, role_named

SURELY_NOT = -3
SUMMED = 5  # So many stages are enough to know a job that is a total.
_ROLES = ("time", "step", "machine", "machines", "power", "idle", *JOB_DATA)
_FAR = 10  # Times the usual size, or a tenth of it.
_COUNTED_CELL = re.compile(r"[€$£¥%]|\d\s*(?:kg|pcs?|stk|mm|cm|kw|件|个)$", re.I)
# Takes 1,234 for thousands. The file's own decimal sign is settled later.
_ROUGHLY = Decimals(["0.5", "0.5"], None, "", Notes())
_NUMBERED = re.compile(r"(?i)[a-z]?[ _-]?\d+|[a-z]")

Sign = tuple[int, str]  # Its weight, and for a sign against, the reason.


@dataclass(eq=False)
class Candidate:
    """A column or a row. `cells` is a sample: an entry's texts for each of some jobs or stages.

    `settled` is what an option says. A column of a wide table has its `field`, and `counted` is
    whether it has a machine count: None if no column has.
    """

    name: str
    cells: Sequence[tuple[str, ...]]
    settled: bool | None
    field: Field | None = None
    counted: bool | None = None

    def __post_init__(self) -> None:
        self.signs: list[Sign] = []
        self.above = self.field.names[:-1] if self.field else ()  # The header's upper labels.
        self.timed = bool(self.field and self.field.is_timed)
        self.title = " ".join([*self.above, self.name])
        self.unit = self.field and self.field.headings[0].unit
        self.given = [texts[0] for texts in self.cells if not is_blank(texts[0])]
        # Per cell, its first number and its peak, and 1 if it is fuzzy; NaN where it has none.
        self.points = np.array(list(map(_rough_points, self.cells))).reshape(-1, 3)
        self.is_fuzzy = 2 * sum(self.points[:, 2].tolist()) > len(self.given)

    @property
    def score(self) -> int:
        return sum(weight for weight, _ in self.signs)

    @property
    def suspect(self) -> bool:
        return self.settled is False or any(weight < 0 for weight, _ in self.signs)

    @property
    def reasons(self) -> str:
        return "; ".join(reason for weight, reason in sorted(self.signs) if weight < 0)

    @cached_property
    def size(self) -> float:
        peaks = self.points[:, 1][self.points[:, 1] > 0]
        return float(np.median(peaks)) if peaks.size else 0.0

    @cached_property
    def style(self) -> str:
        """How it is named. Names of one style belong together, unless it is the free "word"."""
        if re.search(r"\d", self.name):
            return "numbered"
        return "letter" if re.fullmatch("[A-Za-z]", self.name) else "word"


def choose_stages(columns: list[Candidate], options: ReadOptions, notes: Notes) -> list[bool]:
    """Which columns of a wide table hold processing times."""
    shared = set.intersection(*(set(column.above) for column in columns)) if columns else set()
    series = _in_series(columns)
    for column in columns:
        column.signs += _own_signs(column, [x for x in column.above if x not in shared])
        column.signs += [(3, "")] * (column in series)
    usual = [column for column in columns if not column.suspect]
    for column in columns:
        others = [other for other in usual[:50] if other is not column]
        column.signs += _contrast_signs(column, others, series)
    _add_sum_signs(columns, "stage", notes)
    for column in _towering([column for column in columns if column.score >= 0]):
        if column.score < 2 and not vocabulary.names_operation(column.name):
            due = f"--columns {'due=' + column.title!r} makes it the due date"
            column.signs.append((-1 - column.score, f"it exceeds the rest of its rows; {due}"))
    # As many counts as stages settle which of the doubtful columns are meant.
    given, open_ones = len(options.machines or ()), [c for c in columns if c.settled is None]
    doubtful = [column for column in open_ones if SURELY_NOT < column.score < 0]
    sure = sum(c.settled if c.settled is not None else c.score >= 0 for c in columns)
    if options.layout == "machine-columns":
        given = sum(options.machines or ())
    if given > 1 and given in (sure, sure + len(doubtful)):
        sign = (SURELY_NOT, "--machines has no count for it") if given == sure else (3, "")
        for column in doubtful:
            column.signs.append(sign)
    elif given > max(sure, 1) and sum(options.machines or ()) != sure:
        doubtful = [column for column in open_ones if column.score < 0]
        if given <= sure + len(doubtful):
            raise _doubt(doubtful, columns, "stage")
    return _verdicts(columns, "stage", notes)


def choose_names(
    listed: Sequence[str],
    cells: Iterable[Sequence[tuple[str, ...]]],
    kind: str,
    table: Table,
    sure: Collection[str] = (),
    *,
    is_long: bool = False,
) -> list[bool]:
    """Which jobs, or which stages of a long table, are what they are listed as, by their `cells`.

    Their place in the table says much, and their names are free, so only a few signs count.
    A name alone never leaves one out, and only --ignore leaves out one of the `sure`.
    """
    shapes, keeps = {re.sub(r"\d+", "1", name) for name in listed}, table.options.keeps
    if (
        all("1" in x and not vocabulary.mentions_total(x) for x in shapes)
        and not table.options.ignore
    ):
        return [True] * len(listed)  # No sign counts against names that are all numbered.
    names = [
        Candidate(name, own, keeps(name) is not False if name in sure else keeps(name))
        for name, own in zip(listed, cells, strict=True)
    ]
    may_be_data = kind == "stage" or not is_long  # A long table has no rows of other data.
    for each in names:
        if vocabulary.mentions_total(each.name):
            each.signs.append((-2, "its name speaks of a total"))
        elif may_be_data and each.style == "word" and _is_data_name(each.name, kind):
            each.signs.append((-2, "its name is that of other data"))
    if usual := [each.points for each in names if not each.suspect]:
        for each in names:
            if vocabulary.is_total(each.name) and _sums_up(each.points, np.stack(usual)):
                each.signs.append((-2, "it sums up the others"))
    for each in (names[0], names[-1]) if len(names) > 3 and not is_long else ():
        if each.style == "word" and not each.signs and _dwarfs(each, names):
            each.signs.append((-2, "it is far above the others, as a capacity is"))
    _add_sum_signs(names, kind, table.notes)
    return _verdicts(names, kind, table.notes)


def _dwarfs(row: Candidate, rows: list[Candidate]) -> bool:
    """Whether a row is far above all other times, or well above them and the same at each stage."""
    most = np.nan_to_num([each.points[:, 1] for each in rows if each is not row]).max()
    own = row.points[:, 1]
    return bool(own.min() > (_FAR if np.ptp(own) or len(own) < 2 else 3) * most > 0)


def _is_data_name(name: str, kind: str) -> bool:
    role = role_named(name) if len(name) > 2 else None
    is_role = role in ("due", "weight" if kind == "stage" else "setup")
    is_capacity = kind == "job" and "hours" in vocabulary.words(name)
    return is_role or is_capacity or vocabulary.is_surely_other_data(name)


def _heading_sign(name: str, above: list[str]) -> Sign:
    """What the words of a heading say, from the surest case to the least sure."""
    labels, is_operation = [*above, name], vocabulary.names_operation(name)
    if any(map(vocabulary.mentions_amount, above)):
        return -4, "the heading above it names other data"
    if vocabulary.mentions_amount(name) or any(map(vocabulary.mentions_total, labels)):
        return -2 if is_operation else -4, "its heading names other data"
    if vocabulary.is_surely_other_data(name):
        return -3, "its heading names other data"
    if any(map(SETUP_WORD.search, labels)):
        return -2, "it may hold set-up times, but names no stage, as `Cut setup` would"
    if any(map(vocabulary.names_other_data, labels)):
        return -2, "its heading may name other data"
    if is_operation or STAGE_NAME.fullmatch(name):
        return 2, ""
    if len(name) > 2 and (role_named(name) in _ROLES or name.casefold().startswith("transport")):
        return -2, "its heading names no stage"
    return 0, ""


def _own_signs(column: Candidate, above: list[str]) -> Iterator[Sign]:
    yield (heading := _heading_sign(column.name, above))
    counted_cells = sum(bool(_COUNTED_CELL.search(cell)) for cell in column.given)
    if (column.field and column.field.is_measured) or 2 * counted_cells > len(column.given):
        yield -4, "its unit is not one of time"
    if column.counted is not None:
        yield (3, "") if column.counted else (-2, "it has no machine count, as the others have")
    if (column.timed or column.is_fuzzy) and heading[0] >= 0:
        yield 1, ""


def _contrast_signs(
    column: Candidate, others: list[Candidate], series: set[Candidate]
) -> Iterator[Sign]:
    """How a column differs from the `others`, against which nothing speaks."""
    sizes, among_fuzzy = [x.size for x in others if x.size], any(x.is_fuzzy for x in others)
    due = f"--columns {'due=' + column.title!r} makes them due dates"
    are_short = any(other.unit in ("s", "min", "h") for other in others)
    if column.unit in ("days", "weeks") and 0 <= column.score < 2 and are_short:
        yield -1 - column.score, f"only its times are in {column.unit}; {due}"
    if sizes and column.given and all(map(is_date, column.given)):
        # Among triangles, a spreadsheet may have made dates of 3/4/6.
        yield -2 if among_fuzzy and len(column.given) < 4 else -3, f"it holds dates; {due}"
    if column.size and among_fuzzy and not column.points[:, 2].any():
        yield -1, "it is crisp among fuzzy times"
    # Of just two columns, either may be the odd one.
    is_compared = column.size and sizes and (len(sizes) > 1 or any(x.score > 0 for x in others))
    if is_compared and not 1 / _FAR < column.size / (usual := median_low(sizes)) < _FAR:
        yield -1, f"its numbers are about {column.size:g}, and the others' {usual:g}"
    if len(column.given) > 3 and counts_up(column.given) and column not in series:
        yield -1, "it counts up"
    numbered = [other for other in others if other in series and _is_stage_number(other.name)]
    if column.style == "numbered":
        # The literature's s1, p1, s2, p2 are set-up and processing times.
        if re.fullmatch(r"[sdrw]_?\d+", column.name) and any(x.name[:1] == "p" for x in numbered):
            yield -7, "beside p1 and p2, its letter stands for other data"
    elif column not in series and _is_named_unlike(column, others, numbered):
        yield -1, f"it is named unlike {listing((other.name for other in others), 2)}"


def _towering(columns: list[Candidate]) -> list[Candidate]:
    """The one or two columns that exceed the sum of the others in most rows, as due dates do."""
    ranked = sorted((column for column in columns if column.size), key=lambda x: -x.size)
    for top, rest in ((ranked[:count], ranked[count:]) for count in (2, 1)):
        if len(rest) > 1 or (len(top) == len(rest) == 1 and rest[0].score > 1):
            sums = np.nansum([column.points[:, 1] for column in rest], axis=0)
            # Where they are far above several others, one order in four may be tight.
            tight = (len(rest) > 1 and top[-1].size > 2 * np.median(sums)) * len(sums) // 4
            if all(len(x.given) > 1 and np.sum(x.points[:, 1] <= sums) <= tight for x in top):
                return top
    return []


def _is_named_unlike(column: Candidate, others: list[Candidate], numbered: list[Candidate]) -> bool:
    def most(count: int) -> bool:
        return count > 1 and 2 * count >= len(others)

    is_odd_word = column.style == "letter" or vocabulary.is_plural(column.name)
    return (
        most(len(numbered))
        or (not column.timed and most(sum(other.timed for other in others)))
        or (is_odd_word and most(sum(vocabulary.names_operation(other.name) for other in others)))
    )


def _is_stage_number(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (STAGE_NAME, MACHINE_NAME, _NUMBERED))


def _in_series(columns: list[Candidate]) -> set[Candidate]:
    """Those named like another: S1 and S2, or A and B."""
    shapes = {column: re.sub(r"\d+", "#", column.name.casefold()) for column in columns}
    counts = Counter(shapes.values())
    return {
        column
        for column, shape in shapes.items()
        if (column.style == "numbered" and counts[shape] > 1)
        or (column.style == "letter" and any(chr(ord(shape) + step) in counts for step in (-1, 1)))
    }


def _add_sum_signs(candidates: list[Candidate], kind: str, notes: Notes) -> None:
    """Equal sums are evidence in any language, but small tables also match by chance."""
    if len(candidates) < 2:
        return
    usual = np.array([not each.suspect for each in candidates])
    chances = _chances_of_sums(np.stack([each.points for each in candidates]), usual)
    for index in np.flatnonzero(chances <= 1):
        each, chance, reason = candidates[index], chances[index], "it equals the sum of the others"
        others = [other for other in candidates if other is not each and not other.suspect]
        style, count = next(iter(Counter(x.style for x in others).most_common(1)), ("word", 0))
        is_operation = kind == "stage" and vocabulary.names_operation(each.name)
        if vocabulary.mentions_total(each.name) or (each.suspect and chance < 0.05):
            each.signs.append((-6, reason))
        elif each.style == style != "word" or is_operation:
            continue  # It is named like its neighbours.
        elif chance < (0.05 if style != "word" and count > 1 else 0.001):
            each.signs.append((-7, reason))
        elif chance < 0.02 or style != "word":
            each.signs.append((-2, reason))
        elif each.settled is None:
            remedy = f"--ignore {each.title!r} leaves it out"
            notes.warn(f"kept the {kind} {each.title!r}, though {reason}; {remedy}")


@lru_cache(maxsize=2**14)
def _rough_points(texts: tuple[str, ...]) -> tuple[float, float, float]:
    """An entry's first number, its second (the peak of a triangle), and 1 if it is fuzzy."""
    numbers: list[float] = []
    for text in texts:
        with suppress(InputError):  # A fault is named when the cells are read for good.
            numbers += map(_ROUGHLY.value, split_cell(text)[0])
    if not numbers or not math.isfinite(sum(numbers)):
        return math.nan, math.nan, 0.0
    return numbers[0], numbers[min(1, len(numbers) - 1)], float(len(numbers) > 1)


def _sums_up(points: np.ndarray, others: np.ndarray) -> bool:
    """Whether a line holds, roughly, the sums, means or medians of the other lines."""
    peaks, given = np.ma.masked_invalid(others[..., 1]), ~np.isnan(points[:, 1])
    figures = np.ma.filled([f(peaks, axis=0) for f in (np.ma.sum, np.ma.mean, np.ma.median)], 0)
    return bool(np.isclose(figures, points[:, 1], 0.01, 0.5)[:, given].all(axis=1).any())


def _chances_of_sums(points: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Per line, how likely it is to equal the others' sums by chance; infinite if it does not.

    `points` is lines × cells × `_rough_points`. The others are the `usual` lines, or all. A cell
    matches by chance about once in as many times as its value has steps.
    """
    given, values = ~np.isnan(points[..., 0]), np.nan_to_num(points[..., :2])
    peaks, fuzzy = values[..., 1], points[..., 2] > 0
    whole = peaks == np.round(peaks)
    matches = np.zeros(len(points), dtype=bool)
    for addends in (usual, np.ones_like(usual)):
        sums = values[addends].sum(axis=0) - values * addends[:, None, None]
        close = np.abs(values - sums) <= np.where(whole, 0.5, 0.051)[..., None]  # Sums get rounded.
        agree = close[..., 1] & (close[..., 0] | ~fuzzy)
        others = (addends & peaks.any(axis=1)).sum() - addends
        matches |= (agree | ~given).all(axis=1) & peaks.any(axis=1) & (others > 1)
    steps = np.maximum(np.where(whole, peaks, 10 * peaks), 1) * np.where(fuzzy, 10, 1)
    return np.where(matches, np.exp(-np.log(steps).sum(axis=1)), np.inf)


def _verdicts(candidates: list[Candidate], kind: str, notes: Notes) -> list[bool]:
    open_ones = [each for each in candidates if each.settled is None]
    kept = [each.score >= 0 if each.settled is None else each.settled for each in candidates]
    against = [each for each in open_ones if each.score < 0]
    doubtful = [each for each in against if each.score > SURELY_NOT]
    if doubtful or (against and not any(kept)):
        raise _doubt(doubtful or against, candidates, kind)
    if left_out := [each.title for each in candidates if each.settled is False]:
        notes.warn(f"ignored {listing(left_out)}, as the options say")
    for each in against:
        weight = f", and --columns weight={each.title!r} a weight" * vocabulary.is_priority(
            each.name
        )
        notes.warn(
            f"ignored {each.title!r}, which is no {kind} ({each.reasons}); "
            f"--keep {each.title!r} makes it one{weight}"
        )
    return kept


def _doubt(doubtful: list[Candidate], candidates: list[Candidate], kind: str) -> InputError:
    doubtful = list({each.title: each for each in doubtful}.values())
    names = ",".join(each.title for each in doubtful[:8])
    causes = ", and ".join(f"{x.title!r} may be no {kind} ({x.reasons})" for x in doubtful[:3])
    sure = ",".join(each.name for each in candidates if each.score >= 0 and not each.above)
    stages = f", or name all stages, as in --stages {sure!r:.100}" * bool(kind == "stage" and sure)
    return InputError(f"{causes}; say --ignore {names!r} or --keep {names!r}{stages}")
