"""What a plot shows of each point: a value with its interval or only a limit, alone or as a ratio to another."""

import enum
import math
import warnings
from typing import NamedTuple

from majorana.analysis.curves import Point
from majorana.checks import one_of
from majorana.rates import Estimate

BEST = "best"


class Kind(enum.Enum):
    """From the most trustworthy to the least."""

    SAMPLED = "sampled"
    ESTIMATED = "estimated"
    UNCONVERGED = "estimate did not converge"
    UPPER_LIMIT = "95% upper limit"
    LOWER_LIMIT = "reference saw none: lower limit"
    SATURATED = "saturated: lower limit"
    AT_LEAST = "at least"


class Mark(NamedTuple):
    """A limit has its value and both ends of its interval at the limit."""

    kind: Kind
    estimate: Estimate

    @property
    def is_limit(self) -> bool:
        return self.kind in (Kind.UPPER_LIMIT, Kind.LOWER_LIMIT, Kind.SATURATED, Kind.AT_LEAST)

    @property
    def as_a_rival(self) -> float:
        """What it counts as when the best is chosen.

        An unconverged estimate tends to be low, and must win clearly. A lower limit may be any amount more.
        """
        return {Kind.UNCONVERGED: self.estimate.high, Kind.AT_LEAST: math.inf}.get(self.kind, self.estimate.value)

    @property
    def precedence(self) -> tuple[bool, bool, float]:
        """Sorts the marks of one rate, the one to go by first."""
        low, high = self.estimate[1:]
        return self.is_limit, self.kind == Kind.UNCONVERGED, high / low if low else math.inf


def mark_of(estimate: Estimate, converged: bool | None = None) -> Mark:
    """Without a finite `high` it is a lower limit, and at 0 an upper one. What was sampled has no `converged`."""
    if not math.isfinite(estimate.high):
        return _limit(Kind.SATURATED if math.isnan(estimate.high) else Kind.AT_LEAST, estimate.low)
    if converged is not None:
        return Mark(Kind.ESTIMATED if converged else Kind.UNCONVERGED, estimate)
    return Mark(Kind.SAMPLED, estimate) if estimate.value else _limit(Kind.UPPER_LIMIT, estimate.high)


def _limit(kind: Kind, value: float) -> Mark:
    return Mark(kind, Estimate(value, value, value))


def as_ratios(marks: dict[Point, Mark], reference: str, *, higher_is_better: bool) -> dict[Point, Mark]:
    """Each mark over that of the reference decoder in the same experiment, or over the best one there."""
    decoders = list(dict.fromkeys(point.settings["decoder"] for point in marks))
    one_of("decoder to divide by", reference, dict.fromkeys([*decoders, BEST]))
    experiments: dict[frozenset, list[Point]] = {}  # the surest points first
    for point in sorted(marks, key=lambda point: marks[point].precedence):
        shared = frozenset(item for item in point.settings.items() if item[0] != "decoder")
        experiments.setdefault(shared, []).append(point)

    best_of = max if higher_is_better else min
    ratios = {}
    left_out = 0
    for points in experiments.values():
        surest = {point.settings["decoder"]: marks[point].as_a_rival for point in reversed(points)}
        name = reference if reference in decoders else best_of(surest, key=surest.__getitem__)
        divisors = [point for point in points if point.settings["decoder"] == name]
        for point in points:
            # Counts go over counts and estimates over estimates, so that a mark says truly what it rests on.
            alike = (each for each in divisors if type(each.result) is type(point.result))
            divisor = next(alike, divisors[0] if divisors else None)
            if divisor and (ratio := ratio_of(marks[point], marks[divisor], is_itself=point is divisor)):
                ratios[point] = ratio
            else:
                left_out += 1
    if left_out:
        warnings.warn(
            f"{left_out} points have no ratio to {reference}, which lacks them or has only a limit there.", stacklevel=3
        )
    return ratios


def ratio_of(mark: Mark, divisor: Mark, *, is_itself: bool = False) -> Mark | None:
    """The two errors are taken as independent, and add in quadrature on a logarithmic scale."""
    value, low, high = mark.estimate
    by = divisor.estimate
    if divisor.kind == Kind.SATURATED or (mark.is_limit and divisor.is_limit):
        return None
    if mark.is_limit:
        return _limit(mark.kind, value / (by.low if mark.kind == Kind.UPPER_LIMIT else by.high))
    if divisor.kind == Kind.UPPER_LIMIT:
        return _limit(Kind.LOWER_LIMIT, low / by.value)
    if divisor.kind == Kind.AT_LEAST:
        return _limit(Kind.UPPER_LIMIT, high / by.value)
    kind = max(mark.kind, divisor.kind, key=list(Kind).index)
    if is_itself:
        return Mark(kind, Estimate(1, 1, 1))
    down = math.hypot(_log_gap(low, value), _log_gap(by.value, by.high))
    up = math.hypot(_log_gap(value, high), _log_gap(by.low, by.value))
    ratio = value / by.value
    return Mark(kind, Estimate(ratio, ratio * math.exp(-down), ratio * math.exp(min(up, 700))))


def _log_gap(low: float, high: float) -> float:
    return math.log(high / low) if low else math.inf
