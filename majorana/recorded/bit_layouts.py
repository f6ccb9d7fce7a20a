"""The ways in which recorded bits can stand for a circuit's measurements.

With L = 3 and two rounds, a circuit measures a1 a2, then b1 b2, then the data d1 d2 d3. A shot may be written as

                            data last           data first
    bit order reversed      a1a2 b1b2 d1d2d3    d1d2d3 a1a2 b1b2
    bit order qiskit        d3d2d1 b2b1 a2a1    b2b1 a2a1 d3d2d1

For the usual experiment, the ancillas may also be reset or not, and the stored state may be 0 or 1. A shot that goes
ancilla by ancilla, a1b1 a2b2, is recognised, but no flag asks for it.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import stim

from majorana.chain.experiments import repetition_circuit
from majorana.files.qiskit_counts import Packing

BIT_ORDERS = ("qiskit", "reversed")


class LayoutRequest(NamedTuple):
    """What the user said, with None for nothing. `as_flags` is whether advice is for the command line."""

    bit_order: str | None = None
    data_first: bool | None = None
    as_flags: bool = False


class UsualExperiment(NamedTuple):
    """The arguments of `repetition_circuit`."""

    L: int
    rounds: int
    reset_ancillas: bool
    logical: int

    def variants(self) -> list["UsualExperiment"]:
        """Those with the same measurements. After a single round, a reset makes no difference."""
        resets = (True, False) if self.rounds > 1 else (self.reset_ancillas,)
        return [self._replace(reset_ancillas=reset, logical=logical) for reset in resets for logical in (0, 1)]


class BitLayout(NamedTuple):
    """`experiment` is None for a circuit of the user's own."""

    bit_order: str
    data_first: bool
    experiment: UsualExperiment | None
    by_ancilla: bool = False

    @property
    def placement(self) -> tuple[str, bool, bool]:
        """The part that says which bit is which measurement."""
        return self.bit_order, self.data_first, self.by_ancilla

    @property
    def resets(self) -> bool:
        return self.experiment.reset_ancillas if self.experiment else True

    @property
    def logical(self) -> int:
        return self.experiment.logical if self.experiment else 0


class BitLayouts:
    """All layouts for one circuit and one input. `data_bits` is the size of the final readout, if that is known."""

    def __init__(self, circuit: stim.Circuit, data_bits: int | None, packing: Packing):
        self.circuit = circuit
        self.data_bits = data_bits
        self.packing = packing
        self._circuits = _usual_circuits_of_its_size(circuit, data_bits)
        self.experiment = next((each for each, usual in self._circuits.items() if usual == circuit), None)

    def circuit_of(self, layout: BitLayout) -> stim.Circuit:
        return self._circuits[layout.experiment] if layout.experiment else self.circuit

    def possible(self) -> list[BitLayout]:
        """Those that the registers allow, or all if they allow none."""
        can_move_data = self.data_bits is not None and not self.packing.has_data_last
        data_places = (False, True) if can_move_data else (False,)
        experiments = self.experiment.variants() if self.experiment else [None]
        layouts = [BitLayout(*parts) for parts in itertools.product(BIT_ORDERS, data_places, experiments)]
        layouts = [layout for layout in layouts if self.fits_registers(layout)] or layouts
        if not self._has_several_rounds_of_several_ancillas():
            return layouts
        resets = self.experiment.reset_ancillas if self.experiment else True  # one choice is enough to show the order
        return layouts + [layout._replace(by_ancilla=True) for layout in layouts if layout.resets == resets]

    def _has_several_rounds_of_several_ancillas(self) -> bool:
        if self.data_bits is None or self.data_bits < 3:
            return False
        rounds, rest = divmod(self.circuit.num_measurements - self.data_bits, self.data_bits - 1)
        return rounds > 1 and not rest

    def columns(self, layout: BitLayout) -> np.ndarray:
        """int (measurements,): which bit of the input, as it was read, each measurement is."""
        columns = np.arange(self.circuit.num_measurements)
        if layout.bit_order != self.packing.bit_order:
            # Registers with names are written one by one, so each is reversed in its own place.
            sizes = self.packing.registers if self.packing.has_data_last else (len(columns),)
            parts = np.split(columns, np.cumsum(sizes)[:-1])
            columns = np.concatenate([part[::-1] for part in parts])
        if layout.data_first and self.data_bits:
            columns = np.roll(columns, -self.data_bits)
        if layout.by_ancilla and self.data_bits:
            of_each_ancilla = columns[: -self.data_bits].reshape(self.data_bits - 1, -1)
            columns = np.append(of_each_ancilla.T, columns[-self.data_bits :])
        return columns

    def register_sizes(self, layout: BitLayout) -> list[int]:
        """In the order of measuring. A register that the layout tears apart appears twice."""
        register_of_bit = np.repeat(np.arange(len(self.packing.registers)), self.packing.registers)
        return [len(list(run)) for _, run in itertools.groupby(register_of_bit[self.columns(layout)].tolist())]

    def fits_registers(self, layout: BitLayout) -> bool:
        """A register may hold several of the circuit's groups of measurements, or a group several registers."""
        if len(self.packing.registers) < 2:
            return True
        sizes = self.register_sizes(layout)
        register_ends = set(itertools.accumulate(sizes))
        group_ends = set(itertools.accumulate(self.group_sizes))
        is_nested = register_ends <= group_ends or group_ends <= register_ends
        return is_nested and len(sizes) == len(self.packing.registers)

    def other_size_in_registers(self) -> UsualExperiment | None:
        """Another L and rounds can have as many measurements. A register at either end may show which it was."""
        registers = self.packing.registers
        if self.experiment is None or len(registers) < 2 or self.experiment.L in registers:
            return None
        for L in sorted({registers[0], registers[-1]} - {1, 2}, reverse=True):
            rounds, rest = divmod(self.circuit.num_measurements - L, L - 1)
            if rounds and not rest:
                return self.experiment._replace(L=L, rounds=rounds)
        return None

    @functools.cached_property
    def group_sizes(self) -> list[int]:
        """How many bits the circuit measures at a time."""
        return [item.num_measurements for item in self.circuit.flattened() if item.num_measurements]


def _usual_circuits_of_its_size(circuit: stim.Circuit, L: int | None) -> dict[UsualExperiment, stim.Circuit]:
    if L is None or circuit.num_qubits != 2 * L - 1:
        return {}
    rounds = (circuit.num_measurements - L) // (L - 1)
    if rounds < 1 or circuit.num_detectors != (rounds + 1) * (L - 1):
        return {}
    experiments = (UsualExperiment(L, rounds, reset, logical) for reset in (True, False) for logical in (0, 1))
    return {experiment: repetition_circuit(**experiment._asdict()) for experiment in experiments}
