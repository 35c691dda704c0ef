"""From a finished run to its result."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fsmp_deap.search.archive import Archive
from fsmp_deap.search.goals import unpadded
from fsmp_deap.search.psi import TOLERANCE, psi
from fsmp_deap.search.result import Result, Solution
from fsmp_deap.search.run import Run
from fsmp_deap.shop.tables import plan_schedule


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A front's many tuples would set off a full collection, well past a short time limit."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_garbage_collection()
def write_up(run: Run, status: str) -> Result:
    problem, settings, archive = run.problem, run.settings, run.archive
    if problem.is_approximate:
        plans, archive = archive.plans(), Archive(problem.tables)
        archive.add(problem.integral(plans), plans)
    if run.own_answer:
        plans = run.own_answer.plans
        points = problem.integral(plans) if problem.is_approximate else run.own_answer.points
    else:
        chosen = run.answer(archive.points)
        if not len(chosen):
            chosen = np.array([len(archive) - 1])  # The smallest G seen.
        points, plans = archive.points[chosen], archive.plans(chosen)
    feasible = problem.goal.violations(points) == 0
    run.logbook.note(points[feasible])
    run.logbook.log(final=True)
    seen = archive.points[unpadded(archive.points)]
    assert settings.z_bounds is not None
    solutions = tuple(
        Solution(
            plan_schedule(problem.shop, plan),
            float(point[0]),
            float(point[1]),
            feasible=bool(meets_epsilon),
            padded=_is_padded(point, seen),
            psi=float(psi(point[0], point[1], settings.delta, settings.z_bounds)),
        )
        for point, plan, meets_epsilon in zip(points, plans, feasible, strict=True)
    )
    return Result(
        problem.shop,
        settings,
        solutions,
        run.bound,
        run.budget.evaluations,
        run.budget.seconds,
        status,
        tuple(run.logbook.history),
        tuple(run.logbook.trace),
        tuple(map(tuple, seen.tolist())),
    )


def _is_padded(point: np.ndarray, seen: np.ndarray) -> bool:
    rounding = TOLERANCE * point[1]
    no_worse, better = (seen <= point + rounding).all(axis=1), (seen < point - rounding).any(axis=1)
    return bool((no_worse & better).any())
