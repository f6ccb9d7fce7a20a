"""An experiment under one of our noise models or under a user's function, behind one interface."""

from typing import Any, TypeAlias

import stim

from majorana.chain.circuits import circuit_of
from majorana.chain.noise import Experiment, experiment
from majorana.chain.own_circuits import CircuitFunction, OwnExperiment, name_of, own_experiment

Noise: TypeAlias = str | CircuitFunction
AnyExperiment: TypeAlias = Experiment | OwnExperiment


def any_experiment(*, noise: Noise, **arguments: Any) -> AnyExperiment:
    return own_experiment(noise=noise, **arguments) if callable(noise) else experiment(noise=noise, **arguments)


def any_circuit(spec: AnyExperiment) -> stim.Circuit:
    return stim.Circuit(spec.text) if isinstance(spec, OwnExperiment) else circuit_of(spec)


def noise_name(noise: Noise) -> str:
    return name_of(noise) if callable(noise) else noise
