"""Error rates of the shorter chains cut from one long chain, and how fast they fall with length.

Pieces overlap, so their errors are not independent. Whole shots are. So each shot gets one *score* for each length,
made of all its pieces, and every interval rests on how those scores vary from shot to shot.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.exponential import FEWEST_FAILURES, log_factor_coefficients
from majorana.analysis.tables import table
from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.rates import Estimate, Rate, beta_quantile, per_round

_CLEARLY_BELOW_HALF = 3  # standard errors


class Suppression(NamedTuple):
    """One decoder's results on the shorter chains, as `subsample` returns them. Print it for a table.

    Attributes:
        decoder: The decoder's name.
        per_shot, per_round: For each length, the logical error rate, as the mean over all its pieces. Each
            piece is converted to a rate per round on its own. If one may be wrong half the time, the length is
            *saturated*: its rate per round has only a lower limit, `low`, and the other two numbers are NaN.
        factor: The suppression factor Λ: how many times lower the rate per round gets with two more sites. None if
            fewer than two lengths could be fitted.
        fitted: The lengths that it was fitted to: those with errors in ten shots or more that are not saturated.

    Examples:
        >>> import majorana
        >>> circuit = majorana.memory_circuit(L=7, rounds=1, p=0.1, noise="capacity")
        >>> shots = circuit.compile_detector_sampler(seed=1).sample(100_000, separate_observables=True)
        >>> (result,) = majorana.subsample(circuit, *shots, lengths=[3, 5], decoders="majority")
        >>> round(result.per_shot[3].value, 2), round(result.factor.value)
        (0.03, 3)
    """

    decoder: str
    per_shot: dict[int, Estimate]
    per_round: dict[int, Estimate]
    factor: Estimate | None
    fitted: list[int]

    def __str__(self) -> str:
        rows = [[length, _rate(rate), _rate(self.per_round[length])] for length, rate in self.per_shot.items()]
        header = ["L", "logical error rate per shot [95%]", "per round [95%]"]
        verdict = (
            f"Suppression factor per two sites: {self.factor}, from L = {', '.join(map(str, self.fitted))}."
            if self.factor
            else f"No suppression factor: it needs two unsaturated lengths with {FEWEST_FAILURES} wrong shots."
        )
        return f"{self.decoder}\n{table(header, rows)}\n{verdict}"


def _rate(rate: Estimate) -> str:
    if np.isnan(rate.high):
        return f"> {rate.low:.2e} (saturated)"
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]" if rate.value else f"< {rate.high:.2e}"


class LengthRates(NamedTuple):
    """Attributes:
    influence: float (shots,): each shot's score for the rate per round, over that rate. A shot that is counted once
        more moves the rate's logarithm by this, less its mean, over the number of shots. None if it cannot be fitted.
    """

    per_shot: Estimate
    per_round: Estimate
    influence: np.ndarray | None


class LengthTally:
    """Takes the pieces of one length. `weights` is int (shots,): how often each shot occurred."""

    def __init__(self, weights: np.ndarray, rounds: int):
        self._weights = weights
        self._shots = int(weights.sum())
        self._rounds = rounds
        self._errors: list[int] = []  # of each piece
        self._wrong_pieces = np.zeros(len(weights), np.float32)
        # The same sum, with each piece weighted by how steeply its rate per round rises with its rate per shot.
        self._weighted_wrong_pieces = np.zeros(len(weights), np.float32)
        self._is_saturated = False

    def add_piece(self, is_wrong: np.ndarray) -> None:
        errors = int(self._weights[is_wrong].sum())
        rate = errors / self._shots
        self._errors.append(errors)
        self._wrong_pieces += is_wrong
        standard_error_at_half = 0.5 / math.sqrt(self._shots)
        if errors and rate > 0.5 - _CLEARLY_BELOW_HALF * standard_error_at_half:
            self._is_saturated = True
        else:
            steepness = (1 - 2 * rate) ** (1 / self._rounds - 1) / self._rounds
            self._weighted_wrong_pieces[is_wrong] += steepness

    def rates(self) -> LengthRates:
        pieces = len(self._errors)
        per_shot = _mean_with_interval(self._wrong_pieces.astype(float) / pieces, self._weights)
        piece_rates = np.array(self._errors) / self._shots
        scores = self._weighted_wrong_pieces.astype(float) / pieces
        score = _mean_with_interval(scores, self._weights)
        # At either end of the interval, all pieces' rates are scaled as the mean score is. That is right to first
        # order, and exact for a single piece.
        if score.value:
            lows = piece_rates * score.low / score.value
            highs = piece_rates * score.high / score.value
        else:
            lows = piece_rates
            highs = np.full(pieces, per_shot.high)
        if self._is_saturated or highs.max() >= 0.5:
            return LengthRates(per_shot, Estimate(math.nan, self._lower_limit_per_round(), math.nan), None)

        rate = Estimate(*(self._mean_per_round(each) for each in (piece_rates, lows, highs)))
        can_be_fitted = self._weights[scores > 0].sum() >= FEWEST_FAILURES
        return LengthRates(per_shot, rate, (scores / rate.value).astype(np.float32) if can_be_fitted else None)

    def _mean_per_round(self, rates_per_shot: np.ndarray) -> float:
        return float(flip_chance(poisson_intensity(rates_per_shot) / self._rounds).mean())

    def _lower_limit_per_round(self) -> float:
        rates = (Rate(errors, self._shots) for errors in self._errors)
        return float(np.mean([per_round(rate, "errors", rounds=self._rounds, observables=1).low for rate in rates]))


def _mean_with_interval(scores: np.ndarray, weights: np.ndarray) -> Estimate:
    """For each end one more shot is imagined, without errors or as bad as any.

    The mean then follows a beta distribution, matched to that of the Bayesian bootstrap. For scores of 0 and 1, this
    is the exact interval of Clopper and Pearson.
    """
    shots = int(weights.sum())
    worst = float(scores[weights > 0].max()) or 1.0
    shares = scores / worst
    total = float(weights @ shares)
    total_of_squares = float(weights @ shares**2)

    def end(imagined_share: int, quantile: float) -> float:
        mean = (total + imagined_share) / (shots + 1)
        variance = (total_of_squares + imagined_share) / (shots + 1) - mean**2
        if variance <= 0:
            return worst * mean
        size = mean * (1 - mean) / variance * (shots + 2) - 1
        return worst * beta_quantile(mean * size, (1 - mean) * size, quantile)

    return Estimate(float(weights @ scores) / shots, end(0, 0.025), end(1, 0.975))


def suppression_of(decoder: str, rates: Mapping[int, LengthRates], weights: np.ndarray) -> Suppression:
    influences = {length: each.influence for length, each in rates.items() if each.influence is not None}
    factor = None
    if len(influences) > 1:
        factor = _factor([rates[length].per_round.value for length in influences], influences, weights)
    return Suppression(
        decoder,
        per_shot={length: each.per_shot for length, each in rates.items()},
        per_round={length: each.per_round for length, each in rates.items()},
        factor=factor,
        fitted=list(influences),
    )


def _factor(rates: list[float], influences: Mapping[int, np.ndarray], weights: np.ndarray) -> Estimate:
    coefficients = log_factor_coefficients(list(influences))
    log_factor = coefficients @ np.log(rates)

    shots = weights.sum()
    influence = np.zeros(len(weights))
    telling_shots = math.inf  # of the length with the fewest; a few bad shots among many mild ones count as few
    for coefficient, own in zip(coefficients, influences.values(), strict=True):
        influence += coefficient * own
        telling_shots = min(telling_shots, (weights @ own) ** 2 / (weights @ own**2))
    deviations = influence - weights @ influence / shots
    standard_error = math.sqrt(weights @ deviations**2) / shots
    # Few shots understate their own spread, which Student's distribution makes up for.
    margin = special.stdtrit(max(telling_shots - 1, 1), 0.975) * standard_error
    return Estimate(math.exp(log_factor), math.exp(log_factor - margin), math.exp(log_factor + margin))
