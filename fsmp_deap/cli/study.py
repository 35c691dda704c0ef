"""`fsmp run` and `fsmp report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from fsmp_deap.cli.common import (
    FAILED,
    INTERRUPTED,
    JsonFlag,
    fail,
    print_json,
    print_table,
    printable,
)
from fsmp_deap.cli.paper import print_paper_tables

_log = logging.getLogger("fsmp_deap")


def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The study's TOML file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The study's folder; results/NAME by default."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; one per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the work, and do none of it.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Run a study. Run it again to do only what is missing."""
    if dry_run:
        return _list_work(config, out, json)
    from fsmp_deap.study.runner import run_study

    try:
        study = run_study(config, out, workers=workers, scheduler=scheduler)
    except KeyboardInterrupt:
        fail("interrupted; finished runs are stored, and the same command resumes", INTERRUPTED)
    runs, notes, budgets = study.runs, study._design_notes(), study.table("budgets")
    failed = runs[runs["status"] == "failed"]
    _warn(notes)
    if json:
        summary = {"folder": str(study.folder), "runs": len(runs), "failed": len(failed)}
        known = budgets.astype(object).where(budgets.notna(), None)
        print_json(summary | {"budgets": known.to_dict("records"), "notes": notes})
    else:
        if study._plan.design.paper_comparison:
            print_paper_tables(study)
        spent = [
            [row.method, row.runs_per_seed, None, None]
            if row.ended_by.startswith("imported")
            else [row.method, row.runs_per_seed, int(row.evaluations_median), row.seconds_median]
            for row in budgets.itertuples()
        ]
        print_table(
            ["method", "runs a seed", "evaluations a seed", "seconds a seed"],
            spent,
            f"{study.name}: {len(runs) - len(failed):,} of {len(runs):,} runs finished",
        )
        print(f"The frames are in {study.folder}; `fsmp report` on it adds tables and figures.")
    if len(failed):
        first = failed.iloc[0]
        where = f"{first['method']!r} on {first['instance']!r}"
        fail(printable(f"the first run that failed is {where}: {first['error']}"), FAILED)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `fsmp run` wrote.")],
    json: JsonFlag = False,
) -> None:
    """Write tables, figures and one HTML page from a study's stored runs."""
    from fsmp_deap.study.study import load_study

    study = load_study(folder)
    page = study.report()
    _warn(study.notes)
    if json:
        print_json({"page": str(page), "summary": study.summary, "notes": study.notes})
    else:
        print(*map(printable, study.summary), sep="\n")
        print(f"The report is {page}, with its tables and figures beside it.")


def _list_work(config: Path, out: Path | None, json: bool) -> None:
    from fsmp_deap.study.runner import list_work

    folder, work = list_work(config, out)
    total, to_do = int(work["runs"].sum()), int(work["to_do"].sum())
    if json:
        rows = work.to_dict("records")
        print_json({"folder": str(folder), "runs": total, "to_do": to_do, "work": rows})
    else:
        print_table(["instance", "method", "runs", "to do"], work.to_numpy().tolist())
        print(f"{to_do:,} of {total:,} runs to do in {folder}")


def _warn(notes: list[str]) -> None:
    for note in notes:
        _log.warning("%s", printable(note))
