"""Adds up the rows of statistics that belong to one task."""

from __future__ import annotations

import json
from collections.abc import Iterable

import sinter

from majorana.aliases import FilePath
from majorana.chain.noise import experiment
from majorana.checks import InputError
from majorana.files.stats_reader import read_results, summed
from majorana.files.text import listed_paths
from majorana.models.task_ids import TaskIds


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
    rows, estimates = read_results(*listed_paths(paths))
    if estimates:
        raise InputError("The estimates of `majorana rare` are no counts. Read their file with read_estimates.")
    return by_task(rows)


def by_task(rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """Sums rows by their id, and joins the two ids that one of our own experiments can have (see `TaskIds`)."""
    tasks = summed(rows)
    alike: dict[tuple[str, str], list[sinter.TaskStats]] = {}
    for task in tasks:
        alike.setdefault((task.decoder, json.dumps(task.json_metadata, sort_keys=True)), []).append(task)
    usual_id: dict[str, str] = {}
    for task, *others in alike.values():
        if others and (ids := _ids_if_ours(task)):
            usual_id |= dict.fromkeys(ids, ids[0])
    return summed(task.with_edits(strong_id=usual_id.get(task.strong_id, task.strong_id)) for task in tasks)


def _ids_if_ours(task: sinter.TaskStats) -> list[str]:
    metadata = task.json_metadata
    if not isinstance(metadata, dict) or not {"L", "rounds", "noise", "p"} <= metadata.keys():
        return []
    arguments = {key: value for key, value in metadata.items() if key != "sampler"}
    if metadata["noise"] == "si1000":
        arguments.setdefault("revision", 1)
    try:
        spec = experiment(**arguments)
        return TaskIds(spec).of(task.decoder, dict(sorted(metadata.items())))
    except InputError:
        return []
