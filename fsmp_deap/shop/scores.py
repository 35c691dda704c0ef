"""The score table: a row per plan, and a named column for each thing that a search reads."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.errors import InputError
from fsmp_deap.fuzzy.arithmetics import ARITHMETICS
from fsmp_deap.fuzzy.shape import STRAIGHT
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.integral import Integral
from fsmp_deap.shop.lanes import CRISP, arithmetic_layout, expected_ends, four_points, later
from fsmp_deap.shop.objectives import OBJECTIVES, BuiltIn, Objective
from fsmp_deap.shop.objectives.base import Terms, build_terms
from fsmp_deap.shop.recurrence import (
    INTERLEAVED,
    Clocks,
    Waits,
    completion,
    new_clocks,
    new_waits,
    time_plans,
)
from fsmp_deap.shop.tables import (
    Rules,
    Tables,
    build_rules,
    build_tables,
    needs_rules,
    plan_sequences,
)
from fsmp_deap.shop.timetable import Timetable
from fsmp_deap.simd import Vector, load, store

E_LEFT, E_RIGHT = 0, 1  # The first two columns of every table.
POINTS = ("low", "a_left", "a_right", "high")  # Of the makespan.
_COMPILED = [each for each in OBJECTIVES.values() if each.compiled]
_UNWANTED = -1


class Extras(NamedTuple):
    """What a kernel needs for the columns after Eᴸ and Eᴿ."""

    terms: Terms
    objective_columns: np.ndarray  # Per compiled objective of the registry.
    points_column: int


class Scorer:
    """Scores plans under one arithmetic.

    The columns are Eᴸ and Eᴿ; POINTS, where they are shown or break ties; and each objective that
    is no linear form of the first two, ours and the user's alike.
    """

    def __init__(self, shop: Instance, arithmetic: str, objectives: Sequence[Objective]) -> None:
        for objective in objectives:
            objective.check(shop)
        self.shop, self.arithmetic = shop, arithmetic
        self.objectives = {objective.name: objective for objective in objectives}
        ours = [each for each in objectives if isinstance(each, BuiltIn)]
        self.own = [each for each in objectives if not isinstance(each, BuiltIn)]
        self._compiled = [each for each in ours if each.compiled]
        reads_due = any("due" in each.needs for each in ours)
        layout = arithmetic_layout(shop, arithmetic, reads_due)
        self.is_crisp = layout is CRISP
        self.makespan_only = not self.own and not self._compiled
        self.shows_points = ARITHMETICS[arithmetic].keeps_points
        self.breaks_ties = "makespan" in self.objectives and not shop.is_crisp
        points = POINTS if self.shows_points or self.breaks_ties else ()
        further = (each.name for each in (*self._compiled, *self.own))
        self.columns = ("e_left", "e_right", *points, *further)
        curved = shop.shape != STRAIGHT and any(each.reads_cuts for each in ours)
        # Whether `score` only approaches what `precise` gives.
        self.is_approximate = not self.is_crisp and (arithmetic == "exact" or curved)

        self.tables = build_tables(shop, layout)
        self.rules: Rules | None = None
        self.reads_machines = any(each.reads_machines for each in ours)
        if needs_rules(shop) or self.reads_machines:
            self.rules = build_rules(shop, layout)
        self.extras: Extras | None = None
        if (
            points or self._compiled or self.rules
        ):  # Rules bring them, for fewer kernels to compile.
            wanted = np.array([self._column(each.name) for each in _COMPILED], dtype=np.int64)
            self.extras = Extras(build_terms(shop, layout), wanted, self._column(POINTS[0]))
        self._spare: list[tuple[Waits | None, Clocks]] = []  # Scratch that no thread is using.

    def form(self, name: str) -> np.ndarray:
        """The weights that turn a row of the table into the value of this objective or column."""
        weights = np.zeros(len(self.columns))
        if name in self.columns:
            weights[self.columns.index(name)] = 1
        else:
            weights[[E_LEFT, E_RIGHT]] = OBJECTIVES[name].form
        return weights

    def score(self, plans: np.ndarray) -> np.ndarray:
        """The table. Threads may call this at once."""
        table = np.empty((len(plans), len(self.columns)))
        try:
            scratch = self._spare.pop()
        except IndexError:
            waits = new_waits(self.tables) if self.shop.blocking else None
            scratch = waits, new_clocks(self.tables, self.rules is not None)
        sound = _score(self.tables, self.rules, self.extras, *scratch, plans, table)
        self._spare.append(scratch)
        if not sound:
            raise InputError("a schedule is a deadlock, since the shop has no buffers")
        self._fill_plainly(self.own, plans, table)
        return table

    def precise(self, plans: np.ndarray, table: np.ndarray) -> np.ndarray:
        """A copy of the plans' table, with the values that are reported."""
        table = table.copy()
        if self.is_approximate:
            if self.arithmetic == "exact":
                table[:, [E_LEFT, E_RIGHT]] = self._integral(plans)
            self._fill_plainly(self._compiled, plans, table)
        return table

    @cached_property
    def _integral(self) -> Integral:
        return Integral(self.shop)

    def _fill_plainly(
        self, objectives: Sequence[Objective], plans: np.ndarray, table: np.ndarray
    ) -> None:
        if not objectives:
            return
        columns = [self.columns.index(objective.name) for objective in objectives]
        for plan, row in zip(plans, table, strict=True):
            timed = Timetable(self.shop, plan_sequences(self.shop, plan), self.arithmetic)
            row[columns] = [objective.value(timed) for objective in objectives]

    def _column(self, name: str) -> int:
        return self.columns.index(name) if name in self.columns else _UNWANTED


def _filler(position: int) -> Callable[..., None]:
    """A helper that fills in the wanted columns of the registry's objectives from here on."""
    if position == len(_COMPILED):
        return helper(lambda tables, extras, clocks, slot, plan, row: None)
    value, fill_the_rest = _COMPILED[position].compiled, _filler(position + 1)
    assert value is not None

    def fill(
        tables: Tables, extras: Extras, clocks: Clocks, slot: int, plan: np.ndarray, row: np.ndarray
    ) -> None:
        column = extras.objective_columns[position]
        if column != _UNWANTED:
            row[column] = value(tables, extras.terms, clocks, slot, plan)
        fill_the_rest(tables, extras, clocks, slot, plan, row)

    return helper(fill)


_fill_objectives = _filler(0)


@helper
def fill_objectives(
    tables: Tables,
    extras: Extras | None,
    clocks: Clocks,
    slot: int,
    plan: np.ndarray,
    row: np.ndarray,
) -> None:
    if extras is not None:
        _fill_objectives(tables, extras, clocks, slot, plan, row)


@helper
def fill_makespan(tables: Tables, extras: Extras | None, makespan: Vector, row: np.ndarray) -> None:
    row[E_LEFT], row[E_RIGHT] = expected_ends(tables.arithmetic, makespan)
    if extras is not None:  # noqa: SIM102 (Numba prunes only a test that stands alone.)
        if extras.points_column != _UNWANTED:
            points = row[extras.points_column :]
            points[0], points[1], points[2], points[3] = four_points(tables.arithmetic, makespan)


@kernel
def _score(
    tables: Tables,
    rules: Rules | None,
    extras: Extras | None,
    waits: Waits | None,
    clocks: Clocks,
    plans: np.ndarray,
    table: np.ndarray,
) -> bool:
    # With the count of slots as a constant, rows are found by a shift.
    clocks = Clocks(clocks[0], clocks[1], clocks[2], clocks[3], int(INTERLEAVED))
    for first in range(0, len(plans), INTERLEAVED):
        group = plans[first : first + INTERLEAVED]
        if not time_plans(tables, rules, waits, clocks, group):
            return False
        for slot in range(len(group)):
            fill_objectives(tables, extras, clocks, slot, group[slot], table[first + slot])
        for job in range(1, plans.shape[3]):  # The makespans gather in the first job's rows.
            for slot in range(len(group)):
                end = completion(tables, clocks, slot, job)
                latest = later(tables.arithmetic, load(clocks.completions, slot, end), end)
                store(clocks.completions, slot, latest)
        for slot in range(len(group)):
            fill_makespan(tables, extras, completion(tables, clocks, slot, 0), table[first + slot])
    return True
