"""The `cp-sat` algorithm: constraint models on OR-Tools, for optima and for lower bounds."""

from dataclasses import replace
from time import perf_counter

from fsmp_deap.search.cp_sat.engine import Engine, OutOfTime, cp_model
from fsmp_deap.search.cp_sat.ledger import Ledger
from fsmp_deap.search.cp_sat.phases import plan
from fsmp_deap.search.cp_sat.start import list_schedule
from fsmp_deap.search.defaults import prepare
from fsmp_deap.search.result import Result
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance

DEFAULT_SECONDS = 20.0


def run(shop: Instance, settings: Settings) -> Result:
    """Maximise Ψ under G ≤ ε. Each model gets an equal share of the time that is left."""
    cp_model()  # Importing is start-up, which the time limit leaves out.
    settings = prepare(shop, settings)
    seconds = settings.time_limit or DEFAULT_SECONDS
    ledger = Ledger(shop, replace(settings, time_limit=seconds))
    ledger.score(list_schedule(shop))
    # Reading and scoring the last answer takes about as long as making the first did.
    end = ledger.started + seconds - (perf_counter() - ledger.started)
    engine = Engine(end, settings.workers, settings.seed or 0)
    phases, finished = plan(shop, settings.epsilon), True
    for done, phase in enumerate(phases):
        if ledger.proven or engine.interrupted:
            break
        engine.deadline = perf_counter() + (end - perf_counter()) / (len(phases) - done)
        try:
            engine.check_time()
            finished &= phase(ledger, engine)
        except OutOfTime:
            finished = False
        except KeyboardInterrupt:
            engine.interrupted = True
    if engine.interrupted:
        return ledger.result("interrupted")
    return ledger.result("optimal" if ledger.proven else "complete" if finished else "time_limit")
