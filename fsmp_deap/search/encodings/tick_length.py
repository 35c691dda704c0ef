"""The length of a tick, the whole unit in which list scheduling counts time.

It is a fixed share of the shop's own times, so the unit that those are given in changes nothing.
"""

import numpy as np

from fsmp_deap.shop.instance import Instance

_FINEST = 2**12  # Ticks in the longest time, where times have no coarser common step.
_BIG_M = 100  # A time this many times the usual long ones means "never", and sets no scale.
_ROUNDING = 1e-7  # Of the longest time: a smaller remainder is rounding error.


def job_bits(jobs: int) -> int:
    """The bits that hold a job's index."""
    return (jobs - 1).bit_length()


def tick_length(midpoints: Instance) -> float:
    """The times' common step; or a coarser one, so that a moment and a job fit in 31 bits."""
    tables = [stage.times[..., 0] for stage in midpoints.stages]
    shortest = np.concatenate([np.fmin.reduce(table, axis=1) for table in tables])
    numbers = np.unique(midpoints.all_numbers()[:, 0])
    usual = shortest[shortest > 0] if np.any(shortest > 0) else numbers[numbers > 0]
    if not len(usual):
        return 1.0
    big_m = _big_m(usual)
    times = np.array([np.where(table < big_m, table, 0).max(axis=1) for table in tables])
    longest = times.max() or usual.max()
    busiest = (times.sum(axis=1) / midpoints.machine_counts).max()
    horizon = 3 * (busiest + times.sum(axis=0).max())
    finest = max(longest / _FINEST, horizon / 2 ** (31 - job_bits(len(midpoints.jobs))))
    return float(_common_step(numbers[numbers < big_m], longest, finest))


def usual_times(times: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """The positive ones that are no big-M, judged among themselves or by the times `like`."""
    like = times if like is None else like
    return times[(times > 0) & (times < (_big_m(like[like > 0]) if like.any() else np.inf))]


def _big_m(times: np.ndarray) -> float:
    return _BIG_M * float(np.quantile(times, 0.9, method="lower"))


def _common_step(values: np.ndarray, longest: float, finest: float) -> float:
    """Euclid's greatest common divisor of all values, or `finest` if it is smaller than that."""
    step = longest
    while step >= finest:
        remainders = np.abs(values - step * np.rint(values / step))
        remainders = remainders[remainders > _ROUNDING * longest]
        if not len(remainders):
            return longest / np.rint(longest / step)
        step = remainders.min()
    return finest
