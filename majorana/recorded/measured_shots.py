"""Counts as a recording of detection events, once their bits are known to fit the circuit."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import stim

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError, one_of
from majorana.files.qiskit_counts import Counts, measurements_of
from majorana.recorded.converting import Converter, Firing, Rival
from majorana.recorded.shot_files import ShotBatch

BIT_ORDERS = ("qiskit", "reversed")
_SURELY_SEEN = 20  # set bits that are expected


class CountedShots:
    """Each key is decoded once, however often it was counted.

    Without a `bit_order` it takes Qiskit's, and refuses counts that fit the circuit far better the other way round.
    """

    def __init__(self, counts: Counts, circuit: stim.Circuit, bit_order: str | None, rival: Rival | None = None):
        if circuit.num_sweep_bits:
            raise InputError(
                "The circuit has sweep bits, which counts do not record. Write the initial state as gates."
            )
        self.name, self._weights, self._circuit = counts.source, counts.weights, circuit
        self._rival = rival
        self._measurements = measurements_of(counts, circuit.num_measurements)
        self._is_reversed = one_of("bit order", bit_order or "qiskit", BIT_ORDERS) == "reversed"
        self._check_registers(counts.keys[0])
        self._check_order(is_stated=bit_order is not None)
        if all("x" in key.lower() for key in counts.keys):
            self._check_top_bits()

    def batches(self) -> Iterator[ShotBatch]:
        return self._batches(self._is_reversed, self._rival)

    def check_contents(self, flips_predicted: int) -> None:
        """All was checked at the start."""

    def _batches(self, is_reversed: bool, rival: Rival | None = None) -> Iterator[ShotBatch]:
        converter = Converter(self._circuit, rival)
        size = chunk_shots(self._circuit.num_detectors)
        for start in range(0, len(self._measurements), size):
            packed = self._measurements[start : start + size]
            packed = pack(unpack(packed, self._circuit.num_measurements)[:, ::-1]) if is_reversed else packed
            weights = None if self._weights is None else self._weights[start : start + size]
            yield ShotBatch(*converter.convert(packed, weights=weights), weights)
        converter.warn_of_rival()

    def _check_registers(self, key: str) -> None:
        """A register may hold several of the circuit's groups of measurements, or a group several registers."""
        sizes = [len(register) for register in key.split()][:: 1 if self._is_reversed else -1]
        groups = [count for item in self._circuit.flattened() if (count := item.num_measurements)]
        registers_end, groups_end = (set(itertools.accumulate(each)) for each in (sizes, groups))
        if len(sizes) > 1 and not (registers_end <= groups_end or groups_end <= registers_end):
            warnings.warn(
                f"In the order of measuring, the registers of {self.name} have {_first(sizes)} bits, but the circuit "
                f"measures {_first(groups)} at a time. Check L, the rounds and the order of the registers.",
                stacklevel=2,
            )

    def _check_order(self, *, is_stated: bool) -> None:
        firing = Firing()
        for as_read, other_way in zip(
            self._batches(self._is_reversed), self._batches(not self._is_reversed), strict=True
        ):
            firing.add(as_read.events, other_way.events, as_read.weights)
        if finding := firing.finding(self._circuit.num_detectors, "with the bits reversed"):
            if not is_stated:
                raise InputError(
                    f"In {self.name}, {finding} In Qiskit's keys the last bit is the first measurement. If yours begin "
                    "with it, give --bit-order reversed. If a bad qubit is the cause, give --bit-order qiskit."
                )
            warnings.warn(f"In {self.name}, {finding} Is the bit order right?", stacklevel=2)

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


def _first(sizes: list[int]) -> str:
    return ", ".join(map(str, sizes if len(sizes) < 6 else [*sizes[:3], "...", sizes[-1]]))
