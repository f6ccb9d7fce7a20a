"""Failure rates too small to sample, by splitting (Bravyi and Vargo).

Failing shots are drawn directly where the noise is strong enough to make them common. The noise is then lowered in
small steps, as `walk` describes, and passes the wanted levels on its way.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.bits.simd import BLOCK
from majorana.checks import InputError
from majorana.rare_events.failure_check import FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable, stacked
from majorana.rare_events.splitting.convergence import log_mean
from majorana.rare_events.splitting.core_search import Mutations, search_cores
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.ladder import Rung, ladder
from majorana.rare_events.splitting.walk import Observation, Walk, fresh_shots
from majorana.rare_events.stages import BATCHES_PER_STAGE, QUICK_CHECK, RUNS, WORK_PER_STAGE

_COMMON = 8  # failures among BLOCK shots
_FEW_STEPS_ABOVE = 0.4  # of the noise at the top
_QUICK_CHECK_STEPS = 6  # about, on a long ladder
_QUICK_CHECK_SEARCH = 8 * BLOCK
_SEARCH_PER_RUNG = 6 * BLOCK  # decoded shots at the first stage, half as many as the walk takes
_FIRST_SHARED_SEARCH = 2  # the stage
_SEARCH_PER_FAULT = 80  # a small model has few cores to find
_MOST_FAULTS_FOR_CORES = 16  # in a shot; beyond that, small cores matter little and take long to look up


class Outcome(NamedTuple):
    """Attributes:
    log_rates: float (RUNS,).
    slopes: float (RUNS, directions): the derivatives of the log rates.
    log_unaided: The log of the mean rate without the search for cores, if known cores had a part.
    failure: A small set of faults that defeats the decoder, or None.
    """

    log_rates: np.ndarray
    slopes: np.ndarray
    log_unaided: float | None = None
    failure: np.ndarray | None = None


def descend(
    table: FaultTable,
    mutations: Mutations,
    levels: list[Level],
    guide: FailureCheck,
    stage: int,
    rng: np.random.Generator,
    small_cores: Cores,
    cores: Cores | None = None,
) -> dict[int, Outcome]:
    """Walks down to levels[0], the weakest noise. Returns its outcome, and that of each level that shares the walk.

    The guide says what fails on the way. A level is left out if the ladder does not pass it, or if its own decoder is
    not the guide: weighing members is right only while the decoder stays the same. Without `cores` from
    `cores_for_all_batches`, it searches for its own. `small_cores` are those of `small_failures`, and always count.
    """
    rungs = _rungs_above(table, levels, guide, rng)
    if cores is None and _has_use_for_cores(table, levels[0]):
        cores = _cores_below(table, mutations, rungs, levels[0], small_cores, stage, rng)

    walk = Walk(table, rungs[-1].means, guide, stage, rng)
    are_all_deep = all(_has_use_for_cores(table, level) for level in levels)
    outcomes = {}
    for rung in _way_down(rungs, stage):
        walk.lower_to(rung.means, is_hasty=are_all_deep and _needs_few_steps(table, rung, rungs[-1]))
        if rung.level is not None:
            level = levels[rung.level]
            its_cores = cores if _has_use_for_cores(table, level) else None
            if its_cores is None and len(small_cores.sets):
                its_cores = small_cores
            if observation := walk.observe(level, its_cores):
                outcomes[rung.level] = _outcome_of(observation, level, its_cores, small_cores, stage, rng)

    candidates = stacked(table, [walk.fault_sets(), cores.smallest]) if cores else walk.fault_sets()
    failure = levels[0].check.smallest_failure(table, candidates)
    for index, outcome in outcomes.items():
        if failure is not None and levels[index].check.which_fail(table, failure[None])[0]:
            outcomes[index] = outcome._replace(failure=failure)
    return outcomes


def cores_for_all_batches(
    table: FaultTable, mutations: Mutations, level: Level, small_cores: Cores, stage: int, rng: np.random.Generator
) -> Cores | None:
    """Where two stages were not enough, one long search finds more than a short one for each batch."""
    if stage < _FIRST_SHARED_SEARCH or not _has_use_for_cores(table, level):
        return None
    rungs = _rungs_above(table, [level], level.check, rng)
    return _cores_below(table, mutations, rungs, level, small_cores, stage, rng, batches=BATCHES_PER_STAGE)


def _rungs_above(table: FaultTable, levels: list[Level], guide: FailureCheck, rng: np.random.Generator) -> list[Rung]:
    def fails_often(means: np.ndarray) -> bool:
        _, fails = fresh_shots(table, means, guide, rng)
        return fails.sum() >= _COMMON

    rungs = ladder([level.means for level in levels], table.kind_sizes, fails_often)
    if rungs is None:
        raise InputError(
            f"{guide.name} hardly fails however strong this noise is made, so there is no rate to follow. Leave it out."
        )
    return rungs


def _has_use_for_cores(table: FaultTable, level: Level) -> bool:
    return not level.check.is_optimal and level.means @ table.kind_sizes <= _MOST_FAULTS_FOR_CORES


def _needs_few_steps(table: FaultTable, rung: Rung, top: Rung) -> bool:
    """Near the top, shots have many faults and are dear to decode, and their runs hardly differ."""
    occurrences = rung.means @ table.kind_sizes
    return occurrences > max(_MOST_FAULTS_FOR_CORES, _FEW_STEPS_ABOVE * top.means @ table.kind_sizes)


def _way_down(rungs: list[Rung], stage: int) -> list[Rung]:
    stride = max(2, len(rungs) // _QUICK_CHECK_STEPS) if stage == QUICK_CHECK else 1
    return [rung for height, rung in enumerate(rungs) if rung.level is not None or height % stride == 0][::-1]


def _cores_below(
    table: FaultTable,
    mutations: Mutations,
    rungs: list[Rung],
    level: Level,
    small_cores: Cores,
    stage: int,
    rng: np.random.Generator,
    batches: int = 1,
) -> Cores | None:
    """The search has a quicker walk of its own, since a walk counts fairly only cores that owe it nothing."""
    if stage == QUICK_CHECK:
        walk = Walk(table, rungs[-1].means, level.check, QUICK_CHECK, rng)
        failing = walk.fault_sets()[:: BLOCK // _COMMON]
        return search_cores(table, mutations, level, small_cores.sets, failing, _QUICK_CHECK_SEARCH, rng)
    walk = Walk(table, rungs[-1].means, level.check, stage - 1, rng)
    for rung in _way_down(rungs, stage - 1):
        walk.lower_to(rung.means, is_hasty=_needs_few_steps(table, rung, rungs[-1]))
    work = min(len(rungs) * _SEARCH_PER_RUNG, table.nothing * _SEARCH_PER_FAULT) * WORK_PER_STAGE**stage
    return search_cores(table, mutations, level, small_cores.sets, walk.fault_sets(), batches * work, rng)


def _outcome_of(
    observation: Observation,
    level: Level,
    cores: Cores | None,
    small_cores: Cores,
    stage: int,
    rng: np.random.Generator,
) -> Outcome:
    """Adds to each run the failures that hold a core, which the walk has left out."""
    if cores is None:
        return Outcome(observation.log_rates, observation.slopes)
    blocks = 2 ** (stage - QUICK_CHECK)
    around_cores = [cores.failure_rate(level, blocks, rng) for _ in range(RUNS)]
    log_parts = np.array([observation.log_rates, [log_rate for log_rate, _ in around_cores]])
    part_slopes = np.array([observation.slopes, [slopes for _, slopes in around_cores]])
    log_rates = np.logaddexp(*log_parts)
    slopes = (special.softmax(log_parts, axis=0)[..., None] * part_slopes).sum(axis=0)
    log_unaided = log_mean(observation.log_unaided)
    if len(small_cores.sets):  # they owe nothing to the search
        log_unaided = max(log_unaided, small_cores.failure_rate(level, RUNS * blocks, rng)[0])
    return Outcome(log_rates, slopes, log_unaided)
