"""A shop, an encoding, an arithmetic and a goal, put together. Toolbox entries are its methods."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fsmp_deap.search.encodings.base import Encoding
from fsmp_deap.search.goals import Goal
from fsmp_deap.search.individual import Individual
from fsmp_deap.search.registry import ALGORITHMS, ENCODINGS, load
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.integral import Integral
from fsmp_deap.shop.schedule import Schedule
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import plan_schedule


class Problem:
    def __init__(self, shop: Instance, settings: Settings) -> None:
        self.shop, self.settings = shop, settings
        self.scorer = Scorer(shop, settings.arithmetic, ())
        self.tables = self.scorer.tables
        self.encoding: Encoding = load(ENCODINGS[settings.encoding])(self.scorer)
        self.goal: Goal = load(str(ALGORITHMS[settings.algorithm].goal))(shop, settings)

    @property
    def is_approximate(self) -> bool:
        """Whether the lanes only approach what is reported."""
        return self.settings.arithmetic == "exact" and not self.shop.is_crisp

    @cached_property
    def integral(self) -> Integral:
        return Integral(self.shop)

    def individual(self, genes: Iterable[int] | None = None) -> Individual:
        """An individual with these genes, or with random ones."""
        fitness = self.goal.fitness_type()
        return Individual(self.encoding.draw().tobytes() if genes is None else genes, fitness)

    def plan(self, individual: Any) -> np.ndarray:
        return self.encoding.decode(self.encoding.genomes([individual]))[0]

    def decode(self, individual: Any) -> Schedule:
        """The schedule that an individual stands for."""
        return plan_schedule(self.shop, self.plan(individual))

    def evaluate(self, individual: Any) -> tuple[float, ...]:
        """The fitness values of one individual."""
        return self._evaluate_all([individual])[0]

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
        """Like the built-in, but `evaluate` gets a whole generation in one compiled call."""
        if getattr(function, "func", function) == self.evaluate:
            return self._evaluate_all(list(*iterables))
        return list(map(function, *iterables))

    def _evaluate_all(self, individuals: Sequence[Any]) -> list[Any]:
        return self.goal.fitnesses(self.encoding.score(self.encoding.genomes(individuals)))
