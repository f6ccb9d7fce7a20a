"""Sorts results into curves, along which nothing changes but one axis."""

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from majorana.analysis.tables import show
from majorana.chain.noise import MODELS, OPTIONS, RATES, default_of, is_ours
from majorana.checks import InputError, one_of
from majorana.files.estimates import RareRate
from majorana.files.kinds import Plottable
from majorana.rates import Estimate, Rate

ALIASES = {"d": "L", "r": "rounds"}
SWEPT_OPTIONS = (*RATES, "eta")


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    """One result at its settings, which are its metadata and its decoder. Only error rates have an id."""

    settings: dict[str, Any]
    result: Rate | RareRate | Plottable
    strong_id: str = ""

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.result.value, self.result.low, self.result.high)

    @property
    def rate(self) -> Rate | RareRate:
        assert isinstance(self.result, Rate | RareRate)
        return self.result

    @property
    def counts(self) -> Rate:
        assert isinstance(self.result, Rate)
        return self.result

    def value_of(self, key: str) -> Any:
        """Our metadata names an option only where it was set, since ids cover it. The others have their default."""
        if key in self.settings or not self.is_ours:
            return self.settings.get(key)
        return default_of(key, self.settings)

    @property
    def is_ours(self) -> bool:
        """Whether its metadata is that of one of our circuits."""
        return is_ours(self.settings)


@dataclasses.dataclass(frozen=True)
class Curve:
    settings: dict[str, Any]  # what the points share; a value that grows with the axis reads like "p" or "4L"
    points: list[Point]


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


def key_in(points: Sequence[Point], name: str) -> str:
    keys = sorted({key for point in points for key in point.settings})
    if name in OPTIONS and any(point.value_of(name) is not None for point in points):
        return name
    return one_of("metadata key", name if name in keys else ALIASES.get(name, name), keys)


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
        model = MODELS.get(settings.get("noise", ""))
        for ratio in (1, model.multiples_of_p.get("q", 1) if model else 1):
            if math.isclose(settings["q"], ratio * settings["p"]):
                return {**settings, "q": "p" if ratio == 1 else f"{ratio:g}p"}
    if axis == "L" and is_number(settings.get("rounds")) and is_number(value) and value:
        ratio, rest = divmod(settings["rounds"], settings["L"])
        if ratio and not rest:
            return {**settings, "rounds": "L" if ratio == 1 else f"{ratio:g}L"}
    return dict(settings)


def follows_the_axis(key: str, value: Any) -> bool:
    """Whether `with_ratios` wrote that value."""
    axis = {"q": "p", "rounds": "L"}.get(key)
    return axis is not None and isinstance(value, str) and re.fullmatch(rf"[0-9]*{axis}", value) is not None


def is_default(settings: Mapping[str, Any], key: str) -> bool:
    """Whether one of our noise models has that value anyway, so that a figure need not say it."""
    noise = settings.get("noise")
    if noise not in MODELS:
        return False
    if key not in settings:
        return True
    value = settings[key]
    model = MODELS[noise]
    if key not in (*model.multiples_of_p, "q"):
        return key in model.constants and value == model.constants[key]
    ratio = model.multiples_of_p.get(key, 0)
    if follows_the_axis(key, value):
        return float(value.removesuffix("p") or 1) == ratio
    if not is_number(settings.get("p")):
        return value == ratio == 0
    return is_number(value) and math.isclose(value, ratio * settings["p"])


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
    chosen = []
    covered = set[int]()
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


def key_with_most_values(points: Sequence[Point]) -> str:
    """Of those for which all points have a number. In a tie L comes first, and then p."""
    keys = dict.fromkeys(["L", "p", *SWEPT_OPTIONS, *points[0].settings])
    values = {key: {point.settings.get(key) for point in points} for key in keys}
    axes = [key for key in keys if all(is_number(value) and not isinstance(value, bool) for value in values[key])]
    return max(axes, key=lambda key: len(values[key]), default="L")


def with_default_rates(points: Sequence[Point], key: str) -> list[Point]:
    return [
        point
        if (value := point.value_of(key)) is None
        else dataclasses.replace(point, settings=point.settings | {key: value})
        for point in points
    ]
