"""sinter samplers that draw errors straight into the sliced grid, and count unresolved shots."""

from __future__ import annotations

import time

import numpy as np
import sinter
import stim

from majorana.bits import slicing
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK
from majorana.checks import one_of, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import as_decoder, sinter_decoders
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import DependentFaults, circuit_model
from majorana.sweeps.tally import Tally

SAMPLERS = ("auto", "stim")
_LONGEST_CALL = 0.5  # seconds
_QUICK = 0.002  # seconds for a chunk
_CHUNKS_AT_ONCE = 32  # how many such chunks are counted together
_CHUNKS_IN_ONE_CALL = 4  # and decoded together, since Python would take a quarter of the time


def sinter_samplers() -> dict[str, ChainSampler]:
    """Our decoders with their default parameters, each in a `ChainSampler`, for sinter's `custom_decoders`.

    Returns:
        Each sampler under its decoder's name.

    Examples:
        >>> sinter_samplers()["tlv"].decoder
        majorana.decoder('tlv')
    """
    return {name: ChainSampler(decoder) for name, decoder in sinter_decoders().items()}


class ChainSampler(sinter.Sampler):
    """A sinter.Sampler that draws errors straight into the decoder's grid, far faster than through Stim.

    Beside `errors` it counts the shots that are `judged`, `unresolved`, and `failed` (wrong or unresolved).

    Args:
        decoder: A name, or any sinter.Decoder. Other people's decoders get their shots from Stim.
        sampler: "auto", or "stim" to always let Stim draw the shots.

    Examples:
        >>> import majorana
        >>> task = sinter.Task(circuit=majorana.memory_circuit(L=8, rounds=8, p=0))
        >>> stats = ChainSampler("tlv").compiled_sampler_for_task(task).sample(100)
        >>> stats.shots, stats.errors, stats.custom_counts["judged"]
        (100, 0, 100)
    """

    def __init__(self, decoder: str | sinter.Decoder, *, sampler: str = "auto"):
        self.decoder = as_decoder(decoder)
        self.sampler = one_of("sampler", sampler, SAMPLERS)

    def compiled_sampler_for_task(self, task: sinter.Task) -> CompiledChainSampler:
        """sinter's entry point: returns an object whose `sample(shots)` gives sinter.AnonTaskStats of this task."""
        return CompiledChainSampler(self.decoder, task, use_stim=self.sampler == "stim")


def exact_faults(model: ErrorModel, places: np.ndarray) -> Faults | None:
    """The circuit's noise as independent faults on places and observables, or None if it is not exactly that."""
    try:
        errors = model.faults
    except DependentFaults:
        return None
    return Faults(errors.probabilities, *errors.targets(places), errors.num_detectors, errors.num_observables)


class CompiledChainSampler(sinter.CompiledSampler):
    """Without a seed it takes fresh entropy where it is compiled, so no two workers share a stream."""

    def __init__(
        self,
        decoder: ChainDecoder,
        task: sinter.Task,
        *,
        use_stim: bool = False,
        seed: int | None = None,
        model: ErrorModel | None = None,
    ):
        """`model` is the task's own, if it has been read already."""
        circuit = task.circuit if task.circuit is not None else stim.Circuit.from_file(task.circuit_path)
        dem = task.detector_error_model if task.detector_error_model is not None else circuit_model(circuit)
        model = model or ErrorModel(dem, circuit)
        self._rng = np.random.default_rng(seed)
        self._decoder = decoder.drawing_from(self._rng.spawn(1)[0]).compile(model)
        self._masks = task.postselection_mask, task.postselected_observables_mask
        postselects = any(mask is not None and mask.any() for mask in self._masks)
        self._faults = (
            None
            if use_stim or postselects or not self._decoder.takes_sliced
            else exact_faults(model, self._decoder.places)
        )
        self._stim = circuit.compile_detector_sampler(seed=seed) if self._faults is None else None
        self._chunk = slicing.chunk_shots(circuit.num_detectors // 2)  # no shots come in, so twice as many fit
        self._shots_so_far = 0

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        """Takes at most `suggested_shots`. Calls start small and at most double the total, so that a caller who
        stops at a number of errors overshoots little."""
        start = time.monotonic()
        wanted = min(whole_number("shots", suggested_shots, least=0), max(BLOCK, self._shots_so_far))
        tally = Tally()
        while tally.shots < wanted and (not tally.shots or time.monotonic() - start < _LONGEST_CALL):
            # The first chunk shows whether the decoder is so quick that counting after each chunk would slow it.
            is_quick = self._faults is not None and tally.shots * _QUICK > (time.monotonic() - start) * self._chunk
            shots = min(self._chunk * (_CHUNKS_AT_ONCE if is_quick else 1), wanted - tally.shots)
            if self._faults is None:
                self._sample_with_stim(shots, tally)
            else:
                self._sample_sliced(self._faults, shots, self._chunk * (_CHUNKS_IN_ONE_CALL if is_quick else 1), tally)
        self._shots_so_far += tally.shots
        return tally.as_stats(time.monotonic() - start)

    def _sample_sliced(self, faults: Faults, shots: int, chunk: int, tally: Tally) -> None:
        wanted = slicing.first_shots(shots)
        mistakes = []
        unresolved = []
        for index, (events, actual) in enumerate(faults.sample_in_chunks(len(wanted), chunk // BLOCK, self._rng)):
            predicted, left = self._decoder.decode_sliced(events, min(chunk, shots - index * chunk))
            mistakes.append(predicted ^ actual)
            unresolved.append(left)
        wrong = np.bitwise_or.reduce(np.concatenate(mistakes), axis=1)
        tally.add(shots, wrong & wanted, np.concatenate(unresolved) & wanted)

    def _sample_with_stim(self, shots: int, tally: Tally) -> None:
        assert self._stim is not None
        events, actual = self._stim.sample(shots, bit_packed=True, separate_observables=True)
        detector_mask, observable_mask = self._masks
        if detector_mask is not None:
            kept = ~(events & detector_mask).any(axis=1)
            events = events[kept]
            actual = actual[kept]
            tally.discard(shots - len(events))
        tally.add_decoded(self._decoder.decode(events), actual, observable_mask)
