"""Annealing from the front of a long order to its back, one window at a time.

A move anywhere undoes what was gained by fitting the later jobs together. So the jobs are fitted in
the order in which they run, and those after the window are only priced.
"""

import math
from collections.abc import Iterator

import numpy as np

from fsmp_deap.search.encodings.listing import list_plan, shortest_times
from fsmp_deap.search.encodings.ticks import FORWARD, Ticks, is_flow_shop
from fsmp_deap.search.local.orders.batch import (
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
    Pricing,
)
from fsmp_deap.search.local.orders.chain import CURRENT, NO_FRONT, Chain
from fsmp_deap.search.local.orders.construction import Opening
from fsmp_deap.search.local.orders.random_moves import RandomMoves
from fsmp_deap.search.local.orders.temperature import TemperatureUnit
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.tables import ORDER

_MAKESPANS = [LEFT, RIGHT, SOFT_LEFT, SOFT_RIGHT]
_WAITING = 1.2  # A job's time at a later stage, over its work there.
_DOUBT = 0.4  # In mean processing times, per square root of a job's distance.
_KEPT_DELAY = 0.8  # The later jobs will be ordered anew, which makes up for the rest of a delay.
_NARROWEST, _WIDEST = 16, 26  # Jobs in a window.
_WIDEST_EFFORT = 50_000  # Evaluations a job. With fewer, narrower windows are fitted better.
_LAST_WIDTH = 12  # At the end of the order, windows shrink to this.
_LEAST_STRIDE = 2  # Positions from one window to the next.
_LEAST_JOBS = 48  # A shorter order is annealed as well all at once.
_LOOKS = 6  # Times as often at the clock as other searches, so that no window is passed over.
_MOVING_SHARE = 0.1  # Of the time, which may go to moving the window on.
_PYTHON_OPERATIONS = 10_000  # As many as the lanes list while Python moves a window.
_TEMPERATURE = 0.05  # In its unit. Cooling within a window gains nothing.
_LAST_PROGRESS = 0.9


class Rest:
    """What it costs the jobs after a window if a stage's machines are free later.

    The shop is taken for a fluid: a stage holds a later job up if its load, the work up to that job
    and the time of the stages after it add up to the most. That is uncertain, the more so the
    further off the job is, so the stages share the blame.
    """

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


def suits_windows(shop: Instance) -> bool:
    """With skips or factories, a job at the back of the order may run at the very start."""
    is_local = not shop.features & {"skips", "factories"}
    return is_local and len(shop.jobs) >= _LEAST_JOBS and not is_flow_shop(shop)


class Rolling(Opening):
    """It starts from the chain's best order.

    It keeps a `prefix` of that order as it is, which is given as a share from 0 to 1.
    """

    def __init__(
        self,
        ticks: Ticks,
        direction: int,
        lanes: RandomMoves,
        chain: Chain,
        pricing: Pricing,
        terms: JobTerms,
        unit: TemperatureUnit,
        evaluations: float,
        prefix: float = 0,
    ) -> None:
        self._ticks, self._lanes, self._chain, self._unit = ticks, lanes, chain, unit
        self._pricing, self._terms = pricing, terms
        self._direction, self._rest = direction, Rest(ticks, direction, terms)
        self._machines = np.diff(ticks.first_machine)[:: 1 if direction == FORWARD else -1]
        jobs, stages = len(chain.order), len(self._machines)
        self._first = int(prefix * (jobs - _WIDEST))
        effort = min(evaluations / (jobs - self._first) / _WIDEST_EFFORT, 1)
        self._width = max(round(_WIDEST * effort**0.2), _NARROWEST)
        rows = min(self._width + self._machines.sum() / 2, jobs)
        super().__init__(lanes.step, lanes.speed * jobs / rows / _LOOKS)
        # Moving a window on lists the whole order, and on average half of it again.
        rows_to_move = 1.5 * jobs + _PYTHON_OPERATIONS / stages
        self._most_windows = _MOVING_SHARE * evaluations / lanes.step * jobs / rows_to_move

    def _work(self) -> Iterator[int]:
        order, lanes, began = self._chain.order, self._lanes, self._progress
        order[:] = self._chain.best
        span, share = len(order) - _LAST_WIDTH - self._first, max(_LAST_PROGRESS - began, 1e-9)
        count = 1 + int(max(min(span // _LEAST_STRIDE, share * self._most_windows), 1))

        def due_window() -> int:
            return int(count * (self._progress - began) / share)

        while True:
            self._score(self._chain)
            whole = lanes.columns
            yield self._step
            if (number := due_window()) >= count:
                return
            position = self._first + number * span // (count - 1)
            window = self._open_window(position, whole)
            temperature = _TEMPERATURE * self._unit(order, position)
            yield self._step
            while due_window() == number:
                steps = self._allowed // self._step
                lanes.anneal(window, self._pricing, self._terms, steps, temperature)
                yield steps * self._step
            window.order[:] = window.best
            lanes.close_window()

    def _open_window(self, position: int, whole: np.ndarray) -> Chain:
        """Set the lanes to the window. Its estimates start from the columns of the whole order."""
        order, lanes = self._chain.order, self._lanes
        queues = list_plan(self._ticks, order, self._direction)[ORDER]
        queues = queues if self._direction == FORWARD else queues[::-1, ::-1]
        staircase = self._staircase(queues, position)
        if position:
            lanes.stop_at(staircase)
            self._score(self._part(order[:position]))
        lanes.start_at(staircase)
        jobs, later = order[position : position + self._width], order[position + self._width :]
        self._score(self._part(jobs))
        slopes = np.column_stack([np.zeros((len(whole), len(self._machines))), np.ones(len(whole))])
        if len(later):
            slopes = self._rest.slopes(later, self._ticks.ready, lanes.loads)
        estimate = slopes[:, :-1] @ lanes.loads + slopes[:, -1] * lanes.columns
        lanes.price_rest(np.column_stack([slopes, whole - estimate]))
        return self._part(jobs)

    def _staircase(self, queues: np.ndarray, position: int) -> np.ndarray:
        """Per stage, and for the completions: how many jobs pass it before any later one does.

        A stage's last jobs may still be overtaken, one on each machine.
        """
        staircase = np.full(len(queues) + 1, position)
        if self._ticks.job_by_job:
            return staircase
        places = np.empty(queues.shape[1], int)
        for stage, queue in enumerate(queues):
            done = staircase[stage]
            places[queue] = np.arange(len(queue))
            is_later = places[queues[min(stage + 1, len(queues) - 1)]] >= done
            staircase[stage + 1] = max(min(done - self._machines[stage], is_later.argmax()), 0)
        return staircase

    def _part(self, jobs: np.ndarray) -> Chain:
        """A chain on a part of the order. Its costs are no schedule's, so it has no front."""
        costs = np.full(2, math.inf)
        return self._chain._replace(order=jobs, best=jobs.copy(), costs=costs, front=NO_FRONT)

    def _score(self, chain: Chain) -> None:
        chain.costs[CURRENT] = math.inf
        self._lanes.anneal(chain, self._pricing, self._terms, 0, 0.0)
