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


@reads_instance
def evaluate(
    shop: "Instance",
    schedule: ScheduleArgument,
    arithmetic: ArithmeticOption = "eei",
    solution: SolutionOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the operation table (.csv, .xlsx) or .json."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a schedule, and give its fuzzy makespan."""
    plan = fsmp.read_schedule(schedule, shop, solution=solution)
    makespan, bound = fsmp.evaluate(shop, plan, arithmetic), fsmp.lower_bound(shop)
    if out is not None:
        fsmp.write_schedule(shop, plan, out, arithmetic=arithmetic)
    if as_json:
        names = ("e_left", "e_right", "spread", "a_left", "a_right")
        values = {name: getattr(makespan, name) for name in names}
        print_json(
            {"format": 1, **values, "arithmetic": arithmetic, "lower_bound": bound._asdict()}
        )
        return
    print_table(
        [f"makespan ({arithmetic})", "Eᴸ", "Eᴿ", "G"],
        [
            ["this schedule", makespan.e_left, makespan.e_right, makespan.spread],
            ["lower bound", bound.e_left, bound.e_right, None],
        ],
    )
