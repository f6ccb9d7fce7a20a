"""Pulses shorten edges."""

import numpy as np

from majorana.bits.simd import any_set, inline, plane_of
from majorana.decoders.uf.edges import LEFT_DIAGONAL, MEASUREMENT, RIGHT_DIAGONAL, ROW_STEP, SITE
from majorana.decoders.uf.keys import spend
from majorana.decoders.uf.settings import USUAL_DIGITS, Settings, has_long_edges, rows_spanned
from majorana.decoders.uf.tiles import (
    left_field,
    plane,
    plane_toward,
    set_plane,
    split_first_cell,
    tile_beside,
    tiles_of,
)
from majorana.decoders.uf.window import JUST_SPENT, NEARLY_SPENT, PULSE, Window, is_long, split_first


@inline
def shorten_edges(window: Window, settings: Settings, first_row: int, last_row: int) -> None:
    """For the pulses in those rows. Their edges back in time are stored in earlier ones."""
    for number in tiles_of(window, first_row - rows_spanned(settings), last_row):
        _shorten_in_tile(window, settings, number & window.tile_mask)


@inline
def _shorten_in_tile(window: Window, settings: Settings, tile: int) -> None:
    """The usual graph is written out, so that its shifts and its digits are compiled as constants."""
    kinds_spent = 0
    if is_long(window) or has_long_edges(settings) or settings.digits > USUAL_DIGITS:
        kinds = np.uint64(settings.kinds)
        while kinds:
            kind, kinds = split_first(kinds)
            kinds_spent |= _shorten(window, tile, kind, settings.digits, is_long(window))
    elif any_set(plane(window, tile, PULSE) | plane(window, tile_beside(window, tile, 1, 0), PULSE)):
        kinds_spent |= _shorten(window, tile, SITE, USUAL_DIGITS, False)
        kinds_spent |= _shorten(window, tile, MEASUREMENT, USUAL_DIGITS, False)
        kinds_spent |= _shorten(window, tile, RIGHT_DIAGONAL, USUAL_DIGITS, False)
        kinds_spent |= _shorten(window, tile, LEFT_DIAGONAL, USUAL_DIGITS, False)

    kinds = np.uint64(kinds_spent)
    while kinds:
        kind, kinds = split_first(kinds)
        spent = plane(window, tile, JUST_SPENT + kind)
        while any_set(spent):
            index, spent = split_first_cell(tile, spent)
            spend(window, index, 2 * kind)


@inline
def _shorten(window: Window, tile: int, kind: int, digits: int, is_long: bool) -> int:
    """Takes 1 off an edge for each of its cells that pulses, digit by digit. Returns the kind's bit if any is spent."""
    near = plane(window, tile, PULSE)
    far = plane_toward(window, tile, PULSE, 2 * kind, is_long)
    had_some_left = plane_of(0)
    borrow = near ^ far
    for digit in range(digits):
        before = plane(window, tile, left_field(kind, digit))
        set_plane(window, tile, left_field(kind, digit), before ^ borrow)
        had_some_left |= before
        borrow &= ~before
        if digit == 0:
            borrow |= near & far

    above_one = plane_of(0)
    for digit in range(digits):  # what fell below 0 becomes 0
        after = plane(window, tile, left_field(kind, digit)) & ~borrow
        set_plane(window, tile, left_field(kind, digit), after)
        if digit > 0:
            above_one |= after

    nearly_spent = had_some_left & ~above_one
    if ROW_STEP[2 * kind] > 0:
        set_plane(window, tile, NEARLY_SPENT, plane(window, tile, NEARLY_SPENT) | nearly_spent)
    spent = nearly_spent & ~plane(window, tile, left_field(kind, 0))
    set_plane(window, tile, JUST_SPENT + kind, spent)
    return any_set(spent) << kind
