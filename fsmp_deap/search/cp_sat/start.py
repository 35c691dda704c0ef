"""A first schedule, so that there is an answer however soon the time runs out."""

import numpy as np

from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences
from fsmp_deap.shop.schedule import Schedule


def named(shop: Instance, sequences: Sequences) -> Schedule:
    return Schedule([[[shop.jobs[job] for job in jobs] for jobs in stage] for stage in sequences])


def list_schedule(shop: Instance) -> Schedule:
    """On the midpoints, jobs go as they arrive, most work first, to where they end soonest."""
    crisp = shop.crisp()
    ready = crisp.releases[:, 0].copy()
    work = sum(np.nan_to_num(np.fmin.reduce(s.times[..., 0], axis=1)) for s in crisp.stages)
    sequences: Sequences = []
    for stage in crisp.stages:
        free = stage.available[:, 0].copy()
        times = np.nan_to_num(stage.times[..., 0], nan=np.inf)
        order = np.lexsort((np.negative(work), ready))
        sequences.append([[] for _ in free])
        for job in order[stage.visits[order]].tolist():
            ends = np.maximum(free, ready[job]) + times[job]
            machine = int(ends.argmin())
            ready[job] = free[machine] = ends[machine]
            sequences[-1][machine].append(job)
    return named(shop, sequences)
