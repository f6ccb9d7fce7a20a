"""Crossings, finite-size scaling and suppression factors. Intervals come from redrawing every count binomially."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from majorana.analysis.curves import Curve, Stats, curves_of, describe, families, is_number, select
from majorana.analysis.rates import Rate
from majorana.analysis.tables import table
from majorana.checks import InputError

_RESAMPLES = 300
_SIGNIFICANT = 2.0  # standard errors by which two curves must part, on each side of a crossing
_DRIFT = 3.0  # standard errors by which two crossings may differ
_WINDOW = 0.2  # the fit takes rates within this fraction of the crossing


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.4g} [{self.low:.4g}, {self.high:.4g}]"


@dataclasses.dataclass
class Threshold:
    """The analysis of curves that differ in L alone. Without a threshold, `verdict` says why."""

    label: str
    verdict: str = ""
    threshold: Estimate | None = None
    nu: Estimate | None = None
    crossings: dict[tuple[int, int], Estimate | None] = dataclasses.field(default_factory=dict)
    suppression: dict[tuple[float, int, int], Estimate] = dataclasses.field(default_factory=dict)

    def __str__(self) -> str:
        lines = [self.label, self.verdict]
        lines += [f"L={a} and L={b}: {f'cross at {c}' if c else 'no crossing'}" for (a, b), c in self.crossings.items()]
        if self.suppression:
            rows = [(p, f"{a} -> {b}", factor) for (p, a, b), factor in self.suppression.items()]
            lines += table(["p", "L", "suppression of the shot rate [95%]"], rows).splitlines()
        return "\n  ".join(lines)


def threshold(
    stats: Stats, *, metric: str = "errors", where: Mapping[str, Any] | None = None, ignore: Sequence[str] = ()
) -> list[Threshold]:
    """One analysis for each decoder and noise in the statistics. The arguments are those of `plot`."""
    curves = curves_of(select(stats, metric, where, ignore), "p")
    if not all(is_number(curve.settings.get("L")) for curve in curves):
        raise InputError("A threshold needs L (or d) in every task's metadata.")
    return [
        _analyse(describe(shared, sorted(shared)), [curves[i] for i in indices])
        for shared, indices in families([curve.settings for curve in curves], "L")
    ]


def _interval(value: float, samples: np.ndarray) -> Estimate:
    low, high = np.nanpercentile(samples, [2.5, 97.5])
    return Estimate(float(value), float(low), float(high))


def _analyse(label: str, curves: list[Curve]) -> Threshold:
    rng = np.random.default_rng(0)
    rates = {c.settings["L"]: {point.settings["p"]: point.rate for point in c.points} for c in curves}

    def redraw(rate: Rate) -> np.ndarray:
        """The measured rate, then its resamples."""
        return np.append(rate.hits, rng.binomial(rate.shots, rate.value, _RESAMPLES)) / rate.shots

    draws = {L: {p: redraw(rate) for p, rate in by_p.items()} for L, by_p in rates.items()}
    result, crossings = Threshold(label), []
    for a, b in itertools.pairwise(sorted(rates)):
        common = sorted(rates[a].keys() & rates[b].keys())
        for p in common:
            if min(rates[a][p].hits, rates[b][p].hits) >= 10:
                ratio = draws[a][p] / np.maximum(draws[b][p], 0.5 / rates[b][p].shots)
                result.suppression[p, a, b] = _interval(ratio[0], ratio[1:])
        samples = _crossing(
            common, [[rates[L][p] for p in common] for L in (a, b)], [[draws[L][p] for p in common] for L in (a, b)]
        )
        result.crossings[a, b] = None if samples is None else _interval(samples[0], samples[1:])
        crossings.append(samples)

    found = [samples for samples in crossings if samples is not None]
    if len(found) < len(crossings):
        result.verdict = "No threshold: not all curves cross significantly in this range of p."
    elif len(found) < 2:
        result.verdict = "No threshold: it takes three lengths to tell one from a drifting crossing."
    elif any(abs(a[0] - b[0]) > _DRIFT * np.nanstd(a - b) for a, b in itertools.combinations(found, 2)):
        result.verdict = "No threshold: the crossing drifts with L."
    else:
        _fit(result, rates, draws, float(np.mean([samples[0] for samples in found])))
    return result


def _crossing(ps: list[float], rates: list[list[Rate]], draws: list[list[np.ndarray]]) -> np.ndarray | None:
    """Where the longer chain turns from better to worse, in the data and in each resample."""
    if len(ps) < 2:
        return None
    shots = np.array([[rate.shots for rate in row] for row in rates])[:, :, None]
    smoothed = (np.array(draws) * shots + 0.5) / (shots + 1)
    gaps = special.logit(smoothed[1]) - special.logit(smoothed[0])
    variance = (1 / (shots * smoothed * (1 - smoothed)))[:, :, 0].sum(axis=0)
    scores = gaps[:, 0] / np.sqrt(variance)
    better = np.flatnonzero(scores < -_SIGNIFICANT)
    worse = np.flatnonzero((scores > _SIGNIFICANT) & (np.arange(len(ps)) > better.min(initial=len(ps))))
    if not len(worse):
        return None
    bracket = slice(better[better < worse[0]].max(), worse[0] + 1)
    slope, offset = np.polyfit(ps[bracket], gaps[bracket], 1, w=variance[bracket] ** -0.5)
    return -offset / slope


def _fit(result: Threshold, rates: dict, draws: dict, guess: float) -> None:
    """Fits a parabola in (p - threshold) * L^(1 / nu) to the points near the crossing."""
    keys = [(L, p) for L in rates for p in rates[L] if abs(p - guess) <= _WINDOW * guess and rates[L][p].hits]
    if len(keys) < 9 or len({p for _, p in keys}) < 3:
        result.verdict = f"No fit: the crossings agree, but sample at least three p within {_WINDOW:.0%} of them."
        return
    lengths, ps = np.array(keys).T
    samples = np.array([draws[L][p] for L, p in keys])
    shots = np.array([rates[L][p].shots for L, p in keys])
    weights = np.sqrt(shots / np.maximum(samples[:, 0] * (1 - samples[:, 0]), 1 / shots))

    def residuals(parameters: np.ndarray, observed: np.ndarray) -> np.ndarray:
        design = np.vander((ps - parameters[0]) * lengths ** parameters[1], 3) * weights[:, None]
        return design @ np.linalg.lstsq(design, observed * weights)[0] - observed * weights

    bounds = ([0, 0.05], [2 * guess, 5])
    fits = [optimize.least_squares(residuals, [guess, 0.7], bounds=bounds, args=(column,)) for column in samples.T]
    misfit = 2 * fits[0].cost / (len(keys) - 5)
    values = np.array([(fit.x[0], 1 / fit.x[1]) for fit in fits])
    values = values[0] + (values - values[0]) * math.sqrt(max(misfit, 1))  # a poor fit widens the intervals
    result.threshold, result.nu = (_interval(column[0], column[1:]) for column in values.T)
    result.verdict = f"Threshold p = {result.threshold}, nu = {result.nu}, chi^2 a degree of freedom {misfit:.1f}."
