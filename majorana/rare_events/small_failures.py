"""Decodes all the smallest sets of faults, and some plain shots, before either method begins.

Both methods look for failures where many faults have happened. A decoder with a slip that shows only in quiet shots, as
in a fast path for two events, would pass both. What fails here gives a lower bound, and cores for splitting to count.
"""

import math
from typing import NamedTuple

import numpy as np

from majorana.bits.faults import flip_chance
from majorana.bits.simd import BLOCK
from majorana.rare_events.enumeration import failing_sets
from majorana.rare_events.failure_check import FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable, odd_faults, shots_around, sizes_of, stacked, totals_of
from majorana.rare_events.splitting.cores import Cores
from majorana.rates import beta_quantile

_LARGEST_SIZE = 3
_MOST_SETS = 2**17  # of one size, other than single faults
_MOST_BITS = 2**25  # those sets times their detectors
_MOST_GATES = 2**37  # those times the gates of a cell rule, which may pass both limits. It takes under a second
_GATES_OF_A_BIT = 100  # as much work as making a set's events
_SAMPLED_SIZES = 3  # beyond the largest that is complete
_SAMPLES = 8 * BLOCK  # of each such size, and of plain shots
_MOST_PRUNED = 32
_MOST_CORES = 2**14
_FALSE_BOUNDS = 1e-5  # the chance that a sample gives a lower bound above the truth


class Enumeration(NamedTuple):
    """`failing` has every set of at most `complete_up_to` faults that defeats the decoder."""

    complete_up_to: int
    failing: np.ndarray


class SmallFailures(NamedTuple):
    """Attributes:
    complete_up_to: The size up to which every set of faults was decoded, or 0.
    lower_bound: On the rate. It is 0 if nothing failed.
    cores: Failing sets, as `Cores` takes them. There may be none.
    """

    complete_up_to: int
    lower_bound: float
    cores: np.ndarray


def enumerate_failures(table: FaultTable, check: FailureCheck, gates: int | None) -> Enumeration:
    """No fault, every single one, and every pair and triple if they are few enough. A cell rule gives its `gates`."""
    failing: list[np.ndarray] = []
    for size in range(_LARGEST_SIZE + 1):
        count = math.comb(table.nothing, size)
        is_few = size <= 1 or (count <= _MOST_SETS and count * table.bits <= _MOST_BITS)
        is_quick = gates is not None and count * table.bits * max(gates, _GATES_OF_A_BIT) <= _MOST_GATES
        if not (is_few or is_quick):
            break
        kept = np.zeros((0, size), np.int32)
        for sets in failing_sets(table, check, size, range(count)):
            kept = np.vstack([kept, sets])
            if len(kept) > _MOST_SETS and not is_few:  # so many fail that samples serve, and take less memory
                return Enumeration(size - 1, stacked(table, failing))
        failing.append(np.pad(kept, ((0, 0), (0, 1)), constant_values=table.nothing))
    return Enumeration(len(failing) - 1, stacked(table, failing))


def small_failures(
    table: FaultTable, level: Level, enumeration: Enumeration, is_random: bool, rng: np.random.Generator
) -> SmallFailures:
    """Beyond the enumeration, sets of the next few sizes are sampled, and so are plain shots."""
    check = level.check
    chances = flip_chance(level.means)
    log_odds = np.log(chances) - np.log1p(-chances)
    log_no_fault = table.kind_sizes @ np.log1p(-chances)

    # A set's chance is that of no fault, times the odds of each of its faults. So the sizes add up.
    bound_by_size = 0.0
    if not is_random:  # which need not fail on those sets again
        bound_by_size = np.exp(log_no_fault + totals_of(table, enumeration.failing, log_odds)).sum()
    odds_of_each_fault = np.exp(log_odds)[table.kinds]
    total_odds = odds_of_each_fault.sum()
    sampled = []
    for size in range(enumeration.complete_up_to + 1, enumeration.complete_up_to + 1 + _SAMPLED_SIZES):
        sets = odd_faults(table, rng.choice(table.nothing, (_SAMPLES, size), p=odds_of_each_fault / total_odds))
        sets = sets[sizes_of(table, sets) == size]  # a fault that is drawn twice cancels
        sampled.append(sets[check.which_fail(table, sets)])
        log_all_draws = log_no_fault + size * math.log(total_odds) - math.log(math.factorial(size))
        bound_by_size += math.exp(log_all_draws) * _least_share(len(sampled[-1]))

    shots = shots_around(table, level.means, np.zeros((_SAMPLES, 0), np.int32), False, rng)
    failing_shots = shots[check.which_fail(table, shots)]
    lower_bound = max(bound_by_size, _least_share(len(failing_shots)))

    found = stacked(table, [*sampled, failing_shots])
    smallest_found = found[np.argsort(sizes_of(table, found), kind="stable")[:_MOST_PRUNED]]
    cores = _likeliest_cores(table, level, [enumeration.failing, check.pruned(table, smallest_found)])
    rounded_down = float(f"{lower_bound * (1 - 1e-4):.5g}")
    return SmallFailures(0 if is_random else enumeration.complete_up_to, rounded_down, cores)


def _least_share(hits: int) -> float:
    """Of so many among the samples."""
    return beta_quantile(hits, _SAMPLES - hits + 1, _FALSE_BOUNDS) if hits else 0.0


def _likeliest_cores(table: FaultTable, level: Level, parts: list[np.ndarray]) -> np.ndarray:
    """Those that hold no other. The smallest is always among them. If no fault is needed to fail, there are none."""
    failing = Cores.of(table, parts)
    minimal = Cores(table, failing.sets[failing.held_by(failing.sets) == 1])
    if not len(minimal.sets) or not sizes_of(table, minimal.sets).min():
        return minimal.sets[:0]
    likeliest = np.argsort(-minimal.log_chances(level.means), kind="stable")[:_MOST_CORES]
    return Cores.of(table, [minimal.sets[likeliest], minimal.smallest]).sets
