"""Other people's sinter decoders, behind our interface. What they return is checked."""

import tempfile
from pathlib import Path

import numpy as np
import sinter
import stim

from majorana.checks import InputError, blaming
from majorana.decoders.asymptotics import FULL_DISTANCE, Asymptotics, Conditions
from majorana.decoders.base import PredictingDecoder
from majorana.decoders.compiled import (
    CompiledChainDecoder,
    CompiledPackedDecoder,
    DecodedShots,
    check_shots,
    describe_array,
)
from majorana.models.error_model import ErrorModel

_MATCHING_IN_SINTER = ("pymatching", "pymatching-correlated", "fusion_blossom")


class ForeignDecoder(PredictingDecoder):
    """Someone else's sinter.Decoder, which is `.wrapped`. It gets the model and the shots as sinter would pass them."""

    is_custom = True

    def __init__(self, name: str, wrapped: sinter.Decoder):
        super().__init__()
        self.family = name
        self.wrapped = wrapped

    @property
    def uses_heralds(self) -> bool:
        """It gets them as any detectors, and may know what to do with them."""
        return True

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        is_matching = any(self.wrapped is sinter.BUILT_IN_DECODERS.get(name) for name in _MATCHING_IN_SINTER)
        return FULL_DISTANCE if is_matching else Asymptotics()

    def note_what_it_ignores(self, model: ErrorModel) -> None:
        """Only soft information is kept from it, and otherwise its model need not be read."""
        if model.has_soft_readout:
            super().note_what_it_ignores(model)

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        return _CompiledForeign(self.name, self.wrapped, model)


class _CompiledForeign(CompiledPackedDecoder):
    takes_sliced = False

    def __init__(self, name: str, decoder: sinter.Decoder, model: ErrorModel):
        super().__init__(model.num_detectors, model.num_observables)
        self._name = f"The decoder {name}"
        with blaming(self._name):
            try:
                self._compiled = decoder.compile_decoder_for_dem(dem=model.plain_dem)
            except NotImplementedError:
                self._compiled = _ThroughFiles(decoder, model.plain_dem)

    def decode(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> DecodedShots:
        """In sinter's protocol, one more byte than the predictions need marks the shots to discard."""
        check_shots(packed, len(self.places))
        shots = len(packed)
        width = (self.num_observables + 7) // 8
        with blaming(self._name):  # it gets a copy, since the next decoder reads the same shots
            result = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed.copy())
        shapes = (shots, width), (shots, width + 1)
        if not isinstance(result, np.ndarray) or result.dtype != np.uint8 or result.shape not in shapes:
            raise InputError(
                f"{self._name} returned {describe_array(result)}. It must return bit-packed predictions, uint8 "
                f"{shapes[0]}."
            )
        if self.num_observables % 8 and (result[:, width - 1] >> self.num_observables % 8).any():
            raise InputError(
                f"{self._name} predicts observables past the {self.num_observables} of the model. Pack its "
                'predictions with bitorder="little".'
            )
        discarded = result[:, width:].sum(axis=1) > 0
        return DecodedShots(result[:, :width], np.zeros(shots, np.bool_), discarded)


class _ThroughFiles(sinter.CompiledDecoder):
    """For a decoder that has only sinter's older method, `decode_via_files`."""

    def __init__(self, decoder: sinter.Decoder, dem: stim.DetectorErrorModel):
        self._decoder = decoder
        self._dem = dem

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            dem, events, predictions, scratch = (Path(folder, name) for name in ("m.dem", "in.b8", "out.b8", "scratch"))
            self._dem.to_file(dem)
            bit_packed_detection_event_data.tofile(events)
            scratch.mkdir()
            self._decoder.decode_via_files(
                num_shots=len(bit_packed_detection_event_data),
                num_dets=self._dem.num_detectors,
                num_obs=self._dem.num_observables,
                dem_path=dem,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=predictions,
                tmp_dir=scratch,
            )
            return np.fromfile(predictions, np.uint8).reshape(-1, (self._dem.num_observables + 7) // 8)
