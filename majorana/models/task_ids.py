"""The ids under which sinter's statistics know an experiment."""

import functools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sinter
import stim

from majorana.chain.own_circuits import (
    AnyExperiment,
    CircuitFunction,
    Noise,
    OwnExperiment,
    any_circuit,
    name_of,
    own_experiment,
)
from majorana.checks import InputError
from majorana.models.error_model import ErrorModel


class TaskIds:
    """An id covers the circuit's text, the model's text, the decoder's name and the metadata.

    Stim writes a circuit's rates with six digits, and stock sinter's workers derive the model from that text. The
    model of the circuit in memory has all the digits, and so another id. Both are the same task.

    Attributes:
        model: The model of the circuit as it is written, which is the one to sample.
    """

    def __init__(self, spec: AnyExperiment):
        self._in_memory = any_circuit(spec)
        if isinstance(spec, OwnExperiment):
            self.model = _checked_model(spec, self._in_memory)
        else:
            self.model = ErrorModel.of(stim.Circuit(str(self._in_memory)))

    @functools.cached_property
    def _unrounded(self) -> ErrorModel:
        return ErrorModel.of(self._in_memory)

    def each_of(self, decoder: str, metadata: dict[str, Any]) -> Iterator[str]:
        """Stock sinter's id, and then the other if it may differ. That one takes a second model."""

        def id_of(model: ErrorModel) -> str:
            task = sinter.Task(
                circuit=model.circuit, detector_error_model=model.dem, decoder=decoder, json_metadata=metadata
            )
            return task.strong_id()

        yield id_of(self.model)
        if self.model.circuit != self._in_memory:
            yield id_of(self._unrounded)

    def usual(self, decoder: str, metadata: dict[str, Any]) -> str:
        """Stock sinter's id."""
        return next(self.each_of(decoder, metadata))

    def of(self, decoder: str, metadata: dict[str, Any]) -> list[str]:
        """One id or two, stock sinter's first."""
        return list(dict.fromkeys(self.each_of(decoder, metadata)))


def _checked_model(spec: OwnExperiment, circuit: stim.Circuit) -> ErrorModel:
    try:
        model = ErrorModel.of(circuit)
    except InputError as error:
        raise InputError(f"{spec.call}: {error}") from None
    chain = model.chain_if_any
    if chain and chain.L != spec.L:
        raise InputError(
            f"{spec.call} returned a chain of {chain.L} sites, so its results would stand under the wrong L. Make it "
            "build L sites."
        )
    return model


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
