"""The file of lifetimes: a CSV with one row for each point. docs/automata.md describes it."""

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterator
from typing import Any

from majorana.aliases import FilePath
from majorana.files.text import locked
from majorana.files.versioned_tables import Row, VersionedTable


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


LIFETIMES = VersionedTable(
    content="lifetimes", command="lifetime", columns={field.name: 1 for field in dataclasses.fields(LifetimeRow)}
)


@contextlib.contextmanager
def lifetimes_log(path: FilePath | None) -> Iterator[tuple[list[LifetimeRow], Callable[[LifetimeRow], None]]]:
    """Locks the file, and yields what it holds and a function that adds a row. With None, nothing is kept."""
    if path is None:
        yield [], lambda row: None
        return
    with locked(path) as target:
        rows = LIFETIMES.read_to_continue(target, _lifetime_of)

        def add(row: LifetimeRow) -> None:
            rows.append(row)
            LIFETIMES.write(target, (vars(each) | {"json_metadata": json.dumps(each.json_metadata)} for each in rows))

        yield list(rows), add


def _lifetime_of(row: Row) -> LifetimeRow:
    metadata = row.json("json_metadata")
    if not isinstance(metadata, dict):
        raise ValueError("its json_metadata is no JSON object")
    return LifetimeRow(
        decoder=row.cells["decoder"],
        mean=row.number("mean"),
        standard_error=row.number("standard_error"),
        at_least=row.number("at_least"),
        runs=row.whole_number("runs"),
        censored=row.whole_number("censored"),
        max_steps=row.whole_number("max_steps"),
        seed=row.whole_number("seed"),
        json_metadata=metadata,
        circuit_id=row.cells["circuit_id"],
    )
