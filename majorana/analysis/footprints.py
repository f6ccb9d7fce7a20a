"""The length that a target error rate needs, extrapolated from shorter chains where `extrapolating` allows that."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from majorana.analysis import extrapolating
from majorana.analysis.background import Background, Backgrounds, Circuits
from majorana.analysis.curves import ALIASES, Curve, Point, curves_of, describe
from majorana.analysis.exponential import FEWEST_FAILURES
from majorana.analysis.exponential_fit import ExponentialFit
from majorana.analysis.extrapolating import FEWEST_LENGTHS
from majorana.analysis.length_keys import KeyNames, check_for_keys_that_follow_L, require_key, with_rounds_in_terms_of_L
from majorana.analysis.marks import Kind, Mark
from majorana.analysis.selection import Stats, gathered, select
from majorana.analysis.tables import table
from majorana.analysis.units import ROUND, SHOT, UnitRate, is_steady, note_on_settling, rates_per, unit_in_words
from majorana.checks import InputError, real_number
from majorana.rates import Estimate, Rate

_LONGEST = 20_000
_WIDEST_STEADY_INTERVAL = 4  # as a ratio of its ends: that of the fewest errors which are fitted


def footprint(
    results: Stats,
    *,
    target: float = 1e-12,
    metric: str = "errors",
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    observables: int | None = None,
    keys: Mapping[str, str] | None = None,
    per: str = ROUND,
) -> list[Footprint]:
    """The length L, or code distance, at which the logical error rate per round falls to a target, and Λ.

    Args:
        results: What `sweep` or `rare` returned, their CSV files, or a list of any of these. A curve takes three
            lengths, all even or all odd, with rounds that are fixed or lie on a line, such as 2L+4.
        target: The rate per round.
        metric, where, ignore, observables: As in `plot`. With "rounds" in `ignore`, they may follow L in any way.
        keys: Where the metadata has L, rounds or p under another key, as in {"L": "d2"}.
        per: "round", "steady" for the rate of a long memory, or a column, as in `plot`. The target is in that unit.

    Returns:
        A result for each decoder, noise and p. Its `L` is None unless the decoder is known to be exponential in L
        under that noise, or the rates show that it is.

    Examples:
        >>> import sinter
        >>> stats = [
        ...     sinter.TaskStats(str(L), "mwpm", {"L": L, "rounds": 1}, shots=10**12, errors=10 ** (12 - L // 2))
        ...     for L in (6, 10, 14)
        ... ]
        >>> (result,) = footprint(stats, target=2e-12)
        >>> result.L, round(result.suppression.value)
        (24, 10)
    """
    target = real_number("target", target, least=1e-300, most=0.5)
    if per == SHOT:
        raise InputError("A footprint compares lengths per round, since their shots differ. Give round or steady.")
    names = KeyNames(keys)
    stored = gathered(results, in_usual_terms=True)
    ignored = [names.ours(key) for key in ignore]
    # A rate per round needs the rounds, so they are set aside only after that.
    ignored_at_once = [key for key in ignored if ALIASES.get(key, key) != "rounds"]
    points = select(names.applied_to(stored), metric, names.in_filter(where), ignored_at_once, estimates=True)
    require_key(points, "L", "A footprint")
    require_key(points, "rounds", "A rate per round")
    rates = rates_per(per, points, metric, observables)
    if is_steady(per):
        on_curves = list(rates)
    else:
        on_curves = with_rounds_in_terms_of_L(points) if ignored == ignored_at_once else _without_rounds(points)
    rate_at = dict(zip(on_curves, rates.values(), strict=True))

    check_for_keys_that_follow_L(on_curves)
    curves = [part for curve in curves_of(on_curves, "L") for part in _by_parity(curve)]
    if all(len(_lengths_of(curve.points)) == 1 for curve in curves):
        raise InputError(f"A footprint takes {FEWEST_LENGTHS} lengths or more at one p. Sweep or estimate several L.")
    backgrounds = Backgrounds(stored, names)
    footprints = []
    for curve in curves:
        result = Footprint(curve.settings, metric, target, per=per)
        _extrapolate(result, curve, backgrounds.of(curve.points, is_steady=is_steady(per)), rate_at)
        ids = {point.strong_id for point in curve.points}
        if not is_steady(per) and (note := note_on_settling(points, among=ids)):
            result.notes.append(note)
        footprints.append(result)
    return footprints


@dataclasses.dataclass
class Footprint:
    """What `footprint` returns for each curve. Print it for a report, or draw it with `plot_footprint`.

    Attributes:
        settings, metric, target: What the curve's points share, what was counted, and the rate per round to reach.
        verdict: The result in a sentence. Without a length it says why, and what to sample.
        L: The shortest chain that reaches the target, among those as even or odd as the measured ones. Or None.
        low, high: Its interval, which holds the truth at least 95% of the time if the rate goes on as it began.
        suppression: Λ with its interval: how many times lower the rate per round gets with two more sites. Or None.
        extrapolation: `L` over the longest chain that was fitted.
        rates: The rate per round at each length that was fitted.
        left_out: Why each other length was not.
        notes: What to keep in mind.
        per: The unit of its rates and its target, as `footprint` was given it.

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
    per: str = dataclasses.field(default=ROUND, repr=False)

    def __str__(self) -> str:
        rows: list[list[Any]] = [[L, f"{r.value:.2e} [{r.low:.2e}, {r.high:.2e}]"] for L, r in self.rates.items()]
        rows += [[L, f"left out: {reason}"] for L, reason in self.left_out.items()]
        measured = table(["L", f"rate {unit_in_words(self.per)} [95%]"], sorted(rows)).splitlines()
        return "\n  ".join([describe(self.settings, sorted(self.settings)), self.verdict, *self.notes, *measured])


def _without_rounds(points: Sequence[Point]) -> list[Point]:
    shorn = []
    rounds_at: dict[frozenset, Any] = {}
    for point in points:
        settings = {key: value for key, value in point.settings.items() if key != "rounds"}
        if rounds_at.setdefault(frozenset(settings.items()), point.settings["rounds"]) != point.settings["rounds"]:
            raise InputError(
                f"L={settings['L']} has several numbers of rounds, so they cannot be ignored. Filter on them."
            )
        shorn.append(dataclasses.replace(point, settings=settings))
    return shorn


def _lengths_of(points: Sequence[Point]) -> set[int]:
    return {point.settings["L"] for point in points}


def _by_parity(curve: Curve) -> list[Curve]:
    """A chain of 2k sites is hardly better than one of 2k - 1, so together they make a staircase."""
    parts = ([point for point in curve.points if point.settings["L"] % 2 == parity] for parity in (0, 1))
    return [Curve(curve.settings, points) for points in parts if points]


def _extrapolate(result: Footprint, curve: Curve, background: Background, rates: dict[Point, UnitRate]) -> None:
    """Fills in the result."""
    target = result.target
    unfit: dict[Point, Mark] = {}
    for point in sorted(curve.points, key=lambda point: (point.settings["L"], rates[point].mark.precedence)):
        L = point.settings["L"]
        if reason := _why_unfit(point, rates[point]):
            result.left_out.setdefault(L, reason)
            unfit[point] = rates[point].mark
        else:
            result.rates.setdefault(L, rates[point].estimate)
    result.left_out = {L: reason for L, reason in result.left_out.items() if L not in result.rates}

    if obstacle := extrapolating.obstacle_before_fitting(background, result.rates):
        _refuse(result, obstacle)
        return
    fit = ExponentialFit.of(result.rates)
    candidates = np.arange(2 + min(result.rates) % 2, _LONGEST, 2)
    L, low, high = (_first_to_stay_below(math.log(target), candidates, each) for each in fit.heights(candidates))
    if obstacle := extrapolating.obstacle_after_fitting(background, fit, unfit, high):
        _refuse(result, obstacle)
        return

    result.L = L
    result.low = low
    result.high = high
    result.suppression = fit.suppression()
    result.extrapolation = L / max(result.rates)
    parity = "odd" if L % 2 else "even"
    result.verdict = (
        f"L = {L} [{low}, {high}] is the shortest {parity} chain to reach {target:g} {unit_in_words(result.per)}. "
        f"Suppression factor per two sites: {result.suppression}."
    )
    result.notes = [*_notes_on(result, fit, background), *_notes_on_short_shots(background)]


def _refuse(result: Footprint, obstacle: str) -> None:
    """What was measured holds for any decoder."""
    reached = [L for L, rate in result.rates.items() if rate.high <= result.target]
    measured = f" As measured, L={min(reached)} reaches the target." if reached else ""
    result.verdict = f"No footprint: {obstacle}.{measured}"


def _why_unfit(point: Point, rate: UnitRate) -> str | None:
    if rate.mark.kind == Kind.SATURATED:
        return "a shot is wrong half the time"
    if rate.steady and rate.steady.has_levelled_off is False:
        return "it has not levelled off"
    if rate.mark.kind == Kind.UNCONVERGED:
        return "not converged"
    if isinstance(point.rate, Rate) and point.rate.hits < FEWEST_FAILURES:
        return f"fewer than {FEWEST_FAILURES} errors"
    if rate.steady and rate.estimate.high > _WIDEST_STEADY_INTERVAL * rate.estimate.low:
        return "too few errors for a slope"
    return None


def _first_to_stay_below(level: float, candidates: np.ndarray, heights: np.ndarray) -> Any:
    above = np.flatnonzero(heights > level)
    first = above[-1] + 1 if len(above) else 0
    return int(candidates[first]) if first < len(candidates) else None


def _notes_on(result: Footprint, fit: ExponentialFit, background: Background) -> list[str]:
    longest = max(result.rates)
    decades = math.log10(result.rates[longest].value / result.target)
    if decades <= 0:
        is_within = result.target <= result.rates[min(result.rates)].value
        return [f"That lies {'within' if is_within else 'below'} the measured lengths."]
    notes = [f"That extrapolates to {result.extrapolation:.2g} times the longest chain, and by {decades:.1f} decades."]
    if fit.is_bent:
        notes.append("The curve flattens. If it goes on doing so, it takes a longer chain still. Check L with `rare`.")
    if not background.asymptotics.is_exponential:
        notes.append(f"Only these rates say that {background.name} is exponential. It may stop being so beyond them.")
    if background.circuits is Circuits.FOREIGN:
        notes.append("The statistics do not show the circuits. A rare fault that no check sees would set a floor.")
    if background.asymptotics.caveat:
        notes.append(background.asymptotics.caveat)
    return notes


def _notes_on_short_shots(background: Background) -> list[str]:
    """Where measurements err, a failing string wanders through many rounds, and a short shot has no room for it."""
    longest = background.longest_task
    if longest.get("q") == 0 or longest["rounds"] >= longest["L"]:
        return []
    return [
        "The shots have fewer rounds than sites. With noisy measurements, the rate per round of a long memory can be "
        "several times higher. Use L rounds or more."
    ]
