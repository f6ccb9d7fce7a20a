"""One round of the spin rule as gates, with all five passes laid out one after another. docs/spin.md has its steps."""

import dataclasses
from typing import Any

from amaranth.hdl import Cat, Const, Mux, Signal, signed

from majorana.decoders.spin.spin_rule import COUNTER_BITS, FIRST_SEED, MESSAGE_CAP, PASSES, Pass
from majorana.hardware.signal import signal_step
from majorana.hardware.wires import Logic, Vector, walls

Message = Any
_MESSAGE = signed(MESSAGE_CAP.bit_length() + 1)
_SILENCE = Const(0, _MESSAGE)
_SUM_BITS = 9  # the gains of a sum add up to less than 17, and 17 * 15 fits


@dataclasses.dataclass
class _Row:
    """The messages that arrive at each site, and the bonds on which J is -1."""

    past: list[Message]
    future: list[Message]
    left: list[Message]
    right: list[Message]
    syndrome: Vector


def spin_decoder(logic: Logic, events: Vector) -> Vector:
    L = len(events) + 1

    def messages(name: str, init: int = 0) -> list[Message]:
        return [Signal(_MESSAGE, name=f"{name}_{site + 1}", init=init) for site in range(L)]

    seeds, past, left, right = (
        messages("seed", FIRST_SEED),
        messages("past", FIRST_SEED),
        messages("left"),
        messages("right"),
    )
    left[0] = right[-1] = _SILENCE  # nothing arrives from beyond an end
    syndrome, flipped = Signal(L - 1, name="syndrome"), Signal(L, name="flipped")
    old = _Row(list(past), [], list(left), list(right), syndrome)
    new = _Row(
        list(seeds), [_SILENCE] * L, [_SILENCE] * L, [_SILENCE] * L, logic.wire("with_events", syndrome ^ events)
    )
    old.future = _pass(logic, PASSES[0], new)
    for on_old, on_new in zip(PASSES[1::2], PASSES[2::2], strict=True):
        new.past = _pass(logic, on_old, old)
        old.future = _pass(logic, on_new, new)
    new_seeds = old.future  # what the last pass sends onward

    believed = logic.wire(
        "believed", Cat(Mux(seed.any(), seed[-1], x) for seed, x in zip(new_seeds, flipped, strict=True))
    )
    signalled = _follow_walls(logic, logic.wire("contradicted", new.syndrome ^ walls(believed)))
    for registers, values in ((seeds, new_seeds), (past, new.past), (left, new.left), (right, new.right)):
        for register, value, changes_sides in zip(registers, values, signalled, strict=True):
            if register is not _SILENCE:
                logic.update(register, _negated_where(changes_sides, value))
    logic.update(syndrome, new.syndrome)
    logic.update(flipped, believed ^ signalled)
    return believed ^ signalled ^ flipped


def _pass(logic: Logic, gains: Pass, row: _Row) -> list[Message]:
    """Updates the row's `left` and `right`, the odd sites first, and returns what each site sends onward."""
    L = len(row.past)
    onward = [_SILENCE] * L
    for site in [*range(0, L, 2), *range(1, L, 2)]:
        past, future, left, right = row.past[site], row.future[site], row.left[site], row.right[site]
        in_time = _weighted(logic, (gains.past, past), (gains.future, future))
        if site + 1 < L:
            total = _weighted(logic, (gains.ahead, right), (gains.behind, left), (1, in_time))
            row.left[site + 1] = _quantized(logic, total, MESSAGE_CAP, row.syndrome[site])
        if site:
            total = _weighted(logic, (gains.ahead, left), (gains.behind, right), (1, in_time))
            row.right[site - 1] = _quantized(logic, total, MESSAGE_CAP, row.syndrome[site - 1])
        sides = _weighted(logic, (1, left), (1, right))
        total = _weighted(logic, (gains.onward_past, past), (gains.onward_future, future), (gains.onward_sides, sides))
        onward[site] = _quantized(logic, total, gains.onward_cap, Const(0))
    return onward


def _weighted(logic: Logic, *terms: tuple[int, Message]) -> Message:
    """The sum of gain * message, by shifts and adders. A gain of 7 is 8 - 1."""
    total = _SILENCE
    for gain, message in terms:
        shift = 0
        while gain and message is not _SILENCE:
            if gain % 2:
                sign = 2 - gain % 4
                shifted, gain = message.shift_left(shift), gain - sign
                total = shifted if total is _SILENCE and sign > 0 else total + shifted if sign > 0 else total - shifted
            gain, shift = gain // 2, shift + 1
    return total if total is _SILENCE else logic.wire("sum", total, signed(min(len(total), _SUM_BITS)))


def _quantized(logic: Logic, total: Message, cap: int, negate: Vector) -> Message:
    """total / 8, rounded away from zero at a half and capped, and negated where asked."""
    if total is _SILENCE:
        return _SILENCE
    # The result is eighths + rounds_up, whose negative is ~eighths + ~rounds_up. Written as plain gates, all of this
    # takes fewer levels than an adder, two comparisons and a negation would.
    rounds_up = logic.wire("rounds_up", total[2] & (~total[-1] | total[:2].any()) ^ negate)
    eighths = logic.wire("eighths", (total[3:] ^ negate.replicate(len(total) - 3)).as_signed(), signed(_SUM_BITS - 3))
    rounded = Cat(eighths[bit] ^ (rounds_up & eighths[:bit].all()) for bit in range(_MESSAGE.width))
    is_negative = eighths[-1]
    is_capped = _at_least(eighths[:-1] ^ is_negative.replicate(len(eighths) - 1), cap)
    return logic.wire("message", Mux(is_capped, Mux(is_negative, -cap, cap), rounded), _MESSAGE)


def _at_least(number: Vector, limit: int) -> Vector:
    """An unsigned number against a constant, from the lowest bit up."""
    result = Const(1)
    for index, bit in enumerate(number):
        result = result & bit if limit >> index & 1 else result | bit
    return result


def _negated_where(negate: Vector, message: Message) -> Message:
    """In two's complement, the bits above the lowest set one are inverted."""
    return Cat(bit ^ (negate & message[:index].any()) for index, bit in enumerate(message))


def _follow_walls(logic: Logic, contradicted: Vector) -> Vector:
    """Steps 4 and 5: counts each bond from 0 to 3, and returns the sites that the signal rule flips."""
    up, registers = (
        contradicted,
        [Signal(len(contradicted), name=name) for name in ("count_low", "count_high", "defect")],
    )
    low, high, defect = registers
    low, high = logic.wire("low", up & (high | ~low) | high & ~low), logic.wire("high", up & (high | low) | high & low)
    defect = logic.wire("lasting", low & high | defect & (low | high))
    flips = signal_step(logic, COUNTER_BITS, defect)
    for register, value in zip(registers, (low, high, defect), strict=True):
        logic.update(register, value ^ walls(flips))
    return flips
