"""The paper's satisfaction Ψ (equation 21), and its limit on the spread (equation 20)."""

from collections.abc import Sequence
from typing import Any

TOLERANCE = 1e-9  # Relative to the makespan: closer values differ by rounding alone.


def psi(e_left: Any, e_right: Any, delta: float, z_bounds: Sequence[float]) -> Any:
    """Ψ of one makespan, or of arrays of them."""
    left_range, right_range = z_ranges(z_bounds)
    left, right = (e_left - z_bounds[0]) / left_range, (e_right - z_bounds[2]) / right_range
    return 1 - delta * left - (1 - delta) * right


def z_ranges(z_bounds: Sequence[float]) -> tuple[float, float]:
    """z_max − z_min per side. An empty range counts as one time unit, so Ψ still ranks."""
    left_min, left_max, right_min, right_max = z_bounds
    left, right = left_max - left_min, right_max - right_min
    return (
        left if left > TOLERANCE * abs(left_max) else 1.0,
        right if right > TOLERANCE * abs(right_max) else 1.0,
    )


def excess(e_left: Any, e_right: Any, epsilon: float | None) -> Any:
    """By how much G exceeds ε; 0 where it does not, or only by rounding."""
    if epsilon is None:
        return 0.0 * e_left
    over = e_right - e_left - epsilon
    return abs(over) * (over > TOLERANCE * e_right)
