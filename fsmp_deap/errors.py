"""The error that users see, and the helpers that word it."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Word a message for a name that is not among the known ones."""
    names = list(known)
    if close := get_close_matches(str(name), names):
        close.sort(key=names.index)  # Of equally close names, the first known is suggested.
        nearest = max(close, key=lambda each: SequenceMatcher(None, each, str(name)).ratio())
        return f"unknown {kind} {name!r}; did you mean {nearest!r}?"
    return f"unknown {kind} {name!r}; choose from {listing(names, most=20)}"


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra!r} extra ({error}). "
            f'In the project\'s folder, run: pip install ".[{extra}]"'
        ) from error
