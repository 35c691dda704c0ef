"""What objectives, rules and an own loop cost beside the plain case, at 100 jobs × 10 stages.

Times are processor times. The cases take turns, and a ratio is the median over the rounds.
"""

import random
import tracemalloc
from functools import partial

import pandas as pd
from protocol import in_turns, main, show

import fsmp_deap as fsmp

MACHINES, POPULATION = [3] * 10, 100
ENCODINGS = ("sequences", "permutation", "spt")
# An encoding, and whether its random individuals are then mutated, so that jobs overtake.
POPULATIONS = [("sequences", False), ("sequences", True), ("permutation", False), ("spt", False)]
SETUPS = {"setups": (1, 49), "transport": (1, 20)}
# Name: (options of `generate`, objectives).
CASES = {
    "plain": ({}, ["makespan"]),
    "with tardiness": ({"due": "crisp"}, ["makespan", "tardiness"]),
    "family set-ups and transport": (SETUPS | {"families": 10}, ["makespan"]),
    "job set-ups and transport": (SETUPS, ["makespan"]),
    "blocking": ({"blocking": True}, ["makespan"]),
}


def evaluations(case, encoding, mutated):
    """Two ways to evaluate a random population: its decoded plans, and through the toolbox."""
    options, objectives = CASES[case]
    shop = fsmp.generate(100, MACHINES, seed=1, **options)
    toolbox = fsmp.psi_toolbox(shop, encoding=encoding, objectives=objectives)
    random.seed(1)
    problem, population = toolbox._problem, toolbox.population(n=POPULATION)
    population = [toolbox.mutate(each)[0] for each in population] if mutated else population
    plans = problem.encoding.decode(problem.encoding.genomes(population))
    return {
        "scoring plans": partial(problem.scorer.score, plans),
        "toolbox.map": partial(toolbox.map, toolbox.evaluate, population),
    }


def rules(bench):
    rows = []
    for encoding, mutated in POPULATIONS:
        ways = {case: evaluations(case, encoding, mutated) for case in CASES}
        for way in ways["plain"]:
            times = in_turns({case: ways[case][way] for case in CASES}, bench.seeds(9))
            ratios = times.div(times.plain, axis=0).median().drop("plain")
            plain = 1e6 * times.plain.median() / POPULATION
            name = encoding + ", mutated" * mutated
            rows.append({"population": name, "way": way, "plain_us": plain, **ratios})
    table = pd.DataFrame(rows)
    show(table)
    return table


def peak_kilobytes(jobs, families):
    """The most that a shop, its toolbox and one evaluation hold at once."""
    tracemalloc.start()
    setups = {"setups": (1, 49), "families": families} if families else {}
    shop = fsmp.generate(jobs, MACHINES, seed=1, **setups)
    toolbox = fsmp.psi_toolbox(shop, encoding="sequences", objectives=["makespan"])
    toolbox.evaluate(toolbox.individual())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1024


def families(bench):
    """What family set-ups add to the peak memory of the same shop without them."""
    for count in (None, 2):  # Loads the kernels.
        peak_kilobytes(10, count)
    rows = []
    for jobs in bench.sample([100, 400, 1600]):
        plain = peak_kilobytes(jobs, None)
        added = {f"{count} families add": peak_kilobytes(jobs, count) - plain for count in (10, 40)}
        rows.append({"jobs": jobs, "plain_kb": plain, **added})
    table = pd.DataFrame(rows)
    show(table, 0)
    return table


def own_nsga2(toolbox):
    """The built-in loop's steps, as a user would write them. The budget ends it."""

    def scored(individuals):
        values = toolbox.map(toolbox.evaluate, individuals)
        for individual, value in zip(individuals, values, strict=True):
            individual.fitness.values = value
        return individuals

    population = toolbox.select(scored(toolbox.population(n=POPULATION)), POPULATION)
    while True:
        children = [toolbox.clone(each) for each in toolbox.parents(population, POPULATION)]
        for one, other in zip(children[::2], children[1::2], strict=True):
            if random.random() < 0.7:
                toolbox.mate(one, other)
        children = [toolbox.mutate(child)[0] for child in children]
        population = toolbox.select(population + scored(children), POPULATION)


def own_loop(bench):
    """Whole calls of `solve` for makespan and tardiness, without local search."""
    shop, count, rows = fsmp.generate(100, MACHINES, seed=1, due="crisp"), 5000, []
    options = {"objectives": ["makespan", "tardiness"], "evaluations": count, "local_search": False}
    for encoding in ENCODINGS:
        solve = partial(fsmp.solve, shop, encoding=encoding, seed=1, progress=False, **options)
        loops = {"built_in": "nsga2", "own": own_nsga2}
        times = in_turns({n: partial(solve, algorithm=a) for n, a in loops.items()}, bench.seeds(7))
        per_evaluation = (1e6 * times.median() / count).add_suffix("_us")
        ratio = (times.own / times.built_in).median()
        rows.append({"encoding": encoding, **per_evaluation, "ratio": ratio})
    table = pd.DataFrame(rows)
    show(table)
    return table


if __name__ == "__main__":
    main(__doc__, {"rules": rules, "families": families, "own-loop": own_loop})
