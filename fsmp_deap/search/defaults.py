"""Fills in what the user left open, so that a result records all that it depends on."""

import logging
import secrets
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.search.registry import ALGORITHMS
from fsmp_deap.search.settings import Settings
from fsmp_deap.search.z_bounds import default_z_bounds
from fsmp_deap.shop.bounds import lower_bound
from fsmp_deap.shop.instance import Instance, check_shop

PAPER_ENCODINGS = ("spt", "spt-dispatch")
LOCAL_ENCODINGS = ("permutation", "sequences")
_EVALUATIONS = 50_000
# Local search's evaluations cost far less: it gets this many, or so many operations if fewer.
_LOCAL_EVALUATIONS, _LOCAL_OPERATIONS = 1_000_000, 2_000_000_000
_NOTICEABLE = 1e-3  # Of a typical processing time.


def prepare(shop: Instance, settings: Settings) -> Settings:
    check_shop(shop)
    _warn_of_coarse_ties(shop)
    algorithm, filled = settings.algorithm, dict[str, Any]()
    evolves = ALGORITHMS[algorithm].register is not None
    encoding = settings.encoding
    if encoding == "auto":
        encoding = "spt" if algorithm == "enumerate" else "sequences"
    if algorithm == "enumerate" and encoding not in PAPER_ENCODINGS:
        raise InputError(f"enumerate takes the encoding spt or spt-dispatch, not {encoding}")
    if algorithm == "cp-sat" and encoding != "sequences":
        raise InputError(f"cp-sat searches all schedules; leave out the encoding {encoding}")
    can_improve = evolves and encoding in LOCAL_ENCODINGS
    if settings.local_search and not can_improve:
        raise InputError(
            "local_search needs an evolutionary algorithm and the encoding permutation or "
            f"sequences, not {algorithm} with {encoding}"
        )
    local_search = can_improve and settings.local_search is not False
    limits = settings.evaluations, settings.generations, settings.time_limit
    if limits == (None, None, None) and algorithm not in ("enumerate", "cp-sat"):
        local = min(_LOCAL_EVALUATIONS, _LOCAL_OPERATIONS // shop.operation_count)
        filled["evaluations"] = max(_EVALUATIONS, local if local_search else 0)
    if settings.relative_epsilon is not None:
        bound = lower_bound(shop)
        filled["epsilon"] = settings.relative_epsilon * max(bound.e_right - bound.e_left, 0)
    return replace(
        settings,
        encoding=encoding,
        local_search=local_search,
        relative_epsilon=None,
        z_bounds=settings.z_bounds or default_z_bounds(shop),
        seed=secrets.randbelow(2**31) if settings.seed is None else settings.seed,
        **filled,
    )


@lru_cache(maxsize=8)
def _warn_of_coarse_ties(shop: Instance) -> None:
    """Ties are relative to the makespan, which calendar timestamps as releases make huge."""
    times = np.concatenate([stage.times[..., 1].ravel() for stage in shop.stages])
    times, rounding = times[times > 0], TOLERANCE * lower_bound(shop).e_right
    if len(times) and rounding > _NOTICEABLE * np.median(times):
        logging.getLogger(__name__).warning(
            f"The makespan of {shop.name} dwarfs its processing times, so values within "
            f"{rounding:.2g} count as equal, also for ε and for optimality. Count releases and "
            "availabilities from the start of the plan."
        )
