"""The shop: jobs, stages of parallel machines, and fuzzy times."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from fsmp_deap.errors import InputError, listing
from fsmp_deap.fuzzy.number import FuzzyNumber
from fsmp_deap.fuzzy.shape import STRAIGHT, Shape

MAX_TIME = 1e15  # Sums and squares of times stay far from overflow.


def machine_names(stage: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stage}-{number}" for number in range(1, count + 1))


@dataclass(frozen=True, eq=False)
class Stage:
    """Parallel machines. Every time is (a₁, a₂, β₁, β₂) along an array's last axis.

    `times` is jobs × machines × 4, with NaN where a machine cannot take a job. A job that no
    machine takes skips the stage. Where all machines are alike, one column stands for them all.
    `available` is machines × 4.
    """

    name: str
    machines: tuple[str, ...]
    times: np.ndarray
    available: np.ndarray

    def __post_init__(self) -> None:
        times, count = np.asarray(self.times, dtype=float), len(self.machines)
        if not count:
            raise InputError(f"stage {self.name!r} has no machine")
        if times.shape[1:] not in ((1, 4), (count, 4)) or np.shape(self.available) != (count, 4):
            raise InputError(f"stage {self.name!r}: the times do not fit its {count} machines")
        if np.array_equal(times, np.broadcast_to(times[:, :1], times.shape), equal_nan=True):
            times = times[:, :1]
        object.__setattr__(self, "machines", tuple(self.machines))
        object.__setattr__(self, "times", _frozen(times))
        object.__setattr__(self, "available", _frozen(self.available))

    @property
    def same_times(self) -> bool:
        return self.times.shape[1] == 1

    @property
    def identical(self) -> bool:
        """Whether the machines can be exchanged freely: same times and same availability."""
        return self.same_times and bool(np.all(self.available == self.available[0]))

    @property
    def machine_times(self) -> np.ndarray:
        """`times` with a column for every machine."""
        return np.broadcast_to(self.times, (len(self.times), len(self.machines), 4))

    @property
    def eligible(self) -> np.ndarray:
        """Jobs × machines: whether the machine can take the job."""
        return np.broadcast_to(~np.isnan(self.times[..., 0]), self.machine_times.shape[:2])

    @cached_property
    def visits(self) -> np.ndarray:
        """Per job, whether it passes this stage."""
        return ~np.isnan(self.times[..., 0]).all(axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A flexible flow shop. Get one from `read`, `generate` or `fuzzify`; it never changes.

    `releases` is jobs × 4. All times share `shape`. `recipe` says how a derived instance was made.
    """

    name: str
    jobs: tuple[str, ...]
    stages: tuple[Stage, ...]
    releases: np.ndarray
    shape: Shape = STRAIGHT
    recipe: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "jobs", tuple(self.jobs))
        object.__setattr__(self, "stages", tuple(self.stages))
        object.__setattr__(self, "releases", _frozen(self.releases))
        _check(self)

    def time(self, job: str, stage: str, machine: str | None = None) -> FuzzyNumber | None:
        """A processing time; None where the job skips the stage or the machine cannot take it."""
        found = self.stages[_position("stage", stage, [each.name for each in self.stages])]
        if machine is None and not found.same_times:
            raise InputError(f"times at stage {stage!r} differ by machine; name the machine")
        column = 0 if machine is None else _position("machine", machine, found.machines)
        a1, a2, b1, b2 = found.machine_times[_position("job", job, self.jobs), column].tolist()
        return None if np.isnan(a1) else FuzzyNumber(a1, a2, b1, b2, self.shape)

    @property
    def machine_counts(self) -> tuple[int, ...]:
        return tuple(len(stage.machines) for stage in self.stages)

    @cached_property
    def operation_count(self) -> int:
        return sum(int(stage.visits.sum()) for stage in self.stages)

    @cached_property
    def is_crisp(self) -> bool:
        numbers = self.all_numbers()
        return bool(np.all(numbers[:, 0] == numbers[:, 1]) and not numbers[:, 2:].any())

    def all_numbers(self) -> np.ndarray:
        """Every time, release and availability, a row each."""
        rows = np.concatenate([array.reshape(-1, 4) for array in self._arrays()])
        return rows[~np.isnan(rows[:, 0])]

    def map_numbers(self, change: Callable[[np.ndarray], np.ndarray]) -> "Instance":
        """A copy with `change` applied to each array of times, releases and availabilities."""
        stages = tuple(
            replace(stage, times=change(stage.times), available=change(stage.available))
            for stage in self.stages
        )
        return replace(self, stages=stages, releases=change(self.releases))

    def crisp(self, left_weight: float = 0.5) -> "Instance":
        """The crisp shop with every time at w·Eᴸ + (1 − w)·Eᴿ; by default, at its midpoint."""

        def collapse(numbers: np.ndarray) -> np.ndarray:
            expected = self.shape.expected(numbers)
            value = left_weight * expected[..., 0] + (1 - left_weight) * expected[..., 1]
            return np.stack([value, value, 0 * value, 0 * value], axis=-1)

        return self.map_numbers(collapse)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a result depends on: everything but `name` and `recipe`."""
        names = [self.jobs, [(stage.name, stage.machines) for stage in self.stages]]
        sides = [self.shape.left.to_json(), self.shape.right.to_json()]
        digest = hashlib.sha256(json.dumps([names, sides]).encode())
        for array in self._arrays():
            digest.update(repr(array.shape).encode())
            digest.update(np.nan_to_num(array, nan=-1.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def _arrays(self) -> list[np.ndarray]:
        return [self.releases, *(a for s in self.stages for a in (s.times, s.available))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        kind = "crisp" if self.is_crisp else "fuzzy"
        machines = ", ".join(map(str, self.machine_counts))
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, machines {machines}, {kind}>"

    def describe_time(self, job: int, stage: Stage) -> str:
        """One cell of the table of times, by the job's index."""
        cells = [number_text(numbers) for numbers in stage.times[job].tolist()]
        if stage.same_times or not stage.visits[job]:
            return cells[0]
        pairs = zip(stage.machines, cells, strict=True)
        return "; ".join(f"{machine}: {cell}" for machine, cell in pairs if cell != "–")

    def _repr_html_(self, most: int = 20) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        rows = [row("th", ["job", *(f"{s.name} (×{len(s.machines)})" for s in self.stages)])]
        for job, name in enumerate(self.jobs[:most]):
            rows.append(row("td", [name, *(self.describe_time(job, s) for s in self.stages)]))
        caption = repr(self)[1:-1] + ("" if self.is_crisp else f" (a₁, a₂, β₁, β₂), {self.shape}")
        caption += f"; the first {most} jobs" if len(self.jobs) > most else ""
        return f"<table><caption>{escape(caption)}</caption>{''.join(rows)}</table>"


def check_shop(shop: object) -> None:
    if not isinstance(shop, Instance):
        raise InputError(f"expected an Instance, not {shop!r:.40}; get one from fsmp.read(...)")


def time_fault(a1: float, a2: float, beta1: float, beta2: float) -> str | None:
    """Why these four numbers are no time, if they are not."""
    if not all(abs(value) <= MAX_TIME for value in (a1, a2, beta1, beta2)):
        return f"a time must be a finite number up to {MAX_TIME:g}"
    if a1 < 0:
        return f"the time {a1:g} is negative"
    if a1 > a2:
        return f"the core descends from {a1:g} to {a2:g}"
    if beta1 < 0 or beta2 < 0:
        return f"the spread {min(beta1, beta2):g} is negative"
    if beta1 > a1:
        return f"the support starts below zero, at {a1 - beta1:g}"
    return None


def _check(shop: Instance) -> None:
    _check_names("job", shop.jobs, "")
    _check_names("stage", [stage.name for stage in shop.stages], "")
    if shop.releases.shape != (len(shop.jobs), 4):
        raise InputError("there must be one release per job")
    _check_times(shop.releases, lambda job: f"release of job {shop.jobs[job]!r}")
    for stage in shop.stages:
        _check_stage(stage, shop.jobs)
    idle = ~np.any([stage.visits for stage in shop.stages], axis=0)
    if idle.any():
        raise InputError(f"no machine takes job {shop.jobs[idle.argmax()]!r} at any stage")


def _check_stage(stage: Stage, jobs: tuple[str, ...]) -> None:
    _check_names("machine", stage.machines, f"stage {stage.name!r}: ")
    if len(stage.times) != len(jobs):
        raise InputError(f"stage {stage.name!r} must have one row of times per job")
    _check_times(stage.available, lambda machine: f"availability of {stage.machines[machine]!r}")
    given = np.where(np.isnan(stage.times).all(axis=-1, keepdims=True), 0, stage.times)
    _check_times(given, lambda job: f"job {jobs[job]!r}, stage {stage.name!r}")


def _check_times(numbers: np.ndarray, place: Callable[[int], str]) -> None:
    a1, a2, beta1, _ = np.moveaxis(numbers, -1, 0)
    sound = ((numbers >= 0) & (numbers <= MAX_TIME)).all(axis=-1) & (a1 <= a2) & (beta1 <= a1)
    if not sound.all():
        index = tuple(np.argwhere(~sound)[0])
        raise InputError(f"{place(index[0])}: {time_fault(*numbers[index])}")


def _check_names(kind: str, names: Sequence[str], place: str) -> None:
    if not names:
        raise InputError(f"{place}there is no {kind}")
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{place}every {kind} needs a name that is text")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place}more than one {kind} is named {listing(repeated)}")


def _position(kind: str, name: str, names: Sequence[str]) -> int:
    if str(name) not in names:
        raise InputError(f"there is no {kind} {name!r} among {listing(names)}")
    return names.index(str(name))


def _frozen(values: np.ndarray) -> np.ndarray:
    array = np.asarray(values, dtype=float) + 0.0  # A copy, and -0.0 becomes 0.0.
    array.flags.writeable = False
    return array


def number_text(numbers: list[float]) -> str:
    a1, a2, beta1, beta2 = numbers
    if np.isnan(a1):
        return "–"
    if a1 == a2 and not beta1 and not beta2:
        return f"{a1:.10g}"
    return "(" + ", ".join(f"{value:.10g}" for value in numbers) + ")"
