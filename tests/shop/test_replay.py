import json
import random
import tracemalloc
from itertools import count

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.shop.reference import walk
from fsmp_deap.shop.replay_sampling import block_width, draw_blocks
from tests.shops import paper_shop, random_schedule, random_shop, shop_of

SAMPLERS = ["independent", "shared"]
ONE_JOB = [[["1"]]]


def plain_replay(shop, schedule, sampler, seed):
    """The first block of scenarios by the reference walk. Each time gets its draw's number."""
    waits = np.concatenate([shop.releases, *(stage.available for stage in shop.stages)])
    steps = int(waits.any(axis=1).sum()) + shop.operation_count
    draws = steps if sampler == "independent" else 1
    alphas, positions = next(draw_blocks(seed, draws, block_width(steps)))
    numbers, values = count(), [0.0]

    def sampled(time, draw):
        low, high = fsmp.FuzzyNumber(*time, shop.shape).cut(alphas[draw % draws])
        values.append(low + positions[draw % draws] * (high - low))
        return [len(values) - 1] * 2 + [0, 0]

    def moments(times):
        return np.array([sampled(time, next(numbers)) if time.any() else time for time in times])

    releases, available = moments(shop.releases), [moments(s.available) for s in shop.stages]
    stages = []
    for stage, free in zip(shop.stages, available, strict=True):
        times = stage.times.copy()
        for job in np.flatnonzero(stage.visits):
            draw = next(numbers)
            times[job] = [time if np.isnan(time[0]) else sampled(time, draw) for time in times[job]]
        stages.append(type(stage)(stage.name, stage.machines, times, free))
    numbered = fsmp.Instance("numbered", shop.jobs, stages, releases)
    return walk(numbered, schedule.indices(shop), lambda t: values[int(t[0])], np.maximum).makespan


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_kernel_matches_the_reference_walk_in_every_scenario(sampler):
    for seed in range(40):
        shop = random_shop(seed)
        schedule = random_schedule(shop, seed)
        replay = fsmp.simulate(shop, schedule, scenarios=50, sampler=sampler, seed=seed)
        expected = plain_replay(shop, schedule, sampler, seed)[:50]
        assert replay.makespans[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_crisp_shop_returns_its_makespan(sampler):
    for seed in range(10):
        shop = random_shop(seed, crisp=True).map_numbers(lambda times: times / 7)
        schedule = random_schedule(shop, seed)
        makespan = fsmp.evaluate(shop, schedule).e_left
        replay = fsmp.simulate(shop, schedule, scenarios=30, sampler=sampler, deadline=makespan)
        row = replay.summary.iloc[0]
        assert (replay.makespans == makespan).all()
        assert row["mean"] == row["mean_low"] == row["p95_high"] == row["cvar95"] == makespan
        assert (row["std"], row["std_high"], row["inside"], row["on_time"]) == (0, 0, 1, 1)


@pytest.mark.parametrize(("position", "side"), [(0, "e_left"), (1, "e_right")])
def test_the_shared_samplers_cut_ends_average_to_the_exact_interval(position, side):
    for seed, shop in enumerate([paper_shop(), *map(random_shop, range(8))]):
        schedule = random_schedule(shop, seed)
        replay = fsmp.simulate(shop, schedule, sampler="shared", position=position, seed=seed)
        row, exact = replay.summary.iloc[0], fsmp.evaluate(shop, schedule, "exact")
        assert abs(row["mean"] - getattr(exact, side)) <= 4 * row["std"] / 100 + 1e-9


def test_confidence_intervals_cover_a_uniform_times_true_values():
    """An interval [10, 20] is sampled uniformly, so every statistic is known."""
    shop = shop_of([[[10, 20, 0, 0]]], [1])
    true = {"mean": 15, "std": 10 / 12**0.5, "p95": 19.5, "cvar95": 19.75, "on_time": 0.3}
    rows = [
        fsmp.simulate(shop, ONE_JOB, scenarios=2000, deadline=13, seed=seed).to_dict()["schedules"][
            0
        ]
        for seed in range(200)
    ]
    for name, value in true.items():
        covered = np.mean([row[f"{name}_low"] <= value <= row[f"{name}_high"] for row in rows])
        assert 0.9 <= covered <= 0.99, name


def test_the_summary_follows_from_the_makespans():
    shop = paper_shop()
    replay = fsmp.simulate(shop, random_schedule(shop, 1), scenarios=1000, sampler="shared", seed=1)
    row, ordered = replay.summary.iloc[0], np.sort(replay.makespans[0])
    assert row["p95"] == ordered[949]
    assert row["cvar95"] == pytest.approx(ordered[950:].mean())
    assert row["std"] == pytest.approx(ordered.std(ddof=1))
    assert row["inside"] == np.mean((ordered >= row["e_left"]) & (ordered <= row["e_right"]))
    assert "on_time" not in row


def test_a_scenario_does_not_depend_on_the_other_schedules_or_the_count():
    shop = paper_shop()
    first, second = random_schedule(shop, 1), random_schedule(shop, 2)
    alone = fsmp.simulate(shop, second, scenarios=1500, seed=3)
    together = fsmp.simulate(shop, [first, second], scenarios=4000, seed=3)
    assert np.array_equal(together.makespans[1, :1500], alone.makespans[0])


def test_a_drawn_seed_is_recorded_and_the_callers_random_state_is_left_alone():
    shop, before = paper_shop(), (random.getstate(), np.random.get_state()[1].tolist())
    first = fsmp.simulate(shop, random_schedule(shop, 1), scenarios=2)
    again = fsmp.simulate(shop, random_schedule(shop, 1), **first.settings)
    assert json.dumps(first.to_dict(), allow_nan=False) == json.dumps(again.to_dict())
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


def test_schedules_come_alone_in_lists_and_in_dicts():
    shop = paper_shop()
    schedule = random_schedule(shop, 1)
    forms = [
        (schedule.sequences, [0]),
        ([schedule.sequences], [0]),
        ((each for each in [schedule, schedule.sequences]), [0, 1]),
        ({"<b>": schedule, "007": schedule}, ["<b>", "007"]),
    ]
    for form, names in forms:
        replay = fsmp.simulate(shop, form, scenarios=5)
        assert replay.summary["schedule"].tolist() == names
    assert "<b>" not in replay._repr_html_()
    assert "007" in repr(replay)


def test_memory_does_not_grow_with_scenarios_times_operations():
    shop = shop_of(np.tile([10, 12, 1, 2], (100, 10, 1)), [1] * 10)
    schedule = [[shop.jobs]] * 10
    fsmp.simulate(shop, schedule, scenarios=2)
    tracemalloc.start()
    fsmp.simulate(shop, schedule, scenarios=10_000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10_000 * shop.operation_count  # Under one byte per sampled time.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": 1}, "scenarios must be a number from 2"),
        ({"scenarios": 10**12}, "scenarios must be a number from 2"),
        ({"scenarios": 2.5}, "whole number"),
        ({"sampler": "share"}, "did you mean 'shared'"),
        ({"deadline": float("nan")}, "deadline must be"),
        ({"position": 2}, "position must be"),
        ({"seed": -1}, "seed must be"),
        ({"schedules": []}, "no schedule"),
        ({"schedules": {"a": ONE_JOB, "b": [[["2"]]]}}, "schedule 'b': .*unknown job '2'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(fsmp.InputError, match=message):
        fsmp.simulate(shop_of([[1]], [1]), **{"schedules": ONE_JOB} | options)
