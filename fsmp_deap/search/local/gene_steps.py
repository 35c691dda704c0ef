"""The first step of a local search: the annealer on genes, or its vectorised twin on job orders."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from fsmp_deap.search.chance import draws
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.encodings.permutation import Permutation
from fsmp_deap.search.encodings.sequences import Sequences
from fsmp_deap.search.local.annealer import Annealer
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.orders.batch import NAMES
from fsmp_deap.search.local.orders.own import StandIn
from fsmp_deap.search.local.orders.search import OrderSearch
from fsmp_deap.search.local.phase import Allowance, Searcher, chunk_length, run_phase
from fsmp_deap.search.local.steps import Aim, Step, are_one
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.z_bounds import rule_orders
from fsmp_deap.shop.bounds import midpoint_shop
from fsmp_deap.shop.model import Choice
from fsmp_deap.shop.scores import POINTS

_PILOT = 0.08  # Of an order search from scratch, for trying each direction of listing.
_STAND_IN = 0.9  # A stand-in's share of the time is this × its fidelity.
_CHUNKS_TO_EXPLORE = 8  # At most, for the neighbours of one schedule.


class GeneStep(Step):
    """The first step of every search. It can also start from nothing, and explore."""

    @abstractmethod
    def explore(self, plans: Sequence[np.ndarray], allowance: Allowance) -> None:
        """Offer neighbours of these plans to the archive, of at most one for each worker."""

    def _neighbours(self, genes: int, searcher: Searcher, allowance: Allowance) -> int:
        """How many to score for each: enough to meet most insertions and swaps."""
        most = _CHUNKS_TO_EXPLORE * chunk_length(self._run, searcher)
        return int(min(2 * genes * (genes + 16), most, allowance.left // len(self._workers)))


class Annealing(GeneStep):
    """The annealer, on the encoding's genes; for `sequences`, on a job order."""

    @staticmethod
    def supports(problem: Problem) -> bool:
        return True

    @property
    def full_length(self) -> float:
        return 4.0 * self._team[0].encoding.length ** 3 + 100

    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        for annealer, aim in zip(self._team, aims, strict=True):
            starts = self._first_genomes() if aim.start is None else self._genes(aim.start)[None]
            annealer.begin(starts, aim.cost, aim.heat, allowance.planned(annealer.speed))
        run_phase(
            self._run, self._team, allowance, self._collect, are_one([aim.cost for aim in aims])
        )
        return [each.encoding.decode(each.best[None])[0] for each in self._team]

    def explore(self, plans: Sequence[np.ndarray], allowance: Allowance) -> None:
        first = self._team[0]
        count = self._neighbours(first.encoding.length, first, allowance)
        work = list(zip(self._team, map(self._genes, plans), strict=False))
        self._run.spend(sum(self._run.in_parallel(lambda x: x[0].explore(x[1], count), work)))
        for annealer in self._team:
            self._collect(annealer, False)

    @cached_property
    def _team(self) -> list[Annealer]:
        encoding, scorer = self._problem.encoding, self._problem.scorer
        encoding = Permutation(scorer) if isinstance(encoding, Sequences) else encoding
        step, speed = (3, 0.001) if scorer.is_slow else (12, 0.25)
        return [Annealer(encoding, step, speed) for _ in self._workers]

    def _first_genomes(self) -> np.ndarray:
        """Each priority rule's order of the jobs: with random, the first, and the last choices."""
        encoding, orders = self._team[0].encoding, rule_orders(self._problem.shop)
        genomes = np.tile(encoding.draw(), (3, len(orders), 1))
        for first, part in encoding.parts:
            genes = genomes[..., first : first + part.size]
            if isinstance(part, Choice):
                genes[1], genes[2] = 0, part.counts - 1
            elif part.size == orders.shape[1]:
                genes[:] = orders
        return np.unique(genomes.reshape(-1, encoding.length), axis=0)

    def _genes(self, plan: np.ndarray) -> np.ndarray:
        encoding = self._team[0].encoding
        if isinstance(encoding, Permutation):
            return encoding.order_of(plan)
        genes = encoding.encode(plan)
        return encoding.draw() if genes is None else genes

    def _collect(self, annealer: Annealer, _: bool) -> None:
        if scored := annealer.take_scored():
            genomes, table = map(np.concatenate, zip(*scored, strict=True))
            if len(new := self._run.archive.newcomers(table)):
                self._run.archive.add(table[new], annealer.encoding.decode(genomes[new]))
                self._run.spend(0)


class OrderAnnealing(GeneStep):
    """The annealer on a job order, with 32 neighbours priced at once."""

    _direction = FORWARD  # The better direction of listing, as far as is known.

    @staticmethod
    def supports(problem: Problem) -> bool:
        is_listed, scorer = isinstance(problem.encoding, Permutation), problem.scorer
        return is_listed and set(scorer.columns) <= {*NAMES, *POINTS, *scorer.estimable}

    @property
    def full_length(self) -> float:
        return self._teams[FORWARD][0].full_length + 400

    def search(self, aims: Sequence[Aim], allowance: Allowance) -> list[np.ndarray]:
        costs, heats = [aim.cost for aim in aims], np.array([aim.heat for aim in aims])
        teams, direction = self._teams, self._direction
        if heats[0] >= 0.5:  # It forgets its start, so it may as well try either direction.
            direction = draws.randrange(len(teams))
        order_of = partial(self._listing.order_of, direction=direction)
        starts: Sequence[np.ndarray | None] = [
            None if aim.start is None else order_of(aim.start) for aim in aims
        ]
        if len(teams) > 1 and starts[0] is None:
            # Which direction is better depends on where the shop's bottleneck lies.
            pilots = [self._anneal(x, costs, starts, heats, allowance.part(_PILOT)) for x in teams]
            direction = self._direction = int(np.argmin([team[0].best_cost for team in teams]))
            starts, allowance = pilots[direction], allowance.part(1 - 2 * _PILOT)
        elif stand_ins := self._stand_ins(costs):
            share = _STAND_IN * stand_ins[0].fidelity
            starts = self._anneal(teams[direction], stand_ins, starts, heats, allowance.part(share))
            heats, allowance = heats * (1 - share), allowance.part(1 - share)
        orders = self._anneal(teams[direction], costs, starts, heats, allowance)
        return [list_plan(self._listing.ticks, order, direction) for order in orders]

    def explore(self, plans: Sequence[np.ndarray], allowance: Allowance) -> None:
        if self._problem.scorer.makespan_only:  # The lanes keep no front of those.
            return
        team, listing = self._teams[FORWARD], self._listing
        # The orders near that of any other schedule lose what the later steps have gained.
        orders = [listing.order_of(plan) for plan in plans if listing.lists(plan)]
        if not (work := list(zip(team, orders, strict=False))):
            return
        count = self._neighbours(len(team[0].order), team[0], allowance)
        self._run.spend(sum(self._run.in_parallel(lambda x: x[0].explore(x[1], count), work)))
        for search in team:
            self._collect(search, False)

    @cached_property
    def _teams(self) -> list[list[OrderSearch]]:
        """For each direction of listing, a search for each worker."""
        scorer, shop, listing = self._problem.scorer, self._problem.shop, self._listing
        # Under `ranking`, a Y is just what the crisp shop of Y values gives.
        in_y = scorer.objectives.keys() <= {"makespan", "flow_time", "tardiness", "energy"}
        if scorer.arithmetic == "ranking" and in_y and self._run.settings.epsilon is None:
            shop = midpoint_shop(shop, scorer.arithmetic)
        has_front = self._directions.is_front and not scorer.makespan_only
        axes = self._directions.objectives if has_front else None
        given = scorer.columns, self._parameters, axes, self._own
        return [
            [OrderSearch(shop, listing.ticks, direction, *given) for _ in self._workers]
            for direction in listing.directions
        ]

    def _anneal(
        self,
        team: Sequence[OrderSearch],
        costs: Sequence[Cost | StandIn],
        starts: Sequence[np.ndarray | None],
        heats: np.ndarray,
        allowance: Allowance,
    ) -> list[np.ndarray]:
        for search, cost, start, heat in zip(team, costs, starts, heats, strict=True):
            search.begin(start, cost, heat, allowance.planned)
        run_phase(self._run, team, allowance, self._collect, are_one(costs))
        return [search.end() for search in team]

    def _collect(self, search: OrderSearch, has_new_best: bool) -> None:
        orders = [search.best] * has_new_best + list(search.new_orders())
        self._offer([list_plan(self._listing.ticks, order, search.direction) for order in orders])
