"""Lifts what earlier releases stored to today's formats, as it is opened.

No other module knows an old format. The first two releases both call themselves 0.1.0.
"""

import csv
import json
import math
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fsmp_deap.errors import InputError

Document = dict[str, Any]  # As JSON gives it, in any of the formats.

INSTANCE_FORMAT, RESULT_FORMAT, STUDY_FORMAT, RUN_FORMAT, MANIFEST_FORMAT = 3, 3, 3, 2, 2
# The keys that each format added to an instance file.
_INSTANCE_KEYS = {
    2: "factory power transport setups due weight family blocking unusable bounds",
    3: "unit plan_start working_hours",
}
_UNNUMBERED = "0.1.0"
_FIRST_RELEASE, _SECOND_RELEASE = "0.1.0+6257aff", "0.1.0+1f7ccac"  # By their commits.
_BRED = (
    "psi-ga", "tchebycheff", "epsilon-constraint", "nsga2", "nsga3", "spea2", "sms-emoa", "moead",
)  # fmt: skip
# How the loop of that name differed from the published one, even without local search.
_UNPUBLISHED = {"sms-emoa": "generational", "moead": "generational", "nsga3": "memoryless"}


def check_format(document: Mapping[str, object], newest: int) -> int:
    """The document's format, which is 1 unless it says. That of a later release is refused."""
    version = document.get("format", 1)
    for known in range(1, newest + 1):
        if version in (known, str(known)) and not isinstance(version, bool):
            return known
    raise InputError(
        f"the file has format {version!r:.20}, and this release reads format {newest}; "
        "upgrade fsmp-deap"
    )


def later_instance_keys(version: int) -> set[str]:
    """The keys that this format lacked. In its files, they may hold a user's own remarks."""
    return {
        key for added, keys in _INSTANCE_KEYS.items() if added > version for key in keys.split()
    }


def lift_manifest(document: Document) -> Document:
    """The outputs of a folder. Format 1 knew only a result, and not which search it was of."""
    is_first = check_format(document, MANIFEST_FORMAT) == 1
    return {"result": document} if is_first else document["outputs"]


def lift_result(document: Mapping[str, Any]) -> Document:
    """A result in today's format. Where today's algorithm of that name is another search than the
    one that ran, its settings get a `variant`, which their label shows."""
    if check_format({"format": document.get("format")}, RESULT_FORMAT) == RESULT_FORMAT:
        return dict(document)
    settings, solutions = document["settings"], document["solutions"]
    # The second release wrote format 1 where it could, but always with these values by name.
    is_first_release = "objectives" not in solutions[0]
    return {
        "bounds": document["lower_bound"],
        "gaps": document["gap"],
        **document,
        "format": RESULT_FORMAT,
        "version": _UNNUMBERED,
        "settings": settings | _variant(settings, is_first_release),
        "solutions": [
            {"objectives": {name: each.get(name) for name in settings["objectives"]}} | each
            for each in solutions
        ],
    }


def _variant(settings: Mapping[str, Any], is_first_release: bool) -> Document:
    """The first release searched from one child a generation, at length. The second bred a pool of
    a fifth of the population, which on a large shop made one generation."""
    algorithm = settings["algorithm"]
    if not settings["local_search"]:
        how = _UNPUBLISHED.get(algorithm)
        return {"variant": f"{_UNNUMBERED} {how}"} if how else {}
    if algorithm not in _BRED:  # `local-search`, or a user's own that called `improve`.
        return {"variant": _UNNUMBERED}
    return {"variant": f"{_UNNUMBERED} {'one-child' if is_first_release else 'pool'}"}


def logs_of_history_table(path: Path) -> Document:
    """An output folder of the first release has no logs but its `history.csv`."""
    with path.open(encoding="utf-8-sig") as file:
        _, *rows = csv.reader(file)
    return {"history": [[json.loads(cell or "null") for cell in row] for row in rows]}


def lift_study(document: Document) -> Document:
    """A study's plan in today's format."""
    if int(document.get("format", 1)) == STUDY_FORMAT:
        return document
    methods = [
        each
        if each["toolbox"] or "fronts" in each
        else each | {"sweep": [{"algorithm": "psi-ga"} | options for options in each["sweep"]]}
        for each in document["methods"]
    ]
    return document | {"format": STUDY_FORMAT, "release": _UNNUMBERED, "methods": methods}


def lift_run(record: Document, found: int) -> Document:
    """The record of a study's run, which was `found` in some format, in today's."""
    if found == RUN_FORMAT or not (result := record["result"]):
        return record
    is_first_release = "objectives" not in result["solutions"][0]
    release = _FIRST_RELEASE if is_first_release else _SECOND_RELEASE
    result = lift_result(result)
    doubts = {
        "may_be_undercounted": is_first_release,  # It left an operator's evaluations uncounted.
        "had_own_fitness": any(_has_own_fitness(result, each) for each in result["solutions"]),
    }
    versions = record["versions"] | {"fsmp-deap": release}
    return record | {"versions": versions, "result": result | doubts}


def _has_own_fitness(result: Document, solution: Document) -> bool:
    """Whether a user's `evaluate` gave other values than the stock one. Studies now refuse that."""
    values = solution["objectives"]
    own = [value for name, value in values.items() if re.fullmatch(r"fitness(_\d+)?", name)]
    stock = [solution["psi"]], [values[name] for name in result["settings"]["objectives"]]
    is_close = partial(math.isclose, rel_tol=1e-3)  # A search steers by rougher values.
    return bool(own) and not any(len(x) == len(own) and all(map(is_close, x, own)) for x in stock)
