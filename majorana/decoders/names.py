"""The table of decoder names, and the rule that a name stands for one decoder only."""

from __future__ import annotations

import pkgutil
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import sinter

from majorana.automata.rules import Rule
from majorana.checks import InputError, one_of
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.foreign import ForeignDecoder
from majorana.decoders.tlv import rule_decoder
from majorana.keywords import Plain, from_text

_CLASSES = (  # by their paths in this folder, and in the order in which they are listed
    "tlv.Tlv",
    "tlv.StackedTlv",
    "majority.Majority",
    "mwpm.Matching",
    "rules.signal.Signal",
    "rules.annealed.AnnealedSmall",
    "rules.annealed.Annealed",
    "rules.annealed.AnnealedLarge",
    "spin.Spin",
    "uf.decoder.UnionFind",
    "bp.PropagationSignal",
    "bp.PropagationTlv",
    "ml.decoder.MaximumLikelihood",
    "rules.scala.Scala",
    "rules.lake.Lake",
    "rules.harrington.Harrington",
)
_KINDS: list[type[ChainDecoder]] = [pkgutil.resolve_name(f"majorana.decoders.{path}") for path in _CLASSES]
FAMILIES = {kind.family: kind for kind in _KINDS}
FACTS = {  # of each name, the short ones too
    name: facts for kind in _KINDS for name, facts in [(kind.family, kind.FACTS), *kind.FACTS.short_names.items()]
}
SINTER_SAMPLER_NAMES = sinter.BUILT_IN_SAMPLERS.keys() - sinter.BUILT_IN_DECODERS.keys()


def decoder(name: str) -> ChainDecoder:
    """The decoder with this name. `majorana decoders` lists them all.

    Args:
        name: One of ours, with any parameters after a colon, or one of sinter's, such as "pymatching".

    Returns:
        The decoder. Its `.name` is the canonical spelling.

    Examples:
        >>> decoder("tlv-2d:readout=majority,depth=20").name
        'tlv-2d:depth=20,readout=majority'
    """
    family, *settings = _words(name)
    if one_of("decoder", family, [*FACTS, *sinter.BUILT_IN_DECODERS]) not in FACTS:
        if settings:
            raise InputError(f"{family} is sinter's decoder, and takes no parameters.")
        return ForeignDecoder(family, sinter.BUILT_IN_DECODERS[family])
    in_full = FACTS[family].stands_for or family
    kind = FAMILIES[_words(in_full)[0]]
    preset = _options_in(in_full, {})
    return kind(**_options_in(name, preset))


def check_family(name: str, custom_names: list[str]) -> None:
    """Refuses a name that is nobody's, with the user's own among the choices."""
    one_of("decoder", _words(name)[0], [*custom_names, *FACTS, *sinter.BUILT_IN_SAMPLERS])


def name_that(can_do_it: Callable[[ChainDecoder], bool], family: str) -> str | None:
    """The family's own name if that can, or else the first of its variants that can."""
    names = family, *FACTS[family].variants
    return next((name for name in names if can_do_it(decoder(name))), None)


def _options_in(name: str, preset: dict[str, str]) -> dict[str, str]:
    options = dict(preset)
    for setting in _words(name)[1:]:
        key, equals, value = setting.partition("=")
        if not equals or key in options:
            raise InputError(f"In {name!r}, give each parameter once as key=value, as in tlv-2d:depth=20.")
        options[key] = value
    return options


def name_parts(name: str) -> tuple[str, dict[str, Plain]]:
    """The family and the parameters in any decoder's name. One that does not read as ours do has none."""
    in_full = (FACTS[name].stands_for if name in FACTS else None) or name
    if not re.fullmatch(r"[^:]+:\w+=[^,=]+(,\w+=[^,=]+)*", in_full):
        return name, {}
    family, _, settings = in_full.partition(":")
    pairs = (setting.partition("=") for setting in settings.split(","))
    return family, {key: from_text(value) for key, _, value in pairs}


def joined_name(family: str, values: Mapping[str, Any]) -> str:
    settings = ",".join(f"{key}={value}" for key, value in sorted(values.items()))
    in_full = f"{family}:{settings}" if settings else family
    return next((short for short, facts in FACTS.items() if facts.stands_for == in_full), in_full)


def with_parameters_of(name: str, custom: Any) -> ChainDecoder:
    """A user's decoder under the name that stands before the colon, with the parameters that follow it."""
    family = name.partition(":")[0]
    if not isinstance(custom, ChainDecoder) or not custom.parameters:
        raise InputError(f"{family} takes no parameters. Leave out what follows its name in {name!r}.")
    return custom.with_options(family, _options_in(name, {}))


def sinter_decoders() -> dict[str, ChainDecoder]:
    """Our decoders with their default parameters, for sinter's `custom_decoders`.

    `harrington` is left out, so that a loop over these works at any L. Add it with `decoder("harrington")`.

    Returns:
        Each decoder under its name.

    Examples:
        >>> sinter_decoders()["tlv"]
        majorana.decoder('tlv')
    """
    return {name: each for name, each in built_in_decoders().items() if FACTS[name].takes_most_lengths}


def built_in_decoders() -> dict[str, ChainDecoder]:
    return {name: decoder(name) for name in FACTS}


def as_decoder(given: Any, name: str | None = None) -> ChainDecoder:
    """A name, a rule, one of our decoders or any sinter.Decoder, behind our interface. `name` is for one without."""
    if isinstance(given, str):
        if given in SINTER_SAMPLER_NAMES:
            raise InputError(f"{given} is a sampler, which draws its own shots. It works only in a sweep.")
        return decoder(given)
    if isinstance(given, ChainDecoder):
        # A user's subclass may replace sinter's method without saying so, and our own way in would bypass that.
        keeps_our_way_in = type(given).compile_decoder_for_dem is ChainDecoder.compile_decoder_for_dem
        return given if keeps_our_way_in else ForeignDecoder(name or given.name, given)
    if isinstance(given, Rule):
        return rule_decoder(given)
    if isinstance(given, type):
        raise InputError(f"{given.__name__} is a class. Give an instance of it: {given.__name__}().")
    if hasattr(given, "compile_decoder_for_dem") or hasattr(given, "decode_via_files"):
        return ForeignDecoder(name or type(given).__name__, given)
    if hasattr(given, "compiled_sampler_for_task"):
        raise InputError(
            f"{name or type(given).__name__} is a sampler, which draws its own shots. It works only in a sweep."
        )
    hint = " Wrap it with majorana.cell_rule or grid_decoder." if callable(given) else " Give one decoder, as it is."
    raise InputError(f"A decoder is a name or a sinter.Decoder, not {type(given).__name__}.{hint}")


def check_name(name: Any, given: object) -> str:
    """Returns the name to keep the statistics of `given` under, and refuses one that stands for something else.

    A task's id covers its decoder's name and nothing more of it, so the counts of the two would be added up.
    """
    if not isinstance(name, str) or not name.isprintable() or not name or name != name.strip():
        raise InputError(f"A decoder's name must be one line of text, with no space at either end, not {name!r}.")
    is_custom = getattr(_unwrapped(given), "is_custom", True)
    family = _words(name)[0]
    if is_custom and family in FACTS and FACTS[family].name_was_free:
        warnings.warn(
            f"A built-in decoder has the name {family!r} too, and in one file the two would share their "
            "statistics. Give yours its own.",
            stacklevel=3,
        )
        return name
    if name in sinter.BUILT_IN_SAMPLERS:
        is_the_owner = is_same(given, sinter.BUILT_IN_SAMPLERS[name])
    elif family in FACTS:
        owner = decoder(name)
        is_the_owner = is_same(given, owner)
        name = owner.name
    else:
        return name
    if not is_the_owner:
        raise InputError(
            f"The name {name!r} belongs to a built-in decoder, and two different decoders under one name would share "
            f"their statistics. Give yours its own, as in {{'my-{name}': ...}}."
        )
    return name


def is_same(one: object, other: object) -> bool:
    """Whether two decoders or samplers are of one class, with the same attributes."""
    one = _unwrapped(one)
    other = _unwrapped(other)
    try:
        return one is other or (type(one) is type(other) and vars(one) == vars(other))
    except (TypeError, ValueError):  # attributes that cannot be compared, such as arrays
        return False


def _unwrapped(given: object) -> object:
    """What its name stands for."""
    return given.wrapped if isinstance(given, ForeignDecoder) else given


def _words(name: str) -> list[str]:
    return re.split("[:,]", str(name).replace(" ", ""))
