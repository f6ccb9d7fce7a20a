"""A circuit's noise as faults that happen independently, where it is exactly that."""

import itertools

import numpy as np
import stim

from majorana.checks import InputError
from majorana.models.errors.dem import Errors, read_errors

_ROUNDING = 1e-12


class DependentFaults(InputError):
    def __init__(self, is_heralded: bool = False) -> None:
        cause = "the cases of one of its channels exclude each other, as in biased noise with eta near 0"
        if is_heralded:
            cause = "with erasure and other heralded errors, a fault comes only together with its flag"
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
