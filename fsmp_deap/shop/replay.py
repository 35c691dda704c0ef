"""Replay of fixed schedules under sampled times. Each statistic has its 95% confidence interval."""

import re
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from html import escape
from itertools import product
from numbers import Real
from typing import Any, TypeGuard, TypeVar

import numpy as np
import pandas as pd
from scipy import stats

from fsmp_deap.console import for_console
from fsmp_deap.errors import InputError, unknown
from fsmp_deap.fuzzy.arithmetics import arithmetic_name
from fsmp_deap.fuzzy.interval import ExpectedInterval
from fsmp_deap.shop.instance import Instance, check_shop
from fsmp_deap.shop.numbers import MAX_TIME
from fsmp_deap.shop.reference import evaluate, walk
from fsmp_deap.shop.replay_sampling import ROUNDING, SAMPLERS, sample_outcomes
from fsmp_deap.shop.schedule import Schedule, Sequences, as_schedule

REPLAY_FORMAT = 1
MAX_OUTCOMES = 10**8  # Schedules × scenarios. Each takes 8 bytes, or 24 with due dates.
TAIL = 0.05
_ONE_SIDE = 0.975

Estimate = tuple[float, float, float]  # The value, and its lower and upper confidence limits.
Number = TypeVar("Number", int, float)


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """The outcome of `simulate`.

    `makespans` is schedules × scenarios. A column is one scenario, so rows can be compared in
    pairs. `summary` has a row per schedule: its `e_left` and `e_right`, and the makespan's `mean`,
    `std`, `p95`, `cvar95` (the mean of the worst 5%), share `inside` [Eᴸ, Eᴿ] and, with a
    deadline, share `on_time`. Columns ending in `_low` and `_high` are 95% confidence limits.

    Where jobs have due dates, `tardiness` (weighted) and `jobs_on_time` (a share of those jobs) are
    laid out as `makespans` is. `summary` then adds their means, and `tardiness_p95`. `jobs` has a
    row per schedule and such job, with its chance of being `on_time` and that chance's limits.

    >>> simulate(shop, result.best, seed=1).summary["p95"]
    """

    instance: Instance
    settings: Mapping[str, Any]
    summary: pd.DataFrame
    makespans: np.ndarray
    tardiness: np.ndarray | None = None
    jobs_on_time: np.ndarray | None = None
    jobs: pd.DataFrame | None = None

    def to_dict(self) -> dict[str, object]:
        """What `simulate --json` prints."""
        return {
            "format": REPLAY_FORMAT,
            "instance": self.instance.name,
            "settings": dict(self.settings),
            **({"unit": self.instance.unit} if self.instance.unit else {}),
            "schedules": self.summary.to_dict("records"),
            **({} if self.jobs is None else {"jobs": self.jobs.to_dict("records")}),
        }

    @property
    def title(self) -> str:
        """The shop and the settings, in one line."""
        settings = self.settings
        return (
            f"{self.instance.name} ({settings['arithmetic']}): {settings['scenarios']:,} "
            f"scenarios, {settings['sampler']} sampler, seed {settings['seed']}"
        ) + f"; times in {self.instance.unit}" * bool(self.instance.unit)

    def __repr__(self) -> str:
        return for_console(f"{self.title}\n{self._shown.to_string(index=False, max_rows=20)}")

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.title)}</p>{self._shown.to_html(index=False, max_rows=20)}"

    @property
    def _shown(self) -> pd.DataFrame:
        return self.summary.filter(regex="(?<!_low)(?<!_high)$").round(3)


def simulate(
    shop: Instance,
    schedules: object,
    *,
    scenarios: int = 10_000,
    sampler: str = "independent",
    deadline: float | date | str | None = None,
    position: float | None = None,
    arithmetic: str | None = None,
    seed: int | None = None,
) -> Replay:
    """Run fixed schedules under sampled times, all in the same scenarios.

    A time is drawn as a uniform α, then a uniform position within that α-cut.

    shop: an Instance, with any rules.
    schedules: a schedule, a list or a dict of them, or a Result.
    scenarios: how many to draw.
    sampler: "independent" draws anew for each time, and "shared" once for the whole shop.
    deadline: adds the share of scenarios whose makespan meets it. With a plan start it may be
        a date, such as "2027-03-09 12:00"; a day alone counts to its end.
    position: holds the position fixed, from 0 (the cut's left end) to 1.
    arithmetic: that of the [Eᴸ, Eᴿ] shown for comparison; a Result's own, or else "eei".
    seed: drawn and recorded if not given.

    >>> simulate(shop, result, sampler="shared", deadline=130, seed=1).summary
    """
    check_shop(shop)
    if arithmetic is None:
        arithmetic = getattr(getattr(schedules, "settings", None), "arithmetic", "eei")
    arithmetic = arithmetic_name(arithmetic)
    if sampler not in SAMPLERS:
        raise InputError(unknown("sampler", sampler, SAMPLERS))
    named = _named(schedules)
    scenarios = _checked("scenarios", scenarios, 2, MAX_OUTCOMES // len(named), int)
    seed = _checked("seed", secrets.randbits(32) if seed is None else seed, 0, 2**63 - 1, int)
    deadline = None if deadline is None else _deadline_time(shop, deadline)
    position = None if position is None else _checked("position", position, 0, 1, float)
    sequences = [_indices(shop, name, each, len(named) > 1) for name, each in named]
    outcomes, dated, counts = sample_outcomes(shop, sequences, scenarios, sampler, position, seed)
    rows = []
    for index, (name, schedule) in enumerate(named):
        expected = evaluate(shop, schedule, arithmetic)
        estimates = _estimates(shop, sequences[index], outcomes[:, index], expected, deadline)
        row = {"schedule": name, "e_left": expected.e_left, "e_right": expected.e_right}
        for key, (value, low, high) in estimates.items():
            row |= {key: float(value), f"{key}_low": float(low), f"{key}_high": float(high)}
        rows.append(row)
    settings = {"scenarios": scenarios, "sampler": sampler, "deadline": deadline}
    settings |= {"position": position, "arithmetic": arithmetic, "seed": seed}
    if not len(dated):
        return Replay(shop, settings, pd.DataFrame(rows), outcomes[0])
    pairs = product([name for name, _ in named], [shop.jobs[job] for job in dated])
    jobs = pd.DataFrame(pairs, columns=["schedule", "job"])
    jobs["on_time"], jobs["on_time_low"], jobs["on_time_high"] = _chances(counts.ravel(), scenarios)
    return Replay(shop, settings, pd.DataFrame(rows), outcomes[0], outcomes[1], outcomes[2], jobs)


def _named(source: object) -> list[tuple[object, Schedule]]:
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


def _is_list(value: object) -> TypeGuard[Iterable]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _holds_schedules(items: list) -> bool:
    """Whether these are schedules, rather than the stages of one."""
    if any(isinstance(getattr(item, "schedule", item), Schedule) for item in items):
        return True
    for _ in ("machines", "jobs"):
        items = [inner for item in items if _is_list(item) for inner in item]
    return any(map(_is_list, items))


def _indices(shop: Instance, name: object, schedule: Schedule, several: bool) -> Sequences:
    try:
        return schedule.indices(shop)
    except InputError as error:
        raise InputError(f"schedule {name!r}: {error}" if several else str(error)) from None


def _deadline_time(shop: Instance, deadline: float | date | str) -> float:
    """A deadline in the shop's unit, from a number or a date, either of which may be text."""
    if isinstance(deadline, str):
        with suppress(ValueError):
            deadline = float(deadline)
    if isinstance(deadline, str | date):
        deadline = _time_of_date(shop, str(deadline).strip())
    return _checked("deadline", deadline, 0, MAX_TIME**2, float)


def _time_of_date(shop: Instance, text: str) -> float:
    """A day alone counts to its end."""
    end = None
    with suppress(ValueError):
        end = datetime.fromisoformat(text)
    if shop.calendar is None or end is None or end.tzinfo or end.year == 9999:
        raise InputError(
            "deadline must be a number or, where the shop has a --plan-start, a date such as "
            f'"2027-03-09 12:00"; found {text!r:.40}'
        )
    if not re.search(r"[ T]\d", text):
        end += timedelta(days=1)
    if shop.plan_start and end < shop.plan_start:
        raise InputError(f"the deadline {text} is before the plan starts")
    return shop.calendar.time(end)


def _checked(name: str, value: float, least: float, most: float, kind: type[Number]) -> Number:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    if kind is int and value != int(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    return kind(value)


def _estimates(
    shop: Instance,
    sequences: Sequences,
    outcomes: np.ndarray,
    expected: ExpectedInterval,
    deadline: float | None,
) -> dict[str, Estimate]:
    """One schedule's, for `Replay.summary`."""
    shortest = walk(shop, sequences, lambda time: time[0] - time[2], max).makespan
    longest = walk(shop, sequences, lambda time: time[1] + time[3], max).makespan
    makespans = np.sort(outcomes[0])
    p95 = _percentile(makespans, shortest, longest)
    # Sums of differences keep a constant sample's mean, and its deviation of zero, exact.
    above = makespans - makespans[0]
    estimates = {
        "mean": _mean(above, makespans[0]),
        "std": _deviation(above),
        "p95": p95,
        # Rockafellar and Uryasev (2000) write CVaR as a mean, which gives its standard error too.
        "cvar95": _mean(np.maximum(makespans - p95[0], 0) / TAIL, p95[0]),
        "inside": _share(makespans, expected.e_left, expected.e_right),
    }
    if deadline is not None:
        estimates["on_time"] = _share(makespans, 0, deadline)
    if len(outcomes) > 1 and shop.due is not None:
        tardiness, on_time = np.sort(outcomes[1]), outcomes[2]
        worst = np.nansum(shop.job_weights * np.maximum(longest - shop.due[:, 0], 0))
        estimates["tardiness"] = _mean(tardiness - tardiness[0], tardiness[0], least=0)
        estimates["tardiness_p95"] = _percentile(tardiness, 0, worst)
        estimates["jobs_on_time"] = _mean(on_time - on_time[0], on_time[0], least=0, most=1)
    return estimates


def _mean(
    values: np.ndarray, offset: float, least: float = -np.inf, most: float = np.inf
) -> Estimate:
    """Student's interval."""
    mean, count = offset + values.mean(), len(values)
    margin = stats.t.ppf(_ONE_SIDE, count - 1) * values.std(ddof=1) / count**0.5
    return mean, max(mean - margin, least), min(mean + margin, most)


def _deviation(values: np.ndarray) -> Estimate:
    """The variance is a mean of squares, so its interval does not assume a normal makespan."""
    squares = (values - values.mean()) ** 2 * len(values) / (len(values) - 1)
    variance, low, high = _mean(squares, 0, least=0)
    return variance**0.5, low**0.5, high**0.5


def _percentile(ordered: np.ndarray, least: float, most: float) -> Estimate:
    """The limits are order statistics, or the support's ends where the sample is too small."""
    count = len(ordered)
    low, high = stats.binom.ppf([1 - _ONE_SIDE, _ONE_SIDE], count, 1 - TAIL).astype(int)
    return (
        ordered[count - 1 - int(count * TAIL)],
        ordered[low - 1] if low > 0 else least,
        ordered[high] if high < count else max(most, ordered[-1]),
    )


def _share(makespans: np.ndarray, least: float, most: float) -> Estimate:
    within = (makespans >= least * (1 - ROUNDING)) & (makespans <= most * (1 + ROUNDING))
    share, low, high = _chances(within.sum(), len(makespans))
    return float(share), float(low), float(high)


def _chances(counts: np.ndarray, trials: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shares with the limits of Wilson's interval, which stays honest at shares of 0 and 1."""
    z = stats.norm.ppf(_ONE_SIDE)
    margin = z * np.sqrt(counts * (trials - counts) / trials + z**2 / 4)
    low, high = ((counts + z**2 / 2 + side * margin) / (trials + z**2) for side in (-1, 1))
    return counts / trials, np.where(counts > 0, low, 0), np.where(counts < trials, high, 1)
