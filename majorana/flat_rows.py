"""Any results as flat rows, for pandas and spreadsheets."""

from __future__ import annotations

import functools
import json
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from majorana.analysis.footprints import Footprint
from majorana.analysis.parameters import columns_to_show, parameters_of
from majorana.analysis.selection import flattened, gathered, other_than_rates, select
from majorana.analysis.steady import Steady
from majorana.analysis.thresholds import Threshold, rows_of
from majorana.analysis.units import SHOT, UnitRate, is_steady, rates_per, warn_of_settling
from majorana.chain.noise import OPTIONS, default_of, is_ours
from majorana.checks import InputError
from majorana.discovery.found_rules import FoundRule
from majorana.dynamics.lifetime import Lifetime
from majorana.files.estimates import ESTIMATES, FLOOR, RareRate
from majorana.files.kinds import fields_of, interval_columns
from majorana.files.origins import Origin
from majorana.files.results import Results, kind_of
from majorana.files.stats import STATISTICS
from majorana.rare_events.distances import Distance
from majorana.rare_events.error_budget import Budget
from majorana.recorded.report import Report
from majorana.recorded.suppression import Suppression

Record = dict[str, Any]


def records(results: Any, per: str = "shot") -> list[dict[str, Any]]:
    """Flat dictionaries with the metadata in columns of its own, as `pandas.DataFrame` takes them.

    `rate`, `low` and `high` are the rate per shot and its 95% interval, whether it was sampled or estimated. What is
    not known is None. A key of the metadata that is also one of our columns gets `metadata_` in front. The parameters
    of your circuits and rules are columns too, and those of our decoders once some name has them.

    Args:
        results: What `sweep`, `rare`, `compare`, `lifetime`, `lifetimes`, `threshold`, `footprint`, `error_budget`,
            `distance`, `discover`, `subsample` or `decode_counts` returned, files of the first kinds, or a list of any
            of these.
        per: The unit of those three for the results of `sweep` and `rare`, as in `plot`. With "steady", the durations
            of a point make one row, with `shortest_rounds`, `longest_rounds` and `levelled_off`.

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
    if per != SHOT:
        return _with_defaults(_records_per(per, gathered(items, in_usual_terms=True)))
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    given = [item for item in items if not isinstance(item, str | os.PathLike)]
    return _with_defaults(_records_of_all([*gathered(files), *given]))


def _records_of_all(results: list[Any]) -> list[Record]:
    stored = {index: kind.origin(result) for index, result in enumerate(results) if (kind := kind_of(result))}
    parameters = dict(zip(stored, parameters_of(list(stored.values())), strict=True))
    shown = columns_to_show(list(parameters.values()))
    rows = []
    for index, result in enumerate(results):
        if kind := kind_of(result):
            origin = stored[index]
            values = {key: each.value for key, each in parameters[index].items() if key in shown}
            metadata = origin.metadata if isinstance(origin.metadata, dict) else {"metadata": origin.metadata}
            rows.append(_record(origin.decoder, metadata | values, kind.record(result)))
        else:
            rows += _records_of(result)
    return rows


def _records_per(per: str, results: Results) -> list[Record]:
    if other_than_rates(results):
        raise InputError("Only error rates have a unit to choose. Leave out per, or the lifetimes.")
    metrics = {each.metric for each in results.of(ESTIMATES)} | {"errors" for _ in results.of(STATISTICS)}
    if len(metrics) > 1:
        raise InputError(f"These results count different things: {', '.join(sorted(metrics))}. Give one at a time.")
    metric = metrics.pop() if metrics else "errors"
    points = select(results, metric, estimates=True)
    rates = rates_per(per, points, metric, observables=None)
    warn_of_settling(points, per)
    by_task = {(point.strong_id, isinstance(point.result, RareRate)): rate for point, rate in rates.items()}
    rows = []
    for result, row in zip(results, _records_of_all(results), strict=True):
        rate = by_task.get((result.strong_id, isinstance(result, RareRate)))
        if rate and rate.steady:
            rows.append(_steady_record(row, result, rate, rate.steady, per))
        elif not is_steady(per):
            rows.append(row | _rate_columns(rate) | {"per": per})
    return rows


def _rate_columns(rate: UnitRate | None) -> Record:
    """A rate that may have saturated has only its `low`."""
    if rate is not None and math.isnan(rate.estimate.high):
        return interval_columns("rate", None) | {"low": rate.estimate.low}
    return interval_columns("rate", rate and rate.estimate)


def _steady_record(of_longest_shots: Record, result: Any, rate: UnitRate, steady: Steady, per: str) -> Record:
    """Counts are those of one duration, so only the settings stay."""
    kind: Any = kind_of(result)
    left_out = {*kind.record(result), "rounds" if "rounds" in of_longest_shots else "r"}
    settings = {key: value for key, value in of_longest_shots.items() if key not in left_out}
    durations = {"shortest_rounds": steady.durations[0], "longest_rounds": steady.durations[-1]}
    verdicts = {"levelled_off": steady.has_levelled_off, "converged": rate.converged}
    return settings | _rate_columns(rate) | {"per": per} | durations | verdicts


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
    """For those that are not stored."""
    raise InputError(f"records takes the results of this package and their files, not {type(result).__name__}.")


@_records_of.register(Lifetime)
def _(lifetime: Lifetime) -> Iterator[Record]:
    yield lifetime._asdict()


@_records_of.register(Threshold)
def _(threshold: Threshold) -> Iterator[Record]:
    for row in rows_of(threshold):
        columns = {key: row.get(key) for key in ("metric", "quantity", "L", "longer_L", "p", "value", "low", "high")}
        if threshold.x != "p":
            del columns["p"]  # it is a setting then
        yield _record(row["decoder"], row["metadata"], columns | {"note": row.get("note")})


@_records_of.register(Footprint)
def _(footprint: Footprint) -> Iterator[Record]:
    columns = fields_of(footprint, "metric target per L low high")
    columns |= interval_columns("suppression", footprint.suppression)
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


@_records_of.register(Distance)
def _(result: Distance) -> Iterator[Record]:
    columns = fields_of(result, "metric fewest_faults is_exact at_least failing_sets leading_term")
    (parameters,) = parameters_of([Origin("", result.decoder, result.metadata, facts=result.facts)])
    values = {key: parameters[key].value for key in columns_to_show([parameters])}
    yield _record(result.decoder, result.metadata | values, columns | {"failure": ", ".join(result.failure)})


@_records_of.register(FoundRule)
def _(rule: FoundRule) -> Iterator[Record]:
    columns = fields_of(rule, "gates radius bits shots errors") | interval_columns("rate", rule.rate)
    yield _record(
        rule.decoder.name, rule.metadata, columns | {"erodes": rule.erodes} | interval_columns("growth", rule.growth)
    )
