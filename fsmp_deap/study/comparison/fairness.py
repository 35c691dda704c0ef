"""What each method really spent, and all that a reader should know before trusting a table."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fsmp_deap.errors import listing
from fsmp_deap.study.comparison.samples import Samples, is_scalar
from fsmp_deap.study.planning.methods import BUDGETS
from fsmp_deap.study.storage.frames import UNFINISHED, Z_COLUMNS

BUDGET_TOLERANCE = 1.05
_PREFERENCES = ("delta", "epsilon", "relative_epsilon")


def budgets(samples: Samples) -> pd.DataFrame:
    """Per method, what one seed on one instance cost, with all runs of a sweep added up."""
    rows = []
    for name, method in samples.plan.methods.items():
        own = [sample for sample in samples.all if sample.method == name]
        if own:
            evaluations = [sample.spent("evaluations") for sample in own]
            seconds = np.median([sample.spent("seconds") for sample in own])
            ends = Counter(run.status for sample in own for run in sample.runs)
            ended_by = ", ".join(f"{status} ({count})" for status, count in ends.most_common())
            spent = [min(evaluations), np.median(evaluations), max(evaluations), seconds]
            rows.append([name, len(method.sweep), len(own), *spent, ended_by])
    names = ["evaluations_min", "evaluations_median", "evaluations_max", "seconds_median"]
    return pd.DataFrame(rows, columns=["method", "runs_per_seed", "samples", *names, "ended_by"])


def notes(samples: Samples) -> list[str]:
    checks = (_unfinished, _unequal_budgets, _infeasible, _unlike_runs, _unlike_methods, _twins)
    return [note for check in checks for note in check(samples)]


def _unfinished(samples: Samples) -> Iterator[str]:
    runs = samples.frames.runs
    for status in UNFINISHED:
        if len(found := runs[runs["status"] == status]):
            methods = listing(found["method"].unique())
            yield (
                f"Runs {status}: {len(found)} of {len(runs)}, in {methods}. "
                "Their seeds are left out of those methods' scores. Run the study again."
            )


def _unequal_budgets(samples: Samples) -> Iterator[str]:
    unit, unequal = samples.unit, []
    for name, methods in samples.by_instance.items():
        spent = {
            method: float(np.median([sample.spent(unit) for sample in each]))
            for method, each in methods.items()
            if each[0].seed is not None
        }
        most = max(spent, key=spent.__getitem__, default="")
        for least in spent:
            if spent[most] > BUDGET_TOLERANCE * spent[least]:
                runs = (run for sample in methods[least] for run in sample.runs)
                early = any(run.status in ("optimal", "complete") for run in runs)
                unequal.append((early, spent[least] / spent[most], name, most, least, spent))
    if not unequal:
        return
    # A harmless early end must not hide a method that was given less.
    early, _, name, most, least, spent = min(unequal)
    amount = "{:,.0f}" if unit == "evaluations" else "{:.3g}"
    count = len({each[2] for each in unequal})
    yield (
        f"Budgets differ on {count} of {len(samples.by_instance)} instances. On {name!r}, "
        f"{most!r} spent {amount.format(spent[most])} {unit} a seed and {least!r} "
        f"{amount.format(spent[least])}. "
        + (
            f"Runs of {least!r} ended early there, with nothing left to find."
            if early
            else "For equal budgets, give all methods the same and set share_budget = true."
        )
    )


def _infeasible(samples: Samples) -> Iterator[str]:
    empty = Counter(sample.method for sample in samples.all if not len(sample.front))
    for method, count in empty.items():
        total = sum(sample.method == method for sample in samples.all)
        yield (
            f"{method!r} found nothing feasible in {count} of {total} samples. "
            "They stay in, with hypervolume 0, and rank last in every test."
        )


def _unlike_runs(samples: Samples) -> Iterator[str]:
    runs = [run for sample in samples.all for run in sample.runs]
    if len({run.arithmetic for run in runs}) > 1:
        yield (
            "The runs use different arithmetics. Each is scored by its own values, so a "
            "difference may come from the arithmetic and not from the search."
        )
    if others := dict.fromkeys(
        run.method for run in runs if run.objectives != ",".join(samples.plan.design.objectives)
    ):
        objectives = ", ".join(samples.plan.design.objectives)
        yield f"Fronts are scored on {objectives}, but {listing(others)} had other objectives."
    if others := dict.fromkeys(
        run.method
        for run in filter(is_scalar, runs)
        if [getattr(run, name) for name in Z_COLUMNS] != samples.z_bounds[run.instance]
    ):
        yield f"{listing(others)} searched under other z bounds than those that Ψ is scored with."
    if len(versions := sorted({run.versions for run in runs})) > 1:
        yield f"The runs were made with different package versions: {listing(versions, most=3)}."


def _unlike_methods(samples: Samples) -> Iterator[str]:
    limits = {}
    for name, method in samples.plan.methods.items():
        first = method.sweep[0]
        swept = [key for key in first if any(each[key] != first[key] for each in method.sweep)]
        if unusual := [key for key in swept if key not in (*_PREFERENCES, *BUDGETS)]:
            yield (
                f"{name!r} pools its values of {listing(unusual)} into one front per seed. "
                "To compare the values, make each a method of its own."
            )
        if not set(swept) & set(_PREFERENCES[1:]):
            limits[name] = tuple(first.get(key) for key in _PREFERENCES[1:])
    if len(set(limits.values())) > 1:
        yield (
            f"{listing(limits)} do not share one ε. A tighter limit keeps a method from part of "
            "the front, which the indicators count against it."
        )


def _twins(samples: Samples) -> Iterator[str]:
    names = defaultdict(list)
    for name, shop in samples.plan.shops.items():
        names[shop.instance.fingerprint].append(name)
    for same in names.values():
        if len(same) > 1:
            yield f"{listing(same)} are the same shop, yet count apart in tests across instances."
