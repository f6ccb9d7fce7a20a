"""The parameters of a result that its metadata does not show: those inside a name, and defaults.

Ids cover names and metadata, so neither can change. `cat(photons=12)` and `signal:bits=4` are therefore taken apart
when they are read. The defaults of users' own functions come from the facts of their rows.
"""

import functools
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from majorana.chain.function_names import arguments_in, without_arguments
from majorana.checks import InputError
from majorana.decoders.cells import CellDecoder
from majorana.decoders.names import decoder, joined_name, name_parts
from majorana.files.origins import Origin
from majorana.keywords import Plain

NOISE = "noise"
DECODER = "decoder"


class Setting(NamedTuple):
    """The value of one parameter.

    Attributes:
        owner: NOISE or DECODER.
        key: Its name there. Its column has `decoder_` in front if the noise has that name too.
        is_stated: Whether the owner's name or the metadata has it. Otherwise it is the default.
        is_users: Whether it is a keyword of a user's function.
    """

    owner: str
    key: str
    value: Plain
    is_stated: bool
    is_users: bool


def parameters_of(origins: Sequence[Origin]) -> list[dict[str, Setting]]:
    """Those of each, by their columns. A row that records no default takes that of the others, if they agree."""
    recorded: dict[tuple[str, str], dict[str, set[Plain]]] = {}
    for origin in origins:
        for owner in (NOISE, DECODER):
            of_its_family = recorded.setdefault((owner, _family_of(origin, owner)), {})
            for key, values in origin.defaults(owner).items():
                of_its_family.setdefault(key, set()).update(values)

    def settings_of(origin: Origin, owner: str) -> list[Setting]:
        candidates = recorded[owner, _family_of(origin, owner)] | origin.defaults(owner)
        defaults = {key: next(iter(values)) if len(values) == 1 else None for key, values in candidates.items()}
        return _of_the_noise(origin, defaults) if owner == NOISE else _of_the_decoder(origin, defaults)

    of_noises = [{each.key: each for each in settings_of(origin, NOISE)} for origin in origins]
    taken = {DECODER, *(key for each in (*of_noises, *map(_metadata_of, origins)) for key in each)}
    for origin, columns in zip(origins, of_noises, strict=True):
        for each in settings_of(origin, DECODER):
            columns[f"{DECODER}_{each.key}" if each.key in taken else each.key] = each
    return of_noises


def columns_to_show(parameters: Sequence[dict[str, Setting]]) -> list[str]:
    """In a table. Our decoders have many parameters, so theirs show only once some name has them."""
    shown = (column for each in parameters for column, setting in each.items() if setting.is_stated or setting.is_users)
    return list(dict.fromkeys(shown))


def name_without(owner: str, name: Any, keys: Collection[str]) -> Any:
    """The name of a noise or a decoder, as it reads if those parameters have their defaults."""
    if owner == NOISE:
        return without_arguments(name, keys)
    family, named = name_parts(name)
    if named.keys().isdisjoint(keys):
        return name
    return joined_name(family, {key: value for key, value in named.items() if key not in keys})


def _metadata_of(origin: Origin) -> dict[str, Any]:
    return origin.metadata if isinstance(origin.metadata, dict) else {}


def _family_of(origin: Origin, owner: str) -> str:
    if owner == DECODER:
        return name_parts(origin.decoder)[0]
    name = _metadata_of(origin).get(NOISE)
    return str(without_arguments(name, arguments_in(name)))


def _of_the_noise(origin: Origin, defaults: dict[str, Plain]) -> list[Setting]:
    metadata = _metadata_of(origin)
    stated = {key: value for key, value in arguments_in(metadata.get(NOISE)).items() if key not in metadata}
    stated |= {key: metadata[key] for key in defaults if key in metadata}
    return [Setting(NOISE, key, value, key in stated, is_users=True) for key, value in (defaults | stated).items()]


def _of_the_decoder(origin: Origin, defaults: dict[str, Plain]) -> list[Setting]:
    _, stated = name_parts(origin.decoder)
    users = defaults.keys() - CellDecoder.PARAMETERS.keys()
    built_in_name = next(iter(origin.recorded(DECODER)), origin.decoder)
    values = (defaults or _options_of(built_in_name)) | stated
    return [Setting(DECODER, key, value, key in stated, key in users) for key, value in values.items()]


@functools.lru_cache(maxsize=1024)
def _options_of(name: str) -> dict[str, Plain]:
    try:
        return decoder(name).options
    except InputError:  # it is not ours
        return {}
