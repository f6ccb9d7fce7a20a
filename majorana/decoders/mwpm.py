"""Minimum-weight perfect matching, by PyMatching."""

import dataclasses

import numpy as np

from majorana.checks import InputError
from majorana.decoders.asymptotics import FULL_DISTANCE, Asymptotics, Conditions
from majorana.decoders.base import PredictingDecoder
from majorana.decoders.compiled import CompiledChainDecoder, CompiledPackedDecoder, DecodedShots, check_shots
from majorana.decoders.facts import Facts
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors
from majorana.models.errors.graph import graph_of
from majorana.models.grid.refusals import NoDataErrors


class Matching(PredictingDecoder):
    """Minimum-weight perfect matching, by PyMatching: the global baseline.

    It takes any graphlike model, chain or not.
    """

    family = "mwpm"
    FACTS = Facts(colour="#000000", place=16, drawn_beneath=("uf-2d",))

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return FULL_DISTANCE

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        return CompiledMatching(model.revealed_if_quiet())


class CompiledMatching(CompiledPackedDecoder):
    """PyMatching gets the model as it is, unless it would misread it.

    It drops an error on more than two detectors, takes the first of two parallel edges whichever is likelier, cannot
    weigh a certain error, and believes an edge that is written as two boundary edges. Then it gets a graph in which
    those are split, merged, taken as given and joined. A detector that copies another is left out.
    """

    def __init__(self, model: ErrorModel):
        import pymatching  # it loads matplotlib and networkx, which would double the start of every command

        super().__init__(model.num_detectors, model.num_observables)
        errors = model.errors_without_copies
        self._originals = np.packbits(~model.is_copy, bitorder="little") if model.is_copy.any() else None
        # An error likelier than not is a certain one, and another that undoes it with the probability 1 - p.
        rates = errors.probabilities
        expected = errors.probabilities > 0.5
        self._expected_events, self._expected_flips = _packed_effect(errors, expected)
        graph = graph_of(dataclasses.replace(errors, probabilities=np.minimum(rates, 1 - rates)))
        if graph.is_quiet and not errors.observables.any():
            raise NoDataErrors(has_errors=len(graph.u) > 0)
        if graph.unsplit:
            as_written = graph_of(model.errors).unsplit or graph.unsplit  # with any copies among its detectors
            raise InputError(f"Matching needs a graphlike model, but {as_written}. Decompose its errors.")
        is_misread = graph.is_two_sided.any() or expected.any() or errors.degrees.max() > 2
        is_as_written = model.is_as_written and self._originals is None
        dem = model.plain_dem if is_as_written and not is_misread else graph.to_dem()
        self._matching = pymatching.Matching.from_detector_error_model(dem)
        self.matched = None if expected.any() or self._originals is not None else (graph, errors)

    def decode(self, packed: np.ndarray, doubts: np.ndarray | None = None) -> DecodedShots:
        check_shots(packed, len(self.places))
        if self._originals is not None:
            packed = packed & self._originals
        surprises = packed ^ self._expected_events if self._expected_events.any() else packed
        try:
            flips = self._matching.decode_batch(surprises, bit_packed_shots=True, bit_packed_predictions=True)
        except ValueError as error:
            raise InputError("A shot has events that no errors of the model explain. Check that they match.") from error
        return DecodedShots.of(flips[:, : len(self._expected_flips)] ^ self._expected_flips)


def _packed_effect(errors: Errors, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The detectors and the observables that the chosen errors flip together, each as the bytes of one shot."""
    mask = int(np.bitwise_xor.reduce(errors.observables[chosen], initial=0))
    flips = np.frombuffer(mask.to_bytes((errors.num_observables + 7) // 8, "little"), np.uint8)
    return np.packbits(errors.times_fired(chosen) % 2, bitorder="little"), flips
