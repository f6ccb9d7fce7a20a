"""The options of an experiment, and which noise model has which. docs/reference/noise.md has the same in words.

Flags, metadata and error budgets all follow from `OPTIONS`. So a new rate takes a line there, its default in `MODELS`,
and its instruction in `circuits.py`.
"""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from majorana.chain.function_names import name_of
from majorana.checks import InputError, one_of, real_number, whole_number
from majorana.keywords import keywords_of, plain_value

CircuitFunction: TypeAlias = Callable[..., Any]
Noise: TypeAlias = str | CircuitFunction

NO_RINGS = "A Majorana chain is open, so no circuit or sweep has a ring. Compare decoders on one with `lifetime`."
# Revision 1 of si1000 left out the idle noise of the sites during readout and reset.
SI1000_REVISION = 2
_OTHER_METADATA = ("L", "rounds", "p", "noise", "decoder", "sampler", "ring")


@dataclasses.dataclass(frozen=True)
class Option:
    """Attributes:
    check: Takes the option's name and a value. Returns that in its usual spelling, or refuses it.
    parse: Reads a value from the command line.
    unnamed: The value that metadata leaves out. A task's id covers its metadata, so this can never change.
    highest_rate: None if it is no rate.
    is_a_list: Whether one value has several numbers.
    flag_against: The flag that turns it off, if it is a yes or a no.
    """

    meaning: str
    check: Callable[[str, Any], Any]
    parse: Callable[[str], Any] = float
    unnamed: Any = None
    highest_rate: float | None = None
    is_a_list: bool = False
    flag_against: str | None = None


def _rate(meaning: str, *, highest: float = 0.5, **details: Any) -> Option:
    return Option(
        f"probability: {meaning}", functools.partial(real_number, most=highest), highest_rate=highest, **details
    )


def rate_or_multiple_of_p(text: str) -> float | str:
    return float(text) if multiple_of_p(text) is None else text


def multiple_of_p(value: Any) -> float | None:
    """The factor in "p", "2p" or "0.5p". None for anything else."""
    match = re.fullmatch(r"([0-9]*\.?[0-9]+(e[-+]?[0-9]{1,3})?)?p", value) if isinstance(value, str) else None
    return float(match[1] or 1) if match else None


def _times(multiple: float, p: float) -> float:
    return p if multiple == 1 else float(f"{multiple * p:.15g}")  # 5 * 0.003 should read 0.015


def _factors(name: str, value: Any) -> tuple[float, ...]:
    factors = value if isinstance(value, Iterable) else []
    return tuple(real_number(f"A factor of {name}", factor, most=1e6) for factor in factors)


def _true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


OPTIONS = {
    "q": _rate("a measurement of S_j is faulty; or p, or a multiple such as 2p", parse=rate_or_multiple_of_p),
    "data": _rate("Z on each site, once per round"),
    "readout": _rate("the final readout of a site flips"),
    "reset": _rate("a reset leaves the wrong state"),
    "gate1": _rate("error after a one-qubit gate"),
    "gate2": _rate("error after a two-qubit gate"),
    "idle": _rate("error on a qubit that idles during gates (in si1000, during readout and reset too)"),
    "wait": _rate("error on a site while the ancillas are read or reset"),
    "poison": _rate("each Majorana operator strikes, once per round", unnamed=0.0),
    "erasure": _rate(
        "each site and, except in capacity noise, each measurement is erased and heralded, once per round",
        highest=1,
        unnamed=0.0,
    ),
    "eta": Option("how much likelier dephasing is in biased noise (10)", functools.partial(real_number, most=1e12)),
    "revision": Option(
        "of si1000: 2 (default), or 1 for the old definition",
        functools.partial(whole_number, least=1, most=SI1000_REVISION),
        parse=int,
        unnamed=1,
    ),
    "observable": Option(
        "edge (the first Majorana, default), parity, or both",
        functools.partial(one_of, known=("edge", "parity", "both")),
        parse=str,
        unnamed="edge",
    ),
    "site_scale": Option("rate factors, repeated along the chain", _factors, unnamed=(1.0,), is_a_list=True),
    "reset_ancillas": Option("keep the ancillas", _true_or_false, unnamed=True, flag_against="--no-reset"),
}
RATES = tuple(name for name, option in OPTIONS.items() if option.highest_rate)


@dataclasses.dataclass(frozen=True)
class NoiseModel:
    """One of ours, or a user's function for circuits.

    Attributes:
        multiples_of_p: The defaults of the rates that follow p.
        constants: The defaults of its other options. Those of a user's function are its further keywords.
        function: A user's. It stays in this process.
    """

    name: str
    multiples_of_p: Mapping[str, float] = dataclasses.field(default_factory=dict)
    constants: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    function: CircuitFunction | None = dataclasses.field(default=None, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """Workers get a circuit's text, and so need neither the function nor what that imports."""
        return vars(self) | {"function": None}

    @property
    def is_ours(self) -> bool:
        return self.name in MODELS

    @property
    def options(self) -> list[str]:
        return [*self.multiples_of_p, *self.constants]

    @property
    def has_ancillas(self) -> bool:
        return "gate2" in self.multiples_of_p

    def default(self, name: str, p: float) -> Any:
        if name in self.constants:
            return self.constants[name]
        return _times(self.multiples_of_p[name], p)

    def unnamed(self, name: str) -> Any:
        """The value that metadata leaves out."""
        return OPTIONS[name].unnamed if self.is_ours else self.constants[name]

    def values(self, p: float, given: Mapping[str, Any]) -> dict[str, Any]:
        """Of all its options. Those that are given are checked."""
        checked = {name: self._checked(name, value, p) for name, value in given.items()}
        for name, multiple in self.multiples_of_p.items():
            if name not in given and self.default(name, p) > 0.5:
                raise InputError(
                    f"In {self.name} noise {name} is {multiple:g}p, so p must be at most {0.5 / multiple:g}."
                )
        return {name: checked[name] if name in given else self.default(name, p) for name in self.options}

    def _checked(self, name: str, value: Any, p: float) -> Any:
        if name == "q" and (multiple := multiple_of_p(value)) is not None:
            value = _times(multiple, p)
        if not self.is_ours:
            if name in OPTIONS and name not in self.options:
                raise InputError(
                    f"{name} is an option of our noise models, and {self.name} has no such keyword. Give it one, or "
                    "set it inside your function."
                )
            return plain_value(one_of(f"keyword of {self.name}", name, self.options), value)
        value = OPTIONS[known_option(name)].check(name, value)
        if name not in self.options and not (name in RATES and value == 0):
            owners = ", ".join(model.name for model in MODELS.values() if name in model.options)
            raise InputError(f"{self.name} noise has no {name}. Leave it out, or use one of: {owners}.")
        return value


_ANYWHERE = {"poison": 0.0, "erasure": 0.0, "site_scale": (1.0,), "observable": "edge"}
_WITH_ANCILLAS = _ANYWHERE | {"reset_ancillas": True}
_UNIFORM = {"q": 1, "data": 0, "readout": 1, "reset": 1, "gate1": 1, "gate2": 1, "idle": 1, "wait": 1}
_SI1000 = {"q": 5, "data": 0, "readout": 5, "reset": 2, "gate1": 0.1, "gate2": 1, "idle": 0.1, "wait": 2}
MODELS = {
    model.name: model
    for model in (
        NoiseModel("capacity", {"data": 1}, _ANYWHERE),
        NoiseModel("phenomenological", {"q": 1, "data": 1, "readout": 0}, _ANYWHERE),
        NoiseModel("direct", {"q": 1, "data": 1, "readout": 0}, _ANYWHERE),
        NoiseModel("circuit", _UNIFORM, _WITH_ANCILLAS),
        NoiseModel("si1000", _SI1000, _WITH_ANCILLAS | {"revision": SI1000_REVISION}),
        NoiseModel("biased", _UNIFORM, _WITH_ANCILLAS | {"eta": 10.0}),
    )
}


def noise_model(noise: Noise) -> NoiseModel:
    if callable(noise):
        return _model_of(noise)
    if not isinstance(noise, str):
        raise InputError(
            "noise must be the name of a noise model or, in a sweep and the like, a function from L, rounds and p to "
            f"a circuit. It is {type(noise).__name__}."
        )
    try:
        return MODELS[one_of("noise", noise, MODELS)]
    except InputError as error:
        raise InputError(
            f"{error} For your own circuit, give its function (to a command, as module:function)."
        ) from None


def _model_of(function: CircuitFunction) -> NoiseModel:
    name = name_of(function)
    if (bare := name.partition("(")[0]) in MODELS:
        raise InputError(
            f"Your function has the name of our {bare} noise, and their results would be mixed up. Rename it, as in "
            f"my_{bare}."
        )
    taken = {*_OTHER_METADATA, *(function.keywords if isinstance(function, functools.partial) else ())}
    defaults = {key: keyword.default for key, keyword in keywords_of(function).items() if key not in taken}
    return NoiseModel(name, constants=defaults, function=function)


def known_option(name: str, models: Iterable[NoiseModel] = ()) -> str:
    """One of ours, or of those models."""
    if name == "ring":
        raise InputError(NO_RINGS)
    return one_of("option", name, dict.fromkeys([*OPTIONS, *(key for model in models for key in model.options)]))


def rounds_for(rounds: Any, L: Any) -> Any:
    """Evaluates "L" and multiples such as "2L". Anything else is left for `experiment` to check."""
    if not isinstance(rounds, str):
        return rounds
    if not (match := re.fullmatch("([1-9][0-9]{0,6})?L", rounds)):
        raise InputError(f"rounds must be a whole number, L, or a multiple such as 2L, not {rounds!r}.")
    return int(match[1] or 1) * whole_number("L", L, least=2)


def is_ours(metadata: Mapping[str, Any]) -> bool:
    """Whether a sweep of one of our noise models could have written it. That always names q."""
    has_our_noise = isinstance(metadata.get("noise"), str) and metadata["noise"] in MODELS
    return has_our_noise and all(isinstance(metadata.get(key), int | float) for key in ("p", "q"))


def observables_in(metadata: Mapping[str, Any]) -> Any:
    """How many a shot has, or None if the metadata does not tell."""
    if "observables" in metadata or not is_ours(metadata):
        return metadata.get("observables")
    return 2 if metadata.get("observable") == "both" else 1


def default_of(name: str, metadata: Mapping[str, Any]) -> Any:
    """The value of an option that the metadata of one of our experiments leaves out. None if it has no such one."""
    model = MODELS[metadata["noise"]]
    if name not in model.options:
        return None
    unnamed = OPTIONS[name].unnamed
    return as_json(model.default(name, metadata["p"]) if unnamed is None else unnamed)


def as_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
