"""Labels beside points, placed where they hide neither one another nor the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from fsmp_deap.plots.text import fit_fonts

FONT_SIZE = 9
# Places are tried at these distances from the point, in typographic points, all around it.
_DISTANCES = np.array([6.5, 11, 17, 25, 35, 48, 64, 85, 110, 140])
_ANGLES = np.radians(np.arange(0, 360, 15))
_MARGIN, _MARKER_RADIUS = 1.5, 5
# What a place costs, beside its distance.
_OVERLAP, _OUTSIDE, _HIDDEN_MARK, _CROSSING, _HIDDEN_DATA = 10_000, 3000, 1000, 60, 30
_ROUNDS = 4


class PointLabel(NamedTuple):
    text: str
    point: tuple[float, float]
    colour: str


class _Places(NamedTuple):
    """For each place, a box (left, bottom, right, top) and points along the line to it."""

    boxes: np.ndarray
    leaders: np.ndarray


def place_labels(ax: Axes, labels: Sequence[PointLabel]) -> None:
    """Write each label near its point, with a thin line where needed. The layout must be final."""
    if not labels:
        return
    halo = [withStroke(linewidth=2, foreground="white")]
    texts = [
        ax.annotate(
            label.text,
            label.point,
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            size=FONT_SIZE,
            color=label.colour,
            path_effects=halo,
            zorder=6,
            in_layout=False,
        )
        for label in labels
    ]
    fit_fonts(ax)
    to_points = 72 / ax.figure.dpi
    anchors = ax.transData.transform([label.point for label in labels]) * to_points
    sizes = [np.array(text.get_window_extent().size) * to_points + 2 * _MARGIN for text in texts]
    places = [_places(anchor, size) for anchor, size in zip(anchors, sizes, strict=True)]
    chosen = _choose(places, anchors, _data(ax) * to_points, np.array(ax.bbox.extents) * to_points)
    for label, text, anchor, own, index in zip(labels, texts, anchors, places, chosen, strict=True):
        text.xyann = tuple(own.boxes[index].reshape(2, 2).mean(axis=0) - anchor)
        gaps = np.hypot(*(anchors - anchor).T)
        if index < len(_ANGLES) and not ((gaps > 0) & (gaps < 3 * _MARKER_RADIUS)).any():
            continue  # It is plain whose label this is, and a stub of a line reads as a minus sign.
        line = {"arrowstyle": "-", "color": label.colour, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
        end = tuple(own.leaders[index, -1] - anchor)
        ax.annotate("", label.point, end, textcoords="offset points", arrowprops=line, zorder=4)


def _places(anchor: np.ndarray, size: np.ndarray) -> _Places:
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    ends = anchor + (_DISTANCES[:, None, None] * directions).reshape(-1, 2)
    # The leader meets the box at a corner, or near the middle of the side that faces the point.
    centres = ends + np.tile(np.clip(2 * directions, -1, 1), (len(_DISTANCES), 1)) * size / 2
    leaders = anchor + np.linspace(0.1, 1, 16)[:, None] * (ends - anchor)[:, None]
    return _Places(np.hstack([centres - size / 2, centres + size / 2]), leaders)


def _choose(
    places: list[_Places], anchors: np.ndarray, data: np.ndarray, frame: np.ndarray
) -> list[int]:
    """Each label in turn takes its cheapest place, given the others', for a few rounds."""
    marks = np.hstack([anchors - _MARKER_RADIUS, anchors + _MARKER_RADIUS])
    distances = np.repeat(_DISTANCES, len(_ANGLES))
    fixed_costs = []
    for anchor, own in zip(anchors, places, strict=True):
        outside = (own.boxes[:, :2] < frame[:2]) | (own.boxes[:, 2:] > frame[2:])
        hidden = _overlaps(own.boxes, np.hstack([data - 2, data + 2])).sum(axis=1)
        others = marks[np.abs(anchors - anchor).max(axis=1) > _MARKER_RADIUS]
        fixed_costs.append(
            distances
            + _OUTSIDE * outside.any(axis=1)
            + _HIDDEN_MARK * _overlaps(own.boxes, marks).sum(axis=1)
            + _HIDDEN_DATA * np.sqrt(hidden)
            + _CROSSING * _runs_through(own.leaders, others).sum(axis=1)
        )
    chosen: dict[int, int] = {}
    for label in list(range(len(places))) * _ROUNDS:
        own, costs = places[label], fixed_costs[label]
        if taken := [(places[other], at) for other, at in chosen.items() if other != label]:
            boxes = np.array([each.boxes[at] for each, at in taken])
            leaders = np.array([each.leaders[at] for each, at in taken])
            crossings = (
                _runs_through(own.leaders, boxes)
                + _runs_through(leaders, own.boxes).T
                + _cross(own.leaders, leaders)
            )
            costs = costs + (_OVERLAP * _overlaps(own.boxes, boxes) + _CROSSING * crossings).sum(1)
        chosen[label] = int(costs.argmin())
    return list(chosen.values())


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """boxes × others."""
    left, bottom, right, top = boxes.T[:, :, None]
    across = (left < others[:, 2]) & (others[:, 0] < right)
    return across & (bottom < others[:, 3]) & (others[:, 1] < top)


def _runs_through(leaders: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """leaders × boxes, as 0 or 1."""
    points = leaders.reshape(-1, 2)
    inside = _overlaps(np.hstack([points, points]), boxes)
    return inside.reshape(*leaders.shape[:2], len(boxes)).any(axis=1).astype(int)


def _cross(leaders: np.ndarray, others: np.ndarray) -> np.ndarray:
    """leaders × others. Two lines cross if each has the other's ends on its two sides."""

    def separates(lines: np.ndarray, rest: np.ndarray) -> np.ndarray:
        start, direction = lines[:, None, 0], lines[:, None, -1] - lines[:, None, 0]
        normal = direction[..., ::-1] * [1, -1]
        first, last = (((rest[:, end] - start) * normal).sum(axis=2) for end in (0, -1))
        return first * last < 0

    return separates(leaders, others) & separates(others, leaders).T


def _data(ax: Axes) -> np.ndarray:
    """Pixels on all markers and lines, thinned to a grid."""
    pixels = [np.empty((0, 2))]
    for line in ax.lines:
        corners = line.get_transform().transform(line.get_path().vertices)
        pixels.append(corners)
        if line.get_linestyle() != "None" and len(corners) > 1:
            along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
            steps = np.arange(0, along[-1], 4)
            pixels.append(np.column_stack([np.interp(steps, along, each) for each in corners.T]))
    return np.unique(np.round(np.concatenate(pixels) / 4), axis=0) * 4
