"""Records what the rule does in one shot, step by step, for a picture."""

from typing import NamedTuple

import numpy as np

from majorana.bits import slicing
from majorana.decoders.uf.kernel import LOG_ENTRY, Runner
from majorana.decoders.uf.window import BOND_STEP, NO_EDGE, OFFSETS, ROW_STEP, Settings

Cell = tuple[int, int]  # (row, bond), where the bonds 0 and L are the ends


class GrownEdge(NamedTuple):
    """The shares of its length that each of its two cells has taken off. It is open once they add up to 1."""

    near: Cell
    far: Cell
    from_near: float
    from_far: float

    @property
    def is_open(self) -> bool:
        return self.from_near + self.from_far > 1 - 1e-9


class WindowHistory(NamedTuple):
    """A time counts the steps from the start, so step s of round r has the time r * steps + s.

    Attributes:
        events: bool (rows, L - 1).
        settings: The depth, the steps and the lengths.
        pulses: int (n, 3): the time, row and bond of each pulse.
        walks: int (n, 5): the time of each move of a defect, its row and bond before, and those after.
    """

    events: np.ndarray
    settings: Settings
    pulses: np.ndarray
    walks: np.ndarray

    @property
    def end(self) -> int:
        """The time of the last thing that happened."""
        return int(np.concatenate([self.pulses[:, 0], self.walks[:, 0]]).max(initial=0))

    @property
    def rows(self) -> int:
        """Those with events, and the settling rows that a cluster reached."""
        return max(len(self.events), int(self.pulses[:, 1].max(initial=0)) + 1)

    def grown_edges(self, until: int) -> list[GrownEdge]:
        """The edges that a pulse has shortened, up to and with that time."""
        lengths = self.settings.lengths
        L = lengths.shape[1] - 1
        rows = self.rows + 2  # edges lead so far past a pulsing cell
        pulses = np.zeros((rows + 2, L + 3), int)
        _, pulse_rows, pulse_bonds = self.pulses[self.pulses[:, 0] <= until].T
        np.add.at(pulses, (pulse_rows, pulse_bonds), 1)

        edges = []
        for kind, (down, right) in enumerate(OFFSETS):
            own_lengths = lengths[np.minimum(np.arange(rows), len(lengths) - 1), :, kind]
            at_near = pulses[:rows, : L + 1]
            at_far = np.roll(pulses, (-down, -right), axis=(0, 1))[:rows, : L + 1]
            for row, bond in np.argwhere((own_lengths != NO_EDGE) & (at_near + at_far > 0)).tolist():
                shares = np.array([at_near[row, bond], at_far[row, bond]]) / own_lengths[row, bond]
                shares /= max(shares.sum(), 1)
                edges.append(GrownEdge((row, bond), (row + down, bond + right), *shares.tolist()))
        return edges

    def walked_edges(self, until: int) -> list[tuple[Cell, Cell]]:
        """Those that defects have crossed an odd number of times. Their sites are the correction."""
        odd: set[tuple[Cell, Cell]] = set()
        for _, row, bond, next_row, next_bond in self.walks[self.walks[:, 0] <= until].tolist():
            ends = (row, bond), (next_row, next_bond)
            odd ^= {(min(ends), max(ends))}
        return sorted(odd)


def record(settings: Settings, grid: np.ndarray, settle: int) -> WindowHistory:
    """`grid` is uint64 (rows, L - 1, WORDS), and its first shot is run."""
    row_count, bonds, words = grid.shape

    def run(log: np.ndarray) -> int:
        runner = Runner(settings, 1, is_resumed=False, rows_in_all=row_count + settle)
        unused_flips = np.zeros((1, 1, bonds + 1, words), np.uint64)
        return runner.run(grid[None], slicing.first_shots(1), unused_flips, settle=settle, log=log)

    entries = run(np.zeros(1, LOG_ENTRY))
    log = np.zeros(entries, LOG_ENTRY)
    run(log)

    where = np.column_stack([log["time"], log["row"], log["bond"]])
    parents = where[:, 1:] + np.column_stack([ROW_STEP[log["parent"]], BOND_STEP[log["parent"]]])
    walks = np.hstack([where, parents])[log["walks"]]
    return WindowHistory(grid[..., 0] & 1 > 0, settings, where[log["pulses"]], walks)
