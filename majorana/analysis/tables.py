"""Plain-text tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import sinter

from majorana.analysis.rates import rate_of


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
