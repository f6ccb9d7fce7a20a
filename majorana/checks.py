"""Checks of users' input, and failures of their code. The whole package shares them."""

import contextlib
import difflib
import numbers
import os
import secrets
import sys
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from majorana.aliases import FilePath

MAX_DETECTORS = 10**7
IMAGE_FORMATS = (".png", ".svg", ".pdf")


class InputError(ValueError):
    """Something the user can fix. The message names the cause and the fix. It is a ValueError.

    Examples:
        >>> import majorana
        >>> try:
        ...     majorana.memory_circuit(L=1, rounds=1, p=0.1)
        ... except majorana.InputError as error:
        ...     print(error)
        L must be at least 2, not 1.
    """

    def __reduce__(self) -> tuple[type, tuple]:
        return InputError, self.args  # workers pickle their errors, and subclasses take other arguments


def whole_number(name: str, value: Any, *, least: int, most: int = 2**62) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}.")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {int(value):,}.")
    return int(value)


def real_number(name: str, value: Any, *, least: float = 0, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}.")
    return float(value) + 0.0  # turns -0.0 into 0.0, which would otherwise get its own task id


def yes_or_no(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def probability(name: str, value: Any) -> float:
    return real_number(name, value, most=0.5)


def one_of(kind: str, value: Any, known: Iterable[str]) -> str:
    """Returns `value` if it is known, and otherwise refuses it with the nearest known name."""
    names = list(known)
    if value in names:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    raise InputError(f"Unknown {kind} {value!r}.{hint} {choices}")


def writable(path: FilePath) -> Path:
    """Refuses a path that cannot be written, without creating or changing anything."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it or choose another.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")
    return path


def check_image_path(path: FilePath) -> None:
    if writable(path).suffix.lower() not in IMAGE_FORMATS:
        raise InputError(f"Cannot tell the image format of {path}. End its name in {', '.join(IMAGE_FORMATS)}.")


def distinct_files(output: FilePath, inputs: Iterable[FilePath | None]) -> None:
    if any(other is not None and is_same_file(other, output) for other in inputs):
        raise InputError(f"{output} is named twice, and writing it would destroy data. Choose another output file.")


def is_same_file(one: FilePath, other: FilePath) -> bool:
    """Also through links, and on disks that ignore case. Whether one does that shows only once a file exists."""
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    paths = [os.path.realpath(path) for path in (one, other)]
    may_ignore_case = sys.platform in ("darwin", "win32") and not any(map(os.path.exists, paths))
    return paths[0].casefold() == paths[1].casefold() if may_ignore_case else paths[0] == paths[1]


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Reports a failure of someone else's code in one line, with the place. The original is chained to it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"{name} failed in {place.name} ({Path(place.filename).name}, line {place.lineno}). {cause}"
        ) from error


def seed_or_fresh(seed: int | None) -> int:
    """A fresh one has at most ten digits, since spreadsheets round numbers of twelve."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
