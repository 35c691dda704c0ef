"""Long tables: a row per operation, or per operation and machine."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress, groupby, permutations
from typing import Any

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats import vocabulary
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables import fields, stages
from fsmp_deap.formats.tables.evidence import SUMMED, choose_names
from fsmp_deap.formats.tables.fields import DATA_ROLES, TIME_ROLES, Field
from fsmp_deap.formats.tables.filling import TOLD, Filling, Roster
from fsmp_deap.formats.tables.rows import Grid, Row, counts_up, holds_times, is_blank
from fsmp_deap.formats.tables.table import SAMPLE, Table
from fsmp_deap.formats.vocabulary import folded, key, mentions_total, role_named
from fsmp_deap.shop.limits import LIMITS, check_count
from fsmp_deap.shop.stage import machine_names

_MOST_MACHINES = LIMITS["machines in a stage"]
# A column of one of these roles is something else unless it has one value for each of those.
_ONE_PER = {
    "setup": ("job", "stage"),
    "family": ("job",),
    "transport": ("stage",),
    "factory": ("stage", "machine"),
}


def is_long(table: Table) -> bool:
    """Whether a row is an operation, rather than a whole job or stage."""
    options = table.options
    if options.layout or not table.header:
        return options.layout == "long"
    if options.columns.keys() & {"stage", "machine", *TIME_ROLES}:
        return True
    roles = table.roles()
    place, timed = roles.get("stage", roles.get("machine")), roles.keys() & TIME_ROLES
    if table.is_stacked and (place is None or not timed):
        return False
    if place is None:  # A shop of one stage, unless the columns are stages.
        form = fields.find_form({}, roles)
        named = (form and not key(table.header[form.order[0]])[-1].isdigit()) or "beta1" in roles
        return bool(named or timed == {"time"}) and not fields.spare_numbers(table, roles)
    names = table.sample[roles.get("job", place)]
    has_names, repeats = not holds_times(table.sample[place]), len(set(names)) < len(names)
    return bool(timed) or (has_names or repeats if "job" in roles else has_names and repeats)


def fill_long(table: Table, filling: Filling) -> None:
    """Put a long table's jobs, stages and all that it says about them."""
    draft, options, roles = filling.draft, table.options, _roles(table)
    data = fields.find_data(table, roles, DATA_ROLES)
    times = fields.time_field(table, roles, data.values())
    if "release" not in data and roles.get("release") not in (None, *times.columns):
        data["release"] = fields.field_at(table, (roles["release"],))  # Headed r, and no point.
    roles = {role: i for role, i in roles.items() if role not in (*TIME_ROLES, *DATA_ROLES, "unit")}
    fields.note_unused(table, roles.values(), [times, *data.values()])
    _check_sizes(table, roles, filling.roster)
    grid = _operations(table, roles, times)
    if not grid.rows:
        return
    filling.is_own_table = table.header[:4] == ["job", "step", "stage", "machines"]
    grid = _without_totals(grid, "stage" if "stage" in roles else "machine", times, table)
    order = None if "stage" in roles else _add_stages(grid, filling.roster, table)
    found = _stages(grid, Row(0, table.header).cell(roles.get("machines")), filling)
    if order is None and options.stages is None:
        routes = _routes(grid, "step" in roles)
        order = stages.stage_order(list(found), routes, "step" in roles, table.notes)
    draft.stages = [found[name] for name in order or found]
    _check_repeats(grid)
    draft.jobs = {str(job): f"row {row}" for (job,), row in grid.first_rows("job").items()}
    _put(grid, times, data, filling)
    _take_settings(grid, draft)


def _roles(table: Table) -> dict[str, int]:
    if not table.header:
        raise InputError("a long table needs a header, such as job,stage,time")
    header, roles = table.header, table.roles()
    for name, count in Counter(map(key, header)).items():
        if count > 1 and role_named(name) not in (None, "due", "weight", "unit"):
            raise InputError(f"{count} columns are headed {name!r}; rename or remove all but one")
    if "job" not in roles:
        order = "" if "stage" in roles else ", and the stages in their order with --stages"
        first = next((x for i, x in enumerate(header) if x and i not in roles.values()), "HEADING")
        raise InputError(
            f"none of the columns {listing(header, 12)} is known as the job; name the columns, "
            f"such as --columns job={first}{order}"
        )
    _settle_machines(table, roles)
    # Beside a stage, a numbered `operation` is the position in the job's route.
    for index in (index for index, heading in enumerate(header) if role_named(heading) == "stage"):
        for step, stage in permutations([index, roles.get("stage", index)]):
            is_numbered = all(map(str.isdecimal, table.sample[step]))
            if is_numbered and step != stage and "step" not in roles:
                roles["step"], roles["stage"] = step, stage
    return roles


def _settle_machines(table: Table, roles: dict[str, int]) -> None:
    """`Machines` may hold names, and `Machine` counts."""
    options, sample = table.options, table.sample
    if "machines" in roles and "machine" not in roles and "machines" not in options.columns:
        cells = sample[roles["machines"]]
        if not (all(map(is_blank, cells)) or holds_times(cells)):
            roles["eligible"] = roles.pop("machines")
    if "machine" in options.columns or "machines" in roles or not {"machine", "stage"} <= {*roles}:
        return
    pairs = list(dict.fromkeys(sample.each(roles["stage"], roles["machine"])))
    numbers = [machine for _, machine in pairs]
    one_each = len({stage for stage, _ in pairs}) == len(pairs) < len(sample.rows) / 2 + 1
    if one_each and all(map(str.isdecimal, numbers)) and {*numbers} - {"0", "1"}:
        if options.machines and [*map(str, options.machines)] == numbers:
            roles["machines"] = roles.pop("machine")
        elif not counts_up(numbers):
            heading = table.header[roles["machine"]]
            raise InputError(
                f"the column {heading!r} may name a machine or count them; "
                f"say --columns machine={heading} or --columns machines={heading}"
            )


def _check_sizes(table: Table, roles: dict[str, int], roster: Roster) -> None:
    """Count the names against the limits, before any row is kept."""
    listed = next((role for role in ("eligible", "machine", "machines") if role in roles), "")
    places = {role: roles[role] for role in ("stage", listed) if role in roles}
    jobs, machines, columns = set[str](), defaultdict[str, set[str]](set), 1

    def counts(name: str) -> bool:
        is_total = mentions_total(name.rstrip("0123456789"))
        return bool(name) and not is_total and table.options.keeps(name) is not False

    for new_jobs, new_places in table.new_cells([roles["job"]], [*places.values()]):
        jobs |= {folded(job) for (job,) in new_jobs if counts(job)}
        check_count("jobs", len(jobs))
        for place in new_places:
            cells = dict(zip(places, place, strict=True))
            stage, cell = cells.get("stage", ""), cells.get(listed, "")
            if "stage" in roles and not counts(stage):
                continue
            named, count = machines[folded(stage)], 0
            if listed == "machines":
                count = int(cell) if cell.isdecimal() and len(cell) < 20 else 0
            elif not is_blank(cell):
                names = stages.listed_machines(cell) if listed == "eligible" else [cell]
                named.update(map(folded, names))
            with at(f"stage {stage!r}"):
                check_count("machines in a stage", max(count, len(named)) if stage else 0)
        check_count("stages", max(len(machines), len(machines.get("", ())) // _MOST_MACHINES))
        if new_places:
            columns = sum(len(named) or 1 for named in machines.values())
        check_count("processing times", columns * len(jobs))
    if len(unplaced := sorted(machines.get("", ()))) > min(LIMITS["stages"], _MOST_MACHINES):
        found = stages.of_machines(unplaced, roster, table.options, Notes())
        check_count("stages", len(found or unplaced))
        check_count("machines in a stage", max(map(len, (found or {"": []}).values())))


def _operations(table: Table, roles: dict[str, int], times: Field) -> Grid:
    """The table's rows, with each name filled in and spelt in one way."""
    grid, notes = table.grid(roles), table.notes
    if not all(grid["job"]):  # A remark beside the table has none of the cells that matter.
        grid = grid.where(map(any, grid.each(*roles, *times.columns)))
    if "stage" in roles and not all(grid["stage"]):  # A pivot table has rows like `Gear total`.
        are_totals = [not stage and mentions_total(job) for job, stage in grid.each("job", "stage")]
        if totals := list(compress(grid.rows, are_totals)):
            notes.warn(f"skipped the row(s) {listing(totals)}, totals without a stage")
        grid = grid.where(not is_total for is_total in are_totals)
    for role in ("job", "stage"):
        if role in roles and not all(grid[role]):
            _fill_merged(grid, role, notes)
    if "eligible" in roles:
        lists = list(map(stages.listed_machines, grid["eligible"]))
        grid = grid.only([index for index, each in enumerate(lists) for _ in each])
        grid["machine"] = [machine for each in lists for machine in each]
    # Steps number the stages, so with them one job may pass both `a` and `A`.
    _unify_case(grid, "stage", ["job"] if "step" in roles else ["job", "machine"], notes)
    _unify_case(grid, "job", ["stage", "machine"], notes)
    _unify_case(grid, "machine", ["job"], notes, within="stage")
    return grid


def _fill_merged(grid: Grid, role: str, notes: Notes) -> None:
    """Merged cells give a name once, over several rows. A lone gap is a mistake instead."""
    names = grid[role]
    repeated = any(text and len(list(run)) > 1 for text, run in groupby(names))
    if repeated or not names[0] or (role == "stage" and names.count("") == 1):
        raise InputError(f"row {grid.rows[names.index('')]}: the {role} has no name")
    notes.warn(f"an empty {role} cell repeats the one above, as merged cells do")
    grid.fill_down(role)


def _unify_case(grid: Grid, role: str, beside: list[str], notes: Notes, within: str = "") -> None:
    """`weld` is `Weld`, unless that would repeat an operation. Names may count `within` others."""
    distinct = set(grid[role])
    if len(set(map(folded, distinct))) == len(distinct):
        return
    counts = Counter(grid.each(within, role)).most_common()
    usual = {(x, folded(name)): name for (x, name), _ in reversed(counts)}
    names = [usual[x, folded(name)] for x, name in grid.each(within, role)]
    others = list(grid.each(within, *beside))
    before, after = (set(zip(each, others, strict=True)) for each in (grid[role], names))
    if before != after and len(before) == len(after):
        changed = listing(sorted({name for name, _ in before ^ after}))
        notes.warn(f"took {role} names that differ only in case or spacing as one: {changed}")
        grid[role] = names


def _without_totals(grid: Grid, place: str, times: Field, table: Table) -> Grid:
    """A job or a stage may be a total, unless every row has its step and its machine count."""
    options, is_sure = table.options, all(grid["step"]) and all(grid["machines"])
    if is_sure and not options.ignore:
        return grid

    def cells(role: str, other: str, count: int) -> Iterator[list[tuple[str, ...]]]:
        """The times of each name of a role, at the first names of the `other`."""
        sample = dict.fromkeys(list(dict.fromkeys(grid[other]))[:count])
        rows = grid.where(name in sample for name in grid[other]).each(role, other, *times.columns)
        found = {row[:2]: row[2:] for row in rows}
        yield from ([found.get((name, x), ("",)) for x in sample] for name in names)

    for role, other, count in ((place, "job", SAMPLE), ("job", place, SUMMED)):
        kind = "job" if role == "job" else "stage"
        names = list(dict.fromkeys(grid[role]))
        sure = set(names if is_sure else (kind == "stage" and options.stages) or ())
        kept = choose_names(names, cells(role, other, count), kind, table, sure, is_long=True)
        if left_out := set(names) - set(compress(names, kept)):
            grid = grid.where(name not in left_out for name in grid[role])
    return grid


def _add_stages(grid: Grid, roster: Roster, table: Table) -> list[str] | None:
    """Give each row the stage of its machine. Returns the stages' order, where that follows too."""
    machines, options = list(dict.fromkeys(grid["machine"])), table.options
    if "" in machines and len(machines) > 1:
        raise InputError(f"row {grid.rows[grid['machine'].index('')]}: the machine has no name")
    found = stages.of_machines(machines, roster, options, table.notes)
    if found is None:
        grid["stage"] = grid.columns.pop("machine")
        return None
    owner = {machine: stage for stage, names in found.items() for machine in names}
    grid["stage"] = [owner[machine] for machine in grid["machine"]]
    is_counted = set(options.machines or (1,)) != {1} and not (roster or stages.by_prefix(machines))
    return list(found) if is_counted and not options.stages else None


def _stages(grid: Grid, counted_by: str, filling: Filling) -> dict[str, StageDraft]:
    found = {name: StageDraft(name) for name in dict.fromkeys(grid["stage"])}
    check_count("stages", len(found))
    for (name, cell), row in grid.first_rows("stage", "machines").items():
        filling.set_count(found[name], cell, row, counted_by)
    first_jobs = defaultdict[str, dict[str, str]](dict)  # By stage and machine.
    for job, name, machine in compress(grid.each("job", "stage", "machine"), grid["machine"]):
        first_jobs[name].setdefault(machine, job)
    for name, jobs in first_jobs.items():
        stage, named = found[name], list(jobs)
        if len(set(jobs.values())) > 1:  # No one job shows their order.
            named = stages.by_number(named) or named
        if stage.count and set(named) <= set(machine_names(name, stage.count)):
            continue
        if stage.count not in (None, len(named)):
            raise InputError(
                f"stage {name!r} has {stage.count} machines, but the rows name {listing(named)}"
            )
        stage.machines = named
    return found


def _routes(grid: Grid, has_steps: bool) -> list[tuple[str, ...]]:
    """The different orders in which jobs pass their stages, by the steps or else by the rows."""
    numbers = {}
    for (cell,), row in grid.first_rows("step").items() if has_steps else ():
        if not (match := re.fullmatch(r"\D{0,20}(\d{1,15})([.,]0+)?", cell)):
            raise InputError(f"row {row}: the step {cell!r:.40} is no whole number")
        numbers[cell] = int(match[1])
    steps = defaultdict[str, dict[str, int]](dict)
    for job, stage, step in grid.each("job", "stage", "step"):
        steps[job].setdefault(stage, numbers.get(step, 0))
    return list(dict.fromkeys(tuple(sorted(x, key=x.__getitem__)) for x in steps.values()))


def _check_repeats(grid: Grid) -> None:
    if len(set(map(hash, grid.each("job", "stage")))) == len(grid.rows):
        return
    seen = defaultdict[tuple[str, str], dict[str, int]](dict)
    operations = grid.each("job", "stage", "machine")
    for row, (job, stage, machine) in zip(grid.rows, operations, strict=True):
        rows = seen[job, stage]
        if rows and (not machine or machine in rows or "" in rows):
            where = f" on {machine!r}" if machine else ""
            raise InputError(
                f"row {row}: the operation of job {job!r} at stage {stage!r}{where} is repeated "
                f"from row {rows.get(machine, min(rows.values()))}; keep one, or tell the rows "
                "apart by a machine column. For jobs that come back, see fsmp.models.reentrant"
            )
        rows[machine] = row


def _put(grid: Grid, times: Field, data: dict[str, Field], filling: Filling) -> None:
    found = {stage.name: stage for stage in filling.draft.stages}
    indices = {job: index for index, job in enumerate(filling.draft.jobs)}
    known = {x: (found[x[0]], x[1] or None) for x in set(grid.each("stage", "machine"))}
    jobs = list(map(indices.__getitem__, grid["job"]))
    places = list(map(known.__getitem__, grid.each("stage", "machine")))
    # A row's unit stands in a column of units, or after its stage: `Cure (h)`.
    stated = {name: vocabulary.heading_unit(name) for name in found if name[-1] in ")]"}
    if not (any(grid["unit"]) or filling.is_own_table):
        grid["unit"] = [stated.get(name) or "" for name in grid["stage"]]
    filling.put("time", times.cells(grid), jobs, places, units=grid["unit"])
    for role, field in data.items():
        if role in filling.options.columns or _can_hold(role, field, grid, filling.notes):
            units = field.row_units(grid) if role in ("setup", "transport") else ()
            filling.put(role, field.cells(grid), jobs, places, units=units)
            filling.notes.tell(f"took the {TOLD.get(role, role)} from {field.title!r}")


def _can_hold(role: str, field: Field, grid: Grid, notes: Notes) -> bool:
    """Whether a column of that name is what a shop has, such as one transport time per stage."""
    if not (keys := _ONE_PER.get(role)):
        return True
    given = {row for row in grid.each(*keys, *field.columns) if not is_blank(row[len(keys)])}
    is_whole = role != "factory" or all(map(all, grid.each("machine", field.columns[0])))
    if is_whole and len({row[: len(keys)] for row in given}) == len(given):
        return True
    notes.warn(f"ignored {field.title!r}, which must have one value per {' and '.join(keys)}")
    return False


def _take_settings(grid: Grid, draft: Draft) -> None:
    """Columns may say for the whole shop what options do."""
    stated: dict[str, Any] = {}  # By option, so of several types.
    for role in (role for role in ("shape", "plan_start", "working_hours") if role in grid.columns):
        for (cell,), row in grid.first_rows(role).items():
            with at(f"row {row}"):
                value = getattr(ReadOptions.from_options({role: cell or None}), role)
                if cell and stated.setdefault(role, value) != value:
                    raise InputError(f"{cell!r} differs from what other rows say; a shop has one")
    draft.shape = stated.get("shape")
    draft.clock.take(ReadOptions(**stated))
