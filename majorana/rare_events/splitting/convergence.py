"""From independent descents at growing stages to an estimate, its interval, and whether to believe it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from majorana.files.estimates import RunBatch
from majorana.rare_events.stages import WORK_PER_STAGE, Convergence, complete_stages, rate_between, student

_FIRST_AIDED_MARGIN = 0.4
_MOST_AID = 20  # the factor by which known cores may raise an estimate


def convergence_of(batches: Sequence[RunBatch], precision: float) -> Convergence | None:
    """Runs that mix too little come out low and agree with each other, so only a second stage can vouch for them.

    It has converged if the last two stages agree within their intervals, and its own interval is within the factor
    1 + precision. If the estimate rose from one stage to the next, it may do so again, and the interval allows that.
    Returns None before the first batch.
    """
    last = max(complete_stages(batches) - 1, 0)
    latest = batches_of(batches, last)
    if not latest:
        return None
    log_rates = log_rates_of(latest)
    log_rate = log_mean(log_rates)
    margin = _margin_of(latest)
    rise = 0.0
    agrees = False
    if last:
        earlier = batches_of(batches, last - 1)
        earlier_log_rates = log_rates_of(earlier)
        # Work stops at the first narrow interval, which favours runs that are alike by luck. The earlier ones show it.
        margin = max(margin, _cox_margin(earlier_log_rates.var(ddof=1) / WORK_PER_STAGE, len(log_rates)))
        change = log_rate - log_mean(earlier_log_rates)
        rise = max(change, 0)
        agrees = abs(change) <= math.hypot(margin, _margin_of(earlier))
    upward = math.hypot(margin, rise)
    converged = agrees and upward <= math.log1p(precision) and not _rests_on_the_search(latest, log_rate)
    slopes = np.concatenate([batch.slopes for batch in latest])
    return Convergence(rate_between(log_rate, margin, upward), converged, slopes, special.softmax(log_rates))


def batches_of(batches: Sequence[RunBatch], stage: int) -> list[RunBatch]:
    return sorted(batch for batch in batches if batch.stage == stage)


def log_rates_of(batches: Sequence[RunBatch]) -> np.ndarray:
    return np.concatenate([batch.log_rates for batch in batches])


def log_mean(log_rates: np.ndarray) -> float:
    return float(special.logsumexp(log_rates) - math.log(len(log_rates)))


def _rests_on_the_search(batches: Sequence[RunBatch], log_rate: float) -> bool:
    """Descents that are blind to the known cores would be as blind to those that the search has missed."""
    unaided = [log_mean(np.array(b.log_rates)) if b.log_unaided is None else b.log_unaided for b in batches]
    return log_rate - log_mean(np.array(unaided)) > math.log(_MOST_AID)


def _margin_of(batches: Sequence[RunBatch]) -> float:
    """Runs that had known cores can agree too well.

    Those of a batch had the same cores, so the batches' own spread counts too. And cores that neither the search nor
    the walks have met leave no trace in any spread, so there is a least margin, which narrows with the stage.
    """
    log_rates = log_rates_of(batches)
    margin = _cox_margin(log_rates.var(ddof=1), len(log_rates))
    if len(batches) == 1 or all(batch.log_unaided is None for batch in batches):
        return margin
    log_means = [log_mean(np.array(batch.log_rates)) for batch in batches]
    margin_of_batches = student(len(log_rates)) * math.sqrt(np.var(log_means, ddof=1) / len(batches))
    return max(margin, margin_of_batches, _FIRST_AIDED_MARGIN / 2 ** batches[0].stage)


def _cox_margin(variance: float, runs: int) -> float:
    """Half the width of the 95% interval for the log mean of log-normal runs, whose logs have this variance."""
    return student(runs) * math.sqrt(variance / runs + variance**2 / (2 * (runs - 1)))
