"""`run_study`: do the runs that a study's folder lacks."""

import logging
import re
from collections.abc import Generator
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path

import pandas as pd

from fsmp_deap.errors import InputError
from fsmp_deap.study.execution.cluster import run_on_cluster
from fsmp_deap.study.execution.local import core_count, run_locally
from fsmp_deap.study.execution.progress import progress_line
from fsmp_deap.study.execution.task import make_tasks, make_warm_up
from fsmp_deap.study.planning.config import Config, read_config
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.report.freshness import mark_outdated
from fsmp_deap.study.storage.store import Store
from fsmp_deap.study.study import Study

MAX_WORKERS = 1024
_log = logging.getLogger("fsmp_deap")


def run_study(
    config: Config,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Study:
    """Run what is missing of a study, write its frames, and return it.

    config: a TOML file, or a dict with the same keys. A dict may hold instances, and functions for
        algorithms, objectives and toolboxes, also those of a notebook's cells.
    out: the study's folder; results/<name> by default.
    workers: the number of local processes; by default one per core.
    scheduler: the address of a Dask cluster to run on instead.
    progress: whether to show a progress line; by default, on a terminal and in Jupyter.

    A failed run is recorded in `Study.runs` and tried again next time. Ctrl-C raises
    KeyboardInterrupt and keeps the finished runs.

    >>> methods = [{"algorithm": "nsga2"}, {"algorithm": "moead"}]
    >>> study = run_study({"instances": ["qiang2004"], "seeds": 10, "methods": methods})
    >>> study.summary
    """
    if callable(progress):
        _log.warning(
            "progress is True or False, and a function there is never called. A study's searches "
            "run in other processes; to follow one search, give the function to solve as callback"
        )
    if workers is not None and scheduler is not None:
        raise InputError("give workers or scheduler, not both: a cluster brings its own workers")
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    plan, store = _open(config, out)
    with store.locked():
        missing = _missing(plan, store)
        if store.write_plan(plan) or missing:
            mark_outdated(store.folder)
        if missing:
            tasks, warm_up = make_tasks(plan, missing, store), make_warm_up(plan, missing)
            if scheduler is None:
                records = run_locally(tasks, warm_up, min(workers or core_count(), len(missing)))
            else:
                records = run_on_cluster(tasks, warm_up, scheduler)
            _store_all(records, store, len(plan.searches), len(missing), progress)
        study = Study(store, plan)
        study._write_frames()
    if failed := int((study.runs["status"] == "failed").sum()):
        _log.warning("%d of %d runs failed; runs.csv has the causes.", failed, len(plan.runs))
    return study


def list_work(config: Config, out: str | PathLike[str] | None = None) -> tuple[Path, pd.DataFrame]:
    """The study's folder, and its runs per instance and method. Nothing is written."""
    plan, store = _open(config, out)
    missing = set(_missing(plan, store))
    rows = [(run.instance, run.method, 1, int(run in missing)) for run in plan.runs]
    frame = pd.DataFrame(rows, columns=["instance", "method", "runs", "to_do"])
    return store.folder, frame.groupby(["instance", "method"], sort=False, as_index=False).sum()


def _store_all(
    records: Generator[tuple[str, str], None, None],
    store: Store,
    total: int,
    to_do: int,
    progress: bool | None,
) -> None:
    try:
        with closing(records), progress_line(total - to_do, total, progress) as advance:
            for key, text in records:
                store.write_run(key, text)
                advance()
    finally:
        with suppress(InputError):  # A full disk has already said so.
            mark_outdated(store.folder)  # A report may have been written meanwhile.


def _open(config: Config, out: str | PathLike[str] | None) -> tuple[Plan, Store]:
    plan = read_config(config)
    if out is None:
        out = Path("results", re.sub(r"[^\w.-]+", "-", plan.design.name).strip(".-") or "study")
    store = Store(Path(out).expanduser())
    store.check_ownership()
    return plan, store


def _missing(plan: Plan, store: Store) -> list[Run]:
    """One run for each key that has no sound, finished record."""
    missing, damaged = [], 0
    for run in plan.searches:
        record = store.record_of(plan, run)
        if record is None or not record.answers(plan.design.replay):
            missing.append(run)
            damaged += record is None and store.has_run(run.key)
    if damaged:
        _log.warning("Damaged run files: %d. Those runs are to be done again.", damaged)
    return missing
