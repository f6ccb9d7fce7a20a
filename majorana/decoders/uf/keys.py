"""Links, keys and parents: the part of the rule that goes cell by cell.

Keys are compared only where there is news. If two linked cells have different keys, one of them adopts, and so has news
in the next step too. The exception is an end, which never adopts: OUTRANKS_AN_END remembers that difference.
It lasts, since the smaller key is that of an end which leaves no sooner.
"""

from typing import Any

import numpy as np

from majorana.bits.simd import inline
from majorana.decoders.uf.window import (
    ADOPTS,
    DIRECTIONS,
    HAS_ANOTHER_KEY,
    HAS_LINK,
    HAS_RARE_LINK,
    HAS_RECORD,
    LINKED_TO_EARLIER_ROW,
    LINKED_TO_LATER_ROW,
    MEASUREMENT,
    NEWS_AT_ONCE,
    NO_PARENT,
    OUTRANKS_AN_END,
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
def _own_key(window: Window, index: Index, row: int) -> int:
    """Ends come before detectors, then newer rows first, then lower bonds first."""
    among_its_kind = place_of(window, index) - (row << window.layout.row_shift)
    return among_its_kind if is_end(window, index) else _AFTER_ALL_ENDS + among_its_kind


@inline
def spend(window: Window, index: Index, onward: int) -> None:
    """Nothing is left of that edge. It opens now, or once its far row has entered, or never if its own has left."""
    counts = window.counts[0]
    row = row_of(window, index)
    far_row = row + ROW_STEP[np.uint64(onward)]
    if row < counts.oldest:
        return
    if far_row > counts.newest:
        put_off(window, index, onward)
        return
    far = neighbour(window, index, onward)
    _add_link(window, index, row, onward)
    _add_link(window, far, far_row, onward ^ 1)
    if far_row != row:
        set_bit(window, index, LINKED_TO_LATER_ROW)
        set_bit(window, far, LINKED_TO_EARLIER_ROW)
    if onward // 2 > MEASUREMENT:
        set_bit(window, index, HAS_RARE_LINK)
        set_bit(window, far, HAS_RARE_LINK)
    _note_news(window, index)
    wake(window, row, far_row)


@inline
def put_off(window: Window, index: Index, onward: int) -> None:
    """Leaves a spent edge to `open_edges_spent_early`."""
    counts = window.counts[0]
    window.spent_early[np.uint64(counts.spent_early)] = np.int64(index) * DIRECTIONS + onward
    counts.spent_early += 1


@inline
def open_edges_spent_early(window: Window) -> None:
    counts = window.counts[0]
    edges = counts.spent_early
    counts.spent_early = 0  # those that must wait longer move up in the same list
    for position in range(edges):
        index, onward = divmod(window.spent_early[position], DIRECTIONS)
        spend(window, np.uint64(index), onward)


@inline
def _add_link(window: Window, index: Index, row: int, direction: int) -> None:
    cell = window.cells[index]
    if not has_bit(window, index, HAS_RECORD):
        set_bit(window, index, HAS_RECORD)
        cell.key = _own_key(window, index, row)
        cell.offer = _NO_OFFER
        cell.links = 0
        cell.parent = NO_PARENT
        cell.has_news = False
    cell.links |= 1 << direction
    set_bit(window, index, HAS_LINK)


@inline
def _note_news(window: Window, index: Index) -> None:
    counts = window.counts[0]
    cell = window.cells[index]
    counts.with_news = _append_if(window.with_news, counts.with_news, index, not cell.has_news)
    cell.has_news = True


@inline
def compare_keys(window: Window, scratch: Scratch) -> int:
    """Marks who adopts in this step, and who is linked to another key. Lists the adopters, and returns their number."""
    counts = window.counts[0]
    adopters = 0
    while counts.with_news:
        unequal_links = _list_unequal_links(window, scratch)
        adopters = _make_offers(window, scratch, unequal_links, adopters)
    return adopters


@inline
def _make_offers(window: Window, scratch: Scratch, unequal_links: int, adopters: int) -> int:
    """Returns the new number of adopters."""
    for position in range(unequal_links):
        link = scratch.found[np.uint64(position)]
        greater = np.uint64(link >> _DIRECTION_BITS)
        direction = link & _DIRECTION_MASK
        smaller = neighbour(window, greater, direction)
        if is_end(window, greater):
            set_bit(window, smaller, OUTRANKS_AN_END)
            continue
        set_bit(window, smaller, HAS_ANOTHER_KEY)
        set_bit(window, greater, ADOPTS)

        # The smallest offer has the smallest key, and of those the first direction.
        adopter = window.cells[greater]
        adopters = _append_if(scratch.adopters, adopters, greater, adopter.offer == _NO_OFFER)
        adopter.offer = min(adopter.offer, window.cells[smaller].key << _DIRECTION_BITS | direction)
    return adopters


@inline
def _list_unequal_links(window: Window, scratch: Scratch) -> int:
    """For a batch of the news. `found` gets each link's cell with the greater key, and its direction to the other.

    The queue has cells, each with the links that are still to be looked at. A turn takes one, and queues the others.
    """
    counts = window.counts[0]
    queued = 0
    remaining = max(counts.with_news - NEWS_AT_ONCE, 0)
    for position in range(remaining, counts.with_news):
        index = window.with_news[np.uint64(position)]
        cell = window.cells[np.uint64(index)]
        cell.has_news = False
        links = cell.links & ~(1 << cell.parent)  # its parent has the same key, or has news itself
        queued = _append_if(scratch.queue, queued, index << DIRECTIONS | links, links != 0)
    counts.with_news = remaining

    found = 0
    position = 0
    while position < queued:
        entry = scratch.queue[np.uint64(position)]
        position += 1
        index = entry >> DIRECTIONS
        direction, rest = split_first(entry)
        queued = _append_if(scratch.queue, queued, np.int64(rest), np.int64(rest) != index << DIRECTIONS)
        other = neighbour(window, np.uint64(index), direction)
        key = window.cells[np.uint64(index)].key
        others_key = window.cells[other].key
        from_here = index << _DIRECTION_BITS | direction
        from_there = np.int64(other) << _DIRECTION_BITS | direction ^ 1
        where_greater = -np.int64(key > others_key)
        from_greater = from_here & where_greater | from_there & ~where_greater
        found = _append_if(scratch.found, found, from_greater, key != others_key)
    return found


@inline
def adopt(window: Window, index: Index) -> None:
    cell = window.cells[index]
    _set_parent(window, index, cell.offer & _DIRECTION_MASK)
    cell.key = cell.offer >> _DIRECTION_BITS
    cell.offer = _NO_OFFER
    _note_news(window, index)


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
        linked.links &= ~(1 << (direction ^ 1))
        if linked.parent == direction ^ 1:
            _set_parent(window, other, NO_PARENT)
        if not linked.links:
            clear_bit(window, other, HAS_LINK)


@inline
def withdraw_key(window: Window, end: Index) -> None:
    """A cell with the key of that end takes its own, and has no parent and no pulse."""
    counts = window.counts[0]
    key = window.cells[end].key
    left_end = place_of(window, end) - bond_of(window, end)
    chain_in_a_word = ~np.uint64(0) >> np.uint64(max(63 - window.layout.L, 0))
    for row in range(counts.oldest, counts.newest + 1):
        for first_place in range(left_end, left_end + window.layout.L, 64):
            with_record = bits_from(window, index_of(window, row, first_place), HAS_RECORD) & chain_in_a_word
            while with_record:
                offset, with_record = split_first(with_record)
                index = index_of(window, row, first_place + offset)
                if window.cells[index].key == key:
                    window.cells[index].key = _own_key(window, index, row)
                    _set_parent(window, index, NO_PARENT)
                    clear_bit(window, index, PULSE)
                    _note_news(window, index)
                    wake(window, row - REACH, row + REACH)


@inline
def _append_if(items: np.ndarray, count: int, item: Any, is_wanted: bool) -> int:
    """Returns the new count. It takes no branch, since the processor could not foresee it."""
    items[np.uint64(count)] = item
    return count + is_wanted
