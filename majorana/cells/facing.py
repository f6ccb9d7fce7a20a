"""Values for a rule that looks the same from both ends of the chain.

It is written once, for a copy of the cell that faces right, and its *twin* faces left. An open chain forms a ring with
its mirror image, so what leaves the chain in one copy comes back in the other. That takes half the cells of
ends="mirror".
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NoReturn

from majorana.checks import InputError


def _in_each_copy(operation: Callable[..., Any]) -> Callable[..., Facing]:
    def method(*operands: Any) -> Facing:
        right = operation(*(getattr(each, "facing_right", each) for each in operands))
        left = operation(*(getattr(each, "facing_left", each) for each in operands))
        return Facing(right, left)

    return method


def _reflected(operation: Callable[[Any, Any], Any]) -> Callable[..., Facing]:
    return _in_each_copy(lambda own, other: operation(other, own))


class Facing:
    """A `Value` in each copy. Operators act on both."""

    __slots__ = ("facing_left", "facing_right")
    __array_ufunc__ = None

    def __init__(self, facing_right: Any, facing_left: Any):
        self.facing_right = facing_right
        self.facing_left = facing_left

    def behind(self) -> Facing:
        """This value in the cell behind."""
        rightward = self.facing_right
        leftward = self.facing_left
        return Facing(rightward.left(end=leftward.right()), leftward.right(end=rightward.left()))

    def ahead(self) -> Facing:
        """This value in the cell ahead."""
        return self.twin().behind().twin()

    def twin(self) -> Facing:
        """This value in the copy that faces the other way."""
        return Facing(self.facing_left, self.facing_right)

    @property
    def next(self) -> Any:
        return self.facing_right.next

    @next.setter
    def next(self, value: Any) -> None:
        self.facing_right.next = getattr(value, "facing_right", value)
        self.facing_left.next = getattr(value, "facing_left", value)

    def __bool__(self) -> NoReturn:
        raise InputError("A value differs from cell to cell, so Python cannot decide on it. Use &, |, ~ or cell.where.")

    __and__ = __rand__ = _in_each_copy(operator.and_)
    __or__ = __ror__ = _in_each_copy(operator.or_)
    __xor__ = __rxor__ = _in_each_copy(operator.xor)
    __invert__ = _in_each_copy(operator.invert)
    __add__ = __radd__ = _in_each_copy(operator.add)
    __sub__ = _in_each_copy(operator.sub)
    __rsub__ = _reflected(operator.sub)
    __mul__ = __rmul__ = _in_each_copy(operator.mul)
    __floordiv__ = _in_each_copy(operator.floordiv)
    __mod__ = _in_each_copy(operator.mod)
    __lt__ = _in_each_copy(operator.lt)
    __le__ = _in_each_copy(operator.le)
    __gt__ = _in_each_copy(operator.gt)
    __ge__ = _in_each_copy(operator.ge)
    __eq__ = _in_each_copy(operator.eq)  # type: ignore[assignment]
    __ne__ = _in_each_copy(operator.ne)  # type: ignore[assignment]


class Flip(Facing):
    """Whether the site ahead flips. The cells on both sides of a site agree on it."""

    __slots__ = ()


class FacingCell:
    """What `cell.facing()` returns. It has the cell's own values, in each copy."""

    __slots__ = ("L", "_cell", "check", "event", "is_end")

    def __init__(self, cell: Any):
        self._cell = cell
        self.L = cell.L
        self.check = Facing(cell.check, cell.check)
        self.event = Facing(cell.event, cell.event)
        self.is_end = Facing(cell.is_end, cell.is_end)

    def memory(self, name: str, bits: int = 1, start: int = 0) -> Facing:
        return Facing(self._cell.memory(f"{name} >", bits, start), self._cell.memory(f"< {name}", bits, start))

    def where(self, condition: Any, if_set: Any, if_clear: Any) -> Facing:
        return _in_each_copy(self._cell.where)(condition, if_set, if_clear)

    def flip_ahead(self, wish: Facing) -> Flip:
        """The site ahead flips if the cell on either side of it wishes so. The rule returns this."""
        if not isinstance(wish, Facing):
            raise InputError("flip_ahead takes a value of the cell that cell.facing() returned.")
        to_the_right = wish.facing_right | wish.twin().ahead().facing_right
        return Flip(to_the_right, to_the_right.left(end=to_the_right))

    def check_after(self, flip: Flip) -> Facing:
        """The check once that flip is made. It costs no gate, since the cell needs it anyway."""
        if not isinstance(flip, Flip):
            raise InputError("check_after takes what flip_ahead returned.")
        after = check_after(self.check.facing_right, flip.facing_right, self.is_end.facing_right)
        return Facing(after, after)


def check_after(check: Any, flip: Any, is_end: Any) -> Any:
    return (check ^ flip ^ flip.left()) & ~is_end
