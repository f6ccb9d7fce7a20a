"""A planar chain model as a sequence of gates, one for each edge, in an order in which no two cross.

Each bond stands at a row, at first the top one. A site's edge is applied while its two bonds stand at the edge's ends,
and a bond moves down, by its vertical edge, once its detector has no other edge left:

              bond 0    bond 1
    row 0   -1- o ---2--- o -3-          bond 1 moves first, so the diagonal 5 is like any other edge
                | \\       |
                6   5     4
                |     \\   |
    row 1   -7- o ---8--- o -9-

Where nothing checks the last measurements, their errors are lone edges along the last row. A further row, in which all
sites but the observed one flip at random, leads each to its end of the chain. The first row is treated likewise.
"""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from majorana.checks import InputError
from majorana.models.errors.dem import Errors, observable_bits
from majorana.models.errors.graph import BOUNDARY, odd_chance
from majorana.models.grid.chain_model import ChainModel

_FLIP = -1
_Key = tuple[int, ...]


class NotPlanar(InputError):
    def __init__(self, cause: str):
        super().__init__(f"ml needs a planar model, and this one is not: {cause}. Use mwpm, or uf-2d.")


class Gates(NamedTuple):
    """Attributes:
    sites: int (gates,): the site that a gate flips, or the left site of the bond that it checks. They count from 1.
    places: int (gates,): for a check, the place whose syndrome it reads, on the grid with a row added at each end.
        For a flip, -1.
    probabilities: float (gates,), or (shots, gates): that the site flips, or that the check is wrong.
    """

    L: int
    sites: np.ndarray
    places: np.ndarray
    probabilities: np.ndarray

    def of_shots(self, shots: np.ndarray | np.integer) -> "Gates":
        return self if self.probabilities.ndim == 1 else self._replace(probabilities=self.probabilities[shots])


class GridErrors:
    """A model's errors as they happen, on the grid. Parts that the model lists apart (D0 ^ D4) are joined again.

    Attributes:
        near, far: int (edges,): the places of the two ends, the lower first. They are equal for a lone edge.
        beyond_parities: int (edges,): the mask of the observables that an edge flips and its events do not explain.
        unseen: float (observables,): the chance that errors which fire no detector flip each observable.
        is_seen: bool (errors,): those that are edges.
    """

    def __init__(self, parts: Errors, chain: ChainModel):
        self.rows = chain.rows
        self.bonds = chain.bonds
        self._detector_at = chain.detector_at
        errors = parts.whole().without(chain.is_herald)
        places = chain.places[~chain.is_herald]
        if (most := errors.degrees.max(initial=0)) > 2:
            raise NotPlanar(f"an error flips {most} detectors")
        is_seen = errors.degrees > 0
        self.is_seen = is_seen
        ends = [places[errors.detectors[index[is_seen]]] for index in (errors.starts[:-1], errors.starts[1:] - 1)]
        self.near, self.far = np.sort(ends, axis=0)
        self.probabilities = errors.probabilities[is_seen]
        far_or_boundary = np.where(self.near == self.far, BOUNDARY, self.far)
        self.beyond_parities = errors.observables[is_seen] ^ chain.parities_of_edges(self.near, far_or_boundary)
        flips_observable = observable_bits(errors.observables, errors.num_observables)
        unseen = [errors.probabilities[~is_seen & flips] for flips in flips_observable.T]
        self.unseen = np.array([odd_chance(np.append(rates, 0), np.array([0]))[0] for rates in unseen])

    def refuse(self, chosen: np.ndarray, cause: str) -> None:
        if chosen.any():
            ends = sorted({self._detector_at[places[chosen][0]] for places in (self.near, self.far)})
            raise NotPlanar(f"the error {' '.join(f'D{detector}' for detector in ends)} {cause}")


def gates_of(edges: GridErrors, flips_site_one: np.ndarray) -> tuple[Gates, np.ndarray]:
    """Also returns int (edges,): the gate that each edge is a part of.

    `flips_site_one` is bool (edges,). Among the lone edges, it tells those of the left end from the others.
    """
    rows = edges.rows + 2
    bonds = edges.bonds
    is_lone = edges.near == edges.far
    (row, bond) = np.divmod(edges.near + bonds, bonds)
    (far_row, far_bond) = np.divmod(edges.far + bonds, bonds)
    edges.refuse(np.abs(far_bond - bond) > 1, "flips two sites at once, as in `direct` noise")
    edges.refuse((far_bond == bond) & (far_row - row > 1), "skips a round, as where ancillas are not reset")
    edges.refuse(flips_site_one & ~is_lone, "flips an observable that other errors in its place do not")

    is_at_its_end = is_lone & (bond == np.where(flips_site_one, 0, bonds - 1))
    is_unchecked = is_lone & ~is_at_its_end
    is_last = row == edges.rows
    edges.refuse(is_unchecked & ~is_last & (row > 1), "fires one detector inside the chain, as poisoning does")

    # A flip is (site, the row of its left bond, that of its right bond); a check is the place that it leaves.
    is_flip = is_at_its_end | (bond != far_bond)
    site = np.where(is_at_its_end & flips_site_one, 1, np.minimum(bond, far_bond) + 2)
    left_row, right_row = np.where(bond < far_bond, [row, far_row], [far_row, row])
    coin_tosses: dict[_Key, float] = {}
    for added_row, chosen in ((0, is_unchecked & ~is_last), (rows - 1, is_unchecked & is_last)):
        if chosen.any():
            observed = bond[chosen & flips_site_one].max(initial=-1) + 2
            leads_right = chosen & ~flips_site_one
            edges.refuse(leads_right & (site < observed), "crosses another lone edge of its row")
            is_diagonal = leads_right & (site == observed)
            is_flip[is_diagonal] = True
            right_row[is_diagonal] = added_row
            coin_tosses |= {(other, added_row, added_row): 0.5 for other in range(1, bonds + 2) if other != observed}
    flip_keys = np.stack([site, left_row, right_row], axis=1)[is_flip]
    check_keys = ((row - (is_unchecked & ~is_last)) * bonds + bond)[~is_flip, None]
    flips = _merged(flip_keys, edges.probabilities[is_flip]) | coin_tosses
    checks = _merged(check_keys, edges.probabilities[~is_flip])

    keys, sites, places = zip(*_in_order(flips, checks, rows, bonds), strict=True)
    probabilities = [flips[key] if key in flips else checks.get(key, 0.0) for key in keys]
    gate_with = {key: gate for gate, key in enumerate(keys)}
    gate_of_edge = np.empty(len(is_flip), np.int64)
    gate_of_edge[is_flip] = [gate_with[tuple(key)] for key in flip_keys.tolist()]
    gate_of_edge[~is_flip] = [gate_with[tuple(key)] for key in check_keys.tolist()]
    return Gates(bonds + 1, np.array(sites), np.array(places), np.array(probabilities)), gate_of_edge


def _merged(keys: np.ndarray, probabilities: np.ndarray) -> dict[_Key, float]:
    """Errors with the same key, a row of `keys`, as one."""
    order = np.lexsort(keys.T)
    firsts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    merged = odd_chance(probabilities[order], firsts)
    return dict(zip(map(tuple, keys[order][firsts].tolist()), merged.tolist(), strict=True))


def _in_order(flips: Collection[_Key], checks: Collection[_Key], rows: int, bonds: int) -> list[tuple[_Key, int, int]]:
    """The key, the site and the place of each gate. Here bonds count from 1, so that bond j lies right of site j.

    Each check follows its flips as soon as it can. A whole row of flips first would make long strings, whose terms the
    checks then cancel, at a loss of digits that grows with L.
    """
    waiting: list[deque[tuple[int, int]]] = [deque() for _ in range(bonds + 2)]
    for site, left_row, right_row in sorted(flips):
        waiting[site].append((left_row, right_row))
    stands_at = [0] * (bonds + 2)
    is_known = [True] * (bonds + 2)  # whether no gate since the last perfect check could have changed the bond

    def is_ready(site: int, left_row: int, right_row: int) -> bool:
        return (site == 1 or stands_at[site - 1] == left_row) and (site > bonds or stands_at[site] == right_row)

    def is_held(bond: int) -> bool:
        next_rows = [waiting[site][0][side] for site, side in ((bond, 1), (bond + 1, 0)) if waiting[site]]
        return stands_at[bond] == rows or stands_at[bond] in next_rows

    # A diagonal holds the bond at its upper end until the other one has moved, so the walk starts on the other's side.
    leans = sum(right_row - left_row for _, left_row, right_row in flips)
    walk = range(bonds, 0, -1) if leans > 0 else range(1, bonds + 1)
    gates: list[tuple[_Key, int, int]] = []
    while min(stands_at[1:-1]) < rows:
        progress = len(gates), sum(stands_at)
        for bond in walk:
            for site in (bond, bond + 1):
                while waiting[site] and is_ready(site, *waiting[site][0]):
                    gates.append(((site, *waiting[site].popleft()), site, _FLIP))
                    is_known[site - 1] = is_known[site] = False
            if not is_held(bond):
                place = stands_at[bond] * bonds + bond - 1
                can_be_wrong = (place,) in checks
                is_inner = 0 < stands_at[bond] < rows - 1  # the added rows are mostly idle
                if can_be_wrong or is_inner or not is_known[bond]:
                    gates.append(((place,), bond, place))
                is_known[bond] = not can_be_wrong
                stands_at[bond] += 1
        if progress == (len(gates), sum(stands_at)):
            raise NotPlanar(f"errors cross each other near row {min(stands_at[1:-1]) - 1}")
    return gates
