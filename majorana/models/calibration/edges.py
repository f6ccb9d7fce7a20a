"""Where the edges of a chain lie, and sums over those that lie together."""

from typing import NamedTuple

import numpy as np

from majorana.labels import group_labels
from majorana.models.calibration.correlations import intensities_of
from majorana.models.grid.chain_model import ChainModel


class Peers(NamedTuple):
    """Three labels for each edge, from the closest kinship to the loosest.

    Attributes:
        same_place: Shared with its copies in other rounds.
        same_shape: Shared with all edges that point the same way. The first and the last row keep to themselves.
        everything: Shared by all.
    """

    same_place: np.ndarray
    same_shape: np.ndarray
    everything: np.ndarray


class Edges:
    """The place in row t on bond j is t * bonds + j, so the span `high - low` tells an edge's shape. With three bonds:

        -a- 0 -b- 1 --- 2 ---       a: an end site, a boundary edge     span 0
            c  d  |  \\  |           b: a site within the chain      span 1
        --- 3 --- 4 --- 5 ---       c: a measurement                span 3
                                    d: a diagonal, from 0 to 4      span 4

    With one bond or two, some shapes share a span. They are then peers, which pooling allows to differ.

    Attributes:
        low, high: int (edges,): the places of the two ends. They are equal for a boundary edge.
        low_bond, high_bond: The bonds of those places.
        given: float (edges,): the intensity that the model gives each edge. None is 0, so they can divide.
    """

    def __init__(self, chain: ChainModel):
        graph = chain.graph
        self.rows = chain.rows
        self.bonds = chain.bonds
        self.grid_size = chain.grid_size
        self.is_boundary = graph.is_boundary
        other_end = np.where(graph.is_boundary, graph.u, graph.v)
        self.low = np.minimum(graph.u, other_end)
        self.high = np.maximum(graph.u, other_end)
        self.low_bond = self.low % chain.bonds
        self.high_bond = self.high % chain.bonds
        self.is_measurement = self.high - self.low == chain.bonds
        self.given = np.maximum(intensities_of(graph.probabilities), 1e-100)

    def peers(self) -> Peers:
        is_end_site = self.is_boundary & np.isin(self.low_bond, (0, self.bonds - 1))
        span = np.where(is_end_site, 1, self.high - self.low)  # an end site is like any other
        starts_in_first_row = self.low < self.bonds
        ends_in_last_row = self.high // self.bonds == self.rows - 1
        same_shape = group_labels(span, starts_in_first_row, ends_in_last_row)
        same_place = group_labels(same_shape, self.low_bond, self.is_boundary)
        return Peers(same_place, same_shape, everything=np.zeros_like(same_shape))

    def sum_at_places(self, values: np.ndarray) -> np.ndarray:
        """float (edges,) -> float (places,): the sum over the edges that touch each place."""
        joins = ~self.is_boundary
        at_low_ends = np.bincount(self.low, values, self.grid_size)
        at_high_ends = np.bincount(self.high[joins], values[joins], self.grid_size)
        return at_low_ends + at_high_ends

    def touched_by(self, chosen: np.ndarray) -> np.ndarray:
        """bool (edges,) -> bool (places,)."""
        return self.sum_at_places(chosen) > 0

    def significance_by_bond(self, values: np.ndarray, variances: np.ndarray, places: np.ndarray) -> np.ndarray:
        """float (bonds,): the sum of the values at each bond's places, in standard errors. Unknown ones add nothing."""
        is_known = np.isfinite(variances)
        bonds = places[is_known] % self.bonds
        totals = np.bincount(bonds, values[is_known], self.bonds)
        total_variances = np.bincount(bonds, variances[is_known], self.bonds)
        return totals / np.sqrt(np.maximum(total_variances, 1e-300))
