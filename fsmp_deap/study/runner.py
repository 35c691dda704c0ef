"""`run_study`: do the runs that a study's folder lacks."""

import logging
import re
from contextlib import closing
from os import PathLike
from pathlib import Path

import pandas as pd

from fsmp_deap.errors import InputError
from fsmp_deap.study.execution.cluster import run_on_cluster
from fsmp_deap.study.execution.local import core_count, run_locally
from fsmp_deap.study.execution.progress import progress_line
from fsmp_deap.study.execution.task import make_tasks, make_warm_up
from fsmp_deap.study.planning.config import read_config
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.store import Store
from fsmp_deap.study.study import Study

MAX_WORKERS = 1024
_log = logging.getLogger("fsmp_deap")


def run_study(
    config: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Study:
    """Run what is missing of the study in a TOML file, write its frames, and return it.

    `out` is results/<name> by default. Runs go to `workers` local processes, by default one per
    core, or to the Dask cluster at the address `scheduler`. A failed run is recorded in
    `Study.runs` and tried again next time. `progress` is by default shown on a terminal and in
    Jupyter. Ctrl-C raises KeyboardInterrupt and keeps the finished runs.
    """
    if workers is not None and scheduler is not None:
        raise InputError("give workers or scheduler, not both: a cluster brings its own workers")
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    plan, store = _open(config, out)
    with store.locked():
        missing = _missing(plan, store)
        store.write_plan(plan)
        if missing:
            tasks, warm_up = make_tasks(plan, missing, store), make_warm_up(plan, missing)
            if scheduler is None:
                records = run_locally(tasks, warm_up, min(workers or core_count(), len(missing)))
            else:
                records = run_on_cluster(tasks, warm_up, scheduler)
            total = len({run.key for run in plan.runs})
            with closing(records), progress_line(total - len(missing), total, progress) as advance:
                for key, text in records:
                    store.write_run(key, text)
                    advance()
        study = Study(store, plan)
        study._write_frames()
    if failed := int((study.runs["status"] == "failed").sum()):
        _log.warning("%d of %d runs failed; runs.csv has the causes.", failed, len(plan.runs))
    return study


def list_work(
    config: str | PathLike[str], out: str | PathLike[str] | None = None
) -> tuple[Path, pd.DataFrame]:
    """The study's folder, and its runs per instance and method. Nothing is written."""
    plan, store = _open(config, out)
    missing = set(_missing(plan, store))
    rows = [(run.instance, run.method, 1, int(run in missing)) for run in plan.runs]
    frame = pd.DataFrame(rows, columns=["instance", "method", "runs", "to_do"])
    return store.folder, frame.groupby(["instance", "method"], sort=False, as_index=False).sum()


def _open(config: str | PathLike[str], out: str | PathLike[str] | None) -> tuple[Plan, Store]:
    plan = read_config(Path(config).expanduser())
    if out is None:
        out = Path("results", re.sub(r"[^\w.-]+", "-", plan.design.name).strip(".-") or "study")
    store = Store(Path(out).expanduser())
    store.check_ownership()
    return plan, store


def _missing(plan: Plan, store: Store) -> list[Run]:
    """One run for each key that has no sound, finished record."""
    missing, damaged = [], 0
    for run in plan.runs:
        if run.run_id == run.key:
            record = store.read_run(run.key)
            if record is None or not record.answers(plan.design.replay):
                missing.append(run)
                damaged += record is None and store.has_run(run.key)
    if damaged:
        _log.warning("Damaged run files: %d. Those runs are to be done again.", damaged)
    return missing
