"""The default search on public crisp instances, against their best known makespans."""

from pathlib import Path

import pandas as pd
from protocol import (
    LARGE,
    SECONDS_PER_OPERATION,
    best_known,
    checked_solve,
    data_folder,
    main,
    package_source,
    percent_above,
    public_shop,
    show,
)

import fsmp_deap as fsmp

HELD_OUT = ("_1", "_2")  # Of each class of the large set. Parameters were set on the other three.


def run(collection, name, seconds, seed, out):
    """A search ends early once it has reached a proven optimum. A new record's schedule is kept."""
    shop, known = public_shop(collection, name), best_known(collection).loc[name]

    def is_optimal(generation):
        return generation.best["e_left"] <= known.lower_bound

    result = checked_solve(shop, seed, time_limit=seconds, callback=is_optimal)
    makespan = result.best.e_left
    assert makespan >= known.lower_bound, f"{name}: {makespan} is below the known lower bound"
    if makespan < known.best_known and package_source().is_relative_to(Path.cwd()):
        keep_record(shop, result.best, out / "records" / collection / f"{name}.json")
    return {
        "collection": collection,
        "instance": name,
        "jobs": len(shop.jobs),
        "stages": len(shop.stages),
        "state": "closed" if known.best_known == known.lower_bound else "open",
        "seed": seed,
        "time_limit": seconds,
        "seconds": result.seconds,
        "makespan": makespan,
        "best_known": known.best_known,
        "known_lower_bound": known.lower_bound,
        "percent_above": percent_above(makespan, known.best_known),
    }


def keep_record(shop, solution, path):
    if not path.exists() or solution.e_left < stored_makespan(shop, path):
        fsmp.write_schedule(shop, solution, path)
        assert stored_makespan(shop, path) == solution.e_left


def stored_makespan(shop, path):
    return fsmp.evaluate(shop, fsmp.read_schedule(path, shop)).e_left


def runs(bench, collection, seconds):
    """`seconds` is by instance. The longest go first, so that no core waits at the end."""
    names = sorted(bench.sample(seconds), key=seconds.get, reverse=True)
    cases = [
        (collection, name, bench.seconds(seconds[name]), seed, bench.out)
        for seed in bench.seeds(1)
        for name in names
    ]
    table = bench.rows_beside(run, cases, "percent_above")
    return table.sort_values(["jobs", "stages", "instance"], kind="stable")


def operations(name):
    _, jobs, stages, _ = name.split("_")
    return int(jobs) * int(stages)


def summary(table, by):
    groups = table.groupby(by).percent_above
    counts = {
        "below": lambda x: (x < 0).sum(),
        "level": lambda x: (x == 0).sum(),
        "above": lambda x: (x > 0).sum(),
    }
    show(groups.agg(runs="size", mean_percent="mean", worst_percent="max", **counts), 3)
    if "release_percent_above" in table:
        show(table.groupby(by).release_percent_above.mean(), 3)


def small(bench):
    """All Carlier–Néron instances, and the ten-job ones of Fernandez-Viagas and Framinan; 5 s."""
    table = pd.concat(
        runs(bench, collection, dict.fromkeys(best_known(collection).index, 5))
        for collection in ("carlier_neron", "fernandez_viagas_small")
    )
    summary(table, ["collection", "state"])
    unrelated = fsmp.read(data_folder() / "samples/unrelated_long.csv")
    print("unrelated machines:", checked_solve(unrelated, time_limit=bench.seconds(2)).best.e_left)
    return table


def large(bench):
    """The 48 held-out instances of the large set, at n·s·10 ms."""
    names = [name for name in best_known(LARGE).index if name.endswith(HELD_OUT)]
    table = runs(bench, LARGE, {name: SECONDS_PER_OPERATION * operations(name) for name in names})
    show(pd.pivot_table(table, "percent_above", "jobs", "stages", margins=True))
    summary(table, "state")
    summary(table, "collection")
    print(f"longest run: {(table.seconds / table.time_limit).max():.3f} of its limit")
    return table


def records(bench):
    """Every stored schedule of a new record, read again and timed by the reference evaluator."""
    rows = []
    for path in sorted((bench.out / "records").glob("*/*.json")):
        collection, name = path.parent.name, path.stem
        makespan = stored_makespan(public_shop(collection, name), path)
        rows.append((collection, name, makespan, best_known(collection).best_known[name]))
    table = pd.DataFrame(rows, columns=["collection", "instance", "makespan", "best_known"])
    show(table)
    return table


if __name__ == "__main__":
    main(__doc__, {"small": small, "large": large, "records": records})
