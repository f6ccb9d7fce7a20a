"""Works on estimates, one effort after another, until each meets its goal or its curve runs out of time."""

import concurrent.futures
import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from majorana.analysis.rates import METRICS
from majorana.chain.noise import experiment
from majorana.checks import InputError, one_of, real_number
from majorana.decoders.base import ChainDecoder
from majorana.files.estimates import RareRate, RunBatch, estimates_to_continue, most_worked, write_estimates
from majorana.files.stats_log import locked
from majorana.models.task_ids import TaskIds
from majorana.rare_events.convergence import (
    BATCHES_PER_EFFORT,
    WORK_PER_EFFORT,
    complete_efforts,
    convergence_of,
    weighted_means,
)
from majorana.rare_events.curve_batch import Result, Target, run_descents
from majorana.sweeps.seeds import seed_or_fresh
from majorana.sweeps.workers import Job, Pool, Workers, packaged

Progress = Callable[[int, int, float], None]


@dataclasses.dataclass
class Goal:
    """What to estimate, and when to stop."""

    metric: str
    precision: float
    max_seconds: float

    def __post_init__(self) -> None:
        one_of("metric", self.metric, METRICS)
        real_number("precision", self.precision, least=0.001, most=10)
        real_number("max_seconds", self.max_seconds, most=float("inf"))

    def is_met(self, batches: Sequence[RunBatch]) -> bool:
        return bool(batches) and convergence_of(batches, self.precision).converged


def estimated(
    curves: list[list[tuple[dict[str, Any], list[dict[str, Any]]]]],
    decoders: dict[str, ChainDecoder],
    goal: Goal,
    workers: Workers,
    seed: int | None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> list[RareRate]:
    """A curve lists, for each of its points, the arguments of its experiment and of the nudged ones for its slopes."""
    packages = {name: packaged(name, decoder) for name, decoder in decoders.items()}
    with _estimates_file(out) as (known, save):
        seed, work = _seed_for(seed, {rate.seed for rate in known.values()}), []
        for curve in curves:
            points: dict[str, list[_Point]] = {name: [] for name in decoders}
            for arguments, nudged in curve:
                ids = TaskIds(spec := experiment(**arguments))
                workers.require_memory(ids.model, spec, tasks=BATCHES_PER_EFFORT * len(curves) * len(decoders))
                if not len(ids.model.faults.probabilities):
                    raise InputError("The noise has no faults at all. Give a rate above 0.")
                for name, decoder in decoders.items():
                    decoder.check_length(spec.L)
                    job = Job(next(ids.each_of(name, spec.metadata)), name, spec.metadata, spec, packages[name])
                    target = Target(job, [experiment(**each) for each in nudged])
                    points[name].append(_Point(target, goal, known.get((job.strong_id, goal.metric))))
            work += [_CurveSchedule(each, goal, seed) for each in points.values()]
        if any(curve.next_batch() for curve in work):
            with workers.pool() as pool:
                _collect(work, pool, save, progress)
    return [point.rate(curve.seed) for curve in work for point in curve.points]


def _seed_for(given: int | None, stored: set[int]) -> int:
    """A file has one seed, so that one command repeats all of it."""
    seed = seed_or_fresh(min(stored) if given is None and stored else given)
    if others := stored - {seed}:
        raise InputError(
            f"The file holds estimates with the seed {min(others)}, not {seed}. Continue it with its own seed, or "
            "write to another file."
        )
    return seed


@contextlib.contextmanager
def _estimates_file(
    path: str | os.PathLike[str] | None,
) -> Iterator[tuple[dict[tuple[str, str], RareRate], Callable[[list[RareRate]], None]]]:
    """Locks the file, and yields what it holds and a function that updates it. With None, nothing is kept."""
    if path is None:
        yield {}, lambda rates: None
        return
    with locked(path) as target:
        known = most_worked(estimates_to_continue(target))

        def save(rates: list[RareRate]) -> None:
            known.update(most_worked(rates))
            write_estimates(target, known.values())

        yield known, save


class _Point:
    def __init__(self, target: Target, goal: Goal, earlier: RareRate | None):
        self.target, self._goal = target, goal
        self.batches = list(earlier.batches) if earlier else []
        self._failure = earlier.failure if earlier else []

    def has(self, effort: int, number: int) -> bool:
        return any(batch[:2] == (effort, number) for batch in self.batches)

    def add(self, result: Result) -> None:
        if not self.has(*result.batch[:2]):
            self.batches = sorted([*self.batches, result.batch])
            found = [failure for failure in (self._failure, result.failure) if failure]
            self._failure = min(found, key=lambda failure: (len(failure), failure), default=[])

    def rate(self, seed: int) -> RareRate:
        job, convergence = self.target.job, convergence_of(self.batches, self._goal.precision)
        slope, margin = (
            round(float(each), 3) for each in weighted_means(convergence.slopes, convergence.weights, of=np.sum)
        )
        return RareRate(
            job.name,
            self._goal.metric,
            *convergence.rate,
            converged=convergence.converged,
            slope=slope,
            slope_margin=margin,
            failure=self._failure,
            metadata=job.metadata,
            strong_id=job.strong_id,
            seed=seed,
            batches=self.batches,
        )


class _CurveSchedule:
    """The points of one decoder that differ in p alone. Those that are not done take each effort together."""

    def __init__(self, points: list[_Point], goal: Goal, seed: int):
        self.points, self.goal, self.seed = points, goal, seed
        self.running: set[int] = set()  # the numbers of the batches
        self._plan: tuple[list[_Point], int] | None = None

    @property
    def seconds(self) -> float:
        return sum(batch.seconds for point in self.points for batch in point.batches)

    def next_batch(self) -> tuple[list[_Point], int, int] | None:
        """(points, effort, number), or None if it is done or must wait for the batches that are running."""
        if self._plan is None:
            self._plan = self._next_effort()
        points, effort = self._plan
        numbers = (number for number in range(BATCHES_PER_EFFORT) if number not in self.running)
        number = next((n for n in numbers if not all(point.has(effort, n) for point in points)), None)
        return None if number is None else (points, effort, number)

    def finish(self, points: list[_Point], number: int, results: list[Result]) -> None:
        for point, result in zip(points, results, strict=True):
            point.add(result)
        self.running.remove(number)
        if not self.running:
            self._plan = None

    def _next_effort(self) -> tuple[list[_Point], int]:
        unmet = [point for point in self.points if not self.goal.is_met(point.batches)]
        effort = min((complete_efforts(point.batches) for point in unmet), default=0)
        points = [point for point in unmet if complete_efforts(point.batches) == effort]
        is_begun = any(batch.effort == effort for point in points for batch in point.batches)
        last = sum(batch.seconds for point in self.points for batch in point.batches if batch.effort == effort - 1)
        if effort and not is_begun and self.seconds + WORK_PER_EFFORT * last >= self.goal.max_seconds:
            return [], effort
        return sorted(points, key=lambda point: point.target.job.metadata["p"]), effort


def _collect(
    curves: list[_CurveSchedule], pool: Pool, save: Callable[[list[RareRate]], None], progress: Progress | None
) -> None:
    executor, capacity = pool
    running: dict[concurrent.futures.Future, tuple[_CurveSchedule, list[_Point], int]] = {}
    while True:
        unfinished = [curve for curve in curves if curve.running or curve.next_batch()]
        if progress:
            progress(len(curves) - len(unfinished), len(curves), sum(curve.seconds for curve in curves))
        if not unfinished:
            return
        # The lowest efforts go first, so that an interrupted run has a rough estimate of everything.
        while len(running) < capacity() and (ready := [(c, batch) for c in unfinished if (batch := c.next_batch())]):
            curve, (points, effort, number) = min(ready, key=lambda pair: pair[1][1])
            targets = [point.target for point in points]
            future = executor.submit(run_descents, targets, curve.goal.metric, curve.seed, effort, number)
            running[future] = curve, points, number
            curve.running.add(number)
        for future in concurrent.futures.wait(running, 5, concurrent.futures.FIRST_COMPLETED).done:
            curve, points, number = running.pop(future)
            curve.finish(points, number, future.result())
            save([point.rate(curve.seed) for point in points])
