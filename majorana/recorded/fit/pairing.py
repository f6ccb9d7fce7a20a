"""Whether detectors fire together where the model has edges, and not elsewhere instead.

Real devices add correlations of their own: leakage along a bond, bursts over all of them. So events may pair in more
ways than the model says. A misfit is that they do not pair in its ways.
"""

import numpy as np
from scipy import sparse

from majorana.bits.faults import poisson_intensity
from majorana.models.errors.graph import Graph
from majorana.models.grid.chain_model import ChainModel
from majorana.recorded.fit.findings import Misfit, centred, is_positive

_LEAST_SHARE = 0.3  # of the covariance that the edges should carry
_MOST_BONDS = 2000  # all pairs of them are compared
_SATURATED = 0.49


def misfit_of_edges(graph: Graph, events: np.ndarray) -> Misfit | None:
    """`events` is bool (shots, nodes of the graph)."""
    joins = ~graph.is_boundary
    expected = _expected_covariances(graph, events.mean(axis=0)).sum()
    adjacency = sparse.csr_array(
        (np.ones(joins.sum(), np.float32), (graph.u[joins], graph.v[joins])), shape=(graph.num_detectors,) * 2
    )
    deviations = centred(events)
    observed = ((deviations @ adjacency) * deviations).sum(axis=1)
    if not is_positive(_LEAST_SHARE * expected - observed) or not expected:
        return None
    return Misfit(
        f"Detectors that the model's edges join show {max(observed.mean() / expected, 0):.0%} of the correlation that "
        "they should. Check the order of the bits, and that the shots come from this experiment."
    )


def _expected_covariances(graph: Graph, firing: np.ndarray) -> np.ndarray:
    """Of the ends of each edge that joins two detectors, if the model's rates are scaled to how often those fire.

    The intensities of a detector's edges add up to its own. Each edge is scaled as the quieter of its ends asks.
    """
    joins = ~graph.is_boundary
    u = graph.u[joins]
    v = graph.v[joins]
    of_edges = poisson_intensity(_capped(graph.probabilities))
    modelled = np.bincount(graph.u, of_edges, len(firing)) + np.bincount(v, of_edges[joins], len(firing))
    firing = _capped(firing)
    scales = poisson_intensity(firing) / np.maximum(modelled, np.finfo(np.float32).tiny)
    shared = of_edges[joins] * np.minimum(scales[u], scales[v])
    return (1 - 2 * firing[u]) * (1 - 2 * firing[v]) * np.expm1(4 * shared) / 4


def _capped(chances: np.ndarray) -> np.ndarray:
    return np.minimum(np.minimum(chances, 1 - chances), _SATURATED)


def misfit_of_neighbours(chain: ChainModel, grid: np.ndarray) -> Misfit | None:
    """Whether a bond fires with a distant one in place of its neighbour. `grid` is bool (shots, rows, bonds)."""
    if not 3 <= chain.bonds <= _MOST_BONDS:
        return None
    deviations = centred(grid)
    all_rows = deviations.reshape(-1, chain.bonds)
    covariances = all_rows.T @ all_rows
    np.fill_diagonal(covariances, 0)
    is_stray = ~_may_fire_together(chain)
    if not is_stray.any():
        return None
    one, other = divmod(int(np.where(is_stray, covariances, -np.inf).argmax()), chain.bonds)
    strength = covariances[one, other]
    if 2 * strength < np.median(np.diagonal(covariances, 1)):
        return None

    def together(first: int, second: int) -> np.ndarray:
        return (deviations[:, :, first] * deviations[:, :, second]).sum(axis=1)

    stray = together(one, other)
    has_a_partner = 2 * covariances.max(axis=0) > strength  # a dead check has none, in whatever order
    for bond in (one, other):
        for neighbour in (bond - 1, bond + 1):
            is_alive = 0 <= neighbour < chain.bonds and has_a_partner[neighbour]
            if is_alive and is_positive(stray) and is_positive(stray - 3 * together(bond, neighbour)):
                return Misfit(
                    f"The checks {one} and {other} (counted from 0) fire together, though no error of the model joins "
                    f"them, and far more so than the neighbours {bond} and {neighbour}. Check the order of the checks "
                    "in a round."
                )
    return None


def _may_fire_together(chain: ChainModel) -> np.ndarray:
    """bool (bonds, bonds): neighbours, and those that an edge joins."""
    bonds = np.arange(chain.bonds)
    is_joined = np.abs(bonds[:, None] - bonds) <= 1
    graph = chain.graph
    joins = ~graph.is_boundary
    is_joined[graph.u[joins] % chain.bonds, graph.v[joins] % chain.bonds] = True
    return is_joined | is_joined.T
