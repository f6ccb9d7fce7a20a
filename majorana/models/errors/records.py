"""Which measurement records a circuit's detectors and observables are made of. Stim cancels one that is named twice."""

import collections
import warnings

import stim

from majorana.checks import InputError
from majorana.models.errors.circuit_models import circuit_model, records_of, with_faint_noise

_MOST_NAMED = 6


def warn_of_empty_parities(circuit: stim.Circuit) -> None:
    """A detector or an observable without records is always 0, which Stim accepts."""
    count, first = _empty_detectors(circuit)
    if count:
        warnings.warn(
            f"{count:,} of the circuit's {circuit.num_detectors:,} detectors (the first is D{first}) include no "
            "measurement, or each of theirs twice, so they never fire. Decoders then miss the checks that they stand "
            "for. Give each its records, as in `DETECTOR rec[-1] rec[-5]`.",
            stacklevel=2,
        )
    empty = [f"L{index}" for index, parts in sorted(_observable_parts(circuit).items()) if not parts]
    if empty:
        warnings.warn(
            f"The circuit's observable {', '.join(empty[:_MOST_NAMED])} includes no measurement, or each of its own "
            "twice, so it never flips and no decoder gets it wrong. Include each of its records once.",
            stacklevel=2,
        )


def _empty_detectors(circuit: stim.Circuit) -> tuple[int, int | None]:
    """How many there are, and the index of the first."""
    count = 0
    first = None
    detectors = 0
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            count_in_body, first_in_body = _empty_detectors(body)
            if first is None and first_in_body is not None:
                first = detectors + first_in_body
            count += item.repeat_count * count_in_body
            detectors += item.repeat_count * body.num_detectors
        elif item.name == "DETECTOR":
            if not records_of(item):
                count += 1
                first = detectors if first is None else first
            detectors += 1
    return count, first


def _observable_parts(circuit: stim.Circuit) -> dict[int, set[int | None]]:
    """For each observable that is named, its records, counted from this circuit's first, and None for any Pauli."""
    parts: dict[int, set[int | None]] = collections.defaultdict(set)
    if not circuit.num_observables:
        return parts
    measured = 0
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            step = body.num_measurements
            turns = item.repeat_count if step else item.repeat_count % 2
            for index, of_body in _observable_parts(body).items():
                parts[index] |= of_body & {None}
                for record in of_body:
                    if record is not None:
                        parts[index] ^= {measured + record + turn * step for turn in range(turns)}
        elif item.name == "OBSERVABLE_INCLUDE":
            index = int(item.gate_args_copy()[0])
            parts[index] ^= {measured + record for record in records_of(item)}
            if not all(target.is_measurement_record_target for target in item.targets_copy()):
                parts[index].add(None)
        measured += item.num_measurements
    return parts


def require_recorded_observables(circuit: stim.Circuit) -> None:
    """Stim leaves out an observable's Pauli targets when it converts measurements. That is right if no error tells."""
    with_paulis = [f"L{index}" for index, parts in sorted(_observable_parts(circuit).items()) if None in parts]
    if with_paulis and not _has_the_same_model_without_paulis(circuit):
        raise InputError(
            f"The circuit's observable {', '.join(with_paulis[:_MOST_NAMED])} includes Pauli targets, as in "
            "`OBSERVABLE_INCLUDE(0) Z0`, whose values no measurement records. Measure those qubits and include the "
            "records, or give the true flips with --obs."
        )


def _has_the_same_model_without_paulis(circuit: stim.Circuit) -> bool:
    noisy = with_faint_noise(circuit)
    try:
        return circuit_model(_without_paulis(noisy)) == circuit_model(noisy)
    except InputError:  # without them, the observable is random
        return False


def _without_paulis(circuit: stim.Circuit) -> stim.Circuit:
    stripped = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            stripped += _without_paulis(item.body_copy()) * item.repeat_count
        elif item.name == "OBSERVABLE_INCLUDE":
            records = [target for target in item.targets_copy() if target.is_measurement_record_target]
            stripped.append(stim.CircuitInstruction(item.name, records, item.gate_args_copy(), tag=item.tag))
        else:
            stripped.append(item)
    return stripped
