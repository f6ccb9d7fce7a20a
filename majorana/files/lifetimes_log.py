"""The file of lifetimes: a CSV with one row for each point. docs/automata.md describes it."""

import contextlib
import csv
import dataclasses
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.files.stats_log import locked
from majorana.files.stats_reader import LIFETIMES_MARK
from majorana.files.text import as_text_cell, cells_of, open_text, replace_file

VERSION = 1


@dataclasses.dataclass(frozen=True)
class LifetimeRow:
    """The fields of a `Lifetime`, and what was asked. `circuit_id` is empty unless the noise is a user's function."""

    decoder: str
    mean: float
    standard_error: float
    at_least: float
    runs: int
    censored: int
    max_steps: int
    seed: int
    json_metadata: dict[str, Any]
    circuit_id: str


_FIELDS = dataclasses.fields(LifetimeRow)
_HEADER = ",".join([LIFETIMES_MARK, *(field.name for field in _FIELDS)])


@contextlib.contextmanager
def lifetimes_log(path: FilePath | None) -> Iterator[tuple[list[LifetimeRow], Callable[[LifetimeRow], None]]]:
    """Locks the file, and yields what it holds and a function that adds a row. With None, nothing is kept."""
    if path is None:
        yield [], lambda row: None
        return
    with locked(path) as target:
        lines = _lines_of(target)
        rows = [_row_of(line, f"{target.name}, line {number}") for number, line in enumerate(lines[1:], 2) if line]

        def add(row: LifetimeRow) -> None:
            lines.append(_line_of(row))
            replace_file(target, "\n".join([*lines, ""]))

        yield rows, add


def _lines_of(path: Path) -> list[str]:
    text = ""
    if path.exists():
        with open_text(path) as file:
            text = file.read()
    lines = text.splitlines() if text.strip() else [_HEADER]
    if lines[0] != _HEADER or "\ufffd" in text:
        raise InputError(
            f"{path.name} is not a file as `lifetime` writes it, and adding to it would spoil it. Name another."
        )
    return lines


def _line_of(row: LifetimeRow) -> str:
    cells = vars(row) | {"decoder": as_text_cell(row.decoder), "json_metadata": json.dumps(row.json_metadata)}
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([VERSION, *cells.values()])
    return line.getvalue()


def _row_of(line: str, place: str) -> LifetimeRow:
    try:
        version, *cells = cells_of(line, ",")
        if version != str(VERSION):
            raise ValueError(f"its format is version {version!r}, and this release reads only {VERSION}")
        if len(cells) != len(_FIELDS):
            raise ValueError(f"it has {len(cells) + 1} cells, not {len(_FIELDS) + 1}")
        parsers: list[Any] = [json.loads if field.name == "json_metadata" else field.type for field in _FIELDS]
        row = LifetimeRow(*(parse(cell.strip()) for parse, cell in zip(parsers, cells, strict=True)))
        if not isinstance(row.json_metadata, dict):
            raise ValueError("its json_metadata is no JSON object")
    except (ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"{place}: {error}. Mend or remove that line.") from None
    return row
