"""Exact maximum likelihood on a planar chain."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.asymptotics import FULL_DISTANCE, Asymptotics, Conditions
from majorana.decoders.base import PredictingDecoder
from majorana.decoders.compiled import CompiledSlicedDecoder, check_shots
from majorana.decoders.facts import Facts
from majorana.decoders.ml import free_fermions
from majorana.decoders.ml.planar import Gates, GridErrors, gates_of
from majorana.decoders.mwpm import CompiledMatching
from majorana.decoders.parameters import Parameter, choice
from majorana.decoders.weighted import CompiledWeightedDecoder, shot_errors_for
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors, observable_bits
from majorana.models.shot_errors import NO_SLOT, ShotErrors, combined

MAX_L = 256


class MaximumLikelihood(PredictingDecoder):
    """The likelier value of each observable, summed exactly over all errors: no decoder makes fewer mistakes.

    It is global, and needs a planar model with L of at most 256. A round takes a time of L^3. Compiled, it also has
    `log_odds`. A shot whose odds it cannot be sure of is unresolved, and gets the prediction of matching.
    It makes use of soft readout.
    """

    family = "ml"
    FACTS = Facts(colour="#E69F00", place=17, drawn_beneath=("uf-2d",), variants=("ml:flags=use",))
    PARAMETERS = {"flags": Parameter("ignore", choice("ignore", "use"), "ignore, or use those of erasure")}

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return FULL_DISTANCE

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
        errors = shot_errors_for(self, model)
        if errors and not errors.heralded.are_independent:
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


class _Problem(NamedTuple):
    """`slots` is int (varying,): the gate of each varying error."""

    gates: Gates
    slots: np.ndarray
    observables: list[int]


class Solver:
    """An observable is a parity of events, XOR some boundary edges. Observables that share those edges share the work.

    `steady` and `varying` are as in `ShotErrors`. Events are sliced, by place, and `chances` is float (shots, varying).
    """

    def __init__(self, model: ErrorModel, steady: Errors, varying: Errors | None = None):
        self._model = model
        self._chain = model.chain
        self._varying = varying or steady.only(np.zeros(len(steady.probabilities), np.bool_))
        held = self._varying.probabilities
        # With the chance 0, a varying error adds nothing but a gate to take its chance.
        edges = GridErrors(steady.followed_by(self._varying.with_probabilities(0 * held)), self._chain)
        self._unseen = edges.unseen
        self._is_seen = edges.is_seen[len(edges.is_seen) - len(held) :]

        alike: dict[bytes, _Problem] = {}
        for k, flips_site_one in enumerate(observable_bits(edges.beyond_parities, model.num_observables).T):
            if not flips_site_one.any():
                continue
            if (key := flips_site_one.tobytes()) not in alike:
                gates, gate_of_edge = gates_of(edges, flips_site_one)
                slots = np.full(len(held), NO_SLOT)
                slots[self._is_seen] = gate_of_edge[len(gate_of_edge) - self._is_seen.sum() :]
                alike[key] = _Problem(gates, slots, [])
            alike[key].observables.append(k)
        self._problems = list(alike.values())

    def log_odds(self, events: np.ndarray, shots: int, chances: np.ndarray | None = None) -> np.ndarray:
        beyond_parities = self._odds_beyond_parities(events, shots, chances, free_fermions.log_odds)
        is_odd = slicing.unslice_bits(self._chain.parities_of(events), shots)
        return np.where(is_odd, 0 - beyond_parities, beyond_parities)

    def decode(
        self, events: np.ndarray, shots: int, chances: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `decode_sliced`."""
        odds = self._odds_beyond_parities(events, shots, chances, free_fermions.rough_log_odds)
        predictions = slicing.unslice_bits(self._chain.parities_of(events), shots) ^ (odds < 0)
        unresolved = np.isnan(odds).any(axis=1)
        if unresolved.any():
            packed = slicing.unslice_packed(events, self._chain.places)
            for shot in np.flatnonzero(unresolved):  # one by one, since matching refuses a whole batch for one shot
                with contextlib.suppress(InputError):  # no errors explain the shot, so any guess is as good
                    matched = self._matching.decode(packed[[shot]]).predictions
                    predictions[shot] = slicing.unpack(matched, self._model.num_observables)[0]
        return slicing.slice_bits(predictions), slicing.slice_bits(unresolved[:, None])[:, 0]

    @functools.cached_property
    def _matching(self) -> CompiledMatching:
        return CompiledMatching(self._model.revealed_if_quiet())

    def _odds_beyond_parities(
        self,
        events: np.ndarray,
        shots: int,
        chances: np.ndarray | None,
        solve: Callable[[Gates, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """float (shots, observables): the log odds that each observable equals its parity of events."""
        grid = self._chain.grid_of(events)
        with_added_rows = np.pad(grid, ((0, 0), (1, 1), (0, 0), (0, 0)))  # see `planar`
        sliced_syndromes = np.bitwise_xor.accumulate(with_added_rows, axis=1)
        syndromes = slicing.unslice_bits(sliced_syndromes, shots).reshape(shots, -1)
        odds = np.full((shots, self._model.num_observables), np.inf)
        for gates, slots, observables in self._problems:
            if chances is not None:
                probabilities = combined(gates.probabilities, slots, self._varying.probabilities, chances)
                gates = gates._replace(probabilities=probabilities)
            odds[:, observables] = solve(gates, syndromes)[:, None]
        unseen = self._unseen if chances is None else self._unseen_given(chances)
        return _blurred(odds, unseen) if unseen.any() else odds

    def _unseen_given(self, chances: np.ndarray) -> np.ndarray:
        """float (shots, observables): the chance that errors which fire no detector flip each."""
        flips = observable_bits(self._varying.observables, self._model.num_observables)
        errors, observables = np.nonzero(flips & ~self._is_seen[:, None])
        return combined(self._unseen, observables.copy(), self._varying.probabilities[errors], chances[:, errors])


def _blurred(odds: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The log odds of a bit after it is flipped with that chance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        zero = np.minimum(odds, 0)
        one = np.minimum(-odds, 0)
        kept = np.log1p(-chance)
        flipped = np.log(chance)
        return np.logaddexp(zero + kept, one + flipped) - np.logaddexp(one + kept, zero + flipped)
