"""The file of estimated rates: a CSV with one row for each point. docs/rare.md describes it."""

import csv
import dataclasses
import io
import json
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from majorana.checks import InputError
from majorana.files.text import cells_of, header_of, open_text

VERSION = 1
MARK = "rare_version"  # the column that tells these files from sinter's
_NUMBERS = ("value", "low", "high", "slope", "slope_margin")
_COLUMNS = (
    MARK,
    "decoder",
    "metric",
    *_NUMBERS,
    "converged",
    "seed",
    "json_metadata",
    "failure",
    "strong_id",
    "batches",
)
_FAULT = re.compile(r"([DL]\d{1,9} ?)+")


class RunBatch(NamedTuple):
    """A few independent runs: for each, the logarithm of its estimate, and that logarithm's derivatives."""

    effort: int
    number: int
    seconds: float
    log_rates: list[float]
    slopes: list[list[float]]


@dataclasses.dataclass(frozen=True)
class RareRate:
    """A failure rate per shot that was estimated, not counted. `rare` returns these, and `plot` draws them.

    Attributes:
        decoder: The decoder's name.
        metric: What counts as failing: "errors", "failed" or "unresolved".
        value, low, high: The estimate and its 95% interval.
        converged: Whether two efforts agreed, to the precision asked for. If not, the truth may lie far above `high`.
        slope, slope_margin: d ln(value) / d ln(p), and half the width of its 95% interval. At low p it is the number
            of faults that defeat the decoder.
        failure: The smallest set of faults found to do so, each as Stim writes its effect ("D3 D4 L0"). May be empty.
        metadata, strong_id: Those of the same task in a sweep.
        seed: The seed that repeats it.
        batches: The single runs.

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
    delimiter, rates = ",", []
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
                cause = "json_metadata, failure or batches is not JSON"
                raise InputError(f"{source}, line {number}: {cause}. Mend or remove that line.") from None
            except (ValueError, TypeError, csv.Error, RecursionError) as error:
                raise InputError(f"{source}, line {number}: {error}. Mend or remove that line.") from None
    if not columns and text.strip():
        raise InputError(f"{source} holds no estimates: it lacks the header {','.join(_COLUMNS)}. Name another file.")
    return rates


def _rate(row: dict[str, str], delimiter: str) -> RareRate:
    if not re.fullmatch(r"[0-9]+(\.0)?", row[MARK]):
        raise ValueError("it is not a row of estimates")
    if float(row[MARK]) != VERSION:
        raise ValueError(f"its format is version {row[MARK]!r}, and this release reads only {VERSION}")
    if any("\ufffd" in cell for cell in row.values()):
        raise ValueError("it is not UTF-8 or UTF-16 text; save the file as UTF-8")
    numbers = {name: float(row[name] if delimiter == "," else row[name].replace(",", ".")) for name in _NUMBERS}
    if not 0 <= numbers["low"] <= numbers["value"] <= numbers["high"] <= 1 or not numbers["value"]:
        raise ValueError("it needs 0 < low <= value <= high <= 1")
    if row["converged"].lower() not in ("true", "false"):
        raise ValueError(f"converged is {row['converged']!r}, not true or false")
    metadata, failure = json.loads(row["json_metadata"]), json.loads(row["failure"])
    if not isinstance(metadata, dict) or not all(isinstance(metadata.get(key), int | float) for key in ("L", "p")):
        raise ValueError("its json_metadata lacks L or p")
    if not all(_FAULT.fullmatch(fault) for fault in failure):
        raise ValueError('its failure is not a list of faults such as "D3 D4 L0"')
    batches = [RunBatch(*batch) for batch in json.loads(row["batches"])]
    for effort, number, seconds, log_rates, slopes in batches:
        entries = [effort, number, seconds, *log_rates, *(slope for (slope,) in slopes)]
        if not all(map(math.isfinite, entries)) or len(log_rates) != len(slopes) or len(slopes) < 2:
            raise ValueError("its batches are damaged")
    return RareRate(
        decoder=row["decoder"],
        metric=row["metric"],
        converged=row["converged"].lower() == "true",
        failure=failure,
        metadata=metadata,
        strong_id=row["strong_id"],
        seed=int(row["seed"]),
        batches=batches,
        **numbers,
    )


def most_worked(rates: Iterable[RareRate]) -> dict[tuple[str, str], RareRate]:
    """One estimate for each (strong_id, metric). Two may share their runs, so they are never averaged."""
    best: dict[tuple[str, str], RareRate] = {}
    for rate in rates:
        key = rate.strong_id, rate.metric
        if key not in best or len(rate.batches) > len(best[key].batches):
            best[key] = rate
    return best


def read_estimates(*paths: str | os.PathLike[str]) -> list[RareRate]:
    """Reads the files that `rare` writes.

    Args:
        *paths: The files. Of two estimates of one point, the one with more runs is taken.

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
    for path in paths:
        with open_text(path) as file:
            rates += parse_estimates(file.read(), os.path.basename(path))
    return list(most_worked(rates).values())


def estimates_to_continue(path: Path) -> list[RareRate]:
    """What the file holds, if it exists and can be written again without losing anything."""
    rates = read_estimates(path) if path.exists() else []
    if rates:
        with open_text(path) as file:
            if file.readline().strip() != ",".join(_COLUMNS):
                raise InputError(
                    f"{path.name} was saved with another layout, which updating it would lose. Write to a new file; "
                    "`majorana plot` reads both together."
                )
    return rates


def write_estimates(path: Path, rates: Iterable[RareRate]) -> None:
    """Replaces the file in one step, so an interruption leaves either the old one or the new."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for rate in rates:
        encoded = {
            "json_metadata": rate.metadata,
            "converged": rate.converged,
            "failure": rate.failure,
            "batches": rate.batches,
        }
        as_json = {name: json.dumps(value, separators=(",", ":")) for name, value in encoded.items()}
        writer.writerow(vars(rate) | as_json | {MARK: VERSION})
    draft = path.with_name(path.name + ".draft")
    try:
        with open(draft, "wb") as file:
            file.write(text.getvalue().encode())
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"Cannot write {path}: {error.strerror}. Make room, and the same command resumes.") from error
