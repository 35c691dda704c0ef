"""A user's toolbox factory, carried as source text.

The text is part of each run's key and is what the workers execute. So an edit never reuses a
stale run, and a cluster needs no copy of the module.
"""

import ast
import inspect
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from fsmp_deap.errors import InputError, unknown

_PACKAGE = __name__.partition(".")[0]
_RUN_OPTIONS = (
    "algorithm", "evaluations", "generations", "time_limit", "population", "crossover_rate", "seed",
    "workers",
)  # fmt: skip


@dataclass(frozen=True)
class Factory:
    """`path` is "module:function". `modules` maps module names to their file and source."""

    path: str
    modules: dict[str, list[str]]

    @property
    def identity(self) -> list[Any]:
        """What a run depends on. Where the files lie is no part of it."""
        return [self.path, {name: source for name, (_, source) in self.modules.items()}]

    @contextmanager
    def loaded(self) -> Iterator[Callable[..., Any]]:
        module_name, function_name = self.path.split(":")
        with _importer(json.dumps(self.modules)).active():
            module = import_module(module_name)
            if not callable(function := getattr(module, function_name, None)):
                public = [name for name in dir(module) if not name.startswith("_")]
                raise InputError(unknown("function", function_name, public))
            yield function


def accepted(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """Those of the options that the function's signature takes.

    `**options` takes all that can be handed on to `psi_toolbox` or `nsga2_toolbox`.
    """
    parameters = inspect.signature(function).parameters
    open_ended = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {
        name: value
        for name, value in options.items()
        if name in parameters or (open_ended and name not in _RUN_OPTIONS)
    }


def find_factory(path: str, folder: Path) -> Factory:
    """Look beside the config, then in the working folder, then among the installed packages."""
    module, _, function = path.partition(":")
    if not all(name.isidentifier() for name in (*module.split("."), function)):
        raise InputError(f'toolbox must be "module:function", not {path!r}')
    package = module.partition(".")[0]
    near = [str(folder.resolve()), str(Path.cwd())]
    found = _find(module, [*near, *sys.path])
    if package != _PACKAGE and (not found or module == "__main__"):
        raise InputError(f"toolbox: there is no module {module!r}; put its file beside the config")
    try:
        factory = Factory(path, _sources(module, package, near))
        with factory.loaded():
            return factory
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"toolbox {path!r} cannot be loaded: {kind}{error}") from error


def _find(module: str, roots: list[str]) -> ModuleSpec | None:
    """Find a module without importing the packages above it."""
    spec = None
    for name in module.split("."):
        if not (spec := PathFinder.find_spec(name, roots)):
            return None
        roots = list(spec.submodule_search_locations or [])
    return spec


def _sources(module: str, package: str, near: list[str]) -> dict[str, list[str]]:
    """The module, and all that it imports from its own package or from the near folders."""
    PathFinder.invalidate_caches()
    modules: dict[str, list[str]] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in modules or top == _PACKAGE or top in sys.stdlib_module_names:
            continue
        spec = _find(name, [*near, *sys.path] if top == package else near)
        if spec and spec.origin and spec.origin.endswith(".py"):
            source = decode_source(Path(spec.origin).read_bytes())
            modules[name] = [spec.origin, source]
            parent = name if spec.submodule_search_locations else name.rpartition(".")[0]
            waiting += _imports(ast.parse(source, spec.origin), parent)
            # The packages above it come too; a plain folder counts as an empty one.
            for depth, above in enumerate(_packages_above(name)):
                start = Path(spec.origin).parents[name.count(".") - depth - (parent != name)]
                if not (start / "__init__.py").exists():
                    modules[above] = [str(start / "__init__.py"), ""]
                waiting.append(above)
    return dict(sorted(modules.items()))


def _packages_above(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts))]


def _imports(tree: ast.AST, parent: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            anchor = parent.rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, (anchor, node.module)))
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


class _Importer(MetaPathFinder, Loader):
    """Imports modules from their carried text, and leaves the process's own as they were."""

    def __init__(self, modules: dict[str, list[str]]) -> None:
        self.modules = modules
        self.imported: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        file = Path(self.modules[name][0])
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        return spec_from_file_location(name, file, loader=self, submodule_search_locations=inside)

    def exec_module(self, module: ModuleType) -> None:
        file, source = self.modules[module.__name__]
        exec(compile(source, file, "exec"), vars(module))

    @contextmanager
    def active(self) -> Iterator[None]:
        def withdraw() -> dict[str, ModuleType]:
            return {name: sys.modules.pop(name) for name in self.modules if name in sys.modules}

        hidden = withdraw()
        sys.modules.update(self.imported)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self.imported = withdraw()
            sys.modules.update(hidden)


@lru_cache(maxsize=32)
def _importer(modules: str) -> _Importer:
    return _Importer(json.loads(modules))
