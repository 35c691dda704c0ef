"""How promising a partial order on a flow shop is: its cost so far, and an estimate of the rest.

The estimate takes prices from the best order known. Machine time at a position costs what a delay
there would cost the later jobs. A job that is left has an *outlook*: the least, over the positions
still open, of its own cost there plus the price of its time. That is a Lagrangian relaxation.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.search.local.orders.batch import paged
from fsmp_deap.search.local.orders.flow_tables import FlowShop
from fsmp_deap.search.local.orders.pricing import (
    DUE_MIDDLE,
    DUE_WEIGHT,
    FLOW_TIME,
    LEFT,
    RIGHT,
    TARDINESS,
    WEIGHT,
    JobTerms,
    Pricing,
)

_MOST_POSITIONS = 256  # At which outlooks are worked out.


class Level(NamedTuple):
    """The guide for the children at one depth. All but the first are by job."""

    prices: np.ndarray  # Per stage, of a tick of when its machine is free.
    outlooks: np.ndarray
    rates: np.ndarray  # The cost of a tick of a completion.
    late_rates: np.ndarray  # The further cost of one past the due date.
    due: np.ndarray


class Guide:
    """No one guide suits all shops, so each draws its own settings from ranges that suit most.

    `ends` are the jobs' completions in the best order known.
    """

    def __init__(
        self,
        shop: FlowShop,
        pricing: Pricing,
        terms: JobTerms,
        ends: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self.jobs = jobs = len(ends)
        weights, times = pricing.weights(slice(pricing.planes)), shop.times[0, 0, :, :jobs]
        table, ends = terms.table[:, :jobs] * 1.0, ends - shop.lag[0]
        scale = (weights[FLOW_TIME] * table[WEIGHT] + weights[TARDINESS] * table[DUE_WEIGHT]).mean()
        rates, due = weights[FLOW_TIME] * table[WEIGHT] / scale, table[DUE_MIDDLE] - shop.lag[0]
        late_rates = weights[TARDINESS] * table[DUE_WEIGHT] / scale
        self._by_job = paged(rates), paged(late_rates), paged(due)
        self._makespan_rate = (weights[LEFT] + weights[RIGHT]) / scale

        # Busy machines count more than idle ones, and early ones more or less than late ones.
        loads = times.sum(axis=1) / max(times.sum(axis=1).mean(), 1)
        shares = random.uniform(4, 12) * (loads - loads.max())
        shares = np.exp(shares + random.uniform(-1.5, 0.5) * np.linspace(0, 1, len(loads)))
        self._shares = shares / shares.sum()
        work = self._shares @ times

        order = np.argsort(ends, kind="stable")
        slopes = (rates + late_rates * (ends > due))[order]
        self._prices = slopes[::-1].cumsum()[::-1] + self._makespan_rate + 0.5
        # A job's time matters far less than the relaxation thinks: jobs must also fit together.
        doubt = random.uniform(0.8, 0.95)
        self._credit = doubt * work
        self._step = -(-jobs // _MOST_POSITIONS)
        when, prices = ends[order][:: self._step, None], self._prices[:: self._step, None]
        wait = np.maximum(shop.releases[0, :jobs] + times.sum(axis=0) - when, 0)
        own = rates * (when + wait) + late_rates * np.maximum(when + wait - due, 0)
        costs = own + prices * (doubt * work.mean() + (1 - doubt) * work + wait)
        # A soft minimum, since a job will seldom get the very position that suits it.
        softness = 20 ** -random.random() * max(work.mean(), 1) * np.sqrt(self._prices[0])
        self._outlooks = -softness * np.logaddexp.accumulate(-costs[::-1] / softness)[::-1]

    def level(self, depth: int) -> Level:
        prices, outlooks = np.zeros(len(self._shares)), np.zeros(len(self._by_job[0]))
        if depth + 1 < self.jobs:
            prices = self._prices[depth + 1] * self._shares
            rest = (
                self._outlooks[(depth + 1) // self._step] + self._prices[depth + 1] * self._credit
            )
            outlooks[: self.jobs] = rest - np.median(rest)
        else:
            prices[-1] = self._makespan_rate
        return Level(prices.astype(np.float32), outlooks.astype(np.float32), *self._by_job)
