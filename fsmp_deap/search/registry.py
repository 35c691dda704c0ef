"""What a search can be made of. Entries name their code, so that listing them imports nothing."""

from importlib import import_module
from typing import Any, NamedTuple


class Algorithm(NamedTuple):
    """`run` is a loop over a toolbox or, without a `goal`, a function of (shop, settings)."""

    run: str
    goal: str | None
    scalar: bool


ALGORITHMS = {
    "psi-ga": Algorithm("algorithms.ga:run", "goals:WeightedPsi", scalar=True),
    "tchebycheff": Algorithm("algorithms.ga:run", "goals:Tchebycheff", scalar=True),
    "epsilon-constraint": Algorithm("algorithms.ga:run", "goals:EpsilonConstraint", scalar=True),
    "nsga2": Algorithm("algorithms.nsga2:run", "goals:Pareto", scalar=False),
    "sms-emoa": Algorithm("algorithms.sms_emoa:run", "goals:Pareto", scalar=False),
    "moead": Algorithm("algorithms.moead:run", "goals:Pareto", scalar=False),
    "random": Algorithm("algorithms.random_search:run", "goals:Pareto", scalar=False),
    "enumerate": Algorithm("algorithms.enumeration:run", None, scalar=False),
    "cp-sat": Algorithm("cp_sat:run", None, scalar=True),
}

ENCODINGS = {
    "spt": "encodings.assignment:Spt",
    "spt-dispatch": "encodings.assignment:SptDispatch",
    "permutation": "encodings.permutation:Permutation",
    "sequences": "encodings.sequences:Sequences",
}

# Objectives, and the two of them that decide dominance: Eᴿ = Eᴸ + G makes the third redundant.
OBJECTIVES: dict[tuple[str, ...], tuple[str, str]] = {
    ("e_left", "e_right", "spread"): ("e_left", "spread"),
    ("e_left", "e_right"): ("e_left", "e_right"),
}


def load(path: str) -> Any:
    module, name = path.split(":")
    return getattr(import_module(f"fsmp_deap.search.{module}"), name)
