"""Noise models: which rates each has, and their defaults. docs/reference/noise.md has the same table in words."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any

from majorana.checks import MAX_DETECTORS, InputError, one_of, probability, real_number, whole_number

RATES = {
    "q": "a measurement of S_j is faulty",
    "data": "Z on each site, once per round",
    "readout": "the final readout of a site flips",
    "reset": "a reset leaves the wrong state",
    "gate1": "error after a one-qubit gate",
    "gate2": "error after a two-qubit gate",
    "idle": "error on a qubit that idles during gates (in si1000, during readout and reset too)",
    "wait": "error on a site while the ancillas are read or reset",
}
EXTRA_RATES = {  # every model has them, and they are 0 unless given
    "poison": "each Majorana operator strikes, once per round",
    "erasure": "each site and, except in capacity noise, each measurement is erased and heralded, once per round",
}
OBSERVABLES = ("edge", "parity")

# Each rate's default, as a multiple of p.
_UNIFORM: dict[str, float] = {"q": 1, "data": 0, "readout": 1, "reset": 1, "gate1": 1, "gate2": 1, "idle": 1, "wait": 1}
MODELS: dict[str, dict[str, float]] = {
    "capacity": {"data": 1},
    "phenomenological": {"q": 1, "data": 1, "readout": 0},
    "direct": {"q": 1, "data": 1, "readout": 0},
    "circuit": _UNIFORM,
    "si1000": {"q": 5, "data": 0, "readout": 5, "reset": 2, "gate1": 0.1, "gate2": 1, "idle": 0.1, "wait": 2},
    "biased": _UNIFORM,
}

_SETTINGS: dict[str, Any] = {
    **dict.fromkeys(EXTRA_RATES, 0.0),
    "site_scale": (1.0,),
    "observable": "edge",
    "reset_ancillas": True,
}
OPTIONS = (*RATES, "eta", "revision", *_SETTINGS)
# Revision 1 of si1000 left out the idle noise of the sites during readout and reset. Its rows name no revision.
SI1000_REVISION = 2
_DEFAULT_BIAS = 10.0
NO_RINGS = "A Majorana chain is open, so no circuit or sweep has a ring. Compare decoders on one with `lifetime`."
DEFAULT_OPTIONS = {**_SETTINGS, "eta": _DEFAULT_BIAS, "revision": SI1000_REVISION}
_MAX_POISONED_L = 2000  # the Jordan-Wigner strings of one round hold L^2 Paulis


def options_of(noise: str) -> list[str]:
    """The options that mean something in a noise model."""
    if not isinstance(noise, str):
        raise InputError(
            "noise must be the name of a noise model or, in a sweep and the like, a function from L, rounds and p to "
            f"a circuit. It is {type(noise).__name__}."
        )
    try:
        rates = MODELS[one_of("noise", noise, MODELS)]
    except InputError as error:
        raise InputError(
            f"{error} For your own circuit, give its function (to a command, as module:function)."
        ) from None
    absent = {"eta": noise != "biased", "revision": noise != "si1000", "reset_ancillas": "gate2" not in rates}
    return [*rates, *(name for name in ("eta", "revision", *_SETTINGS) if not absent.get(name))]


def rounds_for(rounds: Any, L: Any) -> Any:
    """Evaluates "L" and multiples such as "2L". Anything else is left for `experiment` to check."""
    if not isinstance(rounds, str):
        return rounds
    if not (match := re.fullmatch("([1-9][0-9]{0,6})?L", rounds)):
        raise InputError(f"rounds must be a whole number, L, or a multiple such as 2L, not {rounds!r}.")
    return int(match[1] or 1) * whole_number("L", L, least=2)


def default_rate(noise: str, name: str, p: float) -> float:
    multiple = MODELS[noise][name]
    return p if multiple == 1 else float(f"{multiple * p:.15g}")  # 5 * 0.003 should read 0.015


@dataclasses.dataclass(frozen=True)
class Experiment:
    """A checked memory experiment. `metadata` identifies it, in one canonical spelling."""

    L: int
    rounds: int
    noise: str
    rates: dict[str, float]
    eta: float | None
    idles_while_waiting: bool
    poison: float
    erasure: float
    site_scale: tuple[float, ...]
    observable: str
    reset_ancillas: bool
    metadata: dict[str, Any]

    @property
    def detectors(self) -> int:
        return (self.L - 1) * (self.rounds + 1)

    @property
    def may_have_heralds(self) -> bool:
        return self.erasure > 0

    @property
    def circuit_id(self) -> str:
        """The metadata says it all."""
        return ""


def experiment(*, L: int, rounds: int, noise: str, p: float, **options: Any) -> Experiment:
    """Checks the arguments of `memory_circuit` and fills in the defaults. None stands for an option not given."""
    L = whole_number("L", L, least=2, most=10**6)
    rounds = whole_number("rounds", rounds, least=1)
    if (L - 1) * (rounds + 1) > MAX_DETECTORS:
        raise InputError(f"L={L} with {rounds} rounds passes the limit of {MAX_DETECTORS:,} detectors. Lower either.")
    p = probability("p", p)
    known = options_of(noise)
    if isinstance(options.get("q"), str) and options["q"] == "p":
        options["q"] = p
    given = {name: _checked(name, value, L) for name, value in options.items() if value is not None}
    for name, value in list(given.items()):
        if name not in known:
            if not (name in RATES and value == 0):
                users = ", ".join(model for model in MODELS if name in options_of(model))
                raise InputError(f"{noise} noise has no {name}. Leave it out, or use one of: {users}.")
            del given[name]

    rates = dict.fromkeys(RATES, 0.0)
    for name, multiple in MODELS[noise].items():
        default = default_rate(noise, name, p)
        if name not in given and default > 0.5:
            raise InputError(f"In {noise} noise {name} is {multiple:g}p, so p must be at most {0.5 / multiple:g}.")
        rates[name] = given.get(name, default)
    settings = {name: given.get(name, default) for name, default in _SETTINGS.items()}
    if max(settings["site_scale"]) * max(*rates.values(), settings["poison"]) > 0.5:
        raise InputError("site_scale lifts a rate above 0.5. Lower the factors or the rates.")
    if max(settings["site_scale"]) * settings["erasure"] > 1:
        raise InputError("site_scale lifts the rate of erasure above 1. Lower either.")
    if settings["erasure"] and 3 * L * rounds > MAX_DETECTORS:
        raise InputError(f"With its flags, L={L} with {rounds} rounds passes the limit of {MAX_DETECTORS:,} detectors.")
    if settings["observable"] == "parity" and L < 3:
        raise InputError("The parity memory needs L of at least 3.")
    if settings["poison"] and L > _MAX_POISONED_L:
        raise InputError(f"With poisoning, L must be at most {_MAX_POISONED_L}, not {L}.")

    eta = given.get("eta", _DEFAULT_BIAS) if noise == "biased" else None
    metadata = {"L": L, "noise": noise, "p": p, "q": rates["q"], "rounds": rounds, "eta": eta}
    metadata |= {name: value for name, value in given.items() if value != _SETTINGS.get(name)}
    revision = given.get("revision", SI1000_REVISION) if noise == "si1000" else 1
    metadata["revision"] = revision if revision > 1 else None
    metadata = {k: list(v) if isinstance(v, tuple) else v for k, v in sorted(metadata.items()) if v is not None}
    return Experiment(L, rounds, noise, rates, eta, idles_while_waiting=revision > 1, metadata=metadata, **settings)


def experiment_of(metadata: Any) -> Experiment | None:
    """The one that stored metadata describes, or None if that is not of our noise models.

    Ours always has q. With it, si1000 is revision 1 unless it says otherwise.
    """
    if not isinstance(metadata, dict):
        return None
    arguments = {key: value for key, value in metadata.items() if key != "sampler"}
    if arguments.get("noise") == "si1000" and "q" in arguments:
        arguments.setdefault("revision", 1)
    try:
        return experiment(**arguments)
    except (InputError, TypeError):
        return None


def default_of(name: str, metadata: Mapping[str, Any]) -> Any:
    """The value of an option that the metadata of one of our experiments leaves out. None if it has no such one."""
    noise = metadata["noise"]
    if name not in options_of(noise):
        return None
    if name in MODELS[noise]:
        return default_rate(noise, name, metadata["p"])
    default = 1 if name == "revision" else DEFAULT_OPTIONS[name]
    return list(default) if isinstance(default, tuple) else default


def is_ours(metadata: Mapping[str, Any]) -> bool:
    has_our_noise = isinstance(metadata.get("noise"), str) and metadata["noise"] in MODELS
    return has_our_noise and all(isinstance(metadata.get(key), int | float) for key in ("p", "q"))


def _checked(name: str, value: Any, L: int) -> Any:
    match known_option(name):
        case "eta":
            return real_number(name, value, most=1e12)
        case "erasure":
            return real_number(name, value, most=1)
        case "revision":
            return whole_number(name, value, least=1, most=SI1000_REVISION)
        case "observable":
            return one_of(name, value, OBSERVABLES)
        case "reset_ancillas":
            if not isinstance(value, bool):
                raise InputError(f"reset_ancillas must be True or False, not {value!r}.")
            return value
        case "site_scale":
            factors = list(value) if isinstance(value, Iterable) else []
            if not 1 <= len(factors) <= L:
                raise InputError(f"site_scale must list from 1 to L={L} factors; they repeat along the chain.")
            return tuple(real_number("A factor of site_scale", factor, most=1e6) for factor in factors)
    return probability(name, value)


def known_option(name: str) -> str:
    if name == "ring":
        raise InputError(NO_RINGS)
    return one_of("option", name, OPTIONS)
