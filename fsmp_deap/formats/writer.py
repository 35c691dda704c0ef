"""`write`: a shop as a file that `read` gives back unchanged."""

import math
from collections.abc import Iterator
from itertools import cycle

from fsmp_deap.errors import InputError
from fsmp_deap.formats.documents import write_json
from fsmp_deap.formats.files import PathLike
from fsmp_deap.formats.instance_json import instance_to_dict
from fsmp_deap.formats.safe_text import Sheet, output_suffix, write_csv, write_workbook
from fsmp_deap.formats.tables.changeovers import FIRST
from fsmp_deap.formats.tables.rows import cell_text, trim
from fsmp_deap.formats.times import plain
from fsmp_deap.formats.vocabulary import folded
from fsmp_deap.fuzzy.shape import STRAIGHT, PowerSide
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage, machine_names

_Cell = str | float | None
_Row = dict[str, _Cell]

_PARTS = ("a1", "a2", "beta1", "beta2")
_COLUMNS = (
    *("job", "step", "stage", "machines", "machine", "time", *_PARTS, "setup"),
    *("release", "due", "weight", "family"),
    *("available", "factory", "busy power", "idle power", "transport", "shape"),
    *("unit", "plan start", "working hours"),
)


def write(shop: Instance, path: PathLike) -> None:
    """Write a shop as .json, or as a long table in .csv, .tsv or .xlsx.

    Only JSON also keeps the shop's name and recipe. Changeovers between families need JSON or a
    workbook, and blocking needs JSON. What a form cannot hold raises InputError.

    >>> write(read("qiang2004"), "shop.xlsx")
    """
    suffix = output_suffix(path)
    if suffix == ".json":
        write_json(path, instance_to_dict(shop))
        return
    _check_fits_a_table(shop, suffix)
    rows = list(_rows(shop))
    header = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
    cells = [[row.get(name) for name in header] for row in rows]
    time = f"time ({shop.unit})" if shop.unit else "time"
    changeovers = Sheet("Changeovers", ["stage", "from", "to", time], list(_changeovers(shop)))
    if suffix == ".xlsx":
        write_workbook(path, [x for x in (Sheet("Times", header, cells), changeovers) if x.rows])
    else:
        write_csv(path, header, cells)


def _rows(shop: Instance) -> Iterator[_Row]:
    """A skipped operation gets a row too, so that every stage and machine keeps its place."""
    sides = shop.shape.left.to_json(), shop.shape.right.to_json()
    of_shop: _Row = {
        "shape": None if shop.shape == STRAIGHT else cell_text(sides),
        "unit": shop.unit,
        "plan start": shop.plan_start.isoformat(" ") if shop.plan_start else None,
        "working hours": shop.working_hours,
    }
    machines = [list(_machine_cells(stage)) for stage in shop.stages]
    times, names = [plain(x.times) for x in shop.stages], ("time",) if shop.is_crisp else _PARTS
    for job in range(len(shop.jobs)):
        job_cells = _job_cells(shop, job) | of_shop
        for step, stage in enumerate(shop.stages):
            row = job_cells | {"step": step + 1}
            if stage.setups is not None and stage.setups.families is None:
                row["setup"] = _one_cell(plain(stage.setups.first[job]))
            for machine_cells, time in zip(machines[step], cycle(times[step][job])):
                numbers = [] if math.isnan(time[0]) else time
                yield row | machine_cells | dict(zip(names, numbers, strict=False))


def _job_cells(shop: Instance, job: int) -> _Row:
    cells: _Row = {"job": shop.jobs[job], "release": _one_cell(plain(shop.releases[job])) or None}
    if shop.due is not None and not math.isnan(shop.due[job, 0]):
        due = plain(shop.due[job])
        cells["due"] = due[0] if due[0] == due[2] else cell_text(due)
    cells["weight"] = None if shop.weights is None else plain(shop.weights[job])
    return cells | {"family": shop.families[job] if shop.families else None}


def _machine_cells(stage: Stage) -> Iterator[_Row]:
    """One entry for all machines if nothing tells them apart, else one for each."""
    counted = stage.machines == machine_names(stage.name, len(stage.machines))
    same_power = stage.power is None or bool((stage.power == stage.power[0]).all())
    alike = counted and stage.identical and same_power and stage.factories is None
    for index, machine in enumerate([None] if alike else stage.machines):
        cells: _Row = {"stage": stage.name, "machines": len(stage.machines), "machine": machine}
        cells["available"] = _one_cell(plain(stage.available[index])) or None
        cells["factory"] = stage.factories[index] if stage.factories else None
        cells["transport"] = None if stage.transport is None else _one_cell(plain(stage.transport))
        if stage.power is not None:
            cells["busy power"], cells["idle power"] = plain(stage.power[index])
        yield cells


def _changeovers(shop: Instance) -> Iterator[list[_Cell]]:
    """Rows of stage, from, to and time. Before a machine's first job, `from` is empty."""
    for stage in shop.stages:
        if stage.setups is not None and (families := stage.setups.families):
            rows = zip(families, plain(stage.setups.times), strict=True)
            for earlier, times in [*rows, (None, plain(stage.setups.first))]:
                for later, time in zip(families, times, strict=True):
                    yield [stage.name, earlier, later, _one_cell(time)]


def _one_cell(time: list[float]) -> _Cell:
    return time[0] if time[0] == time[1] and not any(time[2:]) else cell_text(time) + "LR"


def _check_fits_a_table(shop: Instance, suffix: str) -> None:
    setups = [stage.setups for stage in shop.stages if stage.setups is not None]
    families = {family for each in setups for family in each.families or ()}
    unused = families - set(shop.job_families)
    every = families and families | set(shop.job_families)
    sides = (shop.shape.left, shop.shape.right)
    lacking = {
        "a side that is itself a table": not all(isinstance(side, PowerSide) for side in sides),
        "blocking": shop.blocking,
        "set-ups that wait for the job": not all(each.anticipatory for each in setups),
        "changeovers beside the times, though .xlsx can": families and suffix != ".xlsx",
        "these names of families": any(folded(name) in FIRST for name in unused)
        or len(set(map(folded, every))) < len(every),
    }
    for what, is_needed in lacking.items():
        if is_needed:
            raise InputError(f"a table cannot hold {what}; write .json")
    places = (name for stage in shop.stages for name in (stage.name, *stage.machines))
    for name in (*shop.jobs, *shop.job_families, *families, *shop.factories, *places):
        if name != trim(name) or not name.isprintable():
            raise InputError(f"a table cannot keep the spacing of the name {name!r}; write .json")
