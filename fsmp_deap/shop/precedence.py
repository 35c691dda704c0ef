"""An order in which a schedule's operations can be timed, each after all that it waits for."""

from collections import deque
from typing import NamedTuple

from fsmp_deap.errors import InputError
from fsmp_deap.shop.instance import Instance

Sequences = list[list[list[int]]]  # Per stage and machine, its jobs by their index.


class Visit(NamedTuple):
    job: int
    stage: int
    machine: int


def by_machine(sequences: Sequences) -> list[Visit]:
    return [
        Visit(job, stage, machine)
        for stage, machines in enumerate(sequences)
        for machine, jobs in enumerate(machines)
        for job in jobs
    ]


def dependence_order(shop: Instance, sequences: Sequences) -> list[Visit]:
    """With buffers, stage by stage will do. Without, a machine waits until its job has moved on."""
    visits = by_machine(sequences)
    if not shop.blocking:
        return visits
    routes: list[deque[Visit]] = [deque() for _ in shop.jobs]
    for visit in visits:
        routes[visit.job].append(visit)
    # A job stays at the head of a machine's queue until it leaves that machine.
    queues = [[deque(jobs) for jobs in machines] for machines in sequences]
    held: dict[int, deque[int]] = {}
    order, movable = [], list(range(len(shop.jobs)))

    def leave(job: int) -> None:
        if queue := held.pop(job, None):
            queue.popleft()
            movable.extend([queue[0]] if queue else [])

    while movable:
        job = movable.pop()
        while routes[job] and (queue := queues[routes[job][0].stage][routes[job][0].machine]):
            if queue[0] != job:
                break
            order.append(routes[job].popleft())
            leave(job)
            held[job] = queue
        if not routes[job]:
            leave(job)
    if len(order) < len(visits):
        raise InputError(_deadlock(shop, [route[0] for route in routes if route], queues))
    return order


def _deadlock(shop: Instance, stuck: list[Visit], queues: list[list[deque[int]]]) -> str:
    """Follow who waits for whom until a job comes round again."""
    next_visit, chain, job = {visit.job: visit for visit in stuck}, dict[int, str](), stuck[0].job
    while job not in chain:
        _, stage, machine = next_visit[job]
        other, name = queues[stage][machine][0], shop.stages[stage].machines[machine]
        chain[job] = f"job {shop.jobs[job]!r} waits for {shop.jobs[other]!r} to pass {name!r}"
        job = other
    circle = list(chain.values())[list(chain).index(job) :]
    waits = ", and ".join(circle[:6]) + (", and so on" if len(circle) > 6 else "")
    return f"the schedule is a deadlock, since the shop has no buffers: {waits}"
