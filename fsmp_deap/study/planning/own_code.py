"""A user's algorithm, objective or toolbox factory, in a form that travels to the workers."""

import pickle
import sys
from base64 import b64decode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.study.planning.cell_code import pack
from fsmp_deap.study.planning.sources import (
    NEVER_CARRIED,
    Sources,
    find_module,
    gather_sources,
    importing_from,
)


@dataclass(frozen=True)
class OwnCode:
    """`path` is "module:name". Code that cannot be imported by it is `pickled`, with a `digest`.

    A stored study knows the path alone.
    """

    path: str
    sources: Sources = field(default_factory=dict)
    pickled: str | None = None
    digest: str | None = None

    @property
    def identity(self) -> list[object]:
        """What a run depends on. Where the files lie is no part of it."""
        texts = {name: text for name, (_, text) in self.sources.items()}
        return [self.digest or self.path, texts]


@contextmanager
def loaded(codes: Mapping[str, OwnCode]) -> Iterator[dict[str, object]]:
    """The functions and objectives themselves, under the same keys. This runs the user's code."""
    sources = {name: each for code in codes.values() for name, each in code.sources.items()}
    with importing_from(sources):
        yield {key: _load(code) for key, code in codes.items()}


def carry(given: object, role: str, folder: Path) -> OwnCode:
    """Take up "module:name", or the object itself. `role` names it in messages.

    A module is sought in the config's `folder`, then in the working folder, then among the
    installed packages.
    """
    near = [str(folder.resolve()), str(Path.cwd())]
    path = given if isinstance(given, str) else _path(given)
    if isinstance(given, str):
        _check_path(path, role, near)
    try:
        by_name = isinstance(given, str) or _is_importable(given, path, near)
        code = _by_name(path, near) if by_name else _by_value(given, path, near)
        with loaded({role: code}):
            return code
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        fault = "be loaded" if isinstance(given, str) else "be sent to the workers"
        raise InputError(f"{role} {path!r} cannot {fault}: {kind}{error}") from error


def _load(code: OwnCode) -> object:
    if code.pickled:
        return pickle.loads(b64decode(code.pickled))  # Made by `pack`, never read from a file.
    module_name, name = code.path.split(":")
    module = import_module(module_name)
    if not hasattr(module, name):
        public = [each for each in dir(module) if not each.startswith("_")]
        raise InputError(unknown("function", name, public))
    return getattr(module, name)


def _check_path(path: str, role: str, near: list[str]) -> None:
    module, _, name = path.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise InputError(f'{role} must be "module:function", not {path!r}')
    if module == "__main__":
        raise InputError(
            f"{role}: workers cannot import {path!r}; give run_study a dict with the function"
        )
    if not _is_at_hand(module, near):
        raise InputError(f"{role}: there is no module {module!r}; put its file beside the config")


def _is_at_hand(module: str, near: list[str]) -> bool:
    installed = module.partition(".")[0] in NEVER_CARRIED
    return installed or find_module(module, [*near, *sys.path]) is not None


def _path(given: object) -> str:
    """Named after the function within: that of an Objective, or of a `partial`."""
    inner = getattr(given, "function", given)
    while isinstance(inner, partial):
        inner = inner.func
    named = inner if hasattr(inner, "__qualname__") else type(inner)
    return f"{named.__module__}:{getattr(named, '__qualname__', '')}"


def _is_importable(given: object, path: str, near: list[str]) -> bool:
    module, _, name = path.partition(":")
    return getattr(sys.modules.get(module), name, None) is given and _has_its_file(module, near)


def _has_its_file(module: str, near: list[str]) -> bool:
    """Whether importing that name afresh would give the module that this process has."""
    if module.partition(".")[0] in NEVER_CARRIED:
        return True
    spec = module != "__main__" and find_module(module, [*near, *sys.path])
    file = getattr(sys.modules.get(module), "__file__", None)
    return bool(spec and spec.origin and file and Path(spec.origin).samefile(file))


def _by_name(path: str, near: list[str]) -> OwnCode:
    module = path.partition(":")[0]
    return OwnCode(path, gather_sources(module, module.partition(".")[0], near))


def _by_value(given: object, path: str, near: list[str]) -> OwnCode:
    module = path.partition(":")[0]
    has_file = _has_its_file(module, near)
    packed = pack(given, "__main__" if has_file else module)
    sources = _by_name(path, near).sources if has_file else {}
    for name in sorted(packed.imports - {"__main__"}):
        sources |= gather_sources(name, None, near)
    return OwnCode(path, dict(sorted(sources.items())), packed.pickled, packed.digest)
