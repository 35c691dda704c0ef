"""`local-search`: two-phase and Pareto local search, after Dubois-Lacoste, López-Ibáñez and Stützle
(2011). The two take turns, so the front is good whenever the search is stopped."""

import numpy as np
from deap.base import Toolbox

from fsmp_deap.search.algorithms.weighted_search import watched_answer, weighted_search
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.encodings.permutation import Permutation, merged
from fsmp_deap.search.local.improve import Improver
from fsmp_deap.search.local.parameters import FrontParameters
from fsmp_deap.search.local.steps import Aim
from fsmp_deap.search.run import Run
from fsmp_deap.shop.scores import E_RIGHT

# The sketch is a first, rough front: its ends and so many gaps get this part of the usual time.
_SKETCH, _SKETCHED_GAPS = 0.1, 5
_END_LENGTH, _GAP_LENGTH = 1 / 4, 1 / 8  # Of the annealer's full length.
_REFINEMENT = 1 / 8  # Of a gap's share of the budget.
_HEAT_RANGE = 3.0  # Each search at a gap is up to so many times hotter or colder.
_CHILD_HEAT = 0.4  # Of a member's, so that a child keeps what it has from each parent.
_KNEE = 0.1  # Added to a gap's room, in the front's extent.
_BEYOND_AN_END = 0.035  # The width of the gap that lies there, in the front's extent.
_MOST_POINTS = 150  # Of a larger front, a sample shows the gaps.
_MEMORY = 500  # Earlier aims.


def front_search(toolbox: Toolbox, run: Run) -> None:
    parameters = run.settings.parameters
    assert isinstance(parameters, FrontParameters)
    improver, count = Improver(run, parameters), len(run.problem.goal.axes)
    if not improver.directions.is_front:
        return weighted_search(toolbox, run)
    gaps = Gaps(run, improver, parameters)

    def search_ends(part: float) -> None:
        for axis in range(count):
            if not run.status or not len(run.archive):
                aim = Aim(improver.directions.of_end(axis))
                improver.improve([aim], part * parameters.ends_share / count, part * _END_LENGTH)

    def search_gaps(part: float) -> None:
        began, share = run.progress, part * parameters.gap_share
        improver.improve(gaps.aims(parameters.crossover), share, _GAP_LENGTH)
        for _ in range(parameters.refinements if improver.can_refine else 0):
            if run.status or not improver.refine(gaps.aims(), share * _REFINEMENT):
                break
        if parameters.pareto_search:
            improver.explore(parameters.pareto_search * (run.progress - began))

    search_ends(_SKETCH)
    for _ in range(_SKETCHED_GAPS):
        if not run.status:
            search_gaps(_SKETCH)
    search_ends(1 - _SKETCH)
    while run.next_generation(watched_answer(run)):
        search_gaps(1)


class Gaps:
    """The gaps of a front are the edges of its shortest spanning tree, and one beyond each end.

    With two objectives, those edges join the neighbours.
    """

    def __init__(self, run: Run, improver: Improver, parameters: FrontParameters) -> None:
        self._run, self._improver, self._parameters = run, improver, parameters
        self._aimed_at: list[np.ndarray] = []  # Points between members, as rows of the score table.
        self._tries_at_ends = np.zeros(len(run.problem.goal.axes))

    def aims(self, crossover: float = 0) -> list[Aim]:
        """One for each worker. At this rate, it starts from a child of two members."""
        return [self._aim(crossover) for _ in range(self._run.settings.workers)]

    def _aim(self, crossover: float) -> Aim:
        """At the widest gap. Some cannot be filled, so each earlier try there counts against it."""
        archive, directions = self._run.archive, self._improver.directions
        members = self._members()
        front = archive.table[members]
        heat = self._parameters.gap_heat * _HEAT_RANGE ** (2 * draws.random() - 1)
        places = directions.places(front, front)
        pairs = _spanning_tree(places)
        steps, middles = np.diff(places[pairs], axis=1)[:, 0], places[pairs].mean(axis=1)
        # Where an objective is at its best already, even a wide gap has little room for gains.
        room = places[pairs].max(axis=1).min(axis=1) + _KNEE
        widths = np.abs(steps).mean(axis=1) * room / (1 + self._tries(middles, front))
        beyond = _BEYOND_AN_END / (1 + self._tries_at_ends)
        if beyond.max() >= widths.max(initial=0):
            self._tries_at_ends[axis := int(beyond.argmax())] += 1
            cost = directions.of_end(axis)
            return Aim(cost, self._improver.best_seen(cost), heat)
        gap = widths.argmax()
        self._aimed_at.append(front[pairs[gap]].mean(axis=0))
        weights = _across(steps[gap], middles[gap])
        cost = directions.through(middles[gap], weights, front, self._parameters.sharpness)
        side, other = members[pairs[gap, :: 1 if draws.random() < 0.5 else -1]]
        encoding = self._run.problem.encoding
        if not isinstance(encoding, Permutation) or draws.random() >= crossover:
            return Aim(cost, archive.plans(side), heat)
        parents = np.array(
            [side, other if draws.random() < 0.5 else members[draws.randrange(len(members))]]
        )
        parents = parents[archive.table[parents, E_RIGHT].argsort()]
        return Aim(cost, _child(encoding, *archive.plans(parents)), _CHILD_HEAT * heat)

    def _members(self) -> np.ndarray:
        members = self._run.answer(self._run.archive.table)
        if len(members) <= _MOST_POINTS:
            return members if len(members) else np.zeros(1, int)
        return members[np.linspace(0, len(members) - 1, _MOST_POINTS).round().astype(int)]

    def _tries(self, middles: np.ndarray, front: np.ndarray) -> np.ndarray:
        """Per gap, how many earlier aims lie nearer to it than to any other."""
        if not self._aimed_at or not len(middles):
            return np.zeros(len(middles))
        earlier = self._improver.directions.places(np.array(self._aimed_at[-_MEMORY:]), front)
        nearest = _distances(earlier, middles).argmin(axis=1)
        return np.bincount(nearest, minlength=len(middles))


def _child(encoding: Permutation, shorter: np.ndarray, longer: np.ndarray) -> np.ndarray:
    """The makespan depends most on the first and the last jobs. So a few of each are those of the
    shorter schedule, and the others go between them in the order of the longer one."""
    order = encoding.order_of(shorter)
    kept = np.zeros(len(order), bool)
    for jobs in (order, order[::-1]):
        kept[jobs[: int(2 * (len(order) / 4) ** draws.random())]] = True
    return list_plan(encoding.ticks, merged(order, encoding.order_of(longer), kept), FORWARD)


def _spanning_tree(places: np.ndarray) -> np.ndarray:
    """Its edges as pairs of indices, by Prim's algorithm."""
    distances, edges = _distances(places, places), []
    nearest, reach = np.zeros(len(places), int), distances[0].copy()
    distances[:, 0] = reach[0] = np.inf
    for _ in places[1:]:
        point = reach.argmin()
        edges.append((nearest[point], point))
        distances[:, point] = reach[point] = np.inf
        nearest[distances[point] < reach] = point
        np.minimum(reach, distances[point], out=reach)
    return np.array(edges, int).reshape(-1, 2)


def _distances(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.abs(ones[:, None] - others).sum(axis=2)


def _across(step: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Weights under which the two sides of a gap are equal. With more than two objectives there
    are many, and these are the nearest to those that point from its middle to the ideal point."""
    weights = 1 / (middle + 0.1)
    return weights - step * (weights @ step) / (step @ step)
