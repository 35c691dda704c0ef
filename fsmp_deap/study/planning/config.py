"""A study's TOML file, read and checked."""

import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.documents import check_format
from fsmp_deap.formats.notes import at
from fsmp_deap.search.settings import OPTION_NAMES, Settings
from fsmp_deap.study.planning.checks import check_keys, typed
from fsmp_deap.study.planning.methods import count_runs, read_methods
from fsmp_deap.study.planning.plan import Design, Plan, make_plan
from fsmp_deap.study.planning.shops import find_entries, read_shops

CONFIG_FORMAT = 1
MAX_RUNS = 200_000
MAX_CONFIG_BYTES = 5_000_000
REPLAY_KEYS = ("scenarios", "sampler", "deadline", "seed")

_OWN_KEYS = (
    "format", "name", "instances", "seeds", "methods", "share_budget", "baseline", "replay",
    "paper_comparison",
)  # fmt: skip
_SHARED_OPTIONS = tuple(name for name in OPTION_NAMES if name not in ("seed", "workers"))


def read_config(path: Path) -> Plan:
    with at(str(path)):
        return _plan(_parse(path), path)


def _parse(path: Path) -> dict[str, Any]:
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


def _plan(table: dict[str, Any], path: Path) -> Plan:
    check_format(table, CONFIG_FORMAT)
    if "workers" in table:
        raise InputError("workers belongs to the command, not the study: fsmp run --workers N")
    check_keys(table, (*_OWN_KEYS, *_SHARED_OPTIONS))
    for key in ("instances", "seeds", "methods"):
        if table.get(key, []) == []:
            raise InputError(f"the study has no {key}; it needs instances, seeds and [[methods]]")
    shared = {key: table[key] for key in (*_SHARED_OPTIONS, "share_budget") if key in table}
    tables = table["methods"]
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError("write each method as a table under [[methods]]")

    seeds = _seeds(table["seeds"])
    entries = find_entries(typed(table, "instances", list), path.parent)
    seed_count = seeds if isinstance(seeds, int) else len(seeds)
    size = len(entries) * sum(count_runs(each, shared, seed_count) for each in tables)
    if size > MAX_RUNS:
        raise InputError(
            f"the study has {size:,} runs, and the limit is {MAX_RUNS:,}; "
            "use fewer instances, seeds or swept values, or split it"
        )

    methods = read_methods(tables, shared, path.parent)
    objectives = {Settings(**each).objectives for method in methods for each in method.sweep}
    with at("objectives"):
        scored = Settings(objectives=table.get("objectives", max(objectives, key=len))).objectives
    design = Design(
        name=typed(table, "name", str, path.stem),
        baseline=methods[0].name,
        objectives=scored,
        replay=_replay(typed(table, "replay", dict)),
        paper_comparison=typed(table, "paper_comparison", bool, False),
    )
    every_seed = range(1, seeds + 1) if isinstance(seeds, int) else seeds
    plan = make_plan(design, read_shops(entries), methods, every_seed)
    return plan.select(None, typed(table, "baseline", str))


def _seeds(value: Any) -> int | list[int]:
    if isinstance(value, list):
        with at("seeds"):
            seeds: list[Any] = [Settings(seed=seed).seed for seed in value]
        if repeated := [seed for seed, count in Counter(seeds).items() if count > 1]:
            raise InputError(f"seeds: {listing(repeated)} is given more than once")
        return seeds
    if type(value) is not int or value < 1:
        raise InputError(f"seeds must be a count of 1 or more, or a list, not {value!r:.60}")
    return value


def _replay(table: dict[str, Any] | None) -> dict[str, Any] | None:
    if table is None:
        return None
    from fsmp_deap import generate, simulate

    with at("replay"):
        check_keys(table, REPLAY_KEYS)
        options = {"seed": 0} | table
        # Replaying one job now finds a bad value before any search is spent.
        shop = generate(1, [1], seed=0)
        simulate(shop, [[list(shop.jobs)]], **options)
    return options
