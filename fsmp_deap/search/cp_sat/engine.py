"""Running OR-Tools' solver against the clock, and in reach of Ctrl-C."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from time import perf_counter
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from fsmp_deap.errors import import_extra

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolverSolutionCallback, IntVar, LinearExprT

Model: TypeAlias = "CpModel"
Variable: TypeAlias = "IntVar"
Expression: TypeAlias = "LinearExprT"
Reader: TypeAlias = Callable[[Expression], int]  # Gives the values in one solution.


class OutOfTime(Exception):
    """The deadline passed before the solver could start."""


class Answer(NamedTuple):
    """`value` reads variables, if a solution was found. `bound` is on the objective, and is
    infinite where the model has no solution."""

    value: Reader | None
    bound: float
    finished: bool


@dataclass
class Engine:
    """Solves models until `deadline`, a reading of `perf_counter`."""

    deadline: float
    workers: int = 1
    seed: int = 0
    interrupted: bool = False

    def check_time(self) -> None:
        if self.interrupted or perf_counter() >= self.deadline:
            raise OutOfTime

    def solve(
        self,
        model: Model,
        on_solution: Callable[[Reader], bool] | None = None,
        linear: bool = False,
    ) -> Answer:
        """`on_solution` gets a reader of each solution's variables, and returns whether to stop.

        A lone worker spends time on linear relaxations only if the model is mainly `linear`.
        """
        self.check_time()
        sat = cp_model()
        solver = sat.CpSolver()
        solver.parameters.max_time_in_seconds = max(self.deadline - perf_counter(), 0)
        solver.parameters.num_workers = self.workers
        if self.workers == 1 and not linear:
            solver.parameters.linearization_level = 0
        solver.parameters.random_seed = self.seed % 2**31
        # The solver's own handler would hide the interrupt, and not put Python's handler back.
        solver.parameters.catch_sigint_signal = False
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(solver.solve, model, on_solution and _listener(on_solution))
            while not running.done():
                try:
                    if self.interrupted:
                        solver.stop_search()
                    wait([running], timeout=0.05)
                except KeyboardInterrupt:
                    self.interrupted = True
        status = running.result()
        if status == sat.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
        found = status in (sat.OPTIMAL, sat.FEASIBLE)
        return Answer(
            solver.value if found else None,
            solver.best_objective_bound if status != sat.INFEASIBLE else math.inf,
            status in (sat.OPTIMAL, sat.INFEASIBLE),
        )


def cp_model() -> ModuleType:
    return import_extra("ortools.sat.python.cp_model", "cp-sat")


def _listener(on_solution: Callable[[Reader], bool]) -> "CpSolverSolutionCallback":
    def call(self: "CpSolverSolutionCallback") -> None:
        if on_solution(self.value):
            self.stop_search()

    base = cp_model().CpSolverSolutionCallback
    return type("Listener", (base,), {"on_solution_callback": call})()
