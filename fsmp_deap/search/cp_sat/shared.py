"""A fuzzy shop as crisp lanes, one per band of α and side, that share their machine sequences."""

from collections.abc import Callable
from itertools import pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from fsmp_deap.search.cp_sat.crisp import named
from fsmp_deap.search.cp_sat.engine import Engine, cp_model
from fsmp_deap.search.cp_sat.lane import Choices, Lane, choose_machines, longest_makespan
from fsmp_deap.search.cp_sat.loads import whole_bound
from fsmp_deap.search.cp_sat.ticks import lanes_in_ticks
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences
from fsmp_deap.shop.schedule import Schedule
from fsmp_deap.shop.stage import Stage

_IDLE = -1  # Stands before a machine's first job and after its last.


class _Group(NamedTuple):
    """Machines that can be exchanged freely, with a literal for each job that follows another."""

    stage: int
    machines: range
    follows: dict[tuple[int, int], Any]


def arc_count(shop: Instance) -> int:
    """About how many literals the model needs."""
    return sum(
        int((stage.eligible[:, : 1 if stage.identical else None].sum(axis=0) ** 2).sum())
        for stage in shop.stages
    )


class SharedModel:
    """`left` and `right` sum the lanes' makespans per side: Eᴸ and Eᴿ, `scale` times over.

    With `tight`, each start equals the later of its two predecessors' ends. Without it the solver
    may insert idle time, which is faster to solve but would fake a small G.
    """

    def __init__(self, shop: Instance, bands: int, tight: bool, engine: Engine) -> None:
        self.shop, self.model = shop, cp_model().CpModel()
        shops, scale = lanes_in_ticks(shop, bands)
        self.scale, self.horizon = scale * bands, max(map(longest_makespan, shops)) * bands
        choices = [
            None if stage.identical else choose_machines(self.model, stage, engine)
            for stage in shop.stages
        ]
        self._groups = [
            group
            for index, stage in enumerate(shop.stages)
            for group in self._sequence(index, stage, choices[index])
        ]
        makespans = []
        for ticks in shops:
            lane = Lane(self.model, ticks, choices, longest_makespan(ticks), engine)
            self._follow(lane, ticks, tight)
            self.model.add(lane.makespan >= whole_bound(ticks))
            makespans.append(lane.makespan)
        self.left, self.right = sum(makespans[:bands]), sum(makespans[bands:])

    def _sequence(self, index: int, stage: Stage, choices: Choices) -> list[_Group]:
        """Each machine's jobs form a tour that starts and ends at `_IDLE`."""
        count, groups = len(stage.machines), []
        singly = [range(machine, machine + 1) for machine in range(count)]
        for machines in [range(count)] if stage.identical else singly:
            jobs = np.flatnonzero(stage.eligible[:, machines[0]]).tolist()
            if not jobs:
                continue
            follows = {
                pair: self.model.new_bool_var("") for pair in permutations([_IDLE, *jobs], 2)
            }
            node = {job: number for number, job in enumerate([_IDLE, *jobs])}
            arcs = [
                (node[first], node[then], literal) for (first, then), literal in follows.items()
            ]
            if choices is None:
                self.model.add_multiple_circuit(arcs)
                self.model.add(sum(follows[_IDLE, job] for job in jobs) <= count)
            else:
                unused = self.model.new_bool_var("")
                elsewhere = [~choices[job][machines[0]] for job in jobs]
                self.model.add_bool_and(elsewhere).only_enforce_if(unused)
                loops = [(number, number, each) for number, each in enumerate([unused, *elsewhere])]
                self.model.add_circuit(arcs + loops)
            groups.append(_Group(index, machines, follows))
        return groups

    def _follow(self, lane: Lane, ticks: Instance, tight: bool) -> None:
        """Tie a lane's starts to the sequences."""
        model = self.model
        frees = [{job: lane.new_time() for job in starts} for starts in lane.starts if tight]
        for stage, machines, follows in self._groups:
            lane.engine.check_time()
            ends = lane.ends[stage] | {_IDLE: int(ticks.stages[stage].available[machines[0], 0])}
            for (first, then), literal in follows.items():
                if then != _IDLE:
                    start = lane.starts[stage][then]
                    rule = frees[stage][then] == ends[first] if tight else start >= ends[first]
                    model.add(rule).only_enforce_if(literal)
        for stage, free in enumerate(frees):
            for job, start in lane.starts[stage].items():
                model.add_max_equality(start, [lane.readies[stage][job], free[job]])

    def hint(self, schedule: Schedule) -> None:
        self.model.clear_hints()
        sequences = schedule.indices(self.shop)
        for stage, machines, follows in self._groups:
            tours = [[_IDLE, *sequences[stage][machine], _IDLE] for machine in machines]
            used = {pair for tour in tours for pair in pairwise(tour)}
            for pair, literal in follows.items():
                self.model.add_hint(literal, pair in used)

    def forbid(self, value: Callable[[Any], int]) -> None:
        """Rule out a solution's sequences."""
        literals = (literal for group in self._groups for literal in group.follows.values())
        self.model.add_bool_or([~literal for literal in literals if value(literal)])

    def read(self, value: Callable[[Any], int]) -> Schedule:
        sequences: Sequences = [[[] for _ in stage.machines] for stage in self.shop.stages]
        for stage, machines, follows in self._groups:
            used = [pair for pair, literal in follows.items() if value(literal)]
            after = dict(used)
            firsts = [then for first, then in used if first == _IDLE]
            for machine, job in zip(machines, firsts, strict=False):
                while job != _IDLE:
                    sequences[stage][machine].append(job)
                    job = after[job]
        return named(self.shop, sequences)
