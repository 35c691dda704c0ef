"""Evaluation and generations against plain Python, stock DEAP and pymoo, in processor time."""

import random

import numpy as np
import pandas as pd
from protocol import cpu_seconds, main, show
from rivals import POPULATION, plain_evaluator, pymoo_nsga2, stock_deap

import fsmp_deap as fsmp

GENERATIONS = 100
PAIRS = {
    "evaluating 100 genomes, against plain Python": ("kernel", "plain"),
    "the same through toolbox.map": ("toolbox", "plain"),
    "a generation, against stock DEAP": ("generation", "deap"),
    "a generation, against pymoo": ("generation", "pymoo"),
    "the same, with pymoo keeping duplicates": ("generation", "pymoo with duplicates"),
}


def measure(shop, rounds):
    """The rivals take turns, and each keeps its best round."""
    random.seed(1)
    toolbox, plain = fsmp.nsga2_toolbox(shop), plain_evaluator(shop)
    population, encoding = toolbox.population(n=POPULATION), toolbox._problem.encoding
    lists, genomes = [list(each) for each in population], encoding.genomes(population)
    assert np.allclose(toolbox.map(toolbox.evaluate, population), list(map(plain, lists)))

    def ours():
        options = {"algorithm": "nsga2", "encoding": "spt", "seed": 1, "progress": False}
        return (
            cpu_seconds(lambda: fsmp.solve(shop, generations=GENERATIONS, **options)) / GENERATIONS
        )

    def pymoo(removes_duplicates):
        algorithm = pymoo_nsga2(shop, "spt", ["e_left", "spread"], removes_duplicates)
        return cpu_seconds(algorithm.next, at_least=0.3)

    timings = {
        "kernel": lambda: cpu_seconds(lambda: encoding.score(genomes)),
        "toolbox": lambda: cpu_seconds(lambda: toolbox.map(toolbox.evaluate, population)),
        "plain": lambda: cpu_seconds(lambda: list(map(plain, lists))),
        "generation": ours,
        "deap": lambda: stock_deap(shop, 5),
        "pymoo": lambda: pymoo(True),
        "pymoo with duplicates": lambda: pymoo(False),
    }
    ours()  # Loads the kernels.
    times = [{name: timing() for name, timing in timings.items()} for _ in rounds]
    best = pd.DataFrame(times).min() * 1000
    return [
        {"shop": shop.name, "what": what, "ours_ms": best[own], "theirs_ms": best[other]}
        for what, (own, other) in PAIRS.items()
    ]


def speed(bench):
    shops = fsmp.read("qiang2004"), fsmp.generate(100, [3] * 10, kind="lr", seed=1)
    table = pd.DataFrame(row for shop in shops for row in measure(shop, bench.seeds(5)))
    table["ratio"] = table.theirs_ms / table.ours_ms
    show(table, 4)
    return table


if __name__ == "__main__":
    main(__doc__, {"speed": speed})
