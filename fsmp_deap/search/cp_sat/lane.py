"""The start and end of every operation of one crisp shop, as variables of a model."""

from typing import Any

import numpy as np

from fsmp_deap.search.cp_sat.engine import Engine
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage

# For each job that visits a stage, a literal per machine that can take it. None where the stage's
# machines form one pool, and the model leaves open which of them takes a job.
Choices = dict[int, dict[int, Any]] | None


def choose_machines(model: Any, stage: Stage, engine: Engine) -> dict[int, dict[int, Any]]:
    choices, eligible = {}, stage.eligible
    for job in np.flatnonzero(stage.visits).tolist():
        engine.check_time()
        choices[job] = {m: model.new_bool_var("") for m in np.flatnonzero(eligible[job]).tolist()}
        model.add_exactly_one(choices[job].values())
    return choices


def longest_makespan(shop: Instance) -> int:
    """No schedule ends later: it is the last wait, and then all operations one after another."""
    waits = max(shop.releases.max(), *(stage.available.max() for stage in shop.stages))
    return int(waits + sum(np.nan_to_num(s.times[..., 0]).max(axis=1).sum() for s in shop.stages))


class Lane:
    """Jobs keep their order of stages, and machines take one job at a time. Times are in ticks.

    `readies`, `starts` and `ends` hold, per stage, a value for each job that visits it.
    """

    def __init__(
        self, model: Any, shop: Instance, choices: list[Choices], horizon: int, engine: Engine
    ) -> None:
        self.model, self.horizon, self.engine = model, horizon, engine
        self.readies: list[dict[int, Any]] = []
        self.starts: list[dict[int, Any]] = []
        self.ends: list[dict[int, Any]] = []
        self.sizes: list[dict[int, Any]] = []  # Only those that are variables.
        self.completions = shop.releases[:, 0].astype(np.int64).tolist()
        for stage, chosen in zip(shop.stages, choices, strict=True):
            self._add_stage(stage, chosen)
        self.makespan = self.new_time()
        model.add_max_equality(self.makespan, self.completions)

    def new_time(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def _add_stage(self, stage: Stage, choices: Choices) -> None:
        model, jobs = self.model, np.flatnonzero(stage.visits).tolist()
        times = np.nan_to_num(stage.times[..., 0]).astype(np.int64)
        available = stage.available[:, 0].astype(np.int64).tolist()
        self.readies.append({job: self.completions[job] for job in jobs})
        for table in (self.starts, self.ends, self.sizes):
            table.append({})
        pool: list[Any] = []
        machines: list[list[Any]] = [[] for _ in available]
        for job in jobs:
            self.engine.check_time()
            start = self.starts[-1][job] = self.new_time()
            model.add(start >= self.completions[job])
            if choices is None:
                end = start + int(times[job, 0])
                pool.append(model.new_fixed_size_interval_var(start, int(times[job, 0]), ""))
                if any(available):
                    model.add(start >= min(available))
            else:
                row = np.broadcast_to(times[job], len(available)).tolist()
                options = [row[machine] for machine in choices[job]]
                size, end = model.new_int_var(min(options), max(options), ""), self.new_time()
                self.sizes[-1][job] = size
                pool.append(model.new_interval_var(start, size, end, ""))
                for machine, taken in choices[job].items():
                    model.add(size == row[machine]).only_enforce_if(taken)
                    model.add(start >= available[machine]).only_enforce_if(taken)
                    machines[machine].append(
                        model.new_optional_fixed_size_interval_var(start, row[machine], taken, "")
                    )
            self.completions[job] = self.ends[-1][job] = end
        for intervals in filter(None, machines):
            model.add_no_overlap(intervals)
        self._share(pool, available)

    def _share(self, intervals: list[Any], available: list[int]) -> None:
        """No more operations run at once than there are machines available."""
        if len(available) == 1:
            self.model.add_no_overlap(intervals)
        else:
            closed = [self.model.new_fixed_size_interval_var(0, t, "") for t in available if t]
            load = intervals + closed
            self.model.add_cumulative(load, [1] * len(load), len(available))
