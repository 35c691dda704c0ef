"""The tidy frames of a study, gathered in one pass over its run files."""

from collections import defaultdict
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.analysis.dominance import is_dominated
from fsmp_deap.formats.safe_text import frame_lines
from fsmp_deap.search.result import HISTORY_COLUMNS, TRACE_COLUMNS
from fsmp_deap.search.settings import Settings
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.record import Record
from fsmp_deap.study.storage.store import Store

UNFINISHED = ("failed", "missing")
Z_COLUMNS = ["z_left_min", "z_left_max", "z_right_min", "z_right_max"]

_CHUNK_ROWS = 50_000
_SOLUTION = ["run_id", "solution"]
_LABELS = ["run_id", "instance", "method", "seed", "delta", "epsilon"]
_SETTINGS = (
    "delta", "epsilon", "relative_epsilon", "algorithm", "encoding", "arithmetic", "population",
    "crossover_rate", "mutation_rate", "local_search", "workers",
)  # fmt: skip
_BUDGETS = {
    "evaluations": "max_evaluations", "generations": "max_generations", "time_limit": "time_limit",
}  # fmt: skip
_VALUES = ["e_left", "e_right", "spread", "psi"]
_RUN_COLUMNS = [
    *_LABELS[:4], *_SETTINGS, "objectives", "toolbox", *_BUDGETS.values(), *Z_COLUMNS, "status",
    "feasible", *_VALUES, "front_size", "evaluations", "seconds", "bound_left", "bound_right",
    "versions", "error",
]  # fmt: skip
_WHOLE = ("seed", "max_evaluations", "max_generations", "front_size", "evaluations")
_REAL = (
    "delta", "epsilon", "relative_epsilon", "time_limit", *Z_COLUMNS, *_VALUES, "seconds",
    "bound_left", "bound_right",
)  # fmt: skip


class Frames(NamedTuple):
    """`traces` has an array of TRACE_COLUMNS for each finished run."""

    runs: pd.DataFrame
    fronts: pd.DataFrame
    history: pd.DataFrame
    traces: dict[str, np.ndarray]


def gather_frames(plan: Plan, store: Store) -> Frames:
    rows, solutions, histories, traces, replays = [], {}, {}, {}, {}
    seen: dict[Any, list[np.ndarray]] = defaultdict(list)
    replay_names: list[str] = []
    for run in plan.runs:
        record = store.read_run(run.key)
        rows.append(_run_row(plan, run, record))
        if not (record and (result := record.result)):
            continue
        values = [[each[name] for name in (*_VALUES, "feasible")] for each in result["solutions"]]
        solutions[run.run_id] = found = np.array(values, dtype=float)
        histories[run.run_id] = _array(result["history"], len(HISTORY_COLUMNS))
        traces[run.run_id] = _array(result["trace"], len(TRACE_COLUMNS))
        group = run.instance, result["settings"]["arithmetic"]
        seen[group] += [_array(result["seen"], 2), found[:, :2]]
        if record.replay and record.replay["options"] == plan.design.replay:
            columns = record.replay["columns"]
            replay_names = [f"replay_{name}" for name in columns]
            replays[run.run_id] = np.array(list(columns.values()), dtype=float).T

    # As objects first: by way of floats, a large seed would lose its last digits.
    runs = pd.DataFrame(rows, columns=_RUN_COLUMNS, dtype=object)
    runs = runs.astype(dict.fromkeys(_WHOLE, "Int64") | dict.fromkeys(_REAL, float)).infer_objects()
    fronts = _fronts(runs, solutions, seen)
    if replays:
        fronts = fronts.merge(_numbered(_stack(replays, replay_names)), "left", on=_SOLUTION)
    history = _stack(histories, list(HISTORY_COLUMNS))
    history = history.astype(dict.fromkeys(("generation", "evaluations", "front_size"), "Int64"))
    return Frames(runs, fronts, history, traces)


def write_history(path: Path, history: pd.DataFrame) -> None:
    """In chunks, since it is long, and unquoted, since it has no users' text."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(history.columns) + "\n")
        for start in range(0, len(history), _CHUNK_ROWS):
            lines = frame_lines(history.iloc[start : start + _CHUNK_ROWS], str)
            file.write("\n".join(lines) + "\n")


def _run_row(plan: Plan, run: Run, record: Record | None) -> dict[str, Any]:
    result = record.result if record else None
    settings = result["settings"] if result else Settings(**plan.options(run)).to_dict()
    factory = plan.methods[run.method].factory
    row = run._asdict() | {name: settings[name] for name in _SETTINGS}
    row |= {column: settings[name] for name, column in _BUDGETS.items()}
    row |= dict(zip(Z_COLUMNS, settings["z_bounds"] or (), strict=False))
    row |= {
        "relative_epsilon": plan.options(run).get("relative_epsilon"),
        "objectives": ",".join(settings["objectives"]),
        "toolbox": factory.path if factory else "",
        "status": "missing",
        "feasible": False,
        "versions": "",
        "error": "",
    }
    if result:
        best = max(result["solutions"], key=lambda solution: solution["psi"])
        row |= {name: best[name] for name in (*_VALUES, "feasible")}
        row |= {name: result[name] for name in ("status", "evaluations", "seconds")}
        row["front_size"] = sum(solution["feasible"] for solution in result["solutions"])
        row["bound_left"] = result["lower_bound"]["e_left"]
        row["bound_right"] = result["lower_bound"]["e_right"]
    if record:
        row["versions"] = ", ".join(f"{name} {each}" for name, each in record.versions.items())
        if record.error is not None and not record.answers(plan.design.replay):
            row |= {"status": "failed", "error": record.error.partition("\n")[0]}
    return row


def _fronts(
    runs: pd.DataFrame, solutions: dict[str, np.ndarray], seen: dict[Any, list[np.ndarray]]
) -> pd.DataFrame:
    fronts = _numbered(_stack(solutions, [*_VALUES, "feasible"])).astype({"feasible": bool})
    fronts = runs[[*_LABELS, "arithmetic"]].merge(fronts, on="run_id")
    # The two arithmetics give one schedule different values, so each is judged on its own.
    padded = np.zeros(len(fronts), dtype=bool)
    points = fronts[["e_left", "e_right"]].to_numpy()
    for group, rows in fronts.groupby(["instance", "arithmetic"]).indices.items():
        padded[rows] = is_dominated(points[rows], np.concatenate(seen[group]))
    return fronts.drop(columns="arithmetic").assign(padded=padded)


def _array(rows: list[list[Any]], width: int) -> np.ndarray:
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width)


def _stack(arrays: dict[str, np.ndarray], columns: list[str]) -> pd.DataFrame:
    """The runs' arrays below one another, with their `run_id`."""
    values = np.concatenate([np.empty((0, len(columns))), *arrays.values()])
    frame = pd.DataFrame(values, columns=columns, copy=False)
    lengths = [len(array) for array in arrays.values()]
    frame.insert(0, "run_id", np.repeat(np.array(list(arrays), dtype=object), lengths))
    return frame


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    frame.insert(1, "solution", frame.groupby("run_id").cumcount())
    return frame
