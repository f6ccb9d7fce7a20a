"""Keeps the rows of two decoders that had one name apart. Workers take the fingerprints, since they run users' code."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence

from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.fingerprints import (
    fingerprint_of_stream,
    fingerprint_on_model,
    needs_a_fingerprint,
    stream_probe,
)
from majorana.files.versions import MODEL_PROBE, Origin, differ, probe_of
from majorana.sweeps.workers import Job, Workers, unpackaged, verified_model


def checked_fingerprints(
    jobs: Sequence[Job], decoders: Mapping[str, ChainDecoder], stored: Sequence[Origin], workers: Workers
) -> dict[str, str]:
    """That of each job's decoder, by the task's id. It is empty for a built-in decoder, and for a random one."""
    marked_by_task: dict[str, set[str]] = {}
    for origin in stored:
        marked_by_task.setdefault(origin.strong_id, set()).update(origin.fingerprints)
    jobs = [job for job in jobs if job.name in decoders and needs_a_fingerprint(job.name, decoders[job.name])]
    job_of_name = {job.name: job for job in jobs}
    of_any_task = {
        (origin.decoder, fingerprint)
        for origin in stored
        for fingerprint in origin.fingerprints
        if origin.decoder in job_of_name and probe_of(fingerprint) != MODEL_PROBE
    }

    work: dict[tuple[str, ...], Callable[[], str]] = {}
    for job in jobs:
        for probe in {_probe_for(job, decoders[job.name]), *map(probe_of, marked_by_task.get(job.strong_id, ()))}:
            work[_key(job, probe)] = functools.partial(_take_fingerprint, job, probe)
    for name, fingerprint in of_any_task:
        job = job_of_name[name]
        probe = probe_of(fingerprint)
        work[_key(job, probe)] = functools.partial(_take_fingerprint, job, probe)
    taken = dict(zip(work, workers.results_of(list(work.values())), strict=True))

    for job in jobs:
        for fingerprint in marked_by_task.get(job.strong_id, ()):
            _require_the_same(job.name, fingerprint, taken[_key(job, probe_of(fingerprint))])
    edited = {name for name, old in of_any_task if differ(old, taken[_key(job_of_name[name], probe_of(old))])}
    for name in sorted(edited):
        warnings.warn(
            f"At other points, the file has rows of {name} from a decoder that gave other answers. A plot would draw "
            "both as one. Unless you mean that, write to a new file, or rename the decoder.",
            stacklevel=3,
        )
    return {job.strong_id: taken[_key(job, _probe_for(job, decoders[job.name]))] for job in jobs}


def _probe_for(job: Job, decoder: ChainDecoder) -> str:
    if decoder.can_stream:
        return stream_probe(job.metadata["L"], ring=job.metadata.get("ring", False))
    return MODEL_PROBE


def _key(job: Job, probe: str) -> tuple[str, ...]:
    """Tasks with equal keys share a fingerprint."""
    return (job.strong_id,) if probe == MODEL_PROBE else (job.name, probe)


def _take_fingerprint(job: Job, probe: str) -> str:
    choice = unpackaged(job)
    decoder = choice if isinstance(choice, ChainDecoder) else choice.decoder
    if probe == MODEL_PROBE:
        return fingerprint_on_model(decoder, verified_model(job))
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
