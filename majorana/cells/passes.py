"""Orders the gates of any rule into *passes*, each of which is one loop over the cells.

A shift reads other cells, so it must come in a later pass than its source. Each gate goes into the latest pass that it
can, and only what a later pass needs is stored. Slots are used again as soon as they are free, which keeps them in the
processor's cache.
"""

import itertools
from typing import NamedTuple

from llvmlite import ir

from majorana.cells.netlist import FALSE, Kind, Netlist, Node
from majorana.cells.step_code import INDEX, PLANE, Slot, StepCode


class _Pass(NamedTuple):
    """Attributes:
    nodes: Those that it computes, in order.
    stores: The wire that goes into each slot.
    slots: Where the nodes lie that it may read.
    """

    nodes: list[int]
    stores: dict[Slot, int]
    slots: dict[int, Slot]


def emit_passes(code: StepCode) -> None:
    """Cells whose shifts pass an end get a loop of their own, so that the others need not ask."""
    netlist = code.netlist
    for cell_pass in _passes_of(code):
        offsets = [netlist.nodes[index].number for index in cell_pass.nodes if netlist.nodes[index].kind == Kind.SHIFT]
        inner_start = -min([0, *offsets])
        inner_stop = max(netlist.cells - max([0, *offsets]), inner_start)
        loops = {False: range(inner_start, inner_stop), True: range(inner_stop, netlist.cells + inner_start)}
        for is_near_an_end, cells in loops.items():
            if cells:
                counter = code.open_loop(cells.start)
                _Body(code, cell_pass, counter, is_near_an_end=is_near_an_end).emit()
                code.close_loop(counter, cells.stop)


def _passes_of(code: StepCode) -> list[_Pass]:
    netlist = code.netlist
    slots = dict(code.inputs)  # where each stored node lies by now
    output_nodes = [wire // 2 for wire in code.outputs.values()]
    nodes_by_pass = _nodes_by_pass(netlist, output_nodes)
    free_from = _first_passes_that_may_overwrite(netlist, nodes_by_pass, output_nodes)

    passes = []
    occupants: dict[Slot, int] = {}  # the node in each slot that passes hand on
    for number, nodes in enumerate(nodes_by_pass):
        readable = dict(slots)
        free_slots = [slot for slot, occupant in occupants.items() if free_from[occupant] <= number]
        handed_on = [index for index in nodes if free_from[index] > number]
        stores = {}
        for index in handed_on:
            if free_slots:
                slot = free_slots.pop(0)
                del slots[occupants[slot]]
            else:
                slot = code.new_slot()
            occupants[slot] = index
            slots[index] = slot
            stores[slot] = 2 * index
        passes.append(_Pass(nodes, stores, readable))
    passes[-1].stores.update(code.outputs)
    return passes


def _nodes_by_pass(netlist: Netlist, output_nodes: list[int]) -> list[list[int]]:
    """The gates and shifts, each as late as it can be. A node's *lead* is the number of passes that follow its own."""
    computed = [index for index in netlist.live_nodes() if netlist.nodes[index].inputs]
    leads = dict.fromkeys(output_nodes, 0)
    for index in reversed(computed):
        node = netlist.nodes[index]
        first_source = netlist.nodes[node.inputs[0] // 2]
        if node.kind == Kind.SHIFT and first_source.kind == Kind.REGISTER:
            leads[index] = max(leads[index], 1)  # the last pass overwrites the registers
        for source, lag in _sources_of(node):
            leads[source] = max(leads.get(source, 0), leads[index] + lag)

    last_pass = max((leads[index] for index in computed), default=0)
    nodes_by_pass: list[list[int]] = [[] for _ in range(last_pass + 1)]
    for index in computed:
        nodes_by_pass[last_pass - leads[index]].append(index)
    return nodes_by_pass


def _first_passes_that_may_overwrite(
    netlist: Netlist, nodes_by_pass: list[list[int]], output_nodes: list[int]
) -> dict[int, int]:
    """For each node: the last pass that reads it, or the one after if that reads it in other cells."""
    last_pass = len(nodes_by_pass) - 1
    free_from = dict.fromkeys(output_nodes, last_pass)
    for number, nodes in enumerate(nodes_by_pass):
        for index in nodes:
            for source, lag in _sources_of(netlist.nodes[index]):
                free_from[source] = max(free_from.get(source, 0), number + lag)
    return free_from


def _sources_of(node: Node) -> list[tuple[int, int]]:
    """The two nodes that it reads, each with its *lag*: 1 if it is read in other cells, and so comes a pass earlier."""
    first, second = node.inputs
    first_lag = 1 if node.kind == Kind.SHIFT else 0
    return [(first // 2, first_lag), (second // 2, 0)]


class _Body:
    """The instructions of one pass for one cell. Near an end, the counter goes on past the last cell to the first."""

    def __init__(self, code: StepCode, cell_pass: _Pass, counter: ir.Value, *, is_near_an_end: bool):
        self._code = code
        self._builder = code.builder
        self._netlist = code.netlist
        self._pass = cell_pass
        self._is_near_an_end = is_near_an_end
        self._values: dict[int, ir.Value] = {FALSE: ir.Constant(PLANE, None)}
        self._cells = {0: self._wrapped(counter)}  # by their offsets

    def emit(self) -> None:
        old_occupants = {slot: index for index, slot in self._pass.slots.items()}
        slots_by_node: dict[int, list[Slot]] = {}
        for slot, wire in self._pass.stores.items():
            slots_by_node.setdefault(wire // 2, []).append(slot)
        computed = set(self._pass.nodes)
        only_copied = [index for index in slots_by_node if index not in computed]
        for index in itertools.chain(self._pass.nodes, only_copied):
            if index in computed:
                self._values[index] = self._computed(index)
            for slot in slots_by_node.get(index, []):
                value = self._value_of(self._pass.stores[slot])
                if slot in old_occupants:
                    self._value_of(2 * old_occupants[slot])  # a later gate may need it, or else LLVM drops it
                self._code.store(value, slot, self._cells[0])

    def _computed(self, index: int) -> ir.Value:
        builder = self._builder
        node = self._netlist.nodes[index]
        if node.kind != Kind.SHIFT:
            return self._code.gate(node.kind, *map(self._value_of, node.inputs))
        source, end = node.inputs
        neighbour = self._loaded(source // 2, node.number)
        if self._netlist.is_closed or not self._is_near_an_end:
            return neighbour
        far_cell = builder.add(self._cells[0], INDEX(node.number))
        is_inside = builder.icmp_unsigned("<", far_cell, INDEX(self._netlist.cells))
        return builder.select(is_inside, neighbour, self._value_of(end))

    def _value_of(self, wire: int) -> ir.Value:
        index = wire // 2
        if index not in self._values:
            self._values[index] = self._loaded(index, 0)
        return self._builder.not_(self._values[index]) if wire & 1 else self._values[index]

    def _loaded(self, index: int, offset: int) -> ir.Value:
        if offset not in self._cells:
            self._cells[offset] = self._wrapped(self._builder.add(self._cells[0], INDEX(offset)))
        return self._code.load(self._pass.slots[index], self._cells[offset])

    def _wrapped(self, cell: ir.Value) -> ir.Value:
        """From less than one turn before the first cell, or past the last."""
        if not self._is_near_an_end:
            return cell
        cells = INDEX(self._netlist.cells)
        return self._builder.urem(self._builder.add(cell, cells), cells)
