"""One round of one cell as a list of one-bit gates. All cells have the same gates, and only shifts join them.

A *wire* is 2 n for the output of node n, and 2 n + 1 for its inverse, so that no gate is spent on a NOT. Constants are
folded and equal gates shared as they are made. A node's inputs always come before it.
"""

import dataclasses
import enum
import hashlib
from typing import NamedTuple

from majorana.checks import InputError

MAX_GATES = 200_000
FALSE = 0
TRUE = 1


class Kind(enum.Enum):
    CONSTANT = enum.auto()  # bit j of `number` in cell j
    EVENT = enum.auto()
    REGISTER = enum.auto()  # the one with that `number`
    RANDOM = enum.auto()  # drawn afresh in each cell and round, with the chance of that `number`
    AND = enum.auto()
    AND_NOT = enum.auto()
    OR = enum.auto()
    XOR = enum.auto()
    SHIFT = enum.auto()  # its first input `number` cells to the right, or beyond an open end its second input here


GATES = (Kind.AND, Kind.AND_NOT, Kind.OR, Kind.XOR)


class Node(NamedTuple):
    """`inputs` are wires. Only the second input of a shift is ever inverted."""

    kind: Kind
    inputs: tuple[int, ...] = ()
    number: int = 0


@dataclasses.dataclass
class Register:
    """One bit of memory. `node` is its output, and `next` the wire that it stores at the end of a round."""

    node: int
    start: bool
    next: int


@dataclasses.dataclass(frozen=True)
class CellCost:
    """What one cell of a rule takes, as its `cost` returns it. Parts that no flip depends on are left out.

    Attributes:
        radius: How many cells away the farthest bit lies that a cell's next state or its flip depends on.
        bits: Of memory, with the one for the cell's check.
        gates: ANDs, ORs and XORs of two inputs. Inverting a wire is free.
        cells: How many there are: L + 1 with open ends, 2 L with a mirror, and L on a ring.

    Examples:
        >>> import majorana
        >>> majorana.cell_rule("pairs", lambda cell: cell.check & cell.check.right()).cost(L=10)
        CellCost(radius=1, bits=1, gates=5, cells=11)
    """

    radius: int
    bits: int
    gates: int
    cells: int


class Netlist:
    """Attributes:
    cells: How many there are.
    is_closed: Whether the last one is the left neighbour of the first.
    flip: The wire that flips the site to a cell's right.
    memories: The numbers of the registers of each, the lowest bit first.
    chances: Those of its random bits.
    keeps_all_memories: Whether those run too that no flip depends on, for a user to look at.
    """

    def __init__(self, cells: int, *, is_closed: bool):
        self.cells = cells
        self.is_closed = is_closed
        self.nodes: list[Node] = []
        self.registers: list[Register] = []
        self.flip = FALSE
        self.memories: dict[str, list[int]] = {}
        self.chances: list[float] = []
        self.keeps_all_memories = False
        self._all_cells = (1 << cells) - 1
        self._index_of: dict[Node, int] = {}
        self._wire_of(Node(Kind.CONSTANT))  # FALSE
        self.event = self._wire_of(Node(Kind.EVENT))

    # Making wires

    def register(self, start: bool) -> Register:
        """It keeps its bit, until `next` is set."""
        wire = self._wire_of(Node(Kind.REGISTER, number=len(self.registers)))
        self.registers.append(Register(wire // 2, start, next=wire))
        return self.registers[-1]

    def random(self, chance: float) -> int:
        """A bit of its own. It is 0 while the rule settles."""
        if not chance:
            return FALSE
        self.chances.append(chance)
        return self._wire_of(Node(Kind.RANDOM, number=len(self.chances) - 1))

    def constant(self, pattern: int) -> int:
        """Cell j has bit j of the pattern."""
        if pattern & 1:  # so that a pattern and its inverse share a node
            return self.constant(pattern ^ self._all_cells) ^ 1
        return self._wire_of(Node(Kind.CONSTANT, number=pattern))

    def both(self, a: int, b: int) -> int:
        a, b = sorted((a, b))
        if a == FALSE or a == b ^ 1:
            return FALSE
        if a in (TRUE, b):
            return b
        if self._is_constant(a) and self._is_constant(b):
            return self.constant(self._pattern_of(a) & self._pattern_of(b))
        if a & b & 1:
            return self._wire_of(Node(Kind.OR, (a ^ 1, b ^ 1))) ^ 1
        if (a | b) & 1:
            plain, inverted = (b, a) if a & 1 else (a, b)
            return self._wire_of(Node(Kind.AND_NOT, (plain, inverted ^ 1)))
        return self._wire_of(Node(Kind.AND, (a, b)))

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        is_inverted = (a ^ b) & 1
        a, b = sorted((a & ~1, b & ~1))
        if a == b:
            return FALSE ^ is_inverted
        if a == FALSE:
            return b ^ is_inverted
        if self._is_constant(a) and self._is_constant(b):
            return self.constant(self._pattern_of(a) ^ self._pattern_of(b)) ^ is_inverted
        return self._wire_of(Node(Kind.XOR, (a, b))) ^ is_inverted

    def choose(self, condition: int, if_set: int, if_clear: int) -> int:
        if condition in (FALSE, TRUE):
            return if_set if condition else if_clear
        if if_set in (FALSE, TRUE):
            return self.either(condition, if_clear) if if_set else self.both(condition ^ 1, if_clear)
        if if_clear in (FALSE, TRUE):
            return self.choose(condition ^ 1, if_clear, if_set)
        # A comparison of the two has this XOR anyway.
        return self.differ(if_clear, self.both(condition, self.differ(if_set, if_clear)))

    def majority(self, a: int, b: int, c: int) -> int:
        lowest, middle, highest = sorted((a, b, c))
        if lowest == FALSE:
            return self.both(middle, highest)
        if lowest == TRUE:
            return self.either(middle, highest)
        return self.either(self.both(a, b), self.both(c, self.differ(a, b)))  # an adder has that XOR anyway

    def shift(self, wire: int, offset: int, end: int) -> int:
        """The wire in the cell so many places to the right, or to the left if negative."""
        offset = self._nearest(offset)
        if abs(offset) >= self.cells:
            return end
        if not offset:
            return wire
        if self._is_constant(wire):
            is_inside = self.constant(self._moved(self._all_cells, offset))
            return self.choose(is_inside, self.constant(self._moved(self._pattern_of(wire), offset)), end)
        is_inverted = wire & 1
        end = FALSE if self.is_closed else end ^ is_inverted
        return self._wire_of(Node(Kind.SHIFT, (wire ^ is_inverted, end), offset)) ^ is_inverted

    def _nearest(self, offset: int) -> int:
        """Closed cells are reached the shorter way round."""
        half = self.cells // 2
        return (offset + half) % self.cells - half if self.is_closed else offset

    def _moved(self, pattern: int, offset: int) -> int:
        """What a shift makes of a pattern, with 0 beyond an open end."""
        if self.is_closed:
            return (pattern | pattern << self.cells) >> offset % self.cells & self._all_cells
        return (pattern >> offset if offset > 0 else pattern << -offset) & self._all_cells

    def _is_constant(self, wire: int) -> bool:
        return self.nodes[wire // 2].kind == Kind.CONSTANT

    def _pattern_of(self, wire: int) -> int:
        pattern = self.nodes[wire // 2].number
        return pattern ^ self._all_cells if wire & 1 else pattern

    def _wire_of(self, node: Node) -> int:
        if node not in self._index_of:
            if len(self.nodes) >= MAX_GATES:
                raise InputError(
                    f"A cell may have {MAX_GATES:,} gates, and this one takes more. Use fewer bits, loops or steps."
                )
            self._index_of[node] = len(self.nodes)
            self.nodes.append(node)
        return 2 * self._index_of[node]

    # Reading it

    def digest(self) -> str:
        """Equal for the same gates in the same order."""
        nodes = [(node.kind, node.inputs, hex(node.number)) for node in self.nodes]
        return hashlib.sha256(repr((nodes, self.registers, self.flip)).encode()).hexdigest()

    def live_nodes(self, *, with_syndrome: bool = True) -> list[int]:
        """In order: those that a flip depends on, now or in a later round. Settling needs the syndrome too."""
        live = set()
        needed = self.registers if self.keeps_all_memories else self.registers[:with_syndrome]
        waiting = [self.flip // 2, *(register.node for register in needed)]
        while waiting:
            index = waiting.pop()
            if index not in live:
                live.add(index)
                node = self.nodes[index]
                wires = (self.registers[node.number].next,) if node.kind == Kind.REGISTER else node.inputs
                waiting += [wire // 2 for wire in wires]
        return sorted(live)

    def live_registers(self) -> list[Register]:
        nodes = (self.nodes[index] for index in self.live_nodes())
        return [self.registers[node.number] for node in nodes if node.kind == Kind.REGISTER]

    def cost(self) -> CellCost:
        live = self.live_nodes()
        reads: dict[int, dict[int, int]] = {}
        for index in live:
            node = self.nodes[index]
            reads[index] = self._reads_of(node, [reads[wire // 2] for wire in node.inputs])
        registers = self.live_registers()
        outputs = [self.flip, *(register.next for register in registers)]
        radius = max((abs(offset) for wire in outputs for offset in reads[wire // 2]), default=0)
        gates = sum(self.nodes[index].kind in GATES for index in live)
        return CellCost(radius, len(registers), gates, self.cells)

    def _reads_of(self, node: Node, of_inputs: list[dict[int, int]]) -> dict[int, int]:
        """For each offset, the pattern of the cells in which the node reads a register or an event that far away."""
        if node.kind in (Kind.EVENT, Kind.REGISTER):
            return {0: self._all_cells}
        if node.kind == Kind.SHIFT:
            of_source, of_end = of_inputs
            past_an_end = self._moved(self._all_cells, node.number) ^ self._all_cells
            of_inputs = [
                {
                    self._nearest(offset + node.number): self._moved(cells, node.number)
                    for offset, cells in of_source.items()
                },
                {offset: cells & past_an_end for offset, cells in of_end.items()},
            ]
        reads: dict[int, int] = {}
        for of_input in of_inputs:
            reads |= {offset: cells | reads.get(offset, 0) for offset, cells in of_input.items() if cells}
        return reads
