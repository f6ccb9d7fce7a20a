"""The noise strengths that a descent passes, found by climbing from the weakest noise until failures are common.

A descent can follow only those ways of failing that its shots hold, or stumble on, near the top. So every kind of
fault must rise on the way up, also one whose rate the user fixed. With q = 1e-8, and both axes logarithmic:

    measurement errors
        ^                      . saturation
        |                   T        T: the top, where failures become common
        |                .
        |             .
        |          A           B     A, B: the wanted points, at a low p and at a high one
        +---------------------------> data errors

A ladder through B would stop there, and never show the shots a wrong measurement, though at A nearly every failure
may need one. So it keeps to the straight line from A to saturation, and takes in only the points near that line.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

_SATURATED = 3.0  # intensity of a fault, for a probability of 0.499
_RUNG_SPREAD = 0.5  # the standard deviation of the log weights from one rung to the next
_MOST_LAG = 10  # the factor by which a kind of fault may lie below the straight line
_LEAST_FAULTS = 0.03  # of a shot at the top, if all its faults were as rare as its rarest kind


class Rung(NamedTuple):
    """Attributes:
    means: float (kinds,): how often one fault of each kind occurs in a shot.
    level: The index of the wanted point that lies here, if one does.
    """

    means: np.ndarray
    level: int | None = None


def ladder(levels: list[np.ndarray], sizes: np.ndarray, fails_often: Callable[[np.ndarray], bool]) -> list[Rung] | None:
    """The rungs from levels[0] upward, or None if failures never become common.

    `levels` are the means of the wanted points, the weakest noise first. `sizes` counts the faults of each kind.
    """
    stops = [Rung(means, index) for index, means in enumerate(levels) if _is_near_the_line(levels[0], means)]
    saturation = Rung(np.maximum(stops[-1].means, _SATURATED))
    rungs = []
    for rung in _rungs_through([*stops, saturation], sizes):
        rungs.append(rung)
        if fails_often(rung.means):
            return _with_every_kind_at_the_top(rungs, sizes)
    return None


def _is_near_the_line(weakest: np.ndarray, means: np.ndarray) -> bool:
    """Whether no kind lags far behind the one that has come furthest from `weakest` toward saturation."""
    whole_rise = np.log(np.maximum(weakest, _SATURATED) / weakest)
    rise = np.log(means / weakest)
    can_rise = whole_rise > 0
    furthest = np.max(rise[can_rise] / whole_rise[can_rise], initial=0)
    lag = furthest * whole_rise - rise
    return bool(lag.max() <= math.log(_MOST_LAG))


def _with_every_kind_at_the_top(rungs: list[Rung], sizes: np.ndarray) -> list[Rung]:
    """On a long chain, failures may be common after a short climb, while a rare kind still hardly occurs."""
    top = rungs[-1].means
    least_mean = _LEAST_FAULTS / sizes.sum()
    if len(rungs) == 1 or top.min() >= least_mean:
        return rungs
    lifted_top = Rung(np.maximum(top, least_mean))
    return [*_rungs_through([rungs[0], lifted_top], sizes), lifted_top]


def _rungs_through(stops: list[Rung], sizes: np.ndarray) -> Iterator[Rung]:
    """Each stop but the last, and the rungs on the straight line from it to the next."""
    for low, high in itertools.pairwise(stops):
        yield low
        rise = np.log(high.means / low.means)
        means = low.means
        position = 0.0
        while rise.any():
            # The occurrences of a failing shot vary as those of any shot do, and by one or two more that make it fail.
            variance = (sizes * means) @ rise**2 + 2 * (rise**2).max()
            position += _RUNG_SPREAD / math.sqrt(variance)
            if position >= 1:
                break
            means = low.means * np.exp(position * rise)
            yield Rung(means)
