"""The other reading of the paper: shortest time first, among the jobs that are waiting."""

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.fuzzy.interval import YAGER_TOLERANCE
from fsmp_deap.search.encodings.assignment import Spt
from fsmp_deap.search.encodings.base import ALL_SOUND, Encoding
from fsmp_deap.search.encodings.heap import pop, push
from fsmp_deap.shop.instance import FEATURES
from fsmp_deap.shop.lanes import yager
from fsmp_deap.shop.recurrence import place
from fsmp_deap.shop.tables import (
    GENE,
    MACHINE,
    ORDER,
    SKIP,
    Tables,
    copy_row,
    machine_count,
    time_row,
)
from fsmp_deap.simd import load, store, vector


class SptDispatch(Spt):
    """A free machine takes the shortest of its jobs that are ready by then, or by the first
    arrival if none is. Moments are compared by Yager value, under the search's arithmetic."""

    supported = FEATURES - {"setups", "transport", "blocking"}
    score = Encoding.score  # The order now differs from genome to genome.

    def _decode(self, genomes: np.ndarray, plans: np.ndarray) -> int:
        fault = super()._decode(genomes, plans)
        if fault == ALL_SOUND:
            jobs, ready = len(self.shop.jobs), np.empty_like(self.tables.releases)
            _dispatch(self.tables, plans, ready, np.empty(jobs, GENE), np.empty((2, jobs, 2)))
        return fault


@kernel
def _dispatch(
    tables: Tables, plans: np.ndarray, ready: np.ndarray, by_time: np.ndarray, heaps: np.ndarray
) -> None:
    """Reorder plans whose jobs stand shortest first."""
    arithmetic, arriving, waiting = tables.arithmetic, heaps[0], heaps[1]
    zero = vector(arithmetic.zero)
    for index in range(len(plans)):
        for job in range(len(ready)):
            store(ready, job, load(tables.releases, job, zero))
        for stage in range(plans.shape[2]):
            order, machines, placed = plans[index, ORDER, stage], plans[index, MACHINE, stage], 0
            copy_row(order, by_time)
            for job in by_time:
                if machines[job] == SKIP:
                    order[placed] = job
                    placed += 1
            for machine in range(machine_count(tables, stage)):
                to_come = queued = 0
                for rank, job in enumerate(by_time):
                    if machines[job] == machine:
                        to_come = push(
                            arriving, to_come, yager(arithmetic, load(ready, job, zero)), rank
                        )
                free = load(tables.available, tables.first_machine[stage] + machine, zero)
                while to_come or queued:
                    now = (
                        yager(arithmetic, free)
                        if queued
                        else max(yager(arithmetic, free), arriving[0, 0])
                    )
                    while to_come and arriving[0, 0] * (1 - YAGER_TOLERANCE) <= now:
                        rank, to_come = pop(arriving, to_come)
                        queued = push(waiting, queued, float(rank), rank)
                    rank, queued = pop(waiting, queued)
                    order[placed] = job = by_time[rank]
                    placed += 1
                    time = load(tables.times, time_row(tables, stage, job, machine), zero)
                    _, _, free = place(arithmetic, load(ready, job, zero), free, time, None)
                    store(ready, job, free)
