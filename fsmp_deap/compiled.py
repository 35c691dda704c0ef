"""Numba compilation, with a disk cache that cannot go stale."""

import hashlib
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = __name__.partition(".")[0]


def kernel(function: Function) -> Function:
    """Compile a function for Python to call. It cannot allocate: pass it its scratch arrays.

    Without Numba's reference counting, passing arrays between kernels costs nothing.
    """
    root, callers = _cache_root(), numba.config.CACHE_DIR
    if root is None:
        return cast(Function, _jit(function))
    # Numba watches only a kernel's own file, so it would miss a change in what the kernel calls.
    numba.config.CACHE_DIR = str(root / f"kernels-{_stamp(function.__module__)}")
    try:
        return cast(Function, _jit(function, cache=True))
    finally:
        numba.config.CACHE_DIR = callers


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    return cast(Function, _jit(function, no_cpython_wrapper=True, forceinline=True))


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    common = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    compiled = numba.njit(**common, **options)(function)
    if hasattr(compiled, "get_call_template"):
        # Numba would compile it anew for each constant and each width of integer that it is given.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve(tuple(map(_plain, args)), named)
    return compiled


def _plain(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


@cache
def _stamp(module: str) -> str:
    """A hash of a module's source and of the package's modules that it imports from."""
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    digest = hashlib.sha256(source)
    for imported in re.findall(rf"^from ({_PACKAGE}[\w.]+) import", source.decode(), re.MULTILINE):
        digest.update(_stamp(imported).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    chosen = [Path(folder)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    for root in (*chosen, Path(__file__).parent / "__pycache__", user_cache_path("fsmp-deap")):
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


class _Notice(event.Listener):
    """Says once why the first search is slow to start."""

    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith(_PACKAGE):
            self.given = True
            then = "later runs reuse them" if _cache_root() else "set NUMBA_CACHE_DIR to keep them"
            logging.getLogger(_PACKAGE).warning("Compiling the kernels; %s.", then)

    def on_end(self, compilation: Any) -> None:
        pass


class _Stopwatch(event.Listener):
    """Adds up the time in which kernels are compiled or loaded."""

    depth = 0
    since = total = 0.0

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.total += time.perf_counter() - self.since


def working_clock() -> float:
    """Seconds on a clock that stands still during compilation."""
    return (_stopwatch.since if _stopwatch.depth else time.perf_counter()) - _stopwatch.total


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)
event.register("numba:compile", _Notice())
