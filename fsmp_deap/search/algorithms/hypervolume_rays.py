"""Contributions to hypervolume, estimated along random rays from the reference point.

Exact ones take seconds a generation in five objectives. A point dominates a box, and a ray stays in
that box for some length. In m objectives, the hypervolume is proportional to the mean, over all
rays, of the m-th power of the longest such length (Deng and Zhang 2019). So on each ray, the point
that reaches farthest contributes the difference between its power and that of the runner-up.
"""

import math

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import new_stream, uniform

_RAYS_PER_POINT = 16
_FEWEST_RAYS = 1000


def thin_by_rays(boxes: np.ndarray, bonus: np.ndarray, k: int) -> np.ndarray:
    """The indices of the k points that stay when the least contributors go, one by one.

    `boxes` has the sides of each point's box, and `bonus` is added to its contribution.
    """
    points, objectives = boxes.shape
    rays = np.empty((max(_RAYS_PER_POINT * points, _FEWEST_RAYS), objectives))
    _draw_rays(new_stream(), rays)
    # The volume of the positive part of the unit ball, shared among the rays.
    share = (math.pi / 4) ** (objectives / 2) / math.gamma(objectives / 2 + 1) / len(rays)
    sides, leaders = boxes.T.copy(), np.empty((len(rays), 2), np.int64)
    _thin(sides, 1 / rays, k, bonus / share, leaders, np.empty(len(rays)), np.empty(points))
    return np.flatnonzero(sides[0])


@kernel
def _draw_rays(stream: np.ndarray, rays: np.ndarray) -> None:
    """Unit vectors, uniform on the positive part of the sphere: normal deviates, scaled."""
    for ray in rays:
        squares = 0.0
        for objective in range(len(ray)):
            radius = np.sqrt(-2 * np.log(uniform(stream)))
            ray[objective] = radius * np.sin(np.pi / 2 * uniform(stream))
            squares += ray[objective] ** 2
        for objective in range(len(ray)):
            ray[objective] /= np.sqrt(squares)


@kernel
def _thin(
    sides: np.ndarray,
    inverse_rays: np.ndarray,
    k: int,
    contributions: np.ndarray,
    leaders: np.ndarray,
    leads: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """A point that goes gets a box of no width. Only the rays on which it was among the two
    `leaders` are traced again. `leads` is what each ray adds to its leader's contribution."""
    for ray in range(len(leads)):
        leaders[ray, 0], leaders[ray, 1], leads[ray] = _trace(sides, inverse_rays[ray], lengths)
        contributions[leaders[ray, 0]] += leads[ray]
    for _ in range(len(lengths) - k):
        least = 0
        for point in range(len(lengths)):
            if contributions[point] < contributions[least]:
                least = point
        sides[0, least], contributions[least] = 0, np.inf
        for ray in range(len(leads)):
            if leaders[ray, 0] == least or leaders[ray, 1] == least:
                contributions[leaders[ray, 0]] -= leads[ray]
                first, second, leads[ray] = _trace(sides, inverse_rays[ray], lengths)
                leaders[ray, 0], leaders[ray, 1] = first, second
                contributions[first] += leads[ray]


@helper
def _trace(
    sides: np.ndarray, inverse_ray: np.ndarray, lengths: np.ndarray
) -> tuple[int, int, float]:
    """The two points that reach farthest along a ray, and the first's lead."""
    lengths.fill(np.inf)
    for objective in range(len(sides)):
        inverse = inverse_ray[objective]
        for point in range(len(lengths)):
            lengths[point] = min(lengths[point], sides[objective, point] * inverse)
    first, second, longest, next_longest = 0, 0, 0.0, 0.0
    for point in range(len(lengths)):
        if lengths[point] > next_longest:
            if lengths[point] > longest:
                first, second, longest, next_longest = point, first, lengths[point], longest
            else:
                second, next_longest = point, lengths[point]
    return first, second, longest ** len(sides) - next_longest ** len(sides)
