"""Exact maximum likelihood on a planar chain."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledChainDecoder, QuietModelDecoder, check_shots
from majorana.decoders.ml import free_fermions
from majorana.decoders.ml.planar import Gates, GridErrors, gates_of
from majorana.decoders.mwpm import Matching
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import observable_bits

MAX_L = 256


class _QuietLikelihood(QuietModelDecoder):
    def log_odds(self, packed: np.ndarray) -> np.ndarray:
        """No error of the model flips an observable."""
        return np.full(
            (len(self.decode_shots_bit_packed(bit_packed_detection_event_data=packed)), self.num_observables), np.inf
        )


class MaximumLikelihood(ChainDecoder):
    """The likelier value of each observable, summed exactly over all errors: no decoder makes fewer mistakes.

    It is global, and needs a planar model with L of at most 256. A round takes a time of L^3. Compiled, it also has
    `log_odds`. A shot whose odds it cannot be sure of is unresolved, and gets the prediction of matching.
    """

    family = "ml"
    MIN_L = 2
    quiet_decoder = _QuietLikelihood

    def check_length(self, L: int) -> None:
        super().check_length(L)
        if L > MAX_L:
            raise InputError(f"ml takes L of at most {MAX_L}, not {L}, since its time grows like L^3. Use mwpm.")

    def compile(self, model: ErrorModel) -> "CompiledLikelihood":
        self.check_length(model.chain.L)
        return CompiledLikelihood(model)


class CompiledLikelihood(CompiledChainDecoder):
    """An observable is a parity of events, XOR some lone edges. Observables that share those edges share the work."""

    def __init__(self, model: ErrorModel):
        super().__init__(model.chain.places, model.num_observables)
        self._model = model
        edges = GridErrors(model.errors, model.chain)
        self._unseen = edges.unseen
        alike: dict[bytes, tuple[Gates, list[int]]] = {}
        for k, flips_site_one in enumerate(observable_bits(edges.beyond_parities, self.num_observables).T):
            if flips_site_one.any():
                if (key := flips_site_one.tobytes()) not in alike:
                    alike[key] = gates_of(edges, flips_site_one), []
                alike[key][1].append(k)
        self._problems = list(alike.values())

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
            events = slicing.slice_packed(chunk, self.places)
            beyond_parities = self._odds_beyond_parities(events, len(chunk), free_fermions.log_odds)
            is_odd = slicing.unslice_bits(self._model.chain.parities_of(events), len(chunk))
            odds[start : start + size] = np.where(is_odd, 0 - beyond_parities, beyond_parities)
        return odds

    def decode_sliced(self, events: np.ndarray, shots: int) -> tuple[np.ndarray, np.ndarray]:
        odds = self._odds_beyond_parities(events, shots, free_fermions.rough_log_odds)
        predictions = slicing.unslice_bits(self._model.chain.parities_of(events), shots) ^ (odds < 0)
        unresolved = np.isnan(odds).any(axis=1)
        if unresolved.any():
            packed = slicing.unslice_packed(events, self.places)
            for shot in np.flatnonzero(unresolved):  # one by one, since matching refuses a whole batch for one shot
                with contextlib.suppress(InputError):  # no errors explain the shot, so any guess is as good
                    matched, _ = self._matching.decode(packed[[shot]])
                    predictions[shot] = slicing.unpack(matched, self.num_observables)[0]
        return slicing.slice_bits(predictions), slicing.slice_bits(unresolved[:, None])[:, 0]

    @functools.cached_property
    def _matching(self) -> CompiledChainDecoder:
        return Matching().compile(self._model)

    def _odds_beyond_parities(
        self, events: np.ndarray, shots: int, solve: Callable[[Gates, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """float (shots, observables): the log odds that each observable equals its parity of events."""
        grid = self._model.chain.grid_of(events)
        with_added_rows = np.pad(grid, ((0, 0), (1, 1), (0, 0), (0, 0)))  # see `planar`
        sliced_syndromes = np.bitwise_xor.accumulate(with_added_rows, axis=1)
        syndromes = slicing.unslice_bits(sliced_syndromes, shots).reshape(shots, -1)
        odds = np.full((shots, self.num_observables), np.inf)
        for gates, observables in self._problems:
            odds[:, observables] = solve(gates, syndromes)[:, None]
        return _blurred(odds, self._unseen) if self._unseen.any() else odds


def _blurred(odds: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The log odds of a bit after it is flipped with that chance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        zero = np.minimum(odds, 0)
        one = np.minimum(-odds, 0)
        kept = np.log1p(-chance)
        flipped = np.log(chance)
        return np.logaddexp(zero + kept, one + flipped) - np.logaddexp(one + kept, zero + flipped)
