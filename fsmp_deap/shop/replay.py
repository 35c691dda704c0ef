"""Replay of fixed schedules under sampled times."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.fuzzy.arithmetics import arithmetic_name
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.numbers import MAX_TIME
from fsmp_deap.shop.reference import evaluate, makespan_cut
from fsmp_deap.shop.replay_sampling import SAMPLERS, sample_makespans
from fsmp_deap.shop.replay_statistics import summarise
from fsmp_deap.shop.schedule import Schedule, as_schedule

REPLAY_FORMAT = 1
MAX_OUTCOMES = 10**8  # Schedules × scenarios. Each takes 8 bytes.


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """The outcome of `simulate`.

    `makespans` is schedules × scenarios. A column is one scenario, so rows can be compared in
    pairs. `summary` has a row per schedule: its `e_left` and `e_right`, and the makespan's `mean`,
    `std`, `p95`, `cvar95` (the mean of the worst 5%), share `inside` [Eᴸ, Eᴿ] and, with a
    deadline, share `on_time`. Columns ending in `_low` and `_high` are 95% confidence limits.
    """

    instance: Instance
    settings: Mapping[str, Any]
    summary: pd.DataFrame
    makespans: np.ndarray

    def to_dict(self) -> dict[str, Any]:
        """What `simulate --json` prints."""
        return {
            "format": REPLAY_FORMAT,
            "instance": self.instance.name,
            "settings": dict(self.settings),
            "schedules": self.summary.to_dict("records"),
        }

    @property
    def title(self) -> str:
        settings = self.settings
        return (
            f"{self.instance.name} ({settings['arithmetic']}): {settings['scenarios']:,} "
            f"scenarios, {settings['sampler']} sampler, seed {settings['seed']}"
        )

    def __repr__(self) -> str:
        return f"{self.title}\n{self._estimates().to_string(index=False, max_rows=20)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.title)}</p>{self._estimates().to_html(index=False, max_rows=20)}"

    def _estimates(self) -> pd.DataFrame:
        return self.summary.filter(regex="(?<!_low)(?<!_high)$").round(3)


def simulate(
    shop: Instance,
    schedules: Any,
    *,
    scenarios: int = 10_000,
    sampler: str = "independent",
    deadline: float | None = None,
    position: float | None = None,
    arithmetic: str | None = None,
    seed: int | None = None,
) -> Replay:
    """Replay a schedule, a list or dict of them, or a Result's, all in the same scenarios.

    A time is drawn as a uniform α, then a uniform position within the α-cut. The `independent`
    sampler draws both per operation, and the `shared` one once for the whole shop. `position`
    holds the position fixed, from 0 (the cut's left end) to 1. `arithmetic` gives [Eᴸ, Eᴿ]; it is
    a Result's own, or else `eei`. Without a `seed`, one is drawn and recorded.
    """
    if arithmetic is None:
        arithmetic = schedules.settings.arithmetic if hasattr(schedules, "solutions") else "eei"
    arithmetic = arithmetic_name(arithmetic)
    if sampler not in SAMPLERS:
        raise InputError(unknown("sampler", sampler, SAMPLERS))
    named = _named(schedules)
    scenarios = int(_checked("scenarios", scenarios, 2, MAX_OUTCOMES // len(named), whole=True))
    seed = int(_checked("seed", secrets.randbits(32) if seed is None else seed, 0, 2**63 - 1, True))
    deadline = None if deadline is None else float(_checked("deadline", deadline, 0, MAX_TIME**2))
    position = None if position is None else float(_checked("position", position, 0, 1))
    sequences = [_indices(shop, name, each, len(named) > 1) for name, each in named]
    makespans = sample_makespans(shop, sequences, scenarios, sampler, position, seed)
    rows = []
    for (name, schedule), outcomes in zip(named, makespans, strict=True):
        expected = evaluate(shop, schedule, arithmetic)
        (low,), (high,) = makespan_cut(shop, schedule, [0.0])
        statistics = summarise(outcomes, expected, (low, high), deadline)
        ends = {"e_left": expected.e_left, "e_right": expected.e_right}
        rows.append({"schedule": name} | ends | statistics)
    settings = {"scenarios": scenarios, "sampler": sampler, "deadline": deadline}
    settings |= {"position": position, "arithmetic": arithmetic, "seed": seed}
    return Replay(shop, settings, pd.DataFrame(rows), makespans)


def _named(source: Any) -> list[tuple[Any, Schedule]]:
    """Each schedule with its key in a dict, or else its place in the list."""
    source = getattr(source, "solutions", source)
    if isinstance(source, Mapping):
        pairs = list(source.items())
    elif _is_list(source):
        items = list(source)
        pairs = list(enumerate(items if not items or _holds_schedules(items) else [items]))
    else:
        pairs = [(0, source)]
    if not pairs:
        raise InputError("there is no schedule to replay")
    return [(name, as_schedule(each)) for name, each in pairs]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _holds_schedules(items: list[Any]) -> bool:
    """Whether these are schedules, rather than the stages of one."""
    if any(isinstance(getattr(item, "schedule", item), Schedule) for item in items):
        return True
    for _ in ("machines", "jobs"):
        items = [inner for item in items if _is_list(item) for inner in item]
    return any(map(_is_list, items))


def _indices(shop: Instance, name: Any, schedule: Schedule, several: bool) -> Any:
    try:
        return schedule.indices(shop)
    except InputError as error:
        raise InputError(f"schedule {name!r}: {error}" if several else str(error)) from None


def _checked(name: str, value: Any, least: float, most: float, whole: bool = False) -> Any:
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= number <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    if whole and not isinstance(value, Integral) and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return value
