"""Makespan and tardiness fronts of 12 derived fuzzy shops in 10 s: NSGA-II against its rivals.

A rival's share is its hypervolume over ours, up to 1.1 times the extent of the two fronts. p is
that of the exact two-sided signed-rank test over the shops. An end is compared with a search of
5 s for that objective alone.
"""

import moocore
import numpy as np
import pandas as pd
from protocol import checked_solve, large_shop, main, percent_above, show, with_idle_operators
from rivals import pymoo_front

import fsmp_deap as fsmp
from fsmp_deap.analysis.statistics import wilcoxon

OBJECTIVES = ["makespan", "tardiness"]
# Generated below 40 jobs, and fuzzified public instances from there on.
SIZES = [(20, 5), (20, 10), (30, 5), (30, 15), (40, 10), (40, 20)]
SIZES += [(80, 5), (80, 15), (120, 10), (160, 15), (200, 5), (200, 20)]
KINDS = ("triangular", "trapezoidal", "lr")
RIVALS = ("pymoo", "pymoo keeping duplicates", "idle operators", "local-search")


def derived_shop(index):
    (jobs, stages), kind = SIZES[index], KINDS[index % len(KINDS)]
    options = {"kind": kind, "seed": index, "due": "crisp"}
    if jobs < 40:
        return fsmp.generate(jobs, ([3, 2, 3, 3, 2] * 3)[:stages], **options)
    return fsmp.fuzzify(large_shop(f"{jobs}_{stages}_1"), **options)


def search(index, seed, method, seconds):
    """The points that a method finds. One that is named as an objective searches it alone."""
    shop = derived_shop(index)
    if method.startswith("pymoo"):
        points, evaluations = pymoo_front(shop, OBJECTIVES, method == "pymoo", seconds, seed)
        return {"points": points, "evaluations": evaluations}
    options = {"algorithm": "nsga2", "objectives": OBJECTIVES, "time_limit": seconds}
    if method in OBJECTIVES:
        options = {"objectives": [method], "time_limit": seconds / 2}
    elif method == "local-search":
        options["algorithm"] = method
    elif method == "idle operators":
        toolbox = fsmp.nsga2_toolbox(shop, encoding="auto", objectives=OBJECTIVES)
        options["toolbox"] = with_idle_operators(toolbox)
    result = checked_solve(shop, seed, **options)
    points = result.front[options["objectives"]].to_numpy()
    return {"points": points, "evaluations": result.evaluations}


def hypervolume_share(theirs, ours):
    both = np.concatenate([theirs, ours])
    ideal, extent = both.min(axis=0), np.ptp(both, axis=0)
    scaled = [(front - ideal) / np.where(extent, extent, 1) for front in (theirs, ours)]
    their_volume, our_volume = (moocore.hypervolume(front, ref=[1.1, 1.1]) for front in scaled)
    return their_volume / our_volume


def compare(index, seed, runs):
    ours = runs.points["default"]
    row = {"instance": derived_shop(index).name, "seed": seed, "points": len(ours)}
    row |= {rival: hypervolume_share(runs.points[rival], ours) for rival in RIVALS}
    for name, end in zip(OBJECTIVES, ours.min(axis=0), strict=True):
        row[f"{name}_end_percent"] = percent_above(end, runs.points[name].min())
    return row | {"pymoo_evaluations": runs.evaluations["pymoo"]}


def fronts(bench):
    cases = [
        (index, seed, method, bench.seconds(10))
        for index in bench.sample(range(len(SIZES)))
        for seed in bench.seeds(3)
        for method in ("default", *RIVALS, *OBJECTIVES)
    ]
    runs = pd.DataFrame(cases, columns=["shop", "seed", "method", "seconds"])
    runs = runs.join(bench.rows(search, cases)).set_index("method")
    table = pd.DataFrame(compare(*key, group) for key, group in runs.groupby(["shop", "seed"]))
    by_shop = table.drop(columns="seed").groupby("instance", sort=False).mean()
    show(by_shop, 3)
    shares = by_shop[list(RIVALS)]
    verdicts = shares.agg(["mean", "min", "max"]).T.assign(
        ours_higher=(shares < 1).sum(),
        shops=len(shares),
        p=[wilcoxon(np.log(shares[rival]), np.zeros(len(shares))).p for rival in RIVALS],
    )
    show(verdicts, 4)
    show(by_shop.filter(like="_end_").agg(["mean", "min", "max"]).T)
    return table


if __name__ == "__main__":
    main(__doc__, {"fronts": fronts})
