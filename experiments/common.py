"""What the scripted studies share: their command line, their workers and their summaries."""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.formats.built_in import BENCHMARK
from fsmp_deap.formats.files import write_bytes
from fsmp_deap.study.execution.local import core_count

RESAMPLES = 10_000
SHOPS = pd.read_csv(BENCHMARK / "instances.csv").set_index("instance")


def shops_of(*sizes):
    """The names of the benchmark's shops with so many jobs."""
    return list(SHOPS.index[SHOPS["jobs"].isin(sizes)])


def argument_parser(name, description):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a small trial of the same design")
    parser.add_argument("--out", type=Path, help=f"results/{name}, or results/{name}-quick")
    parser.add_argument("--workers", type=int, default=core_count())
    parser.add_argument("--scale", type=float, default=1, help="multiplies every budget")
    parser.add_argument("--seed", type=int, default=1)
    parser.set_defaults(name=name)
    return parser


def parse_arguments(parser):
    arguments = parser.parse_args()
    arguments.out = arguments.out or Path("results", arguments.name + "-quick" * arguments.quick)
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments


def gather(measure, tasks, design, arguments):
    """Call `measure(*task, design)` for each task, whose first part is a shop's name.

    It gives lists of rows by name, which become CSV files, and "schedules" for the benchmark.
    Each task's answer is kept in runs/, so that a stopped script goes on where it was.
    """
    work = partial(_kept_or_measured, measure, design, arguments.out / "runs")
    if arguments.workers == 1:
        answers = list(map(work, tasks))
    else:
        with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as pool:
            answers = list(pool.map(work, tasks))
    for name in answers[0]["rows"]:
        rows = [
            {"instance": each["instance"]} | row for each in answers for row in each["rows"][name]
        ]
        write_csv(pd.DataFrame(rows), arguments.out / f"{name}.csv", digits=6)
    write_bytes(arguments.out / "design.json", json.dumps(design, indent=1).encode() + b"\n")


def _kept_or_measured(measure, design, folder, task):
    path, label = folder / f"{' '.join(task)}.json", ", ".join(task)
    if path.exists() and (kept := json.loads(path.read_text(encoding="utf-8")))["design"] == design:
        print(f"{label}: kept from an earlier start", flush=True)
        return kept
    rows = measure(*task, design)
    schedules = [schedule.sequences for schedule in rows.pop("schedules")]
    answer = {"instance": task[0], "design": design, "rows": rows, "schedules": schedules}
    write_bytes(path, json.dumps(answer, default=float).encode())
    print(f"{label}: done", flush=True)
    return answer


def write_csv(frame, path, digits):
    text = frame.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
    write_bytes(path, text.encode())


def read_frames(folder):
    """A script's stored frames by name. Those with a shop in each row get its jobs and kind."""
    frames = {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}
    return {
        name: each.join(SHOPS[["jobs", "kind"]], on="instance") for name, each in frames.items()
    }


class Estimate(NamedTuple):
    """A mean over shops, its 95% percentile bootstrap interval, and the shops on each side of 0."""

    mean: float
    low: float
    high: float
    above: int
    below: int

    def text(self, digits, sign=""):
        mean, low, high = (number(each, digits, sign) for each in self[:3])
        return f"{mean} [{low}, {high}]"


def estimate(frame, column):
    """The shop is the unit: its rows are averaged first, since they are not independent."""
    values = frame.groupby("instance")[column].mean().dropna().to_numpy()
    if not len(values):
        return Estimate(np.nan, np.nan, np.nan, 0, 0)
    # NumPy keeps a bit generator's raw stream the same in every release.
    draws = np.random.SFC64(0).random_raw((RESAMPLES, len(values))) % len(values)
    low, high = np.quantile(values[draws].mean(axis=1), [0.025, 0.975])
    return Estimate(values.mean(), low, high, (values > 1e-9).sum(), (values < -1e-9).sum())


def number(value, digits, sign=""):
    """With a true minus, and with no sign on what rounds to zero."""
    rounded = round(value, digits) + 0.0
    return f"{rounded:{sign if rounded else ''},.{digits}f}".replace("-", "−")


def markdown(header, rows):
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def print_tables(tables):
    for title, table in tables.items():
        print(f"\n{title}\n\n{table}")


def draw_estimates(ax, places, estimates, look, label=None):
    """Each estimate as a point on a horizontal bar."""
    mean, low, high = np.array(estimates)[:, :3].T
    look = look | {"linestyle": "none", "label": label}
    ax.errorbar(mean, places, xerr=np.abs([mean - low, high - mean]), lw=1, **look)


def percent(value, baseline):
    return 100 * (value / baseline - 1)
