"""Plain-text tables."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import sinter

from majorana.files.estimates import FLOOR, RareRate
from majorana.files.lifetimes import LifetimePoint
from majorana.rates import METRICS, Estimate, per_round, rate_of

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


def stats_table(stats: Sequence[sinter.TaskStats]) -> str:
    """The table of a sweep's tasks. Its rates leave out discards, which get a column if there are any."""
    keys = _keys_of(s.json_metadata for s in stats)
    rows = []
    has_discards = any(s.discards for s in stats)
    for s in sorted(stats, key=lambda s: (s.json_metadata["noise"], s.decoder)):
        unresolved = rate_of(s, "unresolved")
        counts = [
            s.shots,
            *[s.discards] * has_discards,
            s.errors,
            rate_of(s, "errors"),
            unresolved.hits if unresolved.shots else None,
        ]
        rows.append([s.decoder, *map(s.json_metadata.get, keys), *counts, rate_of(s, "failed")])
    counted = [
        "shots",
        *["discards"] * has_discards,
        "errors",
        "logical error rate per shot [95%]",
        "unresolved",
        "wrong or unresolved per shot [95%]",
    ]
    return table(["decoder", *keys, *counted], rows)


def estimates_table(rates: Sequence[RareRate], per: str = "shot") -> str:
    """A row for each point."""
    keys = _keys_of(rate.metadata for rate in rates)
    rows = []
    for rate in sorted(rates, key=lambda rate: (rate.metadata["noise"], rate.decoder)):
        settings = [rate.metadata.get(key) for key in keys]
        value, low, high = estimate_per(per, rate)
        converged = "yes" if rate.converged else "NO"
        if rate.method == FLOOR or math.isnan(high):
            result = [f"at least {low:.2e}", converged, None]
        else:
            result = [f"{value:.2e} [{low:.2e}, {high:.2e}]", converged, f"{rate.slope:.1f} +- {rate.slope_margin:.1f}"]
        search = [len(rate.failure) or None, rate.complete_up_to or None]
        rows.append([rate.decoder, *settings, *result, *search, rate.method])
    quantity = f"{METRICS[rates[0].metric]} per {per} [95%]"
    header = ["decoder", *keys, quantity, "converged", "slope", "fewest faults", "all tried up to", "method"]
    seeds = ", ".join(map(str, sorted({rate.seed for rate in rates})))
    return f"{table(header, rows)}\nEstimated, not counted. Seed: {seeds}."


def estimate_per(unit: str, rate: RareRate) -> Estimate:
    """Per "shot" or per "round". The latter is that of one observable."""
    per_shot = Estimate(rate.value, rate.low, rate.high)
    return (
        per_shot if unit == "shot" else per_round(per_shot, rate.metric, rounds=rate.metadata["rounds"], observables=1)
    )


def lifetimes_table(lifetimes: Sequence[LifetimePoint]) -> str:
    """A row for each point."""
    keys = [key for key in _keys_of(each.metadata for each in lifetimes) if key != "rounds"]
    rows = []
    for each in lifetimes:
        margin = float(f"{each.standard_error:.2g}")  # printed as 120 rather than 1.2e+02
        mean = f"{each.mean:.5g} +- {margin:.5g}" if each.runs - each.censored > 1 else None
        note = f"at least {each.at_least:.5g}; a mean assumes a constant failure rate" if each.censored else ""
        rows.append([each.decoder, *map(each.metadata.get, keys), each.runs, each.censored, each.seed, mean, note])
    return table(["decoder", *keys, "runs", "censored", "seed", "mean steps +- standard error", ""], rows)


def _keys_of(metadata: Iterable[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(["noise", "L", "rounds", "p", "q", *(key for each in metadata for key in each)]))
