"""Everything that calibration reads from the shots, gathered in one pass over them."""

from collections.abc import Iterable

import numpy as np

from majorana.models.calibration.correlations import Correlations, NodePairs, WeightedShots
from majorana.models.calibration.edges import Edges
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

SIGNIFICANT = 5  # standard errors
SUSPICIOUS = 2.5  # the same, where a false alarm does little harm or a second sign is needed too
_LAGS = (2, 3, 4)  # rows between two events of one bond, at which leakage shows


class Evidence:
    """Attributes:
    shots: How many there were.
    at_places, at_columns: The strikes on each place, and on each bond's parity over all rows.
    on_edges: The strikes that the two ends of each edge share.
    over_lags: Those that a place shares with one of the same bond, some rows later.
    lag_places, lags: For each entry of `over_lags`, the earlier place and the number of rows.
    at_ends: Those that the first column shares with the second, and the last with the one before.
    if_healthy: float (places,): the strikes on each place if it were as noisy, beside the model, as a typical one.
    is_random_place, is_random_column: Whether each fires about every other shot.
    has_linked_ends: bool (edges,): whether the XOR of an edge's two ends is clearly not random.
    """

    def __init__(self, chain: ChainModel, edges: Edges, errors: Errors, shots: Iterable[WeightedShots]):
        first_column = chain.grid_size  # among the nodes of `correlations`, the columns follow the places
        places_by_lag = [np.arange(max(chain.grid_size - lag * chain.bonds, 0)) for lag in _LAGS]
        self.lag_places = np.concatenate(places_by_lag)
        self.lags = np.repeat(_LAGS, [len(each) for each in places_by_lag])
        end_bonds = np.array([0, chain.bonds - 1])
        inner_neighbours = np.clip(end_bonds + [1, -1], 0, chain.bonds - 1)

        # Three lists of pairs, laid end to end:   edges | lags | ends
        pairs = NodePairs(
            first=np.concatenate([edges.low, self.lag_places, first_column + end_bonds]),
            second=np.concatenate(
                [edges.high, self.lag_places + self.lags * chain.bonds, first_column + inner_neighbours]
            ),
        )
        edge_pairs = slice(0, len(edges.low))
        lag_pairs = slice(edge_pairs.stop, edge_pairs.stop + len(self.lags))
        end_pairs = slice(lag_pairs.stop, None)
        correlations = Correlations(chain, errors, pairs, shots)

        self.shots = correlations.shots
        self.on_edges = correlations.shared.at(edge_pairs)
        self.over_lags = correlations.shared.at(lag_pairs)
        self.at_ends = correlations.shared.at(end_pairs)
        self.has_linked_ends = correlations.is_linked[edge_pairs]
        self.at_places = correlations.single.at(slice(0, first_column))
        self.at_columns = correlations.single.at(slice(first_column, None))
        self.is_random_place = correlations.is_random[:first_column]
        self.is_random_column = correlations.is_random[first_column:]

        known = self.at_places.at(np.isfinite(self.at_places.variances) & (self.at_places.predicted > 0))
        typical_factor = np.median(known.measured / known.predicted) if len(known.measured) else 1
        self.if_healthy = typical_factor * self.at_places.predicted
