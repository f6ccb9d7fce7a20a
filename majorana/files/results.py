"""Files and lists that hold results of any kind."""

from typing import Any

from majorana.aliases import FilePath
from majorana.files.estimates import ESTIMATES
from majorana.files.kinds import Result, ResultKind, text_and_source
from majorana.files.lifetimes import LIFETIMES
from majorana.files.stats import STATISTICS
from majorana.files.text import each_file_once

KINDS: list[ResultKind[Any]] = [STATISTICS, ESTIMATES, LIFETIMES]


def kind_of(result: object) -> ResultKind[Any] | None:
    return next((kind for kind in KINDS if isinstance(result, kind.result_type)), None)


class Results(list[Any]):
    """Of any kinds, after those that must count as one have been merged."""

    def of(self, kind: ResultKind[Result]) -> list[Result]:
        return [result for result in self if isinstance(result, kind.result_type)]


def read_results(*paths: FilePath) -> list[Any]:
    """A file of no known kind is taken for statistics, which says what it lacks."""
    texts_by_kind: dict[ResultKind[Any], list[tuple[str, str]]] = {kind: [] for kind in KINDS}
    for text, source in map(text_and_source, each_file_once(paths)):
        kind = next((kind for kind in KINDS if kind.is_in(text)), STATISTICS)
        texts_by_kind[kind].append((text, source))
    return [result for kind, texts in texts_by_kind.items() for result in kind.parse_files(texts)]
