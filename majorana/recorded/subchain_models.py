"""The shorter chains within a long one.

    sites     1     2     3     4     5          The piece of the sites 2 to 4 has the bonds b and c. An edge that
    bonds        a  [  b     c  ]  d             leaves it becomes a lone edge, and its observable is its first site.

A site is flipped if site 1 is, XOR the parity of all events to its left. That holds for a shot and for each edge alike.
"""

import dataclasses

import numpy as np

from majorana.checks import InputError
from majorana.models.error_model import ErrorModel
from majorana.models.errors.graph import BOUNDARY, Graph, graph_of
from majorana.models.grid.chain_model import ChainModel


def telling_observable(chain: ChainModel) -> int:
    """An observable from which, with the events, the flip of every site follows."""
    if not chain.site_one:
        raise InputError("No observable tells whether the sites were flipped, so shorter chains cannot be scored.")
    rows, bonds = np.divmod(chain.graph.u[chain.graph.is_lone], chain.bonds)
    unchecked = np.unique(rows[(bonds > 0) & (bonds < chain.bonds - 1)])
    if chain.rows > 1 and len(unchecked) and set(unchecked) <= {0, chain.rows - 1}:
        raise InputError("Shorter chains need detectors in the first round and from the final readout of every site.")
    return chain.site_one.bit_length() - 1


def piece_of(chain: ChainModel, first: int, length: int) -> ErrorModel:
    """The model of so many sites from the index `first` on. Its detectors are numbered row by row."""
    graph, bonds = chain.graph, length - 1
    explained = chain.parities[graph.u] ^ np.where(graph.is_lone, 0, chain.parities[graph.v])
    flips = (graph.observables ^ explained) >> telling_observable(chain) & 1
    ends = []
    for place in (graph.u, graph.v):
        row, bond = np.divmod(place, chain.bonds)
        flips = flips ^ ((place != BOUNDARY) & (bond < first))
        is_inside = (place != BOUNDARY) & (bond >= first) & (bond < first + bonds)
        ends.append(np.where(is_inside, row * bonds + bond - first, BOUNDARY))
    v, u = np.sort(ends, axis=0)  # so that only v is ever the boundary of an edge with a detector
    kept, detectors = (u != BOUNDARY) | (flips > 0), chain.rows * bonds
    edges = Graph(detectors, 1, u[kept], v[kept], graph.probabilities[kept], flips[kept], flips[kept], "")
    piece = ChainModel(edges, chain.rows, bonds, np.arange(detectors), 1, np.zeros(detectors, np.int64), False)
    model = ErrorModel(piece.to_dem())
    model.chain = dataclasses.replace(piece, graph=graph_of(model.errors))  # with parallel edges merged
    return model
