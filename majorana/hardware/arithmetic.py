"""Small signed numbers as gates, in two's complement. Bit 0 is the lowest, and bit -1 the sign."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Mux

from majorana.hardware.wires import Logic, Vector

Number = Any


class _Addend(NamedTuple):
    value: Number
    is_subtracted: bool


def weighted_sum(logic: Logic, terms: list[tuple[int, Number]], most_bits: int) -> Number | None:
    """The sum of gain * number, by shifts and adders, or None if nothing is to be added. It must fit `most_bits`."""
    addends = [addend for gain, number in terms for addend in _shifted_copies(gain, number)]
    if not addends:
        return None
    addends.sort(key=lambda addend: addend.is_subtracted)
    first, *others = addends
    total = first.value
    if first.is_subtracted:
        total = negated_where(Const(1), _resized(total, len(total) + 1)).as_signed()
    for addend in others:
        bits = min(max(len(total), len(addend.value)) + 1, most_bits)
        left = _resized(total, bits)
        right = _resized(addend.value, bits)
        result = left - right if addend.is_subtracted else left + right
        total = logic.wire("sum", result[:bits].as_signed())
    return total


def _shifted_copies(gain: int, number: Number) -> list[_Addend]:
    """The fewest that add up to gain * number, for a gain of either sign: its non-adjacent form.

    A gain that ends in 01 takes the digit 1. One that ends in 11 takes -1, which clears the run of ones: 7 is 8 - 1.
    """
    copies = []
    shift = 0
    while gain:
        if gain % 2:
            digit = 1 if gain % 4 == 1 else -1
            copies.append(_Addend(number.shift_left(shift), is_subtracted=digit < 0))
            gain -= digit
        gain //= 2
        shift += 1
    return copies


def _resized(number: Number, bits: int) -> Vector:
    """Cuts it to so many bits, or extends its sign.

    Verilator's lint objects to operands of two widths. Amaranth would strip plain copies of the sign, but not a Mux.
    """
    missing = bits - len(number)
    if missing <= 0:
        return number[:bits]
    copies_of_sign = Mux(number[-1], Const(2**missing - 1, missing), Const(0, missing))
    return Cat(number, copies_of_sign)


def negated_where(negate: Vector, number: Number) -> Vector:
    """Negation inverts the bits above the lowest set one: 0110 becomes 1010."""
    return Cat(bit ^ (negate & number[:index].any()) for index, bit in enumerate(number))


def plus_one_where(add: Vector, number: Number) -> Vector:
    """A bit changes if all those below it are set."""
    return Cat(bit ^ (add & number[:index].all()) for index, bit in enumerate(number))


def at_least(unsigned: Vector, limit: int) -> Vector:
    """Against a constant, from the lowest bit up. The highest bit in which they differ has the last word."""
    result = Const(1)
    for index, bit in enumerate(unsigned):
        limit_has_bit = limit >> index & 1  # then the number needs it too; otherwise having it is enough
        result = (result & bit) if limit_has_bit else (result | bit)
    return result
