"""Decodes and calibrates on shots that are in memory."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import sinter
import stim

from majorana.automata.rules import bit_array
from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.compiled import check_shots
from majorana.decoders.names import as_decoder
from majorana.models.calibration import measured_weights
from majorana.models.error_model import ErrorModel

CircuitOrModel: TypeAlias = stim.Circuit | stim.DetectorErrorModel


def decode(
    circuit_or_model: CircuitOrModel,
    events: Any,
    decoder: str | sinter.Decoder = "spin",
    calibrate: bool = False,
    *,
    bit_packed: bool = False,
) -> np.ndarray:
    """Predicts which observables were flipped in each shot.

    Args:
        circuit_or_model: The experiment. A circuit may be noiseless; a model must have errors on the data.
        events: bool (shots, detectors): the detection events.
        decoder: A name, ours or sinter's, or any sinter.Decoder.
        calibrate: Whether to estimate the edge probabilities from these events first, as `calibrate` does.
        bit_packed: Whether the events are instead uint8 (shots, ceil(detectors / 8)), as Stim packs them.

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
    chosen, model = as_decoder(decoder), model_with_observables(circuit_or_model)
    packed = _packed(events, model, bit_packed)
    if calibrate:
        model = calibrated(model, _batches(packed, model))
    compiled, predictions, discards = chosen.compile(model), [np.zeros((0, model.num_observables), np.bool_)], 0
    for batch in _batches(packed, model):
        verdicts = compiled.verdicts(batch)
        predictions.append(slicing.unpack(verdicts.predictions, model.num_observables))
        discards += int(verdicts.discarded.sum())
    if discards:
        warnings.warn(f"{chosen.name} discards {discards:,} shots, whose predictions mean nothing.", stacklevel=2)
    return np.concatenate(predictions)


def calibrate(circuit_or_model: CircuitOrModel, events: Any, *, bit_packed: bool = False) -> stim.DetectorErrorModel:
    """Estimates the probability of each edge of a chain from the correlations of its detection events.

    It never sees the observables, and adds no edges. docs/recorded-shots.md has the method.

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
    return calibrated(model, _batches(_packed(events, model, bit_packed), model)).dem


def calibrated(model: ErrorModel, batches: Iterable[np.ndarray]) -> ErrorModel:
    return model.with_chain(measured_weights(model.chain, batches))


def model_with_observables(source: CircuitOrModel) -> ErrorModel:
    model = ErrorModel.of(source)
    if not model.num_observables:
        raise InputError("There is no observable to predict. Add an OBSERVABLE_INCLUDE to the circuit.")
    return model


def _packed(events: Any, model: ErrorModel, bit_packed: bool) -> np.ndarray:
    if bit_packed:
        check_shots(events, model.num_detectors)
        return events
    is_bytes, packed_width = isinstance(events, np.ndarray) and events.dtype == np.uint8, (model.num_detectors + 7) // 8
    if is_bytes and events.shape[1:] == (packed_width,) and packed_width != model.num_detectors:
        raise InputError("The events look bit-packed. If they are, pass bit_packed=True.")
    bits = bit_array("events", events)
    if bits.shape[1:] != (model.num_detectors,):
        raise InputError(f"events must have the shape (shots, {model.num_detectors} detectors), not {bits.shape}.")
    return slicing.pack(bits)


def _batches(packed: np.ndarray, model: ErrorModel) -> Iterator[np.ndarray]:
    size = slicing.chunk_shots(model.num_detectors)
    return (packed[start : start + size] for start in range(0, len(packed), size))
