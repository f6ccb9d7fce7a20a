"""A rule as the search sees it: a list of one-bit nodes, for the copy of a cell that faces right.

The two copies of all cells form one ring of 2L *places*. The twin of place k is 2L - k, and ahead of it is k + 1.

A *wire* is a whole number, 16 n + its modifiers. It reads node n, which may be inverted, taken from the twin, and after
that from one place ahead or behind. Hundreds of thousands of rules are made in a search, so these are plain tuples.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

EVENT, CHECK, END, MEMORY, AND, XOR, FLIP, AFTER = range(8)  # the kinds of node; the first two are also the first nodes
INVERTED = 1
TWIN = 2
AHEAD = 4
BEHIND = 8
NODE = 16
GATES_OF_ANY_RULE = 5  # they keep the check

Node = tuple[int, int, int]  # its kind and two wires. A memory stores its wire, and a flip has the wish; each twice


def shift_of(wire: int) -> int:
    return bool(wire & AHEAD) - bool(wire & BEHIND)


def _modifiers(*, inverted: int, twin: int, shift: int) -> int:
    """A shift by more than one place is cut short."""
    return inverted | twin | AHEAD * (shift > 0) | BEHIND * (shift < 0)


def _composed(inner: int, outer: int) -> int:
    inner_shift = -shift_of(inner) if outer & TWIN else shift_of(inner)
    both = inner ^ outer
    return _modifiers(inverted=both & INVERTED, twin=both & TWIN, shift=inner_shift + shift_of(outer))


# Tables by modifiers. One value may have several spellings, and a node's table gives the usual one of each.
_COMPOSED = [[_composed(inner, outer) for outer in range(NODE)] for inner in range(NODE)]
_OF_ANY_NODE = list(range(NODE))
_OF_A_SYMMETRIC_NODE = [modifiers & ~TWIN for modifiers in range(NODE)]
_SAME_FLIP = {BEHIND: TWIN, TWIN | AHEAD: 0}  # the twin's site ahead is the one behind
_OF_THE_FLIP = [_SAME_FLIP.get(each & ~INVERTED, each & ~INVERTED) | each & INVERTED for each in range(NODE)]


class Wiring:
    """A gate reads only earlier nodes, and a memory any. `AFTER` is the check after the flip, and follows that.

    Attributes:
        gates: As `.cost` counts them: two for each gate, or one if it is its own twin. The cost may find fewer.
    """

    def __init__(self, nodes: tuple[Node, ...], gates: int):
        self.nodes = nodes
        self.gates = gates

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wiring) and self.nodes == other.nodes

    def __hash__(self) -> int:
        return hash(self.nodes)

    @functools.cached_property
    def flip(self) -> int:
        return next(index for index, node in enumerate(self.nodes) if node[0] == FLIP)

    @functools.cached_property
    def sources(self) -> list[int]:
        """For each node, a bit for each one that it needs in the same round, itself included."""
        sources: list[int] = []
        for index, (kind, first, second) in enumerate(self.nodes):
            of_inputs = sources[first // NODE] | sources[second // NODE] if kind > MEMORY else 0
            sources.append(of_inputs | 1 << index)
        return sources

    @functools.cached_property
    def radius(self) -> int:
        """As in `.cost`."""
        reaches: list[_Reach] = []
        for kind, first, second in self.nodes:
            reach = _Reach(0, 0)
            if kind in (AND, XOR):
                reach = _reach_of(reaches, first).joined(_reach_of(reaches, second))
            elif kind == FLIP:
                wish = _reach_of(reaches, first)
                reach = wish.joined(_Reach(1 - wish.ahead, 1 - wish.behind))
            elif kind == AFTER:
                reach = _Reach(-reaches[-1].ahead, reaches[-1].ahead)
            reaches.append(reach)
        stored = [_reach_of(reaches, first) for kind, first, _ in self.nodes if kind == MEMORY]
        return max(max(-reach.behind, reach.ahead) for reach in [reaches[self.flip + 1], *stored])


class _Reach(NamedTuple):
    """The offsets of the first and the last place that something depends on."""

    behind: int
    ahead: int

    def joined(self, other: "_Reach") -> "_Reach":
        return _Reach(min(self.behind, other.behind), max(self.ahead, other.ahead))


def _reach_of(reaches: list[_Reach], wire: int) -> _Reach:
    behind, ahead = reaches[wire // NODE]
    if wire & TWIN:
        behind, ahead = -ahead, -behind
    return _Reach(behind + shift_of(wire), ahead + shift_of(wire))


class Builder:
    """Collects nodes in order. A gate that is there already, or whose twin is, is not made again."""

    def __init__(self) -> None:
        self.nodes: list[Node] = [(EVENT, 0, 0), (CHECK, 0, 0)]
        self._spellings = [_OF_A_SYMMETRIC_NODE, _OF_A_SYMMETRIC_NODE]
        self._wire_of: dict[Node, int] = {}
        self._gates = GATES_OF_ANY_RULE

    def modified(self, wire: int, modifiers: int) -> int:
        index, own = divmod(wire, NODE)
        return wire - own + self._spellings[index][_COMPOSED[own][modifiers]]

    def gate(self, kind: int, first: int, second: int) -> int:
        inversion = 0
        if kind == XOR:
            inversion = (first ^ second) & INVERTED
            first &= ~INVERTED
            second &= ~INVERTED
        elif first == second:
            return first
        node = (kind, first, second) if first < second else (kind, second, first)
        if node not in self._wire_of:
            first = self.modified(first, TWIN)
            second = self.modified(second, TWIN)
            twin = (kind, first, second) if first < second else (kind, second, first)
            wire = self._added(node, _OF_A_SYMMETRIC_NODE if twin == node else _OF_ANY_NODE)
            self._wire_of[twin] = wire | TWIN
            self._wire_of[node] = wire
            self._gates += 1 if twin == node else 2
        return self._wire_of[node] ^ inversion

    def end(self) -> int:
        """Whether the cell is one of the two at the ends."""
        node = (END, 0, 0)
        if node not in self._wire_of:
            self._wire_of[node] = self._added(node, _OF_A_SYMMETRIC_NODE)
        return self._wire_of[node]

    def memory(self) -> int:
        return self._added((MEMORY, 0, 0), _OF_ANY_NODE)

    def store(self, memory: int, wire: int) -> None:
        self.nodes[memory // NODE] = (MEMORY, wire, wire)

    def flip(self, wish: int) -> int:
        """The check after it is the next node."""
        flip = self._added((FLIP, wish, wish), _OF_THE_FLIP)
        self._added((AFTER, flip, flip), _OF_A_SYMMETRIC_NODE)
        return flip

    def wiring(self) -> Wiring:
        return Wiring(tuple(self.nodes), self._gates)

    def _added(self, node: Node, spellings: list[int]) -> int:
        self.nodes.append(node)
        self._spellings.append(spellings)
        return NODE * (len(self.nodes) - 1)


def tidied(nodes: Sequence[Node], flip: int) -> Wiring:
    """From nodes in any order, without those that the flip never depends on. No gate may depend on itself."""
    builder = Builder()
    new_wires = {EVENT: NODE * EVENT, CHECK: NODE * CHECK}
    memories = []

    def translated(wire: int) -> int:
        index, modifiers = divmod(wire, NODE)
        if index not in new_wires:
            kind, first, second = nodes[index]
            if kind == MEMORY:
                new_wires[index] = builder.memory()
                memories.append(index)
            elif kind == END:
                new_wires[index] = builder.end()
            elif kind == FLIP:
                new_wires[index] = builder.flip(translated(first))
            elif kind == AFTER:
                new_wires[index] = translated(first) + NODE
            else:
                new_wires[index] = builder.gate(kind, translated(first), translated(second))
        return builder.modified(new_wires[index], modifiers)

    translated(NODE * flip)
    for index in memories:  # the list grows meanwhile
        builder.store(new_wires[index], translated(nodes[index][1]))
    return builder.wiring()


def doing_nothing() -> Wiring:
    builder = Builder()
    builder.flip(builder.gate(AND, NODE * CHECK, NODE * CHECK | INVERTED))
    return builder.wiring()
