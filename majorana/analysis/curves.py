"""Sorts tasks into curves, along which nothing changes but one axis."""

import dataclasses
import json
import math
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter

from majorana.analysis.rates import METRICS, Estimate, Rate, rate_of
from majorana.analysis.tables import show
from majorana.analysis.tasks import by_task
from majorana.chain.noise import MODELS, default_rate
from majorana.checks import InputError, one_of
from majorana.files.estimates import RareRate, most_worked
from majorana.files.stats_reader import read_results

Stats = str | os.PathLike[str] | Iterable[sinter.TaskStats | RareRate | str | os.PathLike[str]]
_ALIASES = {"d": "L", "r": "rounds"}


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    settings: dict[str, Any]  # the metadata and the decoder
    rate: Rate | RareRate
    strong_id: str

    @property
    def per_shot(self) -> Estimate:
        return Estimate(self.rate.value, self.rate.low, self.rate.high)

    @property
    def counts(self) -> Rate:
        assert isinstance(self.rate, Rate)
        return self.rate

    def value_of(self, key: str) -> Any:
        """Our metadata names a rate only where it was set, since ids cover it. The others have their default."""
        if key in self.settings or not self.is_ours or key not in (*MODELS[self.settings["noise"]], "poison"):
            return self.settings.get(key)
        return 0.0 if key == "poison" else default_rate(self.settings["noise"], key, self.settings["p"])

    @property
    def is_ours(self) -> bool:
        """Whether its metadata is that of one of our circuits."""
        return self.settings.get("noise") in MODELS and all(is_number(self.settings.get(key)) for key in "pq")


@dataclasses.dataclass(frozen=True)
class Curve:
    settings: dict[str, Any]  # what the points share; a value that grows with the axis reads like "p" or "4L"
    points: list[Point]


def select(
    stats: Stats,
    metric: str,
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    *,
    estimates: bool = False,
) -> list[Point]:
    """The tasks that pass the filter and have shots counted for the metric. A filter's value may be a list."""
    one_of("metric", metric, METRICS)
    tasks, rates = _tasks_and_estimates(stats)
    if rates and not estimates:
        raise InputError("The estimates of `majorana rare` are no counts, and this needs counts. Leave them out.")
    points = [Point(_settings(t.json_metadata, t.decoder), rate_of(t, metric), t.strong_id) for t in tasks]
    points += [Point(_settings(r.metadata, r.decoder), r, r.strong_id) for r in rates if r.metric == metric]
    if rates and all(rate.metric != metric for rate in rates):
        raise InputError(f"The estimates are of {rates[0].metric!r}, not of {metric!r}. Ask for that metric.")
    if not points:
        raise InputError("The statistics hold no rows yet. Run a sweep first.")
    points = filtered(points, where or {})
    _warn_of_old_si1000(points)
    dropped = {key_in(points, name) for name in ignore}
    counted = [
        dataclasses.replace(point, settings={k: v for k, v in point.settings.items() if k not in dropped})
        for point in points
        if isinstance(point.rate, RareRate) or point.rate.shots
    ]
    if not counted:
        selected = {point.strong_id for point in points}
        raise InputError(_why_nothing_was_counted(metric, [task for task in tasks if task.strong_id in selected]))
    _refuse_clashes(counted, dropped)
    return counted


def filtered(points: list[Point], where: Mapping[str, Any]) -> list[Point]:
    for name, wanted in where.items():
        key = key_in(points, name)
        listed = wanted if isinstance(wanted, list | tuple) else [wanted]
        values = {_comparable(value) for value in listed}
        present = sorted({show(point.value_of(key)) for point in points})
        points = [point for point in points if _comparable(point.value_of(key)) in values]
        if not points:
            raise InputError(
                f"No task has {name}={' or '.join(map(show, listed))}. The values are: {', '.join(present)}."
            )
    return points


def _tasks_and_estimates(stats: Stats) -> tuple[list[sinter.TaskStats], list[RareRate]]:
    items = [stats] if isinstance(stats, str | os.PathLike | sinter.TaskStats | RareRate) else list(stats)
    items = [each for item in items for each in (item if isinstance(item, list | tuple) else [item])]
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    rows, rates = read_results(*files)
    rows += [item for item in items if isinstance(item, sinter.TaskStats)]
    rates += [item for item in items if isinstance(item, RareRate)]
    return by_task(rows), list(most_worked(rates).values())


def _why_nothing_was_counted(metric: str, tasks: list[sinter.TaskStats]) -> str:
    if not any(task.shots for task in tasks):
        return "The tasks have no shots yet. Run a sweep first."
    if all(task.discards == task.shots for task in tasks):
        return "Every shot was discarded, so there is no rate. Postselect less, or take more shots."
    return f"No shots were counted for {metric!r}. Stock sinter decoders count only 'errors'."


def _warn_of_old_si1000(points: Sequence[Point]) -> None:
    if any(point.settings.get("noise") == "si1000" and point.settings.get("revision") == 1 for point in points):
        warnings.warn(
            "Some si1000 tasks name no revision, and are shown as revision=1: the old definition, which lacks part "
            "of the idle noise. Sweep again for revision=2.",
            stacklevel=2,
        )


def _refuse_clashes(points: Sequence[Point], ignored: set[str]) -> None:
    """Equal settings under different ids mean different circuits, and nothing says which curve each belongs to."""
    seen: dict[tuple[frozenset, type], Point] = {}
    for point in points:
        first = seen.setdefault((frozenset(point.settings.items()), type(point.rate)), point)
        if first is not point:
            fix = f"Filter on {', '.join(sorted(ignored))}, or give" if ignored else "Give"
            raise InputError(
                f"Two tasks have the same metadata ({describe(point.settings, sorted(point.settings))}) but different "
                f"ids ({first.strong_id[:16]} and {point.strong_id[:16]}), so they come from different circuits. "
                f"{fix} their json_metadata a key that tells them apart, such as a device, or keep them in "
                "separate files."
            )


def key_in(points: Sequence[Point], name: str) -> str:
    keys = sorted({key for point in points for key in point.settings})
    return one_of("metadata key", name if name in keys else _ALIASES.get(name, name), keys)


def _settings(metadata: Any, decoder: str) -> dict[str, Any]:
    metadata = metadata if isinstance(metadata, dict) else {}
    settings = {}
    for key, value in metadata.items():
        name = _ALIASES[key] if key in _ALIASES and _ALIASES[key] not in metadata else key
        settings[name] = json.dumps(value) if isinstance(value, list | dict) else value
    if settings.get("noise") == "si1000" and {"L", "p", "q", "rounds"} <= metadata.keys():
        settings.setdefault("revision", 1)
    return settings | {"decoder": decoder}


def _comparable(value: Any) -> float | str:
    try:
        return float(value) if not isinstance(value, bool) else str(value).lower()
    except (TypeError, ValueError):
        return str(value).lower()


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def with_ratios(settings: Mapping[str, Any], axis: str) -> dict[str, Any]:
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
    """Groups settings that differ in `axis` alone, or in it and what grows with it. Returns (shared, indices).

    The largest groups are taken until all are covered, so a point with q = p may also lie on a curve of fixed q.
    """
    candidates: dict[frozenset, list[int]] = {}
    as_given = [(index, dict(settings)) for index, settings in enumerate(members)]
    as_ratios = [(index, ratios) for index, settings in as_given if (ratios := with_ratios(settings, axis)) != settings]
    for index, settings in as_given + as_ratios:
        shared = frozenset((key, value) for key, value in settings.items() if key != axis)
        candidates.setdefault(shared, []).append(index)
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
