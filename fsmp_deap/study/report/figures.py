"""The report's figures, drawn one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from fsmp_deap.analysis.indicators import INDICATORS
from fsmp_deap.plots import comparison
from fsmp_deap.study.comparison.tables import Tables


class Drawing(NamedTuple):
    name: str
    caption: str
    figure: Figure


def across_instances(tables: Tables) -> Iterator[Drawing]:
    ranks = tables.ranks[tables.ranks["measure"].isin(INDICATORS)]
    order = list(tables.plan.methods)
    if len(ranks) and ranks["instances"].max() > 1 and ranks["method"].nunique() > 1:
        figure = comparison.draw_ranks(ranks, order)
        yield Drawing("ranks", "Mean ranks across instances.", figure)
        tested = tables.comparisons[tables.comparisons["verdict"] != "no baseline runs"]
        panels = {
            label: tested[tested["measure"] == name]
            for name, label in comparison.INDICATOR_LABELS.items()
        }
        figure = comparison.draw_effects(panels, tables.plan.design.baseline, order)
        yield Drawing("effects", "Effect sizes: a mark per instance, and their median.", figure)


def on_instance(tables: Tables, instance: str) -> Iterator[Drawing]:
    samples, order = tables.samples, list(tables.plan.methods)
    if not len(samples.yardsticks[instance].front):
        return
    fronts = {
        method: [sample.front for sample in each]
        for method, each in samples.by_instance[instance].items()
    }
    scores = tables.scores[tables.scores["instance"] == instance]
    volumes = {method: scores["hypervolume"][scores["method"] == method] for method in fronts}
    yield Drawing(
        "attainment",
        "Median attainment surfaces, where lower left is better, and hypervolume over the seeds.",
        comparison.draw_attainment(fronts, volumes, samples.axes, order),
    )
    if len(curves := tables.anytime[tables.anytime["instance"] == instance]):
        yield Drawing(
            "anytime",
            "Indicators over the budget: medians, with a band between the quartiles.",
            comparison.draw_anytime(curves, samples.unit, order),
        )
    baseline = tables.plan.design.baseline
    if baseline in fronts and len(fronts) > 1:
        yield Drawing(
            "differences",
            f"The share of a method's seeds that attain each goal, minus that of {baseline}. "
            "The solid line is the method's median surface, and the dotted one the baseline's.",
            comparison.draw_differences(fronts, baseline, samples.axes),
        )
