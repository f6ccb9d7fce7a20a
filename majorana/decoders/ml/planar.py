"""A planar chain model as a sequence of gates, one for each edge, in an order in which no two cross.

Each bond stands at a row, at first the top one. A site's edge is applied while its two bonds stand at the edge's ends,
and a bond moves down, by its vertical edge, once its detector has no other edge left:

              bond 0    bond 1
    row 0   -1- o ---2--- o -3-          bond 1 moves first, so the diagonal 5 is like any other edge
                | \\       |
                6   5     4
                |     \\   |
    row 1   -7- o ---8--- o -9-

Where nothing checks the last measurements, their errors are boundary edges along the last row. A further row, in which
all sites but the observed one flip at random, leads each to its end of the chain. The first row is treated likewise.
"""

from collections import deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from majorana.checks import InputError
from majorana.models.errors.dem import Errors, observable_bits
from majorana.models.errors.graph import BOUNDARY, odd_chance
from majorana.models.grid.chain_model import ChainModel

_FLIP = -1  # for the place of a gate that flips
_CHECK = -1  # for the second row of a gate that checks
# A flip is (its site, the row of the bond to its left, that of the bond to its right).
# A check is (the site to the left of its bond, the row that the bond leaves, _CHECK).
_Gate = tuple[int, int, int]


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
        near, far: int (edges,): the places of the two ends, the lower first. They are equal for a boundary edge.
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
        most = errors.degrees.max(initial=0)
        if most > 2:
            raise NotPlanar(f"an error flips {most} detectors")
        is_seen = errors.degrees > 0
        self.is_seen = is_seen
        first_detectors = errors.detectors[errors.starts[:-1][is_seen]]
        last_detectors = errors.detectors[errors.starts[1:][is_seen] - 1]
        self.near, self.far = np.sort([places[first_detectors], places[last_detectors]], axis=0)
        self.probabilities = errors.probabilities[is_seen]
        far_or_boundary = np.where(self.near == self.far, BOUNDARY, self.far)
        self.beyond_parities = errors.observables[is_seen] ^ chain.parities_of_edges(self.near, far_or_boundary)
        flips_observable = observable_bits(errors.observables, errors.num_observables)
        self.unseen = np.array([_as_one(errors.probabilities[~is_seen & flips]) for flips in flips_observable.T])

    def refuse(self, chosen: np.ndarray, cause: str) -> None:
        if chosen.any():
            ends = sorted({self._detector_at[places[chosen][0]] for places in (self.near, self.far)})
            raise NotPlanar(f"the error {' '.join(f'D{detector}' for detector in ends)} {cause}")


def _as_one(probabilities: np.ndarray) -> float:
    """The chance that an odd number of these errors happen. There may be none."""
    return odd_chance(np.append(probabilities, 0), np.array([0]))[0]


def gates_of(edges: GridErrors, flips_site_one: np.ndarray) -> tuple[Gates, np.ndarray]:
    """Also returns int (edges,): the gate that each edge is a part of.

    `flips_site_one` is bool (edges,). Among the boundary edges, it tells those of the left end from the others.
    """
    edge_gates, coin_tosses = _gates_of_edges(edges, flips_site_one)
    chances = _merged(edge_gates, edges.probabilities) | dict.fromkeys(coin_tosses, 0.5)
    order = _Schedule(chances, edges.rows + 2, edges.bonds).in_order()

    sites, rows, second_rows = np.array(order).T.copy()  # the kernel takes contiguous arrays
    places = np.where(second_rows == _CHECK, rows * edges.bonds + sites - 1, _FLIP)
    probabilities = np.array([chances.get(gate, 0.0) for gate in order])
    index_of = {gate: index for index, gate in enumerate(order)}
    gate_of_edge = np.array([index_of[gate] for gate in _as_tuples(edge_gates)])
    return Gates(edges.bonds + 1, sites, places, probabilities), gate_of_edge


def _gates_of_edges(edges: GridErrors, flips_site_one: np.ndarray) -> tuple[np.ndarray, list[_Gate]]:
    """int (edges, 3): the gate of each edge. And the flips at random, in those of the added rows that are needed.

    The grid's rows count from 1 here, below the added row 0. Its bonds do too, so that bond j lies right of site j.
    """
    row, bond = np.array(np.divmod(edges.near, edges.bonds)) + 1
    far_row, far_bond = np.array(np.divmod(edges.far, edges.bonds)) + 1
    is_boundary = edges.near == edges.far
    is_vertical = ~is_boundary & (bond == far_bond)
    is_left_end = is_boundary & flips_site_one & (bond == 1)
    is_right_end = is_boundary & ~flips_site_one & (bond == edges.bonds)
    is_unchecked = is_boundary & ~is_left_end & ~is_right_end
    is_unchecked_last = is_unchecked & (row == edges.rows)
    is_unchecked_first = is_unchecked & ~is_unchecked_last

    edges.refuse(np.abs(far_bond - bond) > 1, "flips two sites at once, as in `direct` noise")
    edges.refuse(is_vertical & (far_row - row > 1), "skips a round, as where ancillas are not reset")
    edges.refuse(flips_site_one & ~is_boundary, "flips an observable that other errors in its place do not")
    edges.refuse(is_unchecked_first & (row > 1), "fires one detector inside the chain, as poisoning does")

    site = np.where(is_left_end, 1, np.minimum(bond, far_bond) + 1)
    left_row, right_row = np.where(bond < far_bond, [row, far_row], [far_row, row])
    is_check = is_vertical | is_unchecked
    coin_tosses: list[_Gate] = []
    for added_row, is_in_row in ((0, is_unchecked_first), (edges.rows + 1, is_unchecked_last)):
        if not is_in_row.any():
            continue
        leads_left = is_in_row & flips_site_one
        leads_right = is_in_row & ~flips_site_one
        observed_site = int(bond[leads_left].max(initial=0)) + 1
        edges.refuse(leads_right & (site < observed_site), "crosses another boundary edge of its row")
        # From the bond just left of the observed site, the way to the right passes that site, as a diagonal.
        is_diagonal = leads_right & (site == observed_site)
        is_check[is_diagonal] = False
        right_row[is_diagonal] = added_row
        coin_tosses += [(other, added_row, added_row) for other in range(1, edges.bonds + 2) if other != observed_site]

    upper_row = np.where(is_unchecked_first, 0, row)
    as_checks = [bond, upper_row, np.full_like(bond, _CHECK)]
    as_flips = [site, left_row, right_row]
    return np.where(is_check, as_checks, as_flips).T, coin_tosses


def _merged(gates: np.ndarray, probabilities: np.ndarray) -> dict[_Gate, float]:
    """The errors of each gate as one."""
    order = np.lexsort(gates.T)
    sorted_gates = gates[order]
    is_first = np.diff(sorted_gates, axis=0, prepend=-1).any(axis=1)
    chances = odd_chance(probabilities[order], np.flatnonzero(is_first))
    return dict(zip(_as_tuples(sorted_gates[is_first]), chances.tolist(), strict=True))


def _as_tuples(gates: np.ndarray) -> Iterator[_Gate]:
    return zip(*gates.T.tolist(), strict=True)


class _Schedule:
    """Moves the bonds down the grid, and lists the gates as they apply. Bond j lies between the sites j and j + 1.

    Each check follows its flips as soon as it can. A whole row of flips first would make long strings, whose terms the
    checks then cancel, at a loss of digits that grows with L.
    """

    def __init__(self, noisy_gates: Collection[_Gate], rows: int, bonds: int):
        self._noisy_gates = noisy_gates
        self._rows = rows
        self._bonds = bonds
        flips = sorted(gate for gate in noisy_gates if gate[2] != _CHECK)
        self._waiting: list[deque[tuple[int, int]]] = [deque() for _ in range(bonds + 2)]  # for each site
        for site, left_row, right_row in flips:
            self._waiting[site].append((left_row, right_row))
        # A diagonal holds the bond at its upper end until the other has moved, so a pass starts on the other's side.
        descent_to_the_right = sum(right_row - left_row for _, left_row, right_row in flips)
        self._pass = range(bonds, 0, -1) if descent_to_the_right > 0 else range(1, bonds + 1)
        self._row_of = [0] * (bonds + 2)  # for each bond, and a spare beyond each end
        self._is_known = [True] * (bonds + 2)  # whether no gate since its last perfect check could have changed it
        self._order: list[_Gate] = []

    def in_order(self) -> list[_Gate]:
        while (top_row := min(self._row_of[1:-1])) < self._rows:
            progress = len(self._order), sum(self._row_of)
            for bond in self._pass:
                self._apply_flips(bond)
                self._apply_flips(bond + 1)
                if self._can_move(bond):
                    self._move_down(bond)
            if progress == (len(self._order), sum(self._row_of)):
                raise NotPlanar(f"errors cross each other near row {top_row - 1}")
        return self._order

    def _apply_flips(self, site: int) -> None:
        """As long as the site's two bonds stand at the ends of its next one."""
        waiting = self._waiting[site]
        while waiting:
            left_row, right_row = waiting[0]
            left_is_there = site == 1 or self._row_of[site - 1] == left_row
            right_is_there = site > self._bonds or self._row_of[site] == right_row
            if not (left_is_there and right_is_there):
                return
            waiting.popleft()
            self._order.append((site, left_row, right_row))
            self._is_known[site - 1] = False
            self._is_known[site] = False

    def _can_move(self, bond: int) -> bool:
        row = self._row_of[bond]
        to_the_left = self._waiting[bond]
        to_the_right = self._waiting[bond + 1]
        left_flip_ends_here = to_the_left and to_the_left[0][1] == row
        right_flip_ends_here = to_the_right and to_the_right[0][0] == row
        return row < self._rows and not (left_flip_ends_here or right_flip_ends_here)

    def _move_down(self, bond: int) -> None:
        row = self._row_of[bond]
        check = (bond, row, _CHECK)
        can_be_wrong = check in self._noisy_gates
        is_inner = 0 < row < self._rows - 1  # the added rows are mostly idle
        if can_be_wrong or is_inner or not self._is_known[bond]:
            self._order.append(check)
        self._is_known[bond] = not can_be_wrong
        self._row_of[bond] += 1
