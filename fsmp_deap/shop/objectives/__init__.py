"""The named objectives. Only their own modules know what they mean."""

from fsmp_deap.shop.objectives.agreement import AGREEMENT
from fsmp_deap.shop.objectives.base import BuiltIn, Objective
from fsmp_deap.shop.objectives.energy import ENERGY
from fsmp_deap.shop.objectives.flow_time import FLOW_TIME
from fsmp_deap.shop.objectives.makespan import E_LEFT, E_RIGHT, MAKESPAN, SPREAD
from fsmp_deap.shop.objectives.tardiness import TARDINESS

__all__ = ["OBJECTIVES", "PAPER_OBJECTIVES", "BuiltIn", "Objective"]

OBJECTIVES: dict[str, BuiltIn] = {
    objective.name: objective
    for objective in (
        E_LEFT,
        E_RIGHT,
        SPREAD,
        MAKESPAN,
        FLOW_TIME,
        TARDINESS,
        AGREEMENT,
        ENERGY,
    )
}
PAPER_OBJECTIVES = ("e_left", "e_right", "spread")
