"""Failure rates too small to sample, by planted strings.

A good decoder fails when about half of the faults on some string happen. So each shot gets a string whose faults have
the chance 1/2, and is weighed by how much likelier that made it. The mean weight, with 0 for a success, is the rate,
on average for any decoder. But if far fewer faults defeat the decoder, the shots that matter are never drawn.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.bits.simd import BLOCK
from majorana.rare_events.failure_check import FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable, block_effects, shots_around, sizes_of, stacked
from majorana.rare_events.planting.strings import Strings
from majorana.rare_events.stages import RUNS, SHOTS_PER_STAGE

_POWERS = np.array([1, 2, 4])
_CHUNK = 4 * BLOCK  # the shots of a run at the first stage
_FOCUS_WIDTH = 10
_FALL_OFF = 0.6  # the best chance goes like the weight times the root of the chance to fail
_LEAST_CHANCE_IF_HEAVY = 1 / 32
_EXACT_ODDS_PER_CHUNK = 32
_SMALLEST_KEPT = 16


class PlantedOutcome(NamedTuple):
    """Attributes:
    shots: Of all runs together.
    rates: float (RUNS,).
    slopes: float (RUNS, directions): the derivatives of the log rates.
    effective: float (2,): of all weights w, (sum w)^2 / sum w^2, and the same for w^2. Both 0 if no shot failed.
    heaviest: The largest weight of a failing shot.
    failure: A small set of faults that defeats the decoder, or None.
    """

    shots: int
    rates: np.ndarray
    slopes: np.ndarray
    effective: np.ndarray
    heaviest: float
    failure: np.ndarray | None


class _Failures(NamedTuple):
    """Failing shots as sets of faults, their log weights, and float (directions, shots): the slopes of those."""

    sets: np.ndarray
    log_weights: np.ndarray
    slopes: np.ndarray


def plant(
    table: FaultTable,
    strings: Strings,
    level: Level,
    guide: FailureCheck,
    stage: int,
    focus: float,
    rng: np.random.Generator,
) -> PlantedOutcome:
    """RUNS runs. The guide says what fails, and is the level's own decoder unless that is optimal.

    `focus` is about the heaviest weight that a failure has had so far, or 0.
    """
    chunks = SHOTS_PER_STAGE**stage
    log_sums = np.full((RUNS, len(_POWERS)), -np.inf)
    slopes = np.zeros((RUNS, len(level.growth)))
    smallest = np.zeros((0, 1), np.int32)
    heaviest = 0.0
    for run in range(RUNS):
        for _ in range(chunks):
            failures, its_heaviest = _planted_failures(table, strings, level, guide, focus, rng)
            heaviest = max(heaviest, its_heaviest)
            if not len(failures.sets):
                continue
            log_sum_before = log_sums[run, 0]
            chunk_sums = special.logsumexp(_POWERS[:, None] * failures.log_weights, axis=1)
            log_sums[run] = np.logaddexp(log_sums[run], chunk_sums)
            slopes[run] *= np.exp(log_sum_before - log_sums[run, 0])
            slopes[run] += failures.slopes @ np.exp(failures.log_weights - log_sums[run, 0])
            smallest = stacked(table, [smallest, failures.sets])
            smallest = smallest[np.argsort(sizes_of(table, smallest), kind="stable")[:_SMALLEST_KEPT]]

    shots_per_run = chunks * _CHUNK
    rates = np.exp(log_sums[:, 0]) / shots_per_run
    log_totals = np.logaddexp.reduce(log_sums)
    effective = np.exp(2 * log_totals[:-1] - log_totals[1:]) if rates.any() else np.zeros(2)
    failure = level.check.smallest_failure(table, smallest)
    return PlantedOutcome(RUNS * shots_per_run, rates, slopes, effective, heaviest, failure)


def _planted_failures(
    table: FaultTable, strings: Strings, level: Level, guide: FailureCheck, focus: float, rng: np.random.Generator
) -> tuple[_Failures, float]:
    """Also returns the heaviest weight among them, as it would be if every shot were decoded."""
    planted = strings.draw(_CHUNK, rng)
    shots = shots_around(table, level.means, planted, rng.random(planted.shape) < 0.5, rng)
    log_weights = strings.log_weights(shots)
    log_chances = _log_chances_of_decoding(log_weights, focus)
    decoded = np.flatnonzero(rng.random(_CHUNK) < np.exp(log_chances))
    failing = decoded[guide.which_fail(table, shots[decoded])]

    slopes = level.log_chance_slopes(table, shots[failing])
    failures = _Failures(shots[failing], log_weights[failing] - log_chances[failing], slopes)
    if level.check.is_optimal and len(failing):
        failures = _of_the_optimal_decoder(table, level, failures, rng)
    return failures, float(np.exp(log_weights[failing].max(initial=-np.inf)))


def _log_chances_of_decoding(log_weights: np.ndarray, focus: float) -> np.ndarray:
    """A weight is known before its shot is decoded, and most shots are too light to matter or too heavy to fail.

    Those are decoded only by chance, and then count for the ones that were not. With both axes logarithmic:

        chance 1 |           ,-----.
                 |        ,'         `.______  1/32
                 |     ,'
                 +-----------+-----+----------> weight
                           focus   10 x
    """
    if not focus:
        return np.zeros(len(log_weights))
    log_excess = log_weights - np.log(focus)
    if_light = _FALL_OFF * log_excess
    if_heavy = np.maximum(_FALL_OFF * (np.log(_FOCUS_WIDTH) - log_excess), np.log(_LEAST_CHANCE_IF_HEAVY))
    return np.minimum(np.minimum(if_light, if_heavy), 0)


def _of_the_optimal_decoder(
    table: FaultTable, level: Level, failures: _Failures, rng: np.random.Generator
) -> _Failures:
    """Exact odds are dear, so a light shot is kept only by chance, and then counts for those that were not."""
    least_log_weight = special.logsumexp(failures.log_weights) - np.log(_EXACT_ODDS_PER_CHUNK)
    chances = np.exp(np.minimum(failures.log_weights - least_log_weight, 0))
    # Evenly spaced draws add the least noise, and keep from 1 to _EXACT_ODDS_PER_CHUNK + 1 shots.
    is_kept = np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0) > 0
    kept = failures.sets[is_kept]
    shares, share_slopes = level.unavoidable_shares(block_effects(table, kept), len(kept))
    log_shares = np.log(np.maximum(shares, np.finfo(float).tiny))
    log_weights = np.maximum(failures.log_weights[is_kept], least_log_weight) + log_shares
    return _Failures(kept, log_weights, failures.slopes[:, is_kept] + share_slopes)
