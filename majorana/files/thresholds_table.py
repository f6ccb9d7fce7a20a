"""The numbers of a threshold analysis, as a CSV with one row for each. docs/thresholds.md describes it."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from majorana.aliases import FilePath
from majorana.checks import InputError, writable
from majorana.files.text import as_text_cell, replace_file

VERSION = 1
_MARK = "threshold_version"
_COLUMNS = (
    _MARK,
    "decoder",
    "json_metadata",
    "metric",
    "quantity",
    "L",
    "longer_L",
    "p",
    "value",
    "low",
    "high",
    "note",
)


def check_replaceable(path: FilePath) -> Path:
    """Other commands continue the file of --out, so a user may well name one that holds results."""
    path = writable(path)
    if path.suffix.lower() in (".png", ".svg", ".pdf", ".json"):
        raise InputError(
            f"The numbers are written as CSV, so do not name the file {path.name}. A figure goes to --plot."
        )
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(64)
        if head.strip() and _MARK.encode() not in head:
            raise InputError(f"{path} holds something other than thresholds, and would be replaced. Name another file.")
    return path


def write_thresholds(path: FilePath, rows: Iterable[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({**row, _MARK: VERSION, "decoder": as_text_cell(row["decoder"])})
    replace_file(check_replaceable(path), text.getvalue())
