"""Counts as a recording of detection events, once their bits are known to fit the circuit."""

import warnings
from collections.abc import Iterator

import numpy as np
import stim

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError, one_of
from majorana.files.counts import Counts, measurements_of
from majorana.files.recording import Batch

BIT_ORDERS = ("qiskit", "reversed")
_FAR_MORE = 1.25
_SIGNIFICANT = 5  # standard errors
_SURELY_SEEN = 20  # set bits that are expected


class CountedShots:
    """Each key is decoded once, however often it was counted.

    Without a `bit_order` it takes Qiskit's, and refuses counts that fit the circuit far better the other way round.
    """

    def __init__(self, counts: Counts, circuit: stim.Circuit, bit_order: str | None):
        if circuit.num_sweep_bits:
            raise InputError(
                "The circuit has sweep bits, which counts do not record. Write the initial state as gates."
            )
        self.name, self._weights, self._circuit = counts.source, counts.weights, circuit
        self._converter = circuit.compile_m2d_converter()
        self._measurements = measurements_of(counts, circuit.num_measurements)
        self._is_reversed = one_of("bit order", bit_order or "qiskit", BIT_ORDERS) == "reversed"
        self._check_order(is_stated=bit_order is not None)
        if all("x" in key.lower() for key in counts.keys):
            self._check_top_bits()

    def batches(self) -> Iterator[Batch]:
        return self._batches(self._is_reversed)

    def check_contents(self, flips_predicted: int) -> None:
        """All was checked at the start."""

    def _batches(self, is_reversed: bool) -> Iterator[Batch]:
        size = chunk_shots(self._circuit.num_detectors)
        for start in range(0, len(self._measurements), size):
            packed = self._measurements[start : start + size]
            packed = pack(unpack(packed, self._circuit.num_measurements)[:, ::-1]) if is_reversed else packed
            events, actual = self._converter.convert(measurements=packed, separate_observables=True, bit_packed=True)
            yield Batch(events, actual, None if self._weights is None else self._weights[start : start + size])

    def _check_order(self, *, is_stated: bool) -> None:
        as_read, other_way = (
            np.concatenate([np.bitwise_count(batch.events).sum(axis=1, dtype=float) for batch in self._batches(order)])
            for order in (self._is_reversed, not self._is_reversed)
        )
        weights = np.ones(len(as_read)) if self._weights is None else self._weights
        excess = as_read - other_way
        if weights @ as_read > _FAR_MORE * (weights @ other_way) and weights @ excess > _SIGNIFICANT * np.sqrt(
            weights @ excess**2
        ):
            rates = [weights @ fired / weights.sum() / self._circuit.num_detectors for fired in (as_read, other_way)]
            finding = (
                f"In {self.name}, {rates[0]:.1%} of the detectors fire, but {rates[1]:.1%} with the bits reversed."
            )
            if not is_stated:
                raise InputError(
                    f"{finding} In Qiskit's keys the last bit is the first measurement. If yours begin with it, give "
                    "--bit-order reversed; to insist on Qiskit's, give --bit-order qiskit."
                )
            warnings.warn(f"{finding} Is the bit order right?", stacklevel=2)

    def _check_top_bits(self) -> None:
        """Hexadecimal keys drop their leading zeros, so a circuit that is too wide shows only as bits never set."""
        width = self._circuit.num_measurements
        used = np.flatnonzero(unpack(np.bitwise_or.reduce(self._measurements)[None], width)).max(initial=-1) + 1
        per_bit = np.bitwise_count(self._measurements).sum() / max(used, 1)
        if used < width and per_bit > _SURELY_SEEN:
            warnings.warn(
                f"The keys of {self.name} use only {used} bits, and the circuit has {width} measurements. Hexadecimal "
                "keys do not show their width: check L and the rounds.",
                stacklevel=2,
            )
