"""The fit from which a footprint is extrapolated.

A rate that is exponential in L still has a power in front: rate = A L^power Λ^(-L/2). For global majority it is -1/2.
A few lengths seldom fix it, so the intervals span all the powers that are plausible and that the rates allow.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.crossings import POOR_FIT, Z_95
from majorana.analysis.exponential import line_coefficients, log_factor_coefficients
from majorana.rates import Estimate

PLAUSIBLE_POWERS = (-1.5, 1.0)
_POWER_OF_MAJORITY = -0.5
_STRETCH = 2 / 3  # a local rule that fails on two of any three blocks goes like exp(-c L^0.63)
_SIGNIFICANT = 2.5  # standard errors
_ROUGHNESS = 0.02  # by which a log rate may miss any smooth form


class ExponentialFit(NamedTuple):
    """Of the rates per round at three lengths or more.

    Attributes:
        errors: The standard error of each log rate.
        power, power_error: From a weighted fit that leaves the power free.
        misfit: The chance of missing that fit by so much.
        stretched_power: What that fit would make of a stretched exponential which falls as far over these lengths.
    """

    lengths: np.ndarray
    log_rates: np.ndarray
    errors: np.ndarray
    power: float
    power_error: float
    misfit: float
    stretched_power: float

    @staticmethod
    def of(rates: Mapping[int, Estimate]) -> ExponentialFit:
        lengths = np.array(list(rates), float)
        values, lows, highs = np.log(list(rates.values())).T
        errors = np.hypot((highs - lows) / (2 * Z_95), _ROUGHNESS)
        design = np.column_stack([np.log(lengths), lengths, np.ones(len(lengths))]) / errors[:, None]
        inverse = np.linalg.pinv(design)
        parameters = inverse @ (values / errors)
        chi_squared = np.sum((design @ parameters - values / errors) ** 2)
        freedom = len(lengths) - len(parameters)
        misfit = special.chdtrc(freedom, chi_squared) if freedom else 1.0
        scatter = math.sqrt(max(chi_squared / freedom, 1)) if freedom else 1
        power_error = scatter * float(np.linalg.norm(inverse[0]))
        stretched = lengths**_STRETCH
        stretched *= -np.ptp(values) / np.ptp(stretched)
        stretched_power = inverse[0] @ (stretched / errors)
        return ExponentialFit(lengths, values, scatter * errors, parameters[0], power_error, misfit, stretched_power)

    @property
    def decades(self) -> float:
        """That the rates span."""
        return float(np.ptp(self.log_rates)) / math.log(10)

    @property
    def falls(self) -> bool:
        return self._log_factor(0).low > 0

    @property
    def scatters(self) -> bool:
        """Whether the rates miss every smooth form by far more than their intervals allow."""
        return self.misfit < POOR_FIT

    @property
    def allowed_powers(self) -> tuple[float, float]:
        """The least and the most that the rates allow."""
        margin = _SIGNIFICANT * self.power_error
        return self.power - margin, self.power + margin

    @property
    def is_bent(self) -> bool:
        """Whether the curve clearly flattens more than that of global majority."""
        return self.power + Z_95 * self.power_error < _POWER_OF_MAJORITY

    @property
    def powers(self) -> tuple[float, float]:
        """The least and the most that the intervals span: those that are allowed and plausible.

        A bent curve may bend further yet. Where no allowed power is plausible, the curve may yet turn to one that is.
        """
        least_allowed, most_allowed = self.allowed_powers
        least_plausible, most_plausible = PLAUSIBLE_POWERS
        if most_allowed < least_plausible:
            return least_allowed, _POWER_OF_MAJORITY
        if least_allowed > most_plausible:
            return 0, most_allowed
        least = least_allowed if self.is_bent else max(least_allowed, least_plausible)
        return least, min(most_allowed, most_plausible)

    def _forms(self) -> tuple[float, float, float]:
        """The power to go by, which is the one nearest to none, and the two at the ends."""
        least, most = self.powers
        return min(max(0, least), most), least, most

    def _log_factor(self, power: float) -> Estimate:
        coefficients = log_factor_coefficients(self.lengths)
        value = coefficients @ (self.log_rates - power * np.log(self.lengths))
        margin = Z_95 * np.linalg.norm(coefficients * self.errors)
        return Estimate(value, value - margin, value + margin)

    def suppression(self) -> Estimate:
        """That of the straight line, with an interval that also holds the one which long chains approach."""
        forms = [self._log_factor(power) for power in (0, *self.powers)]
        low = min(each.low for each in forms)
        high = max(each.high for each in forms)
        return Estimate(math.exp(forms[0].value), math.exp(low), math.exp(high))

    def heights(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log rate at other lengths, and the ends of its interval."""
        coefficients = line_coefficients(self.lengths, at)
        margin = Z_95 * np.linalg.norm(coefficients * self.errors, axis=1)
        forms = [
            coefficients @ (self.log_rates - power * np.log(self.lengths)) + power * np.log(at)
            for power in self._forms()
        ]
        return forms[0], np.min(forms, axis=0) - margin, np.max(forms, axis=0) + margin
