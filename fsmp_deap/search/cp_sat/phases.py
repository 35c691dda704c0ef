"""The models in the order in which `cp-sat` tries them. Each returns whether it finished."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from fsmp_deap.search.cp_sat.bands import BandModel
from fsmp_deap.search.cp_sat.engine import Engine
from fsmp_deap.search.cp_sat.ledger import Ledger
from fsmp_deap.search.cp_sat.minimise import minimise
from fsmp_deap.search.cp_sat.start import named
from fsmp_deap.search.cp_sat.tours import arc_count
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.shop.instance import Instance

Phase = Callable[[Ledger, Engine], bool]

MOST_ARCS = 3000  # Of a shop that counts as small: 24 jobs at 5 stages of identical machines.
BANDS = 4
_COARSE_UNIT = 1000  # Of the weights in a model that only searches.


def plan(shop: Instance, epsilon: float | None) -> list[Phase]:
    if shop.is_crisp:
        return [_crisp]
    bounds: list[Phase] = [partial(_side, side="e_left"), partial(_side, side="e_right")]
    if sum(map(arc_count, shop.stages)) > MOST_ARCS:
        return [*bounds, _weighted]
    if epsilon is None:
        return [*bounds, partial(_shared, bands=1), partial(_shared, bands=BANDS), _exhaust]
    return [*bounds, partial(_tight, bands=1), partial(_tight, bands=BANDS), _exhaust]


def _crisp(ledger: Ledger, engine: Engine) -> bool:
    bound, finished = _minimise(ledger, engine, ledger.shop)
    ledger.raise_bound(bound, bound)
    return finished


def _side(ledger: Ledger, engine: Engine, side: str) -> bool:
    """No Eᴸ is below the crisp optimum with every time at its Eᴸ, and likewise for Eᴿ."""
    bound, finished = _minimise(ledger, engine, ledger.shop.crisp(float(side == "e_left")))
    ledger.raise_bound(**{side: bound})
    return finished


def _weighted(ledger: Ledger, engine: Engine) -> bool:
    """A makespan is convex in the times, so the optimum at their weighted mean bounds the cost."""
    bound, finished = _minimise(ledger, engine, ledger.shop.crisp(ledger.left_weight))
    ledger.cost_bound = max(ledger.cost_bound, bound)
    return finished


def _minimise(ledger: Ledger, engine: Engine, crisp: Instance) -> tuple[float, bool]:
    start = ledger.best.schedule.indices(crisp)
    sequences, bound, finished = minimise(crisp, {"makespan": 1}, {}, start, engine)
    if sequences is not None:
        ledger.score(named(crisp, sequences))
    return bound, finished


def _shared(ledger: Ledger, engine: Engine, bands: int) -> bool:
    shared = _build(ledger, engine, bands, tight=False)
    shared.model.minimize(_cost(ledger, shared, _COARSE_UNIT))
    return engine.solve(shared.model, partial(_score, ledger, shared)).finished


def _exhaust(ledger: Ledger, engine: Engine) -> bool:
    """Score and rule out each schedule whose lanes cost less than the best, until none is left.

    Lanes never exceed the `exact` values, and one lane a side never exceeds the `eei` values.
    """
    shared = _build(ledger, engine, BANDS if ledger.settings.arithmetic == "exact" else 1, False)
    unit = min(2**34, 2**59 // (shared.horizon + 1))
    cost = _cost(ledger, shared, unit)
    shared.model.minimize(cost)
    while not ledger.proven:
        best = ledger.best_cost
        if best < math.inf:
            shared.model.add(cost <= int(best * (1 - TOLERANCE / 2) * unit * shared.scale))
        value, bound, finished = engine.solve(shared.model)
        bound = bound / unit / shared.scale
        ledger.cost_bound = max(ledger.cost_bound, min(best, bound))
        if not value:
            return finished
        ledger.score(named(ledger.shop, shared.read(value)))
        shared.forbid(value)
        shared.hint(ledger.best.schedule.indices(ledger.shop))
    return True


def _tight(ledger: Ledger, engine: Engine, bands: int) -> bool:
    """Shared sequences under G ≤ ε. The lanes' G is only near the true one: it proves nothing."""
    shared = _build(ledger, engine, bands, tight=True)
    model, listener = shared.model, partial(_score, ledger, shared)
    assert ledger.settings.epsilon is not None
    limit = _limit(ledger, shared, shared.horizon)
    over = model.new_int_var(0, 2 * shared.horizon, "")
    while True:
        model.add(shared.right - shared.left <= limit + over)
        if not ledger.best.feasible:
            model.minimize(over)
            value, _, finished = engine.solve(model, listener)
            if not value or value(over):
                return finished
            shared.hint(shared.read(value))
        model.add(shared.right - shared.left <= limit)
        model.minimize(_cost(ledger, shared, _COARSE_UNIT))
        value, _, finished = engine.solve(model, listener)
        if (
            not value
            or not finished
            or (optimum := ledger.score(named(ledger.shop, shared.read(value)))).feasible
        ):
            return finished
        # The optimum's true G is too large. Ask for less than the lanes gave it.
        miss = (optimum.spread - ledger.settings.epsilon) * shared.scale
        limit = value(shared.right - shared.left) - math.ceil(miss)


def _build(ledger: Ledger, engine: Engine, bands: int, tight: bool) -> BandModel:
    shared = BandModel(ledger.shop, bands, ledger.best.e_right, engine, tight=tight)
    shared.hint(ledger.best.schedule.indices(ledger.shop))
    return shared


def _cost(ledger: Ledger, shared: BandModel, unit: int) -> Any:
    """The cost times `unit`, rounded down so that a bound on it stays valid.

    Eᴸ and Eᴿ are held to what is already proven, which the solver would be slow to find again.
    """
    model, (least_left, least_right) = shared.model, ledger.bound
    top = max(shared.horizon, math.ceil(max(ledger.bound) * shared.scale))
    left = model.new_int_var(int(least_left * shared.scale * (1 + 1e-12)), top, "")
    right = model.new_int_var(int(least_right * shared.scale * (1 + 1e-12)), top, "")
    model.add(left >= shared.left)
    model.add(right >= shared.right)
    model.add(left >= right - _limit(ledger, shared, top))
    return int(ledger.left_weight * unit) * left + int((1 - ledger.left_weight) * unit) * right


def _limit(ledger: Ledger, shared: BandModel, most: int) -> int:
    """ε in the model's units, rounded up."""
    epsilon = ledger.settings.epsilon
    return most if epsilon is None else math.ceil(min(epsilon * shared.scale * (1 - 1e-12), most))


def _score(ledger: Ledger, shared: BandModel, value: Callable[[Any], int]) -> bool:
    ledger.score(named(ledger.shop, shared.read(value)))
    return ledger.proven
