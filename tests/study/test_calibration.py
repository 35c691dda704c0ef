"""The analysis of a calibration, on responses that the tests choose."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fsmp_deap.study.comparison.calibration import BLOCK, RESPONSE, analyse


def runs(responses):
    """From blocks × levels of a × levels of b."""
    block, a, b = np.indices(responses.shape).reshape(3, -1)
    return pd.DataFrame({BLOCK: block, "a": a, "b": b, RESPONSE: responses.ravel()})


def test_each_term_of_two_levels_is_a_paired_t_test_over_the_blocks():
    y = np.random.default_rng(1).normal(size=(7, 2, 2)) + np.arange(7)[:, None, None]
    effects, table = analyse(runs(y), ["a", "b"], maximise=True, crossed=True)
    contrasts = {
        "a": y[:, 1].mean(axis=1) - y[:, 0].mean(axis=1),
        "b": y[:, :, 1].mean(axis=1) - y[:, :, 0].mean(axis=1),
        "a × b": y[:, 0, 0] + y[:, 1, 1] - y[:, 0, 1] - y[:, 1, 0],
    }
    expected = {name: stats.ttest_1samp(each, 0).pvalue for name, each in contrasts.items()}
    assert table.set_index("source")["p"].dropna().to_dict() == pytest.approx(expected)
    low, high = stats.ttest_1samp(contrasts["a"], 0).confidence_interval()
    assert (effects["high"] - effects["low"])[0] * 2**0.5 == pytest.approx(high - low)


def test_a_factor_that_does_nothing_adds_no_evidence_for_another():
    """Its levels repeat the same runs, since they share their seeds."""
    y = np.random.default_rng(2).normal(size=(6, 3, 1))
    alone = analyse(runs(y), ["a"], maximise=True, crossed=True)[1]
    copied = analyse(runs(y.repeat(4, axis=2)), ["a", "b"], maximise=True, crossed=True)[1]
    assert list(copied["p"][:2]) == pytest.approx([alone["p"][0], 1])


def test_one_block_is_tested_against_what_the_main_effects_leave():
    y = np.random.default_rng(3).normal(size=(1, 2, 5))
    table = analyse(runs(y), ["a", "b"], maximise=False, crossed=True)[1]
    assert table["p"][0] == pytest.approx(stats.ttest_rel(*y[0]).pvalue)
