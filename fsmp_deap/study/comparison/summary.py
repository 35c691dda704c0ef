"""A study's answer in a few sentences. Each says only what one of its tables shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fsmp_deap.analysis.statistics import ALPHA, differences
from fsmp_deap.errors import listing
from fsmp_deap.study.comparison.comparisons import medians_by_measure
from fsmp_deap.study.comparison.known import use_of_fronts
from fsmp_deap.study.comparison.objectives import use_of_benchmark
from fsmp_deap.study.comparison.preferences import is_scalar
from fsmp_deap.study.comparison.tables import Tables

_MOST_NAMED = 4


def summary(tables: Tables) -> list[str]:
    if not tables.samples.all:
        return ["No method has finished a seed."]
    if not tables.scores["points"].any():
        return ["No method found a feasible schedule."]
    parts = _leader, _against_baseline, _scalar_against_pareto, _closest, _best_levels
    sources = *use_of_benchmark(tables.deviations), *use_of_fronts(tables.samples.known)
    return [*(sentence for part in parts for sentence in part(tables)), *sources]


def standing(tables: Tables) -> list[str]:
    """The methods, best first: by mean rank in the main measure, then by its mean."""
    measure = tables.samples.main_measure
    medians = medians_by_measure(tables.plan, tables.comparisons).get(measure, pd.DataFrame())
    ranks = _main(tables, tables.ranks).set_index("method")["mean_rank"]
    ranked = sorted(ranks.index, key=lambda method: (ranks[method], -medians[method].mean()))
    return [*ranked, *(method for method in tables.plan.methods if method not in ranked)]


def leading_methods(tables: Tables) -> list[str]:
    """All methods, but of each calibration only its best trial, and the baseline."""
    plan = tables.plan
    best: dict[str, str] = {}
    for method in standing(tables):
        trial = plan.methods[method].trial
        best.setdefault(trial.of if trial else method, method)
    return [name for name in plan.methods if name in (*best.values(), plan.design.baseline)]


def _main(tables: Tables, frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["measure"] == tables.samples.main_measure]


def _leader(tables: Tables) -> Iterator[str]:
    measure, ranks = tables.samples.main_measure, _main(tables, tables.ranks).set_index("method")
    if ranks.empty:
        yield "No instance has finished runs of every method, so the methods are not ranked."
        return
    rows, count = _main(tables, tables.comparisons), ranks["instances"].iloc[0]
    if len(ranks) < 2:
        yield f"{ranks.index[0]!r} is the only method, so nothing is compared."
        return
    is_partial = bool(count < len(tables.plan.shops))
    if count == 1:
        instance = medians_by_measure(tables.plan, tables.comparisons)[measure].index[0]
        medians = rows[rows["instance"] == instance].set_index("method")["median"]
        figures = medians.map(lambda x: f"{x:.5g}" if np.isfinite(x) else "nothing feasible")
        shared = ", the one instance that all methods have" * is_partial
        opening = f"On {instance!r}{shared}, the best median {measure} is that of"
    else:
        figures = ranks["mean_rank"].map("{:.2f}".format)
        shared = " that all methods have" * is_partial
        opening = f"Over the {count} instances{shared}, the best mean rank by {measure} is that of"
    if ranks["verdict"].iloc[0] == "all ties":
        yield f"All methods have the same median {measure} on every instance."
        return
    order = [method for method in standing(tables) if method in ranks.index]
    first = [each for each in order if ranks["mean_rank"][each] == ranks["mean_rank"].min()]
    rest = [f"{each!r} ({figures[each]})" for each in order if each not in first]
    more = f" and {len(rest) - _MOST_NAMED} more" if len(rest) > _MOST_NAMED else ""
    behind = f", ahead of {', '.join(rest[:_MOST_NAMED])}{more}" if rest else ""
    yield f"{opening} {listing(first, _MOST_NAMED)} ({figures[first[0]]}){behind}."
    verdict, p = ranks[["verdict", "friedman_p"]].iloc[0]
    if verdict in ("different", "not different"):
        finding = (
            "finds that the methods differ" if verdict == "different" else "shows no difference"
        )
        yield f"Friedman's test across the instances {finding} ({_p(p)})."


def _against_baseline(tables: Tables) -> Iterator[str]:
    rows, baseline = _main(tables, tables.comparisons), tables.plan.design.baseline
    rows = rows[~rows["verdict"].isin(["baseline", "no baseline runs"])]
    leading = leading_methods(tables)
    tested = [each for each in standing(tables) if each in leading and each in set(rows["method"])]
    if tested and (rows["verdict"] == "too few seeds").all():
        yield f"There are too few seeds to test the others against {baseline!r}."
        return
    for method in tested[:_MOST_NAMED]:
        verdicts = rows["verdict"][rows["method"] == method]
        counts, total = verdicts.value_counts(), len(verdicts)
        found = [verdict for verdict in ("better", "worse") if verdict in counts]
        if not found:
            why = ", but there are too few seeds to tell" * ("too few seeds" in counts)
            where = " on any instance" * (total > 1)
            yield f"{method!r} is not shown to differ from {baseline!r}{where}{why}."
            continue
        where = f" on {counts[found[0]]} of {total} instances" * (total > 1)
        rest = f", and worse on {counts['worse']}" if len(found) > 1 else ""
        yield f"{method!r} is significantly {found[0]} than {baseline!r}{where}{rest}."


def _scalar_against_pareto(tables: Tables) -> Iterator[str]:
    scalar = {sample.method: is_scalar(sample) for sample in tables.samples.all}
    order = [method for method in standing(tables) if method in scalar]
    sweep = next((method for method in order if scalar[method]), None)
    pareto = next((method for method in order if not scalar[method]), None)
    shares = tables.coverage.groupby(["method", "other"])["coverage"].mean()
    if len(tables.samples.space) > 1 and (pareto, sweep) in shares and (sweep, pareto) in shares:
        yield (
            f"A front of {pareto!r} equals or dominates {shares[pareto, sweep]:.0%} of the "
            f"non-dominated points of the scalarised {sweep!r}, on average; the other way round it "
            f"is {shares[sweep, pareto]:.0%}."
        )


def _closest(tables: Tables) -> Iterator[str]:
    """Over the instances on which every seed of every method found something feasible."""
    parts, table = [], tables.objectives
    table = table.assign(arpd=table["arpd"].where(table["feasible"] == table["seeds"]))
    for name, rows in table.groupby("objective", sort=False):
        arpd = rows.pivot(index="instance", columns="method", values="arpd").dropna().mean()
        is_compared = len(arpd) > 1 and arpd.notna().all()
        if is_compared and differences(arpd, arpd.min()).any():
            best = arpd.index[differences(arpd, arpd.min()) == 0]
            parts.append(f"in {name}, {listing(best, 2)} ({arpd.min():.2f}%)")
    if parts:
        yield f"Closest to the best values, by mean ARPD: {'; '.join(parts)}."


def _best_levels(tables: Tables) -> Iterator[str]:
    for method, rows in tables.effects.groupby("method", sort=False):
        best = rows[rows["best"].astype(bool)]
        levels = ", ".join(f"{row.factor} = {row.level}" for row in best.itertuples())
        tests = tables.anova[(tables.anova["method"] == method)]
        tests = tests[tests["source"].isin(best["factor"])]
        if tests["p"].isna().all():
            finding = "there are too few runs for an ANOVA"
        elif significant := list(tests["source"][tests["p"] < ALPHA]):
            finding = f"the ANOVA finds an effect of {', '.join(significant)}"
        else:
            finding = "the ANOVA shows no effect of any factor"
        yield f"The best levels of {method!r} are {levels}; {finding}."


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
