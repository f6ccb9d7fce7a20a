"""Failures of other people's code."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from majorana.checks import InputError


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
