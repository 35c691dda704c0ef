"""Replay against vectorised NumPy, in time and in peak memory, on 100 jobs × 10 stages.

Two more rows show what due dates, and what set-ups, transport and blocking add to our own time.
"""

import argparse
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fsmp_deap as fsmp
from fsmp_deap.shop.stage import Setups

OUT = Path("results/benchmarks/replay.csv")


def numpy_replay(shop, schedule, scenarios, at_once):
    """Vectorised over scenarios. Times are drawn all at once, or else operation by operation."""
    generator = np.random.default_rng(1)

    def draw(numbers):
        a1, a2, beta1, beta2 = np.moveaxis(numbers, -1, 0)[..., None]
        alphas, positions = generator.random((2, *numbers.shape[:-1], scenarios))
        low = a1 - beta1 * shop.shape.left.offset(alphas)
        return low + positions * (a2 + beta2 * shop.shape.right.offset(alphas) - low)

    numbers = np.array([stage.times[:, 0] for stage in shop.stages])
    times = draw(numbers) if at_once else None
    ready = np.zeros((len(shop.jobs), scenarios))
    for stage, machines in enumerate(schedule.indices(shop)):
        for jobs in machines:
            free = 0
            for job in jobs:
                taken = times[stage, job] if at_once else draw(numbers[stage, job])
                ready[job] = free = np.maximum(ready[job], free) + taken
    return ready.max(axis=0)


def ours(shop, schedule, scenarios):
    """The whole public call, statistics included."""
    return fsmp.simulate(shop, schedule, scenarios=scenarios, seed=1).makespans[0]


def with_due_dates(shop):
    modes = np.linspace(500, 3000, len(shop.jobs))
    return replace(shop, due=np.outer(modes, [0.9, 1, 1.1]))


def with_rules(shop):
    stages = [
        replace(stage, setups=Setups.by_job(stage.times[:, 0] / 5), transport=stage.times[0, 0] / 5)
        for stage in shop.stages
    ]
    return replace(shop, stages=stages, blocking=True)


def measure(replay):
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        makespans = replay()
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    replay()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {"seconds": min(seconds), "peak_mb": peak / 1e6, "mean_makespan": makespans.mean()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few scenarios, and nothing written")
    quick = parser.parse_args().quick
    shop = fsmp.generate(100, [3] * 10, seed=1)
    schedule = fsmp.Schedule([[shop.jobs[machine::3] for machine in range(3)]] * 10)
    replays = {
        "fsmp.simulate": partial(ours, shop),
        "NumPy, drawn at once": partial(numpy_replay, shop, at_once=True),
        "NumPy, drawn per operation": partial(numpy_replay, shop, at_once=False),
        "fsmp.simulate, with due dates": partial(ours, with_due_dates(shop)),
        "fsmp.simulate, with rules": partial(ours, with_rules(shop)),
    }
    table = pd.DataFrame(
        {"scenarios": scenarios, "replay": name} | measure(partial(run, schedule, scenarios))
        for scenarios in ([2000] if quick else [10_000, 30_000])
        for name, run in replays.items()
    )
    first = table.groupby("scenarios")[["seconds", "peak_mb"]].transform("first")
    table[["time_ratio", "memory_ratio"]] = table[["seconds", "peak_mb"]] / first
    print(table.round(3).to_string(index=False))
    if not quick:
        OUT.parent.mkdir(parents=True, exist_ok=True)
        table.round(4).to_csv(OUT, index=False)


if __name__ == "__main__":
    main()
