"""Appends to a statistics file so that an interruption at any byte loses no whole row."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
import sinter

from majorana.aliases import FilePath
from majorana.checks import InputError, writable
from majorana.files.stats_reader import COLUMNS, parse_rows, summed
from majorana.files.text import as_text_cell, encoding_of

Append = Callable[[sinter.TaskStats], None]


@contextlib.contextmanager
def stats_log(path: FilePath | None) -> Iterator[tuple[list[sinter.TaskStats], Append]]:
    """Locks the file, and yields what it holds and a function that appends a row. With None, nothing is kept."""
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


@contextlib.contextmanager
def locked(path: FilePath) -> Iterator[Path]:
    """Yields the path of a file that no other run may write in the meantime."""
    target = writable(path).resolve()
    try:
        lock = filelock.FileLock(f"{target}.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another sweep is writing {path}. Wait for it, or write to another file.") from None
    with lock:
        yield target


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
    return summed(rows)


def _append(path: Path, data: bytes) -> None:
    try:
        with open(path, "ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Make room, and the same command resumes.") from error
