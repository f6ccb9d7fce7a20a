"""Plain-text tables."""

import hashlib
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import sinter

from majorana.analysis.parameters import columns_to_show, parameters_of
from majorana.chain.noise import default_of, is_ours, observables_in
from majorana.decoders.names import name_parts
from majorana.files.estimates import ESTIMATES, FLOOR, RareRate
from majorana.files.lifetimes import LIFETIMES, LifetimePoint
from majorana.files.origins import Origin
from majorana.files.stats import STATISTICS
from majorana.rates import METRICS, Estimate, per_round, per_round_of_two, rate_of, rates_of_observables

_LONGEST_CELL = 80


def show(value: Any) -> str:
    """A value as text. A long list, such as a factor for each site, is cut short and told from others by a hash."""
    text = f"{value:.10g}" if isinstance(value, float) else "-" if value is None else str(value)
    if text.startswith("[") and len(text) > _LONGEST_CELL:
        return f"{text[:20]}...] #{hashlib.sha256(text.encode()).hexdigest()[:6]}"
    return text


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    cells = [list(header), *([show(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip() for row in cells)


def stats_table(stats: Sequence[sinter.TaskStats], varied: Collection[str] = ()) -> str:
    """The table of a sweep's tasks. Its rates leave out discards, which get a column if there are any."""
    stats = sorted(stats, key=lambda task: (task.json_metadata["noise"], name_parts(task.decoder)[0]))
    keys, settings = settings_of([STATISTICS.origin(task) for task in stats], varied)
    has_discards = any(task.discards for task in stats)
    observables = range(max(len(rates_of_observables(task)) for task in stats))
    rows = []
    for task, its_settings in zip(stats, settings, strict=True):
        unresolved = rate_of(task, "unresolved")
        of_each = [rate_of(task, f"errors_{k}") for k in observables]
        counts = [
            task.shots,
            *[task.discards] * has_discards,
            task.errors,
            *(rate.hits if rate.shots else None for rate in of_each),
            rate_of(task, "errors"),
            unresolved.hits if unresolved.shots else None,
        ]
        rows.append([*its_settings, *counts, rate_of(task, "failed")])
    counted = [
        "shots",
        *["discards"] * has_discards,
        "errors",
        *(f"errors_{k}" for k in observables),
        "logical error rate per shot [95%]",
        "unresolved",
        "wrong or unresolved per shot [95%]",
    ]
    return table([*keys, *counted], rows)


def estimates_table(rates: Sequence[RareRate], per: str = "shot", varied: Collection[str] = ()) -> str:
    """A row for each point."""
    rates = sorted(rates, key=lambda rate: (rate.metadata["noise"], name_parts(rate.decoder)[0]))
    keys, settings = settings_of([ESTIMATES.origin(rate) for rate in rates], varied)
    rows = []
    for rate, its_settings in zip(rates, settings, strict=True):
        value, low, high = estimate_per(per, rate)
        converged = "yes" if rate.converged else "NO"
        if rate.method == FLOOR or math.isnan(high):
            result = [f"at least {low:.2e}", converged, None]
        else:
            result = [f"{value:.2e} [{low:.2e}, {high:.2e}]", converged, f"{rate.slope:.1f} +- {rate.slope_margin:.1f}"]
        search = [len(rate.failure) or None, rate.complete_up_to or None]
        rows.append([*its_settings, *result, *search, rate.method])
    quantity = f"{METRICS[rates[0].metric]} per {per} [95%]"
    header = [*keys, quantity, "converged", "slope", "fewest faults", "all tried up to", "method"]
    seeds = ", ".join(map(str, sorted({rate.seed for rate in rates})))
    return f"{table(header, rows)}\nEstimated, not counted. Seed: {seeds}."


def estimate_per(unit: str, rate: RareRate) -> Estimate:
    """Per "shot" or per "round"."""
    per_shot = Estimate(rate.value, rate.low, rate.high)
    if unit == "shot":
        return per_shot
    rounds = rate.metadata["rounds"]
    if observables_in(rate.metadata) == 2 and rate.metric != "unresolved":
        return per_round_of_two(per_shot, rate.metric, rounds=rounds, shares=None)
    return per_round(per_shot, rate.metric, rounds=rounds, observables=1)


def lifetimes_table(lifetimes: Sequence[LifetimePoint], varied: Collection[str] = ()) -> str:
    """A row for each point."""
    keys, settings = settings_of([LIFETIMES.origin(each) for each in lifetimes], varied)
    rows = []
    for each, its_settings in zip(lifetimes, settings, strict=True):
        margin = float(f"{each.standard_error:.2g}")  # printed as 120 rather than 1.2e+02
        mean = f"{each.mean:.5g} +- {margin:.5g}" if each.runs - each.censored > 1 else None
        note = f"at least {each.at_least:.5g}; a mean assumes a constant failure rate" if each.censored else ""
        rows.append([*its_settings, each.runs, each.censored, each.seed, mean, note])
    return table([*keys, "runs", "censored", "seed", "mean steps +- standard error", ""], rows)


def settings_of(origins: Sequence[Origin], varied: Collection[str]) -> tuple[list[str], list[list[Any]]]:
    """The first columns of a table, and their cells."""
    parameters = parameters_of(origins)
    has_rounds = any("rounds" in origin.metadata for origin in origins)
    usual = ["decoder", "noise", "L", *["rounds"] * has_rounds, "p", "q"]
    named = [key for origin in origins for key in origin.metadata]
    keys = list(dict.fromkeys([*usual, *named, *columns_to_show(parameters), *varied]))
    rows = []
    for origin, its_parameters in zip(origins, parameters, strict=True):
        metadata = origin.metadata
        defaults = {key: default_of(key, metadata) for key in (*varied, "observable")} if is_ours(metadata) else {}
        cells = defaults | {key: each.value for key, each in its_parameters.items()} | metadata
        rows.append([origin.decoder, *map(cells.get, keys[1:])])
    return keys, rows
