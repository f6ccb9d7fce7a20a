"""Sorts results into curves, along which nothing changes but one axis."""

import collections
import contextlib
import dataclasses
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from majorana.analysis.parameters import DECODER, NOISE, Setting, name_without
from majorana.analysis.tables import show
from majorana.chain.noise import MODELS, OPTIONS, RATES, default_of, is_ours, multiple_of_p, observables_in, rounds_for
from majorana.checks import InputError, one_of
from majorana.decoders.names import name_parts
from majorana.files.estimates import RareRate
from majorana.files.kinds import Plottable
from majorana.rates import Estimate, Rate

ALIASES = {"d": "L", "r": "rounds"}
SWEPT_OPTIONS = (*RATES, "eta")


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    """One result at its settings, which are its metadata and its decoder. Only error rates have an id.

    Attributes:
        parameters: Further columns, which become settings once they are asked for.
        of_each_observable: Their errors, if there are several and the result has them.
        names: Those of its decoder and its noise as they are stored, with all their parameters.
        recorded_observables: How many a user's circuit has, if the result says so.
    """

    settings: dict[str, Any]
    result: Rate | RareRate | Plottable
    strong_id: str = ""
    parameters: Mapping[str, Setting] = dataclasses.field(default_factory=dict)
    of_each_observable: Sequence[Rate] = ()
    names: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    recorded_observables: int | None = None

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
        if key in self.settings:
            return self.settings[key]
        if key in self.parameters:
            return self.parameters[key].value
        return default_of(key, self.settings) if self.is_ours else None

    def with_columns(self, keys: Collection[str]) -> "Point":
        """Its values of these are settings, and its names no longer hold them."""
        settings = self.settings | {key: value for key in keys if (value := self.value_of(key)) is not None}
        asked = [self.parameters[key] for key in keys if key in self.parameters]
        for owner in {each.owner for each in asked}.intersection(settings):
            settings[owner] = name_without(owner, settings[owner], [each.key for each in asked if each.owner == owner])
        return dataclasses.replace(self, settings=settings)

    @property
    def observables(self) -> Any:
        """How many a shot has, or None if that is not known."""
        told = observables_in(self.settings)
        counted = len(self.of_each_observable) or self.recorded_observables
        return counted if told is None else told

    @property
    def shares_of_two(self) -> list[float] | None:
        """With two observables: the shares of its errors in which the first is wrong, the second, and just one."""
        if len(self.of_each_observable) != 2 or "observables" in self.settings or not self.counts.hits:
            return None
        first, second = (each.hits / self.counts.hits for each in self.of_each_observable)
        are_of_these_shots = self.of_each_observable[0].shots == self.counts.shots and first + second >= 1 - 1e-9
        return [first, second, max(2 - first - second, 0)] if are_of_these_shots else None

    @property
    def is_ours(self) -> bool:
        """Whether its metadata is that of one of our circuits."""
        return is_ours(self.settings)


@dataclasses.dataclass(frozen=True)
class Curve:
    settings: dict[str, Any]  # what the points share; a value that grows with the axis reads like "p" or "4L"
    points: list[Point]


def filtered(points: list[Point], where: Mapping[str, Any], columns: Iterable[str] = ()) -> list[Point]:
    """A name may also be given without its parameters that are among `columns`, or that the filter has itself."""
    asked = [*where, *columns]
    for name, wanted in where.items():
        key = key_in(points, name)
        listed = wanted if isinstance(wanted, list | tuple) else [wanted]
        present = sorted({show(point.value_of(key)) for point in points})
        points = [point for point in points if any(_has(point, key, value, asked) for value in listed)]
        if not points:
            raise InputError(
                f"No task has {name}={' or '.join(map(show, listed))}. The values are: {', '.join(present)}."
            )
    return points


def _has(point: Point, key: str, wanted: Any, asked: Collection[str]) -> bool:
    value = point.value_of(key)
    if _comparable(value) == _comparable(wanted):
        return True
    if key in (DECODER, NOISE):
        names = point.names.get(key), point.with_columns(asked).value_of(key)
        return _comparable(wanted) in [_comparable(name) for name in names if name]
    if key == "q" and (multiple := multiple_of_p(wanted)) is not None:
        p = point.settings.get("p")
        return is_number(value) and is_number(p) and math.isclose(value, multiple * point.settings["p"])
    with contextlib.suppress(InputError):
        return key == "rounds" and value == rounds_for(wanted, point.settings.get("L"))
    return False


def key_in(points: Sequence[Point], name: str) -> str:
    keys = sorted({key for point in points for key in (*point.settings, *point.parameters)})
    if name in OPTIONS and any(point.value_of(name) is not None for point in points):
        return name
    return one_of("metadata key", name if name in keys else ALIASES.get(name, name), keys)


def with_columns(points: Sequence[Point], keys: Collection[str]) -> list[Point]:
    """Two tasks that spell one value in two ways need not have one circuit, so their names go on telling them apart."""
    changed = [point.with_columns(keys) for point in points]
    counts = collections.Counter((frozenset(point.settings.items()), type(point.result)) for point in changed)
    for point, before in zip(changed, points, strict=True):
        if counts[frozenset(point.settings.items()), type(point.result)] > 1:
            point.settings.update({key: before.settings[key] for key in (DECODER, NOISE) if key in before.settings})
    return changed


def stored_name(decoder: str, points: Sequence[Point]) -> str:
    """The name that the points have for it, which leaves out a parameter at its default."""
    family, named = name_parts(str(decoder))
    for point in points:
        its_family, stated = name_parts(point.settings[DECODER])
        values = {each.key: each.value for each in point.parameters.values() if each.owner == DECODER}
        if its_family == family and stated.items() <= named.items() <= values.items():
            return point.settings[DECODER]
    return decoder


def is_of_decoders(points: Sequence[Point], key: str) -> bool:
    return any(key in point.parameters and point.parameters[key].owner == DECODER for point in points)


def ordered_values(points: Sequence[Point], key: str) -> list[Any]:
    """The numbers, and then any words."""
    values = [point.settings.get(key) for point in points]
    if lacking := sum(value is None or (isinstance(value, float) and not is_number(value)) for value in values):
        raise InputError(f"{lacking} of the tasks have no number for {key}. Filter them out or choose another axis.")
    return sorted(set(values), key=_rank_of)


def _rank_of(value: Any) -> tuple[bool, Any]:
    return (False, value) if is_number(value) else (True, str(value))


def _comparable(value: Any) -> float | str:
    try:
        return float(value) if not isinstance(value, bool) else str(value).lower()
    except (TypeError, ValueError):
        return str(value).lower()


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def with_ratios(settings: Mapping[str, Any], axis: str, *, only_usual: bool = True) -> dict[str, Any]:
    """The settings with q written in terms of p, or rounds in terms of L, if they stand in such a ratio.

    Any q stands in some ratio to p. The usual ones are 1 and the noise model's own.
    """
    value = settings.get(axis)
    if axis == "p" and is_number(settings.get("q")) and is_number(value):
        model = MODELS.get(settings.get("noise", ""))
        ratios = [1, model.multiples_of_p.get("q", 1) if model else 1]
        if not only_usual and settings["p"] and settings["q"]:
            ratios.append(float(f"{settings['q'] / settings['p']:g}"))
        for ratio in ratios:
            if math.isclose(settings["q"], ratio * settings["p"]):
                return {**settings, "q": "p" if ratio == 1 else f"{ratio:g}p"}
    if axis == "L" and is_number(settings.get("rounds")) and is_number(value) and value:
        ratio, rest = divmod(settings["rounds"], settings["L"])
        if ratio and not rest:
            return {**settings, "rounds": "L" if ratio == 1 else f"{ratio:g}L"}
    return dict(settings)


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
    if (multiple := multiple_of_p(value)) is not None:
        return multiple == ratio
    if not is_number(settings.get("p")):
        return value == ratio == 0
    return is_number(value) and math.isclose(value, ratio * settings["p"])


def families(members: Sequence[Mapping[str, Any]], *axes: str) -> list[tuple[dict[str, Any], list[int]]]:
    """Groups settings that differ in the axes alone, or in them and what grows with them. Returns (shared, indices).

    The largest groups are taken until all are covered, so a point with q = p may also lie on a curve of fixed q.
    """
    candidates: dict[frozenset, dict[int, None]] = {}
    in_ratios = list(members)
    for axis in axes:
        in_ratios = [with_ratios(settings, axis, only_usual=False) for settings in in_ratios]
    for index, settings in [*enumerate(members), *enumerate(in_ratios)]:
        shared = frozenset((key, value) for key, value in settings.items() if key not in axes)
        candidates.setdefault(shared, {})[index] = None

    chosen = {}
    times_covered = collections.Counter[int]()
    for shared, indices in sorted(candidates.items(), key=lambda item: -len(item[1])):
        if not all(times_covered[index] for index in indices):
            chosen[shared] = sorted(indices, key=lambda index: _rank_of(members[index][axes[0]]))
            times_covered.update(chosen[shared])
    for shared, covered in list(chosen.items()):
        if all(times_covered[index] > 1 for index in covered):  # such as the fixed q that q = p and q = 2p share once
            times_covered.subtract(chosen.pop(shared))
    groups = [(dict(sorted(shared, key=lambda item: item[0])), indices) for shared, indices in chosen.items()]
    return sorted(groups, key=lambda family: min(family[1]))


def curves_of(points: Sequence[Point], axis: str) -> list[Curve]:
    ordered_values(points, axis)
    groups = families([point.settings for point in points], axis)
    return [Curve(shared, [points[i] for i in indices]) for shared, indices in groups]


def describe(settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    bare = ("decoder", "noise")
    return ", ".join(show(settings[k]) if k in bare else f"{k}={show(settings[k])}" for k in keys if k in settings)


def swept_key(points: Sequence[Point], taken: Collection[str] = ()) -> str:
    """p, unless some option of the noise takes more values at one p than p takes at all.

    With one value of each, it is L, the rounds, or a decoder's parameter. No parameter that is `taken` is chosen.
    """
    parameters = [key for key in _numbered_parameters(points) if key not in taken]
    keywords = [key for key in parameters if not is_of_decoders(points, key)]
    of_decoders = [key for key in parameters if key not in keywords]
    are_ours = all(point.is_ours for point in points)
    settings = [point.with_columns([*keywords, *of_decoders]).settings for point in points]

    def most_values(key: str, given: Sequence[str]) -> int:
        values: dict[tuple[Any, ...], set[Any]] = {}
        for each in settings:
            values.setdefault(tuple(each.get(name) for name in given), set()).add(each.get(key))
        return max(map(len, values.values()))

    options = SWEPT_OPTIONS if are_ours else [key for key in keywords if all(key in each for each in settings)]
    counts = {"p": most_values("p", [NOISE])} | {key: most_values(key, [NOISE, "p"]) for key in options}
    if max(counts.values()) > 1:
        return max(counts, key=counts.__getitem__)
    last_resorts = [key for key in ("L", "rounds") if are_ours and most_values(key, []) > 1]
    last_resorts += [key for key in of_decoders if most_values(key, [DECODER]) > 1]
    return next(iter(last_resorts), "p")


def _numbered_parameters(points: Sequence[Point]) -> list[str]:
    """Those that some point states as a number."""
    stated = ((key, each.value) for point in points for key, each in point.parameters.items() if each.is_stated)
    return list(dict.fromkeys(key for key, value in stated if is_number(value)))


def key_with_most_values(points: Sequence[Point]) -> str:
    """Of those for which all points have a number. In a tie L comes first, and then p."""
    keys = dict.fromkeys(["L", "p", *SWEPT_OPTIONS, *points[0].settings])
    values = {key: {point.settings.get(key) for point in points} for key in keys}
    axes = [key for key in keys if all(is_number(value) and not isinstance(value, bool) for value in values[key])]
    most = max(axes, key=lambda key: len(values[key]), default="L")
    return most if len(values[most]) > 1 else next(iter(_numbered_parameters(points)), most)
