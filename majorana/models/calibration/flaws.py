"""Finds what no choice of rates can describe: leakage, stuck checks and dead qubits."""

import numpy as np

from majorana.models.calibration.edges import Edges
from majorana.models.calibration.evidence import SIGNIFICANT, Evidence

_SILENT = 0.1  # of the expected strikes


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
    shortfall = _SILENT * evidence.expected[middle_places] - middle.measured
    is_silent = edges.significance_by_bond(shortfall, middle.variances, middle_places) > SIGNIFICANT / 2

    fires_as_expected = evidence.at_places.measured > evidence.expected / 2
    fires_in_last_row = (fires_as_expected | evidence.is_random_place).reshape(shape)[-1]
    return is_silent & fires_in_last_row


def coin_toss_edges(edges: Edges, evidence: Evidence) -> np.ndarray:
    """bool (edges,). A detector that fires at random, where the model's noise cannot do that, has an edge that does."""
    expected_bias = np.exp(-2 * evidence.expected)
    would_show_a_bias = expected_bias > 2 * SIGNIFICANT / evidence.shots**0.5
    is_random = evidence.is_random_place & would_show_a_bias
    has_random_ends = is_random[edges.low] & is_random[edges.high]

    # Two random detectors that fire together prove their edge. Other edges are suspects while an end is unexplained.
    is_proven = has_random_ends & ~edges.is_lone & evidence.has_linked_ends
    is_explained = edges.touched_by(is_proven)
    is_suspect = has_random_ends & ~(is_explained[edges.low] & is_explained[edges.high])

    # A dead site would also make the parity of its bond over all rows random. A dead ancilla does not.
    crosses_a_site = edges.is_lone | (edges.low_bond != edges.high_bond)
    is_cleared = crosses_a_site & ~evidence.is_random_column[edges.low_bond]
    return is_proven | (is_suspect & ~is_cleared)
