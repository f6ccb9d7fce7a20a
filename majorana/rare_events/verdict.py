"""Which method to believe at a point. Both err low, so each is held against the other, and against the floor."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from majorana.analysis.rates import Estimate
from majorana.files.estimate_runs import PlantedBatch, RunBatch
from majorana.files.estimates import FLOOR, PLANTING, SPLITTING
from majorana.rare_events.efforts import SCOUTING, Convergence, complete_efforts, student
from majorana.rare_events.planting.convergence import PlantedWeights
from majorana.rare_events.planting.prospects import Prospects
from majorana.rare_events.splitting.convergence import batches_of, convergence_of, log_mean, log_rates_of

AUTO = "auto"
_BY_CHANCE = 0.9  # of the floor; near a rate of 1/2, any estimate lies about so close to it
_MOST_LUCK = 100  # an unbiased estimate passes so many times the truth at most once in so many tries (Markov)


class Evidence(NamedTuple):
    """All that is known at a point. `prospects` are None where no string can be planted.

    `floor` holds for any decoder, and `lower_bound` for this one, from its small failures.
    """

    descents: Sequence[RunBatch]
    planted: Sequence[PlantedBatch]
    fewest_faults: int | None
    floor: float
    prospects: Prospects | None
    lower_bound: float = 0.0


class Verdict:
    """Attributes:
    is_planting_checked: Whether splitting has had its say.
    is_planting_credible: Whether it suits the decoder, and neither splitting nor the floor lies clearly above it.
    is_planting_promising: Whether, besides, more planted shots are the best use of time.
    is_planting_precise: Whether its weights, taken alone, would pass.
    method: The one that `convergence` is from, or FLOOR if that is all that is known.
    convergence: None while there is no estimate.
    """

    def __init__(self, evidence: Evidence, precision: float, method: str):
        floor = max(evidence.floor, evidence.lower_bound)
        weights = PlantedWeights(evidence.planted)
        by_planting = weights.convergence(precision)
        by_splitting = convergence_of(evidence.descents, precision)
        efforts = range(SCOUTING, complete_efforts(evidence.descents))
        descents = [log_rates_of(batches) for effort in efforts if (batches := batches_of(evidence.descents, effort))]

        self.is_planting_checked = bool(descents)
        self.is_planting_credible = False
        self.is_planting_promising = False
        self.is_planting_precise = False
        if by_planting and evidence.prospects:
            is_refuted = by_planting.rate.high < max(floor, _surely_above(descents))
            is_suited = evidence.prospects.suit(weights, evidence.fewest_faults, evidence.lower_bound > 0)
            self.is_planting_credible = is_suited and not is_refuted
            self.is_planting_promising = self.is_planting_credible and evidence.prospects.are_worth_more_shots(weights)
            self.is_planting_precise = by_planting.converged
        if by_planting and not (self.is_planting_credible and self.is_planting_checked):
            by_planting = by_planting._replace(converged=False)
        self._least_by_planting = _least_by_planting(weights, by_planting)
        if by_splitting and by_splitting.rate.high < max(floor, self._least_by_planting):
            by_splitting = by_splitting._replace(converged=False)

        self.method = self._choose(by_planting, by_splitting) if method == AUTO else method
        self.convergence = by_planting if self.method == PLANTING else by_splitting
        self._lift_to(floor)

    def _choose(self, by_planting: Convergence | None, by_splitting: Convergence | None) -> str:
        if by_planting is None or (by_splitting and by_splitting.converged):
            return SPLITTING
        if by_splitting is None or self.is_planting_promising:
            return PLANTING
        return PLANTING if self._least_by_planting > by_splitting.rate.value else SPLITTING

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


def _least_by_planting(weights: PlantedWeights, by_planting: Convergence | None) -> float:
    if by_planting is None:
        return 0.0
    if weights.are_sound:
        return by_planting.rate.low
    with np.errstate(divide="ignore"):
        return _surely_above([np.log(weights.rates)])


def _surely_above(efforts: list[np.ndarray]) -> float:
    """What the truth lies above, given each effort's unbiased runs as logarithms, however badly they are spread.

    The mean logarithm of such runs lies below the truth's (Jensen), so the lower end of its interval is a bound.
    """
    log_bounds = [log_mean(log_rates) - math.log(_MOST_LUCK) for log_rates in efforts]
    if efforts and np.isfinite(latest := efforts[-1]).all():
        log_bounds.append(latest.mean() - student(len(latest)) * latest.std(ddof=1) / math.sqrt(len(latest)))
    return math.exp(min(max(log_bounds, default=-math.inf), 0))
