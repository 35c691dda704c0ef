"""What each compiled search believes about a schedule is what the reference evaluator says."""

import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.archive import Archive, Criteria
from fsmp_deap.search.encodings.listing import list_plan
from fsmp_deap.search.encodings.ticks import FORWARD, build_ticks
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.phase import chunk_length
from fsmp_deap.search.local.schedule_annealer import ScheduleAnnealer
from fsmp_deap.search.local.tabu import TabuSearch
from fsmp_deap.shop.lanes import arithmetic_layout, band_layout
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, build_tables, plan_schedule
from tests.shops import assert_sound, ends, random_shop

AIM = Cost(np.array([[0.25, 0.75, 0]]), np.zeros((0, 3)))


def first_plan(shop):
    return list_plan(build_ticks(shop), np.arange(len(shop.jobs), dtype=GENE), FORWARD)


def bound_cost(shop, plan):
    """The aim's value of the crisp makespans at Eᴸ and at Eᴿ."""
    left, right = (ends(shop.crisp(side), plan_schedule(shop, plan))[0] for side in (1, 0))
    return 0.25 * left + 0.75 * right


@pytest.mark.parametrize("seed", range(60))
def test_tabu_search_keeps_true_heads_and_valid_sequences(seed):
    random.seed(seed)
    shop = random_shop(seed, jobs=12, stages=4, crisp=seed % 2 == 0)
    search = TabuSearch(
        build_tables(shop, arithmetic_layout(shop, "eei"))
        if shop.is_crisp
        else build_tables(shop, band_layout(shop.shape, 1))
    )
    search.begin(first_plan(shop), 0.25)
    search.advance(1500, 0)
    assert search.best_cost == pytest.approx(bound_cost(shop, search.best))
    assert search.best_cost <= bound_cost(shop, first_plan(shop)) + 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_the_annealer_scores_incrementally_what_the_reference_scores_whole(seed):
    random.seed(seed)
    shop = random_shop(seed, jobs=9, stages=4, rules="mix" if seed % 3 else (), data=True)
    if seed % 3:  # A left side that dips below zero would double the kernels to compile.
        shop = replace(shop, shape=fsmp.Shape(1, 1 + seed % 2))
    names = [["e_left", "e_right"], ["makespan", "tardiness"], ["energy", "flow_time"]][seed % 3]
    scorer = Scorer(shop, "eei", [OBJECTIVES[name] for name in names])
    forms = np.array([scorer.form(name) for name in names])
    start = first_plan(shop)
    annealer = ScheduleAnnealer(scorer, Archive(Criteria.of_axes(forms, [True, True]), start.shape))
    plane = np.append([0.25, 0.75] @ forms, 0)
    annealer.begin(start, Cost(plane[None], np.zeros((0, len(plane)))), 1, 1)
    annealer.advance(1000, 0)

    def truth(plan):
        objectives = fsmp.timetable(shop, plan_schedule(shop, plan)).objectives
        return [objectives[name] for name in names]

    assert annealer.best_cost == pytest.approx(np.dot([0.25, 0.75], truth(annealer.best)))
    for row, plan in zip(annealer.archive.table, annealer.archive.plans(), strict=True):
        assert forms @ row == pytest.approx(truth(plan))


def test_the_order_search_also_runs_on_a_large_irregular_shop():
    shop = fsmp.generate(200, [3] * 20, kind="crisp", skip=0.2, seed=1)
    result = fsmp.solve(shop, encoding="permutation", evaluations=600, seed=1)
    assert result.history.evaluations[0] > 500


@pytest.mark.parametrize(
    ("path", "optimum"),
    [
        ("samples/unrelated_long.csv", 23),
        ("samples/tai20_5_0.fsp", 1278),
        ("benchmarks/carlier_neron/j10c10c1.txt", 114),
        ("benchmarks/fernandez_viagas_small/instancia_10_10_2.txt", 785),
    ],
)
def test_known_optima_are_reached(data, path, optimum):
    result = fsmp.solve(fsmp.read(data / path), evaluations=2_000_000, seed=1)
    assert_sound(result)
    assert result.best.e_left <= optimum


def test_many_workers_do_no_more_between_looks_at_the_clock_than_four():
    def work_per_look(workers):
        run = SimpleNamespace(operations=500, settings=SimpleNamespace(workers=workers))
        return workers * chunk_length(run, SimpleNamespace(speed=1, step=1))

    assert 0 < work_per_look(64) <= work_per_look(4)


def test_a_brief_search_cools_in_as_many_steps_on_threads_as_alone():
    def length(workers, planned):
        run = SimpleNamespace(settings=SimpleNamespace(workers=workers), operations=400)
        return chunk_length(run, SimpleNamespace(speed=1, step=1), planned)

    assert length(2, 5000) == length(1, 5000) < length(2, 10**7)
