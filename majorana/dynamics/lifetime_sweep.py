"""Lifetimes for every combination of some lists, kept in a file that can be continued."""

import warnings
from typing import Any, NamedTuple

from majorana.aliases import FilePath, Progress
from majorana.decoders.base import ChainDecoder
from majorana.dynamics.circuit_noise import SAMPLE_ROUNDS
from majorana.dynamics.lifetimes import lifetime
from majorana.dynamics.settings import NoiseSettings
from majorana.files.lifetimes_log import LifetimeRow, lifetimes_log
from majorana.sweeps.seeds import seed_or_fresh


class _Point(NamedTuple):
    arguments: dict[str, Any]
    metadata: dict[str, Any]
    circuit_id: str


def lifetime_sweep(
    combinations: list[dict[str, Any]],
    decoders: dict[str, ChainDecoder | str],
    *,
    runs: int,
    max_steps: int,
    seed: int | None,
    out: FilePath | None,
    progress: Progress,
) -> list[LifetimeRow]:
    """Every point gets the same seed, so that its result does not depend on what else is listed.

    A row of the file is taken over if it answers the same question, with the same seed: by default the file's last.
    """
    points = [_point_of(**arguments) for arguments in combinations]
    for decoder in decoders.values():
        for point in points:
            lifetime(**point.arguments, decoder=decoder, runs=1, max_steps=1)  # refuses before the long runs

    rows: list[LifetimeRow] = []
    with lifetimes_log(out) as (stored, add):
        seed = seed_or_fresh(stored[-1].seed if stored and seed is None else seed)
        _warn_of_edited_circuits(points, stored)
        total = len(decoders) * len(points)
        progress(0, total, 0)
        for name, decoder in decoders.items():
            for point in points:
                asked = name, point.metadata, point.circuit_id, runs, max_steps, seed
                row = next((row for row in stored if _question_of(row) == asked), None)
                if row is None:
                    result = lifetime(**point.arguments, decoder=decoder, runs=runs, max_steps=max_steps, seed=seed)
                    about = {"max_steps": max_steps, "json_metadata": point.metadata, "circuit_id": point.circuit_id}
                    fields: dict[str, Any] = result._asdict() | about
                    row = LifetimeRow(name, **fields)
                    add(row)
                    stored.append(row)
                rows.append(row)
                progress(len(rows), total, runs * len(rows))
    return rows


def _point_of(*, L: int, p: float, noise: Any, rounds: int, q: Any = None, **options: Any) -> _Point:
    spec = NoiseSettings.of(noise, p, q, options).experiment(L, SAMPLE_ROUNDS)
    metadata = {key: value for key, value in spec.metadata.items() if key != "rounds"}
    return _Point({"L": L, "p": p, "noise": noise, "q": q} | options, metadata, spec.circuit_id)


def _question_of(row: LifetimeRow) -> tuple[Any, ...]:
    return row.decoder, row.json_metadata, row.circuit_id, row.runs, row.max_steps, row.seed


def _warn_of_edited_circuits(points: list[_Point], stored: list[LifetimeRow]) -> None:
    for point in points:
        if any(row.json_metadata == point.metadata and row.circuit_id != point.circuit_id for row in stored):
            name = point.metadata["noise"]
            warnings.warn(
                f"The file has results under the name {name} from other circuits than {name} builds now. They are "
                "kept, and not used. Their circuit_id tells them apart.",
                stacklevel=3,
            )
            return
