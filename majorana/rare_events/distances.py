"""The fewest faults that defeat a decoder, proved by decoding every set of faults in turn."""

from __future__ import annotations

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import Progress
from majorana.bits.simd import BLOCK, working_clock
from majorana.chain.experiments import Experiment
from majorana.checks import InputError, real_number, seed_or_fresh
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.randomness import Randomness, randomness_of_predictions
from majorana.files.estimates import ESTIMATES
from majorana.jobs import defaults
from majorana.jobs.combinations import Noises, combinations
from majorana.jobs.job import long_job
from majorana.jobs.tasks import Task, kept_for_next_batch
from majorana.jobs.workers import Assignment, Load, Workers
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors
from majorana.progress import DISTANCES, in_a_notebook, silently
from majorana.rare_events.enumeration import MOST_SETS, failing_sets
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_sets import FaultTable
from majorana.rare_events.point_runs import Goal
from majorana.rare_events.rare import rates_at
from majorana.sweeps.decoder_lists import Decoders, named_decoders
from majorana.sweeps.varying import Vary, spread

_FIRST_BATCH = 4 * BLOCK
_GROWTH = 16  # of the batches, until one takes long enough to be timed
_SECONDS_TO_TIME = 0.1
_SECONDS_OF_A_BATCH = 1.0
_WORTH_SAYING = 1.0  # seconds
_LATE = 2  # a size that has begun is given up only once it needs so many times the seconds allowed


@dataclasses.dataclass(frozen=True)
class Distance:
    """What `distance` returns for one decoder on one experiment. `trace(failure=...)` shows its set of faults.

    A *fault* is an error of the detector error model, so those with the same effect count as one.

    Attributes:
        decoder, metadata, metric: What was asked.
        is_exact: Whether all sets of up to `fewest_faults` were decoded.
        fewest_faults: The size of the smallest failing set. Unless it is exact, only of the smallest that was found.
            None if there is none.
        at_least: No smaller set fails.
        failing_sets: How many sets of `fewest_faults` fail. None unless it is exact.
        leading_term: The sum of their chances, which the rate approaches as all noise falls. None unless it is exact.
        failure: One such set, the likeliest if it is exact. Each fault is written as Stim writes its effect.
        next_sets, next_seconds: Unless it is exact: how many sets the next size has, and about how much work they take.
        strong_id, facts: The id of the same task in a sweep, and what its rows would record.

    Examples:
        >>> import majorana
        >>> (result,) = majorana.distance(L=5, rounds=1, noise="capacity", decoders="majority", workers=1)
        >>> result.fewest_faults, result.failing_sets, result.is_exact
        (3, 10, True)
    """

    decoder: str
    metadata: dict[str, Any]
    metric: str
    is_exact: bool
    fewest_faults: int | None
    at_least: int
    failing_sets: int | None = None
    leading_term: float | None = None
    failure: list[str] = dataclasses.field(default_factory=list)
    next_sets: int | None = None
    next_seconds: float | None = dataclasses.field(default=None, compare=False)
    strong_id: str = dataclasses.field(default="", repr=False)
    facts: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)

    @property
    def L(self) -> int:
        """The number of sites."""
        return self.metadata["L"]


def distance(
    *,
    L: int | Iterable[int],
    p: float | Iterable[float] = defaults.DISTANCE_P,
    rounds: int | str | Iterable[int | str] = "L",
    noise: Noises = "phenomenological",
    decoders: Decoders = defaults.DISTANCE_DECODERS,
    metric: str = "errors",
    max_seconds: float = defaults.DISTANCE_SECONDS,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    announce: Callable[[str], object] | None = None,
    vary: Vary | None = None,
    **options: Any,
) -> list[Distance]:
    """Finds the fewest faults that defeat each decoder, exactly, by decoding every set of one fault, of two, and so on.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, rounds, noise, decoders, vary: As in `sweep`. A random decoder is refused.
        p: It sets the leading term, and the weights of a decoder that has any.
        metric: "errors" (logical errors), "failed" (wrong or unresolved) or "unresolved".
        max_seconds: The time for each decoder and point, summed over the workers. A size runs only if it is expected
            to fit. Otherwise the result is a bound, beside the smallest failing set that `rare` finds at once.
        seed: That of this search.
        workers, scheduler: As in `sweep`.
        progress: Called with (finished points, all points, sets decoded), as in `sweep`.
        announce: Called with a sentence on what a size will cost, before each that takes a second or more.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        A result for each decoder and point. Check its `is_exact`.

    Examples:
        >>> (result,) = distance(L=8, rounds=3, decoders="tlv", workers=1)
        >>> result.fewest_faults, len(result.failure)
        (2, 2)
    """
    goal = Goal(metric, "auto", defaults.COMPARE_PRECISION, max_seconds=0)
    max_seconds = real_number("max_seconds", max_seconds, most=math.inf)
    seed = seed_or_fresh(seed)
    options, decoders = spread(vary, noise, options, decoders)
    experiments = combinations(L, p, rounds, noise, options, defaults.P)
    if not all(each.p for each in experiments):
        raise InputError("distance needs p above 0. To leave out one kind of fault, set its own rate to 0.")
    named = named_decoders(decoders)
    for name, decoder in named.items():
        if decoder.is_random:
            raise _random(name)
    crew = Workers(workers, scheduler)

    with long_job(ESTIMATES, None, experiments, named, crew) as job:
        tasks = {task.strong_id: (task, faults) for task, faults in job.tasks_with(_count_faults)}
        proofs = [_Proof(task, faults, metric, max_seconds, announce) for task, faults in tasks.values()]
        job.run(proofs, progress or in_a_notebook(DISTANCES))
    results = [proof.result() for proof in proofs]

    for name, decoder in named.items():
        unfinished = [index for index, each in enumerate(results) if each.decoder == name and not each.failure]
        unfinished = [index for index in unfinished if not results[index].is_exact]
        if unfinished:
            if announce:
                announce(f"Searching for a small set of faults that defeats {name}, as `rare` does.")
            found = _searched(
                name, decoder, [proofs[index].tasks[0].experiment for index in unfinished], goal, crew, seed
            )
            for index in unfinished:
                results[index] = _with_a_found_set(results[index], found.get(results[index].strong_id, []))
    return results


def _random(name: str) -> InputError:
    return InputError(
        f"{name} is random: it can answer one shot in two ways, so no set of faults is sure to defeat it, or to spare "
        "it. Leave out its noise, or estimate its rate with `rare`."
    )


def _count_faults(experiment: Experiment, model: ErrorModel) -> int:
    return len(model.faults.merged().probabilities)


def _searched(
    name: str, decoder: ChainDecoder, experiments: list[Experiment], goal: Goal, crew: Workers, seed: int
) -> dict[str, list[str]]:
    """The smallest failing set of each task. The bounds stand even if `rare` cannot serve."""
    try:
        rates = rates_at(experiments, {name: decoder}, goal, crew, seed, None, silently)
    except InputError as error:
        warnings.warn(f"No failing set was found for {name}. {error}", stacklevel=3)
        return {}
    return {rate.strong_id: rate.failure for rate in rates}


def _with_a_found_set(bound: Distance, failure: list[str]) -> Distance:
    if 0 < len(failure) < bound.at_least:
        raise _random(bound.decoder)
    return dataclasses.replace(bound, fewest_faults=len(failure) or None, failure=failure)


class _Failures(NamedTuple):
    """Among some sets of one size. Chances are in units of p for each fault, so that they do not underflow.

    Attributes:
        likeliest: Its chance to eight digits, minus its batch's first rank, and its faults. So the first wins a tie.
    """

    sets: int = 0
    chance: float = 0.0
    likeliest: tuple[float, int, list[str]] = (0.0, 0, [])

    def joined(self, other: _Failures) -> _Failures:
        return _Failures(self.sets + other.sets, self.chance + other.chance, max(self.likeliest, other.likeliest))


class _Proof:
    """The schedule of one task. It goes size by size, and times its first batches one at a time."""

    def __init__(self, task: Task, faults: int, metric: str, max_seconds: float, announce: Callable[[str], Any] | None):
        self.tasks = [task]
        self.is_finished = False
        self.work_done = 0
        self._faults = faults
        self._metric = metric
        self._max_seconds = max_seconds
        self._announce = announce
        self._seconds = 0.0
        self._timed_sets = 0
        self._timed_seconds = 0.0
        self._batch_size = _FIRST_BATCH
        self._running = 0
        self._begin(size=0)

    def _begin(self, size: int) -> None:
        self._size = size
        self._sets = math.comb(self._faults, size)
        self._handed_out = 0
        self._decoded = 0
        self._failures = _Failures()
        self._is_approved = False

    def _seconds_for(self, sets: int) -> float:
        return min(sets, 10**300) * self._timed_seconds / max(self._timed_sets, 1)

    def priority(self, load: Load) -> float:
        may_add_one = self._is_approved or not self._running
        return 0 if not self.is_finished and may_add_one and self._handed_out < self._sets else math.inf

    def next_batch(self, load: Load) -> Assignment:
        ranks = range(self._handed_out, min(self._handed_out + self._batch_size, self._sets))
        self._handed_out = ranks.stop
        self._running += 1
        work = functools.partial(_run_batch, self.tasks[0], self._metric, self._size, ranks)
        return Assignment(work, functools.partial(self._finish, len(ranks)))

    def _finish(self, sets: int, result: tuple[_Failures, float]) -> None:
        failures, seconds = result
        self._running -= 1
        self._decoded += sets
        self._failures = self._failures.joined(failures)
        self._seconds += seconds
        self.work_done += sets
        self._time(sets, seconds)
        if self._decoded < self._sets:
            self._decide()
        elif self._failures.sets or self._size == self._faults:
            self.is_finished = True
        else:
            self._begin(self._size + 1)
            self._decide()

    def _time(self, sets: int, seconds: float) -> None:
        """Python's share makes a small batch look slow, so those count only until there is a larger one."""
        if self._timed_seconds < _SECONDS_TO_TIME:
            self._timed_sets = 0
            self._timed_seconds = 0.0
        self._timed_sets += sets
        self._timed_seconds += seconds
        sets_in_a_batch = _SECONDS_OF_A_BATCH * self._timed_sets / max(self._timed_seconds, 1e-6)
        self._batch_size = int(np.clip(sets_in_a_batch, BLOCK, max(_GROWTH * sets, self._batch_size)))

    def _decide(self) -> None:
        if self._timed_seconds < _SECONDS_TO_TIME or self.is_finished:
            return
        seconds_left = self._seconds_for(self._sets - self._decoded)
        allowed = self._max_seconds * (_LATE if self._is_approved else 1)
        self.is_finished = self._seconds + seconds_left > allowed or self._sets > MOST_SETS
        if self._announce and not self._is_approved and (self.is_finished or seconds_left > _WORTH_SAYING):
            (task,) = self.tasks
            verdict = ", which with the smaller sizes passes the limit" if self.is_finished else ""
            self._announce(
                f"{task.name} at L={task.experiment.L}: the {self._sets:,} sets of {self._size} faults take about "
                f"{in_words(seconds_left)} of work{verdict}."
            )
        self._is_approved = True

    def result(self) -> Distance:
        (task,) = self.tasks
        count, chance, (_, _, failure) = self._failures
        is_exact = self._decoded == self._sets
        fewest = self._size if count else None
        at_least = self._size + (is_exact and not count)
        result = Distance(task.name, task.metadata, self._metric, is_exact, fewest, at_least, failure=failure)
        result = dataclasses.replace(result, strong_id=task.strong_id, facts=task.facts)
        if not is_exact:
            seconds = self._seconds_for(self._sets)
            return dataclasses.replace(result, next_sets=self._sets, next_seconds=seconds)
        leading_term = float(f"{chance * task.experiment.p**self._size:.9g}")  # the order of the sum varies
        return dataclasses.replace(result, failing_sets=count, leading_term=leading_term)


def in_words(seconds: float) -> str:
    units = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
    unit = next((unit for unit, length in units.items() if seconds >= 2 * length), "seconds")
    rounded = float(f"{seconds / units.get(unit, 1):.2g}")
    return f"{rounded:,.10g} {unit}"


def _run_batch(task: Task, metric: str, size: int, ranks: range) -> tuple[_Failures, float]:
    """Also returns the seconds that it took."""

    def prepared() -> tuple[Errors, FaultTable, FailureCheck]:
        model = task.verified_model()
        decoder = task.unpackaged()
        if randomness_of_predictions(decoder, model) != Randomness.NONE:
            raise _random(task.name)
        faults = model.faults.merged()
        table = FaultTable.of(faults, kinds=np.zeros(len(faults.probabilities), np.int64))
        check = FailureCheck(decoder, model, metric)
        check.which_fail(table, np.full((1, 1), table.nothing, np.int32))  # a rule compiles at its first shot
        return faults, table, check

    faults, table, check = kept_for_next_batch((task.strong_id, task.package, metric, "in turn"), prepared)
    chances_of_faults = faults.probabilities / task.experiment.p
    found = _Failures()
    with working_clock() as seconds:
        for sets in failing_sets(table, check, size, ranks):
            chances = chances_of_faults[sets].prod(axis=1)
            best = int(np.argmax(chances >= chances.max() * (1 - 1e-9)))
            likeliest = (
                float(f"{chances[best]:.8g}"),
                -ranks.start,
                [faults.describe(each) for each in sets[best]],
            )
            is_likelier = likeliest[0] > found.likeliest[0]
            found = found.joined(
                _Failures(len(sets), float(chances.sum()), likeliest if is_likelier else found.likeliest)
            )
    return found, seconds()
