"""The fronts of `local-search` at n·s·10 ms, and what a second worker gains.

A hypervolume is on the scale of the reference front, from 0 to 1, up to 1.2. Where there is no
published front, the reference is the front of both sides together.
"""

import moocore
import numpy as np
import pandas as pd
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

PAIR = ["makespan", "tardiness"]
# Generated below 40 jobs, and fuzzified public instances from there on.
SIZES = [(20, 5), (20, 10), (30, 5), (30, 15), (40, 10), (40, 20)]
SIZES += [(80, 5), (80, 15), (120, 10), (160, 15), (200, 5), (200, 10)]
KINDS = ("triangular", "trapezoidal", "lr")
# Until its version 0.2, a release's best front search went by the name of NSGA-II.
BEST_SEARCH = "local-search" if hasattr(fsmp, "FrontParameters") else "nsga2"


def hypervolume(front, reference):
    ideal, extent = reference.min(axis=0), np.ptp(reference, axis=0)
    scaled = (front - ideal) / np.where(extent, extent, 1)
    return moocore.hypervolume(scaled, ref=[1.2] * len(ideal))


def hypervolume_ratio(one, other):
    both = moocore.filter_dominated(np.concatenate([one, other]))
    return hypervolume(one, both) / max(hypervolume(other, both), 1e-9)


def points(shop, objectives, seed, time_share, algorithm=BEST_SEARCH, **options):
    seconds = time_share * SECONDS_PER_OPERATION * shop.operation_count
    options |= {"algorithm": algorithm, "objectives": objectives, "time_limit": seconds}
    return checked_solve(shop, seed, **options).front[objectives].to_numpy()


def published_run(name, theirs, seed, time_share):
    path = data_folder() / "flow_shops/taillard_flowtime" / f"{name}.txt"
    shop = fsmp.read(path, layout="job-rows")
    ours = points(shop, ["makespan", "flow_time"], seed, time_share, encoding="permutation")
    return {
        "instance": name,
        "jobs": len(shop.jobs),
        "stages": len(shop.stages),
        "seed": seed,
        "points": len(ours),
        "their_points": len(theirs),
        "hypervolume": hypervolume(ours, theirs) / hypervolume(theirs, theirs),
        "covered": (ours[:, None] <= theirs + 1e-6).all(axis=2).any(axis=0).mean(),
    }


def published(bench):
    """Makespan and flow time on Taillard's flow shops, against fronts pooled from many runs."""
    fronts = pd.read_csv(data_folder() / "flow_shops/taillard_fronts.csv", index_col="instance")
    cases = [
        (name, fronts.loc[name].to_numpy(float), seed, bench.seconds(1))
        for name in bench.sample(fronts.index.unique())[::-1]
        for seed in bench.seeds(1)
    ]
    table = bench.rows(published_run, cases).sort_values("instance")
    show(table, 3)
    sizes = table.groupby(np.where(table.jobs > 20, "50 to 200 jobs", "20 jobs"))
    show(sizes[["hypervolume", "covered"]].agg(["mean", "median", "min"]), 3)
    return table


def derived_shop(index):
    (jobs, stages), kind = SIZES[index], KINDS[index % len(KINDS)]
    options = {"kind": kind, "seed": index, "due": "crisp", "power": (2, 9)}
    if jobs < 40:
        return fsmp.generate(jobs, ([3, 2, 3, 3, 2] * 3)[:stages], **options)
    return fsmp.fuzzify(large_shop(f"{jobs}_{stages}_1"), **options)


def fuzzy_run(index, objectives, seed, time_share, algorithm=BEST_SEARCH):
    front = points(derived_shop(index), objectives, seed, time_share, algorithm)
    row = {"size": "{} x {}".format(*SIZES[index]), "objectives": " ".join(objectives)}
    return row | {"seed": seed, "front": front}


def fuzzy(bench):
    """Twelve fuzzy hybrid shops, against the release `--beside`, or else against `nsga2+ls`."""
    cases = [
        (index, objectives, seed, bench.seconds(1))
        for objectives in (PAIR, [*PAIR, "energy"])
        for index in bench.sample(range(len(SIZES)))
        for seed in bench.seeds(1)
    ]
    table = bench.rows_beside(fuzzy_run, cases, "front")
    if bench.other_release:
        theirs = table.pop("release_front")
    else:
        theirs = bench.rows(fuzzy_run, [(*case, "nsga2+ls") for case in cases]).front
    table["ratio"] = list(map(hypervolume_ratio, table.pop("front"), theirs))
    by_shop = table.pivot_table("ratio", "size", "objectives", sort=False)
    show(by_shop, 3)
    show(by_shop.agg(["mean", "median", "min", "max", lambda ratios: sum(ratios > 1)]), 3)
    return table


def workers_run(index, seed, time_share):
    """Both gains are above 1, or above 0%, where two workers beat one with 1.6 times the time."""
    shop = derived_shop(index)
    sides = [(time_share, {"workers": 2}), (1.6 * time_share, {"workers": 1})]
    fronts = [points(shop, PAIR, seed, share, **options) for share, options in sides]
    row = {"size": "{} x {}".format(*SIZES[index]), "seed": seed}
    row["hypervolume_ratio"] = hypervolume_ratio(*fronts)
    for name in PAIR:
        two, one = (points(shop, [name], seed, share, **x).min() for share, x in sides)
        row[f"{name}_gain_percent"] = percent_above(one, two)
    return row


def workers(bench):
    """Two workers for n·s·2.5 ms against one for 1.6 times as long. Give it one job."""
    shops = bench.sample([1, 2, 3, 4, 6])
    table = bench.rows(
        workers_run, [(i, seed, bench.seconds(0.25)) for i in shops for seed in bench.seeds(8)]
    )
    show(table.drop(columns="seed").groupby("size", sort=False).mean(), 3)
    show(table.drop(columns=["seed", "size"]).agg(["mean", "sem"]), 3)
    return table


if __name__ == "__main__":
    main(__doc__, {"published-fronts": published, "fuzzy-fronts": fuzzy, "workers": workers})
