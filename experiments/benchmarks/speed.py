"""Evaluation and generations against plain Python, stock DEAP and pymoo; and start-up."""

import os
import random
import subprocess
import sys
import tempfile
import time
import timeit

import numpy as np
import pandas as pd
from protocol import main, show
from rivals import POPULATION, plain_evaluator, pymoo_nsga2, stock_deap

import fsmp_deap as fsmp

ROUNDS = 5  # The rivals take turns, and each keeps its best round.


def measure(shop):
    random.seed(1)
    toolbox, plain = fsmp.nsga2_toolbox(shop), plain_evaluator(shop)
    population, encoding = toolbox.population(n=POPULATION), toolbox._problem.encoding
    lists, genomes = [list(each) for each in population], encoding.genomes(population)
    assert np.allclose(toolbox.map(toolbox.evaluate, population), list(map(plain, lists)))

    def per_call(function, calls):
        return timeit.timeit(function, number=calls) / calls

    def ours(generations=100):
        options = {"algorithm": "nsga2", "encoding": "spt", "seed": 1, "progress": False}
        seconds = fsmp.solve(shop, generations=generations, **options).history.seconds
        return (seconds.iloc[-1] - seconds.iloc[0]) / generations

    timings = {
        "kernel": lambda: per_call(lambda: encoding.score(genomes), 200),
        "toolbox": lambda: per_call(lambda: toolbox.map(toolbox.evaluate, population), 200),
        "plain": lambda: per_call(lambda: list(map(plain, lists)), 5),
        "generation": ours,
        "deap": lambda: stock_deap(shop, 15),
        "pymoo": lambda: per_call(pymoo_nsga2(shop, "spt").next, 100),
    }
    rounds = [{name: timing() for name, timing in timings.items()} for _ in range(ROUNDS)]
    best = pd.DataFrame(rounds).min() * 1000
    pairs = {
        "evaluating 100 genomes, against plain Python": ("kernel", "plain"),
        "the same through toolbox.map": ("toolbox", "plain"),
        "a generation, against stock DEAP": ("generation", "deap"),
        "a generation, against pymoo": ("generation", "pymoo"),
    }
    return [
        {"shop": shop.name, "what": what, "ours_ms": best[own], "theirs_ms": best[other]}
        for what, (own, other) in pairs.items()
    ]


def speed(_):
    shops = fsmp.read("qiang2004"), fsmp.generate(100, [3] * 10, kind="lr", seed=1)
    table = pd.DataFrame(row for shop in shops for row in measure(shop))
    table["ratio"] = table.theirs_ms / table.ours_ms
    show(table, 4)
    return table


def start_up(_):
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*arguments):
            start, command = time.perf_counter(), [sys.executable, "-m", "fsmp_deap", *arguments]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            done = subprocess.run(command, env=environment, capture_output=True, check=True)
            return time.perf_counter() - start, b"Compiling" in done.stderr

        rows = {
            "fsmp solve qiang2004, first time": seconds("solve", "qiang2004"),
            "fsmp solve qiang2004": min(seconds("solve", "qiang2004") for _ in range(3)),
            "fsmp --help": min(seconds("--help") for _ in range(3)),
        }
    columns = ["command", "seconds", "says_compiling"]
    table = pd.DataFrame([(name, *row) for name, row in rows.items()], columns=columns)
    show(table)
    return table


if __name__ == "__main__":
    main(__doc__, {"speed": speed, "start-up": start_up})
