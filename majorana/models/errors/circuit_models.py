"""From a circuit to its detector error model."""

import stim

from majorana.checks import MAX_DETECTORS, InputError

MAX_IDLE_OPERATIONS = 10**8  # Stim may step through such a loop, at some millions of operations a second
_PROBE_RATE = 1e-6


def circuit_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model that sinter derives from a circuit, found the same way so that task ids agree."""
    if circuit.num_detectors > MAX_DETECTORS:
        raise InputError(f"The circuit has {circuit.num_detectors:,} detectors, and the limit is {MAX_DETECTORS:,}.")
    if (idle := _idle_operations(circuit)) > MAX_IDLE_OPERATIONS:
        raise InputError(
            f"Loops without detectors make up {idle:,} operations of the circuit, and the limit is "
            f"{MAX_IDLE_OPERATIONS:,}. Shorten them, or replace each by the noise that it adds up to."
        )
    for options in ({"decompose_errors": True}, {}, {"flatten_loops": True}):
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError as error:
            cause = str(error).splitlines()[0]
    raise InputError(f"Stim cannot derive an error model from the circuit: {cause}")


def _idle_operations(circuit: stim.Circuit, *, is_idle: bool = False) -> int:
    total = 0
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            total += item.repeat_count * max(_idle_operations(body, is_idle=not body.num_detectors), 1)
        elif is_idle:
            total += max(len(item.targets_copy()), 1)
    return total


def with_faint_noise(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with a trace of every error, so that its model shows all of its structure."""
    noisy = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            noisy += with_faint_noise(item.body_copy()) * item.repeat_count
            continue
        gate = stim.gate_data(item.name)
        if (gate.is_unitary or gate.produces_measurements) and item.name != "MPAD":
            qubits = {target.qubit_value for target in item.targets_copy()} - {None}
            noisy.append("DEPOLARIZE1", sorted(qubits), _PROBE_RATE)
        if item.name.startswith("HERALDED") and not any(item.gate_args_copy()):
            item = stim.CircuitInstruction("HERALDED_ERASE", item.targets_copy(), [_PROBE_RATE])
        noisy.append(item)
    return noisy


def numbers_detectors_in_time(circuit: stim.Circuit) -> bool:
    """Whether it declares detectors as it goes, rather than all of them after its last measurement."""
    first = next(k for k in range(len(circuit)) if circuit[k : k + 1].num_detectors)
    return circuit[first:].num_measurements > 0


def count_hidden_heralds(circuit: stim.Circuit) -> int:
    """How many records of its heralded errors no detector includes."""
    if "HERALDED" not in str(circuit):
        return 0
    hidden: set[int] = set()
    records = 0
    for item in circuit.flattened():
        if item.name.startswith("HERALDED") and any(item.gate_args_copy()):
            hidden.update(range(records, records + item.num_measurements))
        elif item.name == "DETECTOR":
            hidden.difference_update(records + target.value for target in item.targets_copy())
        records += item.num_measurements
    return len(hidden)
