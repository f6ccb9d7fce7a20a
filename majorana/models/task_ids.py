"""The ids under which sinter's statistics know one of our experiments."""

import functools
from typing import Any

import sinter
import stim

from majorana.chain.circuits import circuit_of
from majorana.chain.noise import Experiment
from majorana.models.error_model import ErrorModel


class TaskIds:
    """An id covers the circuit's text, the model's text, the decoder's name and the metadata.

    Stim writes a circuit's rates with six digits, and stock sinter's workers derive the model from that text. The
    model of the circuit in memory has all the digits, and so another id. Both are the same task.

    Attributes:
        model: The model of the circuit as it is written, which is the one to sample.
    """

    def __init__(self, spec: Experiment):
        self._in_memory = circuit_of(spec)
        self.model = ErrorModel.of(stim.Circuit(str(self._in_memory)))

    @functools.cached_property
    def _models(self) -> list[ErrorModel]:
        return [self.model] if self.model.circuit == self._in_memory else [self.model, ErrorModel.of(self._in_memory)]

    def of(self, decoder: str, metadata: dict[str, Any]) -> list[str]:
        """One id or two, stock sinter's first."""
        tasks = (
            sinter.Task(circuit=model.circuit, detector_error_model=model.dem, decoder=decoder, json_metadata=metadata)
            for model in self._models
        )
        return list(dict.fromkeys(task.strong_id() for task in tasks))
