"""The largest shop, read or generated, and file. Each is checked before memory is spent."""

from fsmp_deap.errors import InputError

LIMITS = {
    "jobs": 10_000,
    "stages": 200,
    "machines in a stage": 200,
    "processing times": 2_000_000,  # One per operation, or per machine where machines differ.
    "set-up times": 6_000_000,  # Families², over all stages: 500 jobs × 20 stages have 5,000,000.
    "rows": 2_100_000,
    "columns": 10_010,  # One per job, and some to spare.
    "characters in a row": 1_000_000,
    "cells in a sheet": 10_000_000,  # Empty ones too, since a far-off cell pads its whole row.
    "rows of benchmark text": 200_000,  # An instance at the limits has under 80,000.
}


class LimitError(InputError):
    """Input that is over a limit on size."""


def check_count(what: str, count: int, row: int | None = None) -> None:
    if count > LIMITS[what]:
        place = "" if row is None else f"row {row}: "
        raise LimitError(
            f"{place}too many {what}: {count:,} or more, which is over the limit of "
            f"{LIMITS[what]:,}; split the shop or check the number"
        )
