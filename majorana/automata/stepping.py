"""One bit-sliced step of any rule.

A state is an array of planes:

    | radius ghosts | L sites | radius ghosts | registers |

The ghosts are copies of the sites that the boundary shows there. TLV is wired in, at four logic operations per site.
Any other rule runs as a binary decision diagram, whose nodes use the registers.
"""

import functools
from typing import NamedTuple

import numpy as np

from majorana.automata.rules import TLV, Rule
from majorana.bits.simd import WORDS, Plane, allocator, inline, load, majority3, plane_of, store


class Stencil(NamedTuple):
    """A rule laid out on a chain of some length, in the form that kernels take."""

    L: int
    radius: int
    ghosts: np.ndarray  # int64 (2 * radius,): the plane that each ghost copies
    diagram: np.ndarray  # int64 (period, nodes, 3): offset tested, register if clear, register if set; empty for TLV


@functools.lru_cache(64)
def stencil(rule: Rule, L: int, boundary: str = "mirrored") -> Stencil:
    sites = rule.padded_sites(L, boundary) + rule.radius
    ghosts = np.concatenate([sites[: rule.radius], sites[-rule.radius :]])
    return Stencil(L, rule.radius, ghosts, np.zeros((0, 0, 3), np.int64) if rule == TLV else decision_diagram(rule))


@functools.cache
def decision_diagram(rule: Rule) -> np.ndarray:
    """Registers 0 and 1 hold those constants, register k + 2 holds node k, and the last node is the result."""
    phases = []
    for table in rule.tables:
        nodes: dict[tuple[int, int, int], int] = {}
        level = list(table)
        for offset in range(-rule.radius, rule.radius + 1):
            level = [
                low if low == high else nodes.setdefault((offset, low, high), len(nodes) + 2)
                for low, high in zip(level[::2], level[1::2], strict=True)
            ]
        phases.append((list(nodes), (0, level[0], level[0])))
    size = 1 + max(len(listed) for listed, _ in phases)
    return np.array([listed + [result] * (size - len(listed)) for listed, result in phases], np.int64)


@allocator
def new_state(rule: Stencil) -> np.ndarray:
    return np.zeros((rule.L + 2 * rule.radius + rule.diagram.shape[1] + 2, WORDS), np.uint64)


@inline
def has_syndrome(rule: Stencil, state: np.ndarray) -> Plane:
    first = load(state, rule.radius)
    differs = plane_of(0)
    for i in range(rule.radius + 1, rule.radius + rule.L):
        differs |= load(state, i) ^ first
    return differs


@inline
def step(rule: Stencil, state: np.ndarray, following: np.ndarray) -> Plane:
    """Writes the next state into `following`, and returns the shots in which it has a syndrome."""
    end = rule.radius + rule.L
    for k in range(rule.radius):
        store(state, k, load(state, rule.ghosts[k]))
        store(state, end + k, load(state, rule.ghosts[rule.radius + k]))
    if len(rule.diagram):
        _run_diagram(rule, state, following)
        return has_syndrome(rule, following)

    some = plane_of(0)
    every = plane_of(-1)
    odd_far = load(state, 0)
    odd_near = load(state, 2)
    even_here = load(state, 5)
    even_near = load(state, 7)
    for i in range(4, end - 1, 2):
        odd_here = load(state, i)
        even_far = load(state, i + 5)
        odd = majority3(odd_near, odd_far, even_here)
        even = majority3(even_near, even_far, odd_here)
        store(following, i, odd)
        store(following, i + 1, even)
        some |= odd | even
        every &= odd & even
        odd_far = odd_near
        odd_near = odd_here
        even_here = even_near
        even_near = even_far
    if rule.L % 2:
        odd = majority3(odd_near, odd_far, even_here)
        store(following, end - 1, odd)
        some |= odd
        every &= odd
    return some & ~every


@inline
def _run_diagram(rule: Stencil, state: np.ndarray, following: np.ndarray) -> None:
    period, nodes, _ = rule.diagram.shape
    registers = rule.L + 2 * rule.radius
    store(state, registers, plane_of(0))
    store(state, registers + 1, plane_of(-1))
    for phase in range(period):
        for i in range(rule.radius + phase, rule.radius + rule.L, period):
            for node in range(nodes):
                tested = load(state, i + rule.diagram[phase, node, 0])
                low = load(state, registers + rule.diagram[phase, node, 1])
                high = load(state, registers + rule.diagram[phase, node, 2])
                store(state, registers + 2 + node, low ^ (tested & (low ^ high)))
            store(following, i, load(state, registers + 1 + nodes))
