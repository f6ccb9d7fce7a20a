"""Works on curves of estimates, the lowest stages first, until each meets its goal or runs out of time."""

from __future__ import annotations

import functools
import json
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from majorana.aliases import FilePath, Progress
from majorana.chain.experiments import Experiment, warn_of_unused_arguments
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.randomness import Randomness, note_on_seeds
from majorana.files.estimates import ESTIMATES, PLANTING, RareRate
from majorana.files.kinds import Save
from majorana.jobs.job import long_job
from majorana.jobs.workers import Assignment, Load, Workers
from majorana.models.error_model import ErrorModel
from majorana.models.floor import floor_of
from majorana.progress import CURVES, in_a_notebook
from majorana.rare_events.curve_batch import BatchOrder, PointResult, run_curve_batch
from majorana.rare_events.failure_check import SMALLEST_RATE
from majorana.rare_events.planting.convergence import StringSummary
from majorana.rare_events.planting.strings import CannotPlant
from majorana.rare_events.point_runs import Goal, PointRuns, PointSetting, Step
from majorana.rare_events.stages import BATCHES_PER_STAGE, Convergence, batches_in

# The first stage decodes a number of shots that grows like the root of the detectors. Measured for spin at L=24 to 72.
_SECONDS_AT_ONE_DETECTOR = 1.5e-4
_WORTH_A_WORD = 60  # seconds
_LATE = 1.5  # times the seconds allowed


class PointEstimate(NamedTuple):
    """`convergence` has the slopes of the runs that the rate is from."""

    rate: RareRate
    convergence: Convergence


def estimate_curves(
    experiments: list[Experiment],
    nudged: Callable[[Experiment], list[Experiment]],
    decoders: dict[str, ChainDecoder],
    goal: Goal,
    workers: Workers,
    seed: int | None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    default_seed: int | None = None,
) -> list[PointEstimate]:
    """An estimate for each decoder on each experiment. Those that differ in p alone form a curve, and share work.

    `nudged` gives an experiment with slightly lower rates, once for each slope that is wanted. `default_seed` serves
    if neither the caller nor the file has one.
    """
    for experiment in experiments:
        _refuse_tiny_rates(experiment)
    warn_of_unused_arguments([experiments[0], *nudged(experiments[0])])
    _warn_of_a_long_first_stage(experiments, goal)

    def setting_of(experiment: Experiment, model: ErrorModel) -> PointSetting:
        _check_faults(model.faults.probabilities)
        floor = 0.0 if goal.metric == "unresolved" else floor_of(model)
        return PointSetting(nudged(experiment), floor, _string_summary_of(model, goal))

    with long_job(ESTIMATES, out, experiments, decoders, workers) as job:
        seed = job.seed(seed, default_seed)
        _refuse_other_seeds(seed, {rate.seed for rate in job.stored})
        tasks = job.tasks_with(setting_of, batches_of_a_task=BATCHES_PER_STAGE)
        earlier = {rate.strong_id: rate for rate in ESTIMATES.merged(job.stored) if rate.metric == goal.metric}
        curves: dict[tuple[str, str], dict[float, PointRuns]] = {}
        for task, setting in tasks:
            is_custom = decoders[task.name].is_custom
            runs = PointRuns(task, setting, goal, earlier.get(task.strong_id), is_custom=is_custom)
            curves.setdefault((_curve_of(task.experiment), task.name), {})[task.experiment.p] = runs
        schedules = [CurveSchedule(list(curve.values()), goal, seed, job.save) for curve in curves.values()]
        job.run(schedules, progress or in_a_notebook(CURVES))

        points = [point for schedule in schedules for point in schedule.points]
        _warn_of_random_decoders(points)
        estimates = [_estimate_of(point, seed) for point in points]
        _warn_of_unsuited_planting(points)
        job.save([rate for rate, _ in estimates if _has_a_new_verdict(rate, earlier.get(rate.strong_id))])
    return estimates


def _curve_of(experiment: Experiment) -> str:
    """The metadata has q also where it follows p. Along a curve, only a q that was given stays the same."""
    return json.dumps(experiment.metadata | {"p": None, "q": experiment.given.get("q")}, default=float)


def _has_a_new_verdict(rate: RareRate, earlier: RareRate | None) -> bool:
    """Another precision or method can change it, without any new runs."""
    return earlier is not None and (rate.converged, rate.method) != (earlier.converged, earlier.method)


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
        raise CannotPlant(f"no planted shot made {point.task.name} fail")
    return PointEstimate(rate, convergence)


def _warn_of_unsuited_planting(points: list[PointRuns]) -> None:
    for name in dict.fromkeys(point.task.name for point in points if point.is_out_of_reach):
        warnings.warn(
            f"At some points, planting misses the ways in which {name} fails, so no more time would make it converge. "
            "The same command with --method auto goes on with splitting.",
            stacklevel=4,
        )


def _warn_of_random_decoders(points: list[PointRuns]) -> None:
    randomness = {point.task.name: point.search.randomness for point in points if point.search}
    for name, kind in randomness.items():
        if kind != Randomness.NONE:
            finding = note_on_seeds(name) if kind == Randomness.UNSEEDED else f"{name} is random."
            warnings.warn(
                f"{finding} Its rate is the mean over its random choices. Its fewest faults defeated it once, and "
                "need not do so in `trace --rare`. No search for them is complete.",
                stacklevel=4,
            )


def _refuse_other_seeds(seed: int, stored: set[int]) -> None:
    """A file has one seed, so that one command repeats all of it."""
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


def _refuse_tiny_rates(experiment: Experiment) -> None:
    least_factor = min((factor for factor in experiment.site_scale if factor), default=1)
    for rate in (experiment.p, *experiment.rates.values()):
        if rate and min(rate, rate * least_factor) < SMALLEST_RATE:
            raise InputError(f"The rate {rate:.3g} is too small: none may lie below 10^-300, on any site. Raise it.")


def _warn_of_a_long_first_stage(experiments: list[Experiment], goal: Goal) -> None:
    largest = max(experiments, key=lambda experiment: experiment.grid_size)
    seconds = _SECONDS_AT_ONE_DETECTOR * largest.grid_size**1.5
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

    def __init__(self, points: list[PointRuns], goal: Goal, seed: int, save: Save[RareRate]):
        self.points = points
        self.tasks = [point.task for point in points]
        self._metric = goal.metric
        self._max_seconds = goal.max_seconds
        self._seed = seed
        self._save = save
        self._running_numbers: set[int] = set()
        self._seconds_to_warn_at = _LATE * goal.max_seconds  # 0 asks for the first stages alone, however long they take
        self._batches_to_start = self._plan_next_step()

    @property
    def work_done(self) -> float:
        """In seconds."""
        return sum(point.seconds for point in self.points)

    @property
    def is_finished(self) -> bool:
        return not self._batches_to_start and not self._running_numbers

    def priority(self, load: Load) -> float:
        """The cheapest stages go first, so that an interrupted run has a rough estimate of everything."""
        return self._batches_to_start[0].step.cost if self._batches_to_start else math.inf

    def next_batch(self, load: Load) -> Assignment:
        batch = self._batches_to_start.pop(0)
        self._running_numbers.add(batch.number)
        foci = [point.focus for point in batch.points]
        order = BatchOrder(*batch.step, batch.number, foci, [point.small_cores for point in batch.points])
        points = [point.for_workers for point in batch.points]
        work = functools.partial(run_curve_batch, points, self._metric, self._seed, order)
        return Assignment(work, functools.partial(self._finish, batch))

    def _finish(self, batch: PlannedBatch, results: list[PointResult]) -> None:
        for point, result in zip(batch.points, results, strict=True):
            point.add(batch.step, result)
        self._running_numbers.remove(batch.number)
        if not self._batches_to_start and not self._running_numbers:
            self._batches_to_start = self._plan_next_step()
        self._warn_if_late(batch.step, sum(result.batch.seconds for result in results))
        rates = [point.rate(self._seed) for point in batch.points]
        self._save([rate for rate in rates if rate])

    def _warn_if_late(self, step: Step, seconds: float) -> None:
        """A batch of that step has just taken so long, which says what those that must follow will take."""
        cost_to_come = sum(batch.step.cost for batch in self._batches_to_start) + step.cost * len(self._running_numbers)
        expected = self.work_done + cost_to_come * seconds / step.cost
        if cost_to_come and 0 < self._seconds_to_warn_at < expected:
            self._seconds_to_warn_at = 3 * expected
            task = self.points[0].task
            warnings.warn(
                f"{task.name} at L={task.experiment.L} will take about {expected:,.0f} seconds of work or more, "
                f"not the {self._max_seconds:g} of --max-seconds. The first stage of each method always runs, and so "
                "does one that has begun. Fewer --rounds or a smaller L make them quicker.",
                stacklevel=2,
            )

    def _plan_next_step(self) -> list[PlannedBatch]:
        """The missing batches of the cheapest step that some point needs, and that would not take too long."""
        points_by_step: dict[Step, list[PointRuns]] = {}
        for point in sorted(self.points, key=lambda point: point.task.experiment.p):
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
        return self.work_done + step.growth * last_stage_seconds < self._max_seconds
