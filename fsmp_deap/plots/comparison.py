"""Figures that set methods side by side. `order` lists all methods, and fixes each one's look."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fsmp_deap.analysis.attainment import attained_share, attainment_surface
from fsmp_deap.plots.style import GREY, INK, LABELS, journal, literal, series

INDICATOR_LABELS = {
    "hypervolume": "Hypervolume",
    "igd_plus": "IGD+",
    "epsilon_additive": "Additive ε",
}
_WIDTH = 8.4  # Inches.
_GRID = 240

Fronts = Mapping[str, Sequence[np.ndarray]]


def draw_attainment(
    fronts: Fronts, volumes: Mapping[str, np.ndarray], axes: Sequence[str], order: Sequence[str]
) -> Figure:
    """Each method's median attainment surface, beside its hypervolumes over the seeds."""
    with journal():
        height = max(3.2, 0.22 * len(fronts) + 0.8)
        figure, (left, right) = plt.subplots(1, 2, figsize=(_WIDTH, height), width_ratios=(3, 2))
        surfaces = {method: attainment_surface(each, 50) for method, each in fronts.items()}
        far = _limits(np.concatenate([*surfaces.values()]))
        for method, corners in surfaces.items():
            look = series(order.index(method))
            if len(corners):
                _staircase(left, corners, far[:, 1], markevery=_sparse(corners), **look)
        left.set(xlabel=LABELS[axes[0]], ylabel=LABELS[axes[1]], xlim=far[0], ylim=far[1])
        left.set_title("Attained by half of the seeds")
        for row, (method, values) in enumerate(volumes.items()):
            look = series(order.index(method))
            low, q1, median, q3, high = np.percentile(values, [0, 25, 50, 75, 100])
            right.hlines(row, low, high, look["color"], look["linestyle"], linewidth=1)
            right.hlines(row, q1, q3, look["color"], linewidth=7, alpha=0.35)
            right.plot(median, row, **look)
        _name_rows(right, list(volumes))
        right.set(xlabel="Hypervolume", title="Range, quartiles and median")
    return figure


def draw_differences(fronts: Fronts, baseline: str, axes: Sequence[str]) -> Figure:
    """Where each method attains goals more often, or less often, than the baseline."""
    others = [method for method in fronts if method != baseline]
    columns = min(len(others), 3)
    rows = -(-len(others) // columns)
    with journal():
        size = (2.5 * columns + 0.9, 2.2 * rows + 0.5)
        figure, panels = plt.subplots(rows, columns, figsize=size, squeeze=False)
        for method, ax in zip(others, panels.flat, strict=False):
            limits = _limits(np.concatenate([*fronts[method], *fronts[baseline]]))
            x, y = (_centres(*each) for each in limits)
            lead = attained_share(fronts[method], x, y) - attained_share(fronts[baseline], x, y)
            image = ax.imshow(
                lead, "RdBu", vmin=-1, vmax=1, origin="lower", aspect="auto", extent=limits.ravel()
            )
            # In greyscale, the two median surfaces tell which side leads.
            for name, dashes in ((method, "-"), (baseline, ":")):
                if len(corners := attainment_surface(fronts[name], 50)):
                    _staircase(ax, corners, limits[:, 1], color=INK, linestyle=dashes, lw=0.9)
            ax.set(title=literal(method, 36), xlim=limits[0], ylim=limits[1])
        for ax in panels.flat[len(others) :]:
            ax.set_visible(False)
        figure.supxlabel(LABELS[axes[0]], fontsize="medium")
        figure.supylabel(LABELS[axes[1]], fontsize="medium")
        bar = figure.colorbar(image, ax=panels, aspect=20 * rows, ticks=[-1, -0.5, 0, 0.5, 1])
        bar.set_label(f"Lead over {literal(baseline, 24)}")
    return figure


def draw_anytime(curves: pd.DataFrame, unit: str, order: Sequence[str]) -> Figure:
    """The median of each indicator over the budget, with a band between the quartiles."""
    methods = list(curves["method"].unique())
    with journal():
        size = (_WIDTH, 2.7 + 0.2 * -(-len(methods) // 3))
        figure, panels = plt.subplots(1, len(INDICATOR_LABELS), figsize=size)
        for (indicator, label), ax in zip(INDICATOR_LABELS.items(), panels, strict=True):
            chosen = curves[curves["indicator"] == indicator].replace(np.inf, np.nan)
            for method, curve in chosen.groupby("method", sort=False):
                look = series(order.index(str(method)))
                ax.plot(curve[unit], curve["median"], markevery=(3, 4), markersize=3.5, **look)
                band = curve[unit], curve["q1"], curve["q3"]
                ax.fill_between(*band, color=look["color"], alpha=0.1, linewidth=0)
            ax.set(xlim=(curves[unit].min() * 0.9, curves[unit].max() * 1.1), xscale="log")
            ax.set(xlabel=unit.capitalize(), ylabel=label)
        lines = [Line2D([], [], **series(order.index(method))) for method in methods]
        names = [literal(method, 40) for method in methods]
        figure.legend(lines, names, loc="outside lower center", ncols=3, handlelength=3)
    return figure


def draw_ranks(ranks: pd.DataFrame, order: Sequence[str]) -> Figure:
    """Each method's mean rank across the instances, a panel per indicator."""
    methods = list(ranks["method"].unique())
    with journal():
        size = (_WIDTH, 0.24 * len(methods) + 0.9)
        figure, panels = plt.subplots(1, len(INDICATOR_LABELS), figsize=size, sharey=True)
        for (indicator, label), ax in zip(INDICATOR_LABELS.items(), panels, strict=True):
            for each in ranks[ranks["measure"] == indicator].itertuples():
                row = methods.index(each.method)
                ax.hlines(row, 1, each.mean_rank, GREY, linewidth=0.7)
                ax.plot(each.mean_rank, row, **series(order.index(each.method)))
            ax.set(title=label, xlabel="Mean rank (1 is best)", xlim=(0.7, len(methods) + 0.3))
        _name_rows(panels[0], methods)
    return figure


def draw_effects(panels: Mapping[str, pd.DataFrame], baseline: str, order: Sequence[str]) -> Figure:
    """A12 against the baseline: a faint mark per row of a panel's comparisons, and their median."""
    methods = [method for method in order if method != baseline]
    columns = len(panels) if len(panels) < 4 else 2
    rows = -(-len(panels) // columns)
    with journal():
        size = (_WIDTH, rows * (0.24 * len(methods) + 0.6) + 0.3)
        figure, grid = plt.subplots(rows, columns, figsize=size, sharey=True, squeeze=False)
        for (title, frame), ax in zip(panels.items(), grid.flat, strict=False):
            ax.axvline(0.5, color=GREY, linewidth=0.7, linestyle=":")
            for row, method in enumerate(methods):
                effects = frame["a12"][frame["method"] == method].to_numpy()
                look = series(order.index(method)) | {"linestyle": ""}
                if len(effects):
                    heights = row + np.linspace(-0.2, 0.2, len(effects))
                    ax.plot(effects, heights, alpha=0.45, markersize=3.5, mew=0, **look)
                    ax.vlines(np.median(effects), row - 0.38, row + 0.38, INK, linewidth=1.6)
            ax.set(title=literal(title), xlim=(-0.03, 1.03))
        _name_rows(grid[0, 0], methods)
        label = f"$A_{{12}}$: the chance of beating {literal(baseline, 40)}"
        figure.supxlabel(label, fontsize="medium")
    return figure


def _name_rows(ax: Axes, methods: list[str]) -> None:
    ax.set_yticks(range(len(methods)), [literal(method, 36) for method in methods])
    ax.set_ylim(len(methods) - 0.4, -0.6)


def _staircase(ax: Axes, corners: np.ndarray, far: np.ndarray, **look: Any) -> None:
    x, y = corners.T
    ax.step([x[0], *x, far[0]], [far[1], *y, y[-1]], where="post", **look)


def _sparse(corners: np.ndarray) -> slice:
    """Markers for some of a staircase's corners, and not for its two open ends."""
    return slice(1, len(corners) + 1, max(len(corners) // 6, 1))


def _limits(points: np.ndarray) -> np.ndarray:
    """Per axis, a range that holds the points with a margin."""
    if not len(points):
        return np.array([[0.0, 1.0], [0.0, 1.0]])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.where(high - low > 1e-6 * np.abs(points).max(), 0.07 * (high - low), 0.5)
    return np.column_stack([low - margin, high + margin])


def _centres(low: float, high: float) -> np.ndarray:
    return low + (np.arange(_GRID) + 0.5) * (high - low) / _GRID
