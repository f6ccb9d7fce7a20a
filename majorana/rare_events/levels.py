"""A noise strength at which a failure rate is wanted, and what both methods ask of it."""

import math
from typing import NamedTuple

import numpy as np

from majorana.bits.strikes import flip_chance
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_sets import totals_of
from majorana.rare_events.fault_table import FaultTable

NUDGE = 0.99  # the factor on a rate that gives the slope along it
SMALLEST_RATE = 1e-300


class Level(NamedTuple):
    """Attributes:
    means: float (kinds,): how often one fault of each kind strikes in a shot.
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
