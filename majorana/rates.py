"""Rates with their intervals, per shot and per round."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import sinter
from scipy import special

from majorana.checks import one_of

METRICS = {"errors": "logical error rate", "failed": "wrong or unresolved", "unresolved": "unresolved"}
_TAIL = 0.025


class Estimate(NamedTuple):
    """A number with its 95% interval.

    Attributes:
        value: The best estimate.
        low, high: The ends of the interval.

    Examples:
        >>> print(Estimate(0.103, 0.101, 0.105))
        0.103 [0.101, 0.105]
    """

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.4g} [{self.low:.4g}, {self.high:.4g}]"


class Rate(NamedTuple):
    """A count of events among shots. `value` is their ratio, and `low` and `high` its exact 95% interval.

    Attributes:
        hits: The shots in which the event happened.
        shots: All shots.

    Examples:
        >>> print(Rate(3, 50))
        6.00e-02 [1.25e-02, 1.65e-01]
    """

    hits: int
    shots: int

    @property
    def value(self) -> float:
        return self.hits / self.shots

    @property
    def low(self) -> float:
        """The rate at which so many hits, or more, have a chance of 2.5% (Clopper and Pearson)."""
        misses = self.shots - self.hits
        return beta_quantile(self.hits, misses + 1, _TAIL) if self.hits else 0.0

    @property
    def high(self) -> float:
        """The rate at which so many hits, or fewer, have a chance of 2.5%."""
        misses = self.shots - self.hits
        return beta_quantile(self.hits + 1, misses, 1 - _TAIL) if misses else 1.0

    def __str__(self) -> str:
        if not self.shots:
            return "-"
        return f"{self.value:.2e} [{self.low:.2e}, {self.high:.2e}]" if self.hits else f"< {self.high:.2e}"


def beta_quantile(a: float, b: float, quantile: float) -> float:
    """SciPy's own, `betaincinv`, is twice too large at 1,000 in 10^9."""
    log_low = -100.0  # bisected by hand, since importing scipy.optimize takes longer than a small sweep
    log_high = 0.0
    for _ in range(54):
        middle = (log_low + log_high) / 2
        if special.betainc(a, b, math.exp(middle)) > quantile:
            log_high = middle
        else:
            log_low = middle
    return math.exp(log_high)


def metric_in_words(metric: str) -> str:
    """Refuses what is no metric."""
    observable = observable_of(metric)
    if observable is not None:
        return f"error rate of observable {observable}"
    one_of("metric", metric, [*METRICS, "errors_0", "errors_1"])
    return METRICS[metric]


def observable_of(metric: Any) -> int | None:
    """The k of "errors_k", which counts the errors of that observable alone."""
    match = re.fullmatch("errors_(0|[1-9][0-9]{0,5})", str(metric))
    return int(match[1]) if match else None


def counts_of_observables(shots: int, errors: Sequence[int]) -> dict[str, int]:
    """As custom counts. One of them says how many there are, and in how many shots each was counted."""
    return {f"observables={len(errors)}": shots} | {f"errors_{k}": count for k, count in enumerate(errors)}


def rates_of_observables(stats: sinter.TaskStats) -> list[Rate]:
    """Empty unless a shot has several, and they were counted one by one."""
    for key, shots in stats.custom_counts.items():
        if match := re.fullmatch("observables=([0-9]{1,3})", key):
            return [Rate(min(stats.custom_counts[f"errors_{k}"], shots), shots) for k in range(int(match[1]))]
    return []


def rate_of(stats: sinter.TaskStats, metric: str) -> Rate:
    """Our own counts are taken over `judged` shots alone, so rows from stock sinter do not dilute them."""
    if metric == "errors":
        return Rate(stats.errors, stats.shots - stats.discards)
    if (observable := observable_of(metric)) is not None:
        return dict(enumerate(rates_of_observables(stats))).get(observable, Rate(0, 0))
    return Rate(stats.custom_counts[metric], stats.custom_counts["judged"])


def per_round(rate: Rate | Estimate, metric: str, *, rounds: float, observables: int) -> Estimate:
    """The rate of one round that would add up to this rate per shot. `high` is NaN where that may have saturated.

    Two wrong rounds make a right prediction, so each observable is wrong at most half the time. `failed` is converted
    like `errors`, so that it never comes out below them. A shot that is unresolved is taken to stay so.
    """
    parts, ceiling = (1, 1.0) if metric == "unresolved" else (observables, 0.5)

    def convert(shot_rate: float) -> float:
        if shot_rate >= 1 or (of_one_part := _compound(shot_rate, 1 / parts)) >= ceiling:
            return math.nan
        return _compound(ceiling * _compound(of_one_part / ceiling, 1 / rounds), parts)

    # A rate at or past the ceiling still has a lower limit: what its margin of error leaves below the ceiling.
    shot_ceiling = 1 - (1 - ceiling) ** parts
    low = max(0.0, min(rate.low, shot_ceiling - (rate.value - rate.low)))
    return Estimate(convert(rate.value), convert(low), convert(rate.high))


def per_round_of_two(rate: Estimate, metric: str, *, rounds: float, shares: Sequence[float] | None) -> Estimate:
    """For two observables. `shares` are those of the errors in which the first is wrong, the second, and just one.

    Each of the three flips as one observable does, and any error flips two of them. Without the shares, the rate is
    that which one observable would have, and the interval reaches down to that of equal shares.
    """
    if shares is None:
        highest = per_round(rate, metric, rounds=rounds, observables=1)
        return highest._replace(low=per_round_of_two(rate, metric, rounds=rounds, shares=[2 / 3] * 3).low)
    scaled = [Estimate(*(share * each for each in rate)) for share in shares]
    parts = [per_round(each, metric, rounds=rounds, observables=1) for each in scaled]
    return Estimate(*(sum(of_each_part) / 2 for of_each_part in zip(*parts, strict=True)))


def _compound(chance: float, tries: float) -> float:
    """1 - (1 - chance)^tries, without losing the digits of a small chance."""
    return -math.expm1(tries * math.log1p(-chance))
