"""The files that a command names: checked before its work, and reported after it.

A flag says what its file is for by its `type`, so that no command checks a path or prints "Wrote" itself.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from typing import Self

from majorana.aliases import FilePath, Progress
from majorana.checks import IMAGE_FORMATS, InputError, check_image_path, distinct_files, writable
from majorana.progress import CommandProgress


class Input(str):
    """It is only read."""


class Output(str):
    """It is replaced."""

    def check(self) -> None:
        writable(self)


class Image(Output):
    def check(self) -> None:
        check_image_path(self)


class Continued(Output):
    """What it holds is kept, and not computed again."""

    def check(self) -> None:
        if self.lower().endswith(IMAGE_FORMATS):
            raise InputError(f"--out is for the numbers, in a CSV file. For a picture, give --plot {self}.")
        writable(self)


class Outputs:
    """Attributes:
    named: All the command's files.
    resumes: Whether the same command goes on after an interruption.
    """

    def __init__(self, arguments: argparse.Namespace):
        values = [
            each for value in vars(arguments).values() for each in (value if isinstance(value, list) else [value])
        ]
        self._inputs = [value for value in values if isinstance(value, Input)]
        self._outputs = [value for value in values if isinstance(value, Output)]
        self.named: list[str] = [*self._inputs, *self._outputs]
        self.resumes = any(isinstance(path, Continued) for path in self._outputs)
        self._states_before: dict[str, object] = {path: _state_of(path) for path in self._outputs}
        self._continued = [path for path in self._outputs if isinstance(path, Continued) and _has_content(path)]

    def __enter__(self) -> Self:
        for index, path in enumerate(self._outputs):
            path.check()
            distinct_files(path, [*self._inputs, *self._outputs[:index]])
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._say_what_is_continued()
            sys.stdout.flush()
            for path, state in self._states_before.items():
                if _state_of(path) != state:
                    print(f"Wrote {path}", file=sys.stderr)

    def also_wrote(self, paths: Iterable[FilePath]) -> None:
        """For files whose names the command has made."""
        self._states_before = dict.fromkeys(map(str, paths)) | self._states_before

    def progress(self, template: str, *first: Callable[[], None]) -> Progress:
        return CommandProgress(template, self._say_what_is_continued, *first)

    def _say_what_is_continued(self) -> None:
        while self._continued:
            print(f"Continuing {self._continued.pop()}: what it holds is not computed again.", file=sys.stderr)


def _has_content(path: str) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0


def _state_of(path: str) -> tuple[int, int, int] | None:
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns
