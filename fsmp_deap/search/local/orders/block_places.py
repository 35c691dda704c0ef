"""Each lane of a block move chooses one of the places that Taillard's acceleration has priced."""

from typing import NamedTuple

import numpy as np

from fsmp_deap.compiled import helper, kernel
from fsmp_deap.search.local.orders.batch import batch_rows, reals
from fsmp_deap.search.local.orders.chain import Chain, draw_noise
from fsmp_deap.search.local.orders.flow_tables import FlowShop
from fsmp_deap.search.local.orders.pricing import COLUMNS, LEFT, RIGHT, TRUE, Pricing, price
from fsmp_deap.search.local.orders.taillard import Scan, Setups, scan_places
from fsmp_deap.shop.tables import GENE
from fsmp_deap.simd import converted, full, load, look_up, store, where


class Work(NamedTuple):
    """A move has two parts, one per factory. Within one factory, the second part is empty."""

    starts: np.ndarray  # Where each factory's jobs start in the order, and one past the end.
    ends: np.ndarray  # Sides × factories: the current makespans.
    lane_ends: np.ndarray  # The same, after each lane's move.
    sources: np.ndarray  # Parts × lanes: where the block starts in the order.
    places: np.ndarray  # Parts × lanes: before which position the guests go.
    costs: np.ndarray  # Of the place that each lane chose last.
    noise: np.ndarray  # The part of that cost which is noise.
    columns: np.ndarray
    spare: np.ndarray  # An order.
    most_slack: float


def new_work(shop: FlowShop, jobs: int, most_slack: float) -> Work:
    sides, factories, _ = shop.available.shape
    return Work(
        starts=np.zeros(factories + 1, np.int64),
        ends=np.zeros((sides, factories), np.float32),
        lane_ends=batch_rows(sides, factories),
        sources=batch_rows(2, dtype=np.int32),
        places=batch_rows(2, dtype=np.int32),
        costs=batch_rows(),
        noise=batch_rows(),
        columns=batch_rows(COLUMNS),
        spare=np.zeros(jobs + factories - 1, GENE),
        most_slack=float(most_slack),
    )


@helper
def job_count(work: Work, factory: int) -> int:
    return work.starts[factory + 1] - 1 - work.starts[factory]


@kernel
def choose_places(
    shop: FlowShop,
    setups: Setups | None,
    scan: Scan,
    work: Work,
    pricing: Pricing,
    chain: Chain,
    part: int,
    factory: int,
    removed: int,
    guests: int,
    closed: int,
    temperature: float,
) -> None:
    """Choose each lane's place in one factory, by that factory's noisy cost, and note its ends.

    So many places from the block's start are `closed`. The cost is infinite where a lane has no
    open place, or a guest that the factory cannot do.
    """
    start, zero, last_side = work.starts[factory], reals(), len(shop.lag) - 1
    jobs = chain.order[start : start + job_count(work, factory)]
    source = load(work.sources, part, zero) - start
    store(scan.sources, 0, source)
    scan_places(shop, setups, scan, factory, jobs, removed, guests)
    lowest, chosen, slope = full(np.inf, zero), source, _slope(pricing)
    chosen_noise = chosen_left = chosen_right = zero
    for place in range(len(jobs) + 1 if guests else 1):
        left = converted(load(scan.makespans[0], place, zero), zero) + shop.lag[0]
        right, cost = left, left * slope
        if last_side:
            right = converted(load(scan.makespans[1], place, zero), zero) + shop.lag[1]
            store(work.columns, LEFT, left)
            store(work.columns, RIGHT, right)
            cost = converted(price(pricing, TRUE, work.columns), zero)
        noise = draw_noise(chain) * temperature
        is_open = (source >= place + 1) | (source < place + 1 - (closed if guests else 0))
        better = is_open & (cost - noise < lowest)
        lowest, chosen = where(better, cost - noise, lowest), where(better, place, chosen)
        chosen_left = where(better, left, chosen_left)
        chosen_right = where(better, right, chosen_right)
        chosen_noise = where(better, noise, chosen_noise)
    if len(jobs) + guests == removed:
        chosen_left = chosen_right = zero
    store(work.lane_ends[last_side], factory, chosen_right)
    store(work.lane_ends[0], factory, chosen_left)
    store(work.places, part, chosen + start)
    store(work.noise, 0, chosen_noise)
    for guest in range(guests if len(shop.able) > 1 else 0):
        is_able = look_up(shop.able[factory], load(scan.guests, guest, zero)) == 1
        lowest = where(is_able, lowest, np.inf)
    store(work.costs, 0, lowest)


@helper
def _slope(pricing: Pricing) -> float:
    """How fast a crisp shop's cost rises with its makespan: by its planes, or else by a limit."""
    slope = 0.0
    for index in range(len(pricing.forms)):
        rise = 0.0
        for weight in pricing.forms[index, :-1]:
            rise += weight
        if index < pricing.planes or slope == 0:
            slope = max(slope, rise)
    return slope
