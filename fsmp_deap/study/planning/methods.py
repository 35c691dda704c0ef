"""The [[methods]] of a config, each expanded to the settings that it sweeps."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.notes import at
from fsmp_deap.search.defaults import prepare
from fsmp_deap.search.settings import LIST_OPTIONS, OPTION_NAMES, Settings
from fsmp_deap.shop.generator import generate
from fsmp_deap.study.planning.checks import check_keys, typed
from fsmp_deap.study.planning.factory import Factory, find_factory

BUDGETS = ("evaluations", "generations", "time_limit")
DETERMINISTIC = "enumerate"

_OPTIONS = tuple(name for name in OPTION_NAMES if name != "seed")
# A method that names one option of a group takes none of that group from the study.
_GROUPS = (BUDGETS, ("epsilon", "relative_epsilon"))


@dataclass(frozen=True)
class Method:
    """`sweep` holds the options of `solve` for each run of one seed."""

    name: str
    sweep: tuple[dict[str, Any], ...]
    factory: Factory | None = None

    @property
    def deterministic(self) -> bool:
        return self.sweep[0].get("algorithm") == DETERMINISTIC


def count_runs(table: dict[str, Any], shared: dict[str, Any], seeds: int) -> int:
    """A method's runs per instance, found without listing them."""
    options = _options(table, shared)
    settings = math.prod(len(_values(name, value)) for name, value in options.items())
    return settings * (1 if options.get("algorithm") == DETERMINISTIC else seeds)


def read_methods(
    tables: list[dict[str, Any]], shared: dict[str, Any], folder: Path
) -> list[Method]:
    methods: list[Method] = []
    for number, table in enumerate(tables, start=1):
        with at(f"method {number}"):
            if "seed" in table:
                raise InputError("all methods share the study's seeds; give seeds at the top")
            check_keys(table, ("name", "toolbox", "share_budget", *_OPTIONS))
            name = typed(table, "name", str) or _default_name(table, tables, shared)
            if name in [method.name for method in methods]:
                raise InputError(f"another method is called {name!r}; give each its own name")
            sweep = _sweep(_options(table, shared))
            if typed(shared | table, "share_budget", bool):
                sweep = [_share(options, index, len(sweep)) for index, options in enumerate(sweep)]
            toolbox = typed(table, "toolbox", str)
            factory = find_factory(toolbox, folder) if toolbox else None
            if not factory:
                _check_combinations(sweep)
            methods.append(Method(name, tuple(sweep), factory))
    return methods


def _options(table: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    overridden = {name for group in _GROUPS if table.keys() & set(group) for name in group}
    if (shared | table).get("algorithm") == DETERMINISTIC:
        overridden.update(BUDGETS)  # Cut short, it would no longer give the exact front.
    inherited = {name: value for name, value in shared.items() if name not in overridden}
    return {name: value for name, value in (inherited | table).items() if name in _OPTIONS}


def _values(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        return [value]
    if name in LIST_OPTIONS and not (value and all(isinstance(each, list) for each in value)):
        return [value]
    return value


def _sweep(options: dict[str, Any]) -> list[dict[str, Any]]:
    values = {name: _values(name, value) for name, value in options.items()}
    for name, swept in values.items():
        if not swept:
            raise InputError(f"{name} is an empty list")
        if len({Settings(**{name: value}) for value in swept}) < len(swept):
            raise InputError(f"{name} lists a value twice")
    if DETERMINISTIC in values.get("algorithm", []) and options["algorithm"] != DETERMINISTIC:
        raise InputError(f"{DETERMINISTIC} runs once, not per seed; make it a method of its own")
    chosen = (dict(zip(values, each, strict=True)) for each in product(*values.values()))
    checked = (Settings(**each).to_dict() for each in chosen)
    return [{name: settings[name] for name in values} for settings in checked]


def _check_combinations(sweep: list[dict[str, Any]]) -> None:
    """Refuse now the options that do not go together, which every run would fail on."""
    shop = generate(1, [1], seed=0)
    for options in sweep:
        prepare(shop, Settings.from_options(options | {"z_bounds": (0, 1, 0, 1)}))


def _share(options: dict[str, Any], index: int, count: int) -> dict[str, Any]:
    """One run's part of a budget that `count` runs share. The parts add up to the whole."""
    if count == 1 or options.get("algorithm") == DETERMINISTIC:
        return options
    if not options.keys() & set(BUDGETS):
        raise InputError("share_budget needs evaluations, generations or time_limit to share")
    parts = dict(options)
    if "time_limit" in options:
        parts["time_limit"] /= count
    # The first population is scored too, so g generations cost g + 1 populations.
    for name, start in (("evaluations", 0), ("generations", 1)):
        if name in options:
            whole, rest = divmod(options[name] + start, count)
            if not whole:
                raise InputError(f"{name} = {options[name]} is too few to share among {count} runs")
            parts[name] = whole + (index < rest) - start
    Settings(**parts)
    return parts


def _default_name(
    table: dict[str, Any], tables: list[dict[str, Any]], shared: dict[str, Any]
) -> str:
    """The toolbox or algorithm, with what sets this method apart from its unnamed namesakes."""

    def stem(method: dict[str, Any]) -> str:
        return _text(method.get("toolbox", (shared | method).get("algorithm", Settings.algorithm)))

    alike = [other for other in tables if "name" not in other and stem(other) == stem(table)]
    marks = [
        f"{key} {_text(value)}"
        for key, value in table.items()
        if any(other.get(key) != value for other in alike)
    ]
    return stem(table) + (f" ({', '.join(marks)})" if marks else "")


def _text(value: Any) -> str:
    return "/".join(map(str, value)) if isinstance(value, list) else str(value)
