"""Sweeps over L, p and noise. Tasks, ids, samplers and statistics are sinter's; the scheduling is ours.

sinter's own collector waits for ever on a dead worker and cannot use a cluster.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import Any

import sinter

from majorana.aliases import FilePath, Progress
from majorana.chain.own_circuits import AnyExperiment, any_experiment, warn_of_unused_arguments
from majorana.checks import InputError, one_of, seed_or_fresh, whole_number
from majorana.files.seeded_rows import seeded_shots
from majorana.files.stats import renamed, stats_log, summed
from majorana.files.task_facts import TaskFacts
from majorana.files.versions import Origin, check_origins, origin_of
from majorana.models.task_ids import StoredTasks, TaskIds, warn_of_edited_circuits
from majorana.progress import TASKS, in_a_notebook
from majorana.sweeps import defaults
from majorana.sweeps.combinations import Noises, combinations
from majorana.sweeps.decoder_lists import Decoders, ForeignSampler, named_samplers
from majorana.sweeps.facts import decoder_to_record, distance_to_record
from majorana.sweeps.fingerprint_check import checked_fingerprints
from majorana.sweeps.sampler import SAMPLERS, ChainSampler, shots_in_a_chunk
from majorana.sweeps.tasks import SeededTask, Sequence, Task
from majorana.sweeps.workers import Assignment, Job, Load, Workers, packaged


def sweep(
    *,
    L: int | Iterable[int] = defaults.L,
    p: float | Iterable[float] | None = None,
    rounds: int | str | Iterable[int | str] = "L",
    noise: Noises | None = None,
    decoders: Decoders = defaults.DECODERS,
    max_shots: int = defaults.MAX_SHOTS,
    max_errors: int | None = defaults.MAX_ERRORS,
    out: FilePath | None = None,
    workers: int | None = None,
    sampler: str = "auto",
    scheduler: str | None = None,
    progress: Progress | None = None,
    seed: int | None = None,
    **options: Any,
) -> list[sinter.TaskStats]:
    """Samples every combination of the arguments, in worker processes.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L: Chain lengths.
        p: Noise strengths. Default: a range for each noise model, from its low rates to past its threshold.
        rounds: Numbers, "L", or multiples such as "2L".
        noise: Noise models, or functions that take the keywords L, rounds and p and return a stim.Circuit.
            Default: capacity and phenomenological, or the latter alone if `q` is given.
        decoders: Names, ours or sinter's; decoders from `decoder`, `cell_rule`, `grid_decoder` and their like; and
            dictionaries that give any sinter.Decoder or sinter.Sampler a name. A name stands for one decoder.
        max_shots, max_errors: A task stops at whichever it reaches first. `max_errors` may be None.
        out: A sinter CSV file to resume from and append to.
        workers: Local processes. Default: the CPUs granted to this process.
        sampler: "auto", or "stim" to let Stim draw the shots, as tasks of their own.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with (finished tasks, all tasks, shots) after each batch. By default a notebook shows a line
            of progress, and a script nothing.
        seed: With one, the same call gives the same counts, with any workers and after any interruption, and a larger
            budget goes on with further shots. Default: fresh random numbers, which cannot be repeated.
        **options: q and the other options of `memory_circuit`. Each may be a list (site_scale is one value), and
            applies to the noise models that have it.

    Returns:
        The statistics of each task, earlier runs included.

    Examples:
        >>> stats = sweep(L=8, p=0.01, noise="capacity", decoders=["tlv", "pymatching"], max_shots=100, workers=1)
        >>> [(task.decoder, task.shots) for task in stats]
        [('tlv', 100), ('pymatching', 100)]
    """
    max_shots = whole_number("max_shots", max_shots, least=1)
    error_limit = math.inf if max_errors is None else whole_number("max_errors", max_errors, least=1)
    crew = Workers(workers, scheduler)
    samplers = named_samplers(decoders, one_of("sampler", sampler, SAMPLERS))
    if seed is not None:
        seed = seed_or_fresh(seed)
        _refuse_foreign_samplers(samplers)
    points = combinations(L, p, rounds, noise, options, defaults.P)
    specs = [any_experiment(**arguments) for arguments in points]
    warn_of_unused_arguments(specs)
    sampled_decoders = [each.decoder for each in samplers.values() if each.decoder]
    for decoder in sampled_decoders:
        for length in {spec.L for spec in specs}:
            decoder.check_length(length)
    packages = {name: packaged(name, each) for name, each in samplers.items()}

    with stats_log(out) as (rows, append), crew:
        origins = [origin_of(row) for row in rows]
        stored = StoredTasks(origins)
        warn_of_edited_circuits([point["noise"] for point in points], origins)
        jobs: dict[str, Job] = {}
        names: dict[str, tuple[str, Any]] = {}
        facts: dict[str, TaskFacts] = {}
        detectors: dict[str, int] = {}
        has_noted_heralds = False
        for spec in specs:
            ids = TaskIds(spec)
            crew.require_memory(ids.model, spec, tasks=len(specs) * len(samplers))
            if not has_noted_heralds and spec.may_have_heralds and ids.model.has_heralds:
                has_noted_heralds = True
                for decoder in sampled_decoders:
                    decoder.note_what_it_ignores(ids.model)
            distance = distance_to_record(spec, ids.model)
            for name, each in samplers.items():
                metadata = _metadata(spec, each)
                strong_id, *other_ids = ids.stored_as(name, metadata, stored)
                names |= dict.fromkeys(other_ids, (strong_id, metadata))
                jobs[strong_id] = Job(strong_id, name, metadata, spec, packages[name])
                detectors[strong_id] = ids.model.num_detectors
                facts[strong_id] = TaskFacts(distance, decoder_to_record(name, each.decoder))
        rows = renamed(rows, names)
        known = {stats.strong_id: stats for stats in summed(rows)}
        positions = _positions(rows, seed)
        own_decoders = {name: each.decoder for name, each in samplers.items() if each.decoder}
        fingerprints = checked_fingerprints(list(jobs.values()), own_decoders, list(map(origin_of, rows)), crew)
        tasks = []
        for job in jobs.values():
            stats = known.get(job.strong_id, sinter.TaskStats(job.strong_id, job.name, job.metadata))
            if seed is None:
                task = Task(job, stats, max_shots, error_limit, append)
            else:
                sequence = Sequence(seed, job.strong_id, shots_in_a_chunk(detectors[job.strong_id]))
                position = positions.get(job.strong_id, 0)
                task = SeededTask(job, stats, max_shots, error_limit, append, sequence, position)
            task.facts = facts[job.strong_id]._replace(fingerprint=fingerprints.get(job.strong_id) or None)
            tasks.append(task)
        _warn_of_what_is_mixed_in(tasks, list(known.values()), seed)
        if not all(task.is_finished for task in tasks):
            _collect(tasks, crew, progress or in_a_notebook(TASKS))
    return [task.stats for task in tasks]


def _refuse_foreign_samplers(samplers: dict[str, ChainSampler | ForeignSampler]) -> None:
    for name, sampler in samplers.items():
        if isinstance(sampler, ForeignSampler):
            raise InputError(f"{name} is a sampler, which draws its own shots, so no seed repeats them. Leave one out.")


def _positions(rows: list[sinter.TaskStats], seed: int | None) -> dict[str, int]:
    """For each task, the first shot of this seed that lies after all its rows."""
    positions: dict[str, int] = {}
    for row in rows:
        if seed is not None and (shots := seeded_shots(row).get(seed)):
            positions[row.strong_id] = max(shots.stop, positions.get(row.strong_id, 0))
    return positions


def _warn_of_what_is_mixed_in(tasks: list[Task], stored: list[sinter.TaskStats], seed: int | None) -> None:
    to_come = [Origin(task.job.strong_id, task.job.name, task.job.metadata) for task in tasks if not task.is_finished]
    check_origins([*map(origin_of, stored), *to_come])
    if seed is not None and any(len(seeded_shots(task.stats).get(seed, ())) < task.stats.shots for task in tasks):
        warnings.warn(
            f"The file has shots that are not from the seed {seed}. They count too, so the seed alone will not repeat "
            "these counts. For that, sweep into a new file.",
            stacklevel=3,
        )


def _metadata(spec: AnyExperiment, sampler: ChainSampler | ForeignSampler) -> dict[str, Any]:
    """Shots from Stim's sampler are a task of their own, or they could not serve to check ours."""
    mark = {"sampler": "stim"} if sampler.sampler == "stim" else {}
    metadata = spec.metadata | mark
    return dict(sorted(metadata.items()))


def _collect(tasks: list[Task], workers: Workers, progress: Progress) -> None:
    def next_assignment(load: Load) -> Assignment | None:
        waiting = [task for task in tasks if task.has_work and (task.batches_to_come > 0 or not load.is_full)]
        if not waiting:
            return None
        task = min(waiting, key=lambda each: each.batches)
        # With more workers than tasks, several share what is left of one, and so do those that a cluster may gain.
        unfinished = sum(not each.is_finished for each in tasks)
        of_present_workers = math.ceil(load.slots / unfinished) - task.batches
        with_future_workers = task.batches_to_come if load.spare else 0
        return task.next_batch(sharers=max(1, of_present_workers, with_future_workers))

    def report() -> None:
        finished = sum(task.is_finished for task in tasks)
        progress(finished, len(tasks), sum(task.stats.shots for task in tasks))

    workers.dispatch(next_assignment, report)
