"""Says which sets of faults defeat a decoder, and finds a small one."""

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK
from majorana.decoders.base import ChainDecoder
from majorana.decoders.ml.decoder import CompiledLikelihood
from majorana.models.error_model import ErrorModel
from majorana.rare_events.population import FaultTable, Population


class FailureCheck:
    """A decoder, built for one model. `metric` is "errors", "failed" or "unresolved", as in statistics."""

    def __init__(self, decoder: ChainDecoder, model: ErrorModel, metric: str):
        self.name = decoder.name
        self._compiled = decoder.compile(model)
        self._metric = metric
        self._detectors = model.num_detectors
        self._detector_at = np.argsort(self._compiled.places)

    @property
    def is_optimal(self) -> bool:
        return isinstance(self._compiled, CompiledLikelihood) and self._metric == "errors"

    def fails(self, effects: np.ndarray, shots: int) -> np.ndarray:
        """uint64 (1, detectors + observables, WORDS) -> uint64 (WORDS,). Only the first `shots` bits count."""
        predicted, unresolved = self._compiled.decode_sliced(effects.take(self._detector_at, axis=1), shots)
        if self._metric == "unresolved":
            return unresolved[0]
        wrong = np.bitwise_or.reduce(predicted[0] ^ effects[0, self._detectors :])
        return wrong | unresolved[0] if self._metric == "failed" else wrong

    def which_fail(self, table: FaultTable, members: list[np.ndarray]) -> np.ndarray:
        """bool (members,), for at most BLOCK lists of faults."""
        return slicing.unslice_bits(self.fails(Population(table, members).effects, len(members))[None], len(members))

    def log_odds_against(self, events: np.ndarray, is_flipped: np.ndarray) -> np.ndarray:
        """For an optimal decoder and packed events: ln P(the wrong observable) / P(the right one), or NaN."""
        assert isinstance(self._compiled, CompiledLikelihood)
        odds = self._compiled.log_odds(events)[:, 0]
        return np.where(is_flipped, odds, -odds)

    def pruned(self, table: FaultTable, strikes: np.ndarray) -> np.ndarray:
        """Takes faults away from a failing set until it needs every one that is left."""
        faults, times = np.unique(strikes, return_counts=True)
        faults = faults[times % 2 == 1]
        tried = 0
        while tried < len(faults):
            candidates = np.arange(tried, min(tried + BLOCK, len(faults)))
            spare = candidates[self.which_fail(table, [np.delete(faults, i) for i in candidates])]
            smaller = [np.delete(faults, spare[: count + 1]) for count in range(len(spare))]
            if smaller and (still_fails := self.which_fail(table, smaller)).any():
                faults = smaller[np.flatnonzero(still_fails)[-1]]
                tried = 0
            else:
                tried += BLOCK
        return faults
