"""Tables that score each sample: by indicators, by Ψ, and over the budget."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsmp_deap.analysis.anytime import pooled_answers
from fsmp_deap.analysis.attainment import attainment_surface
from fsmp_deap.analysis.indicators import INDICATORS
from fsmp_deap.analysis.picking import delta_ranges
from fsmp_deap.analysis.statistics import quartiles
from fsmp_deap.search.psi import excess, psi
from fsmp_deap.study.comparison.samples import Samples, is_scalar, tidy
from fsmp_deap.study.storage.frames import Z_COLUMNS

PERCENTS = (25, 50, 75)
_LABELS = ["instance", "method", "seed"]
_CHECKPOINTS = 20


class Target(NamedTuple):
    """A (δ, ε) on one instance. `setting` names it alike on all instances."""

    setting: str
    delta: float
    epsilon: float | None


def normalisation(samples: Samples) -> pd.DataFrame:
    """Per instance, the scale and reference point of the indicators, and the z bounds of Ψ."""
    names = [f"{kind}_{axis}" for kind in ("ideal", "span", "reference") for axis in samples.axes]
    rows = [
        [name, *each.ideal, *each.span, *each.reference_point, *samples.z_bounds[name]]
        for name, each in samples.yardsticks.items()
    ]
    return pd.DataFrame(rows, columns=["instance", *names, *Z_COLUMNS])


def scores(samples: Samples) -> pd.DataFrame:
    rows = []
    for sample in samples.all:
        values = samples.yardsticks[sample.instance].measure(sample.front)
        rows.append(
            sample.labels
            | dict(zip(INDICATORS, values, strict=True))
            | {"points": len(sample.front), "padded": int(sample.padded.sum())}
            | {unit: sample.spent(unit) for unit in ("evaluations", "seconds")}
        )
    return tidy(rows, [*_LABELS, *INDICATORS, "points", "padded", "evaluations", "seconds"])


def best_psi(samples: Samples) -> pd.DataFrame:
    """The best Ψ that each sample offers for each (δ, ε); −∞ where none of its points meets ε."""
    rows = []
    for name in samples.by_instance:
        wanted, bounds = targets(samples, name), samples.z_bounds[name]
        for sample in samples.on(name):
            left, right = sample.offered.T
            for target in wanted:
                meets = excess(left, right, target.epsilon) == 0
                best = psi(left, right, target.delta, bounds)[meets].max(initial=-np.inf)
                rows.append(sample.labels | target._asdict() | {"psi": best})
    return tidy(rows, [*_LABELS, *Target._fields, "psi"]).astype({"epsilon": float})


def targets(samples: Samples, instance: str) -> list[Target]:
    """Each (δ, ε) that a scalar method searched for or, if there is none, any method."""
    runs = [run for sample in samples.on(instance) for run in sample.runs]
    found = (_target(run) for run in [*filter(is_scalar, runs)] or runs)
    return list({target.setting: target for target in found}.values())


def anytime(samples: Samples) -> pd.DataFrame:
    """The quartiles over seeds of each indicator, as the budget is spent."""
    rows = []
    for name, methods in samples.by_instance.items():
        measure = samples.yardsticks[name].measure
        seeded = {method: each for method, each in methods.items() if each[0].seed is not None}
        most = max((s.spent(samples.unit) for each in seeded.values() for s in each), default=0)
        budgets = most * np.geomspace(0.01, 1, _CHECKPOINTS)
        if samples.unit == "evaluations":
            budgets = np.unique(np.ceil(budgets))
        for method, each in seeded.items():
            sweeps = ([samples.progress(run) for run in sample.runs] for sample in each)
            curves = [list(map(measure, pooled_answers(sweep, budgets))) for sweep in sweeps]
            spread = quartiles(curves)
            rows += [
                [name, method, indicator, budget, *spread[:, step, column]]
                for column, indicator in enumerate(INDICATORS)
                for step, budget in enumerate(budgets)
            ]
    columns = ["instance", "method", "indicator", samples.unit, "q1", "median", "q3"]
    return pd.DataFrame(rows, columns=columns)


def attainment(samples: Samples) -> pd.DataFrame:
    """The corners of the surfaces that a quarter, half and three quarters of the seeds attain."""
    rows = [
        [name, method, percent, *corner]
        for name, methods in samples.by_instance.items()
        for method, each in methods.items()
        for percent in PERCENTS
        for corner in attainment_surface([sample.front for sample in each], percent)
    ]
    return pd.DataFrame(rows, columns=["instance", "method", "percent", *samples.axes])


def picks(samples: Samples) -> pd.DataFrame:
    """Which δ selects which point, for each ε, among all that the study found."""
    rows = []
    for name in samples.by_instance:
        ends = np.concatenate([sample.offered for sample in samples.on(name)])
        offered = pd.DataFrame(ends, columns=["e_left", "e_right"])
        for epsilon in dict.fromkeys(target.epsilon for target in targets(samples, name)):
            if (excess(offered.e_left, offered.e_right, epsilon) == 0).any():
                ranges = delta_ranges(offered, epsilon=epsilon, z_bounds=samples.z_bounds[name])
                rows += ranges.assign(instance=name, epsilon=epsilon).to_dict("records")
    columns = ["instance", "epsilon", "delta_from", "delta_to", "e_left", "e_right", "spread"]
    return tidy(rows, columns).astype({"epsilon": float})


def _target(run: Any) -> Target:
    epsilon = None if np.isnan(run.epsilon) else run.epsilon
    if not np.isnan(run.relative_epsilon):
        limit = f", relative ε = {run.relative_epsilon:.10g}"
    else:
        limit = "" if epsilon is None else f", ε = {epsilon:.10g}"
    delta = 1.0 if run.algorithm == "epsilon-constraint" else run.delta  # It minimises Eᴸ alone.
    return Target(f"δ = {delta:.10g}{limit}", delta, epsilon)
