"""The file of estimated rates: a CSV with one row for each point. docs/reference/files.md describes it."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from majorana.aliases import FilePath
from majorana.chain.noise import MODELS, RATES, default_rate, experiment_of
from majorana.files import versions
from majorana.files.text import listed_paths, locked, open_text
from majorana.files.versioned_tables import Row, VersionedTable

PLANTING = "planting"
SPLITTING = "splitting"
FLOOR = "floor"
_NUMBERS = ("value", "low", "high", "slope", "slope_margin")
ESTIMATES = VersionedTable(
    content="estimates",
    command="rare",
    columns={
        **dict.fromkeys(["decoder", "metric", *_NUMBERS, "converged"], 1),
        "method": 3,
        "floor": 3,
        "lower_bound": 4,
        "complete_up_to": 4,
        "made_by": 5,
        "fingerprint": 6,
        "precision": 2,
        **dict.fromkeys(["seed", "json_metadata", "failure", "strong_id", "batches"], 1),
        "planted": 3,
    },
)
_FAULT = re.compile(r"([DL]\d{1,9} ?)+")
_SMALL = 0.01  # as a rate, and as a ratio of rates
_FAULTS_PER_DETECTOR = 10  # more than any of our circuits has at one rate


class _Runs(NamedTuple):
    stage: int
    number: int
    seconds: float
    log_rates: list[float]
    slopes: list[list[float]]


class RunBatch(_Runs):
    """A few independent runs of splitting: for each, the logarithm of its estimate, and that logarithm's derivatives.

    `log_unaided` is the log of their mean without the help of known cores, or None if they had none.
    """

    log_unaided: float | None = None  # no field, so that programs can go on unpacking five

    @property
    def effort(self) -> int:
        """An older name of `stage`."""
        return self.stage

    def _replace(self, /, **fields: Any) -> RunBatch:
        replaced = super()._replace(**fields)
        replaced.log_unaided = self.log_unaided
        return replaced

    @property
    def as_entry(self) -> list[Any]:
        return list(self) if self.log_unaided is None else [*self, self.log_unaided]


class PlantedBatch(NamedTuple):
    """A few independent runs of planting: for each, its estimate, which may be 0, and the derivatives of its log.

    `shots` counts those of all the runs. Of their weights w, `effective` is (sum w)^2 / sum w^2, and
    `effective_in_tail` is the same for w^2. `heaviest` is the largest weight of a failing shot.
    """

    stage: int
    number: int
    seconds: float
    rates: list[float]
    slopes: list[list[float]]
    shots: int
    effective: float
    effective_in_tail: float
    heaviest: float

    @property
    def effort(self) -> int:
        """An older name of `stage`."""
        return self.stage


def run_batches(entries: Any) -> list[RunBatch]:
    batches = []
    for stage, number, seconds, log_rates, slopes, *optional in entries:
        batch = RunBatch(stage, number, seconds, log_rates, slopes)
        _check(batch, log_rates, optional)
        if optional:
            (batch.log_unaided,) = optional
        batches.append(batch)
    return batches


def planted_batches(entries: Any) -> list[PlantedBatch]:
    batches = [PlantedBatch(*entry) for entry in entries]
    for batch in batches:
        counts = [batch.shots, batch.effective, batch.effective_in_tail]
        _check(batch, batch.rates, [*counts, batch.heaviest])
        if (
            min(*batch.rates, batch.heaviest) < 0
            or (any(batch.rates) and min(counts) < 1)
            or len(batch.rates) != len(batches[0].rates)
        ):
            raise ValueError("its batches are damaged")
    return batches


def _check(batch: RunBatch | PlantedBatch, runs: list[float], others: list[float]) -> None:
    numbers = [batch.stage, batch.number, batch.seconds, *runs, *others, *(slope for (slope,) in batch.slopes)]
    if not all(map(math.isfinite, numbers)) or len(runs) != len(batch.slopes) or len(runs) < 2:
        raise ValueError("its batches are damaged")


@dataclasses.dataclass(frozen=True)
class RareRate:
    """A failure rate per shot that was estimated, not counted. `rare` returns these, and `plot` draws them.

    Attributes:
        decoder: The decoder's name.
        metric: What counts as failing: "errors", "failed" or "unresolved".
        value, low, high: The estimate and its 95% interval.
        converged: Whether it passed its checks, to within `precision`. If not, the truth may lie far above `high`.
        slope, slope_margin: d ln(value) / d ln(p), and half the width of its 95% interval. At low p it is the number
            of faults that defeat the decoder.
        failure: The smallest set of faults found to do so, each as Stim writes its effect ("D3 D4 L0"). May be empty.
        metadata, strong_id: Those of the same task in a sweep.
        seed: The seed that repeats it.
        batches: The single runs of splitting.
        precision: The one that `converged` refers to. None in files of version 1, which did not record it.
        is_outdated: Whether it is from a file of version 1, and of a kind that could come out far too low then. It
            counts as not converged, and `rare` makes it afresh.
        method: "planting" or "splitting". Or "floor", if the estimate came out below `floor` or `lower_bound`. Then
            `value` is no rate: it is the higher of those two, as `low` is, and `high` is 1.
        floor: A rate that no decoder can be below. None in files before version 3.
        planted: The single runs of planting.
        complete_up_to: Every set of at most so many faults was decoded. It is 0 for `ml` and for a random decoder.
        lower_bound: A rate that this decoder is not below, from those sets and from plain shots. Both are None in
            files before version 4.
        made_by: The versions of this package and of Stim that made its runs. Those before 0.3 read "unknown".
        fingerprint: Tells your decoder from another of its name. Empty for ours, and None in files before version 6.

    Examples:
        >>> import majorana
        >>> (rate,) = majorana.rare(L=5, p=1e-4, rounds=1, noise="capacity", decoders="majority", seed=1, workers=1)
        >>> rate.L, rate.p, round(rate.slope), len(rate.failure)
        (5, 0.0001, 3, 3)
    """

    decoder: str
    metric: str
    value: float
    low: float
    high: float
    converged: bool
    slope: float
    slope_margin: float
    failure: list[str]
    metadata: dict[str, Any]
    strong_id: str = dataclasses.field(repr=False)
    seed: int
    batches: list[RunBatch] = dataclasses.field(repr=False, compare=False)
    precision: float | None = None
    is_outdated: bool = dataclasses.field(default=False, repr=False)
    method: str = SPLITTING
    floor: float | None = None
    planted: list[PlantedBatch] = dataclasses.field(default_factory=list, repr=False, compare=False)
    complete_up_to: int | None = None
    lower_bound: float | None = None
    made_by: tuple[str, ...] = dataclasses.field(default=(versions.UNKNOWN,), repr=False, compare=False)
    fingerprint: str | None = dataclasses.field(default=None, repr=False, compare=False)
    _is_out_of_reach: bool = dataclasses.field(default=False, repr=False, compare=False)  # of the method asked for

    @property
    def L(self) -> int:
        """The number of sites."""
        return self.metadata["L"]

    @property
    def p(self) -> float:
        """The noise strength."""
        return self.metadata["p"]


def parse_estimates(text: str, source: str) -> list[RareRate]:
    return _with_outdated_marked(ESTIMATES.parse(text, source, _rate_of), source)


def _with_outdated_marked(rates: list[RareRate], source: str) -> list[RareRate]:
    marked = []
    for rate in rates:
        others = (other.metadata for other in rates if other.decoder == rate.decoder)
        if rate.precision is None and may_be_too_low(rate.metadata, rate.value, others):
            rate = dataclasses.replace(rate, converged=False, is_outdated=True)
        marked.append(rate)
    if outdated := sum(rate.is_outdated for rate in marked):
        warnings.warn(
            f"{outdated} of the estimates in {source} have a small fixed rate, with which an earlier release could "
            "come out far too low. They count as not converged, and the `rare` command that made them redoes them.",
            stacklevel=4,
        )
    return marked


def _rate_of(row: Row) -> RareRate:
    names = [
        name for name in (*_NUMBERS, "precision", "floor", "lower_bound") if ESTIMATES.columns[name] <= row.version
    ]
    numbers: dict[str, Any] = {name: row.number(name) for name in names}
    if not 0 <= numbers["low"] <= numbers["value"] <= numbers["high"] <= 1 or not numbers["value"]:
        raise ValueError("it needs 0 < low <= value <= high <= 1")
    for name in ("lower_bound", "floor"):
        if not 0 <= numbers.get(name, 0) <= 1:
            raise ValueError(f"its {name} is no rate")
    if not math.isfinite(numbers["slope"]):
        raise ValueError("its slope is no number")
    converged = row.cells["converged"].lower()
    if converged not in ("true", "false"):
        raise ValueError(f"converged is {row.cells['converged']!r}, not true or false")
    metadata = row.metadata()
    failure = row.json("failure")
    if not all(_FAULT.fullmatch(fault) for fault in failure):
        raise ValueError('its failure is not a list of faults such as "D3 D4 L0"')
    method = row.cells["method"] if row.version >= 3 else SPLITTING
    if method not in (PLANTING, SPLITTING, FLOOR):
        raise ValueError(f"its method is {method!r}, not {PLANTING}, {SPLITTING} or {FLOOR}")
    return RareRate(
        decoder=row.cells["decoder"],
        metric=row.cells["metric"],
        converged=converged == "true",
        failure=failure,
        metadata=metadata,
        strong_id=row.cells["strong_id"],
        seed=row.whole_number("seed"),
        batches=run_batches(row.json("batches")),
        method=method,
        planted=planted_batches(row.json("planted")) if row.version >= 3 else [],
        complete_up_to=row.whole_number("complete_up_to") if row.version >= 4 else None,
        made_by=versions.from_cell(row.cells["made_by"]) if row.version >= 5 else (versions.UNKNOWN,),
        fingerprint=versions.fingerprint_from_cell(row.cells["fingerprint"]) if row.version >= 6 else None,
        **numbers,
    )


def best_of_each_point(rates: Iterable[RareRate]) -> dict[tuple[str, str], RareRate]:
    """One estimate for each (strong_id, metric). Two may share their runs, so they are never averaged."""
    by_point: dict[tuple[str, str], list[RareRate]] = {}
    for rate in rates:
        by_point.setdefault((rate.strong_id, rate.metric), []).append(rate)
    return {point: _best_of(estimates) for point, estimates in by_point.items()}


def _best_of(estimates: list[RareRate]) -> RareRate:
    best = max(
        estimates, key=lambda rate: (not rate.is_outdated, rate.converged, len(rate.batches) + len(rate.planted))
    )
    lowest = min(estimates, key=lambda rate: rate.high)
    highest = max(estimates, key=lambda rate: rate.low)
    if lowest.high < highest.low:
        warnings.warn(
            f"Two estimates for {best.decoder} at L={best.L}, p={best.p:g} disagree: one is at most {lowest.high:.2e} "
            f"and the other at least {highest.low:.2e}. Taking {best.value:.2e}. Estimates tend to err low, so "
            "estimate that point again, with more time.",
            stacklevel=4,
        )
    return best


def read_estimates(*paths: FilePath | Iterable[FilePath]) -> list[RareRate]:
    """Reads the files that `rare` writes.

    Args:
        *paths: The files, or lists of them. Of two estimates of one point, one that converged is taken, or else
            the one with more runs, with a warning if their intervals are disjoint.

    Returns:
        The estimates.

    Examples:
        >>> import majorana, tempfile
        >>> point = {"L": 5, "p": 0.3, "noise": "capacity", "decoders": "tlv", "workers": 1}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     majorana.rare(**point, out=f"{folder}/rare.csv") == read_estimates(f"{folder}/rare.csv")
        True
    """
    rates = []
    for path in listed_paths(paths):
        with open_text(path) as file:
            rates += parse_estimates(file.read(), os.path.basename(path))
    versions.check_origins(map(origin_of_estimate, rates))
    return list(best_of_each_point(rates).values())


def write_estimates(path: Path, rates: Iterable[RareRate]) -> None:
    ESTIMATES.write(path, map(_cells_of, rates))


def _cells_of(rate: RareRate) -> dict[str, Any]:
    structured = {
        "json_metadata": rate.metadata,
        "converged": rate.converged,
        "failure": rate.failure,
        "batches": [batch.as_entry for batch in rate.batches],
        "planted": rate.planted,
    }
    cells = {name: json.dumps(value, separators=(",", ":")) for name, value in structured.items()}
    return vars(rate) | cells | {"made_by": versions.as_cell(rate.made_by)}


def origin_of_estimate(rate: RareRate) -> versions.Origin:
    fingerprints = (rate.fingerprint,) if rate.fingerprint else ()
    return versions.Origin(rate.strong_id, rate.decoder, rate.metadata, rate.made_by, fingerprints)


# Which estimates of format version 1 may be far too low.
#
# They came from descents that could pass a higher p of the same curve without raising a small rate that did not follow
# p. Faults at that rate were then never proposed. A row does not say which other p its command had, so each row with
# such a rate is doubted, unless those faults are too rare to matter even if every one of them made a shot fail.


def may_be_too_low(metadata: dict[str, Any], value: float, others: Iterable[dict[str, Any]]) -> bool:
    """`others` is the metadata of the same decoder's rows in the file."""
    spec = experiment_of(metadata)
    if spec is None:
        return False
    faults = _FAULTS_PER_DETECTOR * spec.detectors
    return any(rate * max(spec.site_scale) * faults > _SMALL * value for rate in _small_rates(metadata, others))


def _small_rates(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> list[float]:
    fixed = [metadata.get(name, 0) for name in (*RATES, "poison") if name != "q" or _has_fixed_q(metadata, others)]
    rates = [rate for rate in fixed if 0 < rate < _SMALL]
    # These follow p, but from far below the other rates.
    factors = metadata.get("site_scale", [1])
    rates += [metadata["p"] * factor / max(factors) for factor in factors if 0 < factor < _SMALL * max(factors)]
    if metadata.get("eta", 0) > 1 / _SMALL:
        rates.append(metadata["p"] / metadata["eta"])
    return rates


def _has_fixed_q(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> bool:
    """Metadata always names q. One that was fixed may equal its default by chance, but not at two values of p."""
    if "q" not in MODELS[metadata["noise"]]:
        return False
    if metadata.get("q") != default_rate(metadata["noise"], "q", metadata["p"]):
        return True
    return any(other["p"] > metadata["p"] and other == metadata | {"p": other["p"]} for other in others)


class EstimatesLog:
    """The estimates in a file. Without a file, nothing is kept."""

    def __init__(self, path: Path | None):
        self._path = path
        self._rates = best_of_each_point(_estimates_to_continue(path) if path else [])

    @property
    def rates(self) -> list[RareRate]:
        return list(self._rates.values())

    def find(self, strong_id: str, metric: str) -> RareRate | None:
        return self._rates.get((strong_id, metric))

    def save(self, rates: list[RareRate]) -> None:
        """Replaces the rows of these points, and keeps all others."""
        self._rates |= best_of_each_point(rates)
        if self._path and rates:
            write_estimates(self._path, self._rates.values())

    def save_if_changed(self, rates: list[RareRate]) -> None:
        """Another precision or method can change a verdict, without any new runs."""

        def verdict(rate: RareRate) -> tuple[bool, str]:
            return rate.converged, rate.method

        changed = [rate for rate in rates if verdict(rate) != verdict(self._rates[rate.strong_id, rate.metric])]
        self.save(changed)


@contextlib.contextmanager
def estimates_log(path: FilePath | None) -> Iterator[EstimatesLog]:
    """Locks the file for as long as the log is in use."""
    with contextlib.nullcontext() if path is None else locked(path) as target:
        yield EstimatesLog(target)


def _estimates_to_continue(path: Path) -> list[RareRate]:
    return _with_outdated_marked(ESTIMATES.read_to_continue(path, _rate_of), path.name)
