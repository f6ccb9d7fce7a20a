"""What calibration reads from the shots in one pass, and the leakage, stuck checks and dead qubits that it shows."""

from collections.abc import Iterable

import numpy as np

from majorana.models.calibration.correlations import Correlations, NodePairs, WeightedShots
from majorana.models.calibration.edges import Edges
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

SIGNIFICANT = 5  # standard errors
SUSPICIOUS = 2.5  # the same, where a false alarm does little harm or a second sign is needed too
_LAGS = (2, 3, 4)  # rows between two events of one bond, at which leakage shows
_SILENT = 0.1  # of the intensity on a healthy place


class Evidence:
    """Attributes:
    shots: How many there were.
    at_places, at_columns: The intensity on each place, and on each bond's parity over all rows.
    on_edges: The intensity that the two ends of each edge share.
    over_lags: Those that a place shares with one of the same bond, some rows later.
    lag_places, lags: For each entry of `over_lags`, the earlier place and the number of rows.
    at_ends: Those that the first column shares with the second, and the last with the one before.
    if_healthy: float (places,): the intensity on each place if it were as noisy, beside the model, as a typical one.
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


def leakage_by_bond(edges: Edges, evidence: Evidence) -> np.ndarray:
    """float (bonds,), in standard errors: how much its events go together over more rounds than any error spans."""
    lagged = evidence.over_lags
    variances = np.where(lagged.predicted == 0, lagged.variances, np.inf)  # leaves out what the model explains
    return edges.significance_by_bond(lagged.measured, variances, evidence.lag_places)


def stuck_bonds(edges: Edges, evidence: Evidence) -> np.ndarray:
    """bool (bonds,). A stuck check hides the errors beside it, until the final readout shows them all at once."""
    shape = edges.rows, edges.bonds
    middle_places = np.arange(edges.grid_size).reshape(shape)[1:-1].ravel()
    middle = evidence.at_places.at(middle_places)
    shortfall = _SILENT * evidence.if_healthy[middle_places] - middle.measured
    is_silent = edges.significance_by_bond(shortfall, middle.variances, middle_places) > SUSPICIOUS

    fires_plainly = evidence.at_places.measured > evidence.if_healthy / 2
    fires_in_last_row = (fires_plainly | evidence.is_random_place).reshape(shape)[-1]
    return is_silent & fires_in_last_row


def coin_toss_edges(edges: Edges, evidence: Evidence) -> np.ndarray:
    """bool (edges,). A detector that fires at random, where the model's noise cannot do that, has an edge that does.

    Of the edges between two such detectors:

        its two ends fire together                            proven
        else: each end already has a proven edge              innocent
        else: it crosses a site, and the column is biased     innocent, for a dead site would make the column random
        else                                                  taken for a coin toss
    """
    healthy_bias = np.exp(-2 * evidence.if_healthy)
    error_of_a_bias = 1 / evidence.shots**0.5
    would_show_a_bias = healthy_bias > 2 * SIGNIFICANT * error_of_a_bias
    is_random = evidence.is_random_place & would_show_a_bias
    has_random_ends = is_random[edges.low] & is_random[edges.high]

    is_proven = has_random_ends & ~edges.is_boundary & evidence.has_linked_ends
    is_explained = edges.touched_by(is_proven)
    is_suspect = has_random_ends & ~(is_explained[edges.low] & is_explained[edges.high])
    crosses_a_site = edges.is_boundary | (edges.low_bond != edges.high_bond)
    is_cleared = crosses_a_site & ~evidence.is_random_column[edges.low_bond]
    return is_proven | (is_suspect & ~is_cleared)
