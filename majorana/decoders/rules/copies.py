"""Values for a rule that has a copy facing right and one facing left.

An open chain forms a ring with its mirror image. There each copy is the other's reflection, so what leaves the chain in
one copy comes back in the other. That takes half the cells of ends="mirror".
"""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Callable

from majorana.cells.values import Value


def _in_each_copy(operation: Callable[..., Value]) -> Callable[..., Copies]:
    def method(own: Copies, *operands: Copies | int) -> Copies:
        right = operation(own.facing_right, *(getattr(each, "facing_right", each) for each in operands))
        left = operation(own.facing_left, *(getattr(each, "facing_left", each) for each in operands))
        return Copies(right, left)

    return method


@dataclasses.dataclass(frozen=True)
class Copies:
    """A value in each copy. Operators act on both."""

    facing_right: Value
    facing_left: Value

    def from_behind(self) -> Copies:
        rightward = self.facing_right
        leftward = self.facing_left
        return Copies(rightward.left(end=leftward.right()), leftward.right(end=rightward.left()))

    def from_ahead(self) -> Copies:
        return self.swapped().from_behind().swapped()

    def swapped(self) -> Copies:
        return Copies(self.facing_left, self.facing_right)

    __and__ = _in_each_copy(operator.and_)
    __or__ = _in_each_copy(operator.or_)
    __xor__ = _in_each_copy(operator.xor)
    __invert__ = _in_each_copy(operator.invert)
    __add__ = _in_each_copy(operator.add)
    __sub__ = _in_each_copy(operator.sub)
    __mul__ = _in_each_copy(operator.mul)
    __floordiv__ = _in_each_copy(operator.floordiv)
    __mod__ = _in_each_copy(operator.mod)
    __lt__ = _in_each_copy(operator.lt)
    __gt__ = _in_each_copy(operator.gt)
