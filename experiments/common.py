"""What the scripted studies share: their command line, their workers and their summaries."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from fsmp_deap.analysis.statistics import holm, wilcoxon
from fsmp_deap.study.execution.local import core_count

RESAMPLES = 10_000


def parse_arguments(name, description):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a small trial of the same design")
    parser.add_argument("--out", type=Path, help=f"results/{name}, or results/{name}-quick")
    parser.add_argument("--workers", type=int, default=core_count())
    arguments = parser.parse_args()
    arguments.out = arguments.out or Path("results", name + "-quick" * arguments.quick)
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments


def gather(measure, shops, workers):
    """`measure` gives several lists of rows per shop. Each becomes a frame over all shops."""
    measured = [measure(shops[0])]  # On its own first, so that kernels are compiled only once.
    if workers == 1:
        measured += map(measure, shops[1:])
    else:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            measured += pool.map(measure, shops[1:])
    labels = [
        {"instance": shop.name, "size": f"{len(shop.jobs)} × {len(shop.stages)}"}
        | {"kind": shop.recipe.get("kind", "paper")}
        for shop in shops
    ]
    return [
        pd.DataFrame(label | row for label, rows in zip(labels, part, strict=True) for row in rows)
        for part in zip(*measured, strict=True)
    ]


def estimate(frame, by, columns, test=False):
    """Per group and column, the mean over instances with its 95% percentile bootstrap interval.

    The instance is the unit: its rows are averaged first, since they are not independent. With
    `test`, also how many instances lie below and above zero, and Wilcoxon's p after Holm's
    correction over the whole table.
    """
    long = frame.melt([*by, "instance"], columns, var_name="measure").dropna(subset="value")
    means = long.groupby([*by, "measure", "instance"], sort=False)["value"].mean()
    rows = []
    for key, values in means.groupby([*by, "measure"], sort=False):
        count, mean = len(values), values.mean()
        resampled = np.random.default_rng(0).choice(values, (RESAMPLES, count)).mean(axis=1)
        low, high = np.quantile(resampled, [0.025, 0.975]) if count > 1 else (np.nan, np.nan)
        row = dict(zip([*by, "measure"], key, strict=True)) | {"instances": count, "mean": mean}
        row |= {"low": low, "high": high}
        if test:
            row |= {"below_0": (values < -1e-9).sum(), "above_0": (values > 1e-9).sum()}
            row["p"] = wilcoxon(values, np.zeros(count)).p
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.assign(p=holm(table["p"])) if test else table


def publish(table, title, path):
    table.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
    print(f"\n{title}\n{table.to_string(index=False, float_format='{:.3g}'.format, na_rep='–')}")


def margins(rows):
    """The intervals of `estimate`, as `errorbar` takes them."""
    return np.abs([rows["mean"] - rows["low"], rows["high"] - rows["mean"]])


def percent(value, baseline):
    return 100 * (value / baseline - 1)
