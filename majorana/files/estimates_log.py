"""Keeps a file of estimates up to date while they are being made."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.files.estimates import HEADERS, RareRate, best_of_each_point, read_estimates, write_estimates
from majorana.files.stats_log import locked
from majorana.files.text import open_text


class EstimatesLog:
    """The estimates in a file. Without a file, nothing is kept."""

    def __init__(self, path: Path | None):
        self._path = path
        self._rates = best_of_each_point(_estimates_to_continue(path) if path else [])

    @property
    def rates(self) -> list[RareRate]:
        return list(self._rates.values())

    def find(self, strong_id: str, metric: str) -> RareRate | None:
        return self._rates.get((strong_id, metric))

    def save(self, rates: list[RareRate]) -> None:
        """Replaces the rows of these points, and keeps all others."""
        self._rates |= best_of_each_point(rates)
        if self._path and rates:
            write_estimates(self._path, self._rates.values())

    def save_changed_verdicts(self, rates: list[RareRate]) -> None:
        """Another precision or method can change a verdict, without any new runs."""

        def verdict(rate: RareRate) -> tuple[bool, str]:
            return rate.converged, rate.method

        changed = [rate for rate in rates if verdict(rate) != verdict(self._rates[rate.strong_id, rate.metric])]
        self.save(changed)


@contextlib.contextmanager
def estimates_log(path: FilePath | None) -> Iterator[EstimatesLog]:
    """Locks the file for as long as the log is in use."""
    with contextlib.nullcontext() if path is None else locked(path) as target:
        yield EstimatesLog(target)


def _estimates_to_continue(path: Path) -> list[RareRate]:
    """What the file holds, if it exists and can be written again without losing anything."""
    rates = read_estimates(path) if path.exists() else []
    if rates:
        with open_text(path) as file:
            if file.readline().strip() not in HEADERS:
                raise InputError(
                    f"{path.name} was saved with another layout, which updating it would lose. Write to a new file; "
                    "`majorana plot` reads both together."
                )
    return rates
