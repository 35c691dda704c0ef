"""A study's config, from a TOML file or a dict, read and checked."""

import tomllib
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from fsmp_deap.errors import InputError, listing, unknown
from fsmp_deap.formats.notes import at
from fsmp_deap.migrations import Document, check_format
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.objectives import OBJECTIVES, PAPER_OBJECTIVES
from fsmp_deap.study.planning.methods import (
    METHOD_KEYS,
    STUDY_KEYS,
    Method,
    Written,
    list_methods,
    make_method,
)
from fsmp_deap.study.planning.options import (
    OPTIONS,
    Table,
    as_in_toml,
    check_keys,
    limited,
    objectives_of,
    settings_of,
    typed,
)
from fsmp_deap.study.planning.outside_fronts import read_fronts
from fsmp_deap.study.planning.own_code import OwnParts
from fsmp_deap.study.planning.plan import ALPHA, GROUPINGS, Design, Plan, make_plan
from fsmp_deap.study.planning.shops import Shop, find_entries, read_shops

CONFIG_FORMAT = 3
MAX_RUNS = 200_000
MAX_CONFIG_BYTES = 5_000_000
REPLAY_KEYS = ("scenarios", "sampler", "deadline", "seed")

Config = str | PathLike[str] | Mapping[str, object]

_SHARED_OPTIONS = tuple(name for name in OPTIONS if name != "workers")


def read_config(config: Config) -> Plan:
    """The paths in a file start from its folder, and those in a dict from the working folder."""
    if isinstance(config, Mapping):
        return _plan({key: as_in_toml(each) for key, each in config.items()}, Path(), "study")
    if not isinstance(config, str | PathLike):
        raise InputError(f"a config is the path of a TOML file, or a dict; not {config!r:.60}")
    path = Path(config).expanduser()
    with at(str(path)):
        return _plan(_parse(path), path.parent, path.stem)


def _parse(path: Path) -> Table:
    try:
        if path.stat().st_size > MAX_CONFIG_BYTES:
            raise InputError(f"a config may hold {MAX_CONFIG_BYTES:,} bytes; is this one?")
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError("a config is TOML, saved as UTF-8; this file is not") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def _plan(table: Table, folder: Path, default_name: str) -> Plan:
    tables = _method_tables(table)
    own = OwnParts(folder)
    shared = own.named({key: table[key] for key in table if key in (*OPTIONS, "share_budget")})
    seeds = _seeds(table["seeds"])
    entries = find_entries(typed(table, "instances", list, []), folder)
    written = list(list_methods(tables, shared, own))
    seed_count = seeds if isinstance(seeds, int) else len(seeds)
    if (size := len(entries) * sum(each.run_count(seed_count) for each in written)) > MAX_RUNS:
        raise InputError(
            f"the study has {size:,} runs, and the limit is {MAX_RUNS:,}; "
            "use fewer instances, seeds or swept values, or split it"
        )

    ours = {w.name: make_method(w, shared, own) for w in written if "fronts" not in w.table}
    with at("objectives"):
        objectives = _scored(shared, list(ours.values()), own)
    design = Design(
        name=typed(table, "name", str, default_name),
        baseline=written[0].name,
        objectives=objectives,
        replay=_replay(typed(table, "replay", dict, {})) if "replay" in table else None,
        paper_comparison=typed(table, "paper_comparison", bool, False),
        own_objectives=own.definitions,
        group_by=_group_by(table.get("group_by", [])),
        earlier_runs=typed(table, "earlier_runs", bool, True),
        alpha=_alpha(table.get("alpha", ALPHA)),
    )
    if design.replay and (timed := [m.name for m in ours.values() if m.sweep[0].get("model")]):
        raise InputError(
            f"replay times schedules by the shop's own rules, so it cannot serve the model of "
            f"{timed[0]!r}; leave one of them out"
        )
    shops = read_shops(entries, objectives, own.definitions)
    _check_objectives(design, shops, list(ours.values()))
    if "group" in design.group_by and (bare := [x.instance.name for x in shops if not x.group]):
        raise InputError(
            f'group_by has "group", but {listing(bare)} has none; give each instance one, as in '
            '{ path = "small/*.csv", group = "small" }'
        )
    methods = [ours.get(each.name) or _outside(each, folder, design, shops) for each in written]
    every_seed = range(1, seeds + 1) if isinstance(seeds, int) else seeds
    plan = make_plan(design, shops, methods, every_seed)
    return plan.select(None, typed(table, "baseline", str, "") or None)


def _method_tables(table: Table) -> list[Table]:
    check_format(table, CONFIG_FORMAT)
    if "workers" in table:
        raise InputError("workers belongs to the command, not the study: fsmp run --workers N")
    known = (*STUDY_KEYS, *_SHARED_OPTIONS)
    if misplaced := [key for key in table if key in METHOD_KEYS and key not in known]:
        raise InputError(f"{misplaced[0]} belongs to one method; write it under its [[methods]]")
    check_keys(table, known)
    for key in ("instances", "seeds", "methods"):
        if key not in table or (isinstance(table[key], list) and not table[key]):
            raise InputError(f"the study has no {key}; it needs instances, seeds and [[methods]]")
    tables = table["methods"]
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError("write each method as a table under [[methods]]")
    return tables


def _scored(shared: Table, methods: list[Method], own: OwnParts) -> tuple[str, ...]:
    """The study's objectives; where it names none or sweeps them, all that its methods search."""
    names = shared.get("objectives")
    if not isinstance(names, list) or any(isinstance(each, list) for each in names):
        searched = [objectives_of(options) for method in methods for options in method.sweep]
        searched.sort(key=len, reverse=True)
        names = list(dict.fromkeys(name for each in searched for name in each) or PAPER_OBJECTIVES)
        if searched and len(names) > len(searched[0]) > 1:
            raise InputError(
                f"the methods search for {listing(names)} between them; "
                "say at the top which objectives the study is scored on"
            )
    return settings_of({"objectives": names}, own.definitions).objectives


def _check_objectives(design: Design, shops: list[Shop], methods: list[Method]) -> None:
    """Refuse now an objective that could not be worked out for some run."""
    wanted = set(design.objectives)
    for method in methods:
        for options in method.sweep:
            searched = objectives_of(options)
            wanted |= {*searched, *limited(options)}
            if missing := (design.own_objectives.keys() & design.objectives) - set(searched):
                raise InputError(
                    f"the study is scored on {listing(sorted(missing))}, which only a search can "
                    f"work out; add it to the objectives of {method.name!r}"
                )
    wanted -= design.own_objectives.keys()
    for name, objective in OBJECTIVES.items():
        for shop in shops if name in wanted else ():
            objective.check(shop.instance)


def _outside(written: Written, folder: Path, design: Design, shops: list[Shop]) -> Method:
    names = [shop.instance.name for shop in shops]
    with at(written.place):
        fronts = read_fronts(
            written.table["fronts"], folder, written.name, names, design.objectives
        )
    return Method(written.name, ({"objectives": list(design.objectives)},), fronts=fronts)


def _seeds(value: object) -> int | list[int]:
    if isinstance(value, list):
        with at("seeds"):
            seeds = [Settings(seed=seed).seed or 0 for seed in value]
        if repeated := [seed for seed, count in Counter(seeds).items() if count > 1]:
            raise InputError(f"seeds: {listing(repeated)} is given more than once")
        return seeds
    if type(value) is not int or value < 1:
        raise InputError(f"seeds must be a count of 1 or more, or a list, not {value!r:.60}")
    return value


def _group_by(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    for name in names:
        if name not in GROUPINGS:
            raise InputError(f"group_by: {unknown('property', name, GROUPINGS)}")
    return tuple(dict.fromkeys(map(str, names)))


def _alpha(value: object) -> float:
    if not isinstance(value, float) or not 0 < value < 1:
        raise InputError(f"alpha must be a level between 0 and 1, such as 0.01, not {value!r:.60}")
    return value


def _replay(table: Table) -> Table:
    from fsmp_deap import generate, simulate

    with at("replay"):
        check_keys(table, REPLAY_KEYS)
        options: Document = {"seed": 0, **table}
        # Replaying one job now finds a bad value before any search is spent.
        shop = generate(1, [1], seed=0)
        simulate(shop, [[list(shop.jobs)]], **options)
    return options
