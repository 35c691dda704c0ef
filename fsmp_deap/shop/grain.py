"""The step of which a shop's times are all whole multiples."""

import math
from fractions import Fraction

import numpy as np

ROUNDING = 1e-13  # Relative. A value this close to a multiple is one.
_LARGEST_DENOMINATOR = 10**6  # Floating point cannot tell finer fractions apart.


def time_grain(values: np.ndarray) -> float:
    """The greatest step of which these values are whole multiples, in whatever unit; or else 0."""
    values = np.unique(np.abs(values[values != 0]))
    if not len(values):
        return 0.0
    # Ratios are the same in every unit. The given unit may show a finer step, and one less rounded.
    by_ratios, as_given = _grain(values / values[0]) * float(values[0]), _grain(values)
    return by_ratios if by_ratios > as_given * (1 + ROUNDING) else as_given


def _grain(values: np.ndarray) -> float:
    """Of positive values in ascending order, if they are fractions with a common denominator."""
    denominator = 1
    while denominator <= _LARGEST_DENOMINATOR and values[-1] * denominator < 2**63:
        scaled = values * denominator
        broken = np.abs(scaled - np.rint(scaled)) > ROUNDING / 2 * scaled
        if not broken.any():
            return int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / denominator
        fraction = Fraction(float(values[broken][0])).limit_denominator(_LARGEST_DENOMINATOR)
        if denominator % fraction.denominator == 0:
            break
        denominator = math.lcm(denominator, fraction.denominator)
    return 0.0
