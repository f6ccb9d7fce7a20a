"""Exact maximum likelihood on a planar chain."""

import warnings

import numpy as np

from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.base import PredictingDecoder
from majorana.decoders.compiled import CompiledSlicedDecoder, QuietModelDecoder, check_shots
from majorana.decoders.ml.solver import Solver
from majorana.decoders.parameters import Parameter, choice
from majorana.decoders.weighted import CompiledWeightedDecoder
from majorana.models.error_model import ErrorModel
from majorana.models.shot_errors import ShotErrors

MAX_L = 256


class _QuietLikelihood(QuietModelDecoder):
    def log_odds(self, packed: np.ndarray) -> np.ndarray:
        """No error of the model flips an observable."""
        return np.full(
            (len(self.decode_shots_bit_packed(bit_packed_detection_event_data=packed)), self.num_observables), np.inf
        )


class MaximumLikelihood(PredictingDecoder):
    """The likelier value of each observable, summed exactly over all errors: no decoder makes fewer mistakes.

    It is global, and needs a planar model with L of at most 256. A round takes a time of L^3. Compiled, it also has
    `log_odds`. A shot whose odds it cannot be sure of is unresolved, and gets the prediction of matching.
    It makes use of soft readout.
    """

    family = "ml"
    PARAMETERS = {"flags": Parameter("ignore", choice("ignore", "use"), "ignore, or use those of erasure")}
    quiet_decoder = _QuietLikelihood

    def check_length(self, L: int) -> None:
        super().check_length(L)
        if L > MAX_L:
            raise InputError(f"ml takes L of at most {MAX_L}, not {L}, since its time grows like L^3. Use mwpm.")

    @property
    def uses_heralds(self) -> bool:
        return self.options["flags"] == "use"

    @property
    def uses_soft_information(self) -> bool:
        return True

    def predictor(self, model: ErrorModel) -> "CompiledLikelihood | CompiledWeightedLikelihood":
        self.check_length(model.chain.L)
        if self.uses_heralds and model.circuit is None and not len(model.heralds):
            warnings.warn(
                f"The model has no herald detectors, so {self.name} is plain ml. If its circuit has heralded errors, "
                "give each of their records a DETECTOR.",
                stacklevel=3,
            )
        errors = self.shot_errors(model)
        if errors and not errors.flagged.are_independent:
            warnings.warn(
                f"Some flags stand for several errors that exclude each other. {self.name} gives each its own chance, "
                "as if they did not, so it is no longer exact.",
                stacklevel=3,
            )
        return CompiledWeightedLikelihood(errors) if errors else CompiledLikelihood(model)


class CompiledLikelihood(CompiledSlicedDecoder):
    is_optimal = True

    def __init__(self, model: ErrorModel):
        super().__init__(model.chain.places, model.num_observables)
        self._solver = Solver(model, model.errors)

    def log_odds(self, packed: np.ndarray) -> np.ndarray:
        """ln P(0) / P(1) of each observable, given the events, to within 10^-8.

        Args:
            packed: uint8 (shots, ceil(detectors / 8)): the events, bit-packed.

        Returns:
            float (shots, observables). Beyond ±500 it may be infinite. It is NaN where the model rules the shot out,
            or, past L=12, finds it so unlikely that 32 digits do not suffice.
        """
        check_shots(packed, len(self.places))
        odds = np.empty((len(packed), self.num_observables))
        size = slicing.chunk_shots(len(self.places))
        for start in range(0, len(packed), size):
            chunk = packed[start : start + size]
            odds[start : start + size] = self._solver.log_odds(slicing.slice_packed(chunk, self.places), len(chunk))
        return odds

    def decode_sliced(self, events: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        return self._solver.decode(events, shots)


class CompiledWeightedLikelihood(CompiledWeightedDecoder):
    def __init__(self, errors: ShotErrors):
        self._solver = Solver(errors.model, errors.steady, errors.varying)
        super().__init__(errors, lambda events, chances: self._solver.decode(events, len(chances), chances))

    def log_odds(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> np.ndarray:
        """As `CompiledLikelihood.log_odds`, given the flags and the doubts too."""
        parts = [np.zeros((0, self.num_observables))]
        for events, chances, certain_flips in self.parts_of(packed, doubts):
            odds = self._solver.log_odds(events, len(chances), chances)
            parts.append(np.where(certain_flips, 0 - odds, odds))
        return np.concatenate(parts)
