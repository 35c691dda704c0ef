"""The `cp-sat` algorithm: constraint models on OR-Tools, for optima and for lower bounds."""

from time import perf_counter
from typing import TYPE_CHECKING

from fsmp_deap.search.cp_sat.engine import Engine, OutOfTime
from fsmp_deap.search.cp_sat.incumbent import Incumbent
from fsmp_deap.search.cp_sat.strategy import models_to_try

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.toolboxes import Toolbox


def solve_models(toolbox: "Toolbox", run: "Run") -> None:
    """Maximise Ψ under ε and the limits. Each model gets an equal share of the time left."""
    incumbent, settings = Incumbent(run), run.settings
    # Reading and scoring the last answer takes about as long as making the first did.
    end = perf_counter() + run.budget.time_limit - 2 * run.seconds
    engine = Engine(end, settings.workers, settings.seed or 0)
    models, finished = models_to_try(incumbent), True
    for done, solve in enumerate(models):
        if incumbent.is_final or engine.interrupted:
            break
        engine.deadline = perf_counter() + (end - perf_counter()) / (len(models) - done)
        try:
            engine.check_time()
            finished &= solve(incumbent, engine)
        except OutOfTime:
            finished = False
    incumbent.round_bounds()
    if engine.interrupted:
        raise KeyboardInterrupt
    run.end("optimal" if incumbent.is_proven else "complete" if finished else "time_limit")
