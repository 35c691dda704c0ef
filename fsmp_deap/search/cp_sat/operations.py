"""When each operation of a crisp shop holds its machine, as variables of a model, in ticks."""

from dataclasses import dataclass

import numpy as np

from fsmp_deap.search.cp_sat.assignment import Assignment
from fsmp_deap.search.cp_sat.engine import Engine, Expression, Model, Variable
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.reference import Step
from fsmp_deap.shop.stage import Stage


def longest_makespan(shop: Instance) -> int:
    """No schedule ends later: it is the last wait, and then all operations one after another."""
    longest = max(shop.releases.max(), *(stage.available.max() for stage in shop.stages))
    for stage in shop.stages:
        delays = _longest_setup(stage) + _transport(stage)
        longest += np.nan_to_num(stage.times[..., 0]).max(axis=1).sum() + delays * len(shop.jobs)
    return int(longest)


@dataclass
class Operation:
    """The machine is held from `begins` until the job `leaves`: for the set-up, then the time.

    Without buffers it is also held during the transport to it, and until the job can move on.
    """

    ready: Expression  # The job's release, or the end of its previous operation.
    begins: Variable
    setup: Expression
    waits: int  # For the transport, while it holds the machine.
    time: Expression
    holds: Expression
    leaves: Expression

    @property
    def ends(self) -> Expression:
        return self.begins + self.setup + self.waits + self.time


class Operations:
    """Jobs keep their order of stages, and machines take one job at a time.

    `by_stage` holds an Operation for each job that visits the stage. A set-up that depends on the
    job before is a variable, which the caller ties to the sequence.
    """

    def __init__(
        self, model: Model, ticks: Instance, assignments: list[Assignment], engine: Engine
    ) -> None:
        self._model, self._shop, self._engine = model, ticks, engine
        self.horizon = longest_makespan(ticks)
        self.completions: list[Expression] = ticks.releases[:, 0].astype(np.int64).tolist()
        self.by_stage: list[dict[int, Operation]] = []
        self._latest: dict[int, Operation] = {}  # Per job.
        visits = np.array([stage.visits for stage in ticks.stages])
        goes_on = np.cumsum(visits, axis=0) < visits.sum(axis=0)
        for stage, assignment, may_block in zip(ticks.stages, assignments, goes_on, strict=True):
            self._add_stage(stage, assignment, may_block & ticks.blocking)
        self.makespan = self.new_time()
        model.add_max_equality(self.makespan, self.completions)

    def new_time(self) -> Variable:
        return self._model.new_int_var(0, self.horizon, "")

    def hint(self, step: Step[int]) -> None:
        operation = self.by_stage[step.stage][step.job]
        setup = step.setup[1] - step.setup[0] if step.setup else 0
        begins = step.start - setup - operation.waits
        hints = [(operation.begins, begins), (operation.setup, setup)]
        hints.append((operation.time, step.end - step.start))
        if not isinstance(operation.holds, int):
            hints += [(operation.holds, step.leaves - begins), (operation.leaves, step.leaves)]
        for variable, value in hints:
            if not isinstance(variable, int):
                self._model.add_hint(variable, value)

    def _add_stage(self, stage: Stage, assignment: Assignment, may_block: np.ndarray) -> None:
        model, pools = self._model, assignment.pools
        available = stage.available[:, 0].astype(np.int64).tolist()
        times = np.nan_to_num(stage.machine_times[:, [pool[0] for pool in pools], 0])
        opens = [min(available[machine] for machine in pool) for pool in pools]
        operations, in_stage = {}, []
        in_pool: list[list[Variable]] = [[] for _ in pools]
        for job in np.flatnonzero(stage.visits).tolist():
            self._engine.check_time()
            literals = assignment.literals.get(job, {})
            options = {pool: int(times[job, pool]) for pool in literals or [0]}
            operation = self._add_operation(stage, job, set(options.values()), may_block[job])
            begins, holds, leaves = operation.begins, operation.holds, operation.leaves
            operations[job] = operation
            in_stage.append(model.new_interval_var(begins, holds, leaves, ""))
            if min(opens):
                model.add(begins >= min(opens))
            for pool, taken in literals.items():
                model.add(begins >= opens[pool]).only_enforce_if(taken)
                if not isinstance(operation.time, int):
                    model.add(operation.time == options[pool]).only_enforce_if(taken)
                if isinstance(operation.setup, int) and not may_block[job]:
                    size = operation.setup + operation.waits + options[pool]
                    interval = model.new_optional_fixed_size_interval_var(begins, size, taken, "")
                else:
                    interval = model.new_optional_interval_var(begins, holds, leaves, taken, "")
                in_pool[pool].append(interval)
        self.by_stage.append(operations)
        for machines, intervals in zip(pools, in_pool, strict=True):
            self._share(intervals, [available[machine] for machine in machines])
        self._share(in_stage, available)

    def _add_operation(self, stage: Stage, job: int, times: set[int], may_block: bool) -> Operation:
        model, previous, setups = self._model, self._latest.get(job), stage.setups
        begins, transport = self.new_time(), _transport(stage) if previous else 0
        waits = transport if self._shop.blocking else 0
        time = min(times) if len(times) == 1 else model.new_int_var(min(times), max(times), "")
        if setups and setups.families:
            setup = model.new_int_var(0, _longest_setup(stage), "")
        else:
            setup = int(setups.first[job, 0]) if setups else 0
        work = setup + waits + time
        if isinstance(work, int) and not may_block:
            holds, leaves = work, begins + work
        else:
            holds, leaves = model.new_int_var(min(times), self.horizon, ""), self.new_time()
            model.add(holds >= work if may_block else holds == work)
        operation = Operation(self.completions[job], begins, setup, waits, time, holds, leaves)

        # The latest moment at which the job can leave its previous machine.
        sets_out = begins + waits - transport + (setup if setups and setups.anticipatory else 0)
        model.add(sets_out >= operation.ready)
        if previous and self._shop.blocking:
            model.add(previous.leaves == sets_out)
        self._latest[job] = operation
        self.completions[job] = operation.ends if may_block else leaves
        return operation

    def _share(self, intervals: list[Variable], available: list[int]) -> None:
        """No more operations run at once than there are machines available."""
        if intervals and len(available) == 1:
            self._model.add_no_overlap(intervals)
        elif intervals:
            closed = [self._model.new_fixed_size_interval_var(0, t, "") for t in available if t]
            load = intervals + closed
            self._model.add_cumulative(load, [1] * len(load), len(available))


def _longest_setup(stage: Stage) -> int:
    return int(max(stage.setups.times.max(), stage.setups.first.max())) if stage.setups else 0


def _transport(stage: Stage) -> int:
    return 0 if stage.transport is None else int(stage.transport[0])
