"""What the signatures of `solve` and of the toolbox factories share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from fsmp_deap.shop.objectives import Objective

Objectives: TypeAlias = str | Objective | Sequence[str | Objective]
Numbers: TypeAlias = str | Sequence[float]
Limits: TypeAlias = Mapping[str, float] | Mapping[str | Objective, float] | str | Sequence[str]


class _Default:
    def __repr__(self) -> str:
        return "default"


# An option that is not given: a toolbox's value holds, or else the documented default.
DEFAULT: Any = _Default()


def given_options(parameters: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """The options among a function's `locals()`, with any misspelt ones from its `**unknown`."""
    skipped = {"shop", "unknown", *others}
    named = {k: v for k, v in parameters.items() if k not in skipped and v is not DEFAULT}
    return named | parameters["unknown"]
