"""One step of `uf-2d`, under the names that docs/methods/uf.md gives its parts.

In the rule, all cells change at once in every step. Here a step looks only at the rows that are *awake*: from the first
to the last that has an active cell, or a cell linked to one. The others would stay as they are.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import Plane, any_set, inline, plane_of
from majorana.decoders.uf.keys import adopt, compare_keys, open_edge
from majorana.decoders.uf.window import (
    ADOPTS,
    BOND_STEP,
    BUSY,
    DEFECT,
    DIFFERS_FROM_AN_END,
    FAR_AWAY,
    HAS_ANOTHER_KEY,
    HAS_LINK,
    HAS_RARE_LINK,
    IS_DETECTOR,
    IS_RIPE_BY_AGE,
    IS_ROOT,
    JUST_SPENT,
    LEFT_DIAGONAL,
    LINKED_TO_EARLIER_ROW,
    LINKED_TO_LATER_ROW,
    MEASUREMENT,
    NEARLY_SPENT,
    NEXT_BUSY,
    NEXT_DEFECT,
    NEXT_PULSE,
    PARENT,
    PULSE,
    RIGHT_DIAGONAL,
    ROW_STEP,
    SITE,
    TILE_SHIFT,
    TWO_ROUNDS,
    TWO_SITES,
    USUAL_DIGITS,
    Index,
    Scratch,
    Settings,
    Window,
    bond_of,
    both_toward,
    has_long_edges,
    left_field,
    let_all_sleep,
    place_of,
    plane,
    plane_toward,
    row_of,
    rows_spanned,
    set_plane,
    spans_words,
    split_first,
    split_first_cell,
    tile_beside,
    tiles_of,
    wake,
)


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
def _flip_along_walks(window: Window, tile: int, flips: Flips) -> None:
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


class _Family(NamedTuple):
    """What each cell hears from its children and its parent."""

    childrens_defects: Plane
    a_child_is_busy: Plane
    parent_pulses: Plane


@inline
def is_at_rest(window: Window) -> bool:
    counts = window.counts[0]
    return counts.first_awake > counts.last_awake


@inline
def step(window: Window, settings: Settings, scratch: Scratch, flips: Flips) -> None:
    """All new values are worked out from the old ones, and only then written."""
    first_row = window.counts[0].first_awake
    last_row = window.counts[0].last_awake
    let_all_sleep(window)
    adopters = compare_keys(window, scratch)
    pulses = plane_of(0)
    for number in tiles_of(window, first_row, last_row):
        tile = number & window.tile_mask
        pulses |= plane(window, tile, PULSE)
        _find_next_values(window, settings, tile)
        _flip_along_walks(window, tile, flips)
    if any_set(pulses):
        shorten_edges(window, settings, first_row, last_row)
    _write_and_wake(window, settings, first_row, last_row)
    for position in range(adopters):
        adopt(window, np.uint64(scratch.adopters[np.uint64(position)]))


@inline
def _find_next_values(window: Window, settings: Settings, tile: int) -> None:
    if spans_words(window):  # with a constant in each call, chains that fit a word get machine code of their own
        family = _family_of(window, settings, tile, True)
    else:
        family = _family_of(window, settings, tile, False)
    defect = plane(window, tile, DEFECT)
    is_root = plane(window, tile, IS_ROOT)
    adopts = plane(window, tile, ADOPTS)
    has_another_key = adopts | plane(window, tile, HAS_ANOTHER_KEY) | plane(window, tile, DIFFERS_FROM_AN_END)
    is_isolated = ~plane(window, tile, HAS_LINK) & ~plane(window, tile, NEARLY_SPENT)

    next_defect = (family.childrens_defects & plane(window, tile, IS_DETECTOR)) ^ (is_root & defect)
    waits = plane(window, tile, PULSE) | has_another_key | family.a_child_is_busy
    ripe = plane(window, tile, IS_RIPE_BY_AGE) | is_isolated
    next_pulse = (is_root & defect & next_defect & ripe & ~waits) | (family.parent_pulses & ~adopts)
    next_busy = waits | next_pulse | (~is_root & (defect | next_defect))

    set_plane(window, tile, NEXT_DEFECT, next_defect)
    set_plane(window, tile, NEXT_PULSE, next_pulse)
    set_plane(window, tile, NEXT_BUSY, next_busy)


@inline
def _family_of(window: Window, settings: Settings, tile: int, spans_words: bool) -> _Family:
    """Each kind is written out, so that its shifts are compiled as constants."""
    family = _Family(plane_of(0), plane_of(0), plane_of(0))
    if not any_set(plane(window, tile, HAS_LINK)):
        return family
    family = _heard_along(window, tile, SITE, family, spans_words)
    family = _heard_along(window, tile, MEASUREMENT, family, spans_words)
    if not any_set(plane(window, tile, HAS_RARE_LINK)):
        return family
    family = _heard_along(window, tile, RIGHT_DIAGONAL, family, spans_words)
    family = _heard_along(window, tile, LEFT_DIAGONAL, family, spans_words)
    if not has_long_edges(settings):
        return family
    family = _heard_along(window, tile, TWO_ROUNDS, family, spans_words)
    return _heard_along(window, tile, TWO_SITES, family, spans_words)


@inline
def _heard_along(window: Window, tile: int, kind: int, family: _Family, spans_words: bool) -> _Family:
    with_onward = _heard_from(window, tile, 2 * kind, family, spans_words)
    return _heard_from(window, tile, 2 * kind + 1, with_onward, spans_words)


@inline
def _heard_from(window: Window, tile: int, direction: int, family: _Family, spans_words: bool) -> _Family:
    back = PARENT + (direction ^ 1)
    childs_defect = both_toward(window, tile, back, DEFECT, direction, spans_words)
    child_is_busy = both_toward(window, tile, back, BUSY, direction, spans_words)
    pulses = plane_toward(window, tile, PULSE, direction, spans_words)
    return _Family(
        family.childrens_defects ^ childs_defect,
        family.a_child_is_busy | child_is_busy,
        family.parent_pulses | (plane(window, tile, PARENT + direction) & pulses),
    )


@inline
def _write_and_wake(window: Window, settings: Settings, first_row: int, last_row: int) -> None:
    """A row with an active cell stays awake, and wakes the rows that the cell is linked to."""
    reach = rows_spanned(settings)
    first_awake = FAR_AWAY
    last_awake = -FAR_AWAY
    for number in tiles_of(window, first_row, last_row):
        tile = number & window.tile_mask
        active = _write(window, tile)
        row = number >> (window.layout.row_shift - TILE_SHIFT)
        earliest = row - reach * any_set(active & plane(window, tile, LINKED_TO_EARLIER_ROW))
        latest = row + reach * any_set(active & plane(window, tile, LINKED_TO_LATER_ROW))
        if_idle = 2 * FAR_AWAY * (not any_set(active))  # spares a branch, which the processor could not foresee
        first_awake = min(first_awake, earliest + if_idle)
        last_awake = max(last_awake, latest - if_idle)
    wake(window, first_awake, last_awake)


@inline
def _write(window: Window, tile: int) -> Plane:
    """Returns the cells that are active. Their next step, or that of a linked cell, may change something.

    A root that has lost its defect is not, and neither is one that is merely busy, since nobody reads that.
    """
    defect = plane(window, tile, NEXT_DEFECT)
    pulse = plane(window, tile, NEXT_PULSE)
    busy = plane(window, tile, NEXT_BUSY)
    is_root = plane(window, tile, IS_ROOT)
    had_defect = plane(window, tile, DEFECT)
    tells_its_parent = ~is_root & (defect | had_defect | (busy ^ plane(window, tile, BUSY)))
    pulses_or_gains_a_defect = pulse | plane(window, tile, PULSE) | (defect & ~had_defect)
    has_another_key = plane(window, tile, ADOPTS) | plane(window, tile, HAS_ANOTHER_KEY)
    set_plane(window, tile, DEFECT, defect)
    set_plane(window, tile, PULSE, pulse)
    set_plane(window, tile, BUSY, busy)
    set_plane(window, tile, ADOPTS, plane_of(0))
    set_plane(window, tile, HAS_ANOTHER_KEY, plane_of(0))
    return tells_its_parent | pulses_or_gains_a_defect | has_another_key


@inline
def shorten_edges(window: Window, settings: Settings, first_row: int, last_row: int) -> None:
    """For the pulses in those rows. Their edges back in time are stored in earlier ones."""
    for number in tiles_of(window, first_row - rows_spanned(settings), last_row):
        _shorten_in_tile(window, settings, number & window.tile_mask)


@inline
def _shorten_in_tile(window: Window, settings: Settings, tile: int) -> None:
    """The usual graph is written out, so that its shifts and its digits are compiled as constants."""
    kinds_spent = 0
    if spans_words(window) or has_long_edges(settings) or settings.digits > USUAL_DIGITS:
        kinds = np.uint64(settings.kinds)
        while kinds:
            kind, kinds = split_first(kinds)
            kinds_spent |= _shorten(window, tile, kind, settings.digits, spans_words(window))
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
            open_edge(window, index, 2 * kind)


@inline
def _shorten(window: Window, tile: int, kind: int, digits: int, spans_words: bool) -> int:
    """Takes 1 off an edge for each of its cells that pulses, digit by digit. Returns the kind's bit if any is spent."""
    near = plane(window, tile, PULSE)
    far = plane_toward(window, tile, PULSE, 2 * kind, spans_words)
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
