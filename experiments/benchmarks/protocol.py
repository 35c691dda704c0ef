"""What the search benchmarks share: public instances, checked runs, and where tables go."""

import argparse
import logging
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import fsmp_deap as fsmp

OUT = Path("results/benchmarks")
logging.getLogger("fsmp_deap").setLevel(logging.ERROR)


def data_folder():
    if not os.environ.get("FSMP_DATA"):
        sys.exit("Set FSMP_DATA to the folder of public instances; see docs/benchmarks.md.")
    return Path(os.environ["FSMP_DATA"])


def best_known(collection):
    path = data_folder() / "benchmarks" / f"{collection}.csv"
    return pd.read_csv(path, dtype={"instance": str}).set_index("instance")


def public_shop(collection, name):
    return fsmp.read(data_folder() / "benchmarks" / collection / f"{name}.txt")


def checked_solve(shop, seed=1, **options):
    """Solve, and hold the schedules to the reference evaluator (of a large front, 40 of them)."""
    result = fsmp.solve(shop, seed=seed, progress=False, **options)
    for solution in result.solutions[:: math.ceil(len(result.solutions) / 40)]:
        truth = fsmp.evaluate(shop, solution, result.settings.arithmetic)
        assert math.isclose(truth.e_left, solution.e_left, rel_tol=1e-9)
        assert math.isclose(truth.e_right, solution.e_right, rel_tol=1e-9)
    return result


def percent_above(value, reference):
    return 100 * (value / reference - 1)


def save(name, table):
    OUT.mkdir(parents=True, exist_ok=True)
    table.round(4).to_csv(OUT / f"{name}.csv", index=False)


def show(table, digits=2):
    print(table.round(digits).to_string(), end="\n\n", flush=True)


def main(description, parts):
    """Run the parts named on the command line. Each takes `rows(function, argument tuples)`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--jobs", type=int, default=1, help="searches at once, a core each")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with ProcessPoolExecutor(arguments.jobs) as pool:

        def rows(function, cases):
            return pd.DataFrame(pool.map(function, *zip(*cases, strict=True)))

        for name in arguments.parts or parts:
            save(name, parts[name](rows))
