"""How far the quick lower bounds lie below the best known values of public flow shops."""

import pandas as pd
from protocol import data_folder, main, show

import fsmp_deap as fsmp
from fsmp_deap.shop.bounds import objective_bounds

SETS = {
    "taillard_flowtime": ("flow_time", {"layout": "job-rows", "machines": 1}),
    "vallada_tardiness": ("tardiness", {"layout": "due-dates"}),
    "ruiz_sdst": ("makespan", {"layout": "setups"}),
    "taillard_blocking": ("makespan", {"layout": "job-rows", "machines": 1, "blocking": True}),
    "naderi_ruiz_factories": ("makespan", {"layout": "factories"}),
}


def measure(collection, instance, best_known):
    objective, reading = SETS[collection]
    shop = fsmp.read(data_folder() / "flow_shops" / collection / f"{instance}.txt", **reading)
    bound = objective_bounds(shop)[objective]
    assert bound <= best_known, f"{instance}: the bound {bound} is wrong"
    return {"set": collection, "percent_below": 100 * (1 - bound / best_known) if best_known else 0}


def bounds(bench):
    cases = [
        (collection, row.instance, row.best_known)
        for collection in SETS
        for row in pd.read_csv(data_folder() / "flow_shops" / f"{collection}.csv").itertuples()
    ]
    below = bench.rows(measure, cases).groupby("set", sort=False)["percent_below"]
    table = below.agg(["count", "min", "mean", "max"]).reset_index()
    show(table, 1)
    return table


if __name__ == "__main__":
    main(__doc__, {"bounds": bounds})
