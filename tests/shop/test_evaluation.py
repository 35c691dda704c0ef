"""The reference evaluator against known values, and every compiled path against it."""

import json
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.z_bounds import draw_plans
from fsmp_deap.shop.integral import Integral
from fsmp_deap.shop.kernels import score_plans
from fsmp_deap.shop.lanes import arithmetic_lanes, empty_plans, plan_schedule
from fsmp_deap.shop.reference import makespan_cut
from fsmp_deap.shop.timetable import timetable
from tests.shops import ends, paper_shop, random_schedule, random_shop, shop_of


def random_plans(shop, count):
    lanes = arithmetic_lanes(shop, "eei")
    plans = empty_plans(lanes, count)
    draw_plans(lanes, np.array([1], dtype=np.uint64), plans)
    return plans


def test_a_worked_crisp_schedule():
    shop = shop_of([[3, 2], [1, 4], [2, 2]], [2, 1])
    schedule = [[["1"], ["2", "3"]], [["2", "1", "3"]]]
    assert ends(shop, schedule) == ends(shop, schedule, "exact") == (9, 9)
    assert [each.start.e_left for each in timetable(shop, schedule)] == [0, 0, 1, 1, 5, 7]


@pytest.mark.parametrize(("epsilon", "e_left"), [(60, 250), (40, 260), (35, 275), (30, 290)])
def test_known_optimal_schedules(data, epsilon, e_left):
    schedule = json.loads((data / f"paper/optimal/epsilon_{epsilon}.json").read_text())
    assert ends(paper_shop(), schedule["sequences"]) == pytest.approx((e_left / 3, 380 / 3))


def test_a_zero_release_is_no_operand():
    """This time's straight left side dips below zero, so a max with zero would raise Eᴸ."""
    shop = shop_of([[[3, 3, 3, 0], [1, 1, 0, 0]]], [1, 1], fsmp.Shape(0.5, 2))
    assert ends(shop, [[["1"]], [["1"]]]) == pytest.approx((2, 4))


@pytest.mark.parametrize("seed", range(20))
def test_exact_is_the_integral_over_alpha(seed):
    shop = random_shop(seed, jobs=8, stages=4)
    schedule = random_schedule(shop, seed)
    left, right = makespan_cut(shop, schedule, (np.arange(50_000) + 0.5) / 50_000)
    assert ends(shop, schedule, "exact") == pytest.approx((left.mean(), right.mean()), rel=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_kernels_match_the_reference(seed):
    shop = random_shop(seed, jobs=9, stages=4, crisp=seed % 6 == 0)
    plans = random_plans(shop, 11)
    schedules = [plan_schedule(shop, plan) for plan in plans]
    eei, exact = (np.array([ends(shop, s, way) for s in schedules]) for way in ("eei", "exact"))
    assert score_plans(arithmetic_lanes(shop, "eei"), plans) == pytest.approx(eei, rel=1e-12)
    assert Integral(shop)(plans) == pytest.approx(exact, rel=1e-10)
    banded = score_plans(arithmetic_lanes(shop, "exact"), plans)
    assert np.all(banded <= exact + 1e-9)
    assert banded == pytest.approx(exact, abs=0.3)
    assert np.all(np.minimum(eei, exact) >= np.array(fsmp.lower_bound(shop)) - 1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_never_above_the_best_of_all_schedules(seed):
    shop = random_shop(seed, jobs=3, stages=2, machines=2, crisp=True)

    def arrangements(stage):
        jobs = np.flatnonzero(stage.visits)
        for order in permutations(jobs):
            for taken in product(*(np.flatnonzero(stage.eligible[job]) for job in order)):
                pairs = list(zip(order, taken, strict=True))
                yield tuple(
                    tuple(shop.jobs[job] for job, machine in pairs if machine == each)
                    for each in range(len(stage.machines))
                )

    schedules = product(*(set(arrangements(stage)) for stage in shop.stages))
    assert fsmp.lower_bound(shop).e_left <= min(ends(shop, each)[0] for each in schedules) + 1e-9


def test_the_papers_bounds():
    assert fsmp.lower_bound(paper_shop()) == pytest.approx((250 / 3, 379 / 3))


def test_machine_labels_play_no_part():
    shop = paper_shop()
    schedule = random_schedule(shop, 3)
    assert ends(shop, schedule) == ends(shop, [stage[::-1] for stage in schedule.sequences])


def test_the_fingerprint_follows_the_content_alone():
    shop = paper_shop()
    assert replace(shop, name="other") == shop
    assert replace(shop, shape=fsmp.Shape(1, 2)) != shop
    assert shop.crisp() != shop
