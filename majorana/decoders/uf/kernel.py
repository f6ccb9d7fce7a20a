"""The kernel that runs `uf-2d` on many shots, one group after another."""

import numpy as np

from majorana.bits.faults import flip_bit
from majorana.bits.simd import BLOCK, WORDS, allocator, kernel, plane_of, store
from majorana.decoders.uf.calm_rounds import skip_calm_steps
from majorana.decoders.uf.log import note_step
from majorana.decoders.uf.rounds import Rows, begin_round, has_defects, join_newest_row_to_the_next, start
from majorana.decoders.uf.settings import Settings
from majorana.decoders.uf.step import is_at_rest, step
from majorana.decoders.uf.walks import Flips
from majorana.decoders.uf.window import Layout, Scratch, Window, split_first, window_of


@kernel
def run_shots(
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
    A `log` that is not empty is filled by `note_step`, whose count is returned.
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
        if not running >> np.uint64(first_bit) & whole_group:
            continue
        window = window_of(windows, group if is_resumed else 0)
        rows = Rows(events_by_group[first_bit // group_size], own_edges[group])
        its_flips = Flips(flips[block], first_row, first_shot)
        its_joined = joined[block, word] >> np.uint64(first_bit) & whole_group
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
                    entries = note_step(window, time * settings.steps + step_number, log, entries)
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
                place = (shot & (layout.shots - 1)) << layout.chain_shift | bond
                row_of_all = (shot >> group_shift) * len(events) + row
                flip_bit(words, np.uint64(row_of_all << layout.row_shift | place))
    return with_events
