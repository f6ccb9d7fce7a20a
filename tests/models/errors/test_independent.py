import numpy as np
import pytest
import stim

from majorana.models.errors.circuit_models import DependentFaults, independent_faults

# Four detectors that reveal which Pauli error struck the qubits 0 and 1.
BELL_PAIRS = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n{}\nMPP Z0*Z2 X0*X2 Z1*Z3 X1*X3\n" + "\n".join(
    f"DETECTOR rec[{k - 4}] rec[{(k ^ 1) - 8}]" for k in range(4)
)
FIRES = [0b00, 0b01, 0b11, 0b10]  # for I, X, Y and Z


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_a_channel_is_factored_exactly(scale):
    chances = scale * np.random.default_rng(1).uniform(0.01, 0.02, 15)
    channel = f"REPEAT 1 {{\nPAULI_CHANNEL_2({', '.join(map(str, chances))}) 0 1\n}}"
    faults = independent_faults(stim.Circuit(BELL_PAIRS.format(channel)))
    outcomes = np.eye(16)[0]
    for i, p in enumerate(faults.probabilities):
        outcomes = (1 - p) * outcomes + p * outcomes[np.arange(16) ^ sum(1 << d for d in faults.detectors_of(i))]
    assert outcomes[[a | b << 2 for a in FIRES for b in FIRES][1:]] == pytest.approx(chances, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "noise",
    ["PAULI_CHANNEL_1(0.1, 0.1, 0) 0", "PAULI_CHANNEL_1(0.4, 0.4, 0) 0", "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Z1"],
)
def test_cases_that_exclude_each_other_are_refused(noise):
    with pytest.raises(DependentFaults):
        independent_faults(stim.Circuit(BELL_PAIRS.format(noise)))
