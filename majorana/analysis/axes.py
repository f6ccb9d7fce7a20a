"""Which key a study of noise has swept, and its value in the tasks that left it at its default."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from majorana.analysis.curves import Point
from majorana.chain.noise import EXTRA_RATES, RATES

SWEPT_OPTIONS = (*RATES, *EXTRA_RATES, "eta")


def swept_key(points: Sequence[Point]) -> str:
    """p, unless some option takes more values at one p than p takes at all. With one value of each, L or rounds."""
    ours = [point.settings for point in points if point.is_ours]
    if len(ours) < len(points):
        return "p"

    def most_values(key: str, given: Sequence[str]) -> int:
        values: dict[tuple[Any, ...], set[Any]] = {}
        for settings in ours:
            values.setdefault(tuple(settings.get(name) for name in given), set()).add(settings.get(key))
        return max(map(len, values.values()))

    counts = {"p": most_values("p", ["noise"])} | {key: most_values(key, ["noise", "p"]) for key in SWEPT_OPTIONS}
    if max(counts.values()) > 1:
        return max(counts, key=counts.__getitem__)
    return next((key for key in ("L", "rounds") if most_values(key, []) > 1), "p")


def with_default_rates(points: Sequence[Point], key: str) -> list[Point]:
    return [
        point
        if (value := point.value_of(key)) is None
        else dataclasses.replace(point, settings=point.settings | {key: value})
        for point in points
    ]
