"""Tells a user how to make a crowded figure smaller."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from majorana.analysis.curves import follows_the_axis
from majorana.analysis.tables import show

_KEYS_NAMED = 3


def filter_advice(settings: Sequence[Mapping[str, Any]], keys: Sequence[str] | None = None) -> str:
    """Names the keys that differ between the curves, by default those with the most values, in a filter that works."""
    all_keys = dict.fromkeys(key for each in settings for key in each)
    counts = {key: len({show(each.get(key)) for each in settings}) for key in all_keys}
    by_count = sorted(counts, key=lambda key: (key in ("decoder", "L"), -counts[key]))
    varying = [key for key in keys or by_count if counts.get(key, 0) > 1][:_KEYS_NAMED]
    if not varying:
        return "Give it a larger size."

    def conditions(each: Mapping[str, Any]) -> list[str]:
        usable = (key for key in varying if key in each and not follows_the_axis(key, each[key]))
        return [shlex.quote(f"{key}={show(each[key])}") for key in usable]

    example = max(map(conditions, settings), key=len)
    differences = ", ".join(f"{key} ({counts[key]} values)" for key in varying)
    return (
        f"The curves differ in {differences}. Narrow it with a filter, as in --filter {' '.join(example)}, or with "
        "where= in Python."
    )
