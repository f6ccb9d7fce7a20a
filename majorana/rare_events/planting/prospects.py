"""Whether planting suits a decoder. It does if the decoder fails as the best one does: when half of a string is faulty.

A weaker one also fails on faults that lie on no one string. Those are hardly ever drawn, so the weights can look even
while they miss a good part of the rate.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from majorana.models.error_model import ErrorModel
from majorana.models.fault_edges import FaultEdges, edges_if_any
from majorana.rare_events.planting.convergence import PlantedWeights
from majorana.rare_events.planting.strings import Strings

_DEEP = 1e-12  # below this rate, splitting takes very long for a good decoder


class Prospects(NamedTuple):
    """Attributes:
    string_sum: As in `Strings`.
    shortest: The fewest faults on any string.
    """

    string_sum: float
    shortest: int

    @staticmethod
    def of(model: ErrorModel) -> "Prospects":
        """Raises CannotPlant."""
        edges = edges_if_any(model)
        strings = Strings(edges, model.faults.probabilities)
        assert edges is not None
        return Prospects(strings.string_sum, _fewest_faults_across(edges))

    def suit(self, weights: PlantedWeights, fewest_faults: int | None, has_small_failures: bool) -> bool:
        """`fewest_faults` is the size of the smallest failing set, if one was found."""
        keeps_the_distance = fewest_faults is None or 2 * fewest_faults >= self.shortest
        is_the_only_way = weights.rate < _DEEP and not has_small_failures
        return 0 < weights.rate < self.string_sum and (keeps_the_distance or is_the_only_way)

    def are_worth_more_shots(self, weights: PlantedWeights) -> bool:
        """For a decoder that they suit."""
        return weights.are_sound or weights.grow_evenly or weights.rate < _DEEP


def _fewest_faults_across(edges: FaultEdges) -> int:
    """Counted on the bonds alone, as if steps in time were free."""
    links = sparse.csr_matrix((np.ones(len(edges.faults)), (edges.bonds, edges.far_bonds)), (edges.L + 1,) * 2)
    return int(csgraph.shortest_path(links, unweighted=True, indices=0)[edges.L])
