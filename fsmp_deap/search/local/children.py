"""The toolbox's entry `improve`: the short local search that `+ls` gives each child."""

from dataclasses import replace

from fsmp_deap.compiled import working_clock
from fsmp_deap.search.budget import EVALUATIONS_PER_GENERATION, Budget
from fsmp_deap.search.individual import Individual
from fsmp_deap.search.local.improve import POLISH, Improver
from fsmp_deap.search.local.parameters import SearchParameters
from fsmp_deap.search.local.steps import Aim
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.run import Run

# A child's search is too short for these.
_BRIEF = SearchParameters(windows=False, stand_in=False, path_annealing=0)
_BEYOND_IDEAL = 0.05  # Of the front's extent, so that no weight is infinite.
_SHARPNESS = 0.3


def improve(problem: Problem, individual: Individual) -> tuple[Individual]:
    """Improve an individual in place. Under `solve`, the work counts against its budget."""
    run, share = problem.run, 1.0
    if isinstance(run, Run):
        settings = run.settings
        generations = settings.generations or settings.improve_parameters.planned_generations
        share, run.has_improved = 1 / (generations * settings.population), True
    else:
        settings = replace(problem.settings, evaluations=EVALUATIONS_PER_GENERATION)
        run = Run(problem, Budget(settings, working_clock()))
    if run.status or run.budget.evaluations_left < 4:  # The caller still has to score it.
        return (individual,)
    if not isinstance(run.improver, Improver):
        run.improver = Improver(run, _BRIEF)
    improver, encoding = run.improver, run.problem.encoding
    start, directions = run.problem.plan(individual), improver.directions
    row = run.score_plans(start[None])
    if directions.is_front:  # From where the child stands, towards the front's ideal point.
        place = directions.places(row, run.archive.table)[0].clip(0)
        weights = 1 / (place + _BEYOND_IDEAL)
        cost = directions.through(place, weights, run.archive.table, _SHARPNESS)
    else:
        cost = directions.of_goal()
    plan = improver.improve([Aim(cost, start, POLISH, row[0])], share)[0].start
    if plan is not None and plan is not start and (genes := encoding.encode(plan)) is not None:
        encoding.assign(individual, genes)
        del individual.fitness.values
    return (individual,)
