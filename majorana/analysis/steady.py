"""The rate per round of a memory that runs for long, from shots of several durations.

A shot's *intensity*, -ln(1 - 2P) / 2 for its rate P, adds up over the rounds. Preparation, readout and settling add the
same to every long shot, so the steady rate is a slope:

    intensity                     x
        |                 x                 The line runs through the longest durations that agree with one.
        |         x
        |  x  x
        +----------------------------- rounds

On counts drawn from straight and from bent curves, the interval holds the truth in at least 95 of 100 trials, unless it
is marked as not levelled off.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.crossings import Z_95
from majorana.rates import Estimate

_DISAGREEMENT = 0.02  # the chance of so large a chi^2, below which durations do not lie on one line


class Steady(NamedTuple):
    """Attributes:
    estimate: `low` is 0 if only an upper limit is known, and `high` is NaN if only a lower one is.
    durations: Those that it is from.
    has_levelled_off: Whether the three longest agree. None if there are only two to tell by.
    """

    estimate: Estimate
    durations: list[float]
    has_levelled_off: bool | None


def steady_rate(intensities: Mapping[float, Estimate]) -> Steady | None:
    """They are given by their rounds, with a `high` of NaN where a shot may be wrong half the time.

    None unless there are two durations, of which the shorter has not saturated.
    """
    durations = sorted(rounds for rounds, each in intensities.items() if math.isfinite(each.high))
    saturated = [rounds for rounds in intensities if rounds > max(durations, default=math.inf)]
    if len(durations) < 2:
        return _lower_limit(intensities, durations[0], saturated) if saturated else None

    used = durations[-2:]
    for shorter in reversed(durations[:-2]):
        if not _Line(intensities, [shorter, *used]).fits:
            break
        used = [shorter, *used]
    has_levelled_off = len(used) > 2 if len(durations) > 2 else None
    value, low, high = _Line(intensities, used).slope

    # The shortest may agree only for lack of shots. Without it the line is less precise, but less biased too.
    if len(used) > 2 and 2 * (used[-1] - used[1]) >= used[-1] - used[0]:
        without_it = _Line(intensities, used[1:]).slope
        low = min(low, without_it.low)
        high = max(high, without_it.high)
    if saturated and _lower_limit(intensities, used[-1], saturated).estimate.low > high:
        has_levelled_off = False
    if high <= 0:  # longer shots fail less often, as under a rule with a long period
        return Steady(Estimate(0.0, 0.0, intensities[used[-1]].high / used[-1]), used, has_levelled_off=False)
    return Steady(Estimate(max(value, 0.0), max(low, 0.0), high), used, has_levelled_off)


def _lower_limit(intensities: Mapping[float, Estimate], shorter: float, saturated: list[float]) -> Steady:
    slopes = {
        longer: (intensities[longer].low - intensities[shorter].high) / (longer - shorter) for longer in saturated
    }
    longer = max(slopes, key=slopes.__getitem__)
    return Steady(Estimate(math.nan, max(slopes[longer], 0.0), math.nan), [shorter, longer], has_levelled_off=None)


class _Line:
    """A weighted fit. With few errors an interval is lopsided, so each of its two margins is used where it applies."""

    def __init__(self, intensities: Mapping[float, Estimate], durations: list[float]):
        values, lows, highs = np.array([intensities[rounds] for rounds in durations]).T
        self._unit = highs.max()  # rates of 10^-200 have no squares
        self._values = values / self._unit
        self._margins_below = (values - lows) / self._unit
        self._margins_above = (highs - values) / self._unit
        self._weights = np.maximum(self._margins_below + self._margins_above, 1e-6) ** -2
        self._offsets = np.array(durations) - np.average(durations, weights=self._weights)
        self._coefficients = self._weights * self._offsets / (self._weights @ self._offsets**2)

    @property
    def slope(self) -> Estimate:
        value = self._coefficients @ self._values
        raises_it = self._coefficients > 0
        down = np.linalg.norm(self._coefficients * np.where(raises_it, self._margins_below, self._margins_above))
        up = np.linalg.norm(self._coefficients * np.where(raises_it, self._margins_above, self._margins_below))
        return Estimate(*(float(self._unit * each) for each in (value, value - down, value + up)))

    @property
    def fits(self) -> bool:
        heights = np.average(self._values, weights=self._weights) + self._coefficients @ self._values * self._offsets
        misses = heights - self._values
        margins = np.maximum(np.where(misses > 0, self._margins_above, self._margins_below), 1e-6)
        chi_squared = np.sum((Z_95 * misses / margins) ** 2)
        return bool(special.chdtrc(len(misses) - 2, chi_squared) > _DISAGREEMENT)
