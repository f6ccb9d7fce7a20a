"""The symmetric signal rule between mirrors."""

import numpy as np

from majorana.automata import signal
from majorana.decoders import parameters
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.parameters import READOUT, SETTLE, Parameter
from majorana.models.grid.chain_model import ChainModel


class Signal(StreamingDecoder):
    """The signal rule of Paletta and co-workers: events send out signals, and move toward those they receive.

    It takes one step after each row. An event that vanishes recalls its signals, so a wrong measurement is forgotten.
    """

    family = "signal"
    PARAMETERS = {
        "bits": Parameter(6, parameters.integer(least=1, most=32), "the width of each bond's signal counter"),
        "settle": SETTLE,
        "readout": READOUT,
    }

    def state_bits(self, L: int) -> int:
        return signal.bits_per_site(self.options["bits"])

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _Signaller(signal.new_chains(blocks, L, self.options["bits"]), self.settle_steps(L))


class _Signaller(Machine):
    def __init__(self, chains: np.ndarray, settle: int):
        self._chains = chains
        self._settle = settle

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        return signal.follow_rows(self._chains, events, self._settle if is_last else 0, frames)[0]

    def ending(self, events: np.ndarray) -> np.ndarray:
        return signal.follow_rows(self._chains, events, self._settle, 0)[1]
