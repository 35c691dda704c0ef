"""Identical copies of a shop, one per factory."""

from dataclasses import replace

import numpy as np

from fsmp_deap.errors import InputError, listing
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import Stage


def with_factories(shop: Instance, count: int) -> Instance:
    """The shop with its machines copied to the factories F1, F2, …; `Cut-1` becomes `F1-Cut-1`."""
    if count == 1:
        return shop
    if len(shop.factories) > 1:
        raise InputError(
            f"the shop has the factories {listing(shop.factories)} already; leave --factories out"
        )
    check_count("machines in a stage", count * max(shop.machine_counts))
    columns = sum(1 if stage.same_times else count * len(stage.machines) for stage in shop.stages)
    check_count("processing times", columns * len(shop.jobs))
    factories = [f"F{number}" for number in range(1, count + 1)]
    return replace(shop, stages=tuple(_copied(stage, factories) for stage in shop.stages))


def _copied(stage: Stage, factories: list[str]) -> Stage:
    count = len(factories)
    return replace(
        stage,
        machines=tuple(f"{factory}-{name}" for factory in factories for name in stage.machines),
        factories=tuple(factory for factory in factories for _ in stage.machines),
        times=stage.times if stage.same_times else np.tile(stage.times, (1, count, 1)),
        available=np.tile(stage.available, (count, 1)),
        power=None if stage.power is None else np.tile(stage.power, (count, 1)),
    )
