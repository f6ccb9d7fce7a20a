"""Lifetimes at many points, in a file that can be continued."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from majorana.aliases import FilePath, Progress
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.dynamics.circuit_noise import SAMPLE_ROUNDS
from majorana.dynamics.lifetime import Lifetime, LifetimeQuestion, measure
from majorana.dynamics.round_noise import metadata_of, with_perfect_measurements
from majorana.files.lifetimes import LIFETIMES, LifetimePoint, task_id_of
from majorana.jobs import defaults
from majorana.jobs.combinations import Noises, combinations
from majorana.jobs.job import Job, long_job, warn_of_an_edited_circuit
from majorana.jobs.tasks import Task
from majorana.jobs.workers import Assignment, Load, ThisProcess, Workers
from majorana.progress import POINTS, in_a_notebook, silently
from majorana.sweeps.decoder_lists import NO_DECODER, Decoders, named_decoders
from majorana.sweeps.varying import Vary, spread


def lifetimes(
    *,
    L: int | Iterable[int] = defaults.LIFETIME_L,
    p: float | Iterable[float] | None = None,
    noise: Noises | None = None,
    decoders: Decoders | None = None,
    runs: int = 1000,
    max_steps: int = 10**6,
    seed: int | None = None,
    ring: bool = False,
    out: FilePath | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    vary: Vary | None = None,
    **options: Any,
) -> list[LifetimePoint]:
    """`lifetime` for every combination of the arguments, as `majorana lifetime` gives it. `plot` draws the result.

    Args:
        L: Chain lengths.
        p: Noise strengths. Default: 0.125, but with `noise` they must be given.
        noise: As in `sweep`. Default: phenomenological, with q = 0 unless `q` is given.
        decoders: As in `sweep`, of those that can stream, or "none". Default: none, tlv, tlv-2d and majority.
        runs, max_steps, ring: As in `lifetime`.
        seed: Every point gets the same, so that its result does not depend on what else is listed. Default: the last
            one in `out`, or else a fresh one, which the results report.
        out: A CSV file to continue. A row is taken over if it answers the same question with the same seed.
        progress: Called with (finished points, all points, runs), as in `sweep`.
        workers, scheduler: With either, the points are shared out as in `sweep`, and a script needs its guard. The
            numbers stay the same. Default: this process does the work.
        vary: As in `sweep`.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        A result for each decoder and point.

    Examples:
        >>> short, long = lifetimes(L=[10, 20], p=0.125, decoders="tlv", seed=1)
        >>> short.mean < long.mean
        True
    """
    if noise is not None and p is None:
        raise InputError("A noise model needs p (--p), since no one strength suits them all.")
    options, decoders = spread(vary, noise, options, defaults.lifetime_decoders(ring) if decoders is None else decoders)
    noise, options = with_perfect_measurements(noise, options)
    experiments = combinations(L, defaults.LIFETIME_P if p is None else p, SAMPLE_ROUNDS, noise, options, defaults.P)
    questions = [LifetimeQuestion.of(each, ring, runs, max_steps, seed=0) for each in experiments]
    named = _named(decoders)
    for decoder in named.values():
        for question in questions:  # refuses before the long runs
            measure(question._replace(runs=1, max_steps=1), decoder)
    crew = ThisProcess() if workers is None and scheduler is None else Workers(workers, scheduler)
    progress = progress or in_a_notebook(POINTS)

    with long_job(LIFETIMES, out, experiments, named, crew) as job:
        seed = job.seed(seed)
        tasks = job.vetted([_task_of(name, each, job) for name in named for each in questions])
        _warn_of_edited_circuits(tasks, job.stored)
        seeded = [question._replace(seed=seed) for question in questions] * len(named)
        points = [_LifetimeSchedule(task, question, job) for task, question in zip(tasks, seeded, strict=True)]
        distinct = {point.tasks[0].strong_id: point for point in points}

        def report_within_a_point(finished_runs: int, *_: int) -> None:
            finished = sum(point.is_finished for point in distinct.values())
            progress(finished, len(distinct), runs * finished + finished_runs)

        for point in points:
            point.progress = report_within_a_point if isinstance(crew, ThisProcess) else silently
        job.run(list(distinct.values()), progress)
    return [result for task in tasks if (result := distinct[task.strong_id].result)]


class _LifetimeSchedule:
    """A point is one batch, since its runs share their random numbers."""

    progress: Progress

    def __init__(self, task: Task, question: LifetimeQuestion, job: Job[LifetimePoint]):
        self.tasks = [task]
        self._question = question
        self._save = job.save
        self._is_running = False
        self.result = next(filter(self._answers, job.stored), None)

    def _answers(self, row: LifetimePoint) -> bool:
        question = self._question
        has_these_runs = (row.runs, row.max_steps, row.seed) == (question.runs, question.max_steps, question.seed)
        (task,) = self.tasks
        is_this_task = (row.decoder, row.metadata, row.circuit_id) == (
            task.name,
            task.metadata,
            task.experiment.circuit_id,
        )
        return has_these_runs and is_this_task

    @property
    def is_finished(self) -> bool:
        return self.result is not None

    @property
    def work_done(self) -> int:
        return self.result.runs if self.result else 0

    def priority(self, load: Load) -> float:
        return math.inf if self.is_finished or self._is_running else 0

    def next_batch(self, load: Load) -> Assignment:
        self._is_running = True
        return Assignment(functools.partial(_run_batch, self.tasks[0], self._question, self.progress), self._finish)

    def _finish(self, lifetime: Lifetime) -> None:
        (task,) = self.tasks
        self.result = LifetimePoint(
            task.name,
            **lifetime._asdict(),
            max_steps=self._question.max_steps,
            metadata=task.metadata,
            circuit_id=task.experiment.circuit_id,
            facts=task.facts,
        )
        self._save([self.result])


def _run_batch(task: Task, question: LifetimeQuestion, progress: Progress) -> Lifetime:
    return measure(question, task.unpackaged(), progress)


def _task_of(name: str, question: LifetimeQuestion, job: Job[LifetimePoint]) -> Task:
    sample = question.samples[0]
    metadata = metadata_of(sample, question.ring)
    del metadata["rounds"]
    return Task(task_id_of(name, metadata, sample.circuit_id), name, metadata, sample, job.packages[name])


def _named(decoders: Any) -> dict[str, ChainDecoder | str]:
    """As `named_decoders`, with "none" in its place among them."""
    is_one = isinstance(decoders, str | Mapping) or not isinstance(decoders, Iterable)
    listed = [decoders] if is_one else list(decoders)
    real = [choice for choice in listed if choice != NO_DECODER]
    if real or not listed:
        named_decoders(real)  # refuses two under one name
    named: dict[str, ChainDecoder | str] = {}
    for choice in listed:
        named |= {NO_DECODER: NO_DECODER} if choice == NO_DECODER else named_decoders(choice)
    return named


def _warn_of_edited_circuits(tasks: list[Task], stored: list[LifetimePoint]) -> None:
    for task in tasks:
        if any(row.metadata == task.metadata and row.circuit_id != task.experiment.circuit_id for row in stored):
            warn_of_an_edited_circuit(task.experiment.noise.name, "only their circuit_id tells them apart")
            return
