"""Runs `uf-2d` on many shots, one group after another: the kernel, and the memory that it works in."""

import numpy as np

from majorana.bits import slicing
from majorana.bits.faults import flip_bit
from majorana.bits.simd import BLOCK, WORDS, allocator, any_set, inline, kernel, plane_of, store
from majorana.decoders.uf.rounds import (
    Rows,
    begin_round,
    has_defects,
    join_newest_row_to_the_next,
    skip_calm_steps,
    start,
)
from majorana.decoders.uf.step import Flips, is_at_rest, step
from majorana.decoders.uf.window import (
    DEFECT,
    IS_ROOT,
    NO_EDGE,
    PULSE,
    Layout,
    Scratch,
    Settings,
    Window,
    bond_of,
    edge_planes,
    has_bit,
    new_scratch,
    new_windows,
    plane,
    row_of,
    split_first,
    split_first_cell,
    tiles_of,
    window_of,
)

# In a log, which `history` reads: a cell that pulses in a step, or whose defect walks.
LOG_ENTRY = np.dtype([("time", "i8"), ("row", "i8"), ("bond", "i8"), ("parent", "i8"), ("pulses", "?"), ("walks", "?")])
_NO_LOG = np.zeros(0, LOG_ENTRY)


class Runner:
    """Takes the rows of so many shots. With `is_resumed` they come in several calls, so each group keeps its window.

    `rows_in_all` counts the settling rows too, and may spare the memory of a deep window.
    """

    def __init__(self, settings: Settings, shots: int, *, is_resumed: bool, rows_in_all: int | None = None):
        L = settings.lengths.shape[1] - 1
        depth = min(settings.depth, rows_in_all or settings.depth)
        self._settings = settings
        self.rows_done = 0
        self._is_resumed = is_resumed
        self._layout = Layout.of(L)
        self._groups = -(-shots // self._layout.shots)
        window_count = self._groups if is_resumed else 1
        self._windows = new_windows(window_count, self._layout, depth)
        self._scratch = new_scratch(self._windows)

    def make_room_for(self, kinds: list[int]) -> None:
        """For own lengths with edges of those kinds."""
        self._settings = self._settings.for_own_lengths(kinds)

    def run(
        self,
        events: np.ndarray,
        wanted: np.ndarray,
        flips: np.ndarray,
        *,
        settle: int,
        first_row: int = 0,
        joined: np.ndarray | None = None,
        own_lengths: np.ndarray | None = None,
        log: np.ndarray = _NO_LOG,
    ) -> int:
        """As `_run_shots`. `own_lengths` is uint8 (wanted shots, rows, L + 1, KINDS)."""
        own_edges = np.zeros((self._groups, 0, 0, 0, 0), np.uint64)
        if own_lengths is not None:
            of_all_shots = np.full((self._groups * self._layout.shots, *own_lengths.shape[1:]), NO_EDGE, np.uint8)
            of_all_shots[numbers_of(wanted)] = own_lengths
            own_edges = edge_planes(self._layout, of_all_shots)
        entries = _run_shots(
            self._settings,
            self._windows,
            self._scratch,
            self._is_resumed,
            self.rows_done,
            events,
            settle,
            wanted,
            np.zeros_like(wanted) if joined is None else joined,
            own_edges,
            flips,
            first_row,
            log,
        )
        self.rows_done += events.shape[1]
        return entries


def numbers_of(shots: np.ndarray) -> np.ndarray:
    """uint64 (blocks, WORDS) -> the numbers of the shots that are set."""
    return np.flatnonzero(slicing.unslice_bits(shots, len(shots) * BLOCK))


@kernel
def _run_shots(
    settings: Settings,
    windows: Window,
    scratch: Scratch,
    is_resumed: bool,
    rows_done: int,
    events: np.ndarray,
    settle: int,
    wanted: np.ndarray,
    joined: np.ndarray,
    own_edges: np.ndarray,
    flips: np.ndarray,
    first_row: int,
    log: np.ndarray,
) -> int:
    """A round for each row, then up to `settle` rounds without events, for the shots set in `wanted`.

    `wanted` is uint64 (blocks, WORDS), and so is `joined`: the shots whose last row is made one with the first settling
    row. `events` is as for `_sort_events` and `flips` as in `Flips`, after an axis of blocks. `own_edges` has an entry
    for each group. Unless the run `is_resumed`, they use one window in turn.
    A `log` that is not empty is filled by `_log_step`, whose count is returned.
    """
    row_count = events.shape[1]
    group_size = windows.layout.shots
    groups_in_a_word = 64 // group_size
    events_by_group = np.empty((groups_in_a_word, row_count, windows.layout.columns, WORDS), np.uint64)
    whole_group = ~np.uint64(0) >> np.uint64(64 - group_size)
    running = np.uint64(0)
    entries = 0
    for group in range(len(own_edges)):
        block, first_shot = divmod(group * group_size, BLOCK)
        word, first_bit = divmod(first_shot, 64)
        if first_bit == 0:
            with_events = _sort_events(windows.layout, events[block], word, wanted[block, word], events_by_group)
            running = wanted[block, word] if is_resumed else with_events
        its_running = (running >> np.uint64(first_bit)) & whole_group
        if not its_running:
            continue
        window = window_of(windows, group if is_resumed else 0)
        rows = Rows(events_by_group[first_bit // group_size], own_edges[group])
        its_flips = Flips(flips[block], first_row, first_shot)
        its_joined = (joined[block, word] >> np.uint64(first_bit)) & whole_group
        if rows_done == 0:
            start(window)
        for time in range(row_count + settle):
            if time >= row_count and not has_defects(window):
                break
            if time == row_count and its_joined:
                join_newest_row_to_the_next(window, its_joined)
            is_calm = begin_round(window, settings, rows, time)
            steps_done = skip_calm_steps(window, settings, its_flips) if is_calm and not len(log) else 0
            for step_number in range(steps_done, settings.steps):
                if is_at_rest(window):
                    break
                if len(log):
                    entries = _log_step(window, time * settings.steps + step_number, log, entries)
                step(window, settings, scratch, its_flips)
    return entries


@allocator
def _sort_events(layout: Layout, events: np.ndarray, word: int, wanted: np.uint64, by_group: np.ndarray) -> np.uint64:
    """From uint64 (rows, L - 1, WORDS), for the `wanted` shots of that word. Each group gets the events of `Rows`.

    Returns the shots that have any.
    """
    words = by_group.reshape(-1)
    for position in range(len(words) // WORDS):
        store(words, position, plane_of(0))
    with_events = np.uint64(0)
    group_shift = layout.row_shift - layout.chain_shift
    for row in range(len(events)):
        for bond in range(1, layout.L):
            shots = events[row, bond - 1, np.uint64(word)] & wanted
            with_events |= shots
            while shots:
                shot, shots = split_first(shots)
                group = shot >> group_shift
                shot_in_group = shot & (layout.shots - 1)
                place = shot_in_group << layout.chain_shift | bond
                row_of_all = group * len(events) + row
                flip_bit(words, np.uint64(row_of_all << layout.row_shift | place))
    return with_events


@inline
def _log_step(window: Window, time: int, log: np.ndarray, entries: int) -> int:
    """Before the step. Returns the new number of entries, and counts those too for which `log` has no room."""
    counts = window.counts[0]
    for number in tiles_of(window, counts.first_awake, counts.last_awake):
        tile = number & window.tile_mask
        acting = plane(window, tile, PULSE) | (plane(window, tile, DEFECT) & ~plane(window, tile, IS_ROOT))
        while any_set(acting):
            index, acting = split_first_cell(tile, acting)
            entry = log[min(entries, len(log) - 1)]
            entry.time = time
            entry.row = row_of(window, index)
            entry.bond = bond_of(window, index)
            entry.pulses = has_bit(window, index, PULSE)
            entry.walks = has_bit(window, index, DEFECT) and not has_bit(window, index, IS_ROOT)
            entry.parent = window.cells[index].parent if entry.walks else 0
            entries += 1
    return entries
