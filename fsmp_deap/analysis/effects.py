"""What each factor of a calibration does to the response.

Each function takes a frame with a row per run, a column per factor and one for the response.
`blocks` are further columns, such as the instance, whose effect is taken out. All three fit the
same additive model by least squares, so a run that is missing does not bias a level.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from fsmp_deap.analysis.statistics import ALPHA
from fsmp_deap.errors import InputError, unknown
from fsmp_deap.search.psi import TOLERANCE

ANOVA_COLUMNS = ["source", "df", "sum_of_squares", "mean_square", "f", "p", "share"]


class _Fit(NamedTuple):
    """`inverse` is that of XᵀX. The residual has `degrees` of freedom."""

    coefficients: np.ndarray
    inverse: np.ndarray
    sum_of_squares: float
    degrees: int


def main_effects(
    frame: pd.DataFrame,
    factors: Sequence[str],
    response: str,
    *,
    maximise: bool = False,
    blocks: Sequence[str] = (),
) -> pd.DataFrame:
    """A row per factor and level, numbers ascending and others in the order of their first runs.

    `mean` is the response at that level, averaged evenly over the other factors; in a complete
    design it is the plain mean. `low` and `high` bound its 95% interval, and are NaN where no runs
    are left to estimate the noise. `effect` is the mean less the overall mean. `best` marks one
    level per factor: the first of those with the least mean, or the greatest if `maximise`.
    """
    values, terms = _response(frame, factors, response, blocks), _terms(frame, [*factors, *blocks])
    fit = _fit(values, list(terms.values()))
    if len(values) - fit.degrees < len(fit.coefficients):
        raise InputError(
            "too many runs are missing to tell the factors' effects apart; finish the design first"
        )
    deviations = scipy.stats.t.ppf(1 - ALPHA / 2, fit.degrees) if fit.degrees else np.nan
    noise = fit.sum_of_squares / max(fit.degrees, 1)
    tables, start = [], 1
    for factor in factors:
        codes, levels = _levels(frame[factor])
        rows = np.zeros((len(levels), len(fit.coefficients)))
        rows[:, 0], rows[:, start : start + len(levels) - 1] = 1, _contrasts(len(levels))
        start += len(levels) - 1
        means = rows @ fit.coefficients
        margin = deviations * np.sqrt(noise * ((rows @ fit.inverse) * rows).sum(axis=1))
        costs = -means if maximise else means
        best = np.argmax(costs <= costs.min() + TOLERANCE * np.abs(values).max())
        columns = {
            "factor": factor,
            "level": pd.Series(levels, dtype=object),
            "runs": np.bincount(codes),
            "mean": means,
            "low": means - margin,
            "high": means + margin,
            "effect": means - fit.coefficients[0],
            "best": np.arange(len(levels)) == best,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def best_levels(
    frame: pd.DataFrame,
    factors: Sequence[str],
    response: str,
    *,
    maximise: bool = False,
    blocks: Sequence[str] = (),
) -> dict[str, Hashable]:
    """Each factor's best level. An orthogonal array need not have run them together."""
    effects = main_effects(frame, factors, response, maximise=maximise, blocks=blocks)
    best = effects[effects["best"]]
    return dict(zip(best["factor"], best["level"], strict=True))


def anova(
    frame: pd.DataFrame,
    factors: Sequence[str],
    response: str,
    *,
    blocks: Sequence[str] = (),
    interactions: bool = False,
) -> pd.DataFrame:
    """The analysis of variance: a row per factor and block, and a last one for the residual.

    A term's sum of squares is what the fit loses without it (type II), and `share` is that as a
    part of the total. `interactions` adds those of two factors, and is meant for a full factorial.
    `f` and `p` are NaN where the term or the residual has no degrees of freedom.
    """
    values, main = _response(frame, factors, response, blocks), _terms(frame, [*factors, *blocks])
    terms: dict[tuple[str, ...], np.ndarray] = {(name,): each for name, each in main.items()}
    for one, other in combinations(factors, 2) if interactions else ():
        terms[one, other] = (main[one][:, :, None] * main[other][:, None]).reshape(len(values), -1)
    full, total = _fit(values, list(terms.values())), _fit(values, []).sum_of_squares
    noise = full.sum_of_squares / full.degrees if full.degrees else np.nan
    rows = []
    for term, columns in terms.items():
        others = [each for other, each in terms.items() if not set(term) <= set(other)]
        without, within = _fit(values, others), _fit(values, [*others, columns])
        degrees = without.degrees - within.degrees
        squares = without.sum_of_squares - within.sum_of_squares
        squares = squares if squares > TOLERANCE * total else 0.0
        mean_square = squares / degrees if degrees else np.nan
        f = _ratio(mean_square, noise)
        p = scipy.stats.f.sf(f, degrees, full.degrees)
        rows.append([" × ".join(term), degrees, squares, mean_square, f, p])
    rows.append(["residual", full.degrees, full.sum_of_squares, noise, np.nan, np.nan])
    table = pd.DataFrame(rows, columns=ANOVA_COLUMNS[:-1])
    return table.assign(share=table["sum_of_squares"] / (total or 1))


def _ratio(mean_square: float, noise: float) -> float:
    """F. Without any noise, an effect is certain, and no effect is no evidence."""
    if noise != 0 or np.isnan(mean_square):
        return mean_square / (noise or 1)
    return np.inf if mean_square else 0.0


def _fit(values: np.ndarray, terms: list[np.ndarray]) -> _Fit:
    model = np.column_stack([np.ones(len(values)), *terms])
    products = model.T @ model
    inverse = np.linalg.pinv(products, rcond=1e-10, hermitian=True)
    coefficients = inverse @ (model.T @ values)
    residuals = values - model @ coefficients
    if np.abs(residuals).max() <= TOLERANCE * np.abs(values).max():
        residuals[:] = 0
    rank = round(np.trace(inverse @ products))
    return _Fit(coefficients, inverse, float(residuals @ residuals), len(values) - rank)


def _terms(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Each factor's columns of the model."""
    coded = {name: _levels(frame[name]) for name in names}
    return {name: _contrasts(len(levels))[codes] for name, (codes, levels) in coded.items()}


def _contrasts(levels: int) -> np.ndarray:
    """A row per level, coded so that a factor's effects sum to zero."""
    return np.vstack([np.eye(levels - 1), -np.ones((1, levels - 1))])


def _levels(column: pd.Series) -> tuple[np.ndarray, list[Hashable]]:
    numeric = pd.api.types.is_numeric_dtype(column.infer_objects())
    codes, _ = pd.factorize(column, sort=numeric, use_na_sentinel=False)
    _, first_runs = np.unique(codes, return_index=True)
    return codes, column.iloc[first_runs].tolist()


def _response(
    frame: pd.DataFrame, factors: Sequence[str], response: str, blocks: Sequence[str]
) -> np.ndarray:
    names = [*factors, *blocks, response]
    for name in names:
        if name not in frame.columns:
            raise InputError(unknown("column", name, map(str, frame.columns)))
        if names.count(name) > 1:
            raise InputError(f"column {name!r} is named twice among factors, blocks and response")
    if frame.empty or not factors:
        raise InputError("effects need at least one factor and one run")
    values = pd.to_numeric(frame[response], errors="coerce").to_numpy(float)
    if bad := int((~np.isfinite(values)).sum()):
        raise InputError(f"{response!r} is not a finite number in {bad} of {len(values)} runs")
    return values
