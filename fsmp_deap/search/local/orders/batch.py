"""A batch: 32 job orders, one per vector lane. Its arrays have rows of 32 numbers."""

import numpy as np
from numpy.typing import DTypeLike

from fsmp_deap.compiled import helper
from fsmp_deap.shop.tables import aligned
from fsmp_deap.simd import PAGE_BYTES, Vector, vector

BATCH = 32
_WHOLES, _REALS, _DOUBLES = ((kind(0),) * BATCH for kind in (np.int32, np.float32, np.float64))


def batch_rows(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    return aligned(np.zeros((*shape, BATCH), dtype), dtype)


def paged(values: np.ndarray, dtype: DTypeLike = np.float32, fill: float = 0) -> np.ndarray:
    """A copy with its last axis filled up to whole pages, so that `look_up` can read each row."""
    size, page = values.shape[-1], PAGE_BYTES // np.dtype(dtype).itemsize
    table = aligned(np.broadcast_to(fill, (*values.shape[:-1], size + -size % page)), dtype)
    table[..., :size] = values
    return table


@helper
def wholes() -> Vector:
    """Zeros of int32, for jobs and positions."""
    return vector(_WHOLES)


@helper
def reals() -> Vector:
    """Zeros of float32, for moments. Those are exact up to 2²⁴ ticks."""
    return vector(_REALS)


@helper
def doubles() -> Vector:
    """Zeros of float64, for costs."""
    return vector(_DOUBLES)
