"""Small integers of LANES shots at a time, one signed byte each.

`load` and `store` move them from and to int8 arrays. `+`, `-`, `^` and `*` by an integer wrap around, while `>>` and
`min` take the bytes as unsigned. Like planes, they are LLVM's own vectors, so results are the same on any processor.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from majorana.bits.simd import VECTOR_OF, Vector, aligned_zeros, broadcast, call, define

LANES = 32
Lanes = Any

_LANES = VECTOR_OF[types.int8] = Vector(ir.IntType(8), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_ZERO = ir.Constant(_LANES.llvm, None)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    return call(builder, f"llvm.{name}.v{LANES}i8", *arguments)


@intrinsic
def lanes_of(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(types.int8), lambda context, builder, signature, args: broadcast(builder, _LANES.llvm, args[0])


@intrinsic
def saturating_add(_: Any, a: Any, b: Any) -> Any:
    """a + b, held within -128 to 127."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, args: _call(builder, "sadd.sat", *args)


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    """|a|, unsigned."""
    return _LANES(_LANES), lambda context, builder, signature, args: _call(builder, "abs", args[0], ir.IntType(1)(0))


@intrinsic
def masks_of(_: Any, bits: Any) -> Any:
    """Lane k is all set if bit k of the integer is, and otherwise clear."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(builder.bitcast(args[0], _BITS), _LANES.llvm)

    return _LANES(types.uint32), emit


def _compare_with_zero(comparison: str) -> Any:
    """Makes the function that returns the integer whose bit k says whether lane k compares so."""

    @intrinsic
    def compare(_: Any, a: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(builder.icmp_signed(comparison, args[0], _ZERO), ir.IntType(LANES))

        return types.uint32(_LANES), emit

    return compare


below_zero = _compare_with_zero("<")
above_zero = _compare_with_zero(">")

define(operator.add, _LANES, ir.IRBuilder.add)
define(operator.sub, _LANES, ir.IRBuilder.sub)
define(operator.xor, _LANES, ir.IRBuilder.xor)
define(operator.rshift, _LANES, ir.IRBuilder.lshr)
define(operator.mul, _LANES, ir.IRBuilder.mul)
define(min, _LANES, lambda builder, a, b: _call(builder, "umin", a, b))
overload(operator.mul)(
    lambda a, b: (lambda a, b: a * lanes_of(b)) if a == _LANES and isinstance(b, types.Integer) else None
)


def zeroed_lanes(*shape: int) -> np.ndarray:
    return aligned_zeros((*shape, LANES), np.int8)
