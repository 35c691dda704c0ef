"""One run's file, and what the run found, as arrays with named columns."""

import json
import platform
import zlib
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib import metadata
from itertools import chain
from typing import NamedTuple

import msgspec
import numpy as np

from fsmp_deap.migrations import RUN_FORMAT, Document, check_format, lift_run
from fsmp_deap.search.result import HISTORY_COLUMNS, TRACE_COLUMNS
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.objectives import OBJECTIVES, PAPER_OBJECTIVES
from fsmp_deap.shop.scores import POINTS
from fsmp_deap.shop.timed_schedule import stored_schedule
from fsmp_deap.shop.timetable import timetable
from fsmp_deap.study.planning.outside_fronts import OutsideFront
from fsmp_deap.study.planning.plan import Plan, Run

_PACKAGES = ("fsmp-deap", "deap", "numba", "numpy", "moocore", "ortools")
_SEAL = ',"crc32":'


IMPORTED = "imported"  # The status of another tool's run.

Columns = dict[str, np.ndarray]


class Record(NamedTuple):
    """`result` is a Result with its logs. `replay` has the `options` and the `columns` they gave.

    `error` says why the search failed or, beside a result, why its replay did. `read` has the hash
    of each file that the user's code read as it ran. A part that read more of the instance than the
    key covers, as a replay does, has the `fingerprint` of all of it.
    """

    key: str
    versions: dict[str, str]
    result: Document | None = None
    replay: Document | None = None
    error: str | None = None
    read: dict[str, str] | None = None

    @property
    def release(self) -> str:
        """The release that made it."""
        return self.versions["fsmp-deap"]

    def valid_for(self, fingerprint: str) -> "Record":
        """Without what was worked out for other due dates, weights or power."""

        def is_stale(part: Document | None) -> bool:
            return part is not None and part.get("fingerprint", fingerprint) != fingerprint

        if is_stale(self.result):
            return Record(self.key, {})
        return self._replace(replay=None) if is_stale(self.replay) else self

    def answers(self, replay_options: Document | None) -> bool:
        """Whether nothing is left to do for a study with these replay options."""
        replayed = self.replay is not None and self.replay["options"] == replay_options
        return self.result is not None and (replay_options is None or replayed)


def encode(record: Record) -> str:
    """JSON on one line, ending in a checksum of all before it."""
    body = json.dumps({"format": RUN_FORMAT} | record._asdict(), separators=(",", ":"))[:-1]
    return f"{body}{_SEAL}{zlib.crc32(body.encode())}}}"


def decode(content: bytes, key: str) -> Record | None:
    """None unless this is the whole, unchanged record of the run with this key."""
    try:
        document = _parse(content)
        found = document.pop("format")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None
    body = content.rpartition(_SEAL.encode())[0]
    if document.pop("crc32", None) != zlib.crc32(body) or document.get("key") != key:
        return None
    # Only a sound file can vouch for its format: a damaged digit must not pass for a new release.
    check_format({"format": found}, RUN_FORMAT)
    return Record(**lift_run(document, found))


def _parse(content: bytes) -> Document:
    """msgspec is several times quicker, but refuses the NaN and Infinity that `json` writes."""
    try:
        return msgspec.json.decode(content)
    except msgspec.DecodeError:
        return json.loads(content)


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        found = next(iter(metadata.distributions(name=name)), None)
        if found:
            versions[name] = found.version
    return versions


class Outcome(NamedTuple):
    """A finished run. Another tool's has no `settings`, and NaN for a cost that is unknown.

    `solutions` has a value per solution in each of the study's objectives, searched or not. For a
    flow shop, its `permutation` says whether no job overtakes another.
    `trace` has a row whenever a schedule entered the answer. `seen` tells padded points.
    """

    run: Run
    settings: Settings | None
    status: str
    evaluations: float
    seconds: float
    solutions: Columns
    trace: Columns
    seen: np.ndarray
    # Of a toolbox under the first release, which left an operator's own evaluations uncounted.
    may_be_undercounted: bool = False
    # Of an earlier release's toolbox whose own `evaluate` was not the study's objectives.
    had_own_fitness: bool = False

    @property
    def is_scalar(self) -> bool:
        return self.settings is not None and self.settings.scalar


def outcome_of(plan: Plan, run: Run, result: Document) -> Outcome:
    settings = _settings(json.dumps(result["settings"] | {"seed": None}))
    found = result["solutions"]
    solutions = _columns(
        [[each[name] for name in (*PAPER_OBJECTIVES, "psi", "feasible")] for each in found],
        [*PAPER_OBJECTIVES, "psi", "feasible"],
    )
    for name in (each.name for each in settings.scored if each.name not in solutions):
        solutions[name] = np.array([each["objectives"][name] for each in found])
    if found[0].get("points"):
        solutions |= _columns([each["points"] for each in found], POINTS)
    shop = plan.instance(run)
    if len(shop.stages) > 1 and max(shop.machine_counts) <= max(len(shop.factories), 1):
        solutions.setdefault("permutation", np.array(list(map(_is_permutation, found)), float))
    trace = _columns(result["trace"], [*TRACE_COLUMNS, *settings.further_objectives])
    for name in plan.measured:
        derive(trace, name)
        derive(solutions, name)
        if name not in solutions:
            value = OBJECTIVES[name].value
            timed = (timetable(shop, stored_schedule(each), settings.arithmetic) for each in found)
            solutions[name] = np.array([value(each) for each in timed])
    return Outcome(
        run,
        settings,
        result["status"],
        result["evaluations"],
        result["seconds"],
        solutions,
        trace,
        _array(result["seen"], 2),
        bool(plan.methods[run.method].toolbox) and result.get("may_be_undercounted", False),
        result.get("had_own_fitness", False),
    )


def history_of(result: Document) -> Columns:
    """A row per logged generation."""
    further = _settings(json.dumps(result["settings"] | {"seed": None})).further_objectives
    return _columns(result["history"], [*HISTORY_COLUMNS, *further])


def imported_outcome(plan: Plan, run: Run, front: OutsideFront) -> Outcome:
    wanted = (*PAPER_OBJECTIVES, *plan.design.objectives)
    solutions = {name: np.array(each) for name, each in front.values.items() if name in wanted}
    solutions["feasible"] = np.ones(len(solutions[plan.design.objectives[0]]))
    evaluations, seconds = (np.nan if x is None else x for x in (front.evaluations, front.seconds))
    return Outcome(run, None, IMPORTED, evaluations, seconds, solutions, {}, np.empty((0, 2)))


def derive(columns: Columns, name: str) -> None:
    """Add an objective that follows from Eᴸ and Eᴿ."""
    form = OBJECTIVES[name].form if name in OBJECTIVES else None
    if form and name not in columns and {"e_left", "e_right"} <= columns.keys():
        columns[name] = form[0] * columns["e_left"] + form[1] * columns["e_right"]


def _is_permutation(solution: Document) -> bool:
    known = solution.get("permutation")
    return stored_schedule(solution).is_permutation if known is None else known


@lru_cache(maxsize=256)
def _settings(text: str) -> Settings:
    """Once for all seeds."""
    return Settings(**json.loads(text))


def _columns(rows: list[list[float]], names: Sequence[str]) -> Columns:
    return dict(zip(names, _array(rows, len(names)).T, strict=True))


def _array(rows: list[list[float]], width: int) -> np.ndarray:
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width)
