"""Both methods work in *stages* of sixteen independent runs, each stage dearer than the one before."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.bits.simd import WORDS
from majorana.files.estimates import PlantedBatch, RunBatch
from majorana.rates import Estimate

RUNS = WORDS  # in a batch
BATCHES_PER_STAGE = 4
WORK_PER_STAGE = 4  # the factor from one stage of splitting to the next
SHOTS_PER_STAGE = 2  # the same for planting
SEARCH = "search"  # stands in place of a method for `small_failures`, which is one batch as the quick check is
QUICK_CHECK = -1  # a stage of splitting that is one quick batch, and serves only to refute planting


class Convergence(NamedTuple):
    """What the runs of one method say.

    Attributes:
        slopes: float (runs, directions).
        weights: float (runs,): the runs' shares of the estimate, which sum to 1.
    """

    rate: Estimate
    converged: bool
    slopes: np.ndarray
    weights: np.ndarray


def batches_in(stage: int) -> int:
    return 1 if stage == QUICK_CHECK else BATCHES_PER_STAGE


def complete_stages(batches: Sequence[RunBatch | PlantedBatch]) -> int:
    """The quick check does not count."""
    stages = [batch.stage for batch in batches]
    return next(stage for stage in range(len(stages) + 1) if stages.count(stage) < BATCHES_PER_STAGE)


def rate_between(log_rate: float, downward: float, upward: float) -> Estimate:
    """From the log of an estimate and its margins, with the digits that a file keeps."""
    ends = (math.exp(min(end, 0)) for end in (log_rate, log_rate - downward, log_rate + upward))
    return Estimate(*(float(f"{end:.5g}") for end in ends))


def weighted_means(
    values: np.ndarray, weights: np.ndarray, of: Callable[[np.ndarray], np.ndarray] = lambda means: means
) -> tuple[np.ndarray, np.ndarray]:
    """A function of the means of (runs, n) values, and half the widths of its 95% intervals, by the jackknife."""
    runs = len(values)
    others = (1 - np.eye(runs)) * np.maximum(weights, np.finfo(float).tiny)  # one run may have all the weight
    without_each = np.array([of(means) for means in others @ values / others.sum(axis=1, keepdims=True)])
    return of(weights @ values), student(runs) * np.sqrt((runs - 1) * without_each.var(axis=0))


def student(runs: float) -> float:
    """The standard errors in half of a 95% interval."""
    return float(special.stdtrit(runs - 1, 0.975))
