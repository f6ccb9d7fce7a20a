"""The rule of `uf-2d`, under the names that docs/uf.md gives its parts.

In the rule, all cells change at once in every step. Here one shot runs at a time, and a step looks only at the cells
that are *awake*: those that changed in the last one, or whose links or linked cells did. The result is the same.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import BLOCK, WORDS, inline, kernel
from majorana.decoders.uf.window import (
    BOND_STEP,
    KINDS,
    MEASUREMENT,
    NO_EDGE,
    NO_PARENT,
    REACH,
    ROW_STEP,
    TWO_ROUNDS,
    Index,
    Window,
    age_of,
    bond_of,
    directions_within,
    index_of,
    links_of,
    neighbour,
    own_key,
    split_first,
    wake,
    wake_with_linked,
)

RIPE_AGE = 3


class Settings(NamedTuple):
    """Attributes:
    lengths: uint8 (rows, L + 1, KINDS): the edges that lead onward from each cell. Later rows repeat the last.
    directions: The set of those in which any edge leads.
    joins_last_row: Whether the last row with events is made one with the first settling row.
    """

    depth: int
    steps: int
    lengths: np.ndarray
    directions: int
    joins_last_row: bool = False


class Shot(NamedTuple):
    """Where one shot's events and flips are: one bit of each plane.

    Attributes:
        events: uint64 (rows, L - 1, WORDS).
        lengths: uint8 (rows, L + 1, KINDS): its own, in place of those of the settings. There may be no rows.
        flips: uint64 (frames, L, WORDS). Those of row t go to the frame t - first_row, or to the last.
    """

    events: np.ndarray
    lengths: np.ndarray
    flips: np.ndarray
    first_row: int
    word: int
    bit: np.uint64


@kernel
def run_shots(
    settings: Settings,
    windows: Window,
    changes: np.ndarray,
    rows_done: int,
    events: np.ndarray,
    settle: int,
    wanted: np.ndarray,
    lengths: np.ndarray,
    flips: np.ndarray,
    first_row: int,
) -> None:
    """A round for each row, then up to `settle` rounds without events, for the `wanted` shots.

    `events` and `flips` are as in `Shot`, after an axis of blocks, and `lengths` after one for the wanted shots. If
    there is one window, the shots use it in turn.
    """
    rows = events.shape[1]
    for turn, number in enumerate(wanted):
        own = number if len(windows.cells) > 1 else 0
        window = Window(
            windows.L,
            windows.shift,
            windows.mask,
            windows.cells[own],
            windows.left[own],
            windows.awake[own],
            windows.counts[own],
        )
        block = number // BLOCK
        bit = np.uint64(1) << np.uint64(number % 64)
        shot = Shot(events[block], lengths[turn], flips[block], first_row, number // 64 % WORDS, bit)
        if rows_done == 0:
            start(window, settings)
        for time in range(rows + settle):
            if time >= rows and window.counts[0].defects == 0:
                break
            if time == rows and settings.joins_last_row:
                _join_newest_row_to_the_next(window)
            begin_round(window, settings, shot, time)
            for _ in range(settings.steps):
                if window.counts[0].awake == 0:
                    break
                step(window, settings, shot, changes)


@inline
def start(window: Window, settings: Settings) -> None:
    counts = window.counts[0]
    counts.oldest = 0
    counts.newest = -1
    counts.awake = 0
    counts.defects = 0
    for row in range(REACH):
        _prepare_row(window, settings, row)


@inline
def begin_round(window: Window, settings: Settings, shot: Shot, time: int) -> None:
    """Parts 1 and 2 of a round. `time` counts the rows of `shot.events`, and past them a row has no events."""
    counts = window.counts[0]
    _enter_row(window, settings, shot, time)
    if counts.newest - counts.oldest >= settings.depth:
        _drop_oldest_row(window)
    if counts.defects and counts.newest - RIPE_AGE >= counts.oldest:
        for bond in range(1, window.L):
            come_of_age = index_of(window, counts.newest - RIPE_AGE, bond)
            if window.cells[come_of_age].defect:
                wake(window, come_of_age)


@inline
def _prepare_row(window: Window, settings: Settings, row: int) -> None:
    """Each cell has its own key, no parent, and is neither pulsing nor busy.

    That is done before the row enters, since edges that lead to it may be spent by then.
    """
    lengths = settings.lengths[min(row, len(settings.lengths) - 1)]
    for bond in range(window.L + 1):
        index = index_of(window, row, bond)
        cell = window.cells[index]
        cell.key = own_key(window, row, bond)
        cell.spent = 0
        cell.parent = NO_PARENT
        cell.defect = False
        cell.pulse = False
        cell.busy = False
        cell.is_awake = False
        for kind in range(KINDS):
            window.left[index, kind] = lengths[np.uint64(bond), kind]
    # The ends never change. Marked as awake for good, they never join the list.
    window.cells[index_of(window, row, 0)].is_awake = True
    window.cells[index_of(window, row, window.L)].is_awake = True


@inline
def _enter_row(window: Window, settings: Settings, shot: Shot, time: int) -> None:
    """A new row enters, with its events as defects."""
    counts = window.counts[0]
    counts.newest += 1
    _prepare_row(window, settings, counts.newest + REACH)
    if time < len(shot.lengths):
        _take_own_lengths(window, shot.lengths[time])
    has_events = time < len(shot.events)
    for bond in range(1, window.L):
        index = index_of(window, counts.newest, bond)
        cell = window.cells[index]
        if has_events and shot.events[np.uint64(time), np.uint64(bond - 1), np.uint64(shot.word)] & shot.bit:
            cell.defect = True
            counts.defects += 1
        if cell.defect or cell.spent:
            wake_with_linked(window, index)


@inline
def _take_own_lengths(window: Window, lengths: np.ndarray) -> None:
    """For the newest row, whose edges no pulse has reached yet. One of length 0 is spent from the start."""
    for bond in range(window.L + 1):
        index = index_of(window, window.counts[0].newest, bond)
        for kind in range(KINDS):
            window.left[index, kind] = lengths[np.uint64(bond), kind]
            if lengths[np.uint64(bond), kind] == 0:
                _spend(window, index, 2 * kind)


@inline
def _join_newest_row_to_the_next(window: Window) -> None:
    for bond in range(1, window.L):
        index = index_of(window, window.counts[0].newest, bond)
        window.left[index, MEASUREMENT] = 0
        _spend(window, index, 2 * MEASUREMENT)


@inline
def _spend(window: Window, index: Index, direction: int) -> None:
    """Notes at both its ends that nothing is left of an edge."""
    window.cells[index].spent |= 1 << direction
    window.cells[neighbour(window, index, direction)].spent |= 1 << (direction ^ 1)


@inline
def _drop_oldest_row(window: Window) -> None:
    counts = window.counts[0]
    row = counts.oldest
    counts.oldest += 1
    _forget_awake_cells_of(window, row)
    for bond in range(1, window.L):
        index = index_of(window, row, bond)
        leaving = window.cells[index]

        # Its defects are XORed into the next row, on the same bonds.
        if leaving.defect:
            below = index_of(window, row + 1, bond)
            window.cells[below].defect ^= True
            counts.defects -= 0 if window.cells[below].defect else 2
            wake_with_linked(window, below)

        # A cell whose parent left becomes a root.
        spent = np.int64(leaving.spent)
        while spent:
            direction, spent = split_first(spent)
            if 0 < ROW_STEP[direction] <= counts.newest - row:
                other = neighbour(window, index, direction)
                if window.cells[other].parent == direction ^ 1:
                    window.cells[other].parent = NO_PARENT
                wake(window, other)

    # A cell whose key names a cell that left takes its own key, and has no parent and no pulse. Keys spread only if
    # they are smaller, so only the key of an end that had an open edge can be found in a newer row.
    for end in (0, window.L):
        if window.cells[index_of(window, row, end)].spent:
            _withdraw_key(window, own_key(window, row, end))


@inline
def _forget_awake_cells_of(window: Window, row: int) -> None:
    counts = window.counts[0]
    kept = 0
    for position in range(counts.awake):
        index = window.awake[position]
        if age_of(window, index) != counts.newest - row:
            window.awake[kept] = index
            kept += 1
    counts.awake = kept


@inline
def _withdraw_key(window: Window, key: int) -> None:
    counts = window.counts[0]
    for row in range(counts.oldest, counts.newest + 1):
        for bond in range(1, window.L):
            index = index_of(window, row, bond)
            cell = window.cells[index]
            if cell.key == key:
                cell.key = own_key(window, row, bond)
                cell.parent = NO_PARENT
                cell.pulse = False
                wake_with_linked(window, index)


@inline
def step(window: Window, settings: Settings, shot: Shot, changes: np.ndarray) -> None:
    """All new values are worked out from the old ones, and only then written."""
    counts = window.counts[0]
    changed = 0
    for position in range(counts.awake):
        index = np.uint64(window.awake[np.uint64(position)])
        cell = window.cells[index]
        cell.is_awake = False
        new = changes[np.uint64(changed)]
        _work_out(window, index, new)
        is_walking = cell.defect and cell.parent != NO_PARENT
        if is_walking:
            _flip_toward_parent(window, index, shot)
        # A cell that pulses or walks acts in every step, even if it looks the same afterwards.
        changed += cell.pulse | is_walking | _differs(cell, new)

    counts.awake = 0
    for position in range(changed):
        new = changes[np.uint64(position)]
        index = np.uint64(new.index)
        cell = window.cells[index]
        if cell.pulse:
            _shorten_edges(window, settings, index)
        counts.defects += np.int64(new.defect) - np.int64(cell.defect)
        _wake_those_concerned(window, index, new)
        cell.key = new.key
        cell.parent = new.parent
        cell.defect = new.defect
        cell.pulse = new.pulse
        cell.busy = new.busy


@inline
def _wake_those_concerned(window: Window, index: Index, new: np.record) -> None:
    """All linked cells read a key. Only its parent reads a defect and `busy`, and only its children read a pulse."""
    cell = window.cells[index]
    if new.key != cell.key:
        wake_with_linked(window, index)
        return
    wake(window, index)
    if cell.parent != NO_PARENT and (new.defect != cell.defect or new.busy != cell.busy):
        wake(window, neighbour(window, index, cell.parent))
    links = links_of(window, index) if new.pulse != cell.pulse else 0
    while links:
        direction, links = split_first(links)
        other = neighbour(window, index, direction)
        if window.cells[other].parent == direction ^ 1:
            wake(window, other)


@inline
def _work_out(window: Window, index: Index, new: np.record) -> None:
    """One cell's next values."""
    cell = window.cells[index]
    is_root = cell.parent == NO_PARENT

    smallest_key = cell.key
    first_with_it = cell.parent
    has_another_key = False
    children_defects = False
    a_child_is_busy = False
    links = links_of(window, index)
    unseen = links
    while unseen:
        direction, unseen = split_first(unseen)
        linked = window.cells[neighbour(window, index, direction)]
        if linked.key < smallest_key:
            smallest_key = linked.key
            first_with_it = direction
        has_another_key |= linked.key != cell.key
        is_child = linked.parent == direction ^ 1
        children_defects ^= is_child & linked.defect
        a_child_is_busy |= is_child & linked.busy

    adopts = smallest_key < cell.key
    defect = children_defects ^ (is_root & cell.defect)
    waits = cell.pulse | has_another_key | a_child_is_busy
    if is_root:
        pulse = cell.defect and defect and not waits and _is_ripe(window, index, links)
    else:
        pulse = window.cells[neighbour(window, index, cell.parent)].pulse and not adopts
    busy = waits | pulse | ((not is_root) & (cell.defect | defect))

    new.index = index
    new.key = smallest_key
    new.parent = first_with_it
    new.defect = defect
    new.pulse = pulse
    new.busy = busy


@inline
def _is_ripe(window: Window, index: Index, links: int) -> bool:
    """Its age is 3 or more; or it has no linked cell, and each of its edges to a later row has more than 1 left."""
    if age_of(window, index) >= RIPE_AGE:
        return True
    least_left = NO_EDGE
    for kind in range(MEASUREMENT, TWO_ROUNDS + 1):
        least_left = min(least_left, window.left[index, kind])
    return links == 0 and least_left > 1


@inline
def _differs(cell: np.record, new: np.record) -> bool:
    """A new parent comes only with a new key."""
    return (new.key != cell.key) | (new.defect != cell.defect) | (new.pulse != cell.pulse) | (new.busy != cell.busy)


@inline
def _shorten_edges(window: Window, settings: Settings, index: Index) -> None:
    """Each edge of a pulsing cell has 1 less left, and at least 0."""
    within = directions_within(window, age_of(window, index))
    for direction in range(len(ROW_STEP)):
        is_in_window = within >> direction & 1
        leads_onward = direction % 2 == 0  # then its far row is still to come, if it is not in the window
        if not settings.directions >> direction & 1 or not (is_in_window or leads_onward):
            continue
        other = neighbour(window, index, direction)
        holder = index if leads_onward else other
        left = window.left[holder, direction // 2]
        if 0 < left < NO_EDGE:
            window.left[holder, direction // 2] = left - 1
            if left == 1:
                _spend(window, index, direction)
                if is_in_window:
                    wake(window, other)


@inline
def _flip_toward_parent(window: Window, index: Index, shot: Shot) -> None:
    """The sites between its bond and its parent's. The flip belongs to the older of the two rows."""
    direction = window.cells[index].parent
    bond = bond_of(window, index)
    parents_bond = bond + BOND_STEP[direction]
    older_row = window.counts[0].newest - age_of(window, index) + min(ROW_STEP[direction], 0)
    frame = min(older_row - shot.first_row, len(shot.flips) - 1)
    for site in range(min(bond, parents_bond), max(bond, parents_bond)):  # the site left of bond j has the index j - 1
        shot.flips[frame, site, shot.word] ^= shot.bit
