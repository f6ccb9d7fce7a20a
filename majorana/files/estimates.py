"""The file of estimated rates: a CSV with one row for each point. docs/reference/files.md describes it."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from majorana.aliases import FilePath
from majorana.files import versions
from majorana.files.kinds import fields_of
from majorana.files.migrations import with_outdated_marked
from majorana.files.origins import Origin
from majorana.files.versioned_tables import Row, TableKind, as_json_cell

PLANTING = "planting"
SPLITTING = "splitting"
FLOOR = "floor"
_NUMBERS = ("value", "low", "high", "slope", "slope_margin")
_LATER_NUMBERS = ("precision", "floor", "lower_bound")
_FAULT = re.compile(r"([DL]\d{1,9} ?)+")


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
        facts: What else is recorded, such as the fingerprint of a decoder of yours. None in files before version 6.
        is_out_of_reach: Whether more time cannot make the method that was asked for converge. Files do not keep it.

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
    facts: tuple[str, ...] | None = dataclasses.field(default=None, repr=False, compare=False)
    is_out_of_reach: bool = dataclasses.field(default=False, repr=False, compare=False)

    @property
    def L(self) -> int:
        """The number of sites."""
        return self.metadata["L"]

    @property
    def p(self) -> float:
        """The noise strength."""
        return self.metadata["p"]


def _rate_of(row: Row) -> RareRate:
    numbers: dict[str, Any] = {name: row.optional(name, row.number) for name in _NUMBERS + _LATER_NUMBERS}
    if not 0 <= numbers["low"] <= numbers["value"] <= numbers["high"] <= 1 or not numbers["value"]:
        raise ValueError("it needs 0 < low <= value <= high <= 1")
    for name in ("lower_bound", "floor"):
        if not 0 <= (numbers[name] or 0) <= 1:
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
    method = row.cells["method"]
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
        planted=planted_batches(row.json("planted")),
        complete_up_to=row.optional("complete_up_to", row.whole_number),
        **row.provenance(),
        **numbers,
    )


class _Estimates(TableKind[RareRate]):
    result_type = RareRate

    def origin(self, result: RareRate) -> Origin:
        return Origin(result.strong_id, result.decoder, result.metadata, result.made_by, result.facts or ())

    def record(self, result: RareRate) -> dict[str, Any]:
        return {
            "metric": result.metric,
            "rate": None if result.method == FLOOR else result.value,
            **fields_of(result, "low high converged method slope slope_margin"),
            "fewest_faults": len(result.failure) or None,
            **fields_of(result, "complete_up_to seed"),
            "made_by": versions.as_cell(result.made_by),
            "strong_id": result.strong_id,
        }

    def result_of(self, row: Row) -> RareRate:
        return _rate_of(row)

    def cells_of(self, result: RareRate) -> dict[str, Any]:
        structured = fields_of(result, "converged failure planted")
        structured["batches"] = [batch.as_entry for batch in result.batches]
        return super().cells_of(result) | {name: as_json_cell(value) for name, value in structured.items()}

    def parse(self, text: str, source: str) -> list[RareRate]:
        return with_outdated_marked(super().parse(text, source), source)

    def merged(self, results: Iterable[RareRate]) -> list[RareRate]:
        """One estimate for each point. Two may share their runs, so they are never averaged."""
        by_point: dict[tuple[str, str], list[RareRate]] = {}
        for rate in results:
            by_point.setdefault((rate.strong_id, rate.metric), []).append(rate)
        return [_best_of(estimates) for estimates in by_point.values()]

    def updated(self, stored: list[RareRate], new: list[RareRate]) -> list[RareRate]:
        latest = {(rate.strong_id, rate.metric): rate for rate in [*stored, *new]}
        return list(latest.values())


ESTIMATES: TableKind[RareRate] = _Estimates(
    content="estimates",
    command="rare",
    columns={
        **dict.fromkeys(["decoder", "metric", *_NUMBERS, "converged"], 1),
        "method": 3,
        "floor": 3,
        "lower_bound": 4,
        "complete_up_to": 4,
        "made_by": 5,
        "facts": 6,
        "precision": 2,
        **dict.fromkeys(["seed", "json_metadata", "failure", "strong_id", "batches"], 1),
        "planted": 3,
    },
)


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
    return ESTIMATES.read(paths)
