"""Any results as flat rows, for pandas and spreadsheets."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from majorana.analysis.footprints import Footprint
from majorana.analysis.selection import flattened, gathered
from majorana.analysis.thresholds import Threshold, rows_of
from majorana.chain.noise import OPTIONS, default_of, is_ours
from majorana.checks import InputError
from majorana.discovery.found_rules import FoundRule
from majorana.dynamics.lifetime import Lifetime
from majorana.files.estimates import FLOOR
from majorana.files.kinds import fields_of, interval_columns
from majorana.files.results import kind_of
from majorana.rare_events.error_budget import Budget
from majorana.recorded.report import Report
from majorana.recorded.suppression import Suppression

Record = dict[str, Any]


def records(results: Any) -> list[dict[str, Any]]:
    """Flat dictionaries with the metadata in columns of its own, as `pandas.DataFrame` takes them.

    `rate`, `low` and `high` are the rate per shot and its 95% interval, whether it was sampled or estimated. What is
    not known is None. A key of the metadata that is also one of our columns gets `metadata_` in front.

    Args:
        results: What `sweep`, `rare`, `compare`, `lifetime`, `lifetimes`, `threshold`, `footprint`, `error_budget`,
            `discover`, `subsample` or `decode_counts` returned, files of the first kinds, or a list of any of these.

    Returns:
        A row for each result. A threshold has one for each quantity, a budget for each kind of fault, shorter chains
        for each length, and a report for each decoder.

    Examples:
        >>> import sinter
        >>> (row,) = records([sinter.TaskStats("id", "tlv", {"L": 8, "p": 0.01}, shots=100, errors=3)])
        >>> row["decoder"], row["L"], row["rate"]
        ('tlv', 8, 0.03)
    """
    items = flattened(results)
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    stored = gathered(files)
    given = [item for item in items if not isinstance(item, str | os.PathLike)]
    return _with_defaults([row for result in [*stored, *given] for row in _records_of(result)])


def _with_defaults(rows: list[Record]) -> list[Record]:
    """An option that some rows name has its default in the others, and no gap."""
    named = [name for name in OPTIONS if any(name in row for row in rows)]
    for row in filter(is_ours, rows):
        for name in named:
            default = default_of(name, row)
            if default is not None:
                row.setdefault(name, json.dumps(default) if isinstance(default, list) else default)
    return rows


def _record(decoder: str, metadata: Any, columns: Mapping[str, Any]) -> Record:
    settings = {}
    for key, value in (metadata if isinstance(metadata, dict) else {"metadata": metadata}).items():
        is_taken = key in columns or key == "decoder"
        settings[f"metadata_{key}" if is_taken else key] = (
            json.dumps(value) if isinstance(value, list | dict) else value
        )
    return {"decoder": decoder, **settings, **columns}


def _without_decoder(settings: Mapping[str, Any]) -> Record:
    return {key: value for key, value in settings.items() if key != "decoder"}


@functools.singledispatch
def _records_of(result: Any) -> Iterator[Record]:
    kind = kind_of(result)
    if kind is None:
        raise InputError(f"records takes the results of this package and their files, not {type(result).__name__}.")
    origin = kind.origin(result)
    yield _record(origin.decoder, origin.metadata, kind.record(result))


@_records_of.register(Lifetime)
def _(lifetime: Lifetime) -> Iterator[Record]:
    yield lifetime._asdict()


@_records_of.register(Threshold)
def _(threshold: Threshold) -> Iterator[Record]:
    for row in rows_of(threshold):
        columns = {key: row.get(key) for key in ("metric", "quantity", "L", "longer_L", "p", "value", "low", "high")}
        yield _record(row["decoder"], _without_decoder(threshold.settings), columns | {"note": row.get("note")})


@_records_of.register(Footprint)
def _(footprint: Footprint) -> Iterator[Record]:
    columns = fields_of(footprint, "metric target L low high") | interval_columns("suppression", footprint.suppression)
    columns |= {"extrapolation": footprint.extrapolation, "note": " ".join([footprint.verdict, *footprint.notes])}
    yield _record(footprint.settings["decoder"], _without_decoder(footprint.settings), columns)


@_records_of.register(Budget)
def _(budget: Budget) -> Iterator[Record]:
    whole = interval_columns("rate", budget.rate) | ({"rate": None} if budget.method == FLOOR else {})
    whole |= fields_of(budget, "exponent converged seed")
    for kind, share in budget.shares.items():
        yield _record(budget.decoder, budget.metadata, {"fault": kind} | interval_columns("share", share) | whole)


@_records_of.register(Suppression)
def _(chains: Suppression) -> Iterator[Record]:
    for L, rate in chains.per_shot.items():
        columns = interval_columns("rate", rate) | interval_columns("per_round", chains.per_round[L])
        columns |= {"fitted": L in chains.fitted} | interval_columns("suppression", chains.factor)
        yield _record(chains.decoder, {"L": L}, columns)


@_records_of.register(Report)
def _(report: Report) -> Iterator[Record]:
    for decoder, tally in report.tallies.items():
        judged = {name: getattr(tally, name) if tally.judged else None for name in ("errors", "failed")}
        columns = fields_of(tally, "shots discards unresolved") | judged | interval_columns("rate", tally.error_rate)
        yield _record(decoder, {}, columns)


@_records_of.register(FoundRule)
def _(rule: FoundRule) -> Iterator[Record]:
    columns = fields_of(rule, "gates radius bits shots errors") | interval_columns("rate", rule.rate)
    yield _record(
        rule.decoder.name, rule.metadata, columns | {"erodes": rule.erodes} | interval_columns("growth", rule.growth)
    )
