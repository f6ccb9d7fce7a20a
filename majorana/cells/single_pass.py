"""Orders the gates of a small rule into a single loop over the cells, which hands nothing on through memory.

Each gate runs ahead of the cell that is being finished, by its *lead*: just far enough that all who read it find it
done. Its last few values are carried from turn to turn, in the processor's registers. The cells near the ends, and the
values that the loop starts with, are written out one by one. That code grows with the gates times the radius, so
larger rules take `passes`.

A turn takes a *pair* of neighbouring cells, which fills a register of 512 bits. LLVM splits it for other processors.
"""

from llvmlite import ir

from majorana.bits.simd import WORDS
from majorana.cells.netlist import FALSE, GATES, Kind, Netlist
from majorana.cells.step_code import INDEX, PAIR, PLANE, StepCode

_MOST_NODES = 250  # a gate's inputs are found by recursion
_MOST_WRITTEN_OUT = 1200  # nodes, in all cells near the ends. Compiling so many takes twice as long as their passes

_Place = tuple[int, int]  # a node, and a cell or an offset from the loop's


def suits_a_single_pass(netlist: Netlist) -> bool:
    nodes = len(netlist.live_nodes())
    return nodes <= _MOST_NODES and nodes * sum(_reach_of(netlist)) <= _MOST_WRITTEN_OUT


def emit_single_pass(code: StepCode) -> None:
    """The ends are computed first and stored last, so that no register is read after it has been overwritten."""
    cells = code.netlist.cells
    behind, ahead = _reach_of(code.netlist)
    pairs = (cells - behind - ahead) // 2
    inner = range(behind, behind + 2 * pairs)
    fixed_cells = _FixedCells(code)
    at_the_ends = [
        (fixed_cells.value(wire, cell), slot, cell)
        for cell in range(cells)
        if cell not in inner
        for slot, wire in code.outputs.items()
    ]
    if inner:
        _Loop(code, inner, fixed_cells).emit()
    for value, slot, cell in at_the_ends:
        code.store(value, slot, INDEX(0), cell)


def _reach_of(netlist: Netlist) -> tuple[int, int]:
    """How many cells to the left and to the right anything reads, away from the ends."""
    behind: dict[int, int] = {}
    ahead: dict[int, int] = {}
    for index in netlist.live_nodes():
        reads = [(wire // 2, offset) for wire, offset in _reads_of(netlist, index)]
        behind[index] = max([0, *(behind[source] - offset for source, offset in reads)])
        ahead[index] = max([0, *(ahead[source] + offset for source, offset in reads)])
    return max(behind.values()), max(ahead.values())


def _reads_of(netlist: Netlist, index: int) -> list[tuple[int, int]]:
    """The wires that a node reads away from the ends, each with the offset of its cell."""
    node = netlist.nodes[index]
    if node.kind == Kind.SHIFT:
        return [(node.inputs[0], node.number)]
    return [(wire, 0) for wire in node.inputs]


class _FixedCells:
    """Computes any wire in any one cell, on demand and once."""

    def __init__(self, code: StepCode):
        self._code = code
        self._values: dict[_Place, ir.Value] = {}

    def value(self, wire: int, cell: int) -> ir.Value:
        place = wire // 2, cell
        if place not in self._values:
            self._values[place] = self._computed(*place)
        return self._code.builder.not_(self._values[place]) if wire & 1 else self._values[place]

    def _computed(self, index: int, cell: int) -> ir.Value:
        netlist = self._code.netlist
        node = netlist.nodes[index]
        if node.kind in GATES:
            first, second = node.inputs
            return self._code.gate(node.kind, self.value(first, cell), self.value(second, cell))
        if node.kind == Kind.SHIFT:
            source, end = node.inputs
            far_cell = cell + node.number
            is_inside = netlist.is_closed or 0 <= far_cell < netlist.cells
            return self.value(source, far_cell % netlist.cells) if is_inside else self.value(end, cell)
        if node.kind == Kind.CONSTANT:
            return ir.Constant(PLANE, -(node.number >> cell & 1))
        return self._code.load(self._code.inputs[index], INDEX(0), cell)


class _Loop:
    """Over cells from which no shift passes an end. The value at an offset is that of the pair which starts there."""

    def __init__(self, code: StepCode, cells: range, fixed_cells: _FixedCells):
        self._code = code
        self._nodes = code.netlist.nodes
        self._cells = cells
        self._fixed_cells = fixed_cells
        self._values: dict[_Place, ir.Value] = {}
        self._offsets: dict[int, set[int]] = {}  # at which each node is read
        for wire in code.outputs.values():
            self._note_a_read(wire, 0)
        for index in reversed(code.netlist.live_nodes()):
            if index in self._offsets and self._nodes[index].kind in GATES:
                for wire in self._nodes[index].inputs:
                    self._note_a_read(wire, max(self._offsets[index]))

    def emit(self) -> None:
        code = self._code
        carried = [(index, offset) for index in self._offsets for offset in self._carried_offsets(index)]
        starts = [self._at_the_start(index, offset) for index, offset in carried]
        before = code.builder.block
        self._counter = code.open_loop(self._cells.start)
        for place, start in zip(carried, starts, strict=True):
            self._values[place] = code.builder.phi(PAIR)
            self._values[place].add_incoming(start, before)

        results = {slot: self._value(wire, 0) for slot, wire in code.outputs.items()}
        for index, offset in carried:
            self._values[index, offset].add_incoming(self._value(2 * index, offset + 2), code.builder.block)
        for slot, result in results.items():
            code.store(result, slot, self._counter)
        code.close_loop(self._counter, self._cells.stop, step=2)

    def _note_a_read(self, wire: int, offset: int) -> None:
        index, offset = self._source_of(wire // 2, offset)
        self._offsets.setdefault(index, set()).add(offset)

    def _source_of(self, index: int, offset: int) -> _Place:
        """A shift is only another name for its source in another cell."""
        while self._nodes[index].kind == Kind.SHIFT:
            offset += self._nodes[index].number
            index = self._nodes[index].inputs[0] // 2
        return index, offset

    def _lead_of(self, index: int) -> int:
        """Values from this offset on are computed or loaded. A register is overwritten behind the loop's own pair."""
        kind = self._nodes[index].kind
        if kind in GATES:
            return max(self._offsets[index])
        return 0 if kind == Kind.REGISTER else min(self._offsets[index])

    def _carried_offsets(self, index: int) -> range:
        """The whole pairs behind the lead, as far as any of their cells is read."""
        return range(self._lead_of(index) - 2, min(self._offsets[index]) - 2, -2)

    def _at_the_start(self, index: int, offset: int) -> ir.Value:
        """A cell that nothing reads may lie beyond the end, so its neighbour stands in."""
        offsets = max(offset, min(self._offsets[index])), offset + 1
        first, second = (self._fixed_cells.value(2 * index, self._cells.start + each) for each in offsets)
        return self._pair_from(first, second, start=0)

    def _pair_from(self, first: ir.Value, second: ir.Value, start: int) -> ir.Value:
        """Of the cells of both in a row, the two from that one on."""
        words = [*range(start * WORDS, (start + 2) * WORDS)]
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(words)), words)
        return self._code.builder.shuffle_vector(first, second, mask)

    def _value(self, wire: int, offset: int) -> ir.Value:
        place = self._source_of(wire // 2, offset)
        if place not in self._values:
            self._values[place] = self._computed(*place)
        return self._code.builder.not_(self._values[place]) if wire & 1 else self._values[place]

    def _computed(self, index: int, offset: int) -> ir.Value:
        node = self._nodes[index]
        if offset < self._lead_of(index):  # it straddles two pairs that are at hand
            return self._pair_from(self._value(2 * index, offset - 1), self._value(2 * index, offset + 1), start=1)
        if node.kind in GATES:
            first, second = node.inputs
            return self._code.gate(node.kind, self._value(first, offset), self._value(second, offset))
        if index == FALSE:
            return ir.Constant(PAIR, None)
        return self._code.load(self._code.inputs[index], self._counter, offset, PAIR)
