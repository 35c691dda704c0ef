"""What it costs the jobs after a window if a stage's machines are free later.

The shop is taken for a fluid: a stage holds a later job up if its load, the work up to that job and
the time of the stages after it add up to the most. That is uncertain, the more so the further off
the job is, so the stages share the blame.
"""

import numpy as np

from fsmp_deap.search.encodings.listing import shortest_times
from fsmp_deap.search.encodings.ticks import FORWARD, Ticks
from fsmp_deap.search.local.orders.pricing import (
    AGREEMENT,
    COLUMNS,
    DUE_MIDDLE,
    DUE_WEIGHT,
    FLOW_TIME,
    LEFT,
    RIGHT,
    SOFT_AGREEMENT,
    SOFT_LEFT,
    SOFT_RIGHT,
    TARDINESS,
    WEIGHT,
    JobTerms,
)

_MAKESPANS = [LEFT, RIGHT, SOFT_LEFT, SOFT_RIGHT]
_WAITING = 1.2  # A job's time at a later stage, over its work there.
_DOUBT = 0.4  # In mean processing times, per square root of a job's distance.
_KEPT_DELAY = 0.8  # The later jobs will be ordered anew, which makes up for the rest of a delay.


class Rest:
    def __init__(self, ticks: Ticks, direction: int, terms: JobTerms) -> None:
        step = 1 if direction == FORWARD else -1
        times = shortest_times(ticks)[::step]
        self._work = times / np.diff(ticks.first_machine)[::step, None]
        self._releases = ticks.releases * (direction == FORWARD)
        self._table, self._mean_time = terms.table, terms.softness
        passing = _WAITING * times.mean(axis=1)
        onward = np.zeros(len(passing))
        if ticks.rules is not None:
            onward = ticks.rules.transport[direction, ::step].mean(axis=1)
        self._through = passing.sum() + onward.sum()
        self._tails = self._through - (passing + onward).cumsum() + onward

    def slopes(self, jobs: np.ndarray, ends: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """COLUMNS × (stages + 1): each column's slope in each load, and in the window's own value.

        `jobs` are those after the window, in order, and `ends` all completions as they now stand.
        """
        blame, table = self._blame(jobs, loads), self._table[:, jobs]
        late = 0.5 + 0.5 * np.tanh((ends[jobs] - table[DUE_MIDDLE]) / (2 * self._mean_time))
        rates = np.zeros((COLUMNS, len(jobs)))
        rates[FLOW_TIME], rates[TARDINESS] = table[WEIGHT], table[DUE_WEIGHT] * late
        rates[[AGREEMENT, SOFT_AGREEMENT]] = -rates[TARDINESS] * (1 - late) / self._mean_time
        slopes = np.column_stack([_KEPT_DELAY * rates @ blame.T, np.ones(COLUMNS)])
        slopes[_MAKESPANS] = np.append(blame[:, -1], 0)
        return slopes

    def _blame(self, jobs: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """Stages × jobs. What falls on a job's own release is on no stage."""
        by_stage = (loads + self._tails)[:, None] + self._work[:, jobs].cumsum(axis=1)
        bounds = np.vstack([by_stage, self._releases[jobs] + self._through])
        doubt = _DOUBT * self._mean_time * np.sqrt(np.arange(len(jobs)) + 4)
        shares = np.exp((bounds - bounds.max(axis=0)) / doubt)
        return (shares / shares.sum(axis=0))[:-1]
