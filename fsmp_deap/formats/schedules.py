"""Schedules from and to files."""

import os
from typing import Any

from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import parse_json
from fsmp_deap.formats.files import read_bytes
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.schedule_json import document_schedule
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule


def read_schedule(source: Any, shop: Instance, *, solution: int | None = None) -> Schedule:
    """Read a schedule, and check it against the shop."""
    notes, label = Notes(), os.fspath(source)
    with at(label):
        document = parse_json(decode(read_bytes(source), None, notes))
        schedule = document_schedule(document, shop, solution, notes)
        schedule.indices(shop)
    notes.log(label)
    return schedule
