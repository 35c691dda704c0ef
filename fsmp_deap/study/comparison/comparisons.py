"""Tables that test methods against one another, on each instance and across instances."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from fsmp_deap.analysis import statistics
from fsmp_deap.analysis.indicators import INDICATORS, SMALLER_IS_BETTER
from fsmp_deap.study.comparison.samples import tidy
from fsmp_deap.study.planning.plan import Plan

FRIEDMAN_INSTANCES = 3
PSI_MEASURE = "psi, "  # Followed by the setting.


def per_instance(plan: Plan, scores: pd.DataFrame, best_psi: pd.DataFrame) -> pd.DataFrame:
    """Each method against the baseline. Holm's family is one measure on one instance."""
    labels = ["instance", "method"]
    measured = [scores[labels].assign(measure=name, value=scores[name]) for name in INDICATORS]
    if len(best_psi):
        measure = PSI_MEASURE + best_psi["setting"]
        measured.append(best_psi[labels].assign(measure=measure, value=best_psi["psi"]))
    long = pd.concat(measured, ignore_index=True)
    # Nothing feasible shows as an infinite score, but in the hypervolume as 0.
    long["found"] = np.isfinite(long["value"].astype(float))
    long.loc[: len(scores) - 1, "found"] = (scores["points"] > 0).to_numpy()
    rows = []
    for (name, instance), group in long.groupby(["measure", "instance"], sort=False):
        methods, values, found = (group[key].to_numpy() for key in ("method", "value", "found"))
        samples = {method: values[methods == method] for method in dict.fromkeys(methods)}
        tests = _against_baseline(plan, {m: _sign(name) * each for m, each in samples.items()})
        for method, sample in samples.items():
            q1, median, q3 = statistics.quartiles(sample)
            row = {"measure": name, "instance": instance, "method": method, "seeds": len(sample)}
            row |= {"feasible": int(found[methods == method].sum())}
            rows.append(row | {"q1": q1, "median": median, "q3": q3} | tests[method])
    summary = ["measure", *labels, "seeds", "feasible", "q1", "median", "q3"]
    return tidy(rows, [*summary, "a12", "p", "p_holm", "verdict"])


def ranks(plan: Plan, comparisons: pd.DataFrame) -> pd.DataFrame:
    """Mean ranks of the medians over the instances that all methods have, and Friedman's test."""
    rows = []
    for measure, medians in _medians(plan, comparisons).items():
        mean_ranks, p = statistics.friedman(medians)
        if not any(statistics.differences(medians[m], medians.iloc[:, 0]).any() for m in medians):
            verdict = "all ties" if medians.shape[1] > 1 else "too few methods"
        elif medians.shape[1] < 3 or len(medians) < FRIEDMAN_INSTANCES:
            p, verdict = 1.0, "too few methods" if medians.shape[1] < 3 else "too few instances"
        else:
            verdict = "different" if p < statistics.ALPHA else "not different"
        rows += [
            [measure, method, len(medians), rank, p, verdict]
            for method, rank in zip(medians, mean_ranks, strict=True)
        ]
    columns = ["measure", "method", "instances", "mean_rank", "friedman_p", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def pairwise(plan: Plan, comparisons: pd.DataFrame) -> pd.DataFrame:
    """Wilcoxon's test of the medians across instances. Holm's family is one measure's pairs."""
    rows = []
    for measure, medians in _medians(plan, comparisons).items():
        columns = {method: medians[method].to_numpy() for method in medians}
        pairs = list(combinations(columns, 2))
        outcomes = [statistics.wilcoxon(columns[one], columns[other]) for one, other in pairs]
        judged = statistics.verdicts(outcomes, "instances")
        for (one, other), outcome, verdict in zip(pairs, outcomes, judged, strict=True):
            gaps = statistics.differences(columns[one], columns[other])
            counts = [int(each.sum()) for each in (gaps > 0, gaps < 0, gaps == 0)]
            rows.append([measure, one, other, *counts, outcome.p, *verdict])
    names = ["measure", "method", "other", "wins", "losses", "ties", "p", "p_holm", "verdict"]
    return pd.DataFrame(rows, columns=names)


def notes(comparisons: pd.DataFrame) -> list[str]:
    if not (comparisons["verdict"] == "too few seeds").any():
        return []
    return [
        f"There are too few seeds to be sure of finding any difference at α = {statistics.ALPHA}, "
        "however large. Such comparisons are marked ?; add seeds and run the study again."
    ]


def _sign(measure: object) -> int:
    return -1 if measure in SMALLER_IS_BETTER else 1


def _against_baseline(plan: Plan, samples: dict[str, np.ndarray]) -> dict[str, dict[str, Any]]:
    baseline = plan.design.baseline
    untested = {"a12": 0.5, "p": 1.0, "p_holm": 1.0}
    if baseline not in samples:
        return dict.fromkeys(samples, untested | {"verdict": "no baseline runs"})
    others = [method for method in samples if method != baseline]
    outcomes = []
    for method in others:
        fixed = plan.methods[method].deterministic or plan.methods[baseline].deterministic
        test = statistics.sign_test if fixed else statistics.mann_whitney
        outcomes.append(test(samples[method], samples[baseline]))
    tests = {baseline: untested | {"verdict": "baseline"}}
    judged = statistics.verdicts(outcomes, "seeds")
    for method, outcome, (p_holm, verdict) in zip(others, outcomes, judged, strict=True):
        tests[method] = {
            "a12": statistics.a12(samples[method], samples[baseline]),
            "p": outcome.p,
            "p_holm": p_holm,
            "verdict": verdict,
        }
    return tests


def _medians(plan: Plan, comparisons: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Per measure, instances × methods, signed so that larger is better."""
    tables = {}
    for measure, group in comparisons.groupby("measure", sort=False):
        table = group.pivot(index="instance", columns="method", values="median")
        table = table[[method for method in plan.methods if method in table]].dropna()
        if len(table):
            tables[str(measure)] = _sign(measure) * table
    return tables
