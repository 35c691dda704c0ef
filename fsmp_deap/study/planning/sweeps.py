"""From a method's options, some of them lists, to the options of each of its runs."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, cast

from fsmp_deap.errors import InputError
from fsmp_deap.search.psi import RELEASED_LISTS
from fsmp_deap.search.settings import LIST_OPTIONS, OPTION_NAMES, Settings
from fsmp_deap.shop.objectives import PAPER_OBJECTIVES, Objective
from fsmp_deap.study.planning.checks import Table, check_plain

BUDGETS = ("evaluations", "generations", "time_limit")
DETERMINISTIC = "enumerate"
OPTIONS = tuple(name for name in OPTION_NAMES if name != "seed")

# A method that names one option of a group takes none of that group from the study.
_GROUPS = (BUDGETS, ("epsilon", "relative_epsilon"), ("delta", "weights"))

Definitions = Mapping[str, Objective]  # The own objectives by name, without their functions.


def settings_of(options: Table, definitions: Definitions) -> Settings:
    """The checked options of a run. No user's code is needed for it."""
    if isinstance(names := options.get("objectives"), list | tuple):
        named = [definitions.get(name, name) if isinstance(name, str) else name for name in names]
        options = options | {"objectives": named}
    return Settings(**cast(dict[str, Any], options))  # It checks each value itself.


def objectives_of(options: Table) -> tuple[str, ...]:
    names = options.get("objectives", PAPER_OBJECTIVES)
    return tuple(map(str, names)) if isinstance(names, list | tuple) else ()


def limited(options: Table) -> tuple[str, ...]:
    """The objectives that have a limit."""
    return tuple(limit) if isinstance(limit := options.get("limit"), dict) else ()


def ranged(objectives: Sequence[str]) -> tuple[str, ...]:
    """The objectives that z bounds give a low and a high for."""
    return PAPER_OBJECTIVES[:2] if tuple(objectives) in RELEASED_LISTS else tuple(objectives)


def z_bounds_for(wanted: Sequence[str], objectives: Sequence[str], z_bounds: object) -> Table:
    """The option `z_bounds` of a run on the `wanted` objectives, from those of the study's.

    It is left out where the study's lack one of them.
    """
    have, need = ranged(objectives), ranged(wanted)
    if have == need:
        return {"z_bounds": z_bounds}
    if not (set(need) <= set(have) and isinstance(z_bounds, list)):
        return {}
    if len(z_bounds) != 2 * len(have):
        raise InputError(f"z_bounds needs a low and a high for each of {', '.join(have)}")
    return {"z_bounds": [z_bounds[2 * have.index(name) + end] for name in need for end in (0, 1)]}


def inherit(table: Table, shared: Table) -> Table:
    """A method's options, with those of the study that it does not set."""
    overridden = {name for group in _GROUPS if table.keys() & set(group) for name in group}
    if (shared | table).get("algorithm") == DETERMINISTIC:
        overridden.update(BUDGETS)  # Cut short, it would no longer give the exact front.
    inherited = {name: value for name, value in shared.items() if name not in overridden}
    if "objectives" in table.keys() & shared.keys() and table["objectives"] != shared["objectives"]:
        inherited.pop("weights", None)
        if "z_bounds" in inherited and len(_values("objectives", table["objectives"])) == 1:
            z_bounds = inherited.pop("z_bounds")
            inherited |= z_bounds_for(objectives_of(table), objectives_of(shared), z_bounds)
    return {name: value for name, value in (inherited | table).items() if name in OPTIONS}


def sweep_size(options: Table) -> int:
    """The runs of one seed, found without listing them."""

    def count(name: str, value: object) -> int:
        if name == "limit" and isinstance(value, dict):
            return math.prod(len(_values("", each)) for each in value.values())
        return len(_values(name, value))

    return math.prod(count(name, value) for name, value in options.items())


def sweep(options: Table, definitions: Definitions) -> list[Table]:
    """Every combination of the listed values, each checked."""
    check_plain("params", options.get("params"))
    values = {name: _values(name, value) for name, value in options.items()}
    for name, swept in values.items():
        if not swept:
            raise InputError(f"{name} is an empty list")
    if DETERMINISTIC in values.get("algorithm", []) and options["algorithm"] != DETERMINISTIC:
        raise InputError(f"{DETERMINISTIC} runs once, not per seed; make it a method of its own")
    runs = []
    for chosen in product(*values.values()):
        given = dict(zip(values, chosen, strict=True))
        checked = settings_of(given, definitions).to_dict() | {"params": given.get("params")}
        runs.append({name: checked.get(name) for name in values})
    for name, swept in values.items():
        if len({repr(run[name]) for run in runs}) < len(swept):
            raise InputError(f"{name} lists a value twice")
    return runs


def share(options: Table, index: int, count: int) -> Table:
    """One run's part of a budget that `count` runs share. The parts add up to the whole."""
    if count == 1 or options.get("algorithm") == DETERMINISTIC:
        return options
    if not options.keys() & set(BUDGETS):
        raise InputError("share_budget needs evaluations, generations or time_limit to share")
    parts: Table = {}
    if isinstance(seconds := options.get("time_limit"), float):
        parts["time_limit"] = seconds / count
    # The first population is scored too, so g generations cost g + 1 populations.
    for name, start in (("evaluations", 0), ("generations", 1)):
        if isinstance(budget := options.get(name), int):
            whole, rest = divmod(budget + start, count)
            if not whole:
                raise InputError(f"{name} = {budget} is too few to share among {count} runs")
            parts[name] = whole + (index < rest) - start
    Settings.from_options(parts)
    return options | parts


def _values(name: str, value: object) -> list[object]:
    if name == "limit" and isinstance(value, dict):
        combinations = product(*(_values("", each) for each in value.values()))
        limits = (zip(value, each, strict=True) for each in combinations)
        unlimited = math.inf, -math.inf
        return [{key: x for key, x in each if x not in unlimited} for each in limits]
    if not isinstance(value, list):
        return [value]
    if name in LIST_OPTIONS and not (value and all(isinstance(each, list) for each in value)):
        return [value]
    return value
