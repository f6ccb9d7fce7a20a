"""Explicit SIMD values for Numba, and the decorator that compiles kernels.

A *plane* is one bit of 256 shots: four uint64 words, shot s in bit s % 64 of word s // 64. Sliced arrays have the
shape (blocks, ..., WORDS). `load(array, i)` reads the i-th plane of a C-contiguous array, counting through all its
axes, and `&`, `|`, `^`, `~` act on whole planes. From a float32 array it reads FLOATS numbers instead.

Numba's own vectoriser gives up on loops that carry state from site to site, as most of ours do. LLVM lowers these
vectors to whatever the processor has. Nothing here checks bounds: callers validate shapes before entering a kernel.
"""

import contextlib
import functools
import math
import operator
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, models, overload, register_model

from majorana.bits.kernel_cache import KernelCache

WORDS = 4
BLOCK = 64 * WORDS
FLOATS = 16
_CACHE_LINE = 64
_SINGLE_BITS = np.packbits(np.eye(BLOCK, dtype=np.bool_), axis=1, bitorder="little").view(np.uint64)

Plane = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles a function on first use and caches it on disk."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # if no folder can be written, every process compiles for itself
        dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


@contextlib.contextmanager
def on_first_compilation(notify: Callable[[], object]) -> Iterator[None]:
    """Calls `notify` once if this process has to compile a kernel, rather than load it from the cache."""
    notify_once = functools.cache(notify)

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            notify_once()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@contextlib.contextmanager
def working_clock() -> Iterator[Callable[[], float]]:
    """Afterwards, the function gives the seconds that the block took, without loading and compiling kernels."""
    listener = event.TimingListener()
    start = time.monotonic()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: max(seconds, 0)
    seconds = time.monotonic() - start - (listener.duration if listener.done else 0)


class _Helper(CPUDispatcher):
    """Has no entry point for Python, which would take longer to compile than the helper itself."""

    def __init__(self, function: Callable[..., Any], **options: bool):
        no_entry_points = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions={"nopython": True, "error_model": "numpy"} | no_entry_points | options)

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            f"{self.__module__}.{self.__name__} is a helper of kernels, and Python cannot call it. Call it from a "
            "function that is marked @kernel."
        )


def inline(function: _Function) -> _Function:
    """Compiles a helper into the kernels that call it.

    It cannot allocate or return arrays. Otherwise Numba counts references to each array argument, atomically, even in
    the innermost loop.
    """
    return cast(_Function, _Helper(function, forceinline=True, _nrt=False))


def allocator(function: _Function) -> _Function:
    """Compiles a helper that makes or returns arrays for kernels."""
    return cast(_Function, _Helper(function, _nrt=True))


def constants(count: int) -> list[Any]:
    """0, 1, 2, ... as NumPy's integers. With Python's, Numba would compile a helper anew for each value."""
    return list(np.arange(count))


def aligned_empty(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return _aligned(np.empty, shape, dtype)


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return _aligned(np.zeros, shape, dtype)


def _aligned(allocate: Callable[..., np.ndarray], shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """NumPy aligns to 16 bytes, which would make every other vector straddle two cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = allocate(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


class Vector(types.Type):
    """Attributes:
    definitions: All the code behind it and its operators, for the key of each kernel that uses it.
    """

    def __init__(self, element: ir.Type, count: int):
        self.llvm = ir.VectorType(element, count)
        self.definitions: list[object] = [self.llvm, _VectorModel]
        super().__init__(name=f"Vector({count} x {element})")

    def overload(self, operation: Any, choose: Callable[..., Any]) -> None:
        """`choose` takes the operands' types, and returns the function that does the operation on them, or None."""
        self.definitions.append((operation, choose))
        overload(operation, strict=False)(choose)

    def define(self, operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
        """An operation on two such vectors. `instruction` takes LLVM's builder and the two."""

        @intrinsic
        def apply(_: Any, a: Any, b: Any) -> Any:
            return self(self, self), lambda context, builder, signature, args: instruction(builder, *args)

        self.overload(operation, lambda a, b: (lambda a, b: apply(a, b)) if a == b == self else None)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector):
        super().__init__(manager, vector, vector.llvm)


_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_PLANE = Vector(_I64, WORDS)
_FLOATS = Vector(ir.FloatType(), FLOATS)


def _element_pointer(context: Any, builder: Any, array_type: Any, array: Any, element: ir.Type, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


def call(builder: Any, name: str, *arguments: Any) -> Any:
    """Calls one of LLVM's portable intrinsics, whose result is of the same type as its first argument."""
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def broadcast(builder: Any, vector: ir.VectorType, value: Any) -> Any:
    single = builder.insert_element(ir.Constant(vector, None), value, _I32(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_I32, vector.count), None))


def load_and_store(vector_of: dict[Any, Vector]) -> tuple[Any, Any]:
    """Makes load(array, i) and store(array, i, value), for the i-th vector of a C-contiguous array of those dtypes."""

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        vector = vector_of[array.dtype]

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_element_pointer(context, builder, array, args[0], vector.llvm, args[1]), align=4)

        return (vector(array, types.int64), emit) if array.layout == "C" else None

    @intrinsic
    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        vector = vector_of[array.dtype]

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            builder.store(args[2], _element_pointer(context, builder, array, args[0], vector.llvm, args[1]), align=4)

        return (types.void(array, types.int64, vector), emit) if array.layout == "C" else None

    return load, store


load, store = load_and_store({types.uint64: _PLANE, types.float32: _FLOATS})


@intrinsic
def transpose_bytes(_: Any, data: Any, start: Any, stride: Any, planes: Any, first: Any, step: Any) -> Any:
    """Reads 32 rows of 16 bytes, row r at data[start + r * stride], and writes column c to planes[first + c * step].

    Each vector begins with two rows, one in each half. Four perfect shuffles within the halves transpose them.
    """
    row = ir.VectorType(ir.IntType(8), 16)
    pair = ir.VectorType(ir.IntType(8), 32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def at(array_type: Any, array: Any, element: ir.Type, base: Any, spacing: Any, k: int) -> Any:
            return _element_pointer(
                context, builder, array_type, array, element, builder.add(base, builder.mul(spacing, _I64(k)))
            )

        def shuffled(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, 32), order))

        addresses = (at(data, args[0], ir.IntType(8), args[1], args[2], r) for r in range(32))
        rows = [builder.load(builder.bitcast(address, row.as_pointer()), align=1) for address in addresses]
        vectors = [shuffled(rows[r], rows[r + 16], list(range(32))) for r in range(16)]
        low, high = (
            [half + k + other for half in (0, 16) for k in range(part, part + 8) for other in (0, 32)]
            for part in (0, 8)
        )
        for _ in range(4):
            vectors = [shuffled(vectors[r], vectors[r + 8], order) for r in range(8) for order in (low, high)]
        for column, vector in enumerate(vectors):
            builder.store(vector, at(planes, args[3], pair, args[4], args[5], column), align=4)

    index = types.int64
    return (types.void(data, index, index, planes, index, index), emit) if data.layout == "C" else None


@intrinsic
def plane_of(_: Any, word: Any) -> Any:
    """The plane with `word` in every word: plane_of(0) is all clear, plane_of(-1) all set."""
    return _PLANE(types.int64), lambda context, builder, signature, args: broadcast(builder, _PLANE.llvm, args[0])


@intrinsic
def floats_of(_: Any, number: Any) -> Any:
    return _FLOATS(types.float32), lambda context, builder, signature, args: broadcast(builder, _FLOATS.llvm, args[0])


@intrinsic
def word_of(_: Any, plane: Any, k: Any) -> Any:
    return types.uint64(_PLANE, types.int64), lambda context, builder, signature, args: builder.extract_element(*args)


@intrinsic
def any_set(_: Any, plane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], ir.IntType(BLOCK)), ir.IntType(BLOCK)(0))

    return types.boolean(_PLANE), emit


@intrinsic
def count_set(_: Any, plane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.trunc(builder.ctpop(builder.bitcast(args[0], ir.IntType(BLOCK))), _I64)

    return types.int64(_PLANE), emit


@intrinsic
def nonzero_words(_: Any, plane: Any) -> Any:
    """The integer whose bit k says whether word k has any bit set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_nonzero = builder.icmp_unsigned("!=", args[0], ir.Constant(_PLANE.llvm, None))
        return builder.zext(builder.bitcast(is_nonzero, ir.IntType(WORDS)), _I64)

    return types.int64(_PLANE), emit


@intrinsic(prefer_literal=True)
def words_from(_: Any, a: Any, b: Any, first: Any) -> Any:
    """The words of `a` from the constant index `first` on, and then as many of `b` as fill a plane."""
    order = ir.Constant(ir.VectorType(_I32, WORDS), [first.literal_value + k for k in range(WORDS)])
    return _PLANE(a, b, first), lambda context, builder, signature, args: builder.shuffle_vector(*args[:2], order)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The index of the lowest set bit of a word."""
    return types.int64(types.uint64), lambda context, builder, signature, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def choose(_: Any, bits: Any, if_set: Any, if_clear: Any) -> Any:
    """Lane k of `if_set` where bit k of the integer `bits` is set, and of `if_clear` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(_I32, FLOATS)
        masks = ir.Constant(lanes, [1 << k for k in range(FLOATS)])
        chosen = builder.icmp_unsigned("==", builder.and_(broadcast(builder, lanes, args[0]), masks), masks)
        return builder.select(chosen, args[1], args[2])

    return _FLOATS(types.uint32, _FLOATS, _FLOATS), emit


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """The integer whose bit k says whether a > b in lane k."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(FLOATS))

    return types.uint16(_FLOATS, _FLOATS), emit


for _operations, _vector, _instruction in [
    ((operator.and_, operator.iand), _PLANE, ir.IRBuilder.and_),
    ((operator.or_, operator.ior), _PLANE, ir.IRBuilder.or_),
    ((operator.xor, operator.ixor), _PLANE, ir.IRBuilder.xor),
    ((operator.lshift,), _PLANE, ir.IRBuilder.shl),
    ((operator.rshift,), _PLANE, ir.IRBuilder.lshr),
    ((operator.add,), _FLOATS, ir.IRBuilder.fadd),
    ((operator.mul, operator.imul), _FLOATS, ir.IRBuilder.fmul),
    ((operator.truediv,), _FLOATS, ir.IRBuilder.fdiv),
    ((min,), _FLOATS, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)),
]:
    for _operation in _operations:
        _vector.define(_operation, _instruction)

_PLANE.overload(operator.invert, lambda a: (lambda a: a ^ plane_of(-1)) if a == _PLANE else None)


@inline
def toggle(array: Any, index: int, plane: Plane) -> None:
    store(array, index, load(array, index) ^ plane)


@inline
def plane_with_bit(bit: int) -> Plane:
    return load(_SINGLE_BITS, bit)


@inline
def majority3(a: Plane, b: Plane, c: Plane) -> Plane:
    return (a & b) | (c & (a | b))
