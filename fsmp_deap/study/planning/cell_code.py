"""Functions that no worker can import, such as those of a notebook's cells or of a script.

They travel by `cloudpickle`, in memory only. Its bytes differ from one kernel to the next, so a
run's key rests on a description of our own: the function's code, and all that the code refers to.
"""

import dis
import hashlib
import sys
from base64 import b64encode
from collections.abc import Iterator
from contextlib import ExitStack
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import cloudpickle

from fsmp_deap.shop.instance import Instance

_PLAIN = (type(None), type(...), bool, int, float, complex, str)
# What Python itself adds to a class, and what says where it was written.
_CLASS_BOOKKEEPING = (
    "__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__",
    "__annotations__", "__dataclass_fields__", "__orig_bases__", "_abc_impl",
)  # fmt: skip


class Packed(NamedTuple):
    """`digest` changes with the code. `imports` names the modules that the code uses."""

    pickled: str
    digest: str
    imports: set[str]


def pack(value: object, home: str) -> Packed:
    """Take along `value`, and whatever it needs of the module `home` or of `__main__`."""
    with ExitStack() as stack:
        if home != "__main__" and home in sys.modules:
            cloudpickle.register_pickle_by_value(sys.modules[home])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[home])
        pickled = b64encode(cloudpickle.dumps(value)).decode()
    describer = _Describer(home)
    digest = hashlib.sha256(repr(describer.describe(value)).encode()).hexdigest()
    return Packed(pickled, digest, describer.imports)


class _Describer:
    """Turns a value into nested lists of text, without file names, line numbers or addresses."""

    def __init__(self, home: str) -> None:
        self.homes = {"__main__", home}
        self.imports: set[str] = set()
        self._under_way: list[object] = []

    def describe(self, value: object) -> object:
        if type(value) in _PLAIN:
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        for depth, outer in enumerate(self._under_way):
            if outer is value:  # A function that calls itself, say.
                return f"again {depth}"
        self._under_way.append(value)
        try:
            return [type(value).__name__, *self._parts(value)]
        finally:
            self._under_way.pop()

    def _parts(self, value: object) -> list[object]:
        if isinstance(value, ModuleType):
            self.imports.add(value.__name__)
            return [value.__name__]
        if isinstance(value, Instance):
            return [value.fingerprint]
        if name := self._importable_name(value):
            return [name]
        if isinstance(value, set | frozenset):
            return [*sorted(repr(self.describe(each)) for each in value)]
        if type(value) is dict:
            return [self.describe(each) for pair in value.items() for each in pair]
        if type(value) is list or type(value) is tuple:
            return [self.describe(each) for each in value]
        return [self.describe(each) for each in self._contents(value)]

    def _contents(self, value: object) -> list[object]:
        if isinstance(value, FunctionType):
            names = dict.fromkeys(_operands(value.__code__, ("LOAD_GLOBAL", "LOAD_NAME")))
            self.imports.update(_operands(value.__code__, ("IMPORT_NAME",)))
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, type):
            own = {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}
            return [value.__bases__, own]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "py_func", None):
            return [wrapped]  # A static method, or a function under Numba.
        # Any other object is what `pickle` would rebuild it from.
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        return [list(each) if isinstance(each, Iterator) else each for each in recipe]

    def _importable_name(self, value: object) -> str | None:
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not (isinstance(module, str) and isinstance(name, str)) or module in self.homes:
            return None
        found: object = sys.modules.get(module)
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not value:
            return None
        self.imports.add(module)
        return f"{module}:{name}"


def _operands(code: CodeType, operations: tuple[str, ...]) -> Iterator[str]:
    """The names that the code, or a function inside it, uses in these operations."""
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _operands(constant, operations)
