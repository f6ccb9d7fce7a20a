"""Belief propagation on the model's graph, then an automaton on the events that are left."""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import BLOCK, FLOATS, WORDS, above, choose, floats_of, kernel, load, store
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.base import ChainDecoder, StreamingDecoder
from majorana.decoders.compiled import Corrector
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter
from majorana.decoders.rules.signal import Signal
from majorana.decoders.tlv import Tlv
from majorana.models.grid.chain_model import ChainModel
from majorana.models.grid.grid import REACH

# Sum-product belief propagation on a graph of detectors, FLOATS shots at a time.
#
# Priors and messages are biases, 1 - 2 P(faulty), which cost one division a message and no logarithm. Edge e has the
# slots 2e and 2e + 1, one for each end, so the message from the far end of slot s is in slot s ^ 1.


_CERTAINTY = 0.99999  # keeps every message finite in single precision
_MESSAGE_PARAMETERS = {
    "layers": Parameter(5, parameters.integer(least=0, most=1000), "the rounds of messages in each attempt"),
    "stages": Parameter(4, parameters.integer(least=1, most=32), "the attempts to commit likely edges"),
}
# Two equally likely paths between a pair of events each stay below 1/2, so neither is committed. A fixed, slight
# unevenness of the weights, different in each attempt, breaks such ties.
_UNEVENNESS = 0.3
# Events that survive an attempt are those hard to explain, so later attempts expect more errors: odds to this power.
_LATER_POWER = 0.7


class Network(NamedTuple):
    order: np.ndarray  # the nodes, in the order of their updates
    starts: np.ndarray  # node i holds slots[starts[i]:starts[i + 1]]
    slots: np.ndarray
    ends: np.ndarray  # int64 (edges, 2): the nodes of an edge, -1 for the boundary
    flips: np.ndarray  # int64 (edges, 3): the row at which an edge counts, and the range of sites that it flips


def _network(ends: np.ndarray, flips: np.ndarray, nodes: int) -> tuple[Network, int]:
    """Also returns the number of colours. Nodes of one colour share no edge, so hardware updates them at once."""
    owners = ends.ravel()
    slots = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners[slots], minlength=nodes))])
    colours = _colour(starts, owners[slots ^ 1])
    return Network(np.argsort(colours, kind="stable"), starts, slots, ends, flips), int(colours.max()) + 1


@kernel
def _colour(starts: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    colours = np.zeros(len(starts) - 1, np.int64)
    for node in range(len(colours)):
        taken = 0
        for other in neighbours[starts[node] : starts[node + 1]]:
            if 0 <= other < node:
                taken |= 1 << int(colours[other])
        while taken >> colours[node] & 1:
            colours[node] += 1
    return colours


@kernel
def _layer(net: Network, priors: np.ndarray, fired: np.ndarray, messages: np.ndarray, scratch: np.ndarray) -> None:
    """Each node in turn sends each of its edges the bias that its event and its other edges imply."""
    order = net.order
    starts = net.starts
    slots = net.slots
    one = floats_of(1.0)
    for i in range(len(order)):
        node = order[i]
        first = starts[np.uint64(node)]
        degree = starts[np.uint64(node + 1)] - first
        before = choose(fired[np.uint64(node)], floats_of(-_CERTAINTY), floats_of(_CERTAINTY))
        for k in range(degree):
            slot = slots[np.uint64(first + k)]
            prior = floats_of(priors[np.uint64(slot >> 1)])
            far = load(messages, slot ^ 1)
            heard = min((prior + far) / (one + prior * far), one)  # rounding must not carry it past 1
            store(scratch, 2 * k, heard)
            store(scratch, 2 * k + 1, before)
            before *= heard
        after = one
        for back in range(degree):
            k = degree - 1 - back
            store(messages, slots[np.uint64(first + k)], after * load(scratch, 2 * k + 1))
            after *= load(scratch, 2 * k)


@kernel
def commit_likely_edges(net: Network, priors: np.ndarray, layers: int, events: np.ndarray, flips: np.ndarray) -> None:
    """Runs an attempt for each row of `priors`, positive float32 (attempts, edges), and after each commits the edges
    that are more likely than not.

    `events` (blocks, nodes, 16) loses their events and `flips` (blocks, frames, L, 16) gains their sites. Both are
    planes viewed as uint16.
    """
    edges = len(net.ends)
    zero = floats_of(0.0)
    messages = np.empty((2 * edges, FLOATS), np.float32)
    scratch = np.empty((2 * np.max(net.starts[1:] - net.starts[:-1]), FLOATS), np.float32)
    for block in range(len(events)):
        for group in range(BLOCK // FLOATS):
            for attempt in range(len(priors)):
                fired = events[block, :, group].copy()
                if not fired.any():  # then no edge can become likely
                    break
                prior = priors[attempt]
                for slot in range(2 * edges):
                    store(messages, slot, zero)
                for _ in range(layers):
                    _layer(net, prior, fired, messages, scratch)
                for e in range(edges):
                    a = floats_of(prior[e])
                    b = load(messages, 2 * e)
                    c = load(messages, 2 * e + 1)
                    likely = above(zero, a + b + c + a * b * c)
                    for end in range(2):
                        if net.ends[e, end] >= 0:
                            events[block, net.ends[e, end], group] ^= likely
                    for site in range(net.flips[e, 1], net.flips[e, 2]):
                        flips[block, min(net.flips[e, 0], flips.shape[1] - 1), site, group] ^= likely


def network_of(model: ChainModel) -> tuple[Network, np.ndarray, int]:
    """The network on the grid's places, the probability of each of its edges, and its number of colours.

    An edge that is committed flips the sites between its two bonds.
    """
    graph = model.graph
    row, bond, far_row, far_bond = model.edge_ends()
    flips = np.stack([np.maximum(row, far_row), np.minimum(bond, far_bond) + 1, np.maximum(bond, far_bond) + 1], axis=1)
    # A burst, or a lone event in the bulk, would flip a long string at once.
    is_local = (np.abs(bond - far_bond) <= REACH) & (np.abs(row - far_row) <= REACH)
    ends = np.stack([graph.u, graph.v], axis=1)
    network, colours = _network(ends[is_local], flips[is_local], graph.num_detectors)
    return network, graph.probabilities[is_local], colours


def _attempt_priors(network: Network, probabilities: np.ndarray, attempts: int) -> np.ndarray:
    probabilities = probabilities.clip(1e-6, 0.35)  # single precision holds these, and no tilt makes them likely
    attempt = np.arange(attempts)[:, None]
    # A hash of where an edge lies, so that neither the order of the model's lines nor a library's generator matters.
    mixed = (network.ends.max(axis=1) * 1000003 + network.ends.min(axis=1) * 7919 + attempt).astype(np.uint64)
    for _ in range(3):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    tilt = np.exp(_UNEVENNESS * (mixed / 2.0**63 - 1))
    odds = (probabilities / (1 - probabilities)) ** np.where(attempt, _LATER_POWER, 1) * tilt
    return ((1 - odds) / (1 + odds)).astype(np.float32)


def _of_its_automaton(automaton: type[StreamingDecoder]) -> dict[str, Parameter]:
    """The whole is no cell rule, so its cells neither sleep nor take several steps."""
    return {key: each for key, each in automaton.PARAMETERS.items() if key not in parameters.STEPPING}


class _Propagation(ChainDecoder):
    automaton: type[StreamingDecoder]

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def corrector(self, model: ChainModel) -> Corrector:
        automaton = self.automaton(**{key: self.options[key] for key in _of_its_automaton(self.automaton)}).corrector(
            model
        )
        network, probabilities, _ = network_of(model)
        priors = _attempt_priors(network, probabilities, self.options["stages"])
        layers = self.options["layers"]

        def correct(events: np.ndarray, frames: int) -> np.ndarray:
            left = events.copy()
            flips = np.zeros((len(events), frames, model.L, WORDS), np.uint64)
            nodes = left.reshape(len(events), model.graph.num_detectors, WORDS)
            commit_likely_edges(network, priors, layers, nodes.view(np.uint16), flips.view(np.uint16))
            return flips ^ automaton(left, frames)

        return correct if layers else automaton


class PropagationSignal(_Propagation):
    """Belief propagation on the model's edges commits those that are likely, and `signal` takes the events left.

    It trusts the model's weights, and fails under leakage, which no model describes.
    """

    family = "bp-signal"
    FACTS = Facts(colour="#CC79A7", place=15)
    automaton = Signal
    PARAMETERS = _of_its_automaton(Signal) | _MESSAGE_PARAMETERS


class PropagationTlv(_Propagation):
    """Belief propagation on the model's edges commits those that are likely, and `tlv` takes the events left."""

    family = "bp-tlv"
    FACTS = Facts(colour="#882255", place=14)
    automaton = Tlv
    PARAMETERS = _of_its_automaton(Tlv) | _MESSAGE_PARAMETERS
