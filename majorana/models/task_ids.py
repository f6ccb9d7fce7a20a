"""The ids under which sinter's statistics know an experiment."""

import functools
import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sinter
import stim

from majorana.chain.experiments import Experiment, experiment_of
from majorana.chain.function_names import arguments_in, without_arguments
from majorana.chain.noise import CircuitFunction
from majorana.checks import InputError
from majorana.files.origins import Origin
from majorana.models.error_model import ErrorModel

_USUAL_DIGITS = 19
_DIGITS_BY_PLATFORM = (_USUAL_DIGITS, 16, 34)  # Linux on x86; Windows and Apple's processors; Linux on Arm
_WITH_NUMBERS = re.compile(r"^(?P<head> *\w+(\[[^\]]*\])?)\((?P<numbers>[^)]*)\)", re.MULTILINE)


class TaskIds:
    """An id covers the circuit's text, the model's text, the decoder's name and the metadata.

    One task has several ids. Stim writes a circuit's rates with six digits, and stock sinter's workers derive the model
    from that text, while the model of the circuit in memory has all the digits. And Stim prints a model with more or
    fewer digits, depending on the platform.

    Attributes:
        model: The model of the circuit as it is written, which is the one to sample.
    """

    def __init__(self, experiment: Experiment):
        self._texts: dict[tuple[ErrorModel, int], str] = {}
        self._in_memory = experiment.circuit()
        if experiment.noise.is_ours:
            self.model = ErrorModel.of(stim.Circuit(str(self._in_memory)))
        else:
            self.model = _checked_model(experiment, self._in_memory)

    @functools.cached_property
    def _unrounded(self) -> ErrorModel:
        return ErrorModel.of(self._in_memory)

    def usual(self, decoder: str, metadata: dict[str, Any]) -> str:
        """The same everywhere: that of stock sinter under Linux on x86."""
        return self._id_of(self.model, _USUAL_DIGITS, decoder, metadata)

    def cover(self, strong_id: str, decoder: str, metadata: dict[str, Any]) -> bool:
        """Whether that is one of the task's ids. The usual one is quick, and the others take a second model."""
        return strong_id in self._all_of(decoder, dict(sorted(metadata.items())))

    def stored_as(self, decoder: str, metadata: dict[str, Any], stored: "StoredTasks") -> list[str]:
        """The ids that the task has among those. It goes on under the first, which may be the usual one instead."""
        same = self._among(stored, decoder, metadata)
        with_this_metadata = [each.strong_id for each in same if each.metadata == metadata]
        usual = self.usual(decoder, metadata)
        first = usual if usual in with_this_metadata or not with_this_metadata else with_this_metadata[0]
        return list(dict.fromkeys([first, *(each.strong_id for each in same)]))

    def stored_spelling(self, decoder: str, metadata: dict[str, Any], stored: "StoredTasks") -> dict[str, Any]:
        """A function's keyword may stand in the metadata, or in the name of a partial. A task goes on as it began."""
        same = self._among(stored, decoder, metadata)
        spellings = [dict(sorted(each.metadata.items())) for each in same]
        return metadata if metadata in spellings or not spellings else spellings[0]

    def _among(self, stored: "StoredTasks", decoder: str, metadata: dict[str, Any]) -> list[Origin]:
        """Those that are this task."""
        return [each for each in stored.like(decoder, metadata) if self.cover(each.strong_id, decoder, each.metadata)]

    def _all_of(self, decoder: str, metadata: dict[str, Any]) -> Iterator[str]:
        for digits in _DIGITS_BY_PLATFORM:
            yield self._id_of(self.model, digits, decoder, metadata)
            if self.model.circuit != self._in_memory:
                yield self._id_of(self._unrounded, digits, decoder, metadata)

    def _id_of(self, model: ErrorModel, digits: int, decoder: str, metadata: dict[str, Any]) -> str:
        """As sinter hashes a task, but with the model's text that we choose."""
        if (model, digits) not in self._texts:
            self._texts[model, digits] = str(model.dem) if digits == _own_digits() else model_text(model.dem, digits)
        task = sinter.Task(
            circuit=model.circuit, detector_error_model=model.dem, decoder=decoder, json_metadata=metadata
        )
        covered = task.strong_id_value() | {"decoder_error_model": self._texts[model, digits]}
        return hashlib.sha256(json.dumps(covered).encode()).hexdigest()


@functools.cache
def _own_digits() -> int | None:
    probe = stim.DetectorErrorModel("error(0.1) D0\nerror(0.3) D1")
    return next((digits for digits in _DIGITS_BY_PLATFORM if model_text(probe, digits) == str(probe)), None)


def sinter_has_the_usual_ids() -> bool:
    """Whether stock sinter, on this platform, gives a task the id that a sweep gives it."""
    return _own_digits() == _USUAL_DIGITS


def model_text(dem: stim.DetectorErrorModel, digits: int) -> str:
    """As Stim prints it where its numbers get so many digits."""
    numbers = iter(_numbers_in(dem))

    def reprinted(instruction: re.Match[str]) -> str:
        count = instruction["numbers"].count(",") + 1
        printed = ", ".join(f"{next(numbers):.{digits}g}" for _ in range(count))
        return f"{instruction['head']}({printed})"

    return _WITH_NUMBERS.sub(reprinted, str(dem))


def _numbers_in(dem: stim.DetectorErrorModel) -> Iterator[float]:
    for item in dem:
        yield from _numbers_in(item.body_copy()) if isinstance(item, stim.DemRepeatBlock) else item.args_copy()


class StoredTasks:
    """Those of some files, each once, grouped by what they say that they are."""

    def __init__(self, origins: Iterable[Origin]):
        self.groups: dict[tuple[str, str], list[Origin]] = {}
        for origin in {origin.strong_id: origin for origin in origins}.values():
            self.groups.setdefault(_label_of(origin.decoder, origin.metadata), []).append(origin)

    def like(self, decoder: str, metadata: dict[str, Any]) -> list[Origin]:
        return self.groups.get(_label_of(decoder, metadata), [])


def _label_of(decoder: str, metadata: Any) -> tuple[str, str]:
    if isinstance(metadata, dict) and (arguments := arguments_in(metadata.get("noise"))):
        metadata = arguments | metadata | {"noise": without_arguments(metadata["noise"], arguments)}
    return decoder, json.dumps(_as_a_sweep_writes_it(metadata), sort_keys=True)


def _as_a_sweep_writes_it(metadata: Any) -> Any:
    """What sinter reads from a file's name may leave out q, say."""
    experiment = experiment_of(metadata)
    if experiment is None:
        return metadata
    sampler = {"sampler": metadata["sampler"]} if "sampler" in metadata else {}
    return dict(sorted((experiment.metadata | sampler).items()))


def usual_names(origins: Iterable[Origin], *, also_alone: bool) -> dict[str, tuple[str, dict[str, Any]]]:
    """The usual id and metadata for each id of one of our experiments that has several among these.

    With `also_alone`, a task with one id gets them too, if its metadata is not the usual one.
    """
    names = {}
    for first, *others in StoredTasks(origins).groups.values():
        metadata = _as_a_sweep_writes_it(first.metadata)
        experiment = experiment_of(metadata)
        if experiment and (others or (also_alone and metadata != first.metadata)):
            ids = TaskIds(experiment)
            usual = ids.usual(first.decoder, metadata)
            for each in (first, *others):
                if ids.cover(each.strong_id, each.decoder, each.metadata):
                    names[each.strong_id] = usual, metadata
    return names


def _checked_model(experiment: Experiment, circuit: stim.Circuit) -> ErrorModel:
    try:
        model = ErrorModel.of(circuit)
    except InputError as error:
        raise InputError(f"{experiment}: {error}") from None
    chain = model.chain_if_any
    if chain and chain.L != experiment.L:
        raise InputError(
            f"{experiment} returned a chain of {chain.L} sites, so its results would stand under the wrong L. Make it "
            "build L sites."
        )
    return model


def edited_functions(experiments: Iterable[Experiment], stored: Sequence[Origin]) -> Iterator[str]:
    """The names of users' functions that no longer build their first or their last stored task.

    Ids keep the counts of two circuits apart, but points at different p would still be drawn as one curve.
    """
    functions = {each.noise.name: each.noise.function for each in experiments if each.noise.function}
    for name, function in functions.items():
        its_tasks = [task for task in stored if isinstance(task.metadata, dict) and task.metadata.get("noise") == name]
        if not all(_still_builds(function, task) for task in its_tasks[:1] + its_tasks[1:][-1:]):
            yield name


def _still_builds(function: CircuitFunction, task: Origin) -> bool:
    experiment = experiment_of(task.metadata, function)
    try:
        return experiment is not None and TaskIds(experiment).cover(task.strong_id, task.decoder, task.metadata)
    except InputError:
        return False
