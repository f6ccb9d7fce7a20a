"""The file of lifetimes: a CSV with one row for each point."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterable
from typing import Any

from majorana.aliases import FilePath
from majorana.chain.noise import OPTIONS, RATES
from majorana.checks import InputError
from majorana.files import versions
from majorana.files.kinds import Plottable, fields_of
from majorana.files.origins import Origin
from majorana.files.versioned_tables import Row, TableKind

_FIRST_COLUMNS = "decoder mean standard_error at_least runs censored max_steps seed json_metadata circuit_id"


@dataclasses.dataclass(frozen=True)
class LifetimePoint:
    """A lifetime, with what was asked. `lifetimes` returns these, and `plot` draws them.

    Attributes:
        decoder: The decoder's name.
        mean, standard_error, at_least, runs, censored, seed: As in `Lifetime`.
        max_steps: The cap on a run.
        metadata: L, p and the rest of the noise.
        circuit_id: A hash of your own circuit. Empty for our noise models.
        made_by: The versions of this package and of Stim. Those before 0.3 read "unknown".
        facts: What else is recorded, such as the fingerprint of a decoder of yours. None in files before version 3.

    Examples:
        >>> import majorana
        >>> (point,) = majorana.lifetimes(L=10, p=0.125, decoders="tlv", runs=10)
        >>> point.decoder, point.L, point.metadata["q"]
        ('tlv', 10, 0.0)
    """

    decoder: str
    mean: float
    standard_error: float
    at_least: float
    runs: int
    censored: int
    max_steps: int
    seed: int
    metadata: dict[str, Any]
    circuit_id: str = dataclasses.field(repr=False)
    made_by: tuple[str, ...] = dataclasses.field(default=(versions.STAMP,), repr=False, compare=False)
    facts: tuple[str, ...] | None = dataclasses.field(default=(), repr=False, compare=False)

    @property
    def L(self) -> int:
        """The number of sites."""
        return self.metadata["L"]

    @property
    def p(self) -> float:
        """The noise strength."""
        return self.metadata["p"]


def task_id_of(decoder: str, metadata: dict[str, Any], circuit_id: str) -> str:
    """A lifetime has no id of sinter's. This stands in for one."""
    return json.dumps([decoder, metadata, circuit_id], sort_keys=True)


class _Lifetimes(TableKind[LifetimePoint]):
    result_type = LifetimePoint

    def origin(self, result: LifetimePoint) -> Origin:
        task_id = task_id_of(result.decoder, result.metadata, result.circuit_id)
        return Origin(task_id, result.decoder, result.metadata, result.made_by, result.facts or ())

    def record(self, result: LifetimePoint) -> dict[str, Any]:
        columns = fields_of(result, "mean standard_error at_least runs censored max_steps seed")
        return columns | {"made_by": versions.as_cell(result.made_by)}

    def plottables(self, results: list[LifetimePoint]) -> list[Plottable]:
        """Of several rows for one point, which may share their runs, the longest is taken."""
        longest: dict[str, LifetimePoint] = {}
        for each in sorted(results, key=lambda each: (each.runs - each.censored, each.max_steps)):
            point = task_id_of(each.decoder, each.metadata, circuit_id="")
            if longest.get(point, each).circuit_id != each.circuit_id:
                raise InputError(
                    f"Two lifetimes under the name {each.metadata['noise']} come from different circuits, as their "
                    "circuit_id shows. Keep them in separate files."
                )
            longest[point] = each
        return list(map(_plottable, longest.values()))

    def result_of(self, row: Row) -> LifetimePoint:
        point = LifetimePoint(
            decoder=row.cells["decoder"],
            mean=row.number("mean"),
            standard_error=row.number("standard_error"),
            at_least=row.number("at_least"),
            runs=row.whole_number("runs"),
            censored=row.whole_number("censored"),
            max_steps=row.whole_number("max_steps"),
            seed=row.whole_number("seed"),
            metadata=row.metadata(),
            circuit_id=row.cells["circuit_id"],
            **row.provenance(),
        )
        _check_numbers(point)
        return point


LIFETIMES: TableKind[LifetimePoint] = _Lifetimes(
    content="lifetimes",
    command="lifetime",
    columns=dict.fromkeys(_FIRST_COLUMNS.split(), 1) | {"made_by": 2, "facts": 3},
)


def read_lifetimes(*paths: FilePath | Iterable[FilePath]) -> list[LifetimePoint]:
    """Reads the files that `lifetimes` and `majorana lifetime` write.

    Args:
        *paths: The files, or lists of them.

    Returns:
        All their rows. A point has several if it was run with other seeds, runs or caps.

    Examples:
        >>> import majorana, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     points = majorana.lifetimes(L=8, p=0.2, decoders="tlv", runs=10, out=f"{folder}/life.csv")
        ...     points == read_lifetimes(f"{folder}/life.csv")
        True
    """
    return LIFETIMES.read(paths)


def _plottable(point: LifetimePoint) -> Plottable:
    """Its interval is two standard errors on a logarithmic scale, or few failures would take it below 0."""
    if point.runs - point.censored >= 2:
        spread = math.exp(min(2 * point.standard_error / point.mean, 100))  # an edited file must not overflow
        interval = point.mean / spread, point.mean * spread
    else:
        interval = point.at_least, math.inf
    assumed: dict[str, Any] = {name: 0.0 for name in RATES if OPTIONS[name].unnamed == 0} | {"ring": False}
    if point.metadata.get("noise") == "phenomenological":
        assumed["q"] = 0.0  # a sweep assumes p
    quantity = "mean lifetime in steps"
    plottable = Plottable(point.decoder, point.metadata, quantity, point.mean, *interval, higher_is_better=True)
    return plottable._replace(assumed=assumed, facts=point.facts or ())


def _check_numbers(point: LifetimePoint) -> None:
    """A mean takes one failure, and its error two. Until then they are NaN."""
    failures = point.runs - point.censored
    if failures < 0 or not point.runs:
        raise ValueError(f"it has {point.runs} runs, of which {point.censored} are censored")
    for name, failures_needed in (("mean", 1), ("standard_error", 2), ("at_least", 0)):
        value = getattr(point, name)
        is_unknown = math.isnan(value) and failures < failures_needed
        if not is_unknown and not 0 <= value < math.inf:
            raise ValueError(f"its {name} is {value}")
    if not point.mean or not point.at_least:
        raise ValueError("its lifetime is 0, though a run lasts at least one step")
