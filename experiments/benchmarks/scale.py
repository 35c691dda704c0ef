"""Time limits, memory and the cost of an evaluation on large shops; and a second core."""

import resource
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
from protocol import checked_solve, main, show

import fsmp_deap as fsmp


def limited_run(jobs, kind, algorithm, limit):
    shop = fsmp.generate(jobs, [3] * 20, kind=kind, seed=1)
    result = checked_solve(shop, algorithm=algorithm, time_limit=limit)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    toolbox = fsmp.nsga2_toolbox(shop, encoding="sequences")
    population = toolbox.population(n=40)
    plain = timeit.repeat(lambda: toolbox.map(toolbox.evaluate, population), number=1)
    return {
        "jobs": jobs,
        "kind": kind,
        "algorithm": algorithm,
        "time_limit": limit,
        "seconds": result.seconds,
        "peak_mb": peak,
        "gap_percent": 100 * result.gap.e_right,
        "us_per_evaluation": 1e6 * min(plain) / len(population),
        "us_per_counted_evaluation": 1e6 * result.seconds / result.evaluations,
    }


def scale(_):
    """20 stages of 3 machines. Each run has a process of its own, for its peak memory."""
    searches = [("crisp", "psi-ga"), ("triangular", "psi-ga"), ("triangular", "nsga2")]
    sizes = [(24, 1), (240, 1), (2400, 1), (2400, 10)]
    cases = [(jobs, *search, limit) for jobs, limit in sizes for search in searches]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(limited_run, *zip(*cases, strict=True)))
    show(table)
    return table


def workers(_):
    runs = []
    for seed in range(6):
        shop = fsmp.generate(80, [3] * 15, kind="crisp", seed=seed)
        for count in (1, 2):
            result = checked_solve(shop, time_limit=3, workers=count)
            rate = result.evaluations / result.seconds
            runs.append({"workers": count, "per_second": rate, "makespan": result.best.e_left})
    table = pd.DataFrame(runs).groupby("workers").mean()
    show(table.join((table / table.loc[1]).add_suffix("_ratio")), 4)
    return table.reset_index()


if __name__ == "__main__":
    main(__doc__, {"scale": scale, "workers": workers})
