"""Every combination of the lists that a sweep is given."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from majorana.chain.noise import OPTIONS, options_of, rounds_for
from majorana.checks import InputError, one_of
from majorana.sweeps import defaults

_MAX_EXPERIMENTS = 100_000


def combinations(
    L: Any, p: Any, rounds: Any, noise: Any, options: dict[str, Any], default_p: Mapping[str, Sequence[float]]
) -> list[dict[str, Any]]:
    """The arguments of `experiment` for each. An option applies to the noise models that have it."""
    given = {one_of("option", name, OPTIONS): value for name, value in options.items() if value is not None}
    if noise is None:
        noise = "phenomenological" if "q" in given else defaults.NOISE
    noises = _listed("noise", noise)
    lengths = _listed("L", L)
    rates = p is not None and _listed("p", p)
    durations = _listed("rounds", rounds)
    lists = {name: [value] if name == "site_scale" else _listed(name, value) for name, value in given.items()}
    unused = set(lists).difference(*map(options_of, noises))  # passed on, to be refused with the reason
    points = []
    for name in noises:
        axes = {"L": lengths, "p": rates or default_p[name], "rounds": durations}
        axes |= {k: v for k, v in lists.items() if k in unused or k in options_of(name)}
        if math.prod(map(len, axes.values())) > _MAX_EXPERIMENTS:
            raise InputError(f"The sweep has more than {_MAX_EXPERIMENTS:,} circuits. Split it.")
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True), noise=name)
            points.append(point | {"rounds": rounds_for(point["rounds"], point["L"])})
    return points


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return values
