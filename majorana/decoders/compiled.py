"""Decoders that are ready for one model: from shots to a grid, and from a correction to predictions."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from majorana.automata.correcting import ending_of, leftover_syndrome
from majorana.automata.voting import vote_on_syndrome
from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS, aligned_empty
from majorana.checks import InputError
from majorana.models.errors.dem import Errors
from majorana.models.errors.graph import Graph
from majorana.models.grid.chain_model import ChainModel
from majorana.models.grid.refusals import NoDataErrors

Corrector = Callable[[np.ndarray, int], np.ndarray]  # (events, frames) -> flips, as `Machine.run` on whole shots


@dataclasses.dataclass(frozen=True)
class CorrectorWithShortcut:
    """A corrector that also knows a quicker way from a grid to its ending, as `Machine.ending` does."""

    flips: Corrector
    ending: Callable[[np.ndarray], np.ndarray]

    def __call__(self, events: np.ndarray, frames: int) -> np.ndarray:
        return self.flips(events, frames)


class DecodedShots(NamedTuple):
    """Attributes:
    predictions: uint8 (shots, ceil(observables / 8)), bit-packed.
    unresolved: bool (shots,): whether a syndrome is left after the correction.
    discarded: bool (shots,): whether the decoder declined to answer, as only other people's do.
    """

    predictions: np.ndarray
    unresolved: np.ndarray
    discarded: np.ndarray

    @staticmethod
    def of(predictions: np.ndarray, unresolved: np.ndarray | None = None) -> "DecodedShots":
        """For a decoder that answers every shot."""
        never = np.zeros(len(predictions), np.bool_)
        return DecodedShots(predictions, never if unresolved is None else unresolved, discarded=never)


def check_shots(packed: Any, detectors: int) -> None:
    width = (detectors + 7) // 8
    if not isinstance(packed, np.ndarray) or packed.dtype != np.uint8 or packed.shape[1:] != (width,):
        raise InputError(
            f"Detection events must be a uint8 array of shape (shots, {width}), {detectors} bits per shot, not "
            f"{describe_array(packed)}. Sample with bit_packed=True."
        )
    used_in_last_byte = detectors % 8
    if used_in_last_byte and packed[:, -1].max(initial=0) >> used_in_last_byte:
        raise InputError(
            f"The packed events have bits set past the {detectors} detectors of a shot. Pack them with "
            'bitorder="little", without the observables, and check that they are of this circuit.'
        )


def describe_array(value: Any) -> str:
    return f"{value.dtype} {value.shape}" if isinstance(value, np.ndarray) else type(value).__name__


class CompiledChainDecoder(sinter.CompiledDecoder):
    """Shots come packed, as Stim has them, or sliced, as our sampler draws them.

    A subclass of `CompiledSlicedDecoder` or `CompiledPackedDecoder` writes the method for one form, and gets the other.

    Attributes:
        places: int (num_detectors,): the plane of each detector in sliced events.
        takes_sliced: Whether the sampler may draw its shots sliced. Other people's decoders get Stim's.
        is_optimal: Whether no decoder predicts any one observable better. It then has `log_odds`.
        corrector: The sites that it flips, or None if it only predicts.
        history: If it keeps a record of what went on inside its corrector: a function that gives that of the first
            shot in uint64 (rows, L - 1, WORDS).
        matched: If it always predicts by a lightest set of edges that has the events: their graph, and the errors
            that this was made of.
    """

    takes_sliced = True
    is_optimal = False
    corrector: Corrector | None = None
    history: Callable[[np.ndarray], Any] | None = None
    matched: tuple[Graph, Errors] | None = None

    def __init__(self, places: np.ndarray, num_observables: int):
        self.places = places
        self.num_observables = num_observables

    def decode_sliced(self, events: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        """Takes events (blocks, detectors, WORDS), of which the first `shots` matter. Returns the predictions
        (blocks, observables, WORDS) and the unresolved shots (blocks, WORDS)."""
        raise NotImplementedError

    def decode(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> DecodedShots:
        """`doubts` is float (shots, measurements), if the model has soft readout. Most decoders ignore them."""
        raise NotImplementedError

    def log_odds(self, packed: np.ndarray) -> np.ndarray:
        raise NotImplementedError("Only ml gives the odds of its predictions.")

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        """uint8 (shots, ceil(detectors / 8)) -> uint8 (shots, ceil(observables / 8)), both little endian."""
        return self.decode(bit_packed_detection_event_data).predictions


class CompiledSlicedDecoder(CompiledChainDecoder):
    """For a decoder that works on planes. A subclass writes `decode_sliced`."""

    def decode(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> DecodedShots:
        check_shots(packed, len(self.places))
        size = slicing.chunk_shots(len(self.places))
        blocks = -(-len(packed) // BLOCK)
        flipped = np.empty((blocks, self.num_observables, WORDS), np.uint64)
        left = np.empty((blocks, WORDS), np.uint64)
        planes = aligned_empty((min(blocks, size // BLOCK), len(self.places), WORDS), np.uint64)
        for start in range(0, len(packed), size):
            chunk = packed[start : start + size]
            its_blocks = slice(start // BLOCK, (start + size) // BLOCK)
            events = slicing.slice_packed(chunk, self.places, planes)
            flipped[its_blocks], left[its_blocks] = self.decode_sliced(events, len(chunk))
        predictions = slicing.unslice_packed(flipped, np.arange(self.num_observables))[: len(packed)]
        return DecodedShots.of(predictions, slicing.unslice_bits(left, len(packed)))


class CompiledPackedDecoder(CompiledChainDecoder):
    """For a decoder that works on packed shots, in the model's own order. A subclass writes `decode`."""

    def __init__(self, num_detectors: int, num_observables: int):
        super().__init__(np.arange(num_detectors), num_observables)

    def decode_sliced(self, events: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        packed = slicing.unslice_packed(events, self.places)[:shots]
        decoded = self.decode(packed)
        if decoded.discarded.any():
            raise InputError("A decoder discards shots, which only a sweep and plain decoding can account for.")
        predictions = slicing.slice_packed(decoded.predictions, np.arange(self.num_observables))
        return predictions, slicing.slice_bits(decoded.unresolved[:, None])[:, 0]


class CompiledGridDecoder(CompiledSlicedDecoder):
    """Reads the predictions off a correction, as `models.grid.observables` describes."""

    corrector: Corrector

    def __init__(self, name: str, model: ChainModel, corrector: Corrector, ends_in_a_vote: bool):
        super().__init__(model.places, model.graph.num_observables)
        self.name = name
        self.model = model
        self.corrector = corrector
        self._ends_in_a_vote = ends_in_a_vote

    def correction(self, grid: np.ndarray, shots: int) -> np.ndarray:
        """uint64 (blocks, rows, L - 1, WORDS) -> uint64 (blocks, L, WORDS)."""
        flips = self.corrector(grid, 1)
        shape = (len(grid), 1, self.model.L, WORDS)
        if not isinstance(flips, np.ndarray) or flips.dtype != np.uint64 or flips.shape != shape:  # kernels check none
            raise InputError(
                f"{self.name} returned {describe_array(flips)} in place of uint64 {shape}. To work on plain arrays, "
                "write it with majorana.grid_decoder."
            )
        return np.ascontiguousarray(flips[:, 0])

    def decode_sliced(self, events: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        grid = self.model.grid_of(events)
        if self._ends_in_a_vote:
            correction = self.correction(grid, shots)
            ending = ending_of(grid, correction ^ vote_on_syndrome(leftover_syndrome(grid, correction)))
        elif isinstance(self.corrector, CorrectorWithShortcut):
            ending = self.corrector.ending(grid)
        else:
            ending = ending_of(grid, self.correction(grid, shots))
        return self.model.observables_of(events, ending[:, 0]), ending[:, 1]


class QuietModelDecoder(sinter.CompiledDecoder):
    """For a model in which nothing flips an observable. It answers only what such a model can answer."""

    def __init__(self, dem: stim.DetectorErrorModel, refusal: NoDataErrors):
        self._detectors = dem.num_detectors
        self.num_observables = dem.num_observables
        self._refusal = refusal

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        check_shots(bit_packed_detection_event_data, self._detectors)
        if bit_packed_detection_event_data.any():
            if not self._refusal.has_errors:
                raise self._refusal
            warnings.warn(f"Predicting no flips without running the decoder. {self._refusal}", stacklevel=2)
        return np.zeros((len(bit_packed_detection_event_data), (self.num_observables + 7) // 8), np.uint8)

    def log_odds(self, packed: np.ndarray) -> np.ndarray:
        """As `ml` gives them. Here every prediction is certain."""
        predictions = self.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
        return np.full((len(predictions), self.num_observables), np.inf)
