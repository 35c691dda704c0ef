"""What a study costs beside its searches: two workers against one, overhead, and a large store.

Needs two idle cores, and Linux or macOS. `--quick` only tries the script.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import fsmp_deap as fsmp
from fsmp_deap.study.planning.config import read_config
from fsmp_deap.study.storage.record import encode
from fsmp_deap.study.storage.store import Store

OUT = Path("results/benchmarks/study.csv")
SHRINK = 20 if "--quick" in sys.argv else 1
OPTIONS = {"algorithm": "nsga2", "encoding": "spt"}


def config(folder, name, seeds, evaluations):
    path = folder / f"{name}.toml"
    method = "".join(f'{key} = "{value}"\n' for key, value in OPTIONS.items())
    path.write_text(
        f'instances = ["qiang2004"]\nseeds = {seeds}\nevaluations = {evaluations}\n'
        f"[[methods]]\n{method}"
    )
    return path


def python(*arguments):
    """The seconds and peak megabytes of a new Python process, start-up included."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: python {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def run(path, out, workers):
    return python("-m", "fsmp_deap", "run", path, "--out", out, "--workers", workers)


def seconds_of_solving(seeds, evaluations):
    shop, start = fsmp.read("qiang2004"), time.perf_counter()
    for seed in range(1, seeds + 1):
        fsmp.solve(shop, seed=seed, evaluations=evaluations, progress=False, **OPTIONS)
    return time.perf_counter() - start


def speed_up(folder):
    """Whole commands, on about half a minute of searching."""
    seeds = 2 * max(round(15 / SHRINK / seconds_of_solving(1, 50_000)), 1)
    path = config(folder, "parallel", seeds, 50_000)
    one, two = (run(path, folder / f"workers-{count}", count)[0] for count in (1, 2))
    yield f"{seeds} runs, one worker (s)", one, ""
    yield f"{seeds} runs, two workers (s)", two, ""
    yield "speed-up of two workers", one / two, "≥ 1.7"


def overhead(folder):
    """The whole command with one worker, less a plain loop over `solve`."""
    seeds = 500 // SHRINK
    whole, _ = run(config(folder, "short", seeds, 500), folder / "short", 1)
    extra = whole - seconds_of_solving(seeds, 500)
    yield f"overhead a run over {seeds} runs, start-up included (ms)", 1000 * extra / seeds, "< 20"


def large_store(folder):
    """The store is filled with copies of a real run of 50,000 evaluations."""
    seeds = 10_000 // SHRINK
    path, store = config(folder, "large", seeds, 50_000), Store(folder / "workers-1")
    runs = read_config(path).runs
    record = store.read_run(runs[0].key)
    for each in runs:
        text = encode(record._replace(key=each.key))
        (store.folder / "runs" / f"{each.key}.json").write_text(text)
    resumed = run(path, store.folder, 1)
    loaded = python("-c", "import sys, fsmp_deap; fsmp_deap.load_study(sys.argv[1])", store.folder)
    yield f"{seeds} stored runs, resumed with frames written (s)", resumed[0], ""
    yield f"{seeds} stored runs, loaded (s)", loaded[0], ""
    yield "resumed and loaded (s)", resumed[0] + loaded[0], "< 30"
    yield "peak memory (MB)", max(resumed[1], loaded[1]), "< 1000"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(config(folder, "compile", 1, 500), folder / "compile", 1)
        seconds_of_solving(1, 500)
        rows = [row for part in (speed_up, overhead, large_store) for row in part(folder)]
    table = pd.DataFrame(rows, columns=["measure", "value", "target"]).round(2)
    print(table.to_string(index=False))
    if SHRINK == 1:
        OUT.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(OUT, index=False)


if __name__ == "__main__":
    main()
