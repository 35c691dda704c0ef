"""Default z ranges from a payoff table: each objective is searched alone, and its range runs from
its best to its worst value over those schedules. So no objective is stretched more than another.

The searches are short and counted, and have a fixed seed. The ranges depend on the shop, the
objectives, the arithmetic and the model, and on nothing else.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fsmp_deap.compiled import working_clock
from fsmp_deap.search.budget import Budget
from fsmp_deap.search.chance import seeded
from fsmp_deap.search.local.gene_steps import OrderAnnealing
from fsmp_deap.search.local.improve import Improver
from fsmp_deap.search.local.parameters import SearchParameters
from fsmp_deap.search.local.steps import Aim
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.run import Run
from fsmp_deap.search.settings import Settings
from fsmp_deap.search.z_bounds import listed_z_bounds
from fsmp_deap.shop.instance import Instance

_SEED = 2004
# A search gets so many evaluations per jobs², as far as so many operations allow.
_LENGTH, _OPERATIONS, _FEWEST = 40, 40_000_000, 100
_SLOWER_ON_GENES, _SLOWER_IN_PYTHON = 10, 10_000
# Of an objective's range over random schedules. A narrower front would give it all the weight.
_LEAST_WIDTH = 0.1
_TIE_BREAK = 0.002  # The other objectives' weight. With more, a search stops short of its end.
_BRIEF = SearchParameters(beam=False, path_annealing=0, tabu_search=0, schedule_annealing=1)

_known: list[tuple[Instance, Settings, tuple[float, ...]]] = []


def with_z_bounds(shop: Instance, settings: Settings) -> Settings:
    """Prepared settings with their z ranges, which `prepare` leaves open if they cost a search."""
    if settings.z_bounds:
        return settings
    plain = _plain(settings)
    for known_shop, known, z_bounds in _known:
        if (known_shop, known) == (shop, plain):
            return replace(settings, z_bounds=z_bounds)
    # A user's function may read what has changed since it was last called.
    search = _payoff_ranges if plain.own_objectives or plain.model else _remembered_ranges
    started = working_clock()
    z_bounds = search(shop, plain)
    return replace(settings, z_bounds=z_bounds, z_seconds=working_clock() - started)


@contextmanager
def known_ranges(shop: Instance, settings: Settings, z_bounds: Sequence[float]) -> Iterator[None]:
    """While this lasts, they are not searched for again, not even by a toolbox factory."""
    _known.append((shop, _plain(settings), tuple(z_bounds)))
    try:
        yield
    finally:
        _known.pop()


def _plain(settings: Settings) -> Settings:
    """Only what the ranges depend on."""
    return Settings(
        algorithm="local-search",
        objectives=settings.definitions,  # type: ignore[arg-type]
        arithmetic=settings.arithmetic,
        model=settings.model,
    )


def _payoff_ranges(shop: Instance, settings: Settings) -> tuple[float, ...]:
    sampled = listed_z_bounds(shop, settings.arithmetic, settings.definitions, settings.model)
    values = _payoff_table(shop, replace(settings, z_bounds=sampled))
    widths = np.maximum(np.ptp(values, axis=0), _LEAST_WIDTH * np.diff(sampled)[::2])
    is_maximised = np.array([each.maximise for each in settings.definitions])
    lows = np.where(is_maximised, values.max(axis=0) - widths, values.min(axis=0))
    return tuple(np.column_stack([lows, lows + widths]).ravel().tolist())


_remembered_ranges = lru_cache(maxsize=16)(_payoff_ranges)


def _payoff_table(shop: Instance, settings: Settings) -> np.ndarray:
    """A row per objective that was searched, and a column for each one's value."""
    if not settings.model:  # List scheduling picks machines for time, and so never saves energy.
        picks_machines = "energy" in settings.objectives
        settings = replace(settings, encoding="sequences" if picks_machines else "permutation")
    problem = Problem(shop, settings)
    slower = 1 if OrderAnnealing.supports(problem) else _SLOWER_ON_GENES
    slower = _SLOWER_IN_PYTHON if problem.scorer.is_slow else slower
    length = min(_LENGTH * len(shop.jobs) ** 2, _OPERATIONS // (slower * shop.operation_count))
    count = len(problem.goal.axes)
    budget = Budget(replace(settings, evaluations=count * max(length, _FEWEST)), working_clock())
    has_user_code = bool(settings.own_objectives or settings.model)
    with seeded(_SEED, has_user_code), closing(Run(problem, budget)) as run:
        improver = Improver(run, _BRIEF)
        costs = [improver.directions.of_end(axis, _TIE_BREAK) for axis in range(count)]
        for cost in costs:
            if not run.status:
                improver.improve([Aim(cost)], 1 / count)
        table = problem.scorer.score(np.array([improver.best_seen(cost) for cost in costs]))
    return table @ np.array([problem.scorer.form(name) for name in settings.objectives]).T
