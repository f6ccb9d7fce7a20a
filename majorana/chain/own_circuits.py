"""Experiments whose circuits come from a user's function, and one interface for those and ours."""

import dataclasses
import functools
import hashlib
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import stim

from majorana.chain.circuits import circuit_of
from majorana.chain.noise import MODELS, Experiment, experiment
from majorana.checks import InputError, blaming, probability, whole_number

CircuitFunction: TypeAlias = Callable[..., stim.Circuit]
Noise: TypeAlias = str | CircuitFunction


@dataclasses.dataclass(frozen=True)
class OwnExperiment:
    """It holds the circuit's text, so that workers need neither the function nor what that imports."""

    L: int
    rounds: int
    noise: str
    metadata: dict[str, Any]
    detectors: int
    text: str = dataclasses.field(repr=False)

    may_have_heralds = True

    @property
    def circuit_id(self) -> str:
        """Tells the circuits of a function before and after an edit apart."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    @property
    def call(self) -> str:
        """For messages."""
        return _call_text(self.metadata)

    def with_channel_scaled(self, channel: str, factor: float) -> "OwnExperiment":
        """`channel` is one of `channels_of` its circuit."""
        return dataclasses.replace(self, text=str(_scaled(stim.Circuit(self.text), channel, factor)))


def name_of(function: CircuitFunction) -> str:
    """That of a `functools.partial` has its arguments, so that each choice of them has its own curve."""
    if isinstance(function, functools.partial):
        keywords = [f"{key}={value!r}" for key, value in sorted(function.keywords.items())]
        return f"{name_of(function.func)}({', '.join([*map(repr, function.args), *keywords])})"
    name = getattr(function, "__name__", type(function).__name__)
    if name in MODELS:
        raise InputError(
            f"Your function has the name of our {name} noise, and their results would be mixed up. Rename it, as in "
            f"my_{name}."
        )
    return name


def own_experiment(*, L: int, rounds: int, noise: CircuitFunction, p: float, **options: Any) -> OwnExperiment:
    name = name_of(noise)
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(
            f"{given[0]} is an option of our noise models, and {name} is given only L, rounds and p. Set it inside "
            "your function."
        )
    L = whole_number("L", L, least=2, most=10**6)
    rounds = whole_number("rounds", rounds, least=1)
    p = probability("p", p)
    metadata = {"L": L, "noise": name, "p": p, "rounds": rounds}
    call = _call_text(metadata)
    with blaming(call):
        try:
            circuit = noise(L=L, rounds=rounds, p=p)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise InputError(f"Cannot call {call}: {error}. It must take the keywords L, rounds and p.") from None
    if not isinstance(circuit, stim.Circuit):
        hint = " Wrap the text in stim.Circuit(...)." if isinstance(circuit, str) else ""
        raise InputError(f"{call} returned {type(circuit).__name__}, and must return a stim.Circuit.{hint}")
    if not circuit.num_detectors:
        raise InputError(f"The circuit of {call} has no DETECTOR, so there is nothing to decode. Add them.")
    if not circuit.num_observables:
        raise InputError(f"The circuit of {call} has no OBSERVABLE_INCLUDE, so no shot could fail. Add one.")
    return OwnExperiment(L, rounds, name, metadata, circuit.num_detectors, str(circuit))


def warn_of_unused_arguments(specs: Iterable[object]) -> None:
    """A function that ignores `rounds` or `p` would put one result under several labels."""
    first_with: dict[tuple[str, str], OwnExperiment] = {}
    for spec in specs:
        if isinstance(spec, OwnExperiment):
            first = first_with.setdefault((spec.noise, spec.text), spec)
            if first.metadata != spec.metadata:
                warnings.warn(
                    f"{first.call} and {spec.call} are the same circuit. Does it ignore an argument?", stacklevel=3
                )
                return


def _call_text(metadata: dict[str, Any]) -> str:
    return "{noise}(L={L}, rounds={rounds}, p={p:g})".format(**metadata)


def channels_of(circuit: stim.Circuit) -> list[str]:
    """Its kinds of noise: the names of its noisy instructions, with their tags, as in "Z_ERROR[idle]"."""
    channels = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            channels += channels_of(item.body_copy())
        elif channel := _channel_of(item):
            channels.append(channel)
    return list(dict.fromkeys(channels))


def _channel_of(instruction: stim.CircuitInstruction) -> str | None:
    gate = stim.gate_data(instruction.name)
    if not (gate.is_noisy_gate or gate.produces_measurements) or not any(instruction.gate_args_copy()):
        return None
    return f"{instruction.name}[{instruction.tag}]" if instruction.tag else instruction.name


def _scaled(circuit: stim.Circuit, channel: str, factor: float) -> stim.Circuit:
    scaled = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            scaled.append(stim.CircuitRepeatBlock(item.repeat_count, _scaled(item.body_copy(), channel, factor)))
        elif _channel_of(item) == channel:
            rates = [factor * rate for rate in item.gate_args_copy()]
            scaled.append(item.name, item.targets_copy(), rates, tag=item.tag)
        else:
            scaled.append(item)
    return scaled


AnyExperiment: TypeAlias = Experiment | OwnExperiment


def any_experiment(*, noise: Noise, **arguments: Any) -> AnyExperiment:
    return own_experiment(noise=noise, **arguments) if callable(noise) else experiment(noise=noise, **arguments)


def any_circuit(spec: AnyExperiment) -> stim.Circuit:
    return stim.Circuit(spec.text) if isinstance(spec, OwnExperiment) else circuit_of(spec)


def noise_name(noise: Noise) -> str:
    return name_of(noise) if callable(noise) else noise
