"""The default search on the fuzzy benchmark's shops, against their best known values."""

from protocol import SECONDS_PER_OPERATION, checked_solve, main, percent_above, show

import fsmp_deap as fsmp

KINDS = ("identical", "unrelated", "setups", "factories")
BENCHMARK_SHOPS = [f"fhfs-{jobs}-{kind}" for jobs in (200, 100, 50, 30, 20, 10) for kind in KINDS]
OBJECTIVES = ("makespan", "tardiness", "flow_time", "agreement", "energy")


def benchmark_run(name, objective, seed, time_share):
    shop, known = fsmp.read(name), fsmp.best_known(name)
    seconds = time_share * SECONDS_PER_OPERATION * shop.operation_count
    value = checked_solve(shop, seed, objectives=[objective], time_limit=seconds).best
    (best,) = known.query("objective == @objective and arithmetic == 'eei'").best_known
    row = {"instance": name, "objective": objective, "seed": seed}
    sign = -1 if objective == "agreement" else 1  # More of that is better.
    return row | {"percent_worse": sign * percent_above(value.value(objective), best)}


def benchmark(bench):
    """The default search at n·s·10 ms, against the fuzzy benchmark's best known values."""
    cases = [
        (name, objective, seed, bench.seconds(1))
        for name in bench.sample(BENCHMARK_SHOPS)
        for objective in OBJECTIVES
        for seed in bench.seeds(1)
    ]
    table = bench.rows_beside(benchmark_run, cases, "percent_worse")
    show(table)
    show(table.groupby("objective")[list(table.filter(like="percent"))].agg(["mean", "min", "max"]))
    return table


if __name__ == "__main__":
    main(__doc__, {"fuzzy-benchmark": benchmark})
