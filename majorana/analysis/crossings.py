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

from majorana.analysis.rates import Estimate, Rate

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
    hits, shots = np.array(rates, float).T
    return np.log((hits + 0.5) / (shots - hits + 0.5)), 1 / (hits + 0.5) + 1 / (shots - hits + 0.5)


def find_crossing(shorter: Mapping[float, Rate], longer: Mapping[float, Rate]) -> Crossing | None:
    """Where the longer chain turns from better to worse, or None if the data do not show both."""
    common = sorted(shorter.keys() & longer.keys())
    if len(common) < 2:
        return None
    (short_odds, short_variance), (long_odds, long_variance) = (
        log_odds([curve[p] for p in common]) for curve in (shorter, longer)
    )
    ps = np.array(common)
    gaps = long_odds - short_odds
    errors = np.sqrt(short_variance + long_variance)
    better = np.flatnonzero(gaps < -_SIGNIFICANT * errors)
    worse = np.flatnonzero((gaps > _SIGNIFICANT * errors) & (np.arange(len(ps)) > better.min(initial=len(ps))))
    if not len(worse):
        return None
    first = better[better < worse[0]].max()
    last = worse[0]
    bracket = slice(first, last + 1)

    steps = np.maximum(np.abs(np.diff(short_odds)), np.abs(np.diff(long_odds)))
    is_fine = steps <= _LARGEST_STEP
    # A fine step to either side shows how the gap bends.
    wider = slice(first - (first > 0 and is_fine[first - 1]), last + 1 + (last < len(steps) and is_fine[last]))
    if is_fine[first:last].all() and wider.stop - wider.start >= 3:
        line = _zero_of_fit(ps[bracket], gaps[bracket], errors[bracket], degree=1)
        parabola = _zero_of_fit(ps[wider], gaps[wider], errors[wider], degree=2)
        if line and parabola:
            doubt = abs(parabola.value - line.value)
            return Crossing(Estimate(parabola.value, parabola.low - doubt, parabola.high + doubt))

    pieces = max(math.ceil(2 * steps[first:last].sum() / _LARGEST_STEP), 2 * (last - first), 4)
    rise = first + np.argmax(gaps[bracket] > 0)
    value = np.interp(0, gaps[rise - 1 : rise + 1], ps[rise - 1 : rise + 1])
    return Crossing(Estimate(float(value), common[first], common[last]), (common[last] - common[first]) / pieces)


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
