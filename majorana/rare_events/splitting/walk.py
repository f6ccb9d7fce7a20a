"""A population of failing shots that follows the noise as it is lowered.

At each step a member is weighed by how much likelier or less likely it has become, and the mean weight is the ratio of
the two failure rates. Light members make way for copies of heavy ones, and all are mixed.

One population holds RUNS independent runs, each in its own word of the planes. The estimate of each is unbiased,
however badly it mixes; but the worse it mixes, the more of its mean lies in rare lucky runs, so that most come out low.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from majorana.bits.simd import BLOCK
from majorana.rare_events.failure_check import FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.population import Population
from majorana.rare_events.stages import QUICK_CHECK, RUNS, WORK_PER_STAGE

_MEMBERS = BLOCK // RUNS  # at equal cost, few members with many moves beat many with few
_QUICK_CHECK_FAILURES = 8  # failures that are copied to fill the run of a quick check
_STEPS_PER_RUNG = 3  # at the first stage
_MOVES_PER_STEP = 4
_ACCEPTANCE = 0.25
_LEAST_EFFECTIVE_SHARE = 0.7


class Observation(NamedTuple):
    """Attributes:
    log_rates: float (RUNS,), of the failures that hold none of the cores. It may be minus infinity.
    slopes: float (RUNS, directions): their derivatives.
    log_unaided: float (RUNS,), of all failures.
    """

    log_rates: np.ndarray
    slopes: np.ndarray
    log_unaided: np.ndarray


def fresh_shots(
    table: FaultTable, means: np.ndarray, check: FailureCheck, rng: np.random.Generator
) -> tuple[Population, np.ndarray]:
    """Returns the shots and which of them fail. The others are left empty."""
    shots = Population(table)
    return shots, shots.move(means * table.kind_sizes, 1, check.fails, rng)


class Walk:
    """A population with its weights. The mean weight of a run is its estimate of the failure rate."""

    def __init__(self, table: FaultTable, means: np.ndarray, guide: FailureCheck, stage: int, rng: np.random.Generator):
        self._means = means
        self._guide = guide
        self._stage = stage
        self._rng = rng
        self._sizes = table.kind_sizes
        self._fraction = 0.1
        self._steps = math.ceil(_STEPS_PER_RUNG * WORK_PER_STAGE**stage)

        members: list[list[np.ndarray]] = [[] for _ in range(RUNS)]
        failures = np.zeros(RUNS)
        shots = 0
        least_failures = (
            _QUICK_CHECK_FAILURES if stage == QUICK_CHECK else _MEMBERS * WORK_PER_STAGE ** max(stage - 1, 0)
        )
        while failures.min() < least_failures:
            fresh, fails = fresh_shots(table, means, guide, rng)
            failures += fails.reshape(RUNS, -1).sum(axis=1)
            shots += _MEMBERS
            for index in np.flatnonzero(fails):
                if len(members[index // _MEMBERS]) < _MEMBERS:
                    members[index // _MEMBERS].append(fresh.member(index))
        filled = [itertools.islice(itertools.cycle(run), _MEMBERS) for run in members]
        self._population = Population(table, list(itertools.chain(*filled)))
        self._log_weights = np.log(failures / shots)[:, None] + np.zeros(_MEMBERS)

    def fault_sets(self) -> np.ndarray:
        return self._population.fault_sets()

    def lower_to(self, means: np.ndarray, *, is_hasty: bool = False) -> None:
        """In haste, the steps beyond those of the second stage only double with each further one."""
        steps = self._steps // 2 ** max(self._stage - 1, 0) if is_hasty else self._steps
        change = np.log(means / self._means) / steps
        for _ in range(steps if change.any() else 0):
            before = self._means
            self._means = before * np.exp(change)
            from_occurrences = self._population.totals(change).reshape(RUNS, -1)
            from_their_absence = self._sizes @ (before - self._means)
            self._log_weights += from_occurrences + from_their_absence
            self._resample()
            self._metropolis_steps()
        self._means = means

    def _weights(self) -> tuple[np.ndarray, np.ndarray]:
        """Each run's log rate, and its weights with a mean of 1."""
        largest = self._log_weights.max(axis=1, keepdims=True)
        weights = np.exp(self._log_weights - largest)
        mean = weights.mean(axis=1, keepdims=True)
        return (largest + np.log(mean))[:, 0], weights / mean

    def _resample(self) -> None:
        log_rates, weights = self._weights()
        effective_shares = 1 / (weights**2).mean(axis=1)
        uneven = np.flatnonzero(effective_shares < _LEAST_EFFECTIVE_SHARE)
        if not len(uneven):
            return
        parents = np.arange(BLOCK).reshape(RUNS, -1)
        for run in uneven:
            draws = np.arange(_MEMBERS) + self._rng.random()  # evenly spaced draws add the least noise
            parents[run] = parents[run, np.searchsorted(weights[run].cumsum()[:-1], draws)]
            self._log_weights[run] = log_rates[run]
        self._population.replace_by(parents.ravel())

    def _metropolis_steps(self, also: FailureCheck | None = None) -> bool:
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

    def observe(self, level: Level, cores: Cores | None) -> Observation | None:
        """At the present noise. None if the level's decoder is not the guide."""
        check = level.check
        log_rates, weights = self._weights()
        if not self._metropolis_steps(None if check is self._guide or check.is_optimal else check):
            return None
        snapshots = 2 ** max(self._stage, 0) if check.is_optimal or cores else self._steps  # those two are dear
        expected = level.growth @ (self._sizes * self._means)
        rates = np.zeros(RUNS)
        slopes = np.zeros((RUNS, len(level.growth)))
        for _ in range(snapshots):
            for _ in range(self._steps // snapshots):
                self._metropolis_steps()
            # The slope of the log rate is how many more occurrences a failing shot has than any shot.
            excess = np.array([self._population.totals(growth) for growth in level.growth]) - expected[:, None]
            counted = weights.ravel()
            if check.is_optimal:
                shares, share_slopes = level.unavoidable_shares(self._population.effects, BLOCK)
                counted = counted * shares
                excess += share_slopes
            if cores:
                counted = counted * (cores.held_by(self.fault_sets()) == 0)
            rates += counted.reshape(RUNS, -1).sum(axis=1)
            slopes += (counted * excess).reshape(-1, RUNS, _MEMBERS).sum(axis=2).T
        with np.errstate(divide="ignore"):
            log_shares = np.log(rates / (snapshots * _MEMBERS))
        return Observation(log_rates + log_shares, slopes / np.where(rates > 0, rates, 1)[:, None], log_rates)
