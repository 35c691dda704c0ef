"""The loop of the Pareto searches: parents and children compete for the next generation."""

import random
from typing import Any

from fsmp_deap.search.algorithms.breeding import first_population, improve, offspring
from fsmp_deap.search.run import Run


def evolve(toolbox: Any, run: Run) -> None:
    population = first_population(toolbox, run)
    size = len(population)
    population = toolbox.select(population, size)
    while run.next_generation():
        parents = toolbox.parents(population, size)
        children = run.evaluate(toolbox, offspring(toolbox, parents, run.settings.crossover_rate))
        if children:
            improve(toolbox, run, children, random.randrange(len(children)))
            population = toolbox.select(population + children, size)
