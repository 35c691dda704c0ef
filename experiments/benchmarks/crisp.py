"""The default search on public crisp instances, against their best known makespans."""

import pandas as pd
from protocol import (
    best_known,
    checked_solve,
    data_folder,
    main,
    percent_above,
    public_shop,
    show,
)

import fsmp_deap as fsmp

LARGE = "fernandez_viagas_large"
LONG_RUNS = ("instancia_40_10_4", "instancia_40_15_2", "instancia_40_20_1", "instancia_80_10_1")


def run(collection, name, seconds=None, seconds_per_operation=0):
    shop, known = public_shop(collection, name), best_known(collection).loc[name]
    limit = seconds or seconds_per_operation * shop.operation_count
    result = checked_solve(shop, time_limit=limit)
    return {
        "collection": collection,
        "instance": name,
        "jobs": len(shop.jobs),
        "stages": len(shop.stages),
        "time_limit": limit,
        "seconds": result.seconds,
        "makespan": result.best.e_left,
        "best_known": known.upper_bound,
        "known_lower_bound": known.lower_bound,
        "percent_above": percent_above(result.best.e_left, known.upper_bound),
    }


def small(rows):
    proven = [
        (collection, name, 5)
        for collection in ("carlier_neron", "fernandez_viagas_small")
        for name in best_known(collection).query("upper_bound == lower_bound").index
    ]
    table = rows(run, proven)
    show((table.percent_above <= 0).groupby(table.collection).agg(["sum", "size"]))
    unrelated = fsmp.read(data_folder() / "samples/unrelated_long.csv")
    print("unrelated machines:", checked_solve(unrelated, time_limit=5).best.e_left)
    return table


def large(rows):
    """The first two of each size class. Parameters were set on the other three."""
    names = [name for name in best_known(LARGE).index if name.endswith(("_1", "_2"))]
    table = rows(run, [(LARGE, name, None, 0.01) for name in names])
    show(pd.pivot_table(table, "percent_above", "jobs", "stages", margins=True))
    show((table.makespan - table.best_known).clip(-1, 1).value_counts())
    print(f"longest run: {(table.seconds / table.time_limit).max():.3f} of its limit")
    return table


def long(rows):
    table = rows(run, [(LARGE, name, None, 0.2) for name in LONG_RUNS])
    show(table.set_index("instance")[["time_limit", "makespan", "best_known", "percent_above"]])
    return table


if __name__ == "__main__":
    main(__doc__, {"small": small, "large": large, "long": long})
