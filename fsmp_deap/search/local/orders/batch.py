"""A batch of 32 job orders, one per vector lane, and how their completions become costs.

A batch's *columns* estimate the score table's. On a fuzzy shop they come from two crisp schedules:
the left *side* has all times at their Eᴸ, and the right one at their Eᴿ. The makespan and the
agreement index have wide plateaus, so annealing is guided by soft versions of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fsmp_deap.compiled import helper
from fsmp_deap.search.encodings.ticks import Ticks
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.tables import aligned
from fsmp_deap.simd import (
    PAGE_BYTES,
    Vector,
    converted,
    full,
    load,
    look_up,
    maximum,
    minimum,
    store,
    vector,
)

BATCH = 32
_WHOLES, _REALS, _DOUBLES = ((kind(0),) * BATCH for kind in (np.int32, np.float32, np.float64))
COLUMNS = 9
LEFT, RIGHT, FLOW_TIME, TARDINESS, AGREEMENT, ENERGY = range(6)
SOFT_LEFT, SOFT_RIGHT, SOFT_AGREEMENT = range(6, COLUMNS)
NAMES = ("e_left", "e_right", "flow_time", "tardiness", "agreement", "energy")
MOST_OWN = 8  # Columns after those, for objectives that are called as functions.
_SOFT = {LEFT: SOFT_LEFT, RIGHT: SOFT_RIGHT, AGREEMENT: SOFT_AGREEMENT}
TRUE, GUIDE = 0, 1
WEIGHT, DUE_WEIGHT, DUE_MIDDLE, DUE_REACH, DUE_CORE, DUE_SPREAD = range(6)
# The soft makespan falls by this share of the mean slack of the machines that end the schedule.
SLACK_SHARE = 0.7
_NARROWEST = 0.25  # Ticks to either side of a crisp completion, which has no area of its own.


def batch_rows(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    return aligned(np.zeros((*shape, BATCH), dtype), dtype)


def paged(values: np.ndarray, dtype: DTypeLike = np.float32, fill: float = 0) -> np.ndarray:
    """A copy with its last axis filled up to whole pages, so that `look_up` can read each row."""
    size, page = values.shape[-1], PAGE_BYTES // np.dtype(dtype).itemsize
    table = aligned(np.broadcast_to(fill, (*values.shape[:-1], size + -size % page)), dtype)
    table[..., :size] = values
    return table


@helper
def wholes() -> Vector:
    """Zeros of int32, for jobs and positions."""
    return vector(_WHOLES)


@helper
def reals() -> Vector:
    """Zeros of float32, for moments. Those are exact up to 2²⁴ ticks."""
    return vector(_REALS)


@helper
def doubles() -> Vector:
    """Zeros of float64, for costs."""
    return vector(_DOUBLES)


class Pricing(NamedTuple):
    """A cost over the batch's columns: its largest plane, plus each limit that is above zero."""

    forms: np.ndarray  # The planes, then the limits: a weight per used column, and a constant.
    planes: int
    columns: np.ndarray  # (TRUE, GUIDE) × the used columns.

    def weights(self, rows: slice = slice(None)) -> np.ndarray:
        """The greatest weight on each column in these forms, without its sign."""
        weights = np.zeros(COLUMNS + MOST_OWN)
        weights[self.columns[TRUE]] = np.abs(self.forms[rows, :-1]).max(axis=0)
        return weights

    @property
    def has_own(self) -> bool:
        return bool(self.columns.max() >= COLUMNS)


class JobTerms(NamedTuple):
    """What the sums over jobs need, and which of them a cost reads."""

    table: np.ndarray  # WEIGHT to DUE_SPREAD × jobs; a further job weighs nothing.
    is_crisp: bool
    softness: float
    flow_time: bool
    tardiness: bool
    agreement: bool
    ends: np.ndarray  # For own objectives: sides × lanes × jobs. Else it is empty.


def build_pricing(
    shop: Instance, ticks: Ticks, names: Sequence[str], cost: Cost, own: Sequence[str] = ()
) -> Pricing:
    """`names` are the columns that the cost refers to, and `own` those that are functions."""
    given = np.vstack([cost.planes, np.reshape(cost.limits, (-1, len(names) + 1))])
    used = [name for index, name in enumerate(names) if given[:, index].any()] or [NAMES[LEFT]]
    columns = [COLUMNS + own.index(name) if name in own else NAMES.index(name) for name in used]
    # A value of the score table is scale · column + offset.
    scale, offset = np.ones(COLUMNS + len(own)), np.zeros(COLUMNS + len(own))
    scale[:COLUMNS] = ticks.length
    scale[AGREEMENT] = 1 / (due_weights(shop).sum() or 1)
    offset[[LEFT, RIGHT]] = ticks.origin
    offset[FLOW_TIME] = shop.job_weights @ (ticks.origin - shop.shape.yager(shop.releases))
    weights = given[:, [names.index(name) for name in used]]
    forms = np.column_stack([weights * scale[columns], given[:, -1] + weights @ offset[columns]])
    versions = np.array([columns, [_SOFT.get(column, column) for column in columns]], np.int64)
    return Pricing(np.ascontiguousarray(forms), len(cost.planes), versions)


def build_job_terms(
    shop: Instance,
    ticks: Ticks,
    pricing: Pricing,
    softness: float,
    job_weights: np.ndarray | None = None,
) -> JobTerms:
    """`job_weights` replace the shop's own, in the flow time and in the tardiness."""
    left, right = (expected_due_dates(shop).T - ticks.origin) / ticks.length
    core = (np.nan_to_num(shop.due_times[:, 0]) - ticks.origin) / ticks.length
    dates = (left + right) / 2, right - left, core, 2 * (right - core)
    weights = (shop.job_weights, due_weights(shop)) if job_weights is None else job_weights
    table = np.zeros((DUE_SPREAD + 1, len(shop.jobs) + 1))
    table[:, :-1] = *weights, *np.round(dates, 6)
    ends = np.zeros((2 * pricing.has_own, BATCH, len(shop.jobs) + 1), np.float32)
    is_crisp = shop.is_crisp and not table[DUE_REACH].any()
    flow, late, agrees = map(bool, pricing.weights()[[FLOW_TIME, TARDINESS, AGREEMENT]])
    return JobTerms(paged(table), bool(is_crisp), float(softness), flow, late, agrees, ends)


def expected_due_dates(shop: Instance) -> np.ndarray:
    """Jobs × (Eᴸ, Eᴿ); 0 for a job that has none."""
    return shop.shape.expected(np.nan_to_num(shop.due_times))[:, :2]


def due_weights(shop: Instance) -> np.ndarray:
    return shop.job_weights * (0 if shop.due is None else ~np.isnan(shop.due[:, 1]))


@helper
def price(pricing: Pricing, version: int, columns: np.ndarray) -> Vector:
    """The TRUE cost of each lane, or its GUIDE."""
    cost = full(-np.inf, doubles())
    for form in range(len(pricing.forms)):
        value = height(pricing, form, version, columns)
        cost = maximum(cost, value) if form < pricing.planes else cost + maximum(value, 0.0)
    return cost


@helper
def height(pricing: Pricing, form: int, version: int, columns: np.ndarray) -> Vector:
    """The value of one plane or limit in each lane."""
    used = pricing.columns.shape[1]
    value = full(look_up(pricing.forms, form * (used + 1) + used), doubles())
    for index in range(used):
        column = load(columns, look_up(pricing.columns, version * used + index), value)
        value = value + converted(column, value) * look_up(pricing.forms, form * (used + 1) + index)
    return value


@helper
def clear_columns(columns: np.ndarray) -> None:
    for column in range(COLUMNS):
        store(columns, column, reals())


@helper
def add_to(columns: np.ndarray, column: int, value: Vector) -> None:
    store(columns, column, load(columns, column, value) + value)


@helper
def slack(latest: Vector, end: Vector, most: float) -> Vector:
    """How long before the makespan a machine ends. More slack counts less, up to `most`."""
    gap = maximum(latest - end, 0.0)
    return gap * most / (gap + most)


@helper
def add_job(
    terms: JobTerms, columns: np.ndarray, job: Vector | int, left: Vector, right: Vector
) -> None:
    """Add one completion to the sums. A fuzzy one is taken for a symmetric triangle."""
    middle, reach = (left + right) * 0.5, maximum(right - left, 0.0)
    if terms.flow_time:
        add_to(columns, FLOW_TIME, middle * look_up(terms.table[WEIGHT], job))
    if terms.tardiness:
        lateness = middle - look_up(terms.table[DUE_MIDDLE], job)
        if terms.is_crisp:
            late = maximum(lateness, 0.0)
        else:
            late = _mean_above_zero(lateness, reach + look_up(terms.table[DUE_REACH], job))
        add_to(columns, TARDINESS, late * look_up(terms.table[DUE_WEIGHT], job))
    if terms.agreement:
        early = full(look_up(terms.table[DUE_CORE], job), middle) - middle
        spread = full(look_up(terms.table[DUE_SPREAD], job), middle)
        weight, widened = look_up(terms.table[DUE_WEIGHT], job), maximum(reach, _NARROWEST)
        index = _agreement(early + (widened - reach), spread, widened)
        soft = (index + _agreement(early, spread, reach + terms.softness)) * 0.5
        add_to(columns, AGREEMENT, index * weight)
        add_to(columns, SOFT_AGREEMENT, soft * weight)


@helper
def keep_ends(terms: JobTerms, job: Vector, left: Vector, right: Vector) -> None:
    for lane in range(BATCH if len(terms.ends) else 0):
        terms.ends[0, lane, job[lane]], terms.ends[1, lane, job[lane]] = left[lane], right[lane]


@helper
def _mean_above_zero(middle: Vector, reach: Vector) -> Vector:
    """The mean of max(x, 0) for x spread evenly over middle ± reach."""
    above = minimum(maximum(middle + reach, 0.0), reach + reach)
    return above * above / (reach * 4.0 + 1e-9) + maximum(middle - reach, 0.0)


@helper
def _agreement(early: Vector, spread: Vector, reach: Vector) -> Vector:
    """Sakawa's index of a triangle whose peak lies `early` before the core of its due date."""
    early = maximum(minimum(early, reach), (spread + reach) * -1.0)
    left, right = (spread + reach) * 0.5, (spread - reach) * 0.5
    past_right = _mean_above_zero(early + right, maximum(right, right * -1.0))
    return (_mean_above_zero(early + left, left) - past_right) / reach
