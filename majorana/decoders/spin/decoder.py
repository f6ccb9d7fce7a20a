"""The spin rule as a decoder."""

import numpy as np

from majorana.decoders.base import ChainDecoder
from majorana.decoders.machine import Machine
from majorana.decoders.parameters import READOUT, SETTLE
from majorana.decoders.spin import spin_rule


class Spin(ChainDecoder):
    """Sites pass five-bit beliefs within the newest two rows, and the signal rule joins the walls that last.

    It needs no model of the noise, and where p and q are alike is the most accurate that takes one step a round.
    """

    family = "spin"
    PARAMETERS = {"settle": SETTLE, "readout": READOUT}

    def state_bits(self, L: int) -> int:
        return spin_rule.BITS_PER_SITE

    def machine(self, L: int, blocks: int) -> Machine:
        return _Spinner(spin_rule.new_state(blocks, L), self.settle_steps(L))


class _Spinner(Machine):
    def __init__(self, state: spin_rule.State, settle: int):
        self._state = state
        self._settle = settle
        self._rounds = 0

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        flips = spin_rule.follow_rows(self._state, self._rounds, events, self._settle if is_last else 0, frames)
        self._rounds += events.shape[1]
        return flips

    def beliefs(self) -> np.ndarray:
        return spin_rule.seeds(self._state, self._rounds) / spin_rule.PASSES[-1].onward_cap
