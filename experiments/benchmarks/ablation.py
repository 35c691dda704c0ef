"""What each part of the default search earns: the loss, in percent, when it alone is left out.

The loss is a mean over six shops: of the objective, or for a front of its hypervolume. The second
table counts the shops that lose and that gain. Six of six has p = 0.03 in a two-sided sign test.
"""

import moocore
import numpy as np
from protocol import (
    checked_solve,
    large_shop,
    main,
    percent_above,
    public_shop,
    show,
    with_idle_operators,
)

import fsmp_deap as fsmp

SEARCHES = ("order_search", "path_annealer", "tabu_search", "annealer")  # In the toolbox.
PARTS = ("nothing", "population", "mate and mutate", "improve", *SEARCHES)
SMALL = ["10_15_1", "10_15_5", "10_20_1", "10_20_2", "10_20_3", "10_20_4"]
LARGE = ["40_15_1", "40_15_2", "40_20_1", "40_20_2", "80_10_1", "80_10_2"]


def generated(jobs, **options):
    return lambda index: fsmp.generate(jobs, [3, 2, 3, 3, 2], seed=index, **options)


# Name: (the shop for an index, its objective or None for the paper's front, seconds).
CASES = {
    "small crisp": (
        lambda index: public_shop("fernandez_viagas_small", f"instancia_{SMALL[index]}"),
        "makespan",
        0.5,
    ),
    "large crisp": (lambda index: large_shop(LARGE[index]), "makespan", 1.5),
    "fuzzy": (lambda index: fsmp.fuzzify(large_shop(LARGE[index]), seed=index), "makespan", 1),
    "tardiness": (generated(20, due="crisp"), "tardiness", 1),
    "set-ups": (generated(20, setups=(1, 49), families=5), "makespan", 1),
    "paper's front": (generated(20), None, 1),
}


def run(case, index, seed, part, seconds):
    make_shop, objective, _ = CASES[case]
    shop, options = make_shop(index), {"time_limit": seconds}
    if objective:
        toolbox = fsmp.psi_toolbox(shop, encoding="sequences", objectives=[objective])
    else:
        toolbox = fsmp.nsga2_toolbox(shop, encoding="sequences")
    if part == "population":
        options["algorithm"] = "local-search"
    elif part == "mate and mutate":
        with_idle_operators(toolbox)
    elif hasattr(toolbox, part):
        toolbox.unregister(part)
    elif part != "nothing":  # This shop's default search has no such part.
        return {"case": case, "shop": index, "seed": seed, "without": part, "value": np.nan}
    result = checked_solve(shop, seed, toolbox=toolbox, **options)
    if objective:
        value = result.best.value(objective)
    else:
        left, right = result.lower_bound
        points = result.front[["e_left", "spread"]].to_numpy()
        value = moocore.hypervolume(points, ref=[1.3 * left, 1.3 * (right - left)])
    return {"case": case, "shop": index, "seed": seed, "without": part, "value": value}


def ablation(bench):
    cases = [
        (case, index, seed, part, bench.seconds(seconds))
        for case, (_, _, seconds) in CASES.items()
        for index in bench.sample(range(6))
        for seed in bench.seeds(1)
        for part in PARTS
    ]
    runs = bench.rows(run, cases)
    whole = runs.groupby(["case", "shop", "seed"]).value.transform("first")
    is_front = runs.case.map(lambda case: CASES[case][1] is None)
    runs["loss"] = percent_above(runs.value, whole) * np.where(is_front, -1, 1)
    shops = runs.query("without != 'nothing'").groupby(["without", "case", "shop"], sort=False)
    losses = shops.loss.mean().dropna().groupby(["without", "case"], sort=False)
    show(losses.mean().unstack().reindex(index=PARTS[1:], columns=CASES))
    counts = losses.agg(lambda loss: f"{sum(loss > 1e-9)}:{sum(loss < -1e-9)}")
    show(counts.unstack().reindex(index=PARTS[1:], columns=CASES))
    return runs


if __name__ == "__main__":
    main(__doc__, {"ablation": ablation})
