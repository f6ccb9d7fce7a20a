"""From users' files of statistics and estimates to the points that a plot or a threshold is made of."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import sinter

from majorana.aliases import FilePath
from majorana.analysis.curves import ALIASES, Plottable, Point, describe, filtered, key_in
from majorana.analysis.rates import METRICS, rate_of
from majorana.chain.circuits import circuit_of
from majorana.chain.noise import EXTRA_RATES, experiment_of
from majorana.checks import InputError, one_of
from majorana.files.estimates import FLOOR, RareRate, best_of_each_point, origin_of_estimate
from majorana.files.lifetimes import LifetimePoint, origin_of_lifetime
from majorana.files.stats import Results, read_results, renamed, summed
from majorana.files.text import listed_paths
from majorana.files.versions import check_origins, origin_of
from majorana.models.error_model import ErrorModel
from majorana.models.floor import floor_of
from majorana.models.task_ids import usual_names

Stats: TypeAlias = FilePath | Iterable[sinter.TaskStats | RareRate | LifetimePoint | FilePath]


def select(
    stats: Stats | Results,
    metric: str,
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    *,
    estimates: bool = False,
) -> list[Point]:
    """The tasks that pass the filter and have shots counted for the metric. A filter's value may be a list."""
    one_of("metric", metric, METRICS)
    results = stats if isinstance(stats, Results) else gathered(stats, in_usual_terms=True)
    tasks = results.rows
    rates = results.estimates
    if others := other_than_rates(results):
        raise InputError(
            f"Some results give the {others[0].quantity}. They are no error rates, and `plot` draws them only by "
            "themselves. Leave them out."
        )
    if rates and not estimates:
        raise InputError("The estimates of `majorana rare` are no counts, and this needs counts. Leave them out.")
    points = [Point(_settings(t.json_metadata, t.decoder), rate_of(t, metric), t.strong_id) for t in tasks]
    points += [Point(_settings(r.metadata, r.decoder), r, r.strong_id) for r in rates if r.metric == metric]
    if rates and all(rate.metric != metric for rate in rates):
        raise InputError(f"The estimates are of {rates[0].metric!r}, not of {metric!r}. Ask for that metric.")
    if not points:
        raise InputError("The statistics hold no rows yet. Run a sweep first.")
    points = filtered(points, where or {})
    points = _without_those_below_the_floor(points)
    _warn_of_old_si1000(points)
    dropped = {key_in(points, name) for name in ignore}
    counted = [point for point in points if isinstance(point.rate, RareRate) or point.rate.shots]
    if not counted:
        selected = {point.strong_id for point in points}
        raise InputError(_why_nothing_was_counted(metric, [task for task in tasks if task.strong_id in selected]))
    return _ignoring(dropped, counted)


def select_others(results: Sequence[Plottable], where: Mapping[str, Any] | None, ignore: Sequence[str]) -> list[Point]:
    """As `select`, for what `other_than_rates` returns."""
    given = {key for each in results for key in each.metadata}
    points = []
    for each in results:
        if each.quantity != results[0].quantity:
            raise InputError(f"A figure shows either the {results[0].quantity} or the {each.quantity}. Leave one out.")
        assumed = {key: value for key, value in each.assumed.items() if key in given}
        points.append(Point(_settings(assumed | each.metadata, each.decoder), each))
    points = filtered(points, where or {})
    return _ignoring({key_in(points, name) for name in ignore}, points)


def other_than_rates(results: Results) -> list[Plottable]:
    return [_PlottableLifetime(each) for each in distinct_lifetimes(results.lifetimes)]


def gathered(stats: Stats, *, in_usual_terms: bool = False) -> Results:
    """From files and lists of results, with each task summed and one estimate for each point.

    `in_usual_terms` gives stock sinter's rows of our circuits the metadata of a sweep, so that the two share curves.
    """
    items = flattened(stats)
    rows, rates, lifetimes = read_results(*(item for item in items if isinstance(item, str | os.PathLike)))
    rows += [item for item in items if isinstance(item, sinter.TaskStats)]
    rates += [item for item in items if isinstance(item, RareRate)]
    lifetimes += [item for item in items if isinstance(item, LifetimePoint)]
    for item in items:
        if not isinstance(item, str | os.PathLike | sinter.TaskStats | RareRate | LifetimePoint):
            raise InputError(f"Expected what sweep, rare or lifetimes return, or files, not {type(item).__name__}.")
    rows = by_task(rows, in_usual_terms=in_usual_terms)
    names = usual_names(map(origin_of_estimate, rates), also_alone=False)
    rates = [dataclasses.replace(rate, strong_id=names.get(rate.strong_id, [rate.strong_id])[0]) for rate in rates]
    check_origins([*map(origin_of, rows), *map(origin_of_estimate, rates), *map(origin_of_lifetime, lifetimes)])
    return Results(rows, list(best_of_each_point(rates).values()), lifetimes)


def flattened(given: Any) -> list[Any]:
    """One result, a list of them, or lists of lists. Some results are named tuples, and stay whole."""
    is_a_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not is_a_list or hasattr(given, "_fields"):
        return [given]
    return [each for item in given for each in flattened(item)]


def distinct_lifetimes(lifetimes: Sequence[LifetimePoint]) -> list[LifetimePoint]:
    """Of several rows for one point, which may share their runs, the longest is kept."""
    best: dict[frozenset, LifetimePoint] = {}
    for each in sorted(lifetimes, key=lambda each: (each.runs - each.censored, each.max_steps)):
        earlier = best.get(key := frozenset(_settings(each.metadata, each.decoder).items()))
        if earlier and earlier.circuit_id != each.circuit_id:
            raise InputError(
                f"Two lifetimes under the name {each.metadata['noise']} come from different circuits, as their "
                "circuit_id shows. Keep them in separate files."
            )
        best[key] = each
    return list(best.values())


class _PlottableLifetime:
    """Its interval is two standard errors on a logarithmic scale, since few failures would take it below 0 otherwise.

    An error takes two failures. With fewer there is only a lower limit.
    """

    quantity = "mean lifetime in steps"
    higher_is_better = True

    def __init__(self, lifetime: LifetimePoint):
        self.decoder = lifetime.decoder
        self.metadata = lifetime.metadata
        self.assumed = dict.fromkeys(EXTRA_RATES, 0.0) | {"ring": False}
        if lifetime.metadata.get("noise") == "phenomenological":
            self.assumed["q"] = 0.0  # a sweep assumes p
        has_an_error = lifetime.runs - lifetime.censored >= 2
        spread = math.exp(min(2 * lifetime.standard_error / lifetime.mean, 100))  # an edited file must not overflow
        self.value = lifetime.mean
        self.low = lifetime.mean / spread if has_an_error else lifetime.at_least
        self.high = lifetime.mean * spread if has_an_error else math.inf


def _without_those_below_the_floor(points: list[Point]) -> list[Point]:
    kept = [point for point in points if not (isinstance(point.rate, RareRate) and _is_below_the_floor(point.rate))]
    left_out = (
        f"{len(points) - len(kept)} of the estimates came out below what any decoder can reach, or this one was seen to"
    )
    if not kept:
        raise InputError(f"{left_out}, and there are no others. Continue them with `majorana rare`.")
    if len(kept) < len(points):
        warnings.warn(f"{left_out}, and are left out. Continue them with `majorana rare`.", stacklevel=2)
    return kept


def _is_below_the_floor(rate: RareRate) -> bool:
    """Files before version 3 have no floor, so it is worked out for the estimates that they do not vouch for."""
    if rate.floor is not None or rate.converged or rate.metric == "unresolved":
        return rate.method == FLOOR
    spec = experiment_of(rate.metadata)
    return spec is not None and rate.value < floor_of(ErrorModel.of(circuit_of(spec)))


def _why_nothing_was_counted(metric: str, tasks: list[sinter.TaskStats]) -> str:
    if not any(task.shots for task in tasks):
        return "The tasks have no shots yet. Run a sweep first."
    if all(task.discards == task.shots for task in tasks):
        return "Every shot was discarded, so there is no rate. Postselect less, or take more shots."
    return f"No shots were counted for {metric!r}. Stock sinter decoders count only 'errors'."


def _warn_of_old_si1000(points: Sequence[Point]) -> None:
    if any(point.settings.get("noise") == "si1000" and point.settings.get("revision") == 1 for point in points):
        warnings.warn(
            "Some si1000 tasks name no revision, and are shown as revision=1: the old definition, which lacks part "
            "of the idle noise. Sweep again for revision=2.",
            stacklevel=2,
        )


def _ignoring(ignored: set[str], points: Sequence[Point]) -> list[Point]:
    """Equal settings under different ids mean different circuits, and nothing says which curve each belongs to."""
    seen: dict[tuple[frozenset, type], Point] = {}
    for whole in points:
        point = dataclasses.replace(whole, settings={k: v for k, v in whole.settings.items() if k not in ignored})
        first = seen.setdefault((frozenset(point.settings.items()), type(point.result)), point)
        if first is not point and not point.strong_id:
            raise InputError(f"Two results differ only in {', '.join(sorted(ignored))}. Filter on that as well.")
        if first is not point:
            fix = f"Filter on {', '.join(sorted(ignored))}, or give" if ignored else "Give"
            raise InputError(
                f"Two tasks have the same metadata ({describe(point.settings, sorted(point.settings))}) but different "
                f"ids ({first.strong_id[:16]} and {point.strong_id[:16]}), so they come from different circuits. "
                f"{fix} their json_metadata a key that tells them apart, such as a device, or keep them in "
                "separate files. If you edited a function for circuits, sweep into a new file."
            )
    return list(seen.values())


def _settings(metadata: Any, decoder: str) -> dict[str, Any]:
    metadata = metadata if isinstance(metadata, dict) else {}
    settings = {}
    for key, value in metadata.items():
        name = ALIASES[key] if key in ALIASES and ALIASES[key] not in metadata else key
        settings[name] = json.dumps(value) if isinstance(value, list | dict) else value
    if settings.get("noise") == "si1000" and {"L", "p", "q", "rounds"} <= metadata.keys():
        settings.setdefault("revision", 1)
    return settings | {"decoder": decoder}


def read_stats(*paths: FilePath | Iterable[FilePath]) -> list[sinter.TaskStats]:
    """Reads sinter's CSV files, also as spreadsheets save them. A torn last line is skipped with a warning.

    Args:
        *paths: The files, or lists of them. One that is named twice counts once.

    Returns:
        The statistics of each task, summed over its rows.

    Examples:
        >>> import pathlib, tempfile
        >>> row = sinter.TaskStats("id", "tlv", {"L": 8}, shots=100, errors=3).to_csv_line()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "stats.csv").write_text(f"{sinter.CSV_HEADER}\\n{row}\\n{row}\\n")
        ...     [(task.shots, task.errors) for task in read_stats(f"{folder}/stats.csv")]
        [(200, 6)]
    """
    tasks, estimates, lifetimes = gathered(listed_paths(paths))
    if estimates:
        raise InputError("The estimates of `majorana rare` are no counts. Read their file with read_estimates.")
    if lifetimes:
        raise InputError("Lifetimes are no counts. Read their file with read_lifetimes.")
    return tasks


def by_task(rows: Sequence[sinter.TaskStats], *, in_usual_terms: bool = False) -> list[sinter.TaskStats]:
    """Sums rows by their id, and joins the ids that one of our own experiments can have (see `TaskIds`)."""
    names = usual_names(map(origin_of, rows), also_alone=in_usual_terms)
    return summed(renamed(rows, names))
