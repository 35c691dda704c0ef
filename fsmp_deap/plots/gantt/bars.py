"""The bars in the machines' rows: operations, set-ups, blocked time and transport."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fsmp_deap.plots.gantt.names import MOST_LABELS
from fsmp_deap.plots.style import GREY, INK, LABELS
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.timetable import Moment, Operation

RED = "#c1121f"
_HATCHES = {"setup": "//////", "blocked": "xxxxx"}


class Lane(NamedTuple):
    """A strip of a machine's row: which end of each time it shows, where, and how pale.

    Transport runs along the `track`, just outside it.
    """

    side: str
    top: float
    bottom: float
    track: float
    tint: float


def lanes_for(shop: Instance) -> tuple[Lane, ...]:
    reach = 0.32 if "transport" in shop.features else 0.36 if shop.is_crisp else 0.41
    if shop.is_crisp:
        return (Lane("e_left", -reach, reach, -reach - 0.11, 0.6),)
    return (
        Lane("e_left", -reach, 0, -reach - 0.07, 0.8),
        Lane("e_right", 0, reach, reach + 0.07, 0.42),
    )


class Bars(NamedTuple):
    """Per operation: its row, its job's colour, and whether it is a late job's last."""

    operations: Sequence[Operation]
    places: np.ndarray
    colours: np.ndarray
    late: np.ndarray


def draw_operations(ax: Axes, bars: Bars, lane: Lane) -> np.ndarray:
    """Draw one bar per operation, and return each one's left, right, top and bottom."""
    boxes = _boxes([(each.start, each.end) for each in bars.operations], bars.places, lane)
    few = len(boxes) <= MOST_LABELS
    fill = lane.tint + (1 - lane.tint) * bars.colours
    _add(ax, boxes, "operation", facecolors=fill, edgecolors=INK, linewidths=0.4 * few, zorder=2)
    if bars.late.any():
        _add(ax, boxes[bars.late], "late", facecolors="none", edgecolors=RED, lw=1.3, zorder=2.5)
    return boxes


def draw_delays(ax: Axes, bars: Bars, lane: Lane) -> None:
    """Whichever of set-ups, blocked time and transport the schedule has."""
    for kind in ("setup", "blocked", "transport"):
        spans = [_span(each, kind) for each in bars.operations]
        has = np.array([span is not None for span in spans])
        if not has.any():
            continue
        boxes = _boxes([span for span in spans if span], bars.places[has], lane)
        if kind == "transport":
            track = bars.places[has] + lane.track
            ends = np.stack([boxes[:, :2], np.column_stack([track, track])], axis=-1)
            lines = LineCollection(list(ends), colors=bars.colours[has], lw=1.1, gid=kind, zorder=3)
            ax.add_collection(lines, autolim=False)
            ax.scatter(boxes[:, 1], track, 5, bars.colours[has], marker=">", lw=0, zorder=3)
        else:
            edge = GREY if kind == "setup" else bars.colours[has]
            _add(ax, boxes, kind, facecolors="w", edgecolors=edge, lw=0.4, hatch=_HATCHES[kind])


def bar_key(bars: Bars, lanes: tuple[Lane, ...], brief: bool) -> list[Artist]:
    names = ["Upper bars: optimistic,", "Lower bars: pessimistic,"]
    if brief:
        names = ["Upper bars:", "Lower bars:"]
    key: list[Artist] = [
        Patch(fc=str(0.35 + 0.7 * lane.tint), ec=INK, lw=0.4, label=f"{at} {LABELS[lane.side]}")
        for lane, at in zip(lanes, names, strict=False)
        if len(lanes) > 1
    ]
    delays = {
        "setup": Patch(fc="w", ec=GREY, lw=0.4, hatch=_HATCHES["setup"], label="Set-up"),
        "blocked": Patch(fc="w", ec=GREY, lw=0.4, hatch=_HATCHES["blocked"], label="Blocked"),
        "transport": Line2D(
            [], [], color=GREY, lw=1.1, marker=">", ms=3, markevery=[-1], label="Transport to here"
        ),
    }
    key += [delays[kind] for kind in delays if any(_span(each, kind) for each in bars.operations)]
    if bars.late.any():
        key.append(Patch(fc="none", ec=RED, lw=1.3, label="A late job's last operation"))
    return key


def _span(operation: Operation, kind: str) -> tuple[Moment, Moment] | None:
    if kind == "blocked":
        held = operation.leaves.yager > operation.end.yager * (1 + 1e-9)
        return (operation.end, operation.leaves) if held else None
    return operation.setup if kind == "setup" else operation.transport


def _boxes(spans: Sequence[tuple[Moment, Moment]], places: np.ndarray, lane: Lane) -> np.ndarray:
    ends = [(getattr(start, lane.side), getattr(end, lane.side)) for start, end in spans]
    return np.column_stack([ends, places + lane.top, places + lane.bottom])


def _add(ax: Axes, boxes: np.ndarray, kind: str, **look: object) -> None:
    corners = list(boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]])
    collection = PolyCollection(corners, gid=kind, rasterized=len(boxes) > MOST_LABELS, zorder=1.9)
    collection.update(look)
    ax.add_collection(collection, autolim=False)
