"""The machines' sequences as tours, with a literal for each job that may follow another."""

from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np

from fsmp_deap.search.cp_sat.assignment import Assignment, sequenced_pools
from fsmp_deap.search.cp_sat.engine import Engine, Model, Reader, Variable
from fsmp_deap.shop.stage import Stage

DEPOT = -1  # Stands before a machine's first job and after its last.


def arc_count(stage: Stage) -> int:
    """About how many literals the tours of a stage need."""
    return sum(int(stage.eligible[:, pool[0]].sum()) ** 2 for pool in sequenced_pools(stage))


class Tours:
    """The sequences of one stage. Each machine's jobs form a tour from the depot and back."""

    def __init__(self, model: Model, stage: Stage, engine: Engine) -> None:
        self.assignment = Assignment(model, stage, sequenced_pools(stage), engine)
        self._model, self._engine, self._machines = model, engine, len(stage.machines)
        self._arcs = [
            self._add_pool(index, np.flatnonzero(stage.eligible[:, pool[0]]).tolist())
            for index, pool in enumerate(self.assignment.pools)
        ]

    def _add_pool(self, pool: int, jobs: list[int]) -> dict[tuple[int, int], Variable]:
        model, literals = self._model, self.assignment.literals
        self._engine.check_time()
        arcs = {pair: model.new_bool_var("") for pair in permutations([DEPOT, *jobs], 2)}
        node = {job: number for number, job in enumerate([DEPOT, *jobs])}
        graph = [(node[first], node[then], literal) for (first, then), literal in arcs.items()]
        if jobs and not literals:
            model.add_multiple_circuit(graph)
            model.add(sum(arcs[DEPOT, job] for job in jobs) <= self._machines)
        elif jobs:
            unused, elsewhere = model.new_bool_var(""), [~literals[job][pool] for job in jobs]
            model.add_bool_and(elsewhere).only_enforce_if(unused)
            loops = [(number, number, each) for number, each in enumerate([unused, *elsewhere])]
            model.add_circuit(graph + loops)
        return arcs

    def successions(self) -> Iterator[tuple[int, int, int, Variable]]:
        """A machine, a job or the depot, a job that may follow, and whether it does."""
        for pool, arcs in zip(self.assignment.pools, self._arcs, strict=True):
            for (first, then), literal in arcs.items():
                if then == DEPOT:
                    self._engine.check_time()
                else:
                    yield pool[0], first, then, literal

    def hint(self, sequences: list[list[int]]) -> None:
        for pool, arcs in zip(self.assignment.pools, self._arcs, strict=True):
            used = {
                arc for machine in pool for arc in pairwise([DEPOT, *sequences[machine], DEPOT])
            }
            for arc, literal in arcs.items():
                self._model.add_hint(literal, arc in used)

    def used_arcs(self, value: Reader) -> list[Variable]:
        return [literal for arcs in self._arcs for literal in arcs.values() if value(literal)]

    def read(self, value: Reader) -> list[list[int]]:
        sequences: list[list[int]] = [[] for _ in range(self._machines)]
        for pool, arcs in zip(self.assignment.pools, self._arcs, strict=True):
            used = [arc for arc, literal in arcs.items() if value(literal)]
            after = dict(used)
            firsts = [then for first, then in used if first == DEPOT]
            for machine, job in zip(pool, firsts, strict=False):
                while job != DEPOT:
                    sequences[machine].append(job)
                    job = after[job]
        return sequences
