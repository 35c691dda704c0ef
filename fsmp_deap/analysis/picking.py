"""Choosing one schedule from a front."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fsmp_deap.analysis.dominance import front_indices
from fsmp_deap.errors import InputError
from fsmp_deap.search.psi import TOLERANCE, excess, psi
from fsmp_deap.search.result import Result
from fsmp_deap.search.settings import Settings


def pick(
    front: Result | pd.DataFrame,
    *,
    delta: float | None = None,
    epsilon: float | None = None,
    z_bounds: Sequence[float] | None = None,
    knee: bool = False,
) -> Any:
    """Among the points with G ≤ ε, the one with the highest Ψ at δ, or else the knee.

    A Result gives a Solution, and supplies the δ, ε and z bounds that are left out. A frame with
    `e_left` and `e_right` gives a row, and needs `z_bounds` for Ψ. The knee is the point that
    bulges farthest beyond the line between the front's ends; without a bulge, the smallest Eᴸ.
    """
    if knee and (delta is not None or z_bounds is not None):
        raise InputError("the knee depends on neither delta nor z_bounds; give one or the other")
    frame, settings = _candidates(front, delta=delta, epsilon=epsilon, z_bounds=z_bounds)
    if knee:
        chosen = _knee(frame[["e_left", settings.objectives[-1]]].to_numpy())
    else:
        frame = frame.iloc[front_indices(frame[["e_left", "e_right"]])]  # Ties go to the unpadded.
        chosen = int(psi(frame.e_left, frame.e_right, settings.delta, _bounds(settings)).argmax())
    position = frame.index[chosen]
    return front.solutions[position] if isinstance(front, Result) else front.iloc[position]


def delta_ranges(
    front: Result | pd.DataFrame,
    *,
    epsilon: float | None = None,
    z_bounds: Sequence[float] | None = None,
) -> pd.DataFrame:
    """The points that some δ picks, each with its range `delta_from` to `delta_to`.

    Arguments are as for `pick`, and the index is that of the front. No weighted sum reaches the
    points that are left out, unless by a tie.
    """
    frame, settings = _candidates(front, epsilon=epsilon, z_bounds=z_bounds)
    frame = frame.iloc[front_indices(frame[["e_left", "e_right"]])[::-1]]
    points = frame[["e_left", "e_right"]].to_numpy() / [
        settings.psi.ranges[name].width for name in ("e_left", "e_right")
    ]

    def switch(earlier: int, later: int) -> float:
        """The δ at which two points have the same Ψ."""
        gain, loss = np.abs(points[later] - points[earlier])
        return float(loss / (gain + loss))

    hull: list[int] = []
    for index in range(len(points)):
        while len(hull) > 1 and switch(hull[-1], index) <= switch(*hull[-2:]) + TOLERANCE:
            hull.pop()
        hull.append(index)
    switches = [switch(*pair) for pair in pairwise(hull)]
    ranges = frame.iloc[hull].assign(delta_from=[0.0, *switches], delta_to=[*switches, 1.0])
    return ranges if isinstance(front, Result) else ranges.set_axis(front.index[ranges.index])


def _candidates(front: Result | pd.DataFrame, **options: Any) -> tuple[pd.DataFrame, Settings]:
    """The points that meet ε, indexed by their position, and the checked options."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(front, Result):
        names = ("delta", "epsilon", "z_bounds", "objectives")
        given = {name: getattr(front.settings, name) for name in names} | given
        table = front.front
    elif isinstance(front, pd.DataFrame) and {"e_left", "e_right"} <= set(front.columns):
        if "instance" in front and front["instance"].nunique() > 1:
            raise InputError("the frame holds several instances; select the rows of one")
        table = front
    else:
        raise InputError("a front is a Result, or a frame with the columns e_left and e_right")
    settings = Settings(**given)
    frame = table[["e_left", "e_right"]].astype(float).reset_index(drop=True)
    if frame.empty or not np.isfinite(frame.to_numpy()).all():
        raise InputError("the front is empty, or has values that are not finite")
    frame["spread"] = frame.e_right - frame.e_left
    meets = excess(frame.e_left, frame.e_right, settings.epsilon) == 0
    if not meets.any():
        raise InputError(
            f"no point meets ε = {settings.epsilon:g}; the smallest G is {frame.spread.min():.6g}"
        )
    return frame[meets], settings


def _bounds(settings: Settings) -> Sequence[float]:
    if settings.z_bounds is None:
        raise InputError("Ψ needs z_bounds; a result has them in its settings, a study in its runs")
    return settings.z_bounds


def _knee(points: np.ndarray) -> int:
    kept = front_indices(points)
    if len(kept) < 3:
        return int(kept[0])
    front = points[kept]
    height = ((front - front.min(axis=0)) / np.ptp(front, axis=0)).sum(axis=1)
    return int(kept[np.argmax(height <= height.min() + TOLERANCE)])
