"""What a decoder's kernel returns for some blocks of shots: (flips, ending).

    flips    uint64 (blocks, frames, L, WORDS). What step t flips lands in flips[:, min(t, frames - 1)].
    ending   uint64 (blocks, 2, WORDS): whether site 1 was flipped in all, and whether a syndrome is left.

Predictions need only the ending. With no frames, a kernel saves the work of keeping the flips.
"""

import numpy as np

from majorana.bits.simd import WORDS, allocator

Run = tuple[np.ndarray, np.ndarray]


@allocator
def new_run(blocks: int, frames: int, L: int) -> Run:
    return np.zeros((blocks, frames, L, WORDS), np.uint64), np.zeros((blocks, 2, WORDS), np.uint64)
