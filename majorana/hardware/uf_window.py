"""The registers of `uf-2d`. A vector has one bit for each cell of the window, the ends included.

The window is a shift register of rows, so a cell's place says its age. With L = 4:

    bond     0    1    2    3    4
    age 0    0    1    2    3    4      the newest row
    age 1    5    6    7    8    9      direction (+1, -1) from bit 7 leads to bit 7 - 5 - 1

A shift would also join the end of one row to the start of another. No edge leads there, so no such wire is built.

Keys count through the cells in the rule's order, which takes no more digits than the window has cells: first the two
ends of each age, then the detectors of each age. When a row enters, every key is renumbered.
"""

import numpy as np
from amaranth.hdl import Cat, Const, Signal

from majorana.decoders.uf.window import BOND_STEP, NO_EDGE, ROW_STEP, kinds_in
from majorana.hardware.sliced import Numbers, constant_bits, constant_numbers, where
from majorana.hardware.wires import Logic, Vector


class Window:
    """`lengths` is uint8 (L + 1, KINDS), for every row.

    Attributes:
        ages, bonds: int (cells,).
        parent: For each direction, the cells whose parent lies there.
        left: For each kind of edge, what is left of the one that leads onward from each cell.
        has_entered: The cells that belong to a row. After a reset there are none.
        flips: The flips so far. Bit i of a row is its site i + 1.
    """

    def __init__(self, logic: Logic, lengths: np.ndarray, depth: int):
        self.L = len(lengths) - 1
        self.depth = depth
        self.size = depth * (self.L + 1)
        self.ages, self.bonds = np.divmod(np.arange(self.size), self.L + 1)
        self.kinds = kinds_in(lengths)
        self.directions = [direction for kind in self.kinds for direction in (2 * kind, 2 * kind + 1)]
        self._logic = logic
        self._registers: dict[int, Signal] = {}

        is_end = (self.bonds == 0) | (self.bonds == self.L)
        self.detectors = constant_bits(~is_end)
        self.keys_of_ends = 2 * depth
        among_ends = 2 * self.ages + (self.bonds == self.L)
        among_detectors = (self.L - 1) * self.ages + self.bonds - 1
        self.own_key = self.as_key(np.where(is_end, among_ends, self.keys_of_ends + among_detectors))

        self._has_edge = {kind: lengths[self.bonds, kind] != NO_EDGE for kind in self.kinds}
        self.length = {}
        self.left = {}
        for kind, has_edge in self._has_edge.items():
            own_lengths = np.where(has_edge, lengths[self.bonds, kind], 0).tolist()
            self.length[kind] = constant_numbers(own_lengths, max(own_lengths).bit_length())
            self.left[kind] = self._numbers(f"left_{kind}", self.length[kind], self.has_edge(kind))

        self.key = self._numbers("key", self.own_key, self.detectors)
        self.parent = {d: self._bits(f"parent_{d}", self.can_link(d) & self.detectors) for d in self.directions}
        self.defect = self._bits("defect", self.detectors)
        self.pulse = self._bits("pulse", self.detectors)
        self.busy = self._bits("busy", self.detectors)
        self.has_entered = self._bits("has_entered", self.detectors)
        self.flips = self._bits("row_flips", constant_bits(self.bonds < self.L))

    def _bits(self, name: str, cells: Vector, first_value: Const | None = None) -> Vector:
        """A register for those cells. The others keep the first value for good, and need no flip-flop."""
        first_value = Const(0, self.size) if first_value is None else first_value
        register = Signal(self.size, name=name, init=first_value.value)
        bits = self._logic.wire(f"{name}_now", where(cells, register, first_value))
        self._registers[id(bits)] = register
        return bits

    def _numbers(self, name: str, first_values: Numbers, cells: Vector) -> Numbers:
        return [self._bits(f"{name}_{digit}", cells, first_value) for digit, first_value in enumerate(first_values)]

    def register_of(self, bits: Vector) -> Signal:
        return self._registers[id(bits)]

    def as_key(self, values: np.ndarray | int) -> Numbers:
        return constant_numbers(np.broadcast_to(values, self.size).tolist(), (self.size - 1).bit_length())

    def has_edge(self, kind: int) -> Vector:
        """The cells from which such an edge leads onward, be it to a row that is still to come."""
        return constant_bits(self._has_edge[kind])

    def can_link(self, direction: int) -> Vector:
        """The cells with an edge in that direction, to a row of the window."""
        onward = direction & ~1
        holders = constant_bits(self._has_edge[direction // 2] & (self.ages >= ROW_STEP[onward]))
        return holders if direction == onward else self.of_neighbour(holders, direction)

    def distance(self, direction: int) -> int:
        return int(BOND_STEP[direction] - ROW_STEP[direction] * (self.L + 1))

    def of_neighbour(self, vector: Vector, direction: int) -> Vector:
        return shifted(vector, self.distance(direction))

    def aged(self, vector: Vector, new_row: Vector | None = None) -> Vector:
        """Each row moves down by one. The first row of `new_row`, or an empty one, takes the top."""
        width = self.L + 1
        top = Const(0, width) if new_row is None else new_row[:width]
        return Cat(top, vector)[: self.size]


def shifted(vector: Vector, distance: int) -> Vector:
    """Bit i of the result is bit i + distance, or 0 if there is none."""
    zeros = Const(0, abs(distance))
    padded = Cat(vector, zeros)[distance:] if distance >= 0 else Cat(zeros, vector)
    return padded[: len(vector)]
