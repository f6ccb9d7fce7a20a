"""The thresholds in files of statistics."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from majorana.aliases import FilePath
from majorana.analysis.rates import Estimate
from majorana.analysis.thresholds import Threshold, describe_crossing, thresholds_of
from majorana.files.thresholds_table import check_replaceable, write_thresholds
from majorana.results.selection import Stats, select


def threshold(
    stats: Stats,
    *,
    metric: str = "errors",
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    out: FilePath | None = None,
) -> list[Threshold]:
    """Finds crossings, a threshold and suppression factors. docs/thresholds.md has the method.

    Args:
        stats: sinter.TaskStats, CSV files, or a list of both. Each task needs `p` and `L` (or `d`) in its metadata.
        metric: "errors" (wrong prediction), "failed" (wrong or unresolved) or "unresolved".
        where: Keeps the tasks whose metadata (or "decoder") has these values. A value may be a list.
        ignore: Keys that may change along a curve, such as a qubit count.
        out: A CSV file to write all the numbers to. It replaces an earlier one of its kind, and no other file.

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
    if out is not None:
        check_replaceable(out)
    results = thresholds_of(select(stats, metric, where, ignore), metric)
    if out is not None:
        write_thresholds(out, (row for result in results for row in _rows_of(result)))
    return results


def _rows_of(result: Threshold) -> Iterator[dict[str, Any]]:
    metadata = {key: value for key, value in result.settings.items() if key != "decoder"}
    shared = {
        "decoder": result.settings["decoder"],
        "json_metadata": json.dumps(metadata, separators=(",", ":"), default=str),
        "metric": result.metric,
    }

    def row(quantity: str, estimate: Estimate | None, **others: Any) -> dict[str, Any]:
        return shared | {"quantity": quantity} | (estimate._asdict() if estimate else {}) | others

    yield row("threshold", result.threshold, note=result.verdict)
    yield row("nu", result.nu)
    for (shorter, longer), crossing in result.crossings.items():
        note = describe_crossing(result, shorter, longer)
        only_a_range = {"value": None} if (shorter, longer) in result.finer_steps else {}
        yield row("crossing", crossing, L=shorter, longer_L=longer, note=note, **only_a_range)
    for (p, shorter, longer), factor in result.suppression.items():
        yield row("suppression", factor, L=shorter, longer_L=longer, p=p)
