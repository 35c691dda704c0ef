"""The loop of the Pareto searches: parents and children compete for the next generation."""

from typing import TYPE_CHECKING

from fsmp_deap.search.algorithms import memetic
from fsmp_deap.search.algorithms.breeding import first_population, offspring
from fsmp_deap.search.chance import draws

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.toolboxes import Toolbox


def evolve(toolbox: "Toolbox", run: "Run") -> None:
    if hasattr(toolbox, "improve"):
        return memetic.evolve(toolbox, run, toolbox.parents, toolbox.select)
    population = first_population(toolbox, run)
    size = len(population)
    population = toolbox.select(population, size)
    while run.next_generation(population):
        parents = toolbox.parents(population, size)
        children = run.evaluate(offspring(toolbox, parents, run.settings.crossover_rate))
        if children:
            draws.randrange(len(children))  # Unused, but published results per seed rest on it.
            population = toolbox.select(population + children, size)
