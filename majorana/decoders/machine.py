"""A decoder at work: it takes rows of events, returns flips, and keeps a state of fixed size."""

import numpy as np

from majorana.automata.correcting import ending_of
from majorana.models.shot_errors import RoundErrors


class Machine:
    """Runs some blocks of 256 shots. Batches, streams, lifetimes and traces all drive a decoder through it.

    Attributes:
        delay: How many rounds after a row hardware would deliver its flips.
        waits_for_its_delay: Whether `run` returns them that late too. Otherwise they come with their own row.
    """

    delay = 0
    waits_for_its_delay = False

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        """The next rows, uint64 (blocks, rows, L - 1, WORDS) -> flips, uint64 (blocks, frames, L, WORDS).

        What step t of this call flips lands in flips[:, min(t, frames - 1)], so one frame is the sum of all flips, and
        more are a film of them. With `is_last` no rows will follow, and the machine goes on until it has settled;
        there may then be no rows at all.
        """
        raise NotImplementedError

    def ending(self, events: np.ndarray) -> np.ndarray:
        """All rows of fresh shots -> uint64 (blocks, 2, WORDS): is site 1 flipped, and is a syndrome left?

        That is all that a prediction needs, and a machine may know a quicker way to it.
        """
        return ending_of(events, self.run(events, 1, is_last=True)[:, 0])

    def keep_only(self, shots: np.ndarray) -> None:
        """uint64 (blocks, WORDS): the shots whose flips still matter. A machine may skip the others from now on."""

    def expect(self, round_errors: RoundErrors, chances: np.ndarray) -> None:
        """Before a call of `run`: the chances of those errors in each of its rows, float (shots, rows, errors).

        They are at most 1/2. Only the machine of a decoder that uses flags or doubts takes notice.
        """

    def beliefs(self) -> np.ndarray | None:
        """float (shots, L), between rows: from -1 for "surely flipped by now" to 1. None if it holds none."""
        return None
