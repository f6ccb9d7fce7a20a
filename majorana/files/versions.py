"""Which versions of this package and of Stim made a result."""

import re

import numpy as np
import sinter
import stim

from majorana import __version__

STAMP: str = f"majorana={__version__},stim={stim.__version__}"
NUMPY_KEY = f"numpy={np.__version__}"  # a custom count of seeded rows, whose shots may change with it
UNKNOWN = "unknown"  # before version 0.3, or by a program that keeps no stamp
_STAMP = re.compile(r"majorana=([0-9]+)\.([0-9]+)\.([0-9]+)\S*,stim=\S+")
_SEPARATOR = " + "


def version_of(stamp: str) -> tuple[int, ...]:
    """Empty, and so older than any, if it is no stamp."""
    found = _STAMP.fullmatch(stamp)
    return tuple(map(int, found.groups())) if found else ()


def stamped(stats: sinter.AnonTaskStats) -> sinter.AnonTaskStats:
    """A custom count holds the versions, since sinter takes no other column and a task's id covers the metadata."""
    if stats.shots:
        stats.custom_counts[STAMP] = stats.shots
    return stats


def stamps_of(stats: sinter.TaskStats, shots: int) -> tuple[str, ...]:
    """If they cover fewer than so many shots, UNKNOWN stands for the others."""
    counts = {key: count for key, count in stats.custom_counts.items() if version_of(key)}
    has_other_shots = sum(counts.values()) < shots
    return (*[UNKNOWN] * has_other_shots, *counts)


def as_cell(made_by: tuple[str, ...]) -> str | None:
    return None if made_by == (UNKNOWN,) else _SEPARATOR.join(made_by)


def from_cell(cell: str) -> tuple[str, ...]:
    stamps = tuple(cell.split(_SEPARATOR))
    if not all(stamp == UNKNOWN or version_of(stamp) for stamp in stamps):
        raise ValueError(f"its made_by is {cell!r}, not versions such as {STAMP}")
    return stamps
