"""One round of the spin rule as gates, with its five passes one after another. docs/methods/spin.md has its steps.

Two rows take part in a round, but the registers hold only one. It was the last round's new row, and is now the old:

    registers      ->  old row  --+                   +->  new row  ->  registers
                                  +->  five passes  --+
    seeds, events  ->  new row  --+                   +->  seeds  ->  decision  ->  signal rule  ->  flips

It is written out by hand, with the software's gains, since as a cell rule it takes a quarter more area.
"""

import dataclasses
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Mux, Signal, signed

from majorana.cells.values import OPEN, Cell, Operand
from majorana.decoders.cell_machines import RuleOnChain
from majorana.decoders.rules.signal import signal_rule
from majorana.decoders.spin import COUNTER_BITS, FIRST_SEED, MESSAGE_CAP, PASSES, Pass
from majorana.hardware.arithmetic import Number, at_least, negated_where, plus_one_where, weighted_sum
from majorana.hardware.cells import cell_gates
from majorana.hardware.wires import Logic, Vector, walls

Message = Number  # or None, for a message that is always 0 and needs no gates
_MESSAGE_BITS = MESSAGE_CAP.bit_length() + 1
_LARGEST_GAIN = max(
    max(
        abs(gains.past) + abs(gains.future) + abs(gains.behind) + abs(gains.ahead),
        abs(gains.onward_past) + abs(gains.onward_future) + 2 * abs(gains.onward_sides),
    )
    for gains in PASSES
)
_SUM_BITS = (_LARGEST_GAIN * MESSAGE_CAP).bit_length() + 1
_FRACTION_BITS = 3  # gains are in eighths


@dataclasses.dataclass
class _Row:
    """The messages that arrive at each site, and the bonds whose events so far are odd in number."""

    past: list[Message]
    future: list[Message]
    left: list[Message]
    right: list[Message]
    syndrome: Vector


class _Registers(NamedTuple):
    """The seeds, the messages and the syndrome of the last row, and the sites that have been flipped so far."""

    seeds: list[Message]
    past: list[Message]
    left: list[Message]
    right: list[Message]
    syndrome: Signal
    flipped: Signal


def spin_decoder(logic: Logic, events: Vector) -> Vector:
    """Returns the sites to flip."""
    L = len(events) + 1
    stored = _new_registers(L)
    silence: list[Message] = [None] * L
    old = _Row(
        past=list(stored.past),
        future=list(silence),
        left=list(stored.left),
        right=list(stored.right),
        syndrome=stored.syndrome,
    )
    new = _Row(
        past=list(stored.seeds),
        future=list(silence),
        left=list(silence),
        right=list(silence),
        syndrome=logic.wire("with_events", stored.syndrome ^ events),
    )

    # Each pass also updates `left` and `right` of the row that it runs on.
    old.future = _pass(logic, PASSES[0], new)
    new.past = _pass(logic, PASSES[1], old)
    old.future = _pass(logic, PASSES[2], new)
    new.past = _pass(logic, PASSES[3], old)
    seeds = _pass(logic, PASSES[4], new)

    believed = logic.wire("believed", _decide(seeds, stored.flipped))
    contradicted = logic.wire("contradicted", new.syndrome ^ walls(believed))
    signalled = _follow_walls(logic, contradicted)
    flipped = believed ^ signalled

    _store(logic, stored.seeds, seeds, negate=signalled)
    _store(logic, stored.past, new.past, negate=signalled)
    _store(logic, stored.left, new.left, negate=signalled)
    _store(logic, stored.right, new.right, negate=signalled)
    logic.update(stored.syndrome, new.syndrome)
    logic.update(stored.flipped, flipped)
    return flipped ^ stored.flipped


def _new_registers(L: int) -> _Registers:
    def messages(name: str, sites: range, init: int = 0) -> list[Message]:
        return [Signal(signed(_MESSAGE_BITS), name=f"{name}_{site + 1}", init=init) for site in sites]

    return _Registers(
        seeds=messages("seed", range(L), FIRST_SEED),
        past=messages("past", range(L), FIRST_SEED),
        left=[None, *messages("left", range(1, L))],  # nothing arrives from beyond an end
        right=[*messages("right", range(L - 1)), None],
        syndrome=Signal(L - 1, name="syndrome"),
        flipped=Signal(L, name="flipped"),
    )


def _store(logic: Logic, registers: list[Message], messages: list[Message], *, negate: Vector) -> None:
    """A site that the signal rule flips changes sides, and so do its messages."""
    for register, message, changes_sides in zip(registers, messages, negate, strict=True):
        if register is not None:
            logic.update(register, negated_where(changes_sides, message))


def _decide(seeds: list[Number], flipped: Vector) -> Vector:
    """A site counts as flipped if its seed is negative. With a seed of 0 it stays as it was."""
    return Cat(Mux(seed.any(), seed[-1], as_before) for seed, as_before in zip(seeds, flipped, strict=True))


def _pass(logic: Logic, gains: Pass, row: _Row) -> list[Message]:
    """Updates the row's `left` and `right`, and returns what each site sends onward, to the other row."""
    L = len(row.past)
    onward: list[Message] = [None] * L
    odd_sites_first = [*range(0, L, 2), *range(1, L, 2)]  # site 1 has the index 0
    for site in odd_sites_first:
        past = row.past[site]
        future = row.future[site]
        left = row.left[site]
        right = row.right[site]
        in_time = _sum(logic, (gains.past, past), (gains.future, future))
        if site + 1 < L:
            rightward = _sum(logic, (gains.ahead, right), (gains.behind, left), (1, in_time))
            row.left[site + 1] = _quantized(logic, rightward, MESSAGE_CAP, negate=row.syndrome[site])
        if site > 0:
            leftward = _sum(logic, (gains.ahead, left), (gains.behind, right), (1, in_time))
            row.right[site - 1] = _quantized(logic, leftward, MESSAGE_CAP, negate=row.syndrome[site - 1])
        sides = _sum(logic, (1, left), (1, right))
        total = _sum(logic, (gains.onward_past, past), (gains.onward_future, future), (gains.onward_sides, sides))
        onward[site] = _quantized(logic, total, gains.onward_cap, negate=Const(0))
    return onward


def _sum(logic: Logic, *terms: tuple[int, Message]) -> Message:
    """Of gain * message. The gains of a pass are in eighths, and a gain of 1 just adds a part of the sum."""
    return weighted_sum(logic, [(gain, message) for gain, message in terms if message is not None], _SUM_BITS)


def _quantized(logic: Logic, total: Message, cap: int, *, negate: Vector) -> Message:
    """total / 8, rounded away from zero at a half and capped, and negated where asked.

    The total's bits are its whole part, which is rounded down, and then a half, a quarter and an eighth:

         2.5 = 0010.100     rounds up, to 3
        -2.5 = 1101.100     the whole part, -3, is already right
      -2.375 = 1101.101     rounds up, to -2

    So the result is whole + rounds_up, and its negative is ~whole + ~rounds_up. Written as plain gates, all of this
    takes fewer levels than an adder, two comparisons and a negation would.
    """
    if total is None:
        return None
    has_a_half = total[_FRACTION_BITS - 1]
    has_more = total[: _FRACTION_BITS - 1].any()
    is_positive = ~total[-1]
    # From here on, `rounds_up` and `whole` are those of the result, with the negation already in them.
    rounds_up = logic.wire("rounds_up", (has_a_half & (is_positive | has_more)) ^ negate)
    whole_bits = total[_FRACTION_BITS:]
    inverted_where_asked = whole_bits ^ negate.replicate(len(whole_bits))
    whole = logic.wire("whole", inverted_where_asked.as_signed(), signed(_SUM_BITS - _FRACTION_BITS))
    rounded = plus_one_where(rounds_up, whole[:_MESSAGE_BITS])

    # Rounding leads to this size or to one more, so below the cap it cannot pass it. A whole part of -15 rounds to -14
    # or -15, and ~(-15) is 14. One of -16 has a least size of 15, and is capped.
    is_negative = whole[-1]
    least_size = whole[:-1] ^ is_negative.replicate(len(whole) - 1)
    capped = Mux(is_negative, -cap, cap)
    return logic.wire("message", Mux(at_least(least_size, cap), capped, rounded), signed(_MESSAGE_BITS))


def _follow_walls(logic: Logic, contradicted: Vector) -> Vector:
    """Step 4, and the bonds' part of step 5. Returns the sites that the signal rule flips.

    Each bond counts up while it is contradicted, and otherwise down. It becomes a defect at 3, and stays one until 0:

        count (high, low)    00    01    10    11
        up                   01    10    11    11
        down                 00    00    01    10
    """
    low = Signal(len(contradicted), name="count_low")
    high = Signal(len(contradicted), name="count_high")
    defect = Signal(len(contradicted), name="defect")
    next_low = logic.wire("low", (contradicted & (high | ~low)) | (high & ~low))
    next_high = logic.wire("high", (contradicted & (high | low)) | (high & low))
    is_full = next_low & next_high
    is_above_zero = next_low | next_high
    next_defect = logic.wire("lasting", is_full | (defect & is_above_zero))

    rule = RuleOnChain(_signal_step, identity=None, name="spin", L=len(contradicted) + 1, geometry=OPEN)
    flips = logic.wire("signalled", cell_gates(logic, rule, next_defect))
    # A flip beside a bond turns its contradiction into agreement and back: the count becomes 3 - count.
    reversed_bonds = walls(flips)
    logic.update(low, next_low ^ reversed_bonds)
    logic.update(high, next_high ^ reversed_bonds)
    logic.update(defect, next_defect ^ reversed_bonds)
    return flips


def _signal_step(cell: Cell) -> Operand:
    """The defects come in place of events."""
    return signal_rule(cell, cell.event, COUNTER_BITS)
