"""Windows for many shots, with all that the kernel needs beside them."""

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK
from majorana.decoders.uf.edges import NO_EDGE
from majorana.decoders.uf.kernel import run_shots
from majorana.decoders.uf.log import ENTRY
from majorana.decoders.uf.settings import Settings, edge_planes
from majorana.decoders.uf.window import Layout, new_scratch, new_windows

_NO_LOG = np.zeros(0, ENTRY)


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
        """As `run_shots`. `own_lengths` is uint8 (wanted shots, rows, L + 1, KINDS)."""
        own_edges = np.zeros((self._groups, 0, 0, 0, 0), np.uint64)
        if own_lengths is not None:
            of_all_shots = np.full((self._groups * self._layout.shots, *own_lengths.shape[1:]), NO_EDGE, np.uint8)
            of_all_shots[numbers_of(wanted)] = own_lengths
            own_edges = edge_planes(self._layout, of_all_shots)
        entries = run_shots(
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
