"""Global majority voting."""

import numpy as np

from majorana.automata.voting import vote_rows
from majorana.bits.simd import WORDS
from majorana.decoders import parameters
from majorana.decoders.asymptotics import FULL_DISTANCE, Asymptotics, Conditions
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter
from majorana.models.grid.chain_model import ChainModel

_NEVER = 2**62


class Majority(StreamingDecoder):
    """A global vote: for each row, flips the lighter of the two patterns that have its syndrome.

    A tie leaves site 1 alone. It is optimal with perfect measurements, and collapses with noisy ones.
    """

    family = "majority"
    FACTS = Facts(colour="#999933", place=4, drawn_beneath=("uf-2d", "tlv-2d"), is_drawn_widest=True)
    PARAMETERS = {
        "every": Parameter(1, parameters.integer(least=1, words=("end",)), "the rows to a vote, or end for one vote")
    }
    MIN_L = 2
    can_run_on_a_ring = True

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        """One vote on a whole shot sees only the final syndrome, in which wrong measurements have cancelled."""
        every = self.options["every"]
        rounds = conditions.fixed_rounds
        if rounds is None and every != 1:
            reason = "the rounds grow with L, and so do the errors that wait for one vote"
            return Asymptotics(is_exponential=False, crossing_settles=False, reason=reason)
        votes_once = rounds is not None and (every == "end" or every > rounds)
        if votes_once or conditions.has_noisy_checks is False:
            return FULL_DISTANCE
        if conditions.has_noisy_checks:
            reason = "each wrong measurement can tip a vote, and a longer chain has more of them"
            return Asymptotics(is_exponential=False, crossing_settles=False, reason=reason)
        reason = "one wrong measurement can tip a vote, and the statistics do not say that this circuit has none"
        return Asymptotics(is_exponential=False, reason=reason)

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _Voter(_NEVER if self.options["every"] == "end" else self.options["every"], L, blocks)


class _Voter(Machine):
    def __init__(self, every: int, L: int, blocks: int):
        self._every = every
        self._rows_waiting = 0
        self._waiting = np.zeros((blocks, 1, L - 1, WORDS), np.uint64)  # the XOR of the rows since the last vote

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        events = events[:, :, : self._waiting.shape[2]]  # a ring's last check follows from the others, if all are right
        if is_last and not events.shape[1]:
            events = np.zeros_like(self._waiting)
        rows = events.shape[1]
        left_waiting = 0 if is_last else (self._rows_waiting + rows) % self._every
        decided = max(rows - left_waiting, 0)  # the rows that a vote of this call covers
        ballots = np.ascontiguousarray(events[:, :decided])
        if decided and self._rows_waiting:
            ballots = np.concatenate([ballots[:, :1] ^ self._waiting, ballots[:, 1:]], axis=1)
            self._waiting[:] = 0
        flips = vote_rows(ballots, self._every - self._rows_waiting, self._every, frames)[0]
        if left_waiting:
            self._waiting ^= np.bitwise_xor.reduce(events[:, decided:], axis=1, keepdims=True)
        self._rows_waiting = left_waiting
        return flips

    def ending(self, events: np.ndarray) -> np.ndarray:
        return vote_rows(events, self._every, self._every, 0)[1]
