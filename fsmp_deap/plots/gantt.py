"""The fuzzy Gantt chart."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from fsmp_deap.errors import InputError
from fsmp_deap.plots.style import GREY, INK, LABELS, canvas, literal
from fsmp_deap.plots.text import text_width
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.reference import evaluate
from fsmp_deap.shop.timetable import Operation, timetable

_MOST_INCHES = 30
_MOST_LABELS = 6000  # Beyond this, text takes long to draw and is too dense to read.
_FONT_SIZES = (8, 6.5, 5)


class _Lane(NamedTuple):
    """A strip of a machine's row: which end of each time it shows, where, and how pale."""

    side: str
    top: float
    bottom: float
    tint: float


_CRISP = (_Lane("e_left", -0.36, 0.36, 0.6),)
_FUZZY = (_Lane("e_left", -0.41, 0, 0.8), _Lane("e_right", 0, 0.41, 0.42))


def plot_gantt(
    shop: Instance, schedule: Any, *, arithmetic: str = "eei", ax: Axes | None = None
) -> Axes:
    """Plot a schedule with two bars per operation: from start to end in Eᴸ, and below it in Eᴿ.

    A band marks the makespan's [Eᴸ, Eᴿ]. A new figure grows with the shop. Where names are too
    long for the bars, jobs go by their position in the instance, and the axis says so.
    """
    if not isinstance(shop, Instance):
        raise InputError("plot_gantt takes a shop and a schedule, as in (shop, result.best)")
    operations = timetable(shop, schedule, arithmetic).rows
    makespan = evaluate(shop, schedule, arithmetic)
    machines = [(stage.name, machine) for stage in shop.stages for machine in stage.machines]
    row_of = {machine: row for row, machine in enumerate(machines)}
    rows = np.array([row_of[each.stage, each.machine] for each in operations])
    lanes = _CRISP if shop.is_crisp else _FUZZY
    horizon = 1.02 * makespan.e_right or 1
    with canvas(ax, _size(operations, len(machines), len(lanes), horizon)) as ax:
        ax.set(xlim=(0, horizon), ylim=(len(machines) - 0.4, -0.6))
        _name_rows(ax, shop)
        boxes = np.concatenate([_draw_lane(ax, shop, operations, rows, lane) for lane in lanes])
        numbered = _name_bars(ax, shop, [each.job for each in operations] * len(lanes), boxes)
        ax.set_xlabel("Time" + numbered * " (jobs are numbered in the instance's order)")
        ax.set_title(literal(shop.name, 24), loc="left")
        _draw_makespan(ax, makespan.e_left, makespan.e_right, lanes)
    return ax


def _size(operations: list[Operation], rows: int, lanes: int, horizon: float) -> tuple[Any, Any]:
    """Wide enough that a typical bar holds a short name."""
    lengths = [each.end.e_left - each.start.e_left for each in operations]
    typical = np.median([length for length in lengths if length > 0] or [horizon])
    width, height = 1 + 0.22 * horizon / typical, 1.1 + rows * (0.14 + 0.14 * lanes)
    return np.clip(width, 7, _MOST_INCHES), min(height, _MOST_INCHES)


def _name_rows(ax: Axes, shop: Instance) -> None:
    counts = Counter(machine for stage in shop.stages for machine in stage.machines)
    names = [
        literal(machine if counts[machine] == 1 else f"{stage.name}: {machine}", 30)
        for stage in shop.stages
        for machine in stage.machines
    ]
    step = int(np.ceil(10 * len(names) / _points(ax)[1]))
    ax.set_yticks(range(0, len(names), step), names[::step])
    ax.tick_params(axis="y", length=0)
    for row in np.cumsum(shop.machine_counts)[:-1]:
        ax.axhline(row - 0.5, color=GREY, lw=0.5)


def _draw_lane(
    ax: Axes, shop: Instance, operations: list[Operation], rows: np.ndarray, lane: _Lane
) -> np.ndarray:
    """Draw one bar per operation, and return each one's left, right, top and bottom."""
    spans = [(getattr(each.start, lane.side), getattr(each.end, lane.side)) for each in operations]
    boxes = np.column_stack([spans, rows + lane.top, rows + lane.bottom])
    position = {job: index for index, job in enumerate(shop.jobs)}
    colours = colormaps["tab10"](np.array([position[each.job] % 10 for each in operations]))
    bars = PolyCollection(
        list(boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]),
        facecolors=lane.tint + (1 - lane.tint) * colours,
        edgecolors=INK,
        linewidths=0.4 if len(operations) <= _MOST_LABELS else 0,
        rasterized=len(operations) > _MOST_LABELS,
        zorder=2,
    )
    ax.add_collection(bars, autolim=False)
    return boxes


def _name_bars(ax: Axes, shop: Instance, jobs: list[str], boxes: np.ndarray) -> bool:
    """Write in each bar the job, if it fits. Returns whether numbers stand for the names."""
    width, height = _points(ax)
    widths = (boxes[:, 1] - boxes[:, 0]) * width / ax.get_xlim()[1]
    room = (boxes[0, 3] - boxes[0, 2]) * height / ax.get_ylim()[0]

    def fitted(names: dict[str, str]) -> list[tuple[int, str, float, int]]:
        fits = ((bar, _fit(names[job], widths[bar], room)) for bar, job in enumerate(jobs))
        return [(bar, names[jobs[bar]], *fit) for bar, fit in fits if fit]

    by_name = fitted({job: job for job in shop.jobs})
    by_number = fitted({job: str(index + 1) for index, job in enumerate(shop.jobs)})
    numbered = len(by_name) < 0.7 * len(by_number)
    labels = by_number if numbered else by_name
    if len(labels) > _MOST_LABELS:
        return False
    for bar, name, size, angle in labels:
        x, y = boxes[bar, :2].mean(), boxes[bar, 2:].mean()
        text = ax.text(x, y, literal(name), size=size, rotation=angle, color=INK, clip_on=True)
        text.set(ha="center", va="center" if angle else "center_baseline", in_layout=False)
    return numbered


def _fit(name: str, width: float, height: float) -> tuple[float, int] | None:
    """The largest font size, and the angle, at which a name fits a bar."""
    length = text_width(name)
    for angle, along, across in ((0, width, height), (90, height, width)):
        for size in _FONT_SIZES[1:] if angle else _FONT_SIZES:
            if size * length + 1 <= along and 0.85 * size <= across:
                return size, angle
    return None


def _points(ax: Axes) -> np.ndarray:
    """The width and height of the Axes."""
    return np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi


def _draw_makespan(ax: Axes, e_left: float, e_right: float, lanes: tuple[_Lane, ...]) -> None:
    key: list[Any]
    if lanes == _CRISP:
        key = [ax.axvline(e_left, color=INK, lw=0.8, ls="--", label=f"Makespan {e_left:.6g}")]
    else:
        key = [
            Patch(
                fc=str(0.35 + 0.7 * lane.tint), ec=INK, lw=0.4, label=f"{at}: {LABELS[lane.side]}"
            )
            for lane, at in zip(lanes, ("Upper bars", "Lower bars"), strict=True)
        ]
        name = f"Makespan [{e_left:.5g}, {e_right:.5g}]"
        key.append(ax.axvspan(e_left, e_right, fc="0.95", ec=GREY, lw=0.7, ls="--", label=name))
    ax.legend(
        handles=key,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        borderaxespad=0,
        columnspacing=1,
    )
