"""`run_study`: do the runs that a study's folder lacks."""

import logging
import re
import sys
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from tqdm import tqdm

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.files import write_text, writing
from fsmp_deap.study.execution.cluster import cluster_pool
from fsmp_deap.study.execution.inputs import InputCheck, warn_of_doubts
from fsmp_deap.study.execution.local import Pool, core_count, local_pool
from fsmp_deap.study.execution.tasks import ranges_tasks, search_tasks, warm_up_tasks
from fsmp_deap.study.planning.config import Config, read_config
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.releases import with_earlier_runs
from fsmp_deap.study.storage.store import RANGES, Store
from fsmp_deap.study.study import Study

MAX_WORKERS = 1024
_log = logging.getLogger("fsmp_deap")

_BANNER = (
    '<p id="outdated" style="background:#a31621;color:#fff;padding:.6rem 1rem;font-weight:700">'
    "The study has changed since this report was written, so its tables and figures are out of "
    "date. Run <code>fsmp report</code> again.</p>"
)
_LATEX_NOTE = "\\noindent\\textbf{The study has changed since these tables were written.}"


class Work(NamedTuple):
    """`runs` has one run for each key that has no sound, finished record.

    `ranges` has, by key, a run for each set of default z ranges that those need and that is not
    stored. `unusable` are the files of damaged records, and of those whose inputs have changed.
    """

    runs: list[Run]
    ranges: dict[str, Run]
    unusable: list[Path]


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
    try:
        with store.locked():
            work = _work_left(plan, store)
            if store.write_plan(plan) or work.runs:
                _mark_outdated(store.folder / "report")
            store.retire(work.unusable)
            if work.runs:
                count = min(workers or core_count(), len(work.runs))
                opened = local_pool(count) if scheduler is None else cluster_pool(scheduler)
                with opened as pool:
                    _do(work, pool, plan, store, progress)
                warn_of_doubts(plan, store, work.runs)
            study = Study(store, plan)
            study._write_frames()
    except OSError as error:
        raise InputError(
            f"{error.filename or store.folder}: cannot write: {error.strerror or error}. Stored "
            "runs are kept; make room or choose another folder, and run again"
        ) from None
    if failed := int((study.runs["status"] == "failed").sum()):
        _log.warning("%d of %d runs failed; runs.csv has the causes.", failed, len(plan.runs))
    return study


def list_work(config: Config, out: str | PathLike[str] | None = None) -> tuple[Path, pd.DataFrame]:
    """The study's folder, and its runs per instance and method. Nothing is written."""
    plan, store = _open(config, out)
    missing = set(_work_left(plan, store).runs)
    rows = [(run.instance, run.method, 1, int(run in missing)) for run in plan.runs]
    frame = pd.DataFrame(rows, columns=["instance", "method", "runs", "to_do"])
    return store.folder, frame.groupby(["instance", "method"], sort=False, as_index=False).sum()


def _open(config: Config, out: str | PathLike[str] | None) -> tuple[Plan, Store]:
    plan = read_config(config)
    if out is None:
        out = Path("results", re.sub(r"[^\w.-]+", "-", plan.design.name).strip(".-") or "study")
    store = Store(Path(out).expanduser())
    store.check_ownership()
    if plan.design.earlier_runs:
        plan = with_earlier_runs(plan, store, store.earlier_plans())
    return plan, store


def _work_left(plan: Plan, store: Store) -> Work:
    """It says why a stored run is done again, and what it could not check of those it reuses."""
    work, inputs, damaged = Work([], {}, []), InputCheck(plan), 0
    for run in plan.searches:
        record, path = store.record_of(plan, run), store.run_path(run.key)
        if record is None and path.exists():
            damaged += 1
            work.unusable.append(path)
        elif record and record.result and inputs.have_changed(run, record):
            work.unusable.append(path)
        elif record and record.result:
            if not record.answers(plan.design.replay):
                work.runs.append(run)
            continue
        work.runs.append(run)
        if key := plan.ranges_key(run):
            work.ranges.setdefault(key, run)
    if damaged:
        _log.warning("Damaged run files: %d. Those runs are to be done again.", damaged)
    if outdated := len(work.unusable) - damaged:
        message = "%d stored runs read %s, which has changed since. They are to be done again."
        _log.warning(message, outdated, listing(inputs.changed))
    if inputs.unwatched:
        _log.warning(
            "Stored runs of your own code are reused, but it also depends on what a study cannot "
            "check for changes: %s. If that has changed, run the study in a new folder.",
            "; ".join(inputs.unwatched),
        )
    for key, run in list(work.ranges.items()):
        ranges = store.read_run(key, RANGES)
        if ranges and ranges.result and not inputs.have_changed(run, ranges):
            del work.ranges[key]
    return work


def _do(work: Work, pool: Pool, plan: Plan, store: Store, progress: bool | None) -> None:
    if progress is None:
        progress = sys.stderr.isatty() or "ipykernel" in sys.modules
    total = len(plan.searches)
    bar = tqdm(total=total, initial=total - len(work.runs), unit="run", disable=not progress)
    try:
        for task in warm_up_tasks(plan, work.runs) if pool.slots() > 1 else ():
            list(pool.answers([task]))
        for key, text in pool.answers(ranges_tasks(plan, work.ranges)):
            store.write_run(key, text, RANGES)
        for key, text in pool.answers(search_tasks(plan, work.runs, store)):
            store.write_run(key, text)
            bar.update()
    finally:
        bar.close()
        with suppress(OSError):  # A full disk has already said so.
            _mark_outdated(store.folder / "report")  # One may have been written meanwhile.
    records = (store.read_run(key, RANGES) for key in work.ranges)
    if seconds := [each.result["seconds"] for each in records if each and each.result]:
        _log.info("Default z ranges took %.3g s in all, outside the runs' budgets.", sum(seconds))


def _mark_outdated(report: Path) -> None:
    """Say so at the top of a report's page and of its `all.tex`, which cannot notice it."""
    marked = {}
    for name, start, note in (
        ("index.html", "<body>", _BANNER),
        ("tables/all.tex", r"\begin{document}", _LATEX_NOTE),
    ):
        with suppress(OSError, ValueError):
            if start in (text := (report / name).read_text(encoding="utf-8")) and note not in text:
                marked[name] = text.replace(start, f"{start}\n{note}", 1)
    if marked:
        with writing(report, "report", add=True) as scratch:
            for name, text in marked.items():
                write_text(scratch / name, text)
        _log.warning("The study has changed since its report was written; run `fsmp report` again.")
