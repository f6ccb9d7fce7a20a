"""The length of each edge, as uint8 (rows, L + 1, KINDS): for each cell, the edges that lead onward from it."""

import re
from typing import Any

import numpy as np

from majorana.checks import InputError
from majorana.decoders.uf.window import (
    KINDS,
    LEFT_DIAGONAL,
    MEASUREMENT,
    NO_EDGE,
    OFFSETS,
    RIGHT_DIAGONAL,
    SITE,
)
from majorana.models.grid.chain_model import ChainModel

USUAL = "4-4-7"
_TYPICAL_SITE = 4
_LONGEST = 60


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
    odds = _odds_of(chain)
    for kind, paths in _paths_round_squares(odds).items():
        for site, measurement in paths:
            odds[..., kind] += site * measurement

    has_edge = odds > 0
    weights = -np.log(np.where(has_edge, odds, 1))
    site_weights = weights[..., SITE][has_edge[..., SITE]]
    typical_weight = max(np.median(site_weights), 1e-9) if len(site_weights) else 1  # at p = 1/2 it would be 0
    rounded = np.clip(np.rint(_TYPICAL_SITE * weights / typical_weight), 1, _LONGEST)
    lengths = np.where(has_edge, rounded, NO_EDGE)

    # A diagonal is cut to 1 less than the shorter of its paths. A path that lacks an edge is longer than NO_EDGE.
    for kind, paths in _paths_round_squares(lengths, beyond=NO_EDGE).items():
        for site, measurement in paths:
            lengths[..., kind] = np.minimum(lengths[..., kind], site + measurement - 1)
    return lengths.astype(np.uint8)


def steady_lengths(chain: ChainModel) -> np.ndarray:
    """One row from the middle of the model, early enough that all its edges to later rows are there."""
    row = max(min(chain.rows // 2, chain.rows - 4), min(1, chain.rows - 3), 0)
    return model_lengths(chain)[row : row + 1].copy()


def directions_in(lengths: np.ndarray) -> int:
    """The set of the directions in which any edge leads. Each kind has two."""
    kinds = np.flatnonzero((lengths != NO_EDGE).any(axis=(0, 1)))
    return sum(0b11 << 2 * kind for kind in kinds.tolist())


def _odds_of(chain: ChainModel) -> np.ndarray:
    """float, in the shape of the lengths: p / (1 - p), or 0 for no edge. Edges of other shapes are left out."""
    ends = chain.edge_ends()
    is_backward = (ends.far_rows < ends.rows) | ((ends.far_rows == ends.rows) & (ends.far_bonds < ends.bonds))
    sign = np.where(is_backward, -1, 1)
    row_steps = sign * (ends.far_rows - ends.rows)
    bond_steps = sign * (ends.far_bonds - ends.bonds)
    rows = np.where(is_backward, ends.far_rows, ends.rows)
    bonds = np.where(is_backward, ends.far_bonds, ends.bonds) + 1  # here the left end is bond 0
    probabilities = np.minimum(chain.graph.probabilities, 0.5)

    odds = np.zeros((chain.rows + 1, chain.L + 1, KINDS))
    for kind, (row_step, bond_step) in enumerate(OFFSETS):
        chosen = (row_steps == row_step) & (bond_steps == bond_step)
        odds[rows[chosen], bonds[chosen], kind] = probabilities[chosen] / (1 - probabilities[chosen])
    return odds


def _paths_round_squares(values: np.ndarray, beyond: float = 0) -> dict[int, list[tuple[np.ndarray, np.ndarray]]]:
    """For each kind of diagonal, its two paths. Each is (its site's value, its measurement's), for every cell.

              C's left    C    C's right
        row t     o--above--o--above--o         The diagonal from C down to the right goes round by the upper site
                  |         |         |         and the right measurement, or by its own measurement and the lower site.
        t + 1     o--below--o--below--o

    Squares that touch an end have no diagonal, and get `beyond`.
    """

    def shifted(kind: int, rows: int, bonds: int) -> np.ndarray:
        padded = np.pad(inner[..., kind], 1, constant_values=beyond)
        return np.roll(padded, (-rows, -bonds), axis=(0, 1))[1:-1, 1:-1]

    inner = values.copy()
    inner[:, [0, -2], SITE] = beyond  # the two end sites
    own_measurement = shifted(MEASUREMENT, 0, 0)
    return {
        RIGHT_DIAGONAL: [(shifted(SITE, 0, 0), shifted(MEASUREMENT, 0, 1)), (shifted(SITE, 1, 0), own_measurement)],
        LEFT_DIAGONAL: [(shifted(SITE, 0, -1), shifted(MEASUREMENT, 0, -1)), (shifted(SITE, 1, -1), own_measurement)],
    }
