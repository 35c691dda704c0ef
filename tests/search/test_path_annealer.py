"""The path annealer prices its moves exactly, and earns its place on shops of many stages."""

import random
from dataclasses import replace

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.compiled import kernel
from fsmp_deap.search.local.graph import write_plan
from fsmp_deap.search.local.path_annealer import PathAnnealer, Slopes, _sweep
from fsmp_deap.search.local.schedule_steps import PathAnnealing
from fsmp_deap.shop.lanes import band_layout
from fsmp_deap.shop.tables import build_tables, plan_sequences
from fsmp_deap.simd import store, vector
from tests.search.test_local import bound_cost, first_plan
from tests.shops import assert_sound, random_shop

SHOP = fsmp.generate(40, [3] * 15, kind="crisp", seed=5)


def begun(seed, heat, of_jobs=0.0):
    """With `of_jobs`, completions and tardinesses count too, each job's by a random slope."""
    random.seed(seed)
    shop, draw = random_shop(seed, jobs=12, stages=4), np.random.default_rng(seed).random
    jobs = len(shop.jobs)
    slopes = Slopes(np.array([0.25, 0.75]), *(of_jobs * draw((2, jobs))), 99 * draw((jobs, 2)))
    search = PathAnnealer(build_tables(shop, band_layout(shop.shape, 1)))
    search.begin(first_plan(shop), slopes, 10.0, heat, 1e12)
    return shop, search, slopes


@kernel
def sweep(graph, paths, walk, temperature, whole, plan):
    store(whole, 0, _sweep(graph, paths, walk, vector((1.0, 1.0)), temperature))
    write_plan(graph, plan)


def completions(tables, sequences, later=np.maximum, scale=1):
    """Jobs × lanes, by the plain recurrence with this maximum."""
    ready = list(scale * tables.releases)
    for stage, machines in enumerate(sequences):
        columns = tables.columns[stage]
        for machine, jobs in enumerate(machines):
            free = scale * tables.available[tables.first_machine[stage] + machine]
            for job in jobs:
                time = tables.times[tables.first_row[stage] + job * columns + machine % columns]
                free = ready[job] = later(free, ready[job]) + scale * time
    return np.array(ready)


@pytest.mark.parametrize("seed", range(40))
def test_the_prices_of_a_sweeps_moves_add_up_to_the_weight_of_all_paths(seed):
    shop, search, _ = begun(seed, 1, of_jobs=seed % 2)
    graph, paths, plan, whole = search._graph, search._paths, search.best.copy(), np.zeros(2)
    search.advance(4000, 0)
    origin, sharpness = search._makespan / 2, search._sharpness(0)
    search.advance(40, 0)
    sweep(graph, paths, search._walk, 1.0, whole, plan)
    soft = completions(graph.tables, plan_sequences(shop, plan), np.logaddexp, sharpness)
    truth = (np.exp(soft - sharpness * origin) * paths.tails[-1, :-1]).sum(axis=0)
    assert whole == pytest.approx(truth, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_its_best_schedule_is_valid_and_costs_what_it_says(seed):
    shop, search, slopes = begun(seed, heat=1 + 100 * (seed % 2), of_jobs=seed % 3)
    start = search.best_cost
    for progress in (0, 0.5, 1):
        search.advance(1200, progress)
    ends = completions(search._graph.tables, plan_sequences(shop, search.best))
    late = (ends - slopes.due).clip(0)
    cost = ends.max(axis=0) * slopes.makespan + slopes.completion @ ends + slopes.tardiness @ late
    assert search.best_cost == pytest.approx(cost.sum())
    assert search.best_cost <= start
    if not seed % 3:
        assert search.best_cost == pytest.approx(bound_cost(shop, search.best))


@pytest.mark.parametrize(
    "objective",
    ["flow_time", "tardiness", fsmp.Objective("own", lambda t: np.sum(t.tardiness), arrays=True)],
)
def test_it_lowers_a_sum_over_jobs(objective, monkeypatch):
    search, ratios = PathAnnealing.search, []

    def watched(self, aims, allowance):
        plans, scorer = search(self, aims, allowance), self._problem.scorer
        before, after = scorer.score(np.array([aims[0].start, plans[0]]))[:, -1]
        ratios.append(after / before)
        return plans

    monkeypatch.setattr(PathAnnealing, "search", watched)
    shop = fsmp.generate(42, [3] * 6, due="crisp", seed=2)
    firsts = []  # Later searches start from what the first one has left.
    for seed in range(3):
        ratios.clear()
        assert_sound(fsmp.solve(shop, objectives=[objective], evaluations=60_000, seed=seed))
        firsts.append(ratios[0])
    assert np.mean(firsts) < 0.999


def test_it_follows_both_sides_of_a_sum_and_no_cost_that_rewards_delay(monkeypatch):
    seen = []
    monkeypatch.setattr(PathAnnealer, "begin", lambda _, __, slopes, *___: seen.append(slopes))
    monkeypatch.setattr(PathAnnealing, "_run_team", lambda _, __, aims, ___: [aims[0].start])
    shop = fsmp.generate(42, [2] * 6, due="crisp", seed=2)
    options = {"evaluations": 3000, "seed": 1, "z_bounds": [0, 1000, 0, 10_000]}
    fsmp.solve(shop, objectives=["spread", "flow_time"], **options)
    assert not seen
    fsmp.solve(shop, objectives=["e_right", "tardiness"], **options)
    assert seen[0].makespan[0] < 1e-3 * seen[0].makespan[-1]
    assert seen[0].tardiness.min() > 0


def test_it_improves_a_good_list_schedule():
    def makespan(**params):
        result = fsmp.solve(SHOP, params=params, evaluations=500_000, seed=1)
        assert_sound(result)
        return result.best.e_left

    assert makespan(tabu_search=0) < 0.99 * makespan(tabu_search=0, path_annealing=0)


@pytest.mark.parametrize(
    ("options", "runs"),
    [({}, True), ({"evaluations": 50_000}, False), ({"limit": {"makespan": 9999}}, False)],
)
def test_it_runs_where_it_pays(options, runs, monkeypatch):
    calls = []

    def idle(self, aims, allowance):
        calls.append(allowance)
        return [aim.start for aim in aims]

    monkeypatch.setattr(PathAnnealing, "search", idle)
    fsmp.solve(SHOP, objectives=["makespan"], seed=1, **{"evaluations": 200_000} | options)
    assert bool(calls) == runs


@pytest.mark.parametrize("workers", [1, 2])
def test_the_unit_of_time_changes_nothing(workers):
    scaled = replace(SHOP, stages=tuple(replace(s, times=s.times / 1024) for s in SHOP.stages))
    options = {"evaluations": 400_000, "seed": 1, "workers": workers}
    one, other = (fsmp.solve(shop, **options).best for shop in (SHOP, scaled))
    assert one.schedule == other.schedule
