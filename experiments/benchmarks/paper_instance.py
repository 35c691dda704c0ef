"""How reliably the searches reach what is known about the paper's instance."""

import moocore
import pandas as pd
from protocol import checked_solve, data_folder, main, show

import fsmp_deap as fsmp

SHOP = fsmp.read("qiang2004")
SPT_SPANS = (97.854167, 283.729167, 135.666667, 401.666667)
BEST_KNOWN_HYPERVOLUME = 626.56


def hypervolume(result):
    return moocore.hypervolume(result.front[["e_left", "spread"]].to_numpy(), ref=[110, 55])


def optima():
    return pd.read_csv(data_folder() / "paper/optima.csv").to_dict("records")


def scalar_run(optimum, seed, options):
    setting = {name: optimum[name] for name in ("delta", "epsilon")}
    best = checked_solve(SHOP, seed, **setting, **options).best
    kind = "spt" if options.get("encoding") == "spt" else "any"
    miss = max(abs(getattr(best, e) - optimum[f"{kind}_{e}"]) for e in ("e_left", "e_right"))
    return setting | {"seed": seed, "miss": miss, "hit": best.feasible and miss < 1e-5}


def front_run(seed, options):
    return {"hypervolume": hypervolume(checked_solve(SHOP, seed, algorithm="nsga2", **options))}


def summary(rows, seeds, scalar_options, front_options, reference):
    runs = rows(scalar_run, [(each, s, scalar_options) for each in optima() for s in range(seeds)])
    table = runs.groupby(["delta", "epsilon"], sort=False).agg(
        seeds=("seed", "size"), hits=("hit", "sum"), worst_miss=("miss", "max")
    )
    shares = (
        100 * rows(front_run, [(s, front_options) for s in range(seeds)]).hypervolume / reference
    )
    table = table.assign(nsga2_median_percent=shares.median(), nsga2_least_percent=shares.min())
    show(table, 3)
    return table.reset_index()


def spt(rows):
    exact = checked_solve(SHOP, algorithm="enumerate")
    print(f"enumerate: {len(exact.solutions)} points in {exact.seconds:.2f} s")
    options = {"encoding": "spt", "z_bounds": SPT_SPANS, "evaluations": 50_000}
    return summary(rows, 30, options, options, hypervolume(exact))


def default(rows):
    proof = checked_solve(SHOP, algorithm="cp-sat")
    print(f"cp-sat: {proof.status}, {proof.lower_bound}, in {proof.seconds:.2f} s")
    return summary(rows, 10, {"time_limit": 5}, {"time_limit": 10}, BEST_KNOWN_HYPERVOLUME)


if __name__ == "__main__":
    main(__doc__, {"paper-spt": spt, "paper-default": default})
