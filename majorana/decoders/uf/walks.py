"""The flips that defects make as they walk."""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import any_set, inline
from majorana.decoders.uf.edges import BOND_STEP, MEASUREMENT, ROW_STEP
from majorana.decoders.uf.tiles import plane, split_first_cell
from majorana.decoders.uf.window import DEFECT, IS_ROOT, PARENT, Index, Window, bond_of, place_of, row_of


class Flips(NamedTuple):
    """Where the flips of a group of shots go.

    Attributes:
        frames: uint64 (frames, L, WORDS). Those of row t go to the frame t - first_row, or to the last.
        first_shot: The group's place in the planes.
    """

    frames: np.ndarray
    first_row: int
    first_shot: int


@inline
def flip_along_walks(window: Window, tile: int, flips: Flips) -> None:
    """For each defect that is no root. One that walks along a measurement flips nothing."""
    onward = PARENT + 2 * MEASUREMENT
    stays_on_its_bond = plane(window, tile, IS_ROOT) | plane(window, tile, onward) | plane(window, tile, onward + 1)
    walking = plane(window, tile, DEFECT) & ~stays_on_its_bond
    while any_set(walking):
        index, walking = split_first_cell(tile, walking)
        flip_toward_parent(window, index, flips)


@inline
def flip_toward_parent(window: Window, index: Index, flips: Flips) -> None:
    """The sites between its bond and its parent's. The flip belongs to the older of the two rows."""
    direction = np.uint64(window.cells[index].parent)
    older_row = row_of(window, index) + min(ROW_STEP[direction], 0)
    frame = np.uint64(min(older_row - flips.first_row, len(flips.frames) - 1))
    shot = flips.first_shot + (place_of(window, index) >> window.layout.chain_shift)
    word = np.uint64(shot // 64)
    bit = np.uint64(1) << np.uint64(shot % 64)
    bonds = BOND_STEP[direction]
    site = bond_of(window, index) + min(bonds, 0)  # the site right of bond j has the index j
    if abs(bonds) >= 1:
        flips.frames[frame, np.uint64(site), word] ^= bit
    if abs(bonds) == 2:
        flips.frames[frame, np.uint64(site + 1), word] ^= bit
