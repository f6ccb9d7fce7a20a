"""What every kind of stored result offers. `results.py` lists the kinds.

The methods are those of the kind and not of the result, since statistics are sinter's class, and the others are public.
"""

import abc
import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from majorana.aliases import FilePath
from majorana.files.origins import Origin, check_origins
from majorana.files.text import listed_paths, locked, open_text

Result = TypeVar("Result")
Save = Callable[[list[Result]], None]


class Plottable(NamedTuple):
    """What `plot` shows of a result that is no error rate.

    Attributes:
        quantity: The label of the vertical axis.
        value, low, high: With a 95% interval. An infinite `high` makes it a lower limit.
        assumed: What its kind takes for a key that is not given, where a reader might take otherwise. So a figure
            states these keys if any metadata has them.
        facts: As in `origins.py`.
    """

    decoder: str
    metadata: dict[str, Any]
    quantity: str
    value: float
    low: float
    high: float
    higher_is_better: bool = False
    assumed: Mapping[str, Any] = {}
    facts: tuple[str, ...] = ()


class ResultKind(abc.ABC, Generic[Result]):
    """Attributes:
    content: What its results are, for messages.
    command: The one that makes them.
    """

    result_type: type[Result]
    content: str
    command: str

    @abc.abstractmethod
    def origin(self, result: Result) -> Origin:
        """Its task and its settings, and what made it."""

    @abc.abstractmethod
    def record(self, result: Result) -> dict[str, Any]:
        """Its columns in `records`, after those of its settings."""

    @abc.abstractmethod
    def parse(self, text: str, source: str) -> list[Result]:
        """`source` names the file in messages."""

    @abc.abstractmethod
    def opened(self, path: Path) -> tuple[list[Result], Save[Result]]:
        """What a file holds, if it exists, and how to save further results to it. It is locked already."""

    def is_in(self, text: str) -> bool:
        """Whether a file says that it is of this kind."""
        return False

    def parse_files(self, texts: list[tuple[str, str]]) -> list[Result]:
        """Each text comes with its source."""
        return [result for text, source in texts for result in self.parse(text, source)]

    def merged(self, results: Iterable[Result]) -> list[Result]:
        """With those joined that must count as one."""
        return list(results)

    def plottables(self, results: list[Result]) -> list[Plottable]:
        """Logical error rates have none, since `plot` converts them to its metric and unit."""
        return []

    def renamed(self, result: Result, strong_id: str, metadata: Any) -> Result:
        """Under another id of its task."""
        changed: Any = result
        has_an_id = hasattr(result, "strong_id")
        return dataclasses.replace(changed, metadata=metadata, **{"strong_id": strong_id} if has_an_id else {})

    def under(self, names: Mapping[str, tuple[str, Any]], results: Iterable[Result]) -> list[Result]:
        """`names` gives some ids another id and metadata."""
        new_names = ((result, names.get(self.origin(result).strong_id)) for result in results)
        return [self.renamed(result, *name) if name else result for result, name in new_names]

    def read(self, paths: Iterable[Any]) -> list[Result]:
        """From files that must all be of this kind, and lists of them."""
        results = self.parse_files([text_and_source(path) for path in listed_paths(paths)])
        check_origins(map(self.origin, results))
        return self.merged(results)

    @contextlib.contextmanager
    def continued(self, path: FilePath | None) -> Iterator[tuple[list[Result], Save[Result]]]:
        """Keeps the file locked and opened. With None, nothing is kept."""
        if path is None:
            yield [], lambda results: None
            return
        with locked(path) as target:
            yield self.opened(target)


def text_and_source(path: FilePath) -> tuple[str, str]:
    with open_text(path) as file:
        return file.read(), os.path.basename(path)


def fields_of(result: object, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}


def interval_columns(name: str, estimate: Any) -> dict[str, Any]:
    """Of an `Estimate` or a `Rate`, or None. Those of `rate` have the short names."""
    prefix = "" if name == "rate" else f"{name}_"
    names = [name, f"{prefix}low", f"{prefix}high"]
    if estimate is None or getattr(estimate, "shots", None) == 0:
        return dict.fromkeys(names)
    return dict(zip(names, (estimate.value, estimate.low, estimate.high), strict=True))
