"""Integrals over α, for the quantities in which the left and the right side of a shape meet."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmp_deap.fuzzy.shape import Shape, Side

FINE = 2048  # Steps in α and in each side's offset. A kink within a step costs about 1/FINE².


class Pieces(NamedTuple):
    """The levels of α cut into pieces, along each of which a side counts as straight.

    `left`, `right` and `straight` are 2 × pieces: the offset u from the core at both ends of each
    piece, for the shape's two sides and for a straight one.
    """

    shares: np.ndarray
    left: np.ndarray
    right: np.ndarray
    straight: np.ndarray


@lru_cache(maxsize=16)
def pieces(shape: Shape, steps: int) -> Pieces:
    """Pieces so short that neither α nor a side's offset moves by more than 1/steps in one."""
    even = np.linspace(0, 1, steps + 1)
    levels = np.concatenate([even, shape.left.membership(even), shape.right.membership(even)])
    alphas = np.unique(levels.round(7))  # In a shorter piece, rounding would swamp the mean.

    def offsets(side: Side) -> np.ndarray:
        mean, half_fall = mean_offsets(side, alphas), -np.diff(side.offset(alphas)) / 2
        return np.stack([mean + half_fall, mean - half_fall])

    straight = 1 - np.stack([alphas[:-1], alphas[1:]])
    return Pieces(np.diff(alphas), offsets(shape.left), offsets(shape.right), straight)


def mean_offsets(side: Side, alphas: np.ndarray) -> np.ndarray:
    """The mean offset u between each two neighbouring levels of α."""
    offsets = side.offset(alphas)
    integral_above = side.area(offsets) - alphas * offsets
    return -np.diff(integral_above) / np.diff(alphas)


def band_offsets(side: Side, bands: int) -> np.ndarray:
    """The mean offset u within each of `bands` equal bands of α.

    The plain mean of a makespan over these offsets is its integral wherever one path is critical
    throughout a band, and never above it.
    """
    return mean_offsets(side, np.linspace(0, 1, bands + 1))


def share_above_zero(ends: np.ndarray) -> np.ndarray:
    """For lines with these values at their two ends, the share of each that is 0 or more."""
    low, high = ends.min(axis=0), ends.max(axis=0)
    crosses = (low < 0) & (high > 0)
    return np.where(crosses, high / np.where(crosses, high - low, 1), low >= 0)


def mean_above_zero(ends: np.ndarray) -> np.ndarray:
    """For the same lines, the mean of max(line, 0)."""
    return share_above_zero(ends) * np.maximum(ends, 0).mean(axis=0)
