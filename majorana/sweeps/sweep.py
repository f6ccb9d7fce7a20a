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
from majorana.chain.experiments import Experiment
from majorana.checks import InputError, one_of, seed_or_fresh, whole_number
from majorana.files.seeded_rows import seeded_shots
from majorana.files.stats import STATISTICS
from majorana.jobs import defaults
from majorana.jobs.combinations import Noises, combinations
from majorana.jobs.job import long_job
from majorana.jobs.workers import Workers
from majorana.models.error_model import ErrorModel
from majorana.progress import TASKS, in_a_notebook
from majorana.sweeps.batches import Sampling, SeededSampling, SeededShots
from majorana.sweeps.decoder_lists import Decoders, ForeignSampler, named_samplers
from majorana.sweeps.sampler import SAMPLERS, ChainSampler, shots_in_a_chunk
from majorana.sweeps.varying import Vary, spread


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
    vary: Vary | None = None,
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
        vary: Lists of numbers or words, by the name of a keyword of your function for circuits, or of a decoder's
            parameter, as in {"tau": [1, 2]}. Each applies to those that have it.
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
    options, decoders = spread(vary, noise, options, decoders)
    samplers = named_samplers(decoders, one_of("sampler", sampler, SAMPLERS))
    if seed is not None:
        seed = seed_or_fresh(seed)
        _refuse_foreign_samplers(samplers)
    experiments = combinations(L, p, rounds, noise, options, defaults.P)
    entrants = {name: each.decoder or each for name, each in samplers.items()}
    # Shots from Stim's sampler are a task of their own, or they could not serve to check ours.
    marks = {name: {"sampler": "stim"} for name, each in samplers.items() if each.sampler == "stim"}

    with long_job(STATISTICS, out, experiments, entrants, crew) as job:
        not_yet_told = list(job.decoders.values())

        def chunk_of(experiment: Experiment, model: ErrorModel) -> int:
            while not_yet_told and experiment.may_have_heralds and model.has_heralds:
                not_yet_told.pop(0).note_what_it_ignores(model)
            return shots_in_a_chunk(model.num_detectors)

        tasks = {task.strong_id: (task, chunk) for task, chunk in job.tasks_with(chunk_of, marks=marks)}
        known = {stats.strong_id: stats for stats in STATISTICS.merged(job.stored)}
        positions = _positions(job.stored, seed)
        schedules = []
        for task, chunk in tasks.values():
            stats = known.get(task.strong_id, sinter.TaskStats(task.strong_id, task.name, task.metadata))
            if seed is None:
                schedules.append(Sampling(task, stats, max_shots, error_limit, job.save))
            else:
                shots = SeededShots(seed, task.strong_id, chunk)
                position = positions.get(task.strong_id, 0)
                schedules.append(SeededSampling(task, stats, max_shots, error_limit, job.save, shots, position))
        if seed is not None:
            _warn_of_other_shots([each.stats for each in schedules], seed)
        job.run(schedules, progress or in_a_notebook(TASKS))
    return [each.stats for each in schedules]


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


def _warn_of_other_shots(totals: list[sinter.TaskStats], seed: int) -> None:
    if any(len(seeded_shots(stats).get(seed, ())) < stats.shots for stats in totals):
        warnings.warn(
            f"The file has shots that are not from the seed {seed}. They count too, so the seed alone will not repeat "
            "these counts. For that, sweep into a new file.",
            stacklevel=3,
        )
