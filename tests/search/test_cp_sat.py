import math
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search import cp_sat
from fsmp_deap.search.cp_sat.bands import BandModel
from fsmp_deap.search.cp_sat.engine import Engine
from fsmp_deap.search.cp_sat.start import named
from fsmp_deap.search.cp_sat.ticks import in_ticks
from fsmp_deap.search.settings import Settings
from tests.shops import all_schedules, paper_shop, random_shop, shop_of

pytest.importorskip("ortools")


def run(shop, **options):
    given = {"algorithm": "cp-sat", "seed": 1, "z_bounds": (0, 100, 0, 100)}
    return cp_sat.run(shop, Settings(**given | options))


def all_makespans(shop, arithmetic="eei"):
    makespans = (fsmp.evaluate(shop, schedule, arithmetic) for schedule in all_schedules(shop))
    return np.array([(each.e_left, each.e_right) for each in makespans])


def tiny_shops(count, **kind):
    shops = (random_shop(seed, jobs=3, stages=2, machines=2, **kind) for seed in range(1000))
    return [shop for shop in shops if shop.operation_count > 3][:count]


def test_crisp_optima_equal_brute_force_with_every_feature():
    for shop in tiny_shops(60, crisp=True):
        optimum = all_makespans(shop).min()
        result = run(shop)
        assert (result.status, result.best.e_left, *result.lower_bound) == (
            "optimal",
            *[optimum] * 3,
        )


def test_an_operation_of_no_length_still_waits_for_a_machine():
    """Job 3 could pass through stage B at time 1 only by interrupting job 1 or 2."""
    shop = shop_of([[0, 9, 0], [0, 9, 0], [1, 0, 8]], [1, 2, 1])
    assert run(shop).best.e_left == 10
    assert run(shop).lower_bound.e_left == 10


@pytest.mark.parametrize(("arithmetic", "count"), [("eei", 16), ("exact", 6)])
def test_fuzzy_optima_and_bounds_equal_brute_force(arithmetic, count):
    for index, shop in enumerate(tiny_shops(count)):
        left, right = all_makespans(shop, arithmetic).T
        delta = [0.5, 0, 0.9, 1][index % 4]
        for epsilon in (None, float(np.quantile(right - left, 0.15))):
            result = run(shop, arithmetic=arithmetic, delta=delta, epsilon=epsilon)
            best, scored = result.best, fsmp.evaluate(shop, result.best.schedule, arithmetic)
            allowed = right - left <= (math.inf if epsilon is None else epsilon + 1e-9)
            optimum = (delta * left + (1 - delta) * right)[allowed].min()
            cost = delta * best.e_left + (1 - delta) * best.e_right
            assert (best.e_left, best.e_right) == (scored.e_left, scored.e_right)
            assert result.lower_bound.e_left <= left.min() + 1e-9
            assert result.lower_bound.e_right <= right.min() + 1e-9
            assert (result.status, best.feasible) == ("optimal", True)
            assert cost == pytest.approx(optimum, rel=1e-8)


def test_the_tight_model_cannot_fake_a_small_spread_with_idle_time():
    for shop in tiny_shops(10):
        shop = replace(shop, shape=fsmp.Shape())
        engine = Engine(math.inf)
        shared = BandModel(shop, 1, 100, engine, tight=True)
        shared.model.minimize(shared.right - shared.left)
        value = engine.solve(shared.model).value
        for weight, side in ((1, shared.left), (0, shared.right)):
            makespan = fsmp.evaluate(shop.crisp(weight), named(shop, shared.read(value)))
            assert value(side) / shared.scale == pytest.approx(makespan.e_left)


def test_it_proves_the_optimum_of_the_papers_instance():
    result = fsmp.solve(paper_shop(), algorithm="cp-sat", seed=1, time_limit=200)
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx((83 + 1 / 3, 126 + 2 / 3), abs=1e-9)
    assert result.gap == (0, 0)


@pytest.mark.parametrize("factor", [1 / 3, 0.001, 1e12, math.pi, 1e-9])
def test_bounds_stay_valid_whatever_the_unit(factor):
    times = np.array([[3, 7], [5, 2], [4, 4], [6, 5]]) * factor
    shop = shop_of(times, [2, 1])
    optimum, result = all_makespans(shop).min(), run(shop)
    assert optimum * (1 - 1e-3) <= result.lower_bound.e_left <= optimum * (1 + 1e-12)
    assert result.best.e_left == pytest.approx(optimum)


def test_times_with_no_common_tick_are_rounded_down_and_prove_nothing():
    shop = shop_of(np.sqrt([[2, 30], [17, 3], [5, 7]]), [2, 2])
    (ticks,), scale = in_ticks([shop], 10)
    assert (ticks.all_numbers() <= shop.all_numbers() * scale * (1 + 1e-12)).all()
    result = run(shop)
    assert result.status == "complete"
    assert (
        result.lower_bound.e_left < result.best.e_left == pytest.approx(all_makespans(shop).min())
    )


def test_an_epsilon_that_nothing_meets_gives_the_smallest_spread_seen():
    shop = shop_of([[[4, 6, 1, 1], [3, 4, 0, 2]], [[2, 5, 1, 0], [5, 6, 1, 1]]], [1, 1])
    result = run(shop, epsilon=0.5)
    assert (result.feasible, result.status) == (False, "complete")
    assert result.best.spread == pytest.approx(np.ptp(all_makespans(shop), axis=1).min())


@pytest.mark.parametrize("kind", ["crisp", "triangular"])
def test_a_valid_schedule_comes_back_when_there_is_no_time(kind):
    shop = fsmp.generate(60, [3, 2, 4], kind=kind, seed=1)
    result = run(shop, time_limit=0.001)
    assert result.status == "time_limit"
    assert fsmp.evaluate(shop, result.best.schedule).e_right == result.best.e_right
    assert fsmp.Result.from_dict(result.to_dict(logs=True), shop) == result


def test_the_default_time_limit_is_recorded():
    assert run(shop_of([[0]], [2]), workers=2).settings.time_limit == cp_sat.DEFAULT_SECONDS


def test_ctrl_c_returns_the_best_so_far_and_leaves_the_handler_alone():
    shop, handler = fsmp.generate(60, [3] * 8, seed=1), signal.getsignal(signal.SIGINT)
    run(shop_of([[1]], [1]))
    timer = threading.Timer(1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        result = run(shop, time_limit=120)
    finally:
        timer.cancel()
    assert result.status == "interrupted"
    assert fsmp.evaluate(shop, result.best.schedule).e_left == result.best.e_left
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_unrelated_sample_has_its_known_optimum(data):
    result = run(fsmp.read(data / "samples/unrelated_long.csv"), time_limit=120)
    assert (result.status, result.best.e_left) == ("optimal", 23)
