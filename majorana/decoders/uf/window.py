"""The window: its kinds of edges, the state of its cells for a group of shots, and how kernels read and write that.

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
from numba.extending import register_jitable

from majorana.bits.simd import (
    WORDS,
    Plane,
    aligned_zeros,
    allocator,
    constants,
    inline,
    load,
    lowest_bit,
    nonzero_words,
    plane_of,
    plane_with_bit,
    store,
    word_of,
    words_from,
)

# The kinds of edges, in the rule's order, with the (rows, bonds) that each leads *onward*. The kind k leads onward in
# the direction 2k and back in 2k + 1, so d ^ 1 is the opposite of d. An edge is stored with the cell that it leads
# onward from.
SITE, MEASUREMENT, RIGHT_DIAGONAL, LEFT_DIAGONAL, TWO_ROUNDS, TWO_SITES = constants(6)
OFFSETS = ((0, 1), (1, 0), (1, 1), (1, -1), (2, 0), (0, 2))
DIRECTIONS = 2 * len(OFFSETS)
KINDS = 8  # slots for the kinds in an array of lengths, so that a cell's edges fill one word
ROW_STEP = np.array([sign * rows for rows, _ in OFFSETS for sign in (1, -1)])
BOND_STEP = np.array([sign * bonds for _, bonds in OFFSETS for sign in (1, -1)])
REACH = 2  # the most rows or bonds that an edge spans
NO_EDGE = 255  # as a length
RIPE_AGE = 3  # by then, no edge of a cell leads to a row that is still to come

Index = Any  # of a cell; unsigned, which spares Numba its check for negative ones
TILE_SHIFT = 8
TILE_CELLS = 1 << TILE_SHIFT  # one plane
MOST_DIGITS = 6  # of a length
USUAL_DIGITS = 3  # enough for 4-4-7
FAR_AWAY = 1 << 50  # rows
NO_PARENT = DIRECTIONS  # in place of a direction
COMPARED_AT_ONCE = 64  # cells whose keys are compared in one batch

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
    IS_RIPE_BY_AGE,
    ADOPTS,  # in this step
    HAS_ANOTHER_KEY,  # than a linked cell, which adopts in this step
    DIFFERS_FROM_AN_END,  # its key is smaller than that of a linked cell that never adopts
    PARENT,  # + direction: its parent lies there
) = constants(13)
IS_ROOT = PARENT + NO_PARENT
NEXT_DEFECT = IS_ROOT + 1
NEXT_PULSE = IS_ROOT + 2
NEXT_BUSY = IS_ROOT + 3
JUST_SPENT = IS_ROOT + 4  # + kind
IS_DETECTOR = JUST_SPENT + len(OFFSETS)  # a new row copies the fields from here on
NEARLY_SPENT = IS_DETECTOR + 1  # an edge to a later row has at most 1 left
LEFT = IS_DETECTOR + 2  # the first of many: see `left_field`
FIELDS = int(LEFT) + MOST_DIGITS * len(OFFSETS)
COPIED_FIELDS = FIELDS - int(IS_DETECTOR)

# `links` is a set of directions, as a bit mask. `offer` is the best key on offer in this step, with its direction.
CELL = np.dtype([("key", "i8"), ("offer", "i8"), ("links", "u2"), ("parent", "i1"), ("has_changed", "?")], align=True)
# The rows in the window, those of them that are awake, and the lengths of two lists.
COUNTS = np.dtype(
    [(name, "i8") for name in ("oldest", "newest", "first_awake", "last_awake", "changed", "waiting_edges")]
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
        return self.tiles(depth) * (FIELDS * WORDS * 8 + TILE_CELLS * (CELL.itemsize + 4))  # 4 are for `changed`


class Window(NamedTuple):
    """Attributes:
    cell_mask, tile_mask: One less than the size of each ring.
    distances: int (DIRECTIONS,): from a cell's index to its neighbour's.
    tiles: uint64 (tiles * FIELDS * WORDS,).
    cells: CELL.
    changed: int32: the cells that have a new key or a new link, and must compare keys with their linked cells.
    waiting_edges: int64: the edges with nothing left whose far row has not entered, as `keys` packs them.
    counts: COUNTS (1,).
    """

    layout: Layout
    cell_mask: int
    tile_mask: int
    distances: np.ndarray
    tiles: np.ndarray
    cells: np.ndarray
    changed: np.ndarray
    waiting_edges: np.ndarray
    counts: np.ndarray


class Scratch(NamedTuple):
    """Lists that last for one step, so that all windows share them. `keys` fills them."""

    queue: np.ndarray
    unequal_links: np.ndarray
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
        changed=np.empty((count, cells + 1), np.int32),
        waiting_edges=np.empty((count, DIRECTIONS << layout.row_shift), np.int64),
        counts=np.zeros((count, 1), COUNTS),
    )


def new_scratch(windows: Window) -> Scratch:
    queue, unequal_links = np.empty((2, COMPARED_AT_ONCE * DIRECTIONS + 1), np.int64)
    return Scratch(queue, unequal_links, adopters=np.empty(windows.cell_mask + 2, np.int32))


@allocator
def window_of(windows: Window, group: int) -> Window:
    return Window(
        windows.layout,
        windows.cell_mask,
        windows.tile_mask,
        windows.distances,
        windows.tiles[group],
        windows.cells[group],
        windows.changed[group],
        windows.waiting_edges[group],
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
def spans_words(window: Window) -> bool:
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


@inline
def tile_at(window: Window, row: int, column: int) -> int:
    return (row * window.layout.columns + column) & window.tile_mask


@inline
def tile_beside(window: Window, tile: int, rows: int, columns: int) -> int:
    return (tile + rows * window.layout.columns + columns) & window.tile_mask


@register_jitable
def left_field(kind: int, digit: int) -> Any:
    """One binary digit of what is left of the edges of one kind. One that does not exist has 0, and never opens."""
    return LEFT + digit * len(OFFSETS) + kind


@inline
def plane(window: Window, tile: int, field: int) -> Plane:
    return load(window.tiles, tile * FIELDS + field)


@inline
def set_plane(window: Window, tile: int, field: int, value: Plane) -> None:
    store(window.tiles, tile * FIELDS + field, value)


@inline
def _word_and_bit(index: Index, field: int) -> tuple[Index, np.uint64]:
    tile, place = divmod(np.int64(index), TILE_CELLS)
    word = (tile * FIELDS + field) * WORDS + place // 64
    return np.uint64(word), np.uint64(1) << np.uint64(place % 64)


@inline
def has_bit(window: Window, index: Index, field: int) -> bool:
    word, bit = _word_and_bit(index, field)
    return window.tiles[word] & bit != 0


@inline
def bits_from(window: Window, index: Index, field: int) -> np.uint64:
    """Those of the cell and of the next ones, up to the end of its word."""
    word, _ = _word_and_bit(index, field)
    return window.tiles[word] >> np.uint64(np.int64(index) % 64)


@inline
def set_bit(window: Window, index: Index, field: int) -> None:
    word, bit = _word_and_bit(index, field)
    window.tiles[word] |= bit


@inline
def clear_bit(window: Window, index: Index, field: int) -> None:
    word, bit = _word_and_bit(index, field)
    window.tiles[word] &= ~bit


@inline
def split_first_cell(tile: int, cells: Plane) -> tuple[Index, Plane]:
    """The index of the first of some cells of a tile, and the others."""
    word = lowest_bit(np.uint64(nonzero_words(cells)))
    place = 64 * word + lowest_bit(word_of(cells, word))
    return np.uint64(tile * TILE_CELLS + place), cells ^ plane_with_bit(place)


@inline
def both(window: Window, tile: int, field: int, other_field: int) -> Plane:
    return plane(window, tile, field) & plane(window, tile, other_field)


@inline
def plane_toward(window: Window, tile: int, field: int, direction: int, spans_words: bool) -> Plane:
    return both_toward(window, tile, field, field, direction, spans_words)


@inline
def both_toward(window: Window, tile: int, field: int, other_field: int, direction: int, spans_words: bool) -> Plane:
    """For each cell, whether the cell in that direction has both bits. Where no edge can lead, it is arbitrary.

    Only in a chain that `spans_words` do bits move from word to word.
    """
    rows = ROW_STEP[direction]
    bonds = BOND_STEP[direction]
    source = tile_beside(window, tile, rows, 0) if rows else tile
    bits = both(window, source, field, other_field)
    if bonds == 0:
        return bits
    moved = bits >> plane_of(bonds) if bonds > 0 else bits << plane_of(-bonds)
    if not spans_words:
        return moved
    if bonds > 0:
        next_tile = both(window, tile_beside(window, source, 0, 1), field, other_field)
        next_words = words_from(bits, next_tile, 1)
        return moved | next_words << plane_of(64 - bonds)
    previous_tile = both(window, tile_beside(window, source, 0, -1), field, other_field)
    previous_words = words_from(previous_tile, bits, 3)
    return moved | previous_words >> plane_of(64 + bonds)


@inline
def wake(window: Window, first_row: int, last_row: int) -> None:
    counts = window.counts[0]
    counts.first_awake = min(counts.first_awake, first_row)
    counts.last_awake = max(counts.last_awake, last_row)


@inline
def let_all_sleep(window: Window) -> None:
    counts = window.counts[0]
    counts.first_awake = FAR_AWAY
    counts.last_awake = -FAR_AWAY


@inline
def tiles_of(window: Window, first_row: int, last_row: int) -> range:
    """Those of the rows that are in the window. Each number must still be brought into the ring, by `tile_mask`."""
    counts = window.counts[0]
    columns = window.layout.columns
    return range(max(first_row, counts.oldest) * columns, (min(last_row, counts.newest) + 1) * columns)


class Settings(NamedTuple):
    """What the kernel is told about the rule and its edges.

    Attributes:
        lengths: uint8 (rows, L + 1, KINDS): the edges that lead onward from each cell. Later rows repeat the last.
        edges: The same, from `edge_planes`, for every shot of a group.
        kinds: The set of the kinds of edges that there are, as a bit mask.
        digits: Those of the longest edge, in binary, and at least USUAL_DIGITS.
    """

    depth: int
    steps: int
    lengths: np.ndarray
    edges: np.ndarray
    kinds: int
    digits: int

    @staticmethod
    def of(depth: int, steps: int, lengths: np.ndarray) -> "Settings":
        layout = Layout.of(lengths.shape[1] - 1)
        (edges,) = edge_planes(layout, np.broadcast_to(lengths, (layout.shots, *lengths.shape)))
        digits = max(_digits_of(lengths), USUAL_DIGITS)
        return Settings(depth, steps, lengths, edges, _as_mask(kinds_in(lengths)), digits)

    def for_own_lengths(self, kinds: list[int]) -> "Settings":
        """With room for shots that have edges of those kinds, and of any length."""
        return self._replace(kinds=self.kinds | _as_mask(kinds), digits=MOST_DIGITS)


@inline
def has_long_edges(settings: Settings) -> bool:
    """Over two rounds or two sites."""
    return settings.kinds >> TWO_ROUNDS != 0


@inline
def rows_spanned(settings: Settings) -> int:
    return 2 if settings.kinds >> TWO_ROUNDS & 1 else 1


def edge_planes(layout: Layout, lengths: np.ndarray) -> np.ndarray:
    """uint8 (shots, rows, L + 1, KINDS) -> uint64 (groups, rows, columns, fields, WORDS), with a bit for each place.

    The fields are those of a tile from IS_DETECTOR on, and then for each kind the edges of length 0.
    """
    shots, rows, width, _ = lengths.shape
    groups = -(-shots // layout.shots)
    planes = np.zeros((groups, rows, layout.columns, COPIED_FIELDS + len(OFFSETS), WORDS), np.uint64)
    by_place = np.full((groups, rows, 1 << layout.row_shift), NO_EDGE, np.uint8)
    by_chain = by_place.reshape(groups, rows, layout.shots, 1 << layout.chain_shift)
    group_of_shot, chain_of_shot = np.divmod(np.arange(shots), layout.shots)

    def packed(bits: np.ndarray) -> np.ndarray:
        words = np.packbits(bits, axis=-1, bitorder="little").view(np.uint64)
        return words.reshape(*bits.shape[:-1], layout.columns, WORDS)

    def field(number: int) -> np.ndarray:
        return planes[..., number - IS_DETECTOR, :]

    bonds = np.arange(by_place.shape[-1]) % by_chain.shape[-1]
    field(IS_DETECTOR)[:] = packed((bonds > 0) & (bonds < layout.L))
    for kind in range(len(OFFSETS)):
        by_chain[group_of_shot, :, chain_of_shot, :width] = lengths[..., kind]
        has_edge = packed(by_place != NO_EDGE)
        if not has_edge.any():
            continue
        if ROW_STEP[2 * kind] > 0:
            field(NEARLY_SPENT)[:] |= packed(by_place <= 1)
        for digit in range(_digits_of(by_place)):
            field(left_field(kind, digit))[:] = packed(by_place & (1 << digit)) & has_edge
        field(FIELDS + kind)[:] = packed(by_place == 0)
    return planes


def kinds_in(lengths: np.ndarray) -> list[int]:
    """Those of which uint8 (..., KINDS) has any edge."""
    has_edge = lengths.reshape(-1, KINDS) != NO_EDGE
    return np.flatnonzero(has_edge.any(axis=0)).tolist()


def _digits_of(lengths: np.ndarray) -> int:
    one_more = lengths + np.uint8(1)  # which turns NO_EDGE into 0
    longest = int(one_more.max(initial=0)) - 1
    return max(longest, 1).bit_length()


def _as_mask(kinds: list[int]) -> int:
    return sum(1 << kind for kind in kinds)
