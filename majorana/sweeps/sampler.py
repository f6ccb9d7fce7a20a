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
from majorana.decoders.compiled import DecodedShots
from majorana.decoders.names import as_decoder, sinter_decoders
from majorana.files.versions import stamped
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import DependentFaults, circuit_model
from majorana.sweeps.matching_bound.sieve import Sieve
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

    Beside `errors` it counts the shots that are `judged`, `unresolved`, and `failed` (wrong or unresolved), and
    with several observables the errors of each. One more count is named after the versions of this package and of
    Stim. `mwpm` skips the shots on which it is provably right.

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


def shots_in_a_chunk(detectors: int) -> int:
    return slicing.chunk_shots(detectors // 2)  # no shots come in, so twice as many fit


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
        self._rng_of_decoder = self._rng.spawn(1)[0]
        self._decoder = decoder.drawing_from(self._rng_of_decoder).compile(model)
        self._circuit = circuit
        self._masks = task.postselection_mask, task.postselected_observables_mask
        postselects = any(mask is not None and mask.any() for mask in self._masks)
        may_draw_faults = self._decoder.takes_sliced and not use_stim and not postselects
        self._faults = exact_faults(model, self._decoder.places) if may_draw_faults else None
        matched = self._decoder.matched
        self._sieve = Sieve.if_any(*matched, model.faults) if self._faults and matched else None
        self._stim = circuit.compile_detector_sampler(seed=seed) if self._faults is None else None
        self._chunk = shots_in_a_chunk(circuit.num_detectors)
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
            self._sample(shots, range(shots), self._chunk * (_CHUNKS_IN_ONE_CALL if is_quick else 1), tally)
        self._shots_so_far += tally.shots
        return stamped(tally.as_stats(time.monotonic() - start))

    def sample_segment(self, seed: np.random.SeedSequence, shots: int, counted: range) -> sinter.AnonTaskStats:
        """Draws so many shots from this seed alone, and counts some of them. No clock has a say."""
        start = time.monotonic()
        self._rng = np.random.default_rng(seed)
        self._rng_of_decoder.bit_generator.state = np.random.PCG64(self._rng.bit_generator.random_raw()).state
        if self._stim is not None:
            self._stim = self._circuit.compile_detector_sampler(seed=self._rng.bit_generator.random_raw())
        tally = Tally()
        self._sample(shots, counted, self._chunk, tally)
        return stamped(tally.as_stats(time.monotonic() - start))

    def _sample(self, shots: int, counted: range, chunk: int, tally: Tally) -> None:
        if self._faults is None:
            self._sample_with_stim(shots, counted, tally)
            return
        is_counted = slicing.shots_among(counted, shots)
        if self._sieve:
            events, actual, left = self._sieve.sample(is_counted, shots, self._rng)
            predicted, unresolved = self._decoder.decode_sliced(events, left)
            mistakes = predicted ^ actual
        else:
            mistakes, unresolved = self._sample_sliced(self._faults, shots, chunk)
            mistakes &= is_counted[:, None]
            unresolved &= is_counted
        tally.add(len(counted), np.bitwise_or.reduce(mistakes, axis=1), unresolved)
        tally.add_each_observable(len(counted), mistakes)

    def _sample_sliced(self, faults: Faults, shots: int, chunk: int) -> tuple[np.ndarray, np.ndarray]:
        """The wrong predictions, uint64 (blocks, observables, WORDS), and the unresolved shots, (blocks, WORDS)."""
        mistakes = []
        unresolved = []
        chunks = faults.sample_in_chunks(-(-shots // BLOCK), chunk // BLOCK, self._rng)
        for index, (events, actual) in enumerate(chunks):
            predicted, left = self._decoder.decode_sliced(events, min(chunk, shots - index * chunk))
            mistakes.append(predicted ^ actual)
            unresolved.append(left)
        return np.concatenate(mistakes), np.concatenate(unresolved)

    def _sample_with_stim(self, shots: int, counted: range, tally: Tally) -> None:
        assert self._stim is not None
        events, actual = self._stim.sample(shots, bit_packed=True, separate_observables=True)
        is_counted = np.zeros(shots, np.bool_)
        is_counted[counted.start : counted.stop] = True
        detector_mask, observable_mask = self._masks
        if detector_mask is not None:
            kept = ~(events & detector_mask).any(axis=1)
            tally.discard(int((is_counted & ~kept).sum()))
            events = events[kept]
            actual = actual[kept]
            is_counted = is_counted[kept]
        decoded = DecodedShots(*(column[is_counted] for column in self._decoder.decode(events)))
        tally.add_decoded(decoded, actual[is_counted], observable_mask, observables=self._circuit.num_observables)
