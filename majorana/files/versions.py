"""Which versions made a result, and whether a correction lies between two results."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import sinter
import stim

from majorana import __version__

STAMP: str = f"majorana={__version__},stim={stim.__version__}"
UNKNOWN = "unknown"  # before version 0.3, or by a program that keeps no stamp
_OWN_VERSION = re.compile(r"majorana=([0-9]+)\.([0-9]+)\.([0-9]+)\S*,stim=\S+")
_SEPARATOR = " + "


class Origin(NamedTuple):
    """`made_by` has a stamp for each version that worked on the result."""

    decoder: str
    metadata: Any
    made_by: Iterable[str]


class _Correction(NamedTuple):
    version: tuple[int, int, int]
    affects: Callable[[str, Mapping[str, Any]], bool]
    what: str


def _believed_split_edges(decoder: str, metadata: Mapping[str, Any]) -> bool:
    has_weights = decoder.partition(":")[0] in ("mwpm", "uf-2d", "bp-signal", "bp-tlv")
    return has_weights and metadata.get("noise") not in ("capacity", "phenomenological", "direct")


_CORRECTIONS = [_Correction((0, 3, 0), _believed_split_edges, "how decoders weigh errors of two-qubit gates")]


def stamped(stats: sinter.AnonTaskStats) -> sinter.AnonTaskStats:
    """A custom count holds the versions, since sinter takes no other column and a task's id covers the metadata."""
    if stats.shots:
        stats.custom_counts[STAMP] = stats.shots
    return stats


def stamps_of(stats: sinter.TaskStats) -> tuple[str, ...]:
    counts = {key: shots for key, shots in stats.custom_counts.items() if _OWN_VERSION.fullmatch(key)}
    has_other_shots = sum(counts.values()) < stats.shots
    return (*[UNKNOWN] * has_other_shots, *counts)


def origin_of(stats: sinter.TaskStats) -> Origin:
    return Origin(stats.decoder, stats.json_metadata, stamps_of(stats))


def as_cell(made_by: tuple[str, ...]) -> str | None:
    return None if made_by == (UNKNOWN,) else _SEPARATOR.join(made_by)


def from_cell(cell: str) -> tuple[str, ...]:
    stamps = tuple(cell.split(_SEPARATOR))
    if not all(stamp == UNKNOWN or _OWN_VERSION.fullmatch(stamp) for stamp in stamps):
        raise ValueError(f"its made_by is {cell!r}, not versions such as {STAMP}")
    return stamps


def warn_of_mixed_versions(origins: Iterable[Origin]) -> None:
    """Of results that a correction has changed, if some are from before it and some from after."""
    known = [each._replace(metadata=each.metadata if isinstance(each.metadata, dict) else {}) for each in origins]
    for correction in _CORRECTIONS:
        affected = [each for each in known if correction.affects(each.decoder, each.metadata)]
        older = {each.decoder for each in affected if any(_version(s) < correction.version for s in each.made_by)}
        has_newer = any(_version(stamp) >= correction.version for each in affected for stamp in each.made_by)
        if older and has_newer:
            warnings.warn(
                f"Version {'.'.join(map(str, correction.version))} corrected {correction.what}. Some of these results "
                f"are from after that, while some of {', '.join(sorted(older))} are from before it or do not say. "
                "Make those again, in a new file, unless the manual's page on upgrading shows that the change is "
                "too small to matter.",
                stacklevel=3,
            )


def _version(stamp: str) -> tuple[int, ...]:
    found = _OWN_VERSION.fullmatch(stamp)
    return tuple(map(int, found.groups())) if found else ()
