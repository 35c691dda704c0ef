"""The tabu search's moves around one critical operation: pricing them, and making one."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.search.chance import below, uniform
from fsmp_deap.search.encodings.permutation import move_item
from fsmp_deap.search.local.graph import (
    Graph,
    duration,
    free_before,
    head,
    reindex,
    tail,
    tail_from,
)
from fsmp_deap.simd import Vector, load, maximum, total, vector

# Move to another place on the machine; insert on another; swap with a job there; swap the rests.
SHIFT, INSERT, SWAP, CROSS, NONE = range(5)
CHOSEN, BEST, ROUNDING = range(3)
_TENURE = 10  # A broken arc stays tabu for once to twice as many steps.
_REACH = 8  # The most places tried on one machine.
_FORBIDDEN = 1e18


class Choice(NamedTuple):
    move: np.ndarray  # Kind, stage, machine, position, other machine, other position.
    costs: np.ndarray  # CHOSEN, BEST and ROUNDING.
    step: np.ndarray  # One count, which kernels can change.
    weights: np.ndarray  # Per lane.
    expiry: np.ndarray  # By the hash of an arc: until which step it may not come back.
    stream: np.ndarray


@helper
def price_shifts(
    graph: Graph, choice: Choice, floor: Vector, at: tuple[int, int, int], first: int, last: int
) -> None:
    """Within the block first..last, only a change at one of its ends can shorten the path."""
    stage, machine, position = at
    jobs = graph.sequences[machine]
    for target in range(max(first, position - _REACH), min(last, position + _REACH) + 1):
        low, high = min(position, target), max(position, target)
        if target == position or target == position - 1 or (low > first and high < last):
            continue
        end = longest = free_before(graph, stage, machine, low)
        for place in range(low, high + 1):
            job = jobs[position if place == target else place + (1 if target > position else -1)]
            end = maximum(end, head(graph, stage, job)) + duration(graph, stage, job, machine)
            longest = maximum(longest, end + tail(graph, stage + 1, job))
        longest = maximum(longest, end + tail_from(graph, stage, machine, high + 1))
        _consider(graph, choice, maximum(longest, floor), SHIFT, at, machine, target)


@helper
def price_transfers(
    graph: Graph, choice: Choice, floor: Vector, at: tuple[int, int, int], other: int, lane: int
) -> None:
    """Moves to the places on another machine between which the best insertion must lie
    (Mastrolilli and Gambardella 2000), with the swaps there."""
    stage, machine, position = at
    job, length = graph.sequences[machine, position], graph.lengths[other]
    time = duration(graph, stage, job, other)
    if not time[0] >= 0:
        return
    ready, rest = head(graph, stage, job), tail(graph, stage + 1, job)
    before, after = (
        free_before(graph, stage, machine, position),
        tail_from(graph, stage, machine, position + 1),
    )
    without = maximum(floor, _joined(graph, stage, before, machine, position + 1))
    start = min(position, length)
    while start and free_before(graph, stage, other, start)[lane] > ready[lane]:
        start -= 1
    while start < length and free_before(graph, stage, other, start + 1)[lane] <= ready[lane]:
        start += 1
    stop = start
    while stop < length and tail_from(graph, stage, other, stop)[lane] > rest[lane]:
        stop += 1
    if stop - start > _REACH:
        start += below(choice.stream, stop - start - _REACH + 1)
        stop = start + _REACH
    for target in range(start, stop + 1):
        free = free_before(graph, stage, other, target)
        end = maximum(free, ready) + time
        inserted = end + maximum(rest, tail_from(graph, stage, other, target))
        _consider(graph, choice, maximum(inserted, without), INSERT, at, other, target)
        if graph.tables.columns[stage] == 1 and position:
            crossed = maximum(_joined(graph, stage, before, other, target), floor)
            crossed = maximum(crossed, _joined(graph, stage, free, machine, position))
            _consider(graph, choice, crossed, CROSS, at, other, target)
        if target < length:
            partner = graph.sequences[other, target]
            back = duration(graph, stage, partner, machine)
            if back[0] >= 0:
                there = end + maximum(rest, tail_from(graph, stage, other, target + 1))
                here = maximum(before, head(graph, stage, partner)) + back
                here = here + maximum(tail(graph, stage + 1, partner), after)
                swapped = maximum(maximum(here, there), floor)
                _consider(graph, choice, swapped, SWAP, at, other, target)


@helper
def _joined(graph: Graph, stage: int, free: Vector, machine: int, position: int) -> Vector:
    """The longest path through this place, were its machine free at that moment."""
    if position >= graph.lengths[machine]:
        return vector(graph.tables.arithmetic.zero)
    job = graph.sequences[machine, position]
    return maximum(free, head(graph, stage, job)) + tail(graph, stage, job)


@helper
def _consider(
    graph: Graph,
    choice: Choice,
    longest: Vector,
    kind: int,
    at: tuple[int, int, int],
    other: int,
    target: int,
) -> None:
    cost, costs = total(longest * load(choice.weights, 0, longest)), choice.costs
    if cost >= costs[CHOSEN]:
        return
    stage, machine, position = at
    job = graph.sequences[machine, position]
    if cost > costs[BEST] - costs[ROUNDING]:  # A new record is never tabu.
        place = target + (kind == SHIFT and target > position)
        expiry = choice.expiry[_arc(choice, stage, _job_at(graph, other, place - 1), job)]
        if kind != CROSS:
            following = _job_at(graph, other, place + (kind == SWAP))
            expiry = max(expiry, choice.expiry[_arc(choice, stage, job, following)])
        if expiry > choice.step[0]:
            cost = _FORBIDDEN * (1 + uniform(choice.stream))
    cost += costs[ROUNDING] * uniform(choice.stream)  # Ties fall at random.
    if cost < costs[CHOSEN]:
        costs[CHOSEN], move = cost, choice.move
        move[0], move[1], move[2], move[3], move[4], move[5] = (
            kind,
            stage,
            machine,
            position,
            other,
            target,
        )


@helper
def make_move(graph: Graph, choice: Choice) -> int:
    """Make the chosen move and forbid the arcs that it breaks. Gives its stage."""
    move, lengths = choice.move, graph.lengths
    kind, stage, machine, position, other, target = (
        move[0],
        move[1],
        move[2],
        move[3],
        move[4],
        move[5],
    )
    here, there = graph.sequences[machine], graph.sequences[other]
    _forbid(graph, choice, stage, machine, position)
    if kind != CROSS:
        _forbid(graph, choice, stage, machine, position + 1)
    if kind in (SWAP, CROSS):
        _forbid(graph, choice, stage, other, target)
    if kind == SHIFT:
        move_item(here, position, target)
    elif kind == INSERT:
        there[lengths[other]] = here[position]
        move_item(there, lengths[other], target)
        move_item(here, position, lengths[machine] - 1)
        lengths[other] += 1
        lengths[machine] -= 1
    elif kind == SWAP:
        here[position], there[target] = there[target], here[position]
    else:
        given, taken = lengths[machine] - position, lengths[other] - target
        for step in range(max(given, taken)):
            here[position + step], there[target + step] = (
                there[target + step],
                here[position + step],
            )
        lengths[machine], lengths[other] = position + taken, target + given
    reindex(graph, stage, machine)
    reindex(graph, stage, other)
    return stage


@helper
def _forbid(graph: Graph, choice: Choice, stage: int, machine: int, position: int) -> None:
    """Forbid the arc into this position."""
    before, job = _job_at(graph, machine, position - 1), _job_at(graph, machine, position)
    tenure = _TENURE + below(choice.stream, _TENURE)
    choice.expiry[_arc(choice, stage, before, job)] = choice.step[0] + tenure


@helper
def _job_at(graph: Graph, machine: int, position: int) -> int:
    """Beyond its ends, a sequence has a stand-in for its machine."""
    return (
        graph.sequences[machine, position]
        if 0 <= position < graph.lengths[machine]
        else -1 - machine
    )


@helper
def _arc(choice: Choice, stage: int, before: int, job: int) -> int:
    return (stage * 7919 + before * 104729 + job * 1299709 + before * job) & (
        len(choice.expiry) - 1
    )
