"""The schedules of a crisp shop under all its rules, as one model."""

from itertools import pairwise

import numpy as np

from fsmp_deap.search.cp_sat.assignment import (
    Assignment,
    cumulative_pools,
    has_zero_time,
    keep_to_factories,
)
from fsmp_deap.search.cp_sat.engine import Engine, Expression, Reader, Variable, cp_model
from fsmp_deap.search.cp_sat.operations import Operations
from fsmp_deap.search.cp_sat.tours import DEPOT, Tours
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences, dependence_order
from fsmp_deap.shop.reference import Timing, walk


def needs_tours(shop: Instance) -> list[bool]:
    """Per stage, whether the model must know which job follows which."""
    by_family = [bool(stage.setups and stage.setups.families) for stage in shop.stages]
    return [True] * len(by_family) if _can_hide_deadlock(shop) else by_family


def _can_hide_deadlock(shop: Instance) -> bool:
    """Jobs that wait for one another in a circle fit a timetable only if they take no time."""
    return shop.blocking and any(map(has_zero_time, shop.stages))


class CrispModel:
    """A shop in ticks. Machines that are alike share a cumulative constraint where they can."""

    def __init__(self, ticks: Instance, engine: Engine) -> None:
        self.shop, self._engine = ticks, engine
        model = self.model = cp_model().CpModel()
        self._tours: dict[int, Tours] = {}
        self._assignments: list[Assignment] = []
        for index, is_sequenced in enumerate(needs_tours(ticks)):
            stage = ticks.stages[index]
            if is_sequenced:
                self._tours[index] = Tours(model, stage, engine)
                self._assignments.append(self._tours[index].assignment)
            else:
                self._assignments.append(Assignment(model, stage, cumulative_pools(stage), engine))
        self.operations = Operations(model, ticks, self._assignments, engine)
        for index, tours in self._tours.items():
            self._follow(index, tours)
        has_factories = "factories" in ticks.features
        self._factories = (
            keep_to_factories(model, ticks, self._assignments) if has_factories else []
        )
        self._ranks = self._forbid_deadlock() if _can_hide_deadlock(ticks) else {}

    def _follow(self, index: int, tours: Tours) -> None:
        """A job begins once the one before it has left, with the set-up between the two."""
        stage, operations = self.shop.stages[index], self.operations.by_stage[index]
        columns, setups = self.shop.setup_columns(stage), stage.setups
        terms: dict[int, list[Expression]] = {job: [] for job in operations}
        for _, first, then, literal in tours.successions():
            if first != DEPOT:
                follows = operations[then].begins >= operations[first].leaves
                self.model.add(follows).only_enforce_if(literal)
            if setups and setups.families:
                setup = setups.between(None if first == DEPOT else columns[first], columns[then])
                terms[then].append(int(setup[0]) * literal)
        for job, options in terms.items():
            if options:
                self.model.add(operations[job].setup == sum(options))

    def _forbid_deadlock(self) -> dict[tuple[int, int], Variable]:
        """Rank the operations, by job and stage, so that each comes after all that it waits for."""
        model, by_stage = self.model, self.operations.by_stage
        ranks, frees = {}, {}
        for job in range(len(self.shop.jobs)):
            route = [(job, stage) for stage, jobs in enumerate(by_stage) if job in jobs]
            for visit in route:
                ranks[visit] = frees[visit] = model.new_int_var(0, self.shop.operation_count, "")
            for visit, following in pairwise(route):
                model.add(ranks[following] > ranks[visit])
                frees[visit] = ranks[following]  # Only that operation frees the machine.
        for stage, tours in self._tours.items():
            for _, first, then, literal in tours.successions():
                if first != DEPOT:
                    model.add(ranks[then, stage] > frees[first, stage]).only_enforce_if(literal)
        return ranks

    def hint(self, sequences: Sequences) -> Timing[int]:
        """Offer the solver a schedule to begin from. Gives its times in ticks."""
        shop, model = self.shop, self.model
        timing = walk(shop, sequences, lambda numbers: int(numbers[0]), max)
        model.add_hint(self.operations.makespan, timing.makespan)
        factories = [shop.machine_factories(stage) for stage in shop.stages]
        factory_of = {}
        for step in timing.steps:
            self._engine.check_time()
            self.operations.hint(step)
            self._assignments[step.stage].hint(model, step.job, step.machine)
            factory_of[step.job] = factories[step.stage][step.machine]
        for job, literals in enumerate(self._factories):
            for factory, literal in enumerate(literals):
                model.add_hint(literal, bool(factory == factory_of[job]))
        for stage, tours in self._tours.items():
            tours.hint(sequences[stage])
        for rank, visit in enumerate(dependence_order(shop, sequences) if self._ranks else ()):
            model.add_hint(self._ranks[visit.job, visit.stage], rank)
        return timing

    def read(self, value: Reader) -> Sequences:
        return [
            self._tours[stage].read(value) if stage in self._tours else self._spread(stage, value)
            for stage in range(len(self.shop.stages))
        ]

    def _spread(self, stage: int, value: Reader) -> list[list[int]]:
        """As they begin, the operations go each to the machine of its pool that is free first."""
        free = self.shop.stages[stage].available[:, 0].astype(np.int64).tolist()
        sequences: list[list[int]] = [[] for _ in free]
        operations = self.operations.by_stage[stage].items()
        for _, leaves, job in sorted((value(o.begins), value(o.leaves), j) for j, o in operations):
            machine = min(self._assignments[stage].pool_of(job, value), key=free.__getitem__)
            free[machine] = leaves
            sequences[machine].append(job)
        return sequences
