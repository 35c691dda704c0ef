"""A lower bound on the cost of an order on a flow shop, from its state part of the way along.

Completions are maxima of sums, and flow time, tardiness and the makespan rise convexly with them.
So for a fixed rest of the order, the cost is a convex function of the state, and no less than its
tangent at any other state. The slope on a machine is the weight of the later jobs whose critical
paths run through it.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.search.local.orders.batch import reals
from fsmp_deap.search.local.orders.flow_states import Setups, family_before, first_machine_row
from fsmp_deap.search.local.orders.flow_tables import FlowShop
from fsmp_deap.search.local.orders.pricing import (
    AGREEMENT,
    DUE_MIDDLE,
    DUE_REACH,
    DUE_WEIGHT,
    FLOW_TIME,
    LEFT,
    RIGHT,
    TARDINESS,
    TRUE,
    WEIGHT,
    JobTerms,
    Pricing,
)
from fsmp_deap.simd import Vector, load, look_up


class Tangents(NamedTuple):
    states: np.ndarray  # Of the order that they touch, before each position and after the last.
    slopes: np.ndarray  # In step with the states.
    cost: np.ndarray  # That order's; minus infinity where the cost is not convex.


def new_tangents(jobs: int, rows: int) -> Tangents:
    states, slopes = np.zeros((2, jobs + 1, rows), np.float32)
    return Tangents(states, slopes, np.zeros(1))


@helper
def rise(tangents: Tangents, state: np.ndarray, position: int) -> Vector:
    """By how much each lane's cost will at least exceed `tangents.cost`."""
    total, first = reals(), position * len(state)
    for row in range(len(state)):
        change = load(state, row, total) - look_up(tangents.states, first + row)
        total = total + change * look_up(tangents.slopes, first + row)
    return total


@helper
def find_slopes(
    shop: FlowShop,
    setups: Setups | None,
    terms: JobTerms,
    pricing: Pricing,
    order: np.ndarray,
    columns: np.ndarray,
    tangents: Tangents,
) -> None:
    """Fill in the slopes and the cost, given the order's states and its final columns."""
    states, slopes, stages = tangents.states, tangents.slopes, shop.times.shape[2]
    last_side, final = len(shop.lag) - 1, slopes[len(order)]
    tangents.cost[0] = _slopes_of_cost(pricing, columns, final)
    for side in range(2):  # The makespan's columns are filled in last, from the last machine.
        final[first_machine_row(shop, min(side, last_side)) + stages - 1] += final[LEFT + side]
        final[LEFT + side] = 0
    for position in range(len(order) - 1, -1, -1):
        job, before, after = order[position], states[position], states[position + 1]
        slopes[position, FLOW_TIME], slopes[position, TARDINESS] = (
            final[FLOW_TIME],
            final[TARDINESS],
        )
        weight = final[FLOW_TIME] * terms.table[WEIGHT, job]
        weight += (
            final[TARDINESS] * terms.table[DUE_WEIGHT, job] * _late_share(shop, terms, job, after)
        )
        for side in range(last_side + 1):
            first, carried = first_machine_row(shop, side), weight / (last_side + 1)
            for stage in range(stages - 1, -1, -1):
                row = first + stage
                if not shop.blocking or stage == stages - 1:
                    carried += slopes[position + 1, row]
                if shop.blocking and stage:
                    carried += slopes[position + 1, row - 1]
                free = before[row]
                if setups is not None:
                    pair = family_before(setups, order, position) * (setups.none + 1)
                    setup = setups.times[side, stage, pair + setups.family[job]]
                    free = free + setup if setups.anticipatory[stage] else free
                waited = free >= (after[row - 1] if stage else shop.releases[side, job])
                slopes[position, row] = carried if waited else 0.0
                carried = 0.0 if waited else carried


@helper
def _slopes_of_cost(pricing: Pricing, columns: np.ndarray, slopes: np.ndarray) -> float:
    """The slopes on the columns, from the largest plane and the limits that are exceeded."""
    used, largest, cost = pricing.columns[TRUE], -np.inf, 0.0
    for index in range(len(pricing.forms)):
        form, is_plane = pricing.forms[index], index < pricing.planes
        value = form[-1]
        for place in range(len(used)):
            value += form[place] * columns[used[place], 0]
        if value > (largest if is_plane else 0.0):
            if is_plane:
                largest, cost = value, 0.0
                for row in range(len(slopes)):
                    slopes[row] = 0
            cost += value
            for place in range(len(used)):
                slopes[used[place]] += form[place]
    rises = min(slopes[LEFT], slopes[RIGHT], slopes[FLOW_TIME], slopes[TARDINESS]) >= 0
    return cost if rises and slopes[AGREEMENT] == 0 else -np.inf


@helper
def _late_share(shop: FlowShop, terms: JobTerms, job: int, state: np.ndarray) -> float:
    """How fast the job's tardiness grows with its completion, from 0 to 1."""
    last, side = shop.times.shape[2] - 1, len(shop.lag) - 1
    left = state[first_machine_row(shop, 0) + last] + shop.lag[0]
    right = state[first_machine_row(shop, side) + last] + shop.lag[side]
    lateness = (left + right) / 2 - terms.table[DUE_MIDDLE, job]
    reach = right - left + terms.table[DUE_REACH, job] + 1e-6
    return min(max((lateness + reach) / (2 * reach), 0.0), 1.0)
