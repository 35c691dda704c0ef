"""Checks on the tables of a config, worded for the person who wrote it."""

from collections.abc import Iterable
from typing import Any

from fsmp_deap.errors import InputError, unknown

_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


def check_keys(table: dict[str, Any], known: Iterable[str]) -> None:
    names = list(known)
    for key in table:
        if key not in names:
            raise InputError(unknown("key", key, names))


def typed(table: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    """The key's value, which must be of this kind, or the default where it is absent."""
    if key not in table:
        return default
    value = table[key]
    if not isinstance(value, kind):
        raise InputError(f"{key} must be {_KINDS[kind]}, not {value!r:.60}")
    if kind is str and not str(value).strip():
        raise InputError(f"{key} is empty")
    return value
