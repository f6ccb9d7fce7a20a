"""What all decoders share: parameters and names, the sinter interface, and reading predictions off a correction."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sinter
import stim

from majorana.automata.correcting import leftover_syndrome
from majorana.automata.voting import vote_rows
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.checks import InputError, one_of
from majorana.decoders import parameters
from majorana.models.chain_model import ChainModel
from majorana.models.error_model import ErrorModel
from majorana.models.refusals import NoDataErrors

# Takes events (blocks, rows, L - 1, WORDS) and a number of times to flips (blocks, times, L, WORDS).
# `automata.correcting` has the details.
Corrector = Callable[[np.ndarray, int], np.ndarray]
READOUT = {"readout": ("local", parameters.choice("local", "majority"))}


class ChainDecoder(sinter.Decoder):
    """A decoder of the chain. A subclass sets `family` and `PARAMETERS`, and writes `corrector`."""

    family: str
    PARAMETERS: ClassVar[dict[str, tuple[Any, parameters.Parser]]] = {}  # name: (default, parser)
    MIN_L = 3

    def __init__(self, /, **given: Any):
        self.options = {key: default for key, (default, _) in self.PARAMETERS.items()}
        for key, value in given.items():
            _, parse = self.PARAMETERS[one_of(f"{self.family} parameter", key, self.PARAMETERS)]
            self.options[key] = parse(key, value)

    @property
    def name(self) -> str:
        """The canonical name: the parameters that differ from their defaults, in alphabetical order."""
        changed = [f"{k}={v}" for k, v in sorted(self.options.items()) if v != self.PARAMETERS[k][0]]
        return f"{self.family}:{','.join(changed)}" if changed else self.family

    def __repr__(self) -> str:
        return f"majorana.decoder({self.name!r})"

    def check_length(self, L: int) -> None:
        if L < self.MIN_L:
            raise InputError(f"{self.name} needs L of at least {self.MIN_L}, not {L}.")

    def corrector(self, model: ChainModel) -> Corrector:
        raise NotImplementedError

    def compile(self, model: ErrorModel) -> "CompiledChainDecoder":
        chain = model.chain
        self.check_length(chain.L)
        return GridDecoder(chain, self.corrector(chain), self.options.get("readout") == "majority")

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        try:
            return self.compile(ErrorModel(dem))
        except NoDataErrors as refusal:
            return _QuietModelDecoder(dem, refusal)


def check_shots(packed: Any, detectors: int) -> None:
    width = (detectors + 7) // 8
    if not isinstance(packed, np.ndarray) or packed.dtype != np.uint8 or packed.shape[1:] != (width,):
        found = f"{packed.dtype} {packed.shape}" if isinstance(packed, np.ndarray) else type(packed).__name__
        raise InputError(
            f"Detection events must be a uint8 array of shape (shots, {width}), {detectors} bits a shot, not {found}. "
            "Sample with bit_packed=True."
        )


class CompiledChainDecoder(sinter.CompiledDecoder):
    def __init__(self, places: np.ndarray, num_observables: int):
        self.places, self.num_observables = places, num_observables

    def decode_sliced(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Events in grid order (blocks, detectors, WORDS) -> predictions (blocks, observables, WORDS) and
        unresolved shots (blocks, WORDS)."""
        raise NotImplementedError

    def decode(self, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `decode_shots_bit_packed`, but also returns which shots are unresolved, as bool (shots,)."""
        check_shots(packed, len(self.places))
        predictions = np.empty((len(packed), (self.num_observables + 7) // 8), np.uint8)
        unresolved = np.empty(len(packed), np.bool_)
        size = slicing.chunk_shots(len(self.places))
        for start in range(0, len(packed), size):
            chunk = packed[start : start + size]
            flipped, left = self.decode_sliced(slicing.slice_packed(chunk, self.places))
            predictions[start : start + size] = slicing.unslice_packed(flipped, np.arange(flipped.shape[1]))[
                : len(chunk)
            ]
            unresolved[start : start + size] = slicing.unslice_bits(left, len(chunk))
        return predictions, unresolved

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        """uint8 (shots, ceil(detectors / 8)) -> uint8 (shots, ceil(observables / 8)), both little endian."""
        return self.decode(bit_packed_detection_event_data)[0]


class GridDecoder(CompiledChainDecoder):
    def __init__(self, model: ChainModel, corrector: Corrector, final_vote: bool):
        super().__init__(model.places, model.graph.num_observables)
        self.model = model
        self.corrector = corrector
        self._final_vote = final_vote
        self._parity_sets = [np.flatnonzero(model.parities >> k & 1) for k in range(model.graph.num_observables)]

    def decode_sliced(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        events = np.ascontiguousarray(events[:, : self.model.graph.num_detectors])  # without the heralds
        grid = events.reshape(len(events), self.model.rows, self.model.bonds, WORDS)
        correction = self.corrector(grid, 1)[:, 0]
        left = leftover_syndrome(grid, correction)
        if self._final_vote:
            correction ^= vote_rows(left, 1, 1)[:, 0]
            left[:] = 0
        predictions = np.zeros((len(events), len(self._parity_sets), WORDS), np.uint64)
        for k, places in enumerate(self._parity_sets):
            slicing.add_parity(events, places, predictions, k)
            if self.model.site_one >> k & 1:
                predictions[:, k] ^= correction[:, 0]
        return predictions, np.bitwise_or.reduce(left[:, 0], axis=1)


class _QuietModelDecoder(sinter.CompiledDecoder):
    """For a model in which nothing flips an observable. It answers only what such a model can answer."""

    def __init__(self, dem: stim.DetectorErrorModel, refusal: NoDataErrors):
        self._detectors, self._observables, self._refusal = dem.num_detectors, dem.num_observables, refusal

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        check_shots(bit_packed_detection_event_data, self._detectors)
        if bit_packed_detection_event_data.any():
            if not self._refusal.has_errors:
                raise self._refusal
            warnings.warn(f"Predicting no flips without running the decoder. {self._refusal}", stacklevel=2)
        return np.zeros((len(bit_packed_detection_event_data), (self._observables + 7) // 8), np.uint8)
