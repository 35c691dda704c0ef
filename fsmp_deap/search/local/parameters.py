"""The parameters of our own searches. `params` sets them."""

from dataclasses import dataclass

from fsmp_deap.search.parameters import Parameters, parameter


@dataclass(frozen=True)
class ImproveParameters(Parameters):
    """Of the local search that `+ls` gives each child.

    planned_generations: a child gets so much of the budget that the run makes about this many.
        A budget in `generations` takes its place.

    >>> solve(shop, algorithm="nsga2+ls", params={"planned_generations": 100})
    """

    planned_generations: int = parameter(30, 1, 10**9)


@dataclass(frozen=True)
class SearchParameters(Parameters):
    """Of `weighted-search`.

    heat: a factor on every first temperature.
    restart_share: the most of the budget for each search after the first.
    order_search: whether the annealer on job orders is replaced by its vectorised twin.
    windows: whether that goes window by window through a long order of a hybrid shop.
    beam: whether it starts from beam searches, for sums over the jobs of a flow shop.
    stand_in: whether those follow an objective that they do not know, by the nearest weighted sum
        of the jobs' completions and tardinesses.
    path_annealing, tabu_search, schedule_annealing: the time of each search on whole schedules,
        where the one on job orders gets 1. With 0 it is left out.

    >>> solve(shop, params={"tabu_search": 0, "heat": 2})
    """

    heat: float = parameter(1.0, 0.01, 100)
    restart_share: float = parameter(0.04, 0.0001, 1)
    order_search: bool = True
    windows: bool = True
    beam: bool = True
    stand_in: bool = True
    path_annealing: float = parameter(1.8, 0, 100)
    tabu_search: float = parameter(0.3, 0, 100)
    schedule_annealing: float = parameter(0.17, 0, 100)


@dataclass(frozen=True)
class FrontParameters(SearchParameters):
    """Of `local-search`: those of SearchParameters, and these.

    ends_share: the most of the budget for the ends of the front, all together.
    gap_share: the annealer's share of the budget at one gap, times the workers. Later steps take
        theirs on top, up to 8% in all. A counted budget raises it towards 20,000 evaluations.
    gap_heat: such a search's first temperature, over that of a search from scratch.
    crossover: the chance that it starts from a child of two members, and not from one of them.
    refinements: how many brief searches on whole schedules follow it, each at a gap of its own.
    sharpness: the part of a gap's cost that is a Tchebycheff maximum. The rest is a weighted sum.
    pareto_search: the time for Pareto local search after those, where they get 1.

    >>> solve(shop, algorithm="local-search", objectives=pair, params={"ends_share": 0.5})
    """

    ends_share: float = parameter(0.2, 0.001, 1)
    gap_share: float = parameter(0.006, 0.0001, 1)
    gap_heat: float = parameter(0.7, 0.01, 100)
    crossover: float = parameter(0.7, 0, 1)
    refinements: int = parameter(1, 0, 1000)
    sharpness: float = parameter(0.2, 0, 1)
    pareto_search: float = parameter(0.2, 0, 100)
