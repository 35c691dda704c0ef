"""What a search can be made of. Entries name their code, so that listing them imports nothing."""

from importlib import import_module
from typing import Any, NamedTuple


class Algorithm(NamedTuple):
    """`loop(toolbox, run)` searches, after `register(toolbox)` has added its own operators.

    Without a `goal` there is no toolbox, and `loop(shop, settings)` gives the result.
    """

    loop: str
    register: str | None
    goal: str | None
    scalar: bool


def _scalar(goal: str) -> Algorithm:
    return Algorithm("algorithms.ga:evolve", "algorithms.ga:register", goal, scalar=True)


def _pareto(loop: str, register: str | None = None) -> Algorithm:
    return Algorithm(loop, register, "goals:Pareto", scalar=False)


ALGORITHMS = {
    "psi-ga": _scalar("goals:WeightedPsi"),
    "tchebycheff": _scalar("goals:Tchebycheff"),
    "epsilon-constraint": _scalar("goals:EpsilonConstraint"),
    "nsga2": _pareto("algorithms.mu_plus_lambda:evolve", "algorithms.nsga2:register"),
    "sms-emoa": _pareto("algorithms.mu_plus_lambda:evolve", "algorithms.sms_emoa:register"),
    "moead": _pareto("algorithms.mu_plus_lambda:evolve", "algorithms.moead:register"),
    "random": _pareto("algorithms.random_search:sample"),
    "enumerate": _pareto("algorithms.enumeration:enumerate_all"),
    "cp-sat": Algorithm("cp_sat:run", None, None, scalar=True),
}

ENCODINGS = {
    "spt": "encodings.assignment:Spt",
    "spt-dispatch": "encodings.dispatch:SptDispatch",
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
