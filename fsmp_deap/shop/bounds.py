"""Lower bounds on the objectives. All hold under every rule.

In every arithmetic, the Y of a maximum is at least the Y of each operand, and except under
`ranking` so are Eᴸ and Eᴿ. So a bound on a crisp shop of those values carries over.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmp_deap.fuzzy.arithmetics import get_arithmetic
from fsmp_deap.shop.grain import time_grain
from fsmp_deap.shop.instance import Instance, check_shop
from fsmp_deap.shop.least_times import StageLoad, least_times
from fsmp_deap.shop.numbers import due_numbers
from fsmp_deap.shop.stage import BUSY

_ROUNDING = 1e-12  # Relative.
_WEIGHT_LEVELS = 8


class Bound(NamedTuple):
    """Values below which no schedule's Eᴸ and Eᴿ lie."""

    e_left: float
    e_right: float

    def under(self, epsilon: float | None) -> "Bound":
        """The bounds on schedules with G ≤ ε, whose Eᴸ is at least their Eᴿ − ε."""
        return self if epsilon is None else self._replace(e_left=max(self[0], self[1] - epsilon))


@lru_cache(maxsize=8)
def lower_bound(shop: Instance) -> Bound:
    """The stage-based bounds on the makespan's Eᴸ and Eᴿ. They do not hold under `ranking`.

    shop: an Instance.

    >>> lower_bound(shop).e_right
    """
    check_shop(shop)
    return Bound(makespan_bound(shop.crisp(1)), makespan_bound(shop.crisp(0)))


def objective_bounds(shop: Instance, arithmetic: str = "eei") -> dict[str, float]:
    """By objective, a value that no schedule betters; only where the arithmetic supports one."""
    check_shop(shop)
    return dict(_objective_bounds(shop, arithmetic, shop.objective_data))


@lru_cache(maxsize=8)
def _objective_bounds(shop: Instance, arithmetic: str, data: frozenset[str]) -> dict[str, float]:
    crisp = midpoint_shop(shop, arithmetic)
    bounds = {"makespan": makespan_bound(crisp)}
    if get_arithmetic(arithmetic, shop.shape).bounds_each_side or shop.is_crisp:
        ends = lower_bound(shop)
        bounds = {**ends._asdict(), "makespan": max(bounds["makespan"], sum(ends) / 2)}
    if "weights" in data:  # A job's flow time is its tardiness, were it due at its release.
        bounds["flow_time"] = _tardiness_bound(crisp, crisp.releases[:, 0])
    if crisp.due is not None and {"due", "weights"} <= data:
        bounds["tardiness"] = _tardiness_bound(crisp, crisp.due[:, 1])
        bounds["agreement"] = 1.0
    if "power" in data:
        bounds["energy"] = _energy_bound(crisp)
    return bounds


def bounds_under(bounds: Mapping[str, float], epsilon: float | None) -> dict[str, float]:
    """The bounds on schedules with G ≤ ε, whose Eᴸ is at least their Eᴿ − ε."""
    if "e_left" not in bounds:
        return dict(bounds)
    return {**bounds, **Bound(bounds["e_left"], bounds["e_right"]).under(epsilon)._asdict()}


def midpoint_shop(shop: Instance, arithmetic: str) -> Instance:
    """The crisp shop of Y values. No schedule has a greater makespan, flow time or tardiness there.

    Under `ranking` they are the same in both shops.
    """
    crisp = shop.crisp()
    if shop.due is None or not get_arithmetic(arithmetic, shop.shape).keeps_points:
        return crisp
    # A difference of points takes a due date's left spread on the right side, and the reverse.
    due = shop.shape.yager(due_numbers(-shop.due[:, ::-1]))
    return replace(crisp, due=np.column_stack([-due] * 3))


def makespan_bound(crisp: Instance) -> float:
    """The longest job, and the bound of Santos, Hunsucker and Deal (1995) at each stage."""
    completions, loads = least_times(crisp)
    bound = max(completions.max(), *map(_stage_bound, loads))
    grain = time_grain(crisp.all_numbers()[:, 0])
    if bound * _ROUNDING < grain:
        bound = np.ceil(bound / grain * (1 - _ROUNDING)) * grain
    return float(bound)


def _stage_bound(load: StageLoad) -> float:
    """Each machine in use waits for its first job, works, and leaves its last job's remainder."""
    stage = load.stage
    most = min(len(stage.machines), len(load.jobs))
    # The first job of a machine may need less set-up than is counted for it, or more.
    after_arrival = np.sort(load.heads - load.changeovers)[:most]
    saved = (load.first_setups - load.setups - load.changeovers).min()
    waits = np.maximum(after_arrival, np.sort(stage.available[:, 0])[:most] + saved)
    busy = np.cumsum(waits + np.sort(load.tails)[:most]) + load.total_work
    by_machines_used = busy / np.arange(1, most + 1)
    if stage.identical and stage.setups is None:
        return by_machines_used[-1]  # Only then is it never worse to use every machine.
    return by_machines_used.min()


def _tardiness_bound(crisp: Instance, due: np.ndarray) -> float:
    """Each job on its own; or, at one stage, its jobs as they share the machines."""
    completions, loads = least_times(crisp)
    dated = ~np.isnan(due)
    weights, due = crisp.job_weights * dated, np.where(dated, due, 0)
    alone = weights * np.maximum(completions - due, 0)
    bound = alone.sum()
    for load in loads:
        if (counted := dated[load.jobs]).any():
            jobs, machines = load.jobs[counted], len(load.stage.machines)
            # Time is counted from the first moment at which the stage can work.
            slack = due[jobs] - load.tails[counted] - load.heads.min()
            queue = load.work[counted], slack, weights[jobs], machines
            others = np.delete(alone, jobs).sum()
            bound = max(bound, others + _lateness_bound(*queue), others + _matching_bound(*queue))
    return float(bound) if bound > _ROUNDING * (weights @ completions) else 0.0


def _lateness_bound(work: np.ndarray, due: np.ndarray, weights: np.ndarray, machines: int) -> float:
    """Σ w (C − d) on parallel machines, by the bound of Eastman, Even and Isaacs (1964)."""
    order = np.argsort(work / weights)
    on_one_machine = weights[order] @ np.cumsum(work[order])
    return (on_one_machine + (machines - 1) / 2 * (weights @ work)) / machines - weights @ due


def _matching_bound(work: np.ndarray, due: np.ndarray, weights: np.ndarray, machines: int) -> float:
    """The k-th job to end needs the k least works, and does best with the k-th earliest due date.

    That bounds the unweighted tardiness of any set of jobs, so weights are taken level by level.
    """
    levels = np.unique(weights)
    levels = levels[:: -(-len(levels) // _WEIGHT_LEVELS)]
    bound = 0.0
    for level, rise in zip(levels, np.diff(levels, prepend=0), strict=True):
        least = np.sort(work[weights >= level])
        ends = np.maximum(least, np.cumsum(least) / machines)
        bound += rise * np.maximum(ends - np.sort(due[weights >= level]), 0).sum()
    return bound


def _energy_bound(crisp: Instance) -> float:
    """Every operation on the machine where it takes the least energy, and no machine idle."""
    least = (
        np.fmin.reduce(stage.machine_times[..., 0] * stage.power[:, BUSY], axis=1)
        for stage in crisp.stages
        if stage.power is not None
    )
    return float(sum(map(np.nansum, least)))
