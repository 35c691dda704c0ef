"""The default search at equal time against CP-SAT, on one core each.

CP-SAT gets PyJobShop's model, default parameters, and as a hint the best of 100 random list
schedules. It is tried with two formulations: an optional interval per machine, and a stage as one
resource with a capacity. Building its model is not on the clock.
"""

import heapq

import numpy as np
import pandas as pd
from protocol import (
    SECONDS_PER_OPERATION,
    best_known,
    checked_solve,
    main,
    percent_above,
    public_shop,
    show,
)
from pyjobshop import Model, ScheduledTask, Solution

METHODS = ("ours", "machines", "capacities")


def list_schedule(times, machine_counts, order):
    """Each operation's machine and end, as jobs × stages. Later stages take jobs as they come."""
    machines, ends, ready = np.zeros_like(times), np.zeros_like(times), [0] * len(times)
    for stage, count in enumerate(machine_counts):
        free = [(0, machine) for machine in range(count)]
        for job in sorted(order, key=ready.__getitem__):
            since, machine = free[0]
            ready[job] = max(since, ready[job]) + int(times[job, stage])
            heapq.heapreplace(free, (ready[job], machine))
            machines[job, stage], ends[job, stage] = machine, ready[job]
    return machines, ends


def cp_sat_makespan(shop, by_machine, seconds, seed):
    """Gives CP-SAT's makespan and the hint's."""
    times = np.column_stack([stage.times[:, 0, 0] for stage in shop.stages]).astype(int)
    rng, counts = np.random.default_rng(seed), shop.machine_counts
    listed = (list_schedule(times, counts, rng.permutation(len(times))) for _ in range(100))
    machines, ends = min(listed, key=lambda schedule: schedule[1].max())

    model, hint = Model(), []
    if by_machine:
        resources = [[model.add_machine() for _ in range(count)] for count in counts]
    else:
        resources = [[model.add_renewable(count)] for count in counts]
    first_resource = np.cumsum([0, *map(len, resources)]).tolist()
    for index, durations in enumerate(times.tolist()):
        job, previous = model.add_job(), None
        for stage, duration in enumerate(durations):
            task, end = model.add_task(job), int(ends[index, stage])
            choice = int(machines[index, stage]) if by_machine else 0
            used = [first_resource[stage] + choice]
            hint.append(ScheduledTask(len(model.modes) + choice, used, end - duration, end))
            for resource in resources[stage]:
                model.add_mode(task, resource, duration, demands=0 if by_machine else 1)
            if previous is not None:
                model.add_end_before_start(previous, task)
            previous = task
    options = {"display": False, "num_workers": 1, "random_seed": seed}
    start = Solution(model.data(), hint)
    result = model.solve(time_limit=seconds, initial_solution=start, **options)
    return min(result.objective, ends.max()), ends.max()


def run(name, seed, method, seconds_per_operation):
    shop = public_shop("naderi", name)
    seconds, hint = seconds_per_operation * shop.operation_count, np.nan
    if method == "ours":
        makespan = checked_solve(shop, seed, time_limit=seconds).best.e_left
    else:
        makespan, hint = cp_sat_makespan(shop, method == "machines", seconds, seed)
    case = {"instance": name, "jobs": len(shop.jobs), "stages": len(shop.stages)}
    return case | {"method": method, "makespan": makespan, "hint": hint}


def cp_sat(bench):
    """At n·s·10 ms, on the first instance of each Naderi class with 50 or 100 jobs."""
    known = best_known("naderi").best_known
    names = [name for name in known.index[::2] if len(public_shop("naderi", name).jobs) <= 100]
    cases = [
        (name, seed, method, bench.seconds(SECONDS_PER_OPERATION))
        for name in bench.sample(names)
        for seed in bench.seeds(1)
        for method in METHODS
    ]
    runs, keys = bench.rows(run, cases), ["instance", "jobs", "stages"]
    table = pd.pivot_table(runs, "makespan", keys, "method", sort=False)
    table["hint"] = runs.groupby(keys).hint.mean()
    table["best_known"] = known[table.index.get_level_values("instance")].to_numpy()
    show(table)
    above = table.apply(percent_above, reference=table.best_known).drop(columns="best_known")
    show(above.agg(["mean", "min", "max"]).T)
    lead = table[list(METHODS[1:])].min(axis=1) - table.ours
    print(f"against the better one: ahead on {sum(lead > 0)}, level on {sum(lead == 0)}", end="")
    print(f", behind on {sum(lead < 0)}")
    return table.reset_index()


if __name__ == "__main__":
    main(__doc__, {"cp-sat": cp_sat})
