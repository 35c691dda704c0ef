"""Five public sets of flow shops, against their best known values and an iterated greedy.

`sample` runs twelve instances a set, of up to 200 jobs, for jobs · stages · 10 ms each: about nine
minutes of one core per method and seed. `small` runs those of twenty jobs for 5 s each.
The values are for permutation schedules. The default encoding lets jobs overtake too.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from iterated_greedy import iterated_greedy
from protocol import data_folder, percent_above, save, show

import fsmp_deap as fsmp

# The objective of each set, and how its files are read.
SETS = {
    "taillard_flowtime": ("flow_time", {"layout": "job-rows"}),
    "vallada_tardiness": ("tardiness", {"layout": "due-dates"}),
    "ruiz_sdst": ("makespan", {"layout": "setups"}),
    "taillard_blocking": ("makespan", {"layout": "job-rows", "blocking": True}),
    "naderi_ruiz_factories": ("makespan", {"layout": "factories"}),
}
METHODS = ("permutation", "default", "iterated-greedy")
SAMPLE_SIZE, MOST_JOBS = 12, 200


def instances(collection, part):
    """Rows of the set's table. An optimum of 0 has no percentage, so those are left out."""
    folder = data_folder() / "flow_shops"
    table = pd.read_csv(folder / f"{collection}.csv").query("best_known > 0")
    texts = ((folder / collection / f"{name}.txt").read_text() for name in table.instance)
    jobs = np.array([int(text.split(maxsplit=1)[0]) for text in texts])
    if part == "small":
        return table[jobs == 20]
    # Evenly spaced through the table. The search's settings were chosen on the others.
    table = table[jobs <= MOST_JOBS]
    return table.iloc[np.linspace(0, len(table) - 1, SAMPLE_SIZE).round().astype(int)]


def run(collection, name, known, method, seed, part, time_share):
    objective, reading = SETS[collection]
    shop = fsmp.read(data_folder() / "flow_shops" / collection / f"{name}.txt", **reading)
    seconds = time_share * (5 if part == "small" else shop.operation_count / 100)
    if method == "iterated-greedy":
        schedule = iterated_greedy(shop, objective, seconds, seed)
    else:
        options = {"encoding": method} if method == "permutation" else {}
        options |= {"objectives": [objective], "time_limit": seconds, "seed": seed}
        schedule = fsmp.solve(shop, progress=False, **options).best.schedule
    value = fsmp.timetable(shop, schedule).objectives[objective]  # By the reference evaluator.
    return {
        "collection": collection,
        "instance": name,
        "jobs": len(shop.jobs),
        "stages": len(shop.stages),
        "method": method,
        "seed": seed,
        "time_limit": seconds,
        "value": value,
        "best_known": known,
        "percent_above": percent_above(value, known),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["sample", "small"], default="sample")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--jobs", type=int, default=1, help="searches at once, a core each")
    parser.add_argument("--time-share", type=float, default=1, help="of the usual time limits")
    parser.add_argument("--quick", action="store_true", help="two small instances a set, briefly")
    parser.add_argument("--name", help="of the table in results/benchmarks")
    given = parser.parse_args()
    share = given.time_share * (0.1 if given.quick else 1)
    cases = [
        (collection, row.instance, row.best_known, method, seed, given.part, share)
        for collection in given.sets
        for row in instances(collection, given.part)[: 2 if given.quick else None].itertuples()
        for method, seed in product(given.methods, given.seeds)
    ]
    with ProcessPoolExecutor(given.jobs) as pool:
        table = pd.DataFrame(pool.map(run, *zip(*cases, strict=True)))
    if not given.quick:
        save(given.name or f"flow_shops_{given.part}", table)
    show(pd.pivot_table(table, "percent_above", ["collection", "jobs"], "method", sort=False))
    show(pd.pivot_table(table, "percent_above", "collection", "method", sort=False))


if __name__ == "__main__":
    main()
