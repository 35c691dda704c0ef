"""`plot_gantt`: the chart's size, colours, title and legend, and the order of drawing."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from fsmp_deap.errors import InputError
from fsmp_deap.fuzzy.interval import FourPoints, points_text
from fsmp_deap.plots.gantt.bars import Bars, bar_key, draw_delays, draw_operations, lanes_for
from fsmp_deap.plots.gantt.due_dates import add_job_rows, draw_due_dates
from fsmp_deap.plots.gantt.names import axes_points, name_bars
from fsmp_deap.plots.gantt.rows import Rows, draw_rows, machine_rows
from fsmp_deap.plots.style import GREY, INK, canvas, literal
from fsmp_deap.plots.text import text_width
from fsmp_deap.shop.instance import RULES, Instance
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.punctuality import LATE, punctuality
from fsmp_deap.shop.schedule import ScheduleLike
from fsmp_deap.shop.timetable import Timetable, timetable

_MOST_INCHES = 30
_POSTER_INCHES = 15  # As wide as an A3 sheet; the chart grows to this for the sake of long names.
_PALETTE = colormaps["tab10"](np.arange(10))
_RED_INDEX = 3  # Left out where red stands for lateness.


def plot_gantt(
    shop: Instance, schedule: ScheduleLike, *, arithmetic: str = "eei", ax: Axes | None = None
) -> Axes:
    """Plot a schedule with two bars per operation: from start to end in Eᴸ, and below it in Eᴿ.

    A band marks the makespan's [Eᴸ, Eᴿ]. Set-ups, transport and blocked time are drawn too, and
    machines are grouped by factory. Jobs with a due date get a row each, which shows how late they
    are. Colours go by family, or else by job. Where a name is too long for its bar, the job goes by
    its position in the instance, and the axis says so.

    arithmetic: as for `evaluate`.
    ax: where to draw. A new figure grows with the shop.

    >>> plot_gantt(shop, result.best).figure.savefig("plan.pdf", bbox_inches="tight")
    """
    if not isinstance(shop, Instance):
        raise InputError("plot_gantt takes a shop and a schedule, as in (shop, result.best)")
    timed, rows, lanes = timetable(shop, schedule, arithmetic), machine_rows(shop), lanes_for(shop)
    statuses = [] if shop.due is None else punctuality(timed)
    if statuses:
        add_job_rows(rows, timed, statuses)
    colours, families = _colours(shop)
    index = {name: job for job, name in enumerate(shop.jobs)}
    jobs = [index[each.job] for each in timed.rows]
    places = np.array([rows.machines[each.stage, each.machine] for each in timed.rows])
    bars = Bars(timed.rows, places, colours[jobs], _ends_of_late_jobs(jobs, statuses))
    horizon = _horizon(timed)
    with canvas(ax, _size(timed, rows, horizon)) as ax:
        ax.set(xlim=(0, horizon), ylim=(rows.bottom + 0.1, -0.6))
        boxes = np.concatenate([draw_operations(ax, bars, lane) for lane in lanes])
        for lane in lanes:
            draw_delays(ax, bars, lane)
        key = [*families, *bar_key(bars, lanes, _is_plain(shop)), _draw_makespan(ax, timed)]
        if statuses:
            key += draw_due_dates(ax, timed, rows, statuses, colours)
        keyed = len(rows.jobs) == len(shop.jobs)
        numbered = name_bars(ax, shop.jobs, jobs * len(lanes), boxes, keyed)
        for job, place in rows.jobs.items():
            rows.labels[place] += f" ({job + 1})" * numbered
        draw_rows(ax, rows, axes_points(ax)[1])
        ax.set_xlabel("Time" + numbered * " (jobs are numbered in the instance's order)")
        _add_title_and_legend(ax, timed, key)
    return ax


def _is_plain(shop: Instance) -> bool:
    """Whether the chart is only bars and a makespan, and so fits a journal's column."""
    return shop.due is None and shop.families is None and not shop.features & RULES


def _colours(shop: Instance) -> tuple[np.ndarray, list[Artist]]:
    """A colour per job, and the legend's entries where colours stand for families."""
    palette = _PALETTE if shop.due is None else np.delete(_PALETTE, _RED_INDEX, axis=0)
    families = list(dict.fromkeys(shop.families or ()))
    if not 1 < len(families) <= len(palette):
        return palette[np.arange(len(shop.jobs)) % len(palette)], []
    key: list[Artist] = [
        Patch(fc=0.5 + 0.5 * colour, ec=INK, lw=0.4, label=literal(family, 24))
        for family, colour in zip(families, palette, strict=False)
    ]
    return palette[[families.index(family) for family in shop.job_families]], key


def _ends_of_late_jobs(jobs: list[int], statuses: list[str | None]) -> np.ndarray:
    """Operations go by stage, so the last one listed for a job is its last."""
    last = {job: operation for operation, job in enumerate(jobs)}
    late = np.zeros(len(jobs), dtype=bool)
    late[[last[job] for job, status in enumerate(statuses) if status == LATE]] = True
    return late


def _horizon(timed: Timetable) -> float:
    """Room for every bar, and for due dates that come soon after the end."""
    end = max(timed.makespan.e_right, *(each.end.e_right for each in timed.rows))
    dates = np.zeros(1) if timed.shop.due is None else timed.shop.due.ravel()
    return 1.02 * float(dates[dates <= 1.2 * end].max(initial=end)) or 1


def _size(timed: Timetable, rows: Rows, horizon: float) -> tuple[float, float]:
    """Wide enough that a typical bar holds a name."""
    shop, lengths = timed.shop, [each.end.e_left - each.start.e_left for each in timed.rows]
    bars_across = horizon / float(np.median([x for x in lengths if x > 0] or [horizon]))
    row = (0.28 if shop.is_crisp else 0.42) + 0.08 * ("transport" in shop.features)
    width, height = max(1 + 0.22 * bars_across, 7), 1.1 + (rows.bottom + 0.5) * row
    if not _is_plain(shop):
        name = float(np.median([text_width(job) for job in shop.jobs])) * 6.5 / 72
        width = max(width + 1, 9, min(2.5 + 1.2 * name * bars_across, _POSTER_INCHES))
        height += 0.7
    return min(width, _MOST_INCHES), min(height, _MOST_INCHES)


def _draw_makespan(ax: Axes, timed: Timetable) -> Artist:
    makespan = timed.makespan
    left, right = makespan.e_left, makespan.e_right
    if timed.shop.is_crisp:
        return ax.axvline(left, color=INK, lw=0.8, ls="--", label=f"Makespan {left:.6g}")
    name = f"Makespan [{left:.5g}, {right:.5g}]"
    if isinstance(makespan, FourPoints):
        points = points_text([float(f"{point:.5g}") for point in makespan.points])
        name = f"Makespan {points}; band [{left:.5g}, {right:.5g}]"
    return ax.axvspan(left, right, fc="0.95", ec=GREY, lw=0.7, ls="--", label=name, zorder=0.4)


def _add_title_and_legend(ax: Axes, timed: Timetable, key: list[Artist]) -> None:
    shop = timed.shop
    if _is_plain(shop):
        ax.set_title(literal(shop.name, 24), loc="left")
        ax.legend(
            handles=key,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            borderaxespad=0,
            columnspacing=1,
        )
        return
    ax.set_title(literal(shop.name, 32), loc="left", size=13, weight="bold")
    values = [
        f"{OBJECTIVES[name].label} {timed.objectives[name]:.6g}"
        for name in ("makespan", "tardiness", "energy")
        if name in timed.objectives
    ]
    ax.set_title(";   ".join(values), loc="right")
    ax.grid(axis="x")
    ax.tick_params(axis="x", labeltop=True, top=True)
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-32, units="points")
    ax.legend(
        handles=key,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=max(int(axes_points(ax)[0] // 140), 2),
        borderaxespad=0,
        columnspacing=1.5,
    )
