"""A peer: iterated greedy for permutation flow shops, after Ruiz and Stützle (2007).

It starts from NEH. An iteration takes out a few jobs, puts each back at its best place, and then
moves every job to its best place until none gains. A worse result is accepted as in annealing at
one temperature. The makespan has Taillard's acceleration, also with set-ups and blocking. Sums
reuse the prefix and give up on a place that is already worse. With factories, a job goes where its
factory then ends soonest. It shares no code with the package's search.
"""

import time
from typing import NamedTuple

import numpy as np
from numba import njit

import fsmp_deap as fsmp

# The jobs taken out, and the temperature in tenths of the mean time. Those for sums are our choice.
FOR_MAKESPAN, FOR_SUMS = (4, 0.4), (8, 2.0)


class Problem(NamedTuple):
    times: np.ndarray  # Jobs × stages.
    setups: np.ndarray | None  # Earlier job × later job × stages. The last job stands for none.
    due: np.ndarray  # All 0 for flow time.
    is_sum: bool
    blocking: bool
    heads: np.ndarray  # Scratch: places × stages.
    tails: np.ndarray
    trial: np.ndarray


def iterated_greedy(shop, objective, seconds, seed):
    """The best schedule found in this time, on a crisp flow shop of identical factories."""
    problem, factories = build_problem(shop, objective), max(len(shop.factories), 1)
    work, jobs = problem.times.sum(axis=1), len(shop.jobs)
    priority = {"makespan": -work, "flow_time": work, "tardiness": problem.due}[objective]
    removed, heat = FOR_SUMS if problem.is_sum else FOR_MAKESPAN
    temperature = heat * problem.times.mean() / 10

    def start(first_jobs):
        orders = np.zeros((factories, jobs + 1), np.int64)  # Each row ends with its length.
        return orders, insert_all(problem, problem.setups, orders, first_jobs)

    iterate(problem, problem.setups, start(np.arange(2))[0], 1)  # Compiles, off the clock.
    seed_kernels(seed)
    random, deadline = np.random.default_rng(seed), time.perf_counter() + seconds
    best, lowest = orders, cost = start(np.argsort(priority, kind="stable"))
    count = 0  # The first iteration is only the local search.
    while lowest > 0:
        trial = orders.copy()
        trial_cost = iterate(problem, problem.setups, trial, count)
        if time.perf_counter() > deadline:
            break
        if trial_cost <= cost + temperature * random.exponential():
            orders, cost = trial, trial_cost
        if cost < lowest:
            best, lowest = orders, cost
        count = min(removed, jobs - 1)
    machines = [[shop.jobs[job] for job in order[: order[-1]]] for order in best]
    return fsmp.Schedule([machines] * len(shop.stages))


def build_problem(shop, objective):
    times = np.array([stage.times[:, 0, 0] for stage in shop.stages], np.int32).T.copy()
    (jobs, stages), setups = times.shape, None
    if "setups" in shop.features:
        setups = np.zeros((jobs + 1, jobs + 1, stages), np.int32)
        for index, stage in enumerate(shop.stages):
            columns = shop.setup_columns(stage)
            setups[:jobs, :jobs, index] = stage.setups.times[np.ix_(columns, columns)][..., 0]
            setups[jobs, :jobs, index] = stage.setups.first[columns, 0]
    due = shop.due[:, 1] if objective == "tardiness" else np.zeros(jobs)
    heads, tails = np.zeros((2, jobs + 1, stages), np.int64)
    is_sum, trial = objective != "makespan", np.zeros(stages, np.int64)
    return Problem(times, setups, due.astype(np.int64), is_sum, shop.blocking, heads, tails, trial)


# Without reference counts, passing arrays costs nothing; the package's kernels do the same.
inlined = njit(_nrt=False, forceinline=True)


@njit
def seed_kernels(seed):
    np.random.seed(seed)


@inlined
def append(problem, setups, before, after, previous, job):
    """From when the machines are free `before` a job, fill in `after`. Gives its completion."""
    end, times = 0, problem.times[job]
    for stage in range(len(times)):
        free = before[stage]
        if setups is not None:
            free += setups[previous, job, stage]
        entry = max(end, free)
        if problem.blocking and stage:
            after[stage - 1] = entry
        after[stage] = end = entry + times[stage]
    return end


@inlined
def job_at(order, position):
    return order[position] if 0 <= position < order[-1] else len(order) - 1


@inlined
def find_heads(problem, setups, order):
    """Gives the cost of one factory's order."""
    heads, total, end = problem.heads, 0, 0
    for place in range(order[-1]):
        previous, job = job_at(order, place - 1), order[place]
        end = append(problem, setups, heads[place], heads[place + 1], previous, job)
        total += max(end - problem.due[job], 0)
    return total if problem.is_sum else end


@inlined
def find_tails(problem, setups, order):
    tails, stages = problem.tails, len(problem.trial)
    for stage in range(stages):
        tails[order[-1], stage] = 0
    for place in range(order[-1] - 1, -1, -1):
        job, following, tail = order[place], job_at(order, place + 1), 0
        for stage in range(stages - 1, -1, -1):
            onward = tails[place + 1, stage]
            if setups is not None:
                onward += setups[job, following, stage]
            from_end = max(tail, onward)
            if problem.blocking and stage < stages - 1:
                tails[place, stage + 1] = from_end
            tails[place, stage] = tail = from_end + problem.times[job, stage]


@njit(_nrt=False)
def best_place(problem, setups, order, job):
    """Where the job costs least in one factory's order, and that cost."""
    find_heads(problem, setups, order)
    if not problem.is_sum:
        find_tails(problem, setups, order)
    trial, best, lowest, before = problem.trial, 0, 2**60, 0
    for place in range(order[-1] + 1):
        end = append(problem, setups, problem.heads[place], trial, job_at(order, place - 1), job)
        cost, previous = 0, job
        if problem.is_sum:
            if place:
                before += max(problem.heads[place, -1] - problem.due[order[place - 1]], 0)
            cost = before + max(end - problem.due[job], 0)
            for position in range(place, order[-1]):
                if cost >= lowest:
                    break
                end = append(problem, setups, trial, trial, previous, order[position])
                previous = order[position]
                cost += max(end - problem.due[previous], 0)
        else:
            following = job_at(order, place)
            for stage in range(len(trial)):
                path = trial[stage] + problem.tails[place, stage]
                if setups is not None:
                    path += setups[job, following, stage]
                cost = max(cost, path)
        if cost < lowest:
            best, lowest = place, cost
    return best, lowest


@njit(_nrt=False)
def insert(problem, setups, orders, job):
    """Put the job at its best place. Gives the cost of the factory that takes it."""
    chosen, target, lowest = 0, 0, 2**60
    for factory in range(len(orders)):
        place, cost = best_place(problem, setups, orders[factory], job)
        if cost < lowest:
            chosen, target, lowest = factory, place, cost
    order = orders[chosen]
    for position in range(order[-1], target, -1):
        order[position] = order[position - 1]
    order[target], order[-1] = job, order[-1] + 1
    return lowest


@njit(_nrt=False)
def remove(orders, job):
    for order in orders:
        kept = 0
        for position in range(order[-1]):
            order[kept] = order[position]
            kept += order[position] != job
        order[-1] = kept


@njit
def insert_all(problem, setups, orders, jobs):
    """Insert these jobs in turn. Gives the cost of the whole schedule."""
    for job in jobs:
        insert(problem, setups, orders, job)
    return max([find_heads(problem, setups, order) for order in orders])


@njit
def iterate(problem, setups, orders, removed):
    """Destruction, construction and local search, in place. Gives the cost."""
    jobs = np.array([job for order in orders for job in order[: order[-1]]])
    np.random.shuffle(jobs)
    for job in jobs[:removed]:
        remove(orders, job)
    cost, before = insert_all(problem, setups, orders, jobs[:removed]), 2**60
    while cost < before:
        np.random.shuffle(jobs)
        for job in jobs:
            remove(orders, job)
            insert(problem, setups, orders, job)
        cost, before = insert_all(problem, setups, orders, jobs[:0]), cost
    return cost
