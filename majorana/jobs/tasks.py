"""A task as it is sent to a worker, and what a worker keeps of it between batches."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import cloudpickle
import stim

from majorana.chain.experiments import Experiment
from majorana.checks import InputError, blaming
from majorana.files.origins import Origin
from majorana.models.error_model import ErrorModel
from majorana.models.task_ids import TaskIds

_last = threading.local()
_Prepared = TypeVar("_Prepared")


@dataclasses.dataclass(frozen=True)
class Task:
    """One decoder on one experiment. It is small enough to send with every batch.

    Attributes:
        package: The decoder, or someone else's sampler, as `Workers.packaged` returns it.
        facts: What its new results record; see `files/origins.py`.
    """

    strong_id: str
    name: str
    metadata: dict[str, Any]
    experiment: Experiment
    package: Any
    facts: tuple[str, ...] = ()

    @property
    def origin(self) -> Origin:
        return Origin(self.strong_id, self.name, self.metadata)

    def unpackaged(self) -> Any:
        with blaming(f"Loading the decoder {self.name} on a worker"):
            return cloudpickle.loads(self.package) if isinstance(self.package, bytes) else self.package

    def verified_model(self) -> ErrorModel:
        """The model as this process builds it. Another machine may have other software, and so another circuit."""
        experiment = self.experiment
        if getattr(_last, "experiment", None) != experiment:  # the decoders take each one after another
            _last.experiment = _last.ids = None
            _last.ids = TaskIds(experiment)
        if not _last.ids.cover(self.strong_id, self.name, self.metadata):
            raise InputError(
                f"A worker builds another circuit or model for L={experiment.L}, {experiment.noise.name} noise than "
                f"the sweep does, so its shots were not taken. It has Stim {stim.__version__}. Install the same "
                "versions of this package and Stim everywhere."
            )
        _last.experiment = experiment
        return _last.ids.model


def kept_for_next_batch(key: object, prepare: Callable[[], _Prepared]) -> _Prepared:
    """What `prepare` returns, from this thread's last call if that had the same key.

    A cluster's workers outlive a job, and the next may have edited its decoder, so a key must cover the package.
    """
    if getattr(_last, "key", None) != key:
        _last.key = _last.prepared = None  # frees the last task's memory first
        _last.prepared = prepare()
        _last.key = key
    return _last.prepared
