"""Empirical attainment: which goals a method's runs reach, and how often."""

from collections.abc import Sequence

import moocore
import numpy as np

from fsmp_deap.analysis.dominance import as_points, front_of


def attainment_surface(fronts: Sequence[np.ndarray], percent: float) -> np.ndarray:
    """The corners of the region that at least this share of the runs attain.

    A run with nothing feasible counts, and attains nothing.
    """
    found = [front for front in fronts if len(front)]
    needed = max(int(np.ceil(percent / 100 * len(fronts) - 1e-9)), 1)
    if needed > len(found):
        return as_points([])
    sets = np.repeat(np.arange(len(found)), [len(front) for front in found])
    # Midway between two levels, so that rounding cannot choose the wrong one.
    level = 100 * (needed - 0.5) / len(found)
    return front_of(moocore.eaf(np.concatenate(found), sets, percentiles=[level])[:, :2])


def attained_share(fronts: Sequence[np.ndarray], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """len(y) × len(x): the share of the runs with a point at least as good as each goal.

    Two methods' shares subtract, even where they have different numbers of runs.
    """
    attained = np.zeros((len(y), len(x)))
    for front in map(front_of, fronts):
        lowest = np.append(np.inf, front[:, 1])[np.searchsorted(front[:, 0], x, side="right")]
        attained += lowest <= y[:, None]
    return attained / len(fronts)
