"""The start of a round of `uf-2d`: a row enters, the oldest leaves, and the steps of a calm round are skipped."""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import Plane, any_set, inline, load, plane_of
from majorana.decoders.uf.keys import adopt_at_once, cut_links, open_later, open_waiting_edges, withdraw_key
from majorana.decoders.uf.step import Flips, flip_toward_parent, is_at_rest, shorten_edges
from majorana.decoders.uf.window import (
    COPIED_FIELDS,
    DEFECT,
    HAS_LINK,
    HAS_RECORD,
    IS_DETECTOR,
    IS_RIPE_BY_AGE,
    IS_ROOT,
    MEASUREMENT,
    MOST_DIGITS,
    NEARLY_SPENT,
    OFFSETS,
    PULSE,
    REACH,
    RIPE_AGE,
    Settings,
    Window,
    bond_of,
    clear_bit,
    has_bit,
    index_of,
    is_end,
    left_field,
    let_all_sleep,
    neighbour,
    plane,
    set_bit,
    set_plane,
    split_first,
    split_first_cell,
    tile_at,
    tile_beside,
    tiles_of,
    wake,
)

_STEPS_TO_CANCEL = 3  # for two defects, once the edge between them is open


class Rows(NamedTuple):
    """What enters the window of a group of shots. Later rows have no events.

    Attributes:
        events: uint64 (rows, columns, WORDS), with a bit for each place.
        own_edges: The group's part of `edge_planes`, in place of the edges of the settings. There may be no rows.
    """

    events: np.ndarray
    own_edges: np.ndarray


@inline
def start(window: Window) -> None:
    counts = window.counts[0]
    counts.oldest = 0
    counts.newest = -1
    let_all_sleep(window)
    counts.changed = 0
    counts.waiting_edges = 0
    for row in range(-REACH, REACH):  # the first row reads those on both sides
        _clear_row(window, row)


@inline
def has_defects(window: Window) -> bool:
    counts = window.counts[0]
    for row in range(counts.newest, counts.oldest - 1, -1):
        for column in range(window.layout.columns):
            if any_set(plane(window, tile_at(window, row, column), DEFECT)):
                return True
    return False


@inline
def begin_round(window: Window, settings: Settings, rows: Rows, time: int) -> bool:
    """Parts 1 and 2 of a round. `time` counts `rows`. Returns whether all linked cells are at rest."""
    counts = window.counts[0]
    is_calm = is_at_rest(window)
    counts.newest += 1
    _clear_row(window, counts.newest + REACH)
    for column in range(window.layout.columns):
        _enter(window, settings, rows, time, column)
    if counts.newest - counts.oldest >= settings.depth:
        is_calm &= _drop_oldest_row(window)
    open_waiting_edges(window)
    if counts.newest - RIPE_AGE >= counts.oldest:
        is_calm &= _ripen_by_age(window, counts.newest - RIPE_AGE)
    return is_calm and not counts.changed


@inline
def _clear_row(window: Window, row: int) -> None:
    """Each cell has its own key, no parent, and is neither pulsing nor busy.

    That is done before the row enters, since the rows with edges to it read its pulses.
    """
    for column in range(window.layout.columns):
        for field in range(IS_ROOT):
            set_plane(window, tile_at(window, row, column), field, plane_of(0))


@inline
def _enter(window: Window, settings: Settings, rows: Rows, time: int, column: int) -> None:
    """One tile of the new row, with its events as defects. An edge of length 0 is spent from the start."""
    row = window.counts[0].newest
    tile = tile_at(window, row, column)
    set_plane(window, tile, IS_ROOT, plane_of(-1))
    if time < len(rows.events):
        defects = load(rows.events, time * window.layout.columns + column)
        set_plane(window, tile, DEFECT, defects)
        if any_set(defects):
            wake(window, row, row)

    has_own_edges = time < len(rows.own_edges)
    edges = rows.own_edges if has_own_edges else settings.edges
    row_of_edges = time if has_own_edges else min(row, len(edges) - 1)
    first = (row_of_edges * window.layout.columns + column) * edges.shape[2]
    for field in range(left_field(0, settings.digits) - IS_DETECTOR):
        set_plane(window, tile, IS_DETECTOR + field, load(edges, first + field))
    for kind in range(len(OFFSETS) if has_own_edges else 0):
        spent = load(edges, first + COPIED_FIELDS + kind)
        while any_set(spent):
            index, spent = split_first_cell(tile, spent)
            open_later(window, index, 2 * kind)


@inline
def _ripen_by_age(window: Window, row: int) -> bool:
    """Returns whether that leaves all linked cells as they were."""
    linked_defects = plane_of(0)
    for column in range(window.layout.columns):
        tile = tile_at(window, row, column)
        set_plane(window, tile, IS_RIPE_BY_AGE, plane_of(-1))
        linked_defects |= plane(window, tile, DEFECT) & plane(window, tile, HAS_LINK)
        if any_set(plane(window, tile, DEFECT)):
            wake(window, row, row)
    return not any_set(linked_defects)


@inline
def join_newest_row_to_the_next(window: Window, shots: np.uint64) -> None:
    """Gives its measurements the length 0, in those shots of the group whose bits are set."""
    for place in range(1 << window.layout.row_shift):
        index = index_of(window, window.counts[0].newest, place)
        shot = np.uint64(place >> window.layout.chain_shift)
        is_joined = (shots >> shot) & np.uint64(1)
        if is_joined and 0 < bond_of(window, index) < window.layout.L:
            for digit in range(MOST_DIGITS):
                clear_bit(window, index, left_field(MEASUREMENT, digit))
            open_later(window, index, 2 * MEASUREMENT)
            set_bit(window, index, NEARLY_SPENT)


@inline
def _drop_oldest_row(window: Window) -> bool:
    """Returns whether that leaves the other rows as they were."""
    was_idle = True
    counts = window.counts[0]
    row = counts.oldest
    counts.oldest += 1
    for column in range(window.layout.columns):
        tile = tile_at(window, row, column)
        with_record = plane(window, tile, HAS_RECORD)
        while any_set(with_record):
            index, with_record = split_first_cell(tile, with_record)
            cut_links(window, index)
            if is_end(window, index):  # keys spread only if they are smaller, so no other is found in a newer row
                withdraw_key(window, index)

        # Its defects are XORed into the next row, on the same bonds.
        defects = plane(window, tile, DEFECT)
        below = tile_beside(window, tile, 1, 0)
        set_plane(window, below, DEFECT, plane(window, below, DEFECT) ^ defects)
        if any_set(defects | plane(window, tile, HAS_LINK)):
            wake(window, row + 1, row + 1 + REACH)
            was_idle = False
    _clear_row(window, row)
    return was_idle


@inline
def skip_calm_steps(window: Window, settings: Settings, flips: Flips) -> int:
    """A quicker way to the same state, if only cells without links have anything to do. Returns the steps done.

    Such a cell with a defect pulses in every second step while it is ripe, and nothing else changes until an edge
    opens. If that edge joins two defects and no others, they cancel within three more steps:

        step      1       2        3       4        5         6        7
        cell A    ripe    pulses   ripe    pulses   waits     takes B's defect
        cell B    ripe    pulses   ripe    pulses   adopts    walks    is no longer busy
        left      4       2        2       0
    """
    counts = window.counts[0]
    first_row = counts.first_awake
    last_row = counts.last_awake
    steps_done = 0
    while _any_grows(window, first_row, last_row):
        if counts.changed or steps_done + 2 > settings.steps:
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
    ripe = plane(window, tile, IS_RIPE_BY_AGE) | ~plane(window, tile, NEARLY_SPENT)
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
    for position in range(window.counts[0].changed):
        index = np.uint64(window.changed[position])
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
    for position in range(counts.changed):
        index = np.uint64(window.changed[position])
        window.cells[index].has_changed = False
        direction, _ = split_first(window.cells[index].links)
        clear_bit(window, index, DEFECT)
        clear_bit(window, neighbour(window, index, direction), DEFECT)
        child = adopt_at_once(window, index, direction)
        flip_toward_parent(window, child, flips)
    counts.changed = 0
