"""Which combinations of levels a calibration runs."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TypeVar

from fsmp_deap.analysis.orthogonal_arrays import smallest_array
from fsmp_deap.errors import InputError

Level = TypeVar("Level")
_MOST_COMBINATIONS = 100_000
_MOST_ARRAY_ROWS = 1000


def full_factorial(factors: Mapping[str, Sequence[Level]]) -> list[dict[str, Level]]:
    """Every combination of the factors' levels. The last factor changes fastest.

    >>> full_factorial({"population": [30, 100], "crossover_rate": [0.9]})
    [{'population': 30, 'crossover_rate': 0.9}, {'population': 100, 'crossover_rate': 0.9}]
    """
    _check(factors)
    if (size := math.prod(map(len, factors.values()))) > _MOST_COMBINATIONS:
        raise InputError(
            f"the factors have {size:,} combinations, and at most {_MOST_COMBINATIONS:,} are run; "
            'give fewer levels, or design = "taguchi"'
        )
    return [dict(zip(factors, levels, strict=True)) for levels in product(*factors.values())]


def taguchi(factors: Mapping[str, Sequence[Level]]) -> list[dict[str, Level]]:
    """The rows of an orthogonal array: for any two factors, all pairs of levels are equally common.

    It is the smallest that we can build, which is the full factorial for two factors, or where the
    numbers of levels have no common divisor. No combination is repeated.

    >>> len(taguchi({name: [1, 2, 3] for name in "abcd"}))  # L9, in place of 81.
    9
    """
    _check(factors)
    counts = [len(levels) for levels in factors.values()]
    if (array := smallest_array(counts, _MOST_ARRAY_ROWS)) is None:
        raise InputError(
            f"we know no orthogonal array of up to {_MOST_ARRAY_ROWS:,} rows for factors of "
            f"{', '.join(map(str, counts))} levels; give them the same number, from 2 to 5"
        )
    return [
        {name: levels[index] for (name, levels), index in zip(factors.items(), row, strict=True)}
        for row in array.tolist()
    ]


def _check(factors: Mapping[str, Sequence[Level]]) -> None:
    if not isinstance(factors, Mapping) or not factors:
        raise InputError(
            "factors must give each factor its levels, such as {population = [30, 100]}, "
            f"not {factors!r}"
        )
    for name, levels in factors.items():
        if isinstance(levels, str) or not isinstance(levels, Sequence) or not levels:
            raise InputError(f"factor {name!r} needs a list of levels, not {levels!r}")
        for place, level in enumerate(levels):
            if level in levels[:place]:
                raise InputError(f"factor {name!r} has the level {level!r} twice")
