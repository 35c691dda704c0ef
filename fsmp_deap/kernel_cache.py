"""Where compiled kernels are kept, and the stamp that tells when their source has changed.

An entry is one file, named by a hash of all that its code depends on, and moved into place whole.
There is no index, so processes and hosts that share a folder have nothing to race for.
"""

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = __name__.partition(".")[0]

_COMMENT = re.compile(r"#.*")
_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING: *\n(?: +.*\n|\n)*", re.MULTILINE)
_IMPORT = re.compile(r"^ *(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


def load(name: str) -> bytes | None:
    """The entry's content, or None if it is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            checksum, _, content = (folder / name).read_bytes().partition(b"\n")
            if checksum == _checksum(name, content):
                return content
    return None


def save(name: str, content: bytes) -> bool:
    """Write the entry to the first folder that takes it, and say whether one did."""
    for folder in _folders():
        # Not `tempfile`, which on Windows tries names without end in a read-only folder.
        draft = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, content) + b"\n" + content)
            draft.replace(folder / name)
        except OSError:
            continue
        else:
            return True
        finally:
            with suppress(OSError):
                draft.unlink()
    return False


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).hexdigest().encode()


@cache
def _folders() -> list[Path]:
    roots = [Path(__file__).parent / "__pycache__", user_cache_path("fsmp-deap")]
    if setting := os.environ.get("NUMBA_CACHE_DIR"):
        chosen = Path(setting).absolute()
        with suppress(OSError):
            chosen.mkdir(parents=True, exist_ok=True)
        usable = os.path.isdir(chosen) and os.access(chosen, os.W_OK)
        roots = [chosen] if usable else [chosen, *roots]
    return [root / "fsmp-kernels" for root in roots]


@cache
def source_stamp(module: str) -> str | None:
    """A hash of the source of a module and of all that it imports, directly or not.

    It follows imports within this package and the module's own. It is None for a module that is in
    no package, or whose source cannot be read.
    """
    if _read(module) is None:
        return None
    followed = {PACKAGE, module.partition(".")[0]}
    digests, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] in followed and (found := _read(name)):
            digests[name], imported = found
            waiting += imported
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read(module: str) -> tuple[str, list[str]] | None:
    """The hash of a module's source and the names that it imports, if it is a module."""
    top, *inner = module.split(".")
    for root in getattr(sys.modules.get(top), "__path__", ()):
        place = Path(root, *inner)
        plain = [(place.with_suffix(".py"), module.rpartition(".")[0])] if inner else []
        for path, package in [(place / "__init__.py", module), *plain]:
            with suppress(OSError):
                source = path.read_text(encoding="utf-8", errors="backslashreplace")
                return hashlib.sha256(source.encode()).hexdigest(), list(_imports(source, package))
    return None


def _imports(source: str, package: str) -> Iterator[str]:
    """Every name that the source may import as a module. Parsing it would slow each start."""
    code = _TYPES_ONLY.sub("", _COMMENT.sub("", source).replace("\\\n", " "))
    for origin, listed in _IMPORT.findall(code):
        names = re.findall(r"(?:^|[(,])\s*([\w.]+)", listed)
        if origin:
            origin = resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        yield from names
