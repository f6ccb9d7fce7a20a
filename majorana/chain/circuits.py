"""Writes the Stim circuits of our noise models.

Site j stands at the coordinate j, and bond j, between sites j and j + 1, at j + 0.5. A detector has the coordinates
(bond, row). Models that need a qubit on each bond interleave them:

    coordinate   1   1.5   2   2.5   3
    qubit        0    1    2    3    4

The edge and the parity anticommute. To keep both, the chain is entangled with a noiseless reference qubit, at 0.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import stim

from majorana.chain import fermions
from majorana.chain.noise import RATES, NoiseModel

# Away from their Jordan-Wigner strings, which cancel, all S_j and all E_j look alike.
_CHECK = fermions.stabilizer(1, L=2)
_ERROR = fermions.error(1, L=1)
_LETTERS = "IXYZ"


def chain_circuit(model: NoiseModel, L: int, rounds: int, values: Mapping[str, Any]) -> stim.Circuit:
    """`values` are those of all options of that model, already checked."""
    return _Builder(model, L, rounds, values).build()


class _Builder:
    """Collects lines of text, which Stim parses far faster than it appends instructions."""

    def __init__(self, model: NoiseModel, L: int, rounds: int, values: Mapping[str, Any]):
        self.L = L
        self.rounds = rounds
        self.values = values
        self.rates = {name: values.get(name, 0.0) for name in RATES}
        self.has_ancillas = model.has_ancillas
        self.is_direct = model.name == "direct"
        erases_results = self.rates["erasure"] > 0 and "q" in values
        self.spacing = 2 if self.has_ancillas or self.is_direct or erases_results else 1
        self.qubits = range(self.spacing * (self.L - 1) + 1)
        self.sites = self.qubits[:: self.spacing]
        self.ancillas = self.qubits[1::2] if self.spacing == 2 else range(0)
        self.reference = len(self.qubits)
        self.bonds = range(self.L - 1)
        self.site_scale = list(itertools.islice(itertools.cycle(self.values["site_scale"]), self.L))
        self.records_per_round = self.L - 1 + (len(self.qubits) if self.rates["erasure"] else 0)
        self.lines: list[str] = []

    def build(self) -> stim.Circuit:
        keeps_results = self.has_ancillas and not self.values["reset_ancillas"]
        on_parity = self.values["observable"] == "parity"
        for qubit in self.qubits:
            self.add(f"QUBIT_COORDS({1 + qubit / self.spacing})", [qubit])
        self.prepare()

        # Each row lists how many rounds back the results lie that its detectors compare. An ancilla that is not
        # reset reports the XOR of all its checks so far.
        first = [0, 1] if on_parity else [0]
        second = [0]
        bulk = [0, 2] if keeps_results else [0, 1]
        opening = [first, second][: min(self.rounds, 1 + keeps_results)]
        for rounds_back in opening:
            self.round(rounds_back)
        if self.rounds > len(opening):
            self.lines.append(f"REPEAT {self.rounds - len(opening)} {{")
            self.round(bulk)
            self.lines.append("}")

        last_check = [0, 1] if keeps_results and self.rounds > 1 else [0]
        if self.values["observable"] == "both":
            self.read_out_both(last_check)
        else:
            self.read_out(last_check, on_parity=on_parity)
        return stim.Circuit("\n".join(self.lines))

    def read_out(self, last_check: Sequence[int], *, on_parity: bool) -> None:
        if on_parity:
            self.measure_checks_perfectly(last_check)
            self.add("M", self.sites)
            logical = fermions.total_parity(L=self.L)
        else:
            self.noisy("MX", self.rates["readout"], self.sites, always=True)
            self.detectors(last_check, last_records=self.L)
            logical = fermions.gamma(1, L=self.L)
        self.add("OBSERVABLE_INCLUDE(0)", (f"rec[{site - self.L}]" for site in logical.pauli_indices()))

    def read_out_both(self, last_check: Sequence[int]) -> None:
        """A wrong readout of a site does to the checks and to the edge what an error on it does."""
        self.noisy("Z_ERROR", self.rates["readout"], self.sites)
        self.measure_checks_perfectly(last_check)
        self.measure_with_the_reference(0, fermions.gamma(1, L=self.L), "X")
        self.measure_with_the_reference(1, fermions.total_parity(L=self.L), "Z")

    def measure_checks_perfectly(self, last_check: Sequence[int]) -> None:
        self.add("MPP", map(self.check, self.bonds))
        self.detectors(last_check, last_records=self.L - 1)
        self.add("TICK")

    def measure_with_the_reference(self, observable: int, logical: stim.PauliString, basis: str) -> None:
        self.add("MPP", ["*".join([*self.paulis(logical), f"{basis}{self.reference}"])])
        self.add(f"OBSERVABLE_INCLUDE({observable})", ["rec[-1]"])

    def prepare(self) -> None:
        if self.values["observable"] == "parity":  # a product state has a definite parity, and the checks project it
            self.add("R", self.sites)
            self.add("TICK")
            self.add("MPP", map(self.check, self.bonds))
        else:
            self.add("RX", self.sites)
            if self.values["observable"] == "both":
                self.add("QUBIT_COORDS(0)", [self.reference])
                self.add("RX", [self.reference])
                self.measure_with_the_reference(1, fermions.total_parity(L=self.L), "Z")
            self.noisy("Z_ERROR", self.rates["reset"], self.sites)
        if self.has_ancillas:
            self.reset_ancillas()
        self.add("TICK")

    def round(self, rounds_back: Sequence[int]) -> None:
        self.noisy(f"{_LETTERS[_ERROR[0]]}_ERROR", self.rates["data"], self.sites)
        for k in range(2 * self.L if self.rates["poison"] else 0):
            rate = self.rates["poison"] * self.site_scale[k // 2]
            self.add(f"E({rate})", self.paulis(fermions.gamma(k + 1, L=self.L)))
        self.erase(self.sites)
        if self.has_ancillas:
            self.measure_through_ancillas()
        elif self.ancillas:
            self.measure_directly()
        else:
            for rate, bonds in itertools.groupby(self.bonds, lambda j: self.rates["q"] * self.bond_scale(j)):
                self.add(f"MPP({rate})" if rate else "MPP", map(self.check, bonds))
        self.detectors(rounds_back)
        self.add("SHIFT_COORDS(0, 1)")
        self.add("TICK")

    def measure_directly(self) -> None:
        """Stim can neither erase a result nor tie it to other errors, so each rests on a noiseless qubit meanwhile."""
        self.add("R", self.ancillas)
        self.add("TICK")
        for layer in self.check_gates():
            self.add(*layer)
            self.add("TICK")
        if self.is_direct:
            self.add_direct_faults()
        self.erase(self.ancillas)
        self.noisy("M", 0 if self.is_direct else self.rates["q"], self.ancillas, always=True)

    def add_direct_faults(self) -> None:
        """A faulty measurement does one of the 7 non-trivial combinations of a wrong result, E_j and E_j+1."""
        for j, ancilla in enumerate(self.ancillas):
            # Seven independent errors at this rate make exactly that channel.
            rate = (1 - (1 - 8 / 7 * self.rates["q"] * self.scale(ancilla)) ** 0.25) / 2
            parts = [f"X{ancilla}", *self.paulis(_ERROR, j), *self.paulis(_ERROR, j + 1)]
            for size in (1, 2, 3) if rate else ():
                for fault in itertools.combinations(parts, size):
                    self.add(f"E({rate})", fault)

    def erase(self, qubits: Sequence[int]) -> None:
        """An erased qubit has an error half the time: E_j on a site, which keeps parity, or X on an ancilla."""
        if not self.rates["erasure"]:
            return
        for qubit in qubits:
            half = self.rates["erasure"] * self.scale(qubit) / 2
            cases = f"{half}, 0, 0, {half}" if qubit in self.sites else f"{half}, {half}, 0, 0"
            self.add(f"HERALDED_PAULI_CHANNEL_1({cases})", [qubit])
        for back, qubit in enumerate(qubits, -len(qubits)):
            self.add(f"DETECTOR({1 + qubit / self.spacing}, 0)", [f"rec[{back}]"])

    def measure_through_ancillas(self) -> None:
        rates = self.rates
        for gate, targets in self.check_gates():
            self.add(gate, targets)
            if gate == "H":
                self.depolarize(rates["gate1"], targets)
            else:
                self.depolarize(rates["gate2"], targets, arity=2)
            self.depolarize(rates["idle"], sorted(set(self.qubits) - set(targets)))
            self.add("TICK")
        self.erase(self.ancillas)
        self.noisy("M", rates["q"], self.ancillas, always=True)
        self.wait()
        if self.values["reset_ancillas"]:
            self.add("TICK")
            self.reset_ancillas()
            self.wait()

    def wait(self) -> None:
        """The sites, while the ancillas are read or reset."""
        if self.values.get("revision", 1) > 1:
            self.depolarize(self.rates["idle"], self.sites)
        self.depolarize(self.rates["wait"], self.sites)

    def check_gates(self) -> list[tuple[str, Sequence[int]]]:
        """The layers that add each S_j to its ancilla. The ancilla is the first of each pair."""
        couplings = [
            (f"C{_LETTERS[_CHECK[side]]}", [k for j in self.bonds for k in (self.ancillas[j], self.sites[j + side])])
            for side in _CHECK.pauli_indices()
        ]
        return [("H", self.ancillas), *couplings, ("H", self.ancillas)]

    def reset_ancillas(self) -> None:
        self.add("R", self.ancillas)
        self.noisy("X_ERROR", self.rates["reset"], self.ancillas)

    def detectors(self, rounds_back: Sequence[int], *, last_records: int = 0) -> None:
        """`last_records` counts those of the final measurement, of L sites or of L - 1 checks, if it has been made."""
        L = self.L
        own_records = {0: [], L - 1: [0], L: _CHECK.pauli_indices()}[last_records]
        for j in self.bonds:
            records = [j + side - last_records for side in own_records]
            records += [j - (L - 1) - self.records_per_round * back - last_records for back in rounds_back]
            self.add(f"DETECTOR({j + 1.5}, 0)", (f"rec[{record}]" for record in records))

    def depolarize(self, rate: float, targets: Sequence[int], *, arity: int = 1) -> None:
        eta = self.values.get("eta")
        if eta is None:
            self.noisy(f"DEPOLARIZE{arity}", rate, targets, arity=arity)
            return
        paulis = list(itertools.product(_LETTERS, repeat=arity))[1:]
        dephasing = [set(pauli) <= {"I", "Z"} for pauli in paulis]
        shares = [(eta if kind else 1) / (eta + 1) / dephasing.count(kind) for kind in dephasing]
        self.noisy(f"PAULI_CHANNEL_{arity}", rate, targets, arity=arity, shares=shares)

    def noisy(
        self,
        name: str,
        rate: float,
        targets: Sequence[int],
        *,
        arity: int = 1,
        shares: Sequence[float] = (1,),
        always: bool = False,
    ) -> None:
        """Adds an instruction at each target's own rate. Where that is zero it is left out, unless `always`."""
        groups = [targets[k : k + arity] for k in range(0, len(targets), arity)]
        for scaled, run in itertools.groupby(groups, lambda group: rate * self.scale(group[0])):
            if scaled or always:
                arguments = f"({', '.join(str(scaled * share) for share in shares)})" if scaled else ""
                self.add(name + arguments, itertools.chain.from_iterable(run))

    def scale(self, qubit: int) -> float:
        site, on_bond = divmod(qubit, self.spacing)
        return self.bond_scale(site) if on_bond else self.site_scale[site]

    def bond_scale(self, j: int) -> float:
        return (self.site_scale[j] + self.site_scale[j + 1]) / 2

    def check(self, j: int) -> str:
        return "*".join(self.paulis(_CHECK, j))

    def paulis(self, operator: stim.PauliString, shift: int = 0) -> list[str]:
        return [f"{_LETTERS[operator[k]]}{self.sites[k + shift]}" for k in operator.pauli_indices()]

    def add(self, instruction: str, targets: Iterable[object] = ()) -> None:
        self.lines.append(" ".join([instruction, *map(str, targets)]))
