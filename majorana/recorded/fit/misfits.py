"""Runs the tests of the fit on a sample of shots, those that can name a cause first."""

import functools

import numpy as np

from majorana.bits.slicing import pack
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.calibration.dropped_shots import QuietShots
from majorana.models.error_model import ErrorModel
from majorana.models.errors.graph import graph_of
from majorana.models.grid.chain_model import ChainModel
from majorana.recorded.fit.findings import Misfit
from majorana.recorded.fit.observable import misfit_of_observables
from majorana.recorded.fit.pairing import misfit_of_edges, misfit_of_neighbours
from majorana.recorded.fit.readout import misfit_of_data_qubits, misfit_of_rounds
from majorana.recorded.layout_fit import Explainer, shots_to_match

_FEWEST_SHOTS = 30  # fewer cannot reach five standard errors
_MOST_DETECTORS = 250_000  # beyond that, even so few shots take gigabytes


class FitTest:
    """For the shots of one model."""

    def __init__(self, model: ErrorModel):
        self._model = model

    @functools.cached_property
    def explainer(self) -> Explainer:
        return Explainer(self._model)

    def with_grid(self, events: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """A copy of the events, with those on the chain's grid replaced."""
        chain = self._model.chain
        replaced = events.copy()
        replaced[:, chain.detector_at[: chain.grid_size]] = grid.reshape(len(grid), -1)
        return replaced

    def misfit(self, events: np.ndarray, actual: np.ndarray | None) -> Misfit | None:
        """`events` is bool (shots, detectors) and `actual` bool (shots, observables), in random order."""
        if len(events) < _FEWEST_SHOTS or self._model.num_detectors > _MOST_DETECTORS:
            return None
        chain = self._model.chain_if_any
        if chain is None:
            misfit = misfit_of_edges(graph_of(self._model.errors_without_copies), events)
        elif chain.L == 2:  # both sites fire the same detector, so a right model may tell nothing
            return None
        else:
            misfit = _misfit_on_chain(chain, events, actual)
        if misfit or actual is None:
            return misfit
        matched = slice(shots_to_match(self._model.num_detectors))
        return misfit_of_observables(self.explainer, events[matched], actual[matched])


def _misfit_on_chain(chain: ChainModel, events: np.ndarray, actual: np.ndarray | None) -> Misfit | None:
    on_grid = events[:, chain.detector_at[: chain.grid_size]]
    grid = on_grid.reshape(len(events), chain.rows, chain.bonds)
    if misfit := misfit_of_rounds(grid):
        return misfit
    if actual is not None and (misfit := misfit_of_data_qubits(chain, grid, actual)):
        return misfit
    if misfit := misfit_of_neighbours(chain, grid):
        return misfit
    misfit = misfit_of_edges(chain.graph, on_grid)
    return None if misfit is None or _lacks_quiet_shots(chain, events) else misfit


def _lacks_quiet_shots(chain: ChainModel, events: np.ndarray) -> bool:
    """Dropping them hides the edges' correlations."""
    quiet = QuietShots(chain)
    quiet.count(WeightedShots(pack(events)))
    return quiet.are_missing
