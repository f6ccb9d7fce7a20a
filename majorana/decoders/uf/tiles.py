"""Reading and writing the tiles of a window, and keeping track of the rows that are awake."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from majorana.bits.simd import (
    WORDS,
    Plane,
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
from majorana.decoders.uf.edges import BOND_STEP, OFFSETS, ROW_STEP
from majorana.decoders.uf.window import FIELDS, LEFT, TILE_CELLS, Index, Window

FAR_AWAY = 1 << 50  # rows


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
def plane_toward(window: Window, tile: int, field: int, direction: int, is_long: bool) -> Plane:
    return both_toward(window, tile, field, field, direction, is_long)


@inline
def both_toward(window: Window, tile: int, field: int, other_field: int, direction: int, is_long: bool) -> Plane:
    """For each cell, whether the cell in that direction has both bits. Where no edge can lead, it is arbitrary.

    Only in a chain that `is_long` do bits move from word to word.
    """
    rows = ROW_STEP[direction]
    bonds = BOND_STEP[direction]
    source = tile_beside(window, tile, rows, 0) if rows else tile
    bits = both(window, source, field, other_field)
    if bonds == 0:
        return bits
    moved = bits >> plane_of(bonds) if bonds > 0 else bits << plane_of(-bonds)
    if not is_long:
        return moved
    if bonds > 0:
        next_words = words_from(bits, both(window, tile_beside(window, source, 0, 1), field, other_field), 1)
        return moved | next_words << plane_of(64 - bonds)
    previous_words = words_from(both(window, tile_beside(window, source, 0, -1), field, other_field), bits, 3)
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
