"""A quicker way to the same state, for a round in which only cells without links have anything to do.

Such a cell with a defect pulses in every second step while it is ripe, and nothing else changes until an edge opens.
If that edge joins two defects and no others, they cancel within three more steps:

    step      1       2        3       4        5         6        7
    cell A    ripe    pulses   ripe    pulses   waits     takes B's defect
    cell B    ripe    pulses   ripe    pulses   adopts    walks    is no longer busy
    left      4       2        2       0
"""

import numpy as np

from majorana.bits.simd import Plane, any_set, inline, plane_of
from majorana.decoders.uf.growth import shorten_edges
from majorana.decoders.uf.keys import adopt_at_once
from majorana.decoders.uf.settings import Settings
from majorana.decoders.uf.tiles import clear_bit, has_bit, let_all_sleep, plane, set_plane, tiles_of
from majorana.decoders.uf.walks import Flips, flip_toward_parent
from majorana.decoders.uf.window import DEFECT, HAS_LINK, IS_OF_AGE, NEARLY_SPENT, PULSE, Window, neighbour, split_first

_STEPS_TO_CANCEL = 3


@inline
def skip_calm_steps(window: Window, settings: Settings, flips: Flips) -> int:
    """At the start of a round in which no linked cell has changed. Returns how many steps it has done."""
    counts = window.counts[0]
    first_row = counts.first_awake
    last_row = counts.last_awake
    steps_done = 0
    while _any_grows(window, first_row, last_row):
        if counts.with_news or steps_done + 2 > settings.steps:
            return steps_done
        for number in tiles_of(window, first_row, last_row):
            tile = number & window.tile_mask
            set_plane(window, tile, PULSE, _growing(window, tile))
        shorten_edges(window, settings, first_row, last_row)
        for number in tiles_of(window, first_row, last_row):
            set_plane(window, number & window.tile_mask, PULSE, plane_of(0))
        steps_done += 2

    if steps_done + _STEPS_TO_CANCEL <= settings.steps and _new_links_join_pairs(window):
        _cancel_pairs(window, flips)
        let_all_sleep(window)
    return steps_done


@inline
def _growing(window: Window, tile: int) -> Plane:
    ripe = plane(window, tile, IS_OF_AGE) | ~plane(window, tile, NEARLY_SPENT)
    return plane(window, tile, DEFECT) & ~plane(window, tile, HAS_LINK) & ripe


@inline
def _any_grows(window: Window, first_row: int, last_row: int) -> bool:
    growing = plane_of(0)
    for number in tiles_of(window, first_row, last_row):
        growing |= _growing(window, number & window.tile_mask)
    return any_set(growing)


@inline
def _new_links_join_pairs(window: Window) -> bool:
    """Whether each joins two defects, which have different keys and no other link."""
    for position in range(window.counts[0].with_news):
        index = np.uint64(window.with_news[position])
        cell = window.cells[index]
        direction, further_links = split_first(cell.links)
        other = neighbour(window, index, direction)
        is_alone = not further_links and window.cells[other].links == 1 << (direction ^ 1)
        are_defects = has_bit(window, index, DEFECT) and has_bit(window, other, DEFECT)
        if not (is_alone and are_defects and cell.key != window.cells[other].key):
            return False
    return True


@inline
def _cancel_pairs(window: Window, flips: Flips) -> None:
    counts = window.counts[0]
    for position in range(counts.with_news):
        index = np.uint64(window.with_news[position])
        window.cells[index].has_news = False
        direction, _ = split_first(window.cells[index].links)
        clear_bit(window, index, DEFECT)
        clear_bit(window, neighbour(window, index, direction), DEFECT)
        child = adopt_at_once(window, index, direction)
        flip_toward_parent(window, child, flips)
    counts.with_news = 0
