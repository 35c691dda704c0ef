"""How far values lie from the best known. The mean of these deviations is the ARPD."""

import numpy as np
from numpy.typing import ArrayLike

from fsmp_deap.search.psi import TOLERANCE

DEVIATION_RULE = (
    "A run's deviation is 100 × (value − best) / |best|, or 100 × (best − value) / |best| for a "
    "maximised objective. Where the best is zero, the divisor is instead the distance from the "
    "best to the worst value found on the instance, so that deviations run from 0 to 100."
)


def percent_deviation(
    values: ArrayLike, best: float, *, maximise: bool = False, worst: float | None = None
) -> np.ndarray:
    """Each value's deviation by DEVIATION_RULE. It is negative where a value beats `best`.

    `worst` is the worst value of all methods on the instance, by default the worst of `values`.
    It matters only where the best is zero. An infinite value or NaN, which stand for a run that
    found nothing feasible, stay infinite or NaN.

    >>> percent_deviation([100, 110], best=100)
    array([ 0., 10.])
    >>> percent_deviation([0, 5, 20], best=0)
    array([  0.,  25., 100.])
    """
    found = np.asarray(values, dtype=float)
    shortfall = best - found if maximise else found - best
    shortfall = np.where(np.abs(shortfall) <= TOLERANCE * max(abs(best), 1), 0.0, shortfall)
    divisor = abs(best)
    if divisor <= TOLERANCE:
        if worst is None or not np.isfinite(worst):
            divisor = np.abs(shortfall[np.isfinite(shortfall)]).max(initial=0)
        else:
            divisor = abs(worst - best)
    return 100 * shortfall / (divisor if divisor > TOLERANCE else 1)
