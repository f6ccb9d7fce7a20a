"""What curves of several lengths say about a threshold, as a report and as a CSV file."""

from __future__ import annotations

import dataclasses
import itertools
import json
import math
import statistics
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from majorana.aliases import FilePath
from majorana.analysis import drift
from majorana.analysis.background import Background, Backgrounds
from majorana.analysis.crossings import FEWEST_HITS, Z_95, find_crossing, only_worse_from
from majorana.analysis.curves import (
    Curve,
    Point,
    curves_of,
    describe,
    families,
    is_number,
    is_of_decoders,
    key_in,
    with_columns,
)
from majorana.analysis.length_keys import KeyNames, check_for_keys_that_follow_L, require_key, with_rounds_in_terms_of_L
from majorana.analysis.scaling import WINDOW, fit_scaling
from majorana.analysis.selection import Stats, gathered, select
from majorana.analysis.tables import table
from majorana.checks import InputError
from majorana.decoders.asymptotics import Asymptotics
from majorana.files.versioned_tables import VersionedTable
from majorana.rates import Estimate, Rate

_COLUMNS = ("decoder", "json_metadata", "metric", "quantity", "L", "longer_L", "p", "value", "low", "high", "note")
_TABLE = VersionedTable(content="thresholds", command="threshold", columns=dict.fromkeys(_COLUMNS, 1))


def threshold(
    stats: Stats,
    *,
    metric: str = "errors",
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    out: FilePath | None = None,
    keys: Mapping[str, str] | None = None,
    x: str = "p",
) -> list[Threshold]:
    """Finds crossings, a threshold and suppression factors. docs/reference/thresholds.md has the method.

    Args:
        stats: sinter.TaskStats, CSV files, or a list of both. Each task needs `p` and `L` (or `d`) in its metadata.
        metric: "errors" (logical errors), "failed" (wrong or unresolved) or "unresolved".
        where: Keeps the tasks whose metadata (or "decoder") has these values. A value may be a list.
        ignore: Keys that may change along a curve, such as a qubit count.
        out: A CSV file to write all the numbers to. It replaces an earlier one of its kind, and no other file.
        keys: Where the metadata has L, rounds or p under another key, as in {"L": "d2"}.
        x: The column along which the curves run, in place of p. The rate may rise or fall along it.

    Returns:
        One analysis for each decoder and noise. It has a threshold only if the decoder is known to have one under that
        noise, or the crossings are precise enough to show that they stay put.

    Examples:
        >>> import sinter
        >>> errors = {8: {0.09: 900, 0.1: 1300, 0.11: 1800}, 16: {0.09: 700, 0.1: 1300, 0.11: 2200}}
        >>> stats = [
        ...     sinter.TaskStats(f"{L} {p}", "mwpm", {"L": L, "p": p}, shots=10_000, errors=errors[L][p])
        ...     for L in errors
        ...     for p in errors[L]
        ... ]
        >>> (result,) = threshold(stats)
        >>> round(result.crossings[8, 16].value, 3)
        0.1
    """
    path = None if out is None else _TABLE.check_replaceable(out)
    names = KeyNames(keys)
    stored = gathered(stats, in_usual_terms=True)
    x = names.ours(x)
    ignored = [names.ours(key) for key in ignore]
    points = select(names.applied_to(stored), metric, names.in_filter(where), ignored, columns=[x])
    require_key(points, "L", "A threshold")
    if x == "p":
        require_key(points, "p", "A threshold")
    else:
        x = key_in(points, x)
        points = _with_numbers_for(x, points)
    points = points if x == "rounds" else with_rounds_in_terms_of_L(points)
    check_for_keys_that_follow_L(points)

    curves = curves_of(points, x)
    backgrounds = Backgrounds(stored, names)
    results = []
    for shared, indices in families([curve.settings for curve in curves], "L"):
        family = [curves[i] for i in indices]
        background = backgrounds.of([point for curve in family for point in curve.points])
        if is_of_decoders(points, x):  # what is known of a decoder need not hold at all its parameters
            background = background._replace(asymptotics=Asymptotics())
        results.append(_analyse(shared, metric, x, family, background))
    if path:
        _TABLE.write(path, (row for result in results for row in rows_of(result)))
    return results


def _with_numbers_for(x: str, points: list[Point]) -> list[Point]:
    if x == "L":
        raise InputError("A threshold compares the curves of several L, so they cannot run along it. Choose another x.")
    kept = [point for point in with_columns(points, [x]) if is_number(point.settings.get(x))]
    if not kept:
        raise InputError(f"A threshold needs numbers along its axis, and no task has one for {x}. Choose another x.")
    if len(kept) < len(points):
        warnings.warn(f"{len(points) - len(kept)} tasks have no number for {x}, and are left out.", stacklevel=3)
    return kept


def rows_of(result: Threshold) -> Iterator[dict[str, Any]]:
    """Along another column than p, the metadata names that as `x`, and holds its value where a row has one."""
    is_along_p = result.x == "p"
    shared = {key: value for key, value in result.settings.items() if key != "decoder"}
    shared |= {} if is_along_p else {"x": result.x}

    def row(quantity: str, estimate: Estimate | None, at: float | None = None, **others: Any) -> dict[str, Any]:
        metadata = shared if is_along_p or at is None else shared | {result.x: at}
        cells = {
            "decoder": result.settings["decoder"],
            "metadata": metadata,
            "json_metadata": json.dumps(metadata, separators=(",", ":"), default=str),
            "metric": result.metric,
            "quantity": quantity,
            "p": at if is_along_p else None,
        }
        return cells | (estimate._asdict() if estimate else {}) | others

    yield row("threshold", result.threshold, note=result.verdict)
    yield row("nu", result.nu)
    for (shorter, longer), crossing in result.crossings.items():
        note = describe_crossing(result, shorter, longer)
        only_a_range = {"value": None} if (shorter, longer) in result.finer_steps else {}
        yield row("crossing", crossing, L=shorter, longer_L=longer, note=note, **only_a_range)
    for (p, shorter, longer), factor in result.suppression.items():
        yield row("suppression", factor, at=p, L=shorter, longer_L=longer)


@dataclasses.dataclass
class Threshold:
    """The analysis of curves that differ in L alone. Printing it gives the report of `majorana threshold`.

    Attributes:
        label: What the curves share.
        verdict: The result in a sentence. Without a threshold it says why, and what to sample.
        threshold, nu: The critical rate and exponent, or None.
        crossings: For each pair of neighbouring lengths, where their curves cross, or None.
        suppression: For each (p, shorter L, longer L), how many times lower the longer chain's rate per shot is.
        finer_steps: For each pair whose crossing the grid of p does not resolve, a step that would. The interval of
            that crossing then runs between two sampled rates.
        settings, metric: What the curves share, as a dictionary, and what was counted.
        rates: For each (L, p), the rate per shot.
        fitted: The (L, p) from which the threshold was fitted.
        only_worse_from: For each pair whose longer chain is better at no p, the lowest p at which it is worse.
        x: The column that stands for p in all of these.
        falls: Whether the rate falls along it, so that length helps above a crossing.

    Examples:
        >>> Threshold("mwpm").threshold is None
        True
    """

    label: str
    verdict: str = ""
    threshold: Estimate | None = None
    nu: Estimate | None = None
    crossings: dict[tuple[int, int], Estimate | None] = dataclasses.field(default_factory=dict)
    suppression: dict[tuple[float, int, int], Estimate] = dataclasses.field(default_factory=dict)
    finer_steps: dict[tuple[int, int], float] = dataclasses.field(default_factory=dict)
    settings: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False, compare=False)
    metric: str = dataclasses.field(default="errors", repr=False, compare=False)
    rates: dict[tuple[int, float], Estimate] = dataclasses.field(default_factory=dict, repr=False, compare=False)
    fitted: list[tuple[int, float]] = dataclasses.field(default_factory=list, repr=False, compare=False)
    only_worse_from: dict[tuple[int, int], float] = dataclasses.field(default_factory=dict, repr=False, compare=False)
    x: str = dataclasses.field(default="p", repr=False)
    falls: bool = dataclasses.field(default=False, repr=False, compare=False)

    def __str__(self) -> str:
        lines = [self.label, self.verdict]
        for shorter, longer in self.crossings:
            lines.append(f"L={shorter} and L={longer}: {describe_crossing(self, shorter, longer)}")
        if self.suppression:
            rows = [(p, f"{a} -> {b}", factor) for (p, a, b), factor in self.suppression.items()]
            lines += table([self.x, "L", "suppression of the shot rate [95%]"], rows).splitlines()
        return "\n  ".join(lines)


def describe_crossing(result: Threshold, shorter: int, longer: int) -> str:
    crossing = result.crossings[shorter, longer]
    if crossing is None:
        return _why_no_crossing(result, shorter, longer)
    if step := result.finer_steps.get((shorter, longer)):
        return f"cross between {crossing.low:.4g} and {crossing.high:.4g}; sample that in steps of {step:.2g}"
    return f"cross at {crossing}"


def _why_no_crossing(result: Threshold, shorter: int, longer: int) -> str:
    """The table of factors may pass through 1 all the same, and this must not seem to deny it."""
    factors = sorted(
        (p, factor.value) for (p, *pair), factor in result.suppression.items() if pair == [shorter, longer]
    )
    steps = list(itertools.pairwise(factors))
    for (low, before), (high, after) in steps:
        if (after >= 1 >= before) if result.falls else (before >= 1 >= after):
            return f"change places between {low:.4g} and {high:.4g}, but not significantly; take more shots there"
    for (low, before), (high, after) in steps:
        if min(before, after) < 1 < max(before, after):
            return f"length begins to help between {low:.4g} and {high:.4g}, the opposite of a threshold"
    if (shorter, longer) in result.only_worse_from:
        side = "above" if result.falls else "below"
        worse_from = result.only_worse_from[shorter, longer]
        return f"the longer is better at no {result.x}; any crossing lies {side} {worse_from:.4g}"
    return "no crossing seen"


def _falls(rates: dict[int, dict[float, Rate]]) -> bool:
    """A rate that falls and then rises, as against the time of a measurement, counts as rising if it crosses there."""
    if any(find_crossing(rates[shorter], rates[longer]) for shorter, longer in itertools.pairwise(sorted(rates))):
        return False
    if any(find_crossing(rates[a], rates[b], falls=True) for a, b in itertools.pairwise(sorted(rates))):
        return True
    longest = rates[max(rates)]
    return longest[min(longest)].low > longest[max(longest)].high


def _analyse(shared: dict[str, Any], metric: str, x: str, curves: list[Curve], background: Background) -> Threshold:
    rates = {curve.settings["L"]: {point.settings[x]: point.counts for point in curve.points} for curve in curves}
    falls = x != "p" and _falls(rates)
    result = Threshold(describe(shared, sorted(shared)), settings=shared, metric=metric, x=x, falls=falls)
    result.rates = {(curve.settings["L"], each.settings[x]): each.estimate for curve in curves for each in curve.points}
    _judge(result, rates, background)
    *_, shorter, longer = sorted(rates) * 2
    if x != "p" and not falls and (other := find_crossing(rates[shorter], rates[longer], falls=True)):
        result.verdict += f" L={longer} also stops beating L={shorter} below {x} = {other.estimate}."
    return result


def _judge(result: Threshold, rates: dict[int, dict[float, Rate]], background: Background) -> None:
    """Fills in the crossings, the fit and the verdict."""
    for shorter, longer in itertools.pairwise(sorted(rates)):
        for p in sorted(rates[shorter].keys() & rates[longer].keys()):
            if min(rates[shorter][p].hits, rates[longer][p].hits) >= FEWEST_HITS:
                result.suppression[p, shorter, longer] = _ratio(rates[shorter][p], rates[longer][p])
        crossing = find_crossing(rates[shorter], rates[longer], falls=result.falls)
        result.crossings[shorter, longer] = crossing.estimate if crossing else None
        if crossing and crossing.finer_step:
            result.finer_steps[shorter, longer] = crossing.finer_step
        if (lowest := only_worse_from(rates[shorter], rates[longer], falls=result.falls)) is not None:
            result.only_worse_from[shorter, longer] = lowest

    crossings = {pair: crossing for pair, crossing in result.crossings.items() if crossing}
    if obstacle := _lack_of_crossings(result, background) or drift.obstacle(crossings, background, result.x):
        result.verdict = obstacle
        return
    middle = statistics.fmean(crossing.value for crossing in crossings.values())
    scaling = fit_scaling(rates, middle)
    if scaling is None and drift.is_significant(crossings):
        result.verdict = drift.DRIFTS
    elif scaling is None:
        result.verdict = (
            "No fit: the crossings agree, but the points near them fix no scaling form. Sample a finer grid, with at "
            f"least five {result.x} from {middle * (1 - WINDOW / 2):.3g} to {middle * (1 + WINDOW / 2):.3g}, and "
            "more shots."
        )
    else:
        result.threshold = scaling.threshold
        result.nu = scaling.nu
        result.fitted = scaling.points
        remark = ""
        if scaling.drifts or drift.is_significant(crossings):
            result.threshold = drift.widened(scaling.threshold, crossings)
            remark = (
                " The crossing still moves with L, and the interval allows for that. Longer chains would narrow it."
            )
        result.verdict = (
            f"Threshold {result.x} = {result.threshold}, nu = {result.nu}, chi^2 per degree of freedom "
            f"{scaling.misfit:.1f}.{remark}"
        )


def _lack_of_crossings(result: Threshold, background: Background) -> str | None:
    """The verdict, unless there are two pairs of lengths or more, and each has a crossing that the grid resolves."""
    x = result.x
    also = ". It also takes three lengths" if len(result.crossings) < 2 else ""
    longest_pair = max(result.crossings, default=None)
    if longest_pair in result.only_worse_from:
        shorter, longer = longest_pair
        worse_from = result.only_worse_from[longest_pair]
        sampled = [place for length, place in result.rates if length == longer]
        start, end = (worse_from, 2 * max(sampled)) if result.falls else (min(sampled) / 2, worse_from)
        if background.floor or background.asymptotics.crossing_settles is False:
            also += ". With this decoder and noise, it would be no threshold"
        return (
            f"No threshold in this range: L={longer} is worse than L={shorter} at {x} = {worse_from:.4g} and "
            f"better at no {x}, so any crossing lies {'higher' if result.falls else 'lower'}. Sample {x} from "
            f"{start:.4g} to {end:.4g}{also}."
        )

    lack = "No conclusion, for lack of data"
    if coarse := [crossing for pair, crossing in result.crossings.items() if crossing and pair in result.finer_steps]:
        low = min(crossing.low for crossing in coarse)
        high = max(crossing.high for crossing in coarse)
        return f"{lack}: the grid is too coarse. Sample a finer grid of {x} from {low:.4g} to {high:.4g}{also}."
    if not all(result.crossings.values()):
        gains = [
            p
            for (p, shorter, longer), gain in result.suppression.items()
            if gain.low > 1 and not result.crossings[shorter, longer]
        ]
        last, side = (min(gains, default=0), "below") if result.falls else (max(gains, default=0), "above")
        advice = f". Length still helps at {x} = {last:.4g}; sample a finer grid {side} that" if gains else ""
        return f"{lack}: not all curves cross significantly in this range of {x}{advice}{also}."
    if len(result.crossings) < 2:
        return f"{lack}: it takes three lengths to tell one from a drifting crossing."
    return None


def _ratio(above: Rate, below: Rate) -> Estimate:
    """The logarithm of a ratio of rates is close to normal."""
    margin = math.exp(Z_95 * math.sqrt(sum(1 / rate.hits - 1 / rate.shots for rate in (above, below))))
    ratio = above.value / below.value
    return Estimate(ratio, ratio / margin, ratio * margin)
