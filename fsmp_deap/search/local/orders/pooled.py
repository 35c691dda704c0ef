"""The pooled shop: a flow shop with one machine a stage, as fast as that stage's machines together.

On a hybrid shop, a small change of the order reshuffles all later jobs, and that noise hides
whether the change was good. The pooled shop has the same bottlenecks and no such noise.
"""

from dataclasses import replace

import numpy as np

from fsmp_deap.search.encodings.listing import shortest_times
from fsmp_deap.search.encodings.ticks import Ticks
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage

_LAG_SHARE = 0.9  # Of the time that a mean job gains by passing through faster machines.


def pooled_shop(shop: Instance, ticks: Ticks, with_lag: bool) -> Instance:
    """It is crisp, and has buffers. A job is quicker through it, and the lag makes up for that:
    all releases and availabilities are so much later."""
    crisp, times = shop.crisp(), shortest_times(ticks) * ticks.length
    pooled = times / np.array(shop.machine_counts)[:, None]
    transport = sum(stage.transport[0] for stage in crisp.stages[1:] if stage.transport is not None)
    lag = _crisp(_LAG_SHARE * (times - pooled).sum(axis=0).mean() + transport) * with_lag
    stages = []
    for stage, own in zip(crisp.stages, pooled, strict=True):
        setups, available = stage.setups, stage.available.mean(axis=0, keepdims=True) + lag
        if setups is not None:
            scale = 1 / len(stage.machines)
            setups = replace(setups, times=setups.times * scale, first=setups.first * scale)
        stages.append(
            Stage(stage.name, stage.machines[:1], _crisp(own)[:, None], available, setups)
        )
    return replace(crisp, stages=tuple(stages), releases=crisp.releases + lag, blocking=False)


def _crisp(values: np.ndarray) -> np.ndarray:
    return np.multiply.outer(values, [1, 1, 0, 0])
