"""The plain makespan's speed, memory and first run, against the release at commit 6257aff.

Unpack that commit into a folder, and name the folder in FSMP_RELEASE:

    mkdir ../release && git archive 6257aff | tar -x -C ../release
    FSMP_RELEASE=../release python experiments/benchmarks/release.py --jobs 2

Every ratio is today's figure over the release's.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
from protocol import main, percent_above, show
from release_probe import SHOPS, WORKS

import fsmp_deap as fsmp

PROBE = Path(__file__).with_name("release_probe.py")
SIDES = ("release", "today")
FIRST_RUNS = (
    "qiang2004",
    "qiang2004 --encoding spt",
    "qiang2004 --algorithm nsga2",
    "qiang2004 --arithmetic exact",
    "qiang2004 --algorithm cp-sat",
    "crisp.json",
)


def source_folder(side):
    if side == "today":
        return Path(fsmp.__file__).resolve().parents[1]
    folder = Path(os.environ.get("FSMP_RELEASE", "")).resolve()
    if not os.environ.get("FSMP_RELEASE") or not (folder / "fsmp_deap").is_dir():
        sys.exit("Set FSMP_RELEASE to a folder that holds commit 6257aff; see --help.")
    return folder


def environment(side):
    return os.environ | {"PYTHONPATH": str(source_folder(side))}


@contextmanager
def probe(side):
    """A function that has a new process of this side do a work, and gives its answer."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, PROBE], env=environment(side), **pipes) as process:

        def ask(*request):
            print(json.dumps(request), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            assert Path(answer.pop("package")).is_relative_to(source_folder(side))
            return answer

        yield ask


def shops_of(work):
    return list(SHOPS)[1:] if work == "default search" else list(SHOPS)[:2]


def fill_cache(side):
    """In a process of its own, since compiling takes more memory than any of the works."""
    with probe(side) as ask:
        for work in WORKS:
            for shop in shops_of(work):
                ask(work, shop, 0, 0.3)
    return {}


def take_turns(work, seeds, seconds):
    rows = []
    with ExitStack() as stack:
        asks = {side: stack.enter_context(probe(side)) for side in SIDES}
        for shop in shops_of(work):
            for ask in asks.values():
                ask(work, shop, 0, seconds / 4)  # Loads the kernels.
            for seed in seeds:
                row = {"work": work, "shop": shop}
                for side in SIDES[:: 1 if seed % 2 else -1]:
                    answer = asks[side](work, shop, seed, seconds)
                    row |= {f"{side}_{name}": value for name, value in answer.items()}
                rows.append(row)
    return rows


def speed(bench):
    """Processor time per evaluation, the result's (Eᴸ + Eᴿ)/2, and the process's peak memory.

    The sides take turns, and the time's ratio is the median over those. The `spt` searches get
    10,000 evaluations, and the default one gets a second.
    """
    bench.rows(fill_cache, [(side,) for side in SIDES])
    seconds, rows = 0.3 if bench.quick else 1, []
    for work in WORKS:
        rows += take_turns(work, bench.seeds(6 if work == "default search" else 15), seconds)
    turns = pd.DataFrame(rows)
    turns["time_ratio"] = turns.today_us / turns.release_us
    turns["value_percent"] = percent_above(turns.today_value, turns.release_value)
    how = dict.fromkeys(["release_us", "today_us", "time_ratio"], "median")
    how |= {"value_percent": "mean", "release_peak_mb": "max", "today_peak_mb": "max"}
    table = turns.groupby(["work", "shop"], sort=False).agg(how)
    table["memory_ratio"] = table.today_peak_mb / table.release_peak_mb
    show(table, 3)
    return table.reset_index()


def first_run(arguments, side):
    """A command with an empty cache, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        fsmp.write(fsmp.generate(20, [3, 2, 3], kind="crisp", seed=1), Path(folder, "crisp.json"))
        command = [sys.executable, "-m", "fsmp_deap", "solve", *arguments.split(), "--seed", "1"]
        variables = environment(side) | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        row = {"arguments": arguments, "side": side}
        for name in ("first", "second"):
            start, cpu = time.perf_counter(), children_cpu_seconds()
            subprocess.run(command, env=variables, cwd=folder, capture_output=True, check=True)
            row[f"{name}_s"] = time.perf_counter() - start
            row[f"{name}_cpu_s"] = children_cpu_seconds() - cpu
    return row


def children_cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_runs(bench):
    """`fsmp solve` with these arguments, three times. With `--jobs 2`, both sides run at once."""
    table = pd.concat(
        bench.rows(first_run, [(arguments, side) for side in SIDES])
        for _ in bench.seeds(3)
        for arguments in bench.sample(FIRST_RUNS)
    ).pivot_table(index="arguments", columns="side", sort=False)
    table.columns = [f"{side}_{measure}" for measure, side in table.columns]
    table = table.drop(columns=[f"{side}_second_cpu_s" for side in SIDES])
    table["ratio"] = table.today_first_s / table.release_first_s
    table["cpu_ratio"] = table.today_first_cpu_s / table.release_first_cpu_s
    show(table)
    command = [sys.executable, "-m", "fsmp_deap", "--help"]
    helps = timeit.repeat(lambda: subprocess.check_output(command), number=1, repeat=3)
    print(f"fsmp --help: {min(helps):.2f} s")
    return table.reset_index()


if __name__ == "__main__":
    main(__doc__, {"release": speed, "first-runs": first_runs})
