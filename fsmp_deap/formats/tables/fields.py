"""The fields of a table, and their roles. `Cut low`, `Cut mode` and `Cut high` make one field."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.cells import Cells, Form
from fsmp_deap.formats.tables.header import Heading, specific
from fsmp_deap.formats.tables.rows import Grid, holds_times, is_date
from fsmp_deap.formats.tables.table import Table
from fsmp_deap.formats.vocabulary import DATA, JOB_DATA, is_index, key, ranked_role, role_named

TIME_ROLES = ("time", *vocabulary.PARTS)
DATA_ROLES = (*DATA, "setup")
_Split = tuple[tuple[str, ...], str]  # The labels that a field's columns share, and one's part.

_TELLING = {"low", "mode", "high", "beta1", "beta2"}  # Unlike a1 and a2, which may be machines.
_JOINTS = re.compile(
    r"(?<=[a-z\d])(?=(Min|Max|Low|Mode|Most|High|Avg)\w*$)|(?<=\w)(?=最|[上下]限)|(?<=[Dd]ue)(?=\d)"
)
_PART_LAST = re.compile(r"(?i)(.+?)[\s_.:\-(\[]+(most[ _]?likely|(?:beta|a)[ _]?\d|[^\W_]+)[)\]]?")
_PART_FIRST = re.compile(r"(?i)(most[ _]?likely|[^\W_]+)[\s_.:\-(\[]+(.+?)[)\]]?")
# Headings, by role or by spelling, in the order of `to_time`. The fullest forms come first.
_FORMS = {
    "lr": "a1 a2 beta1 beta2, a1 a2 alpha beta, a b alpha beta, m n alpha beta, "
    "low high beta1 beta2, mode beta1 beta2, mode alpha beta, m beta1 beta2, m alpha beta, "
    "time beta1 beta2, a beta1 beta2, a1 a2 b1 b2",
    None: "a1 a2 a3 a4, a b c d, t1 t2 t3 t4, p1 p2 p3 p4, x1 x2 x3 x4",
    "points": "low a1 a2 high, low m1 m2 high, l m1 m2 u, "
    "low mode high, low m high, low time high, a1 a2 a3, a b c, a m b, "
    "l m u, l m r, l m h, o m time, o mode time, to tm tp, left mode right, t1 t2 t3, p1 p2 p3, "
    "x1 x2 x3, earliest mode latest, low avg high, "
    "low high, a1 a2, left right, l u, a b, earliest latest",
}
_SYNONYMS = {"α": "alpha", "β": "beta"} | dict.fromkeys(
    ["average", "mean", "median", "mittel", "mittelwert", "moyenne", "media", "平均"], "avg"
)


@dataclass(eq=False)
class Field:
    """The columns that together give one value per row, in the order of its `form`.

    `labels` are those that all these columns have.
    """

    labels: tuple[str, ...]
    columns: tuple[int, ...]
    headings: tuple[Heading, ...]
    form: Form | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The labels that tell this field from the others, without their units."""
        return tuple(map(vocabulary.without_unit, specific(self.labels))) or ("",)

    @property
    def title(self) -> str:
        return " ".join(specific(self.labels))

    @property
    def spellings(self) -> list[str]:
        """What an option may call this field."""
        return [self.title, *self.labels, *self.names, *(each.text for each in self.headings)]

    @property
    def is_timed(self) -> bool:
        """Whether its own heading says that these are times. One above may span too far."""
        own = self.labels[-1]
        says_time = role_named(own) == "time" or {"time", "duration"} & set(vocabulary.words(own))
        return bool(all(x.unit for x in self.headings) or says_time) and len(self.title) > 2

    @property
    def is_measured(self) -> bool:
        return any(heading.is_measured for heading in self.headings)

    def cells(self, grid: Grid) -> Cells:
        """Its values in a grid."""
        place = f"column {self.title!r}"
        if not self.labels:
            place = f"columns {listing(heading.text for heading in self.headings)}"
        units = [heading.unit for heading in self.headings]
        if not all(units):  # Of `min` and `max`, the first names no unit.
            is_of_job = role_named(self.title) in JOB_DATA
            units = [None if is_of_job else grid.unit] * 4
        title = self.headings[0].text if len(self.columns) == 1 else self.title
        rows = grid.rows
        if grid.column_rows:
            rows = [grid.column_rows[self.columns[0]]] * len(rows)
        return Cells(rows, place, [grid[i] for i in self.columns], self.form, units, title)

    def row_units(self, grid: Grid) -> Sequence[str]:
        """The grid's column of units, unless the heading has a unit of its own."""
        return () if all(heading.unit for heading in self.headings) else grid["unit"]


def find_fields(headings: Mapping[int, Heading], notes: Notes | None = None) -> list[Field]:
    """The fields from left to right. With `notes`, all may be times, and must be whole."""
    joined: dict[int, Field | None] = {}
    hints = {i: _split_hint(each.labels[-1] if each.labels else "") for i, each in headings.items()}
    depth = max((len(each.labels) for each in headings.values()), default=0)
    splits: list[Callable[[tuple[str, ...]], _Split | None]] = [
        partial(_part_at, level) for level in range(1, depth + 1)
    ]
    for split in (*splits, _part_before_unit, _part_last, _part_first):
        stems = defaultdict[tuple[str, ...], dict[int, str]](dict)
        for index, heading in headings.items():
            is_open = heading.labels and index not in joined and not hints[index][1]
            if is_open and (found := split(heading.labels)):
                stems[found[0]][index] = found[1]
        for stem, parts in stems.items():
            if form := _form(stem[-1], parts):
                field = Field(stem, form.order, tuple(headings[i] for i in form.order), form)
                joined |= dict.fromkeys(parts)
                joined[min(parts)] = field
                if notes:
                    _note_form(field, notes)
            elif notes and len({role_named(part) for part in parts.values()} & _TELLING) > 1:
                raise InputError(
                    f"the columns {listing(headings[i].text for i in parts)} are not a whole "
                    "fuzzy time; give low, mode and high, or a1, a2, beta1 and beta2"
                )
    fields = (
        joined.get(i, Field((*each.labels[:-1], hints[i][0]), (i,), (each,), hints[i][1]))
        for i, each in headings.items()
    )
    return [field for field in fields if field]


def _note_form(field: Field, notes: Notes) -> None:
    if field.form and field.form.has_average:
        notes.warn("read minimum, average and maximum as triangles, with the average as the peak")
    elif len(field.columns) > 1 and field.labels:
        notes.tell("read the columns of a value's points together, as one fuzzy value")


def data_fields(
    fields: list[Field], roles: Collection[str], options: ReadOptions, sample: Grid
) -> dict[str, list[Field]]:
    """The fields that have one of these roles, such as "due". Of several, the best is first."""
    found = defaultdict[str, list[Field]](list)
    named = {role: heading for role, heading in options.columns.items() if role in roles}
    for role, heading in named.items():
        found[role] = [field for field in fields if key(heading) in map(key, field.spellings)]
        if not found[role]:
            raise InputError(f"--columns: {unknown('column', heading, (f.title for f in fields))}")
    taken = [field for each in found.values() for field in each]
    for field in fields:
        is_stage = any(name in (options.stages or ()) for name in field.spellings)
        if field in taken or is_stage or options.keeps(*field.spellings) is not None:
            continue
        said = (role_named(label) for label in reversed(field.names) if key(label) != "r")
        role = next(filter(None, said), "")
        if role in roles and role not in named and _fits(role, field, sample):
            found[role].append(field)

    def doubt(field: Field) -> tuple[bool, int]:
        rank = ranked_role(field.title) or ("", 0)
        return any(map(is_date, sample[field.columns[0]])) != bool(options.plan_start), rank[1]

    return {role: sorted(each, key=doubt) for role, each in found.items()}


def _fits(role: str, field: Field, sample: Grid) -> bool:
    cells = sample[field.columns[0]]
    if role in ("setup", "transport"):
        return (holds_times(cells) or not any(cells)) and not field.is_measured
    return role != "weight" or not field.is_measured


def find_data(table: Table, roles: dict[str, int], wanted: Collection[str]) -> dict[str, Field]:
    """The field of each wanted role that a table has, beside the columns of the other `roles`."""
    taken = {index for role, index in roles.items() if role not in DATA_ROLES}
    fields = find_fields({i: x for i, x in enumerate(table.headings) if i not in taken})
    found = data_fields(fields, wanted, table.options, table.sample)
    return {role: each[0] for role, each in found.items()}


def field_at(table: Table, columns: tuple[int, ...], form: Form | None = None) -> Field:
    """The field that these columns make, whatever their headings say."""
    headings = tuple(table.headings[index] for index in columns)
    field = Field(headings[0].labels if len(columns) == 1 else (), columns, headings, form)
    if len(columns) > 1:
        _note_form(field, table.notes)
    return field


def time_field(table: Table, roles: dict[str, int], data: Iterable[Field] = ()) -> Field:
    """A long table's column of times, or one per number in the order of their notation."""
    header, options, notes = table.header, table.options, table.notes
    named = {role: roles[role] for role in options.columns if role in TIME_ROLES}
    known = {role: index for role, index in roles.items() if role in TIME_ROLES}
    taken = {index for field in data for index in field.columns}
    taken |= {index for index, name in enumerate(header) if options.keeps(name) is False}
    spare = [index for index in spare_numbers(table, roles) if index not in taken]
    if named.keys() == {"time"}:
        form, known = None, named
    elif form := find_form({}, named):
        if not find_form({}, known) or len(form.order) > 2 or "mode" not in known:
            return field_at(table, form.order, form)
        form = find_form({}, known)
    else:
        averages = {i: name for i, name in enumerate(header) if vocabulary.mentions_total(name)}
        letters = {i: name for i, name in enumerate(header) if i in spare or key(name) == "r"}
        others = {i: header[i] for i in known.values() if i not in named.values()}
        form = find_form(averages | letters | others, known)
    only = [*known.values(), *([] if "time" in known else spare)]
    if form:
        parts = [index for role, index in known.items() if role != "time"]
        if set(parts + spare * (len(form.order) == 2)) <= set(form.order):
            return field_at(table, form.order, form)
    elif len(only) == 1 and known.keys() <= {"time", "mode"}:
        heading = header[only[0]]
        rivals = [x for x in header if role_named(x) == "time" and vocabulary.cell_unit(x)]
        if len(rivals) > 1 and not named:
            raise InputError(
                f"the columns {listing(rivals)} may add up to one time; if so, add them in one "
                f"column, and if not, name the right one, as in --columns time={heading}"
            )
        if "time" not in known:
            notes.warn(f"took the times from {heading!r}, the only column of numbers")
        elif not named and [*map(role_named, header)].count("time") > 1:
            notes.warn(f"took the times from {heading!r}; --columns time=… names another")
        return field_at(table, (only[0],), _split_hint(heading)[1])
    raise InputError(
        f"cannot tell the times among the columns {listing(filter(None, header), 12)}; name them, "
        "as in --columns time=…, or low=…,mode=…,high=…, or a1=…,a2=…,beta1=…,beta2=…"
    )


def spare_numbers(table: Table, roles: dict[str, int]) -> list[int]:
    """The columns that may hold times, though they have no role."""
    found = []
    for index, name in enumerate(table.header):
        is_aside = vocabulary.names_other_data(name) or vocabulary.has_measure(name)
        # `Value` is what pandas calls the numbers of a table that it has made long.
        is_free = index not in roles.values() and (key(name) == "value" or not is_aside)
        if is_free and not is_index(name) and holds_times(table.sample[index]):
            found.append(index)
    return found


def note_unused(table: Table, used: Iterable[int], fields: Iterable[Field]) -> None:
    """Warn of the columns that are neither `used` nor among those of the `fields`."""
    taken = {*used, table.unit_column, *(index for field in fields for index in field.columns)}
    if unused := [x for i, x in enumerate(table.header) if i not in taken and not is_index(x)]:
        such = next((f", as in weight={x!r}" for x in unused if vocabulary.is_priority(x)), "")
        table.notes.warn(
            f"ignored the column(s) {listing(unused)}; --columns gives one a role{such}"
        )


def _form(stem: str, parts: dict[int, str]) -> Form | None:
    if role_named(stem) == "due":  # Due 1 and Due 2, or d1 and d2 under Due.
        return _whole_form({i: re.sub(r"(?i)^d?(?=\d$)", "a", part) for i, part in parts.items()})
    return None if _are_labels(stem, parts) else _whole_form(parts)


def _are_labels(stem: str, parts: dict[int, str]) -> bool:
    """Letters may also tell stages or machines apart: Oven A and Oven B, or a-1, a-2 and b-1."""
    if not {key(part) for part in parts.values()} <= set("abcd"):
        return False
    apart = max(parts) - min(parts) >= len(parts)
    generic = role_named(stem) in ("stage", "machine", "time")
    return apart or generic or len(parts) == 2 or "".join(parts.values()).isupper()


def _part_at(level: int, labels: tuple[str, ...]) -> _Split | None:
    """The part is a whole label, at this level from the bottom."""
    if not level <= len(labels) > 1:
        return None
    index = len(labels) - level
    return labels[:index] + labels[index + 1 :], labels[index]


def _part_before_unit(labels: tuple[str, ...]) -> _Split | None:
    bare = vocabulary.without_unit(labels[-1])
    return _part_last((*labels[:-1], bare)) if bare != labels[-1] else None


def _part_last(labels: tuple[str, ...]) -> _Split | None:
    match = _PART_LAST.fullmatch(_JOINTS.sub(" ", labels[-1][:100], count=1))
    return ((*labels[:-1], match[1]), match[2]) if match else None


def _part_first(labels: tuple[str, ...]) -> _Split | None:
    match = _PART_FIRST.fullmatch(re.sub(r"^([^\W\d_]+)(\d+)$", r"\1 \2", labels[-1][:100]))
    return ((*labels[:-1], match[2]), match[1]) if match else None


def find_form(headings: Mapping[int, str], roles: Mapping[str, int] | None = None) -> Form | None:
    """The fullest fuzzy form among these headings. `roles` are those known already."""
    found = {_spelling(heading): index for index, heading in headings.items()}
    found |= {role: index for index, name in headings.items() if (role := role_named(name))}
    found |= roles or {}
    for notation, forms in _FORMS.items():
        for form in forms.split(", "):
            order = tuple(found[part] for part in form.split() if part in found)
            if len(set(order)) == len(form.split()):
                return Form(notation, order, "avg" in form)
    return None


def _whole_form(headings: Mapping[int, str]) -> Form | None:
    """The form that uses every one of these headings."""
    form = find_form(headings)
    return form if form and len(form.order) == len(headings) else None


def _split_hint(heading: str) -> tuple[str, Form | None]:
    """Take a heading such as `A: (a1, a2, β1, β2)` apart into the name and its cells' form."""
    match = re.fullmatch(r"(.*?)[\s:：]*[(\[（]([^()\[\]（）]{1,80})[)\]）]", heading[:200])
    if match:
        parts = re.split("[,;/]", unicodedata.normalize("NFKC", match[2]))
        if form := _whole_form(dict(enumerate(parts))):
            return match[1] or heading, form
    return heading, None


def _spelling(heading: str) -> str:
    spelled = key(re.sub(r"[(\[].*", "", heading))
    spelled = spelled.removesuffix("time").removeprefix("time") or spelled
    return _SYNONYMS.get(spelled, spelled)
