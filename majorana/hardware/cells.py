"""A cell rule as gates. Each node of its netlist becomes a vector, with one bit for each cell."""

import operator

from amaranth.hdl import Cat, Const, Signal

from majorana.cells.netlist import Kind, Netlist
from majorana.decoders.cell_machines import RuleOnChain
from majorana.hardware.wires import Logic, Vector

_OPERATIONS = {
    Kind.AND: operator.and_,
    Kind.AND_NOT: lambda first, second: first & ~second,
    Kind.OR: operator.or_,
    Kind.XOR: operator.xor,
}


def cell_gates(logic: Logic, rule: RuleOnChain, events: Vector) -> Vector:
    """Returns the L sites to flip. Wires are numbered, so that no name of the user's reaches the text."""
    netlist = rule.netlist
    vectors: dict[int, Vector] = {}

    def vector_of(wire: int) -> Vector:
        return ~vectors[wire // 2] if wire & 1 else vectors[wire // 2]

    registers = []
    for index in netlist.live_nodes(with_syndrome=False):
        node = netlist.nodes[index]
        inputs = [vector_of(wire) for wire in node.inputs]
        if node.kind == Kind.CONSTANT:
            vectors[index] = Const(node.number, netlist.cells)
        elif node.kind == Kind.EVENT:
            vectors[index] = logic.wire("event", _in_their_cells(rule, events))
        elif node.kind == Kind.REGISTER:
            register = netlist.registers[node.number]
            start = (2**netlist.cells - 1) * register.start
            vectors[index] = Signal(netlist.cells, name=f"memory_{node.number}", init=start)
            registers.append(register)
        elif node.kind == Kind.SHIFT:
            vectors[index] = logic.wire(f"shift_{index}", _shifted(netlist, node.number, *inputs))
        else:
            vectors[index] = logic.wire(f"gate_{index}", _OPERATIONS[node.kind](*inputs))
    for register in registers:
        logic.update(vectors[register.node], vector_of(register.next))
    return vector_of(netlist.flip)[: rule.L]


def _in_their_cells(rule: RuleOnChain, events: Vector) -> Vector:
    bits = [Const(0, 1)] * rule.netlist.cells
    for cells in rule.cells_of_checks.tolist():
        for cell, event in zip(cells, events, strict=True):
            bits[cell] = event
    return Cat(bits)


def _shifted(netlist: Netlist, offset: int, source: Vector, end: Vector) -> Vector:
    if netlist.is_closed:
        return source.rotate_right(offset)
    return Cat(source[offset:], end[-offset:]) if offset > 0 else Cat(end[:-offset], source[:offset])
