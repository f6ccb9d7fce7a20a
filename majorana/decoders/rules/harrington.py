"""Harrington's hierarchy in one dimension, as Winter, Guedes and Müller give it (arXiv:2604.21866).

Cells form colonies of three, colonies form colonies of three, and so on. On each level a colony's *head* stands for it,
and defects move toward the centre of the next larger one. With L = 9:

    cell       0  1  2  3  4  5  6  7  8  9
    level 0    1  2  0  1  2  0  1  2  0  1     the role of each cell: 0 west, 1 centre, 2 east
    level 1    1        2        0        1     and of each head

Cell 0 is a centre on every level, and nothing depends on its check. So the open chain gives the flips of the ring.
"""

import math
from typing import Any, NamedTuple

from majorana.cells.values import Cell, Operand, Value
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter

_WINDOW_FACTOR = 16
_SETTLING_PERIODS = 3  # the first may be under way, the second sees the defect throughout, and lower levels follow


def _settling(name: str, value: Any) -> int | str:
    return value if value == "periods" else parameters.steps(name, value)


class Harrington(CellDecoder):
    """Harrington's hierarchy: defects gather in the centres of colonies, which count them and then move them on.

    It needs L = 3, 9, 27, 81 or a higher power of three. How long it may settle is our choice.
    """

    family = "harrington"
    FACTS = Facts(colour="#A0522D", place=13, takes_most_lengths=False, name_was_free=True)
    PARAMETERS = CellDecoder.PARAMETERS | {
        "settle": Parameter(
            "periods", _settling, "the most steps after the last row: 20, 4L, or three top-level periods"
        ),
    }

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def check_length(self, L: int) -> None:
        nearest = 3 ** max(_levels_of(L), 1)
        if nearest != L:
            raise InputError(f"{self.name} needs L to be a power of three, such as {nearest}, not {L}.")

    def settle_steps(self, L: int) -> int:
        if self.options["settle"] != "periods":
            return super().settle_steps(L)
        top = _levels_of(L) - 1
        return _SETTLING_PERIODS * (_WINDOW_FACTOR**top + 3**top)

    def one_round(self, cell: Cell) -> Operand:
        addresses = [(index + (cell.L - 1) // 2) % cell.L for index in range(cell.cells)]
        defect = cell.check
        has_moved = goes_left = goes_right = defect & 0
        for level in range(_levels_of(cell.L) - 1, 0, -1):
            move = _higher_level(cell, level, addresses, is_skipped=has_moved)
            goes_left |= move.left
            goes_right |= move.right
            has_moved = goes_left | goes_right

        roles = cell.constant(address % 3 for address in addresses)
        move = _move(roles, west=defect.left(), here=defect & ~has_moved, east=defect.right())
        return (goes_right | move.right) ^ (goes_left | move.left).right()


class _Move(NamedTuple):
    left: Value
    right: Value


def _move(role: Value, *, west: Value, here: Value, east: Value) -> _Move:
    """Toward the centre. If two defects face each other across a border, the one in the east goes to the other."""
    left = (role == 0) & west | (role == 2) & ~east
    right = (role == 0) & ~west
    return _Move(here & left, here & right)


def _higher_level(cell: Cell, level: int, addresses: list[int], is_skipped: Value) -> _Move:
    """Heads count for a window. Their orders then spread for a span, and are carried out all at once."""
    span = 3**level
    window = _WINDOW_FACTOR**level
    is_head = cell.constant(address % span == (span - 1) // 2 for address in addresses)
    roles = cell.constant(address // span % 3 for address in addresses)

    clock = cell.memory(f"clock {level}", bits=(window + span - 1).bit_length(), start=1)
    period_ends = clock == window + span - 1
    clock.next = cell.where(period_ends, 0, clock + 1)
    decides = (clock == window - 1) & ~is_skipped
    acts = period_ends & ~is_skipped

    def is_frequent(name: str, seen: Value, tenths: int) -> Value:
        """A count stops once it is high enough."""
        enough = -(-window * tenths // 10)
        count = cell.memory(f"{name} {level}", bits=enough.bit_length())
        counted = count + (is_head & seen & (count != enough))
        count.next = cell.where(acts, 0, counted)
        return counted % 2 ** enough.bit_length() == enough

    # 1. Heads report their checks, and the other cells pass on the reports and orders that come toward them.
    report_rightward = cell.memory(f"report rightward {level}")
    report_leftward = cell.memory(f"report leftward {level}")
    order_rightward = cell.memory(f"order rightward {level}")
    order_leftward = cell.memory(f"order leftward {level}")
    report_rightward.next = cell.where(is_head, cell.check, report_rightward.left()) & ~acts
    report_leftward.next = cell.where(is_head, cell.check, report_leftward.right()) & ~acts
    west = is_frequent("west", report_rightward.left(), tenths=4)
    here = is_frequent("here", cell.check, tenths=9)
    east = is_frequent("east", report_leftward.right(), tenths=4)

    # 2. At the end of the window, a head orders its move.
    ordered = _move(roles, west=west, here=here & decides, east=east)
    right = cell.where(is_head, order_rightward | ordered.right, order_rightward.left())
    left = cell.where(is_head, order_leftward | ordered.left, order_leftward.right())

    # 3. At the end of the period, each cell follows the order that it holds, and the level is cleared.
    order_rightward.next = right & ~acts
    order_leftward.next = left & ~acts
    return _Move(acts & left, acts & right & ~left)


def _levels_of(L: int) -> int:
    return round(math.log(L, 3))
