"""Full machine sequences, which can express every schedule. The genome is a plan, flattened."""

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.search.chance import below, misses, new_stream
from fsmp_deap.search.encodings.base import ALL_SOUND
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.encodings.permutation import (
    MOST_MOVES,
    Permutation,
    first_misfit,
    merge_orders,
    move_item,
    position_of,
)
from fsmp_deap.search.encodings.repair import Repair, draw_machine
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import (
    GENE,
    MACHINE,
    ORDER,
    SKIP,
    Tables,
    can_take,
    machine_count,
)


class Sequences(Permutation):
    rule = (
        "the genes are a job permutation per stage, then per stage and job a machine that can "
        "take it, or -1 where it skips the stage"
    )

    def __init__(self, scorer: Scorer) -> None:
        super().__init__(scorer)
        shop = self.shop
        self._plan_shape = (2, len(shop.stages), len(shop.jobs))
        self.length = int(np.prod(self._plan_shape))
        self.highest_rate, self._repair = 2 * MOST_MOVES / self.length, Repair(scorer)

    def encode(self, plan: np.ndarray) -> np.ndarray:
        return plan.ravel()

    def draw(self) -> np.ndarray:
        """The list schedule of a random order: unrelated orders per stage would be hopeless."""
        return list_plan(self.ticks, super().draw(), FORWARD).ravel()

    def _cross(self, parents: np.ndarray, children: np.ndarray) -> None:
        """The same jobs are kept at every stage, with their machines, so stages stay in step."""
        plans = parents.reshape(2, *self._plan_shape)
        _merge_plans(plans, self._stretch(plans[0, ORDER, 0]), children.reshape(plans.shape))

    def _mutate(self, genes: np.ndarray, rate: float) -> None:
        plan = genes.reshape(self._plan_shape)
        _move_operations(self.tables, new_stream(), plan, rate)

    def _decode(self, genomes: np.ndarray, plans: np.ndarray) -> int:
        plans[...] = genomes.reshape(plans.shape)
        fault = _first_fault(self.tables, plans, np.empty(len(self.shop.jobs), GENE))
        if fault == ALL_SOUND:
            self._repair(plans)
        return fault


@kernel
def _merge_plans(parents: np.ndarray, kept: np.ndarray, children: np.ndarray) -> None:
    for own in range(2):
        mine, theirs, child = parents[own], parents[1 - own], children[own]
        for stage in range(parents.shape[2]):
            merge_orders(mine[ORDER, stage], theirs[ORDER, stage], kept, child[ORDER, stage])
            for job in range(len(kept)):
                child[MACHINE, stage, job] = (mine if kept[job] else theirs)[MACHINE, stage, job]


@kernel
def _move_operations(tables: Tables, stream: np.ndarray, plan: np.ndarray, rate: float) -> None:
    """Give each operation, at this rate, any machine and a place near its own."""
    _, stages, jobs = plan.shape
    operation = misses(stream, rate)
    while operation < stages * jobs:
        stage, job = divmod(operation, jobs)
        plan[MACHINE, stage, job] = draw_machine(tables, stream, stage, job)
        source, reach = position_of(plan[ORDER, stage], job), 2 * machine_count(tables, stage)
        target = source - reach + below(stream, 2 * reach + 1)
        move_item(plan[ORDER, stage], source, min(max(target, 0), jobs - 1))
        operation += 1 + misses(stream, rate)


@kernel
def _first_fault(tables: Tables, plans: np.ndarray, seen: np.ndarray) -> int:
    _, _, stages, jobs = plans.shape
    for index in range(len(plans)):
        for stage in range(stages):
            start, machines = (2 * index * stages + stage) * jobs, machine_count(tables, stage)
            misfit = first_misfit(plans[index, ORDER, stage], seen)
            if misfit != ALL_SOUND:
                return start + misfit
            for job in range(jobs):
                machine = plans[index, MACHINE, stage, job]
                sound = 0 <= machine < machines and can_take(tables, stage, job, machine)
                if machine == SKIP:
                    sound = True
                    for other in range(tables.columns[stage]):
                        sound &= not can_take(tables, stage, job, other)
                if not sound:
                    return start + stages * jobs + job
    return ALL_SOUND
