"""The options of a search, under the names that the command line, configs and Python share."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral, Real
from typing import Any

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.search.registry import ALGORITHMS, ENCODINGS, OBJECTIVES

MAX_POPULATION = 100_000

# Option: (type, least, most).
_RANGES: dict[str, tuple[type, float, float]] = {
    "delta": (float, 0, 1),
    "epsilon": (float, 0, math.inf),
    "relative_epsilon": (float, 0, 1e6),
    "evaluations": (int, 1, 10**18),
    "generations": (int, 0, 10**18),
    "time_limit": (float, 1e-3, 1e9),
    "population": (int, 2, MAX_POPULATION),
    "crossover_rate": (float, 0, 1),
    "mutation_rate": (float, 0, 1),
    "seed": (int, 0, 2**63 - 1),
    "workers": (int, 1, 256),
}


@dataclass(frozen=True)
class Settings:
    """Checked options. None means no limit, or a default that a result's settings then record."""

    algorithm: str = "psi-ga"
    encoding: str = "auto"
    arithmetic: str = "eei"
    objectives: tuple[str, ...] = ("e_left", "e_right", "spread")
    delta: float = 0.5
    epsilon: float | None = None
    relative_epsilon: float | None = None  # ε as a multiple of the lower bounds' spread.
    z_bounds: tuple[float, float, float, float] | None = None
    evaluations: int | None = None
    generations: int | None = None
    time_limit: float | None = None
    population: int = 100
    crossover_rate: float = 0.7
    mutation_rate: float = 0.05
    local_search: bool | None = None  # By default, on for all but the paper's encodings.
    seed: int | None = None
    workers: int = 1

    def __post_init__(self) -> None:
        choices = {
            "algorithm": list(ALGORITHMS),
            "encoding": ["auto", *ENCODINGS],
            "arithmetic": ["eei", "exact"],
        }
        for name, known in choices.items():
            if getattr(self, name) not in known:
                raise InputError(unknown(name, getattr(self, name), known))
        for name in _RANGES:
            if getattr(self, name) is not None or getattr(Settings, name) is not None:
                object.__setattr__(self, name, _number(name, getattr(self, name)))
        if self.epsilon == math.inf:
            object.__setattr__(self, "epsilon", None)
        if self.epsilon is not None and self.relative_epsilon is not None:
            raise InputError("give epsilon or relative_epsilon, not both")
        if not isinstance(self.local_search, bool | None):
            raise InputError(f"local_search must be true or false, not {self.local_search!r}")
        object.__setattr__(self, "objectives", _objectives(self.objectives))
        if self.z_bounds is not None:
            object.__setattr__(self, "z_bounds", _z_bounds(self.z_bounds))

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Settings":
        for name in options:
            if name not in OPTION_NAMES:
                raise InputError(unknown("option", name, OPTION_NAMES))
        return cls(**options)

    @property
    def scalar(self) -> bool:
        """Whether the search gives one best schedule rather than a front."""
        return ALGORITHMS[self.algorithm].scalar

    def to_dict(self) -> dict[str, Any]:
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}


OPTION_NAMES = tuple(field.name for field in fields(Settings))
LIST_OPTIONS = ("objectives", "z_bounds")  # Their one value is itself a list.


def _number(name: str, value: Any) -> Any:
    kind, least, most = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    number: Any = value
    if not least <= number <= most:
        too_large = number > most
        span = f"between {least:g} and {most:g}" if too_large or most == 1 else f"{least:g} or more"
        raise InputError(f"{name} must be {span}, not {value}")
    if kind is int and not isinstance(value, Integral) and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return kind(value)


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    try:
        return list(value)
    except TypeError:
        raise InputError(f"{name} must be a list, not {value!r}") from None


def _objectives(value: Any) -> tuple[str, ...]:
    names = tuple(map(str, _items("objectives", value)))
    if names not in OBJECTIVES:
        known = " or ".join(",".join(choice) for choice in OBJECTIVES)
        raise InputError(f"objectives must be {known}, not {','.join(names)}")
    return names


def _z_bounds(value: Any) -> tuple[float, float, float, float]:
    form = "z_bounds is four finite numbers: Eᴸ min, Eᴸ max, Eᴿ min, Eᴿ max"
    try:
        bounds = left_min, left_max, right_min, right_max = [*map(float, _items("z_bounds", value))]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{form}; found {value!r}") from None
    if not all(map(math.isfinite, bounds)) or left_min > left_max or right_min > right_max:
        raise InputError(f"{form}, each min at most its max; found {value!r}")
    return left_min, left_max, right_min, right_max
