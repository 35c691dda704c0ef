"""What the paper's max costs: its error, its wrong rankings, and what a search loses by it.

    python experiments/max_cost.py [--quick]

Generated shops have three machines a stage. `triangular` has straight sides, so all error comes
from straightening each max again; `lr` adds the paper's curved sides. Every search minimises the
midpoint (Eᴸ + Eᴿ)/2 with the same counted budget and seeds, and is then scored by `exact`.
"""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from common import estimate, gather, margins, parse_arguments, percent, publish
from matplotlib import pyplot as plt

import fsmp_deap as fsmp
from fsmp_deap.plots.style import LABELS, journal, save, series
from fsmp_deap.search.psi import TOLERANCE, excess
from fsmp_deap.shop.integral import Integral
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, MACHINE, ORDER

MACHINES = 3
KINDS = ("triangular", "lr")
FULL = {"sizes": [(10, 2), (20, 5), (50, 5), (100, 10), (200, 10)], "shops": 6, "seeds": 3}
QUICK = {"sizes": [(10, 2), (20, 5)], "shops": 2, "seeds": 2}
EVALUATIONS, QUICK_EVALUATIONS = 200_000, 5_000
SAMPLE = 200  # Random schedules, and neighbours of a good one.
LIMIT = 0.9  # ε, as a share of the G of a search without a limit.


def plan_of(shop, solution):
    stages = solution.schedule.indices(shop)
    plan = np.empty((2, len(stages), len(shop.jobs)), GENE)
    for stage, machines in enumerate(stages):
        plan[ORDER, stage] = [job for jobs in machines for job in jobs]
        for machine, jobs in enumerate(machines):
            plan[MACHINE, stage, jobs] = machine
    return plan


def random_plan(shop, rng):
    """One job order at every stage, and any machines."""
    order = rng.permutation(len(shop.jobs))
    machines = [rng.integers(count, size=len(order)) for count in shop.machine_counts]
    return np.array([[order] * len(machines), machines], GENE)


def neighbour(plan, rng):
    """Two operations that follow each other on a machine change places."""
    while True:
        stage, place = rng.integers(plan.shape[1]), rng.integers(plan.shape[2] - 1)
        pair = plan[ORDER, stage, place : place + 2]
        if np.ptp(plan[MACHINE, stage, pair]) == 0:
            changed = plan.copy()
            changed[ORDER, stage, place : place + 2] = pair[::-1]
            return changed


def score(shop, plans):
    """The `eei` and the `exact` values of each plan."""
    plans = np.array(plans)
    both = Scorer(shop, "eei", ()).score(plans), Integral(shop)(plans)
    frames = [pd.DataFrame(ends, columns=["e_left", "e_right"]) for ends in both]
    return [f.assign(spread=f.e_right - f.e_left, midpoint=f.mean(axis=1)) for f in frames]


def reversed_share(eei, exact, pairs):
    """Among pairs that `exact` tells apart, the percentage that `eei` puts the other way round."""
    first, second = np.array(pairs).T
    claimed, true = (frame.to_numpy()[first] - frame.to_numpy()[second] for frame in (eei, exact))
    noise = TOLERANCE * exact["e_right"].max()
    distinct = np.abs(true) > noise
    wrong = distinct & (claimed * np.sign(true) < -noise)
    return (100 * pd.Series(wrong.sum(0), eei.columns) / distinct.sum(0)).to_dict()


def measure(shop, seeds, evaluations):
    solve = partial(fsmp.solve, evaluations=evaluations, z_bounds=(0, 1, 0, 1), progress=False)
    found = {
        "eei": [solve(shop, seed=seed) for seed in range(seeds)],
        "exact": [solve(shop, arithmetic="exact", seed=seed) for seed in range(seeds)],
        # These favour neither arithmetic, so they also serve as the good schedules to rank.
        "crisp midpoints": [solve(shop.crisp(), seed=seed) for seed in range(2 * seeds)],
    }
    plans = {name: [plan_of(shop, each.best) for each in runs] for name, runs in found.items()}
    scores = {name: score(shop, each) for name, each in plans.items()}
    rng, good = np.random.default_rng(1), plans["crisp midpoints"][0]
    random = score(shop, [random_plan(shop, rng) for _ in range(SAMPLE)])
    near = score(shop, [good, *(neighbour(good, rng) for _ in range(SAMPLE))])

    errors = [
        {"schedules": name}
        | error.mean().to_dict()
        | error.abs().mean().add_prefix("absolute_").to_dict()
        | error.abs().max().add_prefix("most_").to_dict()
        for name, both in (("random", random), ("found under eei", scores["eei"]))
        for error in [percent(*both)]
    ]
    pairs = {
        "random": (*random, list(combinations(range(SAMPLE), 2))),
        "one swap apart": (*near, [(0, other + 1) for other in range(SAMPLE)]),
        "both good": (*scores["crisp midpoints"], list(combinations(range(2 * seeds), 2))),
    }
    rankings = [{"pairs": name} | reversed_share(*each) for name, each in pairs.items()]
    losses = [
        {"search": name}
        | percent(scores[name][1].mean(), scores["exact"][1].mean()).to_dict()
        | {"time_ratio": seconds_each(found[name]) / seconds_each(found["exact"])}
        for name in ("eei", "crisp midpoints")
    ]
    epsilon = LIMIT * found["eei"][0].best.spread
    limited, limits = solve(shop, epsilon=epsilon, seed=0), []
    if limited.feasible:
        true = fsmp.evaluate(shop, limited.best, "exact")
        broken = 100 * bool(excess(true.e_left, true.e_right, epsilon))
        limits.append({"broken": broken, "true_g_over_epsilon": percent(true.spread, epsilon)})
    return errors, rankings, losses, limits


def seconds_each(results):
    """Per evaluation, since a search that meets the lower bound stops early."""
    return sum(each.seconds for each in results) / sum(each.evaluations for each in results)


def draw(errors, rankings, losses):
    sizes = list(errors["size"].unique())
    panels = [
        (
            errors[errors["schedules"] == "found under eei"],
            "measure",
            "Mean absolute error of eei (%)",
        ),
        (rankings[rankings["measure"] == "midpoint"], "pairs", "Pairs reversed, by midpoint (%)"),
        (losses[losses["measure"] == "midpoint"], "search", "Midpoint above exact's search (%)"),
    ]
    with journal():
        figure, axes = plt.subplots(1, 3, figsize=(9, 3.4))
        for ax, (table, by, label) in zip(axes, panels, strict=True):
            for index, (name, rows) in enumerate(table.groupby(by, sort=False)):
                places = rows["size"].map(sizes.index) + 0.08 * (index - 1)
                name = LABELS.get(name.removeprefix("absolute_"), name)
                ax.errorbar(places, rows["mean"], margins(rows), label=name, lw=1, **series(index))
            ax.axhline(0, color="0.6", lw=0.6, zorder=0)
            ax.set_xticks(range(len(sizes)), [size.replace(" ", "") for size in sizes], size=8)
            ax.set(xlabel="Jobs × stages", ylabel=label)
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def main():
    arguments = parse_arguments("max-cost", __doc__)
    design, out = QUICK if arguments.quick else FULL, arguments.out
    shops = [fsmp.read("qiang2004")] + [
        fsmp.generate(jobs, [MACHINES] * stages, kind=kind, seed=1000 * jobs + 100 * index + number)
        for jobs, stages in design["sizes"]
        for index, kind in enumerate(KINDS)
        for number in range(design["shops"])
    ]
    evaluations = QUICK_EVALUATIONS if arguments.quick else EVALUATIONS
    work = partial(measure, seeds=design["seeds"], evaluations=evaluations)
    frames = gather(work, shops, arguments.workers)
    for name, frame in zip(("errors", "rankings", "losses", "limits"), frames, strict=True):
        frame.to_csv(out / f"{name}_by_instance.csv", index=False, float_format="%.6g")
    errors, rankings, losses, limits = (frame[frame["kind"] != "paper"] for frame in frames)

    sides, keys = ["e_left", "e_right", "spread"], ["midpoint", "spread"]
    tables = [
        estimate(errors, ["schedules", "size"], [f"absolute_{side}" for side in sides]),
        estimate(rankings, ["pairs", "size"], keys),
        estimate(losses, ["search", "size"], ["midpoint", "time_ratio"]),
    ]
    print(
        f"{len(shops) - 1} generated shops, {design['seeds']} seeds, {evaluations:,} evaluations."
    )
    print("Means over instances, with 95% intervals.")
    publish(tables[0], "Error of eei, in % of the exact value", out / "errors.csv")
    most = frames[0].groupby("kind", sort=False)[[f"most_{side}" for side in sides]].max()
    publish(most.reset_index(), "Largest error on any schedule, in %", out / "largest_errors.csv")
    by_kind = estimate(errors, ["schedules", "kind"], sides)
    publish(by_kind, "Signed error by kind of fuzzy number, in %", out / "errors_by_kind.csv")
    publish(tables[1], "Pairs that eei ranks the wrong way round, in %", out / "rankings.csv")
    title = "Exact midpoint, in % above that of a search under exact"
    publish(tables[2], f"{title}; and time per evaluation as a ratio to it", out / "losses.csv")
    overall = estimate(losses, ["search"], ["midpoint"], test=True)
    publish(overall, f"{title}, over all sizes", out / "losses_overall.csv")
    broken = estimate(limits.assign(search="eei"), ["search"], ["broken", "true_g_over_epsilon"])
    publish(
        broken, "Schedules that meet a binding ε under eei, under exact, in %", out / "limits.csv"
    )
    save(draw(*tables), out / "max_cost")


if __name__ == "__main__":
    main()
