"""Sum-product belief propagation on a graph of detectors, FLOATS shots at a time.

A message is the odds that an edge is faulty, as seen from one of its ends. Edge e has the slots 2e and 2e + 1, so the
message from the far end of slot s is in slot s ^ 1. Only +, -, * and / are used, so results are the same everywhere.
"""

from typing import NamedTuple

import numpy as np

from majorana.automata.simd import BLOCK, FLOATS, above, choose, floats_of, kernel, load, store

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
                taken |= 1 << colours[other]
        while taken >> colours[node] & 1:
            colours[node] += 1
    return colours


@kernel
def commit_likely_edges(net: Network, odds: np.ndarray, layers: int, events: np.ndarray, flips: np.ndarray) -> None:
    """Runs a stage for each row of `odds`, float32 (stages, edges), and commits the edges more likely than not.

    `events` (blocks, nodes, 16) loses their events and `flips` (blocks, times, L, 16) gains their sites. Both are
    planes viewed as uint16.
    """
    edges = len(net.ends)
    messages = np.empty((2 * edges, FLOATS), np.float32)
    widest = np.max(net.starts[1:] - net.starts[:-1])
    heard, before = np.empty((widest, FLOATS), np.float32), np.empty((widest, FLOATS), np.float32)
    one = floats_of(1.0)
    for block in range(len(events)):
        for group in range(BLOCK // FLOATS):
            for stage in range(len(odds)):
                for slot in range(2 * edges):
                    store(messages, slot, one)
                for _ in range(layers):
                    for node in net.order:
                        first = net.starts[np.uint64(node)]
                        degree = net.starts[np.uint64(node + 1)] - first
                        bias = choose(events[block, node, group], floats_of(-_CERTAINTY), floats_of(_CERTAINTY))
                        for k in range(degree):
                            slot = net.slots[np.uint64(first + k)]
                            belief = floats_of(odds[stage, np.uint64(slot >> 1)]) * load(messages, slot ^ 1)
                            edge_bias = (one - belief) / (one + belief)
                            store(heard, k, edge_bias)
                            store(before, k, bias)
                            bias *= edge_bias
                        after = one
                        for k in range(degree - 1, -1, -1):
                            others = after * load(before, k)
                            store(messages, net.slots[np.uint64(first + k)], (one - others) / (one + others))
                            after *= load(heard, k)
                for e in range(edges):
                    likely = above(floats_of(odds[stage, e]) * load(messages, 2 * e) * load(messages, 2 * e + 1), one)
                    for end in range(2):
                        if net.ends[e, end] >= 0:
                            events[block, net.ends[e, end], group] ^= likely
                    for site in range(net.flips[e, 1], net.flips[e, 2]):
                        flips[block, min(net.flips[e, 0], flips.shape[1] - 1), site, group] ^= likely
