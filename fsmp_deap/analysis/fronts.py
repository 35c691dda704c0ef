"""Fronts as users hand them over: a Result, or a frame with a column per objective."""

import logging
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from fsmp_deap.analysis.space import definition
from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.search.result import Result
from fsmp_deap.shop.objectives import OBJECTIVES, PAPER_OBJECTIVES, Objective
from fsmp_deap.shop.timetable import timetable

Front: TypeAlias = Result | pd.DataFrame
Objectives = Sequence[Objective | str] | str


def check_front(front: object) -> None:
    if not isinstance(front, Result | pd.DataFrame):
        raise InputError(
            "a front is a Result, or a frame with a column per objective, "
            f"not a {type(front).__name__}"
        )
    if isinstance(front, pd.DataFrame) and "instance" in front and front["instance"].nunique() > 1:
        raise InputError("the frame holds several instances; select the rows of one")


def stated_objectives(front: Front) -> tuple[Objective, ...]:
    """Those that a result searched. Our own frames keep them in `attrs`; others state none."""
    if isinstance(front, Result):
        return front.settings.definitions
    return tuple(
        OBJECTIVES.get(name) or Objective(name, None, maximise)
        for name, maximise in front.attrs.get("objectives", {}).items()
    )


def objectives_of(front: Front) -> tuple[Objective, ...]:
    """The stated objectives, or else those that a frame's columns are named after."""
    if stated := stated_objectives(front):
        return stated
    assert isinstance(front, pd.DataFrame)
    named = [name for name in front.columns if name in OBJECTIVES]
    others = [name for name in named if name not in PAPER_OBJECTIVES]
    # Our tables have Eᴸ, Eᴿ and G whatever was searched, so two other objectives come first.
    chosen = named
    if len(others) >= 2:
        chosen = others
    elif len(named) - len(others) >= 2:
        chosen = list(PAPER_OBJECTIVES)
    if not chosen:
        raise InputError(
            f"none of the columns {listing(front.columns)} is named after an objective; "
            "name those to use with objectives="
        )
    if others and set(named) - set(chosen):
        logging.getLogger("fsmp_deap").warning(
            "The frame's objectives are taken to be %s; objectives= names others.", listing(chosen)
        )
    return tuple(map(definition, chosen))


def named_objectives(objectives: Objectives, fronts: Iterable[Front]) -> tuple[Objective, ...]:
    """A user's list. A name that one of the fronts states keeps its direction and its label."""
    stated = {each.name: each for front in fronts for each in stated_objectives(front)}
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    if not isinstance(objectives, Iterable):
        raise InputError(f"objectives must be a list, not {objectives!r}")
    return tuple(
        stated[each] if isinstance(each, str) and each in stated else definition(each)
        for each in objectives
    )


def table_of(front: Front, objectives: Iterable[Objective]) -> pd.DataFrame:
    """A row per point, indexed by position: finite values, and the flags `feasible` and `padded`.

    An objective that a result did not search is worked out from its schedules.
    """
    frame = (front.front if isinstance(front, Result) else front).reset_index(drop=True)
    if repeated := frame.columns[frame.columns.duplicated()].tolist():
        raise InputError(f"the frame has the column {repeated[0]!r} twice")
    columns = {each.name: _values(front, frame, each) for each in objectives}
    for name, default in (("feasible", True), ("padded", False)):
        flags = frame[name] if name in frame else pd.Series(default, index=frame.index)
        if not (flags.isna() | flags.isin([True, False])).all():
            raise InputError(f"the column {name!r} must hold true or false")
        columns[name] = np.where(flags.isna(), default, flags).astype(bool)
    return pd.DataFrame(columns)


def _values(front: Front, frame: pd.DataFrame, objective: Objective) -> np.ndarray:
    if objective.name in frame:
        return _numbers(frame, objective.name)
    if (form := getattr(objective, "form", None)) and (ends := _ends(frame)) is not None:
        return ends @ form
    if isinstance(front, Result) and objective.function is not None:
        shop, arithmetic = front.instance, front.settings.arithmetic
        objective.check(shop)
        timed = (timetable(shop, each, arithmetic) for each in front.solutions)
        return np.array([objective.value(each) for each in timed])
    known = [*map(str, frame.columns), *(OBJECTIVES if isinstance(front, Result) else ())]
    raise InputError(unknown("column", objective.name, dict.fromkeys(known)))


def _ends(frame: pd.DataFrame) -> np.ndarray | None:
    """(Eᴸ, Eᴿ), if the frame has any two of them and G."""
    given = [name for name in PAPER_OBJECTIVES if name in frame][:2]
    if len(given) < 2:
        return None
    forms = np.array([OBJECTIVES[name].form for name in given])
    return np.column_stack([_numbers(frame, name) for name in given]) @ np.linalg.inv(forms).T


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    values = pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"the column {name!r} has values that are not finite numbers, "
            f"first in row {bad[0] + 1}: {frame[name].tolist()[bad[0]]!r:.40}"
        )
    return values
