"""The loop of every evolutionary algorithm whose toolbox has `improve`.

Local search makes an individual far dearer, so the population is a small pool of improved ones.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import cycle, islice
from typing import TYPE_CHECKING

from fsmp_deap.search.algorithms.breeding import first_population, offspring
from fsmp_deap.search.chance import draws
from fsmp_deap.search.individual import Individual

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.toolboxes import Toolbox

Selection = Callable[[Sequence[Individual], int], list[Individual]]

_POOL_SHARE = 0.2  # Of `population`.
_FOUNDING = 0.3  # Of the budget. After that, no further founder is begun.
# Of the children on a front. The pool is too small to hold a front, and crossing undoes the fine
# work of local search. So the archive's schedules get further searches as they are.
_FROM_ARCHIVE = 0.6


def evolve(toolbox: "Toolbox", run: "Run", parents: Selection, survivors: Selection) -> None:
    size = max(round(_POOL_SHARE * run.settings.population), 2)
    if "parents" in run.own_entries and run.settings.population % 4 == 0:
        size += -size % 4  # It may be DEAP's selTournamentDCD, which takes only such sizes.
    pool = founders(toolbox, run, size)
    pool = survivors(list(islice(cycle(pool), size)), size)
    # The archive does not know what a user's own `evaluate` prefers.
    draws_on_archive = _is_wide_front(run) and "evaluate" not in run.own_entries
    while run.next_generation(pool):
        children = offspring(toolbox, parents(pool, size), run.settings.crossover_rate)
        if draws_on_archive:
            children = (
                from_archive(run, each) if draws.random() < _FROM_ARCHIVE else each
                for each in children
            )
        pool = survivors(pool + improved(toolbox, run, children), size)


def founders(toolbox: "Toolbox", run: "Run", most: int) -> list[Individual]:
    """Improve the best of a first population: for a front, one at each end, one at its centre and
    one between each end and the centre. More follow while they are cheap."""
    candidates = fittest(first_population(toolbox, run), run.settings.population)
    pool = list[Individual]()
    fewest = 2 * len(run.settings.objectives) + 1 if _is_wide_front(run) else 1
    for candidate in islice(cycle(candidates), max(most, fewest)):
        if len(pool) >= fewest and run.progress > _FOUNDING:
            break
        pool += improved(toolbox, run, [toolbox.clone(candidate)])
    return pool or candidates


def improved(toolbox: "Toolbox", run: "Run", individuals: Iterable[Individual]) -> list[Individual]:
    """As many as the budget allows, each after `improve` and with its fitness."""
    return run.evaluate((toolbox.improve(each)[0] for each in individuals), at_once=1)


def from_archive(run: "Run", individual: Individual) -> Individual:
    """Give the individual the genes of a random one of the best schedules seen."""
    chosen, encoding = run.answer(run.archive.table), run.problem.encoding
    index = chosen[draws.randrange(len(chosen))] if len(chosen) else -1
    if (genes := encoding.encode(run.archive.plans(index))) is not None:
        encoding.assign(individual, genes)
    return individual


def fittest(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """The best k. Of equally fit ones the youngest stays, and the others only fill up."""
    distinct, repeats = list[Individual](), list[Individual]()
    youngest_first = individuals[::-1]
    for each in sorted(youngest_first, key=lambda each: each.fitness, reverse=True):
        is_repeat = distinct and each.fitness == distinct[-1].fitness
        (repeats if is_repeat else distinct).append(each)
    return (distinct + repeats)[:k]


def _is_wide_front(run: "Run") -> bool:
    settings = run.settings
    return not (settings.scalar or settings.is_paper or len(settings.objectives) == 1)
