"""Opens text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending."""

import codecs
import contextlib
import csv
import errno
import io
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import filelock

from majorana.aliases import FilePath
from majorana.checks import InputError, writable


def listed_paths(given: Iterable[Any]) -> list[FilePath]:
    """From files and lists of files."""
    paths = []
    for item in given:
        paths += list(item) if isinstance(item, Iterable) and not isinstance(item, str | bytes) else [item]
    for path in paths:
        if not isinstance(path, str | bytes | os.PathLike):
            raise InputError(f"Expected the names of files, not {type(path).__name__}.")
    return paths


def each_file_once(paths: Iterable[FilePath]) -> list[FilePath]:
    """One that is named twice must not count twice."""
    by_identity: dict[object, FilePath] = {}
    for path in paths:
        status = os.stat(path)
        by_identity.setdefault((status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path), path)
    return list(by_identity.values())


def as_text_cell(text: str) -> str:
    """A space in front keeps a spreadsheet from running it as a formula. Our readers strip that again."""
    return f" {text}" if text.startswith(("=", "+", "-", "@")) else text


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def open_text(path: FilePath) -> TextIO:
    """Bytes that are not text become U+FFFD, for the parser to report with their line."""
    file = open(path, "rb")  # noqa: SIM115 - the wrapper closes it; peeking leaves a pipe's data in place
    return io.TextIOWrapper(file, encoding=encoding_of(file.peek(2)), errors="replace")


def replace_file(path: Path, text: str) -> None:
    """In one step, so that an interruption leaves either the old file or the new."""
    draft = path.with_name(path.name + ".draft")
    try:
        with open(draft, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"Cannot write {path}: {error.strerror}. Make room, and the same command resumes.") from error


def read_stim_file(path: Path, kind: Any) -> Any:
    """`kind` is stim.Circuit or stim.DetectorErrorModel."""
    with open_text(path) as file:
        try:
            parsed = kind(file.read())
        except (ValueError, IndexError) as error:
            raise InputError(f"{path} is not a Stim {kind.__name__}: {' '.join(str(error).split())[:200]}") from None
    if not len(parsed):
        raise InputError(f"{path} is empty. Did the command that should write it fail?")
    return parsed


def cells_of(line: str, delimiter: str) -> list[str]:
    usual_limit = csv.field_size_limit(max(len(line), csv.field_size_limit()))  # metadata may list thousands of factors
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
    finally:
        csv.field_size_limit(usual_limit)


def header_of(line: str, required: set[str]) -> tuple[list[str], str] | None:
    """The columns and the delimiter, if the line is a header of a table with those columns."""
    for delimiter in ",;\t|":
        names = [name.strip(' "').lower() for name in line.split(delimiter)]
        if required.issubset(names):
            return names, delimiter
    return None


@contextlib.contextmanager
def locked(path: FilePath) -> Iterator[Path]:
    """Yields the path of a file that no other run may write in the meantime."""
    target = writable(path).resolve()
    lock_path = f"{target}.lock"
    lock: contextlib.AbstractContextManager[Any] = contextlib.nullcontext()
    if _has_locks(lock_path):
        try:
            lock = filelock.FileLock(lock_path).acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(f"Another sweep is writing {path}. Wait for it, or write to another file.") from None
    else:
        warnings.warn(
            f"The file system of {path} has no locks, so nothing stops a second run from writing it too. Give each "
            "run its own file.",
            stacklevel=2,
        )
    with lock:
        yield target


def _has_locks(lock_path: str) -> bool:
    """Some file systems of clusters have none, which filelock reports in many ways, or as a lock that is taken."""
    if sys.platform == "win32":
        return True
    import fcntl

    with open(lock_path, "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)
    return True
