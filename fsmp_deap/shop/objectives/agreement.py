"""The weighted mean of Sakawa's agreement index, over the jobs with a due date.

The index is the share of a completion's area that lies no later than its due date. With α-cuts
[Cᴸ, Cᴿ] and Dᴿ, that area is the integral of max(Dᴿ − Cᴸ, 0) − max(Dᴿ − Cᴿ, 0). A crisp completion
has no area, and its index is the share of α at which it is on time.
"""

from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.fuzzy.cuts import mean_above_zero, share_above_zero
from fsmp_deap.fuzzy.interval import YAGER_TOLERANCE
from fsmp_deap.shop.lanes import four_points
from fsmp_deap.shop.objectives.base import BuiltIn, Terms, dated_jobs
from fsmp_deap.shop.recurrence import Clocks, completion
from fsmp_deap.shop.tables import Tables

if TYPE_CHECKING:
    from fsmp_deap.shop.timetable import Timetable


def by_job(timed: "Timetable") -> np.ndarray:
    values, pieces = np.full(len(timed.shop.jobs), np.nan), timed.arithmetic.pieces
    for job, (_, core, _, spread) in dated_jobs(timed.shop):
        left, right = timed.arithmetic.cuts(timed.timing.completions[job])
        due, rounding = core + spread * pieces.right, YAGER_TOLERANCE * right.max()
        area = pieces.shares @ (right - left).mean(axis=0)
        if area > rounding:
            on_time = (mean_above_zero(due - left) - mean_above_zero(due - right)) / area
        else:
            on_time = share_above_zero(due - left + (0 if spread else rounding))
        values[job] = min(max(pieces.shares @ on_time, 0.0), 1.0)
    return values


def _plain(timed: "Timetable") -> float:
    indices = by_job(timed)
    dated = ~np.isnan(indices)
    return float(np.average(indices[dated], weights=timed.shop.job_weights[dated]))


@helper
def _above_zero(one: float, other: float) -> tuple[float, float]:
    """For a line with these ends: the share that is 0 or more, and the mean of max(line, 0)."""
    low, high = min(one, other), max(one, other)
    share = 1.0 if low >= 0 else high / (high - low) if high > 0 else 0.0
    return share, share * (max(low, 0.0) + high) / 2


@helper
def _index(terms: Terms, job: int, low: float, a1: float, a2: float, high: float) -> float:
    core, spread = terms.due_right[job, 0], terms.due_right[job, 1]
    rounding = YAGER_TOLERANCE * high
    if high <= core + (0.0 if spread else rounding):
        return 1.0
    if low >= core + spread:
        return 0.0
    area = on_time = share = 0.0
    for piece in terms.pieces:
        left = a1 - (a1 - low) * piece[1], a1 - (a1 - low) * piece[2]
        right = a2 + (high - a2) * piece[3], a2 + (high - a2) * piece[4]
        due = core + spread * piece[5], core + spread * piece[6]
        share_past_left, past_left = _above_zero(due[0] - left[0], due[1] - left[1])
        _, past_right = _above_zero(due[0] - right[0], due[1] - right[1])
        area += piece[0] * (right[0] + right[1] - left[0] - left[1]) / 2
        on_time += piece[0] * (past_left - past_right)
        share += piece[0] * share_past_left
    return min(max(on_time / area if area > rounding else share, 0.0), 1.0)


@helper
def _compiled(tables: Tables, terms: Terms, clocks: Clocks, slot: int, plan: np.ndarray) -> float:
    agreement = weights = 0.0
    for job in range(len(terms.weights)):
        low, a1, a2, high = four_points(tables.arithmetic, completion(tables, clocks, slot, job))
        agreement += terms.due_weights[job] * _index(terms, job, low, a1, a2, high)
        weights += terms.due_weights[job]
    return agreement / weights


AGREEMENT = BuiltIn(
    "agreement",
    _plain,
    maximise=True,
    label="Agreement index",
    needs=frozenset({"due", "weights"}),
    compiled=_compiled,
    is_time=False,
    reads_cuts=True,
)
