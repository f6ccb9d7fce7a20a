"""Strings of faults from one end of the chain to the other: how to draw one, and what a shot is worth for it.

A string crosses each site once, from left to right, and on each bond may run up or down through the rows. Its chance
is the product of its edges' *appeals*, over the sum Z of that product for all strings. So that it never turns back
along a bond, each detector stands for three nodes, and the strings are the paths through a graph without cycles:

    bond j        arrived   going down   going up
    row t     --->   o ---.      o           o <--.       Each of the three leads on, over the sites to the right.
                           \\     |           ^     \\
    row t + 1 --->   o      `--> o           o      `-- from the arrived node of this row
"""

import math

import numpy as np

from majorana.bits.simd import kernel
from majorana.checks import InputError
from majorana.models.errors.dem import starts_of
from majorana.models.fault_edges import FaultEdges

_ARRIVED, _GOING_DOWN, _GOING_UP = range(3)
_DETOUR = 0.7  # a step along a bond has this much of the usual appeal; from 0.5 to 1 it matters little
_LEAST_DETOURS = 0.25  # each way, in a string
_WIDEST_RANGE = 1e290


class CannotPlant(InputError):
    def __init__(self, cause: str):
        super().__init__(f"Planting does not work here: {cause}. Leave the method to `rare`, or ask for splitting.")


class Strings:
    """`chances` is float (faults,), each above 0. Arc i leads from node tails[i] to heads[i], over one fault.

    Attributes:
        string_sum: Z. At low p it lies some tens of times above the rate of the best decoder.
    """

    def __init__(self, edges: FaultEdges | None, chances: np.ndarray):
        if edges is None:
            raise CannotPlant("the model is no open chain")
        self._nothing = len(chances)
        self._tails, self._heads, arc_edges = _arcs_of(edges)
        self._faults = edges.faults[arc_edges].astype(np.int32)
        self._nodes = int(_node_of(edges, 0, edges.L, _ARRIVED)) + 1
        self._arc_starts = starts_of(np.bincount(self._tails, minlength=self._nodes))

        appeals = _appeals_of(edges, chances)
        onward_sums = _sums_to_the_end(self._tails, self._heads, appeals[self._faults], self._nodes)
        if not 1 / _WIDEST_RANGE < onward_sums[0] < _WIDEST_RANGE:
            has_strings = _sums_to_the_end(self._tails, self._heads, np.ones(len(self._tails)), self._nodes)[0] != 0
            no_strings = "no string of faults from end to end flips an observable"
            raise CannotPlant("the chances of the strings pass the range of a float" if has_strings else no_strings)
        self.string_sum = float(onward_sums[0])
        self._arc_odds = appeals[self._faults] * onward_sums[self._heads]
        self._onward_sums = onward_sums

        # On a string a fault has the chance 1/2, in place of its own.
        self._if_faulty = np.append(appeals / (2 * chances), 0)
        self._if_sound = np.append(appeals / (2 * (1 - chances)), 0)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """int32 (count, width): each string's faults, and then padding."""
        nodes = np.zeros(count, np.int64)
        columns = []
        while (nodes != self._nodes - 1).any():
            arcs = _choose_arcs(self._arc_starts, self._arc_odds, nodes, rng.random(count) * self._onward_sums[nodes])
            has_ended = arcs < 0
            columns.append(np.where(has_ended, self._nothing, self._faults[arcs]))
            nodes = np.where(has_ended, nodes, self._heads[arcs])
        return np.column_stack(columns)

    def log_weights(self, shots: np.ndarray) -> np.ndarray:
        """For sets of faults: ln(their true chance / their chance with a string planted, whichever it was)."""
        sums = _sums_given_faults(
            self._tails, self._heads, self._faults, self._if_faulty, self._if_sound, shots, self._nodes
        )
        return math.log(self.string_sum) - np.log(np.clip(sums, np.finfo(float).tiny, np.finfo(float).max))


def _appeals_of(edges: FaultEdges, chances: np.ndarray) -> np.ndarray:
    """The product of 2 sqrt(p (1 - p)) along a string is about the chance that half of it is faulty.

    It overrates strings of odd length, by a factor of sqrt(p). So detours keep some appeal however rare they are.
    """
    appeals = 2 * np.sqrt(chances * (1 - chances))
    detours = edges.faults[edges.bonds == edges.far_bonds]
    appeals[detours] = np.maximum(_DETOUR * appeals[detours], _LEAST_DETOURS / edges.L)
    return appeals


def _node_of(edges: FaultEdges, rows: np.ndarray | int, bonds: np.ndarray | int, phase: int) -> np.ndarray:
    """Numbered so that every arc leads to a higher number. Each end of the chain is one node."""
    rows_passed = edges.num_rows - 1 - rows if phase == _GOING_UP else rows
    first_of_bond = 1 + (bonds - 1) * 3 * edges.num_rows
    inner_node = first_of_bond + phase * edges.num_rows + rows_passed
    return np.where(bonds == 0, 0, np.where(bonds == edges.L, first_of_bond, inner_node))


def _arcs_of(edges: FaultEdges) -> np.ndarray:
    """int (3, arcs): the tail, the head and the edge of each, in order of the tails."""
    near = edges.rows, edges.bonds
    far = edges.far_rows, edges.far_bonds
    crosses = edges.bonds != edges.far_bonds
    crosses_from_a_detector = crosses & (edges.bonds > 0)
    kinds_of_arcs = [
        (crosses, near, _ARRIVED, far, _ARRIVED),
        (crosses_from_a_detector, near, _GOING_DOWN, far, _ARRIVED),
        (crosses_from_a_detector, near, _GOING_UP, far, _ARRIVED),
        (~crosses, near, _ARRIVED, far, _GOING_DOWN),
        (~crosses, near, _GOING_DOWN, far, _GOING_DOWN),
        (~crosses, far, _ARRIVED, near, _GOING_UP),
        (~crosses, far, _GOING_UP, near, _GOING_UP),
    ]
    parts = []
    for has_it, tail, tail_phase, head, head_phase in kinds_of_arcs:
        tails = _node_of(edges, *tail, tail_phase)
        heads = _node_of(edges, *head, head_phase)
        parts.append([tails[has_it], heads[has_it], np.flatnonzero(has_it)])
    arcs = np.hstack(parts)
    return np.ascontiguousarray(arcs[:, np.argsort(arcs[0], kind="stable")])


@kernel
def _sums_to_the_end(tails: np.ndarray, heads: np.ndarray, factors: np.ndarray, nodes: int) -> np.ndarray:
    """For each node, the sum over the paths from it to the last node of the product of their arcs' factors."""
    sums = np.zeros(nodes)
    sums[-1] = 1
    for arc in range(len(tails) - 1, -1, -1):
        sums[tails[arc]] += factors[arc] * sums[heads[arc]]
    return sums


@kernel
def _choose_arcs(arc_starts: np.ndarray, odds: np.ndarray, nodes: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """From each node, the arc at which the running sum of the odds passes the draw. The last node has none: -1."""
    arcs = np.full(len(nodes), -1)
    for i in range(len(nodes)):
        left = draws[i]
        for arc in range(arc_starts[nodes[i]], arc_starts[nodes[i] + 1]):
            if odds[arc] > 0 and left >= 0:
                arcs[i] = arc
                left -= odds[arc]
    return arcs


@kernel
def _sums_given_faults(
    tails: np.ndarray,
    heads: np.ndarray,
    faults: np.ndarray,
    if_faulty: np.ndarray,
    if_sound: np.ndarray,
    shots: np.ndarray,
    nodes: int,
) -> np.ndarray:
    """For each shot, the sum over all strings of the product of their faults' factors."""
    totals = np.empty(len(shots))
    factors = np.empty(len(if_sound))
    sums = np.empty(nodes)
    for shot in range(len(shots)):
        for fault in range(len(factors)):
            factors[fault] = if_sound[fault]
        for i in range(shots.shape[1]):
            factors[shots[shot, i]] = if_faulty[shots[shot, i]]
        sums[:] = 0
        sums[0] = 1
        for arc in range(len(tails)):
            sums[np.uint64(heads[arc])] += factors[np.uint64(faults[arc])] * sums[np.uint64(tails[arc])]
        totals[shot] = sums[-1]
    return totals
