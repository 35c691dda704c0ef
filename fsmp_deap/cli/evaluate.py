"""`fsmp evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fsmp_deap as fsmp
from fsmp_deap.cli.common import (
    ArithmeticOption,
    JsonFlag,
    ScheduleArgument,
    SolutionOption,
    print_json,
    print_table,
    reads_instance,
)

if TYPE_CHECKING:
    from fsmp_deap.shop.instance import Instance
    from fsmp_deap.shop.timetable import Timetable

_JOBS_SHOWN = 20


@reads_instance
def evaluate(
    shop: "Instance",
    schedule: ScheduleArgument,
    arithmetic: ArithmeticOption = "eei",
    solution: SolutionOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the timetable (.csv, .xlsx) or .json."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a schedule, and give its fuzzy makespan and its other objectives."""
    from fsmp_deap.fuzzy.arithmetics import arithmetic_name
    from fsmp_deap.shop.bounds import objective_bounds

    arithmetic = arithmetic_name(arithmetic)
    plan = fsmp.read_schedule(schedule, shop, solution=solution)
    timed, bounds = fsmp.timetable(shop, plan, arithmetic), objective_bounds(shop, arithmetic)
    if out is not None:
        fsmp.write_schedule(shop, plan, out, arithmetic=arithmetic)
    if as_json:
        print_json(_document(timed, arithmetic, bounds))
        return
    _print_makespan(timed, arithmetic, bounds)
    print()
    _print_objectives(timed, bounds)
    if shop.due is not None:
        print()
        _print_late_jobs(timed)


def _document(timed: "Timetable", arithmetic: str, bounds: dict[str, float]) -> dict[str, object]:
    names = ["e_left", "e_right", "spread", "a_left", "a_right"]
    names += ["low", "high"] * timed.arithmetic.keeps_points
    return {
        "format": 1,
        **{name: getattr(timed.makespan, name) for name in names},
        "arithmetic": arithmetic,
        "lower_bound": {name: bounds.get(name) for name in ("e_left", "e_right")},
        "objectives": timed.objectives,
        "bounds": bounds,
    }


def _print_makespan(timed: "Timetable", arithmetic: str, bounds: dict[str, float]) -> None:
    makespan = timed.makespan
    points = [repr(makespan)] * timed.arithmetic.keeps_points
    rows: list[list[object]] = [
        ["this schedule", makespan.e_left, makespan.e_right, makespan.spread, *points]
    ]
    if "e_left" in bounds:
        rows.append(
            ["lower bound", bounds["e_left"], bounds["e_right"], *[None] * (1 + len(points))]
        )
    print_table([f"makespan ({arithmetic})", "Eᴸ", "Eᴿ", "G", *["points"] * len(points)], rows)


def _print_objectives(timed: "Timetable", bounds: dict[str, float]) -> None:
    from fsmp_deap.shop.objectives import OBJECTIVES, PAPER_OBJECTIVES

    rows = [
        [name, "most" if OBJECTIVES[name].maximise else "least", value, bounds.get(name)]
        for name, value in timed.objectives.items()
        if name not in PAPER_OBJECTIVES
    ]
    print_table(["objective", "aim", "value", "bound"], rows)


def _print_late_jobs(timed: "Timetable") -> None:
    from fsmp_deap.shop.punctuality import AT_RISK, LATE, ON_TIME, punctuality

    statuses = punctuality(timed)
    counts = ", ".join(f"{statuses.count(each)} {each}" for each in (LATE, AT_RISK, ON_TIME))
    print(f"Jobs with a due date: {counts}")
    jobs = timed.jobs.assign(status=statuses)
    jobs = jobs[jobs["status"].isin([LATE, AT_RISK])].sort_values("lateness", ascending=False)
    completion = "completion_points" if timed.arithmetic.keeps_points else "completion"
    shown = jobs.head(_JOBS_SHOWN)[["job", "status", completion, "due", "lateness", "tardiness"]]
    shown = shown.assign(due=[timed.shop.describe_job(job)["due"] for job in shown.index])
    if len(shown):
        header = [name.removesuffix("_points") for name in shown]
        print_table(header, shown.itertuples(index=False))
    if len(jobs) > _JOBS_SHOWN:
        print(f"and {len(jobs) - _JOBS_SHOWN} more; --out plan.xlsx lists every job")
