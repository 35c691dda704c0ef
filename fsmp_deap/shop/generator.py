"""Random shops, and fuzzy shops derived from crisp ones."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.fuzzy.shape import STRAIGHT, Shape
from fsmp_deap.shop import random_parts
from fsmp_deap.shop.factories import with_factories
from fsmp_deap.shop.generator_options import (
    seed_or_drawn,
    several,
    share,
    side_spreads,
    switch,
    whole,
    whole_range,
)
from fsmp_deap.shop.instance import Instance, check_shop
from fsmp_deap.shop.limits import check_count
from fsmp_deap.shop.random_parts import Stream, draw_whole
from fsmp_deap.shop.stage import Stage, machine_names

KINDS = ("crisp", "interval", "triangular", "trapezoidal", "lr")
DUE_KINDS = ("crisp", "flexible", "triangular")
PAPER_SHAPE = Shape(0.5, 2)
TARDINESS_FACTOR, DUE_RANGE, IDLE_SHARE = 0.4, 0.6, 0.25

# A recipe names only the parts that were asked for, so those of plain shops never change.
Recipe = dict[str, object]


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
    due: str | None = None,
    tardiness_factor: float | None = None,
    due_range: float | None = None,
    weights: Sequence[int] | None = None,
    power: Sequence[int] | None = None,
    idle_share: float | None = None,
    setups: Sequence[int] | None = None,
    families: int | None = None,
    anticipatory: bool = True,
    transport: Sequence[int] | None = None,
    blocking: bool = False,
    factories: int = 1,
    name: str | None = None,
) -> Instance:
    """A random shop with `machines[k]` machines at stage k.

    times: the range from which whole times are drawn uniformly; per machine if `unrelated`.
    skip: the chance that a job skips a stage.
    setups: the range of set-up times, from job to job or between so many `families`.
    anticipatory: whether a set-up may be done before its job arrives.
    transport: the range of the time that it takes to reach a stage.
    blocking: whether there are no buffers.
    factories: the number of identical copies of the machines.

    The other options are those of `fuzzify`, which then makes the times fuzzy. One seed gives the
    same crisp times whatever the kind, and whatever else is asked for.

    >>> generate(20, [3, 2], seed=1, due="flexible", setups=(5, 25), families=4)
    """
    jobs, seed = whole("jobs", jobs, 1), seed_or_drawn(seed)
    counts = [whole("machines", count, 1) for count in several(machines)]
    ends = whole_range("times", times)
    if not counts:
        raise InputError("machines needs a count per stage, such as 3,2")
    if not isinstance(skip, Real) or not 0 <= skip < 1:
        raise InputError(f"skip is a chance from 0 to below 1, not {skip!r}")
    recipe: Recipe = {"by": "generate", "jobs": jobs, "machines": counts, "times": ends}
    recipe |= {"unrelated": bool(unrelated), "skip": float(skip)}

    shop = _plain_shop(jobs, counts, ends, unrelated, skip, seed)
    shop = _add_setups(shop, setups, families, anticipatory, seed, recipe)
    if transport is not None:
        recipe["transport"] = ends = whole_range("transport", transport)
        shop = random_parts.with_transport(shop, ends, seed)
    if switch("blocking", blocking):
        shop, recipe["blocking"] = replace(shop, blocking=True), True
    if (factories := whole("factories", factories, 1)) > 1:
        recipe["factories"] = factories
    # Times and power are drawn before copying, so that the factories are identical.
    fuzzy = fuzzify(
        shop,
        kind=kind,
        seed=seed,
        spread=spread,
        shape=shape,
        weights=weights,
        power=power,
        idle_share=idle_share,
    )
    recipe |= {key: value for key, value in fuzzy.recipe.items() if key not in ("by", "source")}
    # Due dates go by the crisp times, and by the machines of all factories.
    shop = with_factories(shop, factories)
    shop = _add_due_dates(shop, due, tardiness_factor, due_range, spread, seed, recipe)
    name = name or f"{kind}-{jobs}x{len(counts)}-{seed}"
    return replace(with_factories(fuzzy, factories), name=name, recipe=recipe, due=shop.due)


def fuzzify(
    shop: Instance,
    *,
    kind: str = "triangular",
    seed: int | None = None,
    spread: float | Sequence[float] = 0.3,
    shape: Shape | Sequence[float] | None = None,
    due: str | None = None,
    tardiness_factor: float | None = None,
    due_range: float | None = None,
    weights: Sequence[int] | None = None,
    power: Sequence[int] | None = None,
    idle_share: float | None = None,
    name: str | None = None,
) -> Instance:
    """A fuzzy shop whose cores hold the processing, set-up and transport times of a crisp one.

    kind: "crisp", "interval", "triangular", "trapezoidal" or "lr".
    spread: a support reaches down and up by shares of its time, drawn uniformly from 0 to this
        (one number, or left and right).
    shape: the sides; for "lr" by default the paper's curved ones.
    tardiness_factor, due_range: draw due dates from P·(1 − factor ± range/2), where P is a rough
        makespan. The defaults are 0.4 and 0.6.
    due: "crisp", "flexible" or "triangular" dates, widened by `spread`. They are the shop's own,
        unless it has none or new ones are drawn.
    weights: the range from which whole job weights are drawn.
    power: the range of each machine's busy power. Idle, it uses `idle_share` (0.25) of that.

    All else stays as it is, and releases and availabilities stay crisp.

    >>> fuzzify(crisp_shop, seed=1, tardiness_factor=0.2, weights=(1, 10))
    """
    check_shop(shop)
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not shop.is_crisp:
        raise InputError(
            f"{shop.name!r} is fuzzy already; fuzzify takes a crisp shop, such as shop.crisp()"
        )
    seed, spreads, shape = seed_or_drawn(seed), side_spreads(spread), _sides(shape, kind, shop)
    recipe: Recipe = {"by": "fuzzify", "source": shop.name, "kind": kind, "seed": seed}
    recipe |= {"spread": spreads, "shape": [shape.left.to_json(), shape.right.to_json()]}
    shop = _add_due_dates(shop, due, tardiness_factor, due_range, spreads, seed, recipe)
    if weights is not None:
        recipe["weights"] = ends = whole_range("weights", weights, least=1)
        shop = random_parts.with_weights(shop, ends, seed)
    shop = _add_power(shop, power, idle_share, seed, recipe)
    if kind != "crisp":
        shop = random_parts.with_fuzzy_times(shop, kind, spreads, seed)
    if shop.recipe:
        recipe["source_recipe"] = dict(shop.recipe)
    return replace(shop, name=name or f"{shop.name}-{kind}-{seed}", shape=shape, recipe=recipe)


def _plain_shop(
    jobs: int, counts: list[int], ends: list[int], unrelated: bool, skip: float, seed: int
) -> Instance:
    check_count("jobs", jobs)
    check_count("stages", len(counts))
    check_count("machines in a stage", max(counts))
    check_count("processing times", jobs * (sum(counts) if unrelated else len(counts)))
    rng = Stream.TIMES.start(seed)
    draws = rng.random((jobs, len(counts)))
    skipped = (draws < skip) & (draws < draws.max(axis=1, keepdims=True))  # One stage stays.
    stages = []
    for index, count in enumerate(counts):
        drawn = draw_whole(rng, ends, jobs, count if unrelated else 1)
        drawn[skipped[:, index]] = np.nan
        label, numbers = f"S{index + 1}", drawn[..., None] * [1, 1, 0, 0]
        stages.append(Stage(label, machine_names(label, count), numbers, np.zeros((count, 4))))
    names = tuple(str(job + 1) for job in range(jobs))
    return Instance("random", names, tuple(stages), np.zeros((jobs, 4)))


def _sides(shape: Shape | Sequence[float] | None, kind: str, shop: Instance) -> Shape:
    if shape is None:
        return PAPER_SHAPE if kind == "lr" and shop.shape == STRAIGHT else shop.shape
    if isinstance(shape, Shape):
        return shape
    if len(several(shape)) != 2:
        raise InputError(f"shape is the left and the right exponent, not {shape!r}")
    return Shape(*shape)


def _add_setups(
    shop: Instance,
    setups: Sequence[int] | None,
    families: int | None,
    anticipatory: bool,
    seed: int,
    recipe: Recipe,
) -> Instance:
    anticipatory = switch("anticipatory", anticipatory)
    if setups is None:
        if families is not None or not anticipatory:
            raise InputError("families and anticipatory need setups, a range such as 1,49")
        return shop
    recipe["setups"] = ends = whole_range("setups", setups)
    if families is not None:
        recipe["families"] = families = whole("families", families, 1)
    recipe["anticipatory"] = anticipatory
    return random_parts.with_setups(shop, ends, families, anticipatory, seed)


def _add_due_dates(
    shop: Instance,
    kind: str | None,
    factor: float | None,
    due_range: float | None,
    spread: float | Sequence[float],
    seed: int,
    recipe: Recipe,
) -> Instance:
    if kind not in (None, *DUE_KINDS):
        raise InputError(unknown("kind of due date", kind, DUE_KINDS))
    if factor is not None or due_range is not None or (kind and shop.due is None):
        factor = share("tardiness_factor", TARDINESS_FACTOR if factor is None else factor)
        due_range = share("due_range", DUE_RANGE if due_range is None else due_range, most=2)
        recipe |= {"tardiness_factor": factor, "due_range": due_range}
        shop = random_parts.with_due_dates(shop, factor, due_range, seed)
    if kind is None:
        return shop
    recipe["due"] = kind
    return random_parts.with_fuzzy_due_dates(shop, kind, side_spreads(spread), seed)


def _add_power(
    shop: Instance, power: Sequence[int] | None, idle_share: float | None, seed: int, recipe: Recipe
) -> Instance:
    if power is None:
        if idle_share is not None:
            raise InputError("idle_share needs power, a range such as 2,10")
        return shop
    ends = whole_range("power", power)
    idle_share = share("idle_share", IDLE_SHARE if idle_share is None else idle_share)
    recipe |= {"power": ends, "idle_share": idle_share}
    return random_parts.with_power(shop, ends, idle_share, seed)
