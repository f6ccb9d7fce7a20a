"""The length of each edge, as uint8 (rows, L + 1, KINDS): for each cell, the edges that lead onward from it."""

import re
from typing import Any

import numpy as np
from scipy.special import expit, logit

from majorana.bits.simd import inline, kernel
from majorana.checks import InputError
from majorana.decoders.uf.window import (
    KINDS,
    LEFT_DIAGONAL,
    MEASUREMENT,
    NO_EDGE,
    OFFSETS,
    RIGHT_DIAGONAL,
    SITE,
    TWO_ROUNDS,
    TWO_SITES,
    kinds_in,
)
from majorana.models.grid.chain_model import ChainModel
from majorana.models.shot_errors import NO_SLOT, ShotErrors, combined

USUAL = "4-4-7"
_TYPICAL_SITE = 4
_LONGEST = 60
_SAME_CHANCE = 1e-6  # relative: doubts may come in single precision


def parse_lengths(name: str, value: Any) -> str:
    """The parser of the parameter `lengths`."""
    if value == "model":
        return value
    match = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})-([0-9]{1,2})", str(value))
    if not match or max(map(int, match.groups())) > _LONGEST:
        raise InputError(
            f"{name} must be model, or those of a site, a measurement and a diagonal, each from 0 to {_LONGEST}, as "
            f"in {USUAL}. It is {value!r}."
        )
    return "-".join(str(int(length)) for length in match.groups())


def fixed_lengths(text: str, L: int) -> np.ndarray:
    """One row, which stands for all. A 0 in the text means no such edges."""
    site, measurement, diagonal = (int(length) or NO_EDGE for length in text.split("-"))
    lengths = np.full((1, L + 1, KINDS), NO_EDGE, np.uint8)
    lengths[:, :L, SITE] = site
    lengths[:, 1:L, MEASUREMENT] = measurement  # only edges within a row touch an end
    lengths[:, 1 : L - 1, RIGHT_DIAGONAL] = diagonal
    lengths[:, 2:L, LEFT_DIAGONAL] = diagonal
    return lengths


def model_lengths(chain: ChainModel) -> np.ndarray:
    """The model's rows, and after them one without edges, for the settling rows."""
    probabilities = _probabilities_of(chain)
    return _lengths_of(probabilities[None], probabilities, _typical_weight(probabilities))[0]


def steady_lengths(chain: ChainModel) -> np.ndarray:
    """One row, which stands for all."""
    return model_lengths(chain)[[chain.steady_row]]


class ShotLengths:
    """Lengths for each shot, on the scale of the steady errors.

    Attributes:
        kinds: Those of which any shot may have an edge.
    """

    def __init__(self, errors: ShotErrors):
        self._steady = _probabilities_of(errors.steady_chain)
        self._chain = errors.chain
        self._typical_weight = _typical_weight(self._steady)
        self._held = errors.varying.probabilities
        edges, is_edge = errors.varying_edges()
        self._slots = np.full(len(is_edge), NO_SLOT)
        self._slots[is_edge] = _slots_of(edges)
        self.kinds = kinds_in(self.of_shots(np.full((1, len(is_edge)), 0.5))[0])

    def of_shots(self, chances: np.ndarray) -> np.ndarray:
        """float (shots, varying) -> (shots, rows + 1, L + 1, KINDS)."""
        probabilities = combined(self._steady.ravel(), self._slots, self._held, chances)
        return self._lengths(probabilities, self._steady)

    def of_round(self, row: int, numbers: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """float (n, numbers) -> (n, L + 1, KINDS), for the errors with those numbers, which begin in that row.

        Its diagonals take the next row to be steady. Without doubts, a stream takes the final readout for a steady row,
        so that is what the readout's own chances must give.
        """
        slots = self._slots[numbers]
        slots_in_row = np.where(slots == NO_SLOT, NO_SLOT, slots % self._steady[0].size)
        held = self._held[numbers]
        is_readout = row == self._chain.rows - 1
        steady_row = self._chain.steady_row if is_readout else row
        steady = self._steady[steady_row : steady_row + 2]
        probabilities = combined(steady.ravel(), slots_in_row, held, chances)
        if is_readout:
            usual = steady.ravel()[slots_in_row]
            in_its_row = self._steady.ravel()[slots]
            given = combined(in_its_row, np.arange(len(slots)), held, chances)
            # A steady edge that is less likely than the readout's has no room to take the readout's chance out of.
            changed = np.where(in_its_row > usual, _rescaled(given, in_its_row, usual), probabilities[:, slots_in_row])
            is_own_chance = np.isclose(chances, held, rtol=_SAME_CHANCE, atol=0)
            probabilities[:, slots_in_row] = np.where(is_own_chance, usual, changed)
        return self._lengths(probabilities, steady)[:, 0]

    def _lengths(self, probabilities: np.ndarray, steady: np.ndarray) -> np.ndarray:
        return _lengths_of(probabilities.reshape(-1, *steady.shape), steady, self._typical_weight)


def _rescaled(probabilities: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Multiplies their weights by the factor that turns `source` into `target`, where there is such a factor."""
    has_factor = (target > 0) & (target < source) & (source < 0.5)
    factors = np.divide(logit(target), logit(source), out=np.ones(len(source)), where=has_factor)
    return expit(logit(probabilities) * factors)


def _slots_of(chain: ChainModel) -> np.ndarray:
    """int (edges,): the place of each in flattened lengths. One of another shape has NO_SLOT."""
    ends = chain.edge_ends()
    is_backward = (ends.far_rows < ends.rows) | ((ends.far_rows == ends.rows) & (ends.far_bonds < ends.bonds))
    sign = np.where(is_backward, -1, 1)
    row_steps = sign * (ends.far_rows - ends.rows)
    bond_steps = sign * (ends.far_bonds - ends.bonds)
    rows = np.where(is_backward, ends.far_rows, ends.rows)
    bonds = np.where(is_backward, ends.far_bonds, ends.bonds) + 1  # here the left end is bond 0

    slots = np.full(len(rows), NO_SLOT)
    for kind, (row_step, bond_step) in enumerate(OFFSETS):
        chosen = (row_steps == row_step) & (bond_steps == bond_step)
        slots[chosen] = (rows[chosen] * (chain.L + 1) + bonds[chosen]) * KINDS + kind
    return slots


def _probabilities_of(chain: ChainModel) -> np.ndarray:
    """float, in the shape of the lengths. 0 stands for no edge."""
    slots = _slots_of(chain)
    has_slot = slots != NO_SLOT
    probabilities = np.zeros((chain.rows + 1, chain.L + 1, KINDS))
    probabilities.flat[slots[has_slot]] = np.minimum(chain.graph.probabilities[has_slot], 0.5)
    return probabilities


def _typical_weight(probabilities: np.ndarray) -> float:
    """The median of the sites. Where all their errors come with heralds, the other edges set the scale."""
    sites = probabilities[..., SITE]
    present = sites[sites > 0] if sites.any() else probabilities[probabilities > 0]
    if not len(present):
        return 1.0
    return max(float(np.median(-np.log(present / (1 - present)))), 1e-9)  # at p = 1/2 it would be 0


@kernel
def _lengths_of(probabilities: np.ndarray, steady: np.ndarray, typical_weight: float) -> np.ndarray:
    """`probabilities` has a first axis for the shots. Only an edge likelier than in `steady` can have the length 0.

          C's left    C    C's right
    row t     o--upper--o--upper--o         The diagonal from C down to the right goes round by the upper site
              |         |         |         and the far measurement, or by its own measurement and the lower site.
    t + 1     o--lower--o--lower--o         Squares that touch an end have no such paths.
    """
    shots, rows, width, _ = probabilities.shape
    all_lengths = np.full(probabilities.shape, NO_EDGE, np.uint8)
    for shot in range(shots):
        own = probabilities[shot]
        lengths = all_lengths[shot]
        for row in range(rows):
            for bond in range(width):
                for kind in (SITE, MEASUREMENT, TWO_ROUNDS, TWO_SITES):
                    chance = own[row, bond, kind]
                    usual = steady[row, bond, kind]
                    if chance > 0 or usual > 0:
                        lengths[row, bond, kind] = _rounded(_odds(chance), typical_weight, _is_raised(chance, usual))

        for row in range(rows - 1):
            for bond in range(1, width - 1):
                for kind, far in ((RIGHT_DIAGONAL, bond + 1), (LEFT_DIAGONAL, bond - 1)):
                    odds = _odds(own[row, bond, kind])
                    longest = NO_EDGE
                    if 0 < far < width - 1:
                        for site_row, measured in ((row, far), (row + 1, bond)):
                            site = site_row, min(bond, far), SITE
                            measurement = row, measured, MEASUREMENT
                            odds += _odds(own[site]) * _odds(own[measurement])
                            longest = min(longest, int(lengths[site]) + int(lengths[measurement]) - 1)
                    if odds > 0:
                        is_raised = _is_raised(own[row, bond, kind], steady[row, bond, kind])
                        lengths[row, bond, kind] = min(_rounded(odds, typical_weight, is_raised), max(longest, 1))
    return all_lengths


@inline
def _odds(chance: float) -> float:
    return chance / (1 - chance)


@inline
def _is_raised(chance: float, usual: float) -> bool:
    return chance > usual * (1 + _SAME_CHANCE)


@inline
def _rounded(odds: float, typical_weight: float, may_be_zero: bool) -> int:
    length = np.rint(_TYPICAL_SITE * -np.log(odds) / typical_weight)
    return int(min(max(length, 0 if may_be_zero else 1), _LONGEST))
