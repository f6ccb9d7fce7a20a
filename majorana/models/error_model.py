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
from majorana.models.errors.circuit_models import (
    circuit_model,
    count_hidden_heralds,
    independent_faults,
    numbers_detectors_in_time,
    with_faint_noise,
)
from majorana.models.errors.dem import Errors, check_size, read_errors
from majorana.models.errors.graph import Graph, graph_of
from majorana.models.errors.heralds import find_heralds, with_herald_rates
from majorana.models.errors.records import warn_of_empty_parities
from majorana.models.errors.repeats import copies_among, without_repeated_targets
from majorana.models.errors.split_edges import with_edges_joined
from majorana.models.fault_edges import FaultEdges, fault_edges
from majorana.models.grid.chain_model import ChainModel, read_chain
from majorana.models.grid.refusals import NoDataErrors, NotAChain, OtherExperiment, StabilityExperiment

CircuitOrModel: TypeAlias = stim.Circuit | stim.DetectorErrorModel


class ErrorModel:
    """A detector error model, and the circuit that it came from if that is known.

    Attributes:
        dem: The model as it was written. Task ids cover it.
        has_soft_readout: Whether its shots will come with doubts.
        explains_heralds: Whether it says which errors come with each herald.
    """

    has_soft_readout = False
    explains_heralds = True
    _rescaled_errors: Errors | None = None  # stand in for those of `dem`, once shots have corrected its heralds

    def __init__(self, dem: stim.DetectorErrorModel, circuit: stim.Circuit | None = None):
        check_size(dem)
        if circuit is not None:
            warn_of_empty_parities(circuit)
        self.dem = dem
        self.circuit = circuit
        self.num_detectors: int = dem.num_detectors
        self.num_observables: int = dem.num_observables

    @staticmethod
    def of(source: CircuitOrModel) -> "ErrorModel":
        return ErrorModel(circuit_model(source), source) if isinstance(source, stim.Circuit) else ErrorModel(source)

    # Its errors

    @functools.cached_property
    def plain_dem(self) -> stim.DetectorErrorModel:
        """`dem` without the targets that cancel within an error. Other people's decoders get it."""
        return without_repeated_targets(self.dem)

    @functools.cached_property
    def errors(self) -> Errors:
        """As our decoders take them: an edge that `dem` splits into two boundary edges is one error again."""
        is_herald = np.zeros(self.num_detectors, np.bool_)
        is_herald[self.heralds] = True
        return with_edges_joined(self._parts, is_herald)

    @functools.cached_property
    def is_copy(self) -> np.ndarray:
        """bool (num_detectors,): those that only repeat an earlier detector."""
        return copies_among(self._parts.whole())

    @functools.cached_property
    def errors_without_copies(self) -> Errors:
        """`errors`, but none fires a detector that is a copy."""
        if not self.is_copy.any():
            return self.errors
        return with_edges_joined(self._parts.not_firing(self.is_copy), is_herald=np.zeros_like(self.is_copy))

    @property
    def is_as_written(self) -> bool:
        """Whether `errors` are just those of `plain_dem`."""
        return self._rescaled_errors is None and self.errors is self._parts

    @functools.cached_property
    def faults(self) -> Errors:
        """The circuit's own noise, which `dem` may split or approximate. Raises DependentFaults."""
        return independent_faults(self.circuit)

    @functools.cached_property
    def _parts(self) -> Errors:
        return self._rescaled_errors or read_errors(self.plain_dem)

    # Its chain

    @functools.cached_property
    def chain(self) -> ChainModel:
        """Raises NotAChain or NoDataErrors if the model shows none."""
        chain, _ = self._chain_and_its_parts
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

    @functools.cached_property
    def chain_if_any(self) -> ChainModel | None:
        try:
            return self.chain
        except InputError:
            return None

    @functools.cached_property
    def fault_edges(self) -> FaultEdges | None:
        """`faults` on the chain's grid, or None if it is no chain."""
        return fault_edges(self.chain, self.faults) if self.chain_if_any else None

    @functools.cached_property
    def errors_of_chain(self) -> Errors:
        """Those that `chain` was read from. They differ from `errors` if faint noise had to reveal it."""
        chain, parts = self._chain_and_its_parts
        return with_edges_joined(parts, chain.is_herald)

    @functools.cached_property
    def _chain_and_its_parts(self) -> tuple[ChainModel, Errors]:
        """Where a circuit has too few errors to show its chain, faint noise is added to reveal it."""
        try:
            return read_chain(self._parts), self._parts
        except (NoDataErrors, NotAChain) as refusal:
            if self.circuit is None:
                raise
            refusal_as_given = refusal
        try:
            faint_parts = read_errors(self._faint_dem)
            return read_chain(faint_parts), faint_parts
        except InputError as refusal_with_faint_noise:
            raise _more_telling(refusal_as_given, refusal_with_faint_noise) from None

    @functools.cached_property
    def _faint_dem(self) -> stim.DetectorErrorModel:
        return circuit_model(with_faint_noise(self.circuit))

    # Its heralds

    @functools.cached_property
    def heralds(self) -> np.ndarray:
        """The detectors that are heralds of its chain. Matching needs no chain, so one is read only if it must be."""
        is_chain_read = "chain" in vars(self)
        if (is_chain_read or find_heralds(self._parts, self._parts.whole()).any()) and self.chain_if_any:
            return self.chain.heralds
        return np.zeros(0, np.int64)

    @functools.cached_property
    def heralds_without_detectors(self) -> int:
        """How many records of its circuit's heralded errors no decoder can see."""
        return 0 if self.circuit is None else count_hidden_heralds(self.circuit)

    @property
    def has_heralds(self) -> bool:
        return len(self.heralds) > 0 or self.heralds_without_detectors > 0

    # Other models that follow from it

    def with_soft_readout(self) -> "ErrorModel":
        if self.circuit is None:
            raise InputError(
                "Doubts are those of a circuit's measurements, which a model does not show. Give the circuit, and "
                "leave out calibration."
            )
        soft = copy.copy(self)
        soft.has_soft_readout = True
        return soft

    def with_observed_heralds(self, shots: Iterable[WeightedShots]) -> "ErrorModel":
        """Itself, unless its heralds fire far less often than it says. The shots are read only if it has heralds."""
        if not len(self.heralds):
            return self
        fired = np.zeros(self.num_detectors, np.int64)
        total = 0
        for batch in shots:
            fired += batch.times_fired(self.num_detectors)
            total += batch.total
        return self.with_herald_counts(fired, total)

    def with_herald_counts(self, fired: np.ndarray, shots: int) -> "ErrorModel":
        """The same, from int (num_detectors,): in how many of the shots each detector fired."""
        rescaled = with_herald_rates(self._parts, self.heralds, fired[self.heralds], shots)
        if rescaled is self._parts:
            return self
        corrected = ErrorModel(self.dem, self.circuit)
        corrected.has_soft_readout = self.has_soft_readout
        corrected._rescaled_errors = rescaled
        return corrected

    def calibrated(self, shots: Iterable[WeightedShots]) -> "ErrorModel":
        """The model whose edges have the probabilities that the shots show, or itself if they are unfit for that."""
        measured = measured_weights(self.chain, self.errors_of_chain, shots)
        return ModelOfChain(measured) if measured else self

    def revealed_if_quiet(self) -> "ErrorModel":
        """Itself, unless no error of it touches the data and a circuit is there to add faint noise to."""
        if self.circuit is None or self.errors.observables.any() or not graph_of(self.errors).is_quiet:
            return self
        return ErrorModel(self._faint_dem)


def _more_telling(as_given: InputError, with_faint_noise: InputError) -> InputError:
    """A refusal that names the kind of experiment says the most, and one for lack of errors the least."""
    if isinstance(as_given, OtherExperiment):
        return as_given
    if isinstance(as_given, NoDataErrors) or isinstance(with_faint_noise, OtherExperiment):
        return with_faint_noise
    return as_given


class ModelOfChain(ErrorModel):
    """The model whose errors are a chain's edges. Stim's form of it is written only if a decoder asks for that.

    `errors` are the same edges before parallel ones were merged, which tells `ml` more.
    """

    explains_heralds = False

    def __init__(self, chain: ChainModel, errors: Graph | None = None):
        self.chain = chain
        self.circuit = None
        self.num_detectors = len(chain.places)
        self.num_observables = chain.graph.num_observables
        self._unmerged = dataclasses.replace(chain, graph=errors) if errors else chain

    @functools.cached_property
    def dem(self) -> stim.DetectorErrorModel:
        return self._unmerged.to_dem()

    @functools.cached_property
    def errors_of_chain(self) -> Errors:
        return self.errors
