"""Reads sinter's statistics in the forms that people keep them in, and appends so that no interruption loses a row."""

import collections
import contextlib
import csv
import json
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import sinter

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.files.estimates import ESTIMATES, RareRate, parse_estimates
from majorana.files.lifetimes import LIFETIMES, LifetimePoint, parse_lifetimes
from majorana.files.seeded_rows import without_repeated_shots
from majorana.files.text import as_text_cell, cells_of, encoding_of, header_of, locked, open_text

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = set(COLUMNS) - {"custom_counts"}
_GLUED_HEADER = re.compile(f"(?={re.escape(sinter.CSV_HEADER)})")
Append = Callable[[sinter.TaskStats], None]


class Results(NamedTuple):
    """What files and lists of results hold, by kind."""

    rows: list[sinter.TaskStats]
    estimates: list[RareRate]
    lifetimes: list[LifetimePoint]


def read_results(*paths: FilePath) -> Results:
    """Files of sinter, of `rare` and of `lifetime`. A torn last row is skipped with a warning."""
    results = Results([], [], [])
    for path in dict.fromkeys(map(os.path.realpath, paths)):  # a file named twice must not count twice
        with open_text(path) as file:
            text = file.read()
            name = os.path.basename(path)
        if ESTIMATES.is_in(text):
            results.estimates.extend(parse_estimates(text, name))
        elif LIFETIMES.is_in(text):
            results.lifetimes.extend(parse_lifetimes(text, name))
        else:
            whole, torn = parse_rows(text, name)
            if torn:
                warnings.warn(f"The last line of {name} is incomplete and was left out.", stacklevel=2)
            results.rows.extend(whole)
    return results


def summed(rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """By task. Shots that two rows of one seed share count once."""
    totals: dict[str, sinter.TaskStats] = {}
    for row in without_repeated_shots(rows):
        try:
            totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
        except ValueError:
            raise InputError(
                f"Rows with the strong_id {row.strong_id} differ in decoder or metadata. Undo the edit that did this."
            ) from None
    return list(totals.values())


def parse_rows(text: str, source: str) -> tuple[list[sinter.TaskStats], bool]:
    """Returns the whole rows, and whether the last line is torn: without its newline, and not a whole row."""
    lines = text.replace("\ufeff", "").replace("\r\n", "\n").split("\n")
    columns: list[str] = []
    delimiter = ","
    rows: list[sinter.TaskStats] = []
    # `cat` glues a header to the last row of a file that lacks its newline.
    pieces = ((n, piece) for n, line in enumerate(lines, 1) for piece in _GLUED_HEADER.split(line))
    for number, line in pieces:
        if not line.strip(' \t,;"'):
            continue
        if number == len(lines) and sinter.CSV_HEADER[:-1].startswith(line):
            return rows, True
        if "strong_id" in line.lower() and (header := header_of(line, _REQUIRED)):
            columns, delimiter = header
        elif columns:
            try:
                cells = cells_of(line, delimiter)
                if number == len(lines) and len(cells) < len(columns):
                    return rows, True
                rows.append(_row(columns, [cell.strip() for cell in cells], delimiter))
            except (ValueError, csv.Error, RecursionError) as error:
                if number == len(lines) and isinstance(error, csv.Error):
                    return rows, True
                raise InputError(f"{source}, line {number}: {error}. Mend or remove that line.") from None
        elif re.match(r'[\s"]*\d+[\s"]*[,;\t][\s"]*\d+[\s"]*[,;\t]', line):
            raise InputError(f"{source}, line {number}: a row comes before any header. Add: {','.join(COLUMNS)}")
    if not columns and ESTIMATES.is_in(text):
        raise InputError(f"{source} holds the estimates of `majorana rare`, which are no counts. Name another file.")
    if not columns and LIFETIMES.is_in(text):
        raise InputError(f"{source} holds lifetimes, which are no counts. Name another file.")
    if not columns and text.strip():
        raise InputError(f"{source} is not a sinter statistics file: it lacks the header {','.join(COLUMNS)}.")
    return rows, False


def _row(columns: list[str], cells: list[str], delimiter: str) -> sinter.TaskStats:
    if any("\ufffd" in cell for cell in cells):
        raise ValueError("it is not UTF-8 or UTF-16 text; save the file as UTF-8")
    if "custom_counts" not in columns:  # newer sinter appends its wider rows under the older header
        columns = [*columns, "custom_counts"]
    row = dict(zip(columns, cells, strict=False))
    if not _REQUIRED.issubset(row) or any(cells[len(columns) :]):
        raise ValueError(f"it has {len(cells)} fields, which does not fit the header")
    for name in ("shots", "errors", "discards"):
        if not re.fullmatch("[0-9]+", row[name]):
            raise ValueError(f"{name} is {row[name]!r}, not a whole number in plain digits")
    shots, errors, discards = (int(row[name]) for name in ("shots", "errors", "discards"))
    if errors + discards > shots:
        raise ValueError("it has more errors and discards than shots")
    seconds = float(row["seconds"] if delimiter == "," else row["seconds"].replace(",", "."))
    if not 0 <= seconds < math.inf or not row["strong_id"] or not row["decoder"]:
        raise ValueError("it needs a decoder, a strong_id and seconds of at least 0")
    try:
        metadata = json.loads(row["json_metadata"])
        counts = json.loads(row.get("custom_counts") or "{}")
    except json.JSONDecodeError:
        raise csv.Error("json_metadata or custom_counts is not JSON") from None
    if not isinstance(counts, dict) or not all(isinstance(n, int) and n >= 0 for n in counts.values()):
        raise ValueError("custom_counts does not map names to counts")
    return sinter.TaskStats(
        strong_id=row["strong_id"],
        decoder=row["decoder"],
        json_metadata=metadata,
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=seconds,
        custom_counts=collections.Counter(counts),
    )


@contextlib.contextmanager
def stats_log(path: FilePath | None) -> Iterator[tuple[list[sinter.TaskStats], Append]]:
    """Locks the file, and yields its rows and a function that appends one. With None, nothing is kept."""
    if path is None:
        yield [], lambda row: None
        return
    with locked(path) as target:
        yield _recover(target), lambda row: _append(target, _line_of(row))


def _line_of(row: sinter.TaskStats) -> bytes:
    """sinter strips a space in front of a name, so the one that keeps it from being a formula goes in afterwards."""
    *numbers, from_the_name_on = row.to_csv_line().split(",", COLUMNS.index("decoder"))
    quote = '"' if from_the_name_on.startswith('"') else ""
    guarded = quote + as_text_cell(from_the_name_on.removeprefix(quote))
    return f"{','.join(numbers)},{guarded}\n".encode()


def _recover(path: Path) -> list[sinter.TaskStats]:
    data = path.read_bytes() if path.exists() else b""
    encoding = encoding_of(data[:2])
    text = data.decode(encoding, errors="replace")
    rows, torn = parse_rows(text, path.name)
    headers = [line.replace(" ", "") for line in text.split("\n")[:-1] if "strong_id" in line.lower()]
    if encoding != "utf-8-sig" or (headers and headers[-1].strip("\ufeff\r").split(",")[:7] != COLUMNS[:7]):
        raise InputError(
            f"{path.name} was saved in another encoding or layout than sinter's, so rows cannot be appended to it. "
            "Sweep into a new file; `majorana plot` reads both together."
        )
    if torn:
        end = data.rfind(b"\n") + 1
        aside = path.with_name(path.name + ".torn")
        _append(aside, data[end:] + b"\n")
        os.truncate(path, end)
        data = data[:end]
        warnings.warn(f"The last line of {path.name} was incomplete. It was moved to {aside.name}.", stacklevel=2)
    if data and not data.endswith(b"\n"):
        _append(path, b"\n")
    if not data.strip():
        _append(path, f"{sinter.CSV_HEADER}\n".encode())
    return rows


def _append(path: Path, data: bytes) -> None:
    try:
        with open(path, "ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Make room, and the same command resumes.") from error
