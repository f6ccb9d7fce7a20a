"""How far each task of a sweep has come, and which shots its next batch takes.

Without a seed, every batch takes fresh random numbers, and counts as soon as it is back.

With a seed, a task has one endless sequence of shots. It is cut into *segments*, which each have their own random
numbers. Batches count in the order of their shots, and a task stops at the end of the first segment that brings it to
its errors. So its counts do not depend on who ran what, or for how long.

    shots    0     256   512   768   1024  1280
             |#####|#####|#####|.....|#####|#####|      the last two wait for the batch that is still running
"""

import functools
import hashlib
import math
import time
from typing import cast

import numpy as np
import sinter

from majorana.bits.simd import BLOCK
from majorana.decoders.base import ChainDecoder
from majorana.files.kinds import Save
from majorana.files.seeded_rows import marks_of
from majorana.files.versions import NUMPY_KEY, stamped
from majorana.jobs.tasks import Task, kept_for_next_batch
from majorana.jobs.workers import Assignment, Load
from majorana.sweeps.sampler import CompiledChainSampler

BATCH_SECONDS = 4.0  # about the most work that an interruption loses
# Changing either of these changes what a seed draws.
_GROWTH = 8  # a segment has this share of the shots before it, so that few are taken past the errors that were wanted
_MOST_CHUNKS = 8


def compiled_sampler(task: Task) -> sinter.CompiledSampler:
    def compiled() -> sinter.CompiledSampler:
        model = task.verified_model()
        entrant = task.unpackaged()
        for_sinter = sinter.Task(
            circuit=model.circuit, detector_error_model=model.dem, decoder=task.name, json_metadata=task.metadata
        )
        if not isinstance(entrant, ChainDecoder):
            return entrant.compiled_sampler_for_task(for_sinter)
        return CompiledChainSampler(entrant, for_sinter, use_stim=task.metadata.get("sampler") == "stim", model=model)

    return kept_for_next_batch((task.strong_id, task.package), compiled)


def run_batch(task: Task, max_shots: int, max_errors: float) -> sinter.AnonTaskStats:
    sampler = compiled_sampler(task)
    deadline = time.monotonic() + BATCH_SECONDS
    stats = sinter.AnonTaskStats() + sampler.sample(max_shots)  # a copy, since the sampler may be anyone's
    while stats.shots < max_shots and stats.errors < max_errors and time.monotonic() < deadline:
        stats += sampler.sample(max_shots - stats.shots)
    return stamped(stats)


class Sampling:
    """The schedule of one task.

    Attributes:
        stats: What has been counted, by earlier runs too.
        batches: How many are running.
    """

    def __init__(self, task: Task, stats: sinter.TaskStats, max_shots: int, max_errors: float, save: Save):
        self.task = task
        self.tasks = [task]
        self.stats = stats
        self.batches = 0
        self._max_shots = max_shots
        self._max_errors = max_errors
        self._save = save
        self._reserved = 0  # shots of the batches that are running

    @property
    def work_done(self) -> int:
        return self.stats.shots

    def priority(self, load: Load) -> float:
        is_worth_a_batch = self.has_work and (self.batches_to_come > 0 or not load.is_full)
        return self.batches if is_worth_a_batch else math.inf

    def next_batch(self, load: Load) -> Assignment:
        """With more workers than tasks, several share what is left of one, and so do those that a cluster may gain."""
        of_present_workers = math.ceil(load.slots / load.claimants) - self.batches
        with_future_workers = self.batches_to_come if load.spare else 0
        return self._batch(sharers=max(1, of_present_workers, with_future_workers))

    @property
    def is_finished(self) -> bool:
        return self.stats.shots >= self._max_shots or self.stats.errors >= self._max_errors

    @property
    def has_work(self) -> bool:
        return not self.is_finished and self.stats.shots + self._reserved < self._max_shots

    @property
    def batches_to_come(self) -> int:
        """How many it is known to need beyond those that are running."""
        shots_left = min(self._max_shots - self.stats.shots, self._shots_until_enough_errors)
        return max(math.ceil(shots_left / self._shots_in_a_batch), 1) - self.batches

    @property
    def _shots_in_a_batch(self) -> float:
        is_known = self.stats.shots and self.stats.seconds
        return BATCH_SECONDS * self.stats.shots / self.stats.seconds if is_known else math.inf

    @property
    def _shots_until_enough_errors(self) -> float:
        return self._errors_wanted * max(self.stats.shots, 1) / max(self.stats.errors, 1)

    def _batch(self, sharers: int) -> Assignment:
        """So many workers share the shots that nobody has taken yet."""
        shots = -(-(self._max_shots - self.stats.shots - self._reserved) // sharers)
        self._reserved += shots
        self.batches += 1

        def finish(result: sinter.AnonTaskStats) -> None:
            self._count(result)
            self._reserved -= shots
            self.batches -= 1

        return Assignment(functools.partial(run_batch, self.task, shots, self._errors_wanted), finish)

    @property
    def _errors_wanted(self) -> float:
        return self._max_errors - self.stats.errors

    def _count(self, result: sinter.AnonTaskStats) -> None:
        result.custom_counts.update(dict.fromkeys(self.task.facts, result.shots))
        row = self.stats.with_edits(**vars(result))
        self._save([row])
        self.stats += row


class SeededShots:
    """The shots of one task under one seed. `chunk` is the sampler's."""

    def __init__(self, seed: int, strong_id: str, chunk: int):
        self.seed = seed
        self._entropy = int.from_bytes(hashlib.sha256(f"{seed} {strong_id}".encode()).digest())
        self._longest = _MOST_CHUNKS * chunk

    def segment_of(self, shot: int) -> range:
        start = 0
        while (size := BLOCK * max(start // (_GROWTH * BLOCK), 1)) < self._longest:
            if shot < start + size:
                return range(start, start + size)
            start += size
        start = shot - (shot - start) % self._longest
        return range(start, start + self._longest)

    def begins_a_segment(self, shot: int) -> bool:
        return self.segment_of(shot).start == shot

    def seed_of(self, segment: range) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy, spawn_key=[segment.start])


def run_seeded_batch(task: Task, sequence: SeededShots, shots: range, max_errors: float) -> list[sinter.AnonTaskStats]:
    """The counts of each segment that it gets to."""
    sampler = cast(CompiledChainSampler, compiled_sampler(task))
    deadline = time.monotonic() + BATCH_SECONDS
    results: list[sinter.AnonTaskStats] = []
    position = shots.start
    errors = 0
    while position < shots.stop and (not results or (errors < max_errors and time.monotonic() < deadline)):
        segment = sequence.segment_of(position)
        counted = range(position - segment.start, min(shots.stop, segment.stop) - segment.start)
        results.append(sampler.sample_segment(sequence.seed_of(segment), len(segment), counted))
        errors += results[-1].errors
        position += len(counted)
    return results


class SeededSampling(Sampling):
    """`position` is the first shot of its sequence that no earlier run has counted."""

    def __init__(
        self,
        task: Task,
        stats: sinter.TaskStats,
        max_shots: int,
        max_errors: float,
        save: Save,
        sequence: SeededShots,
        position: int,
    ):
        super().__init__(task, stats, max_shots, max_errors, save)
        self._sequence = sequence
        self._position = position
        self._end = position + max_shots - stats.shots
        self._stops: dict[int, int] = {}  # of the batches that run or wait, by their first shot
        self._waiting: dict[int, list[sinter.AnonTaskStats]] = {}

    @property
    def is_finished(self) -> bool:
        return self._is_enough(self._position, self.stats.errors)

    def _is_enough(self, position: int, errors: int) -> bool:
        return position >= self._end or (errors >= self._max_errors and self._sequence.begins_a_segment(position))

    @property
    def has_work(self) -> bool:
        return not self.is_finished and bool(self._first_gap())

    def _first_gap(self) -> range:
        """The first shots that nobody has taken."""
        start = self._position
        while start in self._stops:
            start = self._stops[start]
        return range(start, min((later for later in self._stops if later > start), default=self._end))

    def _batch(self, sharers: int) -> Assignment:
        shots = self._first_gap()
        if self.stats.seconds and (sharers > 1 or self.batches):
            shots = self._share_of(shots, sharers)
        self._stops[shots.start] = shots.stop
        self.batches += 1

        def finish(results: list[sinter.AnonTaskStats]) -> None:
            self.batches -= 1
            self._stops[shots.start] = shots.start + sum(result.shots for result in results)
            self._waiting[shots.start] = results
            while self._position in self._waiting and not self.is_finished:
                del self._stops[self._position]
                self._count_until_enough(self._waiting.pop(self._position))

        work = functools.partial(run_seeded_batch, self.task, self._sequence, shots, self._errors_wanted)
        return Assignment(work, finish)

    def _share_of(self, gap: range, sharers: int) -> range:
        """No more than a batch is expected to finish, so that the next one follows without a gap."""
        shots_left = min(gap.stop - gap.start, self._shots_until_enough_errors)
        size = math.ceil(min(self._shots_in_a_batch, shots_left / sharers))
        last_segment = self._sequence.segment_of(gap.start + max(size, 1) - 1)
        return range(gap.start, min(last_segment.stop, gap.stop))

    def _count_until_enough(self, results: list[sinter.AnonTaskStats]) -> None:
        total = sinter.AnonTaskStats()
        for result in results:
            total += result
            errors = self.stats.errors + total.errors
            if self._is_enough(self._position + total.shots, errors):
                break
        shots = range(self._position, self._position + total.shots)
        total.custom_counts.update(marks_of(self._sequence.seed, shots))
        total.custom_counts[NUMPY_KEY] = total.shots
        self._count(total)
        self._position = shots.stop
