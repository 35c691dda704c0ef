"""`local-search`: the same improvers with no population, as the baseline of the memetic loop."""

from typing import TYPE_CHECKING

from fsmp_deap.errors import InputError
from fsmp_deap.search.algorithms.memetic import founders, from_archive, improved

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.settings import Settings
    from fsmp_deap.search.toolboxes import Toolbox
    from fsmp_deap.shop.instance import Instance

_STARTS = 20


def register(toolbox: "Toolbox") -> None:
    """It selects nothing."""


def check(shop: "Instance", settings: "Settings") -> None:
    if settings.own_objectives:
        raise InputError("local-search is compiled, and cannot call your objective; use nsga2")
    if settings.local_search is False or settings.encoding.startswith("spt"):
        raise InputError(
            "local-search needs local_search, and the encoding permutation or sequences"
        )


def descend(toolbox: "Toolbox", run: "Run") -> None:
    """Search from scratch, then again and again from one of the best schedules seen."""
    if not hasattr(toolbox, "improve"):
        raise InputError("local-search needs the toolbox's entry improve")
    current = founders(toolbox, run, _STARTS)
    while run.next_generation(current):
        start = from_archive(run, toolbox.clone(current[-1]))
        current = improved(toolbox, run, [start]) or current
