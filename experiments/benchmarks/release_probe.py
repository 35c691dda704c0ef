"""One side of release.py: a process that does a piece of work whenever it is asked.

It uses only what both versions have. Each line of input is a work, a shop, a seed and a time limit
in JSON, and each line of output is the answer.
"""

import json
import random
import re
import sys
import time
from functools import cache, partial
from pathlib import Path

import fsmp_deap as fsmp

SHOPS = {
    "paper": lambda: fsmp.read("qiang2004"),
    "100 x 10": lambda: fsmp.generate(100, [3] * 10, seed=1),
    "100 x 10 crisp": lambda: fsmp.generate(100, [3] * 10, kind="crisp", seed=1),
}


@cache
def shop_named(name):
    return SHOPS[name]()


def evaluate(encoding, shop, seed, seconds):
    random.seed(seed)
    toolbox = fsmp.nsga2_toolbox(shop, encoding=encoding)
    population, calls, start = toolbox.population(n=100), 0, time.process_time()
    while (spent := time.process_time() - start) < seconds / 20:
        values = toolbox.map(toolbox.evaluate, population)
        calls += 1
    return spent, calls * len(population), (values[0][0] + values[0][1]) / 2


def search(shop, seed, **options):
    start = time.process_time()
    result = fsmp.solve(shop, seed=seed, progress=False, **options)
    spent, best = time.process_time() - start, result.solutions[0]
    return spent, result.evaluations, (best.e_left + best.e_right) / 2


def spt_search(algorithm, shop, seed, _seconds):
    return search(shop, seed, algorithm=algorithm, encoding="spt", evaluations=10_000)


def default_search(shop, seed, seconds):
    return search(shop, seed, time_limit=seconds)


WORKS = {
    "evaluate spt": partial(evaluate, "spt"),
    "evaluate permutation": partial(evaluate, "permutation"),
    "evaluate sequences": partial(evaluate, "sequences"),
    "GA with spt": partial(spt_search, "psi-ga"),
    "NSGA-II with spt": partial(spt_search, "nsga2"),
    "default search": default_search,
}


def peak_megabytes():
    """From Linux's /proc, since `ru_maxrss` would also count the parent process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


if __name__ == "__main__":
    for line in sys.stdin:
        work, shop_name, seed, limit = json.loads(line)
        cpu, evaluations, value = WORKS[work](shop_named(shop_name), seed, limit)
        answer = {"us": 1e6 * cpu / evaluations, "value": value, "peak_mb": peak_megabytes()}
        print(json.dumps(answer | {"package": fsmp.__file__}), flush=True)
