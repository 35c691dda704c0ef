"""What each column of a long table means."""

import re
from collections import Counter
from dataclasses import dataclass

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.forms import Form, find_form, split_hint
from fsmp_deap.formats.tables.header import Table
from fsmp_deap.formats.tables.rows import counts_up, holds_times, is_blank
from fsmp_deap.formats.vocabulary import PARTS, is_index, is_remark, key, ranked_role, role_named

_TIMES = ("time", *PARTS)


@dataclass
class LongColumns:
    """`times` holds one column, or one per number in the order of their notation."""

    roles: dict[str, int]
    times: tuple[int, ...]
    form: Form | None


def is_long(table: Table, options: ReadOptions) -> bool:
    """Whether a row is an operation, rather than a whole job or stage."""
    if options.layout:
        return options.layout == "long"
    if table.header is None or table.groups:
        return False
    if options.columns.keys() & {"stage", "machine", *_TIMES}:
        return True
    roles = table.roles(options.columns)
    place, timed = roles.get("stage", roles.get("machine")), roles.keys() & _TIMES
    if place is None:  # A shop of one stage, unless the columns are stages.
        form = find_form({}, roles)
        others = [i for i in _unclaimed(table, roles) if holds_times(table.column(i))]
        named = (form and not key(table.header[form.order[0]])[-1].isdigit()) or "beta1" in roles
        return bool((named or timed == {"time"}) and not others)
    names = table.column(place)
    repeats = len(set(names)) < len(names)
    if "job" not in roles:
        return bool(timed) or (repeats and not holds_times(names))
    jobs = table.column(roles["job"])
    return bool(timed) or not holds_times(names) or len(set(jobs)) < len(jobs)


def long_columns(table: Table, options: ReadOptions, notes: Notes) -> LongColumns:
    if table.header is None:
        raise InputError("a long table needs a header, such as job,stage,time")
    header, roles = table.header, table.roles(options.columns)
    for name, count in Counter(map(key, header)).items():
        if count > 1 and role_named(name):
            raise InputError(f"{count} columns are headed {name!r}; rename or remove all but one")
    if "job" not in roles:
        order = "" if "stage" in roles else ", and the stages in their order with --stages"
        first = next((header[i] for i in _unclaimed(table, roles)), "HEADING")
        raise InputError(
            f"none of the columns {listing(header, 12)} is known as the job; name the columns, "
            f"such as --columns job={first}{order}"
        )
    _settle_machines(table, roles, options)
    if "stage" in roles and "step" not in roles:
        _find_step(table, roles)
    times, form = _time_columns(table, roles, options, notes)
    roles = {role: index for role, index in roles.items() if role not in _TIMES}
    used = {*roles.values(), *times}
    if unused := [name for i, name in enumerate(header) if i not in used and not is_index(name)]:
        notes.warn(f"ignored the column(s) {listing(unused)}; --columns gives one a role")
    return LongColumns(roles, times, form)


def listed_machines(cell: str) -> list[str]:
    return re.split(r"\s*[,;|/，、]\s*", cell.strip("[]{}()"))


def _settle_machines(table: Table, roles: dict[str, int], options: ReadOptions) -> None:
    """`Machines` may hold names, and `Machine` counts."""
    if "machines" in roles and "machine" not in roles and "machines" not in options.columns:
        cells = [cell for cell in table.column(roles["machines"]) if not is_blank(cell)]
        if cells and not holds_times(cells):
            roles["eligible"] = roles.pop("machines")
    if "machine" in options.columns or "machines" in roles or not {"machine", "stage"} <= {*roles}:
        return
    pairs = dict.fromkeys(
        (row.cell(roles["stage"]), row.cell(roles["machine"])) for row in table.sample
    )
    numbers = [machine for _, machine in pairs]
    one_each = len(dict(list(pairs))) == len(pairs) < len(table.sample) / 2 + 1
    if one_each and all(map(str.isdecimal, numbers)) and {*numbers} - {"0", "1"}:
        if options.machines and [*map(str, options.machines)] == numbers:
            roles["machines"] = roles.pop("machine")
        elif not counts_up(numbers):
            heading = (table.header or [])[roles["machine"]]
            raise InputError(
                f"the column {heading!r} may name a machine or count them; "
                f"say --columns machine={heading} or --columns machines={heading}"
            )


def _find_step(table: Table, roles: dict[str, int]) -> None:
    """Beside a stage, a numbered `operation` is the position in the job's route."""
    for index, heading in enumerate(table.header or []):
        if index != roles["stage"] and role_named(heading) == "stage":
            numbered = [
                i for i in (index, roles["stage"]) if all(map(str.isdecimal, table.column(i)))
            ]
            if numbered:
                roles["step"], roles["stage"] = numbered[0], index + roles["stage"] - numbered[0]
                return


def _time_columns(
    table: Table, roles: dict[str, int], options: ReadOptions, notes: Notes
) -> tuple[tuple[int, ...], Form | None]:
    header = table.header or []
    named = {role: roles[role] for role in options.columns if role in _TIMES}
    known = {role: index for role, index in roles.items() if role in _TIMES}
    spare = [index for index in _unclaimed(table, roles) if holds_times(table.column(index))]
    if named.keys() == {"time"}:
        form, spare, known = None, [], named
    elif form := find_form({}, named):
        if not find_form({}, known) or len(form.order) > 2 or "mode" not in known:
            return form.order, form
        form = find_form({}, known)
    else:
        letters = {i: name for i, name in enumerate(header) if i in spare or key(name) == "r"}
        form = find_form(
            letters | {i: header[i] for i in known.values() if i not in named.values()}, known
        )
    if form:
        if roles.get("release") in form.order:
            del roles["release"]
        parts = [index for role, index in known.items() if role != "time"]
        doubtful = [i for i in parts + spare * (len(form.order) == 2) if i not in form.order]
        if not doubtful:
            return form.order, form
    elif known.keys() == {"time"}:
        rivals = [i for i, name in enumerate(header) if role_named(name) == "time"]
        if len(rivals) > 1 and not named:
            best = min(rivals, key=lambda index: ranked_role(header[index]) or ())
            notes.warn(f"took the times from {header[best]!r}; --columns time=… names another")
        return (known["time"],), split_hint(header[known["time"]])[1]
    elif len(candidates := [*known.values(), *spare]) == 1 and known.keys() <= {"mode"}:
        notes.warn(f"took the times from {header[candidates[0]]!r}, the only column of numbers")
        return (candidates[0],), split_hint(header[candidates[0]])[1]
    raise InputError(
        f"cannot tell the times among the columns {listing(filter(None, header), 12)}; name them, "
        "as in --columns time=…, or low=…,mode=…,high=…, or a1=…,a2=…,beta1=…,beta2=…"
    )


def _unclaimed(table: Table, roles: dict[str, int]) -> list[int]:
    return [
        index
        for index, name in enumerate(table.header or [])
        if index not in roles.values() and not is_index(name) and not is_remark(name)
    ]
