import numpy as np
import pytest

from fsmp_deap.analysis.dominance import front_of, is_dominated


def dominates(a, b):
    return bool((a <= b).all() and (a < b).any())


@pytest.mark.parametrize("seed", range(20))
def test_dominance_matches_the_definition_despite_rounding_noise(seed):
    rng = np.random.default_rng(seed)
    points, others = rng.integers(0, 7, (2, rng.integers(1, 12), 2)).astype(float)

    def noisy(values):
        return values * (1 + 1e-14 * rng.standard_normal(values.shape))

    front = sorted({tuple(p) for p in points if not any(dominates(q, p) for q in points)})
    assert front_of(noisy(points)) == pytest.approx(np.array(front))
    expected = [any(dominates(q, p) for q in others) for p in points]
    assert is_dominated(noisy(points), noisy(others)).tolist() == expected
