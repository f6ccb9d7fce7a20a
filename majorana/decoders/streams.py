"""Decoding while the experiment runs: rows go in and flips come out."""

from __future__ import annotations

import collections
import functools
import operator
import warnings
from typing import Any

import numpy as np

from majorana.automata.correcting import leftover_syndrome
from majorana.automata.rules import Rule, bit_array, syndrome
from majorana.automata.voting import vote_on_syndrome
from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.checks import InputError, whole_number, yes_or_no
from majorana.decoders.base import ChainDecoder, note_ignored_heralds, ours_that
from majorana.decoders.names import as_decoder
from majorana.decoders.weighted import checked_doubts
from majorana.limits import require_memory
from majorana.models.error_model import CircuitOrModel, ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.models.shot_errors import RoundErrors, ShotErrors

_MAX_L = 10**6
_MAX_SITES = 10**9  # of all shots together
_BYTES_PER_PUSHED_BIT = 3  # a row and its flips, as plain arrays


def stream(
    decoder: str | ChainDecoder | Rule,
    *,
    L: int,
    shots: int = 1,
    model: CircuitOrModel | None = None,
    ring: bool = False,
) -> Stream:
    """Starts a decoder that takes one row of detection events at a time, in memory that does not grow with the rounds.

    Args:
        decoder: A name or a decoder that can stream (see `majorana decoders`), or a self-dual rule.
        L: The number of sites.
        shots: How many independent runs go side by side.
        model: A circuit or a detector error model of L sites. `uf-2d` takes its lengths from a round in the middle of
            it. The other decoders have no weights, and ignore it.
        ring: Whether the chain is closed. A row then has L checks, the last one between the sites L and 1.

    Returns:
        The stream. The XOR of all the flips that it returns is the correction of the whole shot.

    Examples:
        >>> running = stream("tlv", L=8)
        >>> running.push([[0, 0, 1, 1, 0, 0, 0]]).astype(int).tolist()
        [[0, 0, 0, 1, 0, 0, 0, 0]]
        >>> bool(running.finish().any())
        False
    """
    chosen = as_decoder(decoder)
    if yes_or_no("ring", ring):
        if model is not None:
            raise InputError("A model is of an open chain, and no decoder on a ring takes one. Leave out one of them.")
        chosen = chosen.on_a_ring()
    return Stream(chosen, L, shots, model)


def chain_for_stream(model: ErrorModel, L: int) -> ChainModel:
    chain = model.chain
    if chain.L != L:
        raise InputError(f"The model is of {chain.L} sites, and the stream of L={L}. Make them agree.")
    note_ignored_heralds(model, "a stream takes none.")
    return chain


@functools.cache  # a stream may give it with every row
def _advice_on_doubts() -> str:
    ours = ours_that(lambda each: each.can_stream and each.uses_soft_information)
    return f"In a stream they are used by {ours}."


class Stream:
    """A running decoder, as `stream` returns it.

    Attributes:
        L, shots: As given.
        delay: How many pushes after a row its flips come out: `depth` for `tlv-2d` and `uf-2d`, and otherwise 0.

    Examples:
        >>> running = stream("tlv-2d:depth=2", L=8)
        >>> rows = [[0, 0, 1, 1, 0, 0, 0], [0] * 7, [0] * 7]
        >>> running.delay, [int(running.push([row]).sum()) for row in rows]
        (2, [0, 0, 1])
    """

    def __init__(self, decoder: ChainDecoder, L: int, shots: int, model: CircuitOrModel | None = None):
        self.L = whole_number("L", L, least=2, most=_MAX_L)
        self.shots = whole_number("shots", shots, least=1, most=_MAX_SITES // self.L)
        decoder = decoder.streaming()
        decoder.check_length(self.L)
        blocks = -(-self.shots // BLOCK)
        held_shots = self.shots + -self.shots % decoder.shots_per_state
        needed = self.L * (held_shots * decoder.state_bits(self.L) / 8 + blocks * BLOCK * _BYTES_PER_PUSHED_BIT)
        what = f"A stream of {decoder.name} at L={self.L:,}, for {self.shots:,} shots,"
        require_memory(needed, what, fix="Use a smaller L or depth, or fewer shots")
        self._decoder = decoder
        self._checks = decoder.checks_of(self.L)
        self._model = None if model is None else ErrorModel.of(model)
        self._doubts: _Doubts | None = None
        chain = None if self._model is None else chain_for_stream(self._model, self.L)
        self._machine = decoder.watched_machine(self.L, blocks, chain)
        self._machine.keep_only(slicing.first_shots(self.shots))
        self.delay = self._machine.delay
        self._rows_held_back = 0 if self._machine.waits_for_its_delay else self.delay
        self._ends_in_a_vote = decoder.ends_in_a_vote
        self._is_finished = False
        self._in_flight: collections.deque[np.ndarray] = collections.deque()
        self._leftover = np.zeros((blocks, 1, self.L - 1, WORDS), np.uint64)  # the syndrome that the flips leave

    @property
    def memories(self) -> dict[str, np.ndarray]:
        """For a cell rule, between pushes: int (shots, cells) for each of its memories, as the next row finds them."""
        return self._machine.memories(self.shots)

    def push(self, row: Any, doubts: Any = None) -> np.ndarray:
        """Takes the next row.

        Args:
            row: bool (shots, L - 1), or (shots, L) on a ring: the detection events of one round. In a closed loop
                these are the checks that changed since the last round, leaving aside the changes that the decoder's own
                flips made.
            doubts: float (shots, L - 1): the chance that each check of this round was measured wrongly. With the row
                of the final readout, float (shots, L): the same for each site. They replace the chances of the
                circuit that was given as `model`. `majorana decoders` says which decoders use such soft readout.

        Returns:
            bool (shots, L): the sites to flip now.
        """
        events = bit_array("row", row)
        if events.shape != (self.shots, self._checks):
            checks = "L" if self._decoder.is_on_a_ring else "L - 1"
            raise InputError(
                f"A row must have the shape (shots, {checks}) = {self.shots, self._checks}, not {events.shape}."
            )
        inverted_sites = np.zeros((self.shots, self.L), np.bool_)
        if doubts is not None:
            inverted_sites ^= self._expect(doubts)
        if self._doubts:
            events = self._doubts.corrected(events)
        self._in_flight.append(self._run(slicing.slice_bits(events)[:, None], is_last=False))
        if len(self._in_flight) <= self._rows_held_back:
            return inverted_sites
        return inverted_sites ^ slicing.unslice_bits(self._in_flight.popleft(), self.shots)

    def _expect(self, doubts: Any) -> np.ndarray | bool:
        """Returns the sites whose final results are likelier wrong than right."""
        meaning = "the chance that each check was measured wrongly, or with the final readout, each site"
        chances = checked_doubts(doubts, [(self.shots, self.L - 1), (self.shots, self.L)], meaning)
        if not self._decoder.uses_soft_information:
            warnings.warn(f"{self._decoder.name} ignores the doubts. {_advice_on_doubts()}", stacklevel=3)
            return False
        if self._model is None:
            raise InputError("Doubts are weighed against the other errors. Give the stream its circuit as model=.")
        self._doubts = self._doubts or _Doubts(self._model, self.shots)
        round_errors, folded_chances, inverted_sites = self._doubts.take(chances.astype(float))
        self._machine.expect(round_errors, folded_chances)
        return inverted_sites

    def finish(self) -> np.ndarray:
        """Ends the run: the decoder settles, and delivers what is still on its way.

        Returns:
            bool (shots, L): the last sites to flip.
        """
        if self._doubts and self._doubts.has_events_to_come:
            warnings.warn(
                "Results with doubts above 0.5 were inverted, and the rows that this changes never came. End a stream "
                "with the row of the final readout, and give that its doubts too.",
                stacklevel=2,
            )
        no_rows = np.zeros((len(self._leftover), 0, self._checks, WORDS), np.uint64)
        flips = functools.reduce(operator.xor, self._in_flight, self._run(no_rows, is_last=True))
        if self._ends_in_a_vote:
            flips ^= vote_on_syndrome(self._leftover)
        self._is_finished = True
        return slicing.unslice_bits(flips, self.shots)

    def _run(self, events: np.ndarray, *, is_last: bool) -> np.ndarray:
        if self._is_finished:
            raise InputError("This stream is finished. Start another with majorana.stream.")
        events = np.ascontiguousarray(events)
        flips = self._machine.run(events, 1, is_last=is_last)[:, 0]
        if self._ends_in_a_vote:
            self._leftover ^= leftover_syndrome(np.ascontiguousarray(events[:, :, : self.L - 1]), flips)
        return flips


class _Doubts:
    """Prepares the doubts that come with a stream's rows for its machine.

    Each doubt is the chance of one edge of the circuit. A stream may outlast its circuit, so the doubts of checks go to
    the edges of a steady round, and those of the final readout to the edges of the last row.

    A machine takes no chance above 1/2. So a result that is likelier wrong than right is inverted, which toggles the
    events at both ends of its edge. For a check, one of those lies in a row that has not come yet.
    """

    def __init__(self, model: ErrorModel, shots: int):
        self._errors = ShotErrors(model.with_soft_readout(), with_heralds=False)
        self._chain = model.chain
        edges, is_edge = self._errors.varying_edges()
        self._error_of_edge = np.flatnonzero(is_edge)
        self._ends = edges.edge_ends()
        self._time = 0  # the number of the row that is being pushed
        self._toggles: collections.defaultdict[int, np.ndarray] = collections.defaultdict(  # of events, by their time
            lambda: np.zeros((shots, self._chain.bonds), np.bool_)
        )

    def take(self, chances: np.ndarray) -> tuple[RoundErrors, np.ndarray, np.ndarray | bool]:
        """Returns what `Machine.expect` takes, and the sites whose results are inverted."""
        is_inverted = chances > 0.5
        is_final_readout = chances.shape[1] == self._chain.L
        inverted_sites: np.ndarray | bool = False
        if is_final_readout:
            row = self._chain.rows - 1
            edges = self._edges_of(row, bonds_apart=1, what="site in its last row")
            self._invert_sites(is_inverted)
            inverted_sites = is_inverted
        else:
            row = self._chain.steady_row
            edges = self._edges_of(row, bonds_apart=0, what="check in each round")
            self._invert_checks(is_inverted, edges)
        round_errors = RoundErrors(self._errors, row, self._error_of_edge[edges])
        chances_after_inverting = np.minimum(chances, 1 - chances)
        return round_errors, chances_after_inverting[:, None], inverted_sites

    def corrected(self, events: np.ndarray) -> np.ndarray:
        """The next row, as it is with the inverted results."""
        toggles = self._toggles.pop(self._time, False)
        self._time += 1
        return events ^ toggles

    @property
    def has_events_to_come(self) -> bool:
        return any(toggles.any() for toggles in self._toggles.values())

    def _invert_checks(self, is_inverted: np.ndarray, edges: np.ndarray) -> None:
        """A check's result shows in this row, and again in the next, or without reset in the one after that."""
        self._toggles[self._time] ^= is_inverted
        rows_apart = np.abs(self._ends.far_rows - self._ends.rows)[edges]
        for lag in np.unique(rows_apart).tolist():
            self._toggles[self._time + lag] ^= is_inverted & (rows_apart == lag)

    def _invert_sites(self, is_inverted: np.ndarray) -> None:
        self._toggles[self._time] ^= syndrome(is_inverted)
        # Without reset, the last round's results show in this row, not in the one after it.
        self._toggles[self._time] ^= self._toggles.pop(self._time + 1, False)

    def _edges_of(self, row: int, bonds_apart: int, what: str) -> np.ndarray:
        """The wrong results that first show in that row, from left to right.

        The ends of a check's edge lie on one bond. Those of a site's are one apart, and the first begins at bond -1.
        """
        ends = self._ends
        first_rows = np.minimum(ends.rows, ends.far_rows)
        left_bonds = np.minimum(ends.bonds, ends.far_bonds)
        right_bonds = np.maximum(ends.bonds, ends.far_bonds)
        is_wanted = (first_rows == row) & (right_bonds - left_bonds == bonds_apart)
        edges = np.flatnonzero(is_wanted)
        edges = edges[np.argsort(left_bonds[edges])]
        one_of_each = list(range(-bonds_apart, self._chain.bonds))
        if left_bonds[edges].tolist() != one_of_each:
            raise InputError(
                f"The stream's circuit does not have one measurement for each {what}. Use majorana.decode."
            )
        return edges
