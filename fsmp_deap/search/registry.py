"""What a search can be made of."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from fsmp_deap.search.algorithms import (
    enumeration,
    ga,
    local_search,
    moead,
    mu_plus_lambda,
    nsga2,
    nsga3,
    random_search,
    sms_emoa,
    spea2,
)
from fsmp_deap.search.cp_sat import solve_models
from fsmp_deap.search.cp_sat.scope import check_scope
from fsmp_deap.search.encodings.assignment import Spt
from fsmp_deap.search.encodings.base import Encoding
from fsmp_deap.search.encodings.dispatch import SptDispatch
from fsmp_deap.search.encodings.permutation import Permutation
from fsmp_deap.search.encodings.sequences import Sequences
from fsmp_deap.search.goals import EpsilonConstraint, Goal, Pareto, Scalar, Tchebycheff, WeightedPsi

if TYPE_CHECKING:
    from fsmp_deap.search.run import Run
    from fsmp_deap.search.settings import Settings
    from fsmp_deap.search.toolboxes import Toolbox
    from fsmp_deap.shop.instance import Instance


class Algorithm(NamedTuple):
    """`loop(toolbox, run)` searches for the `goal`, after `register` has added its operators."""

    loop: Callable[["Toolbox", "Run"], None]
    goal: type[Goal]
    register: Callable[["Toolbox"], None] | None = None
    check: Callable[["Instance", "Settings"], None] | None = None  # Refuses what it cannot serve.
    seconds: float | None = None  # The default time limit, where that is its only budget.

    @property
    def scalar(self) -> bool:
        return issubclass(self.goal, Scalar)


ALGORITHMS = {
    "psi-ga": Algorithm(ga.evolve, WeightedPsi, ga.register),
    "tchebycheff": Algorithm(ga.evolve, Tchebycheff, ga.register),
    "epsilon-constraint": Algorithm(ga.evolve, EpsilonConstraint, ga.register),
    "nsga2": Algorithm(mu_plus_lambda.evolve, Pareto, nsga2.register),
    "nsga3": Algorithm(mu_plus_lambda.evolve, Pareto, nsga3.register),
    "spea2": Algorithm(mu_plus_lambda.evolve, Pareto, spea2.register),
    "sms-emoa": Algorithm(mu_plus_lambda.evolve, Pareto, sms_emoa.register),
    "moead": Algorithm(mu_plus_lambda.evolve, Pareto, moead.register),
    "local-search": Algorithm(
        local_search.descend, Pareto, local_search.register, local_search.check
    ),
    "random": Algorithm(random_search.sample, Pareto),
    "enumerate": Algorithm(enumeration.enumerate_all, Pareto),
    "cp-sat": Algorithm(solve_models, WeightedPsi, check=check_scope, seconds=20.0),
}

ENCODINGS: dict[str, type[Encoding]] = {
    "spt": Spt,
    "spt-dispatch": SptDispatch,
    "permutation": Permutation,
    "sequences": Sequences,
}
