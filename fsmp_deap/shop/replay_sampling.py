"""Makespans under sampled times, a small block of scenarios at a time."""

from collections.abc import Iterator

import numpy as np

from fsmp_deap.compiled import kernel
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences

SAMPLERS = ("independent", "shared")

# A block's draws fit the processor's cache. Changing these would change every seed's scenarios.
_BLOCK_DRAWS, _NARROWEST_BLOCK, _WIDEST_BLOCK = 2**15, 8, 1024


def sample_makespans(
    shop: Instance,
    schedules: list[Sequences],
    scenarios: int,
    sampler: str,
    position: float | None,
    seed: int,
) -> np.ndarray:
    """Schedules × scenarios. Scenario k depends only on the shop, the sampler and the seed."""
    links, times = map(np.array, zip(*(_steps(shop, each) for each in schedules), strict=True))
    draws = links.shape[1] if sampler == "independent" else 1
    links[..., 2] %= draws
    width = block_width(links.shape[1])
    clocks = np.empty((len(shop.jobs) + sum(shop.machine_counts) + 1, width))
    makespans = np.empty((len(schedules), scenarios))
    blocks = draw_blocks(seed, draws, width)
    for first, (alphas, positions) in zip(range(0, scenarios, width), blocks, strict=False):
        if position is not None:
            positions[:] = position
        left, right = shop.shape.left.offset(alphas), shop.shape.right.offset(alphas)
        _replay(links, times, left, right, positions, len(shop.jobs), clocks, makespans, first)
    return makespans


def block_width(steps: int) -> int:
    return min(max(_BLOCK_DRAWS // steps // 8 * 8, _NARROWEST_BLOCK), _WIDEST_BLOCK)


def draw_blocks(seed: int, draws: int, width: int) -> Iterator[np.ndarray]:
    """Endless blocks of α and of position, each draws × scenarios."""
    # NumPy keeps a bit generator's raw stream the same in every release.
    generator, block = np.random.SFC64(seed), np.empty((2, draws * width))
    while True:
        _split(generator.random_raw(draws * width), block[0], block[1])
        yield block.reshape(2, draws, width)


def _steps(shop: Instance, sequences: Sequences) -> tuple[np.ndarray, np.ndarray]:
    """Per step, the job's clock, the machine's clock and the draw; and per step, the time.

    A release or an availability is a step with one clock in both roles. An operation has the same
    draw in every schedule, whichever machine takes it.
    """
    waits = np.concatenate([shop.releases, *(stage.available for stage in shop.stages)])
    waiting = np.flatnonzero(waits.any(axis=1))
    links, times = [np.column_stack([waiting, waiting, np.arange(len(waiting))])], [waits[waiting]]
    clock, first_draw = len(shop.jobs), len(waiting)
    for stage, machines in zip(shop.stages, sequences, strict=True):
        jobs = np.array([job for sequence in machines for job in sequence], dtype=np.int64)
        machine = np.repeat(np.arange(len(machines)), [len(sequence) for sequence in machines])
        draw = first_draw + np.cumsum(stage.visits)[jobs] - 1
        links.append(np.column_stack([jobs, clock + machine, draw]))
        times.append(stage.machine_times[jobs, machine])
        clock, first_draw = clock + len(machines), first_draw + len(jobs)
    return np.concatenate(links), np.concatenate(times)


@kernel
def _split(words: np.ndarray, alphas: np.ndarray, positions: np.ndarray) -> None:
    """Make two uniform numbers of each 64-bit word, since drawing is most of a replay's work."""
    for index in range(len(words)):
        alphas[index] = np.int32(words[index] >> np.uint64(32)) * 2.0**-32 + (0.5 + 2.0**-33)
        positions[index] = np.int32(words[index]) * 2.0**-32 + (0.5 + 2.0**-33)


@kernel
def _replay(
    links: np.ndarray,
    times: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    positions: np.ndarray,
    jobs: int,
    clocks: np.ndarray,
    makespans: np.ndarray,
    first: int,
) -> None:
    """Run one block of scenarios side by side, for each schedule."""
    width = min(clocks.shape[1], makespans.shape[1] - first)
    ends = clocks[-1]
    for schedule in range(len(links)):
        for clock in range(len(clocks)):
            for lane in range(width):
                clocks[clock, lane] = 0.0
        for step in range(links.shape[1]):
            link, time = links[schedule, step], times[schedule, step]
            job, machine, draw = link[0], link[1], link[2]
            a1, a2, beta1, beta2 = time[0], time[1], time[2], time[3]
            # One array is written per loop, so that each loop runs on vector instructions.
            for lane in range(width):
                low, high = a1 - beta1 * left[draw, lane], a2 + beta2 * right[draw, lane]
                start = max(clocks[job, lane], clocks[machine, lane])
                ends[lane] = start + (low + positions[draw, lane] * (high - low))
            for clock in (job, machine):
                for lane in range(width):
                    clocks[clock, lane] = ends[lane]
        for job in range(1, jobs):
            for lane in range(width):
                clocks[0, lane] = max(clocks[0, lane], clocks[job, lane])
        for lane in range(width):
            makespans[schedule, first + lane] = clocks[0, lane]
