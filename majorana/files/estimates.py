"""The file of estimated rates: a CSV with one row for each point. docs/rare.md describes it."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.files.estimate_runs import PlantedBatch, RunBatch, planted_batches, run_batches
from majorana.files.outdated_estimates import may_be_too_low
from majorana.files.text import as_text_cell, cells_of, header_of, listed_paths, open_text, replace_file

VERSION = 4  # an older row keeps its version until its point is worked on again
_SINCE_VERSION = {"precision": 2, "method": 3, "floor": 3, "planted": 3, "complete_up_to": 4, "lower_bound": 4}
PLANTING = "planting"
SPLITTING = "splitting"
FLOOR = "floor"
MARK = "rare_version"  # the column that tells these files from sinter's
_NUMBERS = ("value", "low", "high", "slope", "slope_margin")
_COLUMNS = (
    MARK,
    "decoder",
    "metric",
    *_NUMBERS,
    "converged",
    "method",
    "floor",
    "lower_bound",
    "complete_up_to",
    "precision",
    "seed",
    "json_metadata",
    "failure",
    "strong_id",
    "batches",
    "planted",
)
HEADERS = [
    ",".join(name for name in _COLUMNS if _SINCE_VERSION.get(name, 1) <= version) for version in range(1, VERSION + 1)
]
_FAULT = re.compile(r"([DL]\d{1,9} ?)+")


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

    @property
    def L(self) -> int:
        """The number of sites."""
        return self.metadata["L"]

    @property
    def p(self) -> float:
        """The noise strength."""
        return self.metadata["p"]


def holds_estimates(text: str) -> bool:
    return any(MARK in line and header_of(line, {MARK}) for line in text.lower().replace("\ufeff", "").splitlines())


def parse_estimates(text: str, source: str) -> list[RareRate]:
    columns: list[str] = []
    delimiter = ","
    rates = []
    for number, line in enumerate(text.replace("\ufeff", "").splitlines(), 1):
        if header := header_of(line, {MARK}):
            columns, delimiter = header
        elif header_of(line, {"shots", "strong_id"}):
            raise InputError(f"{source} holds sinter's counts, not estimates alone. Name a file that `rare` wrote.")
        elif columns and line.strip(' \t,;"'):
            try:
                rates.append(
                    _rate(dict(zip(columns, map(str.strip, cells_of(line, delimiter)), strict=False)), delimiter)
                )
            except KeyError as column:
                raise InputError(f"{source}, line {number}: it has no {column}. Mend or remove that line.") from None
            except json.JSONDecodeError:
                cause = "json_metadata, failure, batches or planted is not JSON"
                raise InputError(f"{source}, line {number}: {cause}. Mend or remove that line.") from None
            except (ValueError, TypeError, csv.Error, RecursionError) as error:
                raise InputError(f"{source}, line {number}: {error}. Mend or remove that line.") from None
    if not columns and text.strip():
        raise InputError(f"{source} holds no estimates: it lacks the header {','.join(_COLUMNS)}. Name another file.")
    return _with_outdated_marked(rates, source)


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


def _rate(row: dict[str, str], delimiter: str) -> RareRate:
    if not re.fullmatch(r"[0-9]+(\.0)?", row[MARK]):
        raise ValueError("it is not a row of estimates")
    version = float(row[MARK])
    if not 1 <= version <= VERSION:
        raise ValueError(f"its format is version {row[MARK]!r}, and this release reads only 1 to {VERSION}")
    if any("\ufffd" in cell for cell in row.values()):
        raise ValueError("it is not UTF-8 or UTF-16 text; save the file as UTF-8")
    names = [
        name for name in (*_NUMBERS, "precision", "floor", "lower_bound") if _SINCE_VERSION.get(name, 1) <= version
    ]
    numbers: dict[str, Any] = {name: _number(row[name], delimiter) for name in names}
    if version >= 4:
        if not re.fullmatch(r"[0-9]([.,]0*)?", row["complete_up_to"]) or not 0 <= numbers["lower_bound"] <= 1:
            raise ValueError("its complete_up_to is no small whole number, or its lower_bound is no rate")
        numbers["complete_up_to"] = int(row["complete_up_to"][0])
    if not 0 <= numbers["low"] <= numbers["value"] <= numbers["high"] <= 1 or not numbers["value"]:
        raise ValueError("it needs 0 < low <= value <= high <= 1")
    if row["converged"].lower() not in ("true", "false"):
        raise ValueError(f"converged is {row['converged']!r}, not true or false")
    metadata = json.loads(row["json_metadata"])
    failure = json.loads(row["failure"])
    if not isinstance(metadata, dict) or not all(isinstance(metadata.get(key), int | float) for key in ("L", "p")):
        raise ValueError("its json_metadata lacks L or p")
    if not all(_FAULT.fullmatch(fault) for fault in failure):
        raise ValueError('its failure is not a list of faults such as "D3 D4 L0"')
    method = row["method"] if version >= 3 else SPLITTING
    if method not in (PLANTING, SPLITTING, FLOOR):
        raise ValueError(f"its method is {method!r}, not {PLANTING}, {SPLITTING} or {FLOOR}")
    return RareRate(
        decoder=row["decoder"],
        metric=row["metric"],
        converged=row["converged"].lower() == "true",
        failure=failure,
        metadata=metadata,
        strong_id=row["strong_id"],
        seed=_seed(row["seed"]),
        batches=run_batches(json.loads(row["batches"])),
        method=method,
        planted=planted_batches(json.loads(row["planted"])) if version >= 3 else [],
        **numbers,
    )


def _number(cell: str, delimiter: str) -> float:
    return float(cell if delimiter == "," else cell.replace(",", "."))


def _seed(cell: str) -> int:
    if whole := re.fullmatch(r"([0-9]+)([.,]0*)?", cell):
        return int(whole[1])
    if re.fullmatch(r"[0-9.,]+[eE]\+?[0-9]+", cell):
        raise ValueError(f"a spreadsheet has rounded its seed to {cell}; put back the whole number that `rare` printed")
    raise ValueError(f"its seed is {cell!r}, not a whole number in plain digits")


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
    return list(best_of_each_point(rates).values())


def write_estimates(path: Path, rates: Iterable[RareRate]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for rate in rates:
        encoded = {
            "json_metadata": rate.metadata,
            "converged": rate.converged,
            "failure": rate.failure,
            "batches": [batch.as_entry for batch in rate.batches],
            "planted": rate.planted,
        }
        as_json = {name: json.dumps(value, separators=(",", ":")) for name, value in encoded.items()}
        lacking = [since for name, since in _SINCE_VERSION.items() if getattr(rate, name) is None]
        version = min(lacking, default=VERSION + 1) - 1
        writer.writerow(vars(rate) | as_json | {MARK: version, "decoder": as_text_cell(rate.decoder)})
    replace_file(path, text.getvalue())
