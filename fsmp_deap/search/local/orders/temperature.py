"""The unit of temperature: about what a cost rises when a move wastes one operation's time."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.search.encodings.listing import list_ends, shortest_times
from fsmp_deap.search.encodings.ticks import Ticks, is_flow_shop, usual_times
from fsmp_deap.search.local.orders.batch import (
    AGREEMENT,
    COLUMNS,
    DUE_MIDDLE,
    DUE_WEIGHT,
    ENERGY,
    FLOW_TIME,
    LEFT,
    RIGHT,
    TARDINESS,
    WEIGHT,
    JobTerms,
    Pricing,
)
from fsmp_deap.search.local.orders.own import OwnObjectives
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import IDLE

# On a flow shop, blocking and set-ups make moves dearer, so they take more heat.
_BLOCKING, _SETUPS = 1.7, 2.5
_FEW_MACHINES = 3  # With more at a stage, the makespan feels one operation less.
_SUMS, _HYBRID_SUMS = 0.6, 1.0  # The share of the jobs that a move delays.


class Scales(NamedTuple):
    """In ticks. A big-M time counts in neither."""

    mean_time: float
    waste: float  # What a poor move wastes, roughly.


def find_scales(shop: Instance, ticks: Ticks) -> Scales:
    times = usual_times(shortest_times(ticks))
    mean_time, setup = float(times.mean()) if len(times) else 1.0, 0.0
    if not is_flow_shop(shop):
        return Scales(mean_time, mean_time)
    if ticks.rules is not None and ticks.rules.setups.any():
        share = np.mean([stage.setups is not None for stage in shop.stages])
        setups = usual_times(ticks.rules.setups, like=shortest_times(ticks))
        setup = share * float(setups.mean()) if len(setups) else 0.0
    return Scales(mean_time, mean_time * (_BLOCKING if shop.blocking else 1) + _SETUPS * setup)


class TemperatureUnit:
    """For one cost. The late jobs of an order decide what a delay costs there."""

    def __init__(
        self,
        shop: Instance,
        ticks: Ticks,
        scales: Scales,
        pricing: Pricing,
        terms: JobTerms,
        own: OwnObjectives | None,
    ) -> None:
        self._ticks, self._scales, self._own = ticks, scales, own if pricing.has_own else None
        self._table = terms.table[:, : len(shop.jobs)]
        weights = pricing.weights(slice(pricing.planes))
        self._weights = weights = weights if weights.any() else pricing.weights()
        machines, due_weights = np.mean(shop.machine_counts), self._table[DUE_WEIGHT]
        # A delay holds up the jobs that follow on one line of machines.
        self._share = (_SUMS if ticks.job_by_job else _HYBRID_SUMS) / machines
        self._rates = rates = np.zeros(len(weights))  # As far as they do not depend on the order.
        rates[[LEFT, RIGHT]] = min(_FEW_MACHINES * ticks.factories / machines, 1)
        rates[TARDINESS] = due_weights.sum() / max(np.count_nonzero(due_weights), 1)
        rates[AGREEMENT] = rates[TARDINESS] / scales.waste
        if weights[ENERGY]:
            rates[ENERGY] = sum(x.power[:, IDLE].mean() for x in shop.stages if x.power is not None)

    def __call__(self, order: np.ndarray, first: int = 0) -> float:
        """For moves from position `first` on."""
        rates, table, share = self._rates.copy(), self._table, self._share
        ends, delayed = list_ends(self._ticks, order), order[first:]
        delayed = delayed[delayed < len(ends)]
        rates[FLOW_TIME] = share * table[WEIGHT, delayed].sum()
        rates[TARDINESS] += share * (table[DUE_WEIGHT] * (ends > table[DUE_MIDDLE]))[delayed].sum()
        if self._own:
            slopes = np.abs(self._own.slopes(ends, 2 * self._scales.mean_time))
            rates[COLUMNS : COLUMNS + len(slopes)] = share * slopes.sum(axis=1) + slopes.max(axis=1)
        return float(self._weights @ rates) * self._scales.waste or 1e-12
