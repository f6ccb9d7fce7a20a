"""Decodes all sets of some number of faults, in turn.

A set's *rank* is its place in the order in which the lowest fault changes fastest, so a range of ranks is a batch:

    rank    0      1      2      3      4      5
    set     0 1    0 2    1 2    0 3    1 3    2 3
"""

import math
from collections.abc import Iterator

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS, inline, kernel, lowest_bit
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_sets import FaultTable

MOST_SETS = 2**62  # a rank must fit a word
_CHUNKS_AT_ONCE = 4  # with one, Python takes half the time


def failing_sets(table: FaultTable, check: FailureCheck, size: int, ranks: range) -> Iterator[np.ndarray]:
    """Those that defeat the decoder, in order and a few at a time, as int32 (sets, size)."""
    chunk = _CHUNKS_AT_ONCE * slicing.chunk_shots(table.bits)
    order = _Order(table.nothing, size)
    (members,) = order.sets_at(np.array([ranks.start]))
    for start in range(ranks.start, ranks.stop, chunk):
        count = min(chunk, ranks.stop - start)
        effects = np.zeros((-(-count // BLOCK), table.bits, WORDS), np.uint64)
        if size:
            _apply_sets(table.starts, table.targets, members, count, effects)
        failing = _set_bits(check.fails_in_blocks(effects, count).ravel(), count)
        if len(failing):
            yield order.sets_at(start + failing)


class _Order:
    """The rank of a set is the sum of (its k-th lowest fault) choose k."""

    def __init__(self, faults: int, size: int):
        self._binomials = [
            np.array([min(math.comb(fault, k), MOST_SETS) for fault in range(faults)]) for k in range(1, size + 1)
        ]

    def sets_at(self, ranks: np.ndarray) -> np.ndarray:
        sets = np.zeros((len(ranks), len(self._binomials)), np.int32)
        for column, binomials in reversed(list(enumerate(self._binomials))):
            sets[:, column] = np.searchsorted(binomials, ranks, side="right") - 1
            ranks = ranks - binomials[sets[:, column]]
        return sets


@kernel
def _apply_sets(starts: np.ndarray, targets: np.ndarray, members: np.ndarray, count: int, effects: np.ndarray) -> None:
    """Gives so many shots the set `members` and those after it, and leaves the next one there.

    In a *run* of shots within one word only the lowest fault changes, so the others are applied to all of it at once.
    """
    words = effects.reshape(-1)
    shot = 0
    while shot < count:
        word = shot // BLOCK * effects.shape[1] * WORDS + shot % BLOCK // 64
        lowest = members[0]
        run = min(64 - shot % 64, count - shot, members[1] - lowest if len(members) > 1 else count)
        first_bit = np.uint64(1) << np.uint64(shot % 64)
        for offset in range(run):
            _toggle(starts, targets, lowest + offset, words, word, first_bit << np.uint64(offset))
        whole_run = (~np.uint64(0) >> np.uint64(64 - run)) * first_bit
        for index in range(1, len(members)):
            _toggle(starts, targets, members[index], words, word, whole_run)
        shot += run
        members[0] += run
        _carry(members)


@inline
def _toggle(
    starts: np.ndarray, targets: np.ndarray, fault: int, words: np.ndarray, word: int, shots: np.uint64
) -> None:
    """Unsigned indices spare Numba's test for negative ones."""
    for index in range(starts[np.uint64(fault)], starts[np.uint64(fault + 1)]):
        words[np.uint64(word + WORDS * targets[np.uint64(index)])] ^= shots


@inline
def _carry(members: np.ndarray) -> None:
    """A fault that has run into the next one begins again, and moves that on."""
    for index in range(len(members) - 1):
        if members[index] < members[index + 1]:
            return
        members[index] = index
        members[index + 1] += 1


@kernel
def _set_bits(words: np.ndarray, count: int) -> np.ndarray:
    """The places of those among the first `count`."""
    places = np.empty(64 * len(words), np.int64)
    found = 0
    for index in range(len(words)):
        word = words[index]
        while word:
            places[found] = 64 * index + lowest_bit(word)
            found += places[found] < count
            word &= word - np.uint64(1)
    return places[:found]
