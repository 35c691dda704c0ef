"""`fsmp solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fsmp_deap as fsmp
from fsmp_deap.cli.common import (
    FAILED,
    INTERRUPTED,
    ArithmeticOption,
    JsonFlag,
    check_writable,
    fail,
    print_json,
    print_table,
    printable,
    reads_instance,
)
from fsmp_deap.search.registry import ALGORITHMS, ENCODINGS

if TYPE_CHECKING:
    from fsmp_deap.search.result import Result
    from fsmp_deap.shop.instance import Instance

_MOST_ROWS = 25
_MOST_OPERATIONS_SHOWN = 400


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@reads_instance
def solve(
    shop: "Instance",
    algorithm: Annotated[str, _option("NAME", f"{', '.join(ALGORITHMS)}.")] = "psi-ga",
    encoding: Annotated[
        str, _option("NAME", f"auto takes the strongest of {', '.join(ENCODINGS)}.")
    ] = "auto",
    arithmetic: ArithmeticOption = "eei",
    objectives: Annotated[
        str | None, _option("A,B", "e_left,e_right,spread (the default) or e_left,e_right.")
    ] = None,
    delta: Annotated[float, _option("δ", "The weight of Eᴸ in Ψ, from 0 to 1.")] = 0.5,
    epsilon: Annotated[float | None, _option("ε", "The largest spread G allowed.")] = None,
    relative_epsilon: Annotated[
        float | None, _option("SHARE", "ε as a multiple of the lower bounds' spread.")
    ] = None,
    z_bounds: Annotated[
        str | None, _option("A,B,C,D", "Eᴸ min, Eᴸ max, Eᴿ min, Eᴿ max for Ψ.")
    ] = None,
    evaluations: Annotated[int | None, _option("N", "Stop after so many schedules.")] = None,
    generations: Annotated[int | None, _option("N", "Stop after so many generations.")] = None,
    time_limit: Annotated[float | None, _option("SECONDS", "Stop after so long.")] = None,
    population: Annotated[int, _option("N", "Individuals per generation.")] = 100,
    crossover_rate: Annotated[float, _option("RATE", "Per pair of parents.")] = 0.7,
    mutation_rate: Annotated[float, _option("RATE", "Per gene.")] = 0.05,
    local_search: Annotated[
        bool | None, typer.Option(help="On by default, except with the paper's encodings.")
    ] = None,
    seed: Annotated[int | None, _option("N", "Drawn and recorded, unless given.")] = None,
    workers: Annotated[int, _option("N", "Cores for this one search.")] = 1,
    out: Annotated[Path | None, _option("DIR", "Write the front, schedules and figures.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Search for the best schedule, or for a Pareto front."""
    given = {name: value for name, value in locals().items() if value is not None}
    options = {name: given[name] for name in given.keys() - {"shop", "out", "as_json"}}
    check_writable(out)
    result = fsmp.solve(shop, **options)
    try:
        if as_json:
            print_json(result.to_dict())
        else:
            _print_result(result)
    finally:  # Output that fails must not cost the files.
        if out is not None:
            paths = fsmp.save(result, out)
            print(f"Wrote {len(paths)} files to {out}", file=sys.stderr)
    if result.status == "interrupted":
        fail("interrupted; this is the best so far", INTERRUPTED)
    if not result.feasible:
        smallest = result.best.spread
        fail(f"no schedule met ε = {result.settings.epsilon:g}; smallest G: {smallest:.6g}", FAILED)


def _print_result(result: "Result") -> None:
    print(*map(printable, repr(result).splitlines()), "", sep="\n")
    count, shop = len(result.solutions), result.instance
    shown = sorted({round(row * (count - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
    rows = []
    for index in shown:
        each = result.solutions[index]
        rows.append(
            [index + 1, each.e_left, each.e_right, each.spread, f"{each.psi:.6f}", each.padded]
        )
    print_table(["#", "Eᴸ", "Eᴿ", "G", "Ψ", "padded"], rows)
    if len(shown) < count:
        print(f"Showing {len(shown)} of {count}; --json and --out give them all.")
    if count == 1 and shop.operation_count <= _MOST_OPERATIONS_SHOWN:
        print()
        print_table(
            ["stage", "machine", "jobs"],
            [
                [stage.name, machine, ", ".join(jobs)]
                for stage, sequences in zip(
                    shop.stages, result.best.schedule.sequences, strict=True
                )
                for machine, jobs in zip(stage.machines, sequences, strict=True)
            ],
        )
