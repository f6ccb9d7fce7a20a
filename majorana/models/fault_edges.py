"""A circuit's independent faults as edges on its chain's grid."""

from typing import NamedTuple

import numpy as np

from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel


class FaultEdges(NamedTuple):
    """Each edge leads from (row, bond) to the right, or along its bond to a later row. The ends are bonds 0 and L.

    The faults on any path from end to end fire no detector together, and flip an observable. Unlike in a `Graph`,
    edges may be parallel.

        bond     0     1     2     3
        row 0    |-----o-----o-----|       L = 3
                       |  \\  |
        row 1    |-----o-----o-----|

    Attributes:
        faults: int (edges,): the index of each among all faults.
        rows, bonds, far_rows, far_bonds: int (edges,): its two ends. One that touches an end keeps to its row.
    """

    L: int
    num_rows: int
    faults: np.ndarray
    rows: np.ndarray
    bonds: np.ndarray
    far_rows: np.ndarray
    far_bonds: np.ndarray


def fault_edges(chain: ChainModel, faults: Errors) -> FaultEdges:
    """Some faults are left out.

    They are those that fire a herald or more than two detectors, and those that flip other observables than the sites
    between their ends do.
    """
    candidates = np.flatnonzero((faults.degrees <= 2) & (faults.count_among(chain.is_herald) == 0))
    degrees = faults.degrees[candidates]
    places = np.append(chain.places[faults.detectors], [0, 0])
    first = np.where(degrees > 0, places[faults.starts[candidates]], 0)
    second = np.where(degrees > 1, places[faults.starts[candidates] + 1], first)

    parities = np.where(degrees > 0, chain.parities[first], 0) ^ np.where(degrees > 1, chain.parities[second], 0)
    beyond_parities = faults.observables[candidates] ^ parities
    flips_site_one = beyond_parities != 0
    is_edge = np.where(flips_site_one, (beyond_parities == chain.site_one) & (degrees < 2), degrees > 0)

    rows, bonds = np.divmod(first, chain.bonds)
    far_rows, far_bonds = np.divmod(second, chain.bonds)
    bonds = np.where(flips_site_one, 0, bonds + 1)
    reaches_right_end = degrees + flips_site_one == 1
    far_bonds = np.where(reaches_right_end, chain.L, far_bonds + 1)

    is_backward = (far_bonds < bonds) | ((far_bonds == bonds) & (far_rows < rows))
    ends = np.where(is_backward, [far_rows, far_bonds, rows, bonds], [rows, bonds, far_rows, far_bonds])
    return FaultEdges(chain.L, chain.rows, candidates[is_edge], *ends[:, is_edge])
