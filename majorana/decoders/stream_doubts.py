"""The doubts that come with the rows of a stream."""

import collections

import numpy as np

from majorana.automata.rules import syndrome
from majorana.checks import InputError
from majorana.models.error_model import ErrorModel
from majorana.models.shot_errors import RoundErrors, ShotErrors


class StreamDoubts:
    """A round's doubts stand for those of a steady round of the circuit, and the sites' for those of its last row.

    A result that is likelier wrong than right is inverted. For a check, that changes an event in a later row too.
    """

    def __init__(self, model: ErrorModel, shots: int):
        self._errors = ShotErrors(model.with_soft_readout(), with_flags=False)
        self._shots = shots
        self._chain = model.chain
        edges, is_edge = self._errors.varying_edges()
        self._numbers = np.flatnonzero(is_edge)
        self._ends = edges.edge_ends()
        self._later_events: collections.defaultdict[int, np.ndarray] = collections.defaultdict(
            lambda: np.zeros((shots, self._chain.bonds), np.bool_)
        )
        self._time = 0

    def take(self, chances: np.ndarray) -> tuple[RoundErrors, np.ndarray, np.ndarray]:
        """Returns what `Machine.expect` takes, and bool (shots, L): the sites whose results are inverted."""
        is_readout = chances.shape[1] == self._chain.L
        is_inverted = chances > 0.5
        row = self._chain.rows - 1 if is_readout else self._chain.steady_row
        edges = self._edges_of(row, is_readout)

        inverted_sites = np.zeros((self._shots, self._chain.L), np.bool_)
        if is_readout:
            inverted_sites = is_inverted
            # Without reset, the last round's results show in this row, not in the one after it.
            self._later_events[self._time] ^= syndrome(is_inverted) ^ self._later_events.pop(self._time + 1, False)
        else:
            self._later_events[self._time] ^= is_inverted
            lags = np.abs(self._ends.far_rows - self._ends.rows)[edges]
            for lag in np.unique(lags).tolist():
                self._later_events[self._time + lag] ^= is_inverted & (lags == lag)
        folded = np.minimum(chances, 1 - chances)
        return RoundErrors(self._errors, row, self._numbers[edges]), folded[:, None], inverted_sites

    def corrected(self, events: np.ndarray) -> np.ndarray:
        """The next row, as it is with the inverted results."""
        self._time += 1
        return events ^ self._later_events.pop(self._time - 1, False)

    @property
    def has_events_to_come(self) -> bool:
        return any(events.any() for events in self._later_events.values())

    def _edges_of(self, row: int, is_readout: bool) -> np.ndarray:
        """The wrong results that first show in that row, along the chain."""
        ends = self._ends
        lower_bonds = np.minimum(ends.bonds, ends.far_bonds)
        has_its_shape = np.abs(ends.bonds - ends.far_bonds) == is_readout
        edges = np.flatnonzero((np.minimum(ends.rows, ends.far_rows) == row) & has_its_shape)
        edges = edges[np.argsort(lower_bonds[edges])]
        if lower_bonds[edges].tolist() != list(range(-is_readout, self._chain.bonds)):
            what = "site in its last row" if is_readout else "check in each round"
            raise InputError(
                f"The stream's circuit does not have one measurement for each {what}. Use majorana.decode."
            )
        return edges
