"""How a search's best values improve."""

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.plots.style import LABELS, canvas, literal, series
from fsmp_deap.search.result import Result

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
    with canvas(ax) as ax:
        for column in [y] if y else ["e_right", "e_left"]:
            look = series(sum(line.get_gid() == "history" for line in ax.lines))
            name = literal(label or result.settings.algorithm) if y else LABELS[column]
            name = f"{name}, {literal(label)}" if label and not y else name
            values = history[column].astype(float)
            ax.step(
                history[x], values, where="post", markevery=[-1], label=name, gid="history", **look
            )
            if column in result.lower_bound._fields:
                bound = getattr(result.lower_bound, column)
                named = "Lower bound" in ax.get_legend_handles_labels()[1]
                ax.axhline(bound, color="0.5", lw=0.7, label=None if named else "Lower bound")
        if not result.feasible:
            ax.text(0.5, 0.5, "No schedule met ε", ha="center", transform=ax.transAxes)
        ax.set(xlabel=_CLOCKS[x], ylabel=_VALUES[y] if y else "Expected makespan, best so far")
        ax.set(title=literal(result.instance.name), xlim=(0, None))
        if x == "evaluations" and result.evaluations >= 10_000:
            ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        ax.legend()
    return ax
