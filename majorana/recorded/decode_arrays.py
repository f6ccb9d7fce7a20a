"""Decodes and calibrates on shots that are in memory."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sinter
import stim

from majorana.aliases import Progress
from majorana.automata.rules import bit_array
from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.compiled import check_shots
from majorana.decoders.names import as_decoder
from majorana.decoders.weighted import checked_doubts
from majorana.jobs import defaults
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.error_model import CircuitOrModel, ErrorModel
from majorana.recorded.bit_layouts import LayoutRequest
from majorana.recorded.report import Report, report_on
from majorana.recorded.shot_sources import CountedShots, EventCheck, ShotBatch
from majorana.recorded.subchains import Subchains
from majorana.recorded.suppression import Suppression
from majorana.sweeps.decoder_lists import Decoders, named_decoders


def decode(
    circuit_or_model: CircuitOrModel,
    events: Any,
    decoder: str | sinter.Decoder = "spin",
    calibrate: bool = False,
    *,
    bit_packed: bool = False,
    doubts: Any = None,
) -> np.ndarray:
    """Predicts which observables were flipped in each shot.

    Args:
        circuit_or_model: The experiment. A circuit may be noiseless; a model must have errors on the data.
        events: bool (shots, detectors): the detection events.
        decoder: A name, ours or sinter's, or any sinter.Decoder.
        calibrate: Whether to estimate the edge probabilities from these events first, as `calibrate` does.
        bit_packed: Whether the events are instead uint8 (shots, ceil(detectors / 8)), as Stim packs them.
        doubts: float (shots, measurements): the chance that each result of the circuit is wrong. It replaces the p of
            that measurement's M(p), and other errors stay. `majorana decoders` says which use such soft readout.

    Returns:
        bool (shots, observables).

    Examples:
        >>> import majorana
        >>> circuit = majorana.memory_circuit(L=16, rounds=16, p=0.005)
        >>> events, actual = circuit.compile_detector_sampler().sample(1000, separate_observables=True)
        >>> predicted = decode(circuit, events, decoder="mwpm")
        >>> predicted.shape, int((predicted != actual).sum())
        ((1000, 1), 0)
    """
    chosen = as_decoder(decoder)
    model = model_with_observables(circuit_or_model)
    packed = _packed(events, model, bit_packed)
    model = model.with_observed_heralds(_weighted_batches(packed, model))
    if calibrate:
        model = model.calibrated(_weighted_batches(packed, model))
    batches_of_doubts: Iterable[np.ndarray | None] = itertools.repeat(None)
    if doubts is not None:
        model = model.with_soft_readout()
        shape = len(packed), circuit_or_model.num_measurements
        meaning = "for each shot, the chance that each of the circuit's measurements is wrong"
        doubts = checked_doubts(doubts, [shape], meaning)
        if doubts.max(initial=0) > 0.5:
            warnings.warn(
                "Some doubts lie above 0.5, and those results are taken as inverted. A doubt is the chance that a "
                "result is wrong, not the chance that it is 1.",
                stacklevel=2,
            )
        batches_of_doubts = _batches(doubts, model)
    compiled = chosen.compile(model)
    predictions = [np.zeros((0, model.num_observables), np.bool_)]
    discards = 0
    for batch, its_doubts in zip(_batches(packed, model), batches_of_doubts, strict=False):
        decoded = compiled.decode(batch, its_doubts)
        predictions.append(slicing.unpack(decoded.predictions, model.num_observables))
        discards += int(decoded.discarded.sum())
    if discards:
        warnings.warn(f"{chosen.name} discards {discards:,} shots, whose predictions mean nothing.", stacklevel=2)
    return np.concatenate(predictions)


def calibrate(circuit_or_model: CircuitOrModel, events: Any, *, bit_packed: bool = False) -> stim.DetectorErrorModel:
    """Estimates the probability of each edge of a chain from the correlations of its detection events.

    It never sees the observables, and adds no edges. docs/reference/models.md has the method.

    Args:
        circuit_or_model: The experiment, with guessed noise or, if it is a circuit, none.
        events: bool (shots, detectors), of at least 100 shots.
        bit_packed: Whether the events are instead uint8 (shots, ceil(detectors / 8)), as Stim packs them.

    Returns:
        A graphlike model with the measured probabilities, for `decode` or any other decoder.

    Examples:
        >>> import majorana
        >>> device, guess = (majorana.memory_circuit(L=5, rounds=5, p=p) for p in (0.05, 0.001))
        >>> model = calibrate(guess, device.compile_detector_sampler().sample(100_000))
        >>> round(float(np.median([error.args_copy() for error in model if error.type == "error"])), 2)
        0.05
    """
    model = ErrorModel.of(circuit_or_model)
    packed = _packed(events, model, bit_packed)
    model = model.with_observed_heralds(_weighted_batches(packed, model))
    return model.calibrated(_weighted_batches(packed, model)).dem


def decode_counts(
    circuit: stim.Circuit,
    counts: Any,
    decoders: Decoders = defaults.RECORDING_DECODERS,
    *,
    calibrate: bool = False,
    subsample: Iterable[int] | None = None,
    bit_order: str | None = None,
    data_first: bool | None = None,
    progress: Progress | None = None,
) -> Report:
    """Decodes a Qiskit result and counts the errors. A key is decoded once, however large its count.

    Args:
        circuit: The experiment, whose measurements are in the order of the classical bits. `repetition_circuit` makes
            the usual one.
        counts: A dictionary from keys to counts, or a list of one key per shot. A key is bits, with or without spaces
            between registers, or hexadecimal, and its last bit is the first measurement. Or a Result, a SamplerV2
            result, a bit array, or a dictionary or a list of registers. Or a file with any of these. Or an array of 0
            and 1, (shots, measurements), whose first column is the first measurement.
        decoders: As in `sweep`.
        calibrate: Whether to estimate the edge probabilities from these shots first.
        subsample: Lengths of shorter chains to cut from the shots and decode too.
        bit_order: "qiskit" if a shot ends in the first measurement, or "reversed" if it begins with it.
        data_first: Whether the register of the data qubits was declared first. If neither this nor `bit_order` is
            given and no registers settle them, shots that fit another order significantly better are refused.
        progress: Called with (finished pieces, all pieces, the length at hand) while `subsample` works.

    Returns:
        The results.

    Examples:
        >>> import majorana
        >>> counts = {"000 00": 10**9, "001 01": 500, "011 10": 7}
        >>> decode_counts(majorana.repetition_circuit(L=3, rounds=1), counts, "mwpm").tallies["mwpm"].errors
        7
    """
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"Counts are measurements, so they need a stim.Circuit, not {type(circuit).__name__}.")
    named = named_decoders(decoders)
    model = model_with_observables(circuit)
    shots = CountedShots(counts, model, LayoutRequest(bit_order, data_first))
    return report_on(shots, model, named, calibrate=calibrate, subsample=subsample, progress=progress)


def subsample(
    circuit_or_model: CircuitOrModel,
    events: Any,
    actual: Any,
    lengths: Iterable[int],
    decoders: Decoders = defaults.RECORDING_DECODERS,
    *,
    progress: Progress | None = None,
) -> list[Suppression]:
    """Cuts the shots of one chain into all its shorter chains, and finds how the error rate falls with length.

    Args:
        circuit_or_model: The experiment, or what `calibrate` made of it.
        events: bool (shots, detectors).
        actual: bool (shots, observables): the true flips.
        lengths: The numbers of sites, each from 3 to L.
        decoders: As in `sweep`.
        progress: Called with (finished pieces, all pieces, the length at hand) after each piece.

    Returns:
        The results of each decoder. `plot_report` draws them.

    Examples:
        >>> import majorana
        >>> circuit = majorana.memory_circuit(L=9, rounds=5, p=0.04)
        >>> events, actual = circuit.compile_detector_sampler().sample(5000, separate_observables=True)
        >>> (result,) = subsample(circuit, events, actual, [3, 5], decoders="mwpm")
        >>> result.per_shot[3].value > result.per_shot[5].value
        True
    """
    model = model_with_observables(circuit_or_model)
    packed = _packed(events, model, bit_packed=False)
    flips = bit_array("actual", actual)
    if flips.shape != (len(packed), model.num_observables) or not len(packed):
        raise InputError(
            f"actual must have the shape ({len(packed) or 'shots'}, {model.num_observables}), not {flips.shape}."
        )
    model = model.with_observed_heralds(_weighted_batches(packed, model))
    subchains = Subchains(model.chain, lengths, named_decoders(decoders))
    batches = map(ShotBatch, _batches(packed, model), _batches(slicing.pack(flips), model))
    for batch in EventCheck(model, "events").checking(batches):
        subchains.add(batch)
    return subchains.results(progress)


def model_with_observables(source: CircuitOrModel) -> ErrorModel:
    model = ErrorModel.of(source)
    if not model.num_observables:
        raise InputError("There is no observable to predict. Add an OBSERVABLE_INCLUDE to the circuit.")
    return model


def _packed(events: Any, model: ErrorModel, bit_packed: bool) -> np.ndarray:
    if bit_packed:
        check_shots(events, model.num_detectors)
        return events
    is_bytes = isinstance(events, np.ndarray) and events.dtype == np.uint8
    packed_width = (model.num_detectors + 7) // 8
    if is_bytes and events.shape[1:] == (packed_width,) and packed_width != model.num_detectors:
        raise InputError("The events look bit-packed. If they are, pass bit_packed=True.")
    bits = bit_array("events", events)
    if bits.shape[1:] != (model.num_detectors,):
        raise InputError(f"events must have the shape (shots, {model.num_detectors} detectors), not {bits.shape}.")
    return slicing.pack(bits)


def _batches(packed: np.ndarray, model: ErrorModel) -> Iterator[np.ndarray]:
    size = slicing.chunk_shots(model.num_detectors)
    return (packed[start : start + size] for start in range(0, len(packed), size))


def _weighted_batches(packed: np.ndarray, model: ErrorModel) -> Iterator[WeightedShots]:
    return map(WeightedShots, _batches(packed, model))
