"""Random shops, and fuzzy shops derived from crisp ones."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.fuzzy.shape import STRAIGHT, Shape
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.stage import Stage, machine_names

KINDS = ("crisp", "interval", "triangular", "trapezoidal", "lr")
PAPER_SHAPE = Shape(0.5, 2)
# The least and the most of a side's width that belongs to the core.
_CORE_SHARES = {"interval": (1, 1), "triangular": (0, 0), "trapezoidal": (0, 0.5), "lr": (0, 0.5)}


def generate(
    jobs: int,
    machines: Sequence[int],
    *,
    kind: str = "triangular",
    seed: int | None = None,
    times: Sequence[int] = (1, 99),
    spread: float | Sequence[float] = 0.3,
    shape: Shape | Sequence[float] | None = None,
    unrelated: bool = False,
    skip: float = 0.0,
    name: str | None = None,
) -> Instance:
    """A random shop with `machines[k]` machines at stage k.

    Whole times are drawn uniformly from the range `times`, per machine if `unrelated`, and then
    made fuzzy as by `fuzzify`. `skip` is the chance that a job skips a stage. One seed gives the
    same crisp times for every kind.
    """
    jobs, seed = _whole("jobs", jobs, 1), _seed(seed)
    counts = [_whole("machines", count, 1) for count in _several(machines)]
    limits = [_whole("times", time, 0) for time in _several(times)]
    if not counts:
        raise InputError("machines needs a count per stage, such as 3,2")
    if len(limits) != 2 or not limits[0] <= limits[1] <= 10**12:
        raise InputError(f"times is the shortest and the longest time, such as 1,99; not {times}")
    if not isinstance(skip, Real) or not 0 <= skip < 1:
        raise InputError(f"skip is a chance from 0 to below 1, not {skip!r}")
    check_count("jobs", jobs)
    check_count("stages", len(counts))
    check_count("machines in a stage", max(counts))
    check_count("processing times", jobs * (sum(counts) if unrelated else len(counts)))

    rng = np.random.default_rng([seed, 0])
    draws = rng.random((jobs, len(counts)))
    skipped = (draws < skip) & (draws < draws.max(axis=1, keepdims=True))  # One stage stays.
    stages = []
    for index, count in enumerate(counts):
        shares = rng.random((jobs, count if unrelated else 1))
        drawn = limits[0] + np.floor(shares * (limits[1] - limits[0] + 1))
        drawn[skipped[:, index]] = np.nan
        label, numbers = f"S{index + 1}", drawn[..., None] * [1, 1, 0, 0]
        stages.append(Stage(label, machine_names(label, count), numbers, np.zeros((count, 4))))
    names = tuple(str(job + 1) for job in range(jobs))
    crisp = Instance("random", names, tuple(stages), np.zeros((jobs, 4)))
    shop = fuzzify(crisp, kind=kind, seed=seed, spread=spread, shape=shape)
    recipe = {"by": "generate", "jobs": jobs, "machines": counts, "times": limits}
    recipe |= {"unrelated": bool(unrelated), "skip": float(skip)}
    recipe |= {key: shop.recipe[key] for key in ("kind", "seed", "spread", "shape")}
    return replace(shop, name=name or f"{kind}-{jobs}x{len(counts)}-{seed}", recipe=recipe)


def fuzzify(
    shop: Instance,
    *,
    kind: str = "triangular",
    seed: int | None = None,
    spread: float | Sequence[float] = 0.3,
    shape: Shape | Sequence[float] | None = None,
    name: str | None = None,
) -> Instance:
    """A fuzzy shop whose cores hold the times of a crisp one.

    For each time t, the support reaches down and up by shares of t drawn uniformly from 0 to
    `spread` (one number, or left and right). `lr` has curved sides: `shape`, by default the
    paper's. Releases and availabilities stay crisp.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not shop.is_crisp:
        raise InputError(
            f"{shop.name!r} is fuzzy already; fuzzify takes a crisp shop, such as shop.crisp()"
        )
    seed, spreads = _seed(seed), _spreads(spread)
    if shape is None:
        shape = PAPER_SHAPE if kind == "lr" and shop.shape == STRAIGHT else shop.shape
    elif not isinstance(shape, Shape):
        if len(_several(shape)) != 2:
            raise InputError(f"shape is the left and the right exponent, not {shape!r}")
        shape = Shape(*shape)
    stages = shop.stages
    if kind != "crisp":
        rng = np.random.default_rng([seed, 1])
        longest = max(np.nan_to_num(stage.times).max() for stage in stages) * max(spreads)
        digits = min(max(2 - math.floor(math.log10(longest or 1)), 0), 100)
        stages = tuple(
            replace(stage, times=_widen(stage.times[..., :1], kind, spreads, digits, rng))
            for stage in stages
        )
    recipe = {"by": "fuzzify", "source": shop.name, "kind": kind, "seed": seed, "spread": spreads}
    recipe["shape"] = [shape.left.to_json(), shape.right.to_json()]
    if shop.recipe:
        recipe["source_recipe"] = dict(shop.recipe)
    name = name or f"{shop.name}-{kind}-{seed}"
    return replace(shop, name=name, stages=stages, shape=shape, recipe=recipe)


def _widen(
    times: np.ndarray, kind: str, spreads: list[float], digits: int, rng: np.random.Generator
) -> np.ndarray:
    """Widths have `digits` decimals, so that files stay readable and exact models stay small."""
    widths, shares = rng.random((2, *times.shape[:2], 2))
    least, most = _CORE_SHARES[kind]
    widths = np.round(times * spreads * widths, digits)
    core = np.round(widths * (least + (most - least) * shares), digits)
    sides = np.round(widths - core, digits)
    ends = times + core * [-1, 1]
    ends = np.where(times == np.round(times, digits), np.round(ends, digits), ends).clip(0)
    sides[..., 0] = np.minimum(sides[..., 0], ends[..., 0])
    return np.concatenate([ends, sides], axis=-1)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} needs whole numbers of {least} or more, not {value!r}")
    return int(value)


def _seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else _whole("seed", seed, 0)


def _spreads(spread: Any) -> list[float]:
    shares = _several(spread)
    if len(shares) in (1, 2) and all(isinstance(share, Real) for share in shares):
        left, right = float(shares[0]), float(shares[-1])
        if 0 <= left <= 1 and 0 <= right <= 100:
            return [left, right]
    raise InputError(
        "spread is a share of the time, such as 0.3, or a left and a right one; the left is at "
        f"most 1, so that no time goes below zero; found {spread!r}"
    )
