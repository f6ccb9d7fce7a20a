"""Sorts tasks into curves, along which nothing changes but one axis."""

import collections
import dataclasses
import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter

from majorana.analysis.rates import METRICS, Rate, rate_of
from majorana.analysis.tables import show
from majorana.chain.noise import MODELS
from majorana.checks import InputError, one_of
from majorana.files.stats_reader import read_stats, summed

Stats = str | os.PathLike[str] | Iterable[sinter.TaskStats | str | os.PathLike[str]]
_ALIASES = {"d": "L", "r": "rounds"}


@dataclasses.dataclass(frozen=True)
class Point:
    settings: dict[str, Any]  # the metadata and the decoder
    rate: Rate


@dataclasses.dataclass(frozen=True)
class Curve:
    settings: dict[str, Any]  # what the points share; a value tied to the axis reads like "p" or "4L"
    points: list[Point]


def select(
    stats: Stats, metric: str, where: Mapping[str, Any] | None = None, ignore: Sequence[str] = ()
) -> list[Point]:
    """The tasks that pass the filter and have shots counted for the metric. A filter's value may be a list."""
    one_of("metric", metric, METRICS)
    items = [stats] if isinstance(stats, str | os.PathLike) else list(stats)
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    tasks = summed([*read_stats(*files), *(item for item in items if isinstance(item, sinter.TaskStats))])
    if not tasks:
        raise InputError("The statistics hold no rows yet. Run a sweep first.")
    points = [Point(_settings(task), rate_of(task, metric)) for task in tasks]
    for name, wanted in (where or {}).items():
        key = key_in(points, name)
        values = {_comparable(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])}
        present = sorted({show(point.settings.get(key)) for point in points})
        points = [point for point in points if _comparable(point.settings.get(key)) in values]
        if not points:
            raise InputError(f"No task has {name}={wanted}. The values are: {', '.join(present)}.")
    dropped = {key_in(points, name) for name in ignore}
    points = [Point({k: v for k, v in p.settings.items() if k not in dropped}, p.rate) for p in points if p.rate.shots]
    if not points:
        raise InputError(f"No shots were counted for {metric!r}. Stock sinter decoders count only 'errors'.")
    return points


def key_in(points: Sequence[Point], name: str) -> str:
    keys = sorted({key for point in points for key in point.settings})
    return one_of("metadata key", name if name in keys else _ALIASES.get(name, name), keys)


def _settings(task: sinter.TaskStats) -> dict[str, Any]:
    metadata = task.json_metadata if isinstance(task.json_metadata, dict) else {}
    settings = {}
    for key, value in metadata.items():
        name = _ALIASES[key] if key in _ALIASES and _ALIASES[key] not in metadata else key
        settings[name] = json.dumps(value) if isinstance(value, list | dict) else value
    return settings | {"decoder": task.decoder}


def _comparable(value: Any) -> float | str:
    try:
        return float(value) if not isinstance(value, bool) else str(value).lower()
    except (TypeError, ValueError):
        return str(value).lower()


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def tied(settings: Mapping[str, Any], axis: str) -> dict[str, Any]:
    """The settings with q written in terms of p, or rounds in terms of L, if they stand in such a ratio."""
    value = settings.get(axis)
    if axis == "p" and is_number(settings.get("q")) and is_number(value):
        for ratio in (1, MODELS.get(settings.get("noise", ""), {}).get("q", 1)):
            if math.isclose(settings["q"], ratio * settings["p"]):
                return {**settings, "q": "p" if ratio == 1 else f"{ratio:g}p"}
    if axis == "L" and is_number(settings.get("rounds")) and is_number(value) and value:
        ratio, rest = divmod(settings["rounds"], settings["L"])
        if ratio and not rest:
            return {**settings, "rounds": "L" if ratio == 1 else f"{ratio:g}L"}
    return dict(settings)


def families(members: Sequence[Mapping[str, Any]], axis: str) -> list[tuple[dict[str, Any], list[int]]]:
    """Groups settings that differ in `axis` alone, or in it and what is tied to it. Returns (shared, indices).

    The largest groups are taken until all are covered, so a point with q = p may also lie on a curve of fixed q.
    """
    candidates: dict[frozenset, list[int]] = {}
    for tie in (False, True):
        repeats: collections.Counter = collections.Counter()
        for index, settings in enumerate(members):
            shared = tied(settings, axis) if tie else dict(settings)
            if tie and shared == settings:
                continue
            # Equal metadata under different ids means different circuits, which must not share a curve.
            repeats[identity := frozenset(settings.items())] += 1
            shared |= {"copy": repeats[identity]} if repeats[identity] > 1 else {}
            del shared[axis]
            candidates.setdefault(frozenset(shared.items()), []).append(index)
    chosen, covered = [], set[int]()
    for key, indices in sorted(candidates.items(), key=lambda item: -len(item[1])):
        if not covered.issuperset(indices):
            chosen.append(
                (dict(sorted(key, key=lambda item: item[0])), sorted(indices, key=lambda i: members[i][axis]))
            )
            covered.update(indices)
    return sorted(chosen, key=lambda family: min(family[1]))


def curves_of(points: Sequence[Point], axis: str) -> list[Curve]:
    if lacking := sum(not is_number(point.settings.get(axis)) for point in points):
        raise InputError(f"{lacking} of the tasks have no number for {axis}. Filter them out or choose another axis.")
    groups = families([point.settings for point in points], axis)
    return [Curve(shared, [points[i] for i in indices]) for shared, indices in groups]


def describe(settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    bare = ("decoder", "noise")
    return ", ".join(show(settings[k]) if k in bare else f"{k}={show(settings[k])}" for k in keys if k in settings)
