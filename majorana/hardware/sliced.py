"""A whole number in every cell, as one vector for each binary digit. The lowest digit comes first."""

import functools
import operator
from collections.abc import Iterable
from typing import NamedTuple

from amaranth.hdl import Const

from majorana.hardware.wires import Logic, Vector

Numbers = list[Vector]


class Order(NamedTuple):
    is_less: Vector
    is_equal: Vector


def constant_bits(bits: Iterable[object]) -> Vector:
    """The first is bit 0."""
    digits = "".join("1" if bit else "0" for bit in bits)
    return Const(int(digits[::-1], 2), len(digits))


def constant_numbers(values: list[int], digits: int) -> Numbers:
    return [constant_bits(value >> digit & 1 for value in values) for digit in range(digits)]


def any_of(vectors: Iterable[Vector], size: int) -> Vector:
    """Bit by bit."""
    return functools.reduce(operator.or_, vectors, Const(0, size))


def parity_of(vectors: Iterable[Vector], size: int) -> Vector:
    """Bit by bit."""
    return functools.reduce(operator.xor, vectors, Const(0, size))


def where(chosen: Vector, if_set: Vector, if_clear: Vector) -> Vector:
    return chosen & if_set | ~chosen & if_clear


def compared(logic: Logic, one: Numbers, other: Numbers) -> Order:
    """Half by half, which takes fewer levels of gates than digit by digit."""
    if len(one) == 1:
        return Order(is_less=~one[0] & other[0], is_equal=~(one[0] ^ other[0]))
    middle = (len(one) + 1) // 2
    low = compared(logic, one[:middle], other[:middle])
    high = compared(logic, one[middle:], other[middle:])
    high_is_equal = logic.wire("equal", high.is_equal)
    return Order(is_less=high.is_less | high_is_equal & low.is_less, is_equal=high_is_equal & low.is_equal)


def added(logic: Logic, one: Numbers, other: Numbers) -> Numbers:
    """What does not fit into as many digits is lost."""
    total = []
    carry = Const(0, len(one[0]))
    for first, second in zip(one, other, strict=True):
        total.append(first ^ second ^ carry)
        carry = logic.wire("carry", first & second | carry & (first | second))
    return total


def less_one_where(logic: Logic, chosen: Vector, numbers: Numbers) -> Numbers:
    """A 0 stays 0. Otherwise a digit changes if all those below it are clear."""
    result = []
    borrow = chosen & any_of(numbers, len(chosen))
    for digit in numbers:
        borrow = logic.wire("borrow", borrow)
        result.append(logic.wire("lessened", digit ^ borrow))
        borrow = borrow & ~digit
    return result
