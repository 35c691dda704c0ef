"""Job names in the bars of a Gantt chart, as large as they fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from fsmp_deap.plots.style import INK, literal
from fsmp_deap.plots.text import text_width

MOST_LABELS = 6000  # Beyond this, text takes long to draw and is too dense to read.
_FONT_SIZES = (8, 6.5, 5)


def axes_points(ax: Axes) -> np.ndarray:
    """The width and height of the Axes."""
    return np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi


def name_bars(
    ax: Axes, names: Sequence[str], jobs: list[int], boxes: np.ndarray, keyed: bool
) -> bool:
    """Write in each bar its job, if that fits. Returns whether any number stands for a name.

    `boxes` has each bar's left, right, top and bottom. Where the chart is `keyed`, and lists each
    job's number, a bar that is too short for its name gets the number.
    """
    width, height = axes_points(ax)
    widths = (boxes[:, 1] - boxes[:, 0]) * width / ax.get_xlim()[1]
    room = (boxes[0, 3] - boxes[0, 2]) * height / (ax.get_ylim()[0] - ax.get_ylim()[1])

    def fitted(texts: Sequence[str]) -> dict[int, tuple[str, float, int]]:
        fits = ((bar, _fit(texts[job], widths[bar], room)) for bar, job in enumerate(jobs))
        return {bar: (texts[jobs[bar]], *fit) for bar, fit in fits if fit}

    labels, by_number = fitted(names), fitted([str(job + 1) for job in range(len(names))])
    # Numbers among names that are numbers themselves would be taken for other jobs.
    if keyed and not any(name.isdecimal() for name in names):
        numbered, labels = len(labels) < len(by_number), by_number | labels
    elif numbered := len(labels) < 0.7 * len(by_number):
        labels = by_number
    if len(labels) > MOST_LABELS:
        return False
    for bar, (name, size, angle) in labels.items():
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
