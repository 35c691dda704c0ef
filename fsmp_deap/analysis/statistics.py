"""Rank tests and effect sizes. Larger scores are better, and −∞ stands for nothing feasible."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # Loads its slow `stats` on first use.
from numpy.typing import ArrayLike

from fsmp_deap.analysis.dominance import merge_ties
from fsmp_deap.search.psi import TOLERANCE

ALPHA = 0.05
_EXACT_SPLITS = 5000
_EXACT_PAIRS = 50


class Outcome(NamedTuple):
    """A two-sided test. `lead` is positive where the first sample is ahead.

    `least_p` is the smallest p that samples of this size can give.
    """

    p: float
    lead: float
    least_p: float
    tied: bool


def quartiles(values: ArrayLike) -> np.ndarray:
    """The three quartiles along the first axis, each midway between its two nearest values.

    Unlike interpolation, this gives no NaN beside an infinite value.
    """
    array, shares = np.asarray(values, dtype=float), [0.25, 0.5, 0.75]
    below = np.quantile(array, shares, axis=0, method="lower")
    return (below + np.quantile(array, shares, axis=0, method="higher")) / 2


def a12(first: ArrayLike, second: ArrayLike) -> float:
    """Vargha and Delaney's chance that a draw of the first beats one of the second, ties halved."""
    x, y = _ranked(first, second)
    return float((x.mean() - (len(x) + 1) / 2) / len(y))


def mann_whitney(first: ArrayLike, second: ArrayLike) -> Outcome:
    x, y = _ranked(first, second)
    splits = math.comb(len(x) + len(y), len(x))
    distinct = len(np.unique([*x, *y]))
    if distinct == 1:
        return Outcome(1.0, 0.0, 2 / splits, tied=True)
    if distinct < len(x) + len(y) and splits <= _EXACT_SPLITS:
        p = _exact_with_ties(np.concatenate([x, y]), x.sum(), len(x))
    else:
        p = float(scipy.stats.mannwhitneyu(x, y).pvalue)
    return Outcome(p, float(x.mean() - y.mean()), 2 / splits, tied=False)


def sign_test(first: ArrayLike, second: ArrayLike) -> Outcome:
    """For a sample against one fixed value, on either side."""
    x, y = _ranked(first, second)
    wins, losses, least_p = int((x > y).sum()), int((x < y).sum()), 2 * 0.5 ** max(len(x), len(y))
    p = scipy.stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1
    return Outcome(float(p), wins - losses, least_p, tied=not wins + losses)


def wilcoxon(first: ArrayLike, second: ArrayLike) -> Outcome:
    """The signed-rank test of paired scores. Pairs that tie are left out."""
    gaps = differences(first, second)
    least_p = 2 * 0.5 ** len(gaps)
    gaps = gaps[gaps != 0]
    if not len(gaps):
        return Outcome(1.0, 0.0, least_p, tied=True)
    sizes = ranks(np.abs(gaps))
    signed = np.sign(gaps) * sizes
    if len(gaps) <= _EXACT_PAIRS:
        p = _exact_with_ties(sizes, sizes[gaps > 0].sum())
    else:
        p = float(scipy.stats.wilcoxon(signed).pvalue)
    return Outcome(p, float(signed.sum()), least_p, tied=False)


def friedman(scores: ArrayLike) -> tuple[np.ndarray, float]:
    """For instances × methods, each method's mean rank (1 is best), and p.

    The test needs three methods and some difference; without them p is 1.
    """
    table = np.array([ranks(-row) for row in np.asarray(scores, dtype=float)])
    testable = table.shape[1] >= 3 and np.ptp(table) > 0
    return table.mean(axis=0), float(
        scipy.stats.friedmanchisquare(*table.T).pvalue
    ) if testable else 1.0


def holm(p_values: Sequence[float]) -> np.ndarray:
    """The p-values, adjusted for being tested together."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def verdicts(outcomes: Sequence[Outcome], unit: str) -> list[tuple[float, str]]:
    """Each test of one family with its adjusted p and a plain statement."""

    def verdict(outcome: Outcome, p: float) -> str:
        if p < ALPHA:
            return "better" if outcome.lead > 0 else "worse"
        if outcome.tied:
            return "all ties"
        return f"too few {unit}" if outcome.least_p * len(outcomes) >= ALPHA else "not different"

    adjusted = holm([outcome.p for outcome in outcomes]).tolist()
    return [(p, verdict(each, p)) for each, p in zip(outcomes, adjusted, strict=True)]


def differences(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """First minus second; 0 where they are equal up to rounding, or equally infinite."""
    x, y = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    gaps = np.subtract(x, y, out=np.zeros_like(x), where=x != y)
    return np.where(np.abs(gaps) > TOLERANCE, gaps, 0)


def ranks(scores: ArrayLike) -> np.ndarray:
    """Ascending ranks. Scores are normalised, so those closer than TOLERANCE tie."""
    merged = merge_ties(scores, TOLERANCE)
    ascending = np.sort(merged)
    return (ascending.searchsorted(merged) + ascending.searchsorted(merged, "right") + 1) / 2


def _ranked(first: ArrayLike, second: ArrayLike) -> list[np.ndarray]:
    return np.split(ranks(np.append(first, second)), [np.size(first)])


def _exact_with_ties(all_ranks: np.ndarray, observed: float, size: int | None = None) -> float:
    """The two-sided p of a rank sum among all subsets, or all of one size.

    With ties, SciPy either approximates or lists every permutation; counting is exact and quick.
    """
    doubled = np.rint(2 * all_ranks).astype(int)
    ways = np.zeros((1 if size is None else size + 1, doubled.sum() + 1))
    ways[0, 0] = 1
    for rank in doubled:
        if size is None:
            ways[0, rank:] += ways[0, :-rank].copy()
        else:
            ways[1:, rank:] += ways[:-1, :-rank].copy()
    counts, at = ways[-1], round(2 * observed)
    return min(1.0, float(2 * min(counts[: at + 1].sum(), counts[at:].sum()) / counts.sum()))
