"""Errors whose chances differ from shot to shot, since the device has raised a herald, or says how sure a result is."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from majorana.bits.simd import kernel
from majorana.checks import InputError
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import Readout, readout_of
from majorana.models.errors.dem import Errors
from majorana.models.errors.graph import BOUNDARY, Graph, graph_of
from majorana.models.errors.heralds import heralded, unheralded
from majorana.models.grid.chain_model import ChainModel

NO_SLOT = -1


class ShotErrors:
    """In each shot, the model's errors are the steady ones, in which each varying one takes that shot's chance.

    Attributes:
        heralded: Those that come with heralds, if heralds are used. They are the first of `varying`.
        readout: The wrong results, if the model has soft readout. They are the others.
        varying: Their probabilities are what the steady errors hold of them: 0, or a measurement's own chance.
    """

    def __init__(self, model: ErrorModel, *, with_heralds: bool):
        self.model = model
        self.chain = model.chain
        self._is_used_herald = self.chain.is_herald & with_heralds
        self.heralded = heralded(model.errors, self._is_used_herald)
        self.readout = self._readout()
        self.varying = self.heralded.errors.with_probabilities(0 * self.heralded.herald_chances)
        self.varying = self.varying.followed_by(self.readout.errors)

    def _readout(self) -> Readout:
        if not self.model.has_soft_readout:
            no_errors = self.heralded.errors.only(np.zeros(len(self.heralded.heralds), np.bool_))
            return Readout(no_errors, np.zeros(0, np.int64))
        errors, measurements = readout_of(self.model.circuit)
        if errors.probabilities.max(initial=0) >= 0.5:
            raise InputError("Doubts replace a measurement's own chance of a wrong result, which must lie below 0.5.")
        is_a_check = errors.count_among(self.chain.is_herald) == 0  # heralds are taken as they were read
        return Readout(errors.only(is_a_check), measurements[is_a_check])

    @property
    def steady(self) -> Errors:
        return unheralded(self.model.errors, self._is_used_herald)

    @property
    def steady_chain(self) -> ChainModel:
        """The chain whose graph has the steady errors, and any faint ones that had to reveal it."""
        if not self._is_used_herald.any():
            return self.chain
        is_herald = self.chain.is_herald
        graph = graph_of(unheralded(self.model.errors_of_chain, is_herald).without(is_herald))
        return dataclasses.replace(self.chain, graph=graph.renamed(self.chain.places[~is_herald]))

    def varying_edges(self) -> tuple[ChainModel, np.ndarray]:
        """The chain whose graph has the varying errors that are edges, unmerged, and bool (varying,): which are."""
        is_edge = (self.varying.degrees == 1) | (self.varying.degrees == 2)
        edges = self.varying.only(is_edge)
        places = self.chain.places[edges.detectors]
        u = places[edges.starts[:-1]]
        v = np.where(edges.degrees == 2, places[edges.starts[1:] - 1], BOUNDARY)
        masks = edges.observables
        graph = Graph(self.chain.grid_size, edges.num_observables, u, v, edges.probabilities, masks, masks, "")
        return dataclasses.replace(self.chain, graph=graph), is_edge

    def chances(self, events: np.ndarray, doubts: np.ndarray | None) -> np.ndarray:
        """float (shots, varying), from bool (shots, detectors) and float (shots, measurements)."""
        given_heralds = events[:, self.heralded.heralds] * self.heralded.errors.probabilities
        if doubts is None:
            return np.hstack([given_heralds, np.tile(self.readout.errors.probabilities, (len(events), 1))])
        return np.hstack([given_heralds, doubts[:, self.readout.measurements]])

    def effects_of(self, happening: np.ndarray) -> np.ndarray:
        """bool (shots, varying) -> bool (shots, detectors + observables)."""
        return (sparse.csr_matrix(happening, dtype=np.uint8) @ self._effects).toarray() % 2 == 1

    @functools.cached_property
    def _effects(self) -> sparse.csr_matrix:
        errors = self.varying
        starts, targets = errors.targets(np.arange(errors.num_detectors))
        shape = len(errors.probabilities), errors.num_detectors + errors.num_observables
        return sparse.csr_matrix((np.ones(len(targets), np.uint8), targets, starts), shape)


class RoundErrors(NamedTuple):
    """The varying errors with these numbers, which all begin in one row. That stands for a round of a stream."""

    errors: ShotErrors
    row: int
    numbers: np.ndarray


def combined(steady: np.ndarray, slots: np.ndarray, held: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The probabilities of a decoder's edges or gates in each shot, float (shots, len(steady)).

    Varying error i belongs to steady[slots[i]], or to none. `held` is what that holds of it, and `chances` is float
    (shots, varying): what it is to hold instead.
    """
    others = steady.copy()
    _take_out(others, slots, held)
    return _put_in(others, slots, np.ascontiguousarray(chances, np.float64))


@kernel
def _take_out(probabilities: np.ndarray, slots: np.ndarray, held: np.ndarray) -> None:
    for error in range(len(slots)):
        if slots[error] != NO_SLOT:
            rest = (probabilities[slots[error]] - held[error]) / (1 - 2 * held[error])
            probabilities[slots[error]] = rest if rest > 1e-12 * held[error] else 0  # less is only rounding


@kernel
def _put_in(others: np.ndarray, slots: np.ndarray, chances: np.ndarray) -> np.ndarray:
    probabilities = np.empty((len(chances), len(others)))
    for shot in range(len(chances)):
        for slot in range(len(others)):
            probabilities[shot, slot] = others[slot]
        for error in range(len(slots)):
            if slots[error] != NO_SLOT:
                so_far = probabilities[shot, slots[error]]
                probabilities[shot, slots[error]] = so_far + chances[shot, error] * (1 - 2 * so_far)
    return probabilities
