"""Reads sinter's statistics in the forms that people keep them in, and appends so that no interruption loses a row."""

import collections
import csv
import itertools
import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import sinter

from majorana.checks import InputError
from majorana.files import versions
from majorana.files.kinds import ResultKind, Save, fields_of, interval_columns
from majorana.files.origins import FACT, Origin
from majorana.files.seeded_rows import seeded_shots, without_repeated_shots
from majorana.files.text import as_text_cell, cells_of, encoding_of, header_of
from majorana.files.versioned_tables import check_metadata
from majorana.rates import rate_of, rates_of_observables

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = set(COLUMNS) - {"custom_counts"}
_GLUED_HEADER = re.compile(f"(?={re.escape(sinter.CSV_HEADER)})")
_TOO_MANY_FOR_CHANCE = 3
_OWN_TABLE = re.compile(r"^\W*([a-z]+)_version\b", re.IGNORECASE | re.MULTILINE)


class _Statistics(ResultKind[sinter.TaskStats]):
    result_type = sinter.TaskStats
    content = "counts"
    command = "sweep"

    def origin(self, result: sinter.TaskStats) -> Origin:
        """Stock sinter keeps no stamp, so its rows may be of any age. Our own have always counted the judged shots."""
        made_by = versions.stamps_of(result, shots=result.custom_counts["judged"])
        facts = tuple(filter(FACT.fullmatch, result.custom_counts))
        return Origin(result.strong_id, result.decoder, result.json_metadata, made_by, facts)

    def record(self, result: sinter.TaskStats) -> dict[str, Any]:
        counts = result.custom_counts
        ours = {name: counts[name] if counts["judged"] else None for name in ("judged", "unresolved", "failed")}
        for k, of_one in enumerate(rates_of_observables(result)):
            ours |= {f"errors_{k}": of_one.hits} | interval_columns(f"rate_{k}", of_one)
        others = {f"count_{key}": count for key, count in counts.items() if key not in ours and "=" not in key}
        rate = rate_of(result, "errors")
        seeds = list(seeded_shots(result))
        return {
            **fields_of(result, "shots errors discards"),
            **interval_columns("rate", rate),
            **ours,
            "seconds": result.seconds,
            "seed": seeds[0] if len(seeds) == 1 else None,
            "made_by": versions.as_cell(versions.stamps_of(result, result.shots)),
            "strong_id": result.strong_id,
            **others,
        }

    def parse(self, text: str, source: str) -> list[sinter.TaskStats]:
        whole, is_torn = parse_rows(text, source)
        if is_torn:
            warnings.warn(f"The last line of {source} is incomplete and was left out.", stacklevel=2)
        return whole

    def parse_files(self, texts: list[tuple[str, str]]) -> list[sinter.TaskStats]:
        return list(_without_copies([(source, self.parse(text, source)) for text, source in texts]))

    def renamed(self, result: sinter.TaskStats, strong_id: str, metadata: Any) -> sinter.TaskStats:
        return result.with_edits(strong_id=strong_id, json_metadata=metadata)

    def merged(self, results: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
        """Summed by task. Shots that two rows of one seed share count once."""
        totals: dict[str, sinter.TaskStats] = {}
        for row in without_repeated_shots(results):
            try:
                totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
            except ValueError:
                raise InputError(
                    f"Rows with the strong_id {row.strong_id} differ in decoder or metadata. Undo the edit that "
                    "did this."
                ) from None
        return list(totals.values())

    def opened(self, path: Path) -> tuple[list[sinter.TaskStats], Save[sinter.TaskStats]]:
        rows = _recover(path)
        text = path.read_text("utf-8", errors="replace")
        return rows, lambda new: _append(path, b"".join(_line_of(row, text) for row in new))


STATISTICS = _Statistics()


def _without_copies(files: list[tuple[str, list[sinter.TaskStats]]]) -> Iterator[sinter.TaskStats]:
    """A file that begins with the rows of another, to the millisecond, is taken for its copy, which may have grown.

    A few rows may agree by chance, so fewer than three count only if they are all of one file.
    """
    for index, (name, rows) in enumerate(files):
        copied = 0
        for earlier_name, earlier_rows in files[:index]:
            pairs = zip(rows, earlier_rows, strict=False)
            shared = sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))
            if shared > copied and shared >= min(len(rows), len(earlier_rows), _TOO_MANY_FOR_CHANCE):
                copied = shared
                original = earlier_name
        if copied:
            warnings.warn(
                f"{name} begins with the same {copied:,} rows as {original}, as a copy would, so those are counted "
                "once. If they are other shots after all, join the two files into one.",
                stacklevel=3,
            )
        yield from rows[copied:]


def parse_rows(text: str, source: str) -> tuple[list[sinter.TaskStats], bool]:
    """Returns the whole rows, and whether the last line is torn: without its newline, and not a whole row."""
    lines = text.replace("\ufeff", "").replace("\r\n", "\n").split("\n")
    columns: list[str] = []
    delimiter = ","
    rows: list[sinter.TaskStats] = []
    for number, line, has_its_newline in _pieces_of(lines):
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
                row = _row(columns, [cell.strip() for cell in cells], delimiter)
                if not has_its_newline and _has_lost_its_counts(row, rows):
                    raise csv.Error("it was cut off before its custom_counts")
                rows.append(row)
            except (ValueError, csv.Error, RecursionError) as error:
                if number == len(lines) and isinstance(error, csv.Error):
                    return rows, True
                raise InputError(f"{source}, line {number}: {error}. Mend or remove that line.") from None
        elif re.match(r'[\s"]*\d+[\s"]*[,;\t][\s"]*\d+[\s"]*[,;\t]', line):
            raise InputError(f"{source}, line {number}: a row comes before any header. Add: {','.join(COLUMNS)}")
    if columns and lines[-1] and not lines[-1].strip(" "):  # a row begins with spaces, which sinter cannot read alone
        return rows, True
    if not columns and (own_table := _OWN_TABLE.search(text)):
        raise InputError(
            f"{source} holds the results of `majorana {own_table[1]}`, which are no counts. Name another file."
        )
    if not columns and text.strip():
        raise InputError(f"{source} is not a sinter statistics file: it lacks the header {','.join(COLUMNS)}.")
    return rows, False


def _pieces_of(lines: list[str]) -> Iterator[tuple[int, str, bool]]:
    """Each with its line's number, and whether a newline follows. `cat` glues a header to a last row that has none."""
    for number, line in enumerate(lines, 1):
        *glued, last = _GLUED_HEADER.split(line)
        yield from ((number, piece, False) for piece in glued)
        yield number, last, number < len(lines)


def _has_lost_its_counts(row: sinter.TaskStats, earlier: list[sinter.TaskStats]) -> bool:
    """A sweep's row that is cut after its metadata looks like one of stock sinter, which has no custom counts."""
    if row.custom_counts:
        return False
    of_its_task = [other for other in earlier if other.strong_id == row.strong_id]
    if of_its_task:
        is_of_stock_sinter = not any(other.custom_counts for other in of_its_task)
        return not is_of_stock_sinter
    return isinstance(row.json_metadata, dict) and {"L", "noise", "p", "rounds"} <= row.json_metadata.keys()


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
    check_metadata(metadata)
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


def _line_of(row: sinter.TaskStats, earlier_text: str) -> bytes:
    """A space keeps a name from being a formula, but stock sinter takes it for part of the name.

    So a task that stock sinter began is spelled as it was.
    """
    *numbers, from_the_name_on = row.to_csv_line().split(",", COLUMNS.index("decoder"))
    quote = '"' if from_the_name_on.startswith('"') else ""
    name_and_id = from_the_name_on[: from_the_name_on.index(f",{row.strong_id},")] + f",{row.strong_id},"
    guarded = quote + as_text_cell(from_the_name_on.removeprefix(quote))
    if guarded != from_the_name_on and f",{name_and_id}" in earlier_text:
        guarded = from_the_name_on
    elif guarded != from_the_name_on:
        warnings.warn(
            f"{row.decoder} begins like a formula, so the file has a space in front of it. Stock sinter can read that, "
            "but not add to it. For that, rename the decoder.",
            stacklevel=1,
        )
    return f"{','.join(numbers)},{guarded}\n".encode()


def _recover(path: Path) -> list[sinter.TaskStats]:
    data = path.read_bytes() if path.exists() else b""
    encoding = encoding_of(data[:2])
    text = data.decode(encoding, errors="replace")
    rows, torn = parse_rows(text, path.name)
    headers = [line.replace(" ", "") for line in text.split("\n")[:-1] if header_of(line, _REQUIRED)]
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
