"""What a rule's function works with: a cell, and values that only record what is done to them.

Cell j sits on the check between the sites j and j + 1, and flips the site to its right. With L = 3:

    open      cell   0     1     2     3                the end cells 0 and 3 have checks that never fire
              site      1     2     3
    mirror    cell   0     1     2     3     4     5    closed, and cell 2 L - j gets the events of cell j
              site      1     2     3     3'    2'    1'
    ring      cell   0     1     2                      closed, and cell 0 lies between the sites 3 and 1
              site      1     2     3
"""

from __future__ import annotations

import functools
import inspect
import numbers
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

import numpy as np

from majorana.cells.facing import Facing, FacingCell, Flip, check_after
from majorana.cells.netlist import FALSE, TRUE, Netlist, Register
from majorana.checks import InputError, whole_number

OPEN = "open"
MIRROR = "mirror"
RING = "ring"
_MOST_BITS = 64  # of one memory
_WIDEST_VALUE = 1024
_NOT_THE_USERS = (__file__, *map(inspect.getfile, (Netlist, Facing, InputError)), *np.__path__)
Operand: TypeAlias = "Value | int"
CellFunction: TypeAlias = Callable[["Cell"], Any]


class Value:
    """A whole number in every cell, which knows its range and takes as many bits as that needs.

    Attributes:
        low, high: The least and the greatest that it can be.
    """

    __slots__ = ("_netlist", "_wires", "high", "low")
    __array_ufunc__ = None  # so that NumPy's numbers leave the operation to us

    def __init__(self, netlist: Netlist, wires: list[int], low: int, high: int):
        """`wires` are its binary digits, the lowest first, in two's complement if `low` is negative."""
        self._netlist = netlist
        self._wires = wires[: _digits_for(low, high)]
        self.low = low
        self.high = high

    def __repr__(self) -> str:
        return f"<a value of each cell, from {self.low} to {self.high}>"

    # Neighbours

    def left(self, k: int = 1, end: Operand = 0) -> Value:
        """This value in the cell k places to the left. Beyond an open end it is `end`."""
        return self._shifted(-_distance(k), end)

    def right(self, k: int = 1, end: Operand = 0) -> Value:
        """This value in the cell k places to the right. Beyond an open end it is `end`."""
        return self._shifted(_distance(k), end)

    def _shifted(self, offset: int, end: Operand) -> Value:
        beyond = self._lifted(end)
        if self._netlist.is_closed or not offset:
            beyond = self
        return _digit_by_digit(self, beyond, lambda own, other: self._netlist.shift(own, offset, other))

    # Bits

    def __and__(self, other: Operand) -> Value:
        return self._bit(self._netlist.both(*self._wires_for("&", other)))

    def __or__(self, other: Operand) -> Value:
        return self._bit(self._netlist.either(*self._wires_for("|", other)))

    def __xor__(self, other: Operand) -> Value:
        return self._bit(self._netlist.differ(*self._wires_for("^", other)))

    def __invert__(self) -> Value:
        return self._bit(self.wire("~") ^ 1)

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    def wire(self, user: str) -> int:
        """That of a value which is 0 or 1. `user` is what needs it, for the message."""
        if self.low < 0 or self.high > 1:
            span = str(self.low) if self.low == self.high else f"a number from {self.low} to {self.high}"
            advice = "Python's ~ makes a negative number of a bool: write `not` for those."
            if self.high >= 0:
                advice = "Compare it first, in parentheses, as in (count > 0), or take its low bits, as in count % 4."
            raise InputError(f"{user} takes only values that are 0 or 1, and this is {span}. {advice}")
        return self._digit(0)

    def _wires_for(self, operator: str, other: Operand) -> tuple[int, int]:
        return self.wire(operator), self._lifted(other).wire(operator)

    def _bit(self, wire: int) -> Value:
        return Value(self._netlist, [wire], int(wire == TRUE), int(wire != FALSE))

    # Whole numbers

    def __add__(self, other: Operand) -> Value:
        return self._sum(self._lifted(other), subtracts=False)

    def __sub__(self, other: Operand) -> Value:
        return self._sum(self._lifted(other), subtracts=True)

    def __rsub__(self, other: Operand) -> Value:
        return self._lifted(other) - self

    def __neg__(self) -> Value:
        return 0 - self

    def __abs__(self) -> Value:
        size = where(self < 0, -self, self)
        return Value(self._netlist, size._wires, max(self.low, -self.high, 0), max(-self.low, self.high))

    def __mul__(self, factor: int) -> Value:
        """By shifts and adders. A run of ones in the factor takes one of each sign: 7 is 8 - 1."""
        if isinstance(factor, Value):
            raise InputError("Two values cannot be multiplied. If one is 0 or 1, use cell.where(that, the other, 0).")
        factor = _python_number("A factor", factor)
        product = self._lifted(0)
        ends = sorted((self.low * factor, self.high * factor))
        place = 0
        while factor:
            if factor % 2:
                digit = 1 if factor % 4 == 1 else -1
                copy = Value(self._netlist, [FALSE] * place + self._wires, self.low << place, self.high << place)
                product = product + copy if digit > 0 else product - copy
                factor -= digit
            factor //= 2
            place += 1
        return Value(self._netlist, product._wires, *ends)

    def __floordiv__(self, divisor: int) -> Value:
        dropped = _power_of_two("//", divisor)
        wires = [self._digit(place) for place in range(dropped, max(len(self._wires), dropped + 1))]
        return Value(self._netlist, wires, self.low >> dropped, self.high >> dropped)

    def __mod__(self, divisor: int) -> Value:
        kept = _power_of_two("%", divisor)
        if self.low >= 0 and self.high < divisor:
            return self
        return Value(self._netlist, [self._digit(place) for place in range(kept)], 0, int(divisor) - 1)

    def __lshift__(self, places: int) -> Value:
        return self * (1 << _python_number("The right side of <<", places))

    def __rshift__(self, places: int) -> Value:
        return self // (1 << _python_number("The right side of >>", places))

    __radd__ = __add__
    __rmul__ = __mul__

    def _sum(self, other: Value, *, subtracts: bool) -> Value:
        """Subtracting adds the inverted digits, and 1."""
        low = self.low - other.high if subtracts else self.low + other.low
        high = self.high - other.low if subtracts else self.high + other.high
        netlist = self._netlist
        carry = TRUE if subtracts else FALSE
        wires = []
        for place in range(_digits_for(low, high)):
            own = self._digit(place)
            added = other._digit(place) ^ subtracts
            wires.append(netlist.differ(netlist.differ(own, added), carry))
            carry = netlist.majority(own, added, carry)
        return Value(netlist, wires, low, high)

    # Comparisons

    def __lt__(self, other: Operand) -> Value:
        other = self._lifted(other)
        if self.high < other.low or self.low >= other.high:
            return self._lifted(self.high < other.low)
        is_signed = min(self.low, other.low) < 0
        digits = _digits_for(min(self.low, other.low), max(self.high, other.high))
        is_less = FALSE
        for place in range(digits):  # the highest digit in which they differ has the last word
            is_sign = is_signed and place == digits - 1
            is_less = self._netlist.majority(self._digit(place) ^ 1 ^ is_sign, other._digit(place) ^ is_sign, is_less)
        return self._bit(is_less)

    def __gt__(self, other: Operand) -> Value:
        return self._lifted(other).__lt__(self)  # with <, Python would ask a Memory first, and so come back here

    def __le__(self, other: Operand) -> Value:
        return ~(self > other)

    def __ge__(self, other: Operand) -> Value:
        return ~(self < other)

    def __ne__(self, other: Operand) -> Value:  # type: ignore[override]
        other = self._lifted(other)
        if self.high < other.low or self.low > other.high:
            return self._lifted(True)
        digits = _digits_for(min(self.low, other.low), max(self.high, other.high))
        differences = (self._netlist.differ(self._digit(place), other._digit(place)) for place in range(digits))
        return self._bit(functools.reduce(self._netlist.either, differences, FALSE))

    def __eq__(self, other: Operand) -> Value:  # type: ignore[override]
        return ~(self != other)

    # Mistakes

    def __bool__(self) -> NoReturn:
        raise InputError(
            "A value differs from cell to cell, so `if`, `and`, `or`, `not`, `in`, any, all, min, max, a < b < c and "
            "NumPy's functions cannot decide on it. Use &, |, ~, sum, cell.where, cell.minimum or cell.maximum, and "
            "put each comparison in parentheses."
        )

    def __truediv__(self, divisor: object) -> NoReturn:
        raise InputError("Values are whole numbers. Divide by a power of two with //, or multiply the other side.")

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise InputError("A value is no array, and NumPy's functions do not take it. Use .left, .right and cell.where.")

    def __index__(self) -> NoReturn:
        raise InputError("A value differs from cell to cell, so it cannot be an index or a count. Use cell.where.")

    @property
    def next(self) -> NoReturn:
        raise InputError("`.next` can only be set. Keep the new value in a variable of your own to use it again.")

    @next.setter
    def next(self, value: Operand) -> None:
        raise InputError("Only what cell.memory returned has a `.next`. Keep that under a name of its own.")

    def _lifted(self, other: Operand) -> Value:
        return value_in(self._netlist, other)

    def _digit(self, place: int) -> int:
        """Beyond its own digits, the sign repeats."""
        if place < len(self._wires):
            return self._wires[place]
        return self._wires[-1] if self.low < 0 else FALSE


class Memory(Value):
    """The value that a cell has kept from the last round."""

    __slots__ = ("registers", "is_ever_set")

    def __init__(self, netlist: Netlist, registers: list[Register]):
        super().__init__(netlist, [2 * register.node for register in registers], 0, 2 ** len(registers) - 1)
        self.registers = registers
        self.is_ever_set = False

    @Value.next.setter  # type: ignore[attr-defined]
    def next(self, value: Operand) -> None:
        stored = self._lifted(value)
        self.is_ever_set = True
        for place, register in enumerate(self.registers):
            register.next = stored._digit(place)


class Cell:
    """What a rule's function is given. docs/reference/cell-rules.md has the whole interface.

    Attributes:
        check: The cell's check as just measured, with the rule's own earlier flips applied.
        event: Its detection event.
        is_end: 1 in the two end cells of an open chain, and 0 everywhere else.
        L, cells: The numbers of sites and of cells.
        is_ring: Whether the cells are closed, as they are on a ring and with a mirror.
    """

    # Anything else that a function set on the cell would look like a memory, and be none.
    __slots__ = ("L", "memories", "_netlist", "_syndrome", "cells", "check", "event", "is_end", "is_ring")

    def __init__(self, netlist: Netlist, L: int):
        self._netlist = netlist
        self.memories: dict[str, Memory] = {}
        self.L = L
        self.cells = netlist.cells
        self.is_ring = netlist.is_closed
        self.is_end = self.constant([not self.is_ring and cell in (0, L) for cell in range(self.cells)])
        self.event = Value(netlist, [netlist.event], 0, 1)
        self._syndrome = Memory(netlist, [netlist.register(start=False)])
        self.check = self._syndrome ^ self.event

    def memory(self, name: str, bits: int = 1, start: int = 0) -> Memory:
        """An unsigned value kept from the last round. Setting its `.next` stores the low bits of a value."""
        if not isinstance(name, str):
            raise InputError(f"The first argument of cell.memory is a name, not {name!r}.")
        if name in self.memories:
            raise InputError(f"There is already a memory named {name!r}. Call cell.memory once for each, and keep it.")
        bits = whole_number("bits", bits, least=1, most=_MOST_BITS)
        start = whole_number("start", _python_number("start", start), least=0, most=2**bits - 1)
        registers = [self._netlist.register(bool(start >> place & 1)) for place in range(bits)]
        self.memories[name] = Memory(self._netlist, registers)
        return self.memories[name]

    def facing(self) -> FacingCell:
        """The cell as a rule sees it that is the same from both ends."""
        return FacingCell(self)

    def constant(self, numbers: Iterable[int]) -> Value:
        """A fixed number for each cell."""
        if not isinstance(numbers, Iterable) or isinstance(numbers, Mapping | set):
            raise InputError("cell.constant takes a list, with a number for each cell. One number needs no constant.")
        listed = [_python_number("Each entry of a constant", number) for number in numbers]
        if len(listed) != self.cells:
            raise InputError(
                f"A constant needs one number for each of the {self.cells} cells, and has {len(listed)}. Build it over "
                "range(cell.cells)."
            )
        wires = []
        for place in range(_digits_for(min(listed), max(listed))):
            pattern = "".join("01"[number >> place & 1] for number in reversed(listed))
            wires.append(self._netlist.constant(int(pattern, 2)))
        return Value(self._netlist, wires, min(listed), max(listed))

    def where(self, condition: Operand, if_set: Operand, if_clear: Operand) -> Value:
        """In each cell, the first value if the condition is 1 there, and otherwise the second."""
        return where(value_in(self._netlist, condition), if_set, if_clear)

    def minimum(self, *values: Operand | Iterable[Operand]) -> Value:
        """The least of some values, or of a list of them."""
        least, *others = self._listed(values)
        for other in others:
            chosen = where(other < least, other, least)
            least = Value(self._netlist, chosen._wires, min(least.low, other.low), min(least.high, other.high))
        return least

    def maximum(self, *values: Operand | Iterable[Operand]) -> Value:
        """The greatest of some values, or of a list of them."""
        greatest, *others = self._listed(values)
        for other in others:
            chosen = where(other > greatest, other, greatest)
            low = max(greatest.low, other.low)
            greatest = Value(self._netlist, chosen._wires, low, max(greatest.high, other.high))
        return greatest

    def _listed(self, values: tuple[Any, ...]) -> list[Value]:
        is_one_list = len(values) == 1 and isinstance(values[0], Iterable)
        listed = [value_in(self._netlist, value) for value in (values[0] if is_one_list else values)]
        if not listed:
            raise InputError("cell.minimum and cell.maximum need at least one value.")
        return listed


def netlist_of(function: CellFunction, name: str, L: int, geometry: str) -> Netlist:
    return cell_and_netlist_of(function, name, L, geometry)[1]


def cell_and_netlist_of(function: CellFunction, name: str, L: int, geometry: str) -> tuple[Cell, Netlist]:
    """Calls a rule's function once. The first register of the result is the syndrome that the flips have left."""
    cells = {OPEN: L + 1, MIRROR: 2 * L, RING: L}[geometry]
    netlist = Netlist(cells, is_closed=geometry != OPEN)
    cell = Cell(netlist, L)
    # The function may well assign to the cell's attributes.
    check = cell.check
    is_end = cell.is_end
    try:
        returned = function(cell)
        if returned is None:
            raise InputError("It returns nothing. Return whether the site to the cell's right flips.")
        if isinstance(returned, Facing) and not isinstance(returned, Flip):
            raise InputError("After cell.facing(), return what flip_ahead returned.")
        flip = value_in(netlist, returned.facing_right if isinstance(returned, Flip) else returned)
        netlist.flip = flip.wire("The flip that it returns")
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"The rule {name} failed at L={L}{_place_of(error, function)}. {cause}") from error
    if unset := [key for key, memory in cell.memories.items() if not memory.is_ever_set]:
        message = f"The rule {name} never sets `.next` of its memory {unset[0]!r}, so that keeps its start."
        warnings.warn(message, stacklevel=1)  # or Python would repeat it for each caller
    cell._syndrome.next = check_after(check, flip, is_end)
    for key, memory in cell.memories.items():
        netlist.memories[key] = [netlist.nodes[register.node].number for register in memory.registers]
    return cell, netlist


def _place_of(error: Exception, function: CellFunction) -> str:
    """The last line of the user's own that ran, or else the one that defines the function."""
    frames = traceback.extract_tb(error.__traceback__)
    frames_of_the_user = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)]
    if frames_of_the_user:
        frame = frames_of_the_user[-1]
    elif code := getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None):
        frame = traceback.FrameSummary(code.co_filename, code.co_firstlineno, code.co_name)
    else:
        return ""
    line = f": `{frame.line}`" if frame.line else ""
    return f" ({Path(frame.filename).name}, line {frame.lineno}){line}"


def value_in(netlist: Netlist, given: Any) -> Value:
    if isinstance(given, Value):
        if given._netlist is not netlist:
            raise InputError("This value is from an earlier call of the function. Keep none outside of it.")
        return given
    if not isinstance(given, numbers.Integral | np.bool_):
        advice = (
            " For a number that differs by cell, use cell.constant." if isinstance(given, list | np.ndarray) else ""
        )
        advice += " After cell.facing(), take all values from the cell that it returned." * isinstance(given, Facing)
        advice += " Call it, as in x.right()." if inspect.ismethod(given) else ""
        raise InputError(f"Expected a value of the cell, a whole number or a bool, not {type(given).__name__}.{advice}")
    number = int(given)
    return Value(netlist, [number >> place & 1 for place in range(_digits_for(number, number))], number, number)


def where(condition: Value, if_set: Operand, if_clear: Operand) -> Value:
    netlist = condition._netlist
    wire = condition.wire("The condition of cell.where")
    first = value_in(netlist, if_set)
    second = value_in(netlist, if_clear)
    return _digit_by_digit(first, second, functools.partial(netlist.choose, wire))


def _digit_by_digit(first: Value, second: Value, pick: Callable[[int, int], int]) -> Value:
    """The value that is one of the two in each cell. `pick` takes a wire of each."""
    low = min(first.low, second.low)
    high = max(first.high, second.high)
    wires = [pick(first._digit(place), second._digit(place)) for place in range(_digits_for(low, high))]
    return Value(first._netlist, wires, low, high)


def _digits_for(low: int, high: int) -> int:
    digits = high.bit_length() if low >= 0 else max((~low).bit_length(), max(high, 0).bit_length()) + 1
    if digits > _WIDEST_VALUE:
        raise InputError(f"A value may have {_WIDEST_VALUE:,} bits, and this one takes more. Cap it, or use %.")
    return digits


def _python_number(what: str, given: Any) -> int:
    if not isinstance(given, numbers.Integral | np.bool_):
        raise InputError(f"{what} must be one of Python's whole numbers, the same in every round, not {given!r}.")
    return int(given)


def _distance(k: Any) -> int:
    return _python_number("The distance of left and right", k)


def _power_of_two(operator: str, divisor: Any) -> int:
    """Returns its exponent."""
    number = _python_number(f"The right side of {operator}", divisor)
    if number < 1 or number.bit_count() != 1:
        advice = " To count round and round, use cell.where(count == last, 0, count + 1)." if operator == "%" else ""
        raise InputError(f"{operator} takes only powers of two, not {number}.{advice}")
    return number.bit_length() - 1
