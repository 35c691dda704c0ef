"""What watches a search each generation: a callback, DEAP's Statistics and its HallOfFame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from deap import tools

from fsmp_deap.errors import InputError
from fsmp_deap.search.individual import Genes, Individual, clone

if TYPE_CHECKING:
    from fsmp_deap.search.logbook import Logbook


@dataclass(frozen=True)
class Generation:
    """What a callback is given. `best` has the values of the history's row, by name: None while
    nothing is feasible. `stats` is what DEAP's Statistics made of the `population`."""

    generation: int
    evaluations: int
    seconds: float
    best: dict[str, float | None]
    stats: dict[str, object]
    population: Sequence[Individual] = field(repr=False)


class Observers:
    def __init__(
        self,
        callback: Callable[[Generation], object] | None = None,
        stats: tools.Statistics | None = None,
        halloffame: tools.HallOfFame | None = None,
    ) -> None:
        wanted = [
            ("callback", callback, "__call__", "a function"),
            ("stats", stats, "compile", "a deap.tools.Statistics"),
            ("halloffame", halloffame, "insert", "a deap.tools.HallOfFame or ParetoFront"),
        ]
        for name, given, method, kind in wanted:
            if given is not None and (not hasattr(given, method) or isinstance(given, list)):
                raise InputError(f"{name} must be {kind}, not {given!r:.40}")
        self._callback, self._stats, self._halloffame = callback, stats, halloffame
        self.is_watching = any(given is not None for _, given, _, _ in wanted)
        self.needs_population = stats is not None or halloffame is not None
        self.records = None if stats is None else tools.Logbook()
        self._scored: list[Individual] = []  # Since the last generation.

    def keep(self, individuals: Sequence[Genes], fitnesses: Sequence[tuple[float, ...]]) -> None:
        """Remember what a user's loop scored, since its population is not known."""
        for individual, values in zip(individuals, fitnesses, strict=True):
            if hasattr(individual, "fitness"):
                self._scored.append(clone(individual))
                self._scored[-1].fitness.values = values

    def show(self, logbook: "Logbook", population: Sequence[Individual] | None) -> bool:
        """Gives whether the callback asks to stop."""
        if not self.is_watching:
            return False
        if self._halloffame is not None and self._scored:
            self._halloffame.update(self._scored)
        population, self._scored = self._scored if population is None else population, []
        if self._halloffame is not None and population:
            self._halloffame.update(population)
        stats = self._stats.compile(population) if self._stats is not None and population else {}
        row = logbook.row()
        generation, evaluations, seconds = row[:3]
        if self.records is not None and stats:
            self.records.record(generation=generation, evaluations=evaluations, **stats)
        if self._callback is None:
            return False
        best = dict(zip(logbook.columns[3:], row[3:], strict=True))
        reply = self._callback(
            Generation(generation, evaluations, seconds, best, stats, population)
        )
        return isinstance(reply, bool | np.bool_) and bool(reply)

    def finish(self) -> None:
        """The hall of fame also gets what was scored after the last generation."""
        if self._halloffame is not None and self._scored:
            self._halloffame.update(self._scored)
