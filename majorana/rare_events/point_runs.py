"""The runs of one point, and which stage of which method it needs next.

    small failures
        |
    planting ---- it suits the decoder -> quick check ---- finds nothing above it ----> more planting
        |                                        |
        `---- it does not -----------------------`---- lies clearly above it ---------> splitting

The choice never depends on the time that anything took, so a seed fixes it.
"""

from __future__ import annotations

import dataclasses
import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from majorana.chain.experiments import Experiment
from majorana.checks import InputError, one_of, real_number
from majorana.files.estimates import FLOOR, PLANTING, SPLITTING, PlantedBatch, RareRate, RunBatch
from majorana.files.versions import STAMP
from majorana.jobs.tasks import Task
from majorana.rare_events.curve_batch import PointResult, PointTask, SearchBatch
from majorana.rare_events.failure_check import SMALLEST_RATE
from majorana.rare_events.planting.convergence import PlantedWeights, StringSummary
from majorana.rare_events.splitting.convergence import batches_of, convergence_of, log_mean, log_rates_of
from majorana.rare_events.stages import (
    QUICK_CHECK,
    SEARCH,
    SHOTS_PER_STAGE,
    WORK_PER_STAGE,
    Convergence,
    complete_stages,
    student,
    weighted_means,
)
from majorana.rates import METRICS, Estimate

_FIRST_DESCENTS = 5
AUTO = "auto"
_BY_CHANCE = 0.9  # of the floor; near a rate of 1/2, any estimate lies about so close to it
_MOST_LUCK = 100  # an unbiased estimate passes so many times the truth at most once in so many tries (Markov)


@dataclasses.dataclass
class Goal:
    """What to estimate, how, and when to stop."""

    metric: str
    method: str
    precision: float
    max_seconds: float

    def __post_init__(self) -> None:
        one_of("metric", self.metric, METRICS)
        one_of("method", self.method, (AUTO, PLANTING, SPLITTING))
        self.precision = real_number("precision", self.precision, least=0.001, most=10)
        real_number("max_seconds", self.max_seconds, most=math.inf)

    def is_met(self, convergence: Convergence) -> bool:
        return convergence.converged


class Step(NamedTuple):
    method: str
    stage: int

    @property
    def growth(self) -> int:
        """How many times dearer it is than the stage before."""
        return SHOTS_PER_STAGE if self.method == PLANTING else WORK_PER_STAGE

    @property
    def cost(self) -> float:
        """Roughly, in units of the first stage of planting."""
        if self.method == SEARCH:
            return 0.5
        return self.growth**self.stage * (1 if self.method == PLANTING else _FIRST_DESCENTS)


class PointSetting(NamedTuple):
    """What all decoders share at a point. `PointTask` and `KnownAtPoint` explain the fields."""

    nudged: list[Experiment]
    floor: float
    string_summary: StringSummary | None


class PointRuns:
    """It begins with the runs of an earlier estimate, if they can be trusted."""

    def __init__(self, task: Task, setting: PointSetting, goal: Goal, earlier: RareRate | None, *, is_custom: bool):
        self.task = task
        self.for_workers = PointTask(task, setting.nudged)
        self.search: SearchBatch | None = None  # files do not keep its cores, so each command repeats it if need be
        self._goal = goal
        self._floor = setting.floor
        self._string_summary = setting.string_summary
        self._is_custom = is_custom
        self._descents: list[RunBatch] = []
        self._planted: list[PlantedBatch] = []
        self._failure: list[str] = []
        self._complete_up_to: int | None = None
        self._lower_bound: float | None = None
        self._made_by: tuple[str, ...] = ()
        self._facts: tuple[str, ...] | None = None
        if earlier and not earlier.is_outdated:
            self._facts = earlier.facts
            self._made_by = earlier.made_by
            self._descents = list(earlier.batches)
            self._planted = list(earlier.planted)
            self._failure = earlier.failure
            self._complete_up_to = earlier.complete_up_to
            self._lower_bound = earlier.lower_bound

    @property
    def seconds(self) -> float:
        of_methods = sum(batch.seconds for method in (PLANTING, SPLITTING) for batch in self.batches_of(method))
        return of_methods + (self.search.seconds if self.search else 0)

    @property
    def small_cores(self) -> np.ndarray:
        return self.search.found.cores if self.search else np.zeros((0, 1), np.int32)

    @property
    def focus(self) -> float:
        return PlantedWeights(self._planted).focus

    def batches_of(self, method: str) -> list[RunBatch] | list[PlantedBatch]:
        return self._planted if method == PLANTING else self._descents

    def numbers_done(self, step: Step) -> set[int]:
        if step.method == SEARCH:
            return {0} if self.search else set()
        return {batch.number for batch in self.batches_of(step.method) if batch.stage == step.stage}

    def add(self, step: Step, result: PointResult) -> None:
        if isinstance(result.batch, SearchBatch):
            self._add_search(result.batch, fewest_faults=len(result.failure))
        elif result.batch.number in self.numbers_done(step):
            return
        elif isinstance(result.batch, PlantedBatch):
            self._planted = sorted([*self._planted, result.batch])
        else:
            self._descents = sorted([*self._descents, result.batch])
        self._made_by = tuple(dict.fromkeys([*self._made_by, STAMP]))
        self._facts = tuple(dict.fromkeys([*(self._facts or ()), *self.task.facts]))
        failures = [failure for failure in (self._failure, result.failure) if failure]
        # A tie goes by the text, so that the order in which batches finish does not matter.
        self._failure = min(failures, key=lambda failure: (len(failure), failure), default=[])

    def _add_search(self, search: SearchBatch, fewest_faults: int) -> None:
        if self._lower_bound is None and 0 < fewest_faults < len(self._failure):
            self._descents = []  # they are from a file without that search, and were blind to what it found
        self.search = search
        self._complete_up_to = search.found.complete_up_to
        self._lower_bound = search.found.lower_bound

    def method_choice(self) -> MethodChoice:
        fewest_faults = len(self._failure) or None
        lower_bound = self._lower_bound or 0.0
        known = KnownAtPoint(
            self._descents, self._planted, fewest_faults, self._floor, self._string_summary, lower_bound
        )
        return MethodChoice(known, self._goal.precision, self._goal.method)

    def next_step(self) -> Step | None:
        """None if the goal is met, or out of reach. A stored estimate of a user's decoder is checked all the same."""
        choice = self.method_choice()
        is_goal_met = choice.convergence is not None and self._goal.is_met(choice.convergence)
        step = None if is_goal_met else choice.next_step()
        is_unchecked = self._is_custom and self._lower_bound is None
        if self.search is None and (step or is_unchecked):
            return Step(SEARCH, QUICK_CHECK)
        return step

    @property
    def is_out_of_reach(self) -> bool:
        """Whether the method that was asked for has given up."""
        choice = self.method_choice()
        return choice.next_step() is None and not _has_converged(choice.convergence)

    def rate(self, seed: int) -> RareRate | None:
        """None while there is no estimate."""
        task = self.task
        choice = self.method_choice()
        convergence = choice.convergence
        if convergence is None:
            return None
        if convergence.rate.value < SMALLEST_RATE:
            raise InputError("The rate falls below 10^-300, the smallest that can be kept. Ask for a higher p.")
        slope, slope_margin = weighted_means(convergence.slopes, convergence.weights, of=np.sum)
        return RareRate(
            decoder=task.name,
            metric=self._goal.metric,
            value=convergence.rate.value,
            low=convergence.rate.low,
            high=convergence.rate.high,
            converged=convergence.converged,
            slope=round(float(slope), 3),
            slope_margin=round(float(slope_margin), 3),
            failure=self._failure,
            metadata=task.metadata,
            strong_id=task.strong_id,
            seed=seed,
            batches=self._descents,
            precision=self._goal.precision,
            method=choice.method,
            floor=self._floor,
            planted=self._planted,
            complete_up_to=self._complete_up_to,
            lower_bound=self._lower_bound,
            made_by=self._made_by,
            facts=self._facts,
            is_out_of_reach=self.is_out_of_reach,
        )


class KnownAtPoint(NamedTuple):
    """All that is known at a point. `string_summary` is None where no string can be planted.

    `floor` holds for any decoder, and `lower_bound` for this one, from its small failures.
    """

    descents: Sequence[RunBatch]
    planted: Sequence[PlantedBatch]
    fewest_faults: int | None
    floor: float
    string_summary: StringSummary | None
    lower_bound: float = 0.0


class _Standing(enum.Enum):
    """That of planting."""

    DISCREDITED = "it has found nothing, lies clearly below another bound, or misses how this decoder fails"
    CREDIBLE = "nothing speaks against it"
    PROMISING = "more planted shots are the best use of time"


class MethodChoice:
    """The one rule for which method to believe, and so for which to go on with.

    Both methods err low. So each is held against the other and against the floor, and loses if it lies clearly below.

    Attributes:
        method: The one that `convergence` is from, or FLOOR if that is all that is known.
        convergence: None while there is no estimate.
    """

    def __init__(self, known: KnownAtPoint, precision: float, asked_for: str):
        self._known = known
        self._asked_for = asked_for
        self._weights = PlantedWeights(known.planted)
        self._floor = max(known.floor, known.lower_bound)
        stages = range(QUICK_CHECK, complete_stages(known.descents))
        self._descents = [log_rates_of(batches) for stage in stages if (batches := batches_of(known.descents, stage))]
        self._planting_alone = self._weights.convergence(precision)
        self._splitting_alone = convergence_of(known.descents, precision)

        self._standing = self._standing_of_planting()
        self._planting = self._checked_planting()
        self._splitting = self._checked_splitting()
        self.method = self._believed_method() if asked_for == AUTO else asked_for
        self.convergence = self._planting if self.method == PLANTING else self._splitting
        self._lift_to(self._floor)

    def _standing_of_planting(self) -> _Standing:
        known = self._known
        if self._planting_alone is None or known.string_summary is None:
            return _Standing.DISCREDITED
        if self._planting_alone.rate.high < max(self._floor, _surely_above(self._descents)):
            return _Standing.DISCREDITED
        if not known.string_summary.does_planting_suit(self._weights, known.fewest_faults, known.lower_bound > 0):
            return _Standing.DISCREDITED
        return _Standing.PROMISING if self._weights.are_worth_more_shots else _Standing.CREDIBLE

    def _checked_planting(self) -> Convergence | None:
        """It converges only once splitting has had its say."""
        if self._planting_alone and (self._standing == _Standing.DISCREDITED or not self._descents):
            return self._planting_alone._replace(converged=False)
        return self._planting_alone

    def _checked_splitting(self) -> Convergence | None:
        least = max(self._floor, _least_by_planting(self._weights, self._planting_alone))
        if self._splitting_alone and self._splitting_alone.rate.high < least:
            return self._splitting_alone._replace(converged=False)
        return self._splitting_alone

    def _believed_method(self) -> str:
        if self._planting is None or _has_converged(self._splitting):
            return SPLITTING
        if self._splitting is None or self._standing == _Standing.PROMISING:
            return PLANTING
        if _least_by_planting(self._weights, self._planting) > self._splitting.rate.value:
            return PLANTING
        return SPLITTING

    def next_step(self) -> Step | None:
        """The one that would improve the estimate, or None if the method that was asked for never will."""
        known = self._known
        planting = Step(PLANTING, complete_stages(known.planted))
        splitting = Step(SPLITTING, complete_stages(known.descents))
        if known.string_summary is None:
            return splitting
        if planting.stage == 0 or _has_begun(planting, known.planted):  # the first is quick, and can refute splitting
            return planting
        planting_after_a_check = planting if self._descents else Step(SPLITTING, QUICK_CHECK)

        if self._asked_for == PLANTING:
            is_precisely_wrong = _has_converged(self._planting_alone) and self._standing == _Standing.DISCREDITED
            return None if self.convergence is None or is_precisely_wrong else planting_after_a_check
        if self._asked_for == SPLITTING or _has_converged(self._splitting) or _has_begun(splitting, known.descents):
            return splitting
        if self._standing == _Standing.PROMISING:
            return planting_after_a_check
        if self._standing == _Standing.CREDIBLE and planting.cost < splitting.cost:
            return planting  # one heavy weight may have been bad luck, so the two take turns
        return splitting

    def _lift_to(self, floor: float) -> None:
        """The best decoder may lie on the floor. Then half of its estimates lie a little below, and are still good."""
        if self.convergence is None or self.convergence.rate.low >= floor:
            return
        value, _, high = self.convergence.rate
        if value < _BY_CHANCE * floor and not self.convergence.converged:
            self.method = FLOOR
            high = 1.0
        elif high < floor:
            high = min(high * floor / value, 1)
        self.convergence = self.convergence._replace(rate=Estimate(max(value, floor), floor, high))


def _has_converged(convergence: Convergence | None) -> bool:
    return convergence is not None and convergence.converged


def _has_begun(step: Step, batches: Sequence[RunBatch | PlantedBatch]) -> bool:
    return any(batch.stage == step.stage for batch in batches)


def _least_by_planting(weights: PlantedWeights, by_planting: Convergence | None) -> float:
    if by_planting is None:
        return 0.0
    if weights.are_sound:
        return by_planting.rate.low
    with np.errstate(divide="ignore"):
        return _surely_above([np.log(weights.rates)])


def _surely_above(stages: list[np.ndarray]) -> float:
    """What the truth lies above, given each stage's unbiased runs as logarithms, however badly they are spread.

    The mean logarithm of such runs lies below the truth's (Jensen), so the lower end of its interval is a bound.
    """
    log_bounds = [log_mean(log_rates) - math.log(_MOST_LUCK) for log_rates in stages]
    if stages and np.isfinite(latest := stages[-1]).all():
        log_bounds.append(latest.mean() - student(len(latest)) * latest.std(ddof=1) / math.sqrt(len(latest)))
    return math.exp(min(max(log_bounds, default=-math.inf), 0))
