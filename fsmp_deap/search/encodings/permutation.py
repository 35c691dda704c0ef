"""A permutation of the jobs, list scheduled in both directions."""

import random
from typing import Any

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.chance import below, misses, new_stream, shuffle_range
from fsmp_deap.search.encodings.base import ALL_SOUND, Encoding
from fsmp_deap.search.encodings.listing import (
    BACKWARD,
    FORWARD,
    Ticks,
    build_ticks,
    list_schedule,
)
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE, copy_plan, empty_plans

MOST_MOVES = 2  # Expected per mutation. One moved job shifts many, so more leave no likeness.


class Permutation(Encoding):
    """The genes are the order in which jobs enter the shop, or leave it: whichever is shorter."""

    rule = "the genes are a permutation of 0 to jobs − 1"

    def __init__(self, scorer: Scorer) -> None:
        super().__init__(scorer)
        shop = self.shop
        self.length, self.ticks = len(shop.jobs), build_ticks(shop)

    def draw(self) -> np.ndarray:
        order = np.empty(len(self.shop.jobs), GENE)
        _shuffle(new_stream(), order)
        return order

    def mate(self, one: Any, other: Any) -> tuple[Any, Any]:
        """Order crossover: each child keeps a stretch of one parent in place, and takes the other
        jobs in the other parent's order (the LOX of Falkenauer and Bouffouix 1991)."""
        parents = self.genomes([one, other])
        children = np.empty_like(parents)
        self._cross(parents, children)
        for individual, genes in zip((one, other), children, strict=True):
            self.assign(individual, genes)
        return one, other

    def _cross(self, parents: np.ndarray, children: np.ndarray) -> None:
        kept = self._stretch(parents[0])
        for own in range(2):
            merge_orders(parents[own], parents[1 - own], kept, children[own])

    def _stretch(self, order: np.ndarray) -> np.ndarray:
        """Marks the jobs in a random stretch of this order."""
        start, stop = sorted(random.randrange(len(order) + 1) for _ in range(2))
        kept = np.zeros(len(order), dtype=bool)
        np.put(kept, order[start:stop], True, mode="clip")
        return kept

    def _mutate(self, genes: np.ndarray, rate: float) -> None:
        _move_jobs(new_stream(), genes, min(rate, MOST_MOVES / self.length))

    def _decode(self, genomes: np.ndarray, plans: np.ndarray) -> int:
        spare = empty_plans(self.tables, 1)[0]
        return _list_both_ways(self.ticks, genomes, np.empty(self.length, GENE), spare, plans)


@kernel
def _shuffle(stream: np.ndarray, order: np.ndarray) -> None:
    shuffle_range(stream, order)


@kernel
def merge_orders(own: np.ndarray, other: np.ndarray, kept: np.ndarray, child: np.ndarray) -> None:
    """Kept jobs stay where `own` has them. The rest fill the gaps in the order of `other`."""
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
def _move_jobs(stream: np.ndarray, order: np.ndarray, rate: float) -> None:
    source = misses(stream, rate)
    while source < len(order):
        move_item(order, source, below(stream, len(order)))
        source += 1 + misses(stream, rate)


@kernel
def _list_both_ways(
    ticks: Ticks, genomes: np.ndarray, mirror: np.ndarray, spare: np.ndarray, plans: np.ndarray
) -> int:
    jobs = genomes.shape[1]
    for index in range(len(genomes)):
        order = genomes[index]
        misfit = first_misfit(order, mirror)
        if misfit != ALL_SOUND:
            return index * jobs + misfit
        for position in range(jobs):
            mirror[position] = order[jobs - 1 - position]
        forward = list_schedule(ticks, order, FORWARD, plans[index])
        if list_schedule(ticks, mirror, BACKWARD, spare) < forward:
            copy_plan(spare, plans[index])
    return ALL_SOUND
