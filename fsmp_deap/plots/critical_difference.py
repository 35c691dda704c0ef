"""The critical-difference diagram (Demšar 2006)."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fsmp_deap.plots.style import INK, ORANGE, journal, literal
from fsmp_deap.search.psi import TOLERANCE

_ROW = 0.2  # Inches.
_BAR_STEP = 0.5  # Rows.


def draw_critical_difference(
    mean_ranks: Mapping[str, float], difference: float, *, title: str | None = None
) -> Figure:
    """The methods along an axis of mean ranks. A bar joins those that are not shown to differ."""
    ranked = sorted(mean_ranks.items(), key=lambda item: item[1])
    groups = undistinguished_groups([rank for _, rank in ranked], difference)
    last, half = max(len(ranked), 2), math.ceil(len(ranked) / 2)
    first_row = 1 + _BAR_STEP * len(groups)
    with journal():
        height = _ROW * (first_row + half) + 0.75 + 0.25 * bool(title)
        figure, ax = plt.subplots(figsize=(7, height))
        ax.set(xlim=(1, last), ylim=(first_row + half - 0.5, 0), yticks=[])
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.spines["top"].set_visible(True)
        ax.xaxis.tick_top()
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
        overhang = 0.03 * (last - 1)
        for place, (method, rank) in enumerate(ranked):
            on_left = place < half
            row = first_row + (place if on_left else len(ranked) - 1 - place)
            end = 1 - overhang if on_left else last + overhang
            ax.plot([rank, rank, end], [0, row, row], color=INK, lw=0.7, clip_on=False)
            name = f" {literal(method, 32)} ({rank:.2f}) "
            ax.text(end, row, name, ha="right" if on_left else "left", va="center")
        for place, (best, worst) in enumerate(groups):
            ends, row = [best - overhang / 4, worst + overhang / 4], _BAR_STEP * (place + 1)
            ax.plot(ends, [row, row], color=ORANGE, lw=3, clip_on=False, gid="group")
        if np.isfinite(difference):
            note = f"critical difference {difference:.2f}"
        else:
            note = "too few instances, or too many ties, to tell any apart"
        ax.xaxis.set_label_position("top")
        ax.set_xlabel(f"Mean rank (1 is best); {note}", size=9)
        ax.set_title(literal(title or ""))
    return figure


def undistinguished_groups(ascending: list[float], difference: float) -> list[tuple[float, float]]:
    """The best and the worst rank of each largest group that spans less than the difference."""
    groups, reached = [], 0
    for first, best in enumerate(ascending):
        last = sum(rank - best < difference - TOLERANCE for rank in ascending) - 1
        if last > max(first, reached):
            groups.append((best, ascending[last]))
            reached = last
    return groups
