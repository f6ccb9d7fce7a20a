"""From measurements to detection events, with an eye on whether another circuit would fit them far better."""

import warnings
from typing import NamedTuple

import numpy as np
import stim

_FAR_MORE = 1.25
_SIGNIFICANT = 5  # standard errors


class Rival(NamedTuple):
    """A circuit with the same measurements that the user may have meant, and the flags that would choose it."""

    circuit: stim.Circuit
    flags: str


class Firing:
    """Compares how many detectors fire in two readings of the same shots."""

    def __init__(self) -> None:
        self._sums = np.zeros(4)  # shots, events as read, events the other way, squared differences

    def add(self, as_read: np.ndarray, other_way: np.ndarray, weights: np.ndarray | None) -> None:
        one, other = (np.bitwise_count(events).sum(axis=1, dtype=float) for events in (as_read, other_way))
        terms = np.array([np.ones(len(one)), one, other, (one - other) ** 2])
        self._sums += terms.sum(axis=1) if weights is None else terms @ weights

    def finding(self, detectors: int, other_way: str) -> str | None:
        """A sentence, if far more fire as the shots were read."""
        shots, one, other, squares = self._sums
        if one <= _FAR_MORE * other or one - other <= _SIGNIFICANT * squares**0.5:
            return None
        return f"{one / shots / detectors:.1%} of the detectors fire, but {other / shots / detectors:.1%} {other_way}."


class Converter:
    def __init__(self, circuit: stim.Circuit, rival: Rival | None = None):
        self._detectors, self._rival, self._firing = circuit.num_detectors, rival, Firing()
        self._own = circuit.compile_m2d_converter()
        self._other = rival.circuit.compile_m2d_converter() if rival else None

    def convert(
        self, measurements: np.ndarray, sweep_bits: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Packed measurements -> packed events and observables."""
        shots = {"measurements": measurements, "sweep_bits": sweep_bits}
        events, actual = self._own.convert(**shots, separate_observables=True, bit_packed=True)
        if self._other:
            self._firing.add(events, self._other.convert(**shots, append_observables=False, bit_packed=True), weights)
        return events, actual

    def warn_of_rival(self) -> None:
        """Once all shots have been converted."""
        if self._rival and (finding := self._firing.finding(self._detectors, self._rival.flags)):
            warnings.warn(f"{finding} If that is the experiment, these results are wrong.", stacklevel=2)
