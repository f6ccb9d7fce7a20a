"""The small random changes by which a rule is searched."""

import itertools
import random

from majorana.discovery.wiring import AHEAD, AND, BEHIND, END, FLIP, INVERTED, MEMORY, NODE, TWIN, XOR, Wiring, tidied

_BYPASS, _MODIFY, _REWIRE, _JOIN, _JOIN_A_GATE = itertools.accumulate([0.08, 0.07, 0.25, 0.35, 0.25])  # their shares
_AMPLE_ROOM = 4
_TWO_MOVES = 1 / 6
_NEW_MEMORY = 1 / 5  # of random wires
_AN_END = 1 / 4  # likewise, if they may be read
_BY_XOR = 1 / 10  # of new gates
_MODIFIERS = [
    inversion | twin | shift for inversion in (0, INVERTED) for twin in (0, TWIN) for shift in (0, AHEAD, BEHIND)
]


def mutant(rule: Wiring, max_gates: int, rng: random.Random, *, may_read_ends: bool = False) -> Wiring:
    """It may pass `max_gates`, but moves that surely would are not tried."""
    if rng.random() < _TWO_MOVES:
        rule = _Draft(rule, rng, may_read_ends).after_a_move(room=_AMPLE_ROOM)
    return _Draft(rule, rng, may_read_ends).after_a_move(room=max_gates - rule.gates)


def bypasses(rule: Wiring) -> list[Wiring]:
    """Every rule in which one gate gives way to one of its inputs."""
    found = []
    for index, (kind, *inputs) in enumerate(rule.nodes):
        for wire in inputs if kind in (AND, XOR) else ():
            nodes = list(rule.nodes)
            nodes[index] = (AND, wire, wire)
            found.append(tidied(nodes, rule.flip))
    return found


class _Draft:
    """A rule in which one input of one node is being changed. Python promises only `random()` to repeat for a seed."""

    def __init__(self, rule: Wiring, rng: random.Random, may_read_ends: bool = False):
        self._rule = rule
        self._may_read_ends = may_read_ends
        self._nodes = list(rule.nodes)
        self._random = rng.random
        self._target = 0
        while not MEMORY <= self._nodes[self._target][0] <= FLIP:
            self._target = self._below(len(rule.nodes))

    def after_a_move(self, room: int) -> Wiring:
        """`room` is for further gates, each of which counts twice."""
        kind, wire, other = self._nodes[self._target]
        is_a_gate = kind in (AND, XOR)
        if self._random() < 0.5:
            wire, other = other, wire
        last_move = _JOIN_A_GATE if room >= _AMPLE_ROOM else _JOIN if room >= 2 else _REWIRE
        choice = self._random() * last_move
        if choice < _BYPASS and is_a_gate:  # it gives way to its other input
            kind = AND
            wire = other
        elif choice < _MODIFY:
            wire = self._with_random_modifiers(wire // NODE)
        elif choice < _REWIRE:
            wire = self._random_wire()
        elif choice < _JOIN:
            wire = self._joined(wire, self._random_wire())
        else:
            wire = self._joined(wire, self._joined(self._random_wire(), self._random_wire()))
        self._nodes[self._target] = (kind, wire, other if is_a_gate else wire)
        return tidied(self._nodes, self._rule.flip)

    def _joined(self, first: int, second: int) -> int:
        """Their AND, their OR or their XOR."""
        if self._random() < _BY_XOR:
            return self._added(XOR, first, second)
        inversion = self._below(2)
        return self._added(AND, first ^ inversion, second ^ inversion) ^ inversion

    def _random_wire(self) -> int:
        count = len(self._rule.nodes)
        if self._may_read_ends and self._random() < _AN_END:
            return self._near_an_end()
        if self._random() < _NEW_MEMORY:
            stored = self._with_random_modifiers(self._below(count))
            return self._with_random_modifiers(self._added(MEMORY, stored, stored) // NODE)
        is_stored = self._nodes[self._target][0] == MEMORY
        while True:
            source = self._below(count)
            if is_stored or not self._rule.sources[source] >> self._target & 1:
                return self._with_random_modifiers(source)

    def _near_an_end(self) -> int:
        """It marks one place. A memory takes no gate, and moves that mark a place further."""
        wire = self._with_random_modifiers(self._added(END, 0, 0) // NODE)
        while self._random() < 0.5:
            wire = self._with_random_modifiers(self._added(MEMORY, wire, wire) // NODE)
        return wire

    def _with_random_modifiers(self, node: int) -> int:
        return NODE * node + _MODIFIERS[self._below(len(_MODIFIERS))]

    def _added(self, kind: int, first: int, second: int) -> int:
        self._nodes.append((kind, first, second))
        return NODE * (len(self._nodes) - 1)

    def _below(self, count: int) -> int:
        return int(self._random() * count)
