"""The thresholds in files of statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from majorana.analysis.thresholds import Threshold, thresholds_of
from majorana.results.selection import Stats, select


def threshold(
    stats: Stats, *, metric: str = "errors", where: Mapping[str, Any] | None = None, ignore: Sequence[str] = ()
) -> list[Threshold]:
    """Finds crossings, a threshold and suppression factors. docs/sweeps.md has the method.

    Args:
        stats: sinter.TaskStats, CSV files, or a list of both. Each task needs `p` and `L` (or `d`) in its metadata.
        metric: "errors" (wrong prediction), "failed" (wrong or unresolved) or "unresolved".
        where: Keeps the tasks whose metadata (or "decoder") has these values. A value may be a list.
        ignore: Keys that may change along a curve, such as a qubit count.

    Returns:
        One analysis for each decoder and noise.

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
    return thresholds_of(select(stats, metric, where, ignore))
