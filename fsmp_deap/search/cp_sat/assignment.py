"""Which machines take which jobs, as literals of a model."""

from collections.abc import Callable, Hashable

import numpy as np

from fsmp_deap.search.cp_sat.engine import Engine, Model, Reader, Variable
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import Stage


class Assignment:
    """Each job of a stage goes to one pool. The model leaves open which of its machines takes it.

    `literals[job][pool]` says whether the job goes there. A stage of one pool needs none.
    """

    def __init__(self, model: Model, stage: Stage, pools: list[list[int]], engine: Engine) -> None:
        self.pools = pools
        self.literals: dict[int, dict[int, Variable]] = {}
        eligible = stage.eligible[:, [pool[0] for pool in pools]]
        for job in np.flatnonzero(stage.visits).tolist() if len(pools) > 1 else ():
            engine.check_time()
            options = np.flatnonzero(eligible[job]).tolist()
            self.literals[job] = {pool: model.new_bool_var("") for pool in options}
            model.add_exactly_one(self.literals[job].values())

    def pool_of(self, job: int, value: Reader) -> list[int]:
        if not self.literals:
            return self.pools[0]
        return next(self.pools[pool] for pool, taken in self.literals[job].items() if value(taken))

    def hint(self, model: Model, job: int, machine: int) -> None:
        for pool, taken in self.literals.get(job, {}).items():
            model.add_hint(taken, machine in self.pools[pool])


def single_machines(stage: Stage) -> list[list[int]]:
    return _grouped(stage, lambda machine: machine)


def sequenced_pools(stage: Stage) -> list[list[int]]:
    """Where the model holds the sequences, only identical machines form a pool."""
    return _grouped(stage, lambda _: 0) if stage.identical else single_machines(stage)


def cumulative_pools(stage: Stage) -> list[list[int]]:
    """The machines of one factory, if their times are the same and none is zero.

    A cumulative constraint overlooks a time of zero, which must wait for a machine too.
    """
    if not stage.same_times or has_zero_time(stage):
        return single_machines(stage)
    return _grouped(stage, lambda machine: stage.factories and stage.factories[machine])


def has_zero_time(stage: Stage) -> bool:
    return bool((stage.times[..., 0] == 0).any())


def keep_to_factories(
    model: Model, shop: Instance, assignments: list[Assignment]
) -> list[list[Variable]]:
    """Each job uses one factory. Gives the literals that say which, by job and factory."""
    literals = [[model.new_bool_var("") for _ in shop.factories] for _ in shop.jobs]
    for of_job, able in zip(literals, shop.job_factories.tolist(), strict=True):
        model.add_exactly_one(of_job)
        model.add_bool_or([each for each, is_able in zip(of_job, able, strict=True) if is_able])
    for stage, assignment in zip(shop.stages, assignments, strict=True):
        factories = shop.machine_factories(stage)
        for job, options in assignment.literals.items():
            for pool, taken in options.items():
                model.add_implication(taken, literals[job][factories[assignment.pools[pool][0]]])
    return literals


def _grouped(stage: Stage, key: Callable[[int], Hashable]) -> list[list[int]]:
    pools: dict[Hashable, list[int]] = {}
    for machine in range(len(stage.machines)):
        pools.setdefault(key(machine), []).append(machine)
    return list(pools.values())
