"""The state of the last rows of a group of shots.

A row has at least 256 *places*. The chains of several shots lie side by side in it, each padded to a power of two, and
no edge joins them. With L = 20:

    place    0 ... 20 ... 31   32 ... 52 ... 63   ...   224 ... 244 ... 255
    bond     0 ... 20 padding   0 ... 20 padding          0 ...  20 padding
             shot 0             shot 1                    shot 7

Rows lie in a ring, so a cell's index is (row << row_shift | place) & cell_mask. Most of the state is single bits. A
*tile* has them for 256 cells in a row, as one plane for each *field*, so that one instruction acts on all those cells.
Keys are whole numbers, and few cells ever need one. They lie in records, which are filled in at a cell's first link.
"""

from typing import Any, NamedTuple

import numpy as np

from majorana.bits.simd import WORDS, aligned_zeros, allocator, constants, inline, lowest_bit
from majorana.decoders.uf.edges import BOND_STEP, DIRECTIONS, OFFSETS, REACH, ROW_STEP

Index = Any  # of a cell; unsigned, which spares Numba its check for negative ones
TILE_SHIFT = 8
TILE_CELLS = 1 << TILE_SHIFT  # one plane
MOST_DIGITS = 6  # of a length
NO_PARENT = DIRECTIONS  # in place of a direction
NEWS_AT_ONCE = 64  # cells whose keys are compared in one batch

# The fields of a tile.
(
    DEFECT,
    PULSE,
    BUSY,
    HAS_LINK,
    HAS_RARE_LINK,  # along neither a site nor a measurement
    LINKED_TO_EARLIER_ROW,
    LINKED_TO_LATER_ROW,
    HAS_RECORD,
    IS_OF_AGE,  # it is ripe by its age alone
    ADOPTS,  # in this step
    HAS_ANOTHER_KEY,  # than a linked cell, which adopts in this step
    OUTRANKS_AN_END,  # its key is smaller than that of a linked cell that never adopts
    PARENT,  # + direction: its parent lies there
) = constants(13)
IS_ROOT = PARENT + NO_PARENT
NEXT_DEFECT = IS_ROOT + 1
NEXT_PULSE = IS_ROOT + 2
NEXT_BUSY = IS_ROOT + 3
JUST_SPENT = IS_ROOT + 4  # + kind
IS_DETECTOR = JUST_SPENT + len(OFFSETS)  # a new row copies the fields from here on
NEARLY_SPENT = IS_DETECTOR + 1  # an edge to a later row has at most 1 left
LEFT = IS_DETECTOR + 2  # the first of many: see `tiles.left_field`
FIELDS = int(LEFT) + MOST_DIGITS * len(OFFSETS)
COPIED_FIELDS = FIELDS - int(IS_DETECTOR)

# `links` is a set of directions, as a bit mask. `offer` is the best key on offer in this step, with its direction.
CELL = np.dtype([("key", "i8"), ("offer", "i8"), ("links", "u2"), ("parent", "i1"), ("has_news", "?")], align=True)
# The rows in the window, those of them that are awake, and the lengths of two lists.
COUNTS = np.dtype(
    [(name, "i8") for name in ("oldest", "newest", "first_awake", "last_awake", "with_news", "spent_early")]
)


class Layout(NamedTuple):
    """A chain has 1 << chain_shift places. A row has 1 << row_shift, for so many shots, in so many columns of tiles."""

    L: int
    chain_shift: int
    row_shift: int
    shots: int
    columns: int

    @staticmethod
    def of(L: int) -> "Layout":
        chain_shift = L.bit_length()
        places = max(1 << chain_shift, TILE_CELLS)
        return Layout(L, chain_shift, places.bit_length() - 1, places >> chain_shift, places // TILE_CELLS)

    def tiles(self, depth: int) -> int:
        """Beside its own rows, the ring holds one that is about to leave, and those that the newest has edges to."""
        ring_rows = 1 << (depth + REACH).bit_length()
        return ring_rows * self.columns

    def window_bytes(self, depth: int) -> int:
        return self.tiles(depth) * (FIELDS * WORDS * 8 + TILE_CELLS * (CELL.itemsize + 4))  # 4 are for `with_news`


class Window(NamedTuple):
    """Attributes:
    cell_mask, tile_mask: One less than the size of each ring.
    distances: int (DIRECTIONS,): from a cell's index to its neighbour's.
    tiles: uint64 (tiles * FIELDS * WORDS,).
    cells: CELL.
    with_news: int32: the cells that have a new key or a new link, and must compare keys with their linked cells.
    spent_early: int64: the edges with nothing left whose far row has not entered, as index * DIRECTIONS + direction.
    counts: COUNTS (1,).
    """

    layout: Layout
    cell_mask: int
    tile_mask: int
    distances: np.ndarray
    tiles: np.ndarray
    cells: np.ndarray
    with_news: np.ndarray
    spent_early: np.ndarray
    counts: np.ndarray


class Scratch(NamedTuple):
    """Lists that last for one step, so that all windows share them."""

    queue: np.ndarray
    found: np.ndarray
    adopters: np.ndarray


def new_windows(count: int, layout: Layout, depth: int) -> Window:
    """Each array has a further first axis, for so many groups. Memory is taken only as the rows come.

    Each list has a spare slot, for a kernel that writes first and then decides whether that counts.
    """
    tiles = layout.tiles(depth)
    cells = tiles * TILE_CELLS
    return Window(
        layout=layout,
        cell_mask=cells - 1,
        tile_mask=tiles - 1,
        distances=(ROW_STEP << layout.row_shift) + BOND_STEP,
        tiles=aligned_zeros((count, tiles * FIELDS * WORDS), np.uint64),
        cells=np.empty((count, cells), CELL),
        with_news=np.empty((count, cells + 1), np.int32),
        spent_early=np.empty((count, DIRECTIONS << layout.row_shift), np.int64),
        counts=np.zeros((count, 1), COUNTS),
    )


def new_scratch(windows: Window) -> Scratch:
    queue, found = np.empty((2, NEWS_AT_ONCE * DIRECTIONS + 1), np.int64)
    return Scratch(queue, found, adopters=np.empty(windows.cell_mask + 2, np.int32))


@allocator
def window_of(windows: Window, group: int) -> Window:
    return Window(
        windows.layout,
        windows.cell_mask,
        windows.tile_mask,
        windows.distances,
        windows.tiles[group],
        windows.cells[group],
        windows.with_news[group],
        windows.spent_early[group],
        windows.counts[group],
    )


@inline
def index_of(window: Window, row: int, place: int) -> Index:
    return np.uint64((row << window.layout.row_shift | place) & window.cell_mask)


@inline
def neighbour(window: Window, index: Index, direction: int) -> Index:
    return np.uint64((np.int64(index) + window.distances[np.uint64(direction)]) & window.cell_mask)


@inline
def place_of(window: Window, index: Index) -> Any:
    return np.int64(index) & ((1 << window.layout.row_shift) - 1)


@inline
def bond_of(window: Window, index: Index) -> Any:
    return np.int64(index) & ((1 << window.layout.chain_shift) - 1)


@inline
def row_of(window: Window, index: Index) -> int:
    """Of a cell whose row has entered."""
    newest = window.counts[0].newest
    shift = window.layout.row_shift
    age = (newest - (np.int64(index) >> shift)) & (window.cell_mask >> shift)
    return newest - age


@inline
def is_long(window: Window) -> bool:
    """Whether a chain takes more than one word."""
    return window.layout.L >= 64


@inline
def is_end(window: Window, index: Index) -> bool:
    bond = bond_of(window, index)
    return (bond == 0) | (bond == window.layout.L)


@inline
def split_first(bits: Any) -> tuple[Any, Any]:
    """The lowest member of a set, and the set without it."""
    members = np.uint64(bits)
    return lowest_bit(members), members & (members - np.uint64(1))
