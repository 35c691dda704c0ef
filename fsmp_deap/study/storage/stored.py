"""The runs in a study's folder, as frames and as results."""

from functools import cached_property

import pandas as pd

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.search.result import Result
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.frames import gather_frames
from fsmp_deap.study.storage.store import Store


class StoredStudy:
    """What was run and found. `Study` adds the comparison of the methods."""

    def __init__(self, store: Store, plan: Plan) -> None:
        self.folder = store.folder.absolute()
        self._store, self._plan = Store(self.folder), plan
        self._frames = gather_frames(self._plan, self._store)
        self.name: str = self._plan.design.name
        self.instances: dict[str, Instance] = {
            name: shop.instance for name, shop in self._plan.shops.items()
        }
        self.runs: pd.DataFrame = self._frames.runs
        self.fronts: pd.DataFrame = self._frames.fronts
        self.history: pd.DataFrame = self._frames.history

    def result(self, run_id: str) -> Result:
        """One run as `solve` returned it, with its schedules."""
        if run_id not in self._runs_by_id:
            raise InputError(unknown("run_id", run_id, self._runs_by_id))
        run = self._runs_by_id[run_id]
        if self._plan.methods[run.method].fronts:
            raise InputError(f"run {run_id} is another tool's, whose file holds no schedules")
        record = self._store.record_of(self._plan, run)
        if record is None or record.result is None:
            error = record and record.error
            cause = f"failed: {error}" if error else "is not stored; run the study again"
            raise InputError(f"run {run_id} {cause}")
        return Result.from_dict(record.result, self._plan.instance(run))

    @cached_property
    def _runs_by_id(self) -> dict[str, Run]:
        return {run.run_id: run for run in self._plan.runs}
