"""Random schedules: the floor that any search must beat."""

from typing import TYPE_CHECKING

from fsmp_deap.search.algorithms.breeding import first_population

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.toolboxes import Toolbox


def sample(toolbox: "Toolbox", run: "Run") -> None:
    population = first_population(toolbox, run)
    while run.next_generation(population):
        population = first_population(toolbox, run)
