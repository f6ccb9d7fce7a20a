"""Rates with their intervals."""

from typing import NamedTuple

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
