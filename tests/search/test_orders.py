"""The order search prices orders as the reference evaluator does, and finds good ones."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.chance import seeded
from fsmp_deap.search.encodings.listing import list_plan
from fsmp_deap.search.encodings.ticks import BACKWARD, FORWARD, build_ticks
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.orders.batch import NAMES
from fsmp_deap.search.local.orders.search import OrderSearch
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, plan_schedule
from tests.shops import random_shop, shop_of

MAKESPAN = {"e_left": 0.25, "e_right": 0.75}


def cost_of(*planes, limits=()):
    """A cost from dicts of weights by column, in which the key 1 holds the constant."""
    planes, limits = (
        np.array([[form.get(name, 0.0) for name in (*NAMES, 1)] for form in forms])
        for forms in (planes, limits)
    )
    return Cost(planes, limits.reshape(-1, planes.shape[1]))


def searched(shop, cost, evaluations, direction=FORWARD, start=None, seed=0):
    search = OrderSearch(shop, build_ticks(shop), direction, NAMES)
    with seeded(seed, with_user_code=False):
        search.begin(start, cost, planned=lambda _: evaluations)
    spent, chunk = 0, max(evaluations // 20, search.step)
    while spent < evaluations:
        spent += (more := search.advance(chunk, spent / evaluations))
        assert 0 < more <= chunk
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
    return next(iter(search._annealers))[0]


def straight(shop):
    """With straight sides the midpoints are whole ticks, so that estimates are exact."""
    return replace(shop, shape=fsmp.Shape())


def flow_shop(seed, rules, crisp, releases=False, anticipatory=False, jobs=40):
    shop = straight(random_shop(seed, jobs, 4, 1, crisp, plain=True, rules=rules, data=True))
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
    # Where two machines are free at one midpoint, either may be taken, and their sides differ.
    middle = rng.integers(*(150, 900) if fuzzy else (10, 60), (jobs, 4))
    half = fuzzy * rng.integers(0, 150, (jobs, 4))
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


@pytest.mark.parametrize("name", ["flow_time", "tardiness", "agreement", "energy"])
@pytest.mark.parametrize("machines", [[1, 1, 1], [2, 3, 2]])
def test_fuzzy_sums_are_estimated_closely(machines, name):
    shop = with_data(triangular_shop(15, machines))
    cost = cost_of({name: -1 if name == "agreement" else 1})
    assert_priced_rightly(shop, cost, rel=0.05)


def triangular_shop(jobs, machines, seed=0):
    times = np.random.default_rng(seed).integers(4, 100, (jobs, len(machines)))
    spreads = np.random.default_rng(seed + 1).integers(0, times // 4)
    return shop_of(np.stack([times, times, spreads, spreads], axis=-1), machines)


def with_data(shop):
    """Due dates that about half of the jobs miss, and power."""
    rng, jobs = np.random.default_rng(0), len(shop.jobs)
    due = np.rint(rng.uniform(0.3, 0.8, jobs) * fsmp.lower_bound(shop).e_right)
    stages = [replace(s, power=rng.integers(1, 9, (len(s.machines), 2))) for s in shop.stages]
    return replace(shop, stages=stages, due=due[:, None] + [0, 0, 20 * (not shop.is_crisp)])


def shop_for(annealer, jobs, seed=0):
    """A crisp shop and a cost that this annealer gets."""
    machines = {"plain": [2, 2, 2], "general": [2, 2, 2], "factories": [2] * 4}.get(
        annealer, [1] * 4
    )
    shop = with_data(triangular_shop(jobs, machines, seed).crisp())
    if annealer == "factories":
        shop = replace(shop, stages=[replace(stage, factories="xy") for stage in shop.stages])
    shop = replace(shop, blocking=annealer in ("int16", "general"))
    return shop, cost_of({"tardiness": 1} if annealer in ("sweep", "plain") else MAKESPAN)


ANNEALERS = ["plain", "general", "int16", "factories", "sweep"]


@pytest.mark.parametrize("annealer", ANNEALERS)
def test_annealing_finds_the_best_order_of_a_small_shop(annealer):
    shop, cost = shop_for(annealer, 5)
    genes = range(len(shop.jobs) + (annealer == "factories"))
    orders = np.array(list(permutations(genes)), GENE)
    scorer = Scorer(shop, "eei", [OBJECTIVES["tardiness"]])
    ticks, (plane,) = build_ticks(shop), cost.planes
    table = scorer.score(np.array([list_plan(ticks, order, FORWARD) for order in orders]))
    costs = table @ [plane[NAMES.index(name)] for name in scorer.columns]
    search = searched(shop, cost, 20_000, start=orders[costs.argmax()])
    assert annealer_of(search) == {"factories": "int16"}.get(annealer, annealer)
    assert search.best_cost == pytest.approx(costs.min())


@pytest.mark.parametrize("annealer", ANNEALERS)
def test_neh_beats_the_priority_rules_and_annealing_beats_neh(annealer):
    shop, cost = shop_for(annealer, 40)
    search = OrderSearch(shop, build_ticks(shop), FORWARD, NAMES)
    with seeded(0, with_user_code=False):
        search.begin(None, cost)
    search.advance(2 * search.step, 0)
    by_rule = search.best_cost
    search.advance(41 * search.step, 0)
    annealed = searched(shop, cost, 400_000, start=search.best)
    assert annealed.best_cost < search.best_cost < 0.95 * by_rule


@pytest.mark.parametrize("seed", range(16))
def test_the_cut_off_changes_no_step_of_a_sweep(seed):
    rules = some_rules(seed, "setups", "transport", "blocking")
    shop = flow_shop(seed, rules, crisp=True, releases=seed >= 8)
    weights, start = MAKESPAN | {"flow_time": 0.125, "tardiness": 0.5}, np.arange(len(shop.jobs))
    # A cost that reads the agreement index is not convex, so nothing is cut off.
    cut, uncut = (
        searched(shop, cost_of(weights | {"agreement": slope}), 20_000, start=start.astype(GENE))
        for slope in (0, -1e-30)
    )
    assert np.array_equal(cut.order, uncut.order)


@pytest.mark.parametrize("seed", range(8))
def test_a_wide_beam_finds_the_best_order_of_a_small_shop(seed):
    shop = flow_shop(
        seed, some_rules(seed, "setups", "transport", "blocking"), True, releases=True, jobs=5
    )
    cost = cost_of(MAKESPAN | {"flow_time": 0.1, "tardiness": 0.3})
    orders = np.array(list(permutations(range(len(shop.jobs)))), GENE)
    search = OrderSearch(shop, build_ticks(shop), FORWARD, NAMES)
    with seeded(0, with_user_code=False):
        search.begin(None, cost)
    while search._openings:
        search.advance(search.step, 0)
    assert search.best_cost <= 1.02 * min(reference_cost(shop, cost, order) for order in orders)


def test_beam_search_beats_a_far_longer_annealing_on_a_large_flow_shop():
    shop, cost = triangular_shop(150, [1] * 8).crisp(), cost_of({"flow_time": 1})
    annealed = searched(shop, cost, 1_000_000, start=np.arange(150, dtype=GENE))
    assert searched(shop, cost, 100_000).best_cost < 0.99 * annealed.best_cost


@pytest.mark.parametrize("annealer", ANNEALERS)
def test_the_unit_of_time_changes_no_step(annealer):
    shop, cost = shop_for(annealer, 20)
    scaled = replace(shop.map_numbers(lambda x: x * 60_000), due=shop.due * 60_000)
    assert np.array_equal(searched(shop, cost, 9000).best, searched(scaled, cost, 9000).best)


@pytest.mark.parametrize("annealer", ANNEALERS)
def test_a_big_m_time_that_cannot_be_avoided_is_priced_rightly(annealer):
    shop, cost = shop_for(annealer, 20)
    times = shop.stages[1].times.copy()
    times[3, :, :2] = 999_999
    stages = [shop.stages[0], replace(shop.stages[1], times=times), *shop.stages[2:]]
    assert_priced_rightly(replace(shop, stages=stages), cost, abs=0.5)


@pytest.mark.parametrize("annealer", ANNEALERS)
def test_calendar_times_as_releases_lose_no_precision(annealer):
    shop, cost = shop_for(annealer, 20)
    releases = (1_700_000_000 + 7 * np.arange(20))[:, None] * [1, 1, 0, 0]
    shop = replace(shop, releases=releases, due=shop.due + 1_700_000_000)
    assert_priced_rightly(shop, cost, abs=1e-3, rel=0)


@pytest.mark.parametrize("jobs", [2, 3, 40, 3000])
def test_random_moves_stay_in_the_order_and_reach_all_of_it(jobs):
    search = searched(fsmp.generate(jobs, [2, 2], kind="crisp", seed=1), cost_of(MAKESPAN), 0)
    lanes, drawn = search._annealer, []
    for _ in range(300):
        lanes.anneal(search._chain, search._pricing, search._terms, 1, 0.0)
        drawn.append(lanes._work.moves.copy())
    sources, targets, are_swaps = np.concatenate(drawn, axis=1)
    for places in (sources, targets):
        assert 0 <= places.min() <= 0.01 * jobs
        assert 0.99 * (jobs - 1) <= places.max() < jobs
    assert np.mean(sources == targets) < 0.02
    assert np.mean(are_swaps) == pytest.approx(0.5, abs=0.05)
    assert np.median(abs(sources - targets)) <= max(jobs / 8, 1)
