"""Small integers of LANES shots at a time, one signed byte each.

`load_lanes` and `store_lanes` move them from and to int8 arrays. `+`, `-`, `^` and `*` by an integer wrap around, while
`>>` and `min` take the bytes as unsigned. They are LLVM's own vectors, so results are the same on any processor.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from majorana.bits.simd import Vector, aligned_zeros, broadcast, call, load_and_store

LANES = 32
Lanes = Any

_LANES = Vector(ir.IntType(8), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_ZERO = ir.Constant(_LANES.llvm, None)

load_lanes, store_lanes = load_and_store({types.int8: _LANES})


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

_LANES.define(operator.add, ir.IRBuilder.add)
_LANES.define(operator.sub, ir.IRBuilder.sub)
_LANES.define(operator.xor, ir.IRBuilder.xor)
_LANES.define(operator.rshift, ir.IRBuilder.lshr)
_LANES.define(operator.mul, ir.IRBuilder.mul)
_LANES.define(min, lambda builder, a, b: _call(builder, "umin", a, b))
_LANES.overload(
    operator.mul, lambda a, b: (lambda a, b: a * lanes_of(b)) if a == _LANES and isinstance(b, types.Integer) else None
)


def zeroed_lanes(*shape: int) -> np.ndarray:
    return aligned_zeros((*shape, LANES), np.int8)
