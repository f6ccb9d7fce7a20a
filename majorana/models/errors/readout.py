"""What a wrong result of each of a circuit's measurements flips."""

from typing import NamedTuple

import numpy as np
import stim

from majorana.models.errors.dem import Errors, read_errors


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
