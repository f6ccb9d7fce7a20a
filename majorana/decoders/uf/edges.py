"""The kinds of edges, and the directions in which they lead.

The kind k leads *onward* in the direction 2k, and back in 2k + 1. So d ^ 1 is the opposite of the direction d. An edge
is stored with the cell from which it leads onward.
"""

import numpy as np

from majorana.bits.simd import constants

# In the rule's order, with the (rows, bonds) that each leads onward.
SITE, MEASUREMENT, RIGHT_DIAGONAL, LEFT_DIAGONAL, TWO_ROUNDS, TWO_SITES = constants(6)
OFFSETS = ((0, 1), (1, 0), (1, 1), (1, -1), (2, 0), (0, 2))
DIRECTIONS = 2 * len(OFFSETS)
KINDS = 8  # slots for the kinds in an array of lengths, so that a cell's edges fill one word
ROW_STEP = np.array([sign * rows for rows, _ in OFFSETS for sign in (1, -1)])
BOND_STEP = np.array([sign * bonds for _, bonds in OFFSETS for sign in (1, -1)])
REACH = 2  # the most rows or bonds that an edge spans
NO_EDGE = 255  # as a length
RIPE_AGE = 3  # by then, no edge of a cell leads to a row that is still to come


def kinds_in(lengths: np.ndarray) -> list[int]:
    """Those of which uint8 (..., KINDS) has any edge."""
    has_edge = lengths.reshape(-1, KINDS) != NO_EDGE
    return np.flatnonzero(has_edge.any(axis=0)).tolist()
