"""Where the curves of two lengths cross.

The gap between the curves is the difference of their log odds. It is negative while the longer chain is better:

    gap                          x          x: differs from zero by two standard errors
     0 -------------o----o-----------  p    o: does not
          x    x
               |<-- the bracket ->|

The bracket holds the crossing whatever the curves' shape. Only a grid that resolves the curves allows a narrower
interval, and that includes how far a straight line and a parabola through the gaps disagree.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.rates import Estimate, Rate

Z_95 = 1.96
FEWEST_HITS = 10  # with fewer, log odds are far from normal
POOR_FIT = 0.001  # the chance of so large a chi^2, below which a form is rejected
_SIGNIFICANT = 2.0  # standard errors
_LARGEST_STEP = 1.5  # in a curve's log odds, from one p to the next


class Crossing(NamedTuple):
    """If the grid does not resolve the curves, `estimate` spans the bracket and `finer_step` says what would."""

    estimate: Estimate
    finer_step: float | None = None


def log_odds(rates: list[Rate]) -> tuple[np.ndarray, np.ndarray]:
    """Their values and variances. Half a count on each side removes the leading bias, and keeps them finite."""
    hits, shots = np.array(rates, float).reshape(-1, 2).T
    return np.log((hits + 0.5) / (shots - hits + 0.5)), 1 / (hits + 0.5) + 1 / (shots - hits + 0.5)


class Gaps(NamedTuple):
    """Between the curves of two lengths, at each p that both have.

    Attributes:
        steps: From each p to the next, the most that either curve's log odds change.
    """

    ps: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    steps: np.ndarray

    @staticmethod
    def between(shorter: Mapping[float, Rate], longer: Mapping[float, Rate]) -> "Gaps":
        common = sorted(shorter.keys() & longer.keys())
        short_odds, short_variance = log_odds([shorter[p] for p in common])
        long_odds, long_variance = log_odds([longer[p] for p in common])
        steps = np.maximum(np.abs(np.diff(short_odds)), np.abs(np.diff(long_odds)))
        return Gaps(np.array(common), long_odds - short_odds, np.sqrt(short_variance + long_variance), steps)

    @property
    def better(self) -> np.ndarray:
        """The indices at which the longer chain is significantly better."""
        return np.flatnonzero(self.values < -_SIGNIFICANT * self.errors)

    @property
    def worse(self) -> np.ndarray:
        return np.flatnonzero(self.values > _SIGNIFICANT * self.errors)


def find_crossing(
    shorter: Mapping[float, Rate], longer: Mapping[float, Rate], *, falls: bool = False
) -> Crossing | None:
    """Where the longer chain turns from better to worse, or None if the data do not show both.

    If the rate `falls` along the axis, that is read from its far end.
    """
    if falls:
        mirrored = find_crossing(_mirrored(shorter), _mirrored(longer))
        if mirrored is None:
            return None
        value, low, high = mirrored.estimate
        return mirrored._replace(estimate=Estimate(-value, -high, -low))
    gaps = Gaps.between(shorter, longer)
    if not len(gaps.better):
        return None
    worse_after_better = gaps.worse[gaps.worse > gaps.better[0]]
    if not len(worse_after_better):
        return None
    last = worse_after_better[0]
    first = gaps.better[gaps.better < last][-1]
    return _resolved_crossing(gaps, first, last) or _bracketed_crossing(gaps, first, last)


def _mirrored(curve: Mapping[float, Rate]) -> dict[float, Rate]:
    return {-place: rate for place, rate in curve.items()}


def only_worse_from(
    shorter: Mapping[float, Rate], longer: Mapping[float, Rate], *, falls: bool = False
) -> float | None:
    """The lowest p at which the longer chain is worse, if it is better at none. Any crossing lies below that."""
    gaps = Gaps.between(shorter, longer)
    if len(gaps.better) or not len(gaps.worse):
        return None
    return float(gaps.ps[gaps.worse[-1 if falls else 0]])


def _resolved_crossing(gaps: Gaps, first: int, last: int) -> Crossing | None:
    """`first` and `last` are the ends of the bracket."""
    is_fine = gaps.steps <= _LARGEST_STEP
    if not is_fine[first:last].all():
        return None

    # A fine step to either side shows how the gap bends.
    wider_first = first
    if first > 0 and is_fine[first - 1]:
        wider_first = first - 1
    wider_last = last
    if last < len(is_fine) and is_fine[last]:
        wider_last = last + 1
    if wider_last - wider_first < 2:
        return None

    bracket = slice(first, last + 1)
    wider = slice(wider_first, wider_last + 1)
    line = _zero_of_fit(gaps.ps[bracket], gaps.values[bracket], gaps.errors[bracket], degree=1)
    parabola = _zero_of_fit(gaps.ps[wider], gaps.values[wider], gaps.errors[wider], degree=2)
    if line is None or parabola is None:
        return None
    disagreement = abs(parabola.value - line.value)
    return Crossing(Estimate(parabola.value, parabola.low - disagreement, parabola.high + disagreement))


def _bracketed_crossing(gaps: Gaps, first: int, last: int) -> Crossing:
    low = float(gaps.ps[first])
    high = float(gaps.ps[last])
    first_positive = first + np.argmax(gaps.values[first : last + 1] > 0)
    rise = slice(first_positive - 1, first_positive + 1)
    value = float(np.interp(0, gaps.values[rise], gaps.ps[rise]))
    half_steps = math.ceil(2 * gaps.steps[first:last].sum() / _LARGEST_STEP)
    pieces = max(half_steps, 2 * (last - first), 4)
    return Crossing(Estimate(value, low, high), (high - low) / pieces)


def _zero_of_fit(ps: np.ndarray, gaps: np.ndarray, errors: np.ndarray, *, degree: int) -> Estimate | None:
    """Where a fitted polynomial rises through zero, and the stretch around it where zero lies in its 95% band."""
    design = np.vander(np.interp(ps, ps[[0, -1]], [-1, 1]), degree + 1) / errors[:, None]
    covariance = np.linalg.inv(design.T @ design)
    coefficients = covariance @ design.T @ (gaps / errors)
    freedom = len(ps) - degree - 1
    chi_squared = np.sum((design @ coefficients - gaps / errors) ** 2)
    if degree > 1 and freedom and special.chdtrc(freedom, chi_squared) < POOR_FIT:
        return None

    places = np.linspace(ps[0], ps[-1], 4001)
    basis = np.vander(np.linspace(-1, 1, 4001), degree + 1)
    fitted = basis @ coefficients
    band = Z_95 * np.sqrt(np.einsum("ij,jk,ik->i", basis, covariance, basis))
    rises = np.flatnonzero((fitted[:-1] <= 0) & (fitted[1:] > 0))
    if not len(rises):
        return None
    rise = rises[0]
    low = np.flatnonzero(fitted[: rise + 1] < -band[: rise + 1]).max(initial=0)
    high = rise + 1 + np.flatnonzero(fitted[rise + 1 :] > band[rise + 1 :]).min(initial=len(places) - rise - 2)
    value = np.interp(0, fitted[rise : rise + 2], places[rise : rise + 2])
    return Estimate(float(value), float(places[low]), float(places[high]))
