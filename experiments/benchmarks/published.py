"""The published algorithms: what their loops do, and how they stand against other implementations.

loops: each loop on 50 × 5 with 100,000 evaluations, and at the default budget with and without +ls.
pymoo: our NSGA-II against pymoo's, at equal evaluations and with our operators in both.
greedy: `iterated-greedy` against the peer in iterated_greedy.py, at equal time.
"""

import random
from collections import Counter
from dataclasses import replace

import moocore
import numpy as np
import pandas as pd
from iterated_greedy import iterated_greedy
from protocol import checked_solve, main, percent_above, show
from rivals import POPULATION, pymoo_front_with_our_operators

import fsmp_deap as fsmp
from fsmp_deap.search.registry import ALGORITHMS

OBJECTIVES = ["makespan", "tardiness"]


def hybrid_shop(seed=1):
    return fsmp.generate(50, [3] * 5, due="crisp", seed=seed)


def own_cost(algorithm, result):
    """What a loop for one schedule lowers, on the scale of the z ranges."""
    lows, highs = np.reshape(result.settings.z_bounds, (-1, 2)).T
    places = (np.array([result.best.value(name) for name in OBJECTIVES]) - lows) / (highs - lows)
    costs = {"psi-ga": places.mean(), "tchebycheff": places.max(), "epsilon-constraint": places[0]}
    return costs[algorithm]


def loop_row(algorithm, seed, evaluations, default_budget):
    shop, calls = hybrid_shop(), Counter()
    toolbox = fsmp.nsga2_toolbox(shop, encoding="permutation", objectives=OBJECTIVES)
    mate = toolbox.mate
    toolbox.register("mate", lambda one, other: calls.update(["mate"]) or mate(one, other))
    counted = checked_solve(
        shop, seed, algorithm=algorithm, toolbox=toolbox, evaluations=evaluations
    )
    options = {"objectives": OBJECTIVES, "z_bounds": counted.settings.z_bounds}
    plain, hybrid = (
        checked_solve(shop, seed, algorithm=name, evaluations=budget, **options)
        for name, budget in zip((algorithm, f"{algorithm}+ls"), default_budget, strict=True)
    )
    row = {
        "algorithm": algorithm,
        "seed": seed,
        "generations": counted.history.generation.max(),
        "mate_per_child": calls["mate"] / (evaluations - POPULATION),
        "us_per_child": 1e6 * counted.seconds / evaluations,
        "ls_generations": hybrid.history.generation.max(),
    }
    if plain.settings.scalar:
        return row | {"ls_gain": own_cost(algorithm, plain) - own_cost(algorithm, hybrid)}
    volumes = fsmp.indicators({"plain": plain, "+ls": hybrid})["hypervolume"]
    return row | {"ls_volume_ratio": volumes["+ls"] / volumes.plain}


def loops(bench):
    budgets = (5000, (2500, 50_000)) if bench.quick else (100_000, (None, None))
    names = [name for name, each in ALGORITHMS.items() if each.evolves]
    table = bench.rows(loop_row, [(x, seed, *budgets) for x in names for seed in bench.seeds(3)])
    show(table, 3)
    show(table.drop(columns="seed").groupby("algorithm", sort=False).mean(), 3)
    return table


def pymoo_row(encoding, evaluations, seed):
    """Hypervolumes of all that each search scored, as shares of that of the four together."""
    shop = hybrid_shop(seed)
    options = {"objectives": OBJECTIVES, "encoding": encoding, "evaluations": evaluations}
    fronts = {}
    for without_copies in (True, False):
        params, mark = {"copies_last": without_copies}, "" if without_copies else "_with_copies"
        ours = checked_solve(shop, seed, algorithm="nsga2", params=params, **options)
        fronts[f"ours{mark}"] = ours.front[OBJECTIVES].to_numpy()
        random.seed(seed)
        fronts[f"pymoo{mark}"] = pymoo_front_with_our_operators(
            shop, encoding, OBJECTIVES, without_copies, evaluations, seed
        )
    together = np.vstack(list(fronts.values()))
    reference = together.max(axis=0) + 0.1 * np.ptp(together, axis=0)
    whole = moocore.hypervolume(together, ref=reference)
    shares = {name: moocore.hypervolume(x, ref=reference) / whole for name, x in fronts.items()}
    return {"encoding": encoding, "seed": seed, **shares}


def pymoo(bench):
    evaluations = 2000 if bench.quick else 20_000
    cases = [(x, evaluations, seed) for x in ("permutation", "spt") for seed in bench.seeds(10)]
    table = bench.rows(pymoo_row, cases)
    show(table.drop(columns="seed").groupby("encoding").agg(["mean", "sem"]), 3)
    return table


def greedy_row(kind, jobs, seconds, seed):
    shop = fsmp.generate(jobs, [1] * 10, kind="crisp", seed=seed)
    shop = replace(shop, blocking=kind == "blocking")
    objective = "flow_time" if kind == "flow_time" else "makespan"
    params = {"priority": "shortest", "removed": 8, "temperature": 2}  # The peer's, for sums.
    options = {"objectives": [objective], "params": params if kind == "flow_time" else None}
    ours = checked_solve(shop, seed, algorithm="iterated-greedy", time_limit=seconds, **options)
    peer = fsmp.timetable(shop, iterated_greedy(shop, objective, seconds, seed))
    above = percent_above(ours.best.objectives[objective], peer.objectives[objective])
    return {"kind": kind, "jobs": jobs, "seed": seed, "percent_above_peer": above}


def greedy(bench):
    cases = [
        (kind, jobs, bench.seconds(jobs / 50), seed)
        for kind in ("makespan", "blocking", "flow_time")
        for jobs in (20, 100)
        for seed in bench.seeds(3)
    ]
    table = bench.rows(greedy_row, cases)
    show(pd.pivot_table(table, "percent_above_peer", "kind", "jobs"))
    return table


if __name__ == "__main__":
    main(__doc__, {"loops": loops, "pymoo": pymoo, "greedy": greedy})
