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
