"""Finds L in other people's metadata, and the keys that only follow it, so that curves of several lengths are seen."""

import dataclasses
import itertools
import warnings
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

from majorana.analysis.curves import ALIASES, Point, families, is_number
from majorana.checks import InputError, one_of
from majorana.files.results import KINDS, Results

_NAMEABLE = ("L", "rounds", "p")
_NEVER_FOLLOW = {"L", "p", "decoder", "noise"}
_MOST_FOLLOWERS = 3


class KeyNames:
    """The keys under which a file has L, rounds or p, as in {"L": "d2"}."""

    def __init__(self, keys: Mapping[str, str] | None):
        keys = {} if keys is None else keys
        if not isinstance(keys, Mapping) or not all(isinstance(name, str) for name in (*keys, *keys.values())):
            raise InputError(f"keys must map our names to those in the metadata, as in {{'L': 'd2'}}, not {keys!r}.")
        self._ours = {
            theirs: one_of("key to name", ALIASES.get(ours, ours), _NAMEABLE) for ours, theirs in keys.items()
        }
        if len(set(self._ours.values())) < len(keys):
            raise InputError("Name each of L, rounds and p once at most, and each by a key of its own.")

    def ours(self, name: str) -> str:
        return self._ours.get(name, name)

    def in_filter(self, where: Mapping[str, Any] | None) -> dict[str, Any]:
        return {self.ours(name): wanted for name, wanted in (where or {}).items()}

    def applied_to(self, results: Results) -> Results:
        if not self._ours:
            return results
        found = [(kind, result, kind.origin(result)) for kind in KINDS for result in results.of(kind)]
        present = sorted({key for *_, origin in found if isinstance(origin.metadata, dict) for key in origin.metadata})
        for theirs in self._ours:
            one_of("metadata key", theirs, present)
        return Results(
            kind.renamed(result, origin.strong_id, self.renamed(origin.metadata)) for kind, result, origin in found
        )

    def renamed(self, metadata: Any) -> Any:
        """A key that had one of our names for something else gets `metadata_` in front."""
        if not isinstance(metadata, dict):
            return metadata
        new_names = {theirs: ours for theirs, ours in self._ours.items() if theirs in metadata}
        displaced = {ours: f"metadata_{ours}" for ours in new_names.values()}
        new_names = displaced | new_names
        return {new_names.get(key, key): value for key, value in metadata.items()}


def require_key(points: Sequence[Point], key: str, purpose: str) -> None:
    lacking = [point for point in points if not is_number(point.settings.get(key))]
    if not lacking:
        return
    alias = "".join(f" (or {short})" for short, long in ALIASES.items() if long == key)
    numbers = sorted({name for point in lacking for name, value in point.settings.items() if is_number(value)})
    raise InputError(
        f"{purpose} needs {key}{alias} in every task's metadata, and {len(lacking)} have no number for it. Filter them "
        f"out, or name the key with --keys {key}=KEY (in Python, keys=). Their keys with numbers are: "
        f"{', '.join(numbers) or 'none'}."
    )


def with_rounds_in_terms_of_L(points: Sequence[Point]) -> list[Point]:
    """Rounds that lie on a line such as 2L+4 are written so. `families` itself knows only whole multiples of L."""
    groups = [group for group in _grouped_without(points, {"L", "rounds"}) if all(map(_has_rounds, group))]
    lines = dict.fromkeys(line for group in groups if (line := _line_through(group)))
    written: dict[Point, str] = {}
    for group, (slope, offset) in itertools.product(groups, lines):
        if all(point.settings["rounds"] == slope * point.settings["L"] + offset for point in group):
            written |= dict.fromkeys(group, _line_text(slope, offset))
    return [
        dataclasses.replace(point, settings=point.settings | {"rounds": written[point]}) if point in written else point
        for point in points
    ]


def _has_rounds(point: Point) -> bool:
    return is_number(point.settings.get("rounds"))


def _line_through(group: list[Point]) -> tuple[Fraction, Fraction] | None:
    """The slope and the offset, if three lengths or more show a line that is neither level nor a multiple of L."""
    places = sorted({(Fraction(point.settings["L"]), Fraction(point.settings["rounds"])) for point in group})
    if len(places) < 3 or len({L for L, _ in places}) < len(places):
        return None
    (first_L, first_rounds), *_, (last_L, last_rounds) = places
    slope = (last_rounds - first_rounds) / (last_L - first_L)
    offset = first_rounds - slope * first_L
    is_a_multiple = offset == 0 and slope.denominator == 1
    if slope <= 0 or is_a_multiple or any(rounds != slope * L + offset for L, rounds in places):
        return None
    return slope, offset


def _line_text(slope: Fraction, offset: Fraction) -> str:
    factor = "" if slope == 1 else f"{float(slope):g}"
    return f"{factor}L{float(offset):+g}" if offset else f"{factor}L"


def check_for_keys_that_follow_L(points: Sequence[Point]) -> None:
    """Such a key, as a count of qubits is, makes each length a curve of its own."""
    curves = [[points[i] for i in indices] for _, indices in families([point.settings for point in points], "L")]
    alone = [point for curve in curves if len(_values(curve, "L")) == 1 for point in curve]
    followers = _followers(alone)
    if not followers:
        return
    message = (
        f"Each length has its own {' and '.join(followers)}, and so stands alone. If that only follows from L, as a "
        f"count of qubits does, give --ignore {' '.join(followers)} (in Python, ignore={list(followers)})."
    )
    if len(alone) == len(points):
        raise InputError(message)
    warnings.warn(f"In {len(alone)} of the tasks, e{message[1:]}", stacklevel=4)


def _followers(points: Sequence[Point]) -> tuple[str, ...]:
    """The fewest keys without which three lengths or more would make a curve."""
    keys = {key for point in points for key in point.settings} - _NEVER_FOLLOW
    varying = sorted(key for key in keys if len(_values(points, key)) > 1)
    for count in range(1, _MOST_FOLLOWERS + 1):
        for chosen in itertools.combinations(varying, count):
            others = [{k: v for k, v in point.settings.items() if k not in chosen} for point in points]
            for _, indices in families(others, "L"):
                curve = [points[i] for i in indices]
                has_one_task_a_length = len(_values(curve, "L")) == len({point.strong_id for point in curve})
                if has_one_task_a_length and len(_values(curve, "L")) >= 3:
                    return chosen
    return ()


def _values(points: Sequence[Point], key: str) -> set[Any]:
    return {point.settings.get(key) for point in points}


def _grouped_without(points: Sequence[Point], keys: Collection[str]) -> list[list[Point]]:
    groups: dict[frozenset, list[Point]] = {}
    for point in points:
        shared = frozenset(item for item in point.settings.items() if item[0] not in keys)
        groups.setdefault(shared, []).append(point)
    return list(groups.values())
