"""Belief propagation on the model's graph, then an automaton on the events that are left."""

import numpy as np

from majorana.bits.simd import WORDS
from majorana.decoders import parameters
from majorana.decoders.base import ChainDecoder, StreamingDecoder
from majorana.decoders.bp import sum_product
from majorana.decoders.compiled import Corrector
from majorana.decoders.parameters import Parameter
from majorana.decoders.signal import Signal
from majorana.decoders.tlv import Tlv
from majorana.models.grid.chain_model import ChainModel
from majorana.models.grid.grid import REACH

_STAGES = {
    "layers": Parameter(5, parameters.integer(least=0, most=1000), "the rounds of messages in each stage"),
    "stages": Parameter(4, parameters.integer(least=1, most=32), "how often likely edges are committed"),
}

# Two equally likely paths between a pair of events each stay below 1/2, so neither is committed. A fixed, slight
# unevenness of the weights, different in each stage, breaks such ties.
_UNEVENNESS = 0.3
# Events that survive a stage are those hard to explain, so later stages expect more errors: odds to this power.
_LATER_POWER = 0.7


def network_of(model: ChainModel) -> tuple[sum_product.Network, np.ndarray, int]:
    """The network on the grid's places, the probability of each of its edges, and its number of colours.

    An edge that is committed flips the sites between its two bonds.
    """
    graph = model.graph
    row, bond, far_row, far_bond = model.edge_ends()
    flips = np.stack([np.maximum(row, far_row), np.minimum(bond, far_bond) + 1, np.maximum(bond, far_bond) + 1], axis=1)
    # A burst, or a lone event in the bulk, would flip a long string at once.
    is_local = (np.abs(bond - far_bond) <= REACH) & (np.abs(row - far_row) <= REACH)
    ends = np.stack([graph.u, graph.v], axis=1)
    network, colours = sum_product.network(ends[is_local], flips[is_local], graph.num_detectors)
    return network, graph.probabilities[is_local], colours


def _stage_priors(network: sum_product.Network, probabilities: np.ndarray, stages: int) -> np.ndarray:
    probabilities = probabilities.clip(1e-6, 0.35)  # single precision holds these, and no tilt makes them likely
    stage = np.arange(stages)[:, None]
    # A hash of where an edge lies, so that neither the order of the model's lines nor a library's generator matters.
    mixed = (network.ends.max(axis=1) * 1000003 + network.ends.min(axis=1) * 7919 + stage).astype(np.uint64)
    for _ in range(3):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    tilt = np.exp(_UNEVENNESS * (mixed / 2.0**63 - 1))
    odds = (probabilities / (1 - probabilities)) ** np.where(stage, _LATER_POWER, 1) * tilt
    return ((1 - odds) / (1 + odds)).astype(np.float32)


class _Propagation(ChainDecoder):
    automaton: type[StreamingDecoder]

    def corrector(self, model: ChainModel) -> Corrector:
        automaton = self.automaton(**{key: self.options[key] for key in self.automaton.PARAMETERS}).corrector(model)
        network, probabilities, _ = network_of(model)
        priors = _stage_priors(network, probabilities, self.options["stages"])
        layers = self.options["layers"]

        def correct(events: np.ndarray, frames: int) -> np.ndarray:
            left = events.copy()
            flips = np.zeros((len(events), frames, model.L, WORDS), np.uint64)
            nodes = left.reshape(len(events), model.graph.num_detectors, WORDS)
            sum_product.commit_likely_edges(network, priors, layers, nodes.view(np.uint16), flips.view(np.uint16))
            return flips ^ automaton(left, frames)

        return correct if layers else automaton


class PropagationSignal(_Propagation):
    """Belief propagation on the model's edges commits those that are likely, and `signal` takes the events left.

    It trusts the model's weights, and fails under leakage, which no model describes.
    """

    family = "bp-signal"
    automaton = Signal
    PARAMETERS = {**Signal.PARAMETERS, **_STAGES}


class PropagationTlv(_Propagation):
    """Belief propagation on the model's edges commits those that are likely, and `tlv` takes the events left."""

    family = "bp-tlv"
    automaton = Tlv
    PARAMETERS = {**Tlv.PARAMETERS, **_STAGES}
