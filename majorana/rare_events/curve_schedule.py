"""What a curve has been given so far, and which batch of runs it needs next.

An *effort* is BATCHES_PER_EFFORT batches, and each effort is dearer than the one before. Points drop out as they meet
the goal, and those that are left take the next effort together:

    p           0.001   0.01    0.1
    effort 0    ####    ####    ####
    effort 1    ####    ####    ####      0.1 has met the goal
    effort 2    ##..    ##..              two batches are still to run
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from majorana.analysis.rates import METRICS
from majorana.checks import one_of, real_number
from majorana.files.estimates import RareRate, RunBatch
from majorana.rare_events.convergence import (
    BATCHES_PER_EFFORT,
    WORK_PER_EFFORT,
    complete_efforts,
    convergence_of,
    weighted_means,
)
from majorana.rare_events.curve_batch import PointResult, Target


@dataclasses.dataclass
class Goal:
    """What to estimate, and when to stop."""

    metric: str
    precision: float
    max_seconds: float

    def __post_init__(self) -> None:
        one_of("metric", self.metric, METRICS)
        self.precision = real_number("precision", self.precision, least=0.001, most=10)
        real_number("max_seconds", self.max_seconds, most=math.inf)

    def is_met(self, batches: Sequence[RunBatch]) -> bool:
        return bool(batches) and convergence_of(batches, self.precision).converged


class PointRuns:
    """The runs of one point, beginning with those of an earlier estimate if they can be trusted."""

    def __init__(self, target: Target, earlier: RareRate | None):
        self.target = target
        self.batches: list[RunBatch] = []
        self._failure: list[str] = []
        if earlier and not earlier.is_outdated:
            self.batches = list(earlier.batches)
            self._failure = earlier.failure

    def has(self, effort: int, number: int) -> bool:
        return any(batch.effort == effort and batch.number == number for batch in self.batches)

    def add(self, result: PointResult) -> None:
        if self.has(result.batch.effort, result.batch.number):
            return
        self.batches = sorted([*self.batches, result.batch])
        failures = [failure for failure in (self._failure, result.failure) if failure]
        # A tie goes by the text, so that the order in which batches finish does not matter.
        self._failure = min(failures, key=lambda failure: (len(failure), failure), default=[])

    def rate(self, goal: Goal, seed: int) -> RareRate:
        job = self.target.job
        convergence = convergence_of(self.batches, goal.precision)
        slope, slope_margin = weighted_means(convergence.slopes, convergence.weights, of=np.sum)
        return RareRate(
            decoder=job.name,
            metric=goal.metric,
            value=convergence.rate.value,
            low=convergence.rate.low,
            high=convergence.rate.high,
            converged=convergence.converged,
            slope=round(float(slope), 3),
            slope_margin=round(float(slope_margin), 3),
            failure=self._failure,
            metadata=job.metadata,
            strong_id=job.strong_id,
            seed=seed,
            batches=self.batches,
            precision=goal.precision,
        )


class PlannedBatch(NamedTuple):
    """One batch of runs, for these points at once. They are in order of p."""

    points: list[PointRuns]
    effort: int
    number: int


class CurveSchedule:
    """The points of one decoder that differ in p alone."""

    def __init__(self, points: list[PointRuns], goal: Goal):
        self.points = points
        self._goal = goal
        self._running_numbers: set[int] = set()
        self._batches_to_start = self._plan_next_effort()

    @property
    def seconds(self) -> float:
        return sum(batch.seconds for batch in self._all_batches())

    @property
    def is_finished(self) -> bool:
        return not self._batches_to_start and not self._running_numbers

    @property
    def offered_effort(self) -> float:
        """The effort of its next batch. Infinite if it is finished, or waits for the batches that are running."""
        return self._batches_to_start[0].effort if self._batches_to_start else math.inf

    def start_batch(self) -> PlannedBatch:
        batch = self._batches_to_start.pop(0)
        self._running_numbers.add(batch.number)
        return batch

    def finish_batch(self, batch: PlannedBatch, results: list[PointResult]) -> None:
        for point, result in zip(batch.points, results, strict=True):
            point.add(result)
        self._running_numbers.remove(batch.number)
        if not self._batches_to_start and not self._running_numbers:
            self._batches_to_start = self._plan_next_effort()

    def _all_batches(self) -> list[RunBatch]:
        return [batch for point in self.points for batch in point.batches]

    def _plan_next_effort(self) -> list[PlannedBatch]:
        """The missing batches of the lowest effort that some point still needs, unless it would take too long."""
        unmet = [point for point in self.points if not self._goal.is_met(point.batches)]
        if not unmet:
            return []
        effort = min(complete_efforts(point.batches) for point in unmet)
        points = [point for point in unmet if complete_efforts(point.batches) == effort]
        points.sort(key=lambda point: point.target.job.metadata["p"])

        is_begun = any(batch.effort == effort for point in points for batch in point.batches)
        if effort > 0 and not is_begun and not self._has_time_for(effort):
            return []
        missing = [n for n in range(BATCHES_PER_EFFORT) if not all(point.has(effort, n) for point in points)]
        return [PlannedBatch(points, effort, number) for number in missing]

    def _has_time_for(self, effort: int) -> bool:
        last_effort_seconds = sum(batch.seconds for batch in self._all_batches() if batch.effort == effort - 1)
        return self.seconds + WORK_PER_EFFORT * last_effort_seconds < self._goal.max_seconds
