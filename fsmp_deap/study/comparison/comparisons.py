"""Tables that test methods against one another, on each instance and across instances."""

from itertools import combinations

import numpy as np
import pandas as pd

from fsmp_deap.analysis import statistics
from fsmp_deap.analysis.indicators import INDICATORS, SMALLER_IS_BETTER
from fsmp_deap.search.psi import RELEASED_LISTS, TOLERANCE
from fsmp_deap.study.comparison.samples import tidy
from fsmp_deap.study.planning.plan import Plan
from fsmp_deap.study.storage.frames import Row

FRIEDMAN_INSTANCES = 3
PSI_MEASURE = "psi, "  # Followed by the setting.


def measures(plan: Plan) -> list[str]:
    """The columns of the scores that are tested. The paper's objectives count only as a front."""
    objectives = plan.design.objectives
    indicators = INDICATORS if len(objectives) > 1 else ()
    return [*indicators, *(() if objectives in RELEASED_LISTS else objectives)]


def sign(plan: Plan, measure: object) -> int:
    """1 where more is better, −1 where less is."""
    if measure in plan.design.objectives:
        return 1 if plan.design.definition(str(measure)).maximise else -1
    return -1 if measure in SMALLER_IS_BETTER else 1


def comparable(plan: Plan, measure: object, values: np.ndarray) -> np.ndarray:
    """One instance's values so that larger is better. An objective's unit is divided out."""
    values = np.asarray(values, dtype=float)
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    is_scaled = measure not in plan.design.objectives or size <= TOLERANCE
    return sign(plan, measure) * values / (1 if is_scaled else size)


def per_instance(plan: Plan, scores: pd.DataFrame, best_psi: pd.DataFrame) -> pd.DataFrame:
    """Each method against the baseline. Holm's family is one measure on one instance."""
    labels = ["instance", "method"]
    has_points = scores["points"] > 0
    measured = [
        scores[labels].assign(measure=name, value=scores[name], found=has_points)
        for name in measures(plan)
    ]
    if len(best_psi):
        measure = PSI_MEASURE + best_psi["setting"]
        columns = {"measure": measure, "value": best_psi["psi"]}
        measured.append(best_psi[labels].assign(**columns, found=np.isfinite(best_psi["psi"])))
    long = pd.concat(measured, ignore_index=True)
    rows = []
    for (name, instance), group in long.groupby(["measure", "instance"], sort=False):
        methods, values, found = (group[key].to_numpy() for key in ("method", "value", "found"))
        samples = {method: values[methods == method] for method in dict.fromkeys(methods)}
        signed = comparable(plan, name, values)
        tests = _against_baseline(plan, {method: signed[methods == method] for method in samples})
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
    for measure, medians in medians_by_measure(plan, comparisons).items():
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
    for measure, medians in medians_by_measure(plan, comparisons).items():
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


def padding_notes(
    comparisons: pd.DataFrame, without_spread: pd.DataFrame, baseline: str
) -> list[str]:
    """Warn of the verdicts by hypervolume that do not hold in ⟨Eᴸ, Eᴿ⟩."""
    keys = ["measure", "instance", "method"]
    both = comparisons.merge(without_spread, on=keys, suffixes=("", "_without"))
    decided = both[(both["measure"] == "hypervolume") & both["verdict"].isin(["better", "worse"])]
    changed = decided[decided["verdict"] != decided["verdict_without"]]
    if changed.empty:
        return []
    first = changed.iloc[0]
    then = first["verdict_without"] if first["verdict_without"] in ("better", "worse") else None
    return [
        f"Padded points decide {len(changed)} of the {len(decided)} significant verdicts by "
        f"hypervolume. On {first['instance']!r}, {first['method']!r} is {first['verdict']} than "
        f"{baseline!r} with G as an objective, and {then or 'not shown to differ'} in Eᴸ and Eᴿ "
        'alone. To score without padding, set objectives = ["e_left", "e_right"].'
    ]


def _against_baseline(plan: Plan, samples: dict[str, np.ndarray]) -> dict[str, Row]:
    baseline = plan.design.baseline
    untested: Row = {"a12": 0.5, "p": 1.0, "p_holm": 1.0}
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


def medians_by_measure(plan: Plan, comparisons: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Per measure, instances × methods, signed so that larger is better."""
    tables = {}
    for measure, group in comparisons.groupby("measure", sort=False):
        table = group.pivot(index="instance", columns="method", values="median")
        table = table[[method for method in plan.methods if method in table]].dropna()
        if len(table) and len(table.columns):
            signed = [comparable(plan, measure, row) for row in table.to_numpy()]
            tables[str(measure)] = pd.DataFrame(signed, table.index, table.columns)
    return tables
