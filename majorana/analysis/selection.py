"""From users' files of statistics and estimates to the points that a plot or a threshold is made of."""

from __future__ import annotations

import dataclasses
import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import sinter

from majorana.aliases import FilePath
from majorana.analysis.curves import ALIASES, Point, describe, filtered, key_in, with_columns
from majorana.analysis.parameters import parameters_of
from majorana.chain.experiments import experiment_of
from majorana.checks import InputError
from majorana.files.estimates import ESTIMATES, FLOOR, RareRate
from majorana.files.kinds import Plottable
from majorana.files.lifetimes import LifetimePoint
from majorana.files.origins import Origin, check_origins
from majorana.files.results import KINDS, Results, kind_of, read_results
from majorana.files.stats import STATISTICS
from majorana.files.text import listed_paths
from majorana.models.error_model import ErrorModel
from majorana.models.floor import floor_of
from majorana.models.task_ids import usual_names
from majorana.rates import Rate, metric_in_words, observable_of, rate_of, rates_of_observables

Stats: TypeAlias = FilePath | Iterable[sinter.TaskStats | RareRate | LifetimePoint | FilePath]


def select(
    stats: Stats | Results,
    metric: str,
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
    *,
    estimates: bool = False,
    columns: Iterable[str] = (),
) -> list[Point]:
    """The tasks that pass the filter and have shots counted for the metric. `filtered` says what `columns` are for."""
    metric_in_words(metric)
    results = stats if isinstance(stats, Results) else gathered(stats, in_usual_terms=True)
    tasks = results.of(STATISTICS)
    rates = results.of(ESTIMATES)
    if others := other_than_rates(results):
        raise InputError(
            f"Some results give the {others[0].quantity}. They are no error rates, and `plot` draws them only by "
            "themselves. Leave them out."
        )
    if rates and not estimates:
        raise InputError("The estimates of `majorana rare` are no counts, and this needs counts. Leave them out.")
    counts = [(STATISTICS.origin(task), rate_of(task, metric)) for task in tasks]
    points = points_of([*counts, *((ESTIMATES.origin(rate), rate) for rate in rates if rate.metric == metric)])
    for index, task in enumerate(tasks):
        points[index] = dataclasses.replace(points[index], of_each_observable=rates_of_observables(task))
    if rates and all(rate.metric != metric for rate in rates):
        raise InputError(f"The estimates are of {rates[0].metric!r}, not of {metric!r}. Ask for that metric.")
    if not points:
        raise InputError("The statistics hold no rows yet. Run a sweep first.")
    points = filtered(points, where or {}, columns)
    points = _without_those_below_the_floor(points)
    _warn_of_old_si1000(points)
    dropped = {key_in(points, name) for name in ignore}
    counted = [point for point in points if isinstance(point.rate, RareRate) or point.rate.shots]
    if not counted:
        selected = {point.strong_id for point in points}
        raise InputError(_why_nothing_was_counted(metric, [task for task in tasks if task.strong_id in selected]))
    if len(counted) < len(points):
        left_out = len(points) - len(counted)
        warnings.warn(f"Tasks with no shots counted for {metric!r} are left out: {left_out}.", stacklevel=3)
    return _ignoring(dropped, counted)


def select_others(
    results: Sequence[Plottable], where: Mapping[str, Any] | None, ignore: Sequence[str], columns: Iterable[str]
) -> list[Point]:
    """As `select`, for what `other_than_rates` returns."""
    given = {key for each in results for key in each.metadata}
    origins = []
    for each in results:
        if each.quantity != results[0].quantity:
            raise InputError(f"A figure shows either the {results[0].quantity} or the {each.quantity}. Leave one out.")
        assumed = {key: value for key, value in each.assumed.items() if key in given}
        origins.append(Origin("", each.decoder, assumed | each.metadata, facts=each.facts))
    points = filtered(points_of(list(zip(origins, results, strict=True))), where or {}, columns)
    return _ignoring({key_in(points, name) for name in ignore}, points)


def points_of(results: Sequence[tuple[Origin, Rate | RareRate | Plottable]]) -> list[Point]:
    """A keyword that the metadata of some has is a setting of all, with its default in the others."""
    origins = [origin for origin, _ in results]
    points = []
    for (origin, result), parameters in zip(results, parameters_of(origins), strict=True):
        settings = _settings(origin.metadata, origin.decoder)
        names = {key: settings.get(key) for key in ("decoder", "noise")}
        observables = max(map(int, origin.recorded("circuit_observables")), default=None)
        point = Point(settings, result, origin.strong_id, parameters, names=names, recorded_observables=observables)
        points.append(point)
    named = {key for point in points for key in point.parameters if key in point.settings}
    return with_columns(points, named) if named else points


def other_than_rates(results: Results) -> list[Plottable]:
    return [each for kind in KINDS for each in kind.plottables(results.of(kind))]


def gathered(stats: Stats, *, in_usual_terms: bool = False) -> Results:
    """From files and lists of results, with each task summed and one estimate for each point.

    `in_usual_terms` gives stock sinter's rows of our circuits the metadata of a sweep, so that the two share curves.
    """
    items = flattened(stats)
    paths = [item for item in items if isinstance(item, str | os.PathLike)]
    given = [item for item in items if not isinstance(item, str | os.PathLike)]
    for item in given:
        if kind_of(item) is None:
            raise InputError(f"Expected what sweep, rare or lifetimes return, or files, not {type(item).__name__}.")
    unmerged = Results([*read_results(*paths), *given])
    results = Results()
    origins: list[Origin] = []
    for kind in KINDS:
        names = usual_names(map(kind.origin, unmerged.of(kind)), also_alone=in_usual_terms)
        renamed = kind.under(names, unmerged.of(kind))
        origins += map(kind.origin, renamed)
        results += kind.merged(renamed)
    check_origins(origins)
    return results


def flattened(given: Any) -> list[Any]:
    """One result, a list of them, or lists of lists. Some results are named tuples, and stay whole."""
    is_a_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not is_a_list or hasattr(given, "_fields"):
        return [given]
    return [each for item in given for each in flattened(item)]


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
    experiment = experiment_of(rate.metadata)
    return experiment is not None and rate.value < floor_of(ErrorModel.of(experiment.circuit()))


def _why_nothing_was_counted(metric: str, tasks: list[sinter.TaskStats]) -> str:
    if not any(task.shots for task in tasks):
        return "The tasks have no shots yet. Run a sweep first."
    if all(task.discards == task.shots for task in tasks):
        return "Every shot was discarded, so there is no rate. Postselect less, or take more shots."
    if observable_of(metric) is not None:
        return f"No shots were counted for {metric!r}. Only our sweeps count each observable, where a shot has several."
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
    results = gathered(listed_paths(paths))
    for kind in KINDS:
        if kind is not STATISTICS and results.of(kind):
            raise InputError(
                f"The {kind.content} of `majorana {kind.command}` are no counts. Read their file with "
                f"read_{kind.content}."
            )
    return results.of(STATISTICS)
