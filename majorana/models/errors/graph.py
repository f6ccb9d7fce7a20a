"""A model's errors as a graph on its detectors."""

import dataclasses
import itertools

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.models.errors.dem import Errors, targets_text

BOUNDARY = -1


@dataclasses.dataclass(frozen=True)
class Graph:
    """Edge i joins the detectors u[i] and v[i]. A boundary edge has v[i] = BOUNDARY. No two edges have the same ends.

    Attributes:
        probabilities: That an odd number of the errors with these ends happen.
        observables: The bit mask flipped by the likeliest of those errors.
        unlikeliest_observables: The mask flipped by the least likely of them.
        unsplit: Describes the first error that is missing because it is not made of edges. Empty if none is.
    """

    num_detectors: int
    num_observables: int
    u: np.ndarray
    v: np.ndarray
    probabilities: np.ndarray
    observables: np.ndarray
    unlikeliest_observables: np.ndarray
    unsplit: str

    @property
    def is_boundary(self) -> np.ndarray:
        return self.v == BOUNDARY

    @property
    def is_two_sided(self) -> np.ndarray:
        """For each edge, whether its errors differ in the observables that they flip."""
        return self.observables != self.unlikeliest_observables

    @property
    def is_quiet(self) -> bool:
        """Whether it has measurement errors at most. Those join detectors into lines, with no ends and no cycle."""
        if self.observables.any() or self.is_boundary.any() or self.unsplit:
            return False
        return len(self.u) == self.num_detectors - len(np.unique(components(self.u, self.v, self.num_detectors)))

    def renamed(self, names: np.ndarray) -> "Graph":
        """The same edges, in the same order, with detector d called names[d]."""
        v = np.where(self.is_boundary, BOUNDARY, names[self.v])
        return dataclasses.replace(self, num_detectors=len(names), u=names[self.u], v=v)

    def to_dem(self) -> stim.DetectorErrorModel:
        lines = [f"logical_observable L{k}" for k in range(self.num_observables)]
        lines += [f"detector D{self.num_detectors - 1}"] if self.num_detectors else []
        columns = (self.u, self.v, self.probabilities, self.observables)
        for u, v, probability, mask in zip(*(column.tolist() for column in columns), strict=True):
            detectors = [end for end in (u, v) if end != BOUNDARY]
            lines.append(f"error({probability}) {targets_text(detectors, mask)}")
        return stim.DetectorErrorModel("\n".join(lines))


def components(u: np.ndarray, v: np.ndarray, size: int) -> np.ndarray:
    """Numbers the connected parts that the edges (u, v) make of `size` nodes, and returns each node's."""
    adjacency = sparse.csr_matrix((np.ones(len(u), np.int8), (u, v)), shape=(size, size))
    return csgraph.connected_components(adjacency, directed=False)[1]


def graph_of(errors: Errors) -> Graph:
    """Errors that flip no detector are left out: no decoder can do anything about them."""
    degrees = errors.degrees
    is_edge = (degrees == 1) | (degrees == 2)
    first = errors.starts[:-1][is_edge]
    u = errors.detectors[first]
    v = np.where(degrees[is_edge] == 2, errors.detectors[first + degrees[is_edge] - 1], BOUNDARY)
    columns = [u, v, errors.observables[is_edge], errors.probabilities[is_edge]]
    unsplit = ""
    if np.any(degrees > 2):
        parts, unsplit = _split_hyperedges(errors, set(zip(*(column.tolist() for column in columns[:3]), strict=True)))
        columns = [np.append(old, np.array([part[k] for part in parts], old.dtype)) for k, old in enumerate(columns)]
    return Graph(
        errors.num_detectors, errors.num_observables, *_merge_parallel(errors.num_detectors, *columns), unsplit
    )


def merged_graph(edges: Graph) -> Graph:
    """A true graph, from edges that may be parallel or have no detector at all. Those are left out."""
    is_seen = edges.u != BOUNDARY
    u = edges.u[is_seen]
    v = edges.v[is_seen]
    first = np.where(v == BOUNDARY, u, np.minimum(u, v))
    second = np.where(v == BOUNDARY, BOUNDARY, np.maximum(u, v))
    columns = _merge_parallel(
        edges.num_detectors, first, second, edges.observables[is_seen], edges.probabilities[is_seen]
    )
    return Graph(edges.num_detectors, edges.num_observables, *columns, edges.unsplit)


def _split_hyperedges(errors: Errors, edges: set[tuple[int, ...]]) -> tuple[list[tuple[int, int, int, float]], str]:
    """Writes each error on three or four detectors as two edges that the model has anyway.

    Returns those edges as (u, v, mask, probability), and a description of the first error that does not split.
    """
    masks: dict[tuple[int, ...], list[int]] = {}
    for u, v, mask in sorted(edges):
        masks.setdefault((u, v), []).append(mask)
    parts = []
    unsplit = ""
    for i in np.flatnonzero(errors.degrees > 2):
        detectors = errors.detectors_of(i)
        ends = [*detectors, BOUNDARY][:4] if len(detectors) <= 4 else []
        pairs = list(itertools.combinations(ends, 2))
        splits = (
            ((*one, mask), (*other, mask ^ int(errors.observables[i])))
            for one, other in zip(pairs, reversed(pairs), strict=True)
            for mask in masks.get(one, [])
        )
        if split := next((both for both in splits if both[1] in edges), None):
            parts += [(u, v, mask, errors.probabilities[i]) for u, v, mask in split]
        elif not unsplit:
            unsplit = f"an error flips {len(detectors)} detectors and does not split into two errors on at most two"
    return parts, unsplit


def _merge_parallel(
    num_detectors: int, u: np.ndarray, v: np.ndarray, masks: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Returns the columns of a Graph. Errors are merged first where they are equal, then where their ends are."""
    distinct_masks, masks = np.unique(masks, return_inverse=True)  # masks too wide for an int64 become sortable
    ends = u * (num_detectors + 1) + v + 1
    order = np.lexsort((masks, ends))
    ends = ends[order]
    masks = masks[order]
    rates = rates[order]
    variants = np.flatnonzero(np.diff(ends, prepend=-1) | np.diff(masks, prepend=-1))
    ends = ends[variants]
    masks = masks[variants]
    rates = odd_chance(rates, variants)

    order = np.lexsort((masks, -rates, ends))
    ends = ends[order]
    masks = masks[order]
    rates = rates[order]
    first = np.flatnonzero(np.diff(ends, prepend=-1))
    last = np.flatnonzero(np.diff(ends, append=-1))
    u, v = np.divmod(ends[first], num_detectors + 1)
    return u, v - 1, odd_chance(rates, first), distinct_masks[masks[first]], distinct_masks[masks[last]]


def odd_chance(rates: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each run of independent events, the chance that an odd number happen.

    An event likelier than not counts as a certain one, and another that undoes it.
    """
    if len(starts) == len(rates):
        return rates
    intensity = np.add.reduceat(poisson_intensity(np.minimum(rates, 1 - rates)), starts)
    is_inverted = np.logical_xor.reduceat(rates > 0.5, starts)
    chance = np.where(is_inverted, 1 - flip_chance(intensity), flip_chance(intensity))
    return np.where(np.diff(starts, append=len(rates)) == 1, rates[starts], chance)
