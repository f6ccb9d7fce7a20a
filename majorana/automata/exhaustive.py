"""Exact results from all 2^L patterns. In a pattern's number, site 1 is the lowest bit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from majorana.automata.relaxation import CLEAN, UNLIMITED, eroder, relax_sliced
from majorana.automata.rules import TLV, Rule, require_rule
from majorana.bits import slicing
from majorana.checks import real_number, whole_number

_CHUNK_BITS = 16


class Census(NamedTuple):
    """The fate of all 2^L error patterns, as `census` returns it.

    Attributes:
        clean, flipped, cycle: How many patterns end with no site flipped, with all flipped, or in neither state.
        failures_by_weight: For each number of errors from 0 to L, how many such patterns do not end clean.

    Examples:
        >>> census(4).failures_by_weight
        [0, 0, 6, 4, 1]
    """

    clean: int
    flipped: int
    cycle: int
    failures_by_weight: list[int]

    def failure_probability(self, p: float) -> float:
        """The exact chance that independent errors do not end clean.

        Args:
            p: The chance of an error on each site.

        Examples:
            >>> census(4).failure_probability(0.5) * 16
            11.0
        """
        p = real_number("p", p, most=1)
        L = len(self.failures_by_weight) - 1
        return sum(count * p**w * (1 - p) ** (L - w) for w, count in enumerate(self.failures_by_weight))


class Attractor(NamedTuple):
    """A fixed point or a cycle, as `attractors` returns them.

    Attributes:
        states: bool (period, L): its states, in order.
        basin: The number of patterns that end in it, its own included.

    Examples:
        >>> largest = attractors(6)[0]
        >>> largest.states.shape
        (1, 6)
    """

    states: np.ndarray
    basin: int


def _patterns(numbers: np.ndarray, L: int) -> np.ndarray:
    return slicing.unpack(numbers.astype("<u8").view(np.uint8).reshape(-1, 8), L)


def _all_numbers(L: int) -> Iterator[np.ndarray]:
    size = 1 << min(L, _CHUNK_BITS)
    return (np.arange(start, start + size) for start in range(0, 1 << L, size))


def census(L: int, *, rule: Rule = TLV, boundary: str = "mirrored") -> Census:
    """Relaxes every pattern of errors, in constant memory.

    Args:
        L: The number of sites, at most 36. Each one doubles the time.
        rule: The automaton.
        boundary: "mirrored" or "periodic".

    Returns:
        How many patterns end in which way.

    Examples:
        >>> census(4)
        Census(clean=5, flipped=5, cycle=6, failures_by_weight=[0, 0, 6, 4, 1])
    """
    L = whole_number("L", L, least=1, most=36)
    laid_out = eroder(rule, L, boundary)
    counts = np.zeros(3 * (L + 1), np.int64)
    for numbers in _all_numbers(L):
        outcome = relax_sliced(laid_out, slicing.slice_bits(_patterns(numbers, L)), UNLIMITED)[0][: len(numbers)]
        counts += np.bincount(np.bitwise_count(numbers) * 3 + outcome, minlength=len(counts))
    by_weight = counts.reshape(L + 1, 3)
    clean, flipped, cycle = by_weight.sum(axis=0).tolist()
    return Census(clean, flipped, cycle, (by_weight.sum(axis=1) - by_weight[:, CLEAN]).tolist())


def attractors(L: int, *, rule: Rule = TLV, boundary: str = "mirrored") -> list[Attractor]:
    """Finds all fixed points and cycles.

    Args:
        L: The number of sites, at most 24.
        rule: The automaton.
        boundary: "mirrored" or "periodic".

    Returns:
        The attractors, the largest basin first.

    Examples:
        >>> [(len(each.states), each.basin) for each in attractors(10)[:2]]
        [(1, 440), (1, 440)]
    """
    L = whole_number("L", L, least=1, most=24)
    require_rule(rule)
    successor = np.concatenate(
        [rule.step(_patterns(numbers, L), boundary=boundary) @ (1 << np.arange(L)) for numbers in _all_numbers(L)]
    ).astype(np.int32)
    far = successor
    smallest = np.arange(1 << L, dtype=np.int32)
    for _ in range(L):  # after L doublings every path is on its cycle, and has been around it
        far, smallest = far[far], np.minimum(smallest, smallest[far])
    found = []
    for start, basin in zip(*np.unique(smallest[far], return_counts=True), strict=True):
        cycle = [start]
        while successor[cycle[-1]] != start:
            cycle.append(successor[cycle[-1]])
        found.append(Attractor(_patterns(np.array(cycle), L), int(basin)))
    return sorted(found, key=lambda attractor: -attractor.basin)
