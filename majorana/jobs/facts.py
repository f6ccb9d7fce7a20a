"""Finds the facts that a task's results record, and keeps the rows of two decoders that had one name apart."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence

from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.cells import CellDecoder
from majorana.decoders.custom.fingerprints import (
    fingerprint_of_stream,
    fingerprint_on_model,
    needs_a_fingerprint,
    stream_probe,
)
from majorana.decoders.names import FAMILIES, name_parts
from majorana.files.origins import MODEL_PROBE, Origin, default_facts, differ, probe_of
from majorana.jobs.tasks import Task
from majorana.jobs.workers import Workers


def built_in_name(name: str, decoder: ChainDecoder) -> str | None:
    """The built-in name of a decoder that runs under another, as `rule_decoder(TLV)` is."""
    if type(decoder) not in FAMILIES.values():
        return None
    built_in = type(decoder)(**decoder.options)
    attributes = {key: value for key, value in vars(decoder).items() if key != "family"}
    is_built_in = all(getattr(built_in, key, None) == value for key, value in attributes.items())
    return built_in.name if is_built_in and built_in.name != name else None


def defaults_to_record(task: Task, decoder: ChainDecoder | None) -> list[str]:
    """What the task's metadata and name leave unsaid, and only a user's code knows."""
    noise = task.experiment.noise
    facts = default_facts("noise", {} if noise.is_ours else noise.constants)
    if decoder is None or not needs_a_fingerprint(task.name, decoder) or built_in_name(task.name, decoder):
        return facts
    _, named = name_parts(task.name)
    defaults = {}
    for key, parameter in decoder.parameters.items():
        value = decoder.options[key]
        is_usual = parameter == CellDecoder.PARAMETERS.get(key) and value == parameter.default and key != "settle"
        if key in named and task.name == decoder.name:
            defaults[key] = parameter.default
        elif key not in named and not is_usual:
            defaults[key] = value
    return facts + default_facts("decoder", defaults)


def checked_fingerprints(
    tasks: Sequence[Task], decoders: Mapping[str, ChainDecoder], stored: Sequence[Origin], workers: Workers
) -> dict[str, str]:
    """That of each task's decoder, by the task's id. It is empty for a built-in decoder, and for a random one.

    Workers take them, since that runs users' code.
    """
    marked_by_task: dict[str, set[str]] = {}
    for origin in stored:
        marked_by_task.setdefault(origin.strong_id, set()).update(origin.recorded("fingerprint"))
    tasks = [task for task in tasks if task.name in decoders and needs_a_fingerprint(task.name, decoders[task.name])]
    task_of_name = {task.name: task for task in tasks}
    of_any_task = {
        (origin.decoder, fingerprint)
        for origin in stored
        for fingerprint in origin.recorded("fingerprint")
        if origin.decoder in task_of_name and probe_of(fingerprint) != MODEL_PROBE
    }

    work: dict[tuple[str, ...], Callable[[], str]] = {}
    for task in tasks:
        for probe in {_probe_for(task, decoders[task.name]), *map(probe_of, marked_by_task.get(task.strong_id, ()))}:
            work[_key(task, probe)] = functools.partial(_take_fingerprint, task, probe)
    for name, fingerprint in of_any_task:
        task = task_of_name[name]
        probe = probe_of(fingerprint)
        work[_key(task, probe)] = functools.partial(_take_fingerprint, task, probe)
    taken = dict(zip(work, workers.results_of(list(work.values())), strict=True))

    for task in tasks:
        for fingerprint in marked_by_task.get(task.strong_id, ()):
            _require_the_same(task.name, fingerprint, taken[_key(task, probe_of(fingerprint))])
    edited = {name for name, old in of_any_task if differ(old, taken[_key(task_of_name[name], probe_of(old))])}
    for name in sorted(edited):
        warnings.warn(
            f"At other points, the file has rows of {name} from a decoder that gave other answers. A plot would draw "
            "both as one. Unless you mean that, write to a new file, or rename the decoder.",
            stacklevel=3,
        )
    return {task.strong_id: taken[_key(task, _probe_for(task, decoders[task.name]))] for task in tasks}


def _probe_for(task: Task, decoder: ChainDecoder) -> str:
    if decoder.can_stream:
        return stream_probe(task.metadata["L"], ring=task.metadata.get("ring", False))
    return MODEL_PROBE


def _key(task: Task, probe: str) -> tuple[str, ...]:
    """Tasks with equal keys share a fingerprint."""
    return (task.strong_id,) if probe == MODEL_PROBE else (task.name, probe)


def _take_fingerprint(task: Task, probe: str) -> str:
    decoder = task.unpackaged()
    if probe == MODEL_PROBE:
        return fingerprint_on_model(decoder, task.verified_model())
    return fingerprint_of_stream(decoder, probe)


def _require_the_same(name: str, stored: str, present: str) -> None:
    if differ(stored, present):
        raise InputError(
            f"The file has rows of {name} from another decoder of that name: on the same events, it gave other "
            "answers. Give this one a new name, or write to a new file."
        )
    if not present:
        warnings.warn(
            f"{name} cannot be compared with the decoder that made its rows, since it is random, or fails on the "
            "events that test this. If you have edited it, stop, and give it a new name.",
            stacklevel=4,
        )
