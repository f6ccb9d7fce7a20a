"""Every combination of the lists that a sweep is given."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import stim

from majorana.chain.experiments import Experiment, experiment
from majorana.chain.noise import OPTIONS, Noise, NoiseModel, known_option, noise_model, rounds_for
from majorana.checks import InputError
from majorana.jobs import defaults

Noises: TypeAlias = Noise | Iterable[Noise]
_MAX_EXPERIMENTS = 100_000


def combinations(
    L: Any, p: Any, rounds: Any, noise: Any, options: dict[str, Any], default_p: Mapping[str, Sequence[float]]
) -> list[Experiment]:
    """An option applies to the noise models that have it."""
    given = {name: value for name, value in options.items() if value is not None}
    if noise is None:
        noise = "phenomenological" if "q" in given else defaults.NOISE
    models = models_of(noise)
    for name in given:
        known_option(name, models)
    lengths = listed("L", L)
    rates = p is not None and listed("p", p)
    durations = listed("rounds", rounds)
    lists = {name: [value] if _is_one_list(name) else listed(name, value) for name, value in given.items()}
    unused = set(lists).difference(*(model.options for model in models))  # passed on, to be refused with the reason
    experiments = []
    for model in models:
        usual_rates = default_p.get(model.name, default_p["circuit"])
        axes = {"L": lengths, "p": rates or usual_rates, "rounds": durations}
        axes |= {name: values for name, values in lists.items() if name in unused or name in model.options}
        if math.prod(map(len, axes.values())) > _MAX_EXPERIMENTS:
            raise InputError(f"The sweep has more than {_MAX_EXPERIMENTS:,} circuits. Split it.")
        for values in itertools.product(*axes.values()):
            arguments: dict[str, Any] = dict(zip(axes, values, strict=True))
            arguments["rounds"] = rounds_for(arguments["rounds"], arguments["L"])
            experiments.append(experiment(noise=model, **arguments))
    return experiments


def _is_one_list(name: str) -> bool:
    return name in OPTIONS and OPTIONS[name].is_a_list


def models_of(noise: Noises) -> list[NoiseModel]:
    models = [noise_model(each) for each in listed("noise", noise)]
    functions: dict[str, object] = {}
    for model in models:
        if functions.setdefault(model.name, model.function) is not model.function:
            raise InputError(
                f"Two functions for circuits have the name {model.name}, and would share a curve. Rename one."
            )
    return models


def listed(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str | stim.Circuit) else [value]
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return values
