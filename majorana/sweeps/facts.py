"""Finds what a sweep records of a task beside its counts. `files/task_facts.py` has the form."""

from majorana.chain.own_circuits import AnyExperiment, OwnExperiment
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import built_in_decoders
from majorana.models.error_model import ErrorModel
from majorana.models.floor import distance_of


def distance_to_record(spec: AnyExperiment, model: ErrorModel) -> int | None:
    """The metadata says all about our own circuits."""
    return distance_of(model) if isinstance(spec, OwnExperiment) else None


def decoder_to_record(name: str, decoder: ChainDecoder | None) -> str | None:
    """The built-in name of a decoder that is swept under another, as `rule_decoder(TLV)` is."""
    if decoder is None or type(decoder) not in map(type, built_in_decoders().values()):
        return None
    built_in = type(decoder)(**decoder.options)
    attributes = {key: value for key, value in vars(decoder).items() if key != "family"}
    is_built_in = all(getattr(built_in, key, None) == value for key, value in attributes.items())
    return built_in.name if is_built_in and built_in.name != name else None
