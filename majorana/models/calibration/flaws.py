"""Finds what no choice of rates can describe: leakage, stuck checks and dead qubits."""

import numpy as np

from majorana.models.calibration.edges import Edges
from majorana.models.calibration.evidence import SIGNIFICANT, SUSPICIOUS, Evidence

_SILENT = 0.1  # of the strikes on a healthy place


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

    is_proven = has_random_ends & ~edges.is_lone & evidence.has_linked_ends
    is_explained = edges.touched_by(is_proven)
    is_suspect = has_random_ends & ~(is_explained[edges.low] & is_explained[edges.high])
    crosses_a_site = edges.is_lone | (edges.low_bond != edges.high_bond)
    is_cleared = crosses_a_site & ~evidence.is_random_column[edges.low_bond]
    return is_proven | (is_suspect & ~is_cleared)
