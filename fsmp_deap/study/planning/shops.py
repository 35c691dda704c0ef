"""The `instances` of a config: files, patterns, built-in names and recipes."""

import glob
import inspect
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import fsmp_deap
from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import at
from fsmp_deap.formats.options import READ_OPTIONS
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.checks import check_keys, typed

_COMMON_KEYS = ("name", "fuzzify", "z_bounds")


class Entry(NamedTuple):
    """One instance before it is read. `label` is how the config refers to it."""

    label: str
    source: Path | str | None
    table: dict[str, Any]


class Shop(NamedTuple):
    """An instance under its name in the study, and the options that all its runs take."""

    instance: Instance
    options: dict[str, Any]


def find_entries(items: list[Any], folder: Path) -> list[Entry]:
    entries = []
    for number, item in enumerate(items, start=1):
        with at(f"instance {number}"):
            table = item if isinstance(item, dict) else {"path": item}
            check_keys(table, ("path", "generate", *_COMMON_KEYS, *READ_OPTIONS))
            if ("path" in table) == ("generate" in table):
                raise InputError("give either path or generate")
            if "path" in table:
                found = _files(typed(table, "path", str), folder)
                entries += [Entry(label, source, table) for label, source in found]
            else:
                check_keys(table, ("generate", *_COMMON_KEYS))
                entries.append(Entry(f"instance {number}", None, table))
    return entries


def read_shops(entries: list[Entry]) -> list[Shop]:
    instances = [_instance(entry) for entry in entries]
    counts = Counter(instance.name for instance in instances)
    shops = []
    for entry, instance in zip(entries, instances, strict=True):
        if counts[instance.name] > 1 and entry.source and "name" not in entry.table:
            instance = replace(instance, name=entry.label)
        with at(entry.label):
            bounds = Settings(z_bounds=entry.table.get("z_bounds")).z_bounds
        shops.append(Shop(instance, {"z_bounds": list(bounds)} if bounds else {}))
    counts = Counter(shop.instance.name for shop in shops)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(
            f"more than one instance is called {listing(repeated)}; "
            'list each once, or tell them apart with name = "..."'
        )
    return shops


def _files(text: str, folder: Path) -> list[tuple[str, Path | str]]:
    path = Path(text).expanduser()
    if (folder / path).is_file():
        return [(text, folder / path)]
    if text == "qiang2004":
        return [(text, text)]
    if (folder / path).is_dir():
        raise InputError(f"{text!r} is a folder; name its files, as in {str(path / '*.csv')!r}")
    matches = sorted(glob.glob(str(path), root_dir=folder, recursive=True))
    if not (files := [match for match in matches if (folder / match).is_file()]):
        raise InputError(f"no file matches {text!r}; paths start from the config's folder")
    return [(Path(match).as_posix(), folder / match) for match in files]


def _instance(entry: Entry) -> Instance:
    table = entry.table
    if entry.source:
        instance = _read(entry.source, entry)
    with at(entry.label):
        if not entry.source:
            instance = _follow(table, "generate", fsmp_deap.generate)
        if "fuzzify" in table:
            instance = _follow(table, "fuzzify", fsmp_deap.fuzzify, instance)
        return replace(instance, name=typed(table, "name", str, instance.name))


def _read(source: Path | str, entry: Entry) -> Instance:
    options = {name: entry.table[name] for name in READ_OPTIONS if name in entry.table}
    try:
        return fsmp_deap.read(source, **options)
    except InputError as error:
        # The reader's remedies name flags, which `fsmp run` does not take.
        if flag := re.search(rf"--({'|'.join(READ_OPTIONS)})\b", str(error)):
            example = f'{{ path = "{entry.label}", {flag[1]} = "..." }}'
            raise InputError(f"{error}. In a config, write {example}") from None
        raise


def _follow(
    table: dict[str, Any], key: str, make: Callable[..., Instance], *given: Instance
) -> Instance:
    """Call a generator with a recipe's values."""
    recipe = typed(table, key, dict)
    parameters = list(inspect.signature(make).parameters.values())[len(given) :]
    with at(key):
        check_keys(recipe, [parameter.name for parameter in parameters])
        # Without a seed, running the study again would make another instance.
        needed = [each.name for each in parameters if each.default is each.empty] + ["seed"]
        if missing := [name for name in dict.fromkeys(needed) if name not in recipe]:
            raise InputError(f"the recipe lacks {listing(missing)}")
        return make(*given, **recipe)
