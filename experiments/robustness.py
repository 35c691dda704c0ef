"""Whether a small G buys robustness: schedules chosen in different ways, under the same replay.

    python experiments/robustness.py [--quick]

Per shop and seed, three searches get the same counted budget: one on the crisp midpoints, one for
the least Eᴿ, and NSGA-II. A smaller G may only mean a slower good case, so the replay's spread
(std) stands beside its tail (p95, cvar95), and the front's two ends are also compared with each
other, which leaves out how well each kind of search does.
"""

from functools import partial

import numpy as np
from common import estimate, gather, margins, parse_arguments, percent, publish
from matplotlib import pyplot as plt

import fsmp_deap as fsmp
from fsmp_deap.plots.style import journal, save, series

MACHINES = 3
KINDS = ("triangular", "lr")
SAMPLERS = ("independent", "shared")
FULL = {"sizes": [(10, 2), (20, 3), (30, 5), (50, 5)], "shops": 6, "seeds": 3}
FULL |= {"evaluations": 500_000, "scenarios": 10_000}
QUICK = {
    "sizes": [(10, 2), (20, 3)],
    "shops": 1,
    "seeds": 1,
    "evaluations": 5_000,
    "scenarios": 500,
}
ALLOWANCE = 1.01  # On Eᴿ, for a G that comes nearly free.
ON_TIME = 0.9  # The deadline is the one that the baseline meets this often.
FRONT_SAMPLE = 12

MIDPOINTS, LOW_RIGHT = "crisp midpoints", "least Eᴿ"
FRONT_RIGHT, CHEAP, LOW_G = "front: least Eᴿ", "front: least G within 1% of Eᴿ", "front: least G"
CONTRASTS = [(name, MIDPOINTS) for name in (LOW_RIGHT, CHEAP, LOW_G)]
CONTRASTS += [(CHEAP, FRONT_RIGHT), (LOW_G, FRONT_RIGHT)]
MEASURES = ["e_left", "e_right", "spread", "mean", "std", "p95", "cvar95"]


def choose(shop, seed, evaluations):
    """The named schedules, and an even sample of the front."""
    solve = partial(fsmp.solve, evaluations=evaluations, seed=seed, progress=False)
    front = solve(shop, algorithm="nsga2").solutions
    safest = min(front, key=lambda each: each.e_right)
    affordable = [each for each in front if each.e_right <= ALLOWANCE * safest.e_right]
    chosen = {
        MIDPOINTS: solve(shop.crisp()).best,
        LOW_RIGHT: solve(shop, delta=0).best,
        FRONT_RIGHT: safest,
        CHEAP: min(affordable, key=lambda each: each.spread),
        LOW_G: min(front, key=lambda each: each.spread),
    }
    places = np.unique(np.linspace(0, len(front) - 1, FRONT_SAMPLE).round().astype(int))
    return chosen, [front[place] for place in places]


def measure(shop, seeds, evaluations, scenarios):
    changes, correlations, shares = [], [], []
    for seed in range(seeds):
        chosen, front = choose(shop, seed, evaluations)
        for sampler in SAMPLERS:
            replay = partial(fsmp.simulate, shop, scenarios=scenarios, sampler=sampler, seed=seed)
            outcome, along = replay(chosen), replay(front).summary.eval("spread = e_right - e_left")
            summary = outcome.summary.eval("spread = e_right - e_left").set_index("schedule")
            makespans = dict(zip(chosen, outcome.makespans, strict=True))
            for name, baseline in CONTRASTS:
                change = percent(summary.loc[name, MEASURES], summary.loc[baseline, MEASURES])
                deadline = np.quantile(makespans[baseline], ON_TIME)
                gain = np.mean(makespans[name] <= deadline) - np.mean(
                    makespans[baseline] <= deadline
                )
                row = {"sampler": sampler, "schedule": name, "baseline": baseline}
                changes.append(row | change.to_dict() | {"on_time_points": 100 * gain})
            rho = along[MEASURES].round(9).corr("spearman", min_periods=4)
            correlations += [
                {"sampler": sampler, "of": name} | rho.loc[name, ["std", "cvar95"]].to_dict()
                for name in ("spread", "e_right")
            ]
            inside = 100 * summary.loc[MIDPOINTS, "inside"]
            shares.append(
                {"sampler": sampler, "inside": inside, "padded": 100 * chosen[LOW_G].padded}
            )
    return changes, correlations, shares


def draw(effects):
    names = {"spread": "G", "std": "Standard deviation", "mean": "Mean", "cvar95": "CVaR"}
    effects = effects[effects["baseline"] == MIDPOINTS]
    schedules = list(effects["schedule"].unique())
    with journal():
        figure, axes = plt.subplots(1, len(names), figsize=(8.4, 2.6), sharey=True)
        for ax, (name, title) in zip(axes, names.items(), strict=True):
            own = effects[effects["measure"] == name]
            for index, (sampler, rows) in enumerate(own.groupby("sampler")):
                places = rows["schedule"].map(schedules.index) + 0.24 * (index - 0.5)
                look = series(index) | {"linestyle": "none", "label": f"{sampler} sampler"}
                ax.errorbar(rows["mean"], places, xerr=margins(rows), lw=1, **look)
            ax.axvline(0, color="0.6", lw=0.6, zorder=0)
            ax.set_title(title)
        axes[0].set_yticks(range(len(schedules)), schedules)
        axes[0].set_ylim(len(schedules) - 0.5, -0.5)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
        figure.supxlabel(
            "Change from the schedule for crisp midpoints (%); less is better", size=10
        )
    return figure


def main():
    arguments = parse_arguments("robustness", __doc__)
    design, out = dict(QUICK if arguments.quick else FULL), arguments.out
    sizes, count = design.pop("sizes"), design.pop("shops")
    shops = [fsmp.read("qiang2004")] + [
        fsmp.generate(jobs, [MACHINES] * stages, kind=kind, seed=2000 * jobs + 100 * index + number)
        for jobs, stages in sizes
        for index, kind in enumerate(KINDS)
        for number in range(count)
    ]
    changes, correlations, shares = gather(partial(measure, **design), shops, arguments.workers)
    by, measures = ["baseline", "schedule", "sampler"], [*MEASURES, "on_time_points"]
    each = changes.groupby(["instance", "size", "kind", *by], sort=False, as_index=False).mean()
    each.to_csv(out / "changes_by_instance.csv", index=False, float_format="%.6g")

    print(f"{len(shops)} shops; {', '.join(f'{n:,} {name}' for name, n in design.items())}.")
    print("Means over instances, with 95% intervals. p is Wilcoxon's, after Holm's correction.")
    effects = estimate(changes, by, measures, test=True).sort_values(by, kind="stable")
    title = "Change from the baseline in %; on_time_points in percentage points, from 90"
    publish(effects, title, out / "effects.csv")
    rho = estimate(correlations, ["sampler", "of"], ["std", "cvar95"])
    publish(rho, "Spearman's correlation along a front", out / "correlations.csv")
    title = "In %: the midpoint schedule's outcomes inside [Eᴸ, Eᴿ]; least-G points that are padded"
    publish(estimate(shares, ["sampler"], ["inside", "padded"]), title, out / "shares.csv")
    save(draw(estimate(changes, by, measures)), out / "robustness")


if __name__ == "__main__":
    main()
