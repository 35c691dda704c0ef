import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp

Z = (0, 10, 0, 10)
FRONT = pd.DataFrame(
    {"e_left": [10, 11, 13, 14, 30], "e_right": [30, 26, 25.5, 24, 31]}, index=list("abcde")
)


def test_delta_and_epsilon_pick_the_best_psi():
    picked = [fsmp.pick(FRONT, delta=delta, z_bounds=Z).name for delta in (0, 0.5, 1)]
    assert picked == ["d", "b", "a"]
    assert fsmp.pick(FRONT, delta=1, epsilon=12.5, z_bounds=Z).name == "c"
    assert fsmp.pick(FRONT, epsilon=5, z_bounds=Z).name == "e"


def test_ranges_leave_out_what_no_weighted_sum_reaches():
    ranges = fsmp.delta_ranges(FRONT, z_bounds=Z)
    assert list(ranges.index) == ["d", "b", "a"]
    assert list(ranges["delta_to"]) == pytest.approx([2 / 5, 4 / 5, 1])


@pytest.mark.parametrize("seed", range(8))
def test_every_delta_in_a_range_picks_its_point(seed):
    rng = np.random.default_rng(seed)
    left = rng.random(25)
    front = pd.DataFrame({"e_left": left, "e_right": 3 + (1 - left) ** 2 + 0.1 * rng.random(25)})
    for row in fsmp.delta_ranges(front, z_bounds=(0, 1, 0, 3)).itertuples():
        for delta in np.linspace(row.delta_from + 1e-7, row.delta_to - 1e-7, 3):
            assert fsmp.pick(front, delta=delta, z_bounds=(0, 1, 0, 3)).name == row.Index


def test_the_knee_bulges_farthest():
    assert fsmp.pick(FRONT, knee=True).name == "d"
    assert fsmp.pick(FRONT[:2], knee=True).name == "a"


def test_a_result_gives_a_solution_under_its_own_settings():
    shop = fsmp.read("qiang2004")
    result = fsmp.solve(shop, algorithm="nsga2", encoding="spt", evaluations=2000, seed=1)
    assert fsmp.pick(result) is result.best
    assert fsmp.pick(result, delta=1) is result.solutions[0]
    assert fsmp.delta_ranges(result).index[-1] == 0


@pytest.mark.parametrize(
    ("front", "options", "message"),
    [
        (FRONT, {}, "needs z_bounds"),
        (FRONT, {"delta": 1.5}, "between 0 and 1"),
        (FRONT, {"epsilon": 0.5, "knee": True}, "the smallest G is 1"),
        (FRONT, {"delta": 0.5, "knee": True}, "one or the other"),
        (FRONT[:0], {"knee": True}, "empty"),
        (FRONT.assign(instance=list("xxxyy")), {}, "several instances"),
        ([1, 2], {}, "a front is a Result"),
    ],
)
def test_a_pick_that_cannot_be_made_says_why(front, options, message):
    with pytest.raises(fsmp.InputError, match=message):
        fsmp.pick(front, **options)


ORDERS = pd.DataFrame(
    {"makespan": [10, 11, 13, 14], "agreement": [0.2, 0.6, 0.65, 0.8], "energy": [5, 9, 1, 7]}
)
TWO = {"objectives": ["makespan", "agreement"], "z_bounds": (0, 10, 0, 1)}


def test_a_maximised_objective_is_picked_high_and_limited_from_below():
    assert [fsmp.pick(ORDERS, delta=delta, **TWO).name for delta in (0, 0.5, 1)] == [3, 1, 0]
    assert fsmp.pick(ORDERS, delta=1, limit={"agreement": 0.61}, **TWO).name == 2
    assert fsmp.pick(ORDERS, delta=0, limit={"energy": 6}, **TWO).name == 2
    assert fsmp.pick(ORDERS, knee=True, objectives=TWO["objectives"]).name == 1
    ranges = fsmp.delta_ranges(ORDERS, **TWO)
    assert list(ranges.index) == [3, 1, 0]
    assert list(ranges["delta_to"]) == pytest.approx([2 / 5, 4 / 5, 1])
    assert list(ranges) == ["makespan", "agreement", "delta_from", "delta_to"]


def test_three_objectives_are_picked_by_weights_or_at_the_knee():
    """Scaled to the front, the rows sum to 1.5, 1.58, 1 and 1.75."""
    z_bounds = (0, 10, 0, 1, 0, 10)
    picked = [fsmp.pick(ORDERS, weights=each, z_bounds=z_bounds).name for each in np.eye(3)]
    assert picked == [0, 3, 2]
    assert fsmp.pick(ORDERS, knee=True).name == 2


def test_a_result_supplies_its_weights_and_its_own_objectives_direction():
    shop = fsmp.generate(8, [2, 2], seed=1, due="flexible")
    slack = fsmp.Objective("slack", lambda timed: -timed.jobs["tardiness"].max(), maximise=True)
    options = {"algorithm": "nsga2", "evaluations": 300, "population": 20, "seed": 1}
    result = fsmp.solve(shop, objectives=["makespan", slack], weights=[1, 9], **options)
    assert len(result.solutions) > 1
    assert fsmp.pick(result) is result.best
    assert fsmp.pick(result, delta=0).objectives["slack"] == result.front["slack"].max()
    assert fsmp.pick(result, delta=1) is result.solutions[0]
    row = fsmp.pick(result.front, delta=0, z_bounds=result.settings.z_bounds)
    assert row["slack"] == result.front["slack"].max()
    flow_times = [fsmp.timetable(shop, each).objectives["flow_time"] for each in result.solutions]
    limited = fsmp.pick(result, limit={"flow_time": min(flow_times)})
    assert limited is result.solutions[np.argmin(flow_times)]


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (fsmp.pick, {"delta": 0.2}, "give weights"),
        (fsmp.pick, {"weights": [1, 2]}, "2 numbers for the 3 objectives"),
        (fsmp.pick, {"weights": [1, 2, 3], "knee": True}, "one or the other"),
        (fsmp.pick, {"limit": {"agreement": 0.9}}, "agreement ≥ 0.9; the best has 0.8"),
        (fsmp.pick, {"limit": {"tardiness": 9}}, "unknown column 'tardiness'"),
        (fsmp.pick, {"epsilon": 9}, "unknown column 'e_left'"),
        (fsmp.delta_ranges, {}, "name two with objectives="),
    ],
)
def test_options_that_do_not_fit_the_objectives_are_named(call, options, message):
    with pytest.raises(fsmp.InputError, match=message):
        call(ORDERS, **options)


def test_a_result_keeps_its_limit_on_an_own_objective_that_it_did_not_search():
    last = fsmp.Objective("last", lambda timed: timed.makespan.e_right)
    options = {"algorithm": "nsga2", "encoding": "spt", "evaluations": 200, "seed": 1}
    result = fsmp.solve(fsmp.read("qiang2004"), limit={last: 170}, **options)
    assert fsmp.pick(result, delta=1).e_right <= 170
