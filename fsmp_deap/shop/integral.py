"""The `exact` Eᴸ and Eᴿ of many plans, from the kinks of their makespans.

The method is that of the reference evaluator, compiled.
"""

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.fuzzy.shape import Side
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.lanes import MACHINE, ORDER, Lanes, build_lanes, time_row
from fsmp_deap.shop.reference import KINK_TOLERANCE
from fsmp_deap.simd import Vector, full, load, store, vector, where


class Integral:
    def __init__(self, shop: Instance) -> None:
        # Two lanes: a time is base + slope·u.
        left = build_lanes(shop, lambda numbers: numbers[:, [0, 2]] * [1, -1])
        right = build_lanes(shop, lambda numbers: numbers[:, [1, 3]])
        self._sides = (left, shop.shape.left), (right, shop.shape.right)

    def __call__(self, plans: np.ndarray) -> np.ndarray:
        return np.stack([_side_means(lanes, side, plans) for lanes, side in self._sides], axis=1)


def _side_means(lanes: Lanes, side: Side, plans: np.ndarray) -> np.ndarray:
    first, room = np.empty((len(plans), 2)), 2 * len(plans) + 256
    while True:
        kinks, ahead = np.empty((room, 3)), np.empty((room, 2))
        ready, free = np.empty_like(lanes.releases), np.empty_like(lanes.available)
        found = _find_kinks(lanes, plans, ready, free, ahead, first, kinks)
        if found >= 0:
            break
        room *= 4
    plan, u, bend = kinks[:found].T
    rises = np.bincount(plan.astype(int), bend * (side.mean_offset - side.area(u)), len(plans))
    return first[:, 0] + first[:, 1] * side.mean_offset + rises


@kernel
def _find_kinks(
    lanes: Lanes,
    plans: np.ndarray,
    ready: np.ndarray,
    free: np.ndarray,
    ahead: np.ndarray,
    first: np.ndarray,
    kinks: np.ndarray,
) -> int:
    """Fill in each plan's line at u = 0 and rows of (plan, u, bend). -1 asks for more room."""
    found = 0
    for index in range(len(plans)):
        current = _longest(lanes, plans[index], 0.0, ready, free)
        store(first, index, current)
        store(ahead, 0, _longest(lanes, plans[index], 1.0, ready, free))
        depth = 1
        while depth:
            if found + depth >= len(kinks):
                return -1
            following = load(ahead, depth - 1, current)
            bend = following[1] - current[1]
            if bend > 0:
                u = min(max((current[0] - following[0]) / bend, 0.0), 1.0)
                probe = _longest(lanes, plans[index], u, ready, free)
                known = max(_at(current, u), _at(following, u))
                if _at(probe, u) - known > KINK_TOLERANCE * probe[0]:
                    store(ahead, depth, probe)
                    depth += 1
                    continue
                kinks[found, 0], kinks[found, 1], kinks[found, 2] = index, u, bend
                found += 1
            current = following
            depth -= 1
    return found


@helper
def _at(line: Vector, u: float) -> float:
    return line[0] + line[1] * u


@helper
def _longer(x: Vector, y: Vector, u: float) -> Vector:
    return where(full(_at(y, u), x) < _at(x, u), x, y)


@helper
def _longest(
    lanes: Lanes, plan: np.ndarray, u: float, ready: np.ndarray, free: np.ndarray
) -> Vector:
    """The line of the path that is longest at u."""
    longest = zero = full(0.0, vector(lanes.zero))
    for job in range(len(ready)):
        store(ready, job, _longer(load(lanes.releases, job, zero), zero, u))
    for machine in range(len(free)):
        store(free, machine, load(lanes.available, machine, zero))
    for stage in range(plan.shape[1]):
        for job in plan[ORDER, stage]:
            machine = plan[MACHINE, stage, job]
            if machine >= 0:
                row = lanes.first_machine[stage] + machine
                start = _longer(load(ready, job, zero), load(free, row, zero), u)
                end = start + load(lanes.times, time_row(lanes, stage, job, machine), zero)
                store(ready, job, end)
                store(free, row, end)
    for job in range(len(ready)):
        longest = _longer(load(ready, job, zero), longest, u)
    return longest
