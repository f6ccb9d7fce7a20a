"""Works on curves of estimates, the lowest stages first, until each meets its goal or runs out of time."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from majorana.aliases import FilePath, Progress
from majorana.chain.noise import Experiment
from majorana.chain.own_circuits import AnyExperiment, Noise, warn_of_unused_arguments
from majorana.checks import InputError, seed_or_fresh
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.randomness import Randomness, note_on_seeds
from majorana.files.estimates import PLANTING, EstimatesLog, RareRate, estimates_log, origin_of_estimate
from majorana.files.versions import Origin, check_origins
from majorana.models.error_model import ErrorModel
from majorana.models.floor import floor_of
from majorana.models.task_ids import StoredTasks, TaskIds, warn_of_edited_circuits
from majorana.progress import CURVES, in_a_notebook
from majorana.rare_events.curve_batch import BatchOrder, PointResult, Target, run_curve_batch
from majorana.rare_events.failure_check import SMALLEST_RATE
from majorana.rare_events.planting.convergence import StringSummary
from majorana.rare_events.planting.strings import CannotPlant
from majorana.rare_events.point_runs import Goal, PointRuns, Step
from majorana.rare_events.stages import BATCHES_PER_STAGE, Convergence, batches_in
from majorana.sweeps.fingerprint_check import checked_fingerprints
from majorana.sweeps.workers import Assignment, Job, Load, Workers, packaged

# The first stage decodes a number of shots that grows like the root of the detectors. Measured for spin at L=24 to 72.
_SECONDS_AT_ONE_DETECTOR = 1.5e-4
_WORTH_A_WORD = 60  # seconds
_LATE = 1.5  # times the seconds allowed


class WantedPoint(NamedTuple):
    """An experiment, and the same with slightly lower rates, once for each slope that is wanted."""

    spec: AnyExperiment
    nudged: list[AnyExperiment]


class PointEstimate(NamedTuple):
    """`convergence` has the slopes of the runs that the rate is from."""

    rate: RareRate
    convergence: Convergence


def estimate_curves(
    curves: list[list[WantedPoint]],
    decoders: dict[str, ChainDecoder],
    goal: Goal,
    workers: Workers,
    seed: int | None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    noises: Sequence[Noise] = (),
    default_seed: int | None = None,
) -> list[PointEstimate]:
    """An estimate for each decoder at each point. The points of a curve differ in p alone.

    `noises` are those that they were built from.
    """
    specs = [point.spec for curve in curves for point in curve]
    for spec in specs:
        if isinstance(spec, Experiment):
            _refuse_tiny_rates(spec)
        for decoder in decoders.values():
            decoder.check_length(spec.L)
    warn_of_unused_arguments([*specs, *curves[0][0].nudged])
    _warn_of_a_long_first_stage(specs, goal)
    packages = {name: packaged(name, decoder) for name, decoder in decoders.items()}

    with estimates_log(out) as log, workers:
        seed = _seed_for(default_seed if seed is None and not log.rates else seed, {rate.seed for rate in log.rates})
        origins = [origin_of_estimate(rate) for rate in log.rates]
        stored = StoredTasks(origins)
        warn_of_edited_circuits(noises, origins)
        schedules = []
        for curve in curves:
            runs_by_decoder: dict[str, list[PointRuns]] = {name: [] for name in decoders}
            for spec, nudged in curve:
                ids = TaskIds(spec)
                workers.require_memory(ids.model, spec, tasks=BATCHES_PER_STAGE * len(curves) * len(decoders))
                _check_faults(ids.model.faults.probabilities)
                floor = 0.0 if goal.metric == "unresolved" else floor_of(ids.model)
                string_summary = _string_summary_of(ids.model, goal)
                for name, package in packages.items():
                    job = Job(ids.stored_as(name, spec.metadata, stored)[0], name, spec.metadata, spec, package)
                    earlier = log.find(job.strong_id, goal.metric)
                    runs = PointRuns(
                        Target(job, nudged), goal, earlier, floor, string_summary, is_custom=decoders[name].is_custom
                    )
                    runs_by_decoder[name].append(runs)
            schedules += [CurveSchedule(points, goal.max_seconds) for points in runs_by_decoder.values()]

        points = [point for schedule in schedules for point in schedule.points]
        fingerprints = checked_fingerprints([point.target.job for point in points], decoders, origins, workers)
        for point in points:
            point.fingerprint_of_new_runs = fingerprints.get(point.target.job.strong_id, "")
        jobs = [point.target.job for schedule in schedules if not schedule.is_finished for point in schedule.points]
        check_origins([*origins, *(Origin(job.strong_id, job.name, job.metadata) for job in jobs)])
        if jobs:
            _work_on(schedules, goal, seed, workers, log, progress or in_a_notebook(CURVES))
            _warn_of_random_decoders(points)
        estimates = [_estimate_of(point, seed) for point in points]
        _warn_of_unsuited_planting(points)
        log.save_if_changed([estimate.rate for estimate in estimates])
    return estimates


def _check_faults(chances: np.ndarray) -> None:
    if not len(chances):
        raise InputError("The noise has no faults at all. Give a rate above 0.")
    if chances.max() > 0.5 + 1e-9:
        raise InputError(
            f"A fault has the chance {chances.max():g}, and none may lie above 0.5. Sample it, with sweep."
        )


def _string_summary_of(model: ErrorModel, goal: Goal) -> StringSummary | None:
    """None if planting does not work here."""
    try:
        return StringSummary.of(model)
    except CannotPlant:
        if goal.method == PLANTING:
            raise
        return None


def _estimate_of(point: PointRuns, seed: int) -> PointEstimate:
    rate = point.rate(seed)
    convergence = point.method_choice().convergence
    if rate is None or convergence is None:
        raise CannotPlant(f"no planted shot made {point.target.job.name} fail")
    return PointEstimate(rate, convergence)


def _work_on(
    schedules: list[CurveSchedule],
    goal: Goal,
    seed: int,
    workers: Workers,
    log: EstimatesLog,
    progress: Progress,
) -> None:
    def next_assignment(_: Load) -> Assignment | None:
        # The lowest stages go first, so that an interrupted run has a rough estimate of everything.
        schedule = min(schedules, key=lambda each: each.offered_cost)
        if schedule.offered_cost == math.inf:
            return None
        batch = schedule.start_batch()
        targets = [point.target for point in batch.points]
        foci = [point.focus for point in batch.points]
        order = BatchOrder(*batch.step, batch.number, foci, [point.small_cores for point in batch.points])
        work = functools.partial(run_curve_batch, targets, goal.metric, seed, order)

        def finish(results: list[PointResult]) -> None:
            schedule.finish_batch(batch, results)
            rates = [point.rate(seed) for point in batch.points]
            log.save([rate for rate in rates if rate])

        return Assignment(work, finish)

    def report() -> None:
        finished = sum(schedule.is_finished for schedule in schedules)
        progress(finished, len(schedules), sum(schedule.seconds for schedule in schedules))

    workers.dispatch(next_assignment, report)


def _warn_of_unsuited_planting(points: list[PointRuns]) -> None:
    for name in dict.fromkeys(point.target.job.name for point in points if point.is_out_of_reach):
        warnings.warn(
            f"At some points, planting misses the ways in which {name} fails, so no more time would make it converge. "
            "The same command with --method auto goes on with splitting.",
            stacklevel=4,
        )


def _warn_of_random_decoders(points: list[PointRuns]) -> None:
    randomness = {point.target.job.name: point.search.randomness for point in points if point.search}
    for name, kind in randomness.items():
        if kind != Randomness.NONE:
            finding = note_on_seeds(name) if kind == Randomness.UNSEEDED else f"{name} is random."
            warnings.warn(
                f"{finding} Its rate is the mean over its random choices. Its fewest faults defeated it once, and "
                "need not do so in `trace --rare`. No search for them is complete.",
                stacklevel=4,
            )


def _seed_for(given: int | None, stored: set[int]) -> int:
    """A file has one seed, so that one command repeats all of it."""
    if given is None and stored:
        given = min(stored)
    seed = seed_or_fresh(given)
    if others := stored - {seed}:
        other = min(others)
        if other % 10 == 0 and len(str(seed)) > 11 and math.isclose(other, seed, rel_tol=0.01):
            raise InputError(
                f"The file has the seed {other}, which looks like {seed} after a spreadsheet has rounded it. Put "
                "the whole number back into its seed column, or write to another file."
            )
        raise InputError(
            f"The file holds estimates with the seed {other}, not {seed}. Continue it with its own seed, or "
            "write to another file."
        )
    return seed


def _refuse_tiny_rates(spec: Experiment) -> None:
    least_factor = min((factor for factor in spec.site_scale if factor), default=1)
    for rate in (spec.metadata["p"], *spec.rates.values(), spec.poison):
        if rate and min(rate, rate * least_factor) < SMALLEST_RATE:
            raise InputError(f"The rate {rate:.3g} is too small: none may lie below 10^-300, on any site. Raise it.")


def _warn_of_a_long_first_stage(specs: list[AnyExperiment], goal: Goal) -> None:
    largest = max(specs, key=lambda spec: spec.detectors)
    seconds = _SECONDS_AT_ONE_DETECTOR * largest.detectors**1.5
    if seconds > max(_WORTH_A_WORD, goal.max_seconds):
        duration = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
        warnings.warn(
            f"The first stage always runs to its end, whatever --max-seconds says. At L={largest.L} with "
            f"{largest.rounds} rounds, expect roughly {duration} of work for each curve of spin. Fewer "
            "--rounds make it much quicker.",
            stacklevel=4,
        )


# Which batch of runs a curve needs next.
#
# Points drop out as they meet the goal, and those that need the same stage of the same method take it together:
#
#     p           0.001   0.01    0.1
#     stage 0    ####    ####    ####
#     stage 1    ####    ####    ####      0.1 has met the goal
#     stage 2    ##..    ##..              two batches are still to run


class PlannedBatch(NamedTuple):
    """One batch of runs, for these points at once. They are in order of p."""

    points: list[PointRuns]
    step: Step
    number: int


class CurveSchedule:
    """The points of one decoder that differ in p alone."""

    def __init__(self, points: list[PointRuns], max_seconds: float):
        self.points = points
        self._max_seconds = max_seconds
        self._running_numbers: set[int] = set()
        self._seconds_to_warn_at = _LATE * max_seconds  # 0 asks for the first stages alone, however long they take
        self._batches_to_start = self._plan_next_step()

    @property
    def seconds(self) -> float:
        return sum(point.seconds for point in self.points)

    @property
    def is_finished(self) -> bool:
        return not self._batches_to_start and not self._running_numbers

    @property
    def offered_cost(self) -> float:
        """That of its next batch. Infinite if it is finished, or waits for the batches that are running."""
        return self._batches_to_start[0].step.cost if self._batches_to_start else math.inf

    def start_batch(self) -> PlannedBatch:
        batch = self._batches_to_start.pop(0)
        self._running_numbers.add(batch.number)
        return batch

    def finish_batch(self, batch: PlannedBatch, results: list[PointResult]) -> None:
        for point, result in zip(batch.points, results, strict=True):
            point.add(batch.step, result)
        self._running_numbers.remove(batch.number)
        if not self._batches_to_start and not self._running_numbers:
            self._batches_to_start = self._plan_next_step()
        self._warn_if_late(batch.step, sum(result.batch.seconds for result in results))

    def _warn_if_late(self, step: Step, seconds: float) -> None:
        """A batch of that step has just taken so long, which says what those that must follow will take."""
        cost_to_come = sum(batch.step.cost for batch in self._batches_to_start) + step.cost * len(self._running_numbers)
        expected = self.seconds + cost_to_come * seconds / step.cost
        if cost_to_come and 0 < self._seconds_to_warn_at < expected:
            self._seconds_to_warn_at = 3 * expected
            job = self.points[0].target.job
            warnings.warn(
                f"{job.name} at L={job.spec.L} will take about {expected:,.0f} seconds of work or more, not the "
                f"{self._max_seconds:g} of --max-seconds. The first stage of each method always runs, and so does "
                "one that has begun. Fewer --rounds or a smaller L make them quicker.",
                stacklevel=2,
            )

    def _plan_next_step(self) -> list[PlannedBatch]:
        """The missing batches of the cheapest step that some point needs, and that would not take too long."""
        points_by_step: dict[Step, list[PointRuns]] = {}
        for point in sorted(self.points, key=lambda point: point.target.job.metadata["p"]):
            if step := point.next_step():
                points_by_step.setdefault(step, []).append(point)

        for step in sorted(points_by_step, key=lambda step: step.cost):
            points = points_by_step[step]
            done = [point.numbers_done(step) for point in points]
            if step.stage <= 0 or any(done) or self._has_time_for(step, points):
                missing = set(range(batches_in(step.stage))) - set.intersection(*done)
                return [PlannedBatch(points, step, number) for number in sorted(missing)]
        return []

    def _has_time_for(self, step: Step, points: list[PointRuns]) -> bool:
        """A descent takes as long for one point as it did for all that shared it."""
        paid_by = points if step.method == PLANTING else self.points
        batches = [batch for point in paid_by for batch in point.batches_of(step.method)]
        last_stage_seconds = sum(batch.seconds for batch in batches if batch.stage == step.stage - 1)
        return self.seconds + step.growth * last_stage_seconds < self._max_seconds
