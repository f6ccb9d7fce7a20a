"""Minimum-weight perfect matching, by PyMatching."""

import numpy as np
import pymatching
import stim

from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder, CompiledChainDecoder, check_shots
from majorana.models.chain_model import ChainModel


class Matching(ChainDecoder):
    family = "mwpm"
    MIN_L = 2

    def compile(self, model: ChainModel, dem: stim.DetectorErrorModel | None = None) -> CompiledChainDecoder:
        # PyMatching silently drops errors on more than two detectors, so it gets those already split.
        return _CompiledMatching(model, dem if dem is not None and model.is_faithful else model.graph.to_dem())


class _CompiledMatching(CompiledChainDecoder):
    def __init__(self, model: ChainModel, dem: stim.DetectorErrorModel):
        super().__init__(model)
        self._matching = pymatching.Matching.from_detector_error_model(dem)

    def decode(self, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        check_shots(packed, self.model.graph.num_detectors)
        try:
            predictions = self._matching.decode_batch(packed, bit_packed_shots=True, bit_packed_predictions=True)
        except ValueError as error:
            raise InputError("A shot has events that no errors of the model explain. Check that they match.") from error
        return predictions[:, : (self.model.graph.num_observables + 7) // 8], np.zeros(len(packed), np.bool_)

    def decode_sliced(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        predictions = self.decode(slicing.unslice_packed(events, self.model.places))[0]
        sliced = slicing.slice_packed(predictions, np.arange(self.model.graph.num_observables))
        return sliced, np.zeros((len(events), WORDS), np.uint64)
