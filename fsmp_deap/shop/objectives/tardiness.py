"""Weighted tardiness: Σ w · Y(max(completion − due date, 0)), over the jobs with a due date."""

from typing import TYPE_CHECKING

import numpy as np

from fsmp_deap.compiled import helper
from fsmp_deap.shop.lanes import at_least_zero, yager
from fsmp_deap.shop.objectives.base import BuiltIn, Terms, dated_jobs
from fsmp_deap.shop.recurrence import Clocks, completion
from fsmp_deap.shop.tables import Tables
from fsmp_deap.simd import load, vector

if TYPE_CHECKING:
    from fsmp_deap.shop.timetable import Timetable


def by_job(timed: "Timetable") -> np.ndarray:
    values = np.full(len(timed.shop.jobs), np.nan)
    for job, due in dated_jobs(timed.shop):
        values[job] = timed.arithmetic.tardiness(timed.timing.completions[job], due)
    return values


def _plain(timed: "Timetable") -> float:
    return float(np.nansum(timed.shop.job_weights * by_job(timed)))


@helper
def _compiled(tables: Tables, terms: Terms, clocks: Clocks, slot: int, plan: np.ndarray) -> float:
    arithmetic = tables.arithmetic
    tardiness = vector(arithmetic.zero)
    for job in range(len(terms.weights)):
        end = completion(tables, clocks, slot, job)
        late = at_least_zero(arithmetic, end - load(terms.crossed_due, job, end))
        tardiness = tardiness + late * terms.due_weights[job]
    return max(yager(arithmetic, tardiness), 0.0)


TARDINESS = BuiltIn(
    "tardiness", _plain, label="Tardiness", needs=frozenset({"due", "weights"}), compiled=_compiled
)
