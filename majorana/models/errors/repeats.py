"""What a model says twice: a target within an error, where the two cancel, and a detector that copies another."""

import collections
import re
from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np
import stim

from majorana.models.errors.dem import Errors

_Item = TypeVar("_Item", bound=Hashable)
# A detector twice in one error, or an observable twice in one part. Only targets may follow, so it lies in no tag.
_REPEAT = re.compile(r" (?:(D\d+) (?:[DL^]\d* )*?\1|(L\d+) (?:[DL]\d+ )*?\2)(?: [DL^]\d*)*$", re.MULTILINE)


def without_repeated_targets(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """The same errors, with no target twice in a part and no part twice in an error. It is `dem` itself if it has none.

    Stim cancels such pairs when it samples, but PyMatching counts each.
    """
    text = str(dem)
    if not _REPEAT.search(text):
        return dem
    lines = text.split("\n")
    cancelled = [_cancelled(line) if _REPEAT.search(line) else line for line in lines]
    if cancelled == lines:
        return dem
    return stim.DetectorErrorModel("\n".join(cancelled))


def _cancelled(error: str) -> str:
    """Its targets are declared as well, since one that cancels may be the model's last."""
    opening, _, targets = error.rpartition(")")
    written = [part.split() for part in targets.split("^")]
    parts = _odd_ones(frozenset(_odd_ones(part)) for part in written)
    if sum(map(len, parts)) == sum(map(len, written)):
        return error
    named = dict.fromkeys(target for part in written for target in part)
    lines = [f"{'detector' if target[0] == 'D' else 'logical_observable'} {target}" for target in named]
    remaining = " ^ ".join(" ".join(sorted(part)) for part in parts if part)
    if remaining:
        lines.append(f"{opening}) {remaining}")
    return "\n".join(lines)


def _odd_ones(items: Iterable[_Item]) -> list[_Item]:
    return [item for item, count in collections.Counter(items).items() if count % 2]


def find_copies(whole: Errors) -> dict[int, int]:
    """For each detector that fires on just the same errors as an earlier one, that one. `whole` are unsplit errors.

    The two ends of a lone edge do that too, so only errors on more than two detectors make a copy.
    """
    is_wide = whole.degrees > 2
    if not is_wide.any():
        return {}
    candidates = np.flatnonzero(whole.times_fired(is_wide))
    # Each error gets a random number, so equal sums mean equal errors.
    marks = np.random.default_rng(0).integers(2**64, size=len(is_wide), dtype=np.uint64)
    sums = np.zeros(whole.num_detectors, np.uint64)
    np.add.at(sums, whole.detectors, np.repeat(marks, whole.degrees))
    _, firsts, groups = np.unique(sums[candidates], return_index=True, return_inverse=True)
    originals = candidates[firsts[groups]]
    is_copy = originals != candidates
    coordinates = whole.coordinates
    has_its_place = (coordinates[candidates] == coordinates[originals]).all(axis=1) & (coordinates.shape[1] > 0)
    if not np.any(is_copy & (has_its_place | (whole.times_fired()[candidates] > 1))):
        return {}  # a single odd error may well have two detectors to itself
    return dict(zip(candidates[is_copy].tolist(), originals[is_copy].tolist(), strict=True))


def copies_among(whole: Errors) -> np.ndarray:
    """bool (num_detectors,): those that `find_copies` finds."""
    return np.isin(np.arange(whole.num_detectors), list(find_copies(whole)))
