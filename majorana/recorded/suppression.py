"""Error rates of the shorter chains cut from one long chain, and how fast they fall with length."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.rates import Estimate, per_round
from majorana.analysis.tables import table

_RESAMPLES = 2000
_FEWEST_FAILING_SHOTS = 10
_NEARLY_SATURATED = 0.45


class Suppression(NamedTuple):
    """One decoder's results on the shorter chains, as `subsample` returns them. Print it for a table.

    Attributes:
        decoder: The decoder's name.
        per_shot, per_round: For each length, the chance of a wrong prediction, as the mean over all its pieces. A rate
            per round is NaN where the rate per shot may have saturated.
        factor: The suppression factor Λ: how many times lower the rate per round gets with two more sites. None if
            fewer than two lengths could be fitted.
        fitted: The lengths that it was fitted to: those with errors in ten shots or more, and a rate below 0.45.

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
        verdict = (
            f"Suppression factor per two sites: {self.factor}, from L = {', '.join(map(str, self.fitted))}."
            if self.factor
            else f"No suppression factor: it needs two unsaturated lengths with {_FEWEST_FAILING_SHOTS} wrong shots."
        )
        return f"{self.decoder}\n{table(['L', 'wrong per shot [95%]', 'wrong per round [95%]'], rows)}\n{verdict}"


def _rate(rate: Estimate) -> str:
    if np.isnan(rate.high):
        return "saturated"
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]" if rate.value else f"< {rate.high:.2e}"


def suppression_of(
    decoder: str, histogram: Mapping[tuple[int, ...], int], lengths: Sequence[int], L: int, rounds: int
) -> Suppression:
    """`histogram` counts the shots by how many of their pieces of each length were decoded wrongly.

    Pieces overlap, so their errors are not independent. Whole shots are, and those are resampled: each gets a random
    weight, as in the Bayesian bootstrap. For the ends of a rate's interval one more shot is imagined, without errors
    or as bad as any. With a single piece, that is the exact interval of Clopper and Pearson.
    """
    outcomes, shots = np.array(sorted(histogram)), np.array([histogram[key] for key in sorted(histogram)], float)
    fractions = outcomes / (L + 1 - np.array(lengths))
    rng = np.random.default_rng(0)  # the same shots always get the same intervals
    wrong, totals = np.zeros((_RESAMPLES, len(lengths))), np.zeros((_RESAMPLES, 1))
    for index in range(_RESAMPLES):
        weights = rng.gamma(shots)
        wrong[index], totals[index] = weights @ fractions, weights.sum()
    values, imagined = shots @ fractions / shots.sum(), rng.exponential(size=(_RESAMPLES, 1))
    worst = np.where(values > 0, fractions.max(axis=0), 1)
    lows = np.quantile(wrong / (totals + imagined), 0.025, axis=0)
    highs = np.quantile((wrong + imagined * worst) / (totals + imagined), 0.975, axis=0)
    per_shot = {
        n: Estimate(*ends) for n, ends in zip(lengths, np.transpose([values, lows, highs]).tolist(), strict=True)
    }

    failing_shots = shots @ (outcomes > 0)
    is_fitted = (failing_shots >= _FEWEST_FAILING_SHOTS) & (highs < _NEARLY_SATURATED)
    fitted, factor = np.array(lengths)[is_fitted], None
    if len(fitted) > 1:
        rates = np.vstack([values, wrong / totals])[:, is_fitted].clip(max=0.499)
        log_per_round = np.log(-np.expm1(np.log1p(-2 * rates) / rounds) / 2)
        best, *resampled = np.exp(-2 * np.polyfit(fitted, log_per_round.T, 1)[0]).tolist()
        # Few shots understate their own spread, which Student's distribution makes up for. A few bad ones count as few.
        telling = ((shots @ fractions)[is_fitted] ** 2 / (shots @ fractions**2)[is_fitted]).min()
        tail = special.ndtr(special.stdtrit(max(telling - 1, 1), 0.025))
        factor = Estimate(best, *np.quantile(resampled, [tail, 1 - tail]).tolist())
    by_round = {n: per_round(rate, "errors", rounds=rounds, observables=1) for n, rate in per_shot.items()}
    return Suppression(decoder, per_shot, by_round, factor, fitted.tolist())
