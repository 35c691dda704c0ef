"""Users' modules as source text: finding them, and importing them from that text.

The text is part of each run's key and is what the workers execute. So an edit never reuses a
stale run, and a cluster needs no copy of the module.
"""

import ast
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import ModuleType

# Every worker has these, and a second copy of their classes would not match the first.
NEVER_CARRIED = frozenset({__name__.partition(".")[0], "deap", *sys.stdlib_module_names})

Sources = dict[str, list[str]]  # Per module name, its file and its text.


def importing_from(sources: Sources) -> AbstractContextManager[None]:
    """While this lasts, `import` takes these modules from their text."""
    return _importer(json.dumps(sources)).active()


def find_module(module: str, roots: list[str]) -> ModuleSpec | None:
    """Find a module without importing the packages above it."""
    spec = None
    for name in module.split("."):
        if not (spec := PathFinder.find_spec(name, roots)):
            return None
        roots = list(spec.submodule_search_locations or [])
    return spec


def gather_sources(module: str, package: str | None, near: list[str]) -> Sources:
    """The module, and all that it imports from the `package` or from the near folders."""
    PathFinder.invalidate_caches()
    modules: Sources = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in modules or top in NEVER_CARRIED:
            continue
        spec = find_module(name, [*near, *sys.path] if top == package else near)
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

    def __init__(self, modules: Sources) -> None:
        self.modules = modules
        self.imported: dict[str, ModuleType] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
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
