"""Refuses a population that cannot fit, before any of it is made."""

import math
import os
from contextlib import suppress
from pathlib import Path

from fsmp_deap.errors import InputError

_BYTES_BESIDE_GENES = 500  # The individual, its fitness and their places in lists.
_GENERATIONS_HELD = 3  # Parents, children, and the copies made while they are bred and scored.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(population: int, genes: int) -> None:
    each = _GENERATIONS_HELD * (2 * genes + _BYTES_BESIDE_GENES)
    if population * each > 2**28 and population * each > (room := _usable_bytes()):
        raise InputError(
            f"a population of {population:,} with {genes:,} genes each needs about "
            f"{population * each / 1e9:.1f} GB, and there are {room / 1e9:.1f} GB to use; "
            f"take at most {int(room // each):,}, or the encoding permutation"
        )


def _usable_bytes() -> float:
    """Most of the least limit that this system tells of."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return 0.8 * min(limit for limit in limits if limit > 0)
