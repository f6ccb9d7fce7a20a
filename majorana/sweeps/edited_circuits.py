"""Notices that a file holds results of a user's function as it was before an edit."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from majorana.chain.any_noise import Noise
from majorana.chain.own_circuits import CircuitFunction, name_of, own_experiment
from majorana.checks import InputError
from majorana.models.task_ids import TaskIds


class StoredTask(NamedTuple):
    strong_id: str
    decoder: str
    metadata: Any


def warn_of_edited_circuits(noises: Iterable[Noise], stored: Sequence[StoredTask]) -> None:
    """The first and the last stored task of each function are built again.

    Ids keep the counts of two circuits apart, but points at different p would still be drawn as one curve.
    """
    functions = {name_of(noise): noise for noise in noises if callable(noise)}
    for name, function in functions.items():
        its_tasks = [task for task in stored if isinstance(task.metadata, dict) and task.metadata.get("noise") == name]
        if not all(_still_builds(function, task) for task in its_tasks[:1] + its_tasks[1:][-1:]):
            warnings.warn(
                f"The file has results under the name {name} from other circuits than {name} builds now. Nothing is "
                "added to them, but a plot of the file cannot tell the two apart. Write to a new file, or rename "
                "the function.",
                stacklevel=3,
            )


def _still_builds(function: CircuitFunction, task: StoredTask) -> bool:
    try:
        spec = own_experiment(noise=function, **{key: task.metadata.get(key) for key in ("L", "rounds", "p")})
        return task.strong_id in TaskIds(spec).each_of(task.decoder, task.metadata)
    except InputError:
        return False
