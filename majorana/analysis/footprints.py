"""The length that a target error rate needs, extrapolated from shorter chains.

A rate that is exponential in L still has a power in front: rate = A L^power Λ^(-L/2). For global majority it is -1/2.
A few lengths seldom fix it, so the intervals span all the powers that are plausible and that the rates allow. If the
rates allow none of those, they are not exponential.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from majorana.analysis.crossings import Z_95
from majorana.analysis.curves import Curve, Point, curves_of, describe
from majorana.analysis.exponential import FEWEST_FAILURES, line_coefficients, log_factor_coefficients
from majorana.analysis.marks import Kind, Mark, estimator, marks_of
from majorana.analysis.rates import Estimate, Rate
from majorana.analysis.selection import Stats, select
from majorana.analysis.tables import table
from majorana.checks import InputError, real_number

_PLAUSIBLE_POWERS = (-1.5, 1.0)
_POWER_OF_MAJORITY = -0.5
_POWER_OF_A_STRETCHED_EXPONENTIAL = -3  # about what such a curve mimics, over rates that can be estimated
_SIGNIFICANT = 2.5  # standard errors
_ROUGHNESS = 0.02  # by which a log rate may miss any smooth form
_FEWEST_LENGTHS = 3
_LONGEST = 20_000
# The faults that defeat these grow more slowly than L, at any noise.
_NOT_EXPONENTIAL = {
    "tlv",
    "tlv-2d",
    "tlv-2d-sqrt",
    "signal",
    "spin",
    "scala",
    "lake",
    "harrington",
    "bp-tlv",
    "bp-signal",
}
_LONGEST_FOR_UF = 64


def footprint(
    results: Stats,
    *,
    target: float = 1e-12,
    metric: str = "errors",
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    observables: int | None = None,
) -> list[Footprint]:
    """The length L, or code distance, at which the logical error rate per round falls to a target, and Λ.

    Args:
        results: What `sweep` or `rare` returned, their CSV files, or a list of any of these. A curve takes three
            lengths, all even or all odd, with a fixed number of rounds or a fixed multiple of L.
        target: The rate per round.
        metric, where, ignore, observables: As in `plot`.

    Returns:
        A result for each decoder, noise and p. Where the rate is not exponential in L, its `L` is None.

    Examples:
        >>> import sinter
        >>> stats = [
        ...     sinter.TaskStats(str(L), "mine", {"L": L, "rounds": 1}, shots=10**12, errors=10 ** (12 - L // 2))
        ...     for L in (6, 10, 14)
        ... ]
        >>> (result,) = footprint(stats, target=2e-12)
        >>> result.L, round(result.suppression.value)
        (24, 10)
    """
    target = real_number("target", target, least=1e-300, most=0.5)
    points = select(results, metric, where, ignore, estimates=True)
    marks = marks_of(points, estimator(points, per="round", metric=metric, observables=observables))
    curves = [part for curve in curves_of(points, "L") for part in _by_parity(curve)]
    if all(len(_lengths_of(curve.points)) == 1 for curve in curves):
        raise InputError(f"A footprint takes {_FEWEST_LENGTHS} lengths or more at one p. Sweep or estimate several L.")
    return [_footprint_of(curve, marks, target, metric) for curve in curves]


@dataclasses.dataclass
class Footprint:
    """What `footprint` returns for each curve. Print it for a report, or draw it with `plot_footprint`.

    Attributes:
        settings, metric, target: What the curve's points share, what was counted, and the rate per round to reach.
        verdict: The result in a sentence. Without a length it says why.
        L: The shortest chain that reaches the target, among those as even or odd as the measured ones. Or None.
        low, high: Its interval, which holds the truth at least 95% of the time if the rate goes on as it began.
        suppression: Λ with its interval: how many times lower the rate per round gets with two more sites. Or None.
        extrapolation: `L` over the longest chain that was fitted.
        rates: The rate per round at each length that was fitted.
        left_out: Why each other length was not.
        notes: What to keep in mind.

    Examples:
        >>> Footprint({"decoder": "spin"}, "errors", 1e-12).L is None
        True
    """

    settings: dict[str, Any]
    metric: str
    target: float
    verdict: str = ""
    L: int | None = None
    low: int | None = None
    high: int | None = None
    suppression: Estimate | None = None
    extrapolation: float | None = None
    rates: dict[int, Estimate] = dataclasses.field(default_factory=dict, repr=False)
    left_out: dict[int, str] = dataclasses.field(default_factory=dict, repr=False)
    notes: list[str] = dataclasses.field(default_factory=list, repr=False)

    def __str__(self) -> str:
        rows: list[list[Any]] = [[L, f"{r.value:.2e} [{r.low:.2e}, {r.high:.2e}]"] for L, r in self.rates.items()]
        rows += [[L, f"left out: {reason}"] for L, reason in self.left_out.items()]
        measured = table(["L", "rate per round [95%]"], sorted(rows)).splitlines()
        return "\n  ".join([describe(self.settings, sorted(self.settings)), self.verdict, *self.notes, *measured])


def _lengths_of(points: Sequence[Point]) -> set[int]:
    return {point.settings["L"] for point in points}


def _by_parity(curve: Curve) -> list[Curve]:
    """A chain of 2k sites is hardly better than one of 2k - 1, so together they make a staircase."""
    parts = ([point for point in curve.points if point.settings["L"] % 2 == parity] for parity in (0, 1))
    return [Curve(curve.settings, points) for points in parts if points]


def _footprint_of(curve: Curve, marks: dict[Point, Mark], target: float, metric: str) -> Footprint:
    result = Footprint(curve.settings, metric, target)
    for point in sorted(curve.points, key=lambda point: (point.settings["L"], marks[point].doubt)):
        L = point.settings["L"]
        if reason := _why_unfit(point, marks[point]):
            result.left_out.setdefault(L, reason)
        else:
            result.rates.setdefault(L, marks[point].estimate)
    result.left_out = {L: reason for L, reason in result.left_out.items() if L not in result.rates}

    obstacle = _known_obstacle(result)
    fit = None if obstacle else Fit.of(result.rates)
    if fit is None or (obstacle := fit.obstacle()):
        reached = [L for L, rate in result.rates.items() if rate.high <= target]
        measured = f" As measured, L={min(reached)} reaches the target." if reached else ""
        result.verdict = f"No footprint: {obstacle}.{measured}"
        return result

    candidates = np.arange(2 + min(result.rates) % 2, _LONGEST, 2)
    lengths = [_first_to_stay_below(math.log(target), candidates, heights) for heights in fit.heights(candidates)]
    result.suppression = fit.suppression()
    if None in lengths:
        result.verdict = f"No footprint: the rate falls so slowly that it may take more than {_LONGEST:,} sites."
        return result
    result.L, result.low, result.high = lengths
    result.extrapolation = lengths[0] / max(result.rates)
    parity = "odd" if lengths[0] % 2 else "even"
    result.verdict = (
        f"L = {result.L} [{result.low}, {result.high}] is the shortest {parity} chain to reach {target:g} per round. "
        f"Suppression factor per two sites: {result.suppression}."
    )
    result.notes = [*_notes_on(result, fit), *_notes_on_short_shots(curve)]
    return result


def _why_unfit(point: Point, mark: Mark) -> str | None:
    if mark.kind == Kind.SATURATED:
        return "a shot is wrong half the time"
    if mark.kind == Kind.DOUBTFUL:
        return "not converged"
    if isinstance(point.rate, Rate) and point.rate.hits < FEWEST_FAILURES:
        return f"fewer than {FEWEST_FAILURES} errors"
    return None


def _known_obstacle(result: Footprint) -> str | None:
    family, _, parameters = result.settings["decoder"].partition(":")
    if family in _NOT_EXPONENTIAL:
        return (
            f"the rate of {family} is not exponential in L, though short chains can hide that: an ever smaller share "
            "of the sites defeats it. Run `rare` on longer chains instead"
        )
    has_fixed_window = any(each.removeprefix("depth=").isdigit() for each in parameters.split(","))
    if family == "uf-2d" and has_fixed_window:
        return "with a window of fixed depth, the rate of uf-2d is not exponential in L"
    if result.settings.get("poison"):
        return "poisoning sets a floor, below which no length leads"
    if len(result.rates) < _FEWEST_LENGTHS:
        return f"it takes {_FEWEST_LENGTHS} usable lengths, all even or all odd, to see whether the rate is exponential"
    return None


def _first_to_stay_below(level: float, candidates: np.ndarray, heights: np.ndarray) -> Any:
    above = np.flatnonzero(heights > level)
    first = above[-1] + 1 if len(above) else 0
    return int(candidates[first]) if first < len(candidates) else None


def _notes_on(result: Footprint, fit: Fit) -> list[str]:
    longest = max(result.rates)
    decades = math.log10(result.rates[longest].value / result.target)
    if decades <= 0:
        is_within = result.target <= result.rates[min(result.rates)].value
        return [f"That lies {'within' if is_within else 'below'} the measured lengths."]
    notes = [f"That extrapolates to {result.extrapolation:.2g} times the longest chain, and by {decades:.1f} decades."]
    if fit.is_bent:
        notes.append("The curve flattens. If it goes on doing so, it takes a longer chain still. Check L with `rare`.")
    elif fit.power - Z_95 * fit.power_error < _POWER_OF_A_STRETCHED_EXPONENTIAL:
        notes.append("These rates cannot show whether it is exponential. Add longer chains, or make them more precise.")
    if result.settings["decoder"].startswith("uf-2d") and (result.high or 0) > _LONGEST_FOR_UF:
        notes.append(f"Beyond L={_LONGEST_FOR_UF}, uf-2d keeps this up only with more steps, as in uf-2d:steps=L.")
    return notes


def _notes_on_short_shots(curve: Curve) -> list[str]:
    """Where measurements err, a failing string wanders through many rounds, and a short shot has no room for it."""
    longest = max((point.settings for point in curve.points), key=lambda settings: settings["L"])
    if longest.get("q") == 0 or longest["rounds"] >= longest["L"]:
        return []
    return [
        "The shots have fewer rounds than sites. With noisy measurements, the rate per round of a long memory can be "
        "several times higher. Use L rounds or more."
    ]


class Fit(NamedTuple):
    """Attributes:
    errors: The standard error of each log rate.
    power, power_error: From a weighted fit that leaves the power free.
    misfit: The chance of missing that fit by so much.
    """

    lengths: np.ndarray
    log_rates: np.ndarray
    errors: np.ndarray
    power: float
    power_error: float
    misfit: float

    @staticmethod
    def of(rates: Mapping[int, Estimate]) -> Fit:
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
        return Fit(
            lengths, values, scatter * errors, parameters[0], scatter * float(np.linalg.norm(inverse[0])), misfit
        )

    @property
    def is_bent(self) -> bool:
        """Whether the curve clearly flattens more than that of global majority."""
        return self.power + Z_95 * self.power_error < _POWER_OF_MAJORITY

    @property
    def powers(self) -> tuple[float, float]:
        """The least and the most that the rates allow and that are plausible. A bent curve may bend further yet."""
        least, most = _PLAUSIBLE_POWERS
        margin = _SIGNIFICANT * self.power_error
        return self.power - margin if self.is_bent else max(least, self.power - margin), min(most, self.power + margin)

    def obstacle(self) -> str | None:
        if self._log_factor(0).low <= 0:
            return "the rate does not clearly fall with L"
        least, most = self.powers
        if most < _PLAUSIBLE_POWERS[0]:
            return "the rate is not exponential in L, but falls ever more slowly"
        if least > _PLAUSIBLE_POWERS[1]:
            return "the rate is not exponential in L, but falls ever faster. Leave out the shortest chains"
        if self.misfit < 0.001:
            return "the rate is not exponential in L: its points scatter far more than their intervals allow"
        return None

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
