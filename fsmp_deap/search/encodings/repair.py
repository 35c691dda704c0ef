"""Makes any plan obey the factories and blocking. A plan that does already stays as it is."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import below
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.recurrence import has_one_order
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import MACHINE, ORDER, SKIP, Tables, can_take, copy_row, machine_count

_NONE = -1
_JOB_RANGE = 2**15  # Jobs are genes, which have 16 bits.


class Factories(NamedTuple):
    of_machine: np.ndarray  # By its number through all stages.
    place_of_machine: np.ndarray  # Among its factory's machines at its stage.
    can_do: np.ndarray  # Jobs × factories.


class Queues(NamedTuple):
    """Scratch for resolving deadlocks."""

    following: np.ndarray  # Stages × jobs: the next job on the same machine.
    orders: np.ndarray  # Stages × jobs: the new orders.
    filled: np.ndarray  # Per stage.
    first: np.ndarray  # Per machine: the first of its jobs that has yet to come.
    holder: np.ndarray  # Per machine: the job on it.
    rank: np.ndarray  # Per machine: that job's next stage, and then its number reversed, in one.
    held: np.ndarray  # Per job: the machine that it is on.
    next_stage: np.ndarray  # Per job.
    movable: np.ndarray  # A stack of jobs.


class Repair:
    def __init__(self, scorer: Scorer) -> None:
        self._tables, self._blocking = scorer.tables, scorer.shop.blocking
        self.factories = (
            build_factories(scorer.shop) if "factories" in scorer.shop.features else None
        )

    def __call__(self, plans: np.ndarray) -> None:
        self.keep_to_factories(plans)
        self.resolve_deadlocks(plans)

    def keep_to_factories(self, plans: np.ndarray) -> None:
        if self.factories is not None:
            _keep_all_to_factories(self._tables, self.factories, plans)

    def resolve_deadlocks(self, plans: np.ndarray) -> None:
        if self._blocking:
            tables = self._tables
            _resolve_all(tables.first_machine, new_queues(tables), plans)


def build_factories(shop: Instance) -> Factories:
    by_stage = [shop.machine_factories(stage).tolist() for stage in shop.stages]
    places = [stage[:index].count(each) for stage in by_stage for index, each in enumerate(stage)]
    of_machine = np.concatenate(by_stage).astype(np.int64)
    return Factories(of_machine, np.array(places, np.int64), shop.job_factories.copy())


def new_queues(tables: Tables) -> Queues:
    jobs, stages, machines = len(tables.releases), len(tables.columns), len(tables.available)
    shapes = (stages, jobs), (stages, jobs), stages, machines, machines, machines, jobs, jobs
    return Queues(*(np.empty(shape, np.int32) for shape in (*shapes, jobs * (stages + 1))))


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


@kernel
def _keep_all_to_factories(tables: Tables, factories: Factories, plans: np.ndarray) -> None:
    for plan in plans:
        for job in range(plans.shape[3]):
            keep_to_factory(tables, factories, plan, job)


@helper
def keep_to_factory(tables: Tables, factories: Factories, plan: np.ndarray, job: int) -> None:
    """The job's first machine picks its factory, if that one can do it all.

    A machine elsewhere gives way to the one in the same place there, or to the nearest in place.
    """
    factory = _NONE
    for stage in range(plan.shape[1]):
        first, machine = tables.first_machine[stage], plan[MACHINE, stage, job]
        if machine == SKIP:
            continue
        if factory == _NONE:
            factory = factories.of_machine[first + machine]
            while not factories.can_do[job, factory]:
                factory = (factory + 1) % factories.can_do.shape[1]
        if factories.of_machine[first + machine] != factory:
            place, nearest = factories.place_of_machine[first + machine], len(tables.available)
            for other in range(machine_count(tables, stage)):
                distance = abs(factories.place_of_machine[first + other] - place)
                is_there = factories.of_machine[first + other] == factory
                if is_there and distance < nearest and can_take(tables, stage, job, other):
                    plan[MACHINE, stage, job], nearest = other, distance


@kernel
def _resolve_all(first_machine: np.ndarray, queues: Queues, plans: np.ndarray) -> None:
    for plan in plans:
        resolve_deadlocks(first_machine, queues, plan)


@helper
def resolve_deadlocks(first_machine: np.ndarray, queues: Queues, plan: np.ndarray) -> None:
    """Run the shop without buffers. Whenever nothing can move, the job that is furthest on goes
    out of turn: no job stands beyond it, so its next machine is empty."""
    if has_one_order(plan):
        return
    _, stages, jobs = plan.shape
    _line_up(first_machine, queues, plan)
    waiting, out_of_turn, changed = jobs, _NONE, False
    while waiting or out_of_turn != _NONE:
        job = out_of_turn
        if job == _NONE:
            waiting -= 1
            job = queues.movable[waiting]
        while queues.next_stage[job] < stages:
            stage = queues.next_stage[job]
            machine = first_machine[stage] + plan[MACHINE, stage, job]
            is_its_turn = queues.first[machine] == job and queues.holder[machine] == _NONE
            if not is_its_turn and out_of_turn == _NONE:
                break
            waiting, out_of_turn = _leave(queues, job, waiting), _NONE
            queues.holder[machine], queues.held[job] = job, machine
            queues.next_stage[job] = _next_visit(plan, job, stage + 1)
            queues.rank[machine] = (queues.next_stage[job] + 1) * _JOB_RANGE - 1 - job
            queues.orders[stage, queues.filled[stage]] = job
            queues.filled[stage] += 1
            first = queues.first[machine]
            while first != _NONE and queues.next_stage[first] > stage:
                first = queues.following[stage, first]
            queues.first[machine] = first
        if queues.next_stage[job] == stages:
            waiting = _leave(queues, job, waiting)
        if not waiting:
            out_of_turn = _furthest(queues)
            changed |= out_of_turn != _NONE
    for stage in range(stages if changed else 0):
        copy_row(queues.orders[stage], plan[ORDER, stage])


@helper
def _line_up(first_machine: np.ndarray, queues: Queues, plan: np.ndarray) -> None:
    _, stages, jobs = plan.shape
    for machine in range(len(queues.first)):
        queues.first[machine] = queues.holder[machine] = queues.rank[machine] = _NONE
    for stage in range(stages):
        queues.filled[stage] = 0
        for position in range(jobs - 1, -1, -1):
            job = plan[ORDER, stage, position]
            machine = first_machine[stage] + plan[MACHINE, stage, job]
            if plan[MACHINE, stage, job] == SKIP:
                queues.orders[stage, queues.filled[stage]] = job
                queues.filled[stage] += 1
            else:
                queues.following[stage, job], queues.first[machine] = queues.first[machine], job
    for position in range(jobs):
        job = queues.movable[jobs - 1 - position] = plan[ORDER, 0, position]
        queues.held[job], queues.next_stage[job] = _NONE, _next_visit(plan, job, 0)


@helper
def _next_visit(plan: np.ndarray, job: int, stage: int) -> int:
    while stage < plan.shape[1] and plan[MACHINE, stage, job] == SKIP:
        stage += 1
    return stage


@helper
def _leave(queues: Queues, job: int, waiting: int) -> int:
    """Free the job's machine, so that its next job may move. Gives the new size of the stack."""
    machine = queues.held[job]
    if machine != _NONE:
        queues.holder[machine] = queues.rank[machine] = queues.held[job] = _NONE
        if queues.first[machine] != _NONE:
            queues.movable[waiting] = queues.first[machine]
            return waiting + 1
    return waiting


@helper
def _furthest(queues: Queues) -> int:
    """Of the jobs on a machine, the one whose next stage is last. Ties go to the first job."""
    best = _NONE
    for rank in queues.rank:
        best = max(best, rank)
    return _NONE if best == _NONE else _JOB_RANGE - 1 - best % _JOB_RANGE
