import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fsmp_deap.analysis.designs import full_factorial, taguchi
from fsmp_deap.analysis.effects import anova, best_levels, main_effects
from fsmp_deap.errors import InputError

# The cells' means are 2, 4, 6 and 12, and each run lies 1 from its cell's.
RUNS = pd.DataFrame(
    {
        "size": [30] * 4 + [100] * 4,
        "rate": [0.6, 0.6, 0.9, 0.9] * 2,
        "y": [1, 3, 3, 5, 5, 7, 11, 13],
    }
)
FACTORS = ["size", "rate"]


def test_anova_matches_a_worked_example():
    table = anova(RUNS, FACTORS, "y", interactions=True).set_index("source")
    assert table["sum_of_squares"].to_dict() == pytest.approx(
        {"size": 72, "rate": 32, "size × rate": 8, "residual": 8}
    )
    assert table["df"].tolist() == [1, 1, 1, 4]
    assert table["f"].tolist()[:3] == pytest.approx([36, 16, 4])
    assert table.loc["size", "p"] == pytest.approx(2 * stats.t.sf(6, 4))
    assert table["share"].sum() == pytest.approx(1)
    assert anova(RUNS, FACTORS, "y")["f"][0] == pytest.approx(72 / (16 / 5))


def test_main_effects_match_a_worked_example():
    effects = main_effects(RUNS, FACTORS, "y")
    assert [repr(level) for level in effects["level"]] == ["30", "100", "0.6", "0.9"]
    assert effects["mean"].tolist() == pytest.approx([3, 9, 4, 8])
    assert effects["effect"].tolist() == pytest.approx([-3, 3, -2, 2])
    margin = stats.t.ppf(0.975, 5) * np.sqrt(16 / 5 / 4)
    assert (effects["high"] - effects["mean"]).tolist() == pytest.approx([margin] * 4)
    assert best_levels(RUNS, FACTORS, "y") == {"size": 30, "rate": 0.6}
    assert best_levels(RUNS, FACTORS, "y", maximise=True) == {"size": 100, "rate": 0.9}


def test_one_factor_with_unequal_runs_agrees_with_scipy():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"a": rng.integers(0, 4, 30), "y": rng.random(30)})
    expected = stats.f_oneway(*(group["y"] for _, group in frame.groupby("a")))
    assert anova(frame, ["a"], "y").loc[0, ["f", "p"]].tolist() == pytest.approx(list(expected))


def test_an_orthogonal_array_finds_best_levels_that_it_never_ran_together():
    factors = {name: [0, 1, 2] for name in "abcd"}
    frame, wanted = pd.DataFrame(taguchi(factors)), {"a": 1, "b": 0, "c": 0, "d": 0}
    assert wanted not in taguchi(factors)
    frame["y"] = (frame - pd.Series(wanted)).abs().sum(axis=1)
    assert best_levels(frame, list(factors), "y") == wanted
    # Nine runs fit nine numbers, so nothing is left to test with.
    assert anova(frame, list(factors), "y")["p"].isna().all()
    assert main_effects(frame, list(factors), "y")["low"].isna().all()


def test_a_run_missing_on_a_hard_instance_does_not_flatter_its_level():
    frame = pd.DataFrame(full_factorial({"a": ["good", "bad"], "instance": [0, 1, 2]}))
    frame["y"] = 100 * frame["instance"] + (frame["a"] == "bad")
    assert best_levels(frame[:-1], ["a"], "y", blocks=["instance"]) == {"a": "good"}
    assert anova(frame[:-1], ["a"], "y", blocks=["instance"])["p"][0] == 0


def test_runs_that_all_tie_show_no_effect():
    tied = RUNS.assign(y=0.1 + 0.2 + 1e-16 * (RUNS["size"] == 30), fixed=None)
    assert anova(tied, FACTORS, "y")["p"].tolist()[:2] == [1, 1]
    assert best_levels(tied, [*FACTORS, "fixed"], "y") == {"size": 30, "rate": 0.6, "fixed": None}
    assert np.isnan(anova(tied, ["fixed"], "y")["p"][0])


@pytest.mark.parametrize(
    ("frame", "factors", "message"),
    [
        (RUNS, ["sise"], "did you mean 'size'"),
        (RUNS, ["size", "size"], "named twice"),
        (RUNS[:0], FACTORS, "one run"),
        (RUNS.assign(y=[np.inf, *range(7)]), FACTORS, "in 1 of 8 runs"),
        (RUNS.iloc[[0, 1, 6, 7]], FACTORS, "tell the factors' effects apart"),
    ],
)
def test_effects_that_cannot_be_found_say_why(frame, factors, message):
    with pytest.raises(InputError, match=message):
        main_effects(frame, factors, "y")
