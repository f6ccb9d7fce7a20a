"""Plain-text tables."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any

import sinter

from majorana.analysis.rates import rate_of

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
    keys = list(dict.fromkeys(["noise", "L", "rounds", "p", "q", *(key for s in stats for key in s.json_metadata)]))
    rows, has_discards = [], any(s.discards for s in stats)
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
        "wrong a shot [95%]",
        "unresolved",
        "wrong or unresolved a shot [95%]",
    ]
    return table(["decoder", *keys, *counted], rows)
