"""What the factors of each calibrated method do to its score."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.analysis.effects import ANOVA_COLUMNS, anova, main_effects
from fsmp_deap.errors import InputError
from fsmp_deap.study.comparison.samples import Samples
from fsmp_deap.study.planning.checks import text_of
from fsmp_deap.study.planning.factors import Trial

_EFFECT_COLUMNS = ["factor", "level", "runs", "mean", "low", "high", "effect", "best"]
_RESPONSE = "the response"  # No factor has a space in its name.
_BLOCK = "the instance"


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
        measure, responses = "deviation", deviations.query("objective == @samples.main_measure")
    effects, variances, notes = [], [], []
    for method, trials in _calibrated(samples):
        first = next(iter(trials.values()))
        rows = responses[responses["method"].isin(trials)]
        if infeasible := int(np.isinf(rows[measure].astype(float)).sum()):
            notes.append(
                f"The effects of {method!r} leave out {infeasible} runs with nothing feasible."
            )
        runs = _runs(rows[np.isfinite(rows[measure].astype(float))], measure, trials)
        factors = [name for name in first.levels if runs[name].nunique() > 1]
        blocks = [_BLOCK] if runs[_BLOCK].nunique() > 1 else []
        try:
            table = main_effects(runs, factors, _RESPONSE, maximise=maximise, blocks=blocks)
        except InputError as error:
            notes += [f"{method!r} has no table of effects: {error}."] * (len(trials) > 1)
            continue
        effects.append(table.assign(method=method, measure=measure))
        crossed = first.design == "factorial" and len(runs) > len(trials)
        table = anova(runs, factors, _RESPONSE, blocks=blocks, interactions=crossed)
        variances.append(table.replace(_BLOCK, "instance").assign(method=method, measure=measure))
    return Calibration(_joined(effects, _EFFECT_COLUMNS), _joined(variances, ANOVA_COLUMNS), notes)


def _calibrated(samples: Samples) -> Iterator[tuple[str, dict[str, Trial]]]:
    """Each method with factors, and its trials by their names."""
    trials = {name: each.trial for name, each in samples.plan.methods.items() if each.trial}
    for method in dict.fromkeys(trial.of for trial in trials.values()):
        yield method, {name: trial for name, trial in trials.items() if trial.of == method}


def _runs(rows: pd.DataFrame, measure: str, trials: dict[str, Trial]) -> pd.DataFrame:
    """A row per sample, with its levels. One that is a list or a table stands as its text."""
    columns = {_RESPONSE: rows[measure].tolist(), _BLOCK: rows["instance"].tolist()}
    for factor in next(iter(trials.values())).levels:
        levels = (trials[method].levels[factor] for method in rows["method"])
        plain = [each if isinstance(each, int | float) else text_of(each) for each in levels]
        columns[factor] = pd.Series(plain, dtype=object)
    return pd.DataFrame(columns)


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    columns = ["method", "measure", *columns]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )
