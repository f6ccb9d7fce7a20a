"""Every combination of the lists that a sweep is given."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import stim

from majorana.chain.noise import known_option, options_of, rounds_for
from majorana.chain.own_circuits import Noise, noise_name
from majorana.checks import InputError
from majorana.sweeps import defaults

Noises: TypeAlias = Noise | Iterable[Noise]
_MAX_EXPERIMENTS = 100_000


def combinations(
    L: Any, p: Any, rounds: Any, noise: Any, options: dict[str, Any], default_p: Mapping[str, Sequence[float]]
) -> list[dict[str, Any]]:
    """The arguments of `any_experiment` for each. An option applies to the noise models that have it."""
    given = {known_option(name): value for name, value in options.items() if value is not None}
    if noise is None:
        noise = "phenomenological" if "q" in given else defaults.NOISE
    noises = _listed("noise", noise)
    _refuse_shared_names(noises)
    lengths = _listed("L", L)
    rates = p is not None and _listed("p", p)
    durations = _listed("rounds", rounds)
    lists = {name: [value] if name == "site_scale" else _listed(name, value) for name, value in given.items()}
    unused = set(lists).difference(*map(_options_of, noises))  # passed on, to be refused with the reason
    points = []
    for model in noises:
        usual_rates = default_p["circuit" if callable(model) else model]
        axes = {"L": lengths, "p": rates or usual_rates, "rounds": durations}
        axes |= {k: v for k, v in lists.items() if k in unused or k in _options_of(model)}
        if math.prod(map(len, axes.values())) > _MAX_EXPERIMENTS:
            raise InputError(f"The sweep has more than {_MAX_EXPERIMENTS:,} circuits. Split it.")
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True), noise=model)
            points.append(point | {"rounds": rounds_for(point["rounds"], point["L"])})
    return points


def _options_of(noise: Noise) -> list[str]:
    return [] if callable(noise) else options_of(noise)


def _refuse_shared_names(noises: list[Noise]) -> None:
    functions: dict[str, Noise] = {}
    for noise in filter(callable, noises):
        name = noise_name(noise)
        if functions.setdefault(name, noise) is not noise:
            raise InputError(f"Two functions for circuits have the name {name}, and would share a curve. Rename one.")


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str | stim.Circuit) else [value]
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return values
