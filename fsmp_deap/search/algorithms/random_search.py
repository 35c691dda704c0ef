"""Random schedules: the floor that any search must beat."""

from typing import Any

from fsmp_deap.search.algorithms.breeding import first_population
from fsmp_deap.search.run import Run


def sample(toolbox: Any, run: Run) -> None:
    first_population(toolbox, run)
    while run.next_generation():
        first_population(toolbox, run)
