"""From independent runs at growing efforts to an estimate, its interval, and whether to believe it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.rates import Estimate
from majorana.files.estimates import RunBatch

BATCHES_PER_EFFORT = 4
WORK_PER_EFFORT = 4  # the factor from one effort to the next


class Convergence(NamedTuple):
    """Attributes:
    rate: From the runs of the highest effort that is complete.
    slopes: float (runs, directions): those runs' slopes.
    weights: float (runs,): their shares of the estimate, which sum to 1.
    """

    rate: Estimate
    converged: bool
    slopes: np.ndarray
    weights: np.ndarray


def complete_efforts(batches: Sequence[RunBatch]) -> int:
    efforts = [batch.effort for batch in batches]
    return next(effort for effort in range(len(efforts) + 1) if efforts.count(effort) < BATCHES_PER_EFFORT)


def convergence_of(batches: Sequence[RunBatch], precision: float) -> Convergence:
    """Runs that mix too little come out low and agree with each other, so only a second effort can vouch for them.

    It has converged if the last two efforts agree within their intervals, and its own interval is within the factor
    1 + precision. If the estimate rose from one effort to the next, it may do so again, and the interval allows that.
    """
    last = max(complete_efforts(batches) - 1, 0)
    log_rates, slopes = _runs(batches, last)
    log_mean = _log_mean(log_rates)
    margin = _margin(log_rates.var(ddof=1), len(log_rates))
    rise = 0.0
    agrees = False
    if last:
        earlier = _runs(batches, last - 1)[0]
        # Work stops at the first narrow interval, which favours runs that are alike by luck. The earlier ones show it.
        margin = max(margin, _margin(earlier.var(ddof=1) / WORK_PER_EFFORT, len(log_rates)))
        change = log_mean - _log_mean(earlier)
        rise = max(change, 0)
        agrees = abs(change) <= math.hypot(margin, _margin(earlier.var(ddof=1), len(earlier)))
    upward = math.hypot(margin, rise)
    ends = (math.exp(min(end, 0)) for end in (log_mean, log_mean - margin, log_mean + upward))
    rate = Estimate(*(float(f"{end:.5g}") for end in ends))
    return Convergence(rate, agrees and upward <= math.log1p(precision), slopes, special.softmax(log_rates))


def weighted_means(
    values: np.ndarray, weights: np.ndarray, of: Callable[[np.ndarray], np.ndarray] = lambda means: means
) -> tuple[np.ndarray, np.ndarray]:
    """A function of the means of (runs, n) values, and half the widths of its 95% intervals, by the jackknife."""
    runs = len(values)
    others = (1 - np.eye(runs)) * weights
    without_each = np.array([of(means) for means in others @ values / others.sum(axis=1, keepdims=True)])
    return of(weights @ values), _student(runs) * np.sqrt((runs - 1) * without_each.var(axis=0))


def _runs(batches: Sequence[RunBatch], effort: int) -> tuple[np.ndarray, np.ndarray]:
    chosen = sorted(batch for batch in batches if batch.effort == effort)
    return np.concatenate([batch.log_rates for batch in chosen]), np.concatenate([batch.slopes for batch in chosen])


def _log_mean(log_rates: np.ndarray) -> float:
    return float(special.logsumexp(log_rates) - math.log(len(log_rates)))


def _margin(variance: float, runs: int) -> float:
    """Half the width of the 95% interval for the log mean of log-normal runs, whose logs have this variance (Cox)."""
    return _student(runs) * math.sqrt(variance / runs + variance**2 / (2 * (runs - 1)))


def _student(runs: int) -> float:
    return float(special.stdtrit(runs - 1, 0.975))
