"""Long orders on hybrid shops: the pooled shop's order, and annealing window by window."""

from dataclasses import replace

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.chance import seeded
from fsmp_deap.search.encodings.listing import list_plan
from fsmp_deap.search.encodings.ticks import BACKWARD, FORWARD, build_ticks
from fsmp_deap.search.local.orders import rolling
from fsmp_deap.search.local.orders.batch import NAMES
from fsmp_deap.search.local.orders.construction import pooled_shop
from fsmp_deap.search.local.orders.search import OrderSearch
from fsmp_deap.shop.tables import GENE
from tests.search.test_orders import MAKESPAN, cost_of, reference_cost, searched, straight

KINDS = {
    "plain": {},
    "unrelated": {"unrelated": True},
    "setups": {"setups": (5, 40), "families": 4},
    "late setups": {"setups": (5, 40), "anticipatory": False, "transport": (1, 20)},
    "blocking": {"blocking": True, "setups": (5, 40), "transport": (1, 20)},
}
SUMS = {"flow_time": 0.1, "tardiness": 0.3}


def long_shop(kind="plain", times="crisp", jobs=60, machines=(3, 2, 4, 1, 3), seed=0):
    data = {"due": "crisp", "tardiness_factor": 0.5, "weights": (1, 3), "power": (2, 9)}
    return fsmp.generate(jobs, machines, kind=times, seed=seed, **data, **KINDS[kind])


def opened_window(shop, cost, position, direction=FORWARD):
    """A search of a random order, its rolling part, and its window at this position."""
    search = OrderSearch(shop, build_ticks(shop), direction, NAMES)
    order = np.random.default_rng(position).permutation(len(shop.jobs)).astype(GENE)
    with seeded(0, with_user_code=False):
        search.begin(order, cost, heat=0.5, planned=lambda _: 10_000)
    (part,) = search._openings
    return search, part, part._open_window(position, search._annealer.columns)


@pytest.mark.parametrize("position", [0, 1, 17, 48])
@pytest.mark.parametrize("kind", KINDS)
def test_a_window_lists_what_the_scalar_decoder_lists(kind, position, monkeypatch):
    """With no rest to estimate, the sums are exact: the staircase loses nothing."""
    monkeypatch.setattr(rolling, "_NARROWEST", 60)
    shop = long_shop(kind, seed=position)
    cost = cost_of(SUMS)
    search, _, window = opened_window(shop, cost, position)
    before = search.order.copy()
    search._annealer.anneal(window, search._pricing, search._terms, 10, 1e9)
    assert not np.array_equal(search.order, before)
    assert window.costs[0] == pytest.approx(reference_cost(shop, cost, search.order), rel=1e-5)


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
@pytest.mark.parametrize("kind", ["plain", "unrelated"])
def test_a_window_keeps_both_sides_of_a_fuzzy_shop(kind, direction, monkeypatch):
    monkeypatch.setattr(rolling, "_NARROWEST", 60)
    shop, cost = straight(long_shop(kind, "triangular")), cost_of(MAKESPAN)
    search, _, window = opened_window(shop, cost, 25, direction)
    search._annealer.anneal(window, search._pricing, search._terms, 3, 0.0)
    window.order[:] = window.best
    truth = reference_cost(shop, cost, search.order, direction)
    assert window.costs[1] == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize("weights", [MAKESPAN, SUMS | {"agreement": -100}])
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_order_of_a_rolling_search_is_priced_rightly(kind, weights):
    shop, cost = long_shop(kind), cost_of(weights)
    search = searched(shop, cost, 30_000)
    assert search._pooled
    assert search.best_cost == pytest.approx(reference_cost(shop, cost, search.best), rel=1e-5)


def test_a_search_that_was_cut_short_in_a_window_leaves_nothing_behind():
    shop, cost = long_shop("unrelated"), cost_of(SUMS)
    search, _, _ = opened_window(shop, cost, 30)
    search.begin(search.order.copy(), cost)
    search.advance(search.step, 0)
    assert search.best_cost == pytest.approx(reference_cost(shop, cost, search.best), rel=1e-5)


@pytest.mark.parametrize("weights", [MAKESPAN, {"tardiness": 1}])
def test_each_part_gains_on_a_large_shop(weights, monkeypatch):
    shop, cost = long_shop(jobs=200, machines=[3] * 15), cost_of(weights)
    both = searched(shop, cost, 200_000)
    pooled = reference_cost(shop, cost, next(iter(both._pooled.values())).best)
    monkeypatch.setattr(rolling, "_LEAST_JOBS", 201)
    assert both.best_cost < 0.98 * pooled
    assert both.best_cost < 0.99 * searched(shop, cost, 200_000).best_cost


def test_a_delay_costs_most_at_the_bottleneck():
    shop = long_shop(machines=(3, 3, 1, 3))
    search, part, _ = opened_window(shop, cost_of(SUMS), 0)
    ticks, later = build_ticks(shop), search.order[30:]
    list_plan(ticks, search.order, FORWARD)
    slopes = part._rest.slopes(later, ticks.ready, search._annealer.loads)
    assert slopes[NAMES.index("e_left"), :-1] == pytest.approx([0, 0, 1, 0], abs=0.01)
    assert slopes[NAMES.index("flow_time"), :-1].argmax() == 2


def test_the_pooled_shop_has_each_stage_s_load_on_one_machine():
    shop = long_shop("setups")
    pooled = pooled_shop(shop, build_ticks(shop), with_lag=False)
    assert set(pooled.machine_counts) == {1}
    for one, many in zip(pooled.stages, shop.stages, strict=True):
        assert one.times * len(many.machines) == pytest.approx(many.times)
        assert one.setups.times * len(many.machines) == pytest.approx(many.setups.times)


@pytest.mark.parametrize("options", [{"skip": 0.2}, {"factories": 2}])
def test_shops_whose_late_jobs_may_run_early_get_no_windows(options):
    assert not rolling.suits_windows(fsmp.generate(60, [2, 2], seed=0, **options))


def test_costs_that_the_prices_cannot_see_get_no_windows():
    shop = long_shop(times="triangular")
    search = OrderSearch(shop, build_ticks(shop), FORWARD, NAMES)

    def rolls(cost):
        search.begin(None, cost, planned=lambda _: 10_000)
        return any(isinstance(each, rolling.Rolling) for each in search._openings)

    assert rolls(cost_of(MAKESPAN, limits=[{"tardiness": 1, 1: -500}]))
    assert not rolls(cost_of(MAKESPAN, limits=[{"e_right": 1, "e_left": -1, 1: -50}]))
    assert not rolls(cost_of(MAKESPAN | {"energy": 0.1}))


@pytest.mark.parametrize("kind", ["plain", "unrelated"])
def test_calendar_times_and_a_big_m_leave_a_rolling_search_right(kind):
    shop, cost, start = long_shop(kind), cost_of({"tardiness": 1}), 1_700_000_000
    times = shop.stages[1].times.copy()
    times[3, :, :2] = 99_999
    stages = [shop.stages[0], replace(shop.stages[1], times=times), *shop.stages[2:]]
    releases = (start + 7 * np.arange(60))[:, None] * [1, 1, 0, 0]
    shop = replace(shop, stages=stages, releases=releases, due=shop.due + start)
    search = searched(shop, cost, 20_000)
    assert search.best_cost == pytest.approx(reference_cost(shop, cost, search.best), rel=1e-5)


def test_workers_roll_side_by_side():
    options = {"objectives": ["tardiness"], "evaluations": 40_000, "seed": 1, "workers": 2}
    one, other = (fsmp.solve(long_shop(), **options) for _ in range(2))
    assert one.best.schedule == other.best.schedule
    assert one.evaluations == 40_000


def test_each_part_of_a_rolling_search_begins_with_a_look_at_the_clock():
    """A call is measured out for the part under way, and the next part may be far slower."""
    shop = long_shop()
    search = OrderSearch(shop, build_ticks(shop), FORWARD, NAMES)
    with seeded(0, with_user_code=False):
        search.begin(None, cost_of(SUMS), planned=lambda _: 10**6)
    assert search.advance(10**6, 0.0) < 10**4
    search.advance(10**4, 0.5)
    search.advance(10**4, 0.5)
    assert search.advance(10**6, 0.95) < 100
    assert not search._openings
