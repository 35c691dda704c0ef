"""`local-search`: two-phase and Pareto local search, after Dubois-Lacoste, López-Ibáñez and Stützle
(2011). The two take turns, so the front is good whenever the search is stopped."""

from collections.abc import Sequence

import numpy as np
from deap.base import Toolbox

from fsmp_deap.search.algorithms.weighted_search import watched_answer, weighted_search
from fsmp_deap.search.budget import EVALUATIONS_PER_GENERATION
from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.encodings.permutation import Permutation, merged
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.improve import Improver
from fsmp_deap.search.local.parameters import FrontParameters
from fsmp_deap.search.local.steps import Aim
from fsmp_deap.search.run import Run
from fsmp_deap.shop.scores import E_RIGHT

_SKETCH = 0.1  # Of the time for the ends, which first goes to a rough front.
_END_LENGTH, _GAP_LENGTH = 1 / 4, 1 / 8  # Of the annealer's full length.
_GAP_EVALUATIONS = EVALUATIONS_PER_GENERATION  # At least, of a counted budget.
_LONGEST_GAP = 0.08  # Of the budget, with the later steps.
_REFINEMENT = 1 / 8  # Of a gap's share of the budget.
_HEAT_RANGE = 3.0  # Each search at a gap is up to so many times hotter or colder.
_CHILD_HEAT = 0.4  # Of a member's, so that a child keeps what it has from each parent.
_LEAST_ROOM = 0.1  # Of a gap, in the front's extent.
_BEYOND_AN_END = 0.035  # The width × room of the gap that lies there.
_MOST_POINTS = 150  # Of a larger front, a sample shows the gaps.
_MEMORY = 500  # Earlier aims.


def front_search(toolbox: Toolbox, run: Run) -> None:
    parameters = run.settings.parameters
    assert isinstance(parameters, FrontParameters)
    improver, count = Improver(run, parameters), len(run.problem.goal.axes)
    if not improver.directions.is_front:
        return weighted_search(toolbox, run)
    starts = Starts(run, parameters.crossover)
    gaps = Gaps(run, improver, starts, parameters)

    def search_ends(part: float) -> None:
        for axis in range(count):
            if not run.status or not len(run.archive):
                aim = Aim(improver.directions.of_end(axis))
                share = part * parameters.ends_share / count
                starts.note(improver.improve([aim], share, part * _END_LENGTH))

    def search_gaps() -> None:
        began, aims = run.progress, gaps.aims()
        # As many searches as one worker would make in all the workers' time, and none too short.
        share = max(parameters.gap_share * len(aims), _GAP_EVALUATIONS / run.budget.planned)
        share = min(improver.whole_share(aims, share), max(_LONGEST_GAP, parameters.gap_share))
        starts.note(improver.improve(aims, share, _GAP_LENGTH))
        for _ in range(parameters.refinements if improver.can_refine else 0):
            if not run.status:
                starts.note(improver.refine(gaps.aims(to_refine=True), share * _REFINEMENT))
        if parameters.pareto_search:
            improver.explore(parameters.pareto_search * (run.progress - began))

    search_ends(_SKETCH)
    for _ in range(count):
        if not run.status:
            search_gaps()
    search_ends(1 - _SKETCH)
    while run.next_generation(watched_answer(run)):
        search_gaps()


class Starts:
    """Where the annealer starts at a gap: at a member's *origin*, or at a child of two.

    The searches on whole schedules leave a schedule whose own job order lists badly. So the list
    schedule that they started from is kept, as the origin of all that they found.
    """

    def __init__(self, run: Run, crossover: float) -> None:
        self._run, self._crossover, encoding = run, crossover, run.problem.encoding
        self._listing = encoding if isinstance(encoding, Permutation) else None
        # By the members' scores. The user's starts come from no search of ours.
        self._origins: dict[bytes, np.ndarray | None] = {
            x.tobytes(): None for x in run.archive.table
        }

    def note(self, reached: Sequence[Aim]) -> None:
        """A new member comes from the search that ended nearest to it."""
        reached, table = [aim for aim in reached if aim.row is not None], self._run.archive.table
        if reached and self._listing:
            nearest = _distances(table, np.array([aim.row for aim in reached])).argmin(axis=1)
            self._origins = {
                key: self._origins.get(key, reached[index].origin)
                for key, index in zip(map(np.ndarray.tobytes, table), nearest, strict=True)
            }

    def origin(self, member: int) -> np.ndarray:
        """A forward list schedule is its own origin."""
        archive = self._run.archive
        plan, origin = archive.plans(member), self._origins.get(archive.table[member].tobytes())
        if origin is None or not self._listing or self._listing.lists(plan):
            return plan
        return origin

    def draw(self, side: int, mates: Sequence[int]) -> tuple[np.ndarray, float]:
        """A start, and a factor on the heat.

        The makespan depends most on the first and the last jobs. So a child has a few of each from
        the shorter parent, and the others between them in the order of the longer one.
        """
        if not self._listing or draws.random() >= self._crossover:
            return self.origin(side), 1
        makespans = self._run.archive.table[:, E_RIGHT]
        parents = sorted([side, mates[draws.randrange(len(mates))]], key=makespans.__getitem__)
        shorter, longer = (self._listing.order_of(self.origin(each)) for each in parents)
        kept = np.zeros(len(shorter), bool)
        for jobs in (shorter, shorter[::-1]):
            kept[jobs[: int(2 * (len(jobs) / 4) ** draws.random())]] = True
        return list_plan(self._listing.ticks, merged(shorter, longer, kept), FORWARD), _CHILD_HEAT


class Gaps:
    """The gaps of a front are the edges of its shortest spanning tree, and one beyond each end.

    With two objectives, those edges join the neighbours.
    """

    def __init__(
        self, run: Run, improver: Improver, starts: Starts, parameters: FrontParameters
    ) -> None:
        self._run, self._improver, self._parameters = run, improver, parameters
        self._starts = starts
        self._aimed_at: list[np.ndarray] = []  # Points between members, as rows of the score table.
        self._tries_at_ends = np.zeros(len(run.problem.goal.axes))

    def aims(self, to_refine: bool = False) -> list[Aim]:
        """One for each worker."""
        aims, starts = [], self._starts
        for _ in range(self._run.settings.workers):
            cost, side, mates = self._choose()
            heat = self._parameters.gap_heat * _HEAT_RANGE ** (2 * draws.random() - 1)
            if to_refine:
                plan = self._run.archive.plans(side)
                aims.append(Aim(cost, plan, heat, origin=starts.origin(side)))
            else:
                start, factor = starts.draw(side, mates) if mates else (starts.origin(side), 1)
                aims.append(Aim(cost, start, factor * heat))
        return aims

    def _choose(self) -> tuple[Cost, int, list[int]]:
        """The cost of the most promising gap, one of its sides, and mates for that: the other side,
        and any member. Some gaps cannot be filled, so each earlier try there counts against it."""
        directions, members = self._improver.directions, self._members()
        front = self._run.archive.table[members]
        places = directions.places(front, front)
        pairs = _spanning_tree(places)
        steps, middles = np.diff(places[pairs], axis=1)[:, 0], places[pairs].mean(axis=1)
        # Where an objective is at its best already, even a wide gap has little room for gains.
        room = places[pairs].max(axis=1).min(axis=1) + _LEAST_ROOM
        promise = np.abs(steps).mean(axis=1) * room / (1 + self._tries(middles, front))
        beyond = _BEYOND_AN_END / (1 + self._tries_at_ends)
        if beyond.max() >= promise.max(initial=0):
            self._tries_at_ends[axis := int(beyond.argmax())] += 1
            cost = directions.of_end(axis)
            return cost, self._improver.best_member(cost), []
        gap = promise.argmax()
        self._aimed_at.append(front[pairs[gap]].mean(axis=0))
        weights = _across(steps[gap], middles[gap])
        cost = directions.through(middles[gap], weights, front, self._parameters.sharpness)
        side, other = members[pairs[gap]][:: 1 if draws.randrange(2) else -1]
        return cost, side, [other, members[draws.randrange(len(members))]]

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
