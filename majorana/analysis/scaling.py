"""Finite-size scaling: near a threshold, the curves of all lengths are one function of (p - p_c) L^(1 / nu).

That function is unknown, and a wrong form for it biases nu by far more than its statistical error. So the simplest
form that fits gives the values, and the intervals also span those of three richer forms.

The simplest form is the polynomial of the lowest degree that fits. The richer ones have one degree more, a term in
(p - p_c)^2, and a correction in 1 / L. If that correction is significant, its form gives the values. If so, or if the
crossings' intervals do not overlap, `drift.widened` widens the threshold's interval.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from majorana.analysis.crossings import FEWEST_HITS, POOR_FIT, Z_95, log_odds
from majorana.rates import Estimate, Rate

WINDOW = 0.2  # the fit takes rates within this fraction of the crossing
_GOOD_FIT = 0.05  # the chance of so large a chi^2, above which a form needs no higher degree
_HIGHEST_DEGREE = 5
_DRIFT = 3.0  # standard errors of the term in 1 / L


class Scaling(NamedTuple):
    threshold: Estimate
    nu: Estimate
    misfit: float  # chi^2 per degree of freedom
    drifts: bool  # whether short chains are significantly off, so that the curves have no common crossing
    points: list[tuple[int, float]]  # the (L, p) that were fitted


class _Form(NamedTuple):
    """The log odds are a polynomial in the scaling variable."""

    degree: int
    is_bent: bool = False  # the variable has a term in (p - p_c)^2
    is_corrected: bool = False  # short chains are off by a term in 1 / L


class _FittedForm(NamedTuple):
    values: np.ndarray  # p_c and 1 / nu
    margins: np.ndarray  # half of their 95% intervals
    chi_squared: float
    misfit: float
    chance: float  # of a chi^2 at least as large


def fit_scaling(curves: Mapping[int, Mapping[float, Rate]], crossing: float) -> Scaling | None:
    """`curves[L][p]` is a rate. None if the points near the crossing are too few, or fix no threshold there."""
    near = [
        (L, p)
        for L, curve in curves.items()
        for p, rate in curve.items()
        if abs(p - crossing) <= WINDOW * crossing and min(rate.hits, rate.shots - rate.hits) >= FEWEST_HITS
    ]
    if len({L for L, _ in near}) < 3 or len({p for _, p in near}) < 3:
        return None
    lengths, ps = np.array(near).T
    odds, variances = log_odds([curves[L][p] for L, p in near])

    def fit(form: _Form) -> _FittedForm:
        return _fit(form, lengths / lengths.max(), ps / crossing, odds, np.sqrt(variances))

    # The richer forms have degree + 4 parameters, and need a degree of freedom besides.
    degrees = range(2, min(_HIGHEST_DEGREE, len(near) - 5) + 1)
    if not degrees:
        return None
    degree = next((degree for degree in degrees if fit(_Form(degree)).chance > _GOOD_FIT), degrees[-1])
    forms = [_Form(degree), _Form(degree + 1), _Form(degree, is_bent=True), _Form(degree, is_corrected=True)]
    simplest, *_, corrected = fits = list(map(fit, forms))
    drifts = simplest.chi_squared - corrected.chi_squared > _DRIFT**2
    # Enough shots reject every form. The margins have then grown with the misfit, to what fewer shots would give.
    fits = [each for each in fits if each.chance > POOR_FIT] or fits
    chosen = corrected if drifts else fits[0]
    fits.append(chosen)
    (threshold, power) = chosen.values.tolist()
    misfit = chosen.misfit
    lowest_threshold, lowest_power = np.min([each.values - each.margins for each in fits], axis=0).tolist()
    highest_threshold, highest_power = np.max([each.values + each.margins for each in fits], axis=0).tolist()
    if not (lowest_power > 0 and 1 - WINDOW < lowest_threshold < highest_threshold < 1 + WINDOW):
        return None
    return Scaling(
        Estimate(threshold * crossing, lowest_threshold * crossing, highest_threshold * crossing),
        Estimate(1 / power, 1 / highest_power, 1 / lowest_power),
        misfit,
        drifts,
        near,
    )


def _fit(form: _Form, lengths: np.ndarray, ps: np.ndarray, odds: np.ndarray, errors: np.ndarray) -> _FittedForm:
    """Lengths are in units of the longest, and rates in units of the crossing, so all parameters are near 1."""

    def residuals(parameters: np.ndarray) -> np.ndarray:
        threshold, power, *coefficients = parameters
        distance = (ps - threshold) / WINDOW
        bend = coefficients.pop() if form.is_bent else 0
        correction = coefficients.pop() if form.is_corrected else 0
        variable = (distance + bend * distance**2) * lengths**power
        return (np.polyval(coefficients, variable) + correction / lengths - odds) / errors

    first_power = 0.7
    slope, level = np.polyfit((ps - 1) / WINDOW * lengths**first_power, odds, 1, w=1 / errors)
    start = [1, first_power, *[0] * (form.degree - 1), slope, level, *[0] * (form.is_bent + form.is_corrected)]
    best = optimize.least_squares(residuals, start, method="lm")
    freedom = len(odds) - len(start)
    chi_squared = 2 * best.cost
    misfit = chi_squared / freedom
    variances = np.diag(np.linalg.pinv(best.jac.T @ best.jac, rcond=1e-20, hermitian=True))[:2] * max(misfit, 1)
    return _FittedForm(
        best.x[:2], Z_95 * np.sqrt(np.abs(variances)), chi_squared, misfit, special.chdtrc(freedom, chi_squared)
    )
