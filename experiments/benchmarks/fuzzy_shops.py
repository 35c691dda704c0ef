"""Searches on derived fuzzy shops that ought to agree, or not: pairs at equal effort.

Every figure is the percentage by which the second's makespan, (Eᴸ + Eᴿ)/2, lies above the first's.
"""

from dataclasses import replace

import numpy as np
from protocol import SECONDS_PER_OPERATION, checked_solve, large_shop, main, percent_above, show

import fsmp_deap as fsmp

SIZES = ("40_10_1", "40_15_1", "40_20_1", "80_5_1", "80_10_1")
HAIR = np.array([0.01, 0.01, 0, 0])
MAKESPAN = {"objectives": ["makespan"]}


def general_twin(shop):
    """Nearly the same shop, but with releases of 0.01 and machines that differ by 0.01."""
    stages = tuple(
        replace(stage, times=stage.machine_times + np.outer(range(len(stage.machines)), HAIR))
        for stage in shop.stages
    )
    return replace(shop, stages=stages, releases=shop.releases + HAIR)


def timed_run(size, seed, seconds_per_operation):
    """Each search's schedule is scored on the plain fuzzy shop."""
    shop = fsmp.fuzzify(large_shop(size), seed=1)
    searched = {"plain": shop, "twin": general_twin(shop), "midpoints": shop.crisp()}
    row = {"instance": shop.name, "seed": seed}
    for name, each in searched.items():
        seconds = seconds_per_operation * shop.operation_count
        best = checked_solve(each, seed, time_limit=seconds, **MAKESPAN).best
        row[name] = fsmp.evaluate(shop, best.schedule).yager
    return row


def twin(bench):
    """At n·s·10 ms: a plain shop against its general twin, and against its crisp midpoints."""
    seconds = bench.seconds(SECONDS_PER_OPERATION)
    sizes = bench.sample(SIZES)[::-1]
    table = bench.rows(timed_run, [(size, s, seconds) for size in sizes for s in bench.seeds(3)])
    for name in ("twin", "midpoints"):
        table[f"{name}_percent"] = percent_above(table[name], table.plain)
    show(table)
    show(table.filter(like="_percent").agg(["mean", "min", "max"]).T)
    return table


def counted_run(jobs, stages, seed, evaluations):
    shop = fsmp.generate(jobs, ([3, 2, 3, 3, 2] * 2)[:stages], seed=seed)
    row = {"jobs": jobs, "stages": stages, "seed": seed}
    for encoding in ("permutation", "sequences"):
        options = {"encoding": encoding, "local_search": False, "evaluations": evaluations}
        row[encoding] = checked_solve(shop, seed, **options, **MAKESPAN).best.value("makespan")
    return row


def encodings(bench):
    """`permutation` against `sequences`, without local search, at 50,000 evaluations."""
    sizes = bench.sample([(10, 5), (20, 5), (20, 10), (50, 5), (50, 10), (100, 10)])
    count = 2000 if bench.quick else 50_000
    table = bench.rows(counted_run, [(*size, s, count) for size in sizes for s in bench.seeds(3)])
    table["percent"] = percent_above(table.sequences, table.permutation)
    show(table.pivot_table("percent", ["jobs", "stages"], aggfunc=["mean", "min", "max"]))
    print(f"mean of all: {table.percent.mean():.3f}%")
    return table


if __name__ == "__main__":
    main(__doc__, {"twin": twin, "encodings": encodings})
