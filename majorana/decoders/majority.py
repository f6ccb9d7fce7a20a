"""Global majority voting."""

from majorana.automata.voting import vote_rows
from majorana.decoders import parameters
from majorana.decoders.base import ChainDecoder, Corrector
from majorana.models.chain_model import ChainModel


class Majority(ChainDecoder):
    family = "majority"
    PARAMETERS = {"every": (1, parameters.integer(least=1, words=("end",)))}
    MIN_L = 2

    def corrector(self, model: ChainModel) -> Corrector:
        every = model.rows if self.options["every"] == "end" else self.options["every"]
        return lambda events, times: vote_rows(events, every, times)
