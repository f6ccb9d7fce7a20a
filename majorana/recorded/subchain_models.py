"""The shorter chains within a long one.

    sites     1     2     3     4     5          The subchain of the sites 2 to 4 has the bonds b and c. An edge that
    bonds        a  [  b     c  ]  d             leaves it becomes a lone edge, and its observable is its first site.

A site is flipped if site 1 is, XOR the parity of all events to its left. That holds for a shot and for each edge alike.
"""

import numpy as np

from majorana.checks import InputError
from majorana.models.error_model import ErrorModel, ModelOfChain
from majorana.models.errors.graph import BOUNDARY, Graph, merged_graph
from majorana.models.grid.chain_model import ChainModel


class SubchainCutter:
    """Cuts the model and the shots of one chain."""

    def __init__(self, chain: ChainModel):
        self._chain = chain
        self._observable = _telling_observable(chain)
        graph = chain.graph
        beyond_parities = graph.observables ^ chain.parities_of_edges(graph.u, graph.v)
        self._flips_site_one = beyond_parities >> self._observable & 1
        ends = np.stack([graph.u, graph.v])
        self._is_detector = ends != BOUNDARY
        self._end_rows, self._end_bonds = np.divmod(ends, chain.bonds)

    def model(self, first: int, length: int) -> ErrorModel:
        """Of so many sites from the index `first` on. Its detectors are numbered row by row."""
        bonds = length - 1
        detectors = self._chain.rows * bonds
        lies_to_the_left = self._is_detector & (self._end_bonds < first)
        lies_inside = self._is_detector & ~lies_to_the_left & (self._end_bonds < first + bonds)
        flips_first_site = self._flips_site_one ^ lies_to_the_left[0] ^ lies_to_the_left[1]
        places = np.where(lies_inside, self._end_rows * bonds + self._end_bonds - first, BOUNDARY)

        matters = lies_inside.any(axis=0) | (flips_first_site > 0)
        v, u = np.sort(places[:, matters], axis=0)  # the boundary sorts first, and only v may be the boundary
        masks = flips_first_site[matters]
        edges = Graph(detectors, 1, u, v, self._chain.graph.probabilities[matters], masks, masks, unsplit="")
        subchain = ChainModel(
            graph=merged_graph(edges),
            rows=self._chain.rows,
            bonds=bonds,
            places=np.arange(detectors),
            site_one=1,
            parities=np.zeros(detectors, np.int64),
            is_numbered_bond_by_bond=False,
        )
        return ModelOfChain(subchain, errors=edges)

    def flipped_sites(self, events: np.ndarray, actual: np.ndarray) -> np.ndarray:
        """Sliced events and observables -> uint64 (blocks, L, WORDS): the sites that the errors have flipped."""
        site_one = (actual ^ self._chain.parities_of(events))[:, [self._observable]]
        walls = np.bitwise_xor.reduce(self._chain.grid_of(events), axis=1)
        return np.bitwise_xor.accumulate(np.hstack([site_one, walls]), axis=1)


def _telling_observable(chain: ChainModel) -> int:
    """An observable from which, with the events, the flip of every site follows."""
    if not chain.site_one:
        raise InputError("No observable tells whether the sites were flipped, so shorter chains cannot be scored.")
    rows, bonds = np.divmod(chain.graph.u[chain.graph.is_lone], chain.bonds)
    is_inside = (bonds > 0) & (bonds < chain.bonds - 1)
    unchecked_rows = set(rows[is_inside].tolist())
    if chain.rows > 1 and unchecked_rows and unchecked_rows <= {0, chain.rows - 1}:
        raise InputError("Shorter chains need detectors in the first round and from the final readout of every site.")
    return chain.site_one.bit_length() - 1
