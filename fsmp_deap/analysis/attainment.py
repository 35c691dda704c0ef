"""Empirical attainment: which goals a method's runs reach, and how often."""

from collections.abc import Sequence

import moocore
import numpy as np
import pandas as pd

from fsmp_deap.analysis.dominance import front_of, is_attained
from fsmp_deap.analysis.space import MAKESPAN_PLANE, ObjectiveSpace


def attainment_surface(
    fronts: Sequence[np.ndarray], percent: float, space: ObjectiveSpace = MAKESPAN_PLANE
) -> np.ndarray:
    """The corners of the region that at least this share of the runs attain.

    It is for one or two objectives. A run with nothing feasible counts, and attains nothing.
    """
    if len(space) > 2:
        raise ValueError("beyond two objectives, take the surface of each of `space.pairs()`")
    found = [space.costs(front) for front in fronts if len(front)]
    needed = max(int(np.ceil(percent / 100 * len(fronts) - 1e-9)), 1)
    if needed > len(found):
        return space.points([])
    if len(space) == 1:
        return space.costs([[sorted(costs.min() for costs in found)[needed - 1]]])
    sets = np.repeat(np.arange(len(found)), [len(costs) for costs in found])
    # Midway between two levels, so that rounding cannot choose the wrong one.
    level = 100 * (needed - 0.5) / len(found)
    corners = moocore.eaf(np.concatenate(found), sets, percentiles=[level])[:, :2]
    return front_of(space.costs(corners), space)


def attainment_table(
    fronts: Sequence[np.ndarray], percents: Sequence[int], space: ObjectiveSpace
) -> pd.DataFrame:
    """A row per corner of each surface, with its `percent` and a column per objective.

    Beyond two objectives, a whole surface has far more corners than the runs have points. The rows
    are then those of each pair's surface, and NaN in the other objectives stands for any value.
    """
    planes = space.pairs() if len(space) > 1 else {(0,): space}
    surfaces = []
    for percent in percents:
        for columns, plane in planes.items():
            projected = [space.points(front)[:, columns] for front in fronts]
            corners = attainment_surface(projected, percent, plane)
            surfaces.append(np.full((len(corners), len(space)), np.nan))
            surfaces[-1][:, columns] = corners
    table = pd.DataFrame(np.concatenate(surfaces), columns=list(space.names))
    sizes = [len(surface) for surface in surfaces]
    table.insert(0, "percent", np.repeat(np.repeat(percents, len(planes)), sizes))
    return table


def attained_share(
    fronts: Sequence[np.ndarray], goals: np.ndarray, space: ObjectiveSpace = MAKESPAN_PLANE
) -> np.ndarray:
    """Per goal, the share of the runs with a point at least as good, in any number of objectives.

    Two methods' shares subtract, even where they have different numbers of runs.
    """
    costs = space.costs(goals)
    return np.mean([is_attained(costs, space.costs(front)) for front in fronts], axis=0)
