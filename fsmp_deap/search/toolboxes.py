"""DEAP toolboxes. Every step of a search is an entry, and replacing an entry changes the run."""

from collections.abc import Mapping
from typing import Any

from deap import base, tools

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.search.defaults import prepare
from fsmp_deap.search.encodings.assignment import Spt
from fsmp_deap.search.individual import clone
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.registry import ALGORITHMS, load
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance

# The options that a toolbox embodies. The others belong to a run.
_TOOLBOX_OPTIONS = (
    "encoding", "arithmetic", "objectives", "delta", "epsilon", "relative_epsilon", "z_bounds",
    "mutation_rate", "local_search",
)  # fmt: skip
_FITNESS_OPTIONS = ("algorithm", "arithmetic", "objectives", "delta", "epsilon", "z_bounds")


def psi_toolbox(shop: Instance, *, encoding: str = "spt", **options: Any) -> base.Toolbox:
    """The paper's GA, maximising Ψ subject to G ≤ ε.

    Takes `delta`, `epsilon`, `relative_epsilon`, `z_bounds`, `arithmetic`, `mutation_rate` and
    `local_search`, as `solve` does.
    """
    return _user_toolbox(shop, "psi-ga", {"encoding": encoding, **options})


def nsga2_toolbox(shop: Instance, *, encoding: str = "spt", **options: Any) -> base.Toolbox:
    """NSGA-II, minimising ⟨Eᴸ, Eᴿ, G⟩ subject to G ≤ ε.

    Takes `objectives` and the options of `psi_toolbox`.
    """
    return _user_toolbox(shop, "nsga2", {"encoding": encoding, **options})


class Toolbox(base.Toolbox):
    """Remembers what it was built from, so that `solve` can tell which entries are the user's."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__()
        encoding, settings = problem.encoding, problem.settings
        self.register("individual", problem.individual)
        self.register("population", self._population)
        self.register("clone", clone)
        self.register("map", problem.map)
        self.register("evaluate", problem.evaluate)
        self.register("decode", problem.decode)
        self.register("mate", encoding.mate)
        self.register("mutate", encoding.mutate, indpb=settings.mutation_rate)
        if register := ALGORITHMS[settings.algorithm].register:
            load(register)(self)
        if settings.local_search:
            self.register("improve", load("local.improve:improve"), problem)
        if isinstance(encoding, Spt):
            self.gene_maxima = encoding.maxima.tolist()
        self._stock = dict(vars(self))
        self._problem, self._options = problem, dict(options)

    def _population(self, n: int) -> list[Any]:
        return tools.initRepeat(list, self.individual, n)


def for_run(
    shop: Instance, given: Any, options: Mapping[str, Any]
) -> tuple[Toolbox, Problem, frozenset[str]]:
    """The toolbox for one run, and the names of the entries that the user put into it."""
    if given is None:
        problem = Problem(shop, prepare(shop, Settings.from_options(options)))
        return Toolbox(problem, options), problem, frozenset()
    if not isinstance(given, Toolbox):
        raise InputError("start from psi_toolbox or nsga2_toolbox, and register your entries there")
    if given._problem.shop != shop:
        raise InputError(f"the toolbox was made for another shop, {given._problem.shop.name!r}")
    before, merged = given._problem.settings, {**given._options, **options}
    if merged["encoding"] == "auto":
        merged["encoding"] = before.encoding
    settings = prepare(shop, Settings.from_options(merged))
    entries = {name: entry for name, entry in vars(given).items() if not name.startswith("_")}
    own = frozenset(name for name, entry in entries.items() if entry is not given._stock.get(name))
    if ALGORITHMS[settings.algorithm].register is None and settings.algorithm != "random":
        raise InputError(f"{settings.algorithm} takes no toolbox")
    for name in ("encoding", *(_FITNESS_OPTIONS if "evaluate" in own else ())):
        if getattr(settings, name) != getattr(before, name):
            raise InputError(
                f"the toolbox was made for {name} = {getattr(before, name)}; "
                f"give {name} to the function that makes it"
            )
    problem = Problem(shop, settings)
    toolbox = Toolbox(problem, merged)
    for name in own:
        setattr(toolbox, name, entries[name])
    for name in given._stock.keys() - entries.keys():
        if hasattr(toolbox, name):
            toolbox.unregister(name)
    return toolbox, problem, own


def _user_toolbox(shop: Instance, algorithm: str, options: dict[str, Any]) -> Toolbox:
    for name in options:
        if name not in _TOOLBOX_OPTIONS:
            raise InputError(unknown("toolbox option", name, _TOOLBOX_OPTIONS))
    return for_run(shop, None, {"algorithm": algorithm, **options})[0]
