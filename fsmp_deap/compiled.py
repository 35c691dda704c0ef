"""Numba compilation, with a disk cache that cannot go stale.

This is the only module that uses Numba's private parts, so try it first on a new release of Numba.
"""

import gc
import hashlib
import logging
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, codegen, event, serialize
from numba.core.base import BaseContext
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock

from fsmp_deap import kernel_cache

__all__ = [
    "cgutils",
    "compact_kernel",
    "deferred",
    "helper",
    "interpreted",
    "kernel",
    "processor_has",
    "working_clock",
]

Function = TypeVar("Function", bound=Callable[..., Any])
Signature = tuple[numba.types.Type, ...]

_SECONDS_BETWEEN_NOTES = 3.0
_MOST_INTERPRETED_SECONDS = 0.2  # Compiling a kernel takes about a second.
_WRAPPER_PREFIX = "_ZN7cpython"
_logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile a function for Python to call. It cannot allocate: pass it its scratch arrays.

    Without Numba's reference counting, passing arrays between kernels costs nothing. A closure, or
    a function outside any package, is compiled anew in each process.
    """
    return _cached(function, _KernelCompiler)


def compact_kernel(function: Function) -> Function:
    """A kernel whose loops are neither unrolled nor vectorised, so that it compiles sooner.

    That costs no speed where loops are short or full of branches.
    """
    return _cached(function, _CompactCompiler)


def deferred(compiled: Function) -> Function:
    """A kernel that Python runs itself, until that has taken long enough to be worth compiling it.

    It is for kernels that some runs call only a few times. They must use no vectors, and no number
    that overflows. One that is in the cache is loaded at once.
    """
    dispatcher, spent = cast(Any, compiled), 0.0
    compile_for = dispatcher._compile_for_args

    def stand_in(*arguments: object) -> object:
        nonlocal spent
        with global_compiler_lock, np.errstate(all="ignore"):  # The lock stops `working_clock`.
            began, signature = time.perf_counter(), tuple(map(dispatcher.typeof_pyval, arguments))
            is_cached = dispatcher._cache.has(signature, dispatcher.targetctx)
            if is_cached or spent > _MOST_INTERPRETED_SECONDS:
                return compile_for(*arguments)(*arguments)
            result = interpreted(compiled)(*arguments)
            spent += time.perf_counter() - began
            return result

    if isinstance(getattr(compiled, "_cache", None), _DiskCache):
        dispatcher._compile_for_args = lambda *arguments: stand_in
    return compiled


@cache
def interpreted(compiled: Function) -> Function:
    """A kernel or helper as a Python function, which calls other ones in the same way."""
    function = getattr(compiled, "py_func", compiled)
    used = function.__globals__.keys() & set(function.__code__.co_names)
    callees = {name: function.__globals__[name] for name in used}
    plain = {name: interpreted(f) for name, f in callees.items() if hasattr(f, "py_func")}
    return cast(Function, FunctionType(function.__code__, function.__globals__ | plain))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    kernel_cache.source_stamp(function.__module__)  # Read now: the file may be edited later.
    options = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": _HelperCompiler}
    return cast(Function, _jit(function, **options))


def processor_has(context: BaseContext, feature: str) -> bool:
    """Whether the code that an intrinsic is writing may use a feature, such as "avx512bw"."""
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


def _cached(function: Function, compiler: type[Compiler]) -> Function:
    compiled = _jit(function, pipeline_class=compiler)
    stamp = kernel_cache.source_stamp(function.__module__)
    if stamp and "<locals>" not in function.__qualname__:
        compiled._cache = _DiskCache(function, stamp)
    return cast(Function, compiled)


def _jit(function: Callable[..., Any], **options: object) -> Any:
    common = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    compiled = numba.njit(**common, **options)(function)
    if hasattr(compiled, "get_call_template"):
        # Numba would compile it anew for each constant and each width of integer that it is given.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve(tuple(map(_plain, args)), named)
    return compiled


def _plain(kind: numba.types.Type) -> numba.types.Type:
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


class _KernelLibrary(codegen.JITCodeLibrary):
    """A kernel's LLVM code. Its wrapper only unpacks arguments, and is not worth optimising."""

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX) and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _CompactLibrary(_KernelLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if not function.name.startswith(_WRAPPER_PREFIX) and not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(module)


class _HelperLibrary(codegen.JITCodeLibrary):
    """A helper's LLVM code. It is optimised, and made machine code, only within each kernel."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelCompiler(Compiler):
    library_class: type[codegen.JITCodeLibrary] = _KernelLibrary

    def compile_extra(self, function: Callable[..., Any]) -> CompileResult:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        with _no_collection():
            return super().compile_extra(function)


class _CompactCompiler(_KernelCompiler):
    library_class = _CompactLibrary


class _HelperCompiler(_KernelCompiler):
    library_class = _HelperLibrary


@contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes so many objects that Python's collector would run all the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _DiskCache(caching.NullCache):
    """Replaces Numba's cache, which misses changes in what a kernel calls and trusts its files."""

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = (stamp, function.__code__.co_firstlineno)

    def has(self, signature: Signature, context: BaseContext) -> bool:
        return kernel_cache.load(self._entry(signature, context)) is not None

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        content = kernel_cache.load(self._entry(signature, context))
        if content is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Signature, result: CompileResult) -> None:
        # Addresses, of a large global array or of a function passed in, hold in this process only.
        if result.library.has_dynamic_globals or " at 0x" in str(signature):
            return
        entry = self._entry(signature, result.target_context)
        if not kernel_cache.save(entry, serialize.dumps(result._reduce())):
            _say_cache_is_unwritable()

    def _entry(self, signature: Signature, context: BaseContext) -> str:
        processor = context.codegen().magic_tuple()
        key = (self._name, self._source, list(map(_described, signature)), processor, _toolchain())
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return f"{self._name.rpartition('.')[2]}-{digest[:32]}"


def _described(kind: numba.types.Type) -> object:
    """An argument's type, with the source of its named tuples: the kernel need not import them."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        origin = kind.instance_class.__module__
        members = list(map(_described, kind))
        return kind.name, origin, kernel_cache.source_stamp(origin), kind.fields, members
    if isinstance(kind, numba.types.BaseTuple):
        return list(map(_described, kind))
    return str(kind)


@cache
def _toolchain() -> tuple[object, ...]:
    """The versions and the settings that change compiled code."""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and "CACHE" not in name and "THREAD" not in name
    )
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    return python, numba.__version__, llvmlite.__version__, np.__version__, settings


@cache
def _say_cache_is_unwritable() -> None:
    _logger.warning(
        "The compiled kernels cannot be saved, so the next run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written and has room."
    )


class _Progress(event.Listener):
    """Says why the first run is slow to start, and every few seconds how far it is."""

    def __init__(self) -> None:
        self._functions = 0
        self._last_note = 0.0

    def on_start(self, compilation: event.Event) -> None:
        package, _, part = (compilation.data["dispatcher"].py_func.__module__ or "").partition(".")
        if package != kernel_cache.PACKAGE:
            return
        seconds = time.perf_counter() - working_clock()
        if not self._functions:
            _logger.warning("Compiling the kernels; later runs reuse them.")
            self._last_note = seconds
        elif seconds - self._last_note >= _SECONDS_BETWEEN_NOTES:
            _logger.warning(
                "Compiling %s (%d functions in %.0f s so far).", part, self._functions, seconds
            )
            self._last_note = seconds
        self._functions += 1

    def on_end(self, _: event.Event) -> None:
        pass


class _Stopwatch(event.Listener):
    """Adds up the time in which kernels are compiled or loaded."""

    depth = 0
    since = total = 0.0

    def on_start(self, _: event.Event) -> None:
        if not self.depth:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if not self.depth:
            self.total += time.perf_counter() - self.since


def working_clock() -> float:
    """Seconds on a clock that stands still during compilation."""
    return (_stopwatch.since if _stopwatch.depth else time.perf_counter()) - _stopwatch.total


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)
event.register("numba:compile", _Progress())
