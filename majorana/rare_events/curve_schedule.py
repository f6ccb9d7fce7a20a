"""Which batch of runs a curve needs next.

Points drop out as they meet the goal, and those that need the same effort of the same method take it together:

    p           0.001   0.01    0.1
    effort 0    ####    ####    ####
    effort 1    ####    ####    ####      0.1 has met the goal
    effort 2    ##..    ##..              two batches are still to run
"""

import math
import warnings
from typing import NamedTuple

from majorana.files.estimates import PLANTING
from majorana.rare_events.curve_batch import PointResult
from majorana.rare_events.efforts import batches_in
from majorana.rare_events.point_runs import PointRuns, Step

_LATE = 1.5  # times the seconds allowed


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
        self._seconds_to_warn_at = _LATE * max_seconds  # 0 asks for the first efforts alone, however long they take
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
                f"{self._max_seconds:g} of --max-seconds. The first effort of each method always runs, and so does "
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
            if step.effort <= 0 or any(done) or self._has_time_for(step, points):
                missing = set(range(batches_in(step.effort))) - set.intersection(*done)
                return [PlannedBatch(points, step, number) for number in sorted(missing)]
        return []

    def _has_time_for(self, step: Step, points: list[PointRuns]) -> bool:
        """A descent takes as long for one point as it did for all that shared it."""
        paid_by = points if step.method == PLANTING else self.points
        batches = [batch for point in paid_by for batch in point.batches_of(step.method)]
        last_effort_seconds = sum(batch.seconds for batch in batches if batch.effort == step.effort - 1)
        return self.seconds + step.growth * last_effort_seconds < self._max_seconds
