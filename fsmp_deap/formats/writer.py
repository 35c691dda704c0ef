"""`write`: a shop as a file that `read` gives back unchanged."""

import math
from collections.abc import Iterator
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.documents import write_json
from fsmp_deap.formats.files import PathLike
from fsmp_deap.formats.instance_json import instance_to_dict
from fsmp_deap.formats.safe_text import output_suffix, write_table
from fsmp_deap.formats.tables.rows import cell_text, trim
from fsmp_deap.formats.times import plain
from fsmp_deap.fuzzy.shape import STRAIGHT, PowerSide
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage, machine_names


def write(shop: Instance, path: PathLike) -> None:
    """Write a shop as .json, or as a long table in .csv, .tsv or .xlsx.

    Only JSON also keeps the shop's name and recipe.
    """
    if output_suffix(path) == ".json":
        write_json(path, instance_to_dict(shop))
        return
    _check_fits_a_table(shop)
    rows = list(_rows(shop))
    times = ["time"] if shop.is_crisp else ["a1", "a2", "beta1", "beta2"]
    header = [
        "job",
        "step",
        "stage",
        "machines",
        "machine",
        *times,
        "release",
        "available",
        "shape",
    ]
    header = [name for name in header if any(row.get(name) is not None for row in rows)]
    write_table(path, header, ([row.get(name) for name in header] for row in rows), "Times")


def _rows(shop: Instance) -> Iterator[dict[str, Any]]:
    """A skipped operation gets a row too, so that every stage and machine keeps its place."""
    sides = shop.shape.left.to_json(), shop.shape.right.to_json()
    shape = None if shop.shape == STRAIGHT else cell_text(sides)
    machines = [_listed_machines(stage) for stage in shop.stages]
    for job, name in enumerate(shop.jobs):
        release = _one_cell(shop.releases[job].tolist())
        for step, stage in enumerate(shop.stages, 1):
            row = {"job": name, "step": step, "stage": stage.name, "machines": len(stage.machines)}
            for index, machine in enumerate(machines[step - 1]):
                time = stage.times[job, 0 if stage.same_times else index].tolist()
                numbers = [] if math.isnan(time[0]) else [plain(value) for value in time]
                names = ("time",) if shop.is_crisp else ("a1", "a2", "beta1", "beta2")
                available = _one_cell(stage.available[index].tolist())
                extras = {"release": release, "available": available, "shape": shape}
                yield row | {"machine": machine} | dict(zip(names, numbers, strict=False)) | extras


def _listed_machines(stage: Stage) -> tuple[str | None, ...]:
    counted = stage.machines == machine_names(stage.name, len(stage.machines))
    return (None,) if counted and stage.identical else stage.machines


def _one_cell(time: list[float]) -> Any:
    if time[0] == time[1] and not any(time[2:]):
        return plain(time[0]) or None
    return cell_text(time) + "LR"


def _check_fits_a_table(shop: Instance) -> None:
    if not all(isinstance(side, PowerSide) for side in (shop.shape.left, shop.shape.right)):
        raise InputError("a table cannot hold a side that is itself a table; write .json")
    for name in (*shop.jobs, *(n for stage in shop.stages for n in (stage.name, *stage.machines))):
        if name != trim(name) or not name.isprintable():
            raise InputError(f"a table cannot keep the spacing of the name {name!r}; write .json")
