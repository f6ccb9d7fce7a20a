"""A model as decoders are given it. Each reads as much of it as it needs, and nothing is read twice."""

import copy
import dataclasses
import functools
import warnings
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import stim

from majorana.checks import InputError
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.calibration.edge_rates import measured_weights
from majorana.models.errors.circuit_models import circuit_model, numbers_detectors_in_time, with_faint_noise
from majorana.models.errors.dem import Errors, check_size, read_errors
from majorana.models.errors.graph import Graph, graph_of
from majorana.models.errors.heralds import find_heralds
from majorana.models.errors.independent import independent_faults
from majorana.models.grid.chain_model import ChainModel, read_chain
from majorana.models.grid.refusals import NoDataErrors, NotAChain, OtherExperiment, StabilityExperiment

CircuitOrModel: TypeAlias = stim.Circuit | stim.DetectorErrorModel


class ErrorModel:
    """A detector error model, and the circuit that it came from if that is known.

    Attributes:
        has_soft_readout: Whether its shots will come with doubts.
        explains_flags: Whether it says which errors come with each flag.
    """

    has_soft_readout = False
    explains_flags = True

    def __init__(self, dem: stim.DetectorErrorModel, circuit: stim.Circuit | None = None):
        check_size(dem)
        self.dem = dem
        self.circuit = circuit
        self.num_detectors: int = dem.num_detectors
        self.num_observables: int = dem.num_observables
        self._revealing_errors: Errors | None = None

    @staticmethod
    def of(source: CircuitOrModel) -> "ErrorModel":
        return ErrorModel(circuit_model(source), source) if isinstance(source, stim.Circuit) else ErrorModel(source)

    @functools.cached_property
    def errors(self) -> Errors:
        return read_errors(self.dem)

    @functools.cached_property
    def faults(self) -> Errors:
        """The circuit's own noise, which `dem` may split or approximate. Raises DependentFaults."""
        return independent_faults(self.circuit)

    @functools.cached_property
    def chain(self) -> ChainModel:
        """Raises NotAChain or NoDataErrors if the model shows none."""
        chain = self._read_chain()
        if chain.is_numbered_bond_by_bond:
            if self.circuit is not None and numbers_detectors_in_time(self.circuit):
                raise StabilityExperiment
            warnings.warn(
                "The detectors are numbered bond by bond, if their last coordinate is time. If instead they are in "
                "time order, this is a stability experiment, and of our decoders only mwpm reads it right.",
                stacklevel=3,
            )
        if chain.L == 3 and not chain.site_one and chain.graph.is_two_sided.any():
            warnings.warn(
                "On three sites, an error on one end site and one on the other two fire the same detector. Going by "
                "the likelier, flipping all sites flips no observable, so predictions ignore the correction.",
                stacklevel=3,
            )
        return chain

    @property
    def errors_of_chain(self) -> Errors:
        """Those that `chain` was read from."""
        return self._revealing_errors or self.errors

    @functools.cached_property
    def heralds(self) -> np.ndarray:
        """The detectors that are flags. It reads the chain only if there may be any."""
        has_candidates = "chain" in vars(self) or find_heralds(self.errors, self.errors.whole()).any()
        return self.chain.heralds if has_candidates and self.chain_if_any else np.zeros(0, np.int64)

    def with_soft_readout(self) -> "ErrorModel":
        if self.circuit is None:
            raise InputError(
                "Doubts are those of a circuit's measurements, which a model does not show. Give the circuit, and "
                "leave out calibration."
            )
        soft = copy.copy(self)
        soft.has_soft_readout = True
        return soft

    @functools.cached_property
    def _faint_dem(self) -> stim.DetectorErrorModel:
        return circuit_model(with_faint_noise(self.circuit))

    @functools.cached_property
    def chain_if_any(self) -> ChainModel | None:
        try:
            return self.chain
        except InputError:
            return None

    def _read_chain(self) -> ChainModel:
        """Where a circuit has too few errors to show its chain, faint noise is added to reveal it."""
        try:
            return read_chain(self.errors)
        except (NoDataErrors, NotAChain) as refusal:
            if self.circuit is None:
                raise
            try:
                self._revealing_errors = read_errors(self._faint_dem)
                return read_chain(self._revealing_errors)
            except InputError as second:
                is_clearer = isinstance(second, OtherExperiment) and not isinstance(refusal, OtherExperiment)
                raise (second if is_clearer or isinstance(refusal, NoDataErrors) else refusal) from None

    def calibrated(self, shots: Iterable[WeightedShots]) -> "ErrorModel":
        """The model whose edges have the probabilities that the shots show, or itself if they are unfit for that."""
        chain = self.chain
        measured = measured_weights(chain, self.errors_of_chain, shots)
        return ModelOfChain(measured) if measured else self

    def revealed_if_quiet(self) -> "ErrorModel":
        """Itself, unless no error of it touches the data and a circuit is there to add faint noise to."""
        if self.circuit is None or self.errors.observables.any() or not graph_of(self.errors).is_quiet:
            return self
        return ErrorModel(self._faint_dem)


class ModelOfChain(ErrorModel):
    """The model whose errors are a chain's edges. Stim's form of it is written only if a decoder asks for that.

    `errors` are the same edges before parallel ones were merged, which tells `ml` more.
    """

    explains_flags = False

    def __init__(self, chain: ChainModel, errors: Graph | None = None):
        self.chain = chain
        self.circuit = None
        self.num_detectors = len(chain.places)
        self.num_observables = chain.graph.num_observables
        self._revealing_errors = None
        self._unmerged = dataclasses.replace(chain, graph=errors) if errors else chain

    @functools.cached_property
    def dem(self) -> stim.DetectorErrorModel:
        return self._unmerged.to_dem()
