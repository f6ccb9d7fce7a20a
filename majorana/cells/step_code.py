"""The function that runs one round of all cells, as LLVM's instructions, before any way to order the gates is chosen.

It has two arguments, both divided into *slots* with a plane for each cell:

    state      | register 0 | register 1 | ...                                             one for each block of shots
    scratch    | events | flips | random bits ... | constants ... | what passes hand on ...    shared by all blocks
"""

from typing import NamedTuple

from llvmlite import ir

from majorana.bits.simd import WORDS
from majorana.cells.netlist import Kind, Netlist

EVENTS, FLIPS, FIRST_GIVEN = range(3)  # slots of the scratch
INDEX = ir.IntType(64)
PLANE = ir.VectorType(ir.IntType(64), WORDS)
PAIR = ir.VectorType(ir.IntType(64), 2 * WORDS)  # the planes of two neighbouring cells
STEP = ir.FunctionType(ir.VoidType(), [PLANE.as_pointer()] * 2)
_ALIGNMENT = 8 * WORDS


class Slot(NamedTuple):
    is_state: bool
    number: int


class StepCode:
    """Attributes:
    inputs: Where each node lies that is not computed.
    outputs: The wire that each slot gets.
    scratch_slots: How many are in use.
    """

    def __init__(self, netlist: Netlist, given: list[int]):
        """`given` are the nodes whose slots are filled from outside."""
        self.netlist = netlist
        self.module = ir.Module()
        self.builder = ir.IRBuilder(ir.Function(self.module, STEP, "step").append_basic_block())
        self.inputs = {netlist.event // 2: Slot(is_state=False, number=EVENTS)}
        for number, index in enumerate(given, FIRST_GIVEN):
            self.inputs[index] = Slot(is_state=False, number=number)
        self.outputs: dict[Slot, int] = {}
        for number, register in enumerate(netlist.live_registers()):
            slot = Slot(is_state=True, number=number)
            self.inputs[register.node] = slot
            self.outputs[slot] = register.next
        self.outputs[Slot(is_state=False, number=FLIPS)] = netlist.flip
        self.scratch_slots = FIRST_GIVEN + len(given)
        self._rows: dict[tuple[bool, str], ir.Value] = {}

    def new_slot(self) -> Slot:
        self.scratch_slots += 1
        return Slot(is_state=False, number=self.scratch_slots - 1)

    def gate(self, kind: Kind, first: ir.Value, second: ir.Value) -> ir.Value:
        builder = self.builder
        if kind == Kind.AND_NOT:
            second = builder.not_(second)
        instruction = {Kind.OR: builder.or_, Kind.XOR: builder.xor}.get(kind, builder.and_)
        return instruction(first, second)

    def load(self, slot: Slot, cell: ir.Value, offset: int = 0, kind: ir.Type = PLANE) -> ir.Value:
        return self.builder.load(self._address(slot, cell, offset, kind), align=_ALIGNMENT)

    def store(self, value: ir.Value, slot: Slot, cell: ir.Value, offset: int = 0) -> None:
        self.builder.store(value, self._address(slot, cell, offset, value.type), align=_ALIGNMENT)

    def _address(self, slot: Slot, cell: ir.Value, offset: int, kind: ir.Type) -> ir.Value:
        """All slots of a cell lie at fixed distances from one address."""
        key = slot.is_state, cell.get_reference()
        if key not in self._rows:
            state, scratch = self.builder.function.args
            self._rows[key] = self.builder.gep(state if slot.is_state else scratch, [cell])
        address = self.builder.gep(self._rows[key], [INDEX(slot.number * self.netlist.cells + offset)])
        return self.builder.bitcast(address, kind.as_pointer())

    def open_loop(self, start: int) -> ir.PhiInstr:
        """Returns its counter. The instructions that follow are its body, up to `close_loop`."""
        builder = self.builder
        before = builder.block
        body = builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        counter = builder.phi(INDEX)
        counter.add_incoming(INDEX(start), before)
        return counter

    def close_loop(self, counter: ir.PhiInstr, stop: int, step: int = 1) -> None:
        builder = self.builder
        body = builder.block
        after = builder.append_basic_block()
        following = builder.add(counter, INDEX(step))
        counter.add_incoming(following, body)
        builder.cbranch(builder.icmp_signed("<", following, INDEX(stop)), body, after)
        builder.position_at_end(after)
