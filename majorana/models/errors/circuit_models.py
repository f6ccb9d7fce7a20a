"""From a circuit to its errors: sinter's model of it, its independent faults, and what each wrong result flips."""

import itertools
from typing import NamedTuple

import numpy as np
import stim

from majorana.checks import MAX_DETECTORS, InputError
from majorana.models.errors.dem import Errors, read_errors

MAX_IDLE_OPERATIONS = 10**8  # Stim may step through such a loop, at some millions of operations a second
_PROBE_RATE = 1e-6
_ROUNDING = 1e-12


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


def records_of(item: stim.CircuitInstruction) -> set[int]:
    """The k of each rec[k] that a detector or an observable names an odd number of times."""
    records: set[int] = set()
    for target in item.targets_copy():
        if target.is_measurement_record_target:
            records ^= {target.value}
    return records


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
            hidden.difference_update(records + record for record in records_of(item))
        records += item.num_measurements
    return len(hidden)


class DependentFaults(InputError):
    def __init__(self, is_heralded: bool = False) -> None:
        cause = "the cases of one of its channels exclude each other, as in biased noise with eta near 0"
        if is_heralded:
            cause = "with erasure and other heralded errors, a fault comes only together with its herald"
        super().__init__(f"The noise is not a set of independent faults: {cause}. Sample it directly, with sweep.")


def independent_faults(circuit: stim.Circuit) -> Errors:
    """Raises DependentFaults rather than approximate."""
    try:
        dem = circuit.detector_error_model()
    except ValueError:
        try:
            dem = _with_channels_factored(circuit).detector_error_model()
        except ValueError:
            raise DependentFaults(is_heralded="HERALDED" in str(circuit)) from None
    return read_errors(dem)


def _with_channels_factored(circuit: stim.Circuit) -> stim.Circuit:
    factored = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            factored += _with_channels_factored(item.body_copy()) * item.repeat_count
        elif item.name in ("PAULI_CHANNEL_1", "PAULI_CHANNEL_2"):
            factors = _factors(item.gate_args_copy(), qubits=int(item.name[-1]))
            lines = []
            for group, (pauli, rate) in itertools.product(item.target_groups(), factors.items()):
                targets = (f"{letter}{t.value}" for letter, t in zip(pauli, group, strict=True) if letter != "I")
                lines.append(f"E({rate}) {' '.join(targets)}")
            factored += stim.Circuit("\n".join(lines))
        else:
            factored.append(item)
    return factored


def _factors(chances: list[float], qubits: int) -> dict[str, float]:
    """The rate of each Pauli error such that, striking independently, they make up the channel with these chances.

    A channel shrinks each Pauli operator by a factor, and an error at the rate r shrinks those that it anticommutes
    with by 1 - 2r. In logarithms that is a linear system.
    """
    names = ["".join(letters) for letters in itertools.product("IXYZ", repeat=qubits)][1:]
    anticommute = np.array(
        [[not stim.PauliString(a).commutes(stim.PauliString(b)) for a in names] for b in names], float
    )
    losses = 2 * anticommute @ chances
    if losses.max() >= 1:
        raise DependentFaults
    rates = -np.expm1(np.linalg.solve(anticommute, np.log1p(-losses))) / 2
    negligible = _ROUNDING * sum(chances)
    if rates.min() < -negligible:
        raise DependentFaults
    return {name: rate for name, rate in zip(names, rates.tolist(), strict=True) if rate > negligible}


class Readout(NamedTuple):
    """Attributes:
    errors: Their probabilities are the circuit's own, the p of M(p).
    measurements: int (errors,): whose result each flips. Flags, and results that nothing depends on, have none.
    """

    errors: Errors
    measurements: np.ndarray


def readout_of(circuit: stim.Circuit) -> Readout:
    """Stim finds them, in a copy whose only noise is in the results. Each has a tag, which keeps its error apart."""
    lines = []
    own_chances: list[float] = []
    for item in circuit.flattened():
        gate = stim.gate_data(item.name)
        if item.name.startswith("HERALDED") or item.name == "MPAD":
            lines.append("MPAD" + " 0" * item.num_measurements)
            own_chances += [0] * item.num_measurements
        elif gate.produces_measurements:
            for group in item.target_groups():
                targets = stim.target_combined_paulis(group) if item.name == "MPP" else group
                lines.append(str(stim.CircuitInstruction(item.name, targets, [0.25], tag=str(len(own_chances)))))
                own_chances.append(sum(item.gate_args_copy()))
        elif not gate.is_noisy_gate:
            lines.append(str(item))
    model = stim.Circuit("\n".join(lines)).detector_error_model()
    measurements = np.array([int(item.tag) for item in model if item.type == "error"], np.int64)
    return Readout(read_errors(model).with_probabilities(np.array(own_chances)[measurements]), measurements)
