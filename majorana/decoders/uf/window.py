"""The cells and edges of one shot's last rows, and which cells need a look in the next step.

Rows lie in a ring, each padded to a power of two. So a cell's index is (row << shift | bond) & mask, and a neighbour
lies a fixed distance away. With L = 4, a row has 8 slots:

    bond     0    1    2    3    4    .    .    .
            end   detectors     end    padding
    row 0    0    1    2    3    4    5    6    7
    row 1    8    9   10   11   12   13   14   15       direction (+1, -1) from cell 2 leads to cell 2 + 8 - 1

A set of directions is a bit mask. The direction d ^ 1 is the opposite of d, and an edge of the kind d // 2 is stored
with the cell from which it leads in the even direction.
"""

from typing import Any, NamedTuple

import numpy as np

from majorana.bits.simd import inline, lowest_bit

Index = Any  # of a cell; unsigned, which spares Numba its check for negative ones

# The kinds of edges, in the rule's order, and the (rows, bonds) that each leads onward.
SITE, MEASUREMENT, RIGHT_DIAGONAL, LEFT_DIAGONAL, TWO_ROUNDS, TWO_SITES = range(6)
OFFSETS = ((0, 1), (1, 0), (1, 1), (1, -1), (2, 0), (0, 2))
KINDS = 8  # slots for them, so that a cell's edges fill one word
ROW_STEP = np.array([sign * rows for rows, _ in OFFSETS for sign in (1, -1)])
BOND_STEP = np.array([sign * bonds for _, bonds in OFFSETS for sign in (1, -1)])
NO_EDGE = 255  # as a length
NO_PARENT = -1
REACH = 2  # the most rows that an edge spans

# With n rows of the window after a cell, or before it, the directions that do not lead out on that side.
_WITHIN_LATER_ROWS = np.array([sum(1 << d for d, step in enumerate(ROW_STEP) if step <= n) for n in range(REACH + 1)])
_WITHIN_EARLIER_ROWS = np.array(
    [sum(1 << d for d, step in enumerate(ROW_STEP) if -step <= n) for n in range(REACH + 1)]
)
_AFTER_ALL_ENDS = 1 << 62

# `parent` is a direction, and `spent` has the directions in which an edge has nothing left.
CELL = np.dtype(
    [
        ("key", "i8"),
        ("spent", "i2"),
        ("parent", "i1"),
        ("defect", "?"),
        ("pulse", "?"),
        ("busy", "?"),
        ("is_awake", "?"),
    ],
    align=True,
)
CHANGE = np.dtype([("key", "i8"), ("index", "i4"), ("parent", "i1"), ("defect", "?"), ("pulse", "?"), ("busy", "?")])
# The rows in the window, and how many cells are awake and hold a defect.
COUNTS = np.dtype([("oldest", "i8"), ("newest", "i8"), ("awake", "i8"), ("defects", "i8")])
BYTES_PER_CELL = CELL.itemsize + KINDS + 4


class Window(NamedTuple):
    """Attributes:
    cells: CELL (slots,).
    left: uint8 (slots, KINDS): what is left of each edge.
    awake: int32 (slots,): the cells to look at in the next step. Any other would stay as it is.
    counts: COUNTS (1,).
    """

    L: int
    shift: int
    mask: int
    cells: np.ndarray
    left: np.ndarray
    awake: np.ndarray
    counts: np.ndarray


def row_shift(L: int) -> int:
    """At least one slot of padding, so that no step to the side lands in another row's cells."""
    return (L + 1).bit_length()


def slots_for(L: int, depth: int) -> int:
    """Beside its own rows the ring holds one that is about to leave, and those that the newest has edges to."""
    ring_rows = 1 << (depth + REACH).bit_length()
    return ring_rows << row_shift(L)


def new_windows(count: int, L: int, depth: int) -> Window:
    """Each array has a further first axis, for so many shots. Memory is taken only as the rows come."""
    slots = slots_for(L, depth)
    return Window(
        L=L,
        shift=row_shift(L),
        mask=slots - 1,
        cells=np.zeros((count, slots), CELL),
        left=np.zeros((count, slots, KINDS), np.uint8),
        awake=np.zeros((count, slots), np.int32),
        counts=np.zeros((count, 1), COUNTS),
    )


@inline
def index_of(window: Window, row: int, bond: int) -> Index:
    return np.uint64((row << window.shift | bond) & window.mask)


@inline
def neighbour(window: Window, index: Index, direction: int) -> Index:
    distance = (ROW_STEP[np.uint64(direction)] << window.shift) + BOND_STEP[np.uint64(direction)]
    return np.uint64((np.int64(index) + distance) & window.mask)


@inline
def bond_of(window: Window, index: Index) -> Any:
    return np.int64(index) & ((1 << window.shift) - 1)


@inline
def age_of(window: Window, index: Index) -> int:
    """0 in the newest row."""
    return (window.counts[0].newest - (np.int64(index) >> window.shift)) & (window.mask >> window.shift)


@inline
def is_end(window: Window, index: Index) -> bool:
    bond = bond_of(window, index)
    return bond == 0 or bond == window.L


@inline
def own_key(window: Window, row: int, bond: int) -> int:
    """Ends come before detectors, then newer rows first, then lower bonds first."""
    among_its_kind = bond - (row << window.shift)
    return among_its_kind if bond == 0 or bond == window.L else _AFTER_ALL_ENDS + among_its_kind


@inline
def directions_within(window: Window, age: int) -> int:
    """Those that lead to a row of the window."""
    counts = window.counts[0]
    earlier_rows = counts.newest - counts.oldest - age
    return _WITHIN_LATER_ROWS[np.uint64(min(age, REACH))] & _WITHIN_EARLIER_ROWS[np.uint64(min(earlier_rows, REACH))]


@inline
def links_of(window: Window, index: Index) -> Any:
    """The directions of its open edges: nothing is left of them, and both their rows are in the window."""
    spent = np.int64(window.cells[index].spent)
    return spent & directions_within(window, age_of(window, index)) if spent else 0


@inline
def split_first(directions: Any) -> tuple[Any, Any]:
    """The first direction of a set, and the set without it."""
    return np.int64(lowest_bit(np.uint64(directions))), directions & (directions - 1)


@inline
def wake(window: Window, index: Index) -> None:
    cell = window.cells[index]
    if not cell.is_awake:
        counts = window.counts[0]
        cell.is_awake = True
        window.awake[np.uint64(counts.awake)] = index
        counts.awake += 1


@inline
def wake_with_linked(window: Window, index: Index) -> None:
    wake(window, index)
    links = links_of(window, index)
    while links:
        direction, links = split_first(links)
        wake(window, neighbour(window, index, direction))
