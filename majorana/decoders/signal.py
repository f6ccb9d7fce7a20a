"""The symmetric signal rule between mirrors."""

from majorana.automata.signal import follow_rows
from majorana.decoders import parameters
from majorana.decoders.base import READOUT, ChainDecoder, Corrector
from majorana.models.chain_model import ChainModel


class Signal(ChainDecoder):
    family = "signal"
    PARAMETERS = {"bits": (6, parameters.integer(least=1, most=32)), "settle": ("4L", parameters.steps), **READOUT}

    def corrector(self, model: ChainModel) -> Corrector:
        bits, settle = self.options["bits"], parameters.steps_for(self.options["settle"], model.L)
        return lambda events, times: follow_rows(events, bits, settle, times)
