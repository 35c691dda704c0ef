"""The tables of a flow shop: one machine a stage in each factory, and no skips.

There the order alone fixes the schedule, so only the sides are timed: one on a crisp shop, else
two. Transport needs no table. Without buffers it is part of the time on the next machine. With
buffers it delays every job alike, so each stage's clock is set back by the transport up to there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fsmp_deap.search.encodings.ticks import Ticks, count_ticks, setup_numbers
from fsmp_deap.search.local.orders.batch import paged
from fsmp_deap.shop.instance import Instance

_SMALL_TABLE = 2**20  # Entries.


class FlowShop(NamedTuple):
    times: np.ndarray  # Sides × factories × stages × jobs; 0 where barred.
    available: np.ndarray  # Sides × factories × stages.
    lag: np.ndarray  # Per side: how far the last stage's clock is behind.
    releases: np.ndarray  # Sides × jobs.
    able: np.ndarray  # Factories × jobs: 1 where the factory can do the job.
    blocking: bool


def build_flow_shop(shop: Instance, ticks: Ticks, dtype: DTypeLike) -> FlowShop:
    times = np.zeros((ticks.factories, len(shop.stages), len(shop.jobs), 4))
    available = np.zeros((ticks.factories, len(shop.stages), 4))
    transport = np.zeros((len(shop.stages), 4))
    for index, stage in enumerate(shop.stages):
        factories = shop.machine_factories(stage)
        times[factories, index] = np.nan_to_num(stage.machine_times).swapaxes(0, 1)
        available[factories, index] = stage.available
        if index and stage.transport is not None:
            transport[index] = stage.transport
    transport = _sides(shop, ticks, transport)
    in_time, lag = (transport, 0 * transport) if shop.blocking else (0 * transport, transport)
    lag = lag.cumsum(axis=1)
    return FlowShop(
        paged(_sides(shop, ticks, times) + in_time[:, None, :, None], dtype),
        (_sides(shop, ticks, available, ticks.origin) - lag[:, None]).astype(dtype, order="C"),
        lag[:, -1].astype(np.float32),
        paged(_sides(shop, ticks, shop.releases, ticks.origin)),
        paged(shop.job_factories.T, np.int32),
        bool(shop.blocking),
    )


def job_families(ticks: Ticks) -> np.ndarray:
    """Per job, a number that it shares with those that have the same set-ups at all stages."""
    assert ticks.rules is not None
    return np.unique(ticks.rules.setup_column, axis=1, return_inverse=True)[1].ravel()


def has_small_setups(shop: Instance, ticks: Ticks) -> bool:
    """Whether `family_setups` is small. Set-ups by job would make it grow with jobs²."""
    if ticks.rules is None or "setups" not in shop.features:
        return True
    size = (job_families(ticks).max() + 1) ** 2 * len(shop.stages)
    return size <= max(2 * len(ticks.rules.setups), _SMALL_TABLE)


def family_setups(shop: Instance, ticks: Ticks) -> np.ndarray:
    """Sides × stages × earlier family × later family. The last family stands for no job."""
    assert ticks.rules is not None
    members = np.unique(job_families(ticks), return_index=True)[1]
    size = len(members) + 1
    table = np.zeros((1 if shop.is_crisp else 2, len(shop.stages), size, size), np.float32)
    for index, stage in enumerate(shop.stages):
        numbers, columns = setup_numbers(stage), ticks.rules.setup_column[index, members]
        rows = np.minimum(np.append(columns, len(numbers)), len(numbers) - 1)
        table[:, index, :, :-1] = _sides(shop, ticks, numbers[np.ix_(rows, columns)])
    return table


def _sides(shop: Instance, ticks: Ticks, numbers: np.ndarray, origin: float = 0) -> np.ndarray:
    """Fuzzy numbers in ticks, with the side as a new first axis."""
    if shop.is_crisp:
        return count_ticks(numbers[None, ..., 0] - origin, ticks.length)
    expected = np.moveaxis(shop.shape.expected(numbers)[..., :2], -1, 0)
    return (expected - origin) / ticks.length
