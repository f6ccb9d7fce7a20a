"""Gives each name of `vary` to the noise models, or to the decoders, that have it."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import sinter

from majorana.checks import InputError, one_of
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import SINTER_SAMPLER_NAMES, as_decoder, joined_name, name_parts
from majorana.jobs.combinations import Noises, listed, models_of
from majorana.keywords import plain_value
from majorana.sweeps.decoder_lists import NO_DECODER, Decoders, entries_of
from majorana.sweeps.sampler import ChainSampler

Vary: TypeAlias = Mapping[str, Any]
_HAVE_THEIR_OWN_ARGUMENT = ("L", "p", "rounds", "noise", "decoder")
_OF_THE_NOISE = "a setting of the noise"
_MOST_VARIANTS = 1000


class _Entry(NamedTuple):
    """One of `decoders`. `key` is the name that it was given, and `decoder` is None for other people's samplers."""

    key: str | None
    choice: Any
    decoder: ChainDecoder | None


def spread(
    vary: Vary | None, noise: Noises | None, options: dict[str, Any], decoders: Decoders
) -> tuple[dict[str, Any], Decoders]:
    """The options of the noise and the decoders, each with its share of `vary`."""
    if vary is None:
        return options, decoders
    if not isinstance(vary, Mapping):
        raise InputError(f"vary must map names to lists of values, as in {{'tau': [1, 2]}}, not {vary!r}.")
    entries = [_Entry(key, choice, _decoder_in(key, choice)) for key, choice in entries_of(decoders)]
    senses = _senses_of_names(noise, entries)
    of_the_noise: dict[str, list[Any]] = {}
    of_decoders: dict[str, list[Any]] = {}
    for name, given in vary.items():
        sense = _only_sense(name, senses)
        if sense == _OF_THE_NOISE and options.get(name) is not None:
            raise InputError(f"{name} is given twice: by itself, and to be varied. List its values in one place.")
        share = of_the_noise if sense == _OF_THE_NOISE else of_decoders
        share[name] = [plain_value(name, value) for value in listed(name, given)]
    return options | of_the_noise, [variant for entry in entries for variant in _variants_of(entry, of_decoders)]


def _decoder_in(key: str | None, choice: Any) -> ChainDecoder | None:
    if type(choice) is ChainSampler:
        return choice.decoder
    is_no_decoder = isinstance(choice, str) and choice in (*SINTER_SAMPLER_NAMES, NO_DECODER)
    return None if is_no_decoder or isinstance(choice, sinter.Sampler) else as_decoder(choice, key)


def _senses_of_names(noise: Noises | None, entries: Iterable[_Entry]) -> dict[str, dict[str, str]]:
    """For each name that can be varied: what it means, and the first that has it in that sense."""
    senses: dict[str, dict[str, str]] = {}
    for model in models_of(noise or "phenomenological"):
        for name in model.options:
            senses.setdefault(name, {}).setdefault(_OF_THE_NOISE, model.name)
    for key, _, decoder in entries:
        for name, parameter in decoder.parameters.items() if decoder else ():
            senses.setdefault(name, {}).setdefault(parameter.sense, key or getattr(decoder, "name", ""))
    return {name: each for name, each in senses.items() if name not in _HAVE_THEIR_OWN_ARGUMENT}


def _only_sense(name: Any, senses: dict[str, dict[str, str]]) -> str:
    if name in _HAVE_THEIR_OWN_ARGUMENT:
        raise InputError(f"{name} takes its list by itself, as in --{name}. Vary one of: {', '.join(senses)}.")
    sense, *others = senses[one_of("parameter to vary", name, senses)]
    if others:
        uses = ", and ".join(f"for {owner} it is {meaning}" for meaning, owner in senses[name].items())
        clear = ", ".join(other for other, its_senses in senses.items() if len(its_senses) == 1)
        raise InputError(
            f"{name} has several senses here: {uses}. Vary it for one at a time, write it into a decoder's name, as "
            f"in NAME:{name}=VALUE, or rename yours. These have one sense: {clear or 'none'}."
        )
    return sense


def _variants_of(entry: _Entry, lists: dict[str, list[Any]]) -> list[Any]:
    """As `decoders` takes them."""
    key, choice, decoder = entry
    own_lists = {name: values for name, values in lists.items() if decoder and name in decoder.parameters}
    if decoder is None or not own_lists:
        return [choice if key is None else {key: choice}]
    if math.prod(map(len, own_lists.values())) > _MOST_VARIANTS:
        raise InputError(f"That makes more than {_MOST_VARIANTS:,} variants of {decoder.name}. Vary fewer values.")
    variants = []
    for values in itertools.product(*own_lists.values()):
        variant = decoder.with_options(decoder.family, dict(zip(own_lists, values, strict=True)))
        name = variant.name if key in (None, decoder.name) else _under_a_users_name(str(key), decoder, variant)
        variants.append(
            {name: ChainSampler(variant, sampler=choice.sampler) if type(choice) is ChainSampler else variant}
        )
    return variants


def _under_a_users_name(key: str, decoder: ChainDecoder, variant: ChainDecoder) -> str:
    """`key` goes on standing for the decoder as it was given, whatever that one's defaults are."""
    family, named = name_parts(key)
    changed = {name: value for name, value in variant.options.items() if value != decoder.options[name]}
    return joined_name(family, named | changed) if changed else key
