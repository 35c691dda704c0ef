"""Each local search earns its place, and the population carries the search."""

import random

import numpy as np
import pytest

import fsmp_deap as fsmp
from tests.shops import assert_sound

SEARCHES = ["order_search", "tabu_search", "annealer"]
SHOP = fsmp.generate(30, [3, 3, 2, 3, 3, 3], seed=5, due="flexible")
PAIR = ["makespan", "tardiness"]


def toolbox_with(searches, **options):
    toolbox = fsmp.psi_toolbox(SHOP, encoding="sequences", **options)
    for name in set(SEARCHES) - set(searches):
        toolbox.unregister(name)
    return toolbox


@pytest.mark.parametrize("search", SEARCHES)
def test_each_search_alone_improves_a_random_schedule(search):
    random.seed(1)
    toolbox = toolbox_with([search])
    gains = []
    for individual in toolbox.population(n=3):
        before = fsmp.evaluate(SHOP, toolbox.decode(individual)).yager
        gains.append(
            1 - fsmp.evaluate(SHOP, toolbox.decode(*toolbox.improve(individual))).yager / before
        )
    assert np.mean(gains) > 0.02


@pytest.mark.parametrize("search", SEARCHES)
def test_the_default_run_calls_each_search_and_a_user_can_replace_it(search):
    toolbox, efforts = toolbox_with(SEARCHES), []

    def idle(individual, effort):
        efforts.append(effort.evaluations)
        toolbox.evaluate(individual)
        return (individual,)

    toolbox.register(search, idle)
    result = fsmp.solve(SHOP, toolbox=toolbox, evaluations=20_000, seed=1)
    assert_sound(result)
    assert result.evaluations == 20_000
    assert 0 < max(efforts) < 20_000


def test_on_a_front_every_child_is_bred_and_improved():
    toolbox = fsmp.nsga2_toolbox(SHOP, encoding="sequences", objectives=PAIR)
    calls = {"mate": 0, "mutate": 0, "improve": 0}

    def counted(name, entry, *individuals):
        calls[name] += 1
        return entry(*individuals)

    for name in calls:
        toolbox.register(name, counted, name, getattr(toolbox, name))
    result = fsmp.solve(SHOP, toolbox=toolbox, evaluations=300_000, seed=1)
    assert result.history.generation.max() >= 3
    assert calls["improve"] == 5 + calls["mutate"]  # And the founders.
    assert calls["mate"] > calls["mutate"] / 4


@pytest.mark.parametrize("objective", ["flow_time", "tardiness", "agreement", "energy"])
def test_local_search_follows_the_named_objective(objective):
    shop = fsmp.fuzzify(SHOP.crisp(), seed=1, power=(2, 9), due="flexible")

    def cost(searched, **options):
        best = fsmp.solve(shop, objectives=searched, evaluations=30_000, seed=1, **options).best
        return fsmp.timetable(shop, best).objectives[objective] * (-1) ** (objective == "agreement")

    assert cost(objective) < min(cost("makespan"), cost(objective, algorithm="random"))


@pytest.mark.parametrize(("objectives", "share"), [(PAIR, 0.6), ("e_left,spread", 0)])
def test_schedules_of_a_wide_front_come_back_for_more_local_search(objectives, share):
    toolbox = fsmp.nsga2_toolbox(SHOP, encoding="sequences", objectives=objectives)
    bred, are_replaced = [], []

    def mutate(_):
        child = toolbox.individual()
        bred.append(list(child))
        return (child,)

    def improve(individual):
        if bred:
            are_replaced.append(list(individual) != bred[-1])
        return (individual,)

    toolbox.register("mutate", mutate)
    toolbox.register("improve", improve)
    assert_sound(fsmp.solve(SHOP, toolbox=toolbox, evaluations=600, seed=1))
    assert np.mean(are_replaced) == pytest.approx(share, abs=0.08)
