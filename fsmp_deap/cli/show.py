"""`fsmp show`."""

from typing import TYPE_CHECKING, Annotated

import typer

import fsmp_deap as fsmp
from fsmp_deap.cli.common import JsonFlag, print_json, print_table, printable, reads_instance

if TYPE_CHECKING:
    from fsmp_deap.shop.instance import Instance

_JOBS_SHOWN = 30


@reads_instance
def show(
    shop: "Instance",
    every_job: Annotated[
        bool, typer.Option("--all", help=f"List every job, not only the first {_JOBS_SHOWN}.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show what was read, and the lower bounds."""
    from fsmp_deap.formats.instance_json import instance_to_dict

    bound = fsmp.lower_bound(shop)
    if as_json:
        print_json(instance_to_dict(shop) | {"lower_bound": bound._asdict()})
        return
    form = "crisp times" if shop.is_crisp else f"times as (a1, a2, β1, β2) with {shop.shape}"
    print(
        f"{printable(shop.name)}: {len(shop.jobs)} jobs, {len(shop.stages)} stages, "
        f"{shop.operation_count} operations; {form}\n"
    )
    _print_stages(shop)
    print()
    _print_jobs(shop, len(shop.jobs) if every_job else _JOBS_SHOWN)
    print(f"\nLower bounds on the makespan: Eᴸ ≥ {bound.e_left:.10g}, Eᴿ ≥ {bound.e_right:.10g}")


def _print_stages(shop: "Instance") -> None:
    from fsmp_deap.shop.numbers import number_text

    rows = []
    for stage in shop.stages:
        machines = [
            f"{name} (from {number_text(time)})" if any(time) else name
            for name, time in zip(stage.machines, stage.available.tolist(), strict=True)
        ]
        rows.append([stage.name, int(stage.visits.sum()), len(machines), ", ".join(machines)])
    print_table(["stage", "jobs", "machines", "names"], rows)


def _print_jobs(shop: "Instance", most: int) -> None:
    from fsmp_deap.shop.numbers import number_text

    released = bool(shop.releases.any())
    rows = [
        [name, *[number_text(shop.releases[job].tolist())] * released]
        + [shop.describe_time(job, stage) for stage in shop.stages]
        for job, name in enumerate(shop.jobs[:most])
    ]
    print_table(["job", *["release"] * released, *(stage.name for stage in shop.stages)], rows)
    if len(shop.jobs) > most:
        print(f"and {len(shop.jobs) - most} more jobs; --all lists them")
