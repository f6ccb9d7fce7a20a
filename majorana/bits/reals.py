"""Real numbers of several shots at a time, in three precisions behind one set of operations.

A kernel written with them is compiled for the precision of the arrays that it is given. The widest keeps each number
as the unevaluated sum of two doubles (Dekker's arithmetic), and marks its arrays by the dtype complex128, which has
the right size. `+`, `-`, `*` and `/` act lane by lane.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from majorana.bits.simd import Vector, aligned_zeros, broadcast, call, load_and_store

Reals = Any


class Precision(NamedTuple):
    dtype: type
    lanes: int
    perturbation: float  # a relative change that is small, and yet far more than rounding makes
    smallest: float  # well above where numbers underflow; for singles their squares too, which is slow

    def zeros(self, *shape: int) -> np.ndarray:
        """An array for `read` and `write`."""
        return aligned_zeros((*shape, self.lanes), self.dtype)

    def array_of(self, values: np.ndarray) -> np.ndarray:
        """The same, from float (..., lanes)."""
        array = self.zeros(*values.shape[:-1])
        leading_parts = array.view(np.float64) if self.dtype is np.complex128 else array
        leading_parts[..., : self.lanes] = values
        return array


SINGLE = Precision(np.float32, 8, 2.0**-17, 1e-15)
DOUBLE = Precision(np.float64, 4, 2.0**-41, 1e-285)
DOUBLE_DOUBLE = Precision(np.complex128, 4, 2.0**-84, 1e-285)

_SINGLES = Vector(ir.FloatType(), 8)
_DOUBLES = Vector(ir.DoubleType(), 4)
_PAIRS = Vector(ir.DoubleType(), 8)  # the four leading parts, then the four remainders
_REALS_OF = {types.float32: _SINGLES, types.float64: _DOUBLES, types.complex128: _PAIRS}
_I32 = ir.IntType(32)


def _shuffle(builder: Any, a: Any, b: Any, lanes: range | list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _split(builder: Any, pair: Any) -> tuple[Any, Any]:
    return _shuffle(builder, pair, pair, range(4)), _shuffle(builder, pair, pair, range(4, 8))


def _joined(builder: Any, large: Any, small: Any) -> Any:
    """The pair whose leading part is the rounded sum of the two."""
    leading = builder.fadd(large, small)
    return _shuffle(builder, leading, builder.fsub(small, builder.fsub(leading, large)), range(8))


def _add_pairs(builder: Any, a: Any, b: Any) -> Any:
    (a, a_rest) = _split(builder, a)
    (b, b_rest) = _split(builder, b)
    total = builder.fadd(a, b)
    b_as_added = builder.fsub(total, a)
    rounded_away = builder.fadd(builder.fsub(a, builder.fsub(total, b_as_added)), builder.fsub(b, b_as_added))
    return _joined(builder, total, builder.fadd(rounded_away, builder.fadd(a_rest, b_rest)))


def _subtract_pairs(builder: Any, a: Any, b: Any) -> Any:
    return _add_pairs(builder, a, builder.fneg(b))


def _multiply_pairs(builder: Any, a: Any, b: Any) -> Any:
    (a, a_rest) = _split(builder, a)
    (b, b_rest) = _split(builder, b)
    product = builder.fmul(a, b)
    rest = builder.fneg(product)
    for x, y in ((a, b), (a, b_rest), (a_rest, b)):  # the first gives exactly what the product rounded away
        rest = call(builder, "llvm.fma.v4f64", x, y, rest)
    return _joined(builder, product, rest)


def _divide_pairs(builder: Any, a: Any, b: Any) -> Any:
    divisor = _split(builder, b)[0]
    first = builder.fdiv(_split(builder, a)[0], divisor)
    left = _subtract_pairs(builder, a, _multiply_pairs(builder, b, _widened(builder, first)))
    return _joined(builder, first, builder.fdiv(_split(builder, left)[0], divisor))


def _widened(builder: Any, doubles: Any) -> Any:
    return _shuffle(builder, doubles, ir.Constant(_DOUBLES.llvm, None), range(8))


def _fusable(instruction: Callable[..., Any]) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: instruction(builder, a, b, flags=["contract"])


for _operation, _plain, _paired in [
    (operator.add, ir.IRBuilder.fadd, _add_pairs),
    (operator.sub, ir.IRBuilder.fsub, _subtract_pairs),
    (operator.mul, ir.IRBuilder.fmul, _multiply_pairs),
    (operator.truediv, ir.IRBuilder.fdiv, _divide_pairs),
]:
    _SINGLES.define(_operation, _fusable(_plain))
    _DOUBLES.define(_operation, _fusable(_plain))
    _PAIRS.define(_operation, _paired)


read, write = load_and_store(_REALS_OF)  # for the arrays of `Precision.zeros`


@intrinsic
def reals_like(_: Any, array: Any, number: Any) -> Any:
    """The number in every lane, in the array's precision."""
    reals = _REALS_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if reals == _SINGLES:
            return broadcast(builder, reals.llvm, builder.fptrunc(args[1], ir.FloatType()))
        doubles = broadcast(builder, _DOUBLES.llvm, args[1])
        return _widened(builder, doubles) if reals == _PAIRS else doubles

    return reals(array, types.float64), emit


@intrinsic
def lane_of(_: Any, reals: Any, lane: Any) -> Any:
    """One lane, rounded to a double."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        number = builder.extract_element(*args)
        return builder.fpext(number, ir.DoubleType()) if reals == _SINGLES else number

    return types.float64(reals, types.int64), emit


def _select(builder: Any, reals: Vector, conditions: Any, if_true: Any, if_false: Any) -> Any:
    if reals == _PAIRS:  # a remainder goes with its leading part
        conditions = _shuffle(builder, conditions, conditions, [0, 1, 2, 3] * 2)
    return builder.select(conditions, if_true, if_false)


@intrinsic
def where_less(_: Any, a: Any, b: Any, if_less: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _select(builder, a, builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return a(a, a, a, a), emit


@intrinsic
def negated_where(_: Any, bits: Any, reals: Any) -> Any:
    """Changes the sign of lane k if bit k of the integer is set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(_I32, reals.llvm.count)
        masks = ir.Constant(words, [1 << k for k in range(words.count)])
        is_set = builder.icmp_unsigned("==", builder.and_(broadcast(builder, words, args[0]), masks), masks)
        return _select(builder, reals, is_set, builder.fneg(args[1]), args[1])

    return reals(types.uint32, reals), emit
