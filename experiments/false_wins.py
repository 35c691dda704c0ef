"""How often each test calls equal methods different, when their scores tie.

All methods draw from one distribution, so every difference is false, and a right test finds one at
most 5% of the time. Beside each of ours stands the textbook approximation, on the same draws.

    python experiments/false_wins.py [--quick]
"""

import argparse
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import stats

from fsmp_deap.analysis import statistics

HIT_RATES = (0.1, 0.2, 0.35, 0.5)  # A run hits the optimum, or ends at one same worse value.
Test = Callable[[np.ndarray], float]


def critical_difference_p(scores: np.ndarray) -> float:
    """0 if any two methods are a critical difference apart, else 1."""
    gap = np.ptp(statistics.friedman(scores)[0])
    return float(gap < statistics.critical_difference(scores) - 1e-9)


def nemenyi_p(scores: np.ndarray) -> float:
    instances, methods = scores.shape
    gap = np.ptp(stats.rankdata(scores, axis=1).mean(axis=0))
    q = gap * np.sqrt(12 * instances / (methods * (methods + 1)))
    return stats.studentized_range.sf(q, methods, np.inf)


def cases() -> Iterator[tuple[str, int, int, Test, Test]]:
    """The test's name, the rows and columns of its scores, our p and the approximate p."""
    for seeds in (5, 10, 30):
        yield (
            "Mann–Whitney",
            seeds,
            2,
            lambda scores: statistics.mann_whitney(*scores.T).p,
            lambda scores: stats.mannwhitneyu(*scores.T, method="asymptotic").pvalue,
        )
    for instances in (10, 60):
        yield (
            "Wilcoxon",
            instances,
            2,
            lambda scores: statistics.wilcoxon(*scores.T).p,
            lambda scores: stats.wilcoxon(*scores.T, method="approx").pvalue,
        )
    for instances, methods in ((3, 3), (5, 3), (10, 4)):
        yield (
            "Friedman",
            instances,
            methods,
            lambda scores: statistics.friedman(scores)[1],
            lambda scores: stats.friedmanchisquare(*scores.T).pvalue,
        )
    yield "Critical difference", 10, 4, critical_difference_p, nemenyi_p


def share_called_different(test: Test, draws: np.ndarray) -> float:
    """No test depends on the order of the rows, so draws that differ in that alone are one."""
    rows = draws @ 2 ** np.arange(draws.shape[2])
    _, first, counts = np.unique(np.sort(rows), axis=0, return_index=True, return_counts=True)
    called = [np.ptp(each, axis=1).any() and test(each) < statistics.ALPHA for each in draws[first]]
    return float(counts @ called / len(draws))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="200 draws a case, not 10,000")
    count, generator = 200 if parser.parse_args().quick else 10_000, np.random.default_rng(1)
    warnings.filterwarnings("ignore", "Sample size too small")
    rows = []
    for name, size, methods, *tests in cases():
        draws = [1.0 * (generator.random((count, size, methods)) < rate) for rate in HIT_RATES]
        worst = [max(share_called_different(test, each) for each in draws) for test in tests]
        rows.append([name, size, methods, *worst])
    columns = ["test", "seeds or instances", "methods", "ours", "approximation"]
    print(f"False differences in {count:,} draws, at the worst of the hit rates {HIT_RATES}:")
    print(pd.DataFrame(rows, columns=columns).to_string(index=False, float_format="{:.1%}".format))


if __name__ == "__main__":
    main()
