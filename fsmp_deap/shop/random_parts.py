"""The parts that `generate` and `fuzzify` draw. Each takes a crisp shop and returns another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import Setups

# The least and the most of a side's width that belongs to the core.
_CORE_SHARES = {"interval": (1, 1), "triangular": (0, 0), "trapezoidal": (0, 0.5), "lr": (0, 0.5)}
_CRISP = np.array([1, 1, 0, 0])


class Stream(IntEnum):
    """Each part has random numbers of its own, so that asking for one changes no other.

    Stored recipes rest on these values.
    """

    TIMES = 0
    TIME_WIDTHS = 1
    SETUPS = 2
    SETUP_WIDTHS = 3
    TRANSPORT = 4
    TRANSPORT_WIDTHS = 5
    DUE = 6
    DUE_WIDTHS = 7
    WEIGHTS = 8
    POWER = 9

    def start(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.value])


def draw_whole(rng: np.random.Generator, ends: Sequence[int], *size: int) -> np.ndarray:
    """Whole numbers, uniform from one end to the other inclusive."""
    return np.asarray(ends[0] + np.floor(rng.random(size) * (ends[1] - ends[0] + 1)))


def with_setups(
    shop: Instance, ends: Sequence[int], families: int | None, anticipatory: bool, seed: int
) -> Instance:
    """A table per stage, with no set-up within a family or before a machine's first job."""
    jobs, rng = len(shop.jobs), Stream.SETUPS.start(seed)
    count = families or jobs
    if count > jobs:
        raise InputError(f"{jobs} jobs cannot have {count} families")
    check_count("set-up times", count**2 * len(shop.stages))
    names = shop.jobs
    if families:
        names = tuple(f"G{number}" for number in range(1, count + 1))
        shop = replace(shop, families=tuple(names[job % count] for job in rng.permutation(jobs)))
    stages = []
    for stage in shop.stages:
        times = draw_whole(rng, ends, count, count) * (1 - np.eye(count))
        setups = Setups(names, times[..., None] * _CRISP, np.zeros((count, 4)), anticipatory)
        stages.append(replace(stage, setups=setups))
    return replace(shop, stages=tuple(stages))


def with_transport(shop: Instance, ends: Sequence[int], seed: int) -> Instance:
    first, *later = shop.stages
    times = draw_whole(Stream.TRANSPORT.start(seed), ends, len(later), 1) * _CRISP
    later = [replace(stage, transport=time) for stage, time in zip(later, times, strict=True)]
    return replace(shop, stages=(first, *later))


def with_weights(shop: Instance, ends: Sequence[int], seed: int) -> Instance:
    weights = draw_whole(Stream.WEIGHTS.start(seed), ends, len(shop.jobs))
    return replace(shop, weights=weights, unusable=_still_unusable(shop, "weights"))


def with_power(shop: Instance, ends: Sequence[int], idle_share: float, seed: int) -> Instance:
    rng = Stream.POWER.start(seed)
    stages = tuple(
        replace(s, power=np.round(draw_whole(rng, ends, len(s.machines), 1) * [1, idle_share], 9))
        for s in shop.stages
    )
    return replace(shop, stages=stages, unusable=_still_unusable(shop, "power"))


def with_due_dates(shop: Instance, factor: float, due_range: float, seed: int) -> Instance:
    """Crisp dates, uniform in P·(1 − factor ± range/2) for a makespan of about P; none below 0."""
    horizon = _rough_makespan(shop)
    draws = Stream.DUE.start(seed).random((len(shop.jobs), 1))
    dates = (horizon * (1 - factor + due_range * (draws - 0.5))).clip(0)
    dates = np.round(dates, _digits(horizon))
    return replace(shop, due=np.repeat(dates, 3, axis=1), unusable=_still_unusable(shop, "due"))


def _rough_makespan(shop: Instance) -> float:
    """Taillard's lower bound, with each job's mean set-up and its transport added.

    It stands apart from `lower_bound`, since a better bound must not change what a recipe makes.
    """
    work = np.zeros((len(shop.jobs), len(shop.stages)))
    travel = np.zeros_like(work)
    for index, stage in enumerate(shop.stages):
        visits = stage.visits
        work[visits, index] = np.nanmin(stage.times[visits, :, 0], axis=1)
        if stage.setups is not None:
            means = stage.setups.times[..., 0].mean(axis=0)
            work[visits, index] += means[shop.setup_columns(stage)[visits]]
        if stage.transport is not None and index:
            travel[visits, index] = stage.transport[0]
    ends = shop.releases[:, :1] + np.cumsum(work + travel, axis=1)
    heads, tails = ends - work, ends[:, -1:] - ends
    loads = [
        heads[s.visits, k].min() + work[:, k].sum() / len(s.machines) + tails[s.visits, k].min()
        for k, s in enumerate(shop.stages)
        if s.visits.any()
    ]
    return float(max(ends.max(), *loads))


def with_fuzzy_due_dates(shop: Instance, kind: str, spreads: list[float], seed: int) -> Instance:
    """Widen crisp dates: `flexible` ones upwards, `triangular` ones both ways."""
    assert shop.due is not None
    if np.any(shop.due[:, 0] < shop.due[:, 2]):
        raise InputError(
            f"the due dates of {shop.name!r} are fuzzy already; leave due out to keep them, or "
            "give tardiness_factor to draw new ones"
        )
    dates = shop.due[:, 1]
    sides = {"crisp": [0, 0], "flexible": [0, spreads[1]], "triangular": spreads}[kind]
    widths = np.abs(dates)[:, None] * sides * Stream.DUE_WIDTHS.start(seed).random((len(dates), 2))
    left, right = np.round(widths, _digits(np.nanmax(np.abs(dates)) * max(spreads))).T
    return replace(shop, due=np.stack([dates - left, dates, dates + right], axis=-1))


def with_fuzzy_times(shop: Instance, kind: str, spreads: list[float], seed: int) -> Instance:
    """Widen every processing, set-up and transport time on its own."""
    digits = _digits(max(np.nan_to_num(stage.times).max() for stage in shop.stages) * max(spreads))
    parts = (Stream.TIME_WIDTHS, Stream.SETUP_WIDTHS, Stream.TRANSPORT_WIDTHS)
    streams = {part: part.start(seed) for part in parts}

    def widen(numbers: np.ndarray, part: Stream) -> np.ndarray:
        return _widen(numbers[..., :1], kind, spreads, digits, streams[part])

    stages = []
    for stage in shop.stages:
        setups, transport = stage.setups, stage.transport
        if setups is not None:
            first = widen(setups.first, Stream.SETUP_WIDTHS)
            by_job = setups.families is None
            table = first[None] if by_job else widen(setups.times, Stream.SETUP_WIDTHS)
            setups = replace(setups, times=table, first=first)
        if transport is not None:
            transport = widen(transport, Stream.TRANSPORT_WIDTHS)
        times = widen(stage.times, Stream.TIME_WIDTHS)
        stages.append(replace(stage, times=times, setups=setups, transport=transport))
    return replace(shop, stages=tuple(stages))


def _widen(
    times: np.ndarray, kind: str, spreads: list[float], digits: int, rng: np.random.Generator
) -> np.ndarray:
    """Widths have `digits` decimals, so that files stay readable and exact models stay small."""
    widths, shares = rng.random((2, *times.shape[:-1], 2))
    least, most = _CORE_SHARES[kind]
    widths = np.round(times * spreads * widths, digits)
    core = np.round(widths * (least + (most - least) * shares), digits)
    sides = np.round(widths - core, digits)
    ends = times + core * [-1, 1]
    ends = np.where(times == np.round(times, digits), np.round(ends, digits), ends).clip(0)
    sides[..., 0] = np.minimum(sides[..., 0], ends[..., 0])
    return np.concatenate([ends, sides], axis=-1)


def _digits(largest: float) -> int:
    """The decimals that leave the largest value at least three digits."""
    return min(max(2 - math.floor(math.log10(largest or 1)), 0), 100)


def _still_unusable(shop: Instance, drawn: str) -> dict[str, str]:
    return {kind: reason for kind, reason in shop.unusable.items() if kind != drawn}
