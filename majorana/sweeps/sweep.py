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
from majorana.files.stats import stats_log, summed
from majorana.files.versions import STAMP, Origin, origin_of, warn_of_mixed_versions
from majorana.models.task_ids import StoredTask, TaskIds, warn_of_edited_circuits
from majorana.progress import TASKS, in_a_notebook
from majorana.sweeps import defaults
from majorana.sweeps.combinations import Noises, combinations
from majorana.sweeps.decoder_lists import Decoders, ForeignSampler, named_samplers
from majorana.sweeps.sampler import SAMPLERS, ChainSampler, shots_in_a_chunk
from majorana.sweeps.tasks import SeededTask, Sequence, Task
from majorana.sweeps.workers import Assignment, Job, Pool, Workers, dispatch, packaged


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

    with stats_log(out) as (rows, append):
        known = {stats.strong_id: stats for stats in summed(rows)}
        stored = [StoredTask(stats.strong_id, stats.decoder, stats.json_metadata) for stats in known.values()]
        warn_of_edited_circuits([point["noise"] for point in points], stored)
        positions = _positions(rows, seed)
        by_id: dict[str, Task] = {}
        has_noted_heralds = False
        for spec in specs:
            ids = TaskIds(spec)
            crew.require_memory(ids.model, spec, tasks=len(specs) * len(samplers))
            if not has_noted_heralds and spec.may_have_heralds and ids.model.has_heralds:
                has_noted_heralds = True
                for decoder in sampled_decoders:
                    decoder.note_what_it_ignores(ids.model)
            for name, each in samplers.items():
                metadata = _metadata(spec, each)
                stats = _sampled_so_far(name, metadata, ids, known)
                job = Job(stats.strong_id, name, metadata, spec, packages[name])
                if seed is None:
                    by_id[job.strong_id] = Task(job, stats, max_shots, error_limit, append)
                else:
                    sequence = Sequence(seed, job.strong_id, shots_in_a_chunk(ids.model.num_detectors))
                    position = positions.get(job.strong_id, 0)
                    by_id[job.strong_id] = SeededTask(job, stats, max_shots, error_limit, append, sequence, position)
        tasks = list(by_id.values())
        _warn_of_what_is_mixed_in(tasks, list(known.values()), seed)
        if not all(task.is_finished for task in tasks):
            with crew.pool() as pool:
                _collect(tasks, pool, progress or in_a_notebook(TASKS))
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
    to_come = [Origin(task.job.name, task.job.metadata, [STAMP]) for task in tasks if not task.is_finished]
    warn_of_mixed_versions([*map(origin_of, stored), *to_come])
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


def _sampled_so_far(
    name: str, metadata: dict[str, Any], ids: TaskIds, known: dict[str, sinter.TaskStats]
) -> sinter.TaskStats:
    """The sum over all of the task's ids. It goes on under one that the file already has, if there is one."""
    candidates = ids.of(name, metadata) if known else [ids.usual(name, metadata)]
    earlier = [known[strong_id] for strong_id in candidates if strong_id in known]
    strong_id = earlier[0].strong_id if earlier else candidates[0]
    return sum((rows.with_edits(strong_id=strong_id) for rows in earlier), sinter.TaskStats(strong_id, name, metadata))


def _collect(tasks: list[Task], pool: Pool, progress: Progress) -> None:
    def next_assignment(slots: int) -> Assignment | None:
        waiting = [task for task in tasks if task.has_work]
        if not waiting:
            return None
        task = min(waiting, key=lambda each: each.batches)
        # With more workers than tasks, several share what is left of one.
        unfinished = sum(not each.is_finished for each in tasks)
        return task.next_batch(sharers=max(1, math.ceil(slots / unfinished) - task.batches))

    def report() -> None:
        finished = sum(task.is_finished for task in tasks)
        progress(finished, len(tasks), sum(task.stats.shots for task in tasks))

    dispatch(pool, next_assignment, report)
