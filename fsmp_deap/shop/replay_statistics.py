"""Statistics of sampled makespans, each with its 95% confidence interval."""

import numpy as np
from scipy import stats

from fsmp_deap.fuzzy.interval import ExpectedInterval

TAIL = 0.05
_ONE_SIDE = 0.975
_ROUNDING = 1e-9  # Relative. A makespan this close to a limit meets it.

Estimate = tuple[float, float, float]  # The value, and its lower and upper confidence limits.


def summarise(
    makespans: np.ndarray,
    expected: ExpectedInterval,
    support: tuple[float, float],
    deadline: float | None,
) -> dict[str, float]:
    """One row of `Replay.summary`."""
    ordered = np.sort(makespans)
    p95 = _percentile(ordered, support)
    # Sums of differences keep a constant sample's mean, and its deviation of zero, exact.
    above = ordered - ordered[0]
    estimates = {
        "mean": _mean(above, ordered[0]),
        "std": _deviation(above),
        "p95": p95,
        # Rockafellar and Uryasev (2000) write CVaR as a mean, which gives its standard error too.
        "cvar95": _mean(np.maximum(ordered - p95[0], 0) / TAIL, p95[0]),
        "inside": _share(ordered, expected.e_left, expected.e_right),
    }
    if deadline is not None:
        estimates["on_time"] = _share(ordered, 0, deadline)
    return {
        name + suffix: float(value)
        for name, estimate in estimates.items()
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True)
    }


def _mean(values: np.ndarray, offset: float) -> Estimate:
    """Student's interval."""
    mean, count = offset + values.mean(), len(values)
    margin = stats.t.ppf(_ONE_SIDE, count - 1) * values.std(ddof=1) / count**0.5
    return mean, mean - margin, mean + margin


def _deviation(values: np.ndarray) -> Estimate:
    """The variance is a mean of squares, so its interval does not assume a normal makespan."""
    squares = (values - values.mean()) ** 2 * len(values) / (len(values) - 1)
    variance, low, high = _mean(squares, 0)
    return variance**0.5, max(low, 0) ** 0.5, high**0.5


def _percentile(ordered: np.ndarray, support: tuple[float, float]) -> Estimate:
    """The limits are order statistics, or the support's ends where the sample is too small."""
    count = len(ordered)
    low, high = stats.binom.ppf([1 - _ONE_SIDE, _ONE_SIDE], count, 1 - TAIL).astype(int)
    return (
        ordered[count - 1 - int(count * TAIL)],
        ordered[low - 1] if low > 0 else support[0],
        ordered[high] if high < count else max(support[1], ordered[-1]),
    )


def _share(makespans: np.ndarray, least: float, most: float) -> Estimate:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    within = (makespans >= least * (1 - _ROUNDING)) & (makespans <= most * (1 + _ROUNDING))
    test = stats.binomtest(int(within.sum()), len(makespans))
    return (test.statistic, *test.proportion_ci(method="wilson"))
