"""Crisp shops in whole ticks, since CP-SAT knows only integers."""

import math
from fractions import Fraction

import numpy as np

from fsmp_deap.fuzzy.cuts import band_offsets
from fsmp_deap.shop.instance import Instance

_ROUNDING = 1e-13  # Relative. A value this close to a whole tick is one.
_LARGEST_DENOMINATOR = 10**6
_MOST_EXACT_TICKS = 10**9  # In one time. Sums of them stay far below 2⁶³.
_ROUNDED_TICKS = 10**5  # In the longest time. Finer ticks slow the solver's propagation.


def lanes_in_ticks(shop: Instance, bands: int) -> tuple[list[Instance], float]:
    """A crisp shop per band of α on the left, then on the right; and the ticks per time unit."""
    left, right = (band_offsets(side, bands) for side in (shop.shape.left, shop.shape.right))

    def lane(index: int) -> Instance:
        return shop.map_numbers(lambda t: _crisp(shop.shape.ends(t, left, right)[..., index]))

    return in_ticks([lane(index) for index in range(2 * bands)])


def in_ticks(shops: list[Instance]) -> tuple[list[Instance], float]:
    """Crisp shops on one scale, and its ticks per time unit.

    Times that no scale makes whole are rounded down, so that every lower bound stays valid.
    """
    scale = _scale(np.unique(np.concatenate([shop.all_numbers()[:, 0] for shop in shops])))
    return [s.map_numbers(lambda t: np.floor(t * scale * (1 + _ROUNDING))) for s in shops], scale


def _crisp(values: np.ndarray) -> np.ndarray:
    values = np.maximum(values, 0)  # An offset may pass 1 by rounding.
    return np.stack([values, values, 0 * values, 0 * values], axis=-1)


def _scale(values: np.ndarray) -> float:
    if values[-1] == 0:
        return 1.0
    denominator = 1
    while denominator <= _LARGEST_DENOMINATOR and values[-1] * denominator < 2**53:
        scaled = values * denominator
        whole = np.rint(scaled)
        broken = np.abs(scaled - whole) > _ROUNDING / 2 * scaled
        if not broken.any():
            common = int(np.gcd.reduce(whole.astype(np.int64)))
            if whole[-1] <= _MOST_EXACT_TICKS * common:
                return denominator / common
            break
        fraction = Fraction(float(values[broken][0])).limit_denominator(_LARGEST_DENOMINATOR)
        if denominator % fraction.denominator == 0:
            break
        denominator = math.lcm(denominator, fraction.denominator)
    return _ROUNDED_TICKS / float(values[-1])
