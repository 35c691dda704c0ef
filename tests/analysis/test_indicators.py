import numpy as np
import pytest

from fsmp_deap.analysis.anytime import Progress, pooled_answers
from fsmp_deap.analysis.attainment import attained_share, attainment_surface
from fsmp_deap.analysis.indicators import Yardstick

BEST, WEAK = [[10, 40], [15, 30], [20, 20]], [[15, 40], [20, 30]]


def test_indicators_match_a_worked_example():
    """Scaled, BEST is (0, 1), (½, ½), (1, 0) and WEAK is (½, 1), (1, ½)."""
    yardstick = Yardstick.of([BEST, WEAK])
    assert yardstick.reference_point == pytest.approx([21, 42])
    assert yardstick.measure(BEST) == pytest.approx((0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1, 0, 0))
    assert yardstick.measure(WEAK) == pytest.approx((0.5 * 0.1 + 0.1 * 0.6, 0.5, 0.5))
    assert yardstick.measure([[10, 40]]) == pytest.approx((1.1 * 0.1, (0 + 0.5 + 1) / 3, 1))


def test_an_empty_front_scores_worst():
    assert Yardstick.of([BEST]).measure([]) == (0, np.inf, np.inf)
    assert Yardstick.of([[]]).measure([]) == (0, np.inf, np.inf)


def test_rounding_noise_is_not_stretched_into_a_range():
    yardstick = Yardstick.of([[[100, 0]], [[110, 1e-13]]])
    assert yardstick.measure([[110, 1e-13]]) == pytest.approx((0.1 * 1.1, 1, 1))


def test_attainment_matches_a_worked_example():
    fronts = [np.array([[1.0, 4], [3, 1]]), np.array([[2.0, 2]]), np.empty((0, 2))]
    assert attainment_surface(fronts, 25).tolist() == [[1, 4], [2, 2], [3, 1]]
    assert attainment_surface(fronts, 50).tolist() == [[2, 4], [3, 2]]
    assert attainment_surface(fronts, 75).tolist() == []
    share = attained_share(fronts, np.array([1, 3]), np.array([1, 4]))
    assert (3 * share).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("seed", range(12))
def test_a_surface_bounds_the_goals_attained_that_often(seed):
    rng, grid = np.random.default_rng(seed), np.arange(9)
    fronts = [rng.integers(0, 9, (rng.integers(0, 4), 2)) * 1.0 for _ in range(seed + 1)]
    for percent in (25, 50, 75, 100):
        inside = attained_share([attainment_surface(fronts, percent)], grid, grid) == 1
        assert (inside == (attained_share(fronts, grid, grid) >= percent / 100)).all()


def test_a_sweep_spends_its_budget_side_by_side():
    """The short run ends at 10, so a total of 50 leaves 40 to the long one."""
    points = np.array([[9.0, 9], [8, 8], [7, 7]])
    short = Progress(np.array([5]), points[:1], True, 10, points[:1])
    long = Progress(np.array([6, 40, 90]), points - 5, True, 100, points[2:] - 5)
    answers = pooled_answers([short, long], np.array([9, 10, 12, 49, 50, 110, 500]))
    expected = [[], [9], [9, 4], [9, 4], [9, 3], [9, 2], [9, 2]]
    assert [each[:, 0].tolist() for each in answers] == expected


def test_a_pareto_run_keeps_what_it_found():
    points = np.array([[1.0, 9], [9, 1], [0, 0]])
    run = Progress(np.array([1, 2, 3]), points, False, 3, points[2:])
    assert run.answer(2).tolist() == [[1, 9], [9, 1]]
