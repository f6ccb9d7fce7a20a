"""Says which sets of faults defeat a decoder at a noise strength, and strips them of needless faults."""

import math
from typing import NamedTuple

import numpy as np

from majorana.bits import slicing
from majorana.bits.faults import flip_chance
from majorana.bits.simd import BLOCK
from majorana.decoders.base import ChainDecoder
from majorana.models.error_model import ErrorModel
from majorana.rare_events.fault_sets import (
    FaultTable,
    block_effects,
    distinct_in_order,
    sizes_of,
    stacked,
    tidied,
    totals_of,
)

NUDGE = 0.99  # the factor on a rate that gives the slope along it
SMALLEST_RATE = 1e-300


class FailureCheck:
    """A decoder, built for one model. `metric` is "errors", "failed" or "unresolved", as in statistics.

    Attributes:
        shots_decoded: A measure of its work so far that is the same on every machine.
    """

    def __init__(self, decoder: ChainDecoder, model: ErrorModel, metric: str):
        self.name = decoder.name
        self.shots_decoded = 0
        self._rng = np.random.default_rng(0)
        self._compiled = decoder.drawing_from(self._rng).compile(model)
        self._metric = metric
        self._detectors = model.num_detectors
        self._detector_at = np.argsort(self._compiled.places)

    @property
    def is_optimal(self) -> bool:
        """`ml` is so for each observable alone, which is not so for getting several right."""
        return self._compiled.is_optimal and self._metric == "errors" and self._compiled.num_observables == 1

    def seed_from(self, rng: np.random.Generator) -> None:
        """A worker keeps its decoders, and a random one must not depend on the batches that it had before."""
        self._rng.bit_generator.state = rng.spawn(1)[0].bit_generator.state

    def fails(self, effects: np.ndarray, shots: int) -> np.ndarray:
        """uint64 (1, detectors + observables, WORDS) -> uint64 (WORDS,). Only the first `shots` bits count."""
        return self.fails_in_blocks(effects, shots)[0]

    def fails_in_blocks(self, effects: np.ndarray, shots: int) -> np.ndarray:
        """The same for any number of blocks. Returns uint64 (blocks, WORDS)."""
        self.shots_decoded += shots
        predicted, unresolved = self._compiled.decode_sliced(effects.take(self._detector_at, axis=1), shots)
        if self._metric == "unresolved":
            return unresolved
        wrong = np.bitwise_or.reduce(predicted ^ effects[:, self._detectors :], axis=1)
        return wrong | unresolved if self._metric == "failed" else wrong

    def which_fail(self, table: FaultTable, sets: np.ndarray) -> np.ndarray:
        """bool (sets,)."""
        is_failing = np.zeros(len(sets), np.bool_)
        for start in range(0, len(sets), BLOCK):
            block = sets[start : start + BLOCK]
            failing = self.fails(block_effects(table, block), len(block))
            is_failing[start : start + BLOCK] = slicing.unslice_bits(failing[None], len(block))
        return is_failing

    def log_odds_against(self, effects: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """For an optimal decoder, and the shots with these numbers: ln P(wrong observable) / P(right one), or NaN."""
        events = slicing.unslice_packed(effects, np.arange(self._detectors))[shots]
        is_flipped = slicing.unslice_bits(effects[:, self._detectors], BLOCK)[shots]
        odds = self._compiled.log_odds(events)[:, 0]
        return np.where(is_flipped, odds, -odds)

    def smallest_failure(self, table: FaultTable, sets: np.ndarray) -> np.ndarray | None:
        """int (faults,): what is needed of the smallest of the sets that fails."""
        failing = sets[self.which_fail(table, sets)]
        if not len(failing):
            return None
        (core,) = self.pruned(table, failing[[sizes_of(table, failing).argmin()]])
        return core[core != table.nothing]

    def pruned(self, table: FaultTable, sets: np.ndarray) -> np.ndarray:
        """Takes faults away from failing sets until each needs all that are left. Some may become one.

        A round finds the faults that a set can spare one at a time, and then drops as many of those as it can at once.
        """
        finished = [sets[:0]]
        while len(sets):
            sets = sets[distinct_in_order(sets)]
            is_fault = sets != table.nothing
            is_spare = np.zeros_like(is_fault)
            is_spare[is_fault] = self._fail_without(table, sets, is_fault, np.equal)
            can_drop_up_to = np.zeros_like(is_fault)
            can_drop_up_to[is_spare] = self._fail_without(table, sets, is_spare, np.less_equal)

            columns = np.arange(sets.shape[1])
            last_dropped = np.where(can_drop_up_to, columns, -1).max(axis=1, keepdims=True)
            is_dropped = is_spare & (columns <= last_dropped)
            has_shrunk = is_dropped.any(axis=1)
            finished.append(sets[~has_shrunk])
            sets = tidied(table, np.where(is_dropped, table.nothing, sets)[has_shrunk])
        return tidied(table, stacked(table, finished))

    def _fail_without(self, table: FaultTable, sets: np.ndarray, is_marked: np.ndarray, drops: np.ufunc) -> np.ndarray:
        """For each marked fault: whether its set fails without the marked ones for which drops(their column, its)."""
        all_owners, all_columns = np.nonzero(is_marked)
        is_failing = np.zeros(len(all_owners), np.bool_)
        for start in range(0, len(all_owners), BLOCK):  # all at once would take memory like the square of a set
            owners = all_owners[start : start + BLOCK]
            columns = all_columns[start : start + BLOCK, None]
            is_dropped = is_marked[owners] & drops(np.arange(sets.shape[1]), columns)
            smaller = np.where(is_dropped, table.nothing, sets[owners])
            is_failing[start : start + BLOCK] = self.which_fail(table, smaller)
        return is_failing


class Level(NamedTuple):
    """Attributes:
    means: float (kinds,): how often one fault of each kind occurs in a shot.
    growth: float (directions, kinds): the derivatives of their logarithms, along which slopes are wanted.
    check: The decoder, built for this noise.
    nudged: If it is optimal, the same for the noise times NUDGE along each direction.
    """

    means: np.ndarray
    growth: np.ndarray
    check: FailureCheck
    nudged: list[FailureCheck]

    def log_chance_slopes(self, table: FaultTable, sets: np.ndarray) -> np.ndarray:
        """float (directions, sets): the slopes of the log chance that just these faults happen."""
        chances = flip_chance(self.means)
        chance_slopes = self.growth * self.means * (1 - 2 * chances)
        with_no_fault = -(chance_slopes / (1 - chances)) @ table.kind_sizes
        per_fault = chance_slopes / (chances * (1 - chances))
        return with_no_fault[:, None] + [totals_of(table, sets, direction) for direction in per_fault]

    def unavoidable_shares(self, effects: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        """For shots on which any decoder fails: the shares of their weights that the optimal one loses too.

        On each set of events a decoder fails with the probability of one class of errors, and the optimal one with
        that of the less likely class. So the mean of these shares is the ratio of the two failure rates. Returns them,
        float (shots,), and the slopes of their logarithms, float (directions, shots).
        """
        log_shares = np.fmin(self.check.log_odds_against(effects, np.arange(shots)), 0)  # NaN: it follows matching
        avoided = np.flatnonzero(log_shares < 0)
        slopes = np.zeros((len(self.nudged), shots))
        for slope, check in zip(slopes, self.nudged, strict=True):
            slope[avoided] = (check.log_odds_against(effects, avoided) - log_shares[avoided]) / math.log(NUDGE)
        return np.exp(log_shares), np.where(np.isfinite(slopes), slopes, 0)
