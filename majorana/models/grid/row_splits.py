"""The ways in which a model's detectors might fall into rows."""

import dataclasses
from collections.abc import Iterator

import numpy as np


@dataclasses.dataclass(frozen=True)
class RowSplit:
    """Attributes:
    rows: int (rows, bonds): the detectors of each row, not yet in chain order.
    is_aligned: Whether coordinates say that each column of `rows` is one bond. The columns are then sorted by those
        coordinates. Otherwise each row is sorted by index.
    time_is_last_axis: Whether the rows come from the last coordinate that varies, as is Stim's custom.
    follows_numbering: Whether the detectors are numbered round by round.
    """

    rows: np.ndarray
    is_aligned: bool = False
    time_is_last_axis: bool = False
    follows_numbering: bool = True


def splits_from_coordinates(coordinates: np.ndarray) -> list[RowSplit]:
    """Any coordinate that makes equally long rows may be time. The likeliest split comes first."""
    count = len(coordinates)
    ranks = [_ranks(column) for column in coordinates.T if not np.isnan(column).any()]
    varying = [rank for rank in ranks if rank.any()]
    splits = []
    for axis, rank in enumerate(varying):
        time = rank.max() - rank if np.all(np.diff(rank) <= 0) else rank
        sizes = np.bincount(time)
        if np.all(sizes == sizes[0]):
            split = RowSplit(
                rows=np.argsort(time, kind="stable").reshape(len(sizes), -1),
                time_is_last_axis=axis == len(varying) - 1,
                follows_numbering=bool(np.all(np.diff(time) >= 0)),
            )
            splits += [*_aligned(split, varying[:axis] + varying[axis + 1 :]), split]
    splits.sort(key=lambda split: (not split.follows_numbering, not split.time_is_last_axis))
    time_stands_still = len(ranks) > 1 and not ranks[-1].any()
    if time_stands_still or (len(varying) == 1 and count > 2):
        splits += _aligned(RowSplit(np.arange(count)[None], time_is_last_axis=time_stands_still), varying)
    return splits


def splits_from_numbering(count: int) -> list[RowSplit]:
    """Any number of consecutive detectors may make a row."""
    indices = np.arange(count)
    return [RowSplit(indices.reshape(-1, width)) for width in np.flatnonzero(count % (indices + 1) == 0) + 1]


def _ranks(values: np.ndarray) -> np.ndarray:
    """0 for the smallest value, 1 for the next, and so on. Shifts that add up in a loop leave rounding errors."""
    return np.unique((values / np.abs(values).max(initial=1e-300)).round(10), return_inverse=True)[1]


def _aligned(split: RowSplit, space_ranks: list[np.ndarray]) -> Iterator[RowSplit]:
    """Yields the split with its rows sorted by position, if each row holds the same positions once."""
    rows = split.rows
    position = np.zeros(split.rows.size, np.int64)
    for rank in reversed(space_ranks):
        position = np.unique(position * rows.size + rank, return_inverse=True)[1]
    by_position = np.take_along_axis(rows, np.argsort(position[rows], axis=1), axis=1)
    if rows.shape[1] > 1 and np.all(position[by_position] == np.arange(rows.shape[1])):
        yield dataclasses.replace(split, rows=by_position, is_aligned=True)
