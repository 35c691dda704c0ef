"""The `fsmp` command. Commands import heavy libraries inside, so that `--help` is quick."""

import atexit
import gc
from typing import Annotated

import typer

import fsmp_deap
from fsmp_deap.cli import evaluate, generate, show, simulate, solve, study
from fsmp_deap.cli.common import Command, guarded

COMMANDS: list[Command] = [
    solve.solve,
    evaluate.evaluate,
    show.show,
    study.run,
    study.report,
    simulate.simulate,
    generate.generate,
    generate.fuzzify,
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in COMMANDS:
    app.command()(guarded(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fsmp-deap {fsmp_deap.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule flexible flow shops with fuzzy processing times. Try: fsmp solve qiang2004"""


def main() -> None:
    # Imports make millions of lasting objects. Searching them for garbage, as they come and again
    # at exit, is a large part of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="fsmp")
