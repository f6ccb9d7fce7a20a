"""CSV files of our own results. The first column names the kind of file, and holds each row's format version.

A later version only adds columns. An older row keeps its version, and leaves those cells empty.
"""

import abc
import csv
import dataclasses
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from majorana.aliases import FilePath
from majorana.checks import InputError, writable
from majorana.files import versions
from majorana.files.kinds import Result, ResultKind, Save, text_and_source
from majorana.files.migrations import IMPLIED_CELLS
from majorana.files.origins import facts_from_cell
from majorana.files.text import as_text_cell, cells_of, header_of, replace_file

_Parsed = TypeVar("_Parsed")


def check_metadata(metadata: Any) -> None:
    """Raises ValueError for a length, a duration or a rate that no experiment has. Other keys may mean anything."""
    for key in ("L", "rounds", "p", "q") if isinstance(metadata, dict) else ():
        value = metadata.get(key)
        if isinstance(value, int | float) and (not 0 <= value < math.inf or (key == "L" and not value)):
            raise ValueError(f"its json_metadata has {key}={value}")


@dataclasses.dataclass(frozen=True)
class Row:
    """Its methods raise KeyError for a missing column, and ValueError for a bad cell."""

    cells: dict[str, str]
    version: int
    delimiter: str
    lacking: frozenset[str]  # the columns of later versions

    def optional(self, column: str, read: Callable[[str], _Parsed]) -> _Parsed | None:
        return None if column in self.lacking else read(column)

    def provenance(self) -> dict[str, Any]:
        """The fields `made_by` and `facts`."""
        facts = self.optional("facts", lambda column: facts_from_cell(self.cells[column]))
        return {"made_by": versions.from_cell(self.cells["made_by"]), "facts": facts}

    def number(self, column: str) -> float:
        """Where commas do not part the cells, a spreadsheet may have made them decimal points."""
        cell = self.cells[column]
        return float(cell if self.delimiter == "," else cell.replace(",", "."))

    def whole_number(self, column: str) -> int:
        cell = self.cells[column]
        if whole := re.fullmatch(r"([0-9]+)([.,]0*)?", cell):
            return int(whole[1])
        if re.fullmatch(r"[0-9.,]+[eE]\+?[0-9]+", cell):
            raise ValueError(f"a spreadsheet has rounded its {column} to {cell}; put back the whole number")
        raise ValueError(f"its {column} is {cell!r}, not a whole number in plain digits")

    def json(self, column: str) -> Any:
        try:
            return json.loads(self.cells[column])
        except json.JSONDecodeError:
            raise ValueError(f"its {column} is not JSON") from None

    def metadata(self) -> dict[str, Any]:
        metadata = self.json("json_metadata")
        if not isinstance(metadata, dict) or not all(isinstance(metadata.get(key), int | float) for key in ("L", "p")):
            raise ValueError("its json_metadata lacks L or p")
        check_metadata(metadata)
        return metadata


@dataclasses.dataclass(eq=False)
class VersionedTable:
    """One kind of file.

    Attributes:
        content: What its rows are, for messages.
        command: The one that writes it.
        columns: Those after the first, each with the version that brought it.
    """

    content: str
    command: str
    columns: Mapping[str, int]

    @property
    def version_column(self) -> str:
        return f"{self.command}_version"

    @property
    def version(self) -> int:
        return max(self.columns.values())

    def header(self, version: int) -> str:
        return ",".join([self.version_column, *(name for name, since in self.columns.items() if since <= version)])

    def is_in(self, text: str) -> bool:
        lines = text.lower().replace("\ufeff", "").splitlines()
        return any(self.version_column in line and header_of(line, {self.version_column}) for line in lines)

    def rows(self, text: str, source: str, parse_row: Callable[[Row], _Parsed]) -> list[_Parsed]:
        """Also as spreadsheets save it, with titles above it, or several files in one."""
        columns: list[str] = []
        delimiter = ","
        parsed = []
        for number, line in enumerate(text.replace("\ufeff", "").splitlines(), 1):
            if header := header_of(line, {self.version_column}):
                columns, delimiter = header
            elif header_of(line, {"shots", "strong_id"}):
                raise InputError(
                    f"{source} holds sinter's counts, not {self.content} alone. Name a file of `{self.command}`."
                )
            elif columns and line.strip(' \t,;"'):
                try:
                    parsed.append(parse_row(self._row_of(line, columns, delimiter)))
                except KeyError as column:
                    raise InputError(
                        f"{source}, line {number}: it has no {column}. Mend or remove that line."
                    ) from None
                except (ValueError, TypeError, csv.Error, RecursionError) as error:
                    raise InputError(f"{source}, line {number}: {error}. Mend or remove that line.") from None
        if not columns and text.strip():
            raise InputError(
                f"{source} holds no {self.content}: it lacks the header {self.header(self.version)}. Name another file."
            )
        return parsed

    def _row_of(self, line: str, columns: list[str], delimiter: str) -> Row:
        values = [cell.strip() for cell in cells_of(line, delimiter)]
        if any(values[len(columns) :]):
            raise ValueError(f"it has {len(values)} cells, not {len(columns)}")
        cells = dict(zip(columns, values, strict=False))
        written_version = cells[self.version_column]
        if not re.fullmatch(r"[0-9]+(\.0)?", written_version):
            raise ValueError(f"it is not a row of {self.content}")
        version = int(written_version.removesuffix(".0"))
        if not 1 <= version <= self.version:
            raise ValueError(f"its format is version {written_version!r}, and this release reads up to {self.version}")
        if any("\ufffd" in cell for cell in values):
            raise ValueError("it is not UTF-8 or UTF-16 text; save the file as UTF-8")
        lacking = frozenset(name for name, since in self.columns.items() if since > version)
        implied = {name: cell for name, cell in IMPLIED_CELLS.items() if name in lacking}
        return Row(cells | implied, version, delimiter, lacking)

    def check_replaceable(self, path: FilePath) -> Path:
        """Other commands continue the file of --out, so a user may well name one that holds other results."""
        path = writable(path)
        if path.suffix.lower() in (".png", ".svg", ".pdf", ".json"):
            raise InputError(
                f"The numbers are written as CSV, so do not name the file {path.name}. A figure goes to --plot."
            )
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(64)
            if head.strip() and self.version_column.encode() not in head:
                raise InputError(
                    f"{path} holds something other than {self.content}, and would be replaced. Name another file."
                )
        return path

    def write(self, path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
        self._write_lines(path, map(self._line_of, rows))

    def _write_lines(self, path: Path, lines: Iterable[str]) -> None:
        replace_file(path, "".join([f"{self.header(self.version)}\n", *lines]))

    def _line_of(self, row: Mapping[str, Any]) -> str:
        """A row's version is the last one whose new columns it has filled."""
        lacking = [since for name, since in self.columns.items() if since > 1 and row.get(name) is None]
        version = min(lacking, default=self.version + 1) - 1
        text = io.StringIO()
        writer = csv.DictWriter(text, [self.version_column, *self.columns], extrasaction="ignore", lineterminator="\n")
        writer.writerow({**row, self.version_column: version, "decoder": as_text_cell(row["decoder"])})
        return text.getvalue()


class TableKind(VersionedTable, ResultKind[Result]):
    """Results that are dataclasses, with the fields `metadata`, `made_by` and `facts` and one for each other column."""

    @abc.abstractmethod
    def result_of(self, row: Row) -> Result: ...

    def cells_of(self, result: Result) -> dict[str, Any]:
        fields = vars(result)
        return fields | {
            "json_metadata": as_json_cell(fields["metadata"]),
            "made_by": versions.as_cell(fields["made_by"]),
            "facts": None if fields["facts"] is None else " ".join(fields["facts"]),
        }

    def updated(self, stored: list[Result], new: list[Result]) -> list[Result]:
        """What a file is to hold once these are saved."""
        return [*stored, *new]

    def parse(self, text: str, source: str) -> list[Result]:
        return self.rows(text, source, self.result_of)

    def opened(self, path: Path) -> tuple[list[Result], Save[Result]]:
        text, source = text_and_source(path) if path.exists() else ("", path.name)
        kept = self.merged(self.parse(text, source))
        our_headers = [self.header(version) for version in range(1, self.version + 1)]
        if kept and text.splitlines()[0].strip() not in our_headers:
            raise InputError(
                f"{source} was saved with another layout, which updating it would lose. Write to a new file."
            )

        lines: list[str] = []  # of the kept results, once they are saved. Making all anew is slow

        def save(results: list[Result]) -> None:
            if results:
                known = dict(zip(map(id, kept), lines, strict=False))
                updated = self.updated(kept, results)
                lines[:] = [known.get(id(each)) or self._line_of(self.cells_of(each)) for each in updated]
                kept[:] = updated
                self._write_lines(path, lines)

        return list(kept), save


def as_json_cell(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
