"""The default range of Eᴸ and Eᴿ over which Ψ is measured."""

from functools import lru_cache

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import below, shuffle_range
from fsmp_deap.shop.bounds import lower_bound
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import (
    MACHINE,
    ORDER,
    SKIP,
    Tables,
    can_take,
    empty_plans,
    machine_count,
)

# Stored Ψ values rest on this sample: it must stay as it is.
_SAMPLE, _SAMPLED_OPERATIONS, _SEED = 200, 1_000_000, 2004


@lru_cache(maxsize=8)
def default_z_bounds(shop: Instance) -> tuple[float, float, float, float]:
    """From the lower bound to the worst of a fixed sample of random schedules, under `eei`."""
    scorer = Scorer(shop, "eei", ())
    tables = scorer.tables
    size = _SAMPLED_OPERATIONS // (len(shop.jobs) * len(shop.stages))
    plans = empty_plans(tables, min(max(size, 2), _SAMPLE))
    draw_plans(tables, np.array([_SEED], dtype=np.uint64), plans)
    bound = lower_bound(shop)
    left_max, right_max = np.maximum(scorer.score(plans).max(axis=0), bound).tolist()
    return bound.e_left, left_max, bound.e_right, right_max


@kernel
def draw_plans(tables: Tables, stream: np.ndarray, plans: np.ndarray) -> None:
    """Any machine and any order, at every stage."""
    for index in range(len(plans)):
        for stage in range(plans.shape[2]):
            shuffle_range(stream, plans[index, ORDER, stage])
            for job in range(plans.shape[3]):
                plans[index, MACHINE, stage, job] = draw_machine(tables, stream, stage, job)


@helper
def draw_machine(tables: Tables, stream: np.ndarray, stage: int, job: int) -> int:
    """One of the machines that can take the job, or SKIP."""
    machines = machine_count(tables, stage)
    if tables.columns[stage] == 1:
        return below(stream, machines) if can_take(tables, stage, job, 0) else SKIP
    chosen, seen = SKIP, 0
    for machine in range(machines):
        if can_take(tables, stage, job, machine):
            seen += 1
            if below(stream, seen) == 0:
                chosen = machine
    return chosen
