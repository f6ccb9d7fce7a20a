"""Decoders whose weights differ from shot to shot."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledPackedDecoder, DecodedShots, check_shots, describe_array
from majorana.files.bit_tables import chances_in
from majorana.models.error_model import ErrorModel
from majorana.models.shot_errors import ShotErrors

_NUMBERS_AT_ONCE = 1 << 18  # shots times detectors
# Like `decode_sliced`, but with the chances of the varying errors, float (shots, varying), in place of the shots.
DecodeGiven = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def checked_doubts(given: object, shapes: list[tuple[int, int]], meaning: str) -> np.ndarray:
    wanted = f"doubts must be float {' or '.join(map(str, shapes))}: {meaning}."
    try:
        doubts = np.asarray(given)
    except ValueError:
        raise InputError(f"{wanted} Its rows differ in length.") from None
    if doubts.dtype.kind not in "biuf" or doubts.shape not in shapes:
        raise InputError(f"{wanted} It is {describe_array(doubts)}.")
    return chances_in(doubts, "doubts")


def shot_errors_for(decoder: ChainDecoder, model: ErrorModel) -> ShotErrors | None:
    """None if the model's shots tell nothing that the decoder uses."""
    with_heralds = decoder.uses_heralds and len(model.heralds) > 0 and model.explains_heralds
    with_soft_information = decoder.uses_soft_information and model.has_soft_readout
    return ShotErrors(model, with_heralds=with_heralds) if with_heralds or with_soft_information else None


class WeightedPart(NamedTuple):
    """Some shots. An error that is likelier than not counts as a certain one, and another that may undo it.

    Attributes:
        events: Sliced, by place, and without those of the certain errors.
        chances: float (shots, varying), at most 1/2.
        certain_flips: bool (shots, observables).
    """

    events: np.ndarray
    chances: np.ndarray
    certain_flips: np.ndarray


class CompiledWeightedDecoder(CompiledPackedDecoder):
    def __init__(self, errors: ShotErrors, decode_given: DecodeGiven):
        super().__init__(errors.model.num_detectors, errors.model.num_observables)
        self._errors = errors
        self._decode_given = decode_given

    def decode(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> DecodedShots:
        predictions = [np.zeros((0, self.num_observables), np.bool_)]
        unresolved = [np.zeros(0, np.bool_)]
        for events, chances, certain_flips in self.parts_of(packed, doubts):
            predicted, left = self._decode_given(events, chances)
            predictions.append(slicing.unslice_bits(predicted, len(chances)) ^ certain_flips)
            unresolved.append(slicing.unslice_bits(left, len(chances)))
        return DecodedShots.of(slicing.pack(np.concatenate(predictions)), np.concatenate(unresolved))

    def parts_of(self, packed: np.ndarray, doubts: np.ndarray | None) -> Iterator[WeightedPart]:
        detectors = len(self.places)
        check_shots(packed, detectors)
        size = max(_NUMBERS_AT_ONCE // detectors, 1)
        for start in range(0, len(packed), size):
            events = slicing.unpack(packed[start : start + size], detectors)
            chances = self._errors.chances(
                events, None if doubts is None else doubts[start : start + size].astype(float)
            )
            certain_events, certain_flips = np.hsplit(self._errors.effects_of(chances > 0.5), [detectors])
            sliced = slicing.slice_packed(slicing.pack(events ^ certain_events), self._errors.chain.places)
            yield WeightedPart(sliced, np.minimum(chances, 1 - chances), certain_flips)
