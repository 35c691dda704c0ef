"""The default search at equal time against CP-SAT, pymoo, and a search on the midpoints."""

import time

import moocore
import numpy as np
from protocol import best_known, checked_solve, main, percent_above, public_shop, show
from rivals import pymoo_nsga2

import fsmp_deap as fsmp

SECONDS = 10
# Derived instances: generated ones below 40 jobs, and fuzzified public ones from there on.
SIZES = [(20, 5), (20, 10), (30, 5), (30, 15), (40, 10), (40, 20)]
SIZES += [(80, 5), (80, 15), (120, 10), (160, 15), (200, 5), (200, 20)]
KINDS = ("triangular", "trapezoidal", "lr")


def derived_shop(index):
    (jobs, stages), kind = SIZES[index], KINDS[index % len(KINDS)]
    if jobs < 40:
        return fsmp.generate(jobs, ([3, 2, 3, 3, 2] * 3)[:stages], kind=kind, seed=index)
    crisp = public_shop("fernandez_viagas_large", f"instancia_{jobs}_{stages}_1")
    return fsmp.fuzzify(crisp, kind=kind, seed=index)


def against_cp_sat(name):
    shop = public_shop("naderi", name)
    limit = 0.01 * shop.operation_count
    theirs = fsmp.solve(shop, algorithm="cp-sat", time_limit=limit, seed=1).best
    return {
        "instance": name,
        "jobs": len(shop.jobs),
        "stages": len(shop.stages),
        "ours": checked_solve(shop, time_limit=limit).best.e_left,
        "cp_sat": fsmp.evaluate(shop, theirs).e_left if theirs else np.inf,
        "best_known": best_known("naderi").upper_bound[name],
    }


def cp_sat(rows):
    """The first instance of each size class, one core each."""
    table = rows(against_cp_sat, [(name,) for name in best_known("naderi").index[::2]])
    for side in ("ours", "cp_sat"):
        table[f"{side}_percent_above"] = percent_above(table[side], table.best_known)
    show(table)
    print(f"ahead or level on {(table.ours <= table.cp_sat).sum()} of {len(table)}")
    return table


def against_pymoo(index):
    shop = derived_shop(index)
    result = checked_solve(shop, algorithm="nsga2", time_limit=SECONDS)
    ours, rival = result.front[["e_left", "spread"]].to_numpy(), pymoo_nsga2(shop, "permutation")
    end = time.perf_counter() + SECONDS
    while time.perf_counter() < end:
        rival.next()
    # Like ours, its front is that of all it scored, not of its last population.
    theirs = moocore.filter_dominated(np.concatenate(rival.problem.seen))
    row = {"instance": shop.name}
    for name, frame in {"both": np.concatenate([ours, theirs]), "theirs": theirs}.items():
        ideal = np.minimum(ours.min(axis=0), theirs.min(axis=0))
        reference = ideal + 1.1 * (moocore.filter_dominated(frame).max(axis=0) - ideal)
        own, other = (moocore.hypervolume(front, ref=reference) for front in (ours, theirs))
        row[f"ratio_within_{name}"] = own / other if other else np.inf
    return row


def pymoo(rows):
    """Our hypervolume over theirs, up to 1.1 times the extent of both fronts, or of theirs."""
    table = rows(against_pymoo, [(index,) for index in range(len(SIZES))])
    show(table, 3)
    return table


def against_midpoints(index):
    shop = derived_shop(index)
    options = {"time_limit": SECONDS, "z_bounds": (0, 1000, 0, 1000)}
    fuzzy, midpoints = (
        fsmp.evaluate(shop, checked_solve(searched, **options).best).yager
        for searched in (shop, shop.crisp())
    )
    change = percent_above(fuzzy, midpoints)
    return {"instance": shop.name, "fuzzy": fuzzy, "midpoints": midpoints, "percent": change}


def midpoints(rows):
    """(Eᴸ + Eᴿ)/2 of the fuzzy search, and of the crisp search's schedule scored as fuzzy."""
    table = rows(against_midpoints, [(index,) for index in range(len(SIZES))])
    show(table)
    show(table.mean(numeric_only=True))
    return table


if __name__ == "__main__":
    main(__doc__, {"cp-sat": cp_sat, "pymoo": pymoo, "midpoints": midpoints})
