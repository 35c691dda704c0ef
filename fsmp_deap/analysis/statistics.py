"""Rank tests and effect sizes. Larger scores are better, and −∞ stands for nothing feasible.

Searches often tie, and the usual normal and χ² approximations then report wins that are none. So
every p here comes from the permutations of the observed ranks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # Loads its slow `stats` on first use.
from numpy.typing import ArrayLike

from fsmp_deap.analysis import null_distributions
from fsmp_deap.analysis.dominance import merge_ties
from fsmp_deap.search.psi import TOLERANCE

ALPHA = 0.05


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
    """The rank-sum test of two independent samples."""
    x, y = _ranked(first, second)
    least_p = 2 / math.comb(len(x) + len(y), len(x))
    pooled, smaller = _doubled(np.append(x, y)), min(x, y, key=len)
    if pooled[0] == pooled[-1]:
        return Outcome(1.0, 0.0, least_p, tied=True)
    p = null_distributions.rank_sum(pooled, len(smaller)).two_sided(sum(_doubled(smaller)))
    return Outcome(p, float(x.mean() - y.mean()), least_p, tied=False)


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
    by_chance = null_distributions.signed_rank_sum(_doubled(sizes))
    p = by_chance.two_sided(sum(_doubled(sizes[gaps > 0])))
    return Outcome(p, float(np.sign(gaps) @ sizes), least_p, tied=False)


def friedman(scores: ArrayLike) -> tuple[np.ndarray, float]:
    """For instances × methods, each method's mean rank (1 is best), and Friedman's p."""
    table = _rank_table(scores)
    by_chance = _rank_sums_by_chance(table)
    # Friedman's statistic grows with the sum of the squared rank sums, and with nothing else.
    observed = np.square(2 * table.sum(axis=0)).sum()
    p = by_chance.chance(np.square(by_chance.outcomes).sum(axis=1) >= observed)
    return table.mean(axis=0), p


def critical_difference(scores: ArrayLike) -> float:
    """For instances × methods, the least gap between two mean ranks that is significant.

    This is Nemenyi's test by permutation: were all methods equal, the best and the worst would be
    so far apart with a chance below ALPHA. It is infinite where no gap is that rare.
    """
    table = _rank_table(scores)
    by_chance = _rank_sums_by_chance(table)
    ranges = np.ptp(by_chance.outcomes, axis=1)
    widest = round(2 * np.ptp(table, axis=1).sum())
    # A sample of permutations may lack the rare gaps, so the gap just past it is tried too.
    for gap in np.unique([*np.unique(ranges), min(ranges.max() + 1, widest)]):
        if by_chance.chance(ranges >= gap) < ALPHA:
            return float(gap / (2 * len(table)))
    return math.inf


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


def _doubled(some_ranks: np.ndarray) -> null_distributions.Ranks:
    return tuple(sorted(round(2 * rank) for rank in some_ranks.tolist()))


def _rank_table(scores: ArrayLike) -> np.ndarray:
    return np.array([ranks(-row) for row in np.asarray(scores, dtype=float)])


def _rank_sums_by_chance(table: np.ndarray) -> null_distributions.Distribution:
    """Sorted, so that neither the order of the instances nor that of the methods changes a p."""
    return null_distributions.rank_sums_by_method(tuple(sorted(map(_doubled, table))))
