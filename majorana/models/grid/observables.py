"""How a correction on the sites, and the events themselves, give the observables.

An observable may lie on any sites. Each site differs from site 1 by the checks between them, so every observable is

    (site 1 flipped, if it covers an odd number of sites)  XOR  (the events at some fixed places)

For an observable on site 3 alone, those places are the first two bonds of every row:

    site      1     2    [3]    4
    row 0  ---(1)---(1)===(0)---          (1): its event counts
    row 1  ---(1)---(1)===(0)---          ===: an edge that flips the observable

So an edge flips the observable if just one of its ends counts, and a boundary edge at the left end flips site 1
besides. All observables are solved together, as bit masks.
"""

from typing import NamedTuple

import numpy as np

from majorana.models.errors.dem import observable_bits
from majorana.models.errors.graph import Graph, components
from majorana.models.grid.grid import Grid
from majorana.models.grid.refusals import NotAChain, Ring, SeveralChains, StabilityExperiment

_NO_EDGE = -1
_LAST_ROW_WEIGHT = 1e-3  # its boundary edges may be measurements that nothing checks, so the other rows outvote it


class Observables(NamedTuple):
    """Attributes:
    site_one: The mask of the observables that site 1 counts for.
    parities: int (rows * bonds,): the mask of the observables that each place's event counts for.
    """

    site_one: int
    parities: np.ndarray


def solve_observables(grid: Grid) -> Observables:
    """The edges fix the parities within each connected part up to a constant, and the right end fixes that."""
    graph = grid.graph
    # A longer edge may stand for the sites between its ends or for all the others, so it has no say.
    short = ~graph.is_boundary & (grid.bond_spans <= 1)
    part = components(graph.u[short], graph.v[short], graph.num_detectors)
    parities = _parities_within_parts(graph, short)

    left = _flipped_at_end(grid, "left", parities, part)
    right = _flipped_at_end(grid, "right", parities, part)
    reaches_left = left != _NO_EDGE
    reaches_right = right != _NO_EDGE

    flipped_by_all_sites = np.unique((left ^ right)[reaches_left & reaches_right])
    if len(flipped_by_all_sites) > 1:
        raise SeveralChains
    if not len(flipped_by_all_sites):
        raise NotAChain("no string of errors leads from one end to the other")
    site_one = _without_chance_flips(int(flipped_by_all_sites[0]), grid)
    if _ends_lie_in_time(grid, site_one, parities):
        raise StabilityExperiment

    constant = np.select([reaches_right, reaches_left], [right, left ^ site_one], 0)
    reaches_an_end = reaches_left | reaches_right
    shape = grid.rows, grid.bonds
    filled = _filled_in_time((parities ^ constant[part]).reshape(shape), reaches_an_end[part].reshape(shape))
    return Observables(site_one, filled.ravel())


def _without_chance_flips(site_one: int, grid: Grid) -> int:
    """A site's Y error flips the parity and its Z error does not, and at an end either may be a little likelier.

    An observable that the sites' errors leave open like that must not follow the correction, if another one does.
    """
    graph = grid.graph
    is_of_a_site = ~graph.is_boundary & (grid.bond_spans == 1)
    left_open = int(np.bitwise_or.reduce((graph.observables ^ graph.unlikeliest_observables)[is_of_a_site], initial=0))
    return site_one & ~left_open or site_one


def _parities_within_parts(graph: Graph, chosen: np.ndarray) -> np.ndarray:
    """A mask for each detector such that each chosen edge flips the XOR of the masks at its ends."""
    u = graph.u[chosen]
    v = graph.v[chosen]
    masks = graph.observables[chosen]
    parities = np.zeros(graph.num_detectors, np.int64)
    for k, flips in enumerate(observable_bits(masks, graph.num_observables).T):
        if flips.any():
            # Node 2d says "detector d does not count" and node 2d + 1 says that it does. An edge connects the
            # statements that imply each other, so a detector's two nodes must end up apart.
            implications = np.concatenate([2 * u, 2 * u + 1]), np.concatenate([2 * v + flips, 2 * v + 1 - flips])
            component = components(*implications, 2 * graph.num_detectors)
            if np.any(component[::2] == component[1::2]):
                raise Ring(f"errors that form a closed loop flip observable {k}")
            parities |= (component[::2] > component[1::2]).astype(np.int64) << k
    return parities


def _flipped_at_end(grid: Grid, side: str, parities: np.ndarray, part: np.ndarray) -> np.ndarray:
    """For each part, what its boundary edges at one end flip beyond their parities, or _NO_EDGE. Likelier ones win."""
    edges, masks = _end_site_errors(grid, side, parities)
    places = grid.graph.u[edges]
    parts = part.max() + 1
    in_last_row = places // grid.bonds == grid.rows - 1
    weights = grid.graph.probabilities[edges] * np.where(in_last_row, _LAST_ROW_WEIGHT, 1)
    agreed = np.zeros(parts, np.int64)
    for k, flips in enumerate(observable_bits(masks, grid.graph.num_observables).T):
        votes = np.bincount(part[places], np.where(flips, weights, -weights), parts)
        agreed |= (votes > 0).astype(np.int64) << k
    has_an_edge = np.bincount(part[places], minlength=parts) > 0
    return np.where(has_an_edge, agreed, _NO_EDGE)


def _end_site_errors(grid: Grid, side: str, parities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The boundary edges at one end, and what the end site's own error flips on each, beyond its parities."""
    graph = grid.graph
    at_boundary = np.flatnonzero(graph.is_boundary)
    end, inward = (0, 1) if side == "left" else (grid.bonds - 1, -1)
    edges = at_boundary[graph.u[at_boundary] % grid.bonds == end]
    places = graph.u[edges]
    likeliest = graph.observables[edges]
    unlikeliest = graph.unlikeliest_observables[edges]
    if grid.bonds == 1:  # both ends share a detector; site 1 is the one that flips more observables
        own = np.maximum(likeliest, unlikeliest) if side == "left" else np.minimum(likeliest, unlikeliest)
        return edges, own ^ parities[places]

    # Poisoning or an unchecked measurement may be likelier than the end site's error. It then also fires the next bond
    # alone, with the same effect and more often than a site flips, and the other of the two errors is the site's.
    boundary_edge_at = np.full(graph.num_detectors, _NO_EDGE)
    boundary_edge_at[graph.u[at_boundary]] = at_boundary
    neighbours = boundary_edge_at[places + inward]
    rows = places // grid.bonds
    fills_the_row = grid.has_boundary_edge[rows].all(axis=1) & (grid.bonds > 2)
    is_frequent = graph.probabilities[neighbours] > grid.link_rates[rows, min(end, end + inward)] / 2
    has_one_effect = ~graph.is_two_sided[neighbours]
    has_same_effect = (graph.observables[neighbours] ^ parities[places + inward]) == (likeliest ^ parities[places])
    is_outweighed = fills_the_row & is_frequent & has_one_effect & has_same_effect
    return edges, np.where(is_outweighed, unlikeliest, likeliest) ^ parities[places]


def _ends_lie_in_time(grid: Grid, site_one: int, parities: np.ndarray) -> bool:
    """Whether boundary edges fill the first and last row only, and a string between them flips an observable."""
    graph = grid.graph
    has_boundary_edge = grid.has_boundary_edge
    if grid.bonds == 1 or not has_boundary_edge[[0, -1]].all() or has_boundary_edge[1:-1].any():
        return False
    if grid.rows == 1:
        return bool(grid.is_two_sided.all()) and (grid.bonds > 2 or not site_one)
    places = graph.u[graph.is_boundary]
    flipped = parities.copy()
    flipped[places] ^= graph.observables[graph.is_boundary]
    return not site_one and bool(np.all(flipped[: grid.bonds] != flipped[-grid.bonds :]))


def _filled_in_time(parities: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Where no error links a place to an end, as after a perfect last round, its bond's latest known row stands in."""
    rows = np.arange(len(parities))[:, None]
    latest_known = np.maximum.accumulate(np.where(is_known, rows, is_known.argmax(axis=0)), axis=0)
    return np.take_along_axis(parities, latest_known, axis=0)
