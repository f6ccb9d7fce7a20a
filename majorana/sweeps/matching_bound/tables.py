"""Matching's graph as the kernels read it: whole costs that never exceed the true ones, and an order to work in."""

import dataclasses
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from majorana.models.errors.dem import starts_of
from majorana.models.errors.graph import Graph, components
from majorana.models.grid.chain_model import ChainModel
from majorana.sweeps.matching_bound.kernels import CAP, FLOOR, FULL, Arcs, Cycles, Parts, four_times

_LEVELS_OF_PYMATCHING = 2**23  # it rounds each weight by less than the largest one over this
_UNITS_PER_WEIGHT = 10  # more would round less, and saturate sooner
_LEAST_UNITS_PER_WEIGHT = 4
_POTENTIAL = 0.5  # of a node's distance from the left end
_MOST_GAIN = 64  # units; a faulty edge that gains more would leave labels too little room
_NO_EDGE = -1
_FAR = 10**6  # units, for the distance to an end that cannot be reached


@dataclasses.dataclass(frozen=True)
class EndToEndGraph:
    """Node 0 is the left end, then come the detectors bond by bond and row by row, and last the right end.

    A set of edges that fires no detector flips an observable only if it holds a path from end to end.

    Attributes:
        u, v: int (edges,): the nodes of each edge.
        weights: float (edges,): matching's own.
        bonds: int (nodes,): that of each node, with one more for each end.
    """

    u: np.ndarray
    v: np.ndarray
    weights: np.ndarray
    bonds: np.ndarray

    @staticmethod
    def of(graph: Graph, chain: ChainModel) -> "EndToEndGraph | None":
        """None if its observables can also be flipped in another way, as by an error on both ends."""
        rows, bonds = np.divmod(chain.places, chain.bonds)
        order = np.lexsort((rows, bonds))
        node_of = np.argsort(order) + 1
        right_end = len(order) + 1

        parities = np.append(chain.parities, np.zeros(len(chain.heralds), np.int64))[chain.places]
        beyond_parities = graph.observables ^ parities[graph.u] ^ np.where(graph.is_boundary, 0, parities[graph.v])
        leads_left = beyond_parities != 0
        if np.any(leads_left & ~(graph.is_boundary & (beyond_parities == chain.site_one))):
            return None
        v = np.where(graph.is_boundary, np.where(leads_left, 0, right_end), node_of[graph.v])
        weights = np.log1p(-graph.probabilities) - np.log(graph.probabilities)
        return EndToEndGraph(node_of[graph.u], v, weights, np.concatenate([[-1], bonds[order], [chain.bonds]]))

    @property
    def nodes(self) -> int:
        return len(self.bonds)

    @property
    def sites(self) -> int:
        return int(self.bonds[-1]) + 1

    @property
    def most_edges_of_a_detector(self) -> int:
        return int(np.bincount(np.append(self.u, self.v))[1 : self.nodes - 1].max())

    @property
    def is_inner(self) -> np.ndarray:
        """Whether each edge joins two detectors."""
        return (self.v > 0) & (self.v < self.nodes - 1)

    def rounded_weights(self, units: int) -> tuple[np.ndarray, np.ndarray]:
        """Rounded down and up, where the usual weight of a site is so many units.

        Equal weights should stay equal, so each may be rounded the wrong way by a little. With matching's own rounding,
        that adds up to less than a unit along any path. So a path whose whole cost is at least 1 truly costs above 0.
        """
        of_sites = self.weights[self.bonds[self.u] != self.bonds[self.v]]
        usual = np.quantile(of_sites, 0.5, method="lower")
        scaled = self.weights * units / max(usual, 1e-3)
        slack = 0.5 / self.nodes - scaled.max() / _LEVELS_OF_PYMATCHING
        down = np.maximum(np.floor(scaled + slack), 0)
        return down.astype(np.int64), np.ceil(scaled - slack).astype(np.int64)

    def distances(self, lengths: np.ndarray) -> np.ndarray:
        """int (2, nodes): from the left end and from the right one."""
        never_zero = lengths + 0.5 / self.nodes  # SciPy would take 0 for no edge; this adds less than 1 to a path
        adjacency = sparse.csr_matrix((never_zero, (self.u, self.v)), shape=(self.nodes, self.nodes))
        found = csgraph.dijkstra(adjacency, directed=False, indices=[0, self.nodes - 1])
        return np.minimum(found, _FAR).astype(np.int64)


def parts_of(graph: EndToEndGraph) -> Parts:
    """A path costs its weight less twice that of its faults, so light faults need no search for paths."""
    down, up = graph.rounded_weights(units=max(1, 2 * (FULL - 1) // graph.sites))
    part_of_node = components(graph.u[graph.is_inner], graph.v[graph.is_inner], graph.nodes)
    lightest_paths = np.full(part_of_node.max() + 1, 2 * FULL)
    np.minimum.at(lightest_paths, part_of_node, graph.distances(down).sum(axis=0))

    part_of_edge = part_of_node[graph.u]
    edges = np.argsort(part_of_edge, kind="stable")
    used, sizes = np.unique(part_of_edge, return_counts=True)
    limits = (lightest_paths[used] + 1) // 2
    weights = np.minimum(up[edges], FULL)
    return Parts(starts_of(sizes), edges.astype(np.uint32), four_times(weights), limits.astype(np.uint8))


def arcs_of(graph: EndToEndGraph) -> tuple[Arcs, np.ndarray]:
    """Also returns the edges that are too heavy for a byte. The arcs prove nothing about a shot that has one."""
    units_that_fit = int(FULL / (_POTENTIAL * graph.sites))
    down, up = graph.rounded_weights(np.clip(units_that_fit, _LEAST_UNITS_PER_WEIGHT, _UNITS_PER_WEIGHT))
    from_the_left = graph.distances(down)[0]
    potential = np.round(_POTENTIAL * np.minimum(from_the_left, from_the_left[-1])).astype(np.int64)

    # Each edge is an arc from u to v, and then one back. Those that leave an end are given no slot.
    edges = np.tile(np.arange(len(graph.u)), 2)
    tails = np.append(graph.u, graph.v)
    heads = np.append(graph.v, graph.u)
    rise = potential[heads] - potential[tails]
    sound_costs = np.minimum(down[edges] - rise, CAP)
    faulty_costs = np.minimum(-up[edges] - rise, CAP)
    too_heavy = np.unique(edges[faulty_costs < -_MOST_GAIN])
    faulty_costs = np.maximum(faulty_costs, -_MOST_GAIN)

    degree = graph.most_edges_of_a_detector
    size = (graph.nodes - 2) * degree
    order = np.lexsort((heads, ~_leads_to_a_later_row(graph, tails, heads), tails))
    rank_at_tail = np.argsort(order) - np.searchsorted(tails[order], tails)
    positions = (tails - 1) * degree + rank_at_tail  # those of the right end follow the last detector's
    spare = size + np.count_nonzero(heads == graph.nodes - 1)
    places = np.where(heads == 0, spare, np.roll(positions, len(graph.u)))

    columns = np.stack([edges, places, four_times(sound_costs), four_times(faulty_costs)]).astype(np.uint32)
    unused_slot = np.array([0, spare, *four_times(np.array([CAP, CAP]))], np.uint32)
    table = np.repeat(unused_slot[:, None], size, axis=1)
    is_on_paths = (tails > 0) & (tails < graph.nodes - 1) & (heads > 0)
    table[:, positions[is_on_paths]] = columns[:, is_on_paths]
    arcs = Arcs(
        slots=tuple(range(degree)),
        edges=table[0],
        places=table[1],
        sound_costs=table[2],
        faulty_costs=table[3],
        entries=np.ascontiguousarray(columns[:, tails == 0].T),
        spare=int(spare),
        lowest_label=FLOOR - int(faulty_costs.min(initial=0)),
        budget=min(int(potential[-1]), FULL),
    )
    return arcs, too_heavy


def _leads_to_a_later_row(graph: EndToEndGraph, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Along its own bond. Such arcs take the first slots of their detector."""
    return (graph.bonds[tails] == graph.bonds[heads]) & (heads > tails)


class Sweep(NamedTuple):
    """It takes the bonds in turn. On each, labels are carried to later rows, and then all are set on the way back.

    Attributes:
        spares_faults: Whether faulty edges keep their labels. Otherwise a cycle of negative cost lowers the labels
            around it in every sweep.
    """

    is_leftward: bool
    spares_faults: bool


def schedule_of(graph: EndToEndGraph, arcs: Arcs, sweeps: Iterable[Sweep]) -> np.ndarray:
    tails = np.minimum(graph.u, graph.v)
    leads_on = _leads_to_a_later_row(graph, tails, np.maximum(graph.u, graph.v))
    to_later_rows = np.bincount(tails[leads_on], minlength=graph.nodes)[1:-1]
    first_arcs = np.arange(0, len(arcs.edges), len(arcs.slots))
    forth = np.stack([first_arcs, to_later_rows <= 1], axis=1)
    back = np.stack([first_arcs, np.zeros_like(first_arcs)], axis=1)

    bond_starts = np.flatnonzero(np.diff(graph.bonds))
    of_bonds = [np.vstack([forth[a : b - 1], back[a:b][::-1]]) for a, b in itertools.pairwise(bond_starts)]
    steps = []
    for sweep in sweeps:
        relaxations = np.vstack(of_bonds[::-1] if sweep.is_leftward else of_bonds)
        steps.append(np.column_stack([relaxations, np.full(len(relaxations), sweep.spares_faults)]))
    return np.vstack(steps).astype(np.uint32)


def cycles_of(graph: EndToEndGraph) -> Cycles:
    """Most of those with three or four edges: two routes of one or two edges that join the same two detectors."""
    inner = np.flatnonzero(graph.is_inner)
    tails = np.append(graph.u[inner], graph.v[inner])
    order = np.argsort(tails, kind="stable")
    tails = tails[order]
    heads = np.append(graph.v[inner], graph.u[inner])[order]
    edges = np.append(inner, inner)[order]

    routes = [np.stack([tails, heads, edges, np.full(len(edges), _NO_EDGE)], axis=1)[tails < heads]]
    for gap in range(1, np.bincount(tails, minlength=1).max()):  # two arcs of one node lie so far apart
        first = np.flatnonzero(tails[:-gap] == tails[gap:])
        ends = np.sort([heads[first], heads[first + gap]], axis=0)
        starts_lowest = ends[0] < tails[first]  # so that a cycle is not found again from its other corners
        routes.append(np.column_stack([*ends, edges[first], edges[first + gap]])[starts_lowest])
    table = np.vstack(routes)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    pairs = np.flatnonzero((table[:-1, :2] == table[1:, :2]).all(axis=1))
    cycle_edges = np.hstack([table[pairs + 1, 2:], table[pairs, 2:]])  # a route of one edge sorts first

    lengths = (cycle_edges != _NO_EDGE).sum(axis=1)
    weights = np.minimum(graph.rounded_weights(_UNITS_PER_WEIGHT)[0], CAP)
    return Cycles(lengths, np.maximum(cycle_edges, 0).astype(np.uint32), weights[cycle_edges].astype(np.int8))
