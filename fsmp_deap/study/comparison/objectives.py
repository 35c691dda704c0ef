"""Each objective on its own: best, mean, sd and deviation from the best known."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fsmp_deap.analysis.deviation import percent_deviation
from fsmp_deap.fuzzy.interval import points_text
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.shop.scores import POINTS
from fsmp_deap.study.comparison.samples import Sample, Samples, tidy
from fsmp_deap.study.comparison.scores import LABELS, best_of
from fsmp_deap.study.planning.shops import reported
from fsmp_deap.study.storage.frames import Row

GIVEN, BENCHMARK, FOUND = "best_known", "benchmark", "best found"  # Where a reference is from.
_COLUMNS = [
    "instance", "method", "objective", "seeds", "feasible", "best", "mean", "sd", "arpd",
    "reference", "reference_from",
]  # fmt: skip


def deviations(samples: Samples, scores: pd.DataFrame) -> pd.DataFrame:
    """Per sample and objective: its best value, and by how many percent that misses the reference.

    The reference is the instance's `best_known`, or else the shipped benchmark's, or else the best
    that any sample found.
    """
    design, parts = samples.plan.design, []
    for instance, rows in scores.groupby("instance", sort=False):
        given = samples.plan.shops[str(instance)].best_known
        shipped = samples.known[str(instance)].values if instance in samples.known else {}
        known = shipped | given
        sources = dict.fromkeys(shipped, BENCHMARK) | dict.fromkeys(given, GIVEN)
        for name in reported(design.objectives):
            objective, told = design.definition(name), rows.dropna(subset=name)
            values = told[name].to_numpy(dtype=float)
            if not len(found := values[np.isfinite(values)]):
                reference, deviation = known.get(name, np.nan), np.full(len(values), np.inf)
            else:
                reference = known.get(name, best_of(found, objective))
                worst = found.min() if objective.maximise else found.max()
                deviation = percent_deviation(
                    values, reference, maximise=objective.maximise, worst=worst
                )
            source = sources.get(name, FOUND)
            columns = {"objective": name, "value": values, "deviation": deviation}
            parts.append(told[LABELS].assign(**columns, reference=reference, reference_from=source))
    if not parts:
        return tidy([], [*LABELS, "objective", "value", "deviation", *_COLUMNS[-2:]])
    return pd.concat(parts, ignore_index=True)


def summary(samples: Samples, deviations: pd.DataFrame) -> pd.DataFrame:
    """Over the seeds that found something feasible. `sd` is the sample's, with n − 1.

    Where the arithmetic keeps a makespan's points, `best_points` and `mean_points` write them out.
    """
    rows: list[Row] = []
    for key, group in deviations.groupby(["instance", "objective", "method"], sort=False):
        instance, name, method = map(str, key)
        found = group[np.isfinite(group["value"])]
        row: Row = {"instance": instance, "method": method, "objective": name}
        row |= {"seeds": len(group), "feasible": len(found)} | dict(group[_COLUMNS[-2:]].iloc[0])
        if len(found):
            values, objective = found["value"], samples.plan.design.definition(name)
            row |= {"best": best_of(values.to_numpy(), objective), "mean": values.mean()}
            row |= {"sd": values.std(), "arpd": found["deviation"].mean()}
        if name == "makespan" and (points := [*_makespans(samples.by_instance[instance][method])]):
            row["best_points"] = points_text(_least(np.array(points), found["value"].to_numpy()))
            row["mean_points"] = points_text(np.mean(points, axis=0).tolist())
        rows.append(row)
    texts = ["best_points", "mean_points"] * any("best_points" in row for row in rows)
    table = tidy(rows, [*_COLUMNS, *texts]).fillna(dict.fromkeys(texts, ""))
    return table.astype(dict.fromkeys(("best", "mean", "sd", "arpd"), float))


def use_of_benchmark(deviations: pd.DataFrame) -> Iterator[str]:
    if len(rows := deviations[deviations["reference_from"] == BENCHMARK]):
        yield (
            f"On {rows['instance'].nunique()} of the instances, ARPD in "
            f"{', '.join(rows['objective'].unique())} is measured from the shipped benchmark's "
            "best known values."
        )


def notes(deviations: pd.DataFrame) -> Iterator[str]:
    wordings = {
        GIVEN: ("best_known", "Check that best_known is of the same problem and arithmetic."),
        BENCHMARK: ("The benchmark's best known", "Few of its values are proven optimal."),
    }
    for source, better in deviations[deviations["deviation"] < 0].groupby("reference_from"):
        first, (what, advice) = better.loc[better["deviation"].idxmin()], wordings[str(source)]
        yield (
            f"{what} was beaten on {better['instance'].nunique()} of the instances, so some "
            f"deviations are negative. On {first['instance']!r}, {first['method']!r} found a "
            f"{first['objective']} of {first['value']:.6g}, against {first['reference']:.6g}. "
            f"{advice}"
        )


def _makespans(samples: list[Sample]) -> Iterator[list[float]]:
    """The points of each sample's least makespan, where all samples have points."""
    if all(POINTS[0] in sample.offered for sample in samples):
        for sample in (each for each in samples if len(each.front)):
            points = np.column_stack([sample.feasible(name) for name in POINTS])
            yield _least(points, sample.feasible("makespan"))


def _least(points: np.ndarray, makespans: np.ndarray) -> list[float]:
    """Equal makespans go by the ranking: the lower core, then the narrower support and core."""
    tied = points[makespans <= makespans.min() * (1 + TOLERANCE)].tolist()
    return min(tied, key=lambda each: (each[1] + each[2], each[3] - each[0], each[2] - each[1]))
