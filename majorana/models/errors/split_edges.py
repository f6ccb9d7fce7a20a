"""Joins the edges that a model writes as two boundary edges.

When Stim decomposes a two-qubit channel, it splits an error into the channel's errors on one detector wherever it can.
So it writes the plain edge D0 D4 as

    error(0.015) D4 L0 ^ D0 L0

A decoder that believes this has no edge from D0 to D4, and takes the end of the chain for far noisier than it is.
"""

import dataclasses
import itertools

import numpy as np

from majorana.models.errors.dem import Errors, starts_of
from majorana.models.errors.dem_text import odd_pairs


def with_edges_joined(parts: Errors, is_herald: np.ndarray) -> Errors:
    """The same errors, split only where they must be. It is `parts` itself if they already are.

    An error on at most two checks becomes one part, and its herald, if it has one, another.
    """
    if not parts.continues.any() and not is_herald.any():
        return parts
    on_checks = parts.not_firing(is_herald)
    whole = on_checks.whole()
    error_of_part = np.cumsum(~parts.continues) - 1
    first_part_of_error = np.flatnonzero(~parts.continues)

    # Each part names the one that it is merged into.
    is_part_of_an_edge = whole.degrees[error_of_part] <= 2
    merged_into = np.where(is_part_of_an_edge, first_part_of_error[error_of_part], np.arange(len(error_of_part)))
    boundary_parts = np.flatnonzero(~is_part_of_an_edge & (on_checks.degrees == 1))
    for first, second in _halves_of_edges(on_checks, whole, boundary_parts, error_of_part):
        merged_into[second] = first

    joined = _merged(parts, merged_into, is_herald)
    is_unchanged = np.array_equal(joined.starts, parts.starts) and np.array_equal(joined.detectors, parts.detectors)
    return parts if is_unchanged else joined


def _halves_of_edges(
    parts: Errors, whole: Errors, boundary_parts: np.ndarray, error_of_part: np.ndarray
) -> list[tuple[int, int]]:
    """Within the errors on more than two checks: the pairs of boundary parts that another error shows to be an edge."""
    has_two_of_them = np.bincount(error_of_part[boundary_parts]) >= 2
    candidates = boundary_parts[has_two_of_them[error_of_part[boundary_parts]]]
    if not len(candidates):
        return []
    edges = whole.only(whole.degrees == 2)
    ends_of_edges = set(map(tuple, edges.detectors.reshape(-1, 2).tolist()))
    pairs = []
    for _, of_one_error in itertools.groupby(candidates.tolist(), key=lambda part: error_of_part[part]):
        paired: set[int] = set()
        for first, second in itertools.combinations(of_one_error, 2):
            ends = tuple(sorted(parts.detectors_of(first) + parts.detectors_of(second)))
            if ends in ends_of_edges and paired.isdisjoint((first, second)):
                paired.update((first, second))
                pairs.append((first, second))
    return pairs


def _merged(parts: Errors, merged_into: np.ndarray, is_herald: np.ndarray) -> Errors:
    """Part i has two slots: 2i for what is merged into it, and 2i + 1 for its herald. Empty slots are dropped."""
    slots = 2 * len(merged_into)
    part_of_target = np.repeat(np.arange(len(merged_into)), parts.degrees)
    slot_of_target = np.where(is_herald[parts.detectors], 2 * part_of_target + 1, 2 * merged_into[part_of_target])
    slot_of_target, detectors = odd_pairs(slot_of_target, parts.detectors)
    degrees = np.bincount(slot_of_target, minlength=slots)
    observables = np.zeros(slots, parts.observables.dtype)
    np.bitwise_xor.at(observables, 2 * merged_into, parts.observables)

    filled = np.flatnonzero((degrees > 0) | (observables != 0))
    error_of_slot = np.cumsum(~parts.continues)[filled // 2]
    return dataclasses.replace(
        parts,
        probabilities=parts.probabilities[filled // 2],
        starts=starts_of(degrees[filled]),
        detectors=detectors,
        observables=observables[filled],
        continues=np.diff(error_of_slot, prepend=0) == 0,
    )
