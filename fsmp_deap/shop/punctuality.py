"""Whether each job of a timetable meets its due date, in words that a planner can act on."""

import numpy as np

from fsmp_deap.fuzzy.interval import YAGER_TOLERANCE
from fsmp_deap.shop.timetable import Timetable

LATE, AT_RISK, ON_TIME = "late", "at risk", "on time"


def punctuality(timed: Timetable) -> list[str | None]:
    """Per job; None where it has no due date.

    A job is late where its completion's Yager value is past its due date's. It is at risk where
    that is not so, but the imprecision of the two still gives it some tardiness.
    """
    rounding = YAGER_TOLERANCE * timed.makespan.e_right

    def status(lateness: float, tardiness: float) -> str | None:
        if np.isnan(lateness):
            return None
        return LATE if lateness > rounding else AT_RISK if tardiness > rounding else ON_TIME

    return list(map(status, timed.jobs["lateness"], timed.jobs["tardiness"]))
