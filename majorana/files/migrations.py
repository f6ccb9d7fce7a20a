"""All that reading the files of earlier releases takes. docs/reference/upgrading.md says the same to users."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from majorana.chain.experiments import experiment_of
from majorana.chain.noise import MODELS
from majorana.files.versions import UNKNOWN, version_of

# What went without saying before a column existed. Any other new column is None in an older row.
IMPLIED_CELLS = {"made_by": UNKNOWN, "method": "splitting", "planted": "[]"}


class _Correction(NamedTuple):
    version: tuple[int, int, int]
    affects: Callable[[str, Mapping[str, Any]], bool]
    what: str


def _believed_split_edges(decoder: str, metadata: Mapping[str, Any]) -> bool:
    had_weights = decoder.partition(":")[0] in ("mwpm", "uf-2d", "bp-signal", "bp-tlv")
    return had_weights and metadata.get("noise") not in ("capacity", "phenomenological", "direct")


_CORRECTIONS = [_Correction((0, 3, 0), _believed_split_edges, "how decoders weigh errors of two-qubit gates")]


def warn_of_mixed_versions(stamped: Sequence[tuple[str, Mapping[str, Any], str]]) -> None:
    """If a correction has changed some results, and they are from both before and after it.

    Each entry is a decoder, its metadata, and a version that worked on them.
    """
    for correction in _CORRECTIONS:
        affected = [(decoder, stamp) for decoder, metadata, stamp in stamped if correction.affects(decoder, metadata)]
        older = {decoder for decoder, stamp in affected if version_of(stamp) < correction.version}
        has_newer = any(version_of(stamp) >= correction.version for _, stamp in affected)
        if older and has_newer:
            warnings.warn(
                f"Version {'.'.join(map(str, correction.version))} corrected {correction.what}. Some of these results "
                f"are from after that, while some of {', '.join(sorted(older))} are from before it or do not say. "
                "Make those again, in a new file, unless the manual's page on upgrading shows that the change is "
                "too small to matter.",
                stacklevel=4,
            )


# Which estimates of format version 1 may be far too low.
#
# They came from descents that could pass a higher p of the same curve without raising a small rate that did not follow
# p. Faults at that rate were then never proposed. A row does not say which other p its command had, so each row with
# such a rate is marked, unless those faults are too rare to matter even if every one of them made a shot fail.

_RATES_OF_VERSION_1 = ("q", "data", "readout", "reset", "gate1", "gate2", "idle", "wait", "poison")
_SMALL = 0.01  # as a rate, and as a ratio of rates
_FAULTS_PER_DETECTOR = 10  # more than any of our circuits has at one rate


def with_outdated_marked(rates: list[Any], source: str) -> list[Any]:
    marked = []
    for rate in rates:
        others = (other.metadata for other in rates if other.decoder == rate.decoder)
        if rate.precision is None and _may_be_too_low(rate.metadata, rate.value, others):
            rate = dataclasses.replace(rate, converged=False, is_outdated=True)
        marked.append(rate)
    if outdated := sum(rate.is_outdated for rate in marked):
        warnings.warn(
            f"{outdated} of the estimates in {source} have a small fixed rate, with which an earlier release could "
            "come out far too low. They count as not converged, and the `rare` command that made them redoes them.",
            stacklevel=4,
        )
    return marked


def _may_be_too_low(metadata: dict[str, Any], value: float, others: Iterable[dict[str, Any]]) -> bool:
    """`others` is the metadata of the same decoder's rows in the file."""
    experiment = experiment_of(metadata)
    if experiment is None:
        return False
    faults = _FAULTS_PER_DETECTOR * experiment.grid_size
    return any(rate * max(experiment.site_scale) * faults > _SMALL * value for rate in _small_rates(metadata, others))


def _small_rates(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> list[float]:
    fixed = [metadata.get(name, 0) for name in _RATES_OF_VERSION_1 if name != "q" or _has_fixed_q(metadata, others)]
    rates = [rate for rate in fixed if 0 < rate < _SMALL]
    # These follow p, but from far below the other rates.
    factors = metadata.get("site_scale", [1])
    rates += [metadata["p"] * factor / max(factors) for factor in factors if 0 < factor < _SMALL * max(factors)]
    if metadata.get("eta", 0) > 1 / _SMALL:
        rates.append(metadata["p"] / metadata["eta"])
    return rates


def _has_fixed_q(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> bool:
    """Metadata always names q. One that was fixed may equal its default by chance, but not at two values of p."""
    model = MODELS[metadata["noise"]]
    if "q" not in model.options:
        return False
    if metadata.get("q") != model.default("q", metadata["p"]):
        return True
    return any(other["p"] > metadata["p"] and other == metadata | {"p": other["p"]} for other in others)
