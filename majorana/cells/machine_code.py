"""Compiles a netlist with LLVM, and runs it on planes.

A *pass* is one loop over the cells. A shift reads other cells, so it must come in a later pass than its source. Each
gate goes into the latest pass that it can, and only what a later pass needs is stored, in a *slot* with a plane for
each cell. Slots are used again as soon as they are free, which keeps them in the processor's cache.

    state      | register 0 | register 1 | ...                                             one for each block of shots
    scratch    | events | flips | random bits ... | constants ... | what passes hand on ...    shared by all blocks
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from majorana.bits.simd import WORDS, Plane, aligned_zeros, any_set, inline, kernel, load, plane_of, store, toggle
from majorana.cells.netlist import FALSE, Kind, Netlist, Node

EVENTS, FLIPS, _FIRST_GIVEN = range(3)  # slots of the scratch
_INDEX = ir.IntType(64)
_PLANE = ir.VectorType(ir.IntType(64), WORDS)
_STEP = ir.FunctionType(ir.VoidType(), [_PLANE.as_pointer()] * 2)
_ALL_SET = np.uint64(2**64 - 1)


class _Slot(NamedTuple):
    is_state: bool
    number: int


class _Pass(NamedTuple):
    """Attributes:
    nodes: Those that it computes, in order.
    stores: The wire that goes into each slot.
    slots: Where the nodes lie that it may read.
    """

    nodes: list[int]
    stores: dict[_Slot, int]
    slots: dict[int, _Slot]


class CompiledRule:
    """One round of all cells, as a function of a state and a scratch.

    Attributes:
        address: That of its machine code, for `call_step`. It is valid as long as this object lives.
        chances: Those of its random bits, in the order of their slots.
    """

    def __init__(self, netlist: Netlist):
        self.cells = netlist.cells
        self._starts = np.array([register.start for register in netlist.live_registers()])
        constants = [index for index in netlist.live_nodes()[1:] if netlist.nodes[index].kind == Kind.CONSTANT]
        self._patterns = [netlist.nodes[index].number for index in constants]
        random = [index for index in netlist.live_nodes() if netlist.nodes[index].kind == Kind.RANDOM]
        self.chances = [netlist.chances[netlist.nodes[index].number] for index in random]
        passes, self._scratch_slots = _passes_of(netlist, [*random, *constants])
        self._engine = _engine_for(str(_module_of(netlist, passes)))
        self.address: int = self._engine.get_function_address("step")

    @property
    def planes_per_cell(self) -> int:
        return len(self._starts) + self._scratch_slots

    def new_state(self, blocks: int) -> np.ndarray:
        """uint64 (blocks, registers, cells, WORDS)."""
        state = aligned_zeros((blocks, len(self._starts), self.cells, WORDS), np.uint64)
        state[:, self._starts] = _ALL_SET
        return state

    def new_scratch(self) -> np.ndarray:
        """uint64 (slots, cells, WORDS)."""
        scratch = aligned_zeros((self._scratch_slots, self.cells, WORDS), np.uint64)
        first_constant = _FIRST_GIVEN + len(self.chances)
        scratch[first_constant : first_constant + len(self._patterns)] = self._constant_words
        return scratch

    @functools.cached_property
    def _constant_words(self) -> np.ndarray:
        """uint64 (constants, cells, 1)."""
        digits = [f"{pattern:0{self.cells}b}"[::-1] for pattern in self._patterns]
        is_set = np.frombuffer("".join(digits).encode(), np.uint8) == ord("1")
        return (is_set * _ALL_SET).reshape(len(self._patterns), self.cells, 1)


def _passes_of(netlist: Netlist, given: list[int]) -> tuple[list[_Pass], int]:
    """`given` are the nodes whose slots are filled from outside. Also returns how many slots the scratch needs."""
    slots = {netlist.event // 2: _Slot(is_state=False, number=EVENTS)}  # where each stored node lies by now
    for number, index in enumerate(given, _FIRST_GIVEN):
        slots[index] = _Slot(is_state=False, number=number)
    outputs = {}  # the wire that the last pass stores in each slot
    for number, register in enumerate(netlist.live_registers()):
        slot = _Slot(is_state=True, number=number)
        slots[register.node] = slot
        outputs[slot] = register.next
    outputs[_Slot(is_state=False, number=FLIPS)] = netlist.flip

    output_nodes = [wire // 2 for wire in outputs.values()]
    nodes_by_pass = _nodes_by_pass(netlist, output_nodes)
    free_from = _first_passes_that_may_overwrite(netlist, nodes_by_pass, output_nodes)

    passes = []
    scratch_slots = _FIRST_GIVEN + len(given)
    occupants: dict[_Slot, int] = {}  # the node in each slot that passes hand on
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
                slot = _Slot(is_state=False, number=scratch_slots)
                scratch_slots += 1
            occupants[slot] = index
            slots[index] = slot
            stores[slot] = 2 * index
        passes.append(_Pass(nodes, stores, readable))
    passes[-1].stores.update(outputs)
    return passes, scratch_slots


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


def _module_of(netlist: Netlist, passes: list[_Pass]) -> ir.Module:
    """Cells whose shifts pass an end get a loop of their own, so that the others need not ask."""
    module = ir.Module()
    function = ir.Function(module, _STEP, "step")
    builder = ir.IRBuilder(function.append_basic_block())
    cells = netlist.cells
    for cell_pass in passes:
        offsets = [netlist.nodes[index].number for index in cell_pass.nodes if netlist.nodes[index].kind == Kind.SHIFT]
        inner_start = -min([0, *offsets])
        inner_stop = max(cells - max([0, *offsets]), inner_start)
        _loop(builder, inner_start, inner_stop, _Body(builder, netlist, cell_pass, is_near_an_end=False).emit)
        _loop(builder, inner_stop, cells + inner_start, _Body(builder, netlist, cell_pass, is_near_an_end=True).emit)
    builder.ret_void()
    return module


def _loop(builder: ir.IRBuilder, start: int, stop: int, emit_body: Callable[[ir.Value], None]) -> None:
    if start >= stop:
        return
    before = builder.block
    body = builder.append_basic_block()
    after = builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    counter = builder.phi(_INDEX)
    emit_body(counter)
    following = builder.add(counter, _INDEX(1))
    counter.add_incoming(_INDEX(start), before)
    counter.add_incoming(following, body)
    builder.cbranch(builder.icmp_signed("<", following, _INDEX(stop)), body, after)
    builder.position_at_end(after)


class _Body:
    """The instructions of one pass for one cell. Near an end, the counter goes on past the last cell to the first."""

    def __init__(self, builder: ir.IRBuilder, netlist: Netlist, cell_pass: _Pass, *, is_near_an_end: bool):
        self._builder = builder
        self._netlist = netlist
        self._pass = cell_pass
        self._is_near_an_end = is_near_an_end
        self._values: dict[int, ir.Value] = {FALSE: ir.Constant(_PLANE, None)}
        self._rows: dict[tuple[bool, int], ir.Value] = {}

    def emit(self, counter: ir.Value) -> None:
        self._cell = self._wrapped(counter)
        old_occupants = {slot: index for index, slot in self._pass.slots.items()}
        slots_by_node: dict[int, list[_Slot]] = {}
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
                self._builder.store(value, self._address(slot, 0), align=32)

    def _computed(self, index: int) -> ir.Value:
        builder = self._builder
        node = self._netlist.nodes[index]
        if node.kind != Kind.SHIFT:
            first, second = map(self._value_of, node.inputs)
            if node.kind == Kind.AND_NOT:
                second = builder.not_(second)
            instruction = {Kind.OR: builder.or_, Kind.XOR: builder.xor}.get(node.kind, builder.and_)
            return instruction(first, second)
        source, end = node.inputs
        neighbour = builder.load(self._address(self._pass.slots[source // 2], node.number), align=32)
        if self._netlist.is_closed or not self._is_near_an_end:
            return neighbour
        far_cell = builder.add(self._cell, _INDEX(node.number))
        is_inside = builder.icmp_unsigned("<", far_cell, _INDEX(self._netlist.cells))
        return builder.select(is_inside, neighbour, self._value_of(end))

    def _value_of(self, wire: int) -> ir.Value:
        index = wire // 2
        if index not in self._values:
            self._values[index] = self._builder.load(self._address(self._pass.slots[index], 0), align=32)
        return self._builder.not_(self._values[index]) if wire & 1 else self._values[index]

    def _address(self, slot: _Slot, offset: int) -> ir.Value:
        builder = self._builder
        if (slot.is_state, offset) not in self._rows:
            state, scratch = builder.function.args
            cell = self._wrapped(builder.add(self._cell, _INDEX(offset)))
            self._rows[slot.is_state, offset] = builder.gep(state if slot.is_state else scratch, [cell])
        return builder.gep(self._rows[slot.is_state, offset], [_INDEX(slot.number * self._netlist.cells)])

    def _wrapped(self, cell: ir.Value) -> ir.Value:
        """From less than one turn before the first cell, or past the last."""
        if not self._is_near_an_end:
            return cell
        cells = _INDEX(self._netlist.cells)
        return self._builder.urem(self._builder.add(cell, cells), cells)


@functools.lru_cache(maxsize=64)
@global_compiler_lock
def _engine_for(text: str) -> Any:
    """The gates are already folded and shared, so LLVM's own passes would only take time."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_default_triple()
    _, cpu, features = cpu_target.target_context.codegen().magic_tuple()  # follows NUMBA_CPU_NAME, as the kernels do
    machine = target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    return engine


@intrinsic
def call_step(_: Any, address: Any, state: Any, scratch: Any) -> Any:
    """Runs one round of a compiled rule, on the state of one block."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = []
        for kind, value in zip((state, scratch), args[1:], strict=True):
            array = context.make_array(kind)(context, builder, value)
            pointers.append(builder.bitcast(array.data, _PLANE.as_pointer()))
        builder.call(builder.inttoptr(args[0], _STEP.as_pointer()), pointers)

    return (types.void(types.int64, state, scratch), emit) if state.layout == scratch.layout == "C" else None


@inline
def _has_syndrome(state: np.ndarray, cells_of_checks: np.ndarray) -> Plane:
    some = plane_of(0)
    for check in range(cells_of_checks.shape[1]):
        some |= load(state, cells_of_checks[0, check])
    return some


@kernel
def run_rounds(
    address: int,
    states: np.ndarray,
    scratch: np.ndarray,
    cells_of_checks: np.ndarray,
    events: np.ndarray,
    random_bits: np.ndarray,
    settle: int,
    flips: np.ndarray,
    first_frame: int,
) -> np.ndarray:
    """A round for each row of events, and then up to `settle` more for the shots that still have a syndrome.

    `cells_of_checks` is int (copies, checks): the cells that get each event. `random_bits` is uint64 (blocks, rows or
    0, bits * cells, WORDS). `flips` is uint64 (blocks, frames, L, WORDS), as `Machine.run` returns it, and may have no
    frames. Returns what `Machine.ending` does.
    """
    blocks, rows, checks, _ = events.shape
    _, frames, L, _ = flips.shape
    _, noisy_rows, random_planes, _ = random_bits.shape
    first_flip = FLIPS * scratch.shape[1]
    first_random = _FIRST_GIVEN * scratch.shape[1]
    ending = np.zeros((blocks, 2, WORDS), np.uint64)
    for block in range(blocks):
        state = states[block]
        running = plane_of(-1)
        for time in range(rows + settle):
            if time >= rows:
                running &= _has_syndrome(state, cells_of_checks)
                if not any_set(running):
                    break
            for copy in range(len(cells_of_checks) if time <= rows else 0):
                for check in range(checks):
                    event = load(events, (block * rows + time) * checks + check) if time < rows else plane_of(0)
                    store(scratch, cells_of_checks[copy, check], event)
            for index in range(random_planes if time < noisy_rows else 0):
                store(scratch, first_random + index, load(random_bits, (block * rows + time) * random_planes + index))
            for index in range(random_planes if time == noisy_rows else 0):
                store(scratch, first_random + index, plane_of(0))
            call_step(address, state, scratch)
            toggle(ending, 2 * block, load(scratch, first_flip) & running)
            frame = (block * frames + min(first_frame + time, frames - 1)) * L
            for site in range(L if frames else 0):
                toggle(flips, frame + site, load(scratch, first_flip + site) & running)
        store(ending, 2 * block + 1, running & _has_syndrome(state, cells_of_checks))
    return ending
