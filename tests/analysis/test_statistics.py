import numpy as np
import pytest
from scipy import stats

from fsmp_deap.analysis import statistics as ours

EVERY = stats.PermutationMethod(n_resamples=np.inf)


def verdict(outcome):
    return ours.verdicts([outcome], "seeds")[0][1]


def test_mann_whitney_and_a12_match_worked_examples():
    """Of the 70 ways to split eight ranks in fours, one is as extreme on each side."""
    outcome = ours.mann_whitney([5, 6, 7, 8], [1, 2, 3, 4])
    assert outcome.p == pytest.approx(2 / 70)
    assert verdict(outcome) == "better"
    assert verdict(ours.mann_whitney([1, 2, 3, 4], [5, 6, 7, 8])) == "worse"
    assert ours.a12([1, 2, 3], [2, 2]) == pytest.approx((0 + 1 + 2) / 6)
    assert ours.a12([2, 4], [1, 2, 3]) == pytest.approx((1.5 + 3) / 6)


def test_holm_matches_a_worked_example():
    assert ours.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert ours.holm([0.9, 0.8]).tolist() == [1, 1]


def test_friedman_matches_a_worked_example():
    """Four instances that agree give χ² = 8 on two degrees of freedom, so p = e⁻⁴."""
    mean_ranks, p = ours.friedman([[3, 2, 1], [9, 5, -np.inf], [0.3, 0.2, 0.1], [7, 6, 5]])
    assert mean_ranks.tolist() == [1, 2, 3]
    assert p == pytest.approx(np.exp(-4))
    assert ours.friedman([[1, 1, 1]] * 4)[1] == 1


def test_wilcoxon_matches_a_worked_example():
    """Only the smallest of six gaps is negative: two of 64 sign patterns, on each side."""
    outcome = ours.wilcoxon([0, 2, 3, 4, 5, 6, 7], [1, 0, 0, 0, 0, 0, 7])
    assert outcome.p == pytest.approx(4 / 64)
    assert outcome.lead > 0


@pytest.mark.parametrize("seed", range(6))
def test_exact_p_values_with_ties_match_listing_every_permutation(seed):
    x, y = np.random.default_rng(seed).integers(0, 5, (2, 7))
    listed = stats.mannwhitneyu(x[:4], y[:6], method=EVERY)
    assert ours.mann_whitney(x[:4], y[:6]).p == pytest.approx(listed.pvalue)
    gaps = (x - y)[x != y]
    assert ours.wilcoxon(x, y).p == pytest.approx(stats.wilcoxon(gaps, method=EVERY).pvalue)


def test_samples_of_one_source_are_called_different_no_more_often_than_alpha():
    rng = np.random.default_rng(0)
    samples = rng.integers(0, 6, (400, 2, 10))
    called = [verdict(ours.mann_whitney(*pair)) != "not different" for pair in samples]
    assert np.mean(called) <= 0.07


def test_hard_cases_get_a_plain_statement():
    none = [-np.inf] * 6
    assert verdict(ours.mann_whitney([2, 2, 2], [1, 1, 1])) == "too few seeds"
    assert verdict(ours.mann_whitney([2], [1])) == "too few seeds"
    assert verdict(ours.mann_whitney([0.5] * 9, [0.5 + 1e-13] * 9)) == "all ties"
    assert verdict(ours.mann_whitney(none, none)) == "all ties"
    assert verdict(ours.mann_whitney(none, range(6))) == "worse"
    assert verdict(ours.wilcoxon(none, none)) == "all ties"
    assert verdict(ours.wilcoxon(range(6), none)) == "better"
    assert ours.quartiles([1, 2, np.inf, np.inf]).tolist() == [1.5, np.inf, np.inf]


def test_a_family_can_need_more_seeds_than_one_test():
    outcome = ours.mann_whitney([5, 6, 7, 8], [1, 2, 3, 4])
    assert [each[1] for each in ours.verdicts([outcome] * 2, "seeds")] == ["too few seeds"] * 2


def test_the_sign_test_takes_the_fixed_value_on_either_side():
    assert ours.sign_test([9], range(6))[:2] == (pytest.approx(2 / 64), 6)
    assert ours.sign_test(range(6), [9])[:2] == (pytest.approx(2 / 64), -6)
