"""One step of `uf-2d`, under the names that docs/uf.md gives its parts.

In the rule, all cells change at once in every step. Here a step looks only at the rows that are *awake*: from the first
to the last that has an active cell, or a cell linked to one. The others would stay as they are.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import Plane, any_set, inline, plane_of
from majorana.decoders.uf.edges import LEFT_DIAGONAL, MEASUREMENT, RIGHT_DIAGONAL, SITE, TWO_ROUNDS, TWO_SITES
from majorana.decoders.uf.growth import shorten_edges
from majorana.decoders.uf.keys import adopt, compare_keys
from majorana.decoders.uf.settings import Settings, has_long_edges, rows_spanned
from majorana.decoders.uf.tiles import (
    FAR_AWAY,
    both_toward,
    let_all_sleep,
    plane,
    plane_toward,
    set_plane,
    tiles_of,
    wake,
)
from majorana.decoders.uf.walks import Flips, flip_along_walks
from majorana.decoders.uf.window import (
    ADOPTS,
    BUSY,
    DEFECT,
    HAS_ANOTHER_KEY,
    HAS_LINK,
    HAS_RARE_LINK,
    IS_DETECTOR,
    IS_OF_AGE,
    IS_ROOT,
    LINKED_TO_EARLIER_ROW,
    LINKED_TO_LATER_ROW,
    NEARLY_SPENT,
    NEXT_BUSY,
    NEXT_DEFECT,
    NEXT_PULSE,
    OUTRANKS_AN_END,
    PARENT,
    PULSE,
    TILE_SHIFT,
    Scratch,
    Window,
    is_long,
)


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
        _work_out(window, settings, tile)
        flip_along_walks(window, tile, flips)
    if any_set(pulses):
        shorten_edges(window, settings, first_row, last_row)
    _write_and_wake(window, settings, first_row, last_row)
    for position in range(adopters):
        adopt(window, np.uint64(scratch.adopters[np.uint64(position)]))


@inline
def _work_out(window: Window, settings: Settings, tile: int) -> None:
    # With a constant in each call, short chains get machine code of their own.
    family = _family_of(window, settings, tile, True) if is_long(window) else _family_of(window, settings, tile, False)
    defect = plane(window, tile, DEFECT)
    is_root = plane(window, tile, IS_ROOT)
    adopts = plane(window, tile, ADOPTS)
    has_another_key = adopts | plane(window, tile, HAS_ANOTHER_KEY) | plane(window, tile, OUTRANKS_AN_END)
    is_entangled = plane(window, tile, HAS_LINK) | plane(window, tile, NEARLY_SPENT)

    next_defect = (family.childrens_defects & plane(window, tile, IS_DETECTOR)) ^ (is_root & defect)
    waits = plane(window, tile, PULSE) | has_another_key | family.a_child_is_busy
    ripe = plane(window, tile, IS_OF_AGE) | ~is_entangled
    next_pulse = (is_root & defect & next_defect & ripe & ~waits) | (family.parent_pulses & ~adopts)
    next_busy = waits | next_pulse | (~is_root & (defect | next_defect))

    set_plane(window, tile, NEXT_DEFECT, next_defect)
    set_plane(window, tile, NEXT_PULSE, next_pulse)
    set_plane(window, tile, NEXT_BUSY, next_busy)


@inline
def _family_of(window: Window, settings: Settings, tile: int, is_long: bool) -> _Family:
    """Each kind is written out, so that its shifts are compiled as constants."""
    family = _Family(plane_of(0), plane_of(0), plane_of(0))
    if not any_set(plane(window, tile, HAS_LINK)):
        return family
    family = _with_kind(window, tile, SITE, family, is_long)
    family = _with_kind(window, tile, MEASUREMENT, family, is_long)
    if not any_set(plane(window, tile, HAS_RARE_LINK)):
        return family
    family = _with_kind(window, tile, RIGHT_DIAGONAL, family, is_long)
    family = _with_kind(window, tile, LEFT_DIAGONAL, family, is_long)
    if not has_long_edges(settings):
        return family
    family = _with_kind(window, tile, TWO_ROUNDS, family, is_long)
    return _with_kind(window, tile, TWO_SITES, family, is_long)


@inline
def _with_kind(window: Window, tile: int, kind: int, family: _Family, is_long: bool) -> _Family:
    with_onward = _with_direction(window, tile, 2 * kind, family, is_long)
    return _with_direction(window, tile, 2 * kind + 1, with_onward, is_long)


@inline
def _with_direction(window: Window, tile: int, direction: int, family: _Family, is_long: bool) -> _Family:
    back = PARENT + (direction ^ 1)
    childs_defect = both_toward(window, tile, back, DEFECT, direction, is_long)
    child_is_busy = both_toward(window, tile, back, BUSY, direction, is_long)
    pulses = plane_toward(window, tile, PULSE, direction, is_long)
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
    in_a_tree = ~is_root & (defect | had_defect | (busy ^ plane(window, tile, BUSY)))
    acts = pulse | plane(window, tile, PULSE) | (defect & ~had_defect)
    compared = plane(window, tile, ADOPTS) | plane(window, tile, HAS_ANOTHER_KEY)
    set_plane(window, tile, DEFECT, defect)
    set_plane(window, tile, PULSE, pulse)
    set_plane(window, tile, BUSY, busy)
    set_plane(window, tile, ADOPTS, plane_of(0))
    set_plane(window, tile, HAS_ANOTHER_KEY, plane_of(0))
    return in_a_tree | acts | compared
