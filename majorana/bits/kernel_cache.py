"""Keeps machine code on disk, under a key that covers all that it was compiled from.

Numba's own cache watches just the kernel's file. It would run stale code after a change to a helper or a constant
elsewhere, and compile anew after a change to a comment.

Our key covers the argument types, the processor, the versions of Python, NumPy and Numba, and all the code and values
that the kernel reaches, in whatever module. A value of a kind that it cannot follow raises a TypeError. Where no folder
can be written, each process compiles for itself.
"""

import contextlib
import hashlib
import sys
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, sigutils
from numba.core.datamodel.models import DataModel
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

# Their versions stand for their contents.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = (sys.version, llvmlite.__version__, numba.__version__, np.__version__)
_TOLD_BY_REPR = (NoneType, EllipsisType, int, float, complex, str, bytes, range, slice, np.dtype, np.ufunc)


class KernelCache(caching.FunctionCache):
    """Each key has files of its own, so processes that compile at the same time cannot mix theirs up.

    Keys are worked out on first use: only then do all the globals exist, and the import stays quick.
    """

    def __init__(self, kernel: Any):
        """Raises RuntimeError if no folder can be written."""
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        self._turn_to(signature, target_context.codegen())
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # a file that a full disk has cut can fail in any way
            with contextlib.suppress(OSError):
                self._cache_file.flush()  # saving reads the index too
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._turn_to(signature, compiled.codegen)
        with contextlib.suppress(OSError):  # a full disk only costs the next process some time
            super().save_overload(signature, compiled)

    def _turn_to(self, signature: Any, codegen: Any) -> None:
        target = (_VERSIONS, codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT))
        key = key_of((self._kernel, sigutils.normalize_signature(signature), target))
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, f"{self._kernel.__name__}-{key}", key)


def key_of(root: object) -> str:
    """A hash of a value and of all that it reaches. It is the same in every process, and wherever the files lie."""
    numbers: dict[object, int] = {}  # of the functions and types met so far, which may refer to each other
    words: list[object] = []
    waiting = [root]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _TOLD_BY_REPR):
            words.append(value)
            continue
        if isinstance(value, FunctionType | numba.types.Type):
            if value in numbers:
                words.append(("again", numbers[value]))
                continue
            numbers[value] = len(numbers)
        parts = _parts_of(value)
        words.append((type(value).__name__, len(parts)))
        waiting += parts
    return hashlib.sha256(repr(words).encode()).hexdigest()[:32]


def _overloads_of(function: FunctionType) -> list[Any]:
    """What Numba compiles in its place."""
    templates = (each for known, kind in builtin_registry.globals if known is function for each in kind.templates)
    return [(template._overload_func, template._jit_options) for template in templates]


def _parts_of(value: Any) -> list[Any]:
    if type(value) in (tuple, list):
        return list(value)
    if isinstance(value, tuple):
        return [type(value), *value]
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, frozenset | set):
        return sorted(map(key_of, value))
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return [value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, CodeType):
        return _parts_of_code(value)
    if isinstance(value, Dispatcher):
        return [value.py_func, value.targetoptions, value.locals]
    if isinstance(value, _Intrinsic):
        return [value._defn, value._prefer_literal]
    if isinstance(value, numba.types.BaseTuple):  # its name leaves out those of its fields
        return [getattr(value, "instance_class", tuple), *value.types]
    if isinstance(value, numba.types.Type):  # no name leads to an operator, so a `Vector` lists its own
        return [value.name, getattr(value, "definitions", None)]
    if isinstance(value, ir.Type | ir.Constant):
        return [str(value)]
    if isinstance(value, ModuleType) and _is_of_a_library(value.__name__):
        return [value.__name__]
    if hasattr(value, "__qualname__"):
        name = f"{getattr(value, '__module__', None) or type(value).__module__}.{value.__qualname__}"
        if hasattr(value, "_fields"):
            return [name, value._fields, value._field_defaults]
        if _is_of_a_library(name):
            return [name]
        if isinstance(value, FunctionType):
            return [name, *_parts_of_function(value), _overloads_of(value)]
        if isinstance(value, type) and issubclass(value, DataModel):
            return [name, value.__bases__, [each for each in vars(value).values() if isinstance(each, FunctionType)]]
    raise TypeError(f"A kernel reaches {value!r}, and its cache cannot tell when that changes. Teach it in {__name__}.")


def _is_of_a_library(name: str) -> bool:
    return name.partition(".")[0] in _LIBRARIES


def _parts_of_code(code: CodeType, docstring: str | None = None) -> list[Any]:
    """All but where it stands, and its docstring."""
    constants = code.co_consts
    if docstring and constants[:1] == (docstring,):
        constants = constants[1:]
    arguments = (code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames, code.co_freevars)
    return [code.co_code, code.co_exceptiontable, repr((code.co_names, arguments)), *constants]


def _parts_of_function(function: Any) -> list[Any]:
    names = sorted(_names_in(function.__code__))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    closure = dict(zip(function.__code__.co_freevars, cells, strict=True))
    return [
        _parts_of_code(function.__code__, function.__doc__),
        function.__defaults__,
        function.__kwdefaults__,
        {name: _used_part(value, names) for name, value in closure.items()},
        _values_of(names, function.__globals__),
    ]


def _names_in(code: CodeType) -> set[str]:
    """Of globals and of attributes, also in the functions that it defines."""
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _values_of(names: list[str], namespace: dict[str, Any]) -> dict[str, Any]:
    return {name: _used_part(namespace[name], names) for name in names if name in namespace}


def _used_part(value: Any, names: list[str]) -> Any:
    """Of a module of ours, only the attributes that the code names."""
    if not isinstance(value, ModuleType) or _is_of_a_library(value.__name__):
        return value
    return _values_of(names, vars(value))
