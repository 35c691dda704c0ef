"""Scalarised against Pareto searches at equal budgets, with the paper's encoding and the default.

Runs scalarised_vs_pareto.toml, or with --quick its quick variant, and sums it up per encoding.
"""

import sys
from pathlib import Path

import pandas as pd

import fsmp_deap as fsmp
from fsmp_deap.formats.safe_text import write_frame
from fsmp_deap.plots.comparison import draw_anytime, draw_effects
from fsmp_deap.plots.style import save

QUICK = "--quick" in sys.argv
CONFIG = Path(__file__).with_name(f"scalarised_vs_pareto{'_quick' * QUICK}.toml")
OUT = Path(f"results/scalarised-vs-pareto{'-quick/summary' * QUICK}")
ENCODINGS = {"spt": "the paper's encoding", "default": "the default search"}
TABLES = ("budgets", "normalisation", "comparisons", "ranks", "pairwise")
ONE_PREFERENCE = "psi, δ = 0.5"


def analyse(study, encoding):
    """One encoding's tables, on scales of its own, and with the methods' names cut short."""
    names = [name for name in study.runs["method"].unique() if name.endswith(f", {encoding}")]
    part = fsmp.load_study(study.folder, methods=names)
    for note in part.notes:
        print(f"Note ({encoding}): {note}")
    single = fsmp.load_study(study.folder, methods=names, baseline=f"one Ψ run, {encoding}")
    tables = {name: part.table(name) for name in (*TABLES, "scores", "anytime")}
    tables["one_preference"] = single.table("comparisons").query("measure == @ONE_PREFERENCE")
    tables["runs"] = part.runs
    short = {name: name.removesuffix(f", {encoding}") for name in names}
    return {
        name: table.replace({"method": short, "other": short}) for name, table in tables.items()
    }


def tally(comparisons):
    """Per method: the median over rows of the score and of A12, and the significant outcomes."""
    by_method = comparisons.groupby("method", sort=False)
    counts = {
        name: by_method["verdict"].agg(lambda each, name=name: (each == name).sum())
        for name in ("better", "worse")
    }
    return by_method[["median", "a12"]].median().assign(**counts, of=by_method.size())


def psi_rows(tables):
    """Each instance and (δ, ε) for which some method found a feasible schedule."""
    rows = tables["comparisons"][tables["comparisons"]["measure"].str.startswith("psi")]
    return rows[rows.groupby(["measure", "instance"])["feasible"].transform("max") > 0]


def summaries(tables):
    """Names, titles and tables of the figures that the findings quote."""
    scores = tables["scores"].groupby("method", sort=False)
    baseline = next(iter(scores.groups))
    for measure in ("hypervolume", "igd_plus", "epsilon_additive"):
        of_measure = "measure == @measure"
        ranks = tables["ranks"].query(of_measure).set_index("method")
        pairs = tables["pairwise"].query(f"{of_measure} and method == @baseline").set_index("other")
        table = tally(tables["comparisons"].query(of_measure))
        table = table.join(ranks[["mean_rank", "friedman_p"]]).assign(wilcoxon_p=pairs["p_holm"])
        yield measure, f"{measure}, against {baseline}", table
    psi = tally(psi_rows(tables)).drop(columns="median")
    yield "best_psi", f"best Ψ over all (δ, ε), against {baseline}", psi
    yield "one_preference", "Ψ at δ = 0.5, against one Ψ run", tally(tables["one_preference"])
    fronts = scores[["points", "evaluations", "seconds"]].mean()
    fronts["padded_share"] = scores["padded"].sum() / scores["points"].sum()
    fronts["infeasible_runs"] = 1 - tables["runs"].groupby("method")["feasible"].mean()
    yield "fronts", "means a seed", fronts


def draw(analysed):
    order = list(analysed["spt"]["budgets"]["method"])
    panels = {}
    for encoding, tables in analysed.items():
        volumes = tables["comparisons"].query("measure == 'hypervolume'")
        panels[f"Hypervolume, {ENCODINGS[encoding]}"] = volumes
        panels[f"Best Ψ for each (δ, ε), {ENCODINGS[encoding]}"] = psi_rows(tables)
        # The line and the band are the quartiles, across instances, of the medians over seeds.
        medians = tables["anytime"].groupby(["method", "indicator", "evaluations"], sort=False)
        curves = medians["median"].quantile([0.25, 0.5, 0.75], interpolation="nearest").unstack()
        curves = curves.set_axis(["q1", "median", "q3"], axis=1).reset_index()
        curves = curves.sort_values("evaluations", kind="stable")
        save(draw_anytime(curves, "evaluations", order), OUT / f"anytime-{encoding}")
    save(draw_effects(panels, order[0], order), OUT / "effects")


def brief(name, table):
    """Leave out what would make the committed frames large. `fsmp report` has it all."""
    if name == "pairwise":
        return table[~table["measure"].str.startswith("psi")]
    return table.drop(columns=["seeds", "p"]) if name == "comparisons" else table


def write(name, frames):
    frame = pd.concat(frames, names=["encoding"]).reset_index(0)
    short = frame.map(lambda value: float(f"{value:.5g}") if isinstance(value, float) else value)
    write_frame(OUT / f"{name}.csv", short)


def main():
    study = fsmp.run_study(CONFIG)
    if (study.runs["status"] == "failed").any():
        sys.exit(f"Runs failed; see {study.folder / 'runs.csv'}")
    analysed = {encoding: analyse(study, encoding) for encoding in ENCODINGS}
    summary = {}
    for encoding, tables in analysed.items():
        parts = {}
        for name, title, table in summaries(tables):
            print(f"\nWith {ENCODINGS[encoding]}: {title}")
            print(table.to_string(float_format="{:.4g}".format, na_rep="", index_names=False))
            parts[name] = table
        summary[encoding] = pd.concat(parts, names=["measure", "method"]).reset_index()
    write("summary", summary)
    for name in TABLES:
        write(name, {encoding: brief(name, tables[name]) for encoding, tables in analysed.items()})
    draw(analysed)
    print(f"\nWritten to {OUT}")


if __name__ == "__main__":
    main()
