"""Checks of the options of `generate` and `fuzzify`."""

import secrets
from numbers import Integral, Real

import numpy as np

from fsmp_deap.errors import InputError

_LARGEST = 10**12


def several(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} needs whole numbers of {least} or more, not {value!r}")
    return int(value)


def whole_range(name: str, value: object, least: int = 0) -> list[int]:
    ends = [] if isinstance(value, bool) else [whole(name, end, least) for end in several(value)]
    if len(ends) != 2 or not ends[0] <= ends[1] <= _LARGEST:
        raise InputError(f"{name} is the least and the greatest value, such as 1,99; not {value!r}")
    return ends


def share(name: str, value: object, most: float = 1) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is a number from 0 to {most:g}, not {value!r}")
    return float(value)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is true or false, not {value!r}")
    return bool(value)


def seed_or_drawn(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else whole("seed", seed, 0)


def side_spreads(spread: object) -> list[float]:
    """The left and the right share."""
    given = several(spread)
    shares = [float(each) for each in given if isinstance(each, Real)]
    if len(shares) == len(given) in (1, 2) and 0 <= shares[0] <= 1 and 0 <= shares[-1] <= 100:
        return [shares[0], shares[-1]]
    raise InputError(
        "spread is a share of the time, such as 0.3, or a left and a right one; the left is at "
        f"most 1, so that no time goes below zero; found {spread!r}"
    )
