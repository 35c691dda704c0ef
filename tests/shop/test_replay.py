import datetime
import json
import random
import tracemalloc
from dataclasses import replace
from itertools import count, cycle

import numpy as np
import pytest
from matplotlib import pyplot as plt

import fsmp_deap as fsmp
from fsmp_deap.shop.reference import walk
from fsmp_deap.shop.replay_sampling import block_width, draw_blocks
from fsmp_deap.shop.schedule import dependence_order
from fsmp_deap.shop.stage import Setups
from tests.shops import paper_shop, random_schedule, random_shop, shop_of

SAMPLERS = ["independent", "shared"]
ONE_JOB = [[["1"]]]


def first_draws(shop, sampler, seed):
    """The first block's α and position for each time, in the order that seeds promise."""
    waits = np.concatenate([shop.releases, *(stage.available for stage in shop.stages)])
    visits = [(s, job) for s, stage in enumerate(shop.stages) for job in stage.visits.nonzero()[0]]
    keys = [("wait", clock) for clock in np.flatnonzero(waits.any(axis=1))]
    keys += [("time", s, job) for s, job in visits]
    keys += [("setup", s, job) for s, job in visits if shop.stages[s].setups]
    keys += [
        ("transport", s, job)
        for s, job in visits
        if np.any(shop.stages[s].transport) and any(e.visits[job] for e in shop.stages[:s])
    ]
    size = len(keys) if sampler == "independent" else 1
    block = next(draw_blocks(seed, size, block_width(len(keys))))
    return {key: block[:, index % size] for index, key in enumerate(keys)}


def plain_replay(shop, schedule, sampler, seed):
    """The reference walk of a shop whose times are numbers of lists of sampled values."""
    draws, sequences = first_draws(shop, sampler, seed), schedule.indices(shop)
    order, values = dependence_order(shop, sequences), [[0.0]]

    def numbered(time, *keys):
        keys = [key for key in keys if key in draws]
        if not keys or np.isnan(time[0]):
            return time * 0
        cuts = [fsmp.FuzzyNumber(*time, shop.shape).cut(draws[key][0]) for key in keys]
        values.append([a + draws[k][1] * (b - a) for (a, b), k in zip(cuts, keys, strict=True)])
        return np.array([len(values) - 1] * 2 + [0, 0])

    clocks, stages = count(), []
    releases = np.array([numbered(time, ("wait", next(clocks))) for time in shop.releases])
    for index, stage in enumerate(shop.stages):
        available = [numbered(time, ("wait", next(clocks))) for time in stage.available]
        times = [
            [numbered(time, ("time", index, job)) for time in options]
            for job, options in enumerate(stage.times)
        ]
        changes = {"times": np.array(times), "available": np.array(available)}
        if stage.setups:
            setups, columns = np.zeros((len(shop.jobs), 4)), shop.setup_columns(stage)
            for jobs in sequences[index]:
                for before, job in zip([None, *columns[jobs]], jobs, strict=False):
                    setup = stage.setups.between(before, columns[job])
                    setups[job] = numbered(setup, ("setup", index, job))
            changes["setups"] = Setups.by_job(setups, stage.setups.anticipatory)
        if stage.transport is not None:  # The walk reads it once for each job that it carries.
            carried = [("transport", index, visit.job) for visit in order if visit.stage == index]
            changes["transport"] = numbered(stage.transport, *carried)
        stages.append(replace(stage, **changes))
    sources = [cycle(each) for each in values]
    shop = replace(shop, stages=stages, releases=releases)
    return walk(shop, sequences, lambda time: next(sources[int(time[0])]), np.maximum)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_kernel_matches_the_reference_walk_in_every_scenario(sampler):
    for seed in range(80):
        shop = random_shop(seed, rules="mix" if seed >= 30 else (), data=True)
        shop = replace(shop, due=shop.due[:, [1, 1, 1]])
        schedule = random_schedule(shop, seed)
        replay = fsmp.simulate(shop, schedule, scenarios=50, sampler=sampler, seed=seed)
        timing = plain_replay(shop, schedule, sampler, seed)
        assert replay.makespans[0] == pytest.approx(timing.makespan[:50], rel=1e-12)
        dated = ~np.isnan(shop.due[:, 1])
        lateness = (np.array(timing.completions)[:, :50] - shop.due[:, 1:2])[dated]
        tardiness = shop.job_weights[dated] @ np.maximum(lateness, 0)
        assert replay.tardiness[0] == pytest.approx(tardiness, rel=1e-9)
        assert replay.jobs_on_time[0] == pytest.approx((lateness <= 0).mean(axis=0))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_released_seeds_give_released_makespans_whatever_the_due_dates(sampler):
    released = {
        "independent": [119.8297824071796, 105.47703424195984],
        "shared": [121.93661453330873, 143.32185407903802],
    }
    shop = random_shop(4, data=True)
    replay = fsmp.simulate(shop, random_schedule(shop, 4), scenarios=3000, sampler=sampler, seed=7)
    assert replay.makespans[0, [0, 2999]] == pytest.approx(released[sampler], rel=1e-14)


def test_the_two_cut_ends_average_to_the_exact_tardiness():
    for seed in range(8):
        shop = random_shop(seed, rules="mix", data=True)
        schedule = random_schedule(shop, seed)
        ends = [
            fsmp.simulate(shop, schedule, sampler="shared", position=end, seed=seed).tardiness
            for end in (0, 1)
        ]
        both = np.mean(ends, axis=0)
        exact = fsmp.timetable(shop, schedule, "exact").objectives["tardiness"]
        assert abs(both.mean() - exact) <= 4 * both.std() / 100 + 1e-6


def test_each_due_date_and_each_transport_has_a_draw_of_its_own():
    """A triangle gives a density of −ln|x| / 2 around its peak, so its variance is 1/9."""
    shop = shop_of([[5, 5], [5, 5]], [2, 2])
    stages = shop.stages[0], replace(shop.stages[1], transport=np.array([2, 2, 1, 1]))
    schedule = [[["1"], ["2"]]] * 2
    for uncertain in (
        replace(shop, stages=stages, due=np.zeros((2, 3))),
        replace(shop, due=np.array([[-3, -2, -1]] * 2)),
    ):
        replay = fsmp.simulate(uncertain, schedule, seed=1)
        row = replay.summary.iloc[0]
        assert row["tardiness_low"] < 24 < row["tardiness_high"]
        assert replay.tardiness.var() == pytest.approx(2 / 9, rel=0.05)
        assert row["tardiness_p95"] == np.sort(replay.tardiness[0])[9499]
        assert row["jobs_on_time"] == 0


def test_a_job_that_ends_on_its_due_date_is_on_time():
    shop = replace(shop_of([[0.1, 0.2], [1, 1]], [1, 1]), due=np.array([[0.3] * 3, [2] * 3]))
    row = fsmp.simulate(shop, [[["1", "2"]]] * 2, scenarios=2).summary.iloc[0]
    assert (row["tardiness"], row["jobs_on_time"]) == (pytest.approx(0.1), 0.5)


def test_tardiness_is_plotted_only_where_there_are_due_dates():
    shop = random_shop(4, data=True)
    replay = fsmp.simulate(shop, random_schedule(shop, 1), scenarios=99, seed=1)
    ax = fsmp.plot_replay(replay, x="tardiness")
    assert ax.get_xlabel() == "Tardiness"
    assert replay.tardiness.mean() == pytest.approx(ax.lines[0].get_xdata()[0])
    plt.close(ax.figure)
    plain = fsmp.simulate(shop_of([[1]], [1]), ONE_JOB, scenarios=2)
    assert (plain.tardiness, "tardiness" in plain.summary) == (None, False)
    with pytest.raises(fsmp.InputError, match="tardiness needs due dates"):
        fsmp.plot_replay(plain, x="tardiness")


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


def test_a_deadline_may_be_a_date():
    """Ten hours from Friday 08:00 end on Monday at 10:00."""
    calendar = {
        "unit": "h",
        "plan_start": "2027-03-05 08:00",
        "working_hours": "Mon-Fri 8:00-16:00",
    }
    document = {"stages": [{"machines": 1}], "jobs": [{"name": "A", "times": [10]}]}

    def replay(deadline, **options):
        found = fsmp.simulate(fsmp.read(document, **options), [[["A"]]], deadline=deadline)
        return found.settings["deadline"], found.summary["on_time"][0]

    assert replay("2027-03-08 10:00", **calendar) == (10, 1)
    assert replay(datetime.datetime(2027, 3, 8, 9, 30), **calendar) == (9.5, 0)
    assert replay("2027-03-05", **calendar) == (8, 0)
    for deadline, options in [
        ("2027-03-08", {}),
        ("Monday", calendar),
        ("2027-03-04 20:00", calendar),
    ]:
        with pytest.raises(fsmp.InputError, match=r"--plan-start|before the plan starts"):
            replay(deadline, **options)
