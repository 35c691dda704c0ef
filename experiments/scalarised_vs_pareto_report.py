"""Scalarised or Pareto? The tables and the figure of docs/findings.md, from its four studies.

    for config in experiments/scalarised_vs_pareto/*.toml; do fsmp run $config; done
    python experiments/scalarised_vs_pareto_report.py

It searches nothing. Its measures are those of each study's own tables `scores` and `best_psi`.
"""

import argparse
import sys
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from common import (
    draw_estimates,
    estimate,
    markdown,
    number,
    percent,
    print_findings,
    read_frames,
    where,
    write_csv,
)
from matplotlib import pyplot as plt

import fsmp_deap as fsmp
from fsmp_deap.plots.style import journal, save, series

STUDIES = {
    "paper-equal-evaluations": "Paper's, evaluations",
    "paper-equal-time": "Paper's, time",
    "tardiness-equal-evaluations": "Tardiness, evaluations",
    "tardiness-equal-time": "Tardiness, time",
}
# Each engine's sweep, and its Pareto search.
ENGINES = {
    "Published loops": ("psi-ga", "nsga2"),
    "With `+ls`": ("psi-ga+ls", "nsga2+ls"),
    "Our searches": ("weighted-search", "local-search"),
}
LOOPS, HYBRIDS, OURS = ENGINES.values()
FIVE = ("nsga2", "nsga3", "spea2", "sms-emoa", "moead")
ONE_RUN, EPSILON_ALONE = "one weighted-search", "weighted-search, ε alone"

# Each gap is the mean score of some methods, less that of others. From `psi-ga` to `local-search`
# both the goal and the engine change. A part is the mean over the two orders of changing them, so
# the two parts add up to the whole.
WHOLE = "`local-search` over `psi-ga`"
GAPS = {
    WHOLE: (OURS[1:], LOOPS[:1]),
    "… the engine's part": (OURS, LOOPS),
    "… the goal's part": ((LOOPS[1], OURS[1]), (LOOPS[0], OURS[0])),
    **{f"Goal: `{front}` over `{sweep}`": ([front], [sweep]) for sweep, front in ENGINES.values()},
    "Engine: `local-search` over `nsga2`": (OURS[1:], LOOPS[1:]),
    "Engine: `+ls` over the plain loops": (HYBRIDS, LOOPS),
}


def psi_scores(best_psi):
    """Per sample, in points below the best Ψ that any sample offers, for the sweep's settings.

    `psi` is the mean over those settings, and `one_psi` is for that of the single run. A sample
    with no point within a limit scores as the worst that has one. A limit that none meets is left
    out.
    """
    swept, single = (where(best_psi, method=each)["setting"] for each in (OURS[0], ONE_RUN))
    offers = best_psi[best_psi["setting"].isin(swept)].replace(-np.inf, np.nan)
    rivals = offers.groupby(["instance", "setting"])["psi"]
    points = 100 * (offers["psi"].fillna(rivals.transform("min")) - rivals.transform("max"))
    offers = offers.assign(
        missed=100 * offers["psi"].isna(),
        psi=points,
        one_psi=points.where(offers["setting"].isin(single)),
    ).dropna(subset="psi")
    return offers.groupby(["instance", "method", "seed"])[["psi", "one_psi", "missed"]].mean()


def scores_of(study):
    """A row per shop and method, with the means over the seeds."""
    scores = study.table("scores").set_index(["instance", "method", "seed"])
    scores["hypervolume"] *= 100 / scores.groupby("instance")["hypervolume"].transform("max")
    scores = scores[["hypervolume", "points", "evaluations", "seconds"]].astype(float)
    scores = scores.join(psi_scores(study.table("best_psi")))
    return scores.groupby(["instance", "method"], sort=False).mean().reset_index()


def reach_of(study):
    """A row per shop: how much of the front of all runs a δ can select, without any limit."""
    names = ["makespan", "tardiness"] if "tardiness" in study.fronts else ["e_left", "spread"]
    rows = []
    for name, found in study.fronts.groupby("instance", sort=False):
        # Other z ranges would only have another δ select the same point.
        selected = fsmp.delta_ranges(found.assign(feasible=True), z_bounds=(0, 1, 0, 1))
        points = moocore.is_nondominated(found[names].round(6).to_numpy()).sum()
        first = selected[names[0]]
        row = {"instance": name, "points": points, "selected": 100 * len(selected) / points}
        rows.append(row | {"trade": percent(first.max(), first.min())})
    return pd.DataFrame(rows)


def gap(scores, measure, methods, others):
    """The estimate of the mean of some methods less that of others, paired by shop."""
    wide = scores.pivot(index="instance", columns="method", values=measure)
    gaps = wide[list(methods)].mean(axis=1) - wide[list(others)].mean(axis=1)
    return estimate(gaps.to_frame("gap"), "gap")


def gap_row(scores, title, measure, methods, others):
    cells = [title]
    for study in STUDIES:
        own = where(scores, study=study)
        # The paper's z ranges reach to the worst random schedule, so a point of its Ψ is a lot.
        digits = 2 if measure != "hypervolume" and study.startswith("paper") else 1
        was_run = {*methods, *others} <= set(own["method"])
        cells.append(gap(own, measure, methods, others).text(digits, "+") if was_run else "")
    return cells


def ranking(scores):
    """A row per published Pareto algorithm: its mean rank, and its hypervolume over NSGA-II's."""
    five = scores[scores["method"].isin(FIVE)]
    ranks = five.groupby(["study", "instance"])["hypervolume"].rank(ascending=False)
    ranks = ranks.groupby([five["method"], five["study"]]).mean()
    for method in ranks.groupby("method").mean().sort_values().index:
        title, *gaps = gap_row(scores, f"`{method}`", "hypervolume", [method], FIVE[:1])
        cells = [number(ranks[method, study], 1) for study in STUDIES]
        if method != FIVE[0]:
            cells = [f"{rank}; {each}" for rank, each in zip(cells, gaps, strict=True)]
        yield [title, *cells]


def tables(frames):
    scores, studies = frames["scores"], list(STUDIES.values())
    volume, psi = (
        [gap_row(scores, title, measure, *sides) for title, sides in GAPS.items()]
        for measure in ("hypervolume", "psi")
    )
    title = "`local-search` over a sweep of ε alone"
    volume.append(gap_row(scores, title, "hypervolume", OURS[1:], [EPSILON_ALONE]))
    title = "One `weighted-search` over `local-search`"
    psi.append(gap_row(scores, title, "one_psi", [ONE_RUN], OURS[1:]))
    return {
        "The whole front": markdown(["Hypervolume", *studies], volume),
        "The sweep's own goal": markdown(["Ψ", *studies], psi),
        "The five": markdown(["Mean rank; hypervolume over `nsga2`", *studies], ranking(scores)),
    }


def facts(frames):
    """The other figures that docs/findings.md quotes. Those of fronts are at equal time."""
    scores, found = frames["scores"], {}
    counted = scores[scores["study"].str.endswith("evaluations")].groupby("method")
    timed = scores[scores["study"].str.endswith("time")].groupby("method")
    least, most = timed["seconds"].mean().agg(["min", "max"])
    found["What a method took at equal time"] = f"{least:.2f} to {most:.2f} s"
    for method in (LOOPS[1], "moead", HYBRIDS[1], OURS[1]):
        thousands = timed["evaluations"].mean()[method] / 1_000
        found[f"Evaluations of {method} at equal time"] = f"{thousands:,.0f} thousand"
        seconds = counted["seconds"].mean()[method]
        found[f"Time of {method} at equal evaluations"] = f"{seconds:.2f} s"
    for objectives in ("paper", "tardiness"):
        reach = where(frames["reach"], study=f"{objectives}-equal-time")
        selected, trade = (estimate(reach, each).within(0, 100) for each in ("selected", "trade"))
        found[f"Front of all runs, {objectives}"] = f"{reach['points'].median():.0f} points"
        found[f"Some δ selects, {objectives}"] = f"{selected.text(0)} percent"
        found[f"δ moves the first objective by, {objectives}"] = f"{trade.text(1)} percent"
    for budget in ("evaluations", "time"):
        missed = where(scores, study=f"paper-equal-{budget}").groupby("method")["missed"].mean()
        for method in (*LOOPS, *HYBRIDS, *OURS):
            found[f"Settings whose ε {method} missed, at equal {budget}"] = f"{missed[method]:.0f}%"
    return found


def draw(scores):
    """Each engine with each goal, by both measures."""
    measures = {"hypervolume": "Hypervolume (% of the best)", "psi": "Ψ (points from the best)"}
    with journal():
        figure, axes = plt.subplots(len(measures), len(STUDIES), figsize=(8.4, 4), sharey=True)
        for row, (measure, label) in zip(axes, measures.items(), strict=True):
            for ax, study in zip(row, STUDIES, strict=True):
                for index, goal in enumerate(("A sweep", "One front")):
                    found = [
                        estimate(where(scores, study=study, method=pair[index]), measure)
                        for pair in ENGINES.values()
                    ]
                    places = np.arange(len(ENGINES)) + 0.24 * (index - 0.5)
                    draw_estimates(ax, places, found, series(index), goal)
                ax.set_xlabel(label, size=8)
        for ax, title in zip(axes[0], STUDIES.values(), strict=True):
            ax.set_title(title)
        axes[0, 0].set_yticks(range(len(ENGINES)), [each.replace("`", "") for each in ENGINES])
        axes[0, 0].set_ylim(len(ENGINES) - 0.5, -0.5)
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--results", type=Path, default="results", help="where the studies are")
    results = parser.parse_args().results
    parts = {"scores": {}, "reach": {}}
    for name in STUDIES:
        try:
            study = fsmp.load_study(results / name)
        except fsmp.InputError as error:
            sys.exit(str(error))
        if study.runs["status"].isin(["failed", "missing"]).any():
            sys.exit(f"{results / name} is unfinished; `fsmp run` its config again")
        parts["scores"][name], parts["reach"][name] = scores_of(study), reach_of(study)
    out = results / "scalarised-vs-pareto"
    out.mkdir(exist_ok=True)
    for stem, by_study in parts.items():
        frame = pd.concat(by_study, names=["study"]).reset_index("study")
        write_csv(frame, out / f"{stem}.csv", digits=6)
    frames = read_frames(out)
    print_findings(tables(frames), facts(frames))
    save(draw(frames["scores"]), out / "goal-and-engine")


if __name__ == "__main__":
    main()
