"""The distribution of replayed makespans."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fsmp_deap.errors import InputError
from fsmp_deap.plots.style import BLUE, GREY, INK, LABELS, ORANGE, PALE, canvas, literal
from fsmp_deap.shop.replay import Replay

_MOST_NAMED = 40
_BINS = 60


def plot_replay(replay: Replay, *, ax: Axes | None = None) -> Axes:
    """Plot a row per schedule: a histogram of its makespans over its [Eᴸ, Eᴿ], and its tail."""
    if not isinstance(replay, Replay):
        raise InputError(f"plot_replay takes what `simulate` returns, not {type(replay).__name__}")
    summary = replay.summary
    rows = np.arange(len(summary))
    with canvas(ax, (5.8, 2.2 + 0.25 * min(len(rows), _MOST_NAMED))) as ax:
        interval = f"[{LABELS['e_left']}, {LABELS['e_right']}]"
        widths = summary["e_right"] - summary["e_left"]
        ax.barh(rows - 0.3, widths, 0.86, summary["e_left"], color=PALE, label=interval)
        for row, makespans in enumerate(replay.makespans):
            _draw_histogram(ax, row, makespans)
        size = 5 if len(rows) <= _MOST_NAMED else 2
        marks = {"mean": ("Mean", "o", INK), "p95": ("95th percentile", "D", "white")}
        for column, (name, marker, fill) in (marks | {"cvar95": ("CVaR", "^", ORANGE)}).items():
            ax.plot(summary[column], rows, marker, mfc=fill, mec=INK, mew=0.6, ms=size, label=name)
        if (deadline := replay.settings["deadline"]) is not None:
            ax.axvline(deadline, color=GREY, lw=0.9, ls="--", label="Deadline")
        step = -(-len(rows) // _MOST_NAMED)
        ax.set_yticks(rows[::step], [literal(name, 30) for name in summary["schedule"][::step]])
        ax.use_sticky_edges = False
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        ax.set(ylim=(len(rows) - 0.75, -0.85), xlabel="Makespan", ylabel="Schedule")
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=5,
            columnspacing=1,
            handlelength=1.4,
            handletextpad=0.4,
            title=literal(replay.title, 100),
        )
    return ax


def _draw_histogram(ax: Axes, row: int, makespans: np.ndarray) -> None:
    if np.ptp(makespans) <= 1e-9 * makespans.max():
        ax.vlines(makespans[0], row, row - 0.7, color=BLUE)
    else:
        counts, edges = np.histogram(makespans, min(_BINS, 1 + int(len(makespans) ** 0.5)))
        heights = row - 0.7 * counts / counts.max()
        ax.stairs(heights, edges, baseline=row, fill=True, color=BLUE, alpha=0.55, lw=0)
