"""A permutation of the jobs, list scheduled."""

from collections.abc import Sequence

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import below, draws, misses, new_stream
from fsmp_deap.search.encodings.base import ALL_SOUND, Encoding, by_machine
from fsmp_deap.search.encodings.listing import (
    group_by_factory,
    list_order,
    list_plan,
    with_separators,
)
from fsmp_deap.search.encodings.ticks import (
    BACKWARD,
    FORWARD,
    Ticks,
    build_ticks,
    stage_times,
    with_own_scratch,
)
from fsmp_deap.search.individual import Individual
from fsmp_deap.shop.model import Order
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, MACHINE, ORDER, SKIP, copy_plan, empty_plans

MOST_MOVES = 2  # Expected per mutation. One moved job shifts many, so more leave no likeness.


class Permutation(Encoding):
    """The genes are the order in which jobs enter the shop, with separators between factories.

    Where only the makespan counts and the shop can be listed backward, they are the order in which
    jobs leave it, if that is shorter.
    """

    rule = "the genes are a permutation of 0 to jobs − 1, and one more for each further factory"
    supported = frozenset(
        {"releases", "availabilities", "skips", "unrelated"}
        | {"setups", "transport", "blocking", "factories"}
    )

    def __init__(self, scorer: Scorer) -> None:
        super().__init__(scorer)
        self.ticks = build_ticks(self.shop)
        self.length = len(self.shop.jobs) + self.ticks.factories - 1
        self.parts = ((0, Order(self.length)),)
        self.highest_rate = MOST_MOVES / self.length
        both_ways = scorer.makespan_only and self.ticks.reversible and not self.ticks.job_by_job
        self.directions: tuple[int, ...] = (FORWARD, BACKWARD) if both_ways else (FORWARD,)

    def draw(self) -> np.ndarray:
        keys = np.frombuffer(draws.randbytes(8 * len(self.shop.jobs)), "<u8")
        return with_separators(self.ticks, keys.argsort().astype(GENE))

    def encode(self, plan: np.ndarray) -> np.ndarray | None:
        for direction in self.directions:
            for by_machine_load in (False, True):
                order = self.order_of(plan, direction, by_machine_load)
                genes = self.genes_of_order(order, direction)
                if self._decodes_to(genes, plan):
                    return genes
        return None

    def genes_of_order(self, order: np.ndarray, direction: int) -> np.ndarray:
        return order if direction == FORWARD else order[::-1].copy()

    def lists(self, plan: np.ndarray) -> bool:
        """Whether the plan is the forward list schedule of its own order."""
        listed = list_plan(self.ticks, self.order_of(plan), FORWARD)
        return np.array_equal(by_machine(listed), by_machine(plan))

    def order_of(
        self, plan: np.ndarray, direction: int = FORWARD, by_machine_load: bool = False
    ) -> np.ndarray:
        """An order whose list schedule in this direction resembles the plan, with its factories.

        It is the plan's own order at the stage where listing begins, or else the order in which
        that stage's machines get through the work before each job.
        """
        stage, step = (0, 1) if direction == FORWARD else (len(self.shop.stages) - 1, -1)
        jobs, rules = plan[ORDER, stage, ::step], self.ticks.rules
        if by_machine_load:
            machines, table = plan[MACHINE, stage, jobs], stage_times(self.ticks, stage)
            times = table[jobs, np.minimum(machines, table.shape[1] - 1)]
            before = np.zeros(len(jobs))
            for machine in np.unique(machines):
                own = machines == machine
                before[own] = times[own].cumsum() - times[own]
            jobs = jobs[np.lexsort((machines, before))]
        if rules is None:
            return jobs.copy()
        factories = rules.machine_factory[self.ticks.first_machine[:-1, None] + plan[MACHINE]]
        factory = np.where(plan[MACHINE] == SKIP, 0, factories).max(axis=0)
        return group_by_factory(jobs[::step], factory, self.ticks.factories)[::step].copy()

    def mate(self, one: Individual, other: Individual) -> tuple[Individual, Individual]:
        """Order crossover: each child keeps a segment of one parent in place, and takes the other
        jobs in the other parent's order (the LOX of Falkenauer and Bouffouix 1991)."""
        children = self._cross(self.genomes([one, other]))
        for individual, genes in zip((one, other), children, strict=True):
            self.assign(individual, genes)
        return one, other

    def _cross(self, parents: np.ndarray) -> Sequence[np.ndarray]:
        kept = random_segment(parents[0])
        return [merged(parents[own], parents[1 - own], kept) for own in range(2)]

    def _mutate(self, genes: np.ndarray, rate: float) -> None:
        move_jobs(new_stream(), genes, rate)

    def _decode(self, genomes: np.ndarray, plans: np.ndarray) -> int:
        scratch = np.empty(self.length, GENE), empty_plans(self.tables, 1)[0]
        ticks, both_ways = with_own_scratch(self.ticks), BACKWARD in self.directions
        return _list_all(ticks, genomes, both_ways, *scratch, plans)


def random_segment(order: np.ndarray) -> np.ndarray:
    """Marks the jobs in a random segment of this order."""
    start, stop = sorted(draws.randrange(len(order) + 1) for _ in range(2))
    kept = np.zeros(len(order), dtype=bool)
    np.put(kept, order[start:stop], True, mode="clip")
    return kept


def merged(own: np.ndarray, other: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Kept jobs stay where `own` has them. The rest fill the gaps in the order of `other`."""
    child = np.empty_like(own)
    _merge(own, other, kept, child)
    return child


@kernel
def _merge(own: np.ndarray, other: np.ndarray, kept: np.ndarray, child: np.ndarray) -> None:
    source, last = 0, len(own) - 1  # The clamps keep a user's unsound genome within the arrays.
    for position in range(len(own)):
        if kept[min(max(own[position], 0), last)]:
            child[position] = own[position]
            continue
        while source < last and kept[min(max(other[source], 0), last)]:
            source += 1
        child[position] = other[min(source, last)]
        source += 1


@helper
def move_item(order: np.ndarray, source: int, target: int) -> None:
    item = order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = item


@helper
def position_of(order: np.ndarray, job: int) -> int:
    position = 0
    while position < len(order) - 1 and order[position] != job:
        position += 1
    return position


@helper
def first_misfit(order: np.ndarray, seen: np.ndarray) -> int:
    """The first position at which this is no permutation, or ALL_SOUND."""
    for job in range(len(order)):
        seen[job] = 0
    for position in range(len(order)):
        job = order[position]
        if job < 0 or job >= len(order) or seen[job]:
            return position
        seen[job] = 1
    return ALL_SOUND


@kernel
def move_jobs(stream: np.ndarray, order: np.ndarray, rate: float) -> None:
    """Move each job, at this rate, to any place."""
    source = misses(stream, rate)
    while source < len(order):
        move_item(order, source, below(stream, len(order)))
        source += 1 + misses(stream, rate)


@kernel
def _list_all(
    ticks: Ticks,
    genomes: np.ndarray,
    both_ways: bool,
    mirror: np.ndarray,
    spare: np.ndarray,
    plans: np.ndarray,
) -> int:
    length = genomes.shape[1]
    for index in range(len(genomes)):
        order = genomes[index]
        misfit = first_misfit(order, mirror)
        if misfit != ALL_SOUND:
            return index * length + misfit
        forward = list_order(ticks, ticks.rules, order, FORWARD, plans[index])
        if both_ways:
            for position in range(length):
                mirror[position] = order[length - 1 - position]
            if list_order(ticks, ticks.rules, mirror, BACKWARD, spare) < forward:
                copy_plan(spare, plans[index])
    return ALL_SOUND
