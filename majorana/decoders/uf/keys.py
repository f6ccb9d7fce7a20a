"""Links, keys and parents: the part of the rule that goes cell by cell.

In the rule, every cell compares its key with those of its linked cells in every step. Here only the *changed* cells
do: those with a new link or a new key. That misses no difference, since wherever two linked keys differ, the greater is
replaced, and its cell is a changed one in the next step.

The exception is an end, which keeps its greater key. The cell beside it notes that for good, in DIFFERS_FROM_AN_END:
its smaller key can only be that of another end, which leaves the window no sooner.

    compare_keys:  changed cells -> their links with unequal keys -> the best offer to each cell that adopts
    adopt:         after the step, that offer becomes the cell's key and parent

Which way a comparison goes is too random for the processor to foresee, so the loops over cells avoid branches.
"""

from typing import Any

import numpy as np

from majorana.bits.simd import inline
from majorana.decoders.uf.window import (
    ADOPTS,
    COMPARED_AT_ONCE,
    DIFFERS_FROM_AN_END,
    DIRECTIONS,
    HAS_ANOTHER_KEY,
    HAS_LINK,
    HAS_RARE_LINK,
    HAS_RECORD,
    LINKED_TO_EARLIER_ROW,
    LINKED_TO_LATER_ROW,
    MEASUREMENT,
    NO_PARENT,
    PARENT,
    PULSE,
    REACH,
    ROW_STEP,
    Index,
    Scratch,
    Window,
    bits_from,
    bond_of,
    clear_bit,
    has_bit,
    index_of,
    is_end,
    neighbour,
    place_of,
    row_of,
    set_bit,
    split_first,
    wake,
)

_DIRECTION_BITS = 4
_DIRECTION_MASK = (1 << _DIRECTION_BITS) - 1
_AFTER_ALL_ENDS = 1 << 58
_NO_OFFER = 2**63 - 1


@inline
def _pack(number: Any, direction: int) -> Any:
    """A cell's index or a key, with a direction. Such pairs are ordered by the number first."""
    return np.int64(number) << _DIRECTION_BITS | direction


@inline
def _unpack(pair: int) -> tuple[int, int]:
    return pair >> _DIRECTION_BITS, pair & _DIRECTION_MASK


@inline
def _own_key(window: Window, index: Index, row: int) -> int:
    """Ends come before detectors, then newer rows first, then lower bonds first."""
    among_its_kind = place_of(window, index) - (row << window.layout.row_shift)
    return among_its_kind if is_end(window, index) else _AFTER_ALL_ENDS + among_its_kind


@inline
def open_edge(window: Window, index: Index, onward: int) -> None:
    """For an edge with nothing left. It opens now, or once its far row has entered, or never if its own has left."""
    counts = window.counts[0]
    row = row_of(window, index)
    far_row = row + ROW_STEP[np.uint64(onward)]
    if row < counts.oldest:
        return
    if far_row > counts.newest:
        open_later(window, index, onward)
        return
    far = neighbour(window, index, onward)
    _add_link(window, index, row, onward)
    _add_link(window, far, far_row, onward ^ 1)
    if far_row != row:
        set_bit(window, index, LINKED_TO_LATER_ROW)
        set_bit(window, far, LINKED_TO_EARLIER_ROW)
    kind = onward // 2
    if kind > MEASUREMENT:
        set_bit(window, index, HAS_RARE_LINK)
        set_bit(window, far, HAS_RARE_LINK)
    _mark_changed(window, index)
    wake(window, row, far_row)


@inline
def open_later(window: Window, index: Index, onward: int) -> None:
    """Leaves a spent edge to `open_waiting_edges`."""
    counts = window.counts[0]
    window.waiting_edges[np.uint64(counts.waiting_edges)] = _pack(index, onward)
    counts.waiting_edges += 1


@inline
def open_waiting_edges(window: Window) -> None:
    counts = window.counts[0]
    edges = counts.waiting_edges
    counts.waiting_edges = 0  # those that must wait longer move up in the same list
    for position in range(edges):
        index, onward = _unpack(window.waiting_edges[position])
        open_edge(window, np.uint64(index), onward)


@inline
def _add_link(window: Window, index: Index, row: int, direction: int) -> None:
    cell = window.cells[index]
    if not has_bit(window, index, HAS_RECORD):
        set_bit(window, index, HAS_RECORD)
        cell.key = _own_key(window, index, row)
        cell.offer = _NO_OFFER
        cell.links = 0
        cell.parent = NO_PARENT
        cell.has_changed = False
    cell.links |= 1 << direction
    set_bit(window, index, HAS_LINK)


@inline
def _mark_changed(window: Window, index: Index) -> None:
    counts = window.counts[0]
    cell = window.cells[index]
    counts.changed = _append_if(window.changed, counts.changed, index, not cell.has_changed)
    cell.has_changed = True


@inline
def compare_keys(window: Window, scratch: Scratch) -> int:
    """Marks who adopts in this step, and who is linked to another key. Lists the adopters, and returns their number."""
    counts = window.counts[0]
    adopters = 0
    while counts.changed:
        queued = _queue_changed_cells(window, scratch)
        unequal_links = _list_unequal_links(window, scratch, queued)
        adopters = _make_offers(window, scratch, unequal_links, adopters)
    return adopters


@inline
def _queue_changed_cells(window: Window, scratch: Scratch) -> int:
    """Moves a batch of them to the queue, and returns its length.

    An entry has a bit for each link that is still to be compared, and above those bits the cell's index.
    """
    counts = window.counts[0]
    queued = 0
    first_of_batch = max(counts.changed - COMPARED_AT_ONCE, 0)
    for position in range(first_of_batch, counts.changed):
        index = window.changed[np.uint64(position)]
        cell = window.cells[np.uint64(index)]
        cell.has_changed = False
        links = cell.links & ~(1 << cell.parent)  # its parent has the same key, or has changed itself
        queued = _append_if(scratch.queue, queued, index << DIRECTIONS | links, links != 0)
    counts.changed = first_of_batch
    return queued


@inline
def _list_unequal_links(window: Window, scratch: Scratch, queued: int) -> int:
    """Returns their number. Each is listed as its cell with the greater key, and the direction to the other.

    A turn compares along the first link of an entry, and queues the entry again if it has further links.
    """
    listed = 0
    position = 0
    while position < queued:
        entry = scratch.queue[np.uint64(position)]
        position += 1
        index = entry >> DIRECTIONS
        direction, rest_of_entry = split_first(entry)
        has_further_links = np.int64(rest_of_entry) != index << DIRECTIONS
        queued = _append_if(scratch.queue, queued, np.int64(rest_of_entry), has_further_links)

        other = neighbour(window, np.uint64(index), direction)
        key = window.cells[np.uint64(index)].key
        others_key = window.cells[other].key
        from_greater = _select(key > others_key, _pack(index, direction), _pack(other, direction ^ 1))
        listed = _append_if(scratch.unequal_links, listed, from_greater, key != others_key)
    return listed


@inline
def _make_offers(window: Window, scratch: Scratch, unequal_links: int, adopters: int) -> int:
    """Along each of those links, the smaller key is offered to the other cell. Returns the new number of adopters."""
    for position in range(unequal_links):
        index, direction = _unpack(scratch.unequal_links[np.uint64(position)])
        greater = np.uint64(index)
        smaller = neighbour(window, greater, direction)
        if is_end(window, greater):
            set_bit(window, smaller, DIFFERS_FROM_AN_END)
            continue
        set_bit(window, smaller, HAS_ANOTHER_KEY)
        set_bit(window, greater, ADOPTS)

        adopter = window.cells[greater]
        is_first_offer = adopter.offer == _NO_OFFER
        adopters = _append_if(scratch.adopters, adopters, greater, is_first_offer)
        offer = _pack(window.cells[smaller].key, direction)
        adopter.offer = min(adopter.offer, offer)  # the smallest key, and of those the first direction
    return adopters


@inline
def adopt(window: Window, index: Index) -> None:
    cell = window.cells[index]
    key, direction = _unpack(cell.offer)
    _set_parent(window, index, direction)
    cell.key = key
    cell.offer = _NO_OFFER
    _mark_changed(window, index)


@inline
def adopt_at_once(window: Window, index: Index, direction: int) -> Index:
    """Of the two cells of that link, the one with the greater key adopts the other's. Returns that one."""
    other = neighbour(window, index, direction)
    key = window.cells[index].key
    others_key = window.cells[other].key
    child = index if key > others_key else other
    _set_parent(window, child, direction if key > others_key else direction ^ 1)
    window.cells[child].key = min(key, others_key)
    return child


@inline
def _set_parent(window: Window, index: Index, direction: int) -> None:
    cell = window.cells[index]
    clear_bit(window, index, PARENT + cell.parent)
    set_bit(window, index, PARENT + direction)
    cell.parent = direction


@inline
def cut_links(window: Window, index: Index) -> None:
    """Of a cell that leaves. A cell whose parent it was becomes a root."""
    cell = window.cells[index]
    links = np.uint64(cell.links)
    cell.links = 0
    while links:
        direction, links = split_first(links)
        other = neighbour(window, index, direction)
        linked = window.cells[other]
        back = direction ^ 1
        linked.links &= ~(1 << back)
        if linked.parent == back:
            _set_parent(window, other, NO_PARENT)
        if not linked.links:
            clear_bit(window, other, HAS_LINK)


@inline
def withdraw_key(window: Window, end: Index) -> None:
    """Of an end that leaves. It looks through the cells of that chain which have a record, a word at a time."""
    counts = window.counts[0]
    L = window.layout.L
    key = window.cells[end].key
    left_end = place_of(window, end) - bond_of(window, end)
    within_the_chain = ~np.uint64(0) >> np.uint64(max(63 - L, 0))  # a short chain shares its word with other shots
    for row in range(counts.oldest, counts.newest + 1):
        for first_place in range(left_end, left_end + L, 64):
            first_cell = index_of(window, row, first_place)
            with_record = bits_from(window, first_cell, HAS_RECORD) & within_the_chain
            while with_record:
                offset, with_record = split_first(with_record)
                index = index_of(window, row, first_place + offset)
                if window.cells[index].key == key:
                    _take_own_key(window, index, row)


@inline
def _take_own_key(window: Window, index: Index, row: int) -> None:
    window.cells[index].key = _own_key(window, index, row)
    _set_parent(window, index, NO_PARENT)
    clear_bit(window, index, PULSE)
    _mark_changed(window, index)
    wake(window, row - REACH, row + REACH)


@inline
def _select(condition: bool, if_true: int, if_false: int) -> Any:
    mask = -np.int64(condition)
    return (if_true & mask) | (if_false & ~mask)


@inline
def _append_if(items: np.ndarray, count: int, item: Any, is_wanted: bool) -> int:
    """Returns the new count. The item is written either way."""
    items[np.uint64(count)] = item
    return count + is_wanted
