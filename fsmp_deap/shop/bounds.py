"""Lower bounds on the makespan's Eᴸ and Eᴿ."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmp_deap.fuzzy.arithmetics import ARITHMETICS
from fsmp_deap.shop.instance import Instance, check_shop

_DENOMINATORS = (1, 2, 3, 4, 5, 6, 10, 12, 20, 30, 60, 100)


class Bound(NamedTuple):
    e_left: float
    e_right: float

    def under(self, epsilon: float | None) -> "Bound":
        """The bounds on schedules with G ≤ ε, whose Eᴸ is at least their Eᴿ − ε."""
        return self if epsilon is None else self._replace(e_left=max(self[0], self[1] - epsilon))


@lru_cache(maxsize=8)
def lower_bound(shop: Instance) -> Bound:
    """The stage-based bound, which holds under both arithmetics.

    No Eᴸ is below the crisp makespan with every time at its Eᴸ, and likewise for Eᴿ.
    """
    check_shop(shop)
    return Bound(_crisp_bound(shop.crisp(1)), _crisp_bound(shop.crisp(0)))


def objective_bounds(shop: Instance, arithmetic: str = "eei") -> dict[str, float]:
    """By objective, a value that no schedule betters; only where the arithmetic supports one."""
    bounds = {"makespan": _crisp_bound(shop.crisp())}
    if ARITHMETICS[arithmetic].bounds_each_side or shop.is_crisp:
        ends = lower_bound(shop)
        bounds = {**ends._asdict(), "makespan": max(bounds["makespan"], sum(ends) / 2)}
    return bounds


def time_grain(values: np.ndarray) -> float:
    """A step of which all these values are whole multiples, or 0 where there is no simple one."""
    for denominator in _DENOMINATORS:
        scaled = values * denominator
        whole = np.rint(scaled)
        if np.allclose(scaled, whole, rtol=1e-13, atol=0) and whole.max() < 1e9:
            return float(np.gcd.reduce(whole.astype(np.int64), axis=None)) / denominator
    return 0.0


def _crisp_bound(shop: Instance) -> float:
    """The longest job, and the bound of Santos, Hunsucker and Deal (1995) at each stage.

    Each machine in use waits for its first job, works, and leaves its last job's remaining work.
    """
    shortest = np.array([np.fmin.reduce(stage.times[..., 0], axis=1) for stage in shop.stages])
    work = np.nan_to_num(shortest)
    tails = np.cumsum(work[::-1], axis=0)[::-1] - work
    heads, bound = shop.releases[:, 0].copy(), 0.0
    for index, stage in enumerate(shop.stages):
        jobs, free = stage.visits, np.sort(stage.available[:, 0])
        if not jobs.any():
            continue
        heads[jobs] = np.maximum(heads[jobs], free[0])
        most = min(len(free), int(jobs.sum()))
        waits = np.maximum(np.sort(heads[jobs])[:most], free[:most])
        busy = np.cumsum(waits + np.sort(tails[index, jobs])[:most]) + work[index].sum()
        by_machines_used = busy / np.arange(1, most + 1)
        # Only among identical machines is it never worse to use them all.
        bound = max(bound, by_machines_used[-1] if stage.identical else by_machines_used.min())
        heads += work[index]
    bound = max(bound, heads.max())
    grain = time_grain(shop.all_numbers()[:, 0])
    return float(np.ceil(bound / grain * (1 - 1e-12)) * grain if grain else bound)
