"""The report's tables as plain text cells, which HTML, LaTeX and CSV then each set in their way."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.analysis.indicators import INDICATORS, SMALLER_IS_BETTER
from fsmp_deap.analysis.statistics import ALPHA, differences
from fsmp_deap.plots.comparison import INDICATOR_LABELS
from fsmp_deap.study.comparison.comparisons import PSI_MEASURE
from fsmp_deap.study.comparison.tables import Tables

MARKS = {"better": "+", "worse": "−", "not different": "=", "all ties": "=", "too few seeds": "?"}
_AXES = {"e_left": "Eᴸ", "e_right": "Eᴿ", "spread": "G"}


class Cell(NamedTuple):
    text: str
    mark: str = ""
    best: bool = False


class Table(NamedTuple):
    """The first `labels` columns name a row."""

    name: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    labels: int = 1


def number(value: float, digits: int = 4) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def budgets(tables: Tables) -> Table:
    def span(low: float, high: float) -> str:
        return f"{low:,}" if low == high else f"{low:,} to {high:,}"

    rows = [
        [
            *(row.method, row.runs_per_seed, row.samples, number(row.evaluations_median, 0)),
            *(span(row.evaluations_min, row.evaluations_max), f"{row.seconds_median:.3g}"),
            row.ended_by,
        ]
        for row in tables.budgets.itertuples()
    ]
    header = ["Method", "Runs a seed", "Samples", "Evaluations", "Range", "Seconds", "Ended by"]
    caption = "What one seed on one instance really cost: medians, with a sweep's runs added up."
    return _plain("budgets", caption, header, rows)


def indicator(tables: Tables, name: str) -> Table:
    better = "smaller" if name in SMALLER_IS_BETTER else "larger"
    caption = f"{INDICATOR_LABELS[name]} ({better} is better). {_legend(tables)}"
    rows = tables.comparisons[tables.comparisons["measure"] == name]
    return _comparison(tables, name, caption, rows, ["instance"])


def best_psi(tables: Tables) -> Table:
    caption = f"The best Ψ that a method offers for each δ and ε. {_legend(tables)}"
    rows = tables.comparisons[~tables.comparisons["measure"].isin(INDICATORS)]
    rows = rows.assign(setting=rows["measure"].map(_measure))
    return _comparison(tables, "best_psi", caption, rows, ["instance", "setting"])


def effect_sizes(tables: Tables) -> Table:
    baseline, frame = tables.plan.design.baseline, tables.comparisons
    frame = frame[(frame["measure"] == "hypervolume") & frame["verdict"].isin(list(MARKS))]
    cells = {
        (row.instance, row.method): Cell(f"{row.a12:.2f} ({_p(row.p_holm)})", MARKS[row.verdict])
        for row in frame.itertuples()
    }
    caption = (
        f"A12 by hypervolume: the chance that a seed of the method beats one of {baseline}. "
        "In brackets, p after Holm's correction."
    )
    return _grid("effect_sizes", caption, "Instance", cells, tables)


def padding(tables: Tables) -> Table:
    sums = tables.scores.groupby(["instance", "method"], sort=False)[["padded", "points"]].mean()
    cells = {
        key: Cell(f"{points:.1f} ({padded / points:.0%})" if points else "none feasible")
        for key, padded, points in sums.itertuples()
    }
    caption = (
        "Mean points on a front and, in brackets, the share that is padded: some run on the "
        "instance saw a schedule that is better in Eᴸ and Eᴿ."
    )
    return _grid("padding", caption, "Instance", cells, tables)


def ranks(tables: Tables) -> Table:
    best = tables.ranks.groupby("measure")["mean_rank"].min()
    cells, tests = {}, {}
    for row in tables.ranks.itertuples():
        label = _measure(row.measure)
        is_best = row.mean_rank == best[row.measure] and row.verdict != "all ties"
        cells[label, row.method] = Cell(f"{row.mean_rank:.2f}", best=is_best)
        tested = row.verdict in ("different", "not different")
        tests[label] = [
            Cell(str(row.instances)),
            Cell(_p(row.friedman_p) if tested else row.verdict),
        ]
    caption = "Mean rank of the medians across instances (1 is best), and Friedman's test."
    table = _grid("ranks", caption, "Measure", cells, tables)
    rows = [row + tests[row[0].text] for row in table.rows]
    return table._replace(header=[*table.header, "Instances", "Friedman p"], rows=rows)


def pairwise(tables: Tables, name: str) -> Table:
    marks = MARKS | {"too few instances": "?"}
    cells = {}
    for row in tables.pairwise[tables.pairwise["measure"] == name].itertuples():
        mark = marks[row.verdict]
        cells[row.method, row.other] = Cell(f"{row.wins}/{row.losses}/{row.ties}", mark)
        mirrored = {"+": "−", "−": "+"}.get(mark, mark)
        cells[row.other, row.method] = Cell(f"{row.losses}/{row.wins}/{row.ties}", mirrored)
    caption = (
        f"{INDICATOR_LABELS[name]}: instances won, lost and tied by the row's median against the "
        f"column's. Marks are from Wilcoxon's signed-rank test with Holm's correction, at α = "
        f"{ALPHA}; ? means too few instances."
    )
    return _grid(f"pairwise_{name}", caption, "Method", cells, tables)


def picks(tables: Tables) -> Table:
    rows = [
        [
            row.instance,
            "no limit" if np.isnan(row.epsilon) else f"{row.epsilon:.6g}",
            f"{row.delta_from:.3f} to {row.delta_to:.3f}",
            *(number(getattr(row, name), 3) for name in _AXES),
        ]
        for row in tables.picks.itertuples()
    ]
    caption = "Which δ selects which point, among all that the study found."
    return _plain("picks", caption, ["Instance", "ε", "δ", *_AXES.values()], rows)


def normalisation(tables: Tables) -> Table:
    axes = [_AXES[name] for name in tables.samples.axes]
    header = [f"{kind} {axis}" for kind in ("Ideal", "Span", "Reference") for axis in axes]
    header += [f"z {end} {side}" for side in ("Eᴸ", "Eᴿ") for end in ("min", "max")]
    rows = [
        [name, *(number(value, 2) for value in values)]
        for name, *values in tables.normalisation.itertuples(index=False)
    ]
    caption = "The scale and reference point of the indicators, and the z bounds of Ψ."
    return _plain("normalisation", caption, ["Instance", *header], rows)


def failures(tables: Tables) -> Table:
    runs = tables.frames.runs
    causes = runs[runs["status"] == "failed"].groupby(["method", "error"], sort=False).size()
    rows = [[*key, count] for key, count in causes.items()]
    return _plain("failures", "Failed runs.", ["Method", "Cause", "Runs"], rows)._replace(labels=2)


def _legend(tables: Tables) -> str:
    return (
        "Median (interquartile range) over seeds, with the best in bold. Against "
        f"{tables.plan.design.baseline}, + is better, − worse and = not different, by the "
        f"Mann–Whitney test with Holm's correction at α = {ALPHA}; ? means too few seeds."
    )


def _comparison(
    tables: Tables, name: str, caption: str, frame: pd.DataFrame, labels: list[str]
) -> Table:
    methods, rows = list(tables.plan.methods), []
    sign = -1 if name in SMALLER_IS_BETTER else 1
    place = {instance: index for index, instance in enumerate(tables.plan.shops)}
    for key, group in sorted(frame.groupby(labels, sort=False), key=lambda each: place[each[0][0]]):
        medians = sign * group["median"].to_numpy(dtype=float)
        is_best = (differences(medians, medians.max()) == 0) & np.isfinite(medians)
        cells = {
            row.method: Cell(_summary(row), MARKS.get(row.verdict, ""), best and row.feasible > 0)
            for row, best in zip(group.itertuples(), is_best.tolist(), strict=True)
        }
        rows.append([*map(Cell, key), *(cells.get(method, Cell("no runs")) for method in methods)])
    totals = [Counter(cell.mark for cell in column) for column in zip(*rows, strict=True)]
    if len(rows) > 1 and len(methods) > 1:
        counts = [
            "/".join(str(total[mark]) for mark in "+−=") if any(total[m] for m in "+−=") else ""
            for total in totals
        ]
        rows.append([Cell("Total +/−/="), *map(Cell, counts[1:])])
    header = [label.capitalize() for label in labels] + methods
    return Table(name, caption, header, rows, len(labels))


def _summary(row: Any) -> str:
    if not row.feasible:
        return "none feasible"
    share = f"{row.feasible}/{row.seeds} feasible"
    if not np.isfinite(row.median):
        return share
    if row.feasible < row.seeds:
        return f"{number(row.median)} ({share})"
    return number(row.median) + (f" ({number(row.q3 - row.q1)})" if row.seeds > 1 else "")


def _grid(name: str, caption: str, corner: str, cells: dict[Any, Cell], tables: Tables) -> Table:
    """A column per method, from cells keyed by (row, method)."""
    present = {method for _, method in cells}
    methods = [method for method in tables.plan.methods if method in present]
    rows = [
        [Cell(label), *(cells.get((label, method), Cell("")) for method in methods)]
        for label in dict.fromkeys(label for label, _ in cells)
    ]
    return Table(name, caption, [corner, *methods], rows)


def _plain(name: str, caption: str, header: list[str], rows: list[list[Any]]) -> Table:
    return Table(name, caption, header, [[Cell(str(value)) for value in row] for row in rows])


def _measure(measure: str) -> str:
    return INDICATOR_LABELS.get(measure) or "Ψ at " + measure.removeprefix(PSI_MEASURE)


def _p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
