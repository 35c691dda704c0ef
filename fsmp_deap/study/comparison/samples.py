"""What each method offers per instance and seed, with its sweep pooled into one front."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.analysis.anytime import Progress
from fsmp_deap.analysis.dominance import front_indices
from fsmp_deap.analysis.indicators import ReferenceFront
from fsmp_deap.search.registry import ALGORITHMS
from fsmp_deap.search.result import TRACE_COLUMNS
from fsmp_deap.study.planning.plan import Plan
from fsmp_deap.study.storage.frames import UNFINISHED, Z_COLUMNS, Frames


class Sample(NamedTuple):
    """`runs` are rows of the runs frame. `offered` has (Eᴸ, Eᴿ) of all that they returned.

    `front` has the feasible, non-dominated ones in the study's objectives, `padded` their flags.
    """

    instance: str
    method: str
    seed: int | None
    runs: list[Any]
    offered: np.ndarray
    front: np.ndarray
    padded: np.ndarray

    @property
    def labels(self) -> dict[str, Any]:
        return {"instance": self.instance, "method": self.method, "seed": self.seed}

    def spent(self, unit: str) -> float:
        """Evaluations or seconds, over the whole sweep."""
        return sum(getattr(run, unit) for run in self.runs)


class Samples:
    """A study's samples. One whose sweep is unfinished is left out: it would count as weak."""

    def __init__(self, plan: Plan, frames: Frames) -> None:
        self.plan, self.frames = plan, frames
        self.axes = ("e_left", plan.design.objectives[-1])
        self.all = self._pool()
        self.by_instance: dict[str, dict[str, list[Sample]]] = {}
        for sample in self.all:
            methods = self.by_instance.setdefault(sample.instance, {})
            methods.setdefault(sample.method, []).append(sample)

    def on(self, instance: str) -> list[Sample]:
        return [sample for each in self.by_instance[instance].values() for sample in each]

    @cached_property
    def yardsticks(self) -> dict[str, ReferenceFront]:
        return {
            name: ReferenceFront.of(sample.front for sample in self.on(name))
            for name in self.by_instance
        }

    @cached_property
    def z_bounds(self) -> dict[str, list[float]]:
        """Per instance, those that its first scalar run searched under, or else its first run."""
        bounds = {}
        for name in self.by_instance:
            runs = [run for sample in self.on(name) for run in sample.runs]
            first = next(filter(is_scalar, runs), runs[0])
            bounds[name] = [getattr(first, column) for column in Z_COLUMNS]
        return bounds

    @cached_property
    def unit(self) -> str:
        """What the budgets are counted in."""
        runs = [run for sample in self.all if sample.seed is not None for run in sample.runs]
        return "seconds" if any(run.status == "time_limit" for run in runs) else "evaluations"

    def in_objectives(self, ends: np.ndarray) -> np.ndarray:
        """From (Eᴸ, Eᴿ) to the two objectives that decide dominance."""
        values = {"e_left": ends[:, 0], "e_right": ends[:, 1], "spread": ends[:, 1] - ends[:, 0]}
        return np.column_stack([values[name] for name in self.axes])

    def progress(self, run: Any) -> Progress:
        trace, rows = self.frames.traces[run.run_id], self._rows[run.run_id]
        return Progress(
            trace[:, TRACE_COLUMNS.index(self.unit)],
            self.in_objectives(trace[:, -2:]),
            is_scalar(run),
            getattr(run, self.unit),
            self.in_objectives(self._ends[rows[self._feasible[rows]]]),
        )

    def _pool(self) -> list[Sample]:
        fronts = self.frames.fronts
        self._rows = fronts.groupby("run_id").indices
        self._ends = fronts[["e_left", "e_right"]].to_numpy()
        self._feasible = fronts["feasible"].to_numpy()
        points, padded = self.in_objectives(self._ends), fronts["padded"].to_numpy()
        sweeps = defaultdict(list)
        for planned, run in zip(self.plan.runs, self.frames.runs.itertuples(), strict=True):
            sweeps[planned.instance, planned.method, planned.seed].append(run)
        samples = []
        for labels, runs in sweeps.items():
            if not any(run.status in UNFINISHED for run in runs):
                rows = np.concatenate([self._rows[run.run_id] for run in runs])
                kept = rows[self._feasible[rows]]
                kept = kept[front_indices(points[kept])]
                samples.append(Sample(*labels, runs, self._ends[rows], points[kept], padded[kept]))
        return samples


def is_scalar(run: Any) -> bool:
    return ALGORITHMS[run.algorithm].scalar


def tidy(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    """A frame that has its columns even without rows, and its seeds as whole numbers."""
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return frame.astype({"seed": "Int64"} if "seed" in columns else {}).infer_objects()
