"""Which versions and which decoder made a result, and whether two results may be put together."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from majorana import __version__
from majorana.checks import InputError

STAMP: str = f"majorana={__version__},stim={stim.__version__}"
NUMPY_KEY = f"numpy={np.__version__}"  # a custom count of seeded rows, whose shots may change with it
UNKNOWN = "unknown"  # before version 0.3, or by a program that keeps no stamp
_OWN_VERSION = re.compile(r"majorana=([0-9]+)\.([0-9]+)\.([0-9]+)\S*,stim=\S+")
_SEPARATOR = " + "
MODEL_PROBE = "model"  # its events are those of one task, while tasks of one length share the other probes
_FINGERPRINT = re.compile(r"[a-z]+(-[0-9]{1,9})?:[0-9a-f.]+")
_FINGERPRINT_KEY = "fingerprint="


class Origin(NamedTuple):
    """Attributes:
    strong_id: Equal for the results of one task.
    made_by: A stamp for each version that worked on the result.
    fingerprints: Those of a user's decoder, from `decoders.custom.fingerprints`.
    """

    strong_id: str
    decoder: str
    metadata: Any
    made_by: Iterable[str] = (STAMP,)
    fingerprints: tuple[str, ...] = ()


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
    """Stock sinter keeps no stamp, so its rows may be of any age. Our own have always counted the judged shots."""
    counts = stats.custom_counts
    stamps = [key for key in counts if _OWN_VERSION.fullmatch(key)]
    has_older_shots = counts["judged"] > sum(counts[stamp] for stamp in stamps)
    marked = (key.removeprefix(_FINGERPRINT_KEY) for key in counts if key.startswith(_FINGERPRINT_KEY))
    fingerprints = tuple(filter(_FINGERPRINT.fullmatch, marked))
    made_by = [UNKNOWN] * has_older_shots + stamps
    return Origin(stats.strong_id, stats.decoder, stats.json_metadata, made_by, fingerprints)


def fingerprint_from_cell(cell: str) -> str:
    if cell and not _FINGERPRINT.fullmatch(cell):
        raise ValueError(f"its fingerprint is {cell!r}, not one such as chain-8:5d41402a")
    return cell


def probe_of(fingerprint: str) -> str:
    return fingerprint.partition(":")[0]


def differ(one: str, other: str) -> bool:
    """Whether two fingerprints prove that their decoders are not the same. One may have more digests than the other."""
    probe, *digests = re.split("[:.]", one)
    other_probe, *other_digests = re.split("[:.]", other)
    return probe == other_probe and any(a != b for a, b in zip(digests, other_digests, strict=False))


def check_origins(origins: Iterable[Origin]) -> None:
    """Of results that are read together."""
    origins = list(origins)
    _warn_of_mixed_versions(origins)
    by_task: dict[str, set[str]] = {}
    by_name: dict[str, set[str]] = {}
    for origin in origins:
        of_its_task = by_task.setdefault(origin.strong_id, set())
        of_its_task.update(origin.fingerprints)
        if _any_differ(of_its_task):
            raise InputError(
                f"One task has results of two different decoders that were both named {origin.decoder}, as their "
                "fingerprints show. Keep them in separate files, and read one at a time."
            )
        shared = (each for each in origin.fingerprints if probe_of(each) != MODEL_PROBE)
        by_name.setdefault(origin.decoder, set()).update(shared)
    for name, fingerprints in by_name.items():
        if _any_differ(fingerprints):
            warnings.warn(
                f"The results of {name} are from different decoders of that name, as their fingerprints show. They "
                "are drawn as one. Unless you mean that, give each its own name.",
                stacklevel=3,
            )


def _any_differ(fingerprints: set[str]) -> bool:
    return any(differ(*pair) for pair in itertools.combinations(fingerprints, 2))


def as_cell(made_by: tuple[str, ...]) -> str | None:
    return None if made_by == (UNKNOWN,) else _SEPARATOR.join(made_by)


def from_cell(cell: str) -> tuple[str, ...]:
    stamps = tuple(cell.split(_SEPARATOR))
    if not all(stamp == UNKNOWN or _OWN_VERSION.fullmatch(stamp) for stamp in stamps):
        raise ValueError(f"its made_by is {cell!r}, not versions such as {STAMP}")
    return stamps


def _warn_of_mixed_versions(origins: Iterable[Origin]) -> None:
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
                stacklevel=4,
            )


def _version(stamp: str) -> tuple[int, ...]:
    found = _OWN_VERSION.fullmatch(stamp)
    return tuple(map(int, found.groups())) if found else ()
