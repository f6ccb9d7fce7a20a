"""Rates with their intervals, and the table that prints them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sinter
from scipy import special

METRICS = {"errors": "wrong prediction", "failed": "wrong or unresolved", "unresolved": "unresolved"}


class Rate(NamedTuple):
    """`hits` of `shots`, with the exact (Clopper-Pearson) 95% interval."""

    hits: int
    shots: int

    @property
    def value(self) -> float:
        return self.hits / self.shots

    @property
    def low(self) -> float:
        return float(special.betaincinv(self.hits, self.shots - self.hits + 1, 0.025)) if self.hits else 0.0

    @property
    def high(self) -> float:
        return 1 - Rate(self.shots - self.hits, self.shots).low

    def __str__(self) -> str:
        if not self.shots:
            return "-"
        return f"{self.value:.2e} [{self.low:.2e}, {self.high:.2e}]" if self.hits else f"< {self.high:.2e}"


def rate_of(stats: sinter.TaskStats, metric: str) -> Rate:
    """Our own counts are taken over `judged` shots alone, so rows from stock sinter do not dilute them."""
    if metric == "errors":
        return Rate(stats.errors, stats.shots - stats.discards)
    return Rate(stats.custom_counts[metric], stats.custom_counts["judged"])


def show(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "-" if value is None else str(value)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    cells = [list(header), *([show(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip() for row in cells)


def stats_table(stats: Sequence[sinter.TaskStats]) -> str:
    """The table of a sweep's tasks."""
    keys = list(dict.fromkeys(["noise", "L", "rounds", "p", "q", *(key for s in stats for key in s.json_metadata)]))
    rows = []
    for s in sorted(stats, key=lambda s: (s.json_metadata["noise"], s.decoder)):
        unresolved = rate_of(s, "unresolved")
        counts = [s.shots, s.errors, rate_of(s, "errors"), unresolved.hits if unresolved.shots else None]
        rows.append([s.decoder, *map(s.json_metadata.get, keys), *counts, rate_of(s, "failed")])
    counted = ["shots", "errors", "wrong a shot [95%]", "unresolved", "wrong or unresolved a shot [95%]"]
    return table(["decoder", *keys, *counted], rows)
