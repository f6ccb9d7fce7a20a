"""The decoders and samplers that enter a comparison, each under its own name."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import sinter

from majorana.bits.slicing import chunk_shots
from majorana.checks import InputError, blaming
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import SINTER_SAMPLER_NAMES, as_decoder, check_name, is_same
from majorana.sweeps.sampler import ChainSampler

DecoderChoice: TypeAlias = str | ChainDecoder | ChainSampler | Mapping[str, str | sinter.Decoder | sinter.Sampler]
Decoders: TypeAlias = DecoderChoice | Iterable[DecoderChoice]
NO_DECODER = "none"  # only a lifetime takes it
_QUICK_CALL = 0.25  # seconds


def named_decoders(given: Decoders) -> dict[str, ChainDecoder]:
    """For shots that are already drawn, so samplers are refused."""
    decoders: dict[str, ChainDecoder] = {}
    for name, choice in entries_of(given):
        _enter_decoder(decoders, name, choice)
    return decoders


def named_samplers(given: Decoders, sampler: str) -> dict[str, "ChainSampler | ForeignSampler"]:
    """Each decoder gets our sampler, in the mode that `sampler` names."""
    cores: dict[str, Any] = {}  # the decoders, and other people's samplers
    samplers: dict[str, ChainSampler | ForeignSampler] = {}
    for key, choice in entries_of(given):
        if isinstance(choice, str) and choice in SINTER_SAMPLER_NAMES:
            key = key or choice
            choice = sinter.BUILT_IN_SAMPLERS[choice]
        if type(choice) is not ChainSampler and isinstance(choice, sinter.Sampler):
            name = _enter(cores, check_name(key, choice), choice)
            samplers[name] = ForeignSampler(name, choice)
        else:
            name = _enter_decoder(cores, key, choice)
            keeps_its_mode = isinstance(choice, ChainSampler) and sampler == "auto"
            samplers[name] = ChainSampler(cores[name], sampler=choice.sampler if keeps_its_mode else sampler)
    return samplers


def entries_of(given: Any) -> Iterator[tuple[str | None, Any]]:
    """Yields each choice with the name that it was given, or None if it has its own."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    if not any(item != {} for item in items):
        raise InputError("decoders is empty. Give at least one value.")
    for item in items:
        if isinstance(item, Mapping):
            yield from item.items()
        elif isinstance(item, sinter.Decoder | sinter.Sampler) and not _has_a_name(item):
            raise InputError(f"{type(item).__name__} needs a name for its statistics. Give it as {{'mine': ...}}.")
        else:
            yield None, item


def _has_a_name(choice: object) -> bool:
    return isinstance(choice, ChainDecoder) or type(choice) is ChainSampler


def _enter_decoder(entered: dict[str, Any], key: str | None, choice: Any) -> str:
    decoder = as_decoder(choice.decoder if isinstance(choice, ChainSampler) else choice, key)
    return _enter(entered, check_name(decoder.name if key is None else key, decoder), decoder)


def _enter(entered: dict[str, Any], name: str, choice: object) -> str:
    if not is_same(entered.setdefault(name, choice), choice):
        raise InputError(f"Two different decoders have the name {name!r}, and would share statistics. Rename one.")
    return name


class ForeignSampler(sinter.Sampler):
    """Someone else's sinter.Sampler. What it returns is checked."""

    decoder = None  # it keeps its own
    sampler = "its own"

    def __init__(self, name: str, wrapped: sinter.Sampler):
        self._name = f"The sampler {name}"
        self._wrapped = wrapped

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        with blaming(self._name):
            compiled = self._wrapped.compiled_sampler_for_task(task)
        return _Throttled(self._name, compiled, chunk_shots(task.circuit.num_detectors))


class _Throttled(sinter.CompiledSampler):
    """A sampler that does not limit itself takes all the shots it is asked for, so it is asked for few, then more."""

    def __init__(self, name: str, compiled: sinter.CompiledSampler, most: int):
        self._name = name
        self._compiled = compiled
        self._most = most
        self._size = 1

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        with blaming(self._name):
            shots = suggested_shots if self._compiled.handles_throttling() else min(suggested_shots, self._size)
            stats = self._compiled.sample(shots)
        if not isinstance(stats, sinter.AnonTaskStats) or not stats.shots:
            raise InputError(f"{self._name} must return sinter.AnonTaskStats with at least one shot, not {stats!r}.")
        if time.monotonic() - start < _QUICK_CALL:
            self._size = min(2 * self._size, self._most)
        return stats
