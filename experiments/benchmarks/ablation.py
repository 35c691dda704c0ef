"""What each accelerator earns at n·s·10 ms, on shops that it is for: the loss without it, in %.

A line has the mean over its runs with its standard error, and how many of them lose and gain.
"""

from functools import partial

import numpy as np
from fronts import PAIR, hypervolume_ratio, points
from protocol import (
    SECONDS_PER_OPERATION,
    checked_solve,
    data_folder,
    large_shop,
    main,
    percent_above,
    show,
)

import fsmp_deap as fsmp


def fuzzified(size):
    return fsmp.fuzzify(large_shop(size), seed=1, due="crisp")


def flow_shop(name):
    path = data_folder() / "flow_shops/taillard_flowtime" / f"{name}.txt"
    return fsmp.read(path, layout="job-rows")


def generated(seed):
    return fsmp.generate(
        20, [3, 2, 3, 3, 2], seed=seed, due="crisp", power=(2, 9), unrelated=seed % 2 == 1
    )


def summed_tardiness(t):
    return np.sum(t.weight * t.tardiness)


OWN_TARDINESS = fsmp.Objective("own", summed_tardiness, arrays=True)
MEDIUM = ["40_5_3", "40_10_3", "40_10_4", "40_10_5", "80_5_3", "80_5_4"]
LARGER = ["40_10_3", "40_10_4", "40_15_3", "40_20_3", "80_5_3", "80_5_4"]
MANY_STAGES = ["40_15_3", "40_15_4", "40_15_5", "40_20_3", "40_20_4", "40_20_5"]
LONG = ["80_5_3", "80_5_5", "80_10_3", "80_10_4", "120_5_3", "120_5_4"]
FLOW_SHOPS = ["ta032", "ta042", "ta043", "ta061", "ta062", "ta072"]
# Accelerator: (the value that turns it off, the shops, their objective, further options).
CASES = {
    "order_search": (False, [partial(fuzzified, x) for x in MEDIUM], "makespan", {}),
    "windows": (False, [partial(fuzzified, x) for x in LONG], "tardiness", {}),
    "stand_in": (False, [partial(fuzzified, x) for x in LONG], OWN_TARDINESS, {}),
    "beam": (
        False,
        [partial(flow_shop, x) for x in FLOW_SHOPS],
        "flow_time",
        {"encoding": "permutation"},
    ),
    "path_annealing": (0, [partial(large_shop, x) for x in MANY_STAGES], "makespan", {}),
    "path_annealing for sums": (0, [partial(fuzzified, x) for x in LARGER], "tardiness", {}),
    "tabu_search": (0, [partial(large_shop, x) for x in MEDIUM], "makespan", {}),
    "schedule_annealing": (0, [partial(generated, x) for x in range(6)], "tardiness", {}),
    "schedule_annealing for energy": (0, [partial(generated, x) for x in range(6)], "energy", {}),
}


def run(accelerator, index, seed, time_share):
    off, shops, objective, options = CASES[accelerator]
    shop = shops[index]()
    seconds = time_share * SECONDS_PER_OPERATION * shop.operation_count
    options = options | {"objectives": [objective], "time_limit": seconds}
    name = getattr(objective, "name", objective)
    whole, without = (
        checked_solve(shop, seed, params=params, **options).best.value(name)
        for params in ({}, {accelerator.split()[0]: off})
    )
    row = {"accelerator": accelerator, "instance": shop.name, "seed": seed, "with": whole}
    return row | {"without": without, "loss": percent_above(without, whole)}


def front_run(size, seed, time_share):
    whole, without = (
        points(fuzzified(size), PAIR, seed, time_share, params=params)
        for params in ({}, {"path_annealing": 0})
    )
    loss = 100 * (1 - hypervolume_ratio(without, whole))
    return {"accelerator": "path_annealing", "instance": size, "seed": seed, "loss": loss}


def summed_up(table):
    counts = {"lose": lambda loss: sum(loss > 1e-9), "gain": lambda loss: sum(loss < -1e-9)}
    show(table.groupby("accelerator", sort=False).loss.agg(mean="mean", sem="sem", **counts))
    return table


def ablation(bench):
    cases = [
        (accelerator, index, seed, bench.seconds(1))
        for accelerator, (_, shops, _, _) in CASES.items()
        for index in bench.sample(range(len(shops)))
        for seed in bench.seeds(2)
    ]
    return summed_up(bench.rows(run, cases))


def on_fronts(bench):
    """The hypervolume in makespan and tardiness that is lost without path annealing."""
    cases = [(x, seed, bench.seconds(1)) for x in bench.sample(LARGER) for seed in bench.seeds(2)]
    return summed_up(bench.rows(front_run, cases))


if __name__ == "__main__":
    main(__doc__, {"ablation": ablation, "ablation-fronts": on_fronts})
