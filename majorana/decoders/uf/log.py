"""Notes each pulse and each walk of a defect, for `history`."""

import numpy as np

from majorana.bits.simd import any_set, inline
from majorana.decoders.uf.tiles import has_bit, plane, split_first_cell, tiles_of
from majorana.decoders.uf.window import DEFECT, IS_ROOT, PULSE, Window, bond_of, row_of

ENTRY = np.dtype([("time", "i8"), ("row", "i8"), ("bond", "i8"), ("parent", "i8"), ("pulses", "?"), ("walks", "?")])


@inline
def note_step(window: Window, time: int, log: np.ndarray, entries: int) -> int:
    """Before the step. Returns the new number of entries, and counts those too for which `log` has no room."""
    counts = window.counts[0]
    for number in tiles_of(window, counts.first_awake, counts.last_awake):
        tile = number & window.tile_mask
        acting = plane(window, tile, PULSE) | (plane(window, tile, DEFECT) & ~plane(window, tile, IS_ROOT))
        while any_set(acting):
            index, acting = split_first_cell(tile, acting)
            entry = log[min(entries, len(log) - 1)]
            entry.time = time
            entry.row = row_of(window, index)
            entry.bond = bond_of(window, index)
            entry.pulses = has_bit(window, index, PULSE)
            entry.walks = has_bit(window, index, DEFECT) and not has_bit(window, index, IS_ROOT)
            entry.parent = window.cells[index].parent if entry.walks else 0
            entries += 1
    return entries
