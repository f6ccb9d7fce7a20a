"""A memory experiment, under one of our noise models or from a user's function, and its way to and from metadata."""

from __future__ import annotations

import dataclasses
import hashlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import stim

from majorana.chain.channels import channels_of, with_channel_scaled
from majorana.chain.circuits import chain_circuit
from majorana.chain.noise import OPTIONS, RATES, Noise, NoiseModel, as_json, is_ours, noise_model
from majorana.checks import MAX_DETECTORS, InputError, blaming, probability, whole_number

_MAX_POISONED_L = 2000  # the Jordan-Wigner strings of one round hold L^2 Paulis
_GUESSED_RATE = 0.01


@dataclasses.dataclass(frozen=True)
class Experiment:
    """`experiment` checks and makes it.

    Attributes:
        given: The options as they were asked for, which may be q="2p".
        values: Those of all options of its noise model.
        own_circuit: The text of what a user's function built. Ours are built where they are needed.
    """

    L: int
    rounds: int
    p: float
    noise: NoiseModel
    given: Mapping[str, Any] = dataclasses.field(compare=False)
    values: Mapping[str, Any]
    own_circuit: str = dataclasses.field(default="", repr=False)

    def __str__(self) -> str:
        keywords = "".join(f", {name}={value}" for name, value in self.keywords.items())
        return f"{self.noise.name}(L={self.L}, rounds={self.rounds}, p={self.p:g}{keywords})"

    @property
    def keywords(self) -> dict[str, Any]:
        """What a user's function is given beside L, rounds and p. Its defaults are left to it."""
        values = {} if self.noise.is_ours else self.values
        return {name: value for name, value in values.items() if value != self.noise.unnamed(name)}

    @property
    def metadata(self) -> dict[str, Any]:
        """Identifies it, in one spelling. Of the rates that follow p, it names q and those that were given."""
        metadata = {"L": self.L, "noise": self.noise.name, "p": self.p, "rounds": self.rounds}
        if self.noise.is_ours:
            metadata["q"] = self.values.get("q", 0.0)
        for name, value in self.values.items():
            follows_p = name in self.noise.multiples_of_p and name not in self.given
            if not follows_p and value != self.noise.unnamed(name):
                metadata[name] = as_json(value)
        return dict(sorted(metadata.items()))

    @property
    def rates(self) -> dict[str, float]:
        """Those of our options that are rates, and above 0."""
        return {name: self.values[name] for name in RATES if self.noise.is_ours and self.values.get(name)}

    @property
    def site_scale(self) -> tuple[float, ...]:
        return self.values["site_scale"] if self.noise.is_ours else (1.0,)

    @property
    def grid_size(self) -> int:
        return (self.L - 1) * (self.rounds + 1)

    @property
    def may_have_heralds(self) -> bool:
        return not self.noise.is_ours or "erasure" in self.rates

    @property
    def circuit_id(self) -> str:
        """Tells the circuits of a function before and after an edit apart. Of ours, the metadata says it all."""
        return self.own_circuit and hashlib.sha256(self.own_circuit.encode()).hexdigest()

    def circuit(self) -> stim.Circuit:
        if self.own_circuit:
            return stim.Circuit(self.own_circuit)
        return chain_circuit(self.noise, self.L, self.rounds, self.values)

    def changed(self, **changes: Any) -> Experiment:
        """What follows p goes on doing so."""
        arguments = {"L": self.L, "rounds": self.rounds, "p": self.p, **self.given} | changes
        return experiment(noise=self.noise, **arguments)

    def with_each_kind_of_fault_scaled(self, factor: float) -> dict[str, Experiment]:
        """The kinds are our rates, or the noisy instructions of a user's circuit."""
        if not self.own_circuit:
            return {name: self.changed(**{name: factor * rate}) for name, rate in self.rates.items()}
        circuit = self.circuit()
        scaled = {channel: with_channel_scaled(circuit, channel, factor) for channel in channels_of(circuit)}
        return {channel: dataclasses.replace(self, own_circuit=str(each)) for channel, each in scaled.items()}


def experiment(*, L: int, rounds: int, noise: Noise | NoiseModel, p: float, **options: Any) -> Experiment:
    """Checks the arguments of `memory_circuit`, and fills in the defaults. None stands for an option not given."""
    L = whole_number("L", L, least=2, most=10**6)
    rounds = whole_number("rounds", rounds, least=1)
    p = probability("p", p)
    model = noise if isinstance(noise, NoiseModel) else noise_model(noise)
    given = {name: value for name, value in options.items() if value is not None}
    checked = Experiment(L, rounds, p, model, given, model.values(p, given))
    if model.is_ours:
        _check_limits(checked)
        return checked
    return dataclasses.replace(checked, own_circuit=str(_built_by_its_function(checked)))


def experiment_of(metadata: Any, noise: Noise | None = None) -> Experiment | None:
    """The one that stored metadata describes, or None if there is none. A user's function must be given."""
    if not isinstance(metadata, dict):
        return None
    arguments = {key: value for key, value in metadata.items() if key != "sampler"}
    try:
        model = noise_model(noise or metadata["noise"])
        # What a sweep leaves unnamed need not be today's default. A file's name, for stock sinter, means that.
        unnamed = {name: OPTIONS[name].unnamed for name in model.options} if is_ours(metadata) else {}
        arguments = unnamed | arguments | {"noise": model}
        return experiment(**arguments)
    except (InputError, KeyError, TypeError):
        return None


def _check_limits(ours: Experiment) -> None:
    L = ours.L
    rounds = ours.rounds
    if ours.grid_size > MAX_DETECTORS:
        raise InputError(f"L={L} with {rounds} rounds passes the limit of {MAX_DETECTORS:,} detectors. Lower either.")
    if not 1 <= len(ours.site_scale) <= L:
        raise InputError(f"site_scale must list from 1 to L={L} factors; they repeat along the chain.")
    for name, rate in ours.rates.items():
        highest = OPTIONS[name].highest_rate or 0
        if max(ours.site_scale) * rate > highest:
            raise InputError(f"site_scale lifts the rate of {name} above {highest:g}. Lower either.")
    if "erasure" in ours.rates and 3 * L * rounds > MAX_DETECTORS:
        raise InputError(f"With its flags, L={L} with {rounds} rounds passes the limit of {MAX_DETECTORS:,} detectors.")
    if ours.values["observable"] != "edge" and L < 3:
        raise InputError("The parity memory needs L of at least 3.")
    if "poison" in ours.rates and L > _MAX_POISONED_L:
        raise InputError(f"With poisoning, L must be at most {_MAX_POISONED_L}, not {L}.")


def _built_by_its_function(call: Experiment) -> stim.Circuit:
    assert call.noise.function is not None
    with blaming(str(call)):
        try:
            circuit = call.noise.function(L=call.L, rounds=call.rounds, p=call.p, **call.keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise InputError(
                f"Cannot call {call}: {error}. It must take the keywords L, rounds and p. Any other needs a default, "
                "or values from --vary."
            ) from None
    if not isinstance(circuit, stim.Circuit):
        hint = " Wrap the text in stim.Circuit(...)." if isinstance(circuit, str) else ""
        raise InputError(f"{call} returned {type(circuit).__name__}, and must return a stim.Circuit.{hint}")
    if not circuit.num_detectors:
        raise InputError(f"The circuit of {call} has no DETECTOR, so there is nothing to decode. Add them.")
    if not circuit.num_observables:
        raise InputError(f"The circuit of {call} has no OBSERVABLE_INCLUDE, so no shot could fail. Add one.")
    return circuit


def warn_of_unused_arguments(experiments: Iterable[Experiment]) -> None:
    """A function that ignores `rounds` or `p` would put one result under several labels."""
    first_with: dict[tuple[str, str], Experiment] = {}
    for each in experiments:
        first = first_with.setdefault((each.noise.name, each.own_circuit), each)
        if each.own_circuit and first.metadata != each.metadata:
            warnings.warn(f"{first} and {each} are the same circuit. Does it ignore an argument?", stacklevel=3)
            return


def memory_circuit(
    *, L: int, rounds: int, p: float, noise: str = "phenomenological", q: float | str | None = None, **options: Any
) -> stim.Circuit:
    """A memory experiment on the Majorana chain.

    Args:
        L: The number of sites.
        rounds: How often every check is measured.
        p: The noise strength, from 0 to 0.5.
        noise: capacity, phenomenological, direct, circuit, si1000 or biased.
        q: The probability that a check's measurement is faulty, "p", or a multiple such as "2p". Default: p (0 in
            capacity, 5p in si1000).
        **options: Single rates (data, readout, reset, gate1, gate2, idle, wait), and eta, poison, erasure,
            site_scale, observable, reset_ancillas, revision. See docs/reference/noise.md.

    Returns:
        A circuit with a grid of (rounds + 1) x (L - 1) detectors, numbered row by row, and one observable. With
        observable="both", 0 is the edge and 1 the parity. With erasure, a detector for each flag comes before each
        row.

    Examples:
        >>> circuit = memory_circuit(L=5, rounds=3, noise="circuit", p=0.01)
        >>> circuit.num_detectors, len(circuit.shortest_graphlike_error())
        (16, 5)
    """
    if callable(noise):
        raise InputError(
            "noise must be the name of a noise model here. A function of yours goes to a sweep and the like."
        )
    return experiment(L=L, rounds=rounds, noise=noise, p=p, q=q, **options).circuit()


def repetition_circuit(*, L: int, rounds: int, reset_ancillas: bool = True, logical: int = 0) -> stim.Circuit:
    """The usual hardware experiment, for those who have only its results: L - 1 ancillas each round, then the L sites.

    Its noise is a guess, `circuit` noise at p = 0.01, which gives the decoders their weights.

    Args:
        L: The number of data qubits.
        rounds: How often the ancillas are measured.
        reset_ancillas: Whether they are reset after each measurement.
        logical: 0 or 1: what every data qubit would read at the end without errors.

    Returns:
        The circuit. Within a round, and in the final readout, it measures along the chain.

    Examples:
        >>> repetition_circuit(L=3, rounds=2, logical=1).reference_sample().astype(int).tolist()
        [0, 0, 0, 0, 1, 1, 1]
    """
    circuit = memory_circuit(L=L, rounds=rounds, noise="circuit", p=_GUESSED_RATE, reset_ancillas=reset_ancillas)
    if whole_number("logical", logical, least=0, most=1):
        index, sites = next((k, item.targets_copy()) for k, item in enumerate(circuit) if item.name == "RX")
        circuit.insert(index + 1, stim.CircuitInstruction("Z", sites))
    return circuit
