"""The order search prices orders as the reference evaluator does, and finds good ones."""

import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.encodings.listing import BACKWARD, FORWARD, build_ticks, list_plan
from fsmp_deap.search.local.orders import OrderSearch
from fsmp_deap.search.local.orders.pricing import NAMES
from fsmp_deap.shop.tables import plan_schedule
from tests.shops import random_shop, shop_of

MAKESPAN = {"e_left": 0.25, "e_right": 0.75}


def cost_of(*planes, limits=()):
    """A cost from dicts of weights by column, in which the key 1 holds the constant."""
    planes, limits = (
        np.array([[form.get(name, 0.0) for name in (*NAMES, 1)] for form in forms])
        for forms in (planes, limits)
    )
    return SimpleNamespace(planes=planes, limits=limits)


def searched(shop, cost, evaluations, direction=FORWARD, start=None, seed=0):
    random.seed(seed)
    search = OrderSearch(shop, build_ticks(shop), direction, NAMES)
    search.begin(start, cost)
    for chunk in range(10):
        assert search.advance(evaluations // 10, chunk / 10) <= evaluations // 10
    assert sorted(search.best) == sorted(search.order) == list(range(len(search.best)))
    return search


def reference_cost(shop, cost, order, direction=FORWARD):
    """With the makespan's Eᴸ and Eᴿ from the crisp shops at all Eᴸ and at all Eᴿ."""
    schedule = plan_schedule(shop, list_plan(build_ticks(shop), order, direction))
    values = fsmp.timetable(shop, schedule).objectives
    if not shop.is_crisp:
        values["e_left"] = fsmp.evaluate(shop.crisp(1), schedule).e_left
        values["e_right"] = fsmp.evaluate(shop.crisp(0), schedule).e_right
    row = [*(values.get(name, 0) for name in NAMES), 1]
    return max(cost.planes @ row) + sum(max(limit @ row, 0) for limit in cost.limits)


def assert_priced_rightly(shop, cost, direction=FORWARD, **tolerance):
    search = searched(shop, cost, 2000, direction)
    truth = reference_cost(shop, cost, search.best, direction)
    assert search.best_cost == pytest.approx(truth, **(tolerance or {"rel": 1e-5, "abs": 1e-4}))


def annealer_of(search):
    return next(iter(search._annealers))


def straight(shop):
    """With straight sides the midpoints are whole ticks, so that estimates are exact."""
    return replace(shop, shape=fsmp.Shape())


def flow_shop(seed, rules, crisp, releases=False, anticipatory=False):
    shop = straight(random_shop(seed, 40, 4, 1, crisp, plain=True, rules=rules, data=True))
    rng, stages = np.random.default_rng(seed), []

    def moments(count):
        return rng.integers(0, 60, (count, 1)) * np.array([1, 1, 0, 0])

    for stage in shop.stages:
        if anticipatory and stage.setups:
            stage = replace(stage, setups=replace(stage.setups, anticipatory=True))
        stages.append(replace(stage, available=moments(len(stage.machines))))
    return replace(shop, stages=stages, releases=moments(len(shop.jobs)) * releases)


def some_rules(seed, *rules):
    return [rule for index, rule in enumerate(rules) if seed >> index & 1]


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
@pytest.mark.parametrize("fuzzy", [False, True])
@pytest.mark.parametrize("jobs", [1, 2, 7, 64, 65, 200, 600])
def test_a_plain_shop_is_listed_as_the_scalar_decoder_does(jobs, fuzzy, direction):
    rng = np.random.default_rng(jobs)
    middle, half = rng.integers(10, 60, (jobs, 4)), fuzzy * rng.integers(0, 10, (jobs, 4))
    shop = shop_of(np.stack([middle - half, middle + half, 0 * half, 0 * half], -1), [3, 1, 7, 2])
    assert_priced_rightly(shop, cost_of(MAKESPAN), direction)


@pytest.mark.parametrize("seed", range(100))
def test_the_makespan_of_any_shop_is_priced_rightly(seed):
    shop = straight(random_shop(seed, jobs=12, stages=4, crisp=seed % 3 == 0, rules="mix"))
    direction = seed % 2 if build_ticks(shop).reversible else FORWARD
    assert_priced_rightly(shop, cost_of(MAKESPAN), direction)


@pytest.mark.parametrize("seed", range(60))
def test_every_objective_of_a_crisp_shop_is_priced_rightly(seed):
    rules = "mix" if seed % 3 else ()
    shop = random_shop(seed, 12, 4, crisp=True, plain=seed % 6 == 0, rules=rules, data=True)
    sums = {"flow_time": 0.1, "tardiness": 0.3, "agreement": -40, "energy": 0.1 * (seed % 4 == 1)}
    cost = cost_of(MAKESPAN | sums, {"tardiness": 1, 1: -30}, limits=[{"e_right": 3, 1: -100}])
    assert_priced_rightly(shop, cost)


@pytest.mark.parametrize("crisp", [True, False])
@pytest.mark.parametrize("seed", range(32))
def test_block_moves_are_priced_rightly_under_every_rule(seed, crisp):
    rules = some_rules(seed, "setups", "transport", "blocking", "factories")
    shop = flow_shop(seed, rules, crisp, anticipatory=True)
    assert annealer_of(searched(shop, cost_of(MAKESPAN), 0)) == ("int16" if crisp else "float32")
    assert_priced_rightly(shop, cost_of(MAKESPAN))


@pytest.mark.parametrize("seed", range(48))
def test_sweeps_are_priced_rightly_under_every_rule(seed):
    crisp, rules = seed < 32, some_rules(seed, "setups", "transport", "blocking")
    shop = flow_shop(seed, rules, crisp, releases=True)
    cost = cost_of(MAKESPAN | {"flow_time": 0.1 * crisp, "tardiness": 0.3 * crisp})
    assert annealer_of(searched(shop, cost, 0)) == "sweep"
    assert_priced_rightly(shop, cost)
