"""Failure rates too small to sample, by splitting (Bravyi and Vargo).

Failing shots are drawn directly where the noise is strong enough to make them common. The noise is then lowered in
small steps. At each step a member is weighed by how much likelier or less likely it has become, and the mean weight is
the ratio of the two failure rates. Light members make way for copies of heavy ones, and all are mixed.

One population holds RUNS independent runs, each in its own word of the planes. The estimate of each is unbiased,
however badly it mixes; but the worse it mixes, the more of its mean lies in rare lucky runs, so that most come out low.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.checks import InputError
from majorana.rare_events.convergence import WORK_PER_EFFORT
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.ladder import ladder
from majorana.rare_events.population import FaultTable, Population

NUDGE = 0.99  # the factor on a rate that gives the slope along it
RUNS = WORDS
_MEMBERS = BLOCK // WORDS  # at equal cost, few members with many moves beat many with few
_COMMON = 8  # failures among BLOCK shots
_STEPS_PER_RUNG = 3  # at the first effort
_MOVES_PER_STEP = 4
_ACCEPTANCE = 0.25
_LEAST_EFFECTIVE_SHARE = 0.7
SMALLEST_RATE = 1e-300


class Level(NamedTuple):
    """A noise strength at which the failure rate is wanted.

    Attributes:
        means: float (kinds,): how often one fault of each kind strikes in a shot.
        growth: float (directions, kinds): the derivatives of their logarithms, along which slopes are wanted.
        check: The decoder, built for this noise.
        nudged: If it is optimal, the same for the noise times NUDGE along each direction.
    """

    means: np.ndarray
    growth: np.ndarray
    check: FailureCheck
    nudged: list[FailureCheck]


class Outcome(NamedTuple):
    """Attributes:
    log_rates: float (RUNS,).
    slopes: float (RUNS, directions): the derivatives of the log rates.
    failure: A small set of faults that defeats the decoder, or None.
    """

    log_rates: np.ndarray
    slopes: np.ndarray
    failure: np.ndarray | None = None


def descend(
    table: FaultTable, levels: list[Level], guide: FailureCheck, effort: int, rng: np.random.Generator
) -> dict[int, Outcome]:
    """Walks down to levels[0], the weakest noise. Returns its outcome, and that of each level that shares the walk.

    The guide says what fails on the way. A level is left out if the ladder does not pass it, or if its own decoder is
    not the guide: weighing members is right only while the decoder stays the same.
    """

    def fails_often(means: np.ndarray) -> bool:
        _, fails = _fresh_shots(table, means, guide, rng)
        return fails.sum() >= _COMMON

    rungs = ladder([level.means for level in levels], table.kind_sizes, fails_often)
    if rungs is None:
        raise InputError(
            f"{guide.name} hardly fails however strong this noise is made, so there is no rate to follow. Leave it out."
        )

    walk = _Walk(table, rungs[-1].means, guide, effort, rng)
    outcomes = {}
    for rung in reversed(rungs):
        walk.lower_to(rung.means)
        if rung.level is not None and (outcome := walk.observe(levels[rung.level])):
            outcomes[rung.level] = outcome
    failure = walk.smallest_failure(levels[0].check)
    for index, outcome in outcomes.items():
        if failure is not None and levels[index].check.which_fail(table, [failure])[0]:
            outcomes[index] = outcome._replace(failure=failure)
    return outcomes


def _fresh_shots(
    table: FaultTable, means: np.ndarray, check: FailureCheck, rng: np.random.Generator
) -> tuple[Population, np.ndarray]:
    """Returns the shots and which of them fail. The others are left empty."""
    shots = Population(table)
    return shots, shots.move(means * table.kind_sizes, 1, check.fails, rng)


def _unavoidable(level: Level, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For shots on which any decoder fails: the shares of their weights that the optimal one loses too.

    On each set of events a decoder fails with the probability of one class of errors, and the optimal one with that
    of the less likely class. So the mean of these shares is the ratio of the two failure rates. Returns them, float
    (BLOCK,), and the slopes of their logarithms, float (directions, BLOCK).
    """
    detectors = effects.shape[1] - 1  # the last bit is the observable
    events = slicing.unslice_packed(effects, np.arange(detectors))
    is_flipped = slicing.unslice_bits(effects[:, detectors], BLOCK)
    log_shares = np.fmin(level.check.log_odds_against(events, is_flipped), 0)  # NaN: it follows matching
    avoided = np.flatnonzero(log_shares < 0)
    slopes = np.zeros((len(level.nudged), BLOCK))
    for slope, check in zip(slopes, level.nudged, strict=True):
        nudged_log_shares = check.log_odds_against(events[avoided], is_flipped[avoided])
        slope[avoided] = (nudged_log_shares - log_shares[avoided]) / math.log(NUDGE)
    return np.exp(log_shares), np.where(np.isfinite(slopes), slopes, 0)


class _Walk:
    """A population with its weights. The mean weight of a run is its estimate of the failure rate."""

    def __init__(
        self, table: FaultTable, means: np.ndarray, guide: FailureCheck, effort: int, rng: np.random.Generator
    ):
        self._table = table
        self._means = means
        self._guide = guide
        self._effort = effort
        self._rng = rng
        self._sizes = table.kind_sizes
        self._fraction = 0.1
        self._steps = _STEPS_PER_RUNG * WORK_PER_EFFORT**effort
        members: list[list[np.ndarray]] = [[] for _ in range(RUNS)]
        failures = np.zeros(RUNS)
        shots = 0
        while failures.min() < _MEMBERS * WORK_PER_EFFORT ** max(effort - 1, 0):
            fresh, fails = _fresh_shots(table, means, guide, rng)
            failures = failures + fails.reshape(RUNS, -1).sum(axis=1)
            shots = shots + _MEMBERS
            for index in np.flatnonzero(fails):
                if len(members[index // _MEMBERS]) < _MEMBERS:
                    members[index // _MEMBERS].append(fresh.member(index))
        self._population = Population(table, list(itertools.chain(*members)))
        self._log_weights = np.log(failures / shots)[:, None] + np.zeros(_MEMBERS)

    def lower_to(self, means: np.ndarray) -> None:
        change = np.log(means / self._means) / self._steps
        for _ in range(self._steps if change.any() else 0):
            before = self._means
            self._means = self._means * np.exp(change)
            self._log_weights += self._population.totals(change).reshape(RUNS, -1) + self._sizes @ (
                before - self._means
            )
            self._resample(_LEAST_EFFECTIVE_SHARE)
            self._mix()
        self._means = means
        if self._log_weights.max(axis=1).min() < math.log(SMALLEST_RATE):
            raise InputError("The rate falls below 10^-300, the smallest that can be kept. Ask for a higher p.")

    def _weights(self) -> tuple[np.ndarray, np.ndarray]:
        """Each run's log rate, and its weights with a mean of 1."""
        largest = self._log_weights.max(axis=1, keepdims=True)
        weights = np.exp(self._log_weights - largest)
        mean = weights.mean(axis=1, keepdims=True)
        return (largest + np.log(mean))[:, 0], weights / mean

    def _resample(self, least_effective_share: float) -> None:
        log_rates, weights = self._weights()
        if len(uneven := np.flatnonzero((weights**2).mean(axis=1) * least_effective_share > 1)):
            parents = np.arange(BLOCK).reshape(RUNS, -1)
            for run in uneven:  # evenly spaced draws add the least noise
                draws = np.arange(_MEMBERS) + self._rng.random()
                parents[run] = parents[run, np.searchsorted(weights[run].cumsum()[:-1], draws)]
                self._log_weights[run] = log_rates[run]
            self._population.replace_by(parents.ravel())

    def _mix(self, also: FailureCheck | None = None) -> bool:
        """Returns whether `also` judged every proposal as the guide did. They all lie near the edge of failing."""
        agrees = True

        def compared(effects: np.ndarray, shots: int) -> np.ndarray:
            nonlocal agrees
            fails = self._guide.fails(effects, shots)
            agrees = agrees and (also is None or np.array_equal(fails, also.fails(effects, shots)))
            return fails

        intensities = self._sizes * self._means
        accepted = 0
        for _ in range(_MOVES_PER_STEP):
            accepted += self._population.move(intensities, self._fraction, compared, self._rng).sum()
        self._fraction = min(1, self._fraction * math.exp(accepted / (_MOVES_PER_STEP * BLOCK) - _ACCEPTANCE))
        return agrees

    def observe(self, level: Level) -> Outcome | None:
        """The outcome at the present noise, or None if the level's decoder is not the guide."""
        check = level.check
        (log_rates, weights) = self._weights()
        if not self._mix(None if check is self._guide or check.is_optimal else check):
            return None
        snapshots = 2**self._effort if check.is_optimal else self._steps  # exact odds are dear
        expected = level.growth @ (self._sizes * self._means)
        rates = np.zeros(RUNS)
        slopes = np.zeros((RUNS, len(level.growth)))
        for _ in range(snapshots):
            for _ in range(self._steps // snapshots):
                self._mix()
            # The slope of the log rate is how many more strikes a failing shot has than any shot.
            excess = np.array([self._population.totals(growth) for growth in level.growth]) - expected[:, None]
            shares, share_slopes = _unavoidable(level, self._population.effects) if check.is_optimal else (1, 0)
            counted = weights.ravel() * shares
            rates += counted.reshape(RUNS, -1).sum(axis=1)
            slopes += (counted * (excess + share_slopes)).reshape(-1, RUNS, _MEMBERS).sum(axis=2).T
        return Outcome(log_rates + np.log(rates / (snapshots * _MEMBERS)), slopes / rates[:, None])

    def smallest_failure(self, check: FailureCheck) -> np.ndarray | None:
        failing = np.flatnonzero(slicing.unslice_bits(check.fails(self._population.effects, BLOCK)[None], BLOCK))
        if not len(failing):
            return None
        return check.pruned(self._table, self._population.member(failing[self._population.counts[failing].argmin()]))
