"""The tables and scratch with which a batch is list scheduled on any shop.

A moment has one *track* on a crisp shop: its ticks. On a fuzzy shop two more follow, for the left
and the right side. A time is stored as its ticks, and half the distance between its sides. Tables
by job have one more column, for a dummy job that skips every stage.
"""

from typing import NamedTuple

import numpy as np

from fsmp_deap.search.encodings.ticks import (
    BACKWARD,
    Ticks,
    count_ticks,
    onward_transport,
    setup_numbers,
    stage_times,
)
from fsmp_deap.search.local.orders.batch import batch_rows, paged
from fsmp_deap.search.local.orders.window import KEPT, state_rows
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.stage import BUSY, IDLE

SUPPORTED = frozenset(
    {"releases", "availabilities", "skips", "unrelated"}
    | {"setups", "transport", "blocking", "factories"}
)
MIDDLE, HALF = 0, 1
TIME, SETUP, TRANSPORT, ENTRY = 0, 2, 4, 7  # Where an operation's rows start.
LONG_AGO = -1e12


class Machines(NamedTuple):
    """They are numbered by factory, and within it by stage, in the order of listing."""

    first: np.ndarray  # Per factory and stage, and one past the last.
    first_row: np.ndarray  # Per factory and stage: where its rows of `times` start.
    rows: np.ndarray  # And how many it has: identical machines share one.
    times: np.ndarray  # (MIDDLE, HALF) × rows × jobs; infinite where barred.
    available: np.ndarray  # Tracks × machines.
    wait: np.ndarray  # The same, for what is left to wait for in reversed time.
    power: np.ndarray  # Machines × (BUSY, IDLE).


class Jobs(NamedTuple):
    dummy: int  # The index after the last job.
    releases: np.ndarray  # Tracks × jobs.
    wait: np.ndarray  # The same, for reversed time.
    transport: np.ndarray  # Tracks × stages × jobs: onward, or without buffers to the stage.
    factory: np.ndarray  # Flat, separators before the job × jobs: the factory that then does it.


class Setups(NamedTuple):
    first: np.ndarray  # Per stage, where its table starts, and one past the last.
    times: np.ndarray  # (MIDDLE, HALF) × all tables.
    row: np.ndarray  # Stages × jobs: where the row after the job starts. The dummy's is for none.
    column: np.ndarray
    anticipatory: np.ndarray


class Scratch(NamedTuple):
    orders: np.ndarray  # Positions × BATCH.
    factories: np.ndarray  # In step with `orders`.
    operation: np.ndarray  # TIME and SETUP × (MIDDLE, HALF); TRANSPORT and ENTRY × tracks.
    # The rest are state rows.
    queue: np.ndarray  # One factory's jobs, in order of arrival.
    ready: np.ndarray  # In step with the queue, × tracks.
    free: np.ndarray  # Machines × tracks.
    setup_row: np.ndarray  # Per machine, by its last job.
    opened: np.ndarray  # Per machine, its first start; infinite while it is unused.

    @property
    def state(self) -> list[np.ndarray]:
        return [self.queue, self.ready, self.free, self.setup_row, self.opened]


class General(NamedTuple):
    machines: Machines
    jobs: Jobs
    setups: Setups
    scratch: Scratch
    stages: int
    factories: int
    tracks: int
    most_slack: float
    job_by_job: bool
    blocking: bool
    has_skips: bool
    has_transport: bool
    has_energy: bool
    has_waits: bool


def build_general(shop: Instance, ticks: Ticks, direction: int, most_slack: float) -> General:
    assert shop.features <= SUPPORTED
    convert, jobs = _Converter(shop, ticks), len(shop.jobs)
    stages = list(range(len(shop.stages)))[:: -1 if direction == BACKWARD else 1]
    machines, positions = _machines(shop, ticks, convert, stages, direction), jobs + ticks.factories
    count, tracks = len(machines.power), convert.tracks
    setups = _setups(shop, ticks, convert, stages)
    scratch = Scratch(
        orders=batch_rows(positions, dtype=np.int32),
        factories=batch_rows(positions, dtype=np.int32),
        operation=batch_rows(ENTRY + tracks),
        queue=state_rows(positions, dtype=np.int32),
        ready=state_rows(positions, tracks),
        free=state_rows(count, tracks),
        setup_row=state_rows(count, dtype=np.int32),
        opened=state_rows(count),
    )
    scratch.free[KEPT], scratch.opened[KEPT] = machines.available.T[..., None], np.inf
    if "setups" in shop.features:
        no_job = np.tile(setups.row[:, jobs], ticks.factories)
        scratch.setup_row[KEPT] = no_job.repeat(np.diff(machines.first))[:, None]
    return General(
        machines,
        _jobs(shop, convert, stages, direction),
        setups,
        scratch,
        stages=len(stages),
        factories=ticks.factories,
        tracks=tracks,
        most_slack=float(most_slack),
        job_by_job=bool(ticks.job_by_job),
        blocking=bool(shop.blocking),
        has_skips="skips" in shop.features,
        has_transport="transport" in shop.features,
        has_energy=False,
        has_waits=bool(machines.wait.any()),
    )


class _Converter:
    """Turns fuzzy numbers into ticks. The results have a new first axis."""

    def __init__(self, shop: Instance, ticks: Ticks) -> None:
        self._shape, self._tick, self.origin = shop.shape, ticks.length, ticks.origin
        self.tracks = 1 if shop.is_crisp else 3

    def middle_and_half(self, numbers: np.ndarray, origin: float = 0) -> np.ndarray:
        expected = self._shape.expected(np.nan_to_num(numbers))
        left, right = expected[..., 0], expected[..., 1]
        middle = count_ticks((left + right) / 2 - origin, self._tick)
        return np.stack([middle, (right - left) / 2 / self._tick], dtype=np.float32)

    def by_track(self, numbers: np.ndarray, origin: float = 0) -> np.ndarray:
        middle, half = self.middle_and_half(numbers, origin)
        return np.stack([middle, middle - half, middle + half][: self.tracks])


def _with_dummy(table: np.ndarray, value: float) -> np.ndarray:
    widths = [*[(0, 0)] * (table.ndim - 1), (0, 1)]
    return paged(np.pad(table, widths, constant_values=value), table.dtype)


def _machines(
    shop: Instance, ticks: Ticks, convert: _Converter, stages: list[int], direction: int
) -> Machines:
    tables: list[np.ndarray] = []
    numbers, keys, power = [], [], []
    first_row, rows = np.zeros((2, ticks.factories, len(stages)), np.int64)
    for step, index in enumerate(stages):
        stage, count = shop.stages[index], shop.machine_counts[index]
        table = convert.middle_and_half(stage.times).transpose(0, 2, 1)
        table[MIDDLE][stage_times(ticks, index).T < 0] = np.inf
        factories = shop.machine_factories(stage)
        first_row[:, step] = sum(each.shape[1] for each in tables)
        if table.shape[1] > 1:
            table = table[:, np.argsort(factories, kind="stable")]
            rows[:, step] = counts = np.bincount(factories, minlength=ticks.factories)
            first_row[:, step] += np.where(counts, counts.cumsum() - counts, 0)
        keys.append(factories * len(stages) + step)
        tables.append(table)
        numbers.append(stage.available)
        power.append(np.zeros((count, 2)) if stage.power is None else stage.power[:, [BUSY, IDLE]])
    key = np.concatenate(keys)
    order = np.argsort(key, kind="stable")
    times = _with_dummy(np.concatenate(tables, axis=1), np.inf)
    times[HALF, :, len(shop.jobs)] = 0
    available = convert.by_track(np.concatenate(numbers)[order], convert.origin)
    nothing = np.zeros_like(available)
    return Machines(
        np.searchsorted(key[order], np.arange(ticks.factories * len(stages) + 1)),
        first_row.ravel(),
        rows.ravel().clip(1),
        times,
        *((nothing, available) if direction == BACKWARD else (available, nothing)),
        np.concatenate(power)[order],
    )


def _jobs(shop: Instance, convert: _Converter, stages: list[int], direction: int) -> Jobs:
    releases = convert.by_track(shop.releases, convert.origin)
    nothing = np.zeros_like(releases)
    first, last = (nothing, releases) if direction == BACKWARD else (releases, nothing)
    transport = onward_transport(shop)[BACKWARD if shop.blocking else direction][stages]
    able = shop.job_factories
    factories = np.arange(able.shape[1])
    next_able = [(f + np.roll(able, -f, axis=1).argmax(axis=1)) % len(factories) for f in factories]
    return Jobs(
        len(shop.jobs),
        _with_dummy(first, LONG_AGO),
        _with_dummy(last, 0),
        _with_dummy(convert.by_track(transport), 0),
        paged(np.ravel(next_able[:: -1 if direction == BACKWARD else 1]), np.int32),
    )


def _setups(shop: Instance, ticks: Ticks, convert: _Converter, stages: list[int]) -> Setups:
    rules, none = ticks.rules, np.zeros((len(stages), 1), np.int32)
    if rules is None or "setups" not in shop.features:
        first, anticipatory = np.zeros(len(stages) + 1, np.int64), np.ones(len(stages), bool)
        return Setups(first, paged(np.zeros((2, 1))), none, none, anticipatory)
    tables = [convert.middle_and_half(setup_numbers(s)).reshape(2, -1) for s in shop.stages]
    starts = np.cumsum([0, *(table.shape[1] for table in tables)])
    # A stage without set-ups gets an empty table.
    tables = [paged(t if s.setups else t[:, :0]) for t, s in zip(tables, shop.stages, strict=True)]
    return Setups(
        np.cumsum([0, *(table.shape[1] for table in tables)], dtype=np.int64),
        paged(np.concatenate(tables, axis=1)),
        paged(rules.setup_row - starts[:-1, None], np.int32),
        _with_dummy(rules.setup_column.astype(np.int32), 0),
        rules.anticipatory,
    )
