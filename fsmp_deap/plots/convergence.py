"""How a search's best values improve."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.plots.arguments import check_result
from fsmp_deap.plots.style import LABELS, canvas, literal, series
from fsmp_deap.search.result import TRACE_COLUMNS, Result

_CLOCKS = {"evaluations": "Evaluations", "generation": "Generation", "seconds": "Seconds"}
_VALUES = LABELS | {"front_size": "Schedules on the front"}


def plot_convergence(
    result: Result,
    *,
    x: str = "evaluations",
    y: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the best feasible Eᴸ and Eᴿ so far above their lower bounds.

    `x` and `y` name other columns of `result.history`, such as `seconds` and `psi`. To compare
    results, give each a `label` and draw them on the same `ax`.
    """
    check_result(result, "plot_convergence")
    if x not in _CLOCKS:
        raise InputError(unknown("x", x, _CLOCKS))
    if y is not None and y not in _VALUES:
        raise InputError(unknown("y", y, _VALUES))
    history = result.history
    if history.empty:  # An exact method may log nothing but its answer.
        answer = result.front[result.front["feasible"]]
        last = {"evaluations": result.evaluations, "generation": 0, "seconds": result.seconds}
        last |= {"psi": answer["psi"].max(), "front_size": len(answer)}
        history = answer.min().to_frame().T.assign(**last)
    elif x != "generation" and y in (None, "e_left", "e_right"):
        history = _with_trace(result).sort_values(x, kind="stable")
    crisp = result.instance.is_crisp and not y
    columns = [y] if y else ["e_right"] if crisp else ["e_right", "e_left"]
    with canvas(ax) as ax:
        for column in columns:
            look = series(sum(line.get_gid() == "history" for line in ax.lines))
            if y:
                name = literal(label or result.settings.algorithm)
            else:
                name = "Makespan" if crisp else _VALUES[column]
                name = f"{name}, {literal(label)}" if label else name
            values = history[column].astype(float)
            ax.step(
                history[x], values, where="post", markevery=[-1], label=name, gid="history", **look
            )
        for column in columns:
            if column in result.lower_bound._fields:
                bound = getattr(result.lower_bound, column)
                named = "Lower bound" in ax.get_legend_handles_labels()[1]
                ax.axhline(bound, color="0.5", lw=0.7, label=None if named else "Lower bound")
        # Rows without a feasible value count too. A fixed limit would cut off a later, longer run.
        ax.update_datalim([(0, 0), (history[x].max(), 0)], updatey=False)
        ax.lines[-1].sticky_edges.x.append(0)
        ax.autoscale_view()
        if not result.feasible:
            ax.text(0.5, 0.5, "No schedule met ε", ha="center", transform=ax.transAxes)
        best = f"{'Makespan' if crisp else 'Expected makespan'}, best so far"
        ax.set(xlabel=_CLOCKS[x], ylabel=_VALUES[y] if y else best)
        ax.set(title=literal(result.instance.name))
        if x == "evaluations" and result.evaluations >= 10_000:
            ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        ax.legend()
    return ax


def _with_trace(result: Result) -> pd.DataFrame:
    """The history, and the steps within generations: one may hold most of a local search."""
    trace = pd.DataFrame(list(result._trace), columns=list(TRACE_COLUMNS), dtype=float)
    if not result.settings.scalar:
        trace = trace.assign(**trace[["e_left", "e_right"]].cummin())
    return pd.concat([trace.drop_duplicates("evaluations", keep="last"), result.history])
