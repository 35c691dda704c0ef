"""List scheduling of a batch on any shop. Each lane does what `listing.list_schedule` does.

Factories are listed one after another. Where a lane has fewer jobs in one, dummies fill its queue.
The midpoints decide, and the tracks of the two sides follow their choices.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.search.local.orders.batch import BATCH, reals, wholes
from fsmp_deap.search.local.orders.general_tables import HALF, LONG_AGO, MIDDLE, General
from fsmp_deap.search.local.orders.pricing import (
    ENERGY,
    LEFT,
    SLACK_SHARE,
    SOFT_LEFT,
    JobTerms,
    add_job,
    add_to,
    clear_columns,
    slack,
)
from fsmp_deap.shop.stage import BUSY, IDLE
from fsmp_deap.simd import (
    Vector,
    first_lane,
    full,
    load,
    look_up,
    maximum,
    minimum,
    store,
    store_where,
    where,
)

_NONE = -1


class Choice(NamedTuple):
    """Per lane, the machine that takes the job (or _NONE), and the ticks that it needs."""

    machine: Vector
    time: Vector
    setup: Vector
    setup_index: Vector


@helper
def score_general(shop: General, terms: JobTerms, length: int, columns: np.ndarray) -> None:
    """Fill in the columns of the first `length` rows of `shop.scratch.orders`."""
    clear_columns(columns)
    for side in range(2):
        store(columns, LEFT + side, full(LONG_AGO, reals()))
    _reset_machines(shop)
    _find_factories(shop, length)
    for factory in range(shop.factories):
        jobs = _fill_queue(shop, factory, length)
        held = nothing = full(_NONE, wholes())
        for outer in range(jobs if shop.blocking else shop.stages):
            for inner in range(shop.stages if shop.blocking else jobs):
                stage, row = (inner, outer) if shop.blocking else (outer, inner)
                held = _place(shop, factory, stage, row, held if stage else nothing, columns)
                if not shop.job_by_job and stage < shop.stages - 1:
                    _sort_in(shop, row)
        _add_completions(shop, terms, jobs, columns)
    _add_machines(shop, columns)


@helper
def _reset_machines(shop: General) -> None:
    scratch, zero = shop.scratch, reals()
    for group in range(shop.factories * shop.stages):
        stage = group % shop.stages
        no_job = shop.setups.row[stage, shop.jobs.dummy] if _has_setups(shop, stage) else 0
        for machine in range(shop.machines.first[group], shop.machines.first[group + 1]):
            store(scratch.setup_row, machine, full(no_job, wholes()))
            store(scratch.opened, machine, full(np.inf, zero))
            for track in range(shop.tracks):
                available = shop.machines.available[track, machine]
                store(scratch.free, machine * shop.tracks + track, full(available, zero))


@helper
def _has_setups(shop: General, stage: int) -> bool:
    return look_up(shop.setups.first, stage + 1) > look_up(shop.setups.first, stage)


@helper
def _find_factories(shop: General, length: int) -> None:
    table_row, jobs = wholes(), shop.jobs.dummy
    for position in range(length):
        gene, factory = load(shop.scratch.orders, position, table_row), wholes()
        if shop.factories > 1:
            factory = look_up(shop.jobs.factory, table_row + minimum(gene, jobs - 1))
            table_row = where(gene < jobs, table_row, table_row + jobs)
        store(shop.scratch.factories, position, where(gene < jobs, factory, _NONE))


@helper
def _fill_queue(shop: General, factory: int, length: int) -> int:
    scratch, zero, rows = shop.scratch, wholes(), 0
    for position in range(length):
        belongs = load(scratch.factories, position, zero) == factory
        if first_lane(belongs) < BATCH:
            job = where(belongs, load(scratch.orders, position, zero), shop.jobs.dummy)
            store(scratch.queue, rows, job)
            for track in range(shop.tracks):
                release = look_up(shop.jobs.releases[track], job)
                store(scratch.ready, rows * shop.tracks + track, release)
            rows += 1
    return rows


@helper
def _choose(shop: General, first: int, last: int, stage: int, job: Vector, ready: Vector) -> Choice:
    """The machine that ends the job first, with ties broken as the scalar decoder breaks them."""
    scratch, setups, zero = shop.scratch, shop.setups, reals()
    has_setups, column, tie_sign = _has_setups(shop, stage), job, -1 if shop.job_by_job else 1
    if has_setups:
        column = look_up(setups.column[stage], job)
    chosen, best_index, index = full(_NONE, job), job, job
    best_end, best_tie = full(np.inf, zero), full(-np.inf, zero)
    best_time = best_setup = time = setup = zero
    time_row = _NONE
    for machine in range(first, last):
        if look_up(shop.machines.time_row, machine) != time_row:
            time_row = look_up(shop.machines.time_row, machine)
            time = look_up(shop.machines.times[MIDDLE, time_row], job)
        free = load(scratch.free, machine * shop.tracks, zero)
        end, tie = maximum(ready, free) + time, free * tie_sign
        if has_setups:
            index = load(scratch.setup_row, machine, job) + column
            setup = _setup(shop, MIDDLE, stage, index)
            end = maximum(ready, free + setup) + time if setups.anticipatory[stage] else end + setup
        better = (end < best_end) | ((end == best_end) & (tie < best_tie))
        chosen, best_end = where(better, machine, chosen), minimum(end, best_end)
        best_tie, best_time = where(better, tie, best_tie), where(better, time, best_time)
        if has_setups:
            best_setup, best_index = (
                where(better, setup, best_setup),
                where(better, index, best_index),
            )
    return Choice(chosen, best_time, best_setup, where(chosen == _NONE, 0, best_index))


@helper
def _setup(shop: General, part: int, stage: int, index: Vector) -> Vector:
    first = shop.setups.first
    return look_up(shop.setups.times[part, first[stage] : first[stage + 1]], index)


@helper
def _half_time(shop: General, first: int, last: int, job: Vector, chosen: Vector) -> Vector:
    half, time_row = reals(), _NONE
    for machine in range(first, last):
        if look_up(shop.machines.time_row, machine) != time_row:
            time_row = look_up(shop.machines.time_row, machine)
            half = where(chosen >= machine, look_up(shop.machines.times[HALF, time_row], job), half)
    return half


@helper
def _place(
    shop: General, factory: int, stage: int, row: int, held: Vector, columns: np.ndarray
) -> Vector:
    """Do the operation of a row of the queue. Gives the machine that its job now holds."""
    scratch, zero, tracks, group = shop.scratch, reals(), shop.tracks, factory * shop.stages + stage
    first, last = look_up(shop.machines.first, group), look_up(shop.machines.first, group + 1)
    job, has_setups = load(scratch.queue, row, held), _has_setups(shop, stage)
    choice = _choose(shop, first, last, stage, job, load(scratch.ready, row * tracks, zero))
    chosen, works, half_time, half_setup = choice.machine, choice.machine >= 0, zero, zero
    if tracks > 1:
        half_time = _half_time(shop, first, last, job, chosen)
        if has_setups:
            half_setup = _setup(shop, HALF, stage, choice.setup_index)
    for track in range(tracks):
        sign = 2 * track - 3 if track else 0
        free = transport = zero
        for machine in range(first, last):
            free = where(
                chosen == machine, load(scratch.free, machine * tracks + track, zero), free
            )
        if shop.has_transport:
            transport = look_up(shop.jobs.transport[track, stage], job)
        ready, setup = (
            load(scratch.ready, row * tracks + track, zero),
            choice.setup + half_setup * sign,
        )
        anticipatory = shop.setups.anticipatory[stage]
        entry = maximum(ready, free + setup if anticipatory else free)
        start = entry if anticipatory else entry + setup
        if shop.blocking:
            start, transport = start + transport, zero
            _leave(shop, group, stage, track, where(works, held, _NONE), entry)
        end = start + (choice.time + half_time * sign)
        for machine in range(first, last):
            store_where(scratch.free, machine * tracks + track, chosen == machine, end)
        store(scratch.ready, row * tracks + track, where(works, end + transport, ready))
        if track == 0 and (shop.has_energy or shop.has_waits):
            _note_use(shop, first, last, choice, start, columns)
    if has_setups:
        setup_row = look_up(shop.setups.row[stage], job)
        for machine in range(first, last):
            store_where(scratch.setup_row, machine, chosen == machine, setup_row)
    return where(works, chosen, held)


@helper
def _leave(shop: General, group: int, stage: int, track: int, held: Vector, when: Vector) -> None:
    """Without buffers, the machine that a job held is free once the job moves on."""
    earliest = group - (stage if shop.has_skips else min(stage, 1))
    for machine in range(shop.machines.first[earliest], shop.machines.first[group]):
        store_where(shop.scratch.free, machine * shop.tracks + track, held == machine, when)


@helper
def _note_use(
    shop: General, first: int, last: int, choice: Choice, start: Vector, columns: np.ndarray
) -> None:
    """Keep each machine's first start, and add what work costs beyond idling."""
    for machine in range(first, last):
        takes, power = choice.machine == machine, shop.machines.power[machine]
        opened = load(shop.scratch.opened, machine, start)
        store(shop.scratch.opened, machine, minimum(opened, where(takes, start, np.inf)))
        add_to(columns, ENERGY, where(takes, choice.time * (power[BUSY] - power[IDLE]), 0.0))


@helper
def _sort_in(shop: General, row: int) -> None:
    """A step of insertion sort by (time, job). It ends when no lane has further to go."""
    queue, ready, tracks, zero = shop.scratch.queue, shop.scratch.ready, shop.tracks, reals()
    job, time = load(queue, row, zero), load(ready, row * tracks, zero)
    left, right = (
        load(ready, row * tracks + tracks // 2, zero),
        load(ready, (row + 1) * tracks - 1, zero),
    )
    while row:
        other_job, other = load(queue, row - 1, zero), load(ready, (row - 1) * tracks, zero)
        passes = (time < other) | ((time == other) & (job < other_job))
        if first_lane(passes) == BATCH:
            break
        job, time = (
            _sink(queue, row, 1, passes, job),
            _sink(ready, row * tracks, tracks, passes, time),
        )
        if tracks > 1:
            left = _sink(ready, row * tracks + 1, tracks, passes, left)
            right = _sink(ready, row * tracks + 2, tracks, passes, right)
        row -= 1
    store(queue, row, job)
    store(ready, row * tracks, time)
    if tracks > 1:
        store(ready, row * tracks + 1, left)
        store(ready, row * tracks + 2, right)


@helper
def _sink(rows: np.ndarray, place: int, stride: int, passes: Vector, value: Vector) -> Vector:
    """One step of insertion: fill `place`, and give what is still to be placed."""
    other = load(rows, place - stride, value)
    store(rows, place, where(passes, other, value))
    return where(passes, value, other)


@helper
def _track(shop: General, side: int) -> int:
    return 1 + side if shop.tracks > 1 else 0


@helper
def _add_completions(shop: General, terms: JobTerms, jobs: int, columns: np.ndarray) -> None:
    ready, zero = shop.scratch.ready, reals()
    for row in range(jobs):
        job, first = load(shop.scratch.queue, row, zero), row * shop.tracks
        left, right = (
            load(ready, first + _track(shop, 0), zero),
            load(ready, first + _track(shop, 1), zero),
        )
        add_job(terms, columns, job, left, right)
        for side in range(2):
            end = (right if side else left) + look_up(shop.jobs.wait[_track(shop, side)], job)
            store(columns, LEFT + side, maximum(load(columns, LEFT + side, zero), end))


@helper
def _add_machines(shop: General, columns: np.ndarray) -> None:
    """Add the idle energy, the waits of reversed time, and the soft makespan."""
    machines, free, zero = shop.machines, shop.scratch.free, reals()
    for machine in range(len(machines.time_row) if shop.has_energy or shop.has_waits else 0):
        opened = load(shop.scratch.opened, machine, zero)
        span = load(free, machine * shop.tracks, zero) - opened
        add_to(columns, ENERGY, where(opened < np.inf, span * machines.power[machine, IDLE], 0.0))
        for side in range(2 if shop.has_waits else 0):
            track, latest = _track(shop, side), load(columns, LEFT + side, zero)
            end = load(free, machine * shop.tracks + track, zero) + machines.wait[track, machine]
            store(columns, LEFT + side, where(opened < np.inf, maximum(latest, end), latest))
    for side in range(2):
        latest, slacks, count = load(columns, LEFT + side, zero), zero, 0
        for group in range(shop.stages - 1, shop.factories * shop.stages, shop.stages):
            for machine in range(machines.first[group], machines.first[group + 1]):
                end = load(free, machine * shop.tracks + _track(shop, side), zero)
                slacks, count = slacks + slack(latest, end, shop.most_slack), count + 1
        store(columns, SOFT_LEFT + side, latest - slacks * (SLACK_SHARE / count))
