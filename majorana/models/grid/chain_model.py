"""What decoders know about a chain: its grid, its edges, and how its observables follow from a correction."""

import contextlib
import dataclasses
import functools
from typing import NamedTuple

import numpy as np
import stim

from majorana.bits.simd import WORDS
from majorana.bits.slicing import add_parity
from majorana.checks import InputError
from majorana.models.errors.dem import MAX_OBSERVABLES, Errors, observable_bits
from majorana.models.errors.graph import BOUNDARY, Graph, graph_of
from majorana.models.errors.heralds import find_heralds
from majorana.models.errors.repeats import copies_among, find_copies
from majorana.models.errors.split_edges import with_edges_joined
from majorana.models.grid.layout import find_layout
from majorana.models.grid.refusals import CopiedDetectors, NoDataErrors, NotAChain, refuse_raw_checks


class EdgeEnds(NamedTuple):
    """int (edges,): the row and the bond of each end. A boundary edge leads along its row, to -1 or `bonds`."""

    rows: np.ndarray
    bonds: np.ndarray
    far_rows: np.ndarray
    far_bonds: np.ndarray


@dataclasses.dataclass(frozen=True)
class ChainModel:
    """Attributes:
    graph: The edges between places.
    places: int (num_detectors,): each detector's place, row * bonds + bond. Heralds come after the grid.
    site_one, parities: See `observables.Observables`.
    is_numbered_bond_by_bond: Then it may also be a stability experiment whose first coordinate is time.
    """

    graph: Graph
    rows: int
    bonds: int
    places: np.ndarray
    site_one: int
    parities: np.ndarray
    is_numbered_bond_by_bond: bool

    @property
    def L(self) -> int:
        return self.bonds + 1

    @property
    def grid_size(self) -> int:
        """The number of places on the grid."""
        return self.rows * self.bonds

    @property
    def steady_row(self) -> int:
        """One from the middle, early enough that all its edges to later rows are there."""
        return max(min(self.rows // 2, self.rows - 4), min(1, self.rows - 3), 0)

    @property
    def is_herald(self) -> np.ndarray:
        """bool (num_detectors,): those that were set aside."""
        return self.places >= self.grid_size

    @property
    def heralds(self) -> np.ndarray:
        return np.flatnonzero(self.is_herald)

    @functools.cached_property
    def detector_at(self) -> np.ndarray:
        """int (num_detectors,): the detector in each place."""
        return np.argsort(self.places)

    def grid_of(self, events: np.ndarray) -> np.ndarray:
        """Sliced events -> uint64 (blocks, rows, bonds, WORDS), without the heralds."""
        on_grid = np.ascontiguousarray(events[:, : self.grid_size])
        return on_grid.reshape(len(events), self.rows, self.bonds, WORDS)

    def parities_of_edges(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The masks of the observables that these edges flip, if they do not flip site 1. v may be the boundary."""
        return self.parities[u] ^ np.where(v == BOUNDARY, 0, self.parities[v])

    def edge_ends(self) -> EdgeEnds:
        """A boundary edge leads to the left if it flips site 1. Where no observable tells, to the nearer end."""
        graph = self.graph
        rows, bonds = np.divmod(graph.u, self.bonds)
        far_rows, far_bonds = np.divmod(graph.v, self.bonds)
        if self.site_one:
            leads_left = (graph.observables ^ self.parities[graph.u]) & self.site_one != 0
        else:
            leads_left = bonds + 1 <= self.bonds - bonds
        end_bonds = np.where(leads_left, -1, self.bonds)
        far_rows = np.where(graph.is_boundary, rows, far_rows)
        return EdgeEnds(rows, bonds, far_rows, np.where(graph.is_boundary, end_bonds, far_bonds))

    @functools.cached_property
    def _parity_places(self) -> list[np.ndarray]:
        counts_for = observable_bits(self.parities, self.graph.num_observables)
        return [np.flatnonzero(column) for column in counts_for.T]

    @functools.cached_property
    def _observables_of_site_one(self) -> list[int]:
        return np.flatnonzero(observable_bits(self.site_one, self.graph.num_observables)).tolist()

    def parities_of(self, events: np.ndarray) -> np.ndarray:
        """Sliced events -> uint64 (blocks, observables, WORDS): each observable, if site 1 is not flipped."""
        parities = np.zeros((len(events), self.graph.num_observables, WORDS), np.uint64)
        for k, places in enumerate(self._parity_places):
            if len(places):
                add_parity(events, places, parities, k)
        return parities

    def observables_of(self, events: np.ndarray, site_one: np.ndarray) -> np.ndarray:
        """The same, given the shots (blocks, WORDS) in which site 1 is flipped."""
        observables = self.parities_of(events)
        for k in self._observables_of_site_one:
            observables[:, k] ^= site_one
        return observables

    def to_dem(self) -> stim.DetectorErrorModel:
        """The graph on the model's own detectors, with coordinates. A herald is a coin toss, which tells nothing."""
        dem = self.graph.renamed(self.detector_at).to_dem()
        lines = [f"error(0.5) D{herald}" for herald in self.heralds]
        for detector, place in enumerate(self.places.tolist()):
            row, bond = divmod(place, self.bonds)
            lines += [f"detector({bond + 1.5}, {row}) D{detector}"] if row < self.rows else []
        return dem + stim.DetectorErrorModel("\n".join(lines))


def read_chain(parts: Errors) -> ChainModel:
    """`parts` are a model's errors, as it splits them."""
    if not parts.num_detectors:
        raise NotAChain("it has no detectors")
    if parts.num_observables > MAX_OBSERVABLES:
        raise InputError(
            f"The model has {parts.num_observables:,} observables, and the limit is {MAX_OBSERVABLES}. Use mwpm."
        )
    whole = parts.whole()
    copies = find_copies(whole)
    if np.any(whole.times_fired()[list(copies)] > 1):  # a single odd error may well have two detectors to itself
        refuse_raw_checks(whole.without(copies_among(whole)))  # a perfect last round of them repeats the one before
        raise CopiedDetectors(copies)
    refuse_raw_checks(whole)  # before heralds are sought, since raw checks can pass for them
    heralds = find_heralds(parts, whole)
    if heralds.any():
        refuse_raw_checks(whole.without(heralds))
    try:
        return _read_without(heralds, parts)
    except NotAChain:
        if heralds.any():  # they may have been checks that no error links to a neighbour
            with contextlib.suppress(NotAChain):
                return _read_without(np.zeros_like(heralds), parts)
        if copies:
            raise CopiedDetectors(copies) from None
        raise


def _read_without(heralds: np.ndarray, parts: Errors) -> ChainModel:
    joined = with_edges_joined(parts, heralds)
    graph = graph_of(joined.without(heralds))
    if graph.is_quiet:
        raise NoDataErrors(has_errors=len(graph.u) > 0)
    coordinates = parts.coordinates[~heralds]
    try:
        grid, observables = find_layout(graph, coordinates)
    except NotAChain:
        if joined is parts:
            raise
        # An error on both ends fits no grid as one edge, but does as the two that the model writes.
        grid, observables = find_layout(graph_of(parts.without(heralds)), coordinates)
    places = np.empty(len(heralds), np.int64)
    places[~heralds] = np.argsort(grid.detectors, axis=None)
    places[heralds] = np.arange(graph.num_detectors, len(heralds))
    graph_on_places = graph.renamed(places[~heralds])
    return ChainModel(graph_on_places, grid.rows, grid.bonds, places, *observables, grid.is_numbered_bond_by_bond)
