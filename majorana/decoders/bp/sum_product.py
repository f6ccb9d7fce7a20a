"""Sum-product belief propagation on a graph of detectors, FLOATS shots at a time.

Priors and messages are biases, 1 - 2 P(faulty), which cost one division a message and no logarithm. Edge e has the
slots 2e and 2e + 1, one for each end, so the message from the far end of slot s is in slot s ^ 1.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import BLOCK, FLOATS, above, choose, floats_of, kernel, load, store

_CERTAINTY = 0.99999  # keeps every message finite in single precision


class Network(NamedTuple):
    order: np.ndarray  # the nodes, in the order of their updates
    starts: np.ndarray  # node i holds slots[starts[i]:starts[i + 1]]
    slots: np.ndarray
    ends: np.ndarray  # int64 (edges, 2): the nodes of an edge, -1 for the boundary
    flips: np.ndarray  # int64 (edges, 3): the row at which an edge counts, and the range of sites that it flips


def network(ends: np.ndarray, flips: np.ndarray, nodes: int) -> tuple[Network, int]:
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
    """Runs a stage for each row of `priors`, positive float32 (stages, edges), and after each commits the edges that
    are more likely than not.

    `events` (blocks, nodes, 16) loses their events and `flips` (blocks, frames, L, 16) gains their sites. Both are
    planes viewed as uint16.
    """
    edges = len(net.ends)
    zero = floats_of(0.0)
    messages = np.empty((2 * edges, FLOATS), np.float32)
    scratch = np.empty((2 * np.max(net.starts[1:] - net.starts[:-1]), FLOATS), np.float32)
    for block in range(len(events)):
        for group in range(BLOCK // FLOATS):
            for stage in range(len(priors)):
                fired = events[block, :, group].copy()
                if not fired.any():  # then no edge can become likely
                    break
                prior = priors[stage]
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
