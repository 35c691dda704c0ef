"""The front of a search."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.plots.arguments import check_result
from fsmp_deap.plots.style import BLUE, GREY, LABELS, canvas, literal, series
from fsmp_deap.search.result import Result

_VERTICALS = ("spread", "e_right")
_FRONT = "front"
_CROWD = 50


def plot_front(
    result: Result, *, y: str = "spread", label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a result's solutions as Eᴸ against G, or against Eᴿ with `y="e_right"`.

    Padded points are hollow, and ε is a line. To compare results, draw them on the same `ax`.
    """
    check_result(result, "plot_front")
    if y not in _VERTICALS:
        raise InputError(unknown("y", y, _VERTICALS))
    with canvas(ax) as ax:
        look = series(sum(line.get_gid() == _FRONT for line in ax.lines))
        name = literal(label or result.settings.algorithm)
        if not result.feasible:
            name, look["marker"] = f"{name}: nothing met ε; smallest G seen", "x"
        draw_front(ax, result.front, y, name, look["color"], look["marker"])
        if result.front["padded"].any() and result.feasible:
            ax.plot([], [], look["marker"], color=look["color"], mfc="w", label=f"{name}, padded")
        if (epsilon := result.settings.epsilon) is not None:
            name = f"G = ε = {epsilon:g}"
            if epsilon <= 2 * result.front["spread"].max():
                draw_limit(ax, epsilon, y, name)
            else:  # A line so far away would squeeze the front flat.
                ax.plot([], [], " ", label=f"{name} is off the scale")
        ax.set(xlabel=LABELS["e_left"], ylabel=LABELS[y], title=literal(result.instance.name))
        if y == "spread" and not ax.dataLim.y1:  # A crisp shop; G cannot be negative.
            ax.set_yticks([0])
        ax.grid(True)
        handles, labels = ax.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        ax.legend(once.values(), once.keys(), frameon=True, edgecolor="0.8", fancybox=False)
    return ax


def draw_front(
    ax: Axes, front: pd.DataFrame, y: str, label: str, colour: str = BLUE, marker: str = "o"
) -> None:
    """Draw the points of a frame, joined in (Eᴸ, G) by the edge of the region they dominate."""
    front = front.sort_values("e_left")
    edge = "-" if y == "spread" else "none"
    ax.step(front["e_left"], front[y], where="post", ls=edge, lw=0.8, color=colour, gid=_FRONT)
    size = float(np.interp(len(front), [20, 200], [5, 4]))
    look: dict[str, Any] = {
        "ls": "none",
        "marker": marker,
        "color": colour,
        "mew": 0.9,
        "zorder": 3,
    }
    padded, sound = front[front["padded"]], front[~front["padded"]]
    # Hollow markers that overlap would look filled, so in a crowd only some are drawn.
    shown = _spaced(padded[["e_left", y]].to_numpy()) if len(padded) > _CROWD else None
    ax.plot(padded["e_left"], padded[y], mfc="white", ms=size, markevery=shown, **look)
    ax.plot(sound["e_left"], sound[y], label=label, ms=5, **look)


def _spaced(points: np.ndarray) -> list[int]:
    """The points that lie clear of the last one kept."""
    gap, kept = np.ptp(points, axis=0).max() / _CROWD, [0]
    for index, point in enumerate(points):
        if np.abs(point - points[kept[-1]]).max() > gap:
            kept.append(index)
    return kept


def draw_limit(ax: Axes, epsilon: float, y: str, label: str | None = None) -> None:
    """Draw G = ε, which is a diagonal in (Eᴸ, Eᴿ)."""
    look: dict[str, Any] = {"color": GREY, "lw": 0.8, "ls": (0, (5, 3)), "zorder": 1}
    if y == "spread":
        ax.axhline(epsilon, label=label, **look)
    else:
        left = float(np.mean(ax.dataLim.intervalx))
        ax.axline((left, left + epsilon), slope=1, label=label, **look)
