"""The interface of cell rules on NumPy's integers, where the function runs in every round, and random rules for it."""

import operator
import random

import numpy as np


class Numbers(np.ndarray):
    """int (shots, cells)."""

    is_closed = False

    def __array_finalize__(self, source):
        self.is_closed = getattr(source, "is_closed", False)

    def __invert__(self):
        return 1 - self

    def left(self, k=1, end=0):
        return self.right(-k, end)

    def right(self, k=1, end=0):
        cells = self.shape[1]
        sources = np.arange(cells) + k
        is_inside = self.is_closed | ((sources >= 0) & (sources < cells))
        return self[:, sources % cells] * is_inside + end * (1 - is_inside)


for name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(Numbers, f"__{name}__", lambda a, b, name=name: getattr(np.ndarray, f"__{name}__")(a, b).astype(int))


class PlainCell:
    def __init__(self, shots, L, geometry):
        self.L, self.is_ring = L, geometry != "open"
        self.cells = {"open": L + 1, "mirror": 2 * L, "ring": L}[geometry]
        self._zeros = np.zeros((shots, self.cells), int).view(Numbers)
        self._zeros.is_closed = self.is_ring
        self.is_end = self.constant([geometry == "open" and j in (0, L) for j in range(self.cells)])
        self.kept, self.lent = {}, {}

    def constant(self, numbers):
        return self._zeros + np.array(list(numbers), int)

    def memory(self, name, bits=1, start=0):
        value = self._zeros + self.kept.get(name, start)
        value.next = value.copy()
        self.lent[name] = value, bits
        return value

    def where(self, condition, if_set, if_clear):
        return self._zeros + np.where(condition, if_set, if_clear)

    def minimum(self, *values):
        return self._zeros + np.min([self._zeros + value for value in values], axis=0)

    def maximum(self, *values):
        return self._zeros + np.max([self._zeros + value for value in values], axis=0)


def flips_by_round(function, events, geometry, settle=0, steps=1, awake=1, memory_noise=0, kept=None):
    """bool (shots, rows, checks) -> bool (shots, rows + settle, L). A ring's last check is that of cell 0.

    The list `kept` gets the memories after each round.
    """
    rng = np.random.default_rng(1)
    shots, rows, checks = events.shape
    L = checks + (geometry != "ring")
    cell = PlainCell(shots, L, geometry)
    syndrome, flips, is_running = cell.constant([0] * cell.cells), [], np.ones(shots, bool)
    real_cells = np.arange(1, checks + 1) % cell.cells
    for time in range(rows + settle):
        cell.event = cell.constant([0] * cell.cells)
        if time < rows:
            cell.event[:, real_cells] = events[:, time]
            if geometry == "mirror":
                cell.event[:, -real_cells] = events[:, time]
        else:
            is_running &= np.asarray(syndrome)[:, real_cells].any(axis=1)
        of_the_round = 0
        for _ in range(steps):
            cell.check = syndrome ^ cell.event
            acts = rng.random(syndrome.shape) < (awake if time < rows else 1)
            flip = cell.where(acts, cell.constant([0] * cell.cells) + function(cell), 0)
            syndrome = (cell.check ^ flip ^ flip.left()) & ~cell.is_end
            for name, (value, bits) in cell.lent.items():
                slips = rng.random((*acts.shape, bits)) < (memory_noise if time < rows else 0)
                cell.kept[name] = np.where(acts, value.next % 2**bits, value) ^ slips @ (1 << np.arange(bits))
            cell.event = cell.constant([0] * cell.cells)
            of_the_round ^= flip
        flips.append(np.asarray(of_the_round)[:, :L] * is_running[:, None] == 1)
        if kept is not None:
            kept.append(dict(cell.kept))
    return np.stack(flips, axis=1)


COMPARISONS = operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne


def random_rule(seed, operations=40):
    """It uses all of the interface, and its flip depends on each value that it makes."""

    def rule(cell):
        rng = random.Random(seed)
        widths = [1, 1, rng.randint(2, 5), rng.randint(1, 3)]
        memories = [cell.memory(f"m{i}", bits, rng.randrange(2**bits)) for i, bits in enumerate(widths)]
        bits = [cell.check, cell.event, *memories[:2], cell.is_end]
        bits.append(cell.constant([rng.random() < 0.5 for _ in range(cell.cells)]))
        numbers = [*memories[2:], cell.constant([rng.randint(-5, 9) for _ in range(cell.cells)]), cell.check]

        def bit():
            return rng.choice(bits)

        def number():
            return rng.choice(numbers)

        def or_python(value, low, high):
            return rng.randint(low, high) if rng.random() < 0.3 else value

        def shifted(value, end):
            distance = rng.choice([0, 1, 1, 1, 2, 3, -2, 7, 40])
            return rng.choice([value.left, value.right])(distance, end=end)

        def either_way(operation, value, other):
            return operation(value, other) if rng.random() < 0.5 else operation(other, value)

        new_bits = [
            lambda: either_way(rng.choice([operator.and_, operator.or_, operator.xor]), bit(), or_python(bit(), 0, 1)),
            lambda: ~bit(),
            lambda: shifted(bit(), or_python(bit(), 0, 1)),
            lambda: either_way(rng.choice(COMPARISONS), number(), or_python(number(), -3, 9)),
            lambda: cell.where(bit(), or_python(bit(), 0, 1), or_python(bit(), 0, 1)),
        ]
        new_numbers = [
            lambda: either_way(rng.choice([operator.add, operator.sub]), number(), or_python(number(), -9, 9)),
            lambda: rng.choice([operator.neg, abs])(number()),
            lambda: either_way(operator.mul, number(), rng.randint(-7, 7)),
            lambda: rng.choice([operator.floordiv, operator.mod])(number(), rng.choice([1, 2, 4, 16])),
            lambda: shifted(number(), or_python(number(), -4, 20)),
            lambda: cell.where(bit(), number(), or_python(number(), -4, 4)),
            lambda: rng.choice([cell.minimum, cell.maximum])(number(), or_python(number(), -2, 6), number()),
            lambda: (number() << rng.randint(0, 2) >> rng.randint(0, 3)) + bit(),
        ]
        for _ in range(operations):
            values, makers = rng.choice([(bits, new_bits), (numbers, new_numbers)])
            values.append(rng.choice(makers)())
        for memory in memories:
            memory.next = rng.choice([memory, 1, number(), number() + bit(), number() + cell.event])
        total = cell.event + sum(value * (2 * index + 1) for index, value in enumerate(numbers))
        flip = (total % 8 > 4) ^ (total < 3)
        for value in bits:
            flip = flip ^ value
        return flip

    return rule


def scala(cell, period=4):
    """Signals run both ways from a defect, and draw other defects toward it."""
    rightward, leftward = cell.memory("rightward"), cell.memory("leftward")
    age = cell.memory("age", bits=period.bit_length())
    sends = cell.check & ~(rightward | leftward)
    from_left, from_right = (rightward | sends).left(), (leftward | sends).right()
    is_old = age == period - 1
    rightward.next, leftward.next = cell.where(is_old, 0, from_left), cell.where(is_old, 0, from_right)
    age.next = cell.where(is_old, 0, age + 1)
    moves = cell.check & ~(cell.check.left() | cell.check.right()) & (from_left ^ from_right)
    return (cell.check & cell.check.right()) ^ (moves & from_right) ^ (moves & from_left).right()
