"""What the factors of each calibrated method do to its score.

All trials share the study's seeds, so their runs are not independent: a factor that changes little
gives near copies of the same run, which a plain ANOVA would count as more evidence. So the analysis
is one of repeated measures. Each instance and seed is a block in which every trial was run, and an
effect is tested against how much it varies from block to block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from fsmp_deap.analysis.effects import ANOVA_COLUMNS, anova, main_effects
from fsmp_deap.errors import InputError
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.study.comparison.samples import Samples
from fsmp_deap.study.planning.checks import text_of
from fsmp_deap.study.planning.factors import Trial

_EFFECT_COLUMNS = ["factor", "level", "runs", "mean", "low", "high", "effect", "best"]
_ANOVA_COLUMNS = [*ANOVA_COLUMNS, "error_df", "error_mean_square"]
RESPONSE, BLOCK = "the response", "instance and seed"  # No option or parameter has such a name.


class Calibration(NamedTuple):
    """`effects` and `anova` cover all methods with factors. `notes` says what they lack."""

    effects: pd.DataFrame
    anova: pd.DataFrame
    notes: list[str]


def calibrate(samples: Samples, scores: pd.DataFrame, deviations: pd.DataFrame) -> Calibration:
    """The response is a sample's hypervolume or, with one objective, its deviation in percent."""
    if maximise := len(samples.space) > 1:
        measure, responses = "hypervolume", scores
    else:
        measure = "deviation"
        responses = deviations[deviations["objective"] == samples.main_measure]
    effects, variances, notes = [], [], []
    for method, trials in _calibrated(samples):
        runs = _runs(responses[responses["method"].isin(trials)], measure, trials)
        complete = runs[runs.groupby(BLOCK)[RESPONSE].transform("count") == len(trials)]
        if len(complete) < len(runs):
            notes.append(
                f"The effects of {method!r} rest on {complete[BLOCK].nunique()} of "
                f"{runs[BLOCK].nunique()} pairs of instance and seed. In the others, some trial "
                "is unfinished or found nothing feasible."
            )
        first = next(iter(trials.values()))
        if factors := [name for name in first.levels if complete[name].nunique() > 1]:
            try:
                tables = analyse(complete, factors, maximise, crossed=first.design == "factorial")
            except InputError as error:  # Only a choice among the trials can bring this about.
                notes.append(f"{method!r} has no table of effects: {error}.")
                continue
            effects.append(tables[0].assign(method=method, measure=measure))
            variances.append(tables[1].assign(method=method, measure=measure))
    return Calibration(_joined(effects, _EFFECT_COLUMNS), _joined(variances, _ANOVA_COLUMNS), notes)


def analyse(
    runs: pd.DataFrame, factors: list[str], maximise: bool, crossed: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The main effects and the ANOVA of runs that have every trial once in each BLOCK.

    With one block, the only measure of noise is what the main effects leave unexplained.
    """
    effects = main_effects(runs, factors, RESPONSE, maximise=maximise)
    if (blocks := runs[BLOCK].nunique()) == 1:
        table = anova(runs, factors, RESPONSE)
        error = table.iloc[-1]
        return effects, table.assign(error_df=error["df"], error_mean_square=error["mean_square"])

    table = anova(runs, factors, RESPONSE, blocks=[BLOCK], interactions=crossed)
    table = table.set_index("source")
    within = sum(
        anova(block, factors, RESPONSE, interactions=crossed).set_index("source")["sum_of_squares"]
        for _, block in runs.groupby(BLOCK)
    )
    # What a term explains in each block, less what it explains in all alike.
    varying = (within - table["sum_of_squares"]).drop([BLOCK, "residual"])
    varying = varying.where(varying > TOLERANCE * table["sum_of_squares"].sum(), 0.0)
    table["error_df"] = (table["df"] * (blocks - 1)).reindex(varying.index)
    table["error_mean_square"] = varying / table["error_df"]
    is_nothing = (table["sum_of_squares"] == 0) & (table["error_mean_square"] == 0)
    table["f"] = (table["mean_square"] / table["error_mean_square"]).mask(is_nothing, 0.0)
    table["p"] = scipy.stats.f.sf(table["f"], table["df"], table["error_df"])

    error = table.loc[effects["factor"]].reset_index()
    deviations = scipy.stats.t.ppf(0.975, error["error_df"])
    margin = deviations * np.sqrt(error["error_mean_square"] / effects["runs"])
    intervals = {"low": effects["mean"] - margin, "high": effects["mean"] + margin}
    return effects.assign(**intervals), table.reset_index()


def _calibrated(samples: Samples) -> Iterator[tuple[str, dict[str, Trial]]]:
    """Each method with factors, and its trials by their names."""
    trials = {name: each.trial for name, each in samples.plan.methods.items() if each.trial}
    for method in dict.fromkeys(trial.of for trial in trials.values()):
        yield method, {name: trial for name, trial in trials.items() if trial.of == method}


def _runs(rows: pd.DataFrame, measure: str, trials: dict[str, Trial]) -> pd.DataFrame:
    """A row per sample, with its levels. One that is a list or a table stands as its text."""
    responses = rows[measure].to_numpy(dtype=float)
    columns = {
        RESPONSE: np.where(np.isfinite(responses), responses, np.nan),
        BLOCK: rows.groupby(["instance", "seed"], dropna=False).ngroup().to_numpy(),
    }
    for factor in next(iter(trials.values())).levels:
        levels = (trials[method].levels[factor] for method in rows["method"])
        plain = [each if isinstance(each, int | float) else text_of(each) for each in levels]
        columns[factor] = pd.Series(plain, dtype=object)
    return pd.DataFrame(columns)


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    columns = ["method", "measure", *columns]
    if not tables:
        return pd.DataFrame(columns=columns)
    return pd.concat(tables, ignore_index=True)[columns]
