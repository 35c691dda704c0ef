"""Time limits, memory and the cost of an evaluation on large shops; and a second core."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pandas as pd
from protocol import checked_solve, cpu_seconds, main, show
from release_probe import peak_megabytes

import fsmp_deap as fsmp

RULES = {"due": "crisp", "setups": (1, 49), "families": 20}
# Name: (options of `generate`, options of `solve`).
CASES = {
    "crisp": ({"kind": "crisp"}, {}),
    "fuzzy": ({}, {}),
    "tardiness, set-ups": (RULES, {"objectives": ["tardiness"]}),
    "front, set-ups": (RULES, {"objectives": ["makespan", "tardiness"], "algorithm": "nsga2"}),
}


def limited_run(case, jobs, limit):
    kind, options = CASES[case]
    shop = fsmp.generate(jobs, [3] * 20, seed=1, **kind)
    result = checked_solve(shop, time_limit=limit, **options)
    peak = peak_megabytes()
    toolbox = fsmp.psi_toolbox(shop, encoding="sequences", objectives=result.settings.objectives)
    evaluate = partial(toolbox.map, toolbox.evaluate, toolbox.population(n=40))
    return {
        "case": case,
        "jobs": jobs,
        "time_limit": limit,
        "share_of_limit": result.seconds / limit,
        "status": result.status,
        "peak_mb": peak,
        "e_right_gap_percent": 100 * result.gap.e_right,
        "us_per_evaluation": 1e6 * min(cpu_seconds(evaluate) for _ in range(3)) / 40,
    }


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(limited_run, *arguments).result()


def scale(bench):
    """20 stages of 3 machines. Each run has a process of its own, for its peak memory."""
    # Compiling takes more memory than the search, so it is done before.
    bench.rows(limited_run, [(case, 240, 0.5) for case in CASES])
    sizes = [(2400, 1)] if bench.quick else [(2400, 10), (2400, 1), (240, 1)]
    table = bench.rows(in_new_process, [(case, *size) for size in sizes for case in CASES])
    show(table, 3)
    return table


def workers(bench):
    """80 jobs × 15 stages in 2 s."""
    runs = []
    for seed in bench.seeds(3):
        shop = fsmp.generate(80, [3] * 15, kind="crisp", seed=seed)
        for count in (1, 2):
            result = checked_solve(shop, time_limit=bench.seconds(2), workers=count)
            rate = result.evaluations / result.seconds
            runs.append({"workers": count, "per_second": rate, "makespan": result.best.e_left})
    table = pd.DataFrame(runs).groupby("workers").mean()
    show(table.join((table / table.loc[1]).add_suffix("_ratio")), 4)
    return table.reset_index()


if __name__ == "__main__":
    main(__doc__, {"scale": scale, "workers": workers})
