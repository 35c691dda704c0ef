"""What the models have found and proven, judged by the reference evaluator alone."""

import math
from dataclasses import replace
from time import perf_counter
from typing import Any

from fsmp_deap.search.psi import TOLERANCE, excess, psi
from fsmp_deap.search.result import Result, Solution
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.bounds import Bound, lower_bound
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.reference import evaluate
from fsmp_deap.shop.schedule import Schedule


class Ledger:
    """Maximising Ψ is minimising the cost, a mean of Eᴸ and Eᴿ with `left_weight` on Eᴸ."""

    best: Solution

    def __init__(self, shop: Instance, settings: Settings) -> None:
        assert settings.z_bounds is not None
        self.shop, self.settings, self.z_bounds = shop, settings, settings.z_bounds
        self.started = perf_counter()
        left_range, right_range = (settings.psi.ranges[n].width for n in ("e_left", "e_right"))
        left, right = settings.delta / left_range, (1 - settings.delta) / right_range
        self.left_weight = left / (left + right)
        self.bound = lower_bound(shop)
        self.cost_bound = 0.0  # On feasible schedules.
        self._seen: list[tuple[float, float]] = []
        self._history: list[tuple[Any, ...]] = []
        self._trace: list[tuple[Any, ...]] = []

    def score(self, schedule: Schedule) -> Solution:
        """Evaluate a schedule, and keep it if it is the best so far."""
        makespan = evaluate(self.shop, schedule, self.settings.arithmetic)
        ends = makespan.e_left, makespan.e_right
        feasible = not excess(*ends, self.settings.epsilon)
        value = psi(*ends, self.settings.delta, self.z_bounds)
        solution = Solution(schedule, *ends, feasible, False, value)
        self._seen.append(ends)
        if len(self._seen) == 1 or self._rank(solution) < self._rank(self.best):
            self.best = solution
            self._log()
            if feasible:
                self._trace.append((len(self._seen), perf_counter() - self.started, *ends))
        return solution

    def raise_bound(self, e_left: float = 0, e_right: float = 0) -> None:
        self.bound = Bound(max(self.bound.e_left, e_left), max(self.bound.e_right, e_right))

    @property
    def best_cost(self) -> float:
        return self._cost(self.best.e_left, self.best.e_right) if self.best.feasible else math.inf

    @property
    def proven(self) -> bool:
        """Whether the best is feasible and meets a bound. G ≤ ε lifts Eᴸ to Eᴿ − ε at least."""
        (left, right), epsilon = self.bound, self.settings.epsilon
        left = left if epsilon is None else max(left, right - epsilon)
        least = max(self._cost(left, right), self.cost_bound)
        return self.best.feasible and self.best_cost <= least * (1 + TOLERANCE)

    def result(self, status: str) -> Result:
        self._log()
        best = self.best
        seen: list[tuple[float, float]] = []
        for left, right in sorted(self._seen):
            if not seen or right < seen[-1][1]:
                seen.append((left, right))
        slack = TOLERANCE * best.e_right
        gains = [(best.e_left - left, best.e_right - right) for left, right in seen]
        padded = any(min(gain) >= -slack and max(gain) > slack for gain in gains)
        # A bound that was met is reported as the very number that met it.
        pairs = zip(self.bound, (best.e_left, best.e_right), strict=True)
        bound = Bound(*(end if abs(end - least) <= 1e-12 * end else least for least, end in pairs))
        return Result(
            self.shop,
            self.settings,
            (
                replace(
                    best,
                    padded=padded,
                    objectives={n: best.value(n) for n in self.settings.objectives},
                ),
            ),
            bound._asdict(),
            len(self._seen),
            perf_counter() - self.started,
            status,
            tuple(self._history),
            tuple(self._trace),
            tuple(seen),
        )

    def _cost(self, e_left: float, e_right: float) -> float:
        return self.left_weight * e_left + (1 - self.left_weight) * e_right

    def _rank(self, solution: Solution) -> tuple[float, float, float]:
        ends = solution.e_left, solution.e_right
        return excess(*ends, self.settings.epsilon), self._cost(*ends), sum(ends)

    def _log(self) -> None:
        best = self.best
        values = (best.e_left, best.e_right, best.spread, best.psi) if best.feasible else [None] * 4
        clock = len(self._history), len(self._seen), perf_counter() - self.started
        self._history.append((*clock, *values, int(best.feasible)))
