"""From a wiring to a cell rule, and back."""

import contextlib
import functools
from typing import Any

import numpy as np

from majorana.cells import netlist as cells
from majorana.cells.facing import Flip
from majorana.cells.values import RING, Cell, CellFunction, cell_and_netlist_of
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.cells import CellDecoder
from majorana.discovery.interpreter import Interpreter
from majorana.discovery.shots import Shots
from majorana.discovery.wiring import (
    AFTER,
    AHEAD,
    AND,
    BEHIND,
    CHECK,
    END,
    EVENT,
    FLIP,
    INVERTED,
    MEMORY,
    NODE,
    TWIN,
    XOR,
    Builder,
    Node,
    Wiring,
    shift_of,
    tidied,
)

_RING_L = 64  # long enough that no shift goes round it
MAX_GATES = 1000


def one_round(nodes: tuple[Node, ...], plain_cell: Cell) -> Flip:
    """The function of a cell rule, once `nodes` is given."""
    cell = plain_cell.facing()
    values: list[Any] = [cell.event, cell.check]

    def read(wire: int) -> Any:
        value = values[wire // NODE]
        value = value.twin() if wire & TWIN else value
        value = value.ahead() if wire & AHEAD else value.behind() if wire & BEHIND else value
        return ~value if wire & INVERTED else value

    memories: list[tuple[Any, int]] = []
    for kind, first, second in nodes[len(values) :]:
        if kind == MEMORY:
            values.append(cell.memory(f"m{len(memories) + 1}"))
            memories.append((values[-1], first))
        elif kind == END:
            values.append(cell.is_end)
        elif kind == FLIP:
            flip = cell.flip_ahead(read(first))
            values.append(flip)
        elif kind == AFTER:
            values.append(cell.check_after(flip))
        else:
            values.append(read(first) & read(second) if kind == AND else read(first) ^ read(second))
    for memory, stored in memories:
        memory.next = read(stored)
    return flip


def wiring_of(decoder: ChainDecoder, shots: Shots) -> Wiring:
    """It is tested on those shots, since nothing else shows that the decoder is the same from both ends."""
    if not isinstance(decoder, CellDecoder):
        raise InputError(f"{decoder.name} is no cell rule, so a search cannot start from it.")
    if decoder.cost(shots.L).gates > MAX_GATES:
        raise InputError(
            f"{decoder.name} has more than the {MAX_GATES:,} gates that a search takes. Start from another."
        )
    with contextlib.suppress(_NotMirrored, RecursionError):
        function = functools.partial(_with_ends_as_a_memory, decoder.cell_function)
        wiring = _Reader(*cell_and_netlist_of(function, decoder.name, _RING_L, RING)).wiring()
        if np.array_equal(shots.errors_of(decoder), Interpreter().outcomes(wiring, shots).wrong()[:, 0]):
            return wiring
    raise InputError(
        f"A search cannot start from {decoder.name}. It takes a rule written with cell.facing(), as --module writes "
        "them, with memories that start at 0, and the defaults of settle, steps and the like."
    )


def _with_ends_as_a_memory(function: CellFunction, cell: Cell) -> Any:
    """On a ring they are a constant 0, and the gates that read them would vanish."""
    ends = cell.memory("the ends of the chain")
    ends.next = ends
    cell.is_end = ends
    return function(cell)


class _NotMirrored(Exception):
    pass


class _Reader:
    """Reads the gates of a rule on a ring. Its own memories must come in pairs, each right before its twin."""

    def __init__(self, cell: Cell, netlist: cells.Netlist):
        self._netlist = netlist
        self._builder = Builder()
        check = cell.check.wire("check")
        self._wires = {netlist.event // 2: NODE * EVENT, check // 2: NODE * CHECK}
        self._wires[cells.FALSE] = self._builder.gate(AND, NODE * EVENT, NODE * EVENT | INVERTED)
        self._wires[netlist.registers[0].node] = self._builder.gate(XOR, NODE * EVENT, NODE * CHECK)
        self._stored = {}
        ends, *memories = cell.memories.values()
        self._wires[ends.registers[0].node] = self._builder.end()
        self._after: int | None = None
        if len(memories) % 2:
            raise _NotMirrored
        for memory, twin in zip(memories[::2], memories[1::2], strict=True):
            for register, of_the_twin in zip(memory.registers, twin.registers, strict=False):
                wire = self._builder.memory()
                self._wires |= {register.node: wire, of_the_twin.node: wire | TWIN}
                self._stored[wire] = register.next

    def wiring(self) -> Wiring:
        netlist = self._netlist
        flip = self._builder.flip(self._wish_of(self._translated(netlist.flip)))
        self._after = flip + NODE
        after = netlist.registers[0].next
        self._wires |= {netlist.flip // 2: flip ^ netlist.flip & 1, after // 2: self._after ^ after & 1}
        for memory, stored in self._stored.items():
            self._builder.store(memory, self._translated(stored))
        return tidied(self._builder.nodes, flip // NODE)

    def _wish_of(self, flip: int) -> int:
        """A flip is its own wish, but that would take two gates more."""
        kind, first, second = self._builder.nodes[flip // NODE]
        if kind == AND and flip & INVERTED:
            for wish, from_ahead in ((first, second), (second, first)):
                wish = self._builder.modified(wish, flip % NODE)
                from_ahead = self._builder.modified(from_ahead, flip % NODE)
                if self._builder.modified(wish, TWIN | AHEAD) == from_ahead:
                    return wish
        return flip

    def _translated(self, wire: int) -> int:
        index, inversion = divmod(wire, 2)
        if index not in self._wires:
            self._wires[index] = self._new_wire(self._netlist.nodes[index])
        return self._wires[index] ^ inversion

    def _new_wire(self, node: cells.Node) -> int:
        builder = self._builder
        if not node.inputs:
            raise _NotMirrored
        first, second = map(self._translated, node.inputs)
        if node.kind == cells.Kind.SHIFT:
            for _ in range(abs(node.number)):
                if shift_of(first) * node.number > 0:  # a wire shifts by one place at most, so it takes a gate
                    first = builder.gate(AND, first, self._wires[cells.FALSE] ^ INVERTED)
                first = builder.modified(first, AHEAD if node.number > 0 else BEHIND)
            return first
        if node.kind == cells.Kind.XOR:
            return builder.gate(XOR, first, second)
        if node.kind == cells.Kind.OR:
            return self._both(first ^ INVERTED, second ^ INVERTED) ^ INVERTED
        return self._both(first, second ^ INVERTED if node.kind == cells.Kind.AND_NOT else second)

    def _both(self, first: int, second: int) -> int:
        """`check_after` clears the ends, which a wiring has done already."""
        if self._after is not None and {first, second} == {self._after, self._builder.end() ^ INVERTED}:
            return self._after
        return self._builder.gate(AND, first, second)
