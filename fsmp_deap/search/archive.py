"""The schedules seen that no other dominates, for any number of objectives.

With two, the members form a staircase that is searched by bisection. With any other number, each
newcomer is compared with all of them.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import compact_kernel, deferred, helper
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.shop.scores import E_RIGHT
from fsmp_deap.shop.tables import GENE, copy_plan, copy_row

SIZE, CHANGES = 0, 1
_NONE = -1


class Criteria(NamedTuple):
    """What makes one row of a score table better than another. Each matrix has a linear form of
    the table's columns per row.

    Less violation of the `limits` comes first, then dominance in the `axes`, which are minimised.
    Between rows that are equal in those, the first of the `ties` that differs decides.
    """

    axes: np.ndarray
    axis_is_time: np.ndarray  # Then differences that are small beside Eᴿ are rounding.
    ties: np.ndarray
    limits: np.ndarray
    limit_terms: np.ndarray  # Per limit: the most allowed, whether it is a time, and its unit.

    @classmethod
    def of_axes(cls, axes: np.ndarray, is_time: list[bool]) -> "Criteria":
        nothing = np.zeros((0, axes.shape[1]))
        return cls(axes.astype(float), np.array(is_time, float), nothing, nothing, np.zeros((0, 3)))


class Members(NamedTuple):
    """The archive's arrays, for kernels."""

    costs: np.ndarray  # Per member, its value on each axis.
    slots: np.ndarray  # Per member, where its row and plan lie; past the size, the free slots.
    rows: np.ndarray
    plans: np.ndarray
    counts: np.ndarray  # SIZE and CHANGES.
    violation: np.ndarray  # The one that all members share.
    newcomer: np.ndarray  # Scratch: its costs, and the rounding on each.


class Archive:
    """The rows of a score table that are best by the criteria, each with its plan."""

    def __init__(self, criteria: Criteria, plan_shape: tuple[int, ...]) -> None:
        self.criteria, self.plan_shape = criteria, plan_shape
        self._members = self._empty(16)

    def __len__(self) -> int:
        return int(self._members.counts[SIZE])

    @property
    def changes(self) -> int:
        return int(self._members.counts[CHANGES])

    @property
    def table(self) -> np.ndarray:
        """The members' scores, by ascending first axis."""
        return self._members.rows[self._slots()]

    def plans(self, indices: np.ndarray | slice | int = slice(None)) -> np.ndarray:
        """Copies, since a later member may take the slot."""
        return self._members.plans.take(self._slots()[indices], axis=0)

    def add(self, table: np.ndarray, plans: np.ndarray) -> None:
        done = 0
        while done < len(table):
            done += _offer_all(self.criteria, self.with_room(), table[done:], plans[done:])

    def newcomers(self, table: np.ndarray) -> np.ndarray:
        """Which of these rows would be kept. Only their plans need be built."""
        indices = np.empty(len(table), np.int64)
        return indices[: _find_newcomers(self.criteria, self._members, table, indices)]

    def with_room(self) -> Members:
        """The arrays for a kernel, which must return once they are full."""
        size = len(self)
        if size == len(self._members.slots):
            larger = self._empty(2 * size)
            for old, new in zip(self._members, larger, strict=True):
                new[: len(old)] = old
            self._members = larger
        return self._members

    def _slots(self) -> np.ndarray:
        costs, slots = self._members.costs[: len(self)], self._members.slots[: len(self)]
        return slots if costs.shape[1] <= 2 else slots[np.lexsort(costs.T[::-1])]

    def _empty(self, room: int) -> Members:
        axes, columns = self.criteria.axes.shape
        return Members(
            np.empty((room, axes)),
            np.arange(room, dtype=np.int64),
            np.empty((room, columns)),
            np.empty((room, *self.plan_shape), GENE),
            np.zeros(2, np.int64),
            np.full(1, np.inf),
            np.empty((2, axes)),
        )


def non_dominated(criteria: Criteria, table: np.ndarray) -> np.ndarray:
    """The indices of the rows that an archive would keep, by ascending first axis."""
    padded = {n: np.pad(getattr(criteria, n), [(0, 0), (0, 1)]) for n in ("axes", "ties", "limits")}
    archive = Archive(criteria._replace(**padded), (2, 0, 0))
    archive.add(np.column_stack([table, range(len(table))]), np.empty((len(table), 2, 0, 0), GENE))
    return archive.table[:, -1].astype(int)


def violations(criteria: Criteria, table: np.ndarray) -> np.ndarray:
    values = np.zeros(len(table))
    if len(criteria.limits):
        _fill_violations(criteria, table, values)
    return values


@helper
def is_full(members: Members) -> bool:
    return members.counts[SIZE] == len(members.slots)


@helper
def offer(criteria: Criteria, members: Members, row: np.ndarray, plan: np.ndarray) -> None:
    """Keep the plan, unless a member is as good up to rounding."""
    if not _is_wanted(criteria, members, row):
        return
    violation = _violation(criteria, row)
    if violation < members.violation[0] * (1 - TOLERANCE):
        members.counts[SIZE], members.violation[0] = 0, violation
    index = _make_step(members) if len(criteria.axes) == 2 else _make_room(members)
    copy_row(members.newcomer[0], members.costs[index])
    copy_row(row, members.rows[members.slots[index]])
    copy_plan(plan, members.plans[members.slots[index]])
    members.counts[CHANGES] += 1


@helper
def _dot(form: np.ndarray, row: np.ndarray) -> float:
    value = 0.0
    for column in range(len(row)):
        value += form[column] * row[column]
    return value


@helper
def _violation(criteria: Criteria, row: np.ndarray) -> float:
    violation = 0.0
    for limit in range(len(criteria.limits)):
        terms = criteria.limit_terms[limit]
        over = _dot(criteria.limits[limit], row) - terms[0]
        if over > TOLERANCE * max(abs(terms[0]), terms[1] * row[E_RIGHT]):
            violation += over / terms[2]
    return violation


@helper
def _is_wanted(criteria: Criteria, members: Members, row: np.ndarray) -> bool:
    """Whether the row beats or adds to the members. It leaves its costs in `newcomer`."""
    cost, rounding, size = members.newcomer[0], members.newcomer[1], members.counts[SIZE]
    for axis in range(len(cost)):
        cost[axis] = _dot(criteria.axes[axis], row)
        rounding[axis] = TOLERANCE * max(
            abs(cost[axis]), criteria.axis_is_time[axis] * row[E_RIGHT]
        )
    violation = _violation(criteria, row)
    if abs(violation - members.violation[0]) > TOLERANCE * violation:
        return violation < members.violation[0]
    rival = _NONE
    if len(cost) == 2:
        step = _steps_up_to(members.costs[:size], cost[0] + rounding[0]) - 1
        if step >= 0 and members.costs[step, 1] <= cost[1] + rounding[1]:
            rival = step
    else:
        for member in range(size):
            if _covers(members.costs[member], cost, rounding):
                rival = member // 2
                _swap(members, member, rival)  # One that often wins is soon found early.
                break
    if rival == _NONE:
        return True
    if len(criteria.ties) and _covers(cost, members.costs[rival], rounding):
        for form in criteria.ties:
            lead = _dot(form, members.rows[members.slots[rival]]) - _dot(form, row)
            if abs(lead) > TOLERANCE * row[E_RIGHT]:
                return lead > 0
    return False


@helper
def _covers(one: np.ndarray, other: np.ndarray, rounding: np.ndarray) -> bool:
    no_worse = True
    for axis in range(len(one)):
        no_worse &= one[axis] <= other[axis] + rounding[axis]
    return no_worse


@helper
def _steps_up_to(costs: np.ndarray, limit: float) -> int:
    """How many steps of the staircase have a first cost of at most this."""
    low, high = 0, len(costs)
    while low < high:
        middle = (low + high) // 2
        if costs[middle, 0] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _make_step(members: Members) -> int:
    """Drop the steps that the newcomer dominates, and give its own place among the rest."""
    costs, size = members.costs, members.counts[SIZE]
    cost, rounding = members.newcomer[0], members.newcomer[1]
    first = last = _steps_up_to(costs[:size], cost[0] + rounding[0])
    while first and costs[first - 1, 0] >= cost[0] - rounding[0]:
        first -= 1
    while last < size and costs[last, 1] >= cost[1] - rounding[1]:
        last += 1
    if first == last:
        for index in range(size, first, -1):
            _swap(members, index, index - 1)
    elif last > first + 1:
        for index in range(last, size):
            _swap(members, index, index - (last - first - 1))
    members.counts[SIZE] += 1 - (last - first)
    return first


@helper
def _make_room(members: Members) -> int:
    """Drop the members that the newcomer dominates, and give a place after the rest."""
    kept = 0
    for member in range(members.counts[SIZE]):
        if not _covers(members.newcomer[0], members.costs[member], members.newcomer[1]):
            _swap(members, member, kept)
            kept += 1
    members.counts[SIZE] = kept + 1
    return kept


@helper
def _swap(members: Members, one: int, other: int) -> None:
    costs, slots = members.costs, members.slots
    slots[one], slots[other] = slots[other], slots[one]
    for axis in range(costs.shape[1]):
        costs[one, axis], costs[other, axis] = costs[other, axis], costs[one, axis]


@compact_kernel
def _find_newcomers(
    criteria: Criteria, members: Members, table: np.ndarray, indices: np.ndarray
) -> int:
    found = 0
    for index in range(len(table)):
        indices[found] = index
        found += _is_wanted(criteria, members, table[index])
    return found


@deferred
@compact_kernel
def _offer_all(criteria: Criteria, members: Members, table: np.ndarray, plans: np.ndarray) -> int:
    for index in range(len(table)):
        if is_full(members):
            return index
        offer(criteria, members, table[index], plans[index])
    return len(table)


@compact_kernel
def _fill_violations(criteria: Criteria, table: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(table)):
        values[index] = _violation(criteria, table[index])
