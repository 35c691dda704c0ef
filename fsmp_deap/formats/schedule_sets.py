"""All the schedules in several files, each under a name."""

import os
from collections.abc import Sequence
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import parse_json
from fsmp_deap.formats.files import read_bytes
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.schedule_json import document_schedule
from fsmp_deap.formats.schedules import read_schedule
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule


def read_schedules(
    paths: Sequence[str], shop: Instance, solution: int | None = None
) -> dict[str, Schedule]:
    """A result gives all of its solutions, named `path #1` and on, unless `solution` picks one."""
    schedules = {}
    for path in paths:
        front = _front(path) if solution is None and os.path.isfile(path) else None
        if front is None:
            schedules[path] = read_schedule(path, shop, solution=solution)
            continue
        for number in range(1, len(front["solutions"]) + 1):
            with at(f"{path}: solution {number}"):
                schedules[f"{path} #{number}"] = document_schedule(front, shop, number, Notes())
    return schedules


def _front(path: str) -> Any:
    """The file's content, if it is a result with several solutions."""
    try:
        document = parse_json(decode(read_bytes(path), None, Notes()))
    except InputError:
        return None  # It may be a table. If not, `read_schedule` says what is wrong.
    solutions = document.get("solutions") if isinstance(document, dict) else None
    return document if isinstance(solutions, list) and len(solutions) > 1 else None
