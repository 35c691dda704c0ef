"""The default z ranges, over which Ψ and the excess over a limit are measured.

Each runs from a bound to the worst of a fixed sample of schedules. Stored Ψ values rest on these
samples, so they must stay as they are.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fsmp_deap.compiled import compact_kernel
from fsmp_deap.search.chance import shuffle_range
from fsmp_deap.search.encodings.listing import FORWARD, build_ticks, list_plan
from fsmp_deap.search.encodings.repair import Repair, draw_machine
from fsmp_deap.shop.bounds import lower_bound, objective_bounds
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.objectives import Objective
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, MACHINE, ORDER, Tables, empty_plans

_RANDOM_PLANS, _RANDOM_ORDERS, _SAMPLED_OPERATIONS, _SEED = 200, 50, 1_000_000, 2004


@lru_cache(maxsize=8)
def paper_z_bounds(shop: Instance) -> tuple[float, ...]:
    """For Eᴸ and Eᴿ, under `eei`: the sample has any machine and any order at every stage."""
    scorer = Scorer(shop, "eei", ())
    plans = empty_plans(scorer.tables, _sample_size(shop, _RANDOM_PLANS))
    draw_plans(scorer.tables, np.array([_SEED], dtype=np.uint64), plans)
    Repair(scorer)(plans)
    bound = lower_bound(shop)
    left_max, right_max = np.maximum(scorer.score(plans).max(axis=0), bound).tolist()
    return bound.e_left, left_max, bound.e_right, right_max


def listed_z_bounds(
    shop: Instance, arithmetic: str, objectives: Sequence[Objective]
) -> tuple[float, ...]:
    """For any objectives: the sample is of list schedules, by priority rules and random orders.

    Where an objective has no bound, its range starts at the best of them.
    """
    scorer, bounds = Scorer(shop, arithmetic, objectives), objective_bounds(shop, arithmetic)
    table, z_bounds = scorer.score(_listed_sample(shop)), list[float]()
    for objective in objectives:
        values = table @ scorer.form(objective.name)
        values = np.append(values, bounds.get(objective.name, values[0]))
        z_bounds += [float(values.min()), float(values.max())]
    return tuple(z_bounds)


@lru_cache(maxsize=1)
def _listed_sample(shop: Instance) -> np.ndarray:
    least = [np.fmin.reduce(shop.shape.yager(stage.times), axis=1) for stage in shop.stages]
    work = np.nansum(least, axis=0)
    priorities = [-work, work / shop.job_weights, *([] if shop.due is None else [shop.due[:, 1]])]
    # NumPy keeps a bit generator's raw stream the same in every release.
    size = _sample_size(shop, _RANDOM_ORDERS), len(shop.jobs)
    priorities += list(np.random.SFC64(_SEED).random_raw(size))
    ticks = build_ticks(shop)
    orders = [priority.argsort(kind="stable").astype(GENE) for priority in priorities]
    return np.array([list_plan(ticks, order, FORWARD) for order in orders])


def _sample_size(shop: Instance, most: int) -> int:
    return min(max(_SAMPLED_OPERATIONS // (len(shop.jobs) * len(shop.stages)), 2), most)


@compact_kernel
def draw_plans(tables: Tables, stream: np.ndarray, plans: np.ndarray) -> None:
    for index in range(len(plans)):
        for stage in range(plans.shape[2]):
            shuffle_range(stream, plans[index, ORDER, stage])
            for job in range(plans.shape[3]):
                plans[index, MACHINE, stage, job] = draw_machine(tables, stream, stage, job)
